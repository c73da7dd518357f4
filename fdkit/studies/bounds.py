"""An error bound from the values on a sequence of grids.

On cut grids the error is partly noise, so two grids can agree by accident, and no order can be read off three values.
The misfit of the local fits, which is a sum of magnitudes, cannot vanish by accident: it tells by how much the error
has fallen since each earlier grid. Each of the last three changes, brought forward by that factor, is one sample of
the present error, and the bound is a wide margin over all of them. The margins come from validation/honesty.py.
"""

from __future__ import annotations

import numpy as np

from fdkit._types import Array

_MARGINS = np.array([8.0, 4.0, 2.0])  # on the last change, and on the two before it
_LEAST = 2.0  # times the last change, however much the misfit fell
_TRUST = 0.85  # the power of the misfit's fall that is believed
_OLDEST = 10.0  # times the other two samples; the oldest grid may have been far worse than its misfit says
_FEW_GRIDS = 2.0  # a further margin while there are only two changes
_SLOW, _SLOWEST = 0.45, 0.9  # ratios of successive changes


def bound(values: Array, doubts: Array, misfits: Array) -> Array:
    """On the error of the last row of ``values`` (grid, quantity), apart from its ``doubts``; infinite before three.

    ``doubts`` are the errors that are not the grid's, and ``misfits`` holds one total for each grid.
    """
    if values.shape[0] < 3:
        return np.full(values.shape[1], np.inf)
    changes = np.diff(values[-4:], axis=0)[::-1]
    count, samples = changes.shape[0], np.abs(changes)
    samples[1:] = np.maximum(samples[1:] - doubts[-count - 1 : -2][::-1] / 4, samples[1:] / 30)
    factors = _MARGINS[:count] * np.minimum(misfits[-1] / misfits[-count - 1 : -1][::-1], 1) ** _TRUST
    factors[0] = max(factors[0], _LEAST)
    samples *= factors[:, None]
    recent = np.hypot(samples[0], samples[1])
    noisy = np.hypot(recent, np.minimum(samples[2], _OLDEST * recent)) if count == 3 else _FEW_GRIDS * recent
    return np.asarray(np.maximum(noisy, _creep(changes)))


def _creep(changes: Array) -> Array:
    """Twice the rest of a geometric series, where the values move one way with slowly falling changes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = changes[:-1] / changes[1:]
    slow = (ratios > _SLOW).all(axis=0)
    ratio = np.where(slow, np.minimum(ratios.min(axis=0), _SLOWEST), 0)
    return np.asarray(2 * np.abs(changes[0]) * ratio / (1 - ratio))
