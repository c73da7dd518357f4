"""Gauss rules on the faces and edges, in patches a few cells wide, so that one fit serves each patch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.geometry import face_quadrature
from fdkit.geometry.curves import gauss
from fdkit.grids.cloud import Cloud
from fdkit.grids.corners import Corner
from fdkit.grids.gaps import opposite_walls
from fdkit.grids.sizing import Sizing

_PATCH_CELLS = 3.0
_PATCH_POINTS = 5
_PANEL_CELLS = 3
_PANEL_POINTS = 10
_SHRINK = 0.3  # of each sub-panel towards a singular corner
_CLOSEST = 1e-10


@dataclass(frozen=True, eq=False)
class Patches:
    """Points (patch, point) of a face with their weights in m² (m³ when axisymmetric).

    Patch i is served by a fit about ``middle[owner[i]]``.
    """

    z: Points
    weight: Array
    middle: Points
    owner: Indices


@dataclass(frozen=True, eq=False)
class Panels:
    """Points (panel, point) of an edge in order, with their weights in m (m² when axisymmetric).

    ``flux_weight`` adds what a flux that is unbounded at a corner carries beyond the last point. Panel i is served
    by a fit about ``middle[owner[i]]``. ``normal`` points out of the left face.
    """

    t: Array
    z: Points
    normal: Points
    weight: Array
    flux_weight: Array
    middle: Points
    owner: Indices


class Quadrature:
    """The rules of one cloud, made when first needed."""

    def __init__(self, cloud: Cloud, corners: Sequence[Corner]) -> None:
        self._cloud, self._domain, self._corners = cloud, cloud.domain, corners
        self._leading: dict[tuple[int, int], float] = {}
        for corner in corners:
            for end in corner.ends:
                self._leading[end] = min(self._leading.get(end, math.inf), corner.leading)
        self._patches: dict[tuple[int, int], Patches] = {}
        self._panels: dict[int, Panels] = {}

    def patches(self, face: int, points: int = _PATCH_POINTS) -> Patches:
        """``points`` along each side of a patch; an odd number."""
        if (face, points) not in self._patches:
            domain, spacing = self._domain, self._cloud.lattice.spacing
            # The rule's error at a corner goes as the last patch's size to the power 2 + λ.
            rough = {
                c.vertex: 0 if c.jump else c.leading
                for c in self._corners
                if c.face == face and (c.jump or c.leading < 1.9)
            }
            vertices = domain.partition.vertices[list(rough)]
            near = Sizing(1.0, 1.5, vertices, spacing(vertices) / 64 ** (1 - np.array([*rough.values()]) / 2))
            z, weight = face_quadrature(
                domain.partition, face, lambda z: np.minimum(_PATCH_CELLS * spacing(z), near(z)), points
            )
            weight = weight * domain.girth(z) * domain.length**2
            self._patches[face, points] = Patches(z, weight, *self._shared(z[:, points * points // 2], face))
        return self._patches[face, points]

    def _shared(self, middles: Points, face: int) -> tuple[Points, Indices]:
        """Patches follow a cell's shorter side. Those within one long cell share a fit, unless a gap may part them."""
        lattice = self._cloud.lattice
        shape, owner = lattice.shape(middles, face), np.arange(middles.size)
        long = np.flatnonzero(np.abs(np.log(shape.imag / shape.real)) > 1)
        if not long.size or (self._cloud.face[opposite_walls(self._cloud, 1, 3)[0]] == face).any():
            return middles, owner
        size = 2.0 ** np.ceil(np.log2(lattice.size(middles[long], face)))
        cells = np.round(lattice.chart(middles[long], face) / size) * size
        _, first, same = np.unique(cells, return_index=True, return_inverse=True)
        owner[long] = long[first][same]
        used, owner = np.unique(owner, return_inverse=True)
        return middles[used], owner

    def panels(self, edge: int) -> Panels:
        if edge not in self._panels:
            self._panels[edge] = self._make_panels(edge)
        return self._panels[edge]

    def _make_panels(self, edge: int) -> Panels:
        curve, cells = self._domain.partition.edges[edge].curve, self._cloud.rims[edge].breaks
        count = max(math.ceil((cells.size - 1) / _PANEL_CELLS), 2)
        whole = np.interp(np.linspace(0, cells.size - 1, count + 1), np.arange(cells.size), cells)
        graded = [self._towards(edge, end, width) for end, width in enumerate((whole[1], 1 - whole[-2]))]
        breaks = np.concatenate([[0], graded[0][::-1], whole[1:-1], 1 - graded[1], [1]])
        owner = np.concatenate([np.zeros(graded[0].size, int), np.arange(count), np.full(graded[1].size, count - 1)])
        nodes, weights = gauss(_PANEL_POINTS)
        widths = np.diff(breaks)[:, None]
        t = breaks[:-1, None] + widths * nodes
        z, velocity = curve.point(t), curve.velocity(t)
        speed = np.abs(velocity)
        weight = widths * weights * speed * self._domain.girth(z) * self._domain.length
        flux_weight = weight.copy()
        for end, (last, before) in enumerate(((0, 1), (-1, -2))):
            leading = self._leading.get((edge, end), math.inf)
            if leading < 1 and graded[end].size > 1:  # the panels left out form a geometric series
                flux_weight[last], flux_weight[before] = 0, weight[before] / (1 - _SHRINK**leading)
        middle = curve.point((whole[:-1] + whole[1:]) / 2)
        return Panels(t, z, -1j * velocity / speed, weight, flux_weight, middle, owner)

    def _towards(self, edge: int, end: int, width: float) -> Array:
        """Ever smaller distances in t from a singular end, within its last panel."""
        if (edge, end) not in self._leading:
            return np.empty(0)
        length = width * self._domain.partition.edges[edge].curve.length
        wall = self._domain.body.walls[edge]
        count = max(math.log(_CLOSEST / length, _SHRINK), 2)
        if wall is not None and wall.temperature is None and self._leading[edge, end] >= 1:
            count = min(count, 4)
        return width * _SHRINK ** np.arange(1, 1 + int(count))
