"""Refinement of the lattice until every output meets its tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.analysis.measurement import Measurement
from fdkit.analysis.reading import ROUNDING
from fdkit.assembly.scheme import Layout, Scheme
from fdkit.errors import InputError, SolverError
from fdkit.grids.cloud import make_cloud
from fdkit.grids.lattice import GradedLattice, TooManyPointsError
from fdkit.grids.sizing import Sizing
from fdkit.results import Level, Result
from fdkit.studies.adaptation import STEP, Misfits, find_misfits, next_sizing, step_ratio, with_nodes_in_layers
from fdkit.studies.bounds import bound
from fdkit.studies.ledger import Goal, Progress

_MOST_FAILURES = 3  # grids in a row; a coarse one may fail where the problem does not
_USUAL_BOUND = 0.05  # of the total misfit


@dataclass(frozen=True, eq=False)
class Plan:
    """What to refine, from which ``sizing``, and how far."""

    layout: Layout
    sizing: Sizing
    order: int
    uniform_forcing: bool
    measure: Callable[[Scheme], Measurement]
    goal: Goal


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


def converge(plan: Plan, progress: Progress = None) -> Result:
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
            reason = f"a finer grid would pass the limit of {plan.goal.max_unknowns:,} unknowns (max_unknowns)"
            break
        spacing, failures = sizing.largest / plan.sizing.largest, failures + 1
        measured = _measure(plan, scheme, last_chance=failures >= _MOST_FAILURES)
        if measured is None or measured.failure is not None:
            sizing, plain = sizing.refined(step_ratio(plan.order, 1.5)), None
            if measured is not None:
                steps, last = (
                    [],
                    (measured, Level(len(scheme.cloud), spacing, plan.goal.estimates(measured.values, None))),
                )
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
            sizing = with_nodes_in_layers(sizing, measured.layers, 0.02 * plan.goal.tol)
    assert last is not None
    return plan.goal.finish(*last, [step.level for step in steps], reason, plan.order)


def _scheme(plan: Plan, sizing: Sizing, is_first: bool) -> Scheme | None:
    """None beyond the limit on unknowns, which the first grid must leave room under for two more."""
    limit = plan.goal.max_unknowns // (2 if is_first else 1)
    with suppress(TooManyPointsError):
        cloud = make_cloud(GradedLattice(plan.layout.domain, sizing), limit)
        if len(cloud) <= limit:
            return Scheme(plan.layout, cloud, plan.order, plan.uniform_forcing)
    if is_first:
        raise InputError(
            "regions: the shape or its data have too much fine detail: three grids that resolve it would pass "
            f"the limit of {plan.goal.max_unknowns:,} unknowns (max_unknowns)"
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
    estimates = plan.goal.estimates(measured.values, errors)
    excess = plan.goal.excess(estimates, measured.values, scales)
    return _Step(Level(count, spacing, estimates), measured.values, doubts, measured.scales, misfit, excess)


def _stride(plan: Plan, steps: Sequence[_Step]) -> float:
    """Long strides while the goal is far. The last grids lie close together, so that their changes sample the error."""
    excess = min(steps[-1].excess, _USUAL_BOUND * steps[-1].misfit / plan.goal.tol * (1 if len(steps) < 3 else 10))
    shortest = 0.6 if steps[-1].level.unknowns > 150 else 1.0  # a coarse grid would hardly change
    return min(max(math.log(max(excess, 1), STEP) - 2.2, shortest), 3.0)


def _why_hopeless(plan: Plan, steps: Sequence[_Step]) -> str | None:
    """Stop early when the last few grids show that the limit on unknowns cannot be enough."""
    for name in plan.goal.targets if len(steps) >= 4 else ():
        if not any(math.isfinite(step.level.outputs[name].value) for step in steps[-4:]):
            return f"outputs.{name}: its arithmetic has no finite value"
    if (
        plan.goal.tol <= ROUNDING
        and len(steps) >= 3
        and (steps[-1].level.unknowns > 3000 or steps[-1].excess * plan.goal.tol < 1e-10)
    ):
        return f"round-off alone is about {ROUNDING:g} of a value"
    if len(steps) < 7 or steps[-1].level.unknowns < 10_000:
        return "the error does not fall as the grid is refined" if len(steps) > 40 else None
    before, now = steps[-5], steps[-1]
    gain = min(step.excess for step in steps[:-4]) / min(step.excess for step in steps[-4:])
    if not gain > 2:
        return "the error no longer falls as the grid is refined: round-off or rough data limit it"
    rate = math.log(gain) / math.log(max(now.level.unknowns / before.level.unknowns, 1.1))
    if math.log(now.excess) / rate > math.log(30 * plan.goal.max_unknowns / now.level.unknowns):
        return f"the error falls too slowly to meet it within {plan.goal.max_unknowns:,} unknowns (max_unknowns)"
    return None
