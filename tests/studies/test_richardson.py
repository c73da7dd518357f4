import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdkit as fd
from fdkit.models import two_arc


def test_celiks_example():
    study = fd.study(cells=[18000, 8000, 4500], values=[6.063, 5.972, 5.863])
    assert study.order == pytest.approx(1.534, abs=5e-4)
    assert study.value == pytest.approx(6.1685, abs=5e-5)
    assert study.gci == pytest.approx(0.0217, abs=5e-5)
    assert study.error == pytest.approx(study.gci * 6.063)
    assert study.verdict == "monotone"


@given(
    st.floats(0.3, 6),
    st.lists(st.floats(1.15, 3), min_size=2, max_size=3),
    st.sampled_from([1e-9, -1.0, 1e12]),
    st.randoms(use_true_random=False),
)
def test_a_pure_power_is_recovered_for_any_ratios_order_and_unit(order, ratios, unit, random):
    h = list(1 / np.cumprod([1.0, *ratios]))
    random.shuffle(h)
    study = fd.study(np.array(h) * abs(unit), unit * (2 + np.array(h) ** order))
    assert study.order == pytest.approx(order, rel=1e-6)
    assert study.value == pytest.approx(2 * unit, rel=1e-8)
    assert abs(study.value - 2 * unit) <= study.error


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([1.01, 0.96, 1.16], "oscillating"),
        ([1.0, 1.0, 1.2], "oscillating"),
        ([1.16, 0.96, 1.01], "diverging"),
        ([4, 2, 1], "diverging"),
        ([3, 2, 1], "diverging"),
        ([1.2, 1, 1], "diverging"),
        ([1, 1 + 2e-16, 1], "exact"),
        ([0, 0, 0], "exact"),
    ],
)
def test_verdicts(values, verdict):
    study = fd.study([1, 2, 4], values)
    assert (study.verdict, study.value) == (verdict, values[0])
    assert math.isinf(study.error) == (verdict == "diverging")
    assert study.error >= np.ptp(values)
    assert verdict in str(study)


def test_shrinking_differences_diverge_if_the_ratios_explain_them():
    h = np.array([1, 1.2, 4])
    assert fd.study(h, 1 / np.sqrt(h)).verdict == "diverging"


def test_bounds_hold_on_a_family_of_two_term_errors():
    rng, missed = np.random.default_rng(0), {3: 0, 4: 0, 6: 0}
    for _ in range(300):
        order, gap, share = rng.uniform(0.7, 4), rng.uniform(0.5, 2), rng.uniform(-3, 3)
        for count in missed:
            h = 0.125 / 2.0 ** np.arange(count)
            study = fd.study(h, 1 + h**order * (1 + share * h**gap))
            missed[count] += abs(study.value - 1) > study.error
    assert missed[3] <= 6 and missed[4] <= 3 and missed[6] == 0, missed


def test_known_exponents_are_removed_even_when_repeated():
    h = 1 / np.array([8.0, 12, 16, 24, 32])
    study = fd.study(h, 3 + h ** (4 / 3) + h**2 * (1 + np.log(h)), exponents=[2, 4 / 3, 2])
    assert abs(study.value - 3) < 1e-12


def test_a_wrong_exponent_widens_the_bound():
    h = np.array([0.1, 0.05, 0.025, 0.0125])
    study = fd.study(h, 1 + np.sqrt(h), exponents=[2, 4])
    assert abs(study.value - 1) <= study.error
    assert "exponent 2" in study.notes[0]


def test_two_grids_need_an_exponent():
    study = fd.study([1, 2], [1.01, 1.04], exponents=2)
    assert (study.value, study.error, study.verdict) == (pytest.approx(1), pytest.approx(0.03), "assumed")


def trapezoid(function):
    return lambda n: np.trapezoid(function(np.linspace(0, 1, n + 1)), dx=1 / n)


@pytest.mark.parametrize(
    ("function", "truth", "tol", "exponents"),
    [
        (trapezoid(np.exp), math.e - 1, 1e-9, None),
        (trapezoid(np.exp), math.e - 1, 1e-13, [2, 4, 6]),
        (trapezoid(np.sqrt), 2 / 3, 1e-6, None),
        (trapezoid(lambda x: x), 0.5, 1e-12, None),
        (lambda n: 1 / n**2, 0, 1e-6, None),
        (lambda n: 0.0, 0, 1e-6, None),
        (lambda n: two_arc.solve(0.5, n + 1).darcy_re, 63.880563554, 1e-5, None),
    ],
)
def test_refinement_meets_the_tolerance(function, truth, tol, exponents):
    study = fd.refine(function, tol, exponents=exponents)
    assert abs(study.value - truth) <= study.error <= tol * (truth or 1)


def test_refinement_gives_up_early_and_keeps_its_best():
    with pytest.raises(fd.ConvergenceError, match="diverge") as caught:
        fd.refine(math.log, limit=10**9)
    assert len(caught.value.result.h) == 6
    with pytest.raises(fd.ConvergenceError, match="would pass its limit") as caught:
        fd.refine(lambda n: 1 + n**-0.5 + 1 / n, 1e-13)
    assert abs(caught.value.result.value - 1) <= caught.value.result.error


def test_norms_of_arrays():
    norms = fd.error_norms([1, 5], [0, 2], weights=[3, 1])
    assert (norms.l1, norms.l2, norms.max) == pytest.approx((1.5, math.sqrt(3), 3))


def test_norms_of_a_field():
    norms = fd.error_norms(two_arc.solve(1, 20).velocity, lambda x, y: 0 * x)  # the field is 1 − r²
    assert (norms.l1, norms.l2, norms.max) == pytest.approx((1 / 2, 1 / math.sqrt(3), 1), rel=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fd.study([1, 2], [1, 2]), "three grids"),
        (lambda: fd.study([1, 2, 2], [1, 2, 3]), "2 is repeated"),
        (lambda: fd.study([0, 1, 2], [1, 2, 3]), "positive"),
        (lambda: fd.study([1, 2, 4], [1, 2]), "one length"),
        (lambda: fd.study([1, 2, 4], [1, 2, math.nan]), "finite"),
        (lambda: fd.study([1, 2, 4], [1, 2, 4], exponents=0), "exponents"),
        (lambda: fd.study(values=[1, 2, 4]), "h or cells"),
        (lambda: fd.refine(lambda n: [n, n]), "one number"),
        (lambda: fd.refine(float, growth=1), "growth"),
        (lambda: fd.refine(float, 1e-17), "unreachable"),
        (lambda: fd.error_norms([1, 2], [[1], [2]]), "shape"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(fd.InputError, match=cause):
        call()
