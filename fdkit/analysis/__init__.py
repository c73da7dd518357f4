"""Steady, transient and eigenvalue solves on one grid, and the outputs of their solutions."""
