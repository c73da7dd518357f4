"""The linear solves of one grid, through the solvers' gate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from fdkit._types import Array, Indices
from fdkit.analysis.newton import Inverse
from fdkit.assembly.balances import balance_weights
from fdkit.assembly.equations import Equations, Instant, State
from fdkit.problem.pieces import Piece
from fdkit.solvers import Factor, factor
from fdkit.solvers.choice import AMG_FROM


class Inverter:
    """Factorises Jacobians, and remembers which solver ran.

    A ``floating`` piece is held at one of its points. The equation that this displaces is met by a uniform source on
    the piece, which absorbs what the discrete heat balance lacks.
    """

    def __init__(self, equations: Equations, solver: str, floating: Sequence[Piece] = ()) -> None:
        self._equations, self._solver, self._floating = equations, solver, floating
        self._last: Factor | None = None

    @property
    def name(self) -> str:
        return self._solver if self._last is None else self._last.name

    def __call__(self, state: State, instant: Instant, *, check: bool = True) -> Inverse:
        matrix = self._equations.jacobian(state, instant)
        if not self._floating:
            return self.of_matrix(matrix, check=check)
        cloud = self._equations.scheme.cloud
        within = np.array([np.isin(cloud.face, piece.faces) for piece in self._floating], dtype=float).T
        return self.pinned(matrix, self._equations.heating(within, state), self.pins, check=check)

    @property
    def pins(self) -> Indices:
        """In each floating piece, the last point of the best conductor: a node, unless that has none."""
        scheme = self._equations.scheme
        best = [max(piece.faces, key=lambda face: scheme.domain.conductivity[face]) for piece in self._floating]
        return np.array([scheme.cloud.members[face][-1] for face in best], dtype=int)

    def of_matrix(self, matrix: csr_array, *, check: bool = True) -> Inverse:
        multigrid = self._solver == "amg" or matrix.shape[0] >= AMG_FROM
        weights = balance_weights(self._equations, matrix.diagonal()) if multigrid else None
        self._last = prepared = factor(matrix, self._solver, weights=weights)
        return lambda rhs: prepared.solve(rhs, check=check)

    def pinned(self, matrix: csr_array, sources: Array, pins: Indices, *, check: bool = True) -> Inverse:
        """Solves matrix x = rhs + sources σ with x = 0 at the pins."""
        stiffness = np.zeros(matrix.shape[0])
        stiffness[pins] = matrix.diagonal()[pins]
        inverse = self.of_matrix(csr_array(matrix + diags_array(stiffness)), check=check)
        responses = inverse(sources)

        def solve(rhs: Array) -> Array:
            solution = inverse(rhs)
            return solution - responses @ np.linalg.solve(responses[pins], solution[pins])

        return solve
