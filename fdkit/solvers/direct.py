"""LU factorisations: LAPACK's and SuperLU, which SciPy carries, and UMFPACK, which is optional."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from fdkit._types import Array
from fdkit.errors import SolverError
from fdkit.solvers.system import System, equilibrate


class DenseLU:
    """LU with partial pivoting, for systems so small that sparsity does not pay."""

    iterations = 0

    def __init__(self, system: System) -> None:
        self._lu, self._pivots, fault = lapack.dgetrf(system.matrix.toarray().T, overwrite_a=True)
        if fault:
            raise SolverError("the matrix is singular: lapack met a zero pivot")

    def __call__(self, rhs: Array, size: float = 0.0) -> Array:
        return np.asarray(lapack.dgetrs(self._lu, self._pivots, rhs, trans=1)[0])


class SuperLU:
    """LU with a minimum-degree ordering of A + Aᵀ and a preference for diagonal pivots.

    It factors the transpose, whose columns are the rows at hand, so that no format is converted.
    """

    iterations = 0

    def __init__(self, system: System) -> None:
        try:
            self._lu: Any = splu(
                system.matrix.T,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                relax=1,
                panel_size=8,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError(str(error)) from None
            raise SolverError("the matrix is singular: superlu met a zero pivot") from None

    def __call__(self, rhs: Array, size: float = 0.0) -> Array:
        return np.asarray(self._lu.solve(rhs, "T"))


class Umfpack:
    """The multifrontal LU of Davis (2004), with 64-bit indices."""

    iterations = 0

    def __init__(self, system: System) -> None:
        from scikits import umfpack

        self._matrix = sparse.csc_matrix(system.matrix)
        self._matrix.indices = self._matrix.indices.astype(np.int64)
        self._matrix.indptr = self._matrix.indptr.astype(np.int64)
        self._mode = umfpack.UMFPACK_A
        self._context = umfpack.UmfpackContext("dl")
        self._context.control[umfpack.UMFPACK_IRSTEP] = 0  # the gate refines, when it is needed
        with warnings.catch_warnings(action="ignore"):
            try:
                self._context.numeric(self._matrix)
            except RuntimeError as error:
                if "memory" in str(error):
                    raise MemoryError(str(error)) from None
                raise SolverError(f"umfpack failed: {error}") from None
        if not self._context.info[umfpack.UMFPACK_RCOND] > 0:
            raise SolverError("the matrix is singular: umfpack met a zero pivot")

    def __call__(self, rhs: Array, size: float = 0.0) -> Array:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(self._context.solve(self._mode, self._matrix, np.ascontiguousarray(rhs)))


@cache
def umfpack_fault() -> str:
    """Why UMFPACK cannot be used; empty if it can. A bad build imports well, so it has to solve a system."""
    system = equilibrate([[2.0, 1.0], [0.0, 4.0]])
    try:
        with warnings.catch_warnings(action="ignore"):
            solution = Umfpack(system)(system.scale * [4.0, 8.0])
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "" if np.allclose(solution, [1.0, 2.0]) else "it solves a 2×2 system wrongly"
