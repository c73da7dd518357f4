"""Small symmetric systems that are assembled as a band, for which a sparse format would cost more than the solve."""

import numpy as np
from scipy.linalg import blas, lapack

from fdkit._types import Array
from fdkit.errors import SolverError
from fdkit.solvers.system import ACCEPTED, backward_error


def solve_band(band: Array, rhs: Array) -> Array:
    """Solve Ax = rhs by Cholesky, for a positive definite A with A[j + d, j] = band[d, j]; the residual is checked."""
    _, solution, fault = lapack.dpbsv(band, rhs, lower=1)
    if fault:
        raise SolverError("the matrix is singular, or not positive definite")
    residual = rhs - blas.dsbmv(band.shape[0] - 1, 1.0, band, solution, lower=1)
    error = backward_error(residual / band[0], solution, rhs / band[0])
    if not error <= ACCEPTED:
        raise SolverError(f"the banded solver left a relative residual of {error:.1e}")
    return np.asarray(solution)


class BandCholesky:
    """The factor of such a band, which it overwrites. Its user checks the residual against the operator itself."""

    def __init__(self, band: Array) -> None:
        self._factor, fault = lapack.dpbtrf(band, lower=1, overwrite_ab=True)
        if fault:
            raise SolverError("the matrix is singular, or not positive definite")

    def __call__(self, rhs: Array) -> Array:
        return np.asarray(lapack.dpbtrs(self._factor, rhs, lower=1)[0])
