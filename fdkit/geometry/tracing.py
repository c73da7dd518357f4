"""The outline of an implicit shape within a window, as exact lines and arcs where it is such, else as series."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fdkit._types import Array, Mask, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.geometry.curves import TURN, Arc, Box, Curve, Line, cross, dot, extent, place
from fdkit.geometry.levels import enclose
from fdkit.geometry.marching import Branch, Marcher, TraceError
from fdkit.geometry.seeds import MayVanish, brackets, narrowed
from fdkit.geometry.series import Panels, Series, by_arc_length, fit, simplest
from fdkit.geometry.shapes import Implicit
from fdkit.geometry.tree import Leaf

_CORNER = 1e-6  # ends of branches this close, relative to the window, meet in one corner


def local_box(leaf: Leaf, low: Points, high: Points) -> tuple[Points, Points]:
    """Boxes in the leaf's own coordinates that hold the given ones."""
    centre, half, back = ((low + high) / 2 - leaf.shift) / leaf.factor, (high - low) / 2, 1 / leaf.factor
    cos, sin = abs(back.real), abs(back.imag)
    half = cos * half.real + sin * half.imag + 1j * (sin * half.real + cos * half.imag)
    return centre - half, centre + half


def value_bounds(shape: Implicit, low: Points, high: Points) -> tuple[Array, Array]:
    """Bounds on the function over boxes; NaN where none are known."""
    if not isinstance(shape.function, Expression):
        return np.full(low.shape, np.nan), np.full(low.shape, np.nan)
    with np.errstate(all="ignore"):
        return enclose(shape.function.tree, (low.real, high.real), (low.imag, high.imag))


def trace(leaf: Leaf, window: Box) -> list[Curve]:
    """The outline, with the shape on its left. Curves that are not closed end outside the window or in corners."""
    assert isinstance(leaf.shape, Implicit)
    low, high = local_box(leaf, np.array(complex(*window[:2])), np.array(complex(*window[2:])))
    box = float(low.real), float(low.imag), float(high.real), float(high.imag)
    function = leaf.shape.function
    try:
        curves = (_remembered if isinstance(function, Expression) else _outline)(leaf.shape, box)
    except TraceError as error:
        raise InputError(
            f"the outline of {leaf.shape!r:.200} cannot be followed near {place(leaf.factor * error.place + leaf.shift)}"
            ": it is too intricate there, or the function's values are too noisy"
        ) from None
    return list(curves) if (leaf.factor, leaf.shift) == (1, 0) else [c.mapped(leaf.factor, leaf.shift) for c in curves]


def _outline(shape: Implicit, box: Box) -> list[Curve]:
    tol = max(2e-14 * extent(box), 4e-16 * max(map(abs, box)))
    if isinstance(shape.function, Expression):
        for shortcut in _graph(shape.function, box, tol), ellipse_of(shape.function):
            if shortcut is not None:
                return [shortcut]
    for factor in (1, 20):
        try:
            return _followed(shape, box, tol * factor, strict=True)
        except TraceError:
            continue
    return _followed(shape, box, tol * 200, strict=False)


_remembered = lru_cache(maxsize=128)(_outline)


def _graph(f: Expression, box: Box, tol: float) -> Curve | None:
    """The outline of f = c y + g(x), or of f = c x + g(y), if g is smooth and of moderate size."""
    slopes = f.derivative("x").constant, f.derivative("y").constant
    if f.switches() or not any(slopes):
        return None
    axis = int(abs(slopes[1] or 0) >= abs(slopes[0] or 0))  # the coordinate that is solved for
    slope = slopes[axis] or math.nan

    def point(s: Array) -> Points:
        return s - 1j * (f(x=s, y=0.0) / slope) if axis else 1j * s - f(x=0.0, y=s) / slope

    ends = np.array(box[1 - axis :: 2])
    forwards = (slope > 0) == bool(axis)
    if None not in slopes:
        return Line(*point(ends if forwards else ends[::-1]).tolist())
    with np.errstate(all="ignore"):
        dense = np.linspace(*ends, 2049)
        z = point(dense)
        reach = float(np.abs(z - z[0]).max())
        if not reach < 100 * extent(box):
            return None
        tol = max(tol, 1e-15 * reach)
        curve = fit(point, ends, tol, finest=1e-4)
    if curve is None or np.abs(curve.panels.values(dense, 0) + curve.panels.origin - z).max() > 100 * tol:
        return None
    return simplest(curve if forwards else curve.part(1, 0), 20 * tol)


@lru_cache(maxsize=256)
def ellipse_of(f: Expression) -> Arc | None:
    """The outline of a quadratic, if it is an ellipse."""
    fx, fy = f.derivative("x"), f.derivative("y")
    a, b, c = fx.derivative("x").constant, fx.derivative("y").constant, fy.derivative("y").constant
    if a is None or b is None or c is None or f.switches() or not a * c - b * b > 1e-9 * b * b:
        return None
    x = y = 0.0
    for _ in range(2):
        p, q = float(fx(x=x, y=y)), float(fy(x=x, y=y))
        x, y = x - (c * p - b * q) / (a * c - b * b), y - (a * q - b * p) / (a * c - b * b)
    peak = float(f(x=x, y=y))
    if not peak * a < 0:
        return None
    u = complex(math.sqrt(-2 * peak / a))
    v = complex(-b / a, 1) * math.sqrt(-2 * peak / (c - b * b / a))
    return Arc(complex(x, y) + u, u, v if peak > 0 else -v, TURN)


def _may_vanish(shape: Implicit) -> MayVanish | None:
    def test(low: Points, high: Points) -> Mask:
        least, most = value_bounds(shape, low, high)
        return (least < 0) & (most > 0)

    return test if isinstance(shape.function, Expression) else None


def _followed(shape: Implicit, box: Box, tol: float, strict: bool) -> list[Curve]:
    """March from seeds until none is left. Each corner gives new seeds, for the other branches that end in it."""
    marcher, size = Marcher(shape.level, box, tol), extent(box)
    corner = max(_CORNER * size, 1e3 * tol)

    def seeded(outside: Points, inside: Points, below: Array, above: Array) -> tuple[Points, Array]:
        z = narrowed(shape.level, outside, inside, (below, above), tol)
        within = (z.real > box[0]) & (z.real < box[2]) & (z.imag > box[1]) & (z.imag < box[3])
        return z[within], np.abs(outside - inside)[within]

    seeds, scales = seeded(*brackets(shape.level, _may_vanish(shape), box, 64))
    branches: list[Branch] = []
    corners: list[complex] = []
    misses = 0
    while seeds.size:
        branch = marcher.branch(complex(seeds[0]), float(scales[0]) / 8)
        seeds, scales = seeds[1:], scales[1:]
        if branch is None:  # a zero without a change of sign: a point or a curve that has no area
            misses += 1
            seeds, scales = (seeds[::2], scales[::2]) if misses > 200 else (seeds, scales)
            continue
        branches.append(branch)
        fresh = _unvisited(seeds, [branch], corners, corner, tol)
        seeds, scales = seeds[fresh], scales[fresh]
        for end in np.flatnonzero(branch.stalls).tolist():
            corners.append(branch.curve.at(end))
            for radius in (1e-3 * size + 9 * corner, 3 * corner):
                back = branch.curve.at(abs(end - min(radius / branch.curve.s1, 0.5))) - corners[-1]
                more, _ = seeded(*marcher.around(corners[-1], radius, back))
                more = more[_unvisited(more, branches, corners, corner, tol)]
                seeds, scales = np.append(seeds, more), np.append(scales, np.full(more.size, radius))
        if len(corners) > 2000:
            raise TraceError(corners[-1])
        fresh = _unvisited(seeds, [], corners[-2:], corner, tol)
        seeds, scales = seeds[fresh], scales[fresh]
    pieces = [piece for branch in branches for piece in _smooth_pieces(branch, 5 * tol)]
    return [_squared(simplest(curve, 50 * tol), 50 * tol) for curve in _met(pieces, corner, strict)]


def _unvisited(seeds: Points, branches: list[Branch], corners: list[complex], corner: float, tol: float) -> Mask:
    fresh = np.ones(seeds.size, dtype=bool)
    for z in corners:
        fresh &= np.abs(seeds - z) > corner
    for branch in branches:
        curve = branch.curve
        close = np.flatnonzero(fresh & curve.may_reach(seeds, 1e3 * tol))
        fresh[close] = np.abs(curve.point(curve.nearest(seeds[close])) - seeds[close]) > 1e3 * tol
    return fresh


def _smooth_pieces(branch: Branch, tol: float) -> list[Branch]:
    """The branch by arc length, cut at the kinks that were gentle enough to be marched through."""
    point, length = by_arc_length(branch.curve)

    def fitted(start: float, stop: float, periodic: bool = False) -> Series:
        curve = fit(point, np.linspace(start, stop, 5 if periodic else 2), tol, periodic=periodic, finest=1e-15)
        if curve is None:
            raise TraceError(branch.curve.start)
        return curve

    whole = fitted(0, length, branch.curve.closed)
    breaks = whole.panels.breaks
    widths, headings = np.diff(breaks), whole.panels.values(breaks, 1)
    fine = (widths < 4e-5 * length) & (np.abs(np.angle(headings[1:] / headings[:-1])) < 0.02)
    fine |= widths < 1e-9 * length
    kinks = [] if whole.closed else [0.0, length]
    for k in np.flatnonzero(fine)[np.argsort(widths[fine])].tolist():
        s = float(breaks[k] + widths[k] / 2)
        if all(abs(math.remainder(s - other, length)) > 1e-3 * length for other in kinks):
            kinks.append(s)
    if len(kinks) == (0 if whole.closed else 2):
        return [Branch(whole, branch.stalls)]
    stops = sorted([*kinks, min(kinks) + length] if whole.closed else kinks)
    return [
        Branch(fitted(a, b), (a > 0 or branch.stalls[0], b != length or branch.stalls[1])) for a, b in pairwise(stops)
    ]


def _met(pieces: list[Branch], corner: float, strict: bool) -> list[Series]:
    """Bring the ends that belong to one corner together, where their tangents cross."""
    curves = [piece.curve for piece in pieces]
    loose = [(i, end) for i, piece in enumerate(pieces) for end in (0, 1) if piece.stalls[end]]
    while loose:
        first = curves[loose[0][0]].at(loose[0][1])
        group = [(i, end) for i, end in loose if abs(curves[i].at(end) - first) <= 2 * corner]
        loose = [item for item in loose if item not in group]
        if strict and sum(2 * end - 1 for _, end in group):
            raise TraceError(first)
        points = np.array([curves[i].at(end) for i, end in group])
        normals = np.array([1j * curves[i].heading(end) / abs(curves[i].heading(end)) for i, end in group])
        mean = complex(points.mean())
        matrix = np.stack([normals.real, normals.imag], axis=1)
        move = complex(*np.linalg.lstsq(matrix, dot(normals, points - mean), rcond=1e-5)[0])
        spread = float(np.abs(points - mean).max())
        for i, end in group:
            curves[i] = _ending(curves[i], end, mean + move if abs(move) < min(corner, 1e5 * spread) else mean)
    return curves


def _ending(curve: Series, end: int, target: complex) -> Series:
    """The curve continued or shortened to the target; what is then still missing is spread over its end panel."""
    old = curve.panels
    width = float(np.diff(old.breaks)[-end])
    reach = 0.002 * width / (curve.s1 - curve.s0)
    step = min(max(((target - curve.at(end)) / curve.heading(end)).real, -reach), reach)
    curve = curve.part(0, 1 + step) if end else curve.part(step, 1)
    miss = target - curve.at(end)
    terms = old.terms.copy()
    terms[-end, :2] += miss / 2, miss * (end - 0.5)
    return Series(Panels(old.origin, old.breaks, terms), curve.s0, curve.s1)


def _squared(curve: Curve, tol: float) -> Curve:
    """A line that is within ``tol`` of horizontal or vertical, made exactly so."""
    for axis in (1, 1j) if curve.straight else ():
        slant = cross(axis, curve.end - curve.start)
        if abs(slant) <= tol:
            start = curve.start + 1j * axis * slant / 2
            return Line(start, start + axis * dot(axis, curve.end - curve.start))
    return curve
