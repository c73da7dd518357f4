"""Cut curves where they meet, into pieces that neither cross nor overlap."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

from fdkit.geometry.crossings import close_pairs, meetings, passes
from fdkit.geometry.curves import Curve, Line, dot

PROBE = 0.4871  # a place along a piece that no symmetry of the input singles out


@dataclass(slots=True)
class Piece:
    """A stretch between two vertices (-1 if there are none), and the given curves on it: (index, same direction)."""

    curve: Curve
    start: int
    end: int
    owners: list[tuple[int, bool]]


class Vertices:
    """Points, among which those within ``tol`` of an earlier one are that one."""

    def __init__(self, tol: float) -> None:
        self.tol = tol
        self.points: list[complex] = []
        self._exact: dict[complex, int] = {}
        self._cells: dict[tuple[int, int], list[int]] = {}

    def add(self, z: complex) -> int:
        index = self._exact.get(z)
        if index is None:
            index = self._exact[z] = self._find(z)
        return index

    def _find(self, z: complex) -> int:
        x, y = z.real / (64 * self.tol) + 0.37, z.imag / (64 * self.tol) + 0.37
        for i in {math.floor(x - 0.04), math.floor(x + 0.04)}:
            for j in {math.floor(y - 0.04), math.floor(y + 0.04)}:
                for index in self._cells.get((i, j), ()):
                    if abs(self.points[index] - z) <= 2 * self.tol:
                        return index
        self._cells.setdefault((math.floor(x), math.floor(y)), []).append(len(self.points))
        self.points.append(z)
        return len(self.points) - 1


def network(curves: list[Curve], groups: list[int], tol: float) -> tuple[list[complex], list[Piece]]:
    """The vertices and pieces. Curves of one group (>= 0) are known to meet only at their ends."""
    vertices = Vertices(tol)
    ends = [None if curve.closed else (vertices.add(curve.start), vertices.add(curve.end)) for curve in curves]
    stops = [set(pair or ()) for pair in ends]
    grazing = []
    rings: dict[int, list[int]] = defaultdict(list)
    for i, j in close_pairs(curves, tol):
        if groups[i] == groups[j] >= 0:
            continue
        a, b = curves[i], curves[j]
        shared, others = meetings(a, b, tol)
        for z in shared + others:
            index = vertices.add(z)
            stops[i].add(index)
            stops[j].add(index)
        if a.closed and b.closed:
            rings[j].append(i)
        if len(shared) > 1 or (a.closed and b.closed) or ((shared or others) and not (a.straight and b.straight)):
            grazing += [(i, j), (j, i)]
    for i, j in grazing:  # where two curves run together, a third must cut both or neither
        stops[j].update([k for k in stops[i] - stops[j] if passes(curves[j], vertices.points[k], tol)])

    pieces: list[Piece] = []
    between: dict[tuple[int, int], list[Piece]] = defaultdict(list)
    for i, curve in enumerate(curves):
        for part, start, end in _cut(curve, ends[i], stops[i], vertices):
            key = (-1, i) if start < 0 else (start, end) if start < end else (end, start)
            rivals = between[key] if start >= 0 else [piece for j in rings[i] for piece in between[-1, j]]
            for rival in rivals:
                if _coincide(rival.curve, part, tol):
                    rival.owners.append((i, rival.start == start if start != end else _agree(rival.curve, part)))
                    if part.straight and not rival.curve.straight:
                        rival.curve = part if rival.start == start else part.part(1, 0)
                    break
            else:
                pieces.append(Piece(part, start, end, [(i, True)]))
                between[key].append(pieces[-1])
    return vertices.points, pieces


def _cut(
    curve: Curve, ends: tuple[int, int] | None, stops: set[int], vertices: Vertices
) -> list[tuple[Curve, int, int]]:
    points = vertices.points
    places = sorted((curve.foot(points[k]), k) for k in stops if not ends or k not in ends)
    if ends:
        places = [(0.0, ends[0]), *places, (1.0, ends[1])]
    elif places:
        places.append((places[0][0] + 1, places[0][1]))
    else:
        return [(curve, -1, -1)]
    parts: list[tuple[Curve, int, int]] = []
    for (t0, start), (t1, end) in itertools.pairwise(places):
        if start == end and abs(curve.at((t0 + t1) / 2) - points[start]) <= 4 * vertices.tol:
            continue
        if curve.straight or t1 <= t0:
            parts.append((Line(points[start], points[end]), start, end))
        else:
            parts.append((curve if (t0, t1) == (0, 1) else curve.part(t0, t1), start, end))
    return parts


def _coincide(a: Curve, b: Curve, tol: float) -> bool:
    return (a.straight and b.straight) or all(passes(a, b.at(t), 2 * tol) for t in (PROBE, 0.19, 0.77))


def _agree(a: Curve, b: Curve) -> bool:
    return bool(dot(a.heading(a.foot(b.at(PROBE))), b.heading(PROBE)) > 0)
