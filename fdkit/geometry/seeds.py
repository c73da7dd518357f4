"""Points on every part of an implicit outline, small parts included. Only the function's sign is trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry.curves import Box

Level: TypeAlias = Callable[[Points], Array]
# From the lower left and upper right corners of boxes: the width of bounds on f that allow a zero there, else 0.
Spread: TypeAlias = Callable[[Points, Points], Array]

_EVEN = np.linspace(0, 1, 9)
_LADDER = np.array([-3e-2, -1e-3, -1e-5, -1e-8, -1e-11, 0, 1e-11, 1e-8, 1e-5, 1e-3, 3e-2])


def narrowed(level: Level, outside: Points, inside: Points, values: tuple[Array, Array], tol: float) -> Points:
    """Where the sign changes between pairs of points. Each round looks near the secant's guess, and everywhere."""
    rows = np.arange(outside.size)
    below, above = values
    for _ in range(22):
        guess = below / (below - above)
        if np.abs(inside - outside).max(initial=0) <= tol:
            break
        shares = np.empty((rows.size, _EVEN.size + _LADDER.size))
        shares[:, : _EVEN.size], shares[:, _EVEN.size :] = _EVEN, np.minimum(np.abs(guess[:, None] + _LADDER), 1)
        shares.sort(axis=1)
        z = outside[:, None] + shares * (inside - outside)[:, None]
        z[:, -1] = inside
        f = level(z)
        f[:, 0], f[:, -1] = below, above
        first = (f >= 0).argmax(axis=1)
        outside, inside, below, above = z[rows, first - 1], z[rows, first], f[rows, first - 1], f[rows, first]
    found: Points = outside + guess * (inside - outside)
    return found


def sign_changes(z: Points, f: Array) -> tuple[Points, Points, Array, Array]:
    """The neighbours along the last axis of which one is outside and one inside: those points, and their values."""
    held = f >= 0
    change = held[..., 1:] != held[..., :-1]
    rising = held[..., 1:][change]
    a, b, fa, fb = z[..., :-1][change], z[..., 1:][change], f[..., :-1][change], f[..., 1:][change]
    return np.where(rising, a, b), np.where(rising, b, a), np.where(rising, fa, fb), np.where(rising, fb, fa)


def brackets(
    level: Level, spread: Spread | None, box: Box, count: int, zooms: int = 600
) -> tuple[Points, Points, Array, Array]:
    """Sign changes on a grid over the box, and on ever finer grids wherever a change of sign may hide between nodes.

    One may hide where |f| has a minimum along a grid line that is small beside its second difference, and where
    interval arithmetic allows a zero and exceeds the samples' range by a factor that grows as the grid is refined,
    as it does over a narrow spike. Coarse brackets come first.
    """
    step = complex((box[2] - box[0]) / count, (box[3] - box[1]) / count)
    centres = np.array([complex(box[0] + box[2] + 0.1373 * step.real, box[1] + box[3] + 0.2917 * step.imag) / 2])
    ticks = np.arange(count + 1) - count / 2
    found, inherited = [], np.array([0.02])
    for _ in range(17):
        z = centres[:, None, None] + (ticks[:, None] * step.real + 1j * step.imag * ticks)
        f = level(z)
        found += [sign_changes(z, f), sign_changes(z.swapaxes(1, 2), f.swapaxes(1, 2))]
        middle, sign = np.abs(f[:, 1:-1, 1:-1]), np.where(f[:, 1:-1, 1:-1] >= 0, 1, -1)
        doubt, swing = np.zeros(middle.shape), np.zeros(middle.shape)
        for before, after in (f[:, :-2, 1:-1], f[:, 2:, 1:-1]), (f[:, 1:-1, :-2], f[:, 1:-1, 2:]):
            left, right = sign * before - middle, sign * after - middle
            doubt = np.maximum(doubt, np.where((left > 0) & (right >= 0), (left + right) / (middle + 1e-150), 0))
            swing += np.abs(left) + np.abs(right)
        z = z[:, 1:-1, 1:-1]
        excess = np.zeros(middle.shape)
        if spread is not None:
            excess = np.minimum(2 * spread(z - step / 2, z + step / 2), 1e150) / (swing + 1e-150) - 1
            doubt = np.where(excess > np.minimum(2 * inherited, 30)[:, None, None], 1 + excess, doubt)
        keep = doubt > 0.7
        if not keep.any():
            break
        order = np.argsort(-doubt[keep], kind="stable")
        z, excess = z[keep][order], excess[keep][order]
        cells = np.round((z - z[0]).real / step.real) + 1j * np.round((z - z[0]).imag / step.imag)
        chosen = np.sort(np.unique(cells, return_index=True)[1])[:zooms]
        centres, inherited = z[chosen], np.maximum(excess[chosen], 0.02)
        step, ticks = step / 4, np.arange(-4.0, 5.0)
    outside, inside, below, above = (np.concatenate(column) for column in zip(*found, strict=True))
    return outside, inside, below, above
