"""Refinement of a block grid until every output meets its tolerance: a higher degree, and cuts where that is slow."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.nodes import Nodes
from fdkit.blocks.reading import BlockReading
from fdkit.blocks.tails import Tails, find_tails
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.errors import InputError, SolverError
from fdkit.results import Level, Result
from fdkit.studies.bounds import degree_bound
from fdkit.studies.ledger import Goal, Progress

_HIGHEST = 22
_MOST_LEVELS = 30
_MOST_ENTRIES = 1.5e8  # of the blocks' matrices
_AT_SPOTS = 0.3
_OF_ENERGY = 0.05
TRACE = None


@dataclass(frozen=True, eq=False)
class _Step:
    """What one degree gave. ``misfits`` are by quantity."""

    level: Level
    reading: BlockReading
    misfits: Array


def raise_degree(grid: BlockGrid, read: Callable[[Nodes], BlockReading], goal: Goal, progress: Progress) -> Result:
    """Raises `UnsuitedError` if the tolerance is out of reach, unless round-off alone keeps it so."""
    digits = -math.log10(goal.tol)
    degree, aim = 4 if digits < 5.5 else 5, min(max(round(2.2 + 1.1 * digits), 6), 14)
    steps: list[_Step] = []
    history: list[Level] = []
    before = math.inf
    for _ in range(_MOST_LEVELS):
        nodes, reading = _read(grid, degree, read, goal)
        tails = find_tails(reading.watched)
        misfits = _misfits(grid, reading, tails)
        values = np.array([*(step.reading.values for step in steps), reading.values])
        errors = reading.doubts + degree_bound(
            values, np.array([*(s.misfits for s in steps), misfits]), reading.pointwise
        )
        estimates = goal.estimates(reading.values, errors)
        steps.append(_Step(Level(len(nodes), 1 / degree, estimates), reading, misfits))
        history.append(steps[-1].level)
        if progress is not None:
            progress(steps[-1].level)
        excess = goal.excess(estimates, reading.values, reading.scales)
        if TRACE is not None:
            TRACE(nodes, steps, tails, excess)
        if excess <= 1 and tails.value.max() <= math.sqrt(goal.tol):
            return goal.finish(reading, history[-1], history[-len(steps) :], degree, "")
        if len(steps) >= 3 and (errors <= 3 * reading.doubts).all() and _excess(goal, reading, reading.doubts) > 1:
            if (reading.doubts > 1e-9 * reading.scales).any():
                raise UnsuitedError("round-off is large")
            return goal.finish(reading, history[-1], history[-len(steps) :], degree, "round-off limits the accuracy")
        needed = _degrees_needed(goal, reading, tails, degree, excess if len(steps) >= 3 else 0)
        aim = max(aim, degree + 1)
        slow = (needed > aim + 1) & ((tails.decay > 0.3) | (needed > aim + 3))
        if len(steps) >= 3 and excess > max(before / 3, 1):  # the degree alone has stopped paying
            cores = tails.energy * (grid.core_power > 0)[:, None] * [1, 0]
            slow |= (cores > 0.2 * cores.max()) | ((tails.decay > 0.5) & (needed > degree))
        before = excess
        if slow.any():
            grid = grid.divided(_cuts(grid, tails, slow, needed - aim))
        if (needed[slow] > aim + 8).any() and len(steps) == 1 and len(history) < 12:
            steps = []  # the grid is still far from right, so this degree has another look
        elif len(steps) == 1:
            degree = max(degree + 1, min(round(float(needed.max())), aim) - 1)
        else:
            degree = max(degree + 1, min(round(float(needed[~slow].max(initial=0))), aim + 1) - 1)
    raise UnsuitedError("the error does not fall")


def _read(
    grid: BlockGrid, degree: int, read: Callable[[Nodes], BlockReading], goal: Goal
) -> tuple[Nodes, BlockReading]:
    if degree > _HIGHEST or len(grid) * degree**2 > goal.max_unknowns or len(grid) * degree**4 > _MOST_ENTRIES:
        raise UnsuitedError("the grid is too large")
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            nodes = Nodes(grid, degree)
            reading = read(nodes)
    except (InputError, SolverError, FloatingPointError, np.linalg.LinAlgError) as error:
        raise UnsuitedError(str(error)) from error
    if len(nodes) > goal.max_unknowns or not all(one.size < 1e150 for one in reading.watched):
        raise UnsuitedError("the grid or the temperatures are too large")
    return nodes, reading


def _excess(goal: Goal, reading: BlockReading, errors: Array) -> float:
    return goal.excess(goal.estimates(reading.values, errors), reading.values, reading.scales)


def _misfits(grid: BlockGrid, reading: BlockReading, tails: Tails) -> Array:
    energy = float(np.linalg.norm(tails.energy))
    cores = float(np.linalg.norm(tails.energy[grid.core_power > 0, 0]))
    return np.array([[energy + 1e-15, tails.value[spots].max(initial=0), cores] for spots in reading.spots]).reshape(
        -1, 3
    )


def _degrees_needed(goal: Goal, reading: BlockReading, tails: Tails, degree: int, excess: float) -> Array:
    """By (block, direction): the degree at which its error would be within its share of the tolerance."""
    unit = 1e-6 * reading.scales
    strictness = min(_excess(goal, reading, unit) * 1e6, 1e3 / goal.tol)
    pointwise = np.array(reading.pointwise, dtype=bool)
    weights = np.full(len(tails.value), 3 / math.sqrt(goal.tol))
    for group, share in ((pointwise, 1.0), (~pointwise, 0.03)):
        if group.any():
            spots = np.concatenate([reading.spots[i] for i in np.flatnonzero(group)])
            own = min(_excess(goal, reading, unit * group) * 1e6, strictness) if spots.size else 0
            weights[spots] = np.maximum(weights[spots], share * own / _AT_SPOTS)
    by_energy = tails.energy * math.sqrt(strictness * math.sqrt(tails.energy.size) / _OF_ENERGY)
    scores = np.maximum(tails.value * weights[:, None], by_energy)
    if 1 < excess < math.inf and 0 < scores.max() < math.sqrt(excess):  # the outputs are worse than the tails suggest
        scores *= math.sqrt(excess) / scores.max()
    return np.asarray(degree + np.log(np.maximum(scores, 1e-3)) / -np.log(tails.decay))


def _cuts(grid: BlockGrid, tails: Tails, slow: Array, urgency: Array) -> dict[int, list[float]]:
    """Each interval is cut as its worst block would have it: towards the end at which the trouble lies."""
    lean = np.where(grid.flipped, -tails.lean, tails.lean)[slow]
    cuts = {}
    for i in np.argsort(urgency[slow]):
        side, decay = float(lean[i]), float(tails.decay[slow][i])
        shares = [0.5] if abs(side) < 0.5 or decay < 0.4 else [0.3] if decay < 0.7 else [0.2]
        cuts[int(grid.interval[slow][i])] = shares if side < 0 else [1 - share for share in shares]
    return cuts
