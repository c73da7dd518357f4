"""Pairs of walls of one face that lie close together: across a gap in it, or on both sides of a thin layer."""

from __future__ import annotations

import numpy as np

from fdkit._types import Indices, Points
from fdkit.geometry.curves import dot
from fdkit.grids.cloud import Cloud, lifted
from fdkit.grids.search import Tree

_OPPOSED = -0.2  # the cosine between two walls' normals


def opposite_walls(cloud: Cloud, side: int, widest: float) -> tuple[Indices, Points]:
    """The edges' points with a wall within ``widest`` cells before them (side 1) or behind them (−1), and its nearest
    point to each."""
    count = cloud.first_node
    coordinates = lifted(cloud.chart[:count], cloud.face[:count])
    distance, near = Tree(coordinates).nearest(coordinates, min(int(5 * widest + 4), count))
    normal, across = cloud.normal[:count, None], cloud.z[near] - cloud.z[:count, None]
    facing = (dot(normal, cloud.normal[near]) < _OPPOSED) & (distance < widest * cloud.size[:count, None])
    # On curved walls close together a point may seem to be on either side; the foot on the curve settles it.
    facing &= side * dot(normal - cloud.normal[near], across) > -0.02 * np.abs(across)
    own = np.flatnonzero(facing.any(axis=1))
    foot = _feet(cloud, own, near[own, facing[own].argmax(axis=1)])
    found = side * dot(foot - cloud.z[own], cloud.normal[own]) > 1e-15
    return own[found], foot[found]


def _feet(cloud: Cloud, own: Indices, opposite: Indices) -> Points:
    """The nearest point to each of ``own`` on the wall around the matching point of ``opposite``; NaN if that
    wall has none close by."""
    feet = np.empty(own.size, dtype=complex)
    sides = [(edge, side) for edge, rim in enumerate(cloud.rims) for side in (rim.left, rim.right) if side is not None]
    lies_on = np.searchsorted([side.stop for _, side in sides], opposite, side="right")
    for index in np.unique(lies_on):
        (edge, side), chosen = sides[index], np.flatnonzero(lies_on == index)
        curve, rim, position = cloud.domain.partition.edges[edge].curve, cloud.rims[edge], opposite[chosen] - side.start
        t, width = rim.t[position], np.diff(rim.breaks)[position]
        for _ in range(4):
            heading = curve.velocity(t)
            step = dot(cloud.z[own[chosen]] - curve.point(t), heading) / np.abs(heading) ** 2
            t = t + np.clip(step, -width / 3, width / 3)
            t = t % 1 if curve.closed else np.clip(t, 0, 1)
        foot, heading = curve.point(t), curve.velocity(t)
        offset = cloud.z[own[chosen]] - foot
        feet[chosen] = np.where(np.abs(dot(offset, heading)) < 0.2 * np.abs(offset * heading), foot, np.nan)
    return feet
