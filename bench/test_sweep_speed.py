"""Two local workers against one, on a sweep of the electrode module. Needs two idle cores."""

import time
from pathlib import Path

import pytest

import fdkit as fd
from fdkit.sweeps.executors import processors

CASE = Path(__file__).parent.parent / "problems" / "electrode.toml"
VARY = {"t_gas": [2200, 2400, 2600, 2800, 3000], "h_gas": [500, 1000, 1500, 2000, 2500, 3000]}


def seconds(workers, out):
    start = time.perf_counter()
    rows = fd.sweep(CASE, VARY, out=out, workers=workers)
    assert {row["status"] for row in rows} == {"converged"}
    return time.perf_counter() - start


@pytest.mark.skipif(processors() < 2, reason="needs two cores")
def test_two_workers_are_at_least_1_6_times_as_fast(tmp_path):
    times = [[seconds(workers, tmp_path / f"{workers}-{repeat}.csv") for workers in (1, 2)] for repeat in range(3)]
    one, two = map(min, zip(*times, strict=True))
    print(f"\n30 points: {one:.2f} s on one worker, {two:.2f} s on two, {one / two:.2f} times as fast")
    assert one / two >= 1.6
