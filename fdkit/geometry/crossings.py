"""Where two curves cross or touch. Curves that come within ``tol`` of each other touch, in one point."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry.curves import Arc, Box, Curve, Line, cross, dot


def close_pairs(curves: list[Curve], tol: float) -> Iterator[tuple[int, int]]:
    """Index pairs i < j of curves that may meet: their boxes do, and neither is a line with the other on one side."""
    boxes = [curve.bounds for curve in curves]
    if len(curves) <= 40:
        for i, (x0, y0, x1, y1) in enumerate(boxes):
            x0, y0, x1, y1 = x0 - tol, y0 - tol, x1 + tol, y1 + tol
            for j in range(i + 1, len(boxes)):
                other = boxes[j]
                if other[0] <= x1 and other[2] >= x0 and other[1] <= y1 and other[3] >= y0:
                    yield i, j
        return
    table = np.array(boxes)
    order = np.argsort(table[:, 0])
    left, bottom, right, top = table[order].T
    starts, ends = np.array([(curve.start, curve.end) for curve in curves])[order].T
    straight = np.array([curve.straight for curve in curves])[order]
    unit = (ends - starts) / np.where(straight, np.abs(ends - starts), 1)
    stops = np.searchsorted(left, right + tol, side="right")
    for a, b in spans(np.arange(len(curves)) + 1, stops):
        keep = (bottom[b] <= top[a] + tol) & (top[b] >= bottom[a] - tol)
        a, b = a[keep], b[keep]
        for _ in range(2):
            first, last = cross(unit[a], starts[b] - starts[a]), cross(unit[a], ends[b] - starts[a])
            apart = (np.minimum(first, last) > tol) | (np.maximum(first, last) < -tol)
            keep = ~(apart & straight[a] & straight[b])
            a, b = b[keep], a[keep]
        yield from zip(np.minimum(order[a], order[b]).tolist(), np.maximum(order[a], order[b]).tolist(), strict=True)


def spans(starts: Any, stops: Any, block: int = 200_000) -> Iterator[tuple[Any, Any]]:
    """All (i, j) with starts[i] <= j < stops[i], as index arrays in blocks of moderate size."""
    counts = np.maximum(stops - starts, 0)
    total = np.cumsum(counts)
    first = 0
    while first < counts.size:
        before = total[first] - counts[first]
        last = max(int(np.searchsorted(total, before + block)), first + 1)
        i = np.repeat(np.arange(first, last), counts[first:last])
        yield i, starts[i] + np.arange(i.size) + before - (total[i] - counts[i])
        first = last


def _in_box(z: complex, box: Box, tol: float) -> bool:
    return box[0] - tol <= z.real <= box[2] + tol and box[1] - tol <= z.imag <= box[3] + tol


def passes(curve: Curve, z: complex, tol: float) -> bool:
    """Whether the curve comes within ``tol`` of the point."""
    if not curve.straight and not _in_box(z, curve.bounds, tol):
        return False
    return abs(curve.at(curve.foot(z)) - z) <= tol


def meetings(a: Curve, b: Curve, tol: float) -> tuple[list[complex], list[complex]]:
    """The ends of either curve that lie on the other, and the further points where the two cross or touch."""
    ends = [z for z in (a.start, a.end) if not a.closed and passes(b, z, tol)]
    ends += [z for z in (b.start, b.end) if not b.closed and passes(a, z, tol)]
    if _rank(b) < _rank(a):
        a, b = b, a
    if isinstance(a, Line) and isinstance(b, Line):
        return ends, [] if ends else _two_lines(a, b)
    if isinstance(a, Line) and isinstance(b, Arc):
        points = _line_and_arc(a, b, tol)
    elif isinstance(a, Arc) and isinstance(b, Arc) and same_conic(a, b, tol):
        points = []
    elif isinstance(a, Arc) and isinstance(b, Arc) and b.circular and min(a.sweep, b.sweep) > 0.05:
        points = _two_circles(a, b, tol)
    else:
        points, partings = _any_two(b, a, tol)
        ends += [z for z in partings if passes(a, z, tol) and all(abs(z - w) > 1e-3 * a.length for w in ends)]
    found: list[complex] = []
    for z in points:
        if passes(a, z, tol) and passes(b, z, tol) and not any(_one_contact(a, b, z, w, tol) for w in ends + found):
            found.append(z)
    return ends, found


def _rank(curve: Curve) -> int:
    return 0 if curve.straight else 1 if curve.circular else 2 if isinstance(curve, Arc) else 3


def _one_contact(a: Curve, b: Curve, z: complex, w: complex, tol: float) -> bool:
    """Whether the curves stay together all the way between two of their common points."""
    if abs(z - w) <= 2 * tol:
        return True
    t0, t1 = a.foot(z), a.foot(w)
    if a.closed:
        t1 -= round(t1 - t0)
    return all(passes(b, a.at(t0 + share * (t1 - t0)), 1.5 * tol) for share in (0.47, 0.21, 0.83))


def same_conic(a: Arc, b: Arc, tol: float) -> bool:
    """Whether two arcs are parts of one circle or ellipse."""
    slack = tol / min(1.0, max(a.sweep, b.sweep, 1e-3)) ** 2 + 4e-15 * abs(a.u)
    if abs(a.centre - b.centre) > slack:
        return False
    size_a, size_b = math.hypot(abs(a.u), abs(a.v)), math.hypot(abs(b.u), abs(b.v))
    if abs(size_a - size_b) > 2 * slack or abs(a.u**2 + a.v**2 - b.u**2 - b.v**2) > 4 * slack * size_a:
        return False
    if abs(abs(cross(a.u, a.v)) - abs(cross(b.u, b.v))) > 2 * slack * size_a:
        return False
    return all(abs(offset(a, b.at(t))[0]) <= 2 * tol for t in (0.0, 0.3, 0.6, 1.0))


def _two_lines(a: Line, b: Line) -> list[complex]:
    along_a, along_b, apart = a.end - a.start, b.end - b.start, b.start - a.start
    area = cross(along_a, along_b)
    if area == 0:
        return []
    s, t = cross(apart, along_b) / area, cross(apart, along_a) / area
    if not (0 < s < 1 and 0 < t < 1):
        return []
    z = a.at(s) if abs(along_a) < abs(along_b) else b.at(t)
    x = a.start.real if along_a.real == 0 else b.start.real if along_b.real == 0 else z.real
    y = a.start.imag if along_a.imag == 0 else b.start.imag if along_b.imag == 0 else z.imag
    return [complex(x, y)]


def _line_and_arc(line: Line, arc: Arc, tol: float) -> list[complex]:
    """The arc's height above the line is h + u (cos a - 1) + v sin a: a quadratic in tan(a/2)."""
    unit = (line.end - line.start) / line.length
    h, u, v = cross(unit, arc.start - line.start), cross(unit, arc.u), cross(unit, arc.v)
    swing = math.hypot(u, v)
    lift = v * v / (swing + abs(u))
    top, bottom = (h + lift, h - u - swing) if u > 0 else (h - u + swing, h - lift)
    if top < -tol or bottom > tol:
        return []
    if top <= tol:
        angles = [math.atan2(v, u)]
    elif bottom >= -tol:
        angles = [math.atan2(-v, -u)]
    else:
        root = -(v + math.copysign(math.sqrt(-top * bottom), v))
        angles = [2 * math.atan2(h, root), 2 * math.atan2(root, h - 2 * u)]
    points = [arc.at(angle / arc.sweep) for angle in angles]
    return [z - 1j * unit * cross(unit, z - line.start) for z in points]


def _two_circles(a: Arc, b: Arc, tol: float) -> list[complex]:
    if abs(a.u) > abs(b.u):
        a, b = b, a
    small, large, apart = abs(a.u), abs(b.u), b.centre - a.centre
    distance = abs(apart)
    outer, inner = small + large - distance, distance - (large - small)
    if outer < -tol or inner < -tol or distance == 0:
        return []
    if outer <= tol or inner <= tol:
        return [a.centre + apart / distance * (small if outer <= tol else -small)]
    along = ((distance - large) * (distance + large) + small * small) / (2 * distance)
    across = math.sqrt(outer * inner * (distance + large - small) * (distance + large + small)) / (2 * distance)
    return [a.centre + apart / distance * complex(along, side) for side in (across, -across)]


def offset(curve: Curve, z: Any) -> tuple[Any, Any]:
    """The signed distance from the curve (continued, if a line or conic), to first order, and its gradient."""
    if isinstance(curve, Line):
        unit = (curve.end - curve.start) / curve.length
        return cross(unit, z - curve.start), 1j * unit
    if isinstance(curve, Arc):
        p, q = curve.local(z)
        gradient = 2j * (q * curve.u - (1 + p) * curve.v) / cross(curve.u, curve.v)
        steepness = abs(gradient) + 1e-100
        return (p * (2 + p) + q * q) / steepness, gradient / steepness
    if isinstance(z, complex):
        t = curve.foot(z)
        foot, heading = curve.at(t), curve.heading(t)
        return cross(heading, z - foot) / abs(heading), 1j * heading / abs(heading)
    feet = curve.nearest(z)
    units = curve.velocity(feet)
    units = units / np.abs(units)
    return cross(units, z - curve.point(feet)), 1j * units


def root(f: Callable[[float], float], a: float, b: float) -> float:
    """A sign change of f in [a, b], by regula falsi with the Illinois rule; the better end if there is none."""
    fa, fb = f(a), f(b)
    if fa == 0 or fb == 0 or (fa > 0) == (fb > 0):
        return a if abs(fa) < abs(fb) else b
    for step in range(150):
        c = b - fb * (b - a) / (fb - fa) if step % 6 < 5 else (a + b) / 2
        fc = f(c)
        if fc == 0 or abs(c - b) <= 2e-16:
            return c
        if (fc > 0) == (fb > 0):
            fa /= 2
        else:
            a, fa = b, fb
        b, fb = c, fc
    return b


def _any_two(a: Curve, b: Curve, tol: float) -> tuple[list[complex], list[complex]]:
    """Where a touches or crosses b, and where they part after running together, as the tail of a bump and a wall do.

    The extremes of a's distance from b are the touching points, and between them it has one zero at most.
    """
    t: Array = a.samples()
    if not b.straight:
        others: Points = b._polyline[1]
        x0, y0, x1, y1 = a.bounds
        reach = 2 * np.abs(np.diff(others)).max()
        near = (others.real > x0 - reach) & (others.real < x1 + reach)
        t = np.union1d(t, a.nearest(others[near & (others.imag > y0 - reach) & (others.imag < y1 + reach)]))
    if a.closed:
        t = np.append(t, 1 + t[t > 1e-6][0])
    z = a.point(t)
    gaps, normals = offset(b, z)
    rates = dot(normals, a.velocity(t))
    steps = np.abs(np.diff(z))
    apart = np.abs(gaps) > tol
    crossing, turning = gaps[:-1] * gaps[1:] <= 0, rates[:-1] * rates[1:] <= 0
    within = np.minimum(np.abs(gaps[:-1]), np.abs(gaps[1:])) <= 2 * steps + tol
    if not apart.any():
        return [], []

    def gap(s: float) -> float:
        return float(offset(b, a.at(s))[0])

    def rate(s: float) -> float:
        return float(dot(offset(b, a.at(s))[1], a.heading(s)))

    touches, crossings, partings = [], [], []
    shared = np.zeros(steps.size, dtype=bool)
    for first, last in np.flatnonzero(np.diff(~apart, prepend=False, append=False)).reshape(-1, 2).tolist():
        if steps[first : last - 1].sum() > 0.02 * min(steps.sum(), b.length):
            shared[max(first - 1, 0) : last] = True
            for inner, outer in (first, first - 1), (last - 1, last):
                if 0 <= outer < t.size:
                    partings.append(a.at(root(lambda s: abs(gap(s)) - 0.9 * tol, t.item(inner), t.item(outer))))
    for i in np.flatnonzero((crossing | turning) & within & ~shared).tolist():
        stops = [t.item(i), t.item(i + 1)]
        if turning[i]:
            stops.insert(1, root(rate, *stops))
            touches.append(a.at(stops[1]))
        for low, high in itertools.pairwise(stops):
            if gap(low) * gap(high) <= 0 or min(abs(gap(low)), abs(gap(high))) <= tol:
                crossings.append(a.at(root(gap, low, high)))
    points = touches + crossings
    if isinstance(b, Line):
        points, partings = ([b.at(b.foot(w)) for w in group if passes(b, w, tol)] for group in (points, partings))
    return points, partings
