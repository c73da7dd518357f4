"""The velocity anywhere in the channel, from nodal values on a quarter."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.two_arc import Lens
from fdkit.models.two_arc.quarter import solve_quarter
from fdkit.results import Field

if TYPE_CHECKING:
    from fdkit.geometry import Partition

_DEGREE = 3
_CELLS = 64


class Velocity(Field):
    """Interpolates by polynomials in x² and y² on small triangles of nodes, which mirror the shape of the grid."""

    name = "velocity"
    unit = ""
    _region_names = ("duct",)

    def __init__(self, lens: Lens, nodal: tuple[Array, Array, Array]) -> None:
        self._lens, self._nodal = lens, nodal

    @cached_property
    def _partition(self) -> "Partition":  # type: ignore[override]
        from fdkit.geometry import TwoArc, partition

        return partition([TwoArc(self._lens.ratio)])

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        x, height, values = self._nodal
        ratio, degree = self._lens.ratio, min(_DEGREE, x.size - 1)
        across, up = z.real, z.imag / ratio
        i, j = _corners(np.searchsorted(x, np.abs(across)), np.searchsorted(height, np.abs(up)), x.size - 1 - degree)
        steps = np.arange(degree + 1)
        rows, columns = i[:, None] + steps, j[:, None] + steps
        table = _divided(values[rows[:, :, None], columns[:, None, :]], x[rows] ** 2)
        table = _divided(table.swapaxes(1, 2), height[columns] ** 2) * (np.add.outer(steps, steps) <= degree)
        along_x, slope_x = _newton(across**2, x[rows] ** 2)
        along_y, slope_y = _newton(up**2, height[columns] ** 2)
        form = "pba,pa,pb->p"
        if not gradient:
            return np.asarray(np.einsum(form, table, along_x, along_y))
        d_dx = 2 * across * np.einsum(form, table, slope_x, along_y)
        return np.asarray(d_dx + 2j * up / ratio * np.einsum(form, table, along_x, slope_y))

    def _samples(self) -> tuple[Points, Indices]:
        x, height, _ = self._nodal
        signed = np.arange(1 - x.size, x.size)
        i, j = (signed[index] for index in np.nonzero(np.add.outer(np.abs(signed), np.abs(signed)) < x.size))
        points = np.sign(i) * x[np.abs(i)] + 1j * self._lens.ratio * np.sign(j) * height[np.abs(j)]
        return points, np.zeros(points.size, dtype=int)


class ExtrapolatedVelocity(Velocity):
    """The velocity over its mean, extrapolated from two grids that crowd at the tips and are solved on first use."""

    def __init__(self, lens: Lens, mean: float, solver: str) -> None:
        self._lens, self._mean, self._solver = lens, mean, solver

    @cached_property
    def _nodal(self) -> tuple[Array, Array, Array]:  # type: ignore[override]
        coarse, fine = (solve_quarter(self._lens, m + 1, "sinusoidal", self._solver) for m in (_CELLS, 2 * _CELLS))
        return coarse.x, coarse.height, (4 * fine.values[::2, ::2] - coarse.values) / (3 * self._mean)


def _corners(i: Indices, j: Indices, reach: int) -> tuple[Indices, Indices]:
    """The first node of the triangle for points just below nodes (i, j); i + j ≤ ``reach`` keeps it off the outside."""
    i, j = np.maximum(i - 2, 0), np.maximum(j - 2, 0)
    excess = np.maximum(i + j - reach, 0)
    i = np.clip(i - excess // 2, 0, reach)
    return i, np.minimum(j, reach - i)


def _divided(table: Array, nodes: Array) -> Array:
    """Newton's divided differences along axis 1."""
    table = table.copy()
    for k in range(1, nodes.shape[1]):
        table[:, k:] = (table[:, k:] - table[:, k - 1 : -1]) / (nodes[:, k:] - nodes[:, :-k])[:, :, None]
    return table


def _newton(t: Array, nodes: Array) -> tuple[Array, Array]:
    """Newton's basis 1, (t − t₀), (t − t₀)(t − t₁), … and its derivatives."""
    basis, slope = np.ones(nodes.shape), np.zeros(nodes.shape)
    for k in range(1, nodes.shape[1]):
        basis[:, k] = basis[:, k - 1] * (t - nodes[:, k - 1])
        slope[:, k] = slope[:, k - 1] * (t - nodes[:, k - 1]) + basis[:, k - 1]
    return basis, slope
