"""Values on the blocks' nodes, between those nodes: at points, in integrals, and at their extremes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.blocks.nodes import Nodes
from fdkit.geometry.curves import cross
from fdkit.results import Field

_BATCH = 8192
_SNAP = 1e-3  # of the domain's rounding


def locate(nodes: Nodes, z: Points, face: Indices | int) -> tuple[Indices, Array, Array]:
    """The chart, u and v of scaled points in or on their faces."""
    covering = nodes.grid.chords.covering
    return covering.charts.locate(z, np.reshape(face, (-1, 1)) == covering.face, _SNAP * nodes.domain.rounding)


class BlockField(Field):
    """In each block, the polynomial in ξ and η through its nodes."""

    def __init__(self, nodes: Nodes, values: Array, name: str = "temperature", unit: str | None = None) -> None:
        body = nodes.domain.body
        self._nodes, self._values = nodes, values
        self._partition, self._metre, self._region_names = body.partition, body.metre, tuple(body.problem.regions)
        self.name, self.length_unit = name, body.problem.length_unit
        self.unit = {"C": "°C"}.get(body.problem.temperature_unit, "K") if unit is None else unit

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        nodes = self._nodes
        parts: list[Array | Points] = [np.empty(0)]
        for start in range(0, z.size, _BATCH):
            place = nodes.grid.find(*locate(nodes, nodes.domain.from_user(z[start : start + _BATCH]), face))
            parts.append(self._gradient(*place) if gradient else at(nodes, self._local, *place))
        return np.asarray(np.concatenate(parts))

    def _samples(self) -> tuple[Points, Indices]:
        nodes = self._nodes
        z, face = nodes.z.ravel(), np.repeat(nodes.grid.face, (nodes.degree + 1) ** 2)
        first = np.unique(face * len(nodes) + nodes.index.ravel(), return_index=True)[1]
        return nodes.domain.to_user(z[first]), face[first]

    @cached_property
    def _local(self) -> Array:
        return self._values[self._nodes.index]

    def _gradient(self, block: Indices, xi: Array, eta: Array) -> Points:
        """Very near an apex, where the differences would be divided by almost nothing, it is taken a little off it."""
        nodes, grid = self._nodes, self._nodes.grid
        local = self._local - self._local[:, :1, :1]
        xi = np.maximum(xi, self._closest(local)[block])
        u, v, pace_u, pace_v = grid.stretch(block, xi[:, None], eta[:, None])
        charts, derivative = grid.chords.covering.charts, nodes.line.derivative
        _, a, b = (one[:, 0, 0] for one in charts(grid.chart[block], u, v))
        d_u = at(nodes, derivative @ local, block, xi, eta) * pace_u[:, 0]
        d_v = at(nodes, local @ derivative.T, block, xi, eta) * pace_v[:, 0]
        radius = np.where(charts.pointed[grid.chart[block]], np.maximum(u[:, 0], 1e-100), 1)
        return np.asarray(1j * (d_v * a - d_u * b) / (cross(a, b) * radius * nodes.domain.scale))

    def _closest(self, local: Array) -> Array:
        """By block: the ξ at which the error of the differences is as large as that of not going nearer."""
        nodes, grid = self._nodes, self._nodes.grid
        noise = np.abs(nodes.line.spectrum[-1] @ local).max(axis=1) / (np.abs(local).max(axis=(1, 2)) + 1e-300)
        closest = (nodes.degree**2 * noise + 1e-14) ** (1 / np.maximum(2 * grid.core_power - 1, 2))
        closest = np.where(grid.exponent == 0, 1e-7, np.where(grid.exponent < 0.98, 0.02, np.minimum(closest, 0.3)))
        return np.asarray(closest * grid.at_apex)


def at(nodes: Nodes, local: Array, block: Indices, xi: Array, eta: Array) -> Array:
    weights = nodes.line.interpolation(np.array([xi, eta]))
    return np.asarray((weights[0, :, None] @ local[block] @ weights[1, :, :, None])[:, 0, 0])


def chosen(parts: Sequence[slice], which: Sequence[int]) -> Indices:
    """The blocks of some faces, or the rim's sides on some edges."""
    return np.array([i for one in which for i in range(parts[one].start, parts[one].stop)], dtype=int)
