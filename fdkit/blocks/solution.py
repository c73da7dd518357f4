"""A temperature on the nodes, and the quantities that outputs are made of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices
from fdkit.blocks.extremes import largest
from fdkit.blocks.field import chosen
from fdkit.blocks.heat import Heat
from fdkit.blocks.nodes import Nodes
from fdkit.problem import Quantity
from fdkit.results import Balance

NOWHERE = np.empty(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Solution:
    """``stored`` is the heat that each node is taking up at the time t."""

    heat: Heat
    temperature: Array
    t: float = 0.0
    stored: Array | None = None

    @cached_property
    def local(self) -> Array:
        return self.temperature[self.heat.nodes.index]

    @cached_property
    def inflows(self) -> Array:
        return self.heat.inflows(self.temperature, self.stored, self.t)

    def measure(self, quantity: Quantity) -> tuple[float, Indices]:
        """An extreme, a mean, an integral or a heat flow; and the blocks whose local errors enter it in full."""
        nodes = self.heat.nodes
        rows, weights = _support(nodes, quantity)
        if quantity.kind == "heat_flow":
            return float(self.inflows[rows].sum()), _at_ends(nodes, rows)
        values = self.temperature[nodes.rim.index[rows], None] if quantity.edges else self.local[rows]
        if quantity.kind in ("min", "max"):
            sign = 1 if quantity.kind == "max" else -1
            top, holders = largest(nodes.line, sign * values)
            return sign * top, nodes.grid.rims.block[rows[holders]] if quantity.edges else rows[holders]
        total = float(np.vdot(weights, values))
        spots = _at_ends(nodes, rows) if quantity.edges else NOWHERE
        return total if quantity.kind == "integral" else total / float(weights.sum()), spots

    def balance(self) -> Balance:
        nodes, body = self.heat.nodes, self.heat.nodes.domain.body
        flows: dict[str, float] = {}
        for wall, sides in zip(body.walls, nodes.rim.of_edge, strict=True):
            if wall is not None and wall.name is not None:
                flows[wall.name] = flows.get(wall.name, 0.0) + float(self.inflows[sides].sum())
        source = float(self.heat.generated(self.local, self.t).sum())
        stored = 0.0 if self.stored is None else float(self.stored.sum())
        return Balance(flows, source, stored, "W" if body.axisymmetric else "W/m")


def extent(nodes: Nodes, quantity: Quantity) -> float:
    """The SI measure of what an integral runs over."""
    return float(_support(nodes, quantity)[1].sum())


def _support(nodes: Nodes, quantity: Quantity) -> tuple[Indices, Array]:
    if quantity.edges or quantity.kind == "heat_flow":
        sides = chosen(nodes.rim.of_edge, quantity.edges)
        return sides, nodes.rim.weight[sides]
    blocks = chosen(nodes.grid.members, quantity.faces)
    return blocks, nodes.volume[blocks]


def _at_ends(nodes: Nodes, sides: Indices) -> Indices:
    """The blocks at which a run of sides stops."""
    ends = nodes.rim.index[sides][:, [0, -1]]
    return np.asarray(nodes.grid.rims.block[sides[(np.bincount(ends.ravel())[ends] == 1).any(axis=1)]])
