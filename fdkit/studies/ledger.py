"""From the quantities and their bounds on one grid to the outputs, their verdict, and the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from fdkit._types import Array
from fdkit.analysis.reading import Reading
from fdkit.errors import ConvergenceError
from fdkit.results import Estimate, Level, Result, allowed_error

MAX_UNKNOWNS = 500_000

Progress = Callable[[Level], None] | None


@dataclass(frozen=True)
class Target:
    """An output as a function of the quantities: its value, and its change when each of them changes by so much.

    ``undefined`` says why it has no finite value, if it has none.
    """

    combine: Callable[[Array], float]
    spread: Callable[[Array, Array], float]
    unit: str = ""
    undefined: str | None = None


@dataclass(frozen=True, eq=False)
class Goal:
    """The outputs that are wanted, and how accurately."""

    targets: Mapping[str, Target]
    tol: float
    max_unknowns: int = MAX_UNKNOWNS
    title: str = ""
    notes: tuple[str, ...] = ()

    def estimates(self, values: Array, errors: Array | None) -> dict[str, Estimate]:
        estimates = {}
        for name, target in self.targets.items():
            value, error = target.combine(values), math.inf
            if errors is not None and math.isfinite(value) and not target.undefined:
                error = target.spread(values, errors)
            estimates[name] = Estimate(value, math.inf if math.isnan(error) else error, target.unit)
        return estimates

    def excess(self, estimates: Mapping[str, Estimate], values: Array, scales: Array) -> float:
        """The worst output's error over what it is allowed."""
        excess = 0.0
        for name, estimate in estimates.items():
            if not self.targets[name].undefined and estimate.error > 0:
                scale = self.targets[name].spread(values, 1e-6 * scales) * 1e6
                allowed = allowed_error(estimate.value, scale, self.tol) if math.isfinite(estimate.error + scale) else 0
                excess = max(excess, estimate.error / allowed if allowed > 0 else math.inf)
        return excess

    def excess_of(self, values: Array, errors: Array, scales: Array) -> float:
        """The same, from the quantities' errors."""
        return self.excess(self.estimates(values, errors), values, scales)

    def finish(
        self,
        reading: Reading,
        level: Level,
        history: Sequence[Level],
        reason: str,
        order: int | None = None,
        degree: int | None = None,
    ) -> Result:
        """Raises `ConvergenceError`, which carries the result, if there is a ``reason`` to."""
        reasons = [f"{name} has no finite value: {t.undefined}" for name, t in self.targets.items() if t.undefined]
        if reason:
            reasons.insert(0, reason if reading.failure else f"the tolerance {self.tol:g} was not met: {reason}")
        result = Result(
            level.outputs,
            "not_converged" if reasons else "converged",
            self.tol,
            level.unknowns,
            reading.solver,
            order=order,
            degree=degree,
            title=self.title,
            notes=(*self.notes, *reading.notes, *reasons),
            history=tuple(history),
            balance=reading.balance() if reading.balance and reading.failure is None else None,
            fields=reading.fields,
        )
        if reasons:
            raise ConvergenceError("; ".join(reasons), result)
        return result
