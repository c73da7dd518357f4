"""Solutions that are singular at corners: with manufactured data far from the corner, or with constant data."""

import numpy as np
import sympy as sp
from numpy.random import Generator
from scipy.special import elliprf

from validation.families import bodies
from validation.families.manufacture import Piece, Side, enclose, survey
from validation.families.measures import roots, slab_modes
from validation.families.sketch import Formula, Sketch, X, Y


def _slice(sketch: Sketch, start: float, angle: float, first: complex, last: complex) -> bodies.Body:
    """A polygon with a corner of the given angle at the origin, between the corners ``first`` and ``last``."""
    steps = int(angle / 1.3) + 2
    turns = start + angle * (np.arange(1, steps) + sketch.rng.uniform(-0.2, 0.2, steps - 1)) / steps
    return bodies.polygon(sketch, [0, first, *(sketch.rng.uniform(0.7, 1.1, steps - 1) * np.exp(1j * turns)), last])


def _carry(exponent: np.ndarray, angles: list[float], ks: list[float], state: tuple) -> list[tuple]:
    """(f, k f'/exponent) of the solution r^exponent f(theta) at each ray, from its value on the first."""
    states = [state]
    for angle, k in zip(angles, ks, strict=True):
        (f, g), c, s = states[-1], np.cos(exponent * angle), np.sin(exponent * angle)
        states.append((f * c + g * s / k, g * c - k * f * s))
    return states


def _wedges(sketch: Sketch, angles: list[float], ks: list[float], modes: list[tuple], held: tuple = ()) -> Sketch:
    """Materials around the origin. ``held`` says which of the two outer rays are held; without it they are one."""
    starts = np.cumsum([0, *angles])
    tips = sketch.rng.uniform(0.7, 1.1, starts.size) * np.exp(1j * starts)
    if not held:
        tips[-1] = tips[0]
    us: list[Formula] = [1] * len(ks)
    for size, (exponent, state) in zip((1, 0.5, -0.3), modes, strict=False):
        states = np.array(_carry(exponent, angles, ks, state))[:-1]
        states[:, 1] /= ks
        for i, (f, g) in enumerate(size * states / np.abs(states).max()):
            c, s = np.cos(starts[i] + angles[i] / 2), np.sin(starts[i] + angles[i] / 2)
            phase = exponent * (sp.atan2(c * Y - s * X, c * X + s * Y) + angles[i] / 2)
            us[i] += (X**2 + Y**2) ** (exponent / 2) * np.hypot(f, g) * sp.cos(phase - np.arctan2(g, f))
    parts = [_slice(sketch, starts[i], angles[i], tips[i], tips[i + 1]) for i in range(len(ks))]
    pieces = [Piece(f"wedge{i}", us[i], parts[i].fans, ks[i]) for i in range(len(ks))]
    for piece, part in zip(pieces, parts, strict=True):
        sketch.region(piece.region, part.shape, piece.k)
    sides = enclose(sketch, [(wall, pieces[i]) for i, part in enumerate(parts) for wall in part.walls[1:-1]])
    for end, is_held in zip((0, -1), held, strict=False):
        name, wall = "last" if end else "first", parts[end].walls[end]
        sketch.boundary(name, wall.on, **({"temperature": 1} if is_held else {"flux": 0}))
        sides += 3 * [Side(name, wall, pieces[end], "temperature" if is_held else "flux")]
    survey(sketch, pieces, sides)
    z = np.complex128(sketch.spread(1e-3, 0.1) * np.exp(1j * angles[0] * sketch.between(0.1, 0.9)))
    sketch.expect("at", z, pieces[0].function()(z), name="near_corner")
    if not any(held):
        sketch.expect("at", 0, 1, name="corner")
    return sketch


def _wall_wedges(sketch: Sketch, angles: list[float], ks: list[float], held: tuple[bool, bool]) -> Sketch:
    state = (0.0, 1.0) if held[0] else (1.0, 0.0)
    exponents = roots(lambda exponent: _carry(exponent, angles, ks, state)[-1][0 if held[1] else 1], 3, step=0.002)
    return _wedges(sketch, angles, ks, [(exponent, state) for exponent in exponents], held)


def reentrant(rng: Generator) -> Sketch:
    """A slanted polygon with a corner of 200 to 350 degrees, each side of it held or insulated."""
    sketch = Sketch(rng)
    angle = np.radians(sketch.pick(270, sketch.between(200, 350), sketch.between(200, 350)))
    return _wall_wedges(sketch, [angle], [1.0], sketch.pick((True, True), (False, False), (True, False)))


def condition_change(rng: Generator) -> Sketch:
    """A held wall turns insulated: on a straight wall, or four times around a disc (an elliptic integral)."""
    sketch = Sketch(rng)
    if rng.random() < 0.5:
        return _wall_wedges(sketch, [np.pi], [1.0], (True, False))
    half, shape = sketch.between(0.2, 1.3), bodies.disc(sketch).shape

    def rectangle(z: complex) -> complex:
        return z * elliprf(1, 1 - z**2 * np.exp(2j * half), 1 - z**2 * np.exp(-2j * half))

    sketch.region("body", shape)
    sketch.boundary("hot", where=f"X > {float(np.cos(half))!r}", temperature=3)
    sketch.boundary("cold", where=f"X < {-float(np.cos(half))!r}", temperature=1)
    width = rectangle(1).real
    sketch.expect("heat_flow", "hot", 2 * rectangle(1j).imag / width)
    for name, z in (("inside", bodies.nearby(sketch, 0.95)), ("wall", np.exp(1j * sketch.between(half + 0.02, 1.5)))):
        sketch.expect("at", z, 2 + rectangle(z).real / width, name=name)
    return sketch


def material_wedge(rng: Generator) -> Sketch:
    """Two or three materials that meet on a wall, or a corner of one material inside another."""
    sketch = Sketch(rng)
    if rng.random() < 0.5:
        count = sketch.pick(2, 2, 3)
        shares = rng.uniform(1, 2, count)
        angles = list(sketch.pick(np.pi, sketch.between(2, 5)) * shares / shares.sum())
        held = sketch.pick((True, True), (False, False))
        return _wall_wedges(sketch, angles, [1.0] + [sketch.spread(0.1, 10) for _ in range(count - 1)], held)
    angle, k = sketch.pick(np.pi / 2, sketch.between(0.7, 2.6)), sketch.spread(1e-3, 1e3)
    halves, modes = [angle / 2, np.pi - angle / 2], []
    for odd in (0, 1):  # about the line that bisects both wedges
        state = (1.0 - odd, float(odd))
        (exponent,) = roots(lambda e, s=state, i=1 - odd: _carry(e, halves, [k, 1.0], s)[-1][i], 1, step=0.002)
        modes.append((exponent, _carry(exponent, [-angle / 2], [k], state)[-1]))
    return _wedges(sketch, [angle, 2 * np.pi - angle], [k, 1.0], modes)


def self_dual(rng: Generator) -> Sketch:
    """A jagged polygon whose mirror image swaps held with insulated walls, and k with 1/k: its conductance is 1.

    The stream function solves the swapped problem, whose conductance is the reciprocal, and the mirror makes the two
    equal. Every corner is singular, and the data are constant.
    """
    sketch = Sketch(rng)
    count = sketch.pick(3, 4, 5, 6)
    turns = np.pi * (np.arange(1, count) + rng.uniform(-0.25, 0.25, count - 1)) / count
    upper = [sketch.between(0.6, 1), *(rng.uniform(0.5, 1.1, count - 1) * np.exp(1j * turns)), -sketch.between(0.6, 1)]
    body, split = bodies.polygon(sketch, [*upper, *np.conj(upper[-2:0:-1])]), int(rng.integers(1, count))
    sketch.region("body", body.shape)
    if rng.random() < 0.5:
        k, spot = sketch.spread(2, 100), np.array([-0.12 + 0.06j, 0.15 + 0.09j, sketch.between(-0.1, 0.1) + 0.3j])
        sketch.region("good", bodies.polygon(sketch, spot).shape, k)
        sketch.region("poor", bodies.polygon(sketch, spot.conj()[::-1]).shape, 1 / k)
    sketch.boundary("hot", [wall.on for wall in body.walls[:split]], temperature=2)
    sketch.boundary("cold", [wall.on for wall in body.walls[count : 2 * count - split]], temperature=1)
    sketch.expect("heat_flow", "hot", 1)
    sketch.expect("heat_flow", "cold", -1)
    return sketch


def heated_sector(rng: Generator) -> Sketch:
    """A uniform source in a held sector of 40 to 345 degrees, by its sine series."""
    sketch = Sketch(rng)
    angle = np.radians(sketch.between(40, 345))
    shape, arc, sides = bodies.sector(sketch, angle)
    sketch.region("body", shape, source=1)
    sketch.boundary("arc", arc, temperature=0)
    sketch.boundary("sides", sides, temperature=0)
    n = np.arange(1, 2e6, 2)
    nu, c = n * np.pi / angle, 4 / (n * np.pi)
    for r in (sketch.between(0.2, 0.9), sketch.spread(0.01, 0.2)):
        theta = angle * sketch.between(0.1, 0.9)
        sketch.expect("at", r * np.exp(1j * theta), np.sum(c * (r**2 - r**nu) / (nu**2 - 4) * np.sin(nu * theta)))
    sketch.expect("integral", "", np.sum(c / (2 * nu * (nu + 2) ** 2)))
    sketch.expect("heat_flow", "arc", -np.sum(2 * c / (nu * (nu + 2))))
    return sketch


def fin(rng: Generator) -> Sketch:
    """A held base between convective sides: the flux has a logarithm where they meet. By its cosine series."""
    sketch = Sketch(rng)
    length, h = sketch.spread(0.7, 8), sketch.spread(0.1, 20)
    body = bodies.box(sketch, 0, -1, length, 1)
    sketch.region("body", body.shape)
    sketch.boundary("air", h=h, ambient=1)
    sketch.boundary("base", body.walls[3].on, temperature=2)
    mu, c = slab_modes(h, 400_000)
    echo = (mu - h) / (mu + h)
    c = c / (1 + echo * np.exp(-2 * mu * length))
    points = {"inside": complex(length * sketch.between(0.05, 0.9), sketch.between(-0.9, 0.9))}
    points |= {"wall": complex(length * sketch.between(0.02, 0.5), 1), "corner": complex(length, 1)}
    for name, z in points.items():
        along = np.exp(-mu * z.real) + echo * np.exp(-mu * (2 * length - z.real))
        sketch.expect("at", z, 1 + np.sum(c * along * np.cos(mu * z.imag)), name=name)
    tail = 2 * h**2 / (np.pi**3 * mu.size**2)
    sketch.expect("heat_flow", "base", np.sum(2 * c * np.sin(mu) * (1 - echo * np.exp(-2 * mu * length))) + tail)
    return sketch
