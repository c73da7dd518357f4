"""Checks on the numbers that the plate and the disc are given, and the limit of a sequence of grids."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.studies.extrapolation import extrapolation_weights


def finite(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key}: must be a finite number, not {value!r}")
    return float(value)


def positive(key: str, value: object, *, or_zero: bool = False) -> float:
    number = finite(key, value)
    if number < 0 or (number == 0 and not or_zero):
        raise InputError(f"{key}: {number:g} is not physical; it must be {'zero or ' * or_zero}positive")
    return number


def within(key: str, values: ArrayLike, high: float = math.inf) -> Array:
    """An array of finite numbers from 0 to ``high``; round-off beyond ``high`` is forgiven."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key}: must be a number or an array of numbers, not {values!r}") from None
    stray = ~(np.isfinite(array) & (array >= 0) & (array <= high * (1 + 1e-12)))
    if stray.any():
        allowed = f"between 0 and {high:g}" if math.isfinite(high) else "finite and not negative"
        raise InputError(f"{key}: must be {allowed}, not {array[stray].flat[0]:g}")
    return np.asarray(np.minimum(array, high))


def together(**arrays: Array) -> tuple[Array, ...]:
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays.values())
        raise InputError(f"{' and '.join(arrays)}: the shapes {shapes} do not broadcast together") from None


def limit(cells: Sequence[int], values: Sequence[Array], exponents: Sequence[float]) -> Array:
    """Richardson's limit of the finest grids: as many of them as there are exponents to remove, and one more."""
    count = min(len(cells), len(exponents) + 1)
    weights = extrapolation_weights(1 / np.array(cells[-count:]), np.array(exponents[: count - 1], dtype=float))
    return np.tensordot(weights[-1], np.array(values[-count:]), axes=1)
