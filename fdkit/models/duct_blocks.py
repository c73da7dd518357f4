"""The four problems of `fdkit.models.duct_flow`, on blocks. All share one elimination of the blocks' inner nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.blocks.condensed import Condensed, Inverse
from fdkit.blocks.extremes import largest
from fdkit.blocks.field import BlockField, chosen
from fdkit.blocks.modes import lowest_modes
from fdkit.blocks.nodes import Nodes, gather
from fdkit.blocks.operator import Conduction, Operator
from fdkit.blocks.reading import BlockReading, rounding
from fdkit.blocks.solution import NOWHERE
from fdkit.blocks.tails import Watched


def read_duct(nodes: Nodes, names: Sequence[str], diameter: float, solver: str, tol: float) -> BlockReading:
    """``names`` are among darcy_re, velocity_ratio, nu_t, nu_h1 and nu_h2. ``diameter`` is the hydraulic one, in m."""
    operator = Operator(Conduction.of(nodes, 1.0, 1.0), np.zeros(len(nodes)))
    sides = chosen(nodes.rim.of_edge, [i for i, one in enumerate(nodes.domain.body.walls) if one and not one.mirror])
    condensed, wall = Condensed(operator, solver), np.bincount(nodes.rim.index[sides].ravel(), None, nodes.outer) > 0
    held, area = condensed.inverse(wall), nodes.total(nodes.volume)
    area *= 4 / diameter**2  # lengths in units of half the diameter
    fields, values, doubts, spots = {}, {}, dict.fromkeys(names, 0.0), dict.fromkeys(names, NOWHERE)

    def solved(inverse: Inverse, load: Array) -> tuple[Array, float]:
        """The solution, and load · solution in the form whose error is the square of the solution's."""
        u = inverse(load)
        return u, float(u @ (2 * load - operator(u)))

    speed, flow = solved(held, area)
    size = float(area.sum())
    fields["velocity"] = w = speed * (size / flow)
    values["darcy_re"], carried = 8 * size / flow, area * w
    if "velocity_ratio" in names:
        fields["velocity"] = w = w + held(area * (size / flow) - operator(w))
        top, spots["velocity_ratio"] = largest(nodes.line, w[nodes.index])
        values["velocity_ratio"] = 1 / top
    start = w
    if "nu_h1" in names:
        start, bulk = solved(held, carried)
        values["nu_h1"], fields["temperature_h1"] = size / bulk, start * (size / bulk)
    if "nu_t" in names:
        spectrum = lowest_modes(operator, wall, np.maximum(carried, 0), start[:, None], tol, solver, (0.0, held))
        values["nu_t"], doubts["nu_t"] = float(spectrum.values[0]), float(spectrum.doubts[0])
        fields["temperature_t"] = spectrum.vectors[:, 0]
    if "nu_h2" in names:
        share = gather(nodes.rim.index[sides], nodes.rim.weight[sides], len(nodes)) / nodes.rim.weight[sides].sum()
        pin = np.arange(nodes.outer) == w[: nodes.outer].argmax()
        theta, excess = solved(condensed.inverse(pin), carried - carried.sum() * share)
        values["nu_h2"], fields["temperature_h2"] = size / excess, (theta - theta @ share) * (size / excess)
    found = np.array([values[name] for name in names])
    return BlockReading(
        values=found,
        scales=np.abs(found),
        doubts=np.array([doubts[name] for name in names]) + 4 * rounding(nodes.domain) * np.abs(found),
        solver=condensed.name,
        fields={name: BlockField(nodes, u, name, "") for name, u in fields.items()},
        watched=[Watched(u[nodes.index], float(np.ptp(u)), operator.conduction, True) for u in fields.values()],
        spots=[spots[name] for name in names],
        kinds=["max" if name == "velocity_ratio" else "integral" for name in names],
    )
