"""The points of a grid: lattice nodes inside each face, and points about a cell apart on its edges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.domain import Domain, unstretch
from fdkit.grids.lattice import Lattice, TooManyPointsError
from fdkit.grids.search import Tree

_TOO_CLOSE = 0.66  # cells; a node nearer than this to an edge's point is dropped


@dataclass(frozen=True, eq=False)
class Rim:
    """The points of one edge: their parameters ``t``, the ``breaks`` between them, and their indices on each side."""

    t: Array
    breaks: Array
    left: slice
    right: slice | None


@dataclass(frozen=True, eq=False)
class Cloud:
    """Every point belongs to one face, so an interface has each of its points twice. The edges' points come first.

    ``normal`` points out of the face, and is 0 at a node. ``size`` is the local cell, and ``clearance`` the distance
    to the nearest point of an edge, both in the face's ``chart``.
    """

    lattice: Lattice
    z: Points
    face: Indices
    normal: Points
    chart: Points
    size: Array
    clearance: Array
    rims: tuple[Rim, ...]
    first_node: int

    @property
    def domain(self) -> Domain:
        return self.lattice.domain

    def __len__(self) -> int:
        return self.z.size

    @cached_property
    def cell(self) -> Points:
        """The width + i height of the cell at each point."""
        return self.size * self.lattice.shape(self.z, self.face)

    @cached_property
    def members(self) -> list[Indices]:
        """The points of each face."""
        return [np.flatnonzero(self.face == face) for face in range(len(self.domain.partition.faces))]

    @cached_property
    def pitch(self) -> Array:
        """The length of edge that each of the edges' points stands for."""
        pitch = np.empty(self.first_node)
        for edge, rim in zip(self.domain.partition.edges, self.rims, strict=True):
            pitch[rim.left] = pitch[rim.right or rim.left] = np.abs(np.diff(edge.curve.point(rim.breaks)))
        return pitch

    @cached_property
    def inset(self) -> Points:
        """The points, with those on edges moved a hair into their face: data that jump there are then one-sided."""
        return self.z - self.domain.rounding * self.normal


def lifted(chart: Points, face: Indices | int) -> Array:
    """Coordinates for one search tree over all faces: a third one keeps the faces out of each other's reach."""
    coordinates = np.empty((chart.size, 3))
    coordinates[:, 0], coordinates[:, 1], coordinates[:, 2] = chart.real, chart.imag, 1e9 * np.asarray(face)
    return coordinates


def make_cloud(lattice: Lattice, limit: int) -> Cloud:
    """Raises `TooManyPointsError` beyond ``limit`` points."""
    partition = lattice.domain.partition
    if sum(face.area for face in partition.faces) > 2 * limit * lattice.largest**2:
        raise TooManyPointsError
    rims: list[Rim] = []
    parts: list[tuple[Points, Indices, Points]] = []
    count = 0
    for edge, (t, breaks) in zip(partition.edges, _spread(lattice, limit), strict=True):
        z, heading = edge.curve.point(t), edge.curve.velocity(t)
        sides = []
        for face, turn in ((edge.left, -1j), (edge.right, 1j)):
            if face >= 0:
                parts.append((z, np.full(t.size, face), turn * heading / np.abs(heading)))
                sides.append(slice(count, count + t.size))
                count += t.size
        rims.append(Rim(t, breaks, sides[0], sides[1] if edge.right >= 0 else None))
    for faces, nodes in lattice.nodes(limit):
        for face in faces:
            x0, y0, x1, y1 = partition.faces[face].bounds
            z = nodes[(nodes.real > x0) & (nodes.real < x1) & (nodes.imag > y0) & (nodes.imag < y1)]
            z = z[partition.inside(face, z)]
            parts.append((z, np.full(z.size, face), np.zeros(z.size, dtype=complex)))
    z, owner, normal = (np.concatenate(column) for column in zip(*parts, strict=True))
    if z.size > 1.2 * limit:
        raise TooManyPointsError
    chart, size = lattice.chart(z, owner), lattice.size(z, owner)
    coordinates = lifted(chart, owner)
    clearance = np.zeros(z.size)
    clearance[count:] = Tree(coordinates[:count]).nearest(coordinates[count:], within=8 * size.max())[0]
    kept = clearance > _TOO_CLOSE * size
    kept[:count] = True
    return Cloud(lattice, z[kept], owner[kept], normal[kept], chart[kept], size[kept], clearance[kept], (*rims,), count)


def _spread(lattice: Lattice, limit: int) -> list[tuple[Array, Array]]:
    """For each edge, parameters a cell apart with none on a vertex, and the parameters midway between them."""
    spread: list[tuple[Array, Array]] = []
    for edge in lattice.domain.partition.edges:
        t = np.linspace(0, 1, 17) if edge.curve.straight else edge.curve.samples()
        while True:
            z, heading = edge.curve.point(t), edge.curve.velocity(t)
            sides = [face for face in (edge.left, edge.right) if face >= 0]
            if len(sides) == 2 and lattice.domain.stretch[sides[0]] == lattice.domain.stretch[sides[1]]:
                sides.pop()
            pace = [np.abs(unstretch(heading, lattice.shape(z, face))) / lattice.size(z, face) for face in sides]
            density = np.max(pace, axis=0)
            widths = np.diff(t)
            cells = widths * np.maximum(density[:-1], density[1:])
            if cells.max() < 1.5:
                break
            if t.size > 4 * limit:
                raise TooManyPointsError
            pieces = np.r_[0, np.cumsum(np.minimum(np.ceil(cells), 16))]
            t = np.interp(np.arange(pieces[-1] + 1), pieces, t)
        passed = np.r_[0, np.cumsum(widths * (density[:-1] + density[1:]) / 2)]
        count = max(round(passed[-1] + 1e-3), 12 if edge.start == edge.end else 2)
        marks = np.interp(np.linspace(0, passed[-1], 2 * count + 1), passed, t)
        spread.append((marks[1::2], marks[::2]))
    return spread
