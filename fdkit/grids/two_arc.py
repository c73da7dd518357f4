"""The lens between two circular arcs, and tensor grids on its quarter whose nodes lie exactly on the wall."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from fdkit._types import Array
from fdkit.errors import InputError

GRIDS = ("equal-arc", "sinusoidal", "uniform")


@dataclass(frozen=True)
class Lens:
    """Tips at (±1, 0), half-height ``ratio``. Heights are in units of ``ratio``, so a thin lens loses no digits."""

    ratio: float

    def __post_init__(self) -> None:
        if isinstance(self.ratio, bool) or not isinstance(self.ratio, Real) or not 0 < self.ratio <= 1:
            raise InputError(f"ratio: must be a number with 0 < ratio ≤ 1, not {self.ratio!r}")
        if self.ratio < 1e-150:
            raise InputError(f"ratio: {self.ratio!r} is too small, as its square is beyond double precision")
        object.__setattr__(self, "ratio", float(self.ratio))

    @cached_property
    def angle(self) -> float:
        """α: half the angle that an arc subtends, and half the angle inside a tip."""
        return 2 * math.atan(self.ratio)

    @cached_property
    def tip_exponent(self) -> float:
        """μ: harmonic functions that vanish on the wall fall like distance^μ towards a tip."""
        return math.pi / (2 * self.angle)

    @cached_property
    def quarter_area(self) -> float:
        """(2α − sin 2α) / (4 sin²α), in units of ``ratio``; by the series, which does not cancel."""
        angle, series = self.angle, 0.0
        for k in range(15, 0, -1):
            series = (1 - 4 * angle * angle * series) / (2 * k * (2 * k + 1))
        return 2 * series * (angle / math.sin(angle)) ** 2 * (angle / self.ratio)

    @cached_property
    def diameter(self) -> float:
        """The hydraulic diameter, in units of ``ratio``."""
        return 4 * self.quarter_area * math.sin(self.angle) / self.angle

    def arc(self, s: Array) -> tuple[Array, Array]:
        """x and height of the wall, a fraction ``s`` of the way from the top to the tip."""
        angle, half = self.angle, self.angle / 2
        height = np.sin(half * (1 + s)) * np.sin(half * (1 - s)) / math.sin(half) ** 2
        return np.sin(angle * s) / math.sin(angle), height

    def wall(self, x: Array) -> Array:
        """The wall's height at ``x``."""
        square, chord = self.ratio**2, (1 - x) * (1 + x)
        below = np.sqrt((1 - square) ** 2 + 4 * square * chord) + (1 - square)
        return np.asarray(2 * chord / np.where(below > 0, below, 1.0))

    def axes(self, n: int, grid: str) -> tuple[Array, Array]:
        """``n`` rising nodes along x and along the height, such that node (i, n − 1 − i) is on the wall."""
        s = np.arange(n) / (n - 1)
        if grid == "equal-arc":
            x, height = self.arc(s)
        else:
            x = s if grid == "uniform" else np.sin(np.pi / 2 * s)
            height = self.wall(x)
        return x, height[::-1]
