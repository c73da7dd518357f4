"""The semi-infinite plate that hangs from its heated edge, and the uncoupled model beside it.

x runs down from the edge and y out from the face. With X = 1 + x/γ the excess temperature is proportional to X⁻⁷.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.models import _numbers
from fdkit.models.plate.layer import Layer, similarity
from fdkit.models.plate.properties import Gas, Plate, Scales, rayleigh, scales, warnings
from fdkit.results import Estimate, Result

_UNITS = {
    "gamma": "m",
    "edge_excess": "K",
    "edge_concentration": "",
    "edge_h": "W/m²K",
    "length": "m",
    "mean_h": "W/m²K",
    "uncoupled_edge_excess": "K",
    "uncoupled_error": "",
    "uncoupled_worst_error": "",
}


@dataclass(frozen=True, eq=False, repr=False)
class ConjugatePlate:
    """``result`` has the outputs with their bounds, and the warnings. Temperatures and concentrations are excesses."""

    plate: Plate
    gas: Gas
    layer: Layer
    result: Result
    _scales: Scales

    def _stretch(self, x: ArrayLike) -> Array:
        return 1 + _numbers.within("x", x) / self._scales.gamma

    def _similar(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """X and η."""
        stretch, y = _numbers.together(x=self._stretch(x), y=_numbers.within("y", y))
        return stretch, y / (self._scales.width * stretch**2)

    def temperature(self, x: ArrayLike, y: ArrayLike = 0.0) -> Array:
        """Above the far gas's, in K; the wall's by default."""
        stretch, eta = self._similar(x, y)
        return self._scales.excess * stretch**-7 * self.layer.temperature(eta)

    def concentration(self, x: ArrayLike, y: ArrayLike = 0.0) -> Array:
        stretch, eta = self._similar(x, y)
        return self.gas.concentration_per_kelvin * self._scales.excess * stretch**-7 * self.layer.concentration(eta)

    def velocity(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Upwards (towards smaller x), and away from the plate, in m/s."""
        (stretch, eta), unit = self._similar(x, y), self._scales
        rising = self.layer.velocity(eta)
        outward = -unit.width / unit.gamma * (self.layer.stream(eta) + 2 * eta * rising) / stretch**2
        return unit.speed * rising / stretch**3, unit.speed * outward

    def h(self, x: ArrayLike) -> Array:
        """The local heat transfer coefficient, 56 k_s δ/(x + γ)²."""
        return self.result["edge_h"].value / self._stretch(x) ** 2

    def uncoupled_temperature(self, x: ArrayLike) -> Array:
        """The wall's excess if h were ``mean_h`` everywhere: q exp(−μx)/(k_s μ), with μ² = mean_h/(k_s δ)."""
        mu = math.sqrt(self.result["mean_h"].value / (self.plate.conductivity * self.plate.thickness))
        share: Array = np.exp(-mu * _numbers.within("x", x))
        return self.result["uncoupled_edge_excess"].value * share

    def __repr__(self) -> str:
        return "\n".join([repr(self.result), *self.result.notes])


def conjugate(
    plate: Plate, gas: Gas | None = None, *, length: float | None = None, cutoff: float = 0.001, tol: float = 1e-9
) -> ConjugatePlate:
    """The similarity solution in physical units.

    The mean h, and so the uncoupled model, is taken over ``length``. By default that is the effective length, at
    which the excess has fallen to ``cutoff`` times the gas's absolute temperature.
    """
    gas = Gas() if gas is None else gas
    scales(plate, gas, 1.0)
    _numbers.positive("cutoff", cutoff)
    if length is not None:
        _numbers.positive("length", length)
    layer = similarity(gas.prandtl, gas.schmidt, gas.buoyancy_ratio, tol=tol)
    heats = layer.heat + layer.result["heat"].error * np.array([0, -1, 1])
    values = np.array([_outputs(plate, gas, scales(plate, gas, float(heat)), length, cutoff) for heat in heats])
    errors = np.abs(values - values[0]).max(axis=0) + 1e-14 * np.abs(values[0])
    outputs = {
        name: Estimate(float(v), float(e), unit) for (name, unit), v, e in zip(_UNITS.items(), values[0], errors)
    }
    unit = scales(plate, gas, layer.heat)
    notes = layer.result.notes + warnings(
        plate,
        gas,
        excess=unit.excess,
        height=unit.gamma,
        h=outputs["edge_h"].value,
        largest_ra=rayleigh(gas, unit.excess, unit.gamma),
    )
    result = dataclasses.replace(layer.result, outputs=outputs, notes=notes, title="Semi-infinite conjugate plate")
    return ConjugatePlate(plate, gas, layer, result, unit)


def _outputs(plate: Plate, gas: Gas, unit: Scales, length: float | None, cutoff: float) -> list[float]:
    """In the order of ``_UNITS``. The uncoupled model's errors are its excess over the conjugate one, less one."""
    if length is None:
        length = unit.gamma * ((unit.excess / cutoff / gas.temperature) ** (1 / 7) - 1)
        if length <= 0:
            raise InputError(
                f"cutoff: the edge is only {unit.excess:.3g} K above the gas, which is below {cutoff:g} of its "
                "temperature, so there is no effective length; give a smaller cutoff, or a length"
            )
    span = length / unit.gamma
    if not span < 1e30:
        raise InputError(f"length: {length:g} m is not physical beside a heated length of {unit.gamma:.3g} m")
    edge_h, decay = 56 * plate.conductivity * plate.thickness / unit.gamma**2, math.sqrt(56 / (1 + span))
    # The ratio of the two models, (7/decay) exp(−decay s) (1 + s)⁷ at s = x/γ, has one maximum.
    places = (0.0, min(max(7 / decay - 1, 0), span), span)
    errors = [7 / decay * math.exp(-decay * s) * (1 + s) ** 7 - 1 for s in places]
    return [
        unit.gamma,
        unit.excess,
        gas.concentration_per_kelvin * unit.excess,
        edge_h,
        length,
        edge_h / (1 + span),
        7 / decay * unit.excess,
        errors[0],
        max(errors, key=abs),
    ]
