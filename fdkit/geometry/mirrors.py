"""The half of a partition that is its own mirror image."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from fdkit._types import Points
from fdkit.geometry.curves import Arc, Curve, Line, dot, hull
from fdkit.geometry.subdivision import Edge, Face, Partition

_ROUNDING = 2e-15  # of the largest coordinate; a greater asymmetry is taken to be meant
_GRAZING = 1e-3  # radians between an edge and the mirror
_GENERIC = cmath.rect(1, 0.7390851332)  # a direction along which no two edges of a drawing are likely to tie

Z = TypeVar("Z", complex, Points)


@dataclass(frozen=True)
class Mirror:
    """The line x = ``level`` if ``normal`` is 1, or y = ``level`` if it is i. Its front is where the normal points."""

    normal: complex
    level: float

    def height(self, z: Z) -> float:
        return dot(self.normal, z) - self.level  # type: ignore[no-any-return]

    def __call__(self, z: Z) -> Z:
        return z - 2 * self.height(z) * self.normal


@dataclass(frozen=True)
class Half:
    """The ``partition`` in front of a mirror. Each of its edges and faces stands for a pair of the whole's: its own,
    and the image, which may be the same one. The edges along the mirror come last, and have no pair."""

    partition: Partition
    edges: list[tuple[int, int]]
    faces: list[tuple[int, int]]


def central_mirror(partition: Partition, normal: complex) -> Mirror:
    x0, y0, x1, y1 = partition.bounds
    return Mirror(normal, dot(normal, complex(x0 + x1, y0 + y1)) / 2)


def rounding_of(partition: Partition) -> float:
    return _ROUNDING * max(partition.size, *map(abs, partition.bounds))


def halve(whole: Partition, mirror: Mirror) -> Half | None:
    """None unless the symmetry is proved, which five points do for an arc and no number would for a general curve.

    Also None if an edge lies along the mirror or grazes it.
    """
    tol = rounding_of(whole)
    heights = np.sort(mirror.height(whole.vertices))
    if (np.abs(heights + heights[::-1]) > tol).any() or not all(isinstance(e.curve, Line | Arc) for e in whole.edges):
        return None
    split, parents = whole.split({i: _crossings(edge.curve, mirror, tol) for i, edge in enumerate(whole.edges)})
    pairs = _paired_edges(split.edges, mirror, tol)
    images = pairs and _paired_faces(pairs, split.edges)
    if not pairs or not images:
        return None
    edges = [split.edges[own] for own, _, _ in pairs]
    seams = _seams(edges, split.vertices.tolist(), mirror, tol)
    if seams is None:
        return None
    faces = sorted(images.items())
    origins = [(int(parents[own]), int(parents[image])) for own, image, _ in pairs]
    return Half(_renumbered(split, edges + seams, faces), origins, faces)


def _crossings(curve: Curve, mirror: Mirror, tol: float) -> list[float]:
    if curve.straight:
        a, b = mirror.height(curve.start), mirror.height(curve.end)
        return [a / (a - b)] if min(a, b) < -tol and max(a, b) > tol else []
    found = []
    for t0, t1 in pairwise([0.0, *curve.turns(), 1.0]):
        a, b = mirror.height(curve.at(t0)), mirror.height(curve.at(t1))
        if abs(a) <= tol:
            found.append(t0)
        elif a * b < 0 and abs(b) > tol:
            found.append(float(curve.solve(mirror.normal, mirror.level, t0, t1)))
    return found


def _paired_edges(edges: Sequence[Edge], mirror: Mirror, tol: float) -> list[tuple[int, int, bool]] | None:
    """Each edge in front, its image behind, and whether they run the same way."""
    middles = [(edge.curve.at(0.25) + edge.curve.at(0.75)) / 2 for edge in edges]
    front = sorted((dot(_GENERIC, z), i) for i, z in enumerate(middles) if mirror.height(z) > tol)
    back = sorted((dot(_GENERIC, mirror(z)), i) for i, z in enumerate(middles) if mirror.height(z) < -tol)
    if not 2 * len(front) == 2 * len(back) == len(edges):
        return None
    pairs = []
    for (_, own), (_, image) in zip(front, back, strict=True):
        curve, other = edges[own].curve, edges[image].curve
        if edges[image].start < 0:  # a loop may start anywhere
            start = other.foot(mirror(curve.start))
            other = other.part(start, start + 1)
        stops = (0.0, 1.0) if curve.straight and other.straight else (0.0, 0.25, 0.5, 0.75, 1.0)
        points, others = [curve.at(t) for t in stops], [mirror(other.at(t)) for t in stops]
        way = next((w for w in (-1, 1) if all(abs(a - b) <= tol for a, b in zip(points, others[::w], strict=True))), 0)
        if not way:
            return None
        pairs.append((own, image, way == 1))
    return sorted(pairs)


def _paired_faces(pairs: Sequence[tuple[int, int, bool]], edges: Sequence[Edge]) -> dict[int, int] | None:
    """The image of each face in front. A mirror swaps left and right."""
    images = {-1: -1}
    for own, image, same_way in pairs:
        sides, others = (edges[own].left, edges[own].right), (edges[image].left, edges[image].right)
        for face, other in zip(sides, others[::-1] if same_way else others, strict=True):
            if images.setdefault(face, other) != other or (face >= 0 > other):
                return None
    del images[-1]
    return images


def _seams(edges: Sequence[Edge], vertices: Sequence[complex], mirror: Mirror, tol: float) -> list[Edge] | None:
    """The edges along the mirror that close the faces which it cuts. They have the front on their left."""
    way = -1j * mirror.normal
    ahead: dict[int, list[tuple[float, int]]] = {}
    for edge in edges:
        for vertex, t, face in (edge.start, 0.0, edge.right), (edge.end, 1.0, edge.left):
            if vertex >= 0 and abs(mirror.height(vertices[vertex])) <= tol:
                ahead.setdefault(vertex, []).append((cmath.phase((1 - 2 * t) * edge.curve.heading(t) / way), face))
    seams = []
    stops = sorted(ahead, key=lambda vertex: dot(way, vertices[vertex]))
    for vertex, following in zip(stops, [*stops[1:], -1], strict=False):
        rays = sorted(ahead[vertex])
        if min(b - a for a, b in pairwise([0.0, *(angle for angle, _ in rays), math.pi])) < _GRAZING:
            return None
        if (face := rays[0][1]) >= 0:
            seams.append(Edge(Line(vertices[vertex], vertices[following]), vertex, following, face, -1))
    return seams


def _renumbered(whole: Partition, edges: Sequence[Edge], pairs: Sequence[tuple[int, int]]) -> Partition:
    used = sorted({vertex for edge in edges for vertex in (edge.start, edge.end)} - {-1})
    vertex = {old: new for new, old in enumerate(used)} | {-1: -1}
    face = {old: new for new, (old, _) in enumerate(pairs)} | {-1: -1}
    edges = [
        replace(e, start=vertex[e.start], end=vertex[e.end], left=face[e.left], right=face[e.right]) for e in edges
    ]
    members: list[list[int]] = [[] for _ in pairs]
    for index, edge in enumerate(edges):
        for side in {edge.left, edge.right} - {-1}:
            members[side].append(index)
    faces = tuple(
        Face(
            whole.faces[own].region,
            tuple(around),
            whole.faces[own].area / (2 if own == image else 1),
            hull([edges[index].curve.bounds for index in around]),
        )
        for (own, image), around in zip(pairs, members, strict=True)
    )
    return Partition(whole.vertices[used], tuple(edges), faces, {})
