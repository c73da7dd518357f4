"""The part of the conduction that Kirchhoff's potential cannot take out: k that mixes T or t with place or direction.

With θ the potential, k ∇T = κ ∇θ. The stencils hold the operator of κ at the typical temperature and t = 0; what
the true κ adds to it is moved into the forcing, with the derivatives of θ from fits to its values.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from fdkit._types import Array
from fdkit.assembly.rows import Collector
from fdkit.assembly.sampled import Sampled
from fdkit.assembly.scheme import Scheme
from fdkit.problem import Body
from fdkit.stencils.basis import Monomials


def is_coupled(body: Body) -> bool:
    def coupled(uses: frozenset[str], isotropic: bool) -> bool:
        return "t" in uses or ("T" in uses and (len(uses) > 1 or not isotropic))

    return any(coupled(m.kx.uses | m.ky.uses, m.ky is m.kx) for m in body.materials)


class Coupling:
    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._members = scheme, scheme.cloud.members
        z, materials = scheme.domain.to_user(scheme.cloud.inset), scheme.domain.body.materials
        self._kx, self._ky, self._kx_x, self._ky_y = (
            Sampled(z, zip(self._members, data, strict=True))
            for data in (
                [m.kx for m in materials],
                [m.ky for m in materials],
                [m.kx.derivative("x") for m in materials],
                [m.ky.derivative("y") for m in materials],
            )
        )
        self._derivatives = _derivative_matrices(scheme)
        radius = scheme.domain.radius(scheme.cloud.z)
        self._drift = scheme.operator.drift.copy()
        if scheme.domain.body.axisymmetric:
            self._drift[radius > 1e-13] -= 1 / radius[radius > 1e-13]

    def terms(self, temperature: Array, potential: Array, t: float) -> Array:
        """κx, what is added to the forcing, and what is added to the edges' normal derivative."""
        return self._pointwise(temperature, *(matrix @ potential for matrix in self._derivatives), t=t)

    def slopes(self, temperature: Array, potential: Array, t: float) -> tuple[Array, list[csr_array]]:
        """The derivatives of `terms`: with respect to the point's own T, and of the last two with respect to θ."""
        arguments = [temperature, *(matrix @ potential for matrix in self._derivatives)]
        here = self._pointwise(*arguments, t=t)
        partial = []
        for i, argument in enumerate(arguments):
            step = 1e-7 * (np.abs(argument).max() or 1.0)
            moved = [a + step if j == i else a for j, a in enumerate(arguments)]
            partial.append((self._pointwise(*moved, t=t) - here) / step)
        chained = [
            [diags_array(p[term]) @ d for p, d in zip(partial[1:], self._derivatives, strict=True)] for term in (1, 2)
        ]
        return partial[0], [csr_array(x + y + yy) for x, y, yy in chained]

    def _pointwise(self, temperature: Array, *derivatives: Array, t: float) -> Array:
        scheme, (along_x, along_y, second) = self._scheme, derivatives
        kx, ky = self._kx(t, temperature), self._ky(t, temperature)
        slope, growth = scheme.layout.kirchhoff.slopes(temperature, self._members), np.zeros(temperature.size)
        for face in scheme.layout.kirchhoff.of_face:
            k, own = scheme.domain.body.materials[face].kx, temperature[self._members[face]]
            anchor = np.full(own.size, scheme.domain.to_user(scheme.domain.anchors[face]))
            growth[self._members[face]] = k.derivative("T")(anchor, 0.0, own) / k(anchor, 0.0, own)
        scale = scheme.domain.scale
        drift_x = scale * self._kx_x(t, temperature) + (self._kx.slope(t, temperature) - kx * growth) * along_x / slope
        drift_y = scale * self._ky_y(t, temperature) + (self._ky.slope(t, temperature) - ky * growth) * along_y / slope
        excess = ky / kx - scheme.operator.yy
        forcing = (self._drift.real - drift_x / kx) * along_x + (self._drift.imag - drift_y / kx) * along_y
        return np.array([kx / slope, forcing - excess * second, excess * scheme.cloud.normal.imag * along_y])


def _derivative_matrices(scheme: Scheme) -> list[csr_array]:
    """∂/∂x, ∂/∂y and ∂²/∂y² at every point."""
    cloud, polynomials = scheme.cloud, Monomials(min(scheme.order + 1, 7))
    fitter = replace(scheme.fitter.without_equation(polynomials.degree), corner_reach=0.0)
    matrices = [Collector(len(cloud)) for _ in range(3)]
    for rows, fit in fitter.fits(cloud.z, cloud.face, cloud.size):
        for found, (a, b) in zip(matrices, ((1, 0), (0, 1), (0, 2)), strict=True):
            functional = polynomials.differentiate(fit.at_centre, a, b) / fit.frames.unit.real**a
            entries = fit.stencils(functional / fit.frames.unit.imag**b).on_values
            entries[:, 0] = -entries[:, 1:].sum(axis=1)
            found.add(rows, fit.index, entries)
    return [found.matrix() for found in matrices]
