"""The largest value of a solution over faces or along edges, found between the grid's points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.solution import Side, Solution
from fdkit.stencils.fits import Local

_RIVALS = 12  # local maxima that are followed up
_ZOOM = np.linspace(0, 1, 65)
_PROBE = np.array([0, 1, 1j, -1, -1j])


def extreme(solution: Solution, faces: Sequence[int], edges: Sequence[int], sign: int) -> float:
    """The maximum for ``sign`` = 1, the minimum for −1; along ``edges`` if there are any."""
    scheme = solution.scheme
    if edges:
        sides, faces = solution.outer_sides(edges), ()
    else:
        sides = [(edge, face) for face in faces for edge in scheme.domain.partition.faces[face].edges]
    sides = _contenders(solution, sides, sign)
    found = [_along(solution, side, local, sign) for side, local in zip(sides, solution.along(sides), strict=True)]
    for face in faces:
        # With no forcing of the right sign, the maximum principle leaves only the edges.
        if solution.bare or (sign * solution.state.forcing[scheme.cloud.members[face]] < 0).any():
            found.append(_within(solution, face, sign, max(found)))
    return sign * max(found)


def _contenders(solution: Solution, sides: list[Side], sign: int) -> list[Side]:
    """The sides whose points come within a few of their own steps of the best one."""
    cloud, best, hope = solution.scheme.cloud, -np.inf, []
    for edge, face in sides:
        rim = cloud.rims[edge]
        values = sign * solution.state.temperature[rim.left if cloud.face[rim.left.start] == face else rim.right]
        best = max(best, values.max())
        hope.append(values.max() + 10 * np.abs(np.diff(values)).max() if values.size > 3 else np.inf)
    return [side for side, reach in zip(sides, hope, strict=True) if reach >= best]


def _along(solution: Solution, side: Side, local: Local, sign: int) -> float:
    scheme = solution.scheme
    panels, curve = scheme.quadrature.panels(side[0]), scheme.domain.partition.edges[side[0]].curve
    t = np.column_stack([panels.t[:, 0], panels.t, panels.t[:, -1]])
    t[1:, 0] = t[:-1, -1] = (panels.t[1:, 0] + panels.t[:-1, -1]) / 2
    # A callable's value on the vertex itself may be that of the next edge.
    held = solution.held(side[0])
    margin = 0.0 if held is None else min(1e-14 + scheme.domain.rounding / 100 / curve.length, panels.t[0, 0])
    t[0, 0], t[-1, -1] = margin, 1 - margin
    values = sign * solution.on_edge(side, local, curve.point(t))
    rows = _rivals(values, -np.inf)
    t, values, local = t[rows], values[rows], local[rows]
    best, each = float(values.max()), np.arange(rows.size)
    for _ in range(3):
        top = values.argmax(axis=1)
        low, high = t[each, np.maximum(top - 1, 0)], t[each, np.minimum(top + 1, t.shape[1] - 1)]
        t = low[:, None] + (high - low)[:, None] * _ZOOM
        values = sign * solution.on_edge(side, local, curve.point(t))
        best = max(best, float(values.max()))
    return best


def _rivals(values: Array, beaten: float) -> Indices:
    """The best rows among those that could hold the maximum between their samples."""
    tops = values.max(axis=1)
    rows = np.flatnonzero(tops + 0.3 * (tops - values.min(axis=1)) >= max(tops.max(), beaten))
    return rows[np.argsort(-tops[rows])[:_RIVALS]]


def _within(solution: Solution, face: int, sign: int, beaten: float) -> float:
    """Newton's method on the fits' gradient, from the best quadrature points."""
    local, values = solution.over(face)
    rows = _rivals(sign * values, beaten)
    if not rows.size:
        return -np.inf
    scheme, local = solution.scheme, local[rows]
    z = scheme.quadrature.patches(face).z[rows, (sign * values[rows]).argmax(axis=1)]
    reach = 0.25 * np.minimum(local.frames.unit.real, local.frames.unit.imag)
    path = [z]
    for _ in range(8):
        step = _ascent(sign * local.gradients(z[:, None] + 1e-4 * reach[:, None] * _PROBE), reach)
        z = np.where(np.abs(z + step - path[0]) < 2 * reach, z + step, z)
        path.append(z)
        if (np.abs(step) < 1e-5 * reach).all():
            break
    visited = np.column_stack(path)
    inside = scheme.domain.partition.inside(face, visited.ravel()).reshape(visited.shape)
    visited = np.where(inside, visited, visited[:, :1])
    return float((sign * solution.temperature(local, visited, face)).max())


def _ascent(slopes: Points, reach: Array) -> Points:
    """An uphill step from the gradient at `_PROBE`: Newton's along each principal axis, but no longer than reach."""
    columns = (slopes[:, 1:3] - slopes[:, 3:5]) / (2e-4 * reach[:, None])
    curvature, axes = np.linalg.eigh(np.stack([columns.real, columns.imag], axis=1))
    directions = axes[:, 0] + 1j * axes[:, 1]
    pull = (directions.conj() * slopes[:, :1]).real
    return np.asarray(
        np.sum(directions * pull / (np.maximum(-curvature, np.abs(pull) / reach[:, None]) + 1e-300), axis=1)
    )
