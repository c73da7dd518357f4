"""Data of the problem at the points of a cloud."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.problem import Data

Piece = tuple[Indices | slice, Data | None]


class Sampled:
    """One coefficient over all points, given piece by piece and ``fill`` elsewhere. What cannot change is kept."""

    def __init__(self, z: Points, pieces: Iterable[Piece], fill: float = 0.0, lenient: bool = False) -> None:
        self._z, self._lenient = z, lenient
        self._fixed = np.full(z.size, fill)
        places: dict[Data, list[Indices | slice]] = {}
        for points, data in pieces:
            if data is not None and data.uses & {"t", "T"}:
                places.setdefault(data, []).append(points)
            elif data is not None:
                self._fixed[points] = data(z[points]) if data.constant is None else data.constant
        self._fixed.flags.writeable = False
        self._changing = [(own[0] if len(own) == 1 else np.r_[tuple(own)], data) for data, own in places.items()]
        self._time, self._now = math.nan, self._fixed
        self._variables = {name for _, data in self._changing for name in data.uses}
        self._functions = [
            (points, "T" in data.uses, data.at(z[points], not lenient)) for points, data in self._changing
        ]

    def __call__(self, t: float, temperature: Array) -> Array:
        if not self._changing:
            return self._fixed
        if t != self._time:
            self._time, self._now = math.nan, self._fixed.copy()
            for points, thermal, function in self._functions:
                if not thermal:
                    self._now[points] = function(t, None)
            self._time = t
        values = self._now.copy()
        for points, thermal, function in self._functions:
            if thermal:
                values[points] = function(t, temperature[points])
        return np.nan_to_num(values, posinf=0, neginf=0) if self._lenient and not np.isfinite(values).all() else values

    def uses(self, variable: str) -> bool:
        return variable in self._variables

    @property
    def linear(self) -> bool:
        """Whether it is a + b T."""
        return all(data.linear_in_T for _, data in self._changing)

    @cached_property
    def absent(self) -> bool:
        return not self._changing and not self._fixed.any()

    @cached_property
    def slope(self) -> Sampled:
        """The derivative with respect to T; 0 where it has none, as |T − T_a|^¼ at T_a."""
        slopes = [(at, data.derivative("T")) for at, data in self._changing if "T" in data.uses]
        return Sampled(self._z, slopes, lenient=True)
