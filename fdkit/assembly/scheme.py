"""A body on one grid: its points, its stencils and its quadrature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices
from fdkit.assembly.potential import Potentials
from fdkit.assembly.quadrature import Quadrature
from fdkit.assembly.rows import Rows, assemble_rows
from fdkit.errors import InputError
from fdkit.grids.cloud import Cloud
from fdkit.grids.corners import Corner, survey
from fdkit.grids.domain import Domain
from fdkit.grids.features import clearances, resolve_shape
from fdkit.grids.sizing import Sizing
from fdkit.problem import Body, Data
from fdkit.stencils.basis import Basis, Harmonics, Monomials
from fdkit.stencils.fits import Fitter
from fdkit.stencils.least_squares import Operator
from fdkit.stencils.singular import SingularTerms

_CORNER_REACH = 3.5  # coarsest cells; a fixed distance, so that the crosses beyond it converge at their order


def check_order(order: int) -> int:
    if isinstance(order, bool) or order not in (2, 4, 6, 8):
        raise InputError(f"order: must be 2, 4, 6 or 8, not {order!r}")
    return int(order)


@dataclass(frozen=True, eq=False)
class Layout:
    """What all grids of one body share. ``coarsest`` is the spacing that its shape needs."""

    domain: Domain
    corners: Sequence[Corner]
    singular: SingularTerms
    coarsest: Sizing
    kirchhoff: Potentials
    enthalpy: Potentials


def lay_out(body: Body) -> Layout:
    domain, corners = survey(body)
    clearance = clearances(domain)
    return Layout(
        domain,
        corners,
        SingularTerms(domain, corners, clearance),
        resolve_shape(domain, corners, clearance),
        Potentials(domain, [material.kx for material in body.materials]),
        Potentials(domain, [material.capacity for material in body.materials]),
    )


@dataclass(frozen=True, eq=False)
class Scheme:
    """The stencils of L u = div(k grad u)/kx, with k taken at the typical temperature and at t = 0.

    ``uniform_forcing`` promises that L u is constant in each face, which allows fits with far fewer terms.
    ``caution`` says by how many steps to lower the degree of the fit at each point.
    """

    layout: Layout
    cloud: Cloud
    order: int
    uniform_forcing: bool = False
    caution: Indices | None = None

    @property
    def domain(self) -> Domain:
        return self.layout.domain

    def tamed_at(self, point: int) -> Scheme:
        """With fits of a lower degree around a point where a spurious mode grows."""
        cloud = self.cloud
        near = np.abs(cloud.z - cloud.z[point]) < 1.6 * np.abs(cloud.cell[point])
        return replace(self, caution=near + (0 if self.caution is None else self.caution))

    def with_layout(self, layout: Layout) -> Scheme:
        """The same points and quadrature, for the same shape under other conditions."""
        other = replace(self, layout=layout)
        vars(other)["quadrature"] = self.quadrature
        return other

    @cached_property
    def conductivity(self) -> Array:
        """kx at each point."""
        return self._at_points([material.kx for material in self.domain.body.materials])

    @cached_property
    def operator(self) -> Operator:
        domain, kx = self.domain, self.conductivity
        materials = domain.body.materials
        xx, yy = np.ones(kx.size), self._at_points([material.ky for material in materials]) / kx
        drift = np.zeros(kx.size, dtype=complex)
        if self._varies:
            drift.real = self._at_points([material.kx.derivative("x") for material in materials]) * domain.scale / kx
            drift.imag = self._at_points([material.ky.derivative("y") for material in materials]) * domain.scale / kx
        if domain.body.axisymmetric:
            radius = domain.radius(self.cloud.z)
            on_axis = radius < 1e-13
            xx[on_axis] = 2  # u_r/r tends to u_rr
            drift[~on_axis] += 1 / radius[~on_axis]
        return Operator(xx, yy, drift)

    @property
    def is_harmonic(self) -> bool:
        """Whether the solution is a harmonic function plus a multiple of r² in each face's chart."""
        plain = self.cloud.lattice.conformal and not self._varies and not self.domain.body.axisymmetric
        return plain and self.uniform_forcing

    @cached_property
    def fitter(self) -> Fitter:
        # One degree more keeps the order on the finest grids, but a high one costs accuracy on graded, coarse ones.
        degree = self.order + (self.order < (6 if self.cloud.lattice.conformal else 8))
        basis = Basis((Harmonics if self.is_harmonic else Monomials)(degree), self.layout.singular)
        return Fitter(self.cloud, self.operator, basis, _CORNER_REACH * self.layout.coarsest.largest)

    @cached_property
    def rows(self) -> Rows:
        caution = self._caution_at_corners() + (0 if self.caution is None else self.caution)
        return assemble_rows(self.fitter, self.operator, self.order, caution, self.domain.body.end is not None)

    def _caution_at_corners(self) -> Indices:
        """Next to a corner with a low exponent λ, fits of a high degree can hardly tell r^λ from r^−λ."""
        cloud, singular = self.cloud, self.layout.singular
        corner = singular.nearest(cloud.z, cloud.face, self.fitter.corner_reach)
        near = np.flatnonzero(corner >= 0)
        cells, leading = (
            np.abs(cloud.z[near] - singular.z[corner[near]]) / np.abs(cloud.cell[near]),
            singular.leading[corner[near]],
        )
        degree = np.where((cells < 1) & (leading < 0.6), 4, np.where((cells < 2) & (leading < 0.95), 6, 8))
        caution = np.zeros(len(cloud), dtype=int)
        caution[near] = np.maximum(self.order - degree, 0) // 2
        return caution

    @cached_property
    def quadrature(self) -> Quadrature:
        return Quadrature(self.cloud, self.layout.corners)

    @property
    def _varies(self) -> bool:
        return any(k.uses & {"x", "y"} for material in self.domain.body.materials for k in (material.kx, material.ky))

    def _at_points(self, by_face: Sequence[Data]) -> Array:
        values = np.empty(len(self.cloud))
        for data, points in zip(by_face, self.cloud.members, strict=True):
            values[points] = self.domain.sample(data, self.cloud.inset[points]) if data.uses else data.constant
        return values
