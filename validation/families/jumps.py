"""Boundary data that jump, and sources that jump or are narrow."""

import numpy as np
import sympy as sp
from numpy.random import Generator
from scipy.special import exp1, spence

from validation.families import bodies
from validation.families.manufacture import Piece, finish, numeric
from validation.families.sketch import Formula, Sketch, X, Y


def temperature_jump(rng: Generator) -> Sketch:
    """A hot arc on a cold disc (its harmonic measure), or one hot side of a rectangle (a sine series)."""
    sketch = Sketch(rng)
    if rng.random() < 0.5:
        half = sketch.between(0.15, 2.5)
        sketch.region("body", bodies.disc(sketch).shape)
        hot = f"X > {float(np.cos(half))!r}"
        if rng.random() < 0.5:
            sketch.boundary("wall", temperature=f"where({hot}, 2, 1)")
        else:
            sketch.boundary("cold", temperature=1)
            sketch.boundary("hot", where=hot, temperature=2)
        for z in (bodies.nearby(sketch, 0.9), (1 - sketch.spread(0.01, 0.2)) * np.exp(1j * (half + 0.03))):
            seen = np.angle((np.exp(1j * half) - z) / (np.exp(-1j * half) - z)) % (2 * np.pi)
            sketch.expect("at", z, 1 + (seen - half) / np.pi)
        sketch.expect("mean", "", 1 + half / np.pi)
        return sketch
    height = sketch.spread(0.3, 2)
    body = bodies.box(sketch, 0, 0, 1, height)
    sketch.region("body", body.shape)
    sketch.boundary("cold", temperature=1)
    sketch.boundary("hot", body.walls[0].on, temperature=2)
    sketch.boundary("far", body.walls[2].on, temperature=1)
    m = np.pi * np.arange(1, 2e6, 2)
    c = 4 / m / -np.expm1(-2 * m * height)
    for x, y in (rng.uniform(0.1, 0.9, 2) * [1, height], rng.uniform(0.01, 0.1, 2)):
        across = np.exp(-m * y) - np.exp(-m * (2 * height - y))
        sketch.expect("at", complex(x, y), 1 + np.sum(c * across * np.sin(m * x)))
    sketch.expect("mean", "", 1 + np.sum(8 / m**3 * np.tanh(m * height / 2)) / height)
    sketch.expect("heat_flow", "far", -np.sum(4 * c * np.exp(-m * height)))
    return sketch


def flux_jump(rng: Generator) -> Sketch:
    """A heated patch on a cooled plate (a cosine series), or on a disc with a uniform sink (dilogarithms)."""
    sketch = Sketch(rng)
    if rng.random() < 0.4:
        half = sketch.between(0.1, 1.5)
        sketch.region("body", bodies.disc(sketch).shape, source=-2 * half / np.pi)
        sketch.boundary("patch", where=f"X > {float(np.cos(half))!r}", flux=1)

        def u(z: complex) -> float:
            series = (spence(1 - z * np.exp(1j * half)) - spence(1 - z * np.exp(-1j * half))).imag
            return (series + half * (abs(z) ** 2 / 2 - 0.25)) / np.pi

        for name, z in (("inside", bodies.nearby(sketch, 0.9)), ("wall", np.exp(1j * sketch.between(0, 3)))):
            sketch.expect("at", z, u(z), name=name)
        sketch.expect("max", "", u(1))
        return sketch
    height, width, h = sketch.spread(0.1, 1), sketch.spread(0.03, 0.6), sketch.spread(0.5, 50)
    body = bodies.box(sketch, 0, 0, 1, height)
    sketch.region("body", body.shape)
    sketch.boundary("sink", body.walls[2].on, h=h, ambient=0)
    sketch.boundary("patch", body.walls[0].on, where=f"X < {width!r}", flux=1)
    m = np.pi * np.arange(1, 1e6)
    echo = (m - h) / (m + h)
    c, base = 2 * np.sin(m * width) / m**2 / (1 - echo * np.exp(-2 * m * height)), width * (height + 1 / h)
    x, y = rng.uniform(0.05, 0.9, 2) * [1, height]
    across = np.exp(-m * y) + echo * np.exp(-m * (2 * height - y))
    sketch.expect("at", complex(x, y), base - width * y + np.sum(c * across * np.cos(m * x)))
    on_top = c * (1 + echo * np.exp(-2 * m * height))
    tail = 1 / (2 * np.pi * m[-1] ** 2 * width)
    sketch.expect("mean", "patch", base + tail + np.sum(on_top * np.sin(m * width) / (m * width)))
    sketch.expect("max", "", base + np.sum(on_top * np.cos(np.pi / 2 * np.linspace(0, 1, m.size) ** 8) ** 2))
    return sketch


def _background(sketch: Sketch) -> Formula:
    """A harmonic function."""
    m = sketch.between(0.5, 2)
    return 2 + 0.2 * sp.exp(m * X) * sp.cos(m * Y + sketch.between(0, 6))


def source_jump(rng: Generator) -> Sketch:
    """A source that a comparison switches on inside a circle, in a body of one region."""
    sketch = Sketch(rng)
    body, centre, radius = bodies.convex(sketch), bodies.nearby(sketch, 0.2), sketch.spread(0.03, 0.35)
    r2, background = ((X - centre.real) ** 2 + (Y - centre.imag) ** 2) / radius**2, _background(sketch)
    within = f"hypot(X - {centre.real!r}, Y - {centre.imag!r}) < {radius!r}"
    sketch.region("body", body.shape, source=f"where({within}, {1 / radius**2!r}, 0)")
    inside = Piece("body", background + (1 - r2) / 4, bodies.disc(sketch, radius, centre).fans)
    outside = Piece("body", background - sp.log(r2) / 4, body.about(centre, radius))
    return finish(sketch, [inside, outside], body.walls)


def narrow_source(rng: Generator) -> Sketch:
    """A Gaussian source, 0.5% to 5% of the body wide. On the walls it acts as a line source, to round-off."""
    sketch = Sketch(rng)
    body, centre, width = bodies.convex(sketch), bodies.nearby(sketch, 0.3), sketch.spread(0.005, 0.05)
    r2, background = ((X - centre.real) ** 2 + (Y - centre.imag) ** 2) / width**2, _background(sketch)
    sketch.region("body", body.shape, source=sp.exp(-r2) / width**2)
    smooth = numeric(background)

    def u(z: np.ndarray) -> np.ndarray:
        s = np.maximum(np.abs(z - centre) ** 2 / width**2, 1e-30)
        return smooth(z) - (exp1(s) + np.log(s)) / 4

    sketch.expect("at", centre, u(np.complex128(centre)), name="centre")
    return finish(sketch, [Piece("body", background - sp.log(r2) / 4, body.about(centre), values=u)], body.walls)
