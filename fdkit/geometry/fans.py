"""The counter-clockwise order of the curves that leave one vertex, tangent ones included."""

from __future__ import annotations

import cmath
import itertools

from fdkit.geometry.crossings import root
from fdkit.geometry.curves import TURN, Curve

_NEARLY_TANGENT = 0.03
_TANGENT = 1e-7


def fan(vertex: complex, rays: list[tuple[Curve, int]]) -> list[tuple[int, float, float]]:
    """For rays (curve, its end at the vertex): (index, direction, angle to the next ray), counter-clockwise."""
    headings = [-curve.heading(1.0) if end else curve.heading(0.0) for curve, end in rays]
    directions = [cmath.phase(heading) for heading in headings]
    order = sorted(range(len(rays)), key=directions.__getitem__)
    gaps = [directions[j] - directions[i] for i, j in zip(order[-1:] + order, order, strict=False)]
    gaps[0] += TURN
    widest = gaps.index(max(gaps))
    for i in order[:widest]:
        directions[i] += TURN
    order = order[widest:] + order[:widest]
    if min(gaps) < _NEARLY_TANGENT:
        groups = [[order[0]]]
        for before, i in itertools.pairwise(order):
            if directions[i] - directions[before] < _NEARLY_TANGENT:
                groups[-1].append(i)
            else:
                groups.append([i])
        order = [i for group in groups for i in _untangled(vertex, rays, group, headings[group[0]])]
    angles = []
    for i, j in itertools.pairwise(order):
        angle = directions[j] - directions[i]
        angles.append(angle if angle > _TANGENT or (rays[i][0].straight and rays[j][0].straight) else 0.0)
    angles.append(TURN - sum(angles))
    return [(i, cmath.phase(headings[i]), angle) for i, angle in zip(order, angles, strict=True)]


def _untangled(vertex: complex, rays: list[tuple[Curve, int]], group: list[int], heading: complex) -> list[int]:
    """Edges do not cross, so their order at the vertex is that in which they leave a small circle about it."""
    if len(group) == 1 or all(rays[i][0].straight for i in group):
        return group
    reach = {}
    for i in group:
        curve, end = rays[i]
        step = 0.5
        while step > 1e-9 and any(
            abs(cmath.phase(curve.heading(abs(end - share * step)) / curve.heading(end))) > 0.8
            for share in (1.0, 0.6, 0.3)
        ):
            step /= 2
        reach[i] = abs(end - step)
    radius = min(abs(rays[i][0].at(reach[i]) - vertex) for i in group)

    def side(i: int) -> float:
        curve, end = rays[i]
        t = root(lambda s: abs(curve.at(s) - vertex) - radius, float(end), reach[i])
        return cmath.phase((curve.at(t) - vertex) / heading)

    return sorted(group, key=side)
