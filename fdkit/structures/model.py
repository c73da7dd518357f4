"""A body as Ritz's method sees it: steady, linear, and scaled to unit size."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.geometry import Curve, Partition
from fdkit.problem import Body, Data


def check_supported(body: Body) -> None:
    """Refuse, by its key, whatever makes the problem transient or nonlinear."""

    def refuse(key: str, cause: str) -> None:
        raise InputError(f"{key}: the Ritz method solves steady linear problems only, and {cause}; use the grid method")

    if body.end is not None:
        refuse("time", "this one is transient")
    fixed: list[Data | None] = [*body.resistances]
    linear: list[Data | None] = []
    for material in body.materials:
        fixed += [material.kx, material.ky, material.capacity]
        linear.append(material.source)
    for wall in filter(None, body.walls):
        if wall.emissivity is not None and wall.emissivity.constant != 0:
            refuse(wall.emissivity.key, "radiation is nonlinear")
        fixed += [wall.temperature, wall.h, wall.ambient]
        linear.append(wall.flux)
    for data in filter(None, fixed):
        if "T" in data.uses:
            refuse(data.key, "this depends on T, which makes the problem nonlinear")
    for data in filter(None, linear):
        if not data.linear_in_T:
            refuse(data.key, "this is nonlinear in T, or is a function that cannot be shown to be linear")


@dataclass(frozen=True, eq=False)
class Model:
    """-div(k grad T) + c T = f, with k ∂T/∂n = φ - h (T - g) on every edge, in lengths of the body's size.

    h is infinite on a held wall. Between two faces T - g stands for the step across the edge, and h is one over the
    contact's resistance. ``bare`` drops sources and fluxes, as the eigenvalue problem does.
    """

    body: Body
    bare: bool = False

    @cached_property
    def origin(self) -> complex:
        x0, y0, x1, y1 = self.body.partition.bounds
        return complex(x0 + x1, y0 + y1) / 2

    @cached_property
    def partition(self) -> Partition:
        return self.body.partition.normalised(self.origin, self.body.partition.size)

    @cached_property
    def length(self) -> float:
        """The unit of length, in metres."""
        return self.body.partition.size * self.body.metre

    @cached_property
    def blur(self) -> float:
        """How well points are known: the rounding of the user's coordinates, or the gaps where curves meet."""
        gaps = [
            abs(end - vertex)
            for index, edge in enumerate(self.partition.edges)
            for end, vertex in zip((edge.curve.start, edge.curve.end), self.partition.ends(index), strict=True)
        ]
        return max(2e-16 * (1 + abs(self.origin) / self.body.partition.size), *gaps)

    def margin(self, curve: Curve) -> float:
        """How far short of a curve's ends, in its parameter, data are read: in the ends they may jump or fail."""
        return min(max(1e-13, 50 * self.blur) / curve.length, 0.01)

    def on_axis(self, vertex: int) -> bool:
        return self.body.axisymmetric and abs(self.radius(self.partition.vertices[vertex])) < 1e-9 * self.length

    def user(self, z: Any) -> Any:
        return self.origin + self.body.partition.size * z

    def scaled(self, z: Any) -> Any:
        return (z - self.origin) / self.body.partition.size

    def radius(self, z: Any) -> Any:
        """In metres."""
        return self.user(z).real * self.body.metre

    def weight(self, z: Points) -> Array:
        """The factor of every integral: 2πr when axisymmetric."""
        return 2 * math.pi * np.maximum(self.radius(z), 0) if self.body.axisymmetric else np.ones(z.shape)

    def _values(self, data: Data | None, z: Points, default: float = 0.0) -> Array:
        if data is None or data.constant is not None:
            return np.full(z.shape, default if data is None else data.constant)
        return data(self.user(z), T=0.0)

    def _affine(self, data: Data | None, z: Points) -> tuple[Array, Array]:
        """The a and b of a - b T."""
        if data is None or self.bare:
            return np.zeros(z.shape), np.zeros(z.shape)
        return self._values(data, z), -self._values(data.derivative("T"), z)

    def conductivity(self, face: int, z: Points) -> tuple[Array, Array]:
        material = self.body.materials[face]
        kx = self._values(material.kx, z)
        return kx, kx if material.ky is material.kx else self._values(material.ky, z)

    def conductivity_at_rim(self, face: int, z: Points, inward: Points) -> tuple[Array, Array]:
        """Extrapolated from two small steps ``inward``, since a function may jump or vanish on the rim itself."""
        near, far = (np.array(self.conductivity(face, z + steps * inward)) for steps in (1, 2))
        kx, ky = np.clip(2 * near - far, near / 2, 2 * near)
        return kx, ky

    def source(self, face: int, z: Points) -> tuple[Array, Array]:
        """f and c."""
        f, c = self._affine(self.body.materials[face].source, z)
        return f * self.length**2, c * self.length**2

    def capacity(self, face: int, z: Points) -> Array:
        return self._values(self.body.materials[face].capacity, z, 1.0) * self.length**2

    def condition(self, edge: int, z: Points) -> tuple[Array, Array, Array]:
        """h, g and φ on an edge, or on a cut (a negative ``edge``)."""
        zero = np.zeros(z.shape)
        wall = self.body.walls[edge] if edge >= 0 else None
        if wall is None:
            resistance = self._values(self.body.resistances[edge] if edge >= 0 else None, z)
            with np.errstate(divide="ignore", over="ignore"):
                return self.length / resistance, zero, zero
        if wall.axis:
            return zero, zero, zero
        if wall.temperature is not None:
            return zero + math.inf, self._values(wall.temperature, z), zero
        ambient = self._values(wall.ambient, z)
        flux, slope = self._affine(wall.flux, z)
        return (self._values(wall.h, z) + slope) * self.length, ambient, (flux - slope * ambient) * self.length

    def is_held(self, edge: int) -> bool:
        wall = self.body.walls[edge] if edge >= 0 else None
        return wall is not None and wall.temperature is not None and not wall.axis

    def varies(self, face: int) -> bool:
        """Whether any coefficient of a face depends on the place."""
        material = self.body.materials[face]
        given = filter(None, (material.kx, material.ky, material.source, material.capacity))
        return any(data.uses & {"x", "y"} for data in given)
