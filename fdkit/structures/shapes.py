"""The ω of a shape: positive inside, zero on the outline with unit inward slope, negative outside."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fdkit._types import Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.geometry import Arc, Curve, Implicit, Outline, Partition, Shape, Transformed, partition
from fdkit.geometry.curves import cross, dot
from fdkit.geometry.tree import Leaf, fold, leaves
from fdkit.structures.functions import Smooth, smooth
from fdkit.structures.jets import Jet
from fdkit.structures.loops import area, face_loops
from fdkit.structures.sfunctions import Algebraic, System, check_length, normalised


def omega(shape: Shape, system: System | None = None, *, length: float | None = None) -> Smooth:
    """Join the normalised functions of the shape's lines and curves by the S-functions of ``system``.

    The S-functions see distances in units of ``length`` (the shape's size unless given), so corners are rounded
    within about ``system.rounding * length``.
    """
    if not isinstance(shape, Shape):
        raise InputError(f"omega needs a shape, not {shape!r:.60}")
    outline = _outline(shape)
    if length is None:
        length = outline.size if outline else 1.0
    check_length("length", length)
    builder = _Builder(system or Algebraic(), length)
    if outline and not _has_plain_formula(shape):
        return builder.of_outline(outline) * length
    return builder.joined(fold(shape, builder.of_leaf, builder.collect)) * length


def _outline(shape: Shape) -> Partition | None:
    """None for an unbounded shape."""
    try:
        return partition([shape])
    except InputError:
        if any(isinstance(leaf.shape, Implicit) for leaf in leaves(shape)):
            return None
        raise


def _has_plain_formula(shape: Shape) -> bool:
    """Whether the shape's own Boolean formula will do.

    It will not where two operands share a stretch of outline: their join would vanish along a seam, or have the
    wrong slope. Nor will it if an operand has no formula.
    """
    found = list(leaves(shape))
    if any(isinstance(leaf.shape, Implicit) and not _is_level(leaf.shape) for leaf in found):
        return False
    placed = [Transformed(*leaf) for leaf in found]
    bounded = [part for part in placed if not isinstance(part.shape, Implicit)]
    pieces = partition([shape, *bounded], cuts=[part for part in placed if isinstance(part.shape, Implicit)])
    return bool(np.max(sum(pieces.on(part) * 1 for part in placed)) <= 1)


def _is_level(shape: Implicit) -> bool:
    """Whether an implicit shape is given by an expression with exact derivatives, not by a condition or a callable."""
    return isinstance(shape.function, Expression) and not shape.function.switches()


class _Builder:
    """Builds functions in units of ``length``. Long chains are joined as balanced trees."""

    def __init__(self, system: System, length: float) -> None:
        self.system, self.length = system, length

    def every(self, parts: Sequence[Smooth]) -> Smooth:
        half = len(parts) // 2
        return self.system.conjunction(self.every(parts[:half]), self.every(parts[half:])) if half else parts[0]

    def some(self, parts: Sequence[Smooth]) -> Smooth:
        return -self.every([-part for part in parts])

    def collect(self, symbol: str, a: _Chain, b: _Chain) -> _Chain:
        union, last = symbol == "|", self.joined(b)
        return union, [*(a[1] if a[0] == union else [self.joined(a)]), -last if symbol == "-" else last]

    def joined(self, chain: _Chain) -> Smooth:
        return self.some(chain[1]) if chain[0] else self.every(chain[1])

    def of_leaf(self, leaf: Leaf) -> _Chain:
        if isinstance(leaf.shape, Implicit):
            if not _is_level(leaf.shape):
                raise InputError(f"omega: {leaf.shape!r:.80} is unbounded and has no smooth expression")
            return False, [normalised(_placed(leaf), self.length) / self.length]
        return False, [self.of_outline(partition([Transformed(*leaf)]))]

    def of_outline(self, pieces: Partition) -> Smooth:
        """From the true boundary alone: each part of the shape is the inside of one loop, less its holes."""
        faces = []
        for loops in face_loops(pieces):
            outer = [self.of_loop([span.curve for span in loop]) for loop in loops if area(loop) > 0]
            holes = [[span.curve.part(1, 0) for span in reversed(loop)] for loop in loops if area(loop) <= 0]
            faces.append(self.every(outer + [-self.of_loop(hole) for hole in holes]))
        return self.some(faces)

    def of_loop(self, curves: list[Curve]) -> Smooth:
        """The inside of a counter-clockwise loop."""
        if all(curve.straight for curve in curves):
            return self._of_polygon(curves)
        if all(curve.straight or isinstance(curve, Arc) for curve in curves):
            carriers = [self._carrier(curve) for curve in curves]
            if len(curves) == 1 or _is_their_intersection(curves, carriers):
                return self.every(carriers)
        return self._of_distances(curves)

    def _carrier(self, curve: Curve) -> Smooth:
        """The whole line, circle or ellipse that holds a curve: positive on the curve's left."""
        if not isinstance(curve, Arc):
            normal = 1j * (curve.end - curve.start) / (curve.length * self.length)
            return _linear(curve.start, normal)
        spread = cross(curve.u, curve.v)
        p, q = _linear(curve.start, -1j * curve.v / spread), _linear(curve.start, 1j * curve.u / spread)
        level = (p * (p + 2.0) + q * q) * -math.copysign(1, spread)
        if curve.circular:
            return level * (abs(curve.u) / 2 / self.length)
        return normalised(level, min(abs(curve.u), abs(curve.v))) / self.length

    def _of_polygon(self, sides: list[Curve]) -> Smooth:
        """Each side's half-plane appears once (Dobkin, Guibas, Hershberger and Snoeyink's formula)."""
        turning = [i for i in range(len(sides)) if abs(_turn(sides[i - 1], sides[i])) > 1e-12]
        sides = [sides[i] for i in turning]
        corners = np.array([side.start for side in sides])
        along = dot(np.exp(0.3j), corners)
        first, last = sorted((int(along.argmin()), int(along.argmax())))
        return self.every([self._of_chain(sides[first:last]), self._of_chain(sides[last:] + sides[:first])])

    def _of_chain(self, sides: list[Curve]) -> Smooth:
        """What lies left of a chain with both ends extended. It is split at a corner of its convex hull."""
        if len(sides) == 1:
            return self._carrier(sides[0])
        back, ahead = -_heading(sides[0]), _heading(sides[-1])
        outward = -(back + ahead) if abs(back + ahead) > 1e-9 else 1j * ahead
        corners = np.array([side.start for side in sides[1:]])
        heights = dot(outward, corners - corners[0])
        if abs(back + ahead) <= 1e-9 and -heights.min() > heights.max():
            heights = -heights
        split = 1 + int(heights.argmax())
        halves = [self._of_chain(sides[:split]), self._of_chain(sides[split:])]
        return self.every(halves) if _turn(sides[split - 1], sides[split]) > 0 else self.some(halves)

    def _of_distances(self, curves: list[Curve]) -> Smooth:
        """For a loop with no formula: the sharp conjunction of the distances to its curves, with the inside's sign."""
        inside: Callable[[Points], np.ndarray] = partial(partition([Outline(tuple(curves))]).inside, 0)
        distances = [Smooth(partial(_distance, curve, inside)) / self.length for curve in curves]
        nearness = _Builder(Algebraic(math.inf, 2), self.length).every(distances)
        return Smooth(lambda z, order: nearness.jet(z, order) * np.where(inside(z), 1.0, -1.0))


_Chain = tuple[bool, list[Smooth]]  # operands, and whether they form a union rather than an intersection


def _linear(origin: complex, slope: complex) -> Smooth:
    return Smooth(lambda z, order: Jet.linear(dot(slope, z - origin), slope, order))


def _heading(side: Curve) -> complex:
    return (side.end - side.start) / side.length


def _turn(before: Curve, after: Curve) -> float:
    return float(cross(_heading(before), _heading(after)))


def _placed(leaf: Leaf) -> Smooth:
    """An implicit shape's expression after its transforms, by the chain rule on Taylor series."""
    assert isinstance(leaf.shape, Implicit) and isinstance(leaf.shape.function, Expression)
    level = smooth(leaf.shape.function)
    slope = (1 / leaf.factor).conjugate()

    def jet(z: Points, order: int) -> Jet:
        steps = (Jet.linear(np.zeros(()), direction, order) for direction in (slope, 1j * slope))
        return level.jet((z - leaf.shift) / leaf.factor, order).substitute(*steps)

    return Smooth(jet)


def _is_their_intersection(curves: list[Curve], carriers: list[Smooth]) -> bool:
    """Whether a convex loop lies strictly within the carrier of each of its other curves."""
    if any(isinstance(curve, Arc) and cross(curve.u, curve.v) < 0 for curve in curves):
        return False
    points = np.array([curve.point(np.linspace(1e-3, 1 - 1e-3, 65)) for curve in curves])
    return all(
        (np.delete(carrier(points.real, points.imag), i, axis=0) > 1e-12).all() for i, carrier in enumerate(carriers)
    )


def _distance(curve: Curve, inside: Callable[[Points], np.ndarray], z: Points, order: int) -> Jet:
    """The distance from a curve, which to second order is that from its osculating circle, or from its end."""
    if order > 2:
        raise InputError("omega: this outline has no formula, so only two derivatives of its ω are known")
    t = curve.nearest(z)
    velocity, offset = curve.velocity(t), z - curve.point(t)
    gap, left = np.abs(offset), 1j * velocity / np.abs(velocity)
    past = ~np.bool_(curve.closed) & ((t <= 0) | (t >= 1)) & (np.abs(cross(left, offset)) > 1e-9 * curve.length)
    side = np.where(gap > 1e-9 * curve.length, np.sign(dot(left, offset)), np.where(inside(z), 1.0, -1.0))
    normal = np.where(past, offset / np.where(past, gap, 1), side * left)
    curvature = side * cross(velocity, curve.acceleration(t)) / np.abs(velocity) ** 3
    bend = np.where(past, 1 / np.where(past, gap, 1), -curvature / np.maximum(1 - curvature * gap, 1e-12))
    across = Jet.linear(np.zeros(()), 1j * normal, order)
    return Jet.linear(np.where(past, gap, np.abs(dot(left, offset))), normal, order) + across * across * (bend / 2)
