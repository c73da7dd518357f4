"""The discrete equations c ∂T/∂t = div(k grad T) + s with their conditions: a residual, and its Jacobian."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from fdkit._types import Array
from fdkit.assembly.conditions import Conditions
from fdkit.assembly.coupling import Coupling, is_coupled
from fdkit.assembly.sampled import Sampled
from fdkit.assembly.scheme import Scheme


@dataclass(frozen=True, eq=False)
class Instant:
    """A time, and the rule E' = ``shift`` (E − ``base``) by which an implicit stage gives the enthalpy's rate."""

    t: float = 0.0
    shift: float = 0.0
    base: Array | float = 0.0


STEADY = Instant()


@dataclass(frozen=True, eq=False)
class State:
    """A temperature at each point, with its potential θ, the ``forcing`` L θ, and the heat being stored (W/m³)."""

    t: float
    temperature: Array
    potential: Array
    forcing: Array
    stored: Array


class Equations:
    """``linear`` says that the residual is affine in T, and ``fixed`` that its Jacobian does not depend on t."""

    def __init__(self, scheme: Scheme) -> None:
        self.scheme, self.conditions = scheme, Conditions(scheme)
        domain, layout, self._members = scheme.domain, scheme.layout, scheme.cloud.members
        z, materials = domain.to_user(scheme.cloud.inset), domain.body.materials
        self.source = Sampled(z, zip(self._members, (m.source for m in materials), strict=True))
        self._capacity = Sampled(z, zip(self._members, (m.capacity for m in materials), strict=True), fill=1.0)
        self._coupling = Coupling(scheme) if is_coupled(domain.body) else None
        self._heating: csr_array | None = None
        self._area = domain.length**2
        varying_k = any("T" in m.kx.uses | m.ky.uses for m in materials)
        varying_c = domain.body.end is not None and bool(layout.enthalpy.of_face)
        self.linear = self.conditions.linear and self.source.linear and not varying_k and not varying_c
        self.fixed = self.conditions.fixed and not (
            self._coupling or self._capacity.uses("t") or self.source.slope.uses("t")
        )

    def enthalpy(self, temperature: Array) -> Array:
        return self.scheme.layout.enthalpy.values(temperature, self._members)

    def capacity(self, temperature: Array, t: float) -> Array:
        return self._capacity(t, temperature)

    def advanced(self, temperature: Array, step: Array) -> Array:
        """The temperatures after one of Newton's steps."""
        if not self.scheme.layout.kirchhoff.of_face:
            return temperature + step
        moved = self.scheme.layout.kirchhoff.advanced(temperature, step, self._members)
        moved[self.conditions.held] = (temperature + step)[self.conditions.held]
        return moved

    def evaluate(self, temperature: Array, instant: Instant = STEADY) -> tuple[Array, State]:
        """The residual, and the state that it belongs to."""
        rows, t = self.scheme.rows, instant.t
        potential = self.scheme.layout.kirchhoff.values(temperature, self._members)
        centred = self._centred(potential)
        stored = self._stored(temperature, instant)
        kappa, added, sideways = self._conduction(temperature, centred, t)
        forcing = self._area * (stored - self.source(t, temperature)) / kappa + added
        flux = self._on_rims(kappa) * (rows.on_values @ centred - rows.on_forcing @ forcing + sideways)
        return self.conditions.residual(flux, temperature, t), State(t, temperature, potential, forcing, stored)

    def state(self, temperature: Array, instant: Instant) -> State:
        """The state of a linear problem, sparing the stencils."""
        stored = self._stored(temperature, instant)
        forcing = self._area * (stored - self.source(instant.t, temperature)) / self.scheme.conductivity
        return State(instant.t, temperature, temperature, forcing, stored)

    def jacobian(self, state: State, instant: Instant = STEADY) -> csr_array:
        rows, temperature, t = self.scheme.rows, state.temperature, instant.t
        centred = self._centred(state.potential)
        kappa, _, slant = self._conduction(temperature, centred, t)
        slopes = self.scheme.layout.kirchhoff.slopes(temperature, self._members)
        change = _scale_columns(rows.on_values, slopes) if self.scheme.layout.kirchhoff.of_face else rows.on_values
        sink = self._area * (self._storing(temperature, instant) - self.source.slope(t, temperature)) / kappa
        if self._coupling is not None:
            (d_kappa, d_added, d_sideways), (added, sideways) = self._coupling.slopes(temperature, centred, t)
            sink += d_added - self._area * (state.stored - self.source(t, temperature)) * d_kappa / kappa**2
            slope = rows.on_values @ centred - rows.on_forcing @ state.forcing + slant
            own = d_sideways + np.where(self.scheme.cloud.normal != 0, slope * d_kappa / kappa, 0)
            change = csr_array(change + diags_array(own) + _scale_columns(sideways - rows.on_forcing @ added, slopes))
        if sink.any():
            change = change - _scale_columns(rows.on_forcing, sink)
        mixing = self.conditions.mixing(self._on_rims(kappa), temperature, t)
        return csr_array(mixing @ change + self.conditions.local(temperature, t))

    def conduction(self, state: State) -> csr_array:
        """The Jacobian of a linear problem, without its sources."""
        mixing = self.conditions.mixing(self._on_rims(self.scheme.conductivity), state.temperature, state.t)
        return csr_array(mixing @ self.scheme.rows.on_values + self.conditions.local(state.temperature, state.t))

    def heating(self, source: Array, state: State) -> Array:
        """By how much a further source (W/m³; one column or several) lowers the residual."""
        if self._coupling is None and self.conditions.fixed:
            self._heating = self.heating_matrix(state) if self._heating is None else self._heating
            return np.asarray(self._heating @ source)
        return np.asarray(self.heating_matrix(state) @ source)

    def heater(self, state: State) -> Callable[[Array], Array]:
        """`heating` for one source, without the matrix, which is as large as the system."""
        kappa, _, _ = self._conduction(state.temperature, self._centred(state.potential), state.t)
        mixing = self.conditions.mixing(self._on_rims(kappa), state.temperature, state.t)
        return lambda source: np.asarray(mixing @ (self.scheme.rows.on_forcing @ (-self._area / kappa * source)))

    def heating_matrix(self, state: State) -> csr_array:
        kappa, _, _ = self._conduction(state.temperature, self._centred(state.potential), state.t)
        mixing = self.conditions.mixing(self._on_rims(kappa), state.temperature, state.t)
        return csr_array(mixing @ _scale_columns(self.scheme.rows.on_forcing, -self._area / kappa))

    def _conduction(self, temperature: Array, centred: Array, t: float) -> tuple[Array, Array | float, Array | float]:
        if self._coupling is None:
            return self.scheme.conductivity, 0.0, 0.0
        kappa, added, sideways = self._coupling.terms(temperature, centred, t)
        return kappa, added, sideways

    def _centred(self, potential: Array) -> Array:
        """Stencils ignore a constant; taking it off first keeps its round-off out of small differences."""
        return potential - potential[self._firsts][self.scheme.cloud.face]

    @cached_property
    def _firsts(self) -> list[int]:
        return [int(points[0]) for points in self._members]

    def _on_rims(self, kappa: Array) -> Array:
        weight = kappa.copy()
        weight[self.scheme.cloud.first_node :] = 1
        return weight

    def _per_enthalpy(self, temperature: Array, t: float) -> Array:
        return self._capacity(t, temperature) / self.scheme.layout.enthalpy.slopes(temperature, self._members)

    def _stored(self, temperature: Array, instant: Instant) -> Array:
        if not instant.shift:
            return np.zeros(temperature.size)
        rate = instant.shift * (self.enthalpy(temperature) - instant.base)
        return self._per_enthalpy(temperature, instant.t) * rate

    def _storing(self, temperature: Array, instant: Instant) -> Array | float:
        """d(stored)/dT, but for a capacity that mixes T with place or time, whose own slope is left to iteration."""
        return instant.shift * self._capacity(instant.t, temperature) if instant.shift else 0.0


def _scale_columns(matrix: csr_array, factors: Array) -> csr_array:
    return csr_array((matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape)
