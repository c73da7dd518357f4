"""Refinement of the general grid until every output meets its tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.analysis.measurement import Measurement
from fdkit.analysis.runs import ROUNDING
from fdkit.assembly.scheme import Layout, Scheme
from fdkit.errors import ConvergenceError, InputError, SolverError
from fdkit.grids.cloud import make_cloud
from fdkit.grids.lattice import GradedLattice, TooManyPointsError
from fdkit.grids.sizing import Sizing
from fdkit.results import Estimate, Level, Result, allowed_error
from fdkit.studies.adaptation import STEP, Misfits, find_misfits, next_sizing, step_ratio, with_nodes_in_layers
from fdkit.studies.bounds import bound

MAX_UNKNOWNS = 500_000
_MOST_FAILURES = 3  # grids in a row; a coarse one may fail where the problem does not
_USUAL_BOUND = 0.05  # of the total misfit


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
    """What one grid gave. ``excess`` is the worst output's error over what it is allowed."""

    level: Level
    values: Array
    doubts: Array
    scales: Array
    misfit: float
    excess: float


def automatic_order(tol: float) -> int:
    return 6 if tol >= 1e-3 else 8


def converge(plan: Plan, progress: Callable[[Level], None] | None = None) -> Result:
    """Raises `ConvergenceError`, which carries the last result, if the tolerance is out of reach."""
    sizing, failures = plan.sizing, 0
    plain: Sizing | None = None  # one even step, in case a longer stride passes the limit
    steps: list[_Step] = []
    last: tuple[Measurement, Level] | None = None
    reason: str | None = None
    while reason is None:
        scheme = _scheme(plan, sizing, is_first=last is None)
        if scheme is None and plain is not None:
            sizing, plain = plain, None
            continue
        if scheme is None:
            reason = f"a finer grid would pass the limit of {plan.max_unknowns:,} unknowns (max_unknowns)"
            break
        spacing, failures = sizing.largest / plan.sizing.largest, failures + 1
        measured = _measure(plan, scheme, last_chance=failures >= _MOST_FAILURES)
        if measured is None or measured.failure is not None:
            sizing, plain = sizing.refined(step_ratio(plan.order, 1.5)), None
            if measured is not None:
                steps, last = [], (measured, Level(len(scheme.cloud), spacing, _estimates(plan, measured.values, None)))
                reason = str(measured.failure) if failures >= _MOST_FAILURES else None
            continue
        failures, misfits = 0, find_misfits(scheme, measured)
        steps.append(_judge(plan, steps, measured, misfits, len(scheme.cloud), spacing))
        last = measured, steps[-1].level
        if progress is not None:
            progress(steps[-1].level)
        reason = "" if len(steps) >= 3 and steps[-1].excess <= 1 else _why_hopeless(plan, steps)
        if reason is None:
            plain = sizing.refined(step_ratio(plan.order))
            sizing = next_sizing(sizing, scheme, misfits, _stride(plan, steps))
            sizing = with_nodes_in_layers(sizing, measured.layers, 0.02 * plan.tol)
    assert last is not None
    return _finish(plan, *last, [step.level for step in steps], reason)


def _scheme(plan: Plan, sizing: Sizing, is_first: bool) -> Scheme | None:
    """None beyond the limit on unknowns, which the first grid must leave room under for two more."""
    limit = plan.max_unknowns // (2 if is_first else 1)
    with suppress(TooManyPointsError):
        cloud = make_cloud(GradedLattice(plan.layout.domain, sizing), limit)
        if len(cloud) <= limit:
            return Scheme(plan.layout, cloud, plan.order, plan.uniform_forcing)
    if is_first:
        raise InputError(
            "regions: the shape or its data have too much fine detail: three grids that resolve it would pass "
            f"the limit of {plan.max_unknowns:,} unknowns (max_unknowns)"
        )
    return None


def _measure(plan: Plan, scheme: Scheme, last_chance: bool) -> Measurement | None:
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            measured = plan.measure(scheme)
        if measured.failure is None and not all(size < 1e150 for _, size in measured.watched):
            raise SolverError("the temperatures overflow")
    except SolverError:
        if last_chance:
            raise
        return None
    if last_chance and isinstance(measured.failure, InputError):
        raise measured.failure
    return measured


def _judge(
    plan: Plan, before: Sequence[_Step], measured: Measurement, misfits: Misfits, count: int, spacing: float
) -> _Step:
    missed, misfit = float(measured.layers.errors.sum()) + misfits.rounding, misfits.total
    doubts = measured.doubts + missed * measured.scales
    errors = doubts + bound(
        np.array([*(step.values for step in before), measured.values]),
        np.array([*(step.doubts for step in before), doubts]),
        np.array([*(step.misfit for step in before), misfit]),
    )
    # A grid that went astray must not widen the tolerance by its inflated scales.
    scales = np.min([*(step.scales for step in before[-2:]), measured.scales], axis=0)
    estimates, excess = _estimates(plan, measured.values, errors), 0.0
    for name, estimate in estimates.items():
        if not plan.targets[name].undefined and estimate.error > 0:
            scale = plan.targets[name].spread(measured.values, 1e-6 * scales) * 1e6
            allowed = allowed_error(estimate.value, scale, plan.tol) if math.isfinite(estimate.error + scale) else 0
            excess = max(excess, estimate.error / allowed if allowed > 0 else math.inf)
    return _Step(Level(count, spacing, estimates), measured.values, doubts, measured.scales, misfit, excess)


def _estimates(plan: Plan, values: Array, errors: Array | None) -> dict[str, Estimate]:
    estimates = {}
    for name, target in plan.targets.items():
        value, error = target.combine(values), math.inf
        if errors is not None and math.isfinite(value) and not target.undefined:
            error = target.spread(values, errors)
        estimates[name] = Estimate(value, math.inf if math.isnan(error) else error, target.unit)
    return estimates


def _stride(plan: Plan, steps: Sequence[_Step]) -> float:
    """Long strides while the goal is far. The last grids lie close together, so that their changes sample the error."""
    excess = min(steps[-1].excess, _USUAL_BOUND * steps[-1].misfit / plan.tol * (1 if len(steps) < 3 else 10))
    shortest = 0.6 if steps[-1].level.unknowns > 150 else 1.0  # a coarse grid would hardly change
    return min(max(math.log(max(excess, 1), STEP) - 2.2, shortest), 3.0)


def _why_hopeless(plan: Plan, steps: Sequence[_Step]) -> str | None:
    """Stop early when the last few grids show that the limit on unknowns cannot be enough."""
    for name in plan.targets if len(steps) >= 4 else ():
        if not any(math.isfinite(step.level.outputs[name].value) for step in steps[-4:]):
            return f"outputs.{name}: its arithmetic has no finite value"
    if (
        plan.tol <= ROUNDING
        and len(steps) >= 3
        and (steps[-1].level.unknowns > 3000 or steps[-1].excess * plan.tol < 1e-10)
    ):
        return f"round-off alone is about {ROUNDING:g} of a value"
    if len(steps) < 7 or steps[-1].level.unknowns < 10_000:
        return "the error does not fall as the grid is refined" if len(steps) > 40 else None
    before, now = steps[-5], steps[-1]
    gain = min(step.excess for step in steps[:-4]) / min(step.excess for step in steps[-4:])
    if not gain > 2:
        return "the error no longer falls as the grid is refined: round-off or rough data limit it"
    rate = math.log(gain) / math.log(max(now.level.unknowns / before.level.unknowns, 1.1))
    if math.log(now.excess) / rate > math.log(30 * plan.max_unknowns / now.level.unknowns):
        return f"the error falls too slowly to meet it within {plan.max_unknowns:,} unknowns (max_unknowns)"
    return None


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
