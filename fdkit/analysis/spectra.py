"""The lowest eigenvalues of K u = λ M u, whatever the iteration that finds them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array

_MOST_SHIFTS = 6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues in ascending order, what the iteration leaves open of each, and vectors whose largest entry is 1."""

    values: Array
    doubts: Array
    vectors: Array


def with_shifts(search: Callable[[float, Array], Spectrum], start: Array, tol: float, shift: float) -> Spectrum:
    """``search(σ, vectors)`` finds the eigenvalues of K − σM from those vectors.

    The first ``shift`` σ lies below them all. Where they crowd, as in a slender body, σ moves up close to them.
    """
    for _ in range(_MOST_SHIFTS):
        found = search(shift, start)
        spectrum = Spectrum(found.values + shift, found.doubts, found.vectors)
        if (found.doubts <= 3 * tol * np.maximum(np.abs(found.values), np.abs(spectrum.values))).all():
            break
        start = found.vectors
        shift += max(found.values[0] - max(5 * found.doubts[0], 1e-3 * found.values[-1]), 0)
    return spectrum
