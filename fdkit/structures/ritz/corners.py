"""How rough the solution can be at each vertex, which decides how slowly polynomials converge there."""

from __future__ import annotations

import cmath
import itertools
import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdkit._types import Array
from fdkit.geometry.curves import cross
from fdkit.structures.model import Model
from fdkit.structures.ritz.cutting import stretched

Ray: TypeAlias = tuple[int, int]
Wedge: TypeAlias = tuple[Ray, Ray, float, float]  # first ray, last ray, angle, conductivity
_CUSP = 1e-3  # radians: no wedge is taken to be narrower
_ELEMENTS = 4  # to a sector


@dataclass(frozen=True)
class Corner:
    """The solution varies no faster than r^``exponent`` there.

    ``biot`` is the largest finite h/k of the walls and contacts that meet there. ``jumps`` lists the pairs of held
    walls that meet at different temperatures. ``spike`` is the exponent of T along a cusp between two films, which
    can be far smaller but holds next to no heat; it is 0 where T is unbounded.
    """

    exponent: float
    biot: float
    jumps: tuple[tuple[int, int], ...]
    spike: float


def survey(model: Model, vertex: int) -> Corner:
    """A film or a contact insulates very near the corner and conducts further out: the rougher case counts."""
    wedges: list[Wedge] = []
    conductance: dict[Ray, float] = {}
    biot = 0.0
    for sector in model.partition.sectors(vertex):
        if sector.face >= 0:
            inside = model.partition.vertices[[vertex]] + cmath.rect(1e-7, sector.direction + sector.angle / 2)
            kx, ky = (float(k[0]) for k in model.conductivity(sector.face, inside))
            for ray in sector.first, sector.last:
                conductance[ray] = h = _condition(model, ray, 1e-7)[0]
                biot = max(biot, abs(h) / min(kx, ky) if h < math.inf else 0.0)
            angle = _angle(sector.direction, sector.angle, kx, ky)
            wedges.append((sector.first, sector.last, angle, math.sqrt(kx) * math.sqrt(ky)))
    walls = {ray for ray in conductance if model.partition.edges[ray[0]].right < 0}
    firm = {ray for ray, h in conductance.items() if h == math.inf}
    soft = {ray for ray, h in conductance.items() if 0 < h < math.inf} if biot > 1 else set()
    exponent = min(_exponent(wedges, walls, tied) for tied in [firm, firm | soft, *(firm | {ray} for ray in soft)])
    if model.on_axis(vertex) and (len(wedges) > 1 or wedges[0][2] > 0.51 * math.pi):
        exponent = min(exponent**2, 0.2)  # the tip of a cone is rougher than that of the wedge with its section
    exponent = min(exponent, 1.0)
    return Corner(exponent, biot, _jumps(model, wedges, walls, firm), min(exponent, _spike(model, wedges, firm)))


def _spike(model: Model, wedges: list[Wedge], firm: set[Ray]) -> float:
    """A cusp of width w x² is a fin, (k w x² T')' = h T - φ. So λ(λ + 1) = h/(k w), or λ(λ + 3) around the axis."""
    by_first, least = {wedge[0]: wedge for wedge in wedges}, 1.0
    for first, last, angle, k in wedges:
        while last in firm and last in by_first and angle < _CUSP * 4:
            _, last, more, other = by_first[last]
            angle, k = angle + more, max(k, other)
        if angle < _CUSP * 4 and first not in firm and last not in firm:
            (h1, _, phi1), (h2, _, phi2) = (_condition(model, ray, 1e-7) for ray in (first, last))
            if h1 or h2 or phi1 or phi2:
                width = sum(_curvature(model, ray) for ray in (first, last)) / 2
                least = min(least, abs(h1 + h2) / max(4 * k * width, 1e-300))
    return least


def _curvature(model: Model, ray: Ray) -> float:
    curve = model.partition.edges[ray[0]].curve
    return float(abs(cross(curve.velocity(ray[1]), curve.acceleration(ray[1]))) / abs(curve.heading(ray[1])) ** 3)


def _condition(model: Model, ray: Ray, distance: float) -> list[float]:
    """h, g and φ at a small distance along a ray."""
    curve = model.partition.edges[ray[0]].curve
    t = min(max(distance, 50 * model.blur) / abs(curve.heading(ray[1])), 0.5)
    return [float(values[0]) for values in model.condition(ray[0], curve.point([1 - t if ray[1] else t]))]


def _jumps(model: Model, wedges: list[Wedge], walls: set[Ray], firm: set[Ray]) -> tuple[tuple[int, int], ...]:
    """A difference between two held walls is a jump if it does not fade as the corner nears."""
    across = {first: last for first, last, _, _ in wedges}
    found = []
    for first in sorted(walls & firm & set(across)):
        last = across[first]
        while last in firm and last not in walls:
            last = across[last]
        if last in firm:
            near, far = ([_condition(model, ray, distance)[1] for ray in (first, last)] for distance in (1e-13, 1e-7))
            middles = [_condition(model, ray, 0.37)[1] for ray in (first, last)]
            if abs(near[0] - near[1]) > max(0.5 * abs(far[0] - far[1]), 1e-9 * max(map(abs, near + middles))):
                found.append((first[0], last[0]))
    return tuple(found)


def _angle(direction: float, angle: float, kx: float, ky: float) -> float:
    """A sector's angle once its conductivity is made isotropic."""
    first, last = (stretched(cmath.rect(1, turn), math.sqrt(kx / ky)) for turn in (direction, direction + angle))
    if not 1e-6 < angle < 2 * math.pi - 1e-6:
        return max(angle, _CUSP)
    return max(cmath.phase(last / first) % (2 * math.pi), _CUSP)


def _exponent(wedges: list[Wedge], walls: set[Ray], tied: set[Ray]) -> float:
    """The least λ > 0 of (k f')' + λ² k f = 0 around the vertex, by lumped linear elements, which err low."""
    nodes: dict[object, int] = {}
    links = []
    for n, (first, last, angle, k) in enumerate(wedges):
        names = [first if first in tied else (n, "first"), *((n, "inner", i) for i in range(1, _ELEMENTS))]
        chain = [nodes.setdefault(name, len(nodes)) for name in [*names, last if last in tied else (n, "last")]]
        links += [(a, b, angle / _ELEMENTS, k) for a, b in itertools.pairwise(chain)]
    slopes, mass = np.zeros((len(links), len(nodes))), np.zeros(len(nodes))
    for row, (a, b, step, k) in enumerate(links):
        slopes[row, [a, b]] = np.array([1, -1]) * math.sqrt(k / step)
        mass[[a, b]] += k * step / 2
    free = [index for name, index in nodes.items() if not (name in walls and name in tied)]
    roots: Array = np.linalg.svd((slopes / np.sqrt(mass))[:, free], compute_uv=False)
    return float(roots[roots > 1e-13 * roots.max()].min())
