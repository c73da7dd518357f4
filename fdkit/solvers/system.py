"""A checked private copy of a matrix, and the measure by which every solution is judged."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy import sparse

from fdkit._types import Array
from fdkit.errors import InputError, SolverError

Matrix: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"

EPSILON = float(np.finfo(float).eps)
ACCEPTED = 1e-13  # the largest backward error of a solution that is handed out


class Inverse(Protocol):
    """What a solver makes of a `System`."""

    iterations: int

    def __call__(self, rhs: Array, size: float = 0.0) -> Array:
        """The solution for one right-hand side, whose rows are scaled like the system's.

        ``size`` is the norm of a solution that this one will correct, and so tells an iteration when to stop.
        """


@dataclass(frozen=True)
class System:
    """``matrix`` is the caller's with each row times ``scale``: absolute row sums in [½, 1), no negative diagonal.

    The factors are powers of two, so scaling adds no round-off. Indices are sorted and free of duplicates.
    """

    matrix: Matrix
    scale: Array

    @property
    def size(self) -> int:
        return self.scale.size


def equilibrate(matrix: Any) -> System:
    """Copy and scale a matrix; refuse one that is not square, real and finite, or is plainly singular."""
    own = _copy(matrix)
    counts, starts = np.diff(own.indptr), own.indptr[:-1]
    sums = np.add.reduceat(np.abs(own.data), starts) if counts.all() else counts
    if not np.isfinite(sums).all():
        raise SolverError(f"row {np.argmin(np.isfinite(sums))} of the matrix holds NaN or infinity")
    if not sums.all():
        raise SolverError(f"the matrix is singular: row {np.argmin(sums)} is zero")
    if (np.abs(np.add.reduceat(own.data, starts)) <= 2 * EPSILON * sums).all():
        raise SolverError("the matrix is singular: every row sums to zero, so nothing fixes the level of the solution")
    scale = np.ldexp(np.where(own.diagonal() < 0, -1.0, 1.0), -np.maximum(np.frexp(sums)[1], -1022))
    own.data *= np.repeat(scale, counts)
    return System(own, scale)


def _copy(matrix: Any) -> Matrix:
    try:
        given: Any = matrix if sparse.issparse(matrix) else np.asarray(matrix)
        own: Matrix = sparse.csr_array(given, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"matrix: must be a SciPy sparse matrix or a 2-D array of numbers ({error})") from None
    if own.ndim != 2 or own.shape[0] != own.shape[1] or own.shape[0] == 0:
        raise InputError(f"matrix: must be square and not empty, but its shape is {own.shape}")
    if own.dtype.kind not in "fiub":
        raise InputError(f"matrix: must be real, not {own.dtype}")
    own.data = own.data.astype(float, copy=False)
    own.sum_duplicates()
    if own.nnz < 2**31:
        own.indices, own.indptr = own.indices.astype(np.int32, copy=False), own.indptr.astype(np.int32, copy=False)
    return own


def backward_error(residual: Array, solution: Array, rhs: Array) -> float:
    """‖b − Ax‖ / (‖A‖‖x‖ + ‖b‖) in the maximum norm, for an equilibrated A, whose norm is about 1."""
    size = float(np.abs(solution).max()) + float(np.abs(rhs).max())
    return float(np.abs(residual).max()) / size if size else 0.0
