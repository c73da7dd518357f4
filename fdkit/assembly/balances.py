"""The factors that turn a scheme's rows into heat balances over cells, which multigrid needs to coarsen them."""

import numpy as np

from fdkit._types import Array
from fdkit.assembly.equations import Equations


def balance_weights(equations: Equations, diagonal: Array) -> Array:
    """A node's row, σ L u, is weighted by k·area/σ; a row of fluxes by the length of wall that it stands for.

    A row that ties a temperature is no balance, and is sized like its neighbours. ``diagonal`` is the matrix's.
    """
    scheme, conditions = equations.scheme, equations.conditions
    cloud, rims = scheme.cloud, slice(scheme.cloud.first_node)
    area = cloud.cell.real * cloud.cell.imag
    usual = 0.25 * np.minimum(cloud.cell.real, cloud.cell.imag) ** 2
    sigma = np.clip(np.abs(scheme.rows.on_forcing @ np.ones(len(cloud))), 0.1 * usual, 10 * usual)
    weights = scheme.conductivity * area / sigma
    weights[rims] = np.abs(cloud.normal.real * cloud.cell.imag + 1j * cloud.normal.imag * cloud.cell.real)[rims]
    for ties in (conditions.held, conditions.poorer):
        weights[ties] = scheme.conductivity[ties] / np.maximum(np.abs(diagonal[ties]), 1)
    if scheme.domain.body.axisymmetric:
        weights *= np.maximum(scheme.domain.radius(cloud.z), cloud.cell.real / 4)
    return np.asarray(weights)
