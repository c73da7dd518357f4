"""Time to a verified answer, from the geometry on, for fdkit and its peers."""

import time
from functools import partial

import pytest

import fdkit as fd
from bench.cases import CASES, PEERS, tuned_settings

SLOW = 5  # seconds; a longer run is timed once
TURNS = 5  # the libraries take turns, so that a slow spell of the machine does not fall on one of them
RUNS = [
    pytest.param(name, library, tol, id=f"{name}-{library}-{tol:.0e}-{turn}", marks=[pytest.mark.full] * loose)
    for name, case in CASES.items()
    for tol in case.tolerances
    for loose in [tol != case.tol]
    for turn in range(2 if loose else TURNS)
    for library in ("fdkit", *PEERS)
]


@pytest.mark.parametrize(("name", "library", "tol"), RUNS)
def test_race(benchmark, name, library, tol):
    case = CASES[name]
    if library == "fdkit":
        run = partial(case.with_fdkit, tol)
    else:
        solves = tuned_settings()[f"{name} {library} {tol:.0e}"]
        if solves is None:
            pytest.skip("the search found no setting that reaches this accuracy")
        run = partial(case.with_peer, library, tol, solves)
    start = time.perf_counter()
    try:
        values, estimate = run()  # also the warm-up
    except fd.ConvergenceError as error:
        pytest.fail(str(error), pytrace=False)
    error = case.error(values)
    assert max(error, estimate) <= tol
    assert library != "fdkit" or error <= estimate + case.doubt
    benchmark.extra_info.update(kind="race", case=name, library=library, tol=tol, error=error, estimate=estimate)
    benchmark.pedantic(run) if time.perf_counter() - start > SLOW else benchmark(run)


def test_two_arc_with_quadratic_elements(benchmark):
    case = CASES["two-arc"]
    values, estimate = benchmark(case.with_peer, "scikit-fem", case.tol, tuned_settings()["two-arc scikit-fem P2"])
    assert max(case.error(values), estimate) <= case.tol
    benchmark.extra_info.update(kind="quadratic")
