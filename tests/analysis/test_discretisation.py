"""Fixed grids: their matrices, and the orders that they show."""

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import fdkit as fd
from tests.analysis.problems_in_brief import COLD, DISC, SQUARE, problem
from validation.sections import orders

CELLS = (24, 34, 48, 68)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("name", orders.CASES)
def test_manufactured_solutions_show_the_order(name, order):
    errors = orders.errors(orders.CASES[name](), order, CELLS, grazing=name == orders.GRAZING)
    assert orders.slope(CELLS, errors) > order - 0.5
    assert errors[-1] < orders.CEILINGS[order] * (orders.CELLS[-1] / CELLS[-1]) ** order


def test_the_matrix_on_a_stretched_grid():
    wall = fd.Boundary(temperature="exp(x) * sin(y)")
    xs, ys = np.linspace(0, 1, 30) ** 1.5, np.linspace(-0.1, 1, 20)
    grid = fd.discretise(problem([fd.Region(SQUARE - fd.Circle(1, 1, 0.4), 1)], [wall], ["mean()"]), (xs, ys), 6)
    x, y = grid.points.T
    assert spsolve(grid.matrix.tocsc(), grid.rhs) == pytest.approx(np.exp(x) * np.sin(y), abs=1e-7)
    assert np.isin(np.round(x, 12), np.round(xs, 12)).mean() > 0.7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"grid": 1}, "grid"),
        ({"grid": 10**6}, "too large for memory"),
        ({"grid": ([-1, 0, 0.5], [-1, 0, 1])}, "but the body"),
        ({"grid": ([1, 0, -1], [-1, 0, 1])}, "increasing"),
        ({"order": 3}, "2, 4, 6 or 8"),
    ],
)
def test_bad_grids_are_refused(arguments, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.discretise(problem([fd.Region(DISC, 1, 1)], [COLD], ["mean()"]), **arguments)


def test_a_nonlinear_problem_has_no_single_matrix():
    with pytest.raises(fd.InputError, match="steady linear"):
        _ = fd.discretise(problem([fd.Region(DISC, "1 + T", 1)], [COLD], ["mean()"]), 8).matrix
