"""Transients against series and energy balances."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j1, jn_zeros

import fdkit as fd
from fdkit import Boundary, Circle, Rectangle, Region, Time
from fdkit.analysis.tableaux import RUNNING, STARTING
from tests.analysis.problems_in_brief import COLD, DISC, SQUARE, check, problem

PROBLEMS = Path(__file__).parents[2] / "problems"


@pytest.mark.parametrize("tableau", [STARTING, RUNNING])
def test_the_methods_have_order_four_and_damp_stiff_modes(tableau):
    a = np.array([row + (0,) * (len(tableau.rows) - len(row)) for row in tableau.rows])
    c = a.sum(axis=1)
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    orders = 1 / np.array([1, 2, 3, 6, 4, 8, 12, 24])
    assert trees @ a[-1] == pytest.approx(orders, abs=1e-14)
    assert trees[:4] @ tableau.embedded == pytest.approx(orders[:4], abs=1e-14)
    assert abs(np.linalg.solve(np.eye(len(a)) + 1e7 * a, np.ones(len(a)))[-1]) < 1e-5


@pytest.mark.parametrize(
    ("name", "tol", "values", "digit"),
    [  # Fourier and Bessel series
        ("nafems-t3", 1e-5, {"inside": 36.60312}, 5e-6),
        ("disc", 1e-4, {"ring_early": 840.131486, "ring_late": 290.760692}, 5e-7),
    ],
)
def test_benchmarks(name, tol, values, digit):
    result = fd.solve(fd.load(PROBLEMS / f"{name}.toml"), tol)
    for output, value in values.items():
        assert abs(result[output].value - value) <= result[output].error + digit
        assert result[output].error <= tol * value


def test_a_quench_at_several_times():
    roots = jn_zeros(0, 200)
    exact = {f"at(0, 0, t={t})": np.sum(2 / (roots * j1(roots)) * np.exp(-(roots**2) * t)) for t in (0.05, 0.3)}
    exact |= {"heat_flow(b0, t=0.05)": -4 * math.pi * np.exp(-(roots**2) * 0.05).sum(), "mean(t=0)": 1}
    result = check([Region(DISC, 1, heat_capacity=1)], [COLD], exact, 1e-4, time=Time(1, 0.3))
    assert abs(result.balance.imbalance) < 1e-3 * abs(result.balance.stored)


def test_an_insulated_body_keeps_its_energy():
    regions = [Region(SQUARE, 1, heat_capacity=1), Region(Circle(0.4, 0.5, 0.2), 0.1, heat_capacity=3)]
    energy = 1 / 3 + 2 * math.pi * 0.04 * 0.17
    check(regions, [], {"integral(r0) + 3 * integral(r1)": energy}, 1e-4, time=Time("x**2", 0.05))


@pytest.mark.parametrize(
    ("source", "heat"),
    [("exp(-((t - 0.37) / 0.002)**2)", 0.002 * math.sqrt(math.pi)), ("0.5 < t and t < 0.5001", 1e-4)],
)
def test_a_short_pulse_is_not_stepped_over(source, heat):
    check([Region(DISC, 1, source, 1)], [], {"mean()": heat}, 1e-4, known_to=1e-9, time=Time(0, 1))


def test_capacity_and_conductivity_of_temperature():
    """With c = k the potential T + T²/2 obeys the linear equation."""
    bar, n = Rectangle(0, 0, 1, 0.5), 2 * np.arange(100) + 1
    potential = 1.5 * np.sum(4 / (n * math.pi) * np.sin(n * math.pi / 2) * np.exp(-((n * math.pi / 2) ** 2) * 0.2))
    exact = {"at(1, 0.2)": math.sqrt(1 + 2 * potential) - 1}
    check([Region(bar, "1 + T", 0, "1 + T")], [Boundary(on=bar.left, temperature=0)], exact, 1e-3, time=Time(1, 0.2))


def test_the_order_in_time():
    """The solution is quadratic in space, so the whole error is the steps'."""
    region = Region(DISC, 1, "3*cos(3*t) * (1 - x**2 - y**2) + 4*sin(3*t)", 1)
    grid = fd.discretise(problem([region], [COLD], ["at(0, 0)"], time=Time(0, 1)), 12)
    errors = [abs(grid.solve(steps=steps).outputs["at(0, 0)"] - math.sin(3)) for steps in (16, 32, 64)]
    assert np.log2(errors[0] / errors[2]) / 2 > 3.5
    assert errors[2] < 1e-6


def test_runaway_is_named_with_its_time():
    """An insulated body with the source e^T blows up at t = 1."""
    with pytest.raises(fd.ConvergenceError, match=r"thermal runaway.*near t = (1|0\.999\d*) s"):
        fd.solve(problem([Region(DISC, 1, "exp(T)", 1)], [], ["max()"], time=Time(0, 2)), 1e-3)


def test_a_conductivity_that_turns_negative_is_named():
    with pytest.raises(fd.InputError, match=r"conductivity: must be positive.*t = (1|0\.999\d*) s"):
        fd.solve(problem([Region(DISC, "1 - T", 1, 1)], [], ["max()"], time=Time(0, 2)), 1e-3)
