"""Refinement of a block grid until every output meets its tolerance: a higher degree, and cuts where that is slow."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from fdkit._types import Array
from fdkit.blocks.audit import NO_SEEDS, Audit, audit
from fdkit.blocks.cuts import with_cuts
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.layout import first_grid
from fdkit.blocks.nodes import Nodes
from fdkit.blocks.reading import POINTWISE, BlockReading, Read, read_within_limits
from fdkit.blocks.tails import Tails, find_tails
from fdkit.blocks.unfolded import unfolded
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.grids.corners import Corner
from fdkit.grids.domain import Domain
from fdkit.problem import Quantity
from fdkit.results import Level, Result
from fdkit.studies.degree_bounds import degree_bound
from fdkit.studies.ledger import Goal, Progress
from fdkit.studies.sharpening import Sharpening

_MOST_LEVELS = 30
_MOST_LOOKS = 12  # levels within which a degree may be repeated
_MOST_AUDITS = 5
_FEW_BLOCKS = 16
_AT_SPOTS = 0.3  # of the tolerance, for the tail where a pointwise output lies
_OF_ENERGY = 0.1
_OF_SLACK = 0.8
_BEYOND_LATTICE = 3e-9  # a tolerance


@dataclass(frozen=True, eq=False)
class _Step:
    """What one degree gave. ``excess`` is the worst output's error over what it is allowed."""

    nodes: Nodes
    reading: BlockReading
    tails: Tails
    errors: Array
    level: Level
    excess: float


def on_blocks(
    domain: Domain,
    corners: Sequence[Corner],
    quantities: Sequence[Quantity],
    read: Read,
    goal: Goal,
    progress: Progress,
) -> Result:
    """Raises `UnsuitedError` if the tolerance is out of reach; but `ConvergenceError` if only round-off keeps it so."""
    features = NO_SEEDS
    for _ in range(_MOST_AUDITS):
        grid = first_grid(domain, corners, quantities, features, goal.tol)
        for count, steps in enumerate(_refine(grid, read, goal, progress)):
            final, found = _is_final(goal, steps), Audit()
            if final or count == 4:  # a feature that only some degrees catch sight of keeps the values from settling
                found = audit(steps[-1].nodes, goal.tol, final)
            elif len(steps) > 4 and steps[-1].excess > steps[-3].excess / 3:  # so does a kink that diffusion hides
                found = audit(steps[-1].nodes, 0.1 / _strictness(goal, steps[-1].reading), True)
            if found.missed[0].size:
                features = np.r_[features[0], found.missed[0]], np.r_[features[1], found.missed[1]]
                break
            last = _widened(goal, steps[-1], found.slack)
            if final and (last.excess <= 1 or steps[-1].excess > 1):  # met, or down to round-off
                return _finish(goal, [*steps[:-1], last], read)
    raise UnsuitedError("the data have too many narrow features")


def _widened(goal: Goal, step: _Step, slack: float) -> _Step:
    """With the error of integrating the data, which swings from degree to degree and can be alike at two."""
    if not slack:
        return step
    reading = step.reading
    errors = np.hypot(step.errors, _OF_SLACK * slack * reading.scales)
    level = replace(step.level, outputs=goal.estimates(reading.values, errors))
    return replace(step, errors=errors, level=level, excess=_excess(goal, reading, errors))


def _finish(goal: Goal, steps: Sequence[_Step], read: Read) -> Result:
    last, nodes = steps[-1], steps[-1].nodes
    fields = Sharpening(last.reading.fields, last.tails, nodes.grid, nodes.degree, read, goal.tol, goal.max_unknowns)
    whole = {name: unfolded(field, nodes.domain.body) for name, field in fields.fields().items()}
    reading, reason = replace(last.reading, fields=whole), "" if last.excess <= 1 else "round-off is larger"
    return goal.finish(reading, last.level, [step.level for step in steps], reason, degree=nodes.degree)


def _refine(grid: BlockGrid, read: Read, goal: Goal, progress: Progress) -> Iterator[list[_Step]]:
    """After each solve, the steps of rising degree that lead up to it.

    The ``aim`` is the degree at which the tolerance is usually cheapest to meet. A block that would need more is cut.
    """
    digits = -math.log10(goal.tol)
    degree, aim = 4 + (digits > 6.5), min(max(round(2.2 + 1.1 * digits), 6), 14)
    if len(grid) <= _FEW_BLOCKS and not grid.core_power.any() and grid.domain.body.end is None:
        degree = max(degree, aim - 2)  # such a grid seldom needs cuts, which a first look at a low degree would find
    steps: list[_Step] = []
    for count in range(_MOST_LEVELS):
        steps.append(last := _judge(goal, steps, *read_within_limits(read, grid, degree, goal.max_unknowns)))
        if progress is not None:
            progress(last.level)
        yield steps
        needed, aim, tails = _degrees_needed(goal, last), max(aim, degree + 1), last.tails
        slow = (needed > aim + 1) & ((tails.decay > 0.3) | (needed > aim + 3))
        if len(steps) > 3 and last.excess > max(steps[-2].excess / 3, 1):  # the degree alone has stopped paying
            cores = tails.energy * (grid.core_power > 0)[:, None] * [1, 0]
            slow |= (cores > 0.2 * cores.max()) | ((tails.decay > 0.5) & (needed > degree))
        grid = with_cuts(grid, tails, slow, needed)
        if (needed[tails.value > _roughest(goal)] > aim + 12).any() and count < _MOST_LOOKS:
            steps, degree = [], degree + (degree < aim - 3)  # the grid is still far from right: have another look
        else:
            after = np.where(slow, degree + (needed - degree) / 2, needed)  # a cut about doubles the rate
            degree = max(degree + 1, min(round(float(after.max())), aim + min(len(steps) - 1, 2)) - 2)
    raise UnsuitedError("the error does not fall")


def _judge(goal: Goal, before: Sequence[_Step], nodes: Nodes, reading: BlockReading) -> _Step:
    tails = find_tails(reading.watched)
    readings, all_tails = [*(step.reading for step in before), reading], [*(step.tails for step in before), tails]
    errors = reading.doubts + degree_bound(readings, all_tails, nodes)
    estimates = goal.estimates(reading.values, errors)
    excess = goal.excess(estimates, reading.values, reading.scales) if len(before) >= 2 else math.inf
    return _Step(nodes, reading, tails, errors, Level(len(nodes), 1 / nodes.degree, estimates), excess)


def _is_final(goal: Goal, steps: Sequence[_Step]) -> bool:
    """Whether three successive degrees have met the goal, or have come down to round-off."""
    step, reading = steps[-1], steps[-1].reading
    if len(steps) < 3 or steps[-3].nodes.degree < step.nodes.degree - 2:
        return False
    if step.excess <= 1:
        return bool(step.tails.value.max() <= _roughest(goal))
    if (step.errors > 3 * reading.doubts).any() or _excess(goal, reading, reading.doubts) <= 0.7:
        return False
    if (goal.tol > _BEYOND_LATTICE and (reading.doubts > 1e-9 * reading.scales).any()) or math.isinf(step.excess):
        raise UnsuitedError("round-off is large, or an output has no finite value")
    return True


def _roughest(goal: Goal) -> float:
    """The highest tail allowed anywhere, so that every block is past the point where its series starts to fall."""
    return min(3 * math.sqrt(goal.tol), 0.01)


def _excess(goal: Goal, reading: BlockReading, errors: Array) -> float:
    return goal.excess_of(reading.values, errors, reading.scales)


def _strictness(goal: Goal, reading: BlockReading) -> float:
    """The quantities' natural sizes over the error that is allowed in them."""
    return min(_excess(goal, reading, 1e-6 * reading.scales) * 1e6, 1e3 / goal.tol)


def _degrees_needed(goal: Goal, step: _Step) -> Array:
    """By (block, direction): the degree at which its error would be within its share of the tolerance."""
    reading, tails, unit = step.reading, step.tails, 1e-6 * step.reading.scales
    strictness = _strictness(goal, reading)
    pointwise = np.array([kind in POINTWISE for kind in reading.kinds], dtype=bool)
    weights = np.full(len(tails.value), 3 / _roughest(goal))
    for group, share in ((pointwise, 1.0), (~pointwise, 0.03)):
        spots = np.concatenate([np.empty(0, dtype=int), *compress(reading.spots, group)])
        if spots.size:
            own = min(_excess(goal, reading, unit * group) * 1e6, strictness)
            weights[spots] = np.maximum(weights[spots], share * own / _AT_SPOTS)
    by_energy = tails.energy * math.sqrt(strictness * math.sqrt(tails.energy.size) / _OF_ENERGY)
    scores = np.maximum(tails.value * weights[:, None], by_energy)
    if 1 < step.excess < math.inf and 0 < scores.max() < math.sqrt(step.excess):
        scores *= math.sqrt(step.excess) / scores.max()  # the outputs are worse than the tails suggest
    return tails.degrees(scores, step.nodes.degree)
