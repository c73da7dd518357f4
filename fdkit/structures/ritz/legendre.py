"""Products of Legendre polynomials on a parallelogram around each piece."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.geometry.curves import dot, gauss
from fdkit.structures.jets import powers


def count(degree: int) -> int:
    """The number of polynomials in two variables up to a total degree."""
    return (degree + 1) * (degree + 2) // 2


def _table(x: Array, degree: int) -> tuple[Array, Array]:
    """P₀ to P_degree and their slopes, along a new first axis."""
    values, slopes = np.empty((2, degree + 1, *x.shape))
    values[0], values[1], slopes[0], slopes[1] = 1.0, x, 0.0, 1.0
    for n in range(1, degree):
        values[n + 1] = (2 * n + 1) / (n + 1) * x * values[n] - n / (n + 1) * values[n - 1]
        slopes[n + 1] = slopes[n - 1] + (2 * n + 1) * values[n]
    return values, slopes


@dataclass(frozen=True)
class Boxes:
    """For each piece, the local coordinates ``first``·(z - ``centre``) and ``second``·(z - ``centre``), in [-1, 1]."""

    centre: Points
    first: Points
    second: Points

    def local(self, pieces: Indices, z: Points) -> tuple[Array, Array]:
        offset = z - self.centre[pieces, None]
        return dot(self.first[pieces, None], offset), dot(self.second[pieces, None], offset)

    def values(self, pieces: Indices, z: Points, degree: int) -> Array:
        """Shape (pieces, polynomials, points), lowest degree first, at one row of ``z`` for each piece."""
        (u, _), (v, _) = (_table(x, degree) for x in self.local(pieces, z))
        i, j = np.array(powers(degree)).T
        return np.asarray((u[i] * v[j]).transpose(1, 0, 2))

    def slopes(self, pieces: Indices, z: Points, degree: int, direction: Points | complex) -> Array:
        """``direction``·∇ of the same."""
        (u, du), (v, dv) = (_table(x, degree) for x in self.local(pieces, z))
        du *= dot(self.first[pieces, None], direction)
        dv *= dot(self.second[pieces, None], direction)
        i, j = np.array(powers(degree)).T
        return np.asarray((du[i] * v[j] + u[i] * dv[j]).transpose(1, 0, 2))

    def reach(self, pieces: Indices, direction: Points) -> Array:
        """The length of the chord along ``direction`` through the middle of each parallelogram."""
        rates = (np.abs(dot(axis[pieces, None], direction)) for axis in (self.first, self.second))
        return np.asarray(2 / np.maximum(*rates))


def tightest(outline: Points) -> tuple[complex, complex, complex]:
    """The smallest parallelogram with sides along two of the outline's chords."""
    chords = np.append(np.roll(outline, -1) - outline, outline[len(outline) // 2] - outline[0])
    chords = chords[np.abs(chords) > 0]
    normals = 1j * chords / np.abs(chords)
    levels = dot(normals[:, None], outline - outline[0])
    low, high = levels.min(axis=1), levels.max(axis=1)
    axes, middles = 2 * normals / (high - low), (high + low) / (high - low)
    areas = (np.conj(axes[:, None]) * axes).imag
    i, j = np.unravel_index(np.argmax(areas), areas.shape)
    return outline[0] + 1j * (middles[j] * axes[i] - middles[i] * axes[j]) / areas[i, j], axes[i], axes[j]


@cache
def analysis(n: int) -> Array:
    """The matrix from values at n Gauss points to Legendre coefficients."""
    t, weights = gauss(n)
    return np.asarray((2 * np.arange(n) + 1)[:, None] * _table(2 * t - 1, n - 1)[0] * weights)


def tail(values: Array, axis: int = -1) -> Array:
    """The size of the last two Legendre coefficients along an axis of Gauss points: what the rule may have missed."""
    moved = np.moveaxis(values, axis, -1)
    return np.asarray(np.abs((moved - moved[..., :1]) @ analysis(moved.shape[-1])[-2:].T).sum(axis=-1))
