"""An error bound from the values at three successive degrees.

The last change of a value is about the error of the degree before, and typically eight times the present one. But two
degrees can agree by accident, and a slow part of the error can hide under a fast one. So the change before it counts
too, brought forward by the fall of the blocks' tails; and so do the tails themselves, which are magnitudes and cannot
vanish by accident. In the cores at singular corners the error falls only as a power of the degree, and can be several
times the last change. The margins and powers were fitted on seeds 0 to 2959 of validation/honesty.py.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array, Mask
from fdkit.blocks.reading import POINTWISE, BlockReading
from fdkit.blocks.tails import Tails

_SLOWNESS = 8.0  # the further margin where the tails do not fall at all
_OF_EIGENVALUES = 1 / 3  # of the margins of other integrals


def degree_bound(readings: Sequence[BlockReading], tails: Sequence[Tails], cores: Mask) -> Array:
    """On the errors of the last reading, apart from its doubts; infinite before there are three.

    ``tails`` are those of each reading, and ``cores`` marks blocks of the last.
    """
    reading, heights = readings[-1], tails[-1].value
    if len(readings) < 3:
        return np.full(reading.values.size, np.inf)
    before, last = np.abs(np.diff([one.values for one in readings[-3:]], axis=0)) / reading.scales
    energies = np.array([np.sum(one.energy**2) + 1e-30 for one in tails[-3:]])
    since_before, since_last = np.sqrt(np.minimum(energies[-1] / energies[:-1], 1))
    tail = energies[-1] + np.array([heights[spots].max(initial=0) for spots in reading.spots])
    in_core = np.array([heights[spots[cores[spots]], 0].max(initial=0) for spots in reading.spots])
    forward = before * since_before
    at_points = [
        0.9 * last,
        1.7 * before * since_before**1.3,
        1.7 * forward**0.2 * tail**0.8,
        3 * np.minimum(2 * in_core, np.hypot(last, forward)),
    ]
    # The error of an integral is the square of the field's, but for what the tails at the ends of a wall add to it.
    ends = (tail / energies[-1]) ** 0.15
    of_integrals = [
        0.8 * ends * last,
        2 * ends * before * since_before**1.5,
        0.05 * forward**0.3 * tail**0.7,
        np.minimum(np.sum(tails[-1].energy[cores, 0] ** 2), 2 * np.hypot(last, forward)),
    ]
    samples = np.where([kind in POINTWISE for kind in reading.kinds], at_points, of_integrals)
    samples[:, [kind == "eigenvalue" for kind in reading.kinds]] *= _OF_EIGENVALUES
    return np.asarray(reading.scales * np.linalg.norm(samples, axis=0) * (1 + _SLOWNESS * since_last**8))
