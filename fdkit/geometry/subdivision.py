"""A planar subdivision: vertices, exact edges, and the connected faces between them."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Indices, Mask, Points
from fdkit.geometry.crossings import spans
from fdkit.geometry.curves import Box, Curve, Line, extent, hull
from fdkit.geometry.fans import fan
from fdkit.geometry.interior import Interior
from fdkit.geometry.shapes import Shape, ShapeEdge


@dataclass(frozen=True)
class Edge:
    """A curve between two vertices (both -1 if it is closed and has none), and the faces on its sides.

    ``left`` is always a face, and its outward normal is -i times the tangent; ``right`` is -1 outside the body.
    """

    curve: Curve
    start: int
    end: int
    left: int
    right: int


@dataclass(frozen=True)
class Face:
    """One connected piece of ``shapes[region]``. Touching in a point does not connect."""

    region: int
    edges: tuple[int, ...]
    area: float
    bounds: Box


@dataclass(frozen=True)
class Sector:
    """The wedge of one face (-1 outside) at a vertex, counter-clockwise from the ray ``first`` to the ray ``last``.

    A ray is (edge, 0 if the vertex is the edge's start, else 1). ``angle`` is exactly 0 at a cusp.
    """

    face: int
    direction: float
    angle: float
    first: tuple[int, int]
    last: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Partition:
    """The subdivision of a body. ``partition`` builds one."""

    vertices: Points
    edges: tuple[Edge, ...]
    faces: tuple[Face, ...]
    _outlines: Mapping[Shape | ShapeEdge, Mask | None] = dataclasses.field(repr=False)
    _cache: dict[Any, Any] = dataclasses.field(default_factory=dict, init=False, repr=False)

    @cached_property
    def bounds(self) -> Box:
        return hull([face.bounds for face in self.faces])

    @cached_property
    def size(self) -> float:
        """The longer side of ``bounds``."""
        return extent(self.bounds)

    @cached_property
    def _rays(self) -> list[list[tuple[int, int]]]:
        rays: list[list[tuple[int, int]]] = [[] for _ in range(self.vertices.size)]
        for index, edge in enumerate(self.edges):
            if edge.start >= 0:
                rays[edge.start].append((index, 0))
                rays[edge.end].append((index, 1))
        return rays

    def sectors(self, vertex: int) -> tuple[Sector, ...]:
        """The wedges about a vertex, counter-clockwise."""
        if ("sectors", vertex) not in self._cache:
            rays = self._rays[vertex]
            order = fan(complex(self.vertices[vertex]), [(self.edges[index].curve, end) for index, end in rays])
            found = []
            for (i, direction, angle), (following, _, _) in zip(order, order[1:] + order[:1], strict=True):
                edge = self.edges[rays[i][0]]
                found.append(
                    Sector(edge.right if rays[i][1] else edge.left, direction, angle, rays[i], rays[following])
                )
            self._cache["sectors", vertex] = tuple(found)
        sectors: tuple[Sector, ...] = self._cache["sectors", vertex]
        return sectors

    def ends(self, index: int) -> tuple[complex, complex]:
        """The two end points of an edge, as its neighbours have them."""
        edge = self.edges[index]
        if edge.start < 0:
            return edge.curve.start, edge.curve.start
        return self.vertices.item(edge.start), self.vertices.item(edge.end)

    def inside(self, face: int, z: ArrayLike) -> Mask:
        """Whether each point is in the face. One within round-off of its outline may fall on either side."""
        if ("inside", face) not in self._cache:
            self._cache["inside", face] = Interior((self.edges[i].curve, *self.ends(i)) for i in self.faces[face].edges)
        interior: Interior = self._cache["inside", face]
        return interior(np.asarray(z, dtype=complex))

    def locate(self, z: ArrayLike, tolerance: float = 1e-9) -> Indices:
        """The face of each point, or -1. A point within ``tolerance * size`` of a face counts as in it."""
        points = np.asarray(z, dtype=complex)
        flat = points.ravel()
        x, y = flat.real, flat.imag
        found = np.full(flat.size, -1)
        for index, face in enumerate(self.faces):
            x0, y0, x1, y1 = face.bounds
            close = np.flatnonzero((x >= x0) & (x <= x1) & (y >= y0) & (y <= y1))
            if close.size:
                found[close[self.inside(index, flat[close])]] = index
        rest = np.flatnonzero(found < 0)
        if rest.size:
            found[rest] = np.array([*(edge.left for edge in self.edges), -1])[self.near(flat[rest], tolerance)]
        return found.reshape(points.shape)[()]

    @cached_property
    def _boxes(self) -> Array:
        return np.array([edge.curve.bounds for edge in self.edges])

    def near(self, z: Points, tolerance: float) -> Indices:
        """For a flat array of points, the nearest edge if it is within ``tolerance * size``, else -1."""
        reach = tolerance * self.size + (4e-15 * max(map(abs, self.bounds)) if tolerance else 0.0)
        order = np.argsort(z.real)
        x, y = z.real[order], z.imag[order]
        x0, y0, x1, y1 = (self._boxes + reach * np.array([-1, -1, 1, 1])).T
        found, best = np.full(z.size, -1), np.full(z.size, reach)
        for i, j in spans(np.searchsorted(x, x0), np.searchsorted(x, x1, side="right")):
            keep = (y[j] >= y0[i]) & (y[j] <= y1[i])
            indices, first = np.unique(i[keep], return_index=True)
            for index, close in zip(indices.tolist(), np.split(order[j[keep]], first[1:]), strict=False):
                curve = self.edges[index].curve
                close = close[curve.may_reach(z[close], reach)]
                gap = np.abs(curve.point(curve.nearest(z[close])) - z[close])
                better = gap <= best[close]
                found[close[better]], best[close[better]] = index, gap[better]
        return found

    def on(self, outline: Shape | ShapeEdge) -> Mask:
        """Which edges lie on the outline of one of the marks, shapes or cuts that the partition was made from."""
        mask = self._outlines.get(outline)
        if mask is None:
            raise ValueError(f"{outline!r:.80} must be among the marks of the partition")
        return mask.copy()

    def split(self, places: Mapping[int, Sequence[float]]) -> tuple[Partition, Indices]:
        """Add vertices at the given t of edges. Returns the new partition, and the old index of each of its edges."""
        vertices: list[complex] = self.vertices.tolist()
        edges: list[Edge] = []
        children = []
        for index, edge in enumerate(self.edges):
            parts = _split(edge, places.get(index, ()), vertices, 1e-11 * self.size)
            children.append(range(len(edges), len(edges) + len(parts)))
            edges += parts
        parents = np.repeat(np.arange(len(children)), [len(group) for group in children])
        faces = tuple(
            Face(face.region, tuple(child for i in face.edges for child in children[i]), face.area, face.bounds)
            for face in self.faces
        )
        outlines = {key: None if mask is None else mask[parents] for key, mask in self._outlines.items()}
        return Partition(np.array(vertices, dtype=complex), tuple(edges), faces, outlines), parents

    def normalised(self, origin: complex, scale: float) -> Partition:
        """The image under z -> (z - origin) / scale, with the same indices."""
        origin, scale = complex(origin), float(scale)
        vertices = [(z - origin) / scale for z in self.vertices.tolist()]
        edges = []
        for edge in self.edges:
            if edge.curve.straight:
                curve: Curve = Line(vertices[edge.start], vertices[edge.end])
            else:
                curve = edge.curve.mapped(1, -origin).mapped(1 / scale, 0)
            edges.append(Edge(curve, edge.start, edge.end, edge.left, edge.right))
        faces = []
        for face in self.faces:
            low, high = (complex(*face.bounds[:2]) - origin) / scale, (complex(*face.bounds[2:]) - origin) / scale
            box = low.real, low.imag, high.real, high.imag
            faces.append(Face(face.region, face.edges, face.area / scale**2, box))
        return Partition(np.array(vertices, dtype=complex), tuple(edges), tuple(faces), self._outlines)


def _split(edge: Edge, places: Sequence[float], vertices: list[complex], tol: float) -> list[Edge]:
    """The parts of an edge. New vertices are appended to ``vertices``; places at an existing one are ignored."""
    if not len(places):
        return [edge]
    curve, free = edge.curve, edge.start < 0
    stops = [] if free else [(0.0, edge.start)]
    wanted = sorted(float(t) % 1 if free else float(t) for t in places)
    last = wanted[0] + 1 if free else 1.0
    for t in wanted:
        if not stops or all(gap * abs(curve.heading(t)) > tol for gap in (t - stops[-1][0], last - t)):
            stops.append((t, len(vertices)))
            vertices.append(curve.at(t))
    stops.append((last, stops[0][1] if free else edge.end))
    return [
        Edge(curve.part(t0, t1), start, end, edge.left, edge.right)
        for (t0, start), (t1, end) in itertools.pairwise(stops)
    ]
