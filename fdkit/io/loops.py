"""Loose curves joined into closed loops, and loops into a shape: one inside another is a hole."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote
from fdkit.geometry import Circle, Outline, Polygon, Shape
from fdkit.geometry.crossings import close_pairs, meetings, passes
from fdkit.geometry.curves import TURN, Arc, Curve, Line, extent, hull, place
from fdkit.geometry.fans import fan
from fdkit.geometry.interior import Interior
from fdkit.geometry.network import PROBE, Piece, Vertices, network
from fdkit.geometry.shapes import MAX_DEPTH, MAX_VERTICES

_SAME = 1e-9  # of the drawing's size: points this close are one
_TWIN = 5e-7  # of the drawing's size: curves this close all along are one, drawn twice
_GAP = 1e-4  # of the drawing's size: loose ends this close are joined, with a note
Ray = tuple[int, int]


@dataclass(frozen=True)
class Stroke:
    """A curve, and the layer that it is on ("" in a file without layers)."""

    curve: Curve
    layer: str = ""

    @property
    def on_layer(self) -> str:
        return f" on layer {quote(self.layer)}" if self.layer else ""


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def shape_of(strokes: Sequence[Stroke], notes: list[str]) -> Shape:
    """The region that the curves enclose. What is ambiguous raises InputError; what is mended goes in ``notes``."""
    if len(strokes) > MAX_VERTICES:
        raise InputError(f"it has {len(strokes):,} curves, more than the limit of {MAX_VERTICES:,}")
    boxes = [stroke.curve.bounds for stroke in strokes if stroke.curve.length > 0]
    if not boxes:
        raise InputError("its curves have no length")
    size = extent(hull(boxes))
    tol = max(_SAME * size, 1e-14 * max(map(abs, hull(boxes))))
    kept = [stroke for stroke in strokes if stroke.curve.length > 4 * tol]
    if not kept:
        raise InputError(f"its curves, of size {size:.3g}, are too small for their distance from the origin")
    if len(kept) < len(strokes):
        notes.append(f"left out: {counted(len(strokes) - len(kept), 'curve')} of no length")
    twins = _twins(kept, _TWIN * size)
    repeated = [kept[index] for index in sorted(twins)]
    kept = _gaps_closed([stroke for index, stroke in enumerate(kept) if index not in twins], tol, _GAP * size, notes)
    kept = _without_strays(kept, tol, size, notes)
    _refuse_tangles(kept, tol)
    points, pieces = network([stroke.curve for stroke in kept], [-1] * len(kept), tol)
    repeated += [kept[index] for index in sorted({index for piece in pieces for index, _ in piece.owners[1:]})]
    if repeated:
        where = place(repeated[0].curve.at(0.5))
        notes.append(f"drawn over others, and counted once: {counted(len(repeated), 'curve')}, the first at {where}")
    return _nested(_loops(points, pieces, kept), notes)


def _twins(strokes: list[Stroke], reach: float) -> set[int]:
    """The curves that repeat an earlier one, but for rounding."""
    curves = [stroke.curve for stroke in strokes]
    tree = KDTree([curve.bounds for curve in curves])
    twins: set[int] = set()
    for i, curve in enumerate(curves):
        near = min(reach, 1e-3 * curve.length)
        for j in () if i in twins else tree.query_ball_point(curve.bounds, near, p=np.inf):
            probes = (curves[j].at(t) for t in (0, 0.3, 0.6, 1))
            if (
                j > i
                and abs(curves[j].length - curve.length) < 9 * near
                and all(passes(curve, z, near) for z in probes)
            ):
                twins.add(j)
    return twins


def _moved(curve: Curve, start: complex, end: complex) -> list[Curve]:
    """The curve with its ends moved a little, by a similarity, which leaves an arc an arc."""
    if curve.straight:
        return [Line(start, end)]
    if max(abs(start - curve.start), abs(end - curve.end)) <= 1e-13 * curve.length:
        return [curve]
    if abs(curve.end - curve.start) < 0.1 * curve.length:
        middle = curve.at(0.5)
        return _moved(curve.part(0, 0.5), start, middle) + _moved(curve.part(0.5, 1), middle, end)
    factor = (end - start) / (curve.end - curve.start)
    return [curve.mapped(factor, start - factor * curve.start)]


def _ends(strokes: Sequence[Stroke], tol: float) -> tuple[list[complex], dict[int, list[Ray]]]:
    vertices = Vertices(tol)
    rays: dict[int, list[Ray]] = defaultdict(list)
    for index, stroke in enumerate(strokes):
        for end in () if stroke.curve.closed else (0, 1):
            rays[vertices.add(stroke.curve.at(end))].append((index, end))
    return vertices.points, rays


def _gaps_closed(strokes: list[Stroke], tol: float, limit: float, notes: list[str]) -> list[Stroke]:
    """Join each loose end to the nearest other, or else to the nearest joint. Lines give way to arcs."""
    points, rays = _ends(strokes, tol)
    loose = {vertex for vertex, found in rays.items() if len(found) == 1}
    if not loose:
        return strokes
    tree = KDTree([(z.real, z.imag) for z in points])
    target: dict[Ray, complex] = {}
    settled: set[int] = set()
    widest = (0.0, 0j)
    for vertex in sorted(loose, key=lambda vertex: not strokes[rays[vertex][0][0]].curve.straight):
        reach = min(limit, strokes[rays[vertex][0][0]].curve.length / 3)
        near = [k for k in tree.query_ball_point(tree.data[vertex], reach) if k in rays and k != vertex]
        if near and vertex not in settled:
            other = min(near, key=lambda k: (k not in loose or k in settled, abs(points[k] - points[vertex])))
            target.update(dict.fromkeys(rays.pop(vertex), points[other]))
            settled.add(other)
            widest = max(widest, (abs(points[other] - points[vertex]), points[other]), key=lambda item: item[0])
    if target:
        notes.append(
            f"closed: {counted(len(loose - rays.keys()), 'gap')}, up to {widest[0]:.2g} wide at {place(widest[1])}"
        )
    mended = []
    for index, stroke in enumerate(strokes):
        curve = stroke.curve
        start, end = target.get((index, 0), curve.start), target.get((index, 1), curve.end)
        if isinstance(curve, Arc) and start == end:
            mended.append(Stroke(Arc(curve.start, curve.u, curve.v, TURN), stroke.layer))
        else:
            mended += [Stroke(part, stroke.layer) for part in _moved(curve, start, end)]
    return mended


def _without_strays(strokes: list[Stroke], tol: float, size: float, notes: list[str]) -> list[Stroke]:
    """Leave out single straight lines, such as centre lines, whose ends are near nothing: no loop is meant by them."""
    points, rays = _ends(strokes, tol)
    loose = {found[0]: points[vertex] for vertex, found in rays.items() if len(found) == 1}
    if len(loose) > 400:
        return strokes
    boxes = np.array([stroke.curve.bounds for stroke in strokes]) + _GAP * size * np.array([-1, -1, 1, 1])

    def is_free(index: int, z: complex) -> bool:
        reach = min(0.05 * size, 0.2 * strokes[index].curve.length)
        if any(other != index and abs(w - z) < reach for (other, _), w in loose.items()):
            return False
        close = np.flatnonzero((boxes[:, :2] <= (z.real, z.imag)).all(1) & (boxes[:, 2:] >= (z.real, z.imag)).all(1))
        curves = [strokes[k].curve for k in close if k != index]
        return all(abs(curve.point(curve.nearest(z)) - z) > _GAP * size for curve in curves)

    strays = [
        index
        for index, stroke in enumerate(strokes)
        if stroke.curve.straight and all((index, end) in loose and is_free(index, loose[index, end]) for end in (0, 1))
    ]
    if not 0 < len(strays) < len(strokes):
        return strokes
    first = strokes[strays[0]]
    notes.append(
        f"left out: {counted(len(strays), 'single line')} with both ends free, the first from "
        f"{place(first.curve.start)} to {place(first.curve.end)}{first.on_layer}"
    )
    return [stroke for index, stroke in enumerate(strokes) if index not in strays]


def _advice(strokes: Sequence[Stroke]) -> str:
    layers = sorted({stroke.layer for stroke in strokes})
    return f"; choose among the layers {', '.join(map(quote, layers[:20]))}" if len(layers) > 1 else ""


def _refuse_tangles(strokes: list[Stroke], tol: float) -> None:
    """Refuse curves that cross, before the work of cutting them: which side is then the inside is anyone's guess."""
    for i, j in close_pairs([stroke.curve for stroke in strokes], tol):
        a, b = strokes[i].curve, strokes[j].curve
        for z in meetings(a, b, tol)[1]:
            slope = a.heading(a.foot(z)) / b.heading(b.foot(z))
            if abs(slope.imag) > 1e-6 * abs(slope):
                raise InputError(
                    f"a curve{strokes[i].on_layer} crosses another{strokes[j].on_layer} at {place(z)}, so the inside"
                    f" is ambiguous{_advice(strokes)}"
                )


def _pairs(points: list[complex], pieces: list[Piece], strokes: list[Stroke]) -> dict[Ray, Ray]:
    """At each vertex, which end continues which. Where loops touch, each goes on as straight as it can."""
    rays: dict[int, list[Ray]] = defaultdict(list)
    for index, piece in enumerate(pieces):
        if piece.start >= 0:
            rays[piece.start].append((index, 0))
            rays[piece.end].append((index, 1))
    pairs = {}
    loose = [vertex for vertex, found in rays.items() if len(found) == 1]
    for vertex in sorted(rays, key=lambda vertex: len(rays[vertex])):
        found, z = rays[vertex], points[vertex]
        where = place(z) + strokes[pieces[found[0][0]].owners[0][0]].on_layer
        if len(found) == 1:
            other = min((points[k] for k in loose if k != vertex), key=lambda w: abs(w - z), default=None)
            gap = (
                ""
                if other is None
                else f"; the nearest other loose end is {abs(other - z):.3g} away, at {place(other)}"
            )
            raise InputError(f"the outline is open: a curve ends at {where}{gap}{_advice(strokes)}")
        if len(found) % 2:
            raise InputError(f"{len(found)} curves meet at {where}, so the inside is ambiguous{_advice(strokes)}")
        if len(found) > 2:
            order = fan(z, [(pieces[index].curve, end) for index, end in found])
            bends = [sum(abs(angle - math.pi) for _, _, angle in order[first::2]) for first in (0, 1)]
            found = [found[i] for i, _, _ in (order if bends[0] <= bends[1] else order[1:] + order[:1])]
        for a, b in zip(found[::2], found[1::2], strict=True):
            pairs[a], pairs[b] = b, a
    return pairs


def _loops(points: list[complex], pieces: list[Piece], strokes: list[Stroke]) -> list[list[Curve]]:
    """Simple closed loops: a walk that returns to one of its vertices closes a loop there."""
    pairs = _pairs(points, pieces, strokes)
    loops = [[piece.curve] for piece in pieces if piece.start < 0]
    seen: set[int] = set()
    for first in range(len(pieces)):
        index, end = first, 0
        path: list[Curve] = []
        visits: dict[int, int] = {}
        while index not in seen and pieces[index].start >= 0:
            seen.add(index)
            piece = pieces[index]
            start, stop = (piece.end, piece.start) if end else (piece.start, piece.end)
            visits[start] = len(path)
            curve = piece.curve.part(1, 0) if end else piece.curve
            path += [curve] if curve.closed else _moved(curve, points[start], points[stop])
            if stop in visits:
                cut = visits[stop]
                loops.append(path[cut:])
                path, visits = path[:cut], {vertex: at for vertex, at in visits.items() if at < cut}
            index, end = pairs[index, 1 - end]
    return loops


def _primitive(loop: list[Curve]) -> Shape:
    first = loop[0]
    if len(loop) == 1 and isinstance(first, Arc) and first.circular:
        return Circle(first.centre.real, first.centre.imag, abs(first.u))
    if all(curve.straight for curve in loop):
        return Polygon(*((curve.start.real, curve.start.imag) for curve in loop))
    return Outline(tuple(loop))


def depths(loops: list[list[Curve]]) -> list[int]:
    """For each loop, how many of the others are about it."""
    probes = np.array([max(loop, key=lambda curve: curve.length).at(PROBE) for loop in loops])
    found = np.zeros(len(loops), dtype=int)
    for index, loop in enumerate(loops):
        inside = Interior((a, a.start, b.start) for a, b in zip(loop, loop[1:] + loop[:1], strict=True))(probes)
        inside[index] = False
        found += inside
    return list(found.tolist())


def _nested(loops: list[list[Curve]], notes: list[str]) -> Shape:
    if not loops:
        raise InputError("its curves enclose no area")
    if len(loops) > MAX_DEPTH - 50:
        raise InputError(f"it has {len(loops):,} loops, more than the limit of {MAX_DEPTH - 50:,}")
    order = sorted(zip(depths(loops), loops, strict=True), key=lambda item: item[0])
    shape = _primitive(order[0][1])
    for depth, loop in order[1:]:
        shape = shape - _primitive(loop) if depth % 2 else shape | _primitive(loop)
    if len(loops) > 1:
        holes = sum(depth % 2 for depth, _ in order)
        notes.append(f"read as {counted(len(loops) - holes, 'piece')} with {counted(holes, 'hole')}")
    return shape
