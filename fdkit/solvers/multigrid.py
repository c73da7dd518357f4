"""Ruge–Stüben algebraic multigrid, as the preconditioner of a Krylov method.

pyamg coarsens and interpolates. Two things are added for high-order collocation, whose matrices are neither symmetric
nor M-matrices. Residuals are restricted with weights that make the rows into balances over cells, so that the coarse
equations conserve heat. And the few rows on which Gauss–Seidel would diverge are relaxed together, exactly.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fdkit._types import Array, Mask
from fdkit.errors import SolverError
from fdkit.solvers.direct import SuperLU
from fdkit.solvers.krylov import conjugate_gradients, gmres
from fdkit.solvers.system import ACCEPTED, Matrix, System, equilibrate

_COARSEST = 500
_MOST_LEVELS = 30
_STRONG = 0.25
_CLOSE = 0.005  # of the diagonal
_WIDENINGS = 4
_RESCUES = 3
_DOMINANCE = 1.35  # the sum of a row's other entries over its diagonal; the cross of order 8 has 1.28


class _Exact:
    """The inverse of a small matrix."""

    def __init__(self, matrix: Matrix) -> None:
        system = equilibrate(matrix)
        self._scale, self._lu = system.scale, SuperLU(system)

    def __call__(self, rhs: Array) -> Array:
        return self._lu(rhs * self._scale)


class _Smoother:
    """A Gauss–Seidel sweep over the mild rows, between exact solves for the hard ones.

    Rows far from diagonal dominance are hard, and so are their close neighbours. Then trial sweeps on Ax = 0 show
    where an error would still grow, and the hard set is widened there.
    """

    def __init__(self, matrix: Matrix) -> None:
        from pyamg.relaxation import relaxation

        self._matrix, self._relaxation = matrix, relaxation
        self._is_hard = self._sizes().sum(axis=1) > (1 + _DOMINANCE) * matrix.diagonal()
        self.widen()
        for _ in range(_WIDENINGS if self._hard.size else 0):
            growing = self._trial() > 1
            if not growing.any():
                break
            self.widen(growing)

    def widen(self, rows: Mask | None = None, rings: int = 1) -> None:
        """Make ``rows`` hard (by default, those that are), with the rows that lean on them and those they lean on."""
        rows = self._is_hard if rows is None else rows
        if rows.any():
            sizes, diagonal = self._sizes(), np.maximum(np.abs(self._matrix.diagonal()), 1e-100)
            for _ in range(rings):
                rows = rows | (sizes @ rows.astype(float) > _CLOSE * diagonal) | (sizes.T @ (rows / diagonal) > _CLOSE)
        self._is_hard = self._is_hard | rows
        self._hard, self._mild = np.flatnonzero(self._is_hard), np.flatnonzero(~self._is_hard).astype(np.int32)
        if self._hard.size:
            self._rows: Any = self._matrix[self._hard]
            self._block = _Exact(self._rows[:, self._hard])

    def _sizes(self) -> Matrix:
        matrix = self._matrix
        return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)

    def _trial(self) -> Array:
        error = _patternless(self._matrix.shape[0])
        for sweep in ("forward", "backward") * 2:
            self(error, np.zeros(error.size), sweep)
        return np.abs(error)

    def __call__(self, solution: Array, rhs: Array, sweep: str) -> None:
        if not self._hard.size:
            self._relaxation.gauss_seidel(self._matrix, solution, rhs, sweep=sweep)
            return
        solution[self._hard] += self._block(rhs[self._hard] - self._rows @ solution)
        self._relaxation.gauss_seidel_indexed(self._matrix, solution, rhs, self._mild, sweep=sweep)
        solution[self._hard] += self._block(rhs[self._hard] - self._rows @ solution)


@dataclass(frozen=True)
class _Level:
    matrix: Matrix
    smooth: _Smoother
    restriction: Matrix
    interpolation: Matrix


class Multigrid:
    """V-cycles inside conjugate gradients for a symmetric matrix, and inside GMRES for any other.

    ``weights`` multiply the caller's rows to make them balances. Without them a symmetric matrix is taken as it is,
    and any other with a unit diagonal.
    """

    def __init__(self, system: System, weights: Array | None) -> None:
        self._system, self.iterations, self._rescues = system, 0, 0
        symmetric = _symmetric(system)
        self._krylov = conjugate_gradients if symmetric else gmres
        if symmetric or weights is not None:
            weights = np.abs((1.0 if symmetric or weights is None else weights) / system.scale)
        else:
            weights = 1 / np.maximum(system.matrix.diagonal(), 0.1)
        self._weights = weights / weights.max()
        self._levels: list[_Level] = []
        self._coarsest: _Exact | None = None

    def __call__(self, rhs: Array, size: float = 0.0) -> Array:
        try:
            if self._coarsest is None:  # only now, when the caller may have let go of its copy of the matrix
                self._coarsest = _Exact(self._coarsen(self._system.matrix))
            return self._iterate(rhs, size)
        except SolverError:
            raise SolverError("amg met a singular block: the matrix is singular, or needs a direct solver") from None

    def _iterate(self, rhs: Array, size: float) -> Array:
        """An iteration that fails is tried again with more rows relaxed exactly. The gate has the last word."""
        unit = float(np.abs(rhs).max())
        rhs, size = rhs / unit, size / unit
        while True:
            with np.errstate(all="ignore"):
                solution, steps = self._krylov(self._system, self._cycle, rhs, size)
                left = np.abs(rhs - self._system.matrix @ solution).max()
            self.iterations += steps
            if left <= 0.1 * ACCEPTED * max(size, np.abs(solution).max(), 1) or self._rescues == _RESCUES:
                return solution * unit
            self._rescues += 1
            for level in self._levels:
                level.smooth.widen(rings=self._rescues + 1)

    def _coarsen(self, matrix: Matrix) -> Matrix:
        """Build the levels, and return the coarsest matrix."""
        self._levels.clear()
        while matrix.shape[0] > _COARSEST and len(self._levels) < _MOST_LEVELS:
            interpolation = _interpolation(matrix)
            if interpolation is None:
                break
            restriction = interpolation.T.tocsr()
            if not self._levels:
                restriction.data *= self._weights[restriction.indices]
            self._levels.append(_Level(matrix, _Smoother(matrix), restriction, interpolation))
            matrix = restriction @ matrix @ interpolation
        return matrix

    def _cycle(self, rhs: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            assert self._coarsest is not None
            return self._coarsest(rhs)
        level, solution = self._levels[depth], np.zeros(rhs.size)
        level.smooth(solution, rhs, "forward")
        solution += level.interpolation @ self._cycle(level.restriction @ (rhs - level.matrix @ solution), depth + 1)
        level.smooth(solution, rhs, "backward")
        return solution


def _interpolation(matrix: Matrix) -> "Matrix | None":
    """From the coarse points to all points; None if the matrix cannot be coarsened."""
    from pyamg.classical import interpolate, split
    from pyamg.strength import classical_strength_of_connection

    strong = classical_strength_of_connection(matrix, theta=_STRONG, norm="min")
    coarse = split.RS(strong, second_pass=True)  # the second pass keeps the iterations from growing with the grid
    if not 0 < coarse.sum() < 0.9 * coarse.size:
        return None
    interpolation: Matrix = sparse.csr_array(interpolate.classical_interpolation(matrix, strong, coarse))
    interpolation.data[~np.isfinite(interpolation.data)] = 0.0
    return interpolation


def _symmetric(system: System) -> bool:
    """Whether the caller's matrix and its transpose do the same to a vector without a pattern."""
    probe, weights = _patternless(system.size), 1 / np.abs(system.scale)
    difference = weights * (system.matrix @ probe) - system.matrix.T @ (weights * probe)
    return bool((np.abs(difference) <= 1e-13 * weights).all())


def _patternless(size: int) -> Array:
    """Numbers between −1 and 1, the same every time."""
    return np.random.default_rng(0).uniform(-1, 1, size)
