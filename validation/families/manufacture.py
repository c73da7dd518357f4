"""From a known solution to the data that produce it, and to a random choice of its exact outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy as sp

from validation.families.bodies import Wall
from validation.families.measures import Fan, Function, total
from validation.families.sketch import Formula, Sketch, T, X, Y, t

CONDITIONS = ("temperature", "flux", "convection")
RADIATION_FILM = 100.0
_STEFAN_BOLTZMANN = 5.670374419184429e-8


def numeric(formula: Formula, time: float | None = None) -> Function:
    """The formula as a function of X + iY."""
    f = sp.lambdify((X, Y, t), formula, "numpy", docstring_limit=0)
    return lambda z: f(np.real(z), np.imag(z), time or 0.0) + np.zeros(np.shape(z))


@dataclass(frozen=True)
class Piece:
    """The solution ``u`` over part of a region. ``values`` stands in for it away from the walls, if given."""

    region: str
    u: Formula
    fans: Sequence[Fan]
    k: Formula = 1
    values: Function | None = None

    def function(self, time: float | None = None) -> Function:
        return self.values or numeric(self.u, time)

    def conduction(self) -> tuple[Formula, Formula]:
        """k grad u."""
        kx, ky = (sp.sympify(k).subs(T, self.u) for k in (self.k if isinstance(self.k, tuple) else (self.k, self.k)))
        return kx * sp.diff(self.u, X), ky * sp.diff(self.u, Y)

    def inflow(self, wall: Wall) -> Formula:
        return sum(part * normal for part, normal in zip(self.conduction(), wall.normal, strict=True))

    def source(self) -> Formula:
        """-div(k grad u), in the plane."""
        qx, qy = self.conduction()
        return -qx.diff(X) - qy.diff(Y)


@dataclass(frozen=True)
class Side:
    """A named boundary with its kind of condition."""

    name: str
    wall: Wall
    piece: Piece
    condition: str


def wave(sketch: Sketch) -> Formula:
    """A smooth function of order one that no polynomial matches."""
    a, b, c, d = (sketch.pick(-1, 1) * sketch.between(0.7, 3) for _ in range(4))
    if sketch.rng.random() < 0.3:
        return 1 / (1 + (X - a / 4) ** 2 * abs(c) + (Y - b / 4) ** 2 * abs(d)) + 0.3 * sp.sin(c * X + d * Y)
    return sp.sin(a * X + b * Y + sketch.between(0, 6)) + 0.5 * sp.exp(0.3 * c * X + 0.3 * d * Y)


def impose(sketch: Sketch, name: str, wall: Wall, piece: Piece, condition: str) -> Side:
    """Give the wall the data that the piece's solution has there."""
    if condition == "temperature":
        sketch.boundary(name, wall.on, temperature=piece.u)
    elif condition == "flux":
        sketch.boundary(name, wall.on, flux=piece.inflow(wall))
    elif condition == "convection":
        h = sketch.spread(0.3, 100) * (piece.k if isinstance(piece.k, float) else 1)
        h *= sketch.pick(1, 1, 1 + 0.5 * sp.sin(X + 2 * Y))
        sketch.boundary(name, wall.on, h=h, ambient=piece.u + piece.inflow(wall) / h)
    else:
        emissivity, ambient = sketch.between(0.2, 1), sketch.between(250, 900)
        radiated = emissivity * _STEFAN_BOLTZMANN / RADIATION_FILM * (piece.u**4 - ambient**4)
        sketch.boundary(name, wall.on, emissivity=emissivity, ambient=ambient, flux=piece.inflow(wall) + radiated)
    return Side(name, wall, piece, condition)


def enclose(sketch: Sketch, walls: Sequence[tuple[Wall, Piece]], last: str | None = None) -> list[Side]:
    """A random condition on each wall. The last wall's is ``last``, or else one that fixes the temperature."""
    conditions = [sketch.pick(*CONDITIONS) for _ in walls]
    conditions[-1] = last or sketch.pick("temperature", "convection")
    if set(conditions) == {"flux"}:
        conditions[0] = "convection"
    return [impose(sketch, f"wall{i}", *walls[i], condition) for i, condition in enumerate(conditions)]


def average(sketch: Sketch, pieces: Sequence[Piece], time: float | None = None) -> float:
    heat = sum(total(piece.fans, piece.function(time), sketch.axisymmetric) for piece in pieces)
    return heat / sum(total(piece.fans, lambda z: np.ones(z.shape), sketch.axisymmetric) for piece in pieces)


def survey(sketch: Sketch, pieces: Sequence[Piece], sides: Sequence[Side], time: float | None = None) -> None:
    """Ask for a point in each piece, and for some outputs of the other types. Given data are not asked back."""
    for piece in pieces:
        z = sketch.pick(*piece.fans).point(*sketch.rng.uniform(0.05, 0.95, 2))
        sketch.expect("at", z, piece.function(time)(z), time, "inside")
    region = sketch.pick(*pieces).region
    own = [piece for piece in pieces if piece.region == region]
    if sketch.pick(True, False):
        sketch.expect("mean", "", average(sketch, pieces, time), time)
    else:
        heat = sum(total(piece.fans, piece.function(time), sketch.axisymmetric) for piece in own)
        sketch.expect("integral", region, heat, time)
    if sketch.rng.random() < 0.6:
        kind, sign = sketch.pick(("max", 1), ("min", -1))
        peak = max(fan.maximum(_times(sign, piece.function(time))) for piece in own for fan in piece.fans)
        sketch.expect(kind, region, sign * peak, time)
    if free := [side for side in sides if side.condition != "temperature"]:
        _survey_wall(sketch, sketch.pick(*free), time)
    if open_ := [side for side in sides if side.condition != "flux"]:
        side = sketch.pick(*open_)
        inflow = numeric(side.piece.inflow(side.wall), time)
        sketch.expect("heat_flow", side.name, total([side.wall.path], inflow, sketch.axisymmetric), time)


def _times(sign: int, f: Function) -> Function:
    return lambda z: sign * f(z)


def _survey_wall(sketch: Sketch, side: Side, time: float | None) -> None:
    path, u = side.wall.path, side.piece.function(time)
    z = path.point(np.float64(sketch.between(0.02, 0.98)))
    sketch.expect("at", z, u(z), time, "wall")
    kind = sketch.pick("mean", "mean", "integral", "max", "min")
    if kind in ("max", "min"):
        sign = 1 if kind == "max" else -1
        value = sign * path.maximum(_times(sign, u))
    else:
        value = total([path], u, sketch.axisymmetric)
        if kind == "mean":
            value /= total([path], lambda z: np.ones(z.shape), sketch.axisymmetric)
    sketch.expect(kind, side.name, value, time, f"wall_{kind}")


def expect_corner(sketch: Sketch, sides: Sequence[Side], time: float | None = None) -> None:
    """Ask for a corner between two straight walls of one piece, neither of them held, if there is one."""
    for before, after in pairwise(sides):
        z = after.wall.path.point(np.float64(0))
        meet = before.piece is after.piece and abs(before.wall.path.point(np.float64(1)) - z) < 1e-12
        if meet and after.wall.straight and "temperature" not in (before.condition, after.condition):
            sketch.expect("at", z, after.piece.function(time)(z), time, "corner")
            return


def finish(sketch: Sketch, pieces: Sequence[Piece], walls: Sequence[Wall], last: str | None = None) -> Sketch:
    """Conditions on the walls, which all belong to the last piece, and then the outputs."""
    sides = enclose(sketch, [(wall, pieces[-1]) for wall in walls], last)
    survey(sketch, pieces, sides)
    expect_corner(sketch, sides)
    return sketch
