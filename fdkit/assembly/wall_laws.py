"""What the walls give to points on them: a temperature, or heat by flux, convection and radiation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array, Points
from fdkit.assembly.sampled import Sampled
from fdkit.grids.corners import STEFAN_BOLTZMANN
from fdkit.problem import Wall


def exchange(temperature: Array, ambient: Array, h: Array, emissivity: Array | None, kelvin: float) -> Array:
    """The heat that convection and radiation bring to a wall, in W/m²."""
    heat = h * (ambient - temperature)
    if emissivity is not None:
        # Odd in T, so that an iterate below absolute zero still feels the pull of the surroundings.
        own = temperature + kelvin
        heat = heat + STEFAN_BOLTZMANN * emissivity * ((ambient + kelvin) ** 4 - own * np.abs(own) ** 3)
    return heat


class WallLaws:
    """For the points ``z``, of which each wall has a slice.

    ``active`` says that some wall gives heat, ``linear`` that this is affine in T, and ``fixed`` that its slope does
    not depend on t.
    """

    def __init__(self, z: Points, walls: Sequence[tuple[slice, Wall]], kelvin: float) -> None:
        self._kelvin = kelvin
        self.temperature, self._flux, self._h, self._ambient, self._emissivity = (
            Sampled(z, [(points, getattr(wall, term)) for points, wall in walls])
            for term in ("temperature", "flux", "h", "ambient", "emissivity")
        )
        self.active = any(wall.flux or wall.ambient for _, wall in walls)
        self.linear = self._emissivity.absent and self._flux.linear and not self._h.uses("T")
        self.fixed = not (self._h.uses("t") or self._flux.slope.uses("t"))

    def heat(self, rim: Array, t: float) -> Array:
        """The flux into the body, where the wall gives it."""
        emissivity = None if self._emissivity.absent else self._emissivity(t, rim)
        return self._flux(t, rim) + exchange(rim, self._ambient(t, rim), self._h(t, rim), emissivity, self._kelvin)

    def conductance(self, rim: Array, t: float) -> Array:
        """−d(heat)/dT."""
        conductance = self._h(t, rim)
        if not self._emissivity.absent:
            conductance = (
                conductance + 4 * STEFAN_BOLTZMANN * self._emissivity(t, rim) * np.abs(rim + self._kelvin) ** 3
            )
        if any(term.uses("T") for term in (self._flux, self._h, self._emissivity)):
            h, emissivity = self._h.slope(t, rim), self._emissivity.slope(t, rim)
            through_data = exchange(rim, self._ambient(t, rim), h, emissivity, self._kelvin)
            conductance = conductance - self._flux.slope(t, rim) - through_data
        return conductance
