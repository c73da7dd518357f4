"""Steady linear conduction against exact solutions and published values."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit import Boundary, Circle, Polygon, Rectangle, Region
from tests.analysis.problems_in_brief import COLD, DISC, SQUARE, check, problem

ROOT = Path(__file__).parents[2]
PI = math.pi


def case(name, **parameters):
    return fd.load(ROOT / f"problems/{name}.toml", parameters)


def assert_near(result, values, tol, known_to):
    for name, value in values.items():
        assert result[name].error <= tol * abs(value), name
        assert abs(result[name].value - value) <= result[name].error + known_to * abs(value), name


@pytest.mark.parametrize(
    ("variant", "h_gas", "name", "parameters", "tol"),
    [
        ("none", 500, "electrode", {}, 1e-6),
        ("flat20", 1000, "electrode-flat", {"depth": 1}, 1e-5),
        ("flat50", 2000, "electrode-flat", {"depth": 2.5}, 1e-5),
        ("parabolic", 3000, "electrode-parabolic", {}, 1e-5),
    ],
)
def test_the_electrode_module(variant, h_gas, name, parameters, tol):
    lines = (ROOT / "validation/reference/electrode_fem.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    row = next(row for row in rows if (row["variant"], float(row["h_gas"])) == (variant, h_gas))
    columns = {"lining_surface": "lining", "copper_surface": "copper", "both_surfaces": "both", "heat_in": "heat_in"}
    result = fd.solve(case(name, h_gas=h_gas, **parameters), tol)
    reference = {output: float(row[column]) for output, column in columns.items()}
    assert_near(result, reference, tol, 8e-7 if variant == "parabolic" else 5e-9)
    assert abs(result.balance.imbalance) < 3 * tol * reference["heat_in"]


@pytest.mark.parametrize(
    ("name", "values"),
    [  # NGSolve, order 9, to the digits shown
        ("nafems-t4", {"E": 18.25376}),
        ("cross", {"centre": 1.4623336, "average": 1.0246150}),
        ("iso10211-case2", {"A": 7.064168, "B": 0.7612935, "D": 6.272292, "G": 16.33356, "heat": 9.491448}),
    ],
)
def test_benchmarks(name, values):
    assert_near(fd.solve(case(name)), values, 1e-5, 3e-7)


LID = [COLD, Boundary(on=SQUARE.top, temperature=1)]
ACROSS = [Boundary(on=SQUARE.left, temperature=0), Boundary(on=SQUARE.right, temperature=1)]
SMALL, BOX = Circle(0.5, 0, 0.5), Rectangle(-1, -1, 1, 1)
STAR = Polygon(*[(r * math.cos(i * PI / 5), r * math.sin(i * PI / 5)) for i, r in enumerate([1, 0.4] * 5)])
AWKWARD = {
    "a jump in wall temperature": ([Region(SQUARE, 1)], LID, {"at(0.5, 0.5)": 0.25, "mean()": 0.25, "max()": 1}),
    "a checkerboard, whose conductivity is the geometric mean": (
        [Region(SQUARE, 1), Region(Rectangle(0, 0, 0.5, 0.5) | Rectangle(0.5, 0.5, 1, 1), 25)],
        ACROSS,
        {"heat_flow(b1)": 5},
    ),
    "a crescent, in which 1/z gives the solution": (
        [Region(DISC - SMALL, 1)],
        [Boundary(on=DISC, temperature=0), Boundary(on=SMALL, temperature=1)],
        {"at(-0.5, 0)": 1 / 3},
    ),
    "a narrow slit": ([Region(BOX - Rectangle(0, -1e-3, 1, 1e-3), 1, 1)], [COLD], {"heat_flow(b0)": -3.998}),
    "a star": ([Region(STAR, 1, 1)], [Boundary(h=4, ambient=0)], {"heat_flow(b0)": -2 * math.sin(PI / 5)}),
    "a thin coating": (
        [Region(Circle(0, 0, 1.0001), 1e-4), Region(DISC, 1, 1)],
        [COLD],
        {"at(0, 0)": 0.25 + math.log(1.0001) / 2e-4, "heat_flow(b0)": -PI},
    ),
    "a thin wire": (
        [Region(DISC, 1), Region(Circle(0, 0, 1e-3), 400, 1e6)],
        [COLD],
        {"at(0, 0)": math.log(1e3) / 2 + 1 / 1600},
    ),
    "strong anisotropy": ([Region(DISC, [100, 1], 1)], [COLD], {"max()": 1 / 202}),
    "pieces that touch or lie apart": (
        [Region(DISC | Circle(2, 0, 1) | Circle(5, 5, 0.1), 1, 1)],
        [COLD],
        {"at(0, 0)": 0.25, "at(5, 5)": 0.0025},
    ),
    "a huge h": ([Region(DISC, 1, 1)], [Boundary(h=1e12, ambient=300)], {"max() - 300": 0.25, "heat_flow(b0)": -PI}),
    "a tiny h": ([Region(DISC, 1, 1)], [Boundary(h=1e-9, ambient=0)], {"min()": 5e8, "heat_flow(b0)": -PI}),
    "one temperature": ([Region(SQUARE, 1)], [Boundary(temperature=300)], {"mean()": 300, "heat_flow(b0)": 0}),
    "a narrow source": (
        [Region(DISC, 1, "exp(-((x - 0.3)**2 + y**2) / 1e-4) / 1e-4")],
        [COLD],
        {"at(-0.5, 0)": math.log(1.15 / 0.8) / 2},
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_bodies(name):
    check(*AWKWARD[name], tol=1e-4, known_to=1e-11)


def test_nothing_leaks_across_a_crack():
    """A crack of half-length a in a plate under a unit gradient opens a jump of 2a at its middle."""
    crack, far = fd.Ellipse(0, 0, 0.5, 2e-3), fd.Ellipse(0, 0, math.sqrt(1.25 - 4e-6), 1)  # confocal
    focus = math.sqrt(0.25 - 4e-6)
    inner, outer = math.asinh(2e-3 / focus), math.asinh(1 / focus)
    exact = {"at(0, 2e-3)": 1 / math.cosh(outer - inner)}
    check([Region(far - crack, 1)], [Boundary(on=far, temperature="y")], exact, tol=1e-3)


def test_contact_resistance_on_a_sphere():
    ball, shell = Circle(0, 0, 0.5) & Rectangle(0, -1, 1, 1), DISC & Rectangle(0, -1, 1, 1)
    power = 4 / 3 * PI * 0.5**3
    centre = power / (4 * PI) * (1 / 0.5 - 1) + 0.3 * power / PI + 0.25 / 60
    rest = {"coordinates": "axisymmetric", "contacts": [fd.Contact(("r0", "r1"), 0.3)]}
    check([Region(shell, 1), Region(ball, 10, 1)], [COLD], {"at(0, 0)": centre, "heat_flow(b0)": -power}, 1e-4, **rest)


def test_a_slender_wire_on_the_axis():
    regions = [Region(SQUARE, 1), Region(Rectangle(0, 0, 2e-3, 1), 400, 2.5e5)]
    exact = {"at(0, 0.5)": math.log(500) / 2 + 1 / 1600}
    check(regions, [Boundary(on=SQUARE.right, temperature=0)], exact, 1e-3, coordinates="axisymmetric")


def test_a_source_that_bends_inside_a_layer_thinner_than_the_cells():
    strip = Rectangle(0, 0, 1, 0.01)
    region = Region(strip, 1, "6e4 * y * (0.01 - y)")  # zero on both walls, with a mean of 1
    check([region], [Boundary(on=strip.left, temperature=0)], {"mean()": 1 / 3}, 1e-3, known_to=1e-9)


@pytest.mark.parametrize(
    "k", [lambda x: np.where(x < 0.4, 1, 10), lambda x, y: np.exp(x) + 0.01 * (x + y > 1), "2 + tanh(1e5 * (x - 0.4))"]
)
def test_a_jump_in_conductivity_that_no_face_follows_is_refused(k):
    with pytest.raises(fd.InputError, match=r"regions\.r0\.conductivity: jumps"):
        fd.solve(problem([Region(SQUARE, k)], ACROSS, ["heat_flow(b1)"]))


@pytest.mark.parametrize(
    ("k", "flow"),
    [
        ("where(x < 0.4, 1, 10)", 1 / 0.46),
        ("1 / (2 + tanh(30 * (x - 0.5)))", 0.5),
        ("1 + abs(x - 0.5)", 0.5 / math.log(1.5)),
    ],
)
def test_conductivity_that_jumps_bends_or_climbs_in_an_expression(k, flow):
    check([Region(SQUARE, k)], ACROSS, {"heat_flow(b1)": flow}, 1e-3)


def test_flux_conditions_alone_give_the_solution_with_zero_mean():
    result = check([Region(DISC, 2, 4)], [Boundary(flux=-2)], {"at(0, 0)": 0.25, "at(1, 0)": -0.25, "mean()": 0})
    assert "mean is zero" in result.notes[0]


def test_an_unbalanced_flux_problem_states_its_imbalance():
    with pytest.raises(fd.InputError, match=r"does not balance.*imbalance of 0\.2 W/m"):
        fd.solve(problem([Region(SQUARE, 1, 1)], [Boundary(flux=-0.2)], ["max()"]))


@pytest.mark.parametrize("output", ["heat_flow(b1)", "at(0, 1)", "sqrt(-mean())"])
def test_an_output_with_no_finite_value_is_never_converged(output):
    with pytest.raises(fd.ConvergenceError, match="no finite value") as caught:
        fd.solve(problem([Region(SQUARE, 1)], LID, [output, "mean()"]), 1e-4)
    result = caught.value.result
    assert result.status == "not_converged"
    assert result[output].error == math.inf
    assert abs(result["mean()"].value - 0.25) <= result["mean()"].error < 1e-4


def test_the_limit_on_unknowns_keeps_the_best_result():
    with pytest.raises(fd.ConvergenceError, match="limit of 900 unknowns") as caught:
        fd.solve(problem([Region(SQUARE, 1)], LID, ["at(0.5, 0.5)"]), 1e-13, max_unknowns=900)
    best = caught.value.result["at(0.5, 0.5)"]
    assert abs(best.value - 0.25) <= best.error < 1e-5
    with pytest.raises(fd.InputError, match="too much fine detail"):
        fd.solve(case("iso10211-case2"), max_unknowns=300)


@settings(max_examples=6)
@given(st.sampled_from([1e-9, 1, 1e9]), st.sampled_from([1e-20, 1, 1e20]), st.floats(0, 360), st.floats(-50, 50))
def test_units_and_placement_change_nothing(length, k, angle, shift):
    body, core = (shape.rotate(angle).translate(shift, 1).scale(length) for shape in (DISC, Circle(0, 0, 0.5)))
    regions = [Region(body, k), Region(core, 10 * k, k / length**2)]
    exact = {"max()": 1 / 16 + math.log(2) / 8 + 1 / 160, "heat_flow(b0)": -k * PI / 4}
    check(regions, [Boundary(h=2 * k / length, ambient=0)], exact, known_to=1e-12)


def test_the_field_and_its_gradient_anywhere():
    plate = Rectangle(0, 0, 200, 100) - Circle(100, 0, 30)
    wall = Boundary(temperature="exp(x / 100) * sin(y / 100)")
    field = fd.solve(problem([Region(plate, 3)], [wall], ["mean()"], length_unit="mm"), 1e-8).field
    x, y = np.array([0, 55.5, 100, 200]), np.array([0, 71.2, 30, 100])
    assert field(x, y) == pytest.approx(np.exp(x / 100) * np.sin(y / 100), abs=1e-6)
    along_x, along_y = field.gradient(x, y)
    assert along_x + 1j * along_y == pytest.approx(10j * np.exp((x - 1j * y) / 100), abs=1e-3)
    with pytest.raises(fd.InputError, match="outside the body"):
        field(100, 10)
