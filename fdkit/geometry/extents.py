"""A box about a shape that only its implicit parts bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit._types import Array, Mask, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.geometry.curves import Box, box_of, cross
from fdkit.geometry.seeds import brackets
from fdkit.geometry.shapes import Implicit, Shape
from fdkit.geometry.tracing import ellipse_of, local_box, value_bounds
from fdkit.geometry.tree import Leaf, fold_smooth

FARTHEST = 1e13
_FINEST = 1e-13


def unbounded(shape: Shape) -> InputError:
    return InputError(f"the shape is unbounded: {shape!r:.200} reaches to infinity; intersect it with a bounded shape")


def known_box(leaf: Leaf) -> Box:
    """The box of an implicit leaf if it is an ellipse, else the whole plane."""
    assert isinstance(leaf.shape, Implicit)
    arc = ellipse_of(leaf.shape.function) if isinstance(leaf.shape.function, Expression) else None
    if arc is None or cross(arc.u, arc.v) < 0:
        return -math.inf, -math.inf, math.inf, math.inf
    return arc.mapped(leaf.factor, leaf.shift).bounds


def _stretched(w: Points) -> Points:
    """Coordinates in which every scale from 1e-13 to 1e13 gets the same room."""
    return _FINEST * (np.sinh(w.real) + 1j * np.sinh(w.imag))


def search_box(shape: Shape, box_about: Callable[[Leaf], Box]) -> Box | None:
    """A first guess at the box, from points on the shape's outline at any scale; None if none is found.

    Primitives stand in as their boxes where they add to the shape, and are ignored where they take from it.
    """

    def bounds(low: Points, high: Points, at_points: bool) -> tuple[Array, Array]:
        def of_leaf(leaf: Leaf) -> tuple[Any, Any]:
            if not isinstance(leaf.shape, Implicit):
                x0, y0, x1, y1 = box_about(leaf)
                depth = np.minimum.reduce([high.real - x0, x1 - low.real, high.imag - y0, y1 - low.imag])
                return -1e150, depth
            if at_points:
                return (leaf.shape.level((low - leaf.shift) / leaf.factor),) * 2
            return value_bounds(leaf.shape, *local_box(leaf, low, high))

        def combine(symbol: str, a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
            choose = np.maximum if symbol == "|" else np.minimum
            b = (-b[1], -b[0]) if symbol == "-" else b
            return choose(a[0], b[0]), choose(a[1], b[1])

        found: tuple[Array, Array] = fold_smooth(shape, of_leaf, combine)
        return found

    def level(w: Points) -> Array:
        z = _stretched(w)
        return bounds(z, z, at_points=True)[1]

    def may_vanish(low: Points, high: Points) -> Mask:
        return (bounds(_stretched(low), _stretched(high), at_points=False)[1] > 0) & (level((low + high) / 2) < 0)

    ring = FARTHEST * np.exp(2j * np.pi * np.arange(720) / 720)
    if (bounds(ring, ring, at_points=True)[1] > 0).any():
        raise unbounded(shape)
    limit = math.asinh(FARTHEST / _FINEST)
    outside, inside, _, _ = brackets(level, may_vanish, (-limit, -limit, limit, limit), 160)
    if not inside.size:
        return None
    for _ in range(12):
        middle = (inside + outside) / 2
        held = level(middle) >= 0
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    box = box_of(_stretched(np.concatenate([inside, outside])).tolist())
    if max(map(abs, box)) > FARTHEST / 10:
        raise unbounded(shape)
    return box
