"""A field on the half of a symmetric body, seen as one on the whole."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.problem import Body
from fdkit.problem.body import Fold
from fdkit.results import Field


def unfolded(field: Field, body: Body) -> Field:
    """``field`` is on ``body``, which may stand for a larger one."""
    while body.fold is not None:
        field, body = _Unfolded(field, body.fold), body.fold.whole
    return field


class _Unfolded(Field):
    def __init__(self, half: Field, fold: Fold) -> None:
        self._half, self._mirror, self._pairs = half, fold.mirror, np.array(fold.faces)
        self.name, self.unit, self.length_unit = half.name, half.unit, half.length_unit
        self._partition, self._region_names, self._metre = fold.whole.partition, half._region_names, half._metre

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        mirror, own = self._mirror, int((self._pairs == face).any(axis=1).argmax())
        behind = mirror.height(z) < 0
        found = self._half._evaluate(own, np.where(behind, mirror(z), z), gradient)
        return np.where(behind, -(mirror.normal**2) * found.conj(), found) if gradient else found

    def _samples(self) -> tuple[Points, Indices]:
        z, faces = self._half._samples()
        own, image = self._pairs[faces].T
        apart = (own != image) | (self._mirror.height(z) > 1e-12 * self._partition.size)
        return np.concatenate([z, self._mirror(z[apart])]), np.concatenate([own, image[apart]])
