"""Walks over a shape's tree: its placed leaves, its named edges, and membership in terms of the leaves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fdkit._types import Mask, Points
from fdkit.errors import InputError
from fdkit.geometry.curves import Curve
from fdkit.geometry.shapes import Combination, Implicit, Primitive, Shape, ShapeEdge, Transformed


class Leaf(NamedTuple):
    """A primitive or an implicit shape, placed by z -> factor z + shift."""

    shape: Shape
    factor: complex
    shift: complex

    def curves(self) -> list[Curve]:
        assert isinstance(self.shape, Primitive)
        if self.factor == 1 and self.shift == 0:
            return list(self.shape.curves())
        return [curve.mapped(self.factor, self.shift) for curve in self.shape.curves()]


def fold(
    shape: Shape,
    leaf: Callable[[Leaf], Any],
    combine: Callable[[str, Any, Any], Any],
    factor: complex = 1 + 0j,
    shift: complex = 0j,
) -> Any:
    """Reduce a shape: ``leaf`` gives each leaf's value, ``combine(symbol, a, b)`` that of each operation."""
    while isinstance(shape, Transformed):
        factor, shift, shape = factor * shape.factor, factor * shape.shift + shift, shape.shape
    if not isinstance(shape, Combination):
        return leaf(Leaf(shape, factor, shift))
    first, steps = shape.chain()
    value = fold(first, leaf, combine, factor, shift)
    for kind, operand in steps:
        value = combine(kind.symbol, value, fold(operand, leaf, combine, factor, shift))
    return value


def fold_smooth(shape: Shape, leaf: Callable[[Leaf], Any], combine: Callable[[str, Any, Any], Any]) -> Any:
    """``fold``, with each implicit shape that has kinks replaced by set operations on smooth ones."""

    def expanded(found: Leaf) -> Any:
        parts = found.shape.parts() if isinstance(found.shape, Implicit) else None
        return leaf(found) if parts is None else fold(parts, leaf, combine, found.factor, found.shift)

    return fold(shape, expanded, combine)


def set_operation(symbol: str, a: Any, b: Any) -> Any:
    """On masks, or on integers taken as sets of bits."""
    return a | b if symbol == "|" else a & b if symbol == "&" else a & ~b


def leaves(shape: Shape, *, smooth: bool = False) -> Iterator[Leaf]:
    found: list[Leaf] = []
    (fold_smooth if smooth else fold)(shape, found.append, lambda symbol, a, b: None)
    return iter(found)


def find_edge(edge: ShapeEdge) -> tuple[Leaf, int]:
    """The leaf and the index of its curve. What is cut away from a shape lends its names only if that has none."""

    def owners(leaf: Leaf) -> list[Leaf]:
        kind = "Rectangle" if isinstance(edge.name, str) else "Polygon"
        return [leaf] if type(leaf.shape).__name__ == kind else []

    found = set(fold(edge.shape, owners, lambda symbol, a, b: a if symbol == "-" and a else a + b))
    name, kind = (f".{edge.name}", "Rectangle") if isinstance(edge.name, str) else (f".edge({edge.name})", "Polygon")
    if len(found) > 1:
        raise InputError(f"{name} is ambiguous: the shape is made of several {kind}s; take the edge from one of them")
    for leaf in found:
        if isinstance(leaf.shape, Primitive) and (index := leaf.shape.curve_named(edge.name)) is not None:
            return leaf, index
    raise InputError(
        f"{edge.shape!r:.80} has no edge {name}: a Rectangle has .left, .right, .bottom and .top, a Polygon .edge(i)"
    )


def contains(shape: Shape, z: Points) -> Mask:
    """Membership of the closed shape, which may be empty or unbounded."""

    def both(leaf: Leaf) -> tuple[Mask, Mask]:
        """The leaf with its outline, and without."""
        local = (z - leaf.shift) / leaf.factor
        if isinstance(leaf.shape, Implicit):
            level = leaf.shape.level(local)
            return level >= 0, level > 0
        alone = leaf.shape._partition
        rim = alone.near(local, 1e-12) >= 0
        inside = alone.inside(0, local)
        return inside | rim, inside & ~rim

    def combine(symbol: str, a: tuple[Mask, Mask], b: tuple[Mask, Mask]) -> tuple[Mask, Mask]:
        closed, opened = b[::-1] if symbol == "-" else b
        return set_operation(symbol, a[0], closed), set_operation(symbol, a[1], opened)

    closed, opened = fold(shape, both, combine)
    doubtful = closed & ~opened
    if doubtful.any() and shape._depth:  # on an outline that a set operation may have removed, as a notch's mouth is
        with suppress(InputError):  # if empty or unbounded, the leaves' answer stands
            closed[doubtful] = shape._partition.locate(z[doubtful], 1e-11) >= 0
    return np.asarray(closed)
