"""The family of exact problems, and the arithmetic of the honesty study."""

import math

import numpy as np
import pytest

import fdkit as fd
from fdkit.problem import resolve
from validation import families, honesty
from validation.families.measures import Fan, arc, segment, slab_modes
from validation.honesty import Reading, Trial


@pytest.mark.parametrize("seed", range(len(families.KINDS)), ids=families.KINDS)
def test_each_kind_is_a_valid_problem_with_an_exact_value_for_each_output(seed):
    kind, problem, exact, tol = families.case(seed)
    assert kind == families.KINDS[seed] and 1e-7 <= tol <= 1e-3
    assert set(resolve(problem).outputs) == set(exact) and len(exact) >= 2
    assert all(map(math.isfinite, exact.values()))


def test_a_seed_always_gives_the_same_problem():
    assert families.case(19).exact == families.case(19).exact != families.case(19 + len(families.KINDS)).exact


def test_quadrature_and_extremes_reach_round_off():
    assert segment(2, 0).integral(lambda z: abs(z) ** -0.75) == pytest.approx(4 * 2**0.25, rel=1e-13)
    ring = Fan(arc(0, 2, 1), centre=0.3, hole=0.1)
    assert ring.integral(lambda z: z.real + 1) == pytest.approx(np.pi * (2 - 0.01 * 1.3), rel=1e-13)
    assert ring.maximum(lambda z: z.real + z.imag) == pytest.approx(np.sqrt(5), rel=1e-14)
    assert ring.maximum(lambda z: -(abs(z - 0.7j) ** 2)) == pytest.approx(0, abs=1e-15)
    mu, _ = slab_modes(3.0, 5)
    assert mu * np.tan(mu) == pytest.approx(3, rel=1e-13)


def test_a_narrow_peak_beside_the_centre_of_a_fan_is_found():
    fan = Fan(arc(0, 1.5, 0.7), centre=0.2j)
    for offset in 1e-4 * np.exp(1j * np.arange(6)):
        assert fan.maximum(lambda z, offset=offset: -(abs(z - 0.2j - offset) ** 2) / 1e-4) > -1e-15


def test_the_summary_counts_what_went_wrong():
    readings = (Reading("in", 1.1, 1.0, 1.0), Reading("out", 1.4, 0.1, 1.0), Reading("lost", math.nan, math.inf, 1.0))
    done = [Trial(0, "fin", "not_converged", 1.0, readings=readings), Trial(1, "fin", "timeout", 2.0)]
    summary = honesty.summarise(done)
    assert (summary.inside, summary.worst, summary.median) == pytest.approx((2 / 3, 4, 10))
    assert (summary.not_converged, summary.unfinished, summary.honest) == (1, 1, False)
    assert Reading("nan with a finite bound", math.nan, 1.0, 1.0).excess == math.inf
    assert "out is off by 4 times its bound" in honesty.complaints(done[0])[0]


def test_a_problem_that_overruns_is_reported():
    assert [(one.seed, one.status) for one in honesty.trials([32], limit=1e-3)] == [(32, "timeout")]


def test_seeds_by_kind():
    assert {families.kind_of(seed) for seed in honesty.choose_seeds(8, 100, ["jumps"])} == set(families.GROUPS["jumps"])
    with pytest.raises(fd.InputError, match="no kind is called 'jump'"):
        honesty.choose_seeds(1, 0, ["jump"])
