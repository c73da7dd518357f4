"""A block grid at one degree: where its nodes are, how they are numbered, and what each stands for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.geometry.curves import cross
from fdkit.stencils.lobatto import lobatto


def gather(index: Indices, parts: Array, size: int) -> Array:
    """For each of ``size`` places, the sum of the parts that go there."""
    return np.asarray(np.bincount(index.ravel(), parts.ravel(), size), dtype=float)


@cache
def along_sides(degree: int) -> Indices:
    """(side, node): the flat places in a block of the nodes on its four sides."""
    places = np.arange((degree + 1) ** 2).reshape(degree + 1, -1)
    return np.array([places[:, 0], places[-1], places[:, -1], places[0]])


@cache
def inner_first(degree: int) -> Indices:
    """The flat places of a block's inner nodes, then of its corners, then of the inner nodes of its sides."""
    places, sides = np.arange((degree + 1) ** 2).reshape(degree + 1, -1), along_sides(degree)
    return np.concatenate([places[1:-1, 1:-1].ravel(), sides[[0, 1, 2, 3], [0, 0, -1, -1]], sides[:, 1:-1].ravel()])


@dataclass(frozen=True, eq=False)
class Rim:
    """(side, node) on the partition's edges, each side along its chord: the node's ``index``, its flat ``place`` among
    all blocks' nodes, and its ``weight`` in m (m² when axisymmetric). ``of_edge`` gives each edge's sides."""

    index: Indices
    place: Indices
    weight: Array
    of_edge: list[slice]


class Nodes:
    """Arrays are (block, ξ, η). The ``outer`` nodes, on the blocks' sides, are numbered first.

    ``volume`` is in m² (m³ when axisymmetric), mirror images included. ``along`` and ``across`` are the gradients
    of ξ and η, times the root of the volume: finite even at an apex, where they are made 0.
    """

    def __init__(self, grid: BlockGrid, degree: int) -> None:
        self.grid, self.degree, self.line, self.domain = grid, degree, lobatto(degree), grid.domain
        charts, chart, weights = grid.chords.covering.charts, grid.chart, self.line.weights
        u, v, pace_u, pace_v = grid.stretch(slice(None), self.line.nodes, self.line.nodes)
        offset, self._a, self._b = charts(chart, u, v)
        self.z: Points = offset + charts.corners[chart, :1, None]
        self._girth: Array | float = float(self.domain.body.copies)
        if self.domain.body.axisymmetric:  # from the offset, which keeps its digits next to a corner on the axis
            first = self.domain.radius(charts.corners[chart, :1, None])
            self._girth *= 2 * np.pi * self.domain.length * np.maximum(first * (first > 1e-13) + offset.real, 0)
        apex = pace_u[:, :, None] == 0
        area = np.where(apex, 1.0, cross(self._a, self._b))
        if not area.min() > 0:
            raise UnsuitedError("a block folds over")
        # du/dξ and dv/dη, each as it multiplies the charts' own derivative.
        radius = np.where(charts.pointed[chart, None], u, 1.0)[:, :, None]
        pace = np.where(apex, 1.0, pace_u[:, :, None])
        self._steps = np.where(apex & (grid.exponent > 0)[:, None, None], 0, radius / pace), radius / pace_v[:, None]
        ratio, weight = pace / pace_v[:, None], np.where(apex, 0.0, np.outer(weights, weights)) * self._girth
        self.volume: Array = weight * area * (self._steps[0] * self._steps[1] * self.domain.length**2)
        root = np.sqrt(weight * ratio / area)
        self.along: Points = -1j * root * self._b
        self.across: Points = 1j * (root / ratio) * self._a
        self._number()

    def __len__(self) -> int:
        return self.outer + len(self.grid) * (self.degree - 1) ** 2

    def _number(self) -> None:
        grid, skeleton, inner = self.grid, self.grid.skeleton, self.degree - 1
        starts = np.concatenate([[0], np.cumsum(np.where(skeleton.sides, inner, 1))])
        self.outer = int(starts[-1])
        first, steps = starts[skeleton.parts], np.arange(inner)
        steps = np.where(grid.flipped[:, [0, 1, 0, 1], None], steps[::-1], steps)
        sides = first[:, 4:, None] + steps * skeleton.sides[skeleton.parts[:, 4:, None]]
        self.border: Indices = np.hstack([first[:, :4], sides.reshape(len(grid), -1)])
        index = np.empty((len(grid), (inner + 2) ** 2), dtype=int)
        within = np.arange(self.outer, len(self)).reshape(len(grid), -1)
        index[:, inner_first(self.degree)] = np.hstack([within, self.border])
        self.index: Indices = index.reshape(self.z.shape)

    def total(self, parts: Array) -> Array:
        """For each node, the sum of what its blocks give it."""
        return gather(self.index, parts, len(self))

    @cached_property
    def rim(self) -> Rim:
        rims, size = self.grid.rims, self.degree + 1
        direction = rims.side % 2
        own = along_sides(self.degree)[rims.side]
        own = np.where(self.grid.flipped[rims.block, direction, None], own[:, ::-1], own)
        place = own + size * size * rims.block[:, None]
        steps = self._steps[0][:, :, 0].copy()
        plain = self.grid.at_apex & (self.grid.exponent == 0)
        steps[plain, 0] = steps[plain, 1]  # the limit of u/pace at the apex
        rows = rims.block[:, None], own // size
        along_u = np.abs(self._a.ravel()[place]) * steps[rows]
        along_v = np.abs(self._b.ravel()[place]) * self._steps[1][:, :, 0][rows]
        girth = self._girth if isinstance(self._girth, float) else self._girth.ravel()[place]
        weight = np.where(direction[:, None], along_v, along_u) * (self.line.weights * self.domain.length) * girth
        starts = np.searchsorted(rims.edge, np.arange(len(self.domain.partition.edges) + 1)).tolist()
        return Rim(self.index.ravel()[place], place, weight, list(map(slice, starts, starts[1:])))

    @cached_property
    def inset(self) -> Points:
        """In the user's coordinates, those on edges a hair inside the face: data that jump there are one-sided."""
        charts = self.grid.chords.covering.charts
        middle = (charts.sketch[0][:, 2, 2] + charts.corners[:, 0])[self.grid.chart, None, None]
        on_rim = np.bincount(self.rim.index.ravel(), minlength=len(self))[self.index] > 0
        z = self.z.copy()
        z[on_rim] = _nudged(z[on_rim], np.broadcast_to(middle, z.shape)[on_rim], self.domain.rounding / 10)
        return self.domain.to_user(z)

    @cached_property
    def rim_inset(self) -> Points:
        """The same for the rim, whose ends are moved along it."""
        z = self.z.ravel()[self.rim.place]
        z[:, [0, -1]] = _nudged(z[:, [0, -1]], z[:, [1, -2]], self.domain.rounding / 100)
        return self.domain.to_user(z)


def _nudged(z: Points, towards: Points, distance: float) -> Points:
    way = towards - z
    return np.asarray(z + way * (distance / np.maximum(np.abs(way), 2 * distance)))
