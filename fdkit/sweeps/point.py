"""One point of a sweep: the work that a worker does, and the row that comes of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from fdkit.errors import ConvergenceError, FdkitError
from fdkit.problem import Problem

Point: TypeAlias = tuple[float, ...]

STATUSES = ("converged", "not_converged", "failed")


@dataclass(frozen=True)
class Row:
    """``outputs`` holds the value and the error of each output; it is empty when the point failed."""

    point: Point
    status: str
    outputs: Mapping[str, tuple[float, float]]
    message: str
    tol: float


@dataclass(frozen=True)
class Job:
    """All that the points have in common. ``names`` are the parameters that vary."""

    problem: Problem
    names: tuple[str, ...]
    tol: float
    solver: str
    method: str

    def at(self, point: Point) -> Problem:
        return self.problem.with_parameters(**dict(zip(self.names, point, strict=True)))

    def failure(self, point: Point, error: BaseException | str) -> Row:
        plain = isinstance(error, FdkitError | str)
        return Row(point, "failed", {}, str(error) if plain else f"{type(error).__name__}: {error}", self.tol)


def solve_point(job: Job, point: Point) -> Row:
    """Whatever goes wrong is told in the row, so that the other points go on."""
    from fdkit.solving import solve

    try:
        result, causes = solve(job.at(point), job.tol, solver=job.solver, method=job.method), []
    except ConvergenceError as error:
        if error.result is None:
            return job.failure(point, error)
        result, causes = error.result, [str(error)]
    except Exception as error:
        return job.failure(point, error)
    outputs = {name: (float(estimate.value), float(estimate.error)) for name, estimate in result.items()}
    notes = [note for note in result.notes if not any(note in cause for cause in causes)]
    return Row(point, result.status, outputs, "; ".join([*causes, *notes]), job.tol)
