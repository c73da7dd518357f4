"""Kirchhoff's potential ∫ k dT and the enthalpy ∫ c dT, which take the dependence on T out of the stencils."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array, Indices
from fdkit.errors import InputError
from fdkit.geometry.curves import gauss
from fdkit.grids.domain import Domain
from fdkit.problem import Data
from fdkit.stencils.lobatto import lobatto

_NODES, _WEIGHTS = gauss(8)
_LOBATTO, _LOBATTO_W = lobatto(8).nodes, lobatto(8).weights


class Antiderivative:
    """P(T), the integral from the typical temperature of a coefficient at one point, over its typical value.

    Its table of panels grows to the temperatures that are asked for, and no further: the coefficient need not be
    valid beyond them. Panels are halved until the rule holds to round-off, so jumps and peaks are no harm.
    """

    def __init__(self, data: Data, z: complex, typical: float) -> None:
        self._data, self._z = data, z
        self._unit = 1.0
        self._unit = float(self.slope(np.array([typical]))[0])
        self._knots, self._sums = np.array([typical]), np.zeros(1)

    def slope(self, temperature: Array) -> Array:
        return self._data(np.full(temperature.shape, self._z), 0.0, temperature) / self._unit

    def __call__(self, temperature: Array) -> Array:
        self._cover(float(temperature.min()), float(temperature.max()))
        panel = np.maximum(np.searchsorted(self._knots, temperature, side="right") - 1, 0)
        return self._sums[panel] + self._integral(self._knots[panel], temperature)

    def inverse(self, potential: Array) -> Array:
        """The T of each potential. Beyond the table, where a fit overshoots a little, the slope is held."""
        within = np.clip(potential, self._sums[0], self._sums[-1])
        panel = np.clip(np.searchsorted(self._sums, within), 1, max(self._knots.size - 1, 1)) % self._knots.size
        low, high = self._knots[panel - 1], self._knots[panel]
        temperature = np.interp(within, self._sums, self._knots)
        for _ in range(30):
            step = (within - self(temperature)) / self.slope(temperature)
            temperature = np.clip(temperature + step, low, high)
            if np.abs(step).max() <= 1e-13 * np.abs(self._knots).max():
                break
        beyond = temperature + (potential - within) / self.slope(temperature)
        for _ in range(2 * bool((potential != within).any())):
            slopes = self._data.raw(np.full(beyond.shape, self._z), 0.0, (temperature + beyond) / 2) / self._unit
            valid = slopes > 0
            beyond[valid] = (temperature + (potential - within) / np.where(valid, slopes, 1))[valid]
        return np.asarray(beyond)

    def _integral(self, low: Array, high: Array) -> Array:
        width = high - low
        return width * (self.slope(low[..., None] + width[..., None] * _NODES) @ _WEIGHTS)

    def _cover(self, low: float, high: float) -> None:
        if not np.isfinite(high - low):
            raise InputError(f"{self._data.key}: the temperature has overflowed")
        if high > self._knots[-1]:
            knots, parts = self._panels(self._knots[-1], high)
            self._knots, self._sums = np.r_[self._knots, knots[1:]], np.r_[self._sums, self._sums[-1] + parts.cumsum()]
        if low < self._knots[0]:
            knots, parts = self._panels(low, self._knots[0])
            below = self._sums[0] - parts[::-1].cumsum()[::-1]
            self._knots, self._sums = np.r_[knots[:-1], self._knots], np.r_[below, self._sums]

    def _panels(self, low: float, high: float) -> tuple[Array, Array]:
        span = max(high, self._knots[-1]) - min(low, self._knots[0])
        knots = np.linspace(low, high, 2 + int(64 * (high - low) / span))
        for _ in range(48):
            start, stop = knots[:-1], knots[1:]
            parts = self._integral(start, stop)
            # The second rule has nodes on the ends and in the middle, where the first would miss a jump.
            other = (stop - start) * (self.slope(start[:, None] + (stop - start)[:, None] * _LOBATTO) @ _LOBATTO_W)
            rough = np.abs(parts - other) > 1e-14 * np.abs(parts) + 1e-15 * span
            if not rough.any() or knots.size > 20_000:
                break
            knots = np.unique(np.r_[knots, (start[rough] + stop[rough]) / 2])
        return knots, self._integral(knots[:-1], knots[1:])


class Potentials:
    """The antiderivative of one coefficient in each face; T itself in a face where it does not depend on T."""

    def __init__(self, domain: Domain, coefficients: Sequence[Data | None]) -> None:
        self.of_face = {
            face: Antiderivative(data, complex(domain.to_user(domain.anchors[face])), domain.typical)
            for face, data in enumerate(coefficients)
            if data is not None and "T" in data.uses
        }

    def values(self, temperature: Array, members: Sequence[Indices | slice]) -> Array:
        potential = temperature.copy()
        for face, antiderivative in self.of_face.items():
            potential[members[face]] = antiderivative(temperature[members[face]])
        return potential

    def advanced(self, temperature: Array, step: Array, members: Sequence[Indices | slice]) -> Array:
        """T + step to first order, taken as a step in the potential, in which conduction is linear."""
        moved = temperature + step
        for face, antiderivative in self.of_face.items():
            own, ahead = temperature[members[face]], moved[members[face]]
            goal = antiderivative(own) + antiderivative.slope(own) * (ahead - own)
            antiderivative(ahead)  # the table then reaches far enough, where the coefficient grows along the step
            moved[members[face]] = antiderivative.inverse(goal)
        return moved

    def slopes(self, temperature: Array, members: Sequence[Indices | slice]) -> Array:
        slopes = np.ones(temperature.size)
        for face, antiderivative in self.of_face.items():
            slopes[members[face]] = antiderivative.slope(temperature[members[face]])
        return slopes
