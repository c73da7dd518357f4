"""An error bound from the values at three successive degrees.

The last change of a value is about the error of the degree before, and typically eight times the present one; less so
at a high degree, where only the slow parts of the error are left. But two degrees can agree by accident. So the change
before it counts too, brought forward by the fall of the blocks' tails; and so do the tails themselves, which are
magnitudes and cannot vanish by accident. In the cores at singular corners the error falls only as a power of the
degree. The margins and powers were fitted on seeds below 40,000 of validation/honesty.py.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.blocks.nodes import Nodes
from fdkit.blocks.reading import POINTWISE, BlockReading
from fdkit.blocks.tails import Tails

_SLOWNESS = 4.0  # the further margin where the tails do not fall at all
_OF_EIGENVALUES = 0.45  # of the margins of other integrals
_ON_AXIS = 3.0  # beside an apex there, whose value is extrapolated in both directions


def degree_bound(readings: Sequence[BlockReading], tails: Sequence[Tails], nodes: Nodes) -> Array:
    """On the errors of the last reading, apart from its doubts; infinite before there are three.

    ``tails`` are those of each reading, and ``nodes`` those of the last.
    """
    reading, heights, cores = readings[-1], tails[-1].value, nodes.grid.core_power > 0
    if len(readings) < 3:
        return np.full(reading.values.size, np.inf)
    pointwise, eigenvalue = (np.array([k in own for k in reading.kinds], bool) for own in (POINTWISE, ["eigenvalue"]))
    before, last = np.abs(np.diff([one.values for one in readings[-3:]], axis=0)) / reading.scales
    energies = np.array([np.sum(one.energy**2) + 1e-30 for one in tails[-3:]])
    since_before, since_last = np.sqrt(np.minimum(energies[-1] / energies[:-1], 1))
    tail = energies[-1] + np.array([heights[spots].max(initial=0) for spots in reading.spots])
    in_core = np.array([heights[spots[cores[spots]], 0].max(initial=0) for spots in reading.spots])
    change, forward = np.hypot(last, before * since_before), before * since_before**1.6 / since_last**0.8
    height = nodes.degree / 8
    at_points = [0.76 * height * last, 0.7 * forward, *(1.37 * np.cbrt(change * own**2) for own in (tail, in_core))]
    # The error of an integral is the square of the field's, but for what the tails at the ends of a wall add to it.
    of_integrals = [
        0.95 * height**2 * (len(nodes.grid) / 40) ** 0.4 * last,
        0.82 * forward,
        np.where(eigenvalue, np.sqrt(tail * (change + tail / 10)) / 2, 0.18 * height**1.5 * change**0.45 * tail**0.55),
        0.8 * np.minimum(np.sum(tails[-1].energy[cores, 0] ** 2), 20 * change),
    ]
    margins = np.where(eigenvalue, _OF_EIGENVALUES, 1.0) * (1 + _SLOWNESS * since_last**8)
    if nodes.domain.body.axisymmetric:
        poles = nodes.grid.at_apex & (nodes.domain.radius(nodes.z).min(axis=(1, 2)) < 1e-12)
        margins[pointwise & [poles[spots].any() for spots in reading.spots]] *= _ON_AXIS
    return np.asarray(reading.scales * margins * np.linalg.norm(np.where(pointwise, at_points, of_integrals), axis=0))
