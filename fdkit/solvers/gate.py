"""The gate that every linear solve passes: shape, finiteness, true residual and singularity."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError, SolverError
from fdkit.grids.axes import finite_array
from fdkit.solvers.choice import candidates, check_solver, prepare
from fdkit.solvers.system import ACCEPTED, EPSILON, System, backward_error, equilibrate

_POLISHED = 4 * EPSILON  # a backward error that no refinement would improve
_REFINEMENTS = 4
_PATIENCE = 200  # AMG iterations, which cost about as much as a factorisation that would make further solves cheap
_SINGULAR_GROWTH = 0.02 / EPSILON  # ‖x‖/‖b‖ is a lower bound on the condition number


class Factor:
    """A matrix made ready to solve with, any number of times. Make one with `factor`.

    ``name`` is the solver that runs. ``residual`` (the backward error ‖b − Ax‖ / (‖A‖‖x‖ + ‖b‖), with rows scaled
    to equal size) and ``iterations`` (0 for a direct solver) describe the last solve.
    """

    def __init__(self, system: System, names: list[str], weights: Array | None) -> None:
        self._system, self._waiting, self._weights = system, names, weights
        self.residual = float("nan")
        self.iterations = self._all_iterations = 0
        self._take_next_solver()

    def __repr__(self) -> str:
        return f"<Factor: {self._system.size} unknowns, {self.name}>"

    def solve(self, rhs: ArrayLike, *, check: bool = True) -> Array:
        """The x with Ax = rhs, for rhs of shape (n,) or (n, k).

        With ``check=False`` a direct solver's answer is tested for finiteness only, which suits inner loops whose
        end result is checked.
        """
        given = self._accept(rhs)
        self.iterations, self.residual = 0, 0.0 if check else float("nan")
        if given.ndim == 1:
            return self._column(given, check)
        solution = np.empty(given.shape, order="F")
        for k in range(given.shape[1]):
            solution[:, k] = self._column(given[:, k], check)
        return solution

    def _accept(self, rhs: ArrayLike) -> Array:
        given, n = np.asarray(rhs), self._system.size
        if given.dtype.kind not in "fiub":
            raise InputError(f"rhs: must hold real numbers, not {given.dtype}")
        if given.ndim not in (1, 2) or given.shape[0] != n:
            raise InputError(f"rhs: its shape must be ({n},) or ({n}, k), not {given.shape}")
        if not np.isfinite(given).all():
            raise SolverError("the right-hand side holds NaN or infinity")
        return given.astype(float, copy=False)

    def _take_next_solver(self) -> None:
        self.name = self._waiting.pop(0)
        try:
            self._inverse = prepare(self.name, self._system, self._weights)
        except (MemoryError, SolverError) as error:
            if self._waiting:
                self._take_next_solver()
            elif isinstance(error, SolverError):
                raise
            else:
                raise SolverError(f"{self.name} ran out of memory on {self._system.size} unknowns") from None

    def _column(self, rhs: Array, check: bool) -> Array:
        scaled = rhs * self._system.scale
        if not scaled.any():
            return np.zeros(rhs.size)
        if self._waiting and self._all_iterations > _PATIENCE:
            self._take_next_solver()
        while True:
            try:
                return self._verified(scaled, check or self.name == "amg")
            except SolverError:
                if not self._waiting:
                    raise
                self._take_next_solver()

    def _verified(self, rhs: Array, check: bool) -> Array:
        self._inverse.iterations = 0
        solution = self._inverse(rhs)
        if not np.isfinite(solution).all():
            raise SolverError(f"{self.name} returned NaN or infinity: the matrix is singular, or the values overflow")
        if not check:
            return solution
        solution, error = self._refined(solution, rhs)
        self.iterations += self._inverse.iterations
        self._all_iterations += self._inverse.iterations
        growth = float(np.abs(solution).max()) / float(np.abs(rhs).max())
        if growth > _SINGULAR_GROWTH:
            raise SolverError(f"the matrix is singular to working precision: its condition number exceeds {growth:.0e}")
        if not error <= ACCEPTED:
            cause = (
                "the matrix is singular, or needs a direct solver" if self.name == "amg" else "the matrix is singular"
            )
            raise SolverError(f"{self.name} left a relative residual of {error:.1e}: {cause}")
        self.residual = max(self.residual, error)
        return solution

    def _refined(self, solution: Array, rhs: Array) -> tuple[Array, float]:
        """Iterative refinement, for as long as it pays."""
        residual = rhs - self._system.matrix @ solution
        error = backward_error(residual, solution, rhs)
        for _ in range(_REFINEMENTS):
            if error <= _POLISHED:
                break
            trial = solution + self._inverse(residual, float(np.abs(solution).max()))
            residual = rhs - self._system.matrix @ trial
            trial_error = backward_error(residual, trial, rhs)
            if not trial_error < 0.5 * error:
                break
            solution, error = trial, trial_error
        return solution, error


def factor(matrix: Any, solver: str = "auto", *, weights: ArrayLike | None = None) -> Factor:
    """Prepare a square real matrix, sparse or dense, for solving. The matrix is not changed.

    ``solver`` is "umfpack", "superlu" or "amg", which is then used or refused, never swapped; or "auto".
    ``weights``, one for each row, speed up AMG on an unsymmetric matrix: they should make it nearly symmetric, as the
    cells' volumes do. They do not change the solution.
    """
    check_solver(solver)
    system = equilibrate(matrix)
    if weights is not None:
        weights = finite_array(weights, "weights")
        if weights.shape != (system.size,) or not (weights > 0).all():
            raise InputError(f"weights: must be {system.size} positive numbers, one for each row")
    return Factor(system, candidates(solver, system), weights)
