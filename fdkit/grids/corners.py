"""What the solution does at each vertex: where it is singular, with which exponents, and on what length scale."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from fdkit._types import Array, Points
from fdkit.geometry import Sector
from fdkit.grids.domain import Domain, scale_body
from fdkit.grids.wedge import wedge_modes
from fdkit.problem import Body, Data

_TERMS = 4  # modes that the fits near a corner carry
_HIGHEST_TERM = 3.1
_NEGLIGIBLE = 1e-8  # a film or contact that is thinner than this is no resistance
STEFAN_BOLTZMANN = 5.670374419184429e-8  # exact in the SI

End = tuple[int, int]  # an edge, and 0 for its start or 1 for its end


@dataclass(frozen=True)
class Corner:
    """One sector of a face at a vertex where the solution may be singular.

    Near it the solution is a polynomial plus multiples of Re(phase z^λ) for the ``modes`` (λ, phase), with z^λ log z
    for a whole λ. At a ``jump`` of the wall temperature the angle itself is one. ``leading`` is the lowest
    exponent of the wedge, ``remainder`` that of what the modes leave out, and ``film`` the thickness k/h or kR
    below which the wedge's conditions are those that the exponents assume. ``bisector`` and ``angle`` are taken in
    the face's unstretched coordinates.
    """

    vertex: int
    face: int
    ends: tuple[End, End]
    bisector: complex
    angle: float
    modes: tuple[tuple[float, complex], ...]
    jump: bool
    leading: float
    remainder: float
    film: float


def survey(body: Body) -> tuple[Domain, list[Corner]]:
    """The body at unit size, and its corners."""
    domain = scale_body(body)
    modal = any(quantity.kind == "eigenvalue" for output in body.outputs.values() for quantity in output.quantities)
    return domain, find_corners(domain, modal)


def find_corners(domain: Domain, forced: bool) -> list[Corner]:
    """``forced`` says that the equation has a right-hand side even without a source, as it has for a mode."""
    modes_of = cache(wedge_modes)  # a polygon has many equal corners
    stated = set(domain.body.whole.partition.vertices.tolist())  # a mirror makes no corner where it cuts an edge
    return [
        corner
        for vertex, z in enumerate(domain.body.partition.vertices.tolist())
        if z in stated
        for fan, closed in _fans(domain, domain.partition.sectors(vertex))
        if not _is_mirror_corner(domain, fan)
        for corner in _corners_of(domain, vertex, fan, closed, forced, modes_of)
    ]


def _corners_of(
    domain: Domain,
    vertex: int,
    fan: list[Sector],
    closed: bool,
    forced: bool,
    modes_of: Callable[..., tuple[Array, Points]],
) -> Iterator[Corner]:
    opened = [_unstretched(sector, complex(domain.stretch[sector.face])) for sector in fan]
    rays = (fan[0].first, fan[-1].last)
    films = (_film(domain, rays[0]), _film(domain, rays[1]))
    held = None if closed else (films[0] < _NEGLIGIBLE, films[1] < _NEGLIGIBLE)
    jump = held == (True, True) and _jumps(domain, *rays)
    film = min((f for f in films if f >= _NEGLIGIBLE), default=math.inf)
    conductivities = tuple(float(domain.conductivity[sector.face]) for sector in fan)
    wedge, phases = modes_of(tuple(round(angle, 12) for _, angle in opened), conductivities, held)
    leading, pure = min(wedge, default=math.inf), _is_pure(domain, fan, film)
    # A whole exponent is a polynomial's, unless the data drive it into resonance.
    drive = _lowest_drive(domain, fan, forced) if pure else 0
    wanted = [i for i, mu in enumerate(wedge) if abs(mu - round(mu)) > 1e-8 or mu > drive - 0.5]
    kept = [i for i in wanted if wedge[i] < _HIGHEST_TERM][: _TERMS - jump]
    remainder = min([*wedge[wanted[len(kept) :]], 4.0, math.inf if pure else 1 + leading * (not jump)])
    if any(_on_axis(domain, ray) for ray in rays):  # a cone, whose exponents are not the wedge's
        kept, remainder = [], min(leading, 2.0)
    for sector, (bisector, angle), phase in zip(fan, opened, phases, strict=True):
        modes = [(0.0, -1j)] * jump + [(float(wedge[i]), complex(phase[i])) for i in kept]
        own, ends = tuple(modes if angle > 1e-3 else ()), (sector.first, sector.last)
        yield Corner(vertex, sector.face, ends, bisector, angle, own, jump, leading, remainder, film)


def _lowest_drive(domain: Domain, fan: list[Sector], forced: bool) -> float:
    """The lowest power of r that the data call for: 1 for a flux or a wall temperature that varies, 2 for a source."""
    walls = [wall for edge, _ in (fan[0].first, fan[-1].last) if (wall := domain.body.walls[edge]) is not None]
    if any(wall.flux or wall.ambient or (wall.temperature and wall.temperature.uses & {"x", "y"}) for wall in walls):
        return 1
    heated = any(domain.body.materials[sector.face].source.constant != 0 for sector in fan)
    return 2 if forced or heated or domain.body.end is not None else math.inf


def _fans(domain: Domain, sectors: tuple[Sector, ...]) -> list[tuple[list[Sector], bool]]:
    """The runs of sectors in perfect contact, and whether each is a full turn."""
    starts = [i for i, sector in enumerate(sectors) if sector.face < 0 or _separates(domain, sector.first)]
    if not starts:
        return [(list(sectors), True)]
    twice = sectors + sectors
    runs = [list(twice[a:b]) for a, b in zip(starts, [*starts[1:], starts[0] + len(sectors)], strict=True)]
    return [(run, False) for run in runs if run[0].face >= 0]


def _separates(domain: Domain, end: End) -> bool:
    return domain.body.walls[end[0]] is not None or _film(domain, end) >= _NEGLIGIBLE


def near_end(domain: Domain, end: End, distance: float) -> complex:
    """The point of an edge at about this distance from one end."""
    curve = domain.partition.edges[end[0]].curve
    return curve.at(abs(end[1] - min(distance / curve.length, 0.3)))


def _film(domain: Domain, end: End) -> float:
    """The thickness of solid that resists as much as the ray does: 0 when held or in contact, inf when insulated."""
    edge, wall = domain.partition.edges[end[0]], domain.body.walls[end[0]]

    def largest(data: Data | None) -> float:
        if data is None or data.constant is not None:
            return 0.0 if data is None else data.constant or 0.0
        z = near_end(domain, end, 1e-6)
        return max(float(domain.sample(data, z, t)[0]) for t in domain.times())

    if wall is None:
        k = min(domain.conductivity[edge.left], domain.conductivity[edge.right])
        return float(k * largest(domain.body.resistances[end[0]]) / domain.length)
    if wall.temperature is not None:
        return 0.0
    h = (
        largest(wall.h)
        + 4 * STEFAN_BOLTZMANN * largest(wall.emissivity) * abs(domain.typical + domain.body.kelvin) ** 3
    )
    return float(domain.conductivity[edge.left] / h / domain.length) if h > 0 else math.inf


def _jumps(domain: Domain, first: End, last: End) -> bool:
    """Whether two held rays differ in temperature at the vertex. A difference that fades towards it is no jump."""

    def held(end: End, distance: float, t: float) -> float:
        wall = domain.body.walls[end[0]]
        data = None if wall is None else wall.temperature or wall.ambient
        return math.nan if data is None else float(domain.sample(data, near_end(domain, end, distance), t)[0])

    for t in domain.times():
        close, closer = ((held(first, d, t), held(last, d, t)) for d in (1e-6, 10 * domain.rounding))
        gap = abs(closer[0] - closer[1])
        if gap > 0.7 * abs(close[0] - close[1]) and gap > 1e-13 * abs(closer[0]):
            away = abs(held(first, 0.05, t) - closer[0]) + abs(held(last, 0.05, t) - closer[1])
            if gap > 1e-11 * away:
                return True
    return False


def _on_axis(domain: Domain, end: End) -> bool:
    wall = domain.body.walls[end[0]]
    return wall is not None and wall.axis


def _unstretched(sector: Sector, stretch: complex) -> tuple[complex, float]:
    """The sector's bisector and angle, where its face conducts alike in every direction."""

    def turned(angle: float) -> float:
        ray = cmath.rect(1, angle)
        return angle + cmath.phase(complex(ray.real / stretch.real, ray.imag / stretch.imag) / ray)

    first, last = turned(sector.direction), turned(sector.direction + sector.angle)
    return cmath.rect(1, (first + last) / 2), last - first


def _is_uniform(domain: Domain, fan: list[Sector]) -> bool:
    """Whether no datum of the fan varies in space."""
    data: list[Data | None] = []
    for sector in fan:
        material = domain.body.materials[sector.face]
        data += [material.kx, material.ky, material.source, *domain.body.initials[sector.face : sector.face + 1]]
        for edge, _ in (sector.first, sector.last):
            wall = domain.body.walls[edge]
            data.append(domain.body.resistances[edge])
            data += [] if wall is None else [wall.temperature, wall.flux, wall.h, wall.ambient, wall.emissivity]
    return not any(item is not None and item.uses & {"x", "y"} for item in data)


def _is_mirror_corner(domain: Domain, fan: list[Sector]) -> bool:
    """Whether a straight insulated wall mirrors the fan into one with no corner, so that the solution is smooth."""
    if len(fan) > 2 or any(abs(sector.angle - math.pi / 2) > 1e-9 for sector in fan):
        return False
    rays = [fan[0].first, *(sector.last for sector in fan)]
    curves = [domain.partition.edges[edge].curve for edge, _ in rays]
    upright = abs(math.sin(2 * fan[0].direction)) < 1e-9

    def mirrors(i: int) -> bool:
        wall = domain.body.walls[rays[i][0]]
        if wall is None or not curves[i].straight:
            return False
        if domain.body.axisymmetric and not wall.axis and abs((curves[i].end - curves[i].start).imag) > 1e-12:
            return False
        return all(d is None or d.constant == 0 for d in (wall.flux, wall.h, wall.emissivity)) and not wall.temperature

    if not (upright or all(domain.stretch[sector.face] == 1 + 1j for sector in fan)) or not _is_uniform(domain, fan):
        return False
    if len(fan) == 2:
        return mirrors(0) and mirrors(2) and (curves[1].straight or curves[1].circular)
    return any(mirrors(i) and (curves[1 - i].straight or curves[1 - i].circular) for i in (0, 1))


def _is_pure(domain: Domain, fan: list[Sector], film: float) -> bool:
    """Whether the wedge's own solutions are exact, with no higher terms from curvature, films or varying k."""
    materials = [domain.body.materials[sector.face] for sector in fan]
    return (
        math.isinf(film)
        and all(domain.partition.edges[edge].curve.straight for s in fan for edge, _ in (s.first, s.last))
        and not any(k.uses & {"x", "y"} for material in materials for k in (material.kx, material.ky))
        and not domain.body.axisymmetric
    )
