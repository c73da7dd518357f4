"""Differences on body-fitted blocks: each is a mapped square with a non-uniform tensor grid, refined by its degree."""
