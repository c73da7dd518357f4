"""Structures: formulas that turn any function Φ into one that meets boundary or contact conditions exactly.

ω is zero on the wall, with unit slope into the body; D₁ = ∇ω·∇; n is the outward normal, so ∂/∂n = -D₁ on the wall.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul

import numpy as np

from fdkit.errors import InputError
from fdkit.structures.functions import Smooth, Term, apply, smooth
from fdkit.structures.jets import Jet


def held(omega: Smooth, phi: Term, temperature: Term = 0.0) -> Smooth:
    """T = g + ωΦ, which equals g on the wall."""
    return omega * phi + temperature


def flux(omega: Smooth, phi: Term, slope: Term = 0.0) -> Smooth:
    """T = Φ - ωD₁Φ - ωq, for which ∂T/∂n = q: ``slope`` is the heat flux into the body over the conductivity."""
    return phi - omega * (smooth(phi).along(omega) + slope)


def convection(omega: Smooth, phi: Term, h: Term, ambient: Term = 0.0, *, exponential: bool = False) -> Smooth:
    """A function with ∂T/∂n + h(T - Tₐ) = 0, where ``h`` is the film coefficient over the conductivity.

    T = Tₐ + Φ - ωD₁Φ + hωΦ, which over h tends to the held structure. With ``exponential`` it is the paper's
    T = Tₐ + (Φ - ωD₁Φ) exp(hω), which for large h needs an ω flattened within a few times 1/h.
    An ambient that varies in space enters as Tₐ - ωD₁Tₐ.
    """
    base, insulated = flux(omega, ambient), flux(omega, phi)
    if exponential:
        return base + insulated * apply(_growth, omega * h)
    return base + insulated + omega * h * phi


def _growth(exponent: Jet) -> Jet:
    if np.max(exponent.value) > 200:
        raise InputError("h: exp(h ω) is too large; flatten ω within a narrower band, or drop exponential=True")
    return exponent.exp()


def contact(omega: Smooth, beyond: Term, phi: Term, k_beyond: Term, k: Term, resistance: Term = 0.0) -> Smooth:
    """Continue the temperature φ = ``beyond`` across the interface ω = 0, into the region where ω > 0.

    T = φ - γωD₁φ + ω²Φ with γ = 1 - k_beyond/k has φ's value and φ's heat flux there, and Φ is this region's own
    freedom. A contact ``resistance`` adds the step R k_beyond D₁φ.
    """
    slope = smooth(beyond).along(omega)
    perfect = omega * (omega * phi - (1.0 - smooth(k_beyond) / k) * slope) + beyond
    return perfect if resistance == 0 else perfect + flux(omega, slope * k_beyond * resistance)


@dataclass(frozen=True)
class Part:
    """A ``structure`` that is right on the line ``omega`` = 0, or on the stretch of it where ``within`` ≥ 0."""

    structure: Smooth
    omega: Smooth
    within: Term | None = None

    def _distance_squared(self) -> Smooth:
        if self.within is None:
            return self.omega**2
        return self.omega**2 + apply(lambda jet: (jet * np.where(jet.value < 0, 1.0, 0.0)) ** 4, self.within)


def blend(parts: Sequence[Part]) -> Smooth:
    """One function that meets each part's condition on that part: Σ Tᵢ/ωᵢ² over Σ 1/ωᵢ².

    The weights differ from 0 or 1 only to second order on a wall, so values and normal derivatives both survive.
    The result is undefined where two parts meet.
    """
    if not parts:
        raise InputError("blend needs at least one part")
    count = len(parts)

    def mix(*jets: Jet) -> Jet:
        unit = reduce(np.maximum, (jet.value for jet in jets[:count]))
        squares = [jet / unit for jet in jets[:count]]
        weights = [reduce(mul, squares[:i] + squares[i + 1 :]) for i in range(count)]
        total = reduce(add, weights)
        return reduce(add, (weight / total * jet for weight, jet in zip(weights, jets[count:], strict=True)))

    if count == 1:
        return parts[0].structure
    return apply(mix, *(part._distance_squared() for part in parts), *(part.structure for part in parts))
