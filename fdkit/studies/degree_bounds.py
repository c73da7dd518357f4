"""An error bound from the values at three successive degrees.

The last change of a value is about the error of the degree before, and typically eight times the present one. But two
degrees can agree by accident, and a slow part of the error can hide under a fast one. So the change before it counts
too, brought forward by the fall of the blocks' tails; and so do the tails themselves, which are magnitudes and cannot
vanish by accident. The margins and powers were fitted on seeds 0 to 2959 of validation/honesty.py.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.blocks.reading import POINTWISE

_SLOWNESS = 8.0  # the further margin where the tails do not fall at all
_OF_EIGENVALUES = 0.4  # of the margins of other integrals


def degree_bound(values: Array, energies: Array, local: Array, kinds: Sequence[str]) -> Array:
    """On the error of the last row of ``values`` (degree, quantity); infinite before there are three.

    ``energies`` holds the root of the tails' energy at each degree, and ``local`` each quantity's tail at its spots.
    They, and the values, are relative to their natural sizes.
    """
    if len(values) < 3:
        return np.full(values.shape[1], np.inf)
    before, last = np.abs(np.diff(values[-3:], axis=0))
    since_before, since_last = np.minimum(energies[-1] / energies[-3:-1], 1)
    tail, forward = local + energies[-1] ** 2, before * since_before
    at_points = [0.9 * last, 2 * before * since_before**1.35, 1.7 * forward**0.16 * tail**0.84]
    # The error of an integral is the square of the field's, but for what the tails at the ends of a wall add to it.
    ends = (tail / energies[-1] ** 2) ** 0.15
    of_integrals = [0.8 * ends * last, 2.5 * ends * before * since_before**1.5, 0.06 * forward**0.28 * tail**0.72]
    samples = np.where([kind in POINTWISE for kind in kinds], at_points, of_integrals)
    samples[:, [kind == "eigenvalue" for kind in kinds]] *= _OF_EIGENVALUES
    return np.asarray(np.linalg.norm(samples, axis=0) * (1 + _SLOWNESS * since_last**6))
