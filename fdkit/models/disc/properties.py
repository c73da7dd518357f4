"""The disc, the places and times at which it is asked for, and the answer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.models import _numbers


@dataclass(frozen=True, kw_only=True)
class Disc:
    """In SI units. ``h`` acts on each face; ``rim_h`` is the screen's conductivity over its thickness."""

    radius: float
    thickness: float
    conductivity: float
    heat_capacity: float
    h: float
    rim_h: float = 0.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            _numbers.positive(key, value, or_zero=key in ("h", "rim_h"))

    @property
    def biot(self) -> float:
        """The rim's, on the radius."""
        return self.rim_h * self.radius / self.conductivity

    @property
    def cooling_rate(self) -> float:
        """a m², in 1/s: the rate at which the faces alone cool the disc."""
        return 2 * self.h / (self.heat_capacity * self.thickness)

    @property
    def _notes(self) -> tuple[str, ...]:
        if (biot := self.h * self.thickness / (2 * self.conductivity)) > 0.1:
            return (f"the disc is not thermally thin: the Biot number of its faces is {biot:.2g} (limit 0.1)",)
        return ()


@dataclass(frozen=True, eq=False)
class Temperatures:
    """Excess temperatures and their absolute bounds, in the shape of ``r`` and ``t`` broadcast together."""

    value: Array
    error: Array
    notes: tuple[str, ...] = ()


def places(disc: Disc, r: ArrayLike, t: ArrayLike) -> tuple[Array, Array, Array]:
    """r over the radius, the Fourier number, and the share of the excess that the faces have not yet taken."""
    if not isinstance(disc, Disc):
        raise InputError(f"disc: must be a Disc, not {disc!r}")
    r, t = _numbers.together(r=_numbers.within("r", r, disc.radius), t=_numbers.within("t", t))
    fourier = disc.conductivity / disc.heat_capacity * t / disc.radius**2
    return np.asarray(r / disc.radius), np.asarray(fourier), np.asarray(np.exp(-disc.cooling_rate * t))
