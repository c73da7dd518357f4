"""Conductivity, heat capacity and sources that depend on temperature, and radiation."""

import numpy as np
import sympy as sp
from numpy.random import Generator

from validation.families import bodies
from validation.families.manufacture import RADIATION_FILM, Piece, Side, enclose, finish, impose, survey, wave
from validation.families.sketch import Sketch, T, X, Y, t


def conductivity_of_t(rng: Generator) -> Sketch:
    """Manufactured; or a pipe wall with constant data, by Kirchhoff's transform."""
    sketch = Sketch(rng)
    rate = sketch.pick(-1, 1) * sketch.between(0.2, 0.8)
    if rng.random() < 0.6:
        body, k = bodies.curved(sketch), sketch.pick(sp.exp(rate * (T - 2)), 1 + abs(rate) * T**2 / 4)
        piece = Piece("body", 2 + wave(sketch), body.fans, k)
        sketch.region("body", body.shape, k, piece.source())
        return finish(sketch, [piece], body.walls, "temperature")
    radius, rate = sketch.between(0.1, 0.7), 4 * rate
    body, k = bodies.pierced(sketch, bodies.disc(sketch), radius, 0), sp.exp(rate * (T - 1))
    u = 1 + sp.log(1 + np.expm1(rate) * sp.log(X**2 + Y**2) / np.log(radius**2)) / rate
    piece = Piece("body", u, body.fans, k)
    sketch.region("body", body.shape, k)
    sketch.boundary("outside", body.walls[0].on, temperature=1)
    sketch.boundary("inside", body.walls[1].on, temperature=2)
    survey(sketch, [piece], [Side("inside", body.walls[1], piece, "temperature")])
    return sketch


def radiation(rng: Generator) -> Sketch:
    sketch = Sketch(rng, film=RADIATION_FILM)
    body = bodies.curved(sketch)
    piece = Piece("body", sketch.between(600, 1400) + 100 * wave(sketch), body.fans)
    sketch.region("body", body.shape, source=piece.source())
    return finish(sketch, [piece], body.walls, "radiation")


def source_of_t(rng: Generator) -> Sketch:
    """A manufactured linear or cubic sink; or the stable branch of Frank-Kamenetskii's self-heating cylinder."""
    sketch = Sketch(rng)
    if rng.random() < 0.6:
        body, power, strength = bodies.curved(sketch), sketch.pick(1, 3), sketch.spread(0.1, 30)
        piece = Piece("body", 2 + wave(sketch), body.fans)
        sketch.region("body", body.shape, source=piece.source() + strength * (piece.u**power - T**power))
        return finish(sketch, [piece], body.walls)
    body, b = bodies.disc(sketch), sketch.between(0.1, 0.7)  # it runs away at b = 1
    piece = Piece("body", 1 + 2 * sp.log((1 + b) / (1 + b * (X**2 + Y**2))), body.fans)
    sketch.region("body", body.shape, source=8 * b / (1 + b) ** 2 * sp.exp(T - 1))
    sketch.boundary("wall", temperature=1)
    survey(sketch, [piece], [Side("wall", body.walls[0], piece, "temperature")])
    return sketch


def nonlinear_transient(rng: Generator) -> Sketch:
    """Manufactured, with k(T), a heat capacity that depends on T, and a radiating or convective wall."""
    sketch = Sketch(rng, film=RADIATION_FILM)
    body, end = bodies.ellipse(sketch, 1, sketch.between(0.5, 1)), sketch.spread(0.2, 2)
    u = 700 + 100 * wave(sketch) * sp.exp(-t / end) + 150 * sp.sin(2 * t / end)
    k, capacity = 0.5 + T / 1000, 1 + (T / 1000) ** 2
    piece = Piece("body", u, body.fans, k)
    sketch.region("body", body.shape, k, capacity.subs(T, u) * u.diff(t) + piece.source(), capacity)
    sketch.run(u.subs(t, 0), end)
    if rng.random() < 0.5:
        sides = [impose(sketch, "wall", body.walls[0], piece, "radiation")]
    else:
        sides = enclose(sketch, [(body.walls[0], piece)])
    survey(sketch, [piece], sides, end)
    return sketch
