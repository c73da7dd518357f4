"""Where a function of one variable is zero, changes its answer, jumps or kinks. All by sampling and zooming in."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdkit._types import Array, Indices, Mask

_EPS = float(np.finfo(float).eps)
_WINDOW = np.linspace(0, 1, 65)
_MAX_WINDOWS = 2000


def _sample(f: Callable[[Array], Array] | Callable[[Array], Mask], s: Array) -> Array:
    return np.broadcast_to(np.asarray(f(s.ravel()), dtype=float), s.size).reshape(s.shape)


def changes(test: Callable[[Array], Mask], s: Array) -> list[float]:
    """Where ``test`` changes its answer between the ascending samples ``s``, to round-off."""
    answers = _sample(test, s)
    first = np.flatnonzero(answers[1:] != answers[:-1])
    low, high, rows = s[first], s[first + 1], np.arange(first.size)
    for _ in range(8 if first.size else 0):
        grid = low[:, None] + (high - low)[:, None] * _WINDOW
        flipped = _sample(test, grid[:, 1:]) != answers[first, None]
        flipped[:, -1] = True
        step = flipped.argmax(axis=1)
        low, high = grid[rows, step], grid[rows, step + 1]
    return [float(place) for place in (low + high) / 2]


def zeros(f: Callable[[Array], Array], s: Array) -> tuple[list[float], list[float]]:
    """Where ``f`` crosses zero, and where it only touches it. A dip between two of the samples ``s`` is found too."""
    values = np.nan_to_num(_sample(f, s), nan=0.0, posinf=0.0, neginf=0.0)
    size, rise = np.abs(values), np.abs(np.diff(values))
    lowest = (size < np.append(np.inf, size[:-1])) & (size <= np.append(size[1:], np.inf))
    one_sign = (values * np.append(values[0], values[:-1]) >= 0) & (values * np.append(values[1:], values[-1]) >= 0)
    dips = np.flatnonzero(lowest & one_sign & (size <= np.append(0, rise) + np.append(rise, 0)))
    if not size.any() or (not dips.size and (values > 0).all() | (values < 0).all()):
        return [], []
    before, after = np.maximum(dips - 1, 0), np.minimum(dips + 1, s.size - 1)
    places, depths = _bottoms(f, s[before], s[after], np.sign(values[before] + values[after]))
    touching = np.abs(depths) <= 1e-13 * size.max()
    crossings = changes(lambda at: f(at) > 0, np.union1d(s, places[~touching]))
    touches = places[touching]
    apart = 1e-7 * (s[-1] - s[0])
    return [c for c in crossings if not (np.abs(touches - c) < apart).any()], [float(place) for place in touches]


def _bottoms(f: Callable[[Array], Array], low: Array, high: Array, sign: Array) -> tuple[Array, Array]:
    """The place and the value of the least ``sign * f`` in each interval."""
    rows, places, depths = np.arange(low.size), low, low
    for _ in range(10 if low.size else 0):
        grid = low[:, None] + (high - low)[:, None] * _WINDOW
        values = np.nan_to_num(sign[:, None] * _sample(f, grid), nan=np.inf)
        best = values.argmin(axis=1)
        places, depths = grid[rows, best], values[rows, best]
        low, high = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, 64)]
    return places, depths


def breaks(f: Callable[[Array], Array], a: float, b: float) -> list[float]:
    """Where ``f`` or its first or second derivative jumps, strictly between ``a`` and ``b``, in ascending order.

    A peak of the sixth differences shrinks as h⁶ on zooming in where ``f`` is smooth, and as h² or more slowly at
    a break. A pulse narrower than 1/2000 of the interval can be missed.
    """
    inset = 1e-10 * (b - a)
    grid = np.linspace(a + inset, b - inset, 2049)[None, :]
    values = np.nan_to_num(_sample(f, grid), nan=0.0, posinf=0.0, neginf=0.0)
    reach, size = max(abs(a), abs(b)), np.abs(values).max()
    slope = np.percentile(np.abs(np.diff(values)), 90) * 2048 / (b - a)
    noise = 256 * _EPS * (size + slope * reach)
    rows, centres, heights = _peaks(values, noise)
    rough = np.zeros(rows.size, dtype=bool)
    found: list[float] = []
    while 0 < rows.size <= _MAX_WINDOWS:
        places, last = grid[rows, centres], grid.shape[1] - 1
        if grid[0, 1] - grid[0, 0] < 16 * _EPS * reach:
            found.extend(places[rough])
            break
        low = grid[rows, np.where(centres <= 6, 0, centres - 4)]
        high = grid[rows, np.where(centres >= last - 6, last, centres + 4)]
        grid = low[:, None] + (high - low)[:, None] * _WINDOW
        rows, centres, finer = _peaks(np.nan_to_num(_sample(f, grid), nan=0.0, posinf=0.0, neginf=0.0), noise)
        lost_in_noise = rough & (heights < 400 * noise) & ~np.isin(np.arange(places.size), rows)
        found.extend(places[lost_in_noise])
        rough, heights = finer > heights[rows] / 250, finer
    return distinct(found, a, b, 1e-8)


def _peaks(values: Array, noise: float) -> tuple[Indices, Indices, Array]:
    """Row, sample and height of each isolated peak of the sixth differences."""
    heights = np.abs(np.diff(values, 6))
    if heights.max() <= noise:
        return np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0)
    around = sliding_window_view(np.pad(heights, ((0, 0), (6, 6))), 13, axis=1)
    floor = noise + (8 * np.median(heights, axis=1, keepdims=True) if values.shape[1] == _WINDOW.size else 0)
    rows, columns = np.nonzero((around.argmax(axis=2) == 6) & (heights > floor))
    return rows, columns + 3, heights[rows, columns]


def distinct(places: Sequence[float], a: float, b: float, gap: float) -> list[float]:
    """The places in ascending order, less those within ``gap`` (a fraction of b - a) of an end or of another."""
    kept, gap = [a], gap * (b - a)
    for place in sorted(places):
        if place - kept[-1] > gap and b - place > gap:
            kept.append(float(place))
    return kept[1:]
