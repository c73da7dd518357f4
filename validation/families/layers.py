"""Bodies of several materials: inclusions, contact resistance, coatings, wires, and pipes close to a layer."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from numpy.random import Generator

from validation.families import bodies
from validation.families.manufacture import Piece, Side, enclose, expect_corner, finish, survey, wave
from validation.families.measures import Fan
from validation.families.sketch import Formula, Sketch, X, Y


def _harmonic(
    n: int, radii: Sequence[float], ks: Sequence[float], resistances: Sequence[float], sphere: bool = False
) -> np.ndarray:
    """Rows (a, b) of a r^n + b r^-m in each concentric layer, with m = n, or n + 1 in a sphere; about 1 at r = 1."""
    m, rows = n + sphere, [np.array([1.0, 0.0])]
    for r, k_in, k_out, resistance in zip(radii, ks, ks[1:], resistances, strict=False):
        grow, fall = rows[-1] * [r**n, r**-m]
        flux = k_in * (n * grow - m * fall) / r
        value, slope = grow + fall + resistance * flux, flux * r / k_out
        rows.append(np.array([(m * value + slope) / r**n, (n * value - slope) * r**m]) / (n + m))
    return np.array(rows) / np.abs(rows[-1]).sum()


def _concentric(
    sketch: Sketch, body: bodies.Body, centre: complex, radii: list[float], ks: list[float], resistances: list[float]
) -> Sketch:
    """Round layers inside a convex body. The core has a uniform source, and three harmonics cross the layers."""
    dx, dy = X - centre.real, Y - centre.imag
    r2, theta = dx**2 + dy**2, sp.atan2(dy, dx)
    drops = np.log(np.array([*radii[1:], 1.5]) / radii) / ks[1:] + np.array(resistances) / radii
    power = 1 / (drops.sum() + 0.5 / ks[0])  # the heat per radian that lifts the centre by one
    levels = 1 + power * np.cumsum(drops[::-1])[::-1]
    us = [levels[0] + power / (2 * ks[0]) * (1 - r2 / radii[0] ** 2)]
    for r, k, level, resistance in zip(radii, ks[1:], levels, resistances, strict=True):
        us.append(level - power * resistance / r - power / (2 * k) * sp.log(r2 / r**2))
    for n, size in ((1, 0.6), (sketch.pick(2, 3), 0.3), (sketch.pick(5, 7), 0.05)):
        turn = size * sp.cos(n * theta + sketch.between(0, 6))
        for i, (a, b) in enumerate(_harmonic(n, radii, ks, resistances)):
            us[i] += turn * (a * r2 ** (n / 2) + (b * r2 ** (-n / 2) if i else 0))
    discs = [bodies.disc(sketch, r, centre) for r in radii]
    pieces = [
        Piece(f"layer{i}", us[i], outer.about(centre, hole), ks[i])
        for i, (outer, hole) in enumerate(zip([*discs, body], [0, *radii], strict=True))
    ]
    for piece, outer in reversed(list(zip(pieces, [*discs, body], strict=True))):
        sketch.region(piece.region, outer.shape, piece.k, 2 * power / radii[0] ** 2 if piece is pieces[0] else 0)
    for i, resistance in enumerate(resistances):
        if resistance:
            sketch.contact(f"layer{i}", f"layer{i + 1}", resistance)
    return finish(sketch, pieces, body.walls)


def inclusion(rng: Generator) -> Sketch:
    """A round or elliptic inclusion, with a ratio of conductivities from 1e-4 to 1e4."""
    sketch = Sketch(rng)
    body, k = bodies.convex(sketch), sketch.spread(1e-4, 1e4)
    if rng.random() < 0.6:
        return _concentric(sketch, body, bodies.nearby(sketch, 0.15), [sketch.between(0.15, 0.4)], [k, 1.0], [0])
    # The shared term vanishes on the ellipse, so u = 1 + shared / k is continuous there, and so is its flux.
    a, b = 0.5, sketch.between(0.2, 0.45)
    core, level = bodies.ellipse(sketch, a, b), (X / a) ** 2 + (Y / b) ** 2 - 1
    shared = min(k, 1) * b**2 * level * wave(sketch)
    inner = Piece("core", 1 + shared / k, core.fans, k)
    outer = Piece("matrix", 1 + shared, [Fan(fan.rim, 0, lambda ray: _ellipse_radius(ray, a, b)) for fan in body.fans])
    sketch.region("matrix", body.shape, 1, outer.source())
    sketch.region("core", core.shape, k, inner.source())
    return finish(sketch, [inner, outer], body.walls)


def _ellipse_radius(ray: np.ndarray, a: float, b: float) -> np.ndarray:
    return np.abs(ray) / np.hypot(ray.real / a, ray.imag / b)


def contact(rng: Generator) -> Sketch:
    """A contact resistance on a circle, or between two flat layers."""
    sketch = Sketch(rng)
    k, resistance = sketch.spread(1e-2, 1e2), sketch.spread(1e-3, 10)
    if rng.random() < 0.6:
        radius = sketch.between(0.2, 0.4)
        return _concentric(sketch, bodies.convex(sketch), bodies.nearby(sketch, 0.15), [radius], [k, 1.0], [resistance])
    sketch.contact("below", "above", resistance)
    m, flux = sketch.between(1, 3), min(k, 1, 1 / resistance)
    along = sp.cos(m * X + sketch.between(0, 6))

    def layer(value: float, slope: float) -> Formula:
        return 2 + along * ((value + slope / m) * sp.exp(m * Y) + (value - slope / m) * sp.exp(-m * Y)) / 2

    return _two_layers(sketch, layer(0.5, flux), layer(0.5 + resistance * flux, flux / k), k)


def _two_layers(sketch: Sketch, below: Formula, above: Formula, k: float, pipe: tuple | None = None) -> Sketch:
    """Harmonic solutions in two boxes that meet on Y = 0; ``pipe`` is the radius and centre of a hole in the lower."""
    lower, upper = bodies.box(sketch, -1, -1, 1, 0), bodies.box(sketch, -1, 0, 1, sketch.between(0.1, 0.6))
    if pipe:
        lower = bodies.pierced(sketch, lower, *pipe)
    pieces = [Piece("below", below, lower.fans, 1.0), Piece("above", above, upper.fans, k)]
    sketch.region("below", lower.shape)
    sketch.region("above", upper.shape, k)
    walls = [(wall, pieces[1]) for wall in upper.walls[1:]]
    walls += [(wall, pieces[0]) for i, wall in enumerate(lower.walls) if i != 2]
    sides = enclose(sketch, walls)
    survey(sketch, pieces, sides)
    expect_corner(sketch, sides)
    return sketch


def coating(rng: Generator) -> Sketch:
    """A layer 0.1% to 5% of its radius thick, on the outside of a disc or around an inclusion."""
    sketch = Sketch(rng)
    thin, k = sketch.spread(1e-3, 5e-2), sketch.spread(1e-3, 1e2)
    if rng.random() < 0.5:
        return _concentric(sketch, bodies.disc(sketch), 0j, [1 - thin], [1.0, k], [0])
    radii, ks = [0.4 * (1 - thin), 0.4], [sketch.spread(0.1, 10), k, 1.0]
    return _concentric(sketch, bodies.convex(sketch), bodies.nearby(sketch, 0.15), radii, ks, [0, 0])


def wire(rng: Generator) -> Sketch:
    """A heated wire, or a hole, with a radius from 1e-4 to 2e-2 of the body's."""
    sketch = Sketch(rng)
    body, centre, radius = bodies.convex(sketch), bodies.nearby(sketch, 0.45), sketch.spread(1e-4, 2e-2)
    if rng.random() < 0.5:
        return _concentric(sketch, body, centre, [radius], [sketch.spread(1, 1e4), 1.0], [0])
    body, r2 = bodies.pierced(sketch, body, radius, centre), (X - centre.real) ** 2 + (Y - centre.imag) ** 2
    u = 1 - 0.2 * sp.log(r2) + (X - centre.real) * (1 - radius**2 / r2)
    sketch.region("body", body.shape)
    return finish(sketch, [Piece("body", u, body.fans)], body.walls, "temperature")


def sphere_inclusion(rng: Generator) -> Sketch:
    """A heated sphere in a spheroid: an interface that meets the axis."""
    sketch = Sketch(rng, axisymmetric=True)
    radius, k, resistance = sketch.between(0.2, 0.5), sketch.spread(1e-3, 1e3), sketch.pick(0, sketch.spread(0.01, 1))
    body, core = bodies.ellipse(sketch, 1, sketch.between(0.7, 1.3)), bodies.ellipse(sketch, radius, radius)
    r, power = sp.sqrt(X**2 + Y**2), min(k, radius**2)  # per steradian, from a uniform source in the core
    outside = 2 + power / r
    inside = 2 + power / radius * (1 + resistance / radius + (1 - r**2 / radius**2) / (2 * k))
    for n, size in ((1, 1), (2, 0.5), (3, 0.2)):
        solid = size * sp.expand(r**n * sp.legendre(n, Y / r))
        (a, _), (b, c) = _harmonic(n, [radius], [k, 1], [resistance], sphere=True)
        inside, outside = inside + a * solid, outside + solid * (b + c / r ** (2 * n + 1))
    sketch.region("matrix", body.shape)
    sketch.region("core", core.shape, k, 3 * power / radius**3)
    if resistance:
        sketch.contact("core", "matrix", resistance)
    pieces = [Piece("core", inside, core.fans, k), Piece("matrix", outside, body.about(0, radius))]
    return finish(sketch, pieces, body.walls)


def pipe_at_layer(rng: Generator) -> Sketch:
    """A pipe that touches another layer, or nearly does: a line source in the pipe, and its image in the layer."""
    sketch = Sketch(rng)
    radius, k = sketch.between(0.1, 0.3), sketch.spread(1e-2, 1e2)
    centre = complex(sketch.between(-0.3, 0.3), -radius * (1 + sketch.pick(0, sketch.spread(1e-4, 0.1))))
    depth, mirror = -centre.imag - radius * sketch.between(0, 0.5), (1 - k) / (1 + k)
    direct, image = (-0.25 * sp.log((X - centre.real) ** 2 + (Y + side * depth) ** 2) for side in (1, -1))
    return _two_layers(sketch, 2 + direct + mirror * image, 2 + (1 + mirror) * direct, k, (radius, centre))


def pipe_at_wall(rng: Generator) -> Sketch:
    """A pipe that touches a wall (manufactured), or a hot pipe very near a cold round wall (bipolar coordinates)."""
    sketch = Sketch(rng)
    radius = sketch.between(0.15, 0.45)
    if rng.random() < 0.4:
        outer = sketch.pick(bodies.disc(sketch), bodies.box(sketch, -1, -0.8, 1, 0.7))
        body = bodies.pierced(sketch, outer, radius, 1 - radius)
        piece = Piece("body", wave(sketch) + 2, body.fans)
        sketch.region("body", body.shape, source=piece.source())
        return finish(sketch, [piece], body.walls)
    centre = 1 - radius * (1 + sketch.spread(1e-3, 0.2))
    body = bodies.pierced(sketch, bodies.disc(sketch), radius, centre)
    half = (1 + centre**2 - radius**2) / (2 * centre)
    pole = half - np.sqrt(half**2 - 1)
    level = sp.log(((X - pole) ** 2 + Y**2) / ((1 - pole * X) ** 2 + (pole * Y) ** 2))
    piece = Piece("body", 1 + level / float(level.subs({X: centre - radius, Y: 0})), body.fans)
    sketch.region("body", body.shape)
    for name, wall, temperature in zip(("wall", "pipe"), body.walls, (1, 2), strict=True):
        sketch.boundary(name, wall.on, temperature=temperature)
    survey(sketch, [piece], [Side("pipe", body.walls[1], piece, "temperature")])
    return sketch
