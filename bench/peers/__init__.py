"""The benchmark's cases as a finite-element user would solve them."""
