"""The blocks into which the cuts of the chords divide the charts, and how each stretches its coordinates.

About a singular corner the solution is a sum of r^λ f(θ). In the innermost ring of a fan, its core, u = ξ^m with an m
that makes the leading terms polynomials in ξ, or nearly. In the rings outside it u is exponential in ξ, and so is every
term. Neither needs to know more of the corner than λ.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fdkit._types import Array, Indices, Mask
from fdkit.blocks.chords import Chords
from fdkit.grids.domain import Domain

# The corners, then the middles of the sides, on a lattice of half blocks.
_ROUND = np.array([[0, 2, 2, 0, 1, 2, 1, 0], [0, 0, 2, 2, 0, 1, 2, 1]])
_NARROWEST = 1e-9
_DEEPEST = 1e-100


@lru_cache(maxsize=256)
def _power(exponent: float) -> float:
    """The m with which r^λ and r are both as smooth in ξ as may be, and the higher powers of r not too steep."""

    logarithmic = exponent > 0.5 and abs(exponent - round(exponent)) < 1e-6

    def cost(m: float) -> float:
        # Lobatto's rule of degree 8 errs by about this much on the slope of ξ^a. A whole λ comes with a logarithm.
        misses = abs(math.sin(math.pi * m)), 1 if logarithmic else abs(math.sin(math.pi * m * exponent))
        rough = [math.exp(2 * math.lgamma(min(a, 6)) - 2 * min(a, 6) * math.log(8)) for a in (m, m * exponent)]
        return misses[0] * rough[0] + misses[1] * rough[1] + 1e-3 * math.exp(-21 / m)

    whole = [float(m) for m in range(2, 6) if m * exponent > 1.9]
    return min([*whole, *(k / exponent for k in range(2, 9) if k > 1.9 * exponent)], key=cost)


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The blocks' corners and sides, numbered so that neighbours are close: (block, 8) ``parts``, and which of the
    numbers are ``sides``."""

    parts: Indices
    sides: Mask


@dataclass(frozen=True, eq=False)
class Rims:
    """The blocks' sides on the partition's edges, sorted by ``edge``. On an interface they come in facing pairs."""

    block: Indices
    side: Indices
    edge: Indices


@dataclass(frozen=True, eq=False)
class BlockGrid:
    """``cuts`` rise from 0 to 1 for each chord. Blocks are sorted by chart, and so by face."""

    domain: Domain
    chords: Chords
    cuts: Sequence[Sequence[float]]

    def __len__(self) -> int:
        return self.chart.size

    @cached_property
    def chart(self) -> Indices:
        return np.repeat(np.arange(len(self._counts)), self._counts.prod(axis=1))

    @cached_property
    def face(self) -> Indices:
        return self.chords.covering.face[self.chart]

    @cached_property
    def members(self) -> list[slice]:
        """The blocks of each face."""
        starts = np.searchsorted(self.face, np.arange(len(self.domain.partition.faces) + 1)).tolist()
        return list(map(slice, starts, starts[1:]))

    @cached_property
    def flipped(self) -> Mask:
        return self.chords.flipped[self.chart]

    @cached_property
    def interval(self) -> Indices:
        """(block, direction): its place among the intervals of all chords."""
        within = np.where(self.flipped, self._counts[self.chart] - 1 - self._place, self._place)
        return self._firsts[self.chords.chord[self.chart]] + within

    @cached_property
    def exponent(self) -> Array:
        """That of each block's corner, if it lies in a fan; else 0."""
        return np.asarray(self.chords.exponent[self.chords.chord[self.chart, 0]])

    @cached_property
    def at_apex(self) -> Mask:
        return np.asarray(self.chords.covering.charts.pointed[self.chart] & (self._place[:, 0] == 0))

    @property
    def core_power(self) -> Array:
        """Each core's m, and 0 for the other blocks."""
        return self._radial[0]

    def stretch(self, block: Indices | slice, xi: Array, eta: Array) -> tuple[Array, Array, Array, Array]:
        """For rows of ξ and of η: u, v, dξ/du (times u in a triangle), and dη/dv."""
        (u0, v0), (u1, v1) = self._limits[:, :, block, None]
        u, pace = u0 + (u1 - u0) * xi, 1 / (u1 - u0)
        pace = pace * np.where(self.chords.covering.charts.pointed[self.chart[block], None], u, 1.0)
        power, rate = (table[block, None] for table in self._radial)
        if power.any() or rate.any():
            u = np.where(power > 0, u1 * xi**power, np.where(rate > 0, u0 * np.exp(rate * xi), u))
            pace = np.where(power + rate > 0, np.where(power > 0, xi, 1) / np.maximum(power + rate, 1e-9), pace)
        return u, v0 + (v1 - v0) * eta, pace, 1 / (v1 - v0)

    def find(self, chart: Indices, u: Array, v: Array) -> tuple[Indices, Array, Array]:
        """The block, ξ and η of points in the charts."""
        chord, flipped, place = self.chords.chord[chart], self.chords.flipped[chart], np.column_stack([u, v])
        along, low = np.where(flipped, 1 - place, place), self._firsts[chord]
        high = self._firsts[chord + 1] - 1
        while (low < high).any():
            middle = (low + high + 1) // 2
            beyond = along >= self._intervals[0, middle]
            low, high = np.where(beyond, middle, low), np.where(beyond, high, middle - 1)
        counts, within = self._counts[chart], low - self._firsts[chord]
        i, j = np.where(flipped, counts - 1 - within, within).T
        block = np.searchsorted(self.chart, chart) + i * counts[:, 1] + j
        (u0, v0), (u1, v1) = self._limits[:, :, block]
        power, rate = (table[block] for table in self._radial)
        with np.errstate(all="ignore"):
            ring = np.where(rate > 0, np.log(u / u0) / rate, (u - u0) / (u1 - u0))
            return block, np.where(power > 0, (u / u1) ** (1 / power), ring), (v - v0) / (v1 - v0)

    def divided(self, shares: Mapping[int, float]) -> BlockGrid:
        """With these intervals cut at these shares of their stretched coordinate, along the chord."""
        cuts = [list(own) for own in self.cuts]
        for interval, share in shares.items():
            chord = int(np.searchsorted(self._firsts, interval, side="right")) - 1
            (low, high), exponent = self._intervals[:, interval].tolist(), float(self.chords.exponent[chord])
            if not exponent and high - low > _NARROWEST:
                cuts[chord].append(low + (high - low) * share)
            elif exponent and low:
                cuts[chord].append(low * (high / low) ** share)
            elif exponent and high > _DEEPEST:  # a new ring, not much deeper than those outside it together
                cuts[chord].append(high * max(share ** _power(exponent), min(0.03, high) ** 1.5))
        return replace(self, cuts=[sorted(own) for own in cuts])

    @cached_property
    def skeleton(self) -> Skeleton:
        chords, chart = self.chords, self.chart[:, None]
        i, j = 2 * self._place.T[:, :, None] + _ROUND[:, None]
        last_i, last_j = 2 * self._counts[self.chart].T[:, :, None]
        j = np.where(self.at_apex[:, None] & (i == 0), 0, j)
        on_u, on_v = (j == 0) | (j == last_j), (i == 0) | (i == last_i)
        along_u = np.where(self.flipped[:, :1], last_i - i, i)
        along_v = np.where(self.flipped[:, 1:], last_j - j, j)
        side = np.where(on_u, 2 * (j > 0), 3 - 2 * (i > 0))
        width = int(max(last_i.max(), last_j.max())) + 1
        key = np.where(
            on_u | on_v,
            3 * (chords.nodes[chart, side] * width + np.where(on_u, along_u, along_v)) + 1,
            3 * ((chart * width + i) * width + j) + 2,
        )
        key = np.where(on_u & on_v, 3 * chords.corner[chart, np.where(j > 0, 3 - (i > 0), i > 0)], key)
        unique, numbers = np.unique(key, return_inverse=True)
        parts = self._banded(numbers.reshape(key.shape), unique.size)
        sides = np.zeros(unique.size, dtype=bool)
        sides[parts[(i + j) % 2 == 1]] = True
        return Skeleton(parts, sides)

    def _banded(self, parts: Indices, count: int) -> Indices:
        """Renumber by the first block that has each, with the blocks in Cuthill and McKee's order."""
        if len(self) < 24:
            rank = np.arange(len(self))
        else:
            places = np.arange(0, parts.size + 1, 8)
            touches = csr_array((np.ones(parts.size), parts.ravel(), places), shape=(len(self), count))
            near, rims = touches @ touches.T, self.rims
            facing = rims.block[np.array([wall is None for wall in self.domain.body.walls])[rims.edge]]
            if any(self.domain.body.resistances):
                pairs = (facing, facing.reshape(-1, 2)[:, ::-1].ravel())
                near = near + csr_array((np.ones(facing.size), pairs), shape=near.shape)
            rank = np.argsort(reverse_cuthill_mckee(csr_array(near), symmetric_mode=True))
        centres = np.bincount(parts.ravel(), np.repeat(rank, 8)) / np.bincount(parts.ravel())
        return np.argsort(np.argsort(centres, kind="stable"))[parts]

    @cached_property
    def rims(self) -> Rims:
        first, last = self._place == 0, self._place == self._counts[self.chart] - 1
        outer = np.column_stack([first[:, 1], last[:, 0], last[:, 1], first[:, 0]])
        block, side = np.nonzero(outer & (self.chords.edge[self.chart] >= 0))
        edge, number = self.chords.edge[self.chart[block], side], self.chords.side[self.chart[block], side]
        order = np.lexsort((self.interval[block, side % 2], number, edge))
        return Rims(block[order], side[order], edge[order])

    @cached_property
    def _firsts(self) -> Indices:
        return np.cumsum([0, *(len(own) - 1 for own in self.cuts)])

    @cached_property
    def _intervals(self) -> Array:
        return np.array([[cut for own in self.cuts for cut in own[part]] for part in (slice(-1), slice(1, None))])

    @cached_property
    def _counts(self) -> Indices:
        return np.diff(self._firsts)[self.chords.chord]

    @cached_property
    def _place(self) -> Indices:
        """(block, direction): its row and column in its chart."""
        within = np.arange(len(self)) - np.searchsorted(self.chart, self.chart)
        return np.column_stack(np.divmod(within, self._counts[self.chart, 1]))

    @cached_property
    def _limits(self) -> Array:
        """(low or high, direction, block) in the chart's own coordinates."""
        limits = self._intervals[:, self.interval.T]
        return np.where(self.flipped.T, 1 - limits[::-1], limits)

    @cached_property
    def _radial(self) -> tuple[Array, Array]:
        """A core's m and a ring's log(u1/u0); 0 for other blocks."""
        powers = np.array([_power(one) if one else 0.0 for one in self.chords.exponent.tolist()])
        low, high = self._limits[:, 0]
        ring = (self.exponent > 0) & (low > 0)
        return powers[self.chords.chord[self.chart, 0]] * (low == 0), np.log(high / np.where(ring, low, high))
