"""Steady problems of one material with smooth manufactured solutions."""

import numpy as np
import sympy as sp
from numpy.random import Generator

from validation.families import bodies
from validation.families.manufacture import Piece, average, expect_corner, finish, impose, survey, wave
from validation.families.sketch import Formula, Sketch, X, Y


def _manufactured(sketch: Sketch, body: bodies.Body, k: Formula = 1, last: str | None = None) -> Sketch:
    piece = Piece("body", wave(sketch) + sketch.pick(0, 2, 20), body.fans, k)
    sketch.region("body", body.shape, k, piece.source())
    return finish(sketch, [piece], body.walls, last)


def held_wall(rng: Generator) -> Sketch:
    sketch = Sketch(rng)
    return _manufactured(sketch, bodies.curved(sketch), last="temperature")


def flux_wall(rng: Generator) -> Sketch:
    sketch = Sketch(rng)
    return _manufactured(sketch, bodies.holed(sketch), last="flux")


def convective_wall(rng: Generator) -> Sketch:
    sketch = Sketch(rng)
    return _manufactured(sketch, bodies.curved(sketch), last="convection")


def variable_k(rng: Generator) -> Sketch:
    sketch = Sketch(rng)
    a, b = sketch.between(-2, 2), sketch.between(0.5, 2)
    return _manufactured(sketch, bodies.curved(sketch), sketch.pick(sp.exp(a * X + b * Y), 1.3 + sp.sin(a * X + b * Y)))


def anisotropic(rng: Generator) -> Sketch:
    sketch = Sketch(rng, rotate=False)
    k = (sketch.pick(1, 1, 1.5 + sp.sin(X + Y)), sketch.spread(0.02, 50))
    return _manufactured(sketch, sketch.pick(bodies.curved, bodies.convex)(sketch), k)


def flux_only(rng: Generator) -> Sketch:
    """The answer is the solution of mean zero."""
    sketch = Sketch(rng)
    body, u = sketch.pick(bodies.curved, bodies.convex)(sketch), wave(sketch)
    piece = Piece("body", u - average(sketch, [Piece("body", u, body.fans)]), body.fans)
    sketch.region("body", body.shape, source=piece.source())
    sides = [impose(sketch, f"wall{i}", wall, piece, "flux") for i, wall in enumerate(body.walls)]
    survey(sketch, [piece], sides)
    expect_corner(sketch, sides)
    return sketch


def axisymmetric(rng: Generator) -> Sketch:
    """A spheroid, a cylinder, a cone or a torus. The solution is a function of r² and y, so smooth on the axis."""
    sketch = Sketch(rng, axisymmetric=True)
    kind, height = sketch.pick("spheroid", "spheroid", "cylinder", "cone", "torus"), sketch.between(0.5, 1.5)
    if kind == "spheroid":
        body = bodies.ellipse(sketch, 1, height)
    elif kind == "torus":
        body = bodies.disc(sketch, 0.5, sketch.between(0.55, 1.2))
    else:
        top = [1 + 1j * height] if kind == "cylinder" else []
        body = bodies.polygon(sketch, [0, 1, *top, 1j * height], 0.2 + 0.2j * height)
    s = sp.Symbol("s")
    f = sp.exp(-sketch.between(0.3, 2) * s) * sp.cos(sketch.between(1, 3) * Y + 1) + 1 / (2 + s + 0.5 * Y)
    k = sketch.pick(sp.Integer(1), 1 + 0.5 * s + 0.3 * sp.sin(Y))
    source = -4 * (s * k * f.diff(s)).diff(s) - (k * f.diff(Y)).diff(Y)
    f, k, source = (formula.subs(s, X**2) for formula in (f, k, source))
    piece = Piece("body", f, body.fans, k)
    sketch.region("body", body.shape, k, source)
    if kind != "torus":
        z = np.complex128(1j * height * sketch.between(0.1, 0.9))
        sketch.expect("at", z, piece.function()(z), name="axis")
    return finish(sketch, [piece], body.walls[:-1] if kind in ("cylinder", "cone") else body.walls)
