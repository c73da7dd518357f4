"""The plate and the gas in SI units, the scales that follow from them, and the limits of the model."""

import math
from dataclasses import dataclass

from fdkit.errors import InputError
from fdkit.models import _numbers
from fdkit.models.plate.box import Mixture

GRAVITY = 9.80665


@dataclass(frozen=True)
class Plate:
    """``flux`` (W/m²) enters through one edge. One face is insulated, and the other meets the gas."""

    thickness: float
    conductivity: float
    flux: float

    def __post_init__(self) -> None:
        for key in ("thickness", "conductivity", "flux"):
            _numbers.positive(key, getattr(self, key))


@dataclass(frozen=True, kw_only=True)
class Gas:
    """The defaults are round figures for air at 20 °C, with water vapour (as a mass fraction) for the admixture.

    ``viscosity`` is kinematic, ``temperature`` is in kelvin, and ``expansion`` is 1/temperature if not given.
    At the wall the concentration exceeds the far one by ``concentration_per_kelvin`` times the excess temperature.
    """

    conductivity: float = 0.026
    viscosity: float = 1.5e-5
    prandtl: float = 0.72
    schmidt: float = 0.6
    temperature: float = 293.15
    expansion: float | None = None
    solutal_expansion: float = 0.61
    concentration_per_kelvin: float = 0.0

    def __post_init__(self) -> None:
        for key in ("conductivity", "viscosity", "prandtl", "schmidt", "temperature"):
            _numbers.positive(f"gas {key}", getattr(self, key))
        for key in ("solutal_expansion", "concentration_per_kelvin"):
            _numbers.finite(f"gas {key}", getattr(self, key))
        if self.expansion is not None:
            _numbers.positive("gas expansion", self.expansion)

    @property
    def _beta(self) -> float:
        return self.expansion or 1 / self.temperature

    @property
    def buoyancy_ratio(self) -> float:
        """N: the concentration's buoyancy at the wall over the heat's."""
        return self.solutal_expansion * self.concentration_per_kelvin / self._beta

    @property
    def _mixture(self) -> Mixture:
        return Mixture(self.prandtl, self.schmidt, self.buoyancy_ratio)


@dataclass(frozen=True)
class Scales:
    """The units of length along the plate (γ), of excess temperature, of distance from the plate and of speed."""

    gamma: float
    excess: float
    width: float
    speed: float


def scales(plate: Plate, gas: Gas, heat: float) -> Scales:
    """b = 56 δ k_s/(k_f heat), d = 4ν²b⁴/(gβ), γ = (7 k_s d/q)^(1/8), and the edge's excess qγ/(7 k_s)."""
    if not isinstance(plate, Plate) or not isinstance(gas, Gas):
        raise InputError(f"plate and gas: must be a Plate and a Gas, not {plate!r} and {gas!r}")
    try:
        b = 56 * plate.thickness * plate.conductivity / (gas.conductivity * heat)
        gamma = (
            math.sqrt(b) * (28 * plate.conductivity * gas.viscosity**2 / (GRAVITY * gas._beta * plate.flux)) ** 0.125
        )
        found = Scales(
            gamma, plate.flux * gamma / (7 * plate.conductivity), gamma**2 / b, 4 * gas.viscosity * b**2 / gamma**3
        )
        if all(1e-60 < scale < 1e60 for scale in vars(found).values()):
            return found
    except (OverflowError, ZeroDivisionError):
        pass
    raise InputError("the plate's and the gas's properties are too far from any physical size: are they in SI units?")


def rayleigh(gas: Gas, excess: float, height: float) -> float:
    """Aiding buoyancy of the concentration counts too."""
    return GRAVITY * gas._beta * max(1, 1 + gas.buoyancy_ratio) * excess * height**3 * gas.prandtl / gas.viscosity**2


def warnings(plate: Plate, gas: Gas, *, excess: float, height: float, h: float, largest_ra: float) -> tuple[str, ...]:
    """The model's assumptions that fail, for a plate whose temperature changes by ``excess`` over ``height``."""
    biot, change = h * plate.thickness / plate.conductivity, gas._beta * excess * max(1, abs(1 + gas.buoyancy_ratio))
    found = {
        f"the plate is not thin: its thickness is {plate.thickness / height:.2g} of its heated length (limit 0.1)": (
            plate.thickness > 0.1 * height
        ),
        f"the plate is not thermally thin: its Biot number is {biot:.2g} (limit 0.1)": biot > 0.1,
        f"the layer is not laminar: its Rayleigh number reaches {largest_ra:.2g} (limit 1e9)": largest_ra > 1e9,
        f"the boundary layer is not thin: its Rayleigh number is only {largest_ra:.2g} (limit 1e4)": largest_ra < 1e4,
        f"the gas's density changes by {change:.0%}, too much for the Boussinesq model (limit 30%)": change > 0.3,
    }
    return tuple(note for note, fails in found.items() if fails)
