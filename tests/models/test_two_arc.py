import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.grids.two_arc import GRIDS, Lens
from fdkit.models import two_arc
from fdkit.models.two_arc import formulas

TABLE = np.genfromtxt(
    Path(__file__).parents[2] / "validation/reference/two_arc.csv", delimiter=",", skip_header=1, names=True
)


@pytest.fixture(scope="module")
def exact_flows():
    return [two_arc.exact(ratio) for ratio in np.linspace(0.004, 1, 250)]


def test_the_exact_solution_matches_the_table():
    for row in TABLE:
        exact = two_arc.exact(row["ratio"])
        assert [getattr(exact, name) for name in TABLE.dtype.names] == pytest.approx(list(row), rel=1e-11)


@settings(max_examples=200)
@given(st.floats(0.02, 1), st.floats(3, 9), st.sampled_from(["darcy_re", "velocity_ratio"]))
@example(math.tan(math.pi / 8), 9, "darcy_re")  # exponents coincide
@example(1 - 1e-12, 9, "darcy_re")
@example(1e-6, 9, "velocity_ratio")
def test_any_tolerance_is_met_and_the_bound_holds(ratio, digits, name):
    estimate = fd.duct(fd.TwoArc(ratio), 10**-digits, outputs=[name])[name]
    assert abs(estimate.value - getattr(two_arc.exact(ratio), name)) <= estimate.error <= 10**-digits * estimate.value


def test_the_circle():
    result = two_arc.friction(1, 1e-9)
    for name, truth in {"darcy_re": 64, "fanning_re": 16, "velocity_ratio": 0.5, "hydraulic_diameter": 2}.items():
        assert abs(result[name].value - truth) <= result[name].error <= 1e-9 * truth


def test_solvers_agree(any_solver):
    result = two_arc.friction(0.5, 1e-8, solver=any_solver)
    assert result["darcy_re"].value == pytest.approx(two_arc.friction(0.5, 1e-8)["darcy_re"].value, rel=1e-11)
    flow = two_arc.solve(0.5, 60, solver=any_solver)
    assert flow.laplacian == pytest.approx(two_arc.solve(0.5, 60, solver="superlu").laplacian, rel=1e-12)
    assert any_solver == "auto" or result.solver == flow.solver == any_solver


def observed_order(ratio, grid, name):
    truth = getattr(two_arc.exact(ratio), name)
    coarse, fine = (abs(getattr(two_arc.solve(ratio, n, grid), name) / truth - 1) for n in (33, 65))
    return math.log2(coarse / fine), fine


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("ratio", [0.02, 0.25, 0.5])
def test_each_grid_is_of_order_two(grid, ratio):
    order, error = observed_order(ratio, grid, "laplacian")
    assert order == pytest.approx(2, abs=0.1) and error < 3e-5


@pytest.mark.parametrize("ratio", [0.75, 0.9, 0.99])
def test_blunt_tips_keep_order_two_on_the_graded_grids(ratio):
    for grid in ("equal-arc", "sinusoidal"):
        order, error = observed_order(ratio, grid, "laplacian")
        assert order == pytest.approx(2, abs=0.1) and error < 2e-5


def test_the_uniform_grid_loses_order_on_a_circle():
    order, error = observed_order(1, "uniform", "darcy_re")
    assert order == pytest.approx(1.5, abs=0.1) and error < 3e-3


@pytest.mark.parametrize("grid", GRIDS)
def test_the_papers_bordered_system_gives_the_same_answer(grid):
    n, r = 6, 0.4
    r0, r1, s = (1 + r * r) / (2 * r), (1 - r * r) / (2 * r), np.linspace(0, 1, n)
    x = {"uniform": s, "equal-arc": r0 * np.sin(2 * math.atan(r) * s), "sinusoidal": np.sin(np.pi * s / 2)}[grid]
    y = (np.sqrt(r0**2 - x**2) - r1)[::-1]
    nodes = [(i, j) for i in range(n) for j in range(n - 1 - i)]
    matrix = np.zeros((len(nodes), len(nodes)))
    for row, node in enumerate(nodes):
        for d, axis in enumerate((x, y)):
            k = node[d]
            a, b = abs(axis[k] - axis[abs(k - 1)]), axis[k + 1] - axis[k]
            for step, weight in ((-1, 2 / (a * (a + b))), (0, -2 / (a * b)), (1, 2 / (b * (a + b)))):
                other = (abs(k + step), node[1]) if d == 0 else (node[0], abs(k + step))
                if other in nodes:
                    matrix[row, nodes.index(other)] += weight
    rhs = -matrix[:, 0]  # w = 1 on the axis, and the Laplacian takes its column
    matrix[:, 0] = -1
    laplacian, *velocities = np.linalg.solve(matrix, rhs)

    flow = two_arc.solve(r, n, grid)
    assert flow.unknowns == len(nodes)
    assert flow.laplacian == pytest.approx(laplacian, rel=1e-12)
    assert [flow.values[node] for node in nodes[1:]] == pytest.approx(velocities, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "name", "least", "claim"),
    [
        (formulas.laplacian_two_nodes, "laplacian", 0.072, 0.073),
        (formulas.laplacian, "laplacian", 0.00114, 0.0012),
        (formulas.laplacian_three_nodes, "laplacian", 0.0313, 0.0314),
        (lambda ratio: two_arc.solve(ratio, 4).laplacian, "laplacian", 0.0088, 0.0089),
        (formulas.velocity_ratio, "velocity_ratio", 0.0056, 0.0058),
        (formulas.darcy_re, "darcy_re", 0.00087, 0.001),
    ],
)
def test_the_papers_claims(exact_flows, formula, name, least, claim):
    assert least < max(abs(formula(flow.ratio) / getattr(flow, name) - 1) for flow in exact_flows) <= claim


def test_two_nodes_are_within_five_per_cent_near_both_ends(exact_flows):
    for flow in exact_flows:
        error = abs(formulas.laplacian_two_nodes(flow.ratio) / flow.laplacian - 1)
        assert (error <= 0.05) == (flow.ratio <= 0.2961 or flow.ratio >= 0.779)
    assert two_arc.solve(0.3, 2).laplacian == pytest.approx(formulas.laplacian_two_nodes(0.3))


def test_the_range_of_the_friction_factor(exact_flows):
    assert two_arc.exact(1e-9).darcy_re == pytest.approx(560 / 9, rel=1e-13)
    assert all(62.22 < flow.darcy_re < 64.06 for flow in exact_flows)
    assert max(flow.darcy_re for flow in exact_flows) == pytest.approx(64.056, abs=5e-4)


def test_one_grid_does_not_give_eight_digits():
    assert two_arc.solve(0.5, 200).laplacian / two_arc.exact(0.5).laplacian - 1 == pytest.approx(-1.4e-6, rel=0.02)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_fitted_mean_is_close_on_coarse_grids(grid):
    for ratio in (0.1, 0.5, 0.9):
        truth = two_arc.exact(ratio).velocity_ratio
        for n, tolerance in ((6, 3e-3), (13, 6e-4), (120, 2e-5)):
            assert two_arc.solve(ratio, n, grid, mean="fit").velocity_ratio == pytest.approx(truth, rel=tolerance)


@pytest.mark.parametrize(("ratio", "tolerance"), [(0.02, 1e-9), (0.5, 5e-5), (0.8, 1e-3), (1, 1e-8)])
def test_the_velocity_field(ratio, tolerance):
    rng, exact = np.random.default_rng(0), two_arc.exact(ratio)
    x = np.append(rng.uniform(-1, 1, 300), [-1, 0, 1])
    y = ratio * Lens(ratio).wall(x) * np.clip(rng.uniform(-1.1, 1.1, x.size), -1, 1)
    field = pickle.loads(pickle.dumps(two_arc.friction(ratio, 1e-9))).field
    np.testing.assert_allclose(field(x, y), exact.velocity(x, y) / exact.velocity_ratio, atol=tolerance)

    point, step = np.array([-0.3, 0.4 * ratio]), 1e-5 * ratio
    slopes = [(exact.velocity(*point + d) - exact.velocity(*point - d)) / (2 * step) for d in step * np.eye(2)]
    assert two_arc.solve(ratio, 80).velocity.gradient(*point) == pytest.approx(slopes, rel=1e-3)


def test_an_unreachable_tolerance_keeps_the_best_result():
    with pytest.raises(fd.ConvergenceError, match="unreachable") as caught:
        two_arc.friction(0.7, 1e-14)
    result = caught.value.result
    assert result.status == "not_converged"
    assert abs(result["darcy_re"].value - two_arc.exact(0.7).darcy_re) <= result["darcy_re"].error < 1e-8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({"ratio": ratio}, "ratio") for ratio in (0, -1, 1.01, math.nan, math.inf, "0.5", 1e-300)),
        *(({"n": n}, "n: must be a whole number") for n in (1, -3, 2.5, math.nan, True)),
        ({"n": 10**6}, "too large for memory"),
        ({"n": 10**400}, "too large for memory"),
        ({"grid": "chebyshev"}, "grid: .*chebyshev"),
        ({"solver": "magic"}, "solver: .*magic"),
        ({"mean": "median"}, "mean"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(fd.InputError, match=cause):
        two_arc.solve(**{"ratio": 0.5, **arguments})
