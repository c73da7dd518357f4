"""Fits about any points of a cloud's faces: for the points that lack their cross, and for values in between."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.cloud import Cloud
from fdkit.grids.neighbours import Neighbours
from fdkit.stencils.basis import Basis, Frames, Monomials
from fdkit.stencils.least_squares import Fit, Operator

_BATCH = 192  # fits at a time, so that their matrices stay in the cache
_SEARCH = 16_384
_KEPT = 1000  # fits that are kept for another solution on the same points
_SPARE_AT_CORNERS = 8


@dataclass(frozen=True, eq=False)
class Fitter:
    """Makes fits on one cloud. Those within ``corner_reach`` of a corner carry its singular terms.

    With no ``operator`` they match values alone, and take more neighbours.
    """

    cloud: Cloud
    operator: Operator | None
    basis: Basis
    corner_reach: float
    _kept: dict[bytes, list[tuple[Indices, Fit]]] = field(default_factory=dict, init=False)

    def without_equation(self, degree: int | None = None) -> Fitter:
        """For fields that obey no known equation."""
        polynomials = Monomials(degree or max(self.basis.polynomials.degree - 2, 3))
        return replace(self, operator=None, basis=replace(self.basis, polynomials=polynomials))

    def fits(self, z: Points, face: Indices, size: Array | None = None) -> Iterator[tuple[Indices, Fit]]:
        """Batches of fits about the points z, where cells have this size, each with the positions in z it covers."""
        corner = self.basis.singular.nearest(z, face, self.corner_reach)
        size = self.cloud.lattice.size(z, face) if size is None else size
        for chosen, spare in ((corner < 0, 0), (corner >= 0, _SPARE_AT_CORNERS)):
            group = np.flatnonzero(chosen)
            for first in range(0, group.size, _SEARCH):
                rows = group[first : first + _SEARCH]
                index, distance = self._neighbours(z[rows], face[rows], self._count + spare)
                reach = np.maximum(np.where(np.isfinite(distance), distance, 0).max(axis=1), size[rows])
                frames = Frames(z[rows], reach * self.cloud.lattice.shape(z[rows], face[rows]), corner[rows])
                distance, cell = distance / size[rows, None], size[rows] / reach
                step = -(-rows.size // max(round(rows.size / _BATCH), 1))
                for part in (slice(start, start + step) for start in range(0, rows.size, step)):
                    near = index[part], distance[part], cell[part]
                    yield rows[part], Fit(self.cloud, self.operator, self.basis, frames[part], *near)

    def local(self, z: Points, face: Indices, values: Array, forcing: Array) -> Local:
        """The fits about z to a solution's ``values`` u and ``forcing`` f."""
        coefficients = np.zeros((z.size, self.basis.polynomials.degrees.size + self.basis.singular.count))
        unit, corner, misfit = np.empty(z.size, dtype=complex), np.empty(z.size, dtype=int), np.empty(z.size)
        for rows, fit in self._reusable_fits(z, face):
            own, misfit[rows] = fit.coefficients(values, forcing)
            coefficients[rows, : own.shape[1]] = own
            unit[rows], corner[rows] = fit.frames.unit, fit.frames.corner
        return Local(self.basis, Frames(z, unit, corner), coefficients, misfit)

    def _reusable_fits(self, z: Points, face: Indices) -> Iterator[tuple[Indices, Fit]]:
        if z.size > _KEPT:
            return self.fits(z, face)
        key = z.tobytes() + face.tobytes()
        if key not in self._kept:
            if z.size + sum(rows.size for fits in self._kept.values() for rows, _ in fits) > _KEPT:
                self._kept.clear()
            self._kept[key] = list(self.fits(z, face))
        return iter(self._kept[key])

    @property
    def _count(self) -> int:
        """Neighbours: about twice as many as there are harmonic polynomials, or more if other ones are fitted too."""
        polynomials = self.basis.polynomials
        if not isinstance(polynomials, Monomials):
            return 4 * polynomials.degree + 2
        return (
            4 * polynomials.degree
            + (16 if polynomials.degree > 4 else 8)
            + polynomials.degrees.size * (self.operator is None)
        )

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.cloud)


@dataclass(frozen=True, eq=False)
class Local:
    """A solution around some centres: one function for each, good within a cell or two of it."""

    basis: Basis
    frames: Frames
    coefficients: Array
    misfit: Array

    def __getitem__(self, rows: Indices | slice) -> Local:
        return Local(self.basis, self.frames[rows], self.coefficients[rows], self.misfit[rows])

    def scaled(self, factor: float, zero: float) -> Local:
        """factor (u − zero)."""
        coefficients = factor * self.coefficients
        coefficients[:, 0] -= factor * zero
        return replace(self, coefficients=coefficients, misfit=abs(factor) * self.misfit)

    def values(self, z: Points) -> Array:
        """Of function i at the points ``z[i]``."""
        return np.concatenate([self._sum(rows, self.basis.values(self.frames[rows], z[rows])) for rows in _parts(z)])

    def gradients(self, z: Points) -> Points:
        return np.concatenate([self._sum(rows, self.basis.gradients(self.frames[rows], z[rows])) for rows in _parts(z)])

    def _sum(self, rows: slice, functions: Array | Points) -> Any:
        return (self.coefficients[rows, None, : len(functions)] @ functions.transpose(1, 0, 2))[:, 0]


def _parts(z: Points) -> list[slice]:
    step = max(8192 // z.shape[1], 1)
    return [slice(start, start + step) for start in range(0, z.shape[0], step)]
