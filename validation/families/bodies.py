"""Outlines of size one, each known twice: as an fdkit shape, and as formulas for its walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

import fdkit as fd
from validation.families.measures import Fan, Path, arc, segment
from validation.families.sketch import Formula, Sketch, X, Y


@dataclass(frozen=True)
class Wall:
    """A smooth piece of boundary: its curve, what selects it in a problem, and its outward unit normal."""

    path: Path
    on: Any
    normal: tuple[Formula, Formula]
    straight: bool = False


@dataclass(frozen=True)
class Body:
    shape: Any
    walls: list[Wall]
    fans: list[Fan]

    def about(self, centre: complex, hole: float = 0) -> list[Fan]:
        """The same area as seen from another point, less a disc around that point."""
        return [Fan(fan.rim, centre, hole) for fan in self.fans]


def _unit(nx: Formula, ny: Formula) -> tuple[Formula, Formula]:
    return nx / sp.sqrt(nx**2 + ny**2), ny / sp.sqrt(nx**2 + ny**2)


def polygon(sketch: Sketch, corners: Sequence[complex], centre: complex = 0) -> Body:
    """``corners`` run counter-clockwise, and all of the polygon is visible from ``centre``."""
    corners = [complex(z) for z in corners]
    shape = sketch.place(fd.Polygon(*((z.real, z.imag) for z in corners)))
    walls, fans = [], []
    for i, (a, b) in enumerate(zip(corners, [*corners[1:], corners[0]], strict=True)):
        normal = -1j * (b - a) / abs(b - a)
        walls.append(Wall(segment(a, b), shape.edge(i), (normal.real, normal.imag), straight=True))
        if centre not in (a, b):
            fans.append(Fan(walls[-1].path, centre))
    return Body(shape, walls, fans)


def box(sketch: Sketch, x0: float, y0: float, x1: float, y1: float) -> Body:
    """Its walls are the bottom, the right, the top and the left."""
    corners = [complex(x0, y0), complex(x1, y0), complex(x1, y1), complex(x0, y1)]
    return polygon(sketch, corners, sum(corners) / 4)


def disc(sketch: Sketch, radius: float = 1, centre: complex = 0, *, hole: bool = False) -> Body:
    """With ``hole`` its wall faces the other way."""
    centre, side = complex(centre), -1 if hole else 1
    shape = sketch.place(fd.Circle(centre.real, centre.imag, radius))
    path = arc(centre, radius, radius, sweep=side * 2 * np.pi)
    normal = (side * (X - centre.real) / radius, side * (Y - centre.imag) / radius)
    return Body(shape, [Wall(path, shape, normal)], [Fan(path, centre)])


def ellipse(sketch: Sketch, a: float, b: float) -> Body:
    """Only its right half in an axisymmetric sketch."""
    whole = sketch.place(fd.Circle(0, 0, a) if a == b else fd.Ellipse(0, 0, a, b))
    shape, path = whole, arc(0, a, b)
    if sketch.axisymmetric:
        shape, path = whole & sketch.place(fd.Rectangle(0, -2 * b, 2 * a, 2 * b)), arc(0, a, b, -np.pi / 2, np.pi)
    return Body(shape, [Wall(path, whole, _unit(X / a**2, Y / b**2))], [Fan(path)])


def flower(sketch: Sketch) -> Body:
    """The implicit curve r = 1 + depth cos(petals theta), which is not convex."""
    petals, depth = sketch.pick(3, 4, 5), sketch.between(0.08, 0.2)
    level = 1 + depth * sp.cos(petals * sp.atan2(Y, X)) - sp.sqrt(X**2 + Y**2)
    inside = fd.Implicit(f"1 + {depth!r}*cos({petals}*atan2(y, x)) - hypot(x, y)")
    shape = sketch.place(inside & fd.Rectangle(-1.5, -1.5, 1.5, 1.5))

    def point(s: np.ndarray) -> np.ndarray:
        return (1 + depth * np.cos(2 * np.pi * petals * s)) * np.exp(2j * np.pi * s)

    def normal(s: np.ndarray) -> np.ndarray:
        return 2 * np.pi * (point(s) + 1j * depth * petals * np.sin(2 * np.pi * petals * s) * np.exp(2j * np.pi * s))

    path = Path(point, normal)
    return Body(shape, [Wall(path, shape, _unit(-level.diff(X), -level.diff(Y)))], [Fan(path)])


def convex(sketch: Sketch) -> Body:
    """A disc, an ellipse or a polygon that holds the disc of radius 0.6."""
    kind = sketch.pick("disc", "ellipse", "polygon")
    if kind == "polygon":
        sides = sketch.pick(4, 5, 6)
        turns = (np.arange(sides) + sketch.rng.uniform(-0.12, 0.12, sides)) / sides
        return polygon(sketch, 1.15 * np.exp(2j * np.pi * turns))
    return disc(sketch) if kind == "disc" else ellipse(sketch, sketch.between(1, 1.6), sketch.between(0.65, 0.95))


def pierced(sketch: Sketch, body: Body, radius: float, centre: complex) -> Body:
    """A convex body with a round hole, whose wall comes last."""
    hole = disc(sketch, radius, centre, hole=True)
    return Body(body.shape - hole.shape, body.walls + hole.walls, body.about(centre, radius))


def nearby(sketch: Sketch, reach: float) -> complex:
    """A random point within ``reach`` of the origin."""
    return complex(sketch.between(0, reach) * np.exp(1j * sketch.between(0, 2 * np.pi)))


def holed(sketch: Sketch) -> Body:
    return pierced(sketch, convex(sketch), sketch.between(0.1, 0.35), nearby(sketch, 0.2))


def curved(sketch: Sketch) -> Body:
    """Any body with a curved wall."""
    kind = sketch.pick("ellipse", "disc", "holed", "holed", "flower")
    if kind == "ellipse":
        return ellipse(sketch, 1, sketch.between(0.25, 0.9))
    return {"disc": disc, "holed": holed, "flower": flower}[kind](sketch)


def sector(sketch: Sketch, angle: float) -> tuple[Any, Any, list[Any]]:
    """The unit disc for 0 < theta < angle: its shape, what selects its arc, and what selects each straight side."""
    wedge = polygon(sketch, [0, *(2 * np.exp(1j * np.linspace(0, angle, 6)))])
    circle = disc(sketch).shape
    return circle & wedge.shape, circle, [wedge.walls[0].on, wedge.walls[-1].on]
