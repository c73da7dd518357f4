"""Several small equal-arc grids assembled and solved at once, as the blocks of one banded matrix.

The equations are those of `solve_quarter`. On a few hundred unknowns the time goes to calls, not to arithmetic, so
each step here is one call for all the grids.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fdkit._types import Array, Indices
from fdkit.grids.two_arc import Lens
from fdkit.solvers.banded import solve_band


@dataclass(frozen=True)
class _Layout:
    """The numbering of a stack, which does not depend on the lens.

    The wall nodes of all grids are laid end to end, at the fractions ``s`` of the arc. An unknown shares its x with
    the wall node ``above`` it and its height with the one ``beside`` it. ``east`` and ``north`` are the places in the
    flattened band of its links to those neighbours; a link to the wall goes to a spare place at the end.
    """

    s: Array
    joints: Indices
    above: Indices
    beside: Indices
    east: Indices
    north: Indices
    rows: int
    starts: Indices
    centres: Indices


def solve_stack(lens: Lens, cells: tuple[int, ...]) -> Array:
    """The velocity on the axis and the mean by cells, as in `Quarter`, for grids of n − 1 = ``cells``: shape (k, 2)."""
    layout = _layout(cells)
    wall = np.array(lens.arc(layout.s))
    steps = np.zeros((2, layout.s.size + 1))
    steps[:, 1:-1] = np.abs(wall[:, 1:] - wall[:, :-1])
    steps[:, layout.joints] = np.inf
    links = 1 / steps
    steps[:, layout.joints] = 0.0
    widths = (steps[:, 1:] + steps[:, :-1]) / 2
    links[0] *= lens.ratio**2
    sums = links[:, 1:] + links[:, :-1]

    width, height = widths[0][layout.above], widths[1][layout.beside]
    band = np.zeros(width.size * layout.rows + 1)
    band[: -1 : layout.rows] = height * sums[0][layout.above] + width * sums[1][layout.beside]
    band[layout.east] = -height * links[0, 1:][layout.above]
    band[layout.north] = -width * links[1][layout.beside]
    areas = width * height
    solution = solve_band(band[:-1].reshape(-1, layout.rows).T, areas)
    means = np.add.reduceat(solution * areas, layout.starts) / lens.quarter_area
    return np.array([solution[layout.centres], means]).T


@cache
def _layout(cells: tuple[int, ...]) -> _Layout:
    joints = np.cumsum([0, *(m + 1 for m in cells)])
    starts = np.cumsum([0, *(m * (m + 1) // 2 for m in cells)])
    blocks, centres = [], []
    for m, joint, start in zip(cells, joints, starts):
        i, j = np.nonzero(np.add.outer(np.arange(m), np.arange(m)) < m)
        by_diagonal = np.lexsort((j, i - j))  # diagonals are half as long as rows, and so is the band
        i, j = i[by_diagonal], j[by_diagonal]
        number = np.full((m + 1, m + 1), -1)
        number[i, j] = start + np.arange(i.size)
        blocks.append([joint + i, joint + m - j, number[i + 1, j], number[i, j + 1]])
        centres.append(number[0, 0])
    above, beside, *others = np.concatenate(blocks, axis=1)
    own, neighbours = np.arange(starts[-1]), np.array(others)
    distance = np.where(neighbours < 0, 0, np.abs(neighbours - own))
    rows = int(distance.max()) + 1
    east, north = np.where(neighbours < 0, own.size * rows, np.minimum(own, neighbours) * rows + distance)
    s = np.concatenate([np.arange(m + 1) / m for m in cells])
    return _Layout(s, joints, above, beside, east, north, rows, starts[:-1], np.array(centres))
