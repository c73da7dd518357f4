"""The quantities that outputs are made of: their values on one solution, and their natural sizes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.analysis.extremes import extreme
from fdkit.analysis.solution import Solution
from fdkit.assembly.scheme import Scheme
from fdkit.geometry.curves import place
from fdkit.grids.corners import Corner
from fdkit.grids.domain import Domain
from fdkit.problem import Quantity


def evaluate(solution: Solution, quantities: Sequence[Quantity]) -> Array:
    """Any but eigenvalues. Points, and then walls, are fitted in one batch each."""
    values = np.empty(len(quantities))
    points = [i for i, quantity in enumerate(quantities) if quantity.kind == "at"]
    if points:
        z = solution.scheme.domain.from_user(np.array([quantities[i].point for i in points], dtype=complex))
        values[points] = solution.at(z, np.array([quantities[i].faces[0] for i in points]))
    solution.along(solution.outer_sides(edge for quantity in quantities for edge in quantity.edges))
    for i, quantity in enumerate(quantities):
        if quantity.kind in ("min", "max"):
            values[i] = extreme(solution, quantity.faces, quantity.edges, 1 if quantity.kind == "max" else -1)
        elif quantity.kind in ("mean", "integral"):
            total, measure = solution.integral(quantity.faces, quantity.edges)
            values[i] = total if quantity.kind == "integral" else total / measure
        elif quantity.kind == "heat_flow":
            values[i] = solution.heat_flow(quantity.edges)
    return values


def extent(scheme: Scheme, quantity: Quantity) -> float:
    """The SI measure of what an integral runs over."""
    quadrature = scheme.quadrature
    rules = map(quadrature.panels, quantity.edges) if quantity.edges else map(quadrature.patches, quantity.faces)
    return math.fsum(rule.weight.sum() for rule in rules)


def throughput(solution: Solution) -> float:
    """Roughly, the heat that crosses the walls, whichever way."""
    scheme, state = solution.scheme, solution.state
    rows, cloud = scheme.rows, scheme.cloud
    flux = scheme.conductivity * (rows.on_values @ state.potential - rows.on_forcing @ state.forcing)
    each = np.abs(flux[: cloud.first_node]) * cloud.pitch * scheme.domain.girth(cloud.z[: cloud.first_node])
    return math.fsum(each[rim.left].sum() for rim in cloud.rims if rim.right is None)


def why_undefined(domain: Domain, corners: Sequence[Corner], quantity: Quantity) -> str | None:
    """Why the exact solution gives this quantity no finite value, if that is so."""
    for corner in corners:
        if corner.jump:
            vertex = complex(domain.partition.vertices[corner.vertex])
            where = f"the wall temperature jumps at {place(complex(domain.to_user(vertex)))}"
            if quantity.kind == "heat_flow" and {edge for edge, _ in corner.ends} & set(quantity.edges):
                return f"{where}, so the heat flow beside it is infinite; give a film coefficient, or a gap between"
            if quantity.point is not None and abs(domain.from_user(quantity.point) - vertex) < 10 * domain.rounding:
                return f"{where}, so the temperature there has no one value"
    if quantity.kind == "heat_flow" and quantity.time == 0:
        for edge in quantity.edges:
            wall, own = domain.body.walls[edge], domain.partition.edges[edge]
            if wall is not None and wall.temperature is not None:
                z = own.curve.point(np.linspace(0.01, 0.99, 33))
                held, start = domain.sample(wall.temperature, z), domain.sample(domain.body.initials[own.left], z)
                if np.abs(held - start).max() > 1e-9 * max(np.abs(held).max(), np.abs(start).max(), 1e-3):
                    return f"the start disagrees with {wall.temperature.key}, so the heat flow at t = 0 is infinite"
    return None
