"""Solve one problem by the grid method and by Ritz's, which share only its statement, and compare the answers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fdkit.errors import ConvergenceError, InputError
from fdkit.problem import Problem, resolve
from fdkit.results import Estimate, Level, Result, json_number


@dataclass(frozen=True)
class Comparison:
    """One output by both methods. If both bounds hold, the values differ by no more than their sum."""

    grid: Estimate
    ritz: Estimate

    @property
    def difference(self) -> float:
        return abs(self.grid.value - self.ritz.value)

    @property
    def allowed(self) -> float:
        """The sum of the bounds: the check can find no smaller fault."""
        return self.grid.error + self.ritz.error + 4 * math.ulp(self.grid.value)

    @property
    def verdict(self) -> str:
        """Either "agree" or "disagree"; "inconclusive" when a method has no finite value or bound."""
        if not (math.isfinite(self.difference) and math.isfinite(self.allowed)):
            return "inconclusive"
        return "agree" if self.difference <= self.allowed else "disagree"

    @property
    def agrees(self) -> bool:
        return self.verdict == "agree"

    def to_dict(self) -> dict[str, Any]:
        estimates = {
            method: {"value": json_number(estimate.value), "error": json_number(estimate.error)}
            for method, estimate in (("grid", self.grid), ("ritz", self.ritz))
        }
        distances = {"difference": json_number(self.difference), "allowed": json_number(self.allowed)}
        return estimates | distances | {"agrees": self.agrees, "verdict": self.verdict}


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """Both results, and a comparison for each output."""

    grid: Result
    ritz: Result

    @property
    def outputs(self) -> dict[str, Comparison]:
        return {name: Comparison(self.grid[name], self.ritz[name]) for name in self.grid}

    @property
    def agrees(self) -> bool:
        """Whether every output agrees."""
        return all(comparison.agrees for comparison in self.outputs.values())

    @property
    def disagrees(self) -> bool:
        """Whether any output disagrees: then at least one method's bound is wrong."""
        return any(comparison.verdict == "disagree" for comparison in self.outputs.values())

    def to_dict(self) -> dict[str, Any]:
        return {
            "agrees": self.agrees,
            "outputs": {name: comparison.to_dict() for name, comparison in self.outputs.items()},
            "ritz": {"status": self.ritz.status, "unknowns": int(self.ritz.unknowns), "notes": list(self.ritz.notes)},
        }

    def __repr__(self) -> str:
        rows = [("output", "grid", "ritz", "difference", "allowed", "verdict")]
        rows += [
            (name, str(both.grid), str(both.ritz), f"{both.difference:.1e}", f"{both.allowed:.1e}", both.verdict)
            for name, both in self.outputs.items()
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def compare(grid: Result, ritz: Result) -> CrossCheck:
    """Compare two results that have the same outputs."""
    if set(grid) != set(ritz):
        raise InputError(f"the results cannot be compared: only one has {', '.join(sorted(set(grid) ^ set(ritz)))}")
    return CrossCheck(grid, ritz)


def cross_check(
    problem: Problem, tol: float = 1e-5, *, solver: str = "auto", progress: Callable[[Level], None] | None = None
) -> CrossCheck:
    """Solve by both methods and compare. A method that misses ``tol`` takes part with the bounds that it reached.

    ``solver`` is the grid method's. What Ritz's method cannot do raises an InputError before any grid is solved.
    """
    from fdkit.solving import solve
    from fdkit.structures.ritz import solve_ritz

    ritz = solve_ritz(resolve(problem), tol, progress=progress)
    try:
        grid = solve(problem, tol, solver=solver, progress=progress)
    except ConvergenceError as error:
        if error.result is None:
            raise
        grid = error.result
    return compare(grid, ritz)
