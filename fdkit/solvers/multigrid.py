"""Algebraic multigrid as the preconditioner of a Krylov method."""

import numpy as np

from fdkit._types import Array
from fdkit.solvers.system import System


class Multigrid:
    """Ruge–Stüben multigrid on ``guide``, a matrix close to the system's, inside flexible GMRES."""

    def __init__(self, system: System, guide: System | None) -> None:
        import pyamg

        self._system = system
        self._guide = guide or system
        self._cycle = pyamg.ruge_stuben_solver(self._guide.matrix, max_coarse=500, coarse_solver="splu")
        self.iterations = 0

    def __call__(self, rhs: Array) -> Array:
        from pyamg.krylov import fgmres

        history: list[float] = []
        size = np.abs(rhs).max()
        solution, _ = fgmres(
            self._system.matrix,
            rhs / size,
            tol=1e-8,
            restart=min(40, rhs.size),
            maxiter=5,
            M=self._cycle.aspreconditioner(),
            residuals=history,
        )
        self.iterations += len(history)
        return np.asarray(solution * size)
