"""A box about a shape that only its implicit parts bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.geometry.boxes import NOTHING, PLANE, EmptyShapeError, box_operation, grown, is_empty
from fdkit.geometry.curves import Box, box_of, cross, extent, hull
from fdkit.geometry.seeds import brackets
from fdkit.geometry.shapes import Combination, Implicit, Rectangle, Shape, Transformed
from fdkit.geometry.tracing import ellipse_of, local_box, value_bounds
from fdkit.geometry.tree import Leaf, fold, fold_smooth

Measure = Callable[[Shape, Box], Box]  # the exact bounds of a shape that lies in a box
FARTHEST = 1e13
_FINEST = 1e-13


def implicit_box(shape: Shape, clipped_bounds: Measure) -> Box:
    """A box about the shape, or an InputError if it is unbounded.

    Each part is sought on its own and in its own coordinates, so that a small one is not lost beside a large one.
    """
    box = _box(shape, clipped_bounds)
    if math.isinf(extent(box)):
        raise InputError(f"the shape is unbounded: {shape!r:.200} reaches to infinity; intersect it with a bounded one")
    return box


def _box(shape: Shape, measure: Measure) -> Box:
    """PLANE for an unbounded shape. The answer is kept with the shape."""
    if "_box" not in shape.__dict__:
        box = _box_of_parts(shape, measure)
        if math.isinf(extent(box)) and not is_empty(box) and not isinstance(shape, Transformed):
            box = _framed(shape, measure)
        shape.__dict__["_box"] = box
    found: Box = shape.__dict__["_box"]
    return found


def _box_of_parts(shape: Shape, measure: Measure) -> Box:
    if isinstance(shape, Transformed):
        x0, y0, x1, y1 = box = _box(shape.shape, measure)
        if is_empty(box) or math.isinf(extent(box)):
            return box
        return box_of([shape.factor * complex(x, y) + shape.shift for x in (x0, x1) for y in (y0, y1)])
    if isinstance(shape, Combination):
        first, steps = shape.chain()
        box = _box(first, measure)
        for kind, operand in steps:
            box = box if kind.symbol == "-" else box_operation(kind.symbol, box, _box(operand, measure))
        return box
    if not isinstance(shape, Implicit):
        return _primitive_box(Leaf(shape, 1, 0))
    return fold_smooth(shape, _ellipse_box, box_operation)  # type: ignore[no-any-return]


def _primitive_box(leaf: Leaf) -> Box:
    return hull([curve.bounds for curve in leaf.curves()])


def _ellipse_box(leaf: Leaf) -> Box:
    assert isinstance(leaf.shape, Implicit)
    arc = ellipse_of(leaf.shape.function) if isinstance(leaf.shape.function, Expression) else None
    return PLANE if arc is None or cross(arc.u, arc.v) < 0 else arc.bounds


def _framed(shape: Shape, measure: Measure) -> Box:
    """Widen a frame about a first guess until the shape no longer touches it."""
    box = _search(shape)
    for margin in (0.6, 2, 4, 30, 1000):
        if box in (PLANE, NOTHING):
            return box
        frame = grown(box, margin)
        try:
            box = measure(shape & Rectangle(*frame), frame)
        except EmptyShapeError:  # nothing but a line at this scale, as an endless strip is
            return PLANE if extent(frame) > 1e9 else NOTHING
        if min(abs(a - b) for a, b in zip(box, frame, strict=True)) > 1e-9 * extent(frame):
            return box
    return PLANE


def _stretched(w: Points) -> Points:
    """Coordinates in which every scale from 1e-13 to 1e13 gets the same room."""
    return _FINEST * (np.sinh(w.real) + 1j * np.sinh(w.imag))


def _search(shape: Shape) -> Box:
    """A first guess at the box, from points on the shape's outline at any scale.

    Primitives stand in as their boxes where they add to the shape, and are ignored where they take from it.
    """

    def bounds(low: Points, high: Points, at_points: bool) -> tuple[Array, Array]:
        def of_leaf(leaf: Leaf) -> tuple[Any, Any]:
            if not isinstance(leaf.shape, Implicit):
                x0, y0, x1, y1 = _primitive_box(leaf)
                depth = np.minimum.reduce([high.real - x0, x1 - low.real, high.imag - y0, y1 - low.imag])
                return -1e150, depth
            if at_points:
                return (leaf.shape.level((low - leaf.shift) / leaf.factor),) * 2
            return value_bounds(leaf.shape, *local_box(leaf, low, high))

        def combine(symbol: str, a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
            choose = np.maximum if symbol == "|" else np.minimum
            b = (-b[1], -b[0]) if symbol == "-" else b
            return choose(a[0], b[0]), choose(a[1], b[1])

        found: tuple[Array, Array] = fold(shape, of_leaf, combine)
        return found

    def level(w: Points) -> Array:
        z = _stretched(w)
        return bounds(z, z, at_points=True)[1]

    def spread(low: Points, high: Points) -> Array:
        most, middle = bounds(_stretched(low), _stretched(high), at_points=False)[1], level((low + high) / 2)
        return np.where((most > 0) & (middle < 0), most - middle, 0.0)

    ring: Points = np.asarray(FARTHEST * np.exp(2j * np.pi * np.arange(720) / 720), dtype=complex)
    if (bounds(ring, ring, at_points=True)[1] > 0).any():
        return PLANE
    limit = math.asinh(FARTHEST / _FINEST)
    for zooms in (600, 12_000):
        outside, inside, _, _ = brackets(level, spread, (-limit, -limit, limit, limit), 160, zooms)
        if inside.size:
            break
    else:
        return NOTHING
    for _ in range(12):
        middle = (inside + outside) / 2
        held = level(middle) >= 0
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    box = box_of(_stretched(np.concatenate([inside, outside])).tolist())
    return PLANE if max(map(abs, box)) > FARTHEST / 10 else box
