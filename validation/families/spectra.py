"""Eigenvalues of shapes on which the variables separate."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator
from scipy.special import jv, jvp, spherical_jn, yv

from validation.families import bodies
from validation.families.measures import roots
from validation.families.sketch import Sketch


def _ask(sketch: Sketch, shape: object, eigenvalues: Iterable[float]) -> Sketch:
    """The first eigenvalue, two neighbours (which are often equal), and one up to the eighth."""
    sketch.region("body", shape, capacity=1)
    ordered, second = sorted(eigenvalues), int(sketch.rng.integers(2, 5))
    for n in (1, second, second + 1, int(sketch.rng.integers(6, 9))):
        if ordered[n - 1] > 0:
            sketch.expect("eigenvalue", n, ordered[n - 1])
    return sketch


def _bessel(order: float, h: float) -> np.ndarray:
    """Squares of the first positive roots of x J'(x) + h J(x)."""
    if np.isinf(h):
        return roots(lambda x: jv(order, x), 8) ** 2
    return roots(lambda x: x * jvp(order, x) + h * jv(order, x), 8) ** 2


def round_modes(rng: Generator) -> Sketch:
    """A disc (held, convective or insulated) or a held annulus: all but the round modes are double."""
    sketch = Sketch(rng)
    body, h = bodies.disc(sketch), sketch.pick(np.inf, np.inf, sketch.spread(0.3, 30), 0)
    if h:
        sketch.cooled("wall", "all", h, 0)
    if np.isinf(h) and rng.random() < 0.5:
        a = sketch.between(0.15, 0.6)
        body = bodies.pierced(sketch, body, a, 0)
        by_order = [roots(lambda x, m=m: jv(m, x) * yv(m, a * x) - jv(m, a * x) * yv(m, x), 4) ** 2 for m in range(7)]
    else:
        by_order = [_bessel(m, h) for m in range(7)]
    return _ask(sketch, body.shape, [*np.concatenate(by_order + by_order[1:]), *([] if h else [0])])


def polygon_modes(rng: Generator) -> Sketch:
    """A square or rectangle with held or convective walls, or Lamé's equilateral triangle."""
    sketch = Sketch(rng)
    if rng.random() < 0.3:
        sketch.boundary("wall", temperature=0)
        values = [16 * np.pi**2 / 9 * (m * m + m * n + n * n) for m in range(1, 9) for n in range(1, 9)]
        return _ask(sketch, bodies.polygon(sketch, [0, 1, np.exp(1j * np.pi / 3)]).shape, values)
    height, h = sketch.pick(1, sketch.between(0.3, 1)), sketch.pick(np.inf, sketch.spread(0.3, 30))
    sketch.cooled("wall", "all", h, 0)
    along, across = (
        roots(lambda x, size=size: (1 - (x / h) ** 2) * np.sin(x * size) + 2 * x / h * np.cos(x * size), 8) ** 2
        for size in (1, height)
    )
    return _ask(sketch, bodies.box(sketch, 0, 0, 1, height).shape, np.add.outer(along, across).ravel())


def sector_modes(rng: Generator) -> Sketch:
    """A sector of 60 to 345 degrees with one or both sides held: the modes are singular at its tip."""
    sketch = Sketch(rng)
    angle, both = np.radians(sketch.between(60, 345)), sketch.pick(True, False)
    shape, arc, sides = bodies.sector(sketch, angle)
    h = sketch.pick(np.inf, np.inf, sketch.spread(1, 30))
    sketch.cooled("arc", arc, h, 0)
    sketch.boundary("sides", sides if both else sides[0], temperature=0)
    orders = (np.arange(1, 9) - (0 if both else 0.5)) * np.pi / angle
    return _ask(sketch, shape, np.concatenate([_bessel(order, h) for order in orders]))


def sphere_modes(rng: Generator) -> Sketch:
    """The axisymmetric modes of a held or convective sphere."""
    sketch = Sketch(rng, axisymmetric=True)
    h = sketch.pick(np.inf, sketch.spread(0.3, 30))
    sketch.cooled("wall", "all", h, 0)
    by_degree = [roots(lambda x, n=n: x * spherical_jn(n, x, True) / h + spherical_jn(n, x), 4) for n in range(8)]
    return _ask(sketch, bodies.ellipse(sketch, 1, 1).shape, np.concatenate(by_degree) ** 2)
