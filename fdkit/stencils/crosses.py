"""Which nodes of a cloud have a full cross, and its arms."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices, Mask
from fdkit.grids.cloud import Cloud

_WIDEST = 1.3
_UNEVEN = 1.7  # the widest step of an arm over the narrowest; beyond it the lattice changes level


def find_crosses(cloud: Cloud, order: int, wanted: Mask) -> tuple[Indices, Indices, Indices]:
    """Those ``wanted`` nodes with order/2 evenly spread neighbours each way, all clear of the face's edges.

    Returns them, and their order + 1 nodes along x and along y.
    """
    nodes = np.arange(cloud.first_node, len(cloud))
    half = order // 2
    chosen = wanted & (cloud.clearance > (half + 0.2) * cloud.size)
    if not chosen.any():
        no_arms = np.empty((0, order + 1), dtype=int)
        return nodes[:0], no_arms, no_arms
    x, y = cloud.chart.real, cloud.chart.imag
    lines = [_line_up(cloud, nodes, along, across, half) for along, across in ((x, y), (y, x))]
    centres = np.flatnonzero(chosen & (lines[0][1] > 0) & (lines[1][1] > 0))
    along_x, along_y = (ordered[place[centres, None] + np.arange(-half, half + 1)] for ordered, place in lines)
    return centres, along_x, along_y


def _line_up(cloud: Cloud, nodes: Indices, along: Array, across: Array, half: int) -> tuple[Indices, Indices]:
    """The nodes sorted into grid lines, and each one's place among them: 0 where its arms are not good."""
    ordered = nodes[np.lexsort((along[nodes], across[nodes], cloud.face[nodes]))]
    place = np.zeros(len(cloud), dtype=int)
    count = ordered.size - 2 * half
    if count <= 0:
        return ordered, place
    steps = np.diff(along[ordered])
    steps[(np.diff(across[ordered]) != 0) | (np.diff(cloud.face[ordered]) != 0)] = np.inf
    widest, narrowest = steps[:count].copy(), steps[:count].copy()
    for shift in range(1, 2 * half):
        np.maximum(widest, steps[shift : shift + count], out=widest)
        np.minimum(narrowest, steps[shift : shift + count], out=narrowest)
    centres = ordered[half:-half]
    good = (widest < _UNEVEN * narrowest) & (half * widest < cloud.clearance[centres])
    good &= widest < _WIDEST * cloud.size[centres]
    place[centres[good]] = half + np.flatnonzero(good)
    return ordered, place
