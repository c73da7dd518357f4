"""Nonlinear problems and eigenvalues against exact solutions."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros

import fdkit as fd
from fdkit import Boundary, Rectangle, Region
from tests.analysis.problems_in_brief import COLD, DISC, SQUARE, check, problem

SIGMA = 5.670374419e-8


def test_nafems_t2():
    slab = Rectangle(0, 0, 0.1, 0.01)
    face = brentq(lambda T: 556 * (1000 - T) - 0.98 * SIGMA * (T**4 - 300**4), 300, 1000, xtol=1e-12)
    walls = [Boundary(on=slab.left, temperature=1000), Boundary(on=slab.right, emissivity=0.98, ambient=300)]
    check([Region(slab, 55.6)], walls, {"mean(b1)": face}, 1e-8)


def test_radiation_to_empty_space():
    check([Region(DISC, 100, 1e4)], [Boundary(emissivity=1, ambient=0)], {"min()": (5e3 / SIGMA) ** 0.25})


@pytest.mark.parametrize(
    ("k", "centre"),
    [("1 + T", math.sqrt(3) - 1), (lambda T: np.exp(3 * T), math.log(4) / 3), ("where(T < 0.5, 1, 5)", 0.6)],
)
def test_conductivity_of_temperature(k, centre):
    """Kirchhoff's potential is 1 − r²."""
    check([Region(DISC, k, 4)], [COLD], {"at(0, 0)": centre, "heat_flow(b0)": -4 * math.pi}, 1e-7)


def test_conductivity_that_mixes_temperature_with_place_and_direction():
    u, u_x, u_y = "(sin(x) + y**2)", "cos(x)", "2*y"
    source = f"-(({u} + x*{u_x})*{u_x} - (1 + x*{u})*sin(x) + ({u_y})**2 + 2*(2 + {u}))"
    exact = {"at(0.5, 0.5)": math.sin(0.5) + 0.25, "mean()": 1 - math.cos(1) + 1 / 3}
    check([Region(SQUARE, ["1 + x*T", "2 + T"], source)], [Boundary(temperature=u)], exact)


@pytest.mark.parametrize(
    ("source", "walls", "coldest"),
    [(2, [Boundary(h="1.3 * abs(T - 20)**0.25", ambient=20)], 20 + 1.3**-0.8), ("1 - T**3", [], 1)],
)
def test_a_law_with_no_slope_at_the_start(source, walls, coldest):
    check([Region(DISC, 1, source)], walls, {"min()": coldest})


def test_self_heating_close_to_runaway():
    """Frank-Kamenetskii's cylinder, whose critical strength is 2."""
    b = (4 - 1.99 - math.sqrt(16 - 8 * 1.99)) / 1.99
    check([Region(DISC, 1, "1.99 * exp(T)")], [COLD], {"max()": 2 * math.log(1 + b)})


def test_newton_converges_quadratically():
    steps = fd.discretise(problem([Region(DISC, 1, "1.9 * exp(T)")], [COLD], ["max()"]), 16).solve().corrections
    small = [step for step in steps if 1e-7 < step < 0.2]
    assert len(small) >= 3
    assert all(after < 5 * before**2 for before, after in pairwise(small))


def test_a_source_linear_in_temperature_takes_one_factorisation(monkeypatch):
    import fdkit.analysis.linear as linear

    calls, factor = [], linear.factor
    monkeypatch.setattr(linear, "factor", lambda *given, **named: calls.append(1) or factor(*given, **named))
    found = fd.discretise(problem([Region(DISC, 1, "1 - 4*T")], [COLD], ["max()"]), 24, 6).solve()
    assert found.outputs["max()"] == pytest.approx((1 - 1 / np.i0(2)) / 4, rel=1e-6)
    assert len(calls) == 1


@pytest.mark.parametrize("source", ["2.1 * exp(T)", "1 + 6*T"])
def test_thermal_runaway_is_named_and_keeps_the_best_iterate(source):
    with pytest.raises(fd.ConvergenceError, match=r"thermal runaway: regions\.r0\.source") as caught:
        fd.solve(problem([Region(DISC, 1, source)], [COLD], ["max()"]))
    assert caught.value.result["max()"].error == math.inf
    assert np.isfinite(caught.value.result.field(0, 0))


@pytest.mark.parametrize(
    ("region", "wall", "cause"),
    [
        (Region(DISC, "1 - T", 3), COLD, r"regions\.r0\.conductivity: must be positive"),
        (Region(DISC, 1, -1e4), Boundary(emissivity=1, ambient=100), "below absolute zero"),
    ],
)
def test_unphysical_solutions_are_refused(region, wall, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.solve(problem([region], [wall], ["max()"]))


def test_the_l_shaped_membrane():
    shape = Rectangle(-1, -1, 1, 1) - Rectangle(0, 0, 1, 1)
    check([Region(shape, 1)], [COLD], {"eigenvalue(1)": 9.6397238440219, "eigenvalue(3)": 2 * math.pi**2})


def test_repeated_eigenvalues_and_their_modes():
    roots = [jn_zeros(0, 1)[0], *[jn_zeros(1, 1)[0]] * 2, *[jn_zeros(2, 1)[0]] * 2, jn_zeros(0, 2)[1]]
    exact = {f"eigenvalue({n})": 3 / 2 * root**2 for n, root in enumerate(roots, 1)}
    modes = check([Region(DISC, 3, heat_capacity=2)], [COLD], exact).fields
    assert modes["mode 6"](roots[0] / roots[5], 0) == pytest.approx(0, abs=1e-4)
    pair = [modes[f"mode {n}"]([0.5, 0], [0, 0.5]) for n in (2, 3)]
    assert abs(np.linalg.det(pair)) > 0.05


def test_the_crowded_eigenvalues_of_a_slender_strip():
    exact = {f"eigenvalue({n})": math.pi**2 * (1 + (n / 40) ** 2) for n in (1, 2)}
    check([Region(Rectangle(0, 0, 40, 1), 1)], [COLD], exact, 1e-4)


def test_an_insulated_body_has_the_eigenvalue_zero_and_no_spurious_ones():
    squares = sorted(m * m + n * n for m in range(4) for n in range(4))[:8]
    check([Region(SQUARE, 1)], [], {f"eigenvalue({n})": math.pi**2 * s for n, s in enumerate(squares, 1)}, 1e-4)
