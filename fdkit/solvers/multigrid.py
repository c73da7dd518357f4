"""Ruge–Stüben algebraic multigrid, as the preconditioner of a Krylov method."""

import numpy as np
from scipy import sparse

from fdkit._types import Array
from fdkit.solvers.direct import SuperLU
from fdkit.solvers.krylov import conjugate_gradients, gmres
from fdkit.solvers.system import Matrix, System, equilibrate

_COARSEST = 500


class Cycle:
    """One V-cycle, with a forward Gauss–Seidel sweep on the way down and a backward one on the way up."""

    def __init__(self, matrix: Matrix) -> None:
        import pyamg

        splitting = ("RS", {"second_pass": True})  # keeps the number of iterations from growing with the grid
        self._levels = pyamg.ruge_stuben_solver(matrix, CF=splitting, max_coarse=_COARSEST).levels
        self._sweep = pyamg.relaxation.relaxation.gauss_seidel
        self._coarsest = equilibrate(self._levels[-1].A)
        self._exact = SuperLU(self._coarsest)

    def __call__(self, rhs: Array, depth: int = 0) -> Array:
        if depth == len(self._levels) - 1:
            return self._exact(rhs * self._coarsest.scale)
        level, solution = self._levels[depth], np.zeros(rhs.size)
        self._sweep(level.A, solution, rhs, sweep="forward")
        solution += level.P @ self(level.R @ (rhs - level.A @ solution), depth + 1)
        self._sweep(level.A, solution, rhs, sweep="backward")
        return solution


class Multigrid:
    """Conjugate gradients for a symmetric matrix, GMRES for any other."""

    def __init__(self, system: System, guide: System | None) -> None:
        self._system, self.iterations = system, 0
        self._weights = 1 / np.abs(system.scale)
        matrix = _weighted(system.matrix, self._weights)
        self._krylov = conjugate_gradients if _symmetric(matrix) else gmres
        self._cycle = Cycle(matrix if guide is None else _weighted(guide.matrix, 1 / np.abs(guide.scale)))

    def __call__(self, rhs: Array, size: float = 0.0) -> Array:
        unit = float(np.abs(rhs).max())
        with np.errstate(all="ignore"):  # the gate reports a failure
            solution, steps = self._krylov(self._system, self._precondition, rhs / unit, size / unit)
        self.iterations += steps
        return solution * unit

    def _precondition(self, residual: Array) -> Array:
        return self._cycle(residual * self._weights)


def _weighted(matrix: Matrix, weights: Array) -> Matrix:
    data = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def _symmetric(matrix: Matrix) -> bool:
    """Whether A and its transpose do the same to a vector without a pattern."""
    probe = np.sin(np.arange(matrix.shape[0], dtype=float) * 1e3**0.5)
    return bool((np.abs(matrix @ probe - matrix.T @ probe) <= 1e-13 * matrix.diagonal()).all())
