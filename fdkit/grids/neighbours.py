"""The nearest points of the same face, leaving out those that lie across a slit or a gap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Mask, Points
from fdkit.geometry.curves import cross, dot
from fdkit.grids.cloud import Cloud, lifted
from fdkit.grids.gaps import opposite_walls
from fdkit.grids.search import Tree

_WIDEST_GAP = 12.0  # cells; no fit reaches across a wider one
_SPARE = 3  # near a gap, look at this many times the neighbours that are needed


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A search for neighbours. A gap is closed by screens, which are segments along the middle of it."""

    cloud: Cloud

    def __call__(self, z: Points, face: Indices, count: int) -> tuple[Indices, Array]:
        """The neighbours of each point, nearest first, and their distances in the chart: infinite where too few."""
        coordinates = lifted(self.cloud.lattice.chart(z, face), face)
        index, distance = self._query(coordinates, count)
        doubtful = self._sees_a_wall_from_outside(z, index)
        if doubtful.any():
            doubtful[doubtful] = self._screens[1][index[doubtful]].any(axis=1)
        for vertex, own, _ in self._pinches:
            reach = np.abs(self.cloud.z[index] - z[:, None]).max(axis=1)
            doubtful |= (face == own) & (np.abs(z - vertex) < 1.5 * reach)
        rows = np.flatnonzero(doubtful)
        for start in range(0, rows.size, 200):
            part = rows[start : start + 200]
            near, far = self._query(coordinates[part], _SPARE * count)
            far[self._hidden(z[part], face[part], near)] = np.inf
            order = np.argsort(far, axis=1, kind="stable")[:, :count]
            index[part], distance[part] = np.take_along_axis(near, order, 1), np.take_along_axis(far, order, 1)
        return np.where(np.isfinite(distance), index, index[:, :1]), distance

    @cached_property
    def _tree(self) -> Tree:
        return Tree(lifted(self.cloud.chart, self.cloud.face), balanced=False)

    def _query(self, coordinates: Array, count: int) -> tuple[Indices, Array]:
        distance, index = self._tree.nearest(coordinates, count, 5e8)
        return np.where(index < len(self.cloud), index, index[:, :1]), distance

    def _sees_a_wall_from_outside(self, z: Points, index: Indices) -> Mask:
        """Whether the neighbours include walls that point different ways, one of which turns its outside to z."""
        on_rim = index < self.cloud.first_node
        rows, columns = np.nonzero(on_rim)
        first = self.cloud.normal[index[np.arange(z.size), on_rim.argmax(axis=1)]]
        points = index[rows, columns]
        normal = self.cloud.normal[points]
        turned, seen = np.zeros((2, z.size), dtype=bool)
        turned[rows[dot(normal, first[rows]) < 0.3]] = True
        seen[rows[dot(normal, z[rows] - self.cloud.z[points]) > 1e-15]] = True
        return turned & seen

    def _hidden(self, z: Points, face: Indices, near: Indices) -> Mask:
        middle, half = self._screens
        sight = self.cloud.z[near] - z[:, None]
        most = max(int(np.count_nonzero(half[near], axis=1).max()), 1)
        screens = np.take_along_axis(near, np.argsort(half[near] == 0, axis=1, kind="stable")[:, :most], 1)
        to_screen, half = (middle[screens] - z[:, None])[:, None, :], half[screens][:, None, :]
        slant = cross(sight[:, :, None], half)
        ahead = cross(to_screen, half)
        beyond = (ahead * slant > 0) & (np.abs(ahead) < np.abs(slant))
        hidden: Mask = (beyond & (np.abs(cross(to_screen, sight[:, :, None])) <= np.abs(slant))).any(axis=2)
        for vertex, own, (bisectors, angles) in self._pinches:
            close = (face == own) & (np.abs(z - vertex) < np.abs(sight).max(axis=1))
            both = np.column_stack([z[close], self.cloud.z[near[close]]]) - vertex
            sector = np.argmin(np.abs(np.angle(both[..., None] / bisectors)) - angles / 2, axis=-1)
            hidden[close] |= sector[:, 1:] != sector[:, :1]
        return hidden

    @cached_property
    def _pinches(self) -> list[tuple[complex, int, tuple[Points, Array]]]:
        """Vertices at which a face touches itself, with the bisectors and angles of its sectors there."""
        partition = self.cloud.domain.partition
        pinches = []
        for vertex, z in enumerate(partition.vertices):
            sectors = partition.sectors(vertex)
            faces = [sector.face for sector in sectors if sector.face >= 0]
            for face in {face for face in faces if faces.count(face) > 1}:
                first, angles = np.array([(s.direction, s.angle) for s in sectors if s.face == face]).T
                pinches.append((complex(z), face, (np.exp(1j * (first + angles / 2)), angles)))
        return pinches

    @cached_property
    def _screens(self) -> tuple[Points, Points]:
        """For each point of a wall that faces another across a gap: its screen's middle and half; 0 elsewhere."""
        cloud = self.cloud
        middle, half = np.zeros((2, len(cloud)), dtype=complex)
        own, foot = opposite_walls(cloud, 1, _WIDEST_GAP)
        normal, gap = cloud.normal[own], np.abs(foot - cloud.z[own])
        turn = np.angle((foot - cloud.z[own]) / normal)  # the angle between the walls
        depth = gap / (1 + np.cos(turn))  # from both of them
        room = 0.9 * depth / np.maximum(np.abs(np.sin(turn / 2)), 1e-30)
        middle[own] = cloud.z[own] + depth * normal
        half[own] = 1j * normal * np.exp(0.5j * turn) * np.minimum(0.6 * cloud.pitch[own] / np.cos(turn / 2), room)
        return middle, half
