"""Pieces of a body that have flux conditions only: their level is free, and their heat must balance."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Points
from fdkit.assembly.equations import Equations
from fdkit.assembly.scheme import Scheme
from fdkit.assembly.wall_laws import exchange
from fdkit.errors import InputError
from fdkit.problem import Data, Wall
from fdkit.problem.pieces import Piece, pieces


def floating_pieces(equations: Equations, *, homogeneous: bool = False) -> list[Piece]:
    """Those that nothing ties to a temperature. The ``homogeneous`` problem has no sources and no fluxes."""
    scheme, body = equations.scheme, equations.scheme.domain.body

    def is_tied(edge: int) -> bool:
        wall = body.walls[edge]
        if wall is None or wall.temperature is not None:
            return wall is not None
        z = scheme.cloud.z[scheme.cloud.rims[edge].left]
        laws = [data for data in (wall.h, wall.emissivity) if data is not None]
        feels = wall.flux is not None and "T" in wall.flux.uses and wall.flux.derivative("T").constant != 0
        return feels or any("T" in data.uses or scheme.domain.sample(data, z).any() for data in laws)

    def reacts(face: int) -> bool:
        source = body.materials[face].source
        return not homogeneous and "T" in source.uses and source.derivative("T").constant != 0

    return [p for p in pieces(body) if not any(map(is_tied, p.walls)) and not any(map(reacts, p.faces))]


def heat_input(scheme: Scheme, piece: Piece, points: int = 5) -> tuple[float, float, float]:
    """What the sources and the given fluxes put in at the typical temperature, and the sum of their magnitudes."""
    domain, totals = scheme.domain, np.zeros(3)

    def add(place: int, weight: Array, values: Array) -> None:
        totals[[place, 2]] += np.vdot(weight, values), np.vdot(weight, np.abs(values))

    for face in piece.faces:
        if (source := domain.body.materials[face].source).constant != 0:
            patches = scheme.quadrature.patches(face, points)
            add(0, patches.weight, domain.sample(source, patches.z))
    for edge in piece.walls:
        if (wall := domain.body.walls[edge]) is not None and wall.flux is not None:
            panels = scheme.quadrature.panels(edge)
            add(1, panels.weight, domain.sample(wall.flux, panels.z))
    return float(totals[0]), float(totals[1]), float(totals[2])


def balancing_temperature(scheme: Scheme, piece: Piece) -> float:
    """Roughly, the uniform temperature that the piece would drift to from the typical one; that, if there is none."""
    domain = scheme.domain

    def total(data: Data | None, z: Points, temperature: Array) -> Array:
        return np.zeros(1) if data is None else data.raw(domain.to_user(z), 0.0, temperature[:, None])

    def gain(temperature: Array) -> Array:
        heat = np.zeros(temperature.size)
        for face in piece.faces:
            patches = scheme.quadrature.patches(face, 3)
            source = total(domain.body.materials[face].source, patches.z[:, 4], temperature)
            heat += np.sum(source * patches.weight.sum(axis=1), axis=-1)
        for edge in piece.walls:
            wall, panels = domain.body.walls[edge] or Wall(), scheme.quadrature.panels(edge)
            terms = (wall.flux, wall.ambient, wall.h, wall.emissivity)
            flux, *law = (total(data, panels.z[:, 5], temperature) for data in terms)
            flux = flux + exchange(temperature[:, None], law[0], law[1], law[2], domain.body.kelvin)
            heat += np.sum(flux * panels.weight.sum(axis=1), axis=-1)
        return heat

    with np.errstate(all="ignore"):
        direction = np.sign(gain(np.array([domain.typical]))[0])
        tried = domain.typical + direction * np.geomspace(1e-6, 1e6, 121)
        passed = np.flatnonzero(direction * gain(tried) < 0)
    return float(tried[max(passed[0] - 1, 0)]) if passed.size else domain.typical


def require_balance(scheme: Scheme, piece: Piece, tol: float) -> None:
    """Refuse a floating piece whose heat is out of balance by more than the tolerance and the quadrature's doubt."""
    source, flux, size = heat_input(scheme, piece)
    if abs(source + flux) <= tol * size:
        return
    better, _, _ = heat_input(scheme, piece, 9)
    if abs(better + flux) > max(tol, 1e-12) * size + 10 * abs(better - source):
        body = scheme.domain.body
        unit = "W" if body.axisymmetric else "W/m"
        names = ", ".join(dict.fromkeys(body.materials[face].name for face in piece.faces))
        what = "the body" if len(piece.faces) == len(body.materials) else f"a separate piece of {names}"
        raise InputError(
            f"boundaries: {what} has flux conditions only, and its heat does not balance, so it has no steady state: "
            f"sources give {better:.6g} {unit} and walls {flux:.6g} {unit}, an imbalance of {better + flux:.6g} {unit}"
        )
