"""Difference weights, and the operators built from them."""
