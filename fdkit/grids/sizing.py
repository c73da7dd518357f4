"""The spacing that a grid is to have at each point."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fdkit._types import Array, Points
from fdkit.grids.domain import unstretch
from fdkit.grids.search import Tree

FINEST = 1e-9  # of the body's size; closer points would be lost in the rounding of their coordinates
_FEW = 12


@dataclass(frozen=True, eq=False)
class Sizing:
    """h(z) = min(largest, √(size² + (grade |z − point|)²) over the seeds): fine at each seed, graded away from it.

    ``bore`` is the radius of a long thin wire or hole on the axis, towards which cells narrow but keep their height.
    Distances are those in which a cell of the shape ``stretch`` is a square.
    """

    largest: float
    grade: float
    points: Points = field(default_factory=lambda: np.empty(0, dtype=complex))
    sizes: Array = field(default_factory=lambda: np.empty(0))
    bore: float = 0.0
    stretch: complex = 1 + 1j

    def __call__(self, z: Points) -> Array:
        if self.points.size == 0:
            return np.full(z.shape, self.largest)
        z = z if self.stretch == 1 + 1j else unstretch(z, self.stretch)
        if self.points.size <= _FEW:
            offsets = (z - self._seeds.reshape(-1, *[1] * z.ndim)).reshape(self.points.size, -1)
            squares = self.grade**2 * (offsets.real**2 + offsets.imag**2) + self.sizes[:, None] ** 2
            return np.asarray(np.minimum(np.sqrt(squares.min(axis=0)), self.largest).reshape(z.shape))
        lifted = np.zeros((*z.shape, 3))
        lifted[..., 0], lifted[..., 1] = z.real, z.imag
        distance, _ = self._tree.nearest(lifted, within=self.largest / self.grade)
        return np.asarray(np.minimum(self.grade * distance, self.largest))

    @cached_property
    def _seeds(self) -> Points:
        return unstretch(self.points, self.stretch)

    @cached_property
    def _tree(self) -> Tree:
        """With each seed lifted size/grade above the plane, h is grade times the distance to the nearest."""
        return Tree(np.column_stack([self._seeds.real, self._seeds.imag, self.sizes / self.grade]))

    def refined(self, ratio: float) -> Sizing:
        """Finer by this ratio everywhere."""
        sizes = np.maximum(self.sizes / ratio, FINEST)
        return replace(self, largest=self.largest / ratio, grade=self.grade / ratio, sizes=sizes)

    def seeded(self, points: Points, sizes: Array) -> Sizing:
        """No coarser than ``sizes`` at ``points``."""
        useful = sizes < 0.97 * self(points)
        if not useful.any():
            return self
        return replace(
            self,
            points=np.concatenate([self.points, points[useful]]),
            sizes=np.concatenate([self.sizes, np.maximum(sizes[useful], FINEST)]),
        )
