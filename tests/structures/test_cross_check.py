"""The two methods agree on one problem, and the check objects when they are given slightly different ones."""

import json
import math
from pathlib import Path

import pytest

import fdkit as fd
from fdkit.cross_check import Comparison, compare, cross_check

PROBLEMS = Path(__file__).parents[2] / "problems"


@pytest.mark.parametrize("name", ["electrode-parabolic", "l-shape", "nafems-t4"])
def test_the_methods_agree(name):
    check = cross_check(fd.load(PROBLEMS / f"{name}.toml"), 1e-3)
    assert (check.grid.method, check.ritz.method) == ("grid", "ritz")
    assert check.agrees
    assert not check.disagrees
    assert all(both.allowed <= 2.001e-3 * abs(both.grid.value) for both in check.outputs.values())


def test_it_objects_to_a_slightly_different_problem():
    problem = fd.load(PROBLEMS / "electrode.toml")
    grid = fd.solve(problem, 1e-3)
    assert compare(grid, fd.solve(problem, 1e-3, method="ritz")).agrees
    check = compare(grid, fd.solve(problem.with_parameters(h_gas=502), 1e-3, method="ritz"))
    assert check.disagrees
    assert not check.agrees
    summary = json.loads(json.dumps(check.to_dict(), allow_nan=False))
    assert summary["outputs"]["heat_in"]["verdict"] == "disagree"
    assert "disagree" in repr(check)


def test_an_infinite_bound_is_no_agreement():
    assert Comparison(fd.Estimate(1, math.inf), fd.Estimate(2, 0.1)).verdict == "inconclusive"
    assert Comparison(fd.Estimate(1, 0.06), fd.Estimate(1.1, 0.06)).verdict == "agree"
    assert Comparison(fd.Estimate(1, 0.04), fd.Estimate(1.1, 0.04)).verdict == "disagree"


def test_what_ritz_cannot_do_is_refused():
    with pytest.raises(fd.InputError, match="transient"):
        cross_check(fd.load(PROBLEMS / "disc.toml"))


def test_results_with_different_outputs_are_refused():
    results = [fd.Result({name: fd.Estimate(1, 0)}, "converged", 1e-5, 1, "") for name in "ab"]
    with pytest.raises(fd.InputError, match="only one has a, b"):
        compare(*results)
