"""The boundary of a face as closed loops of spans, and what a straight cut makes of such loops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry import Curve, Line, Partition
from fdkit.geometry.curves import cross, dot, enclosed_area

_PROBES = np.linspace(0, 1, 9)


class Span(NamedTuple):
    """A stretch of boundary with the inside on its left: from t0 to t1 on an edge (``carrier`` >= 0) or on a cut.

    ``vertex`` is the partition's vertex at its start, or -1.
    """

    curve: Curve
    carrier: int
    t0: float
    t1: float
    vertex: int

    def split(self, places: Sequence[float]) -> list[Span]:
        """The spans between sorted ``places`` of this one's own parameter, all strictly between 0 and 1."""
        if not places:
            return [self]
        s = [0.0, *places, 1.0]
        t = [self.t0, *(self.t0 + place * (self.t1 - self.t0) for place in places), self.t1]
        return [
            Span(self.curve.part(s[i], s[i + 1]), self.carrier, t[i], t[i + 1], -1 if i else self.vertex)
            for i in range(len(s) - 1)
        ]


Loop: TypeAlias = tuple[Span, ...]


def face_loops(partition: Partition) -> list[list[Loop]]:
    """For each face its loops, one span to an edge: the outer one counter-clockwise, holes clockwise."""
    following = {}
    for vertex in range(len(partition.vertices)):
        for sector in partition.sectors(vertex):
            following[sector.last[0], sector.last[1] == 1] = sector.first[0], sector.first[1] == 0
    loops: list[list[Loop]] = [[] for _ in partition.faces]
    seen = set()
    for index, edge in enumerate(partition.edges):
        for face, step in (edge.left, (index, True)), (edge.right, (index, False)):
            loop = []
            while face >= 0 and step not in seen:
                seen.add(step)
                loop.append(_whole_edge(partition, *step))
                step = following.get(step, step)
            if loop:
                loops[face].append(tuple(loop))
    return loops


def _whole_edge(partition: Partition, index: int, forward: bool) -> Span:
    edge = partition.edges[index]
    if forward:
        return Span(edge.curve, index, 0.0, 1.0, edge.start)
    return Span(edge.curve.part(1, 0), index, 1.0, 0.0, edge.end)


def polyline(loop: Loop, count: int = 8) -> Points:
    """The nodes of a loop, with ``count`` points along each curved span."""
    t = np.arange(count) / count
    return np.concatenate([[span.curve.start] if span.curve.straight else span.curve.point(t) for span in loop])


def depth(loop: Loop, z: Points) -> Array:
    """The distance from a loop that has no re-entrant node: positive inside it."""
    nearest, found = np.full(z.shape, np.inf), np.zeros(z.shape)
    for span in loop:
        t = span.curve.nearest(z)
        tangent = span.curve.velocity(t)
        offset = (z - span.curve.point(t)) * np.conj(tangent) / np.abs(tangent)
        distance = np.abs(offset)
        past = ((t <= 0) | (t >= 1)) & (np.abs(offset.real) > 1e-6 * distance)
        rank = distance * np.where(past, 1 + 1e-6, 1)
        found = np.where(rank < nearest, np.where(past | (offset.imag < 0), -distance, distance), found)
        nearest = np.minimum(rank, nearest)
    return found


class Cut(NamedTuple):
    """The line through ``origin`` along the unit ``direction``. Points within ``slack`` of it are on it."""

    origin: complex
    direction: complex
    carrier: int
    slack: float

    def height(self, z: complex) -> float:
        """The distance to the left of the line."""
        height = float(cross(self.direction, z - self.origin))
        return height if abs(height) > self.slack else 0.0

    def place(self, z: complex) -> float:
        return float(dot(self.direction, z - self.origin))


def divide(loops: Sequence[Loop], cut: Cut) -> list[list[Loop]]:
    """The connected parts on either side of a cut, each as its outer loop and then its holes.

    Raises ArithmeticError when rounding leaves the crossings unpaired.
    """
    chains: dict[int, list[list[Span]]] = {1: [], -1: []}
    whole: dict[int, list[Loop]] = {1: [], -1: []}
    stops: dict[float, tuple[complex, int]] = {}
    ends: dict[int, list[tuple[float, float]]] = {1: [], -1: []}
    for loop in loops:
        spans, on_line = _crossed(loop, cut)
        if not on_line:
            whole[_side(spans[0], cut)].append(loop)
            continue
        places = [cut.place(spans[i].curve.start) for i in on_line]
        stops |= {place: (spans[i].curve.start, spans[i].vertex) for place, i in zip(places, on_line, strict=True)}
        for n, first in enumerate(on_line):
            after = (n + 1) % len(on_line)
            chain = (spans + spans)[first : on_line[after] + (0 if after else len(spans))]
            side = _side(chain[0], cut)
            chains[side].append(chain)
            ends[side].append((places[n], places[after]))
    parts = []
    for side in 1, -1:
        parts += _nest(_close(chains[side], ends[side], stops, side, cut.carrier) + whole[side])
    return parts


def _side(span: Span, cut: Cut) -> int:
    """1 on the left, -1 on the right. A span along the line goes with what it encloses."""
    height = max((cut.height(span.curve.at(t)) for t in (0.0, 0.5, 1.0)), key=abs)
    return 1 if (height or dot(cut.direction, span.curve.end - span.curve.start)) > 0 else -1


def _crossed(loop: Loop, cut: Cut) -> tuple[list[Span], list[int]]:
    """The loop split wherever it crosses the cut, and the spans that then start on the cut."""
    heights = [cut.height(span.curve.start) for span in loop]
    spans: list[Span] = []
    on_line: list[int] = []
    for span, first, last in zip(loop, heights, heights[1:] + heights[:1], strict=True):
        places = _crossings(span.curve, first, last, cut)
        on_line += range(len(spans) + (first != 0), len(spans) + len(places) + 1)
        spans += span.split(places)
    return spans, on_line


def _crossings(curve: Curve, first: float, last: float, cut: Cut) -> list[float]:
    if curve.straight:
        return [first / (first - last)] if first * last < 0 else []
    rises = cross(cut.direction, curve.velocity(_PROBES)) > 0
    t = [0.0, *(_turn(curve, cut.direction, i) for i in np.flatnonzero(rises[1:] != rises[:-1]).tolist()), 1.0]
    heights = [first, *(cut.height(curve.at(place)) for place in t[1:-1]), last]
    kept = [(place, height) for place, height in zip(t, heights, strict=True) if height]
    normal = 1j * cut.direction
    pairs = pairwise(kept)
    return [float(curve.solve(normal, dot(normal, cut.origin), a, b)) for (a, ha), (b, hb) in pairs if ha * hb < 0]


def _turn(curve: Curve, direction: complex, probe: int) -> float:
    """Where the curve runs along ``direction``, between two probes."""
    low, high = float(_PROBES[probe]), float(_PROBES[probe + 1])
    rising = cross(direction, curve.heading(low)) > 0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if (cross(direction, curve.heading(middle)) > 0) == rising else (low, middle)
    return (low + high) / 2


def _close(
    chains: list[list[Span]],
    ends: list[tuple[float, float]],
    stops: dict[float, tuple[complex, int]],
    side: int,
    carrier: int,
) -> list[Loop]:
    """Join one side's chains along the cut: the n-th place where one ends leads to the n-th where one starts."""
    entries = sorted(range(len(chains)), key=lambda i: side * ends[i][0])
    exits = sorted(range(len(chains)), key=lambda i: side * ends[i][1])
    following = dict(zip(exits, entries, strict=True))
    loops = []
    while following:
        current, loop = next(iter(following)), []
        while current in following:
            after = following.pop(current)
            start, stop = ends[current][1], ends[after][0]
            if side * stop < side * start:
                raise ArithmeticError("a cut's crossings are out of order")
            places = sorted((t for t in stops if side * start <= side * t <= side * stop), reverse=side < 0)
            loop += chains[current]
            for a, b in pairwise(places):
                loop.append(Span(Line(stops[a][0], stops[b][0]), carrier, a, b, stops[a][1]))
            current = after
        loops.append(tuple(loop))
    return loops


def area(loop: Loop) -> float:
    return enclosed_area([span.curve for span in loop])


def _nest(loops: list[Loop]) -> list[list[Loop]]:
    """Give each hole to the loop around it."""
    if len(loops) == 1:
        return [loops]
    outer = [loop for loop in loops if area(loop) > 0]
    holes = defaultdict(list)
    for loop in loops:
        if area(loop) <= 0:
            if not outer:
                raise ArithmeticError("a cut left a hole with nothing around it")
            probes = polyline(loop)
            windings = [_winding(polyline(around, 32), probes) for around in outer]
            holes[int(np.argmax(windings))].append(loop)
    return [[loop, *holes[i]] for i, loop in enumerate(outer)]


def _winding(corners: Points, z: Points) -> float:
    rays = corners - z[:, None]
    return float(np.angle(np.roll(rays, -1, axis=1) * np.conj(rays)).sum())
