"""An error bound from the values on a sequence of grids."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array


def bound(values: Array, misfits: Array, spacings: Array, scales: Array) -> Array:
    if values.shape[0] < 3:
        return np.full(values.shape[1], np.inf)
    changes = np.abs(np.diff(values, axis=0))
    return np.maximum(changes[-1], changes[-2] * min(misfits[-1] / misfits[-2], 1) * 1.0)
