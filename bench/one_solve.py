"""Assemble and solve one system, and print its time and memory: ``python -m bench.one_solve SYSTEM UNKNOWNS SOLVER``.

Each runs in a process of its own, since a process's peak memory only ever rises.
"""

import json
import math
import sys
import time
from pathlib import Path

import numpy as np

import fdkit as fd
from fdkit.assembly.cross import cross_system
from fdkit.grids.two_arc import Lens


def two_arc(unknowns, solver):
    """The five-point system of `two_arc.solve`."""
    start, n = time.perf_counter(), round(math.sqrt(2 * unknowns) + 0.5)
    inside = np.arange(n)[:, None] < np.arange(n)[::-1]
    matrix, areas = cross_system(Lens(0.5).axes(n, "equal-arc"), inside, (0.25, 1.0))
    assembled = time.perf_counter()
    factor = fd.factor(matrix, solver)
    del matrix
    factor.solve(areas)
    return areas.size, assembled - start, time.perf_counter() - start


def electrode(unknowns, solver):
    """The general method at order 4, from the problem to its outputs. Assembly is not timed apart."""
    problem = fd.load(Path(__file__).parents[1] / "problems/electrode.toml")
    grid = round(100 * math.sqrt(unknowns / fd.discretise(problem, grid=100).unknowns))
    grid = round(grid * math.sqrt(unknowns / fd.discretise(problem, grid=grid).unknowns))
    start = time.perf_counter()
    system = fd.discretise(problem, grid=grid, order=4)
    system.solve(solver)
    return system.unknowns, math.nan, time.perf_counter() - start


def peak_bytes():
    """Linux's own figure: getrusage would inherit the parent's peak."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status["VmHWM"].split()[0])


def main(system, unknowns, solver):
    solve, unknowns = {"two-arc": two_arc, "electrode": electrode}[system], float(unknowns)
    two_arc(600, solver)  # loads the libraries
    before = peak_bytes()
    runs = [solve(unknowns, solver) for _ in range(3 if unknowns < 1e5 else 1)]
    size, assembly, seconds = min(runs, key=lambda run: run[2])
    print(json.dumps({"unknowns": size, "assembly": assembly, "seconds": seconds, "bytes": peak_bytes() - before}))


if __name__ == "__main__":
    main(*sys.argv[1:])
