"""Shapes: a frozen tree of primitives, set operations and transforms. ``repr`` is the text that builds one."""

from __future__ import annotations

import cmath
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Mask, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression, parse
from fdkit.geometry.curves import TURN, Arc, Box, Curve, Line, enclosed_area

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fdkit.geometry.subdivision import Partition

MAX_VERTICES = 20_000
MAX_DEPTH = 2_000
_SIDES = ("bottom", "right", "top", "left")


def _number(value: Any, what: str) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise InputError(f"{what} must be a number, not {value!r:.60}")
    if not -1e60 <= cast(float, value) <= 1e60:
        raise InputError(f"{what} must be finite and at most 1e60 in size")
    return float(value)


def _text(*values: float) -> str:
    return ", ".join(repr(value + 0.0).removesuffix(".0") for value in values)


class Shape:
    """A closed region of the plane. Combine shapes with ``|``, ``&`` and ``-``."""

    _depth = 0

    def __or__(self, other: Shape) -> Shape:
        return Union(self, other)

    def __and__(self, other: Shape) -> Shape:
        return Intersection(self, other)

    def __sub__(self, other: Shape) -> Shape:
        return Difference(self, other)

    def translate(self, dx: float, dy: float) -> Shape:
        """The shape moved by (dx, dy)."""
        return Transformed(self, 1 + 0j, complex(_number(dx, "translate: dx"), _number(dy, "translate: dy")))

    def rotate(self, degrees: float) -> Shape:
        """The shape turned counter-clockwise about the origin. Quarter turns are exact."""
        quarters, rest = divmod(_number(degrees, "rotate: the angle"), 90)
        return Transformed(self, (1 + 0j, 1j, -1 + 0j, -1j)[int(quarters % 4)] * cmath.rect(1, math.radians(rest)), 0j)

    def scale(self, s: float) -> Shape:
        """The shape enlarged s times about the origin."""
        if abs(_number(s, "scale: the factor")) < 1e-60:
            raise InputError("scale: the factor must not be zero")
        return Transformed(self, complex(s), 0j)

    @property
    def left(self) -> ShapeEdge:
        return ShapeEdge(self, "left")

    @property
    def right(self) -> ShapeEdge:
        return ShapeEdge(self, "right")

    @property
    def bottom(self) -> ShapeEdge:
        return ShapeEdge(self, "bottom")

    @property
    def top(self) -> ShapeEdge:
        return ShapeEdge(self, "top")

    def edge(self, i: int) -> ShapeEdge:
        """The edge of a polygon from vertex ``i`` to the next."""
        if not _number(i, "edge: the index").is_integer():
            raise InputError(f"edge: the index must be a whole number, not {i!r}")
        return ShapeEdge(self, int(i))

    @cached_property
    def _partition(self) -> Partition:
        from fdkit.geometry.overlay import partition

        return partition([self])

    @property
    def area(self) -> float:
        return math.fsum(face.area for face in self._partition.faces)

    @property
    def perimeter(self) -> float:
        """The length of the whole outline, that of holes included."""
        return math.fsum(edge.curve.length for edge in self._partition.edges)

    @property
    def bounds(self) -> Box:
        """The smallest box (x0, y0, x1, y1) that holds the shape."""
        return self._partition.bounds

    def contains(self, x: ArrayLike, y: ArrayLike) -> Mask:
        """Whether each point is in the shape or on its outline."""
        from fdkit.geometry.tree import contains

        try:
            z = np.asarray(np.asarray(x, dtype=float) + 1j * np.asarray(y, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"x and y must be numbers, or arrays that broadcast together: {error}") from None
        return contains(self, z.ravel()).reshape(z.shape)[()]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the shape, and return the axes."""
        from fdkit.report.plots import plot

        return plot(self, ax)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in ("_partition", "_box")}


class Primitive(Shape, ABC):
    """A shape with one closed outline."""

    @abstractmethod
    def curves(self) -> tuple[Curve, ...]:
        """The outline, counter-clockwise."""

    def curve_named(self, name: str | int) -> int | None:
        """The index in ``curves`` of the edge of that name, if the shape has one."""
        return None

    def _check(self, *positive: str) -> None:
        """Turn every field into a finite float."""
        kind = type(self).__name__
        for name, value in self.__dict__.items():
            self.__dict__[name] = _number(value, f"{kind}: {name}")
            if name in positive and value < 1e-60:
                raise InputError(f"{kind}: {name} must be positive, not {float(value):g}")


@dataclass(frozen=True, repr=False)
class Rectangle(Primitive):
    """x0 <= x <= x1 and y0 <= y <= y1, with the edges ``left``, ``right``, ``bottom`` and ``top``."""

    x0: float
    y0: float
    x1: float
    y1: float

    def __post_init__(self) -> None:
        self._check()
        if not (self.x0 < self.x1 and self.y0 < self.y1):
            raise InputError(f"{self!r} is empty: Rectangle(x0, y0, x1, y1) needs x0 < x1 and y0 < y1")

    def curves(self) -> tuple[Curve, ...]:
        a, b = complex(self.x0, self.y0), complex(self.x1, self.y0)
        c, d = complex(self.x1, self.y1), complex(self.x0, self.y1)
        return Line(a, b), Line(b, c), Line(c, d), Line(d, a)

    def curve_named(self, name: str | int) -> int | None:
        return _SIDES.index(name) if name in _SIDES else None

    def __repr__(self) -> str:
        return f"Rectangle({_text(self.x0, self.y0, self.x1, self.y1)})"


@dataclass(frozen=True, repr=False)
class Circle(Primitive):
    """The disc of radius r about (cx, cy)."""

    cx: float
    cy: float
    r: float

    def __post_init__(self) -> None:
        self._check("r")

    def curves(self) -> tuple[Curve, ...]:
        return (Arc(complex(self.cx + self.r, self.cy), complex(self.r), 1j * self.r, TURN),)

    def __repr__(self) -> str:
        return f"Circle({_text(self.cx, self.cy, self.r)})"


@dataclass(frozen=True, repr=False)
class Ellipse(Primitive):
    """The ellipse about (cx, cy) with the semi-axes a along x and b along y."""

    cx: float
    cy: float
    a: float
    b: float

    def __post_init__(self) -> None:
        self._check("a", "b")

    def curves(self) -> tuple[Curve, ...]:
        return (Arc(complex(self.cx + self.a, self.cy), complex(self.a), 1j * self.b, TURN),)

    def __repr__(self) -> str:
        return f"Ellipse({_text(self.cx, self.cy, self.a, self.b)})"


@dataclass(frozen=True, repr=False)
class TwoArc(Primitive):
    """The lens between two circular arcs, with tips at (±1, 0) and half-height ``ratio``."""

    ratio: float

    def __post_init__(self) -> None:
        self._check()
        if not 1e-60 < self.ratio <= 1:
            raise InputError(f"TwoArc: ratio must be above 0 and at most 1, not {self.ratio:g}")

    def curves(self) -> tuple[Curve, ...]:
        return Arc.between(1 + 0j, -1 + 0j, self.ratio), Arc.between(-1 + 0j, 1 + 0j, self.ratio)

    def __repr__(self) -> str:
        return f"TwoArc({_text(self.ratio)})"


@dataclass(frozen=True, repr=False, init=False)
class Polygon(Primitive):
    """The polygon through the (x, y) points, in either orientation. ``edge(i)`` runs from vertex i to the next."""

    points: tuple[tuple[float, float], ...]

    def __init__(self, *points: Any) -> None:
        from fdkit.geometry.simple import check_loop

        if len(points) == 1 and isinstance(points[0], Iterable) and not isinstance(points[0], str):
            listed = tuple(points[0])
            points = listed if all(isinstance(item, Iterable) for item in listed) else points
        if len(points) > MAX_VERTICES:
            raise InputError(f"Polygon: {len(points):,} vertices are more than the limit of {MAX_VERTICES:,}")
        object.__setattr__(self, "points", tuple(self._vertex(point, i) for i, point in enumerate(points)))
        if len(set(self.points)) < 3:
            raise InputError(f"Polygon: needs at least 3 different vertices, not {len(set(self.points))}")
        check_loop(list(self._sides.values()), "Polygon", list(self._sides))

    @staticmethod
    def _vertex(point: Any, i: int) -> tuple[float, float]:
        try:
            x, y = point
        except (TypeError, ValueError):
            raise InputError(f"Polygon: vertex {i} must be a pair (x, y), not {point!r:.60}") from None
        return _number(x, f"Polygon: x of vertex {i}"), _number(y, f"Polygon: y of vertex {i}")

    @cached_property
    def _sides(self) -> dict[int, Curve]:
        """The edges by number, without those from a vertex to its repetition."""
        z = [complex(x, y) for x, y in self.points]
        noise = 4e-15 * max(map(abs, z))
        kept = [i for i in range(len(z)) if abs(z[(i + 1) % len(z)] - z[i]) > noise]
        sides: dict[int, Curve] = {i: Line(z[i], z[j]) for i, j in zip(kept, kept[1:] + kept[:1], strict=True)}
        if not sides or enclosed_area(list(sides.values())) > 0:
            return sides
        return {i: Line(side.end, side.start) for i, side in reversed(sides.items())}

    def curves(self) -> tuple[Curve, ...]:
        return tuple(self._sides.values())

    def curve_named(self, name: str | int) -> int | None:
        if isinstance(name, str):
            return None
        count = len(self.points)
        if not -count <= name < count:
            raise InputError(f"edge({name}): the polygon has the edges 0 to {count - 1}")
        if name % count not in self._sides:
            raise InputError(f"edge({name}) has no length: the next vertex repeats vertex {name}")
        return list(self._sides).index(name % count)

    def __repr__(self) -> str:
        return f"Polygon({', '.join(f'({_text(*point)})' for point in self.points)})"


@dataclass(frozen=True, repr=False)
class Outline(Primitive):
    """The inside of a closed loop of curves, in either orientation, as a drawing gives it."""

    loop: tuple[Curve, ...]

    def __post_init__(self) -> None:
        from fdkit.geometry.simple import check_loop

        loop = list(self.loop)
        if len(loop) > MAX_VERTICES:
            raise InputError(f"the outline has {len(loop):,} pieces, more than the limit of {MAX_VERTICES:,}")
        check_loop(loop, "the outline")
        if enclosed_area(loop) < 0:
            loop = [curve.part(1, 0) for curve in reversed(loop)]
        object.__setattr__(self, "loop", tuple(loop))

    def curves(self) -> tuple[Curve, ...]:
        return self.loop

    def __repr__(self) -> str:
        return f"<outline of {len(self.loop)} curve{'s' * (len(self.loop) > 1)}>"


@dataclass(frozen=True, repr=False, init=False)
class Implicit(Shape):
    """Where an expression in x and y, or a vectorised function f(x, y), is >= 0. It may be unbounded."""

    function: Callable[..., Any]

    def __init__(self, function: str | Callable[..., Any]) -> None:
        if isinstance(function, str):
            function = parse(function, variables=("x", "y"), key="Implicit")
        if not callable(function):
            raise InputError(f"Implicit: needs an expression in x and y, or a function, not {function!r:.60}")
        if isinstance(function, Expression) and not (function.uses and function.uses <= {"x", "y"}):
            raise InputError(f"Implicit: {function.text!r} must depend on x or y, and on nothing else")
        object.__setattr__(self, "function", function)

    def level(self, z: Points) -> Array:
        """The function's values, made finite: negative where it has none, or is a condition that fails."""
        from fdkit.geometry.levels import evaluate

        return evaluate(self.function, z)

    def parts(self) -> Shape | None:
        """The same region as set operations on smooth implicit shapes, if the expression has kinks or factors."""
        from fdkit.geometry.levels import smooth_parts

        return smooth_parts(self.function) if isinstance(self.function, Expression) else None

    def __repr__(self) -> str:
        return f"Implicit({getattr(self.function, 'text', self.function)!r})"


@dataclass(frozen=True, repr=False)
class Transformed(Shape):
    """The image of ``shape`` under z -> factor z + shift, with z = x + iy."""

    shape: Shape
    factor: complex
    shift: complex

    def __post_init__(self) -> None:
        _nest(self, self.shape)

    def __repr__(self) -> str:
        text = f"({self.shape!r})" if isinstance(self.shape, Combination) else repr(self.shape)
        size, degrees = abs(self.factor), math.degrees(cmath.phase(self.factor))
        if abs(size - 1) > 4e-16:
            text += f".scale({_text(size)})"
        if degrees:
            text += f".rotate({_text(round(degrees, 13))})"
        return text + f".translate({_text(self.shift.real, self.shift.imag)})" * bool(self.shift)


def _nest(parent: Shape, *children: Shape) -> None:
    depth = 1 + max(child._depth for child in children)
    if depth > MAX_DEPTH:
        raise InputError(f"the shape is nested more than {MAX_DEPTH:,} operations deep")
    object.__setattr__(parent, "_depth", depth)


@dataclass(frozen=True, repr=False, eq=False)
class Combination(Shape):
    """A set operation. Long chains such as ``plate - hole - hole - ...`` are walked in loops, not by recursion."""

    a: Shape
    b: Shape
    symbol = ""

    def __post_init__(self) -> None:
        for operand in self.a, self.b:
            if not isinstance(operand, Shape):
                raise InputError(f"'{self.symbol}' needs a shape on both sides, not {operand!r:.60}")
        _nest(self, self.a, self.b)

    def chain(self) -> tuple[Shape, list[tuple[type[Combination], Shape]]]:
        """The first operand, and each operation that follows it from left to right."""
        first: Shape = self
        steps = []
        while isinstance(first, Combination):
            steps.append((type(first), first.b))
            first = first.a
        return first, steps[::-1]

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Combination) and self.chain() == other.chain())

    def __hash__(self) -> int:
        first, steps = self.chain()
        return hash((first, *steps))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, self.chain()

    def __repr__(self) -> str:
        first, steps = self.chain()
        text, last = repr(first), "-"
        for kind, operand in steps:
            text = f"({text})" if last not in ("-", kind.symbol) else text
            text += f" {kind.symbol} " + (f"({operand!r})" if isinstance(operand, Combination) else repr(operand))
            last = kind.symbol
        return text


def _rebuild(shape: Shape, steps: list[tuple[type[Combination], Shape]]) -> Shape:
    for kind, operand in steps:
        shape = kind(shape, operand)
    return shape


class Union(Combination):
    symbol = "|"


class Intersection(Combination):
    symbol = "&"


class Difference(Combination):
    symbol = "-"


@dataclass(frozen=True, repr=False)
class ShapeEdge:
    """One named edge: a side of a rectangle, or the i-th edge of a polygon. It follows its shape's transforms."""

    shape: Shape
    name: str | int

    def __post_init__(self) -> None:
        from fdkit.geometry.tree import find_edge

        find_edge(self)

    def __repr__(self) -> str:
        text = f"({self.shape!r})" if isinstance(self.shape, Combination) else repr(self.shape)
        return f"{text}.{self.name}" if isinstance(self.name, str) else f"{text}.edge({self.name})"
