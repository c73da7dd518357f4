"""Sweeps of a heated rod, whose centre is at q r² / 4k: right rows, on any executor, and nothing lost or redone."""

import csv
import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import fdkit as fd
from fdkit.sweeps.fingerprint import fingerprint
from fdkit.sweeps.point import Job

ROD = fd.Problem(
    {"rod": fd.Region("Circle(0, 0, r)", "k", "q")},
    {"skin": fd.Boundary(temperature=0)},
    {"centre": "at(0, 0)"},
    parameters={"r": 1, "k": 1, "q": 4},
)
FORMAT_1 = """k,centre,centre_error,status,message,fdkit
1,123,0.5,converged,,sweep=1 tol=1e-05 case=9c55963a317f
"""
forks = pytest.mark.skipif(sys.platform != "linux", reason="closures reach only workers that are forks")


class Counting(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(1)
        self.points = []

    def submit(self, function, job, point):
        self.points.append(point)
        return super().submit(function, job, point)


def run(out, values, problem=ROD, **options):
    """The rows, and the values of k that were solved."""
    with Counting() as executor:
        return fd.sweep(problem, {"k": values}, out=out, executor=executor, **options), [k for (k,) in executor.points]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_right(rows):
    assert rows
    for row in rows:
        exact = float(row.get("r", 1)) ** 2 / float(row["k"])
        assert row["status"] == "converged"
        assert abs(float(row["centre"]) - exact) <= float(row["centre_error"]) <= 1e-5 * exact


def with_source(source):
    return replace(ROD, regions={"rod": fd.Region("Circle(0, 0, r)", "k", source)})


def test_every_combination_in_order(tmp_path):
    rows = fd.sweep(ROD, {"r": [2, 1], "k": (0.1, 3)}, out=tmp_path / "rod.csv", workers=2)
    assert [(row["r"], row["k"]) for row in rows] == [(2, 0.1), (2, 3), (1, 0.1), (1, 3)]
    assert_right(rows)
    assert [float(row["centre"]) for row in table(tmp_path / "rod.csv")] == [row["centre"] for row in rows]
    assert os.listdir(tmp_path) == ["rod.csv"]


def test_a_failed_point_stops_no_other_and_is_tried_again(tmp_path):
    rows, _ = run(tmp_path / "rod.csv", [1, -1, 2])
    assert_right(rows[::2])
    assert rows[1]["status"] == "failed" and math.isnan(rows[1]["centre"])
    assert "regions.rod.conductivity: must be positive" in table(tmp_path / "rod.csv")[1]["message"]
    assert run(tmp_path / "rod.csv", [1, -1, 2])[1] == [-1]


def test_resuming_neither_redoes_nor_loses_a_point(tmp_path):
    out = tmp_path / "rod.csv"
    run(out, [1, 2, 3])
    out.write_bytes(out.read_bytes()[:-9])  # the power failed in the last row
    rows, solved = run(out, [2, 3, 4])
    assert solved == [3, 4]
    assert [row["k"] for row in table(out)] == ["1", "2", "3", "4"]
    assert_right(rows + table(out))
    assert run(out, [1], tol=1e-3)[1] == []
    assert run(out, [1], tol=1e-7)[1] == [1]


@pytest.mark.parametrize(
    "saved", [FORMAT_1, "\ufeff" + FORMAT_1.replace(",", ";").replace("0.5", "0,5").replace("\n", "\r\n")]
)
def test_a_table_of_format_1_resumes_for_ever(tmp_path, saved):
    (tmp_path / "rod.csv").write_bytes(saved.encode())
    rows, solved = run(tmp_path / "rod.csv", [1], replace(ROD, title="renamed").with_parameters(k=7))
    assert (rows, solved) == ([{"k": 1, "centre": 123, "centre_error": 0.5, "status": "converged", "message": ""}], [])
    assert (tmp_path / "rod.csv").read_text() == FORMAT_1


@pytest.mark.parametrize(
    ("saved", "problem", "cause"),
    [
        (FORMAT_1, ROD.with_parameters(q=5), "different case"),
        (FORMAT_1, replace(ROD, length_unit="mm"), "different case"),
        (FORMAT_1, replace(ROD, outputs={"centre": "max()"}), "different case"),
        (FORMAT_1, replace(ROD, outputs={"top": "max()"}), "other parameters or outputs"),
        (FORMAT_1.replace("sweep=1", "sweep=2"), ROD, "later fdkit"),
        (FORMAT_1.replace("123", "lots"), ROD, "line 2 is damaged"),
        ("my,measurements\n1,2\n", ROD, "not the table of a sweep"),
    ],
)
def test_another_table_is_refused_and_left_alone(tmp_path, saved, problem, cause):
    (tmp_path / "rod.csv").write_text(saved)
    with pytest.raises(fd.InputError, match=cause):
        run(tmp_path / "rod.csv", [1, 2], problem)
    assert (tmp_path / "rod.csv").read_text() == saved


def test_callables_and_shapes_are_told_apart():
    def mark(source=4, shape="Circle(0, 0, 1)"):
        return fingerprint(
            Job(replace(ROD, regions={"rod": fd.Region(shape, "k", source)}), ("k",), 1e-5, "auto", "grid")
        )

    def scaled(factor):
        return lambda x: factor * x

    assert mark(scaled(2)) == mark(scaled(2))
    square = fd.Rectangle(0, 0, 1, 1)
    shapes = [
        square - fd.Circle(0, 0, 1),
        square & fd.Circle(0, 0, 1),
        square.rotate(1),
        square.rotate(2),
        fd.Implicit("x"),
        fd.Implicit("y"),
    ]
    marks = [mark(scaled(2)), mark(scaled(3)), mark(lambda x: x), mark(lambda y: y), *(mark(shape=s) for s in shapes)]
    assert len(set(marks)) == len(marks)


def test_a_formula_stays_text(tmp_path):
    problem = replace(ROD, outputs={"=1+1": "at(0, 0)"})
    assert "=1+1" in run(tmp_path / "rod.csv", [1], problem)[0][0]
    assert list(table(tmp_path / "rod.csv")[0])[1:3] == ["'=1+1", "'=1+1_error"]
    assert run(tmp_path / "rod.csv", [1], problem)[1] == []


@pytest.mark.parametrize(
    ("problem", "vary", "cause"),
    [
        (ROD, {"K": [1]}, "did you mean 'k'"),
        (ROD, {"k": []}, "no values"),
        (ROD, {"k": 1}, "list of numbers"),
        (ROD, {"k": [math.nan]}, "finite"),
        (ROD, {"k": range(1000), "r": range(1000)}, "the limit is 100,000"),
        (replace(ROD, outputs={"k": "mean()"}), {"k": [1]}, "two columns"),
        (replace(ROD, outputs={"m": "mean(rood)"}), {"k": [1]}, "did you mean 'rod'"),
    ],
)
def test_what_would_fail_everywhere_is_refused_at_once(tmp_path, problem, vary, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.sweep(problem, vary, out=tmp_path / "rod.csv")
    assert not os.listdir(tmp_path)


@forks
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_worker_costs_only_its_point_and_that_only_until_resuming(tmp_path):
    poison, out, parent = tmp_path / "poison", tmp_path / "rod.csv", os.getpid()

    def source(k):
        if k == 3 and poison.exists() and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return 4

    poison.touch()
    rows = fd.sweep(with_source(source), {"k": range(1, 7)}, out=out, workers=2)
    assert "worker process died" in rows.pop(2)["message"]
    assert_right(rows)
    poison.unlink()
    assert run(out, range(1, 7), with_source(source))[1] == [3]
    assert_right(table(out))


@forks
def test_a_killed_sweep_keeps_its_rows_and_frees_its_table(tmp_path):
    case, out = tmp_path / "rod.toml", tmp_path / "rod.csv"
    case.write_text(
        "parameters.k = 1\noutputs.centre = 'at(0, 0)'\nboundaries.skin = {on = 'all', temperature = 0}\n"
        "regions.rod = {shape = 'Circle(0, 0, 1)', conductivity = 'k', source = 4}\n"
    )
    command = [
        sys.executable,
        "-m",
        "fdkit",
        "sweep",
        case,
        "--vary",
        "k=linspace(1,5000,5000)",
        "--out",
        out,
        "--workers",
        "1",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            while not out.exists() or out.read_text().count("\n") < 3:
                assert process.poll() is None
                time.sleep(0.02)
            with pytest.raises(fd.InputError, match="another sweep is writing"):
                run(out, [1], case)
        finally:
            process.kill()
        assert process.communicate(timeout=30)[0] == b""  # the pipe closes only when the worker has gone too
    assert run(out, [1, 2, 0.5], case)[1] == [0.5]
    assert_right(table(out))


def test_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    from fdkit.sweeps.executors import dask_executor

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp", **local) as cluster,
        dask_executor(cluster.scheduler_address) as executor,
    ):
        rows = fd.sweep(
            with_source(lambda x: 4 + 0 * x), {"k": [1, 2, -1]}, out=tmp_path / "rod.csv", executor=executor
        )
    assert rows.pop()["status"] == "failed"
    assert_right(rows)
