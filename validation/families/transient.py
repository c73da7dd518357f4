"""Transient problems: series for starts that disagree with the walls or have kinks, and for data that change."""

import numpy as np
import sympy as sp
from numpy.random import Generator
from scipy.special import j0, j1, spherical_jn

from validation.families import bodies
from validation.families.manufacture import Piece, enclose, survey, wave
from validation.families.measures import roots, slab_modes
from validation.families.sketch import Sketch, t


def _quench_box(sketch: Sketch, h: float, times: list[float]) -> None:
    """The product of two slabs' series."""
    sizes = (1.0, sketch.between(0.3, 1))
    sketch.region("body", bodies.box(sketch, -1, -sizes[1], 1, sizes[1]).shape, capacity=1)
    for time in times:
        depth = min(np.sqrt(time) * sketch.between(0.3, 2), 0.25)
        point = (1 - depth, sizes[1] * sketch.between(0, 0.95))
        value, mean, rate = 1.0, 1.0, 0.0
        for size, x in zip(sizes, point, strict=True):
            mu, c = slab_modes(h * size, 400)
            c = c * np.exp(-((mu / size) ** 2) * time)
            value *= np.sum(c * np.cos(mu * x / size))
            mean *= np.sum(c * np.sin(mu) / mu)
            rate -= np.sum(c * np.sin(mu) * mu) / np.sum(c * np.sin(mu) / mu) / size**2
        sketch.expect("at", complex(*point), 1 + value, time)
        sketch.expect("mean", "", 1 + mean, time)
    sketch.expect("heat_flow", "wall", 4 * sizes[1] * mean * rate, time)


def _quench_round(sketch: Sketch, h: float, times: list[float]) -> None:
    """A cylinder's Bessel series, or a sphere's in an axisymmetric sketch."""
    sketch.region("body", bodies.ellipse(sketch, 1, 1).shape, capacity=1)
    dimension, surface = (3, 4 * np.pi) if sketch.axisymmetric else (2, 2 * np.pi)
    mode, slope = (lambda x: spherical_jn(0, x), lambda x: spherical_jn(1, x)) if sketch.axisymmetric else (j0, j1)
    mu = roots(lambda x: x * slope(x) / h - mode(x), 80)
    norm = (mode(mu) ** 2 + slope(mu) ** 2 - (dimension - 2) * mode(mu) * slope(mu) / mu) / 2
    for time in times:
        c = slope(mu) / mu / norm * np.exp(-(mu**2) * time)
        r = 1 - min(np.sqrt(time) * sketch.between(0.3, 2), 0.9)
        sketch.expect("at", r * np.exp(1j * sketch.between(-1.5, 1.5)), 1 + np.sum(c * mode(mu * r)), time)
        sketch.expect("mean", "", 1 + dimension * np.sum(c * slope(mu) / mu), time)
    sketch.expect("heat_flow", "wall", -surface * np.sum(c * mu * slope(mu)), time)
    if time > 0.03:
        sketch.expect("max", "", 1 + np.sum(c), time)


def _quench(rng: Generator, earliest: float, latest: float) -> Sketch:
    kind = rng.integers(3)
    sketch = Sketch(rng, axisymmetric=bool(kind == 2))
    h, end = sketch.pick(np.inf, sketch.spread(0.3, 100)), sketch.spread(earliest, latest)
    sketch.cooled("wall", "all", h, 1)
    sketch.run(2, end)
    (_quench_round if kind else _quench_box)(sketch, h, [end * sketch.between(0.3, 0.9), end])
    return sketch


def quench(rng: Generator) -> Sketch:
    """A uniformly hot box, cylinder or sphere meets a cold wall or fluid."""
    return _quench(rng, 0.03, 0.5)


def early_time(rng: Generator) -> Sketch:
    """The same while the cooled layer is still thin."""
    return _quench(rng, 3e-3, 2e-2)


def rough_start(rng: Generator) -> Sketch:
    """An insulated bar whose start has a kink or a jump. It keeps its heat."""
    sketch = Sketch(rng)
    place, height, end = sketch.between(0.2, 0.8), sketch.between(0.2, 1), sketch.spread(3e-3, 0.2)
    sketch.region("body", bodies.box(sketch, 0, 0, 1, height).shape, capacity=1)
    m = np.pi * np.arange(1, 400)
    if rng.random() < 0.5:
        sketch.run(f"1 + max({place!r} - X, 0)", end)
        mean, c = 1 + place**2 / 2, 2 * (1 - np.cos(m * place)) / m**2
    else:
        sketch.run(f"where(X < {place!r}, 2, 1)", end)
        mean, c = 1 + place, 2 * np.sin(m * place) / m
    for x, time in ((place, end * sketch.between(0.2, 0.9)), (sketch.between(0.05, 0.95), end)):
        sketch.expect("at", complex(x, height / 3), mean + np.sum(c * np.exp(-(m**2) * time) * np.cos(m * x)), time)
    sketch.expect("max", "", mean + np.sum(c * np.exp(-(m**2) * end)))
    sketch.expect("integral", "", mean * height)
    return sketch


def switched_wall(rng: Generator) -> Sketch:
    """A slab whose surroundings ramp up and then hold, or are switched off: Duhamel's sum of two series."""
    sketch = Sketch(rng)
    h, switch, ramp = sketch.pick(np.inf, sketch.spread(0.5, 30)), sketch.spread(0.03, 0.4), sketch.pick(True, False)
    body, end = bodies.box(sketch, 0, 0, 1, sketch.between(0.1, 0.6)), switch * sketch.between(1.2, 3)
    sketch.region("body", body.shape, capacity=1)
    sketch.cooled("wall", body.walls[1].on, h, f"1 + min(t/{switch!r}, 1)" if ramp else f"where(t < {switch!r}, 2, 1)")
    sketch.run(1, end)
    mu, c = slab_modes(h, 400)

    def response(x: float, time: float) -> float:
        if time <= 0:
            return 0.0
        terms = c * np.cos(mu * x) * np.exp(-(mu**2) * time)
        return (time - (1 - x**2) / 2 - 1 / h + np.sum(terms / mu**2)) / switch if ramp else 1 - np.sum(terms)

    for time in (switch * sketch.between(0.4, 0.95), end, end):
        x = sketch.between(0.4, 0.95)
        sketch.expect("at", complex(x, 0.05), 1 + response(x, time) - response(x, time - switch), time)
    return sketch


def driven(rng: Generator) -> Sketch:
    """A manufactured solution on a curved body: the source and every wall's data depend on time."""
    sketch = Sketch(rng)
    body, end, capacity = bodies.curved(sketch), sketch.spread(0.2, 2), sketch.spread(0.3, 10)
    u = 2 + wave(sketch) * sp.cos(sketch.between(1, 8) * t / end + 1) + sp.exp(-2 * t / end)
    piece = Piece("body", u, body.fans)
    sketch.region("body", body.shape, source=capacity * u.diff(t) + piece.source(), capacity=capacity)
    sketch.run(u.subs(t, 0), end)
    sides = enclose(sketch, [(wall, piece) for wall in body.walls])
    survey(sketch, [piece], sides, sketch.pick(end, end * sketch.between(0.3, 1)))
    return sketch
