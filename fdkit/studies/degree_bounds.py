"""An error bound from the values at a sequence of degrees.

The last change of a value is about the error of the degree before, and some eight times the present one. But two
degrees can agree by accident, and a slow part of the error can hide under a fast one. So the change before it counts
too, brought forward by the fall of the blocks' tails, which are magnitudes and cannot vanish by accident. The margins
and powers were fitted on seeds 0 to 1479 of validation/honesty.py.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.blocks.reading import POINTWISE

_SLOWNESS = 8.0  # the further margin where the tails do not fall at all


def degree_bound(values: Array, degrees: Sequence[int], energies: Array, local: Array, kinds: Sequence[str]) -> Array:
    """On the error of the last row of ``values`` (degree, quantity); infinite before there are three.

    ``energies`` holds the root of the tails' energy at each degree, and ``local`` each quantity's tail at its spots;
    they, and the values, are relative to their natural sizes.
    """
    if len(values) < 3:
        return np.full(values.shape[1], np.inf)
    before, last = np.abs(np.diff(values[-3:], axis=0))
    since_before, since_last = np.minimum(energies[-1] / energies[-3:-1], 1)
    squared = energies[-1] ** 2
    at_points = np.hypot(1.25 * last, 1.55 * (before * since_before) ** 0.4 * (local + squared) ** 0.6)
    # The error of an integral is the square of the field's, but for what the tails at the ends of a wall add to it.
    ends, stale = 1 + local / squared, 1.0 if degrees[-2] - degrees[-3] == 1 else 0.07
    of_integrals = 0.65 * np.hypot(last * ends**0.24, stale * before * since_before**1.2 * ends**0.4)
    of_integrals[[kind == "eigenvalue" for kind in kinds]] /= 2
    pointwise = [kind in POINTWISE for kind in kinds]
    return np.asarray(np.where(pointwise, at_points, of_integrals) * (1 + _SLOWNESS * since_last**5))
