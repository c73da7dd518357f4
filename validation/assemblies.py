"""Seeded bodies of overlapping shapes, with awkward coincidences and strong contrasts, and no exact solution.

``assembly(seed, turned=True)`` is the same physical problem in other coordinates, so its outputs are the same while
nothing of its discretisation is.
"""

import cmath
import math

import numpy as np
from numpy.random import Generator

import fdkit as fd


def _shape(rng: Generator, snapped: bool) -> fd.Shape:
    """Snapped shapes lie on a lattice, so they share edges, touch in corners and are tangent."""

    def draw(low: float, high: float) -> float:
        value = float(rng.uniform(low, high))
        return max(round(4 * value), 1 if low > 0 else -8) / 4 if snapped else value

    x, y, kind = draw(-0.9, 0.9), draw(-0.6, 0.6), rng.integers(6)
    if kind == 0:
        return fd.Circle(x, y, draw(0.03, 0.6))
    if kind == 1:
        return fd.Ellipse(x, y, draw(0.1, 0.7), draw(0.03, 0.4))
    if kind == 2:
        return fd.Polygon((x, y), (x + draw(0.2, 0.9), y), (x + draw(-0.5, 0.5), y + draw(0.1, 0.8)))
    if kind == 3:
        return fd.Rectangle(x, y, x + draw(0.3, 1.5), y + float(10 ** rng.uniform(-2.5, -1)))
    return fd.Rectangle(x, y, x + draw(0.1, 1), y + draw(0.1, 1))


def _condition(rng: Generator) -> dict[str, float]:
    kind = rng.integers(3)
    if kind == 0:
        return {"temperature": float(rng.uniform(0, 2))}
    return {"h": float(10 ** rng.uniform(-2, 5)), "ambient": float(rng.uniform(0, 2))} | (
        {"flux": 1.0} if kind == 2 else {}
    )


def assembly(seed: int, turned: bool = False) -> fd.Problem:
    """Some seeds give no valid problem; solving those raises an InputError."""
    rng = np.random.default_rng([seed, 5])
    snapped, axisymmetric, anisotropic = rng.random(3) < (0.5, 0.2, 0.25)
    degrees, shift = float(rng.uniform(0, 360)), complex(*rng.uniform(-30, 30, 2))
    if axisymmetric:
        degrees, shift = 0.0, complex(0, shift.imag)
    elif anisotropic:
        degrees = 180.0
    scale, degrees, shift = (1000.0, degrees, 1000 * shift) if turned else (1.0, 0.0, 0j)

    def placed(shape: fd.Shape) -> fd.Shape:
        return shape.translate(1, 0).scale(scale).rotate(degrees).translate(shift.real, shift.imag)

    def at(x: float, y: float) -> str:
        z = complex(x + 1, y) * cmath.rect(scale, math.radians(degrees)) + shift
        return f"at({z.real!r}, {z.imag!r})"

    block = fd.Rectangle(-1, -0.75, 1, 0.75)
    holes = [_shape(rng, snapped) for _ in range(rng.integers(3))]
    regions = {}
    for index in range(rng.integers(1, 4)):
        shape = _shape(rng, snapped) & block if index else block
        for hole in holes:
            shape = shape - hole
        k = float(10 ** rng.uniform(-2, 2))
        conductivity = [k, k * float(10 ** rng.uniform(-2, 2))] if anisotropic else k
        regions[f"part{index}"] = fd.Region(placed(shape), conductivity, float(rng.choice([0, 1])) * k)
    boundaries = {
        "rest": fd.Boundary("all", h=float(10 ** rng.uniform(-3, 3)), ambient=0.5),
        "base": fd.Boundary(placed(block).bottom, **_condition(rng)),
        "lid": fd.Boundary(placed(block).top, **_condition(rng)),
    }
    resistance = float(10 ** rng.uniform(-5, 1))
    contacts = [fd.Contact(("part0", "part1"), resistance)] if len(regions) > 1 and rng.random() < 0.4 else []
    outputs = {"corner": at(-1, -0.75), "inside": at(*rng.uniform((-1, -0.75), (-0.5, 0.75)).tolist())}
    outputs |= {"mean": "mean(part0)", "flow": "heat_flow(base)", "wall": "mean(rest)", "top": "max()"}
    return fd.Problem(
        regions,
        boundaries,
        outputs,
        contacts=contacts,
        coordinates="axisymmetric" if axisymmetric else "plane",
        length_unit="mm" if turned else "m",
    )
