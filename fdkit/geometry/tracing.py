"""The outline of an implicit shape within a window, as exact lines and arcs where it is such, else as series."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fdkit._types import Array, Mask, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.expressions.tree import walk
from fdkit.geometry.curves import TURN, Arc, Box, Curve, Line, cross, dot, extent, place
from fdkit.geometry.levels import enclose, evaluate
from fdkit.geometry.marching import Branch, Marcher, TraceError
from fdkit.geometry.seeds import Spread, brackets, narrowed, sign_changes
from fdkit.geometry.series import Panels, Series, by_arc_length, fit, simplest
from fdkit.geometry.shapes import Implicit
from fdkit.geometry.tree import Leaf

_TAME = {"num", "var", "+", "-", "*", "neg", "sin", "cos"}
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
        where = place(leaf.factor * error.place + leaf.shift)
        raise InputError(
            f"the outline of {leaf.shape!r:.200} cannot be followed near {where}"
            ": it is too intricate there, or the function's values are too noisy"
        ) from None
    return list(curves) if (leaf.factor, leaf.shift) == (1, 0) else [c.mapped(leaf.factor, leaf.shift) for c in curves]


def _outline(shape: Implicit, box: Box) -> list[Curve]:
    tol = max(2e-14 * extent(box), 4e-16 * max(map(abs, box)))
    if isinstance(shape.function, Expression):
        shortcut = _graph(shape, shape.function, box, tol) or ellipse_of(shape.function)
        if shortcut is not None:
            return [shortcut]
    for factor in (1, 20):
        try:
            return _followed(shape, box, tol * factor, strict=True)
        except TraceError:
            continue
    return _followed(shape, box, tol * 200, strict=False)


_remembered = lru_cache(maxsize=128)(_outline)


def _graph(shape: Implicit, f: Expression, box: Box, tol: float) -> Curve | None:
    """The outline of f = c y + g(x), or of f = c x + g(y), if g is smooth and of moderate size."""
    slopes = f.derivative("x").constant, f.derivative("y").constant
    if f.switches() or not any(slopes):
        return None
    axis = int(abs(slopes[1] or 0) >= abs(slopes[0] or 0))  # the coordinate that is solved for
    slope = slopes[axis] or math.nan

    def point(s: Array) -> Points:
        return np.asarray(s - 1j * (f(x=s, y=0.0) / slope) if axis else 1j * s - f(x=0.0, y=s) / slope, dtype=complex)

    ends = np.array(box[1 - axis :: 2])
    first, last = ends.tolist()
    forwards = (slope > 0) == bool(axis)
    if None not in slopes:
        return Line(*point(ends if forwards else ends[::-1]).tolist())
    checks = np.linspace(first, last, 513)
    if not _is_tame(f):
        near = brackets(shape.level, _spread(shape), box, 64)[1]
        checks = np.union1d(np.linspace(first, last, 2049), np.clip(near.real if axis else near.imag, *ends))
    with np.errstate(all="ignore"):
        z, breaks = point(checks), ends
        reach = float(np.abs(z - z[0]).max())
        tol = max(tol, 1e-15 * reach)
        while reach < 100 * extent(box) and breaks.size < 40 and (curve := fit(point, breaks, tol, finest=1e-6)):
            misses = np.abs(curve.panels.values(checks, 0) + curve.panels.origin - z)
            if misses.max() <= 100 * tol:
                return (
                    None if curve.panels.kinks().size else simplest(curve if forwards else curve.part(1, 0), 20 * tol)
                )
            worst, width = checks[misses.argmax()], np.ptp(ends) / 4**breaks.size * 4
            more = np.union1d(breaks, np.clip([worst - width, worst + width], *ends))
            breaks = more if more.size > breaks.size else np.linspace(first, last, 40)
    return None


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


def _spread(shape: Implicit) -> Spread | None:
    def width(low: Points, high: Points) -> Array:
        least, most = value_bounds(shape, low, high)
        return np.where((least < 0) & (most > 0), most - least, 0.0)

    return width if isinstance(shape.function, Expression) and not _is_tame(shape.function) else None


def _is_tame(f: Expression) -> bool:
    """Whether the expression is made of operations that cannot make a narrow spike."""
    return all(
        node[0] in _TAME or (node[0] in ("/", "**") and node[2][0] == "num" and node[2][1] > 0) for node in walk(f.tree)
    )


def _followed(shape: Implicit, box: Box, tol: float, strict: bool) -> list[Curve]:
    """March from seeds until none is left. Each corner gives new seeds, for the other branches that end in it."""
    marcher, size = Marcher(shape.level, box, tol), extent(box)
    corner = max(_CORNER * size, 1e3 * tol)

    def seeded(outside: Points, inside: Points, below: Array, above: Array) -> tuple[Points, Array]:
        z = narrowed(shape.level, outside, inside, (below, above), tol)
        within = (z.real > box[0]) & (z.real < box[2]) & (z.imag > box[1]) & (z.imag < box[3])
        return z[within], np.abs(outside - inside)[within]

    seeds, scales = first = seeded(*brackets(shape.level, _spread(shape), box, 64))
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
        details = [detail for other in branches for detail in _forks(branch.curve, other.curve, tol)]
        if details:  # an earlier branch stepped over the narrow bump that this one began on
            marcher.details += details
            (seeds, scales), branches, corners = first, [], []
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
    nodes = walk(shape.function.tree) if isinstance(shape.function, Expression) else ()
    switches = [Expression(node[1]) for node in nodes if node[0] == "abs"]
    pieces = [piece for branch in branches for piece in _smooth_pieces(branch, switches, 5 * tol)]
    return [_squared(simplest(curve, 50 * tol), 50 * tol) for curve in _met(pieces, corner, strict)]


def _forks(new: Series, old: Series, tol: float) -> list[tuple[complex, float]]:
    """Where one curve leaves the other after a common stretch, and the spacing of its samples there."""
    z = new._polyline[1]
    steps = np.abs(np.diff(z))
    a, b = z, old._polyline[1]
    if (
        max(
            a.real.min() - b.real.max(),
            b.real.min() - a.real.max(),
            a.imag.min() - b.imag.max(),
            b.imag.min() - a.imag.max(),
        )
        > 1e3 * tol
    ):
        return []
    common = old.may_reach(z, 30 * tol)
    common[common] = np.abs(old.point(old.nearest(z[common])) - z[common]) < 30 * tol
    if steps[common[1:] & common[:-1]].sum() < 0.02 * min(new.s1, old.s1):
        return []
    return [(complex(z[k]), 6 * float(steps[k])) for k in np.flatnonzero(common[1:] != common[:-1])]


def _unvisited(seeds: Points, branches: list[Branch], corners: list[complex], corner: float, tol: float) -> Mask:
    fresh = np.ones(seeds.size, dtype=bool)
    for z in corners:
        fresh &= np.abs(seeds - z) > corner
    for branch in branches:
        curve = branch.curve
        close = np.flatnonzero(fresh & curve.may_reach(seeds, 1e3 * tol))
        fresh[close] = np.abs(curve.point(curve.nearest(seeds[close])) - seeds[close]) > 1e3 * tol
    return fresh


def _switched(switch: Expression, point: Callable[[Array], Points], s: Array, tol: float) -> list[float]:
    """The lengths along a curve at which the switch changes sign."""

    def level(s: Points) -> Array:
        return evaluate(switch, point(s.real.ravel()).reshape(s.shape))

    outside, inside, below, above = sign_changes(s + 0j, level(s + 0j))
    return list(narrowed(level, outside, inside, (below, above), tol).real.tolist()) if 0 < outside.size < 50 else []


def _smooth_pieces(branch: Branch, switches: list[Expression], tol: float) -> list[Branch]:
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
    known = [s for switch in switches for s in _switched(switch, point, whole.samples() * length, tol)]
    for s in (
        known + whole.panels.kinks().tolist() + (breaks[:-1] + widths / 2)[fine][np.argsort(widths[fine])].tolist()
    ):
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
        if strict and 2 * sum(end for _, end in group) != len(group):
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
