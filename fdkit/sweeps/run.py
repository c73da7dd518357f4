"""``sweep``: every combination of some parameters' values."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from numbers import Integral

from fdkit.errors import InputError
from fdkit.expressions.syntax import canonical, quote
from fdkit.io.case_file import read_case
from fdkit.io.files import PathLike
from fdkit.problem import Problem, resolve
from fdkit.problem.data import constant_of
from fdkit.problem.objects import choice
from fdkit.results import check_tolerance
from fdkit.solvers import check_solver
from fdkit.sweeps.executors import processors, run_locally, run_on
from fdkit.sweeps.point import Job, Point, Row
from fdkit.sweeps.table import SweepTable, cells, columns, exclusive

MAX_POINTS = 100_000
MAX_WORKERS = 1024


def sweep(
    problem: Problem | PathLike,
    vary: Mapping[str, Iterable[float]],
    *,
    out: PathLike | None = None,
    tol: float = 1e-5,
    solver: str = "auto",
    method: str = "grid",
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[dict[str, float | str]]:
    """Solve ``problem`` at every combination of the values in ``vary``; the last parameter changes fastest.

    Each row has the parameters, each output and its ``_error``, a ``status`` ("converged", "not_converged" or
    "failed") and a ``message``. The points run on ``executor``, or else on ``workers`` local processes. With ``out``,
    each row goes to that CSV file as soon as it is known, and the points that the file has already are not solved
    again. ``progress`` shows a bar if standard error is a terminal.
    """
    if isinstance(problem, str | os.PathLike):
        problem = read_case(problem)
    if not isinstance(problem, Problem):
        raise InputError(f"problem: must be a Problem or the path of a case file, not {quote(problem)}")
    job, points = plan(problem, vary, tol, solver, method)
    rows = run(job, points, out, workers, executor, progress)[0]
    names = columns(job)
    return [dict(zip(names, cells(job, row), strict=True)) for row in rows]


def plan(
    problem: Problem, vary: Mapping[str, Iterable[float | str]], tol: float, solver: str, method: str
) -> tuple[Job, list[Point]]:
    """The job and its points, or an InputError for what would fail at all of them."""
    if not isinstance(vary, Mapping) or not vary or not all(isinstance(name, str) for name in vary):
        raise InputError(f"vary: must be a dict of parameter names and their values, not {quote(vary)}")
    spellings = {canonical(name): name for name in problem.parameters}
    names = tuple(spellings.get(canonical(name), name) for name in vary)
    axes = [_values(values, f"vary.{name}") for name, values in vary.items()]
    if (count := math.prod(map(len, axes))) > MAX_POINTS:
        raise InputError(f"vary: gives {count:,} points; the limit is {MAX_POINTS:,}")
    check_solver(solver)
    if method == "ritz" and solver != "auto":
        raise InputError("solver: belongs to the grid method, not to ritz")
    job = Job(problem, names, check_tolerance(tol), solver, choice(method, "method", ("grid", "ritz")))
    points = list(itertools.product(*axes))
    columns(job)
    _check_case(job, points)
    return job, points


def _values(values: object, key: str) -> list[float]:
    if isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{key}: must be a list of numbers, not {quote(values)}")
    numbers = [constant_of(value, key, {}) + 0.0 for value in itertools.islice(values, MAX_POINTS + 1)]
    if not numbers:
        raise InputError(f"{key}: has no values")
    if len(numbers) > MAX_POINTS:
        raise InputError(f"{key}: has too many values; the limit is {MAX_POINTS:,}")
    return list(dict.fromkeys(numbers))


def _check_case(job: Job, points: list[Point]) -> None:
    """A case that is wrong at its own values and at a spread of the points is wrong in itself."""
    if not set(job.names) <= set(job.problem.parameters):
        job.at(points[0])  # raises, with the nearest name
    try:
        resolve(job.problem)
    except InputError:
        if not any(_is_valid(job, point) for point in points[:: len(points) // 50 + 1]):
            raise


def _is_valid(job: Job, point: Point) -> bool:
    try:
        resolve(job.at(point))
    except InputError:
        return False
    return True


def run(
    job: Job, points: list[Point], out: PathLike | None, workers: int | None, executor: Executor | None, progress: bool
) -> tuple[list[Row], int]:
    """The row of each point, and how many of them the table had already."""
    from tqdm import tqdm

    _check_workers(workers, executor)
    with ExitStack() as stack:
        table = None
        if out is not None:
            stack.enter_context(exclusive(out))
            table = SweepTable(out, job)
            table.rewrite(points)
            stack.callback(table.rewrite, points)
        rows = dict(table.rows) if table else {}
        todo = [point for point in points if not _is_done(rows.get(point), job.tol)]
        kept = len(points) - len(todo)
        stream = run_on(executor, job, todo) if executor else run_locally(job, todo, workers or processors())
        bar = stack.enter_context(
            tqdm(total=len(points), initial=kept, unit="point", disable=None if progress else True)
        )
        for row in stack.enter_context(closing(stream)):
            earlier = rows.get(row.point)
            rows[row.point] = row
            if table and not (row.status == "failed" and earlier and earlier.outputs):  # a failure never costs values
                table.add(row)
            bar.update()
    return [rows[point] for point in points], kept


def _is_done(row: Row | None, tol: float) -> bool:
    """A failed point is tried again, and so is one whose row does not answer for this tolerance."""
    if row is None or row.status == "failed":
        return False
    return row.tol <= tol if row.status == "converged" else row.tol == tol


def _check_workers(workers: object, executor: object) -> None:
    if workers is not None and executor is not None:
        raise InputError("workers: give either a number of local workers or an executor, not both")
    if workers is not None and (not isinstance(workers, Integral) or not 1 <= int(workers) <= MAX_WORKERS):
        raise InputError(f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {quote(workers)}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor: must be a concurrent.futures executor; of a Dask client, give client.get_executor()"
        )
