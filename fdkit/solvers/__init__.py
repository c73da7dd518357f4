"""Sparse linear solvers behind one gate that checks every solution. This layer knows only matrices."""

from fdkit.solvers.choice import check_solver
from fdkit.solvers.gate import Factor, factor

__all__ = ["Factor", "check_solver", "factor"]
