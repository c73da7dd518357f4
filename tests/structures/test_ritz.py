"""Ritz's method against exact solutions and independent references: the true error must lie inside the bound."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import i0, i1, jn_zeros

import fdkit as fd
from fdkit.problem import resolve
from fdkit.structures.ritz import solve_ritz
from validation import families, ritz

PROBLEMS = Path(__file__).parents[2] / "problems"
SQUARE, DISC, CORE = fd.Rectangle(0, 0, 1, 1), fd.Circle(0, 0, 1), fd.Circle(0, 0, 0.5)
COLD = {"wall": fd.Boundary(temperature=0)}
ACROSS = {"hot": fd.Boundary(SQUARE.left, temperature=1), "cold": fd.Boundary(SQUARE.right, temperature=0)}
LID = {"wall": fd.Boundary(temperature=0), "lid": fd.Boundary(SQUARE.top, temperature=1)}


def solve(regions, boundaries, outputs, tol=1e-4, **more):
    regions = regions if isinstance(regions, dict) else {"a": regions}
    named = {f"o{index}": text for index, text in enumerate(outputs)}
    return solve_ritz(resolve(fd.Problem(regions, boundaries, named, **more)), tol)


def check(regions, boundaries, exact, tol=1e-4, status="converged", **more):
    result = solve(regions, boundaries, exact, tol, **more)
    for (text, value), found in zip(exact.items(), result.values(), strict=True):
        assert abs(found.value - value) <= found.error, text
    assert result.status == status
    return result


@pytest.mark.parametrize("name", [name for name in ritz.SMOOTH if "inclusion" not in name] + ["inclusion, contact"])
def test_smooth_problems_reach_1e_8(name):
    problem, exact = ritz.SMOOTH[name]()
    result = solve_ritz(resolve(problem), 1e-8)
    assert (result.status, result.method) == ("converged", "ritz")
    for key, value in exact.items():
        assert abs(result[key].value - value) <= result[key].error <= 1e-8 * abs(value)


@pytest.mark.parametrize("name", ritz.CORNERED)
def test_the_cross_and_the_electrode_reach_2e_3(name):
    problem, reference = ritz.CORNERED[name]()
    result = solve_ritz(resolve(problem), 2e-3)
    assert result.status == "converged"
    for key, value in reference.items():
        assert abs(result[key].value - value) <= result[key].error <= 2e-3 * value


@pytest.mark.parametrize("kind", ["variable_k", "flux_only", "axisymmetric", "reentrant"])
def test_seeded_problems(kind):
    _, problem, exact, _ = families.case(families.KINDS.index(kind))
    result = solve_ritz(resolve(problem), 1e-2)
    assert result.status == "converged"
    assert all(abs(result[key].value - value) <= result[key].error + 1e-12 * abs(value) for key, value in exact.items())


@pytest.mark.parametrize("ratio", [1e-9, 1e12])
def test_any_ratio_of_conductivities(ratio):
    regions = {"ring": fd.Region(DISC, 1, 1), "core": fd.Region(CORE, ratio, 1)}
    check(regions, COLD, {"at(0, 0)": 3 / 16 + 1 / 16 / ratio, "heat_flow(wall)": -math.pi}, 1e-9)


@pytest.mark.parametrize("h", [1e-10, 1, 1e8, 1e14])
def test_any_film_coefficient(h):
    check(
        fd.Region(DISC, 1, 1),
        {"w": fd.Boundary(h=h, ambient=0)},
        {"max()": 0.25 + 0.5 / h, "heat_flow(w)": -math.pi},
        1e-9,
    )


def test_units_and_a_distant_origin():
    exact = {"at(1e6, -1e6)": 250, "integral()": math.pi * 125e-18}
    check(fd.Region(fd.Circle(1e6, -1e6, 1), 1e-3, 1e18), COLD, exact, 1e-6, length_unit="nm")


def test_thin_bodies():
    ends = 192 / math.pi**5 * sum(n**-5.0 for n in range(1, 9999, 2))
    check(fd.Region(fd.Rectangle(0, 0, 1e6, 1).rotate(17), 1, 1), COLD, {"mean()": (1 - ends / 1e6) / 12})
    check(fd.Region(SQUARE, [1, 1e8], 1), COLD, {"mean()": (1 - ends / 1e4) / 12e8})
    walls = {"in": fd.Boundary(temperature=1), "out": fd.Boundary(DISC, temperature=0)}
    check(fd.Region(DISC - fd.Circle(0, 0, 0.998), 1), walls, {"heat_flow(out)": 2 * math.pi / math.log(0.998)})


def test_a_source_and_a_flux_that_are_linear_in_temperature():
    check(fd.Region(DISC, 1, "-9*T"), {"w": fd.Boundary(temperature=1)}, {"heat_flow(w)": 6 * math.pi * i1(3) / i0(3)})
    check(fd.Region(DISC, 1, 1), {"w": fd.Boundary(flux="3 - 2*T", h=1, ambient=5)}, {"mean(w)": 8.5 / 3})


def test_a_narrow_source_is_not_missed():
    source = "2*x + exp(-((x - 0.3123)**2 + (y - 0.5713)**2) / 1e-7) / (pi * 1e-7)"
    check(fd.Region(SQUARE, 1, source), COLD, {"heat_flow(wall)": -2}, 1e-2)


def test_a_jump_of_held_temperature():
    check(fd.Region(SQUARE, 1), LID, {"at(0.5, 0.5)": 0.25, "max()": 1, "min()": 0}, 1e-3)
    result = solve(fd.Region(SQUARE, 1), LID, ["heat_flow(lid)", "at(0, 1)"], 1e-3)
    assert (result.status, result["o0"].error) == ("not_converged", math.inf)
    assert (result["o1"].value, result["o1"].error) == pytest.approx((0.5, 0.5))
    assert result.balance is None
    assert any("infinite" in note for note in result.notes)


def test_extremes_of_a_held_wall_with_an_infinite_slope():
    walls = {"w": fd.Boundary(SQUARE.top, temperature="sqrt(x)")}
    check(fd.Region(SQUARE, 1), walls, {"min()": 0, "max(w)": 1, "at(0, 1)": 0, "mean()": 2 / 3}, 1e-3)


def test_bounds_hold_where_the_tolerance_is_out_of_reach():
    """A checkerboard conducts as the geometric mean (Keller, Dykhne); its centre has the exponent 0.013."""
    board = {
        "a": fd.Region(SQUARE, 1),
        "b": fd.Region(fd.Rectangle(0, 0, 0.5, 0.5) | fd.Rectangle(0.5, 0.5, 1, 1), 1e4),
    }
    check(board, ACROSS, {"heat_flow(hot)": 100}, 1e-1, "not_converged")


def test_what_is_infinite_gets_no_finite_bound():
    walls = {"top": fd.Boundary(SQUARE.top, temperature=0), "base": fd.Boundary(SQUARE.bottom, flux="1/x")}
    assert solve(fd.Region(SQUARE, 1), walls, ["mean(base)"], 1e-3)["o0"].error == math.inf
    walls["base"] = fd.Boundary(SQUARE.bottom, flux=1)
    assert solve(fd.Region(SQUARE - fd.Circle(0.5, 0.3, 0.3), 1), walls, ["max()"], 1e-2)["o0"].error == math.inf


def test_the_tip_of_a_cooled_cusp_is_at_the_ambient_temperature():
    walls = {"top": fd.Boundary(SQUARE.top, temperature=0), "base": fd.Boundary(SQUARE.bottom, h=0.1, ambient=1)}
    check(fd.Region(SQUARE - fd.Circle(0.5, 0.3, 0.3), 1), walls, {"at(0.5, 0)": 1}, 1e-2, "not_converged")


def test_eigenvalues_that_repeat_or_vanish():
    first, second = jn_zeros(0, 1)[0] ** 2, jn_zeros(1, 1)[0] ** 2
    twins = fd.Region(DISC | fd.Circle(3, 0, 1), 1)
    check(twins, COLD, {"eigenvalue(2)": first, "eigenvalue(3)": second, "eigenvalue(6)": second})
    check(fd.Region(SQUARE, 2, heat_capacity=4), {}, {"eigenvalue(1)": 0, "eigenvalue(3)": math.pi**2 / 2})


def test_the_result_has_a_field_a_balance_and_a_history():
    shape, seen = SQUARE - fd.Circle(0.4, 0.5, 0.2), []
    problem = fd.Problem(
        {"a": fd.Region(shape, 1, -4e6)}, {"w": fd.Boundary(temperature="x**2 + y**2")}, length_unit="mm"
    )
    result = pickle.loads(pickle.dumps(solve_ritz(resolve(problem), 1e-3, progress=seen.append)))
    x, y = np.mgrid[0:1:21j, 0:1:21j]
    x, y = x[shape.contains(x, y)], y[shape.contains(x, y)]
    assert np.allclose(result.field(x, y), x**2 + y**2, atol=1e-10)
    assert np.allclose(result.field.gradient(x, y), [2e3 * x, 2e3 * y], atol=1e-5)
    assert result.balance.boundaries["w"] == pytest.approx(4 * (1 - 0.04 * math.pi), rel=1e-10)
    assert abs(result.balance.imbalance) < 1e-11
    assert list(result.history) == seen
    assert len(seen) >= 2


@pytest.mark.parametrize(
    ("region", "walls", "message"),
    [
        (fd.Region(DISC, "1 + T"), COLD, r"regions\.a\.conductivity.*depends on T"),
        (fd.Region(DISC, 1, "exp(T)"), COLD, r"regions\.a\.source.*nonlinear"),
        (fd.Region(DISC, 1, "1 + 6*T"), COLD, "no stable steady state"),
        (fd.Region(SQUARE, 1, 2), {}, "imbalance is 2 W/m"),
    ],
)
def test_refusals_name_their_cause(region, walls, message):
    with pytest.raises(fd.InputError, match=message):
        solve(region, walls, ["mean()"])


@pytest.mark.parametrize(
    ("name", "message"), [("nafems-t2", "emissivity.*radiation"), ("nafems-t3", "time.*transient")]
)
def test_radiation_and_time_are_refused(name, message):
    with pytest.raises(fd.InputError, match=message):
        fd.solve(fd.load(PROBLEMS / f"{name}.toml"), method="ritz")
