"""Transients that take time steps on blocks, against exact and similar solutions."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import fdkit as fd
from fdkit import Boundary, Circle, Rectangle, Region, Time
from tests.analysis.problems_in_brief import DISC, SQUARE, on_blocks, problem


@pytest.mark.parametrize(
    ("k", "c", "tol"),
    [("1 + 9 * T**2", "1", 1e-4), ("exp(-2 * T)", "1 + 3 * T", 1e-3), ("1", "1 + 10 * exp(-(10 * T - 5)**2)", 1e-3)],
    ids=["a steep front", "both vary", "latent heat"],
)
def test_a_nonlinear_quench_follows_its_similar_solution(k, c, tol):
    """T is a function of η = x/√t, found by shooting on the flux q = −k T'."""
    conductivity, capacity = (eval(f"lambda T: {text}", {"exp": np.exp}) for text in (k, c))

    def slopes(eta, state):
        T = max(state[0], -0.2)
        return -state[1] / conductivity(T), -eta / 2 * capacity(T) * state[1] / conductivity(T)

    def shoot(q):
        return solve_ivp(slopes, (0, 30), [1, q], method="DOP853", rtol=1e-10, atol=1e-12, dense_output=True)

    q, end = brentq(lambda q: shoot(q).y[0, -1], 0.1, 3, xtol=1e-12), 2e-3
    exact = {"heat_flow(b0)": 0.3 * q / end**0.5, "at(0.02, 0.1)": shoot(q).sol(0.02 / end**0.5)[0]}
    slab = Rectangle(0, 0, 1, 0.3)
    on_blocks([Region(slab, k, 0, c)], [Boundary(slab.left, temperature=1)], exact, tol, time=Time(0, end))


def test_a_ramp_on_a_wall_that_began_just_before_the_end():
    walls, since = [Boundary(SQUARE.left, temperature="max(t - 1, 0)")], 1e-4
    exact = {"heat_flow(b0)": 2 * (since / math.pi) ** 0.5, "mean()": 4 / 3 * since**1.5 / math.pi**0.5}
    on_blocks([Region(SQUARE, 1, 0, 1)], walls, exact, 1e-5, time=Time(0, 1 + since))


def test_a_thin_coating_under_a_changing_source_keeps_its_heat():
    regions = [Region(Circle(0, 0, 1.001), 0.01, "sin(3 * t)", 2), Region(DISC, 1, 0, 1)]
    exact = {"integral(r1) + 2 * integral(r0)": math.pi * (1.001**2 - 1) * (1 - math.cos(3)) / 3}
    assert on_blocks(regions, [], exact, 1e-5, time=Time(0, 1)).unknowns < 3000


def test_a_narrow_spot_that_is_lit_only_briefly_is_not_missed():
    flash = "(0.5 < t < 0.51) * exp(-((x - 0.41)**2 + (y - 0.33)**2) / 0.004**2) / 0.004**2"
    on_blocks([Region(SQUARE, 1, flash, 1)], [], {"mean()": 0.01 * math.pi}, 1e-3, time=Time(0, 1))


def test_a_film_and_a_capacity_that_change_in_time():
    """So good a conductor has one temperature."""
    exact = {"mean()": math.exp(-quad(lambda t: 2 * (1 + math.sin(5 * t)) / (1 + t), 0, 1)[0])}
    on_blocks([Region(DISC, 1e10, 0, "1 + t")], [Boundary(h="1 + sin(5 * t)", ambient=0)], exact, 1e-5, time=Time(1, 1))


def test_heat_that_feeds_itself_grows_at_its_rate():
    on_blocks([Region(SQUARE, 1, "3 * T", 1)], [], {"mean()": math.exp(6)}, 1e-5, time=Time("1 + cos(pi * x)", 2))


@pytest.mark.parametrize("source", ["abs(x - t)", "max(T, 0.5)", lambda x, t: x * t])
def test_data_that_may_kink_in_a_moving_place_are_left_to_the_lattice(source):
    assert fd.solve(problem([Region(SQUARE, 1, source, 1)], [], ["mean()"], time=Time(1, 0.3)), 0.05).degree is None


def test_a_start_that_jumps_inside_the_body():
    """Two half-spaces, both warmed evenly."""
    exact = {"at(0.52, 0.4)": math.erfc(0.01 / 0.003**0.5) / 2 + 1e4 * 0.003**2 / 2}
    on_blocks([Region(SQUARE, 1, "1e4 * t", 1)], [], exact, 1e-4, time=Time("1 * (x < 0.5)", 0.003))
