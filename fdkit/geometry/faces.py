"""From the pieces that separate regions to edges without needless vertices, and to the faces that they bound."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdkit.geometry.crossings import passes
from fdkit.geometry.curves import Box, Curve, cross, hull
from fdkit.geometry.fans import fan
from fdkit.geometry.interior import Interior
from fdkit.geometry.network import PROBE
from fdkit.geometry.subdivision import Edge, Face

Ray = tuple[int, int]  # (border, 0 when walked forwards from its start, 1 backwards from its end)


class AmbiguityError(Exception):
    """Some gap is so near the tolerance that it was taken as open in one test and as closed in another."""

    def __init__(self, place: complex) -> None:
        self.place = place


@dataclass(slots=True)
class Border:
    """A future edge: the regions on its (left, right), the marks on it, and the pieces that it is made of."""

    curve: Curve
    start: int
    end: int
    sides: tuple[int, int]
    marks: bytes
    pieces: list[int]

    def backwards(self) -> Border:
        return Border(self.curve.part(1, 0), self.end, self.start, self.sides[::-1], self.marks, self.pieces)


def _rays(borders: list[Border]) -> dict[int, list[Ray]]:
    rays: dict[int, list[Ray]] = defaultdict(list)
    for index, border in enumerate(borders):
        if border.start >= 0:
            rays[border.start].append((index, 0))
            rays[border.end].append((index, 1))
    return rays


def _in_line(a: Curve, b: Curve) -> bool:
    slope = (a.end - a.start) / (b.end - b.start)
    return abs(slope.imag) < 0.5 * abs(slope.real)


def _joined(a: Curve, b: Curve, tol: float) -> Curve | None:
    """One curve for both. Beside a point of contact, a short piece of one curve may have stood in for the other."""
    whole = a.joined(b, tol) if type(a) is type(b) else None
    if whole is not None or abs(cmath.phase(a.heading(1.0) / b.heading(0.0))) > 1e-4:
        return whole
    for long, short, t in (a, b, 1.0), (b, a, 0.0):
        if abs(short.heading(0.5)) < 0.01 * abs(long.heading(t)):
            target, far = short.at(t), t
            for _ in range(3):
                far += ((target - long.at(far)) / long.heading(far)).real
            if abs(long.at(far) - target) <= tol:
                whole = long.part(0, far) if t else long.part(far, 1)
                return whole if passes(whole, short.at(0.5), tol) else None
    return None


def merged(borders: list[Border], tol: float) -> list[Border]:
    """Join neighbours that continue one another, with the same regions and marks, where no third edge ends."""
    alive: list[Border | None] = list(borders)
    heir = list(range(len(borders)))

    def current(index: int) -> int:
        while heir[index] != index:
            index = heir[index] = heir[heir[index]]
        return index

    for vertex, rays in _rays(borders).items():
        if len(rays) != 2:
            continue
        i, j = current(rays[0][0]), current(rays[1][0])
        a, b = alive[i], alive[j]
        assert a and b
        if i == j:
            if a.curve.closed:
                a.start = a.end = -1
            continue
        if a.marks != b.marks or (a.curve.straight and b.curve.straight and not _in_line(a.curve, b.curve)):
            continue
        if a.end != vertex and b.start != vertex:
            a, b = b, a
        a, b = a if a.end == vertex else a.backwards(), b if b.start == vertex else b.backwards()
        curve = _joined(a.curve, b.curve, tol) if a.sides == b.sides else None
        if curve is not None:
            alive[i], alive[j], heir[j] = Border(curve, a.start, b.end, a.sides, a.marks, a.pieces + b.pieces), None, i
    return [border for border in alive if border]


@dataclass(slots=True)
class _Loop:
    rays: list[Ray]
    region: int
    area: float
    bounds: Box


def _loops(borders: list[Border], points: list[complex]) -> list[_Loop]:
    """Walk round each face with it on the left, taking the sharpest left turn at every vertex."""
    following: dict[Ray, Ray] = {}
    for vertex, rays in _rays(borders).items():
        if len(rays) > 2:
            rays = [rays[i] for i, _, _ in fan(points[vertex], [(borders[k].curve, end) for k, end in rays])]
        for (index, end), after in zip(rays, rays[-1:] + rays, strict=False):
            if borders[index].sides[1 - end] != borders[after[0]].sides[after[1]] or len(rays) == 1:
                raise AmbiguityError(points[vertex])
            following[index, 1 - end] = after
    loops = []
    seen: set[Ray] = set()
    for index, border in enumerate(borders):
        for side, region in enumerate(border.sides):
            ray, rays = (index, side), []
            while region >= 0 and ray not in seen:
                seen.add(ray)
                rays.append(ray)
                ray = following.get(ray, ray)
            if rays:
                bounds = hull([borders[k].curve.bounds for k, _ in rays])
                loops.append(_Loop(rays, region, _area(rays, borders), bounds))
    return loops


def _ends(border: Border, points: list[complex]) -> tuple[complex, complex]:
    return (border.curve.start,) * 2 if border.start < 0 else (points[border.start], points[border.end])


def _area(rays: list[Ray], borders: list[Border]) -> float:
    curves = [borders[index].curve for index, _ in rays]
    ways = [-1 if backwards else 1 for _, backwards in rays]
    corners = [
        z - curves[0].start for curve, way in zip(curves, ways, strict=True) for z in (curve.start, curve.end)[::way]
    ]
    chords = math.fsum(map(cross, corners, [b - a for a, b in pairwise(corners + corners[:1])]))
    return chords / 2 + math.fsum(way * curve.bulge for curve, way in zip(curves, ways, strict=True))


def _owners(outer: list[_Loop], holes: list[_Loop], borders: list[Border], points: list[complex]) -> list[int]:
    """For each hole, the smallest outer loop about it."""
    found = [-1] * len(holes)
    if len({loop.region for loop in outer}) == len(outer):
        by_region = {loop.region: face for face, loop in enumerate(outer)}
        found = [by_region.get(hole.region, -1) for hole in holes]
    elif holes:
        probes = np.array([borders[hole.rays[0][0]].curve.at(PROBE) for hole in holes])
        regions = np.array([hole.region for hole in holes])
        for face in sorted(range(len(outer)), key=lambda face: -outer[face].area):
            loop = outer[face]
            x0, y0, x1, y1 = loop.bounds
            within = (probes.real > x0) & (probes.real < x1) & (probes.imag > y0) & (probes.imag < y1)
            own = {index for index, _ in loop.rays}
            close = [k for k in np.flatnonzero(within & (regions == loop.region)) if holes[k].rays[0][0] not in own]
            if close:
                interior = Interior((borders[index].curve, *_ends(borders[index], points)) for index in own)
                for k in np.compress(interior(probes[close]), close):
                    found[k] = face
    if -1 in found:
        raise AmbiguityError(borders[holes[found.index(-1)].rays[0][0]].curve.start)
    return found


def assemble(borders: list[Border], points: list[complex]) -> tuple[list[complex], list[Edge], list[Face]]:
    """The vertices in use, one edge for each border, and the faces in the order of their regions."""
    loops = _loops(borders, points)
    outer = sorted((loop for loop in loops if loop.area > 0), key=lambda loop: loop.region)
    holes = [loop for loop in loops if loop.area <= 0]
    for hole, owner in zip(holes, _owners(outer, holes, borders, points), strict=True):
        outer[owner].rays += hole.rays
        outer[owner].area += hole.area
    face_of = {ray: face for face, loop in enumerate(outer) for ray in loop.rays}
    number = {-1: -1}
    edges = []
    for index, border in enumerate(borders):
        start = number.setdefault(border.start, len(number) - 1)
        end = number.setdefault(border.end, len(number) - 1)
        edges.append(Edge(border.curve, start, end, face_of[index, 0], face_of.get((index, 1), -1)))
        if edges[-1].left == edges[-1].right or outer[edges[-1].left].area <= 0:
            raise AmbiguityError(border.curve.start)
    faces = [Face(loop.region, tuple(index for index, _ in loop.rays), loop.area, loop.bounds) for loop in outer]
    return [points[vertex] for vertex in number if vertex >= 0], edges, faces
