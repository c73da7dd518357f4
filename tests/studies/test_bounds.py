"""The bound on made-up sequences, and its honesty on problems with exact solutions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdkit.studies.bounds import bound
from validation import families, honesty


def bound_of(errors, misfits):
    values = 1 + np.array(errors, dtype=float)[:, None]
    return bound(values, np.zeros_like(values), np.array(misfits, dtype=float))[0]


def test_two_grids_give_no_bound():
    assert bound_of([1e-3, 1e-3], [1, 0.1]) == np.inf


def test_two_grids_that_agree_by_accident_do_not_fool_it():
    assert bound_of([1e-3, 4e-5, 4e-5], [1, 0.2, 0.04]) > 4e-5


@given(st.floats(0.01, 0.9), st.integers(3, 6))
def test_it_covers_a_geometric_series_even_if_the_misfits_promise_more(ratio, count):
    errors = ratio ** np.arange(count)
    assert bound_of(errors, 0.05 ** np.arange(count)) >= errors[-1]


@pytest.mark.parametrize("method", ["grid", "lattice"])
def test_one_problem_of_each_kind(method):
    trials = [honesty.trial(seed, method, tol=1e-3) for seed in range(len(families.KINDS))]
    assert {trial.status for trial in trials} == {"converged"}
    summary = honesty.summarise(trials)
    assert summary.inside >= honesty.SHARE_INSIDE
    assert summary.worst <= honesty.WORST_EXCESS


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(10610, id="long time steps that agree with their halves"),
        pytest.param(10185, id="a maximum on the wall of a thin wire"),
        pytest.param(11752, id="a narrow source that two degrees integrate equally wrongly"),
        pytest.param(21086, id="a high mode of a disc at low degrees"),
    ],
)
def test_problems_that_invite_a_false_bound(seed):
    trial = honesty.trial(seed)
    assert trial.status == "converged"
    assert max(reading.excess for reading in trial.readings) <= 1


def test_an_integral_is_bounded_when_coarse_blocks_misjudge_a_smooth_source():
    readings = {reading.name: reading for reading in honesty.trial(12064).readings}
    assert readings["integral_1"].excess <= 1
