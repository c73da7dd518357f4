"""A solution on one grid, between its points: values, integrals and heat flows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.assembly.equations import State
from fdkit.assembly.scheme import Scheme
from fdkit.assembly.wall_laws import exchange
from fdkit.problem import Data
from fdkit.results import Balance
from fdkit.stencils.fits import Fitter, Local

Side = tuple[int, int]  # an edge, and the face from which it is seen


@dataclass(frozen=True, eq=False)
class Solution:
    """``bare`` marks values that obey no known equation (a start, a rate), and ``free`` ones that are no temperature
    of the body's own problem (a mode): neither takes anything from the walls' data."""

    scheme: Scheme
    state: State
    bare: bool = False
    free: bool = False
    _sides: dict[Side, Local] = field(default_factory=dict)
    _faces: dict[int, tuple[Local, Array]] = field(default_factory=dict)

    @cached_property
    def fitter(self) -> Fitter:
        return self.scheme.fitter.without_equation() if self.bare else self.scheme.fitter

    def scaled(self, factor: float, zero: float = 0.0) -> Solution:
        """factor (u − zero), for a free field. The fits over its faces are kept."""
        state = plain_state(factor * (self.state.temperature - zero), factor * self.state.forcing)
        faces = {
            face: (local.scaled(factor, zero), factor * (values - zero))
            for face, (local, values) in self._faces.items()
        }
        return replace(self, state=state, _sides={}, _faces=faces)

    def local(self, z: Points, face: Indices | int) -> Local:
        """Fits to the potential about these points."""
        return self.fitter.local(z, np.broadcast_to(face, z.shape), self.state.potential, self.state.forcing)

    def temperature(self, local: Local, z: Points, face: int) -> Array:
        potential = local.values(z)
        antiderivative = None if self.free else self.scheme.layout.kirchhoff.of_face.get(face)
        return potential if antiderivative is None else antiderivative.inverse(potential)

    def gradient(self, local: Local, z: Points, face: int) -> Points:
        """Of the temperature, per unit of scaled length."""
        slope = local.gradients(z)
        antiderivative = None if self.free else self.scheme.layout.kirchhoff.of_face.get(face)
        return slope if antiderivative is None else slope / antiderivative.slope(self.temperature(local, z, face))

    def at(self, z: Points, face: Indices) -> Array:
        local, values = self.local(z, face), np.empty(z.size)
        for one in np.unique(face):
            rows = np.flatnonzero(face == one)
            values[rows] = self.temperature(local[rows], z[rows, None], int(one))[:, 0]
        return values

    def over(self, face: int) -> tuple[Local, Array]:
        """The fits on a face's patches, and the temperature at their points."""
        if face not in self._faces:
            patches = self.scheme.quadrature.patches(face)
            local = self.local(patches.middle, face)[patches.owner]
            self._faces[face] = local, self.temperature(local, patches.z, face)
        return self._faces[face]

    def along(self, sides: Iterable[Side]) -> list[Local]:
        """For each side, a fit for each of its edge's panels."""
        sides = list(sides)
        missing = [side for side in dict.fromkeys(sides) if side not in self._sides]
        if missing:
            panels = [self.scheme.quadrature.panels(edge) for edge, _ in missing]
            counts = [one.middle.size for one in panels]
            faces = np.repeat([face for _, face in missing], counts)
            local = self.local(np.concatenate([one.middle for one in panels]), faces)
            for side, one, start in zip(missing, panels, np.cumsum([0, *counts]), strict=False):
                self._sides[side] = local[start + one.owner]
        return [self._sides[side] for side in sides]

    def held(self, edge: int) -> Data | None:
        wall = self.scheme.domain.body.walls[edge]
        return None if wall is None or self.bare or self.free else wall.temperature

    def on_edge(self, side: Side, local: Local, z: Points) -> Array:
        """The temperature at points of an edge; where it is held, the given one."""
        held = self.held(side[0])
        return self.temperature(local, z, side[1]) if held is None else self.data(held, z)

    def integral(self, faces: Sequence[int], edges: Sequence[int]) -> tuple[float, float]:
        """Of the temperature over the faces, or else along the edges; and of 1."""
        quadrature = self.scheme.quadrature
        if edges:
            sides = self.outer_sides(edges)
            parts = [
                (quadrature.panels(side[0]).weight, self.on_edge(side, local, quadrature.panels(side[0]).z))
                for side, local in zip(sides, self.along(sides), strict=True)
            ]
        else:
            parts = [(quadrature.patches(face).weight, self.over(face)[1]) for face in faces]
        return math.fsum(np.vdot(weight, values) for weight, values in parts), math.fsum(w.sum() for w, _ in parts)

    def outer_sides(self, edges: Iterable[int]) -> list[Side]:
        return [(edge, self.scheme.domain.partition.edges[edge].left) for edge in edges]

    def heat_flow(self, edges: Sequence[int]) -> float:
        """Into the body through these walls."""
        walls = self.scheme.domain.body.walls
        sides = self.outer_sides(edge for edge in edges if (wall := walls[edge]) is not None and wall.data)
        return math.fsum(self._heat_flow(side, local) for side, local in zip(sides, self.along(sides), strict=True))

    def _heat_flow(self, side: Side, local: Local) -> float:
        domain, panels = self.scheme.domain, self.scheme.quadrature.panels(side[0])
        wall, material = domain.body.walls[side[0]], domain.body.materials[side[1]]
        assert wall is not None
        temperature = self.on_edge(side, local, panels.z)
        h = np.zeros(1) if wall.h is None else self.data(wall.h, panels.z, temperature)
        # Under a very large h the wall's own law would multiply a tiny, uncertain difference.
        cell = np.abs(np.diff(panels.middle)).min() * domain.length
        if wall.temperature is not None or h.min() * cell > 30 * domain.conductivity[side[1]]:
            slope = self.gradient(local, panels.z, side[1]) / domain.length
            inside = panels.z - domain.rounding * panels.normal
            kx, ky = (self.data(k, inside, temperature) for k in (material.kx, material.ky))
            conducted = kx * slope.real * panels.normal.real + ky * slope.imag * panels.normal.imag
            return float(np.vdot(panels.flux_weight, conducted))
        flux: Array = np.zeros(panels.z.shape) if wall.flux is None else self.data(wall.flux, panels.z, temperature)
        if wall.ambient is not None:
            emissivity = None if wall.emissivity is None else self.data(wall.emissivity, panels.z, temperature)
            flux = flux + exchange(temperature, self.data(wall.ambient, panels.z), h, emissivity, domain.body.kelvin)
        return float(np.vdot(panels.weight, flux))

    def data(self, data: Data, z: Points, temperature: Array | None = None) -> Array:
        if data.constant is not None:
            return np.full(z.shape, data.constant)
        return data(self.scheme.domain.to_user(z), self.state.t, temperature)

    def balance(self) -> Balance:
        """Each term by its own quadrature, so that their sum is a real check."""
        scheme, body = self.scheme, self.scheme.domain.body
        named: dict[str, list[int]] = {}
        for edge, wall in enumerate(body.walls):
            if wall is not None and wall.name is not None:
                named.setdefault(wall.name, []).append(edge)
        self.along(self.outer_sides(edge for edges in named.values() for edge in edges))
        source = stored = 0.0
        for face, material in enumerate(body.materials):
            if material.source.constant != 0:
                patches = scheme.quadrature.patches(face)
                temperature = self.over(face)[1] if "T" in material.source.uses else None
                source += float(np.vdot(patches.weight, self.data(material.source, patches.z, temperature)))
        if self.state.stored.any():
            rate = Solution(scheme, plain_state(self.state.stored, self.state.forcing), bare=True, free=True)
            stored = rate.integral(range(len(body.materials)), ())[0]
        flows = {name: self.heat_flow(edges) for name, edges in named.items()}
        return Balance(flows, source, stored, "W" if body.axisymmetric else "W/m")


def plain_state(values: Array, forcing: Array, potential: Array | None = None) -> State:
    """A state at t = 0 that stores no heat. By default the values are their own potential."""
    return State(0.0, values, values if potential is None else potential, forcing, np.zeros(values.size))
