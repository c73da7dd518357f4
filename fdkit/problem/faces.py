"""Cuts the body where the data of a region jump or kink, and gives each face the smooth branch that it takes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fdkit import geometry
from fdkit._types import Points
from fdkit.errors import InputError
from fdkit.geometry import Implicit, Partition, Shape, ShapeEdge
from fdkit.problem.body import Material
from fdkit.problem.data import Data
from fdkit.problem.walls import blur_of

MAX_CUTS = 100


class FaceData:
    """The data on one face. A branch is chosen only if the body ``is_cut`` along the switches."""

    def __init__(self, partition: Partition, index: int, is_cut: bool) -> None:
        self._partition, self._index, self._is_cut = partition, index, is_cut
        x0, y0, x1, y1 = partition.faces[index].bounds
        self._size = max(x1 - x0, y1 - y0)

    @cached_property
    def _points(self) -> Points:
        patch = self._size / 12
        return geometry.face_quadrature(self._partition, self._index, lambda z: np.full(z.shape, patch), 4)[0].ravel()

    def smooth(self, data: Data) -> Data:
        if data.constant is not None:
            return data
        if self._is_cut and data.switches:
            data = data.near(self._points, blur_of(self._partition))
        return replace(data, size=self._size)

    def material(self, materials: Sequence[Material]) -> Material:
        given = materials[self._partition.faces[self._index].region]
        kx = self.smooth(given.kx)
        ky = kx if given.ky is given.kx else self.smooth(given.ky)
        return Material(given.name, kx, ky, self.smooth(given.source), given.capacity and self.smooth(given.capacity))


def cut_partition(
    pieces: Sequence[Shape], marks: Sequence[Shape | ShapeEdge], data: Sequence[Sequence[Data]], notes: list[str]
) -> Partition | None:
    """The partition along the switches of each region's ``data`` too; None if there are none, or none are traced."""
    keys = {Implicit(switch): item.key for items in data for item in items for switch in item.switches}
    if not keys:
        return None
    try:
        partition = geometry.partition(pieces, marks=marks, cuts=list(keys)) if len(keys) <= MAX_CUTS else None
    except InputError:
        partition = None
    if partition is None:
        notes.append(
            f"{', '.join(dict.fromkeys(keys.values()))}: the lines where this jumps or kinks cannot be traced, so it "
            "converges slowly; give each piece a region of its own"
        )
        return None
    idle = _idle_cuts(partition, list(keys), data)
    return geometry.partition(pieces, marks=marks, cuts=[c for c in keys if c not in idle]) if idle else partition


def _idle_cuts(partition: Partition, cuts: list[Implicit], data: Sequence[Sequence[Data]]) -> list[Implicit]:
    """Those that split faces but nowhere change the data, such as x = 0 in ``abs(x) < 1``."""
    if len(cuts) == 1 and len(data) == 1:
        return []
    branches = [
        [on_face.smooth(item).formula for item in data[face.region]]
        for index, face in enumerate(partition.faces)
        for on_face in [FaceData(partition, index, True)]
    ]
    edges, faces = partition.edges, partition.faces
    splitting = np.array([e.right >= 0 and faces[e.left].region == faces[e.right].region for e in edges])
    changing = splitting & [branches[e.left] != branches[e.right] for e in edges]
    return [cut for cut in cuts if partition.on(cut)[splitting].any() and not partition.on(cut)[changing].any()]
