"""The lattices that give a grid its nodes: graded automatically, or fixed by the user."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.domain import Domain, unstretch
from fdkit.grids.sizing import Sizing

_QUARTERS = np.array([0, 1, 1j, 1 + 1j])
_CENTRE = 1.25
_SPLIT = 1.72  # a cell is halved when it is this much wider than the size asked for


class TooManyPointsError(Exception):
    """The grid would pass the limit on unknowns."""


@dataclass(frozen=True, eq=False)
class Lattice(ABC):
    """Each face is seen through a chart in which its cells are squares, of side ``size``."""

    domain: Domain

    @abstractmethod
    def chart(self, z: Points, face: Indices | int) -> Points: ...

    @abstractmethod
    def size(self, z: Points, face: Indices | int) -> Array: ...

    @abstractmethod
    def shape(self, z: Points, face: Indices | int) -> Points:
        """The width + i height of what the chart shows as a unit square."""

    @abstractmethod
    def nodes(self, limit: int) -> Iterator[tuple[Sequence[int], Points]]:
        """Sets of nodes that cover the body, each with the faces that it serves."""

    @abstractmethod
    def spacing(self, z: Points) -> Array:
        """The shorter side of the cells, whatever the face."""

    @property
    @abstractmethod
    def largest(self) -> float:
        """The side of the largest cells."""

    @property
    @abstractmethod
    def conformal(self) -> bool:
        """Whether every face conducts alike along both axes of its chart."""


@dataclass(frozen=True, eq=False)
class TensorLattice(Lattice):
    """All crossings of the lines x = xs and y = ys. Its chart counts lines."""

    xs: Array
    ys: Array
    conformal = False

    @property
    def largest(self) -> float:
        return float(max(np.diff(self.xs).max(), np.diff(self.ys).max()))

    def chart(self, z: Points, face: Indices | int) -> Points:
        return _count(self.xs, z.real) + 1j * _count(self.ys, z.imag)

    def size(self, z: Points, face: Indices | int) -> Array:
        return np.ones(z.shape)

    def shape(self, z: Points, face: Indices | int) -> Points:
        return np.interp(z.real, self.xs, np.gradient(self.xs)) + 1j * np.interp(z.imag, self.ys, np.gradient(self.ys))

    def spacing(self, z: Points) -> Array:
        cell = self.shape(z, 0)
        return np.asarray(np.minimum(cell.real, cell.imag))

    def nodes(self, limit: int) -> Iterator[tuple[Sequence[int], Points]]:
        if self.xs.size * self.ys.size > 4 * limit:
            raise TooManyPointsError
        yield range(len(self.domain.partition.faces)), (self.xs + 1j * self.ys[:, None]).ravel()


def _count(lines: Array, x: Array) -> Array:
    return np.asarray(np.interp(x, lines, np.arange(lines.size)))


@dataclass(frozen=True, eq=False)
class GradedLattice(Lattice):
    """A tensor grid with lines on the long axis-parallel edges, whose cells are halved wherever the sizing asks.

    Faces that differ in anisotropy get separate lattices.
    """

    sizing: Sizing
    conformal = True

    @property
    def largest(self) -> float:
        return self.sizing.largest

    def chart(self, z: Points, face: Indices | int) -> Points:
        if self.sizing.bore:
            z = self._widened(z.real) + 1j * z.imag
        return z if self._isotropic else unstretch(z, self.domain.stretch[face])

    def size(self, z: Points, face: Indices | int) -> Array:
        size = self.sizing(z)
        for stretch, finer in self._beside_other_stretches.items():
            own = np.broadcast_to(self.domain.stretch[face] == stretch, z.shape)
            size[own] = np.minimum(size[own], finer(unstretch(z[own], stretch)))
        return size

    def shape(self, z: Points, face: Indices | int) -> Points:
        stretch = np.broadcast_to(self.domain.stretch[face], z.shape)
        return stretch.real * self._narrowing(z) + 1j * stretch.imag if self.sizing.bore else stretch

    def spacing(self, z: Points) -> Array:
        size = self.sizing(z) * float((self.domain.stretch.real * self.domain.stretch.imag).min())
        return size * self._narrowing(z) if self.sizing.bore else size

    def nodes(self, limit: int) -> Iterator[tuple[Sequence[int], Points]]:
        for stretch in set(self.domain.stretch):
            faces = np.flatnonzero(self.domain.stretch == stretch).tolist()
            yield faces, self._halved(faces, limit)

    @property
    def _knee(self) -> float:
        """The radius within which the width of cells goes as the radius, down to that of the bore."""
        return max(2 * self.sizing.largest / self.sizing.grade, self.sizing.bore)

    def _narrowing(self, z: Points) -> Array:
        return np.clip(self.domain.radius(z), self.sizing.bore, self._knee) / self._knee

    def _widened(self, x: Array) -> Array:
        """The coordinate in which narrowed cells are square again."""
        if not self.sizing.bore:
            return x
        radius = self.domain.radius(x + 0j)
        within = np.clip(radius, self.sizing.bore, self._knee)
        return np.asarray(self._knee * (np.log(within / self._knee) + (radius - within) / within))

    def _narrowed(self, widened: Array) -> Array:
        """The inverse of `_widened`."""
        if not self.sizing.bore:
            return widened
        logarithm = np.clip(widened / self._knee, math.log(self.sizing.bore / self._knee), 0)
        radius = self._knee * np.exp(logarithm) * (1 + widened / self._knee - logarithm)
        return np.asarray(radius - self.domain.radius(np.zeros(1, dtype=complex)))

    @cached_property
    def _isotropic(self) -> bool:
        return bool((self.domain.stretch == 1 + 1j).all())

    @cached_property
    def _beside_other_stretches(self) -> dict[complex, Sizing]:
        """An interface has the points that its more demanding side needs; the other side must be as fine there."""
        found: dict[complex, Sizing] = {}
        for edge in self.domain.partition.edges:
            pair = self.domain.stretch[[edge.left, edge.right]]
            if edge.right < 0 or pair[0] == pair[1]:
                continue
            t = (1 - np.cos(np.linspace(0, math.pi, 64 + int(4 * edge.curve.length / self.sizing.largest)))) / 2
            ends = np.geomspace(1e-9, t[8], 60)
            t = np.r_[t, ends, 1 - ends]
            z, pace = edge.curve.point(t), np.abs(unstretch(edge.curve.velocity(t), pair[:, None]))
            for stretch, own in zip(pair, pace / pace.max(axis=0), strict=True):
                sizing = found.get(stretch, Sizing(self.sizing.largest, self.sizing.grade))
                found[stretch] = sizing.seeded(unstretch(z, stretch), own * self.sizing(z))
        return found

    def _halved(self, faces: list[int], limit: int) -> Points:
        stretch, largest = complex(self.domain.stretch[faces[0]]), self.sizing.largest
        xs = self._axis(faces, 1, largest * stretch.real)
        ys = self._axis(faces, 1j, largest * stretch.imag)

        def place(index: Points) -> Points:
            x, y = np.interp(index.real, np.arange(xs.size), xs), np.interp(index.imag, np.arange(ys.size), ys)
            return self._narrowed(x) + 1j * y

        if xs.size * ys.size > 8 * limit:
            raise TooManyPointsError
        found = [(np.arange(xs.size) + 1j * np.arange(ys.size)[:, None])]
        cells, width = found[0][:-1, :-1].ravel(), 1.0
        fresh = np.array([0.5, 0.5j, 0.5 + 0.5j, 1 + 0.5j, 0.5 + 1j])
        added = []
        while cells.size:
            middles = cells + width * (0.5 + 0.5j)
            low, high = place(cells), place(cells + width * (1 + 1j))
            side = self.chart(high, faces[0]) - self.chart(low, faces[0])
            excess = np.sqrt(side.real * side.imag) / self.size((low + high) / 2, faces[0])
            added.append(middles[excess > _CENTRE])
            cells = cells[excess > _SPLIT]
            if cells.size > limit:
                raise TooManyPointsError
            added.append((cells[:, None] + width * fresh).ravel())
            width /= 2
            cells = (cells[:, None] + width * _QUARTERS).ravel()
        return place(np.concatenate([found[0].ravel(), np.unique(np.concatenate(added))]))

    def _axis(self, faces: list[int], direction: complex, step: float) -> Array:
        """Lines about ``step`` apart, through as many of the straight edges across ``direction`` as have room."""
        partition = self.domain.partition
        boxes = np.array([partition.faces[face].bounds for face in faces])[:, int(direction == 1j) :: 2]
        chart = self._widened if direction == 1 else np.asarray
        low, high = chart(np.array([boxes.min(), boxes.max()]))
        if high - low < 2 * step:
            return np.asarray(low + step * np.arange(3))
        curves = {partition.edges[i].curve for face in faces for i in partition.faces[face].edges}
        across = [c for c in curves if c.straight and abs(((c.end - c.start) / direction).real) < 1e-12]
        lines = [low, high]
        for curve in sorted(across, key=lambda c: (-c.length, c.start.real, c.start.imag)):
            line = chart(np.array([(curve.start / direction).real]))[0]
            if curve.length > step and min(abs(line - other) for other in lines) > 2 * step:
                lines.append(line)
        lines.sort()
        counts = np.r_[0, np.cumsum(np.round(np.diff(lines) / step + 1e-6))]
        return np.asarray(np.interp(np.arange(counts[-1] + 1), counts, lines))
