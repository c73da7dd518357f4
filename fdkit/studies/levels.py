"""Refinement of the general grid until every output meets its tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.analysis.measurement import Measurement
from fdkit.assembly.scheme import Layout, Scheme
from fdkit.errors import ConvergenceError, InputError, SolverError
from fdkit.grids.cloud import make_cloud
from fdkit.grids.lattice import GradedLattice, TooManyPointsError
from fdkit.grids.sizing import Sizing
from fdkit.results import Estimate, Level, Result, allowed_error
from fdkit.studies.adaptation import find_misfits, next_sizing, with_nodes_in_layers
from fdkit.studies.bounds import bound

MAX_UNKNOWNS = 500_000
TUNE = dict(ratio=1.35, start=1.0, order=8)
_MOST_FAILURES = 3  # grids in a row; a coarse one may fail where the problem does not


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
class Plan:
    """What to refine, from which ``sizing``, and how far."""

    layout: Layout
    sizing: Sizing
    order: int
    uniform_forcing: bool
    measure: Callable[[Scheme], Measurement]
    targets: Mapping[str, Target]
    tol: float
    max_unknowns: int
    title: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Step:
    """One grid's values. ``excess`` is the worst output's error over what it is allowed."""

    level: Level
    values: Array
    misfit: float
    excess: float


def automatic_order(tol: float) -> int:
    return TUNE["order"]


def converge(plan: Plan, progress: Callable[[Level], None] | None = None) -> Result:
    """Raises `ConvergenceError`, which carries the last result, if the tolerance is out of reach."""
    sizing, failures = plan.sizing.refined(TUNE["start"]), 0
    steps: list[_Step] = []
    last: tuple[Measurement, Level] | None = None
    while True:
        try:
            cloud = make_cloud(GradedLattice(plan.layout.domain, sizing), plan.max_unknowns)
        except TooManyPointsError:
            cloud = None
        if cloud is None or len(cloud) > plan.max_unknowns / (1 if last else 3):
            reason = f"a finer grid would pass the limit of {plan.max_unknowns:,} unknowns (max_unknowns)"
            if last is None:
                raise InputError(
                    "regions: the shape or its data have too much fine detail: three grids that resolve it would pass "
                    f"the limit of {plan.max_unknowns:,} unknowns (max_unknowns)"
                )
            break
        scheme = Scheme(plan.layout, cloud, plan.order, plan.uniform_forcing)
        spacing = sizing.largest / plan.sizing.largest
        try:
            measured = plan.measure(scheme)
        except SolverError:
            failures += 1
            if failures == _MOST_FAILURES:
                raise
            sizing = sizing.refined(TUNE["ratio"])
            continue
        if measured.failure is not None:
            failures += 1
            last = (
                measured,
                Level(len(cloud), spacing, _estimates(plan, measured, np.full(measured.values.size, np.inf))),
            )
            steps.clear()
            if failures < _MOST_FAILURES:
                sizing = sizing.refined(TUNE["ratio"])
                continue
            if isinstance(measured.failure, InputError):
                raise measured.failure
            reason = measured.failure
            break
        failures, misfits = 0, find_misfits(scheme, measured)
        errors = (
            measured.doubts
            + measured.layers.errors.sum() * measured.scales
            + bound(
                np.array([*(step.values for step in steps), measured.values]),
                np.array([*(step.misfit for step in steps), misfits.total]),
                np.array([*(step.level.spacing for step in steps), spacing]),
                measured.scales,
            )
        )
        last = measured, Level(len(cloud), spacing, _estimates(plan, measured, errors))
        steps.append(_Step(last[1], measured.values, misfits.total, _excess(plan, measured, last[1])))
        if progress is not None:
            progress(last[1])
        if len(steps) >= 3 and (steps[-1].excess <= 1 or (reason := _why_hopeless(plan, steps))):
            reason = "" if steps[-1].excess <= 1 else reason
            break
        sizing = next_sizing(sizing, scheme, misfits, TUNE["ratio"])
        sizing = with_nodes_in_layers(sizing, measured.layers, 0.02 * plan.tol)
    return _finish(plan, *last, [step.level for step in steps], reason)


def _estimates(plan: Plan, measured: Measurement, errors: Array) -> dict[str, Estimate]:
    estimates = {}
    for name, target in plan.targets.items():
        value = target.combine(measured.values)
        error = target.spread(measured.values, errors) if math.isfinite(value) and not target.undefined else math.inf
        estimates[name] = Estimate(value, math.inf if math.isnan(error) else error, target.unit)
    return estimates


def _excess(plan: Plan, measured: Measurement, level: Level) -> float:
    excess = 0.0
    for name, target in plan.targets.items():
        estimate = level.outputs[name]
        if not target.undefined and estimate.error > 0:
            scale = target.spread(measured.values, 1e-9 * measured.scales) * 1e9
            allowed = allowed_error(estimate.value, scale, plan.tol) if math.isfinite(estimate.error + scale) else 0
            excess = max(excess, estimate.error / allowed if allowed > 0 else math.inf)
    return excess


def _why_hopeless(plan: Plan, steps: Sequence[_Step]) -> str:
    """Stop early when the last few grids show that the limit on unknowns cannot be enough."""
    if len(steps) < 7 or steps[-1].level.unknowns < 10_000:
        return "the error does not fall as the grid is refined" if len(steps) > 40 else ""
    before, now = steps[-5], steps[-1]
    gain = min(step.excess for step in steps[:-4]) / min(step.excess for step in steps[-4:])
    if not gain > 2:
        return "the error no longer falls as the grid is refined: round-off or rough data limit it"
    rate = math.log(gain) / math.log(max(now.level.unknowns / before.level.unknowns, 1.1))
    if math.log(now.excess) / rate > math.log(30 * plan.max_unknowns / now.level.unknowns):
        return f"the error falls too slowly to meet it within {plan.max_unknowns:,} unknowns (max_unknowns)"
    return ""


def _finish(plan: Plan, measured: Measurement, level: Level, history: list[Level], reason: str) -> Result:
    reasons = [f"{name} has no finite value: {t.undefined}" for name, t in plan.targets.items() if t.undefined]
    if reason:
        reasons.insert(0, reason if measured.failure else f"the tolerance {plan.tol:g} was not met: {reason}")
    result = Result(
        level.outputs,
        "not_converged" if reasons else "converged",
        plan.tol,
        level.unknowns,
        measured.solver,
        order=plan.order,
        title=plan.title,
        notes=(*plan.notes, *measured.notes, *reasons),
        history=tuple(history),
        balance=measured.balance() if measured.balance and measured.failure is None else None,
        fields=measured.fields,
    )
    if reasons:
        raise ConvergenceError("; ".join(reasons), result)
    return result
