"""One finite-difference solve on a quarter of the channel, and the two ways to average its velocity."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from fdkit._types import Array
from fdkit.assembly.cross import cross_system
from fdkit.grids.memory import require_memory
from fdkit.grids.two_arc import Lens
from fdkit.solvers import factor

_FIT_DEGREE = 10
_FIT_LINES = 100


@dataclass(frozen=True)
class Quarter:
    """The solution of ratio² u_xx + u_ηη = −1, η = y/ratio, which is w/ratio² for Δw = −1.

    ``values[i, j]`` belongs to (x[i], height[j]), and is zero on and beyond the wall.
    """

    lens: Lens
    x: Array
    height: Array
    values: Array
    cell_mean: float
    solver: str


def solve_quarter(lens: Lens, n: int, grid: str, solver: str) -> Quarter:
    """Solve on the n(n − 1)/2 nodes under the wall."""
    require_memory(n * (n - 1) // 2, 2500 if solver in ("superlu", "umfpack") else 900, "n")
    x, height = lens.axes(n, grid)
    inside = np.arange(n)[:, None] < np.arange(n)[::-1]
    matrix, areas = cross_system((x, height), inside, (lens.ratio**2, 1.0))
    system = factor(matrix, solver)
    del matrix  # the solver has its own copy
    solution = system.solve(areas)
    values = np.zeros((n, n))
    values[inside] = solution
    return Quarter(lens, x, height, values, float(solution @ areas) / lens.quarter_area, system.name)


def fitted_mean(quarter: Quarter) -> float:
    """The mean of a least-squares fit with the polynomials x^a Y^b, b ≥ 1, where Y = 1 − y/wall(x).

    Up to n = 6 the degree is n − 1, which interpolates; then it rises slowly to a cap, since interpolation would
    oscillate. The basis is made of Legendre polynomials, to stay well conditioned. A fine grid is thinned first.
    """
    lens, n = quarter.lens, quarter.x.size
    lines = np.arange(0, n - 1, -(-n // _FIT_LINES))
    i, j = (lines[index] for index in np.nonzero(np.add.outer(lines, lines) < n - 1))
    degree = min(n - 1, 4 + n // 6, _FIT_DEGREE)
    basis = _basis(quarter.x[i], 1 - quarter.height[j] / quarter.height[n - 1 - i], degree)
    coefficients = np.linalg.lstsq(basis, quarter.values[i, j], rcond=None)[0]

    nodes, weights = legendre.leggauss(24)
    s = (nodes + 1) / 2
    x, wall = lens.arc(s)
    strips = weights * wall * np.cos(lens.angle * s) * lens.angle / math.sin(lens.angle)
    fit = _basis(*np.meshgrid(x, s, indexing="ij"), degree) @ coefficients
    return float(strips @ fit @ weights) / (4 * lens.quarter_area)


def _basis(x: Array, depth: Array, degree: int) -> Array:
    a, b = np.nonzero(np.add.outer(np.arange(degree), np.arange(degree)) < degree)
    across, down = legendre.legvander(2 * x - 1, degree - 1), legendre.legvander(2 * depth - 1, degree - 1)
    return np.asarray(depth[..., None] * across[..., a] * down[..., b])
