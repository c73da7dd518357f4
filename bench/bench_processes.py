"""What takes a whole process to measure: the solvers' time and peak memory by size, and start-up."""

import compileall
import json
import subprocess
import sys
from pathlib import Path

import pytest

SOLVERS = ("superlu", "umfpack", "amg")
SIZES = {"two-arc": (1e3, 1e4, 1e5, 1e6, 4e6), "electrode": (1e3, 1e4, 1e5, 1e6)}
COMMANDS = {
    "import scipy.sparse.linalg": ["-c", "import scipy.sparse.linalg"],
    "fdkit solve": ["-c", "from fdkit.cli import main; main()", "solve", "problems/electrode.toml"],
}


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=Path(__file__).parents[1], capture_output=True, text=True)
    if done.returncode and ("not available" in done.stderr or "memory" in done.stderr):
        pytest.skip(done.stderr.splitlines()[-1])
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("system", "size", "solver"),
    [
        pytest.param(system, size, solver, marks=[] if solver == "amg" and size in (1e5, 1e6) else pytest.mark.full)
        for system, sizes in SIZES.items()
        for size in sizes
        for solver in SOLVERS
    ],
)
def test_size(benchmark, system, size, solver):
    measured = json.loads(benchmark.pedantic(python, ("-m", "bench.one_solve", system, str(size), solver)))
    assert measured["unknowns"] == pytest.approx(size, rel=0.5)
    benchmark.extra_info.update(measured, kind="size", system=system, size=size, solver=solver)


@pytest.mark.parametrize("command", [*COMMANDS] * 3)
def test_start_up(benchmark, command):
    compileall.compile_dir(Path(__file__).parents[1] / "fdkit", quiet=1)  # as pip has done for SciPy
    benchmark.extra_info.update(kind="start-up", command=command)
    benchmark.pedantic(python, tuple(COMMANDS[command]), rounds=5, warmup_rounds=1)
