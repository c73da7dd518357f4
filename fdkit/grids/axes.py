"""One axis of a tensor grid: rising nodes at any spacing."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError


def whole_number(value: object, key: str, least: int) -> int:
    """``value`` as an int, if it is a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{key}: must be a whole number, at least {least}, not {value!r}")
    return int(value)


def finite_array(values: ArrayLike, key: str) -> Array:
    """A copy of ``values`` as floats, if they are all real and finite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{key}: must be real numbers ({error})") from None
    if not np.isfinite(array).all():
        raise InputError(f"{key}: must be finite, but holds NaN or infinity")
    return array


def checked_axis(nodes: ArrayLike, key: str) -> Array:
    """A copy of ``nodes``, if they are two or more finite numbers that rise strictly."""
    axis = finite_array(nodes, key)
    if axis.ndim != 1 or axis.size < 2:
        raise InputError(f"{key}: an axis is a sequence of two or more nodes, but this has the shape {axis.shape}")
    if not (np.diff(axis) > 0).all():
        raise InputError(f"{key}: the nodes must rise strictly, but node {np.argmin(np.diff(axis) > 0) + 1} does not")
    return axis


def cell_widths(nodes: Array) -> Array:
    """The distance between the midpoints on either side of each node; the end nodes have half a cell."""
    halves = np.diff(nodes) / 2
    return np.convolve(halves, [1.0, 1.0])
