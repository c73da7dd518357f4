"""The error in layers that have no nodes inside.

There the fits take the forcing as linear from wall to wall. Refining along the layer does not change what that
misses, so no comparison of grids would show it: it is estimated here, from the equation inside the layer.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.solution import Solution
from fdkit.assembly.scheme import Scheme
from fdkit.grids.gaps import opposite_walls
from fdkit.stencils.fits import Local

_THINNEST = 1.4  # cells
_ACROSS = np.array([0.25, 0.5, 0.75])
_BEND = np.array([-4, 8, -4]) / 3  # the mean over the layer, less that of its two walls, from values at _ACROSS
_STAR = np.array([1, -1, 1j, -1j]) / 8


@dataclass(frozen=True, eq=False)
class Layers:
    """Points on the walls of thin layers, with the ``thickness`` there and each one's share of the relative error."""

    z: Points
    thickness: Array
    errors: Array


NO_LAYERS = Layers(np.empty(0, dtype=complex), np.empty(0), np.empty(0))

Defect = Callable[[Indices, Points, int], Array]


def thin_layers(scheme: Scheme, defect: Defect) -> Layers:
    """``defect(points, z, face)`` gives the relative error per unit area, from the places z across the layer."""
    cloud = scheme.cloud
    if scheme.is_harmonic:
        return NO_LAYERS
    own, foot = opposite_walls(cloud, -1, _THINNEST)
    across, errors = foot - cloud.z[own], np.empty(own.size)
    for face in np.unique(cloud.face[own]):
        rows = np.flatnonzero(cloud.face[own] == face)
        errors[rows] = defect(own[rows], cloud.z[own[rows], None] + across[rows, None] * _ACROSS, int(face))
    return Layers(cloud.z[own], np.abs(across), errors * np.abs(across) * cloud.pitch[own] / 2)


def bend(values: Array) -> Array:
    """By how much a quantity's mean across a layer differs from that of its two walls."""
    return np.asarray(np.abs(values @ _BEND))


def missed_heat(solution: Solution, z: Points, face: int, rate: float) -> Array:
    """The source, per unit of scaled area, that the walls' points do not see. ``rate`` (1/s) is that of storage."""
    domain, local = solution.scheme.domain, solution.local(z[:, 1], face)
    material, temperature = domain.body.materials[face], solution.temperature(local, z, face)
    imbalance = _conduction(solution, local, z, face)
    if not solution.free:
        imbalance += domain.length**2 * solution.data(material.source, z, temperature)
    capacity = 1.0 if material.capacity is None else solution.data(material.capacity, z, temperature)[:, 1]
    return bend(imbalance) + domain.length**2 * rate * capacity * bend(temperature)


def _conduction(solution: Solution, local: Local, z: Points, face: int) -> Array:
    """div(k grad T) by central differences of the fit's flux."""
    domain, thickness = solution.scheme.domain, 2 * np.abs(z[:, 2:] - z[:, :1])
    material, star = domain.body.materials[face], (z[..., None] + thickness[..., None] * _STAR).reshape(z.shape[0], -1)
    temperature, slope = solution.temperature(local, star, face), solution.gradient(local, star, face)
    kx, ky = (solution.data(k, star, temperature) * domain.girth(star) for k in (material.kx, material.ky))
    along_x, along_y = (flux.reshape(*z.shape, 4) for flux in (kx * slope.real, ky * slope.imag))
    return np.asarray(
        (along_x[..., 0] - along_x[..., 1] + along_y[..., 2] - along_y[..., 3]) * 4 / thickness / domain.girth(z)
    )
