"""The fields of a block solve, which are refined to the tolerance when one of them is first used.

Means, heat flows and eigenvalues converge twice as fast as the field does, so the grid that settles them leaves the
field with about half their digits. Most results are never asked for a field, and need not pay for more.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.blocks.cuts import with_cuts
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.reading import Read, read_within_limits
from fdkit.blocks.tails import Tails, find_tails
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.results import Field

_MARGIN = 0.1  # of the tolerance, for the first term that is missing
_FINEST = 1e-12
_MOST_LEVELS = 6


@dataclass(eq=False)
class Sharpening:
    """From the ``rough`` fields on a grid, and their ``tails``. It stops short where the limits on size would."""

    rough: Mapping[str, Field]
    tails: Tails
    grid: BlockGrid
    degree: int
    read: Read
    tol: float
    max_unknowns: int

    def fields(self) -> dict[str, Field]:
        return {name: _Deferred(self, name) for name in self.rough}

    @cached_property
    def sharp(self) -> Mapping[str, Field]:
        fields, tails, grid, degree = self.rough, self.tails, self.grid, self.degree
        with suppress(UnsuitedError):
            for _ in range(_MOST_LEVELS):
                needed = tails.degrees(tails.value / max(_MARGIN * self.tol, _FINEST), degree)
                if needed.max() <= degree:
                    break
                slow = needed > min(degree + 3, max(degree, 15))
                grid, degree = with_cuts(grid, tails, slow, needed), degree + int(np.clip(needed.max() - degree, 1, 3))
                reading = read_within_limits(self.read, grid, degree, self.max_unknowns)[1]
                fields, tails = reading.fields, find_tails(reading.watched)
        return fields


class _Deferred(Field):
    def __init__(self, sharpening: Sharpening, key: str) -> None:
        self._sharpening, self._key = sharpening, key
        rough = sharpening.rough[key]
        self.name, self.unit, self.length_unit = rough.name, rough.unit, rough.length_unit
        self._partition, self._region_names, self._metre = rough._partition, rough._region_names, rough._metre

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        return self._sharpening.sharp[self._key]._evaluate(face, z, gradient)

    def _samples(self) -> tuple[Points, Indices]:
        return self._sharpening.rough[self._key]._samples()
