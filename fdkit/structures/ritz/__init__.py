"""Ritz's method for any steady linear problem: Legendre products on pieces of the body that shrink at corners."""

from fdkit.structures.ritz.refinement import solve_ritz

__all__ = ["solve_ritz"]
