"""Raise the degree, and cut the pieces that hold the error, until every output meets the tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fdkit._types import Array
from fdkit.errors import SolverError
from fdkit.problem import Body, Output, Quantity
from fdkit.results import Balance, Estimate, Field, Level, Result, allowed_error, check_tolerance
from fdkit.structures.model import Model, check_supported
from fdkit.structures.ritz.bounds import Bounded
from fdkit.structures.ritz.extremes import extreme
from fdkit.structures.ritz.layout import Layout
from fdkit.structures.ritz.legendre import count
from fdkit.structures.ritz.modes import Modes
from fdkit.structures.ritz.pieces import Piece
from fdkit.structures.ritz.steady import Steady

_MOST_UNKNOWNS = 60_000
_MOST_LEVELS = 20
_MOST_WORK = 250_000  # unknowns, over all stages
_LOWEST_DEGREE = 4


@dataclass(frozen=True)
class _Stage:
    """One solve. ``shortfall`` is the worst error over its allowance; ``blame`` shares that among the pieces."""

    level: Level
    shortfall: float
    blame: Array
    unmet: list[str]
    fields: dict[str, Field]
    balance: Balance | None
    notes: list[str]


def solve_ritz(body: Body, tol: float, *, progress: Callable[[Level], None] | None = None) -> Result:
    """Solve a steady linear problem. If ``tol`` is out of reach the status says so, and the bounds still hold."""
    tol = check_tolerance(tol)
    check_supported(body)
    layout = Layout(Model(body))
    kinds = {quantity.kind for output in body.outputs.values() for quantity in output.quantities}
    pieces = layout.first(grade_jumps=bool(kinds & {"min", "max"}))
    top = _top_degree(tol, len(pieces))
    degree = max(_LOWEST_DEGREE, top - 2)
    pieces = _enough_for_modes(layout, pieces, body)
    history: list[Level] = []
    shortfalls: list[float] = []
    while True:
        stage = _solve(layout, pieces, degree, tol, history[-1] if history else None)
        history.append(stage.level)
        shortfalls.append(stage.shortfall)
        if progress is not None:
            progress(stage.level)
        stalled = len(history) > 4 and min(shortfalls[-3:]) > 0.6 * min(shortfalls[:-3])
        spent = len(history) == _MOST_LEVELS or sum(level.unknowns for level in history) > _MOST_WORK
        if (stage.shortfall <= 1 and len(history) > 1) or stalled or spent:
            break
        finer = layout.refine(pieces, _excess(stage.blame, pieces, degree < top), _MOST_UNKNOWNS // count(top))
        if degree == top and len(finer) == len(pieces):
            break
        pieces, degree = finer, top
    outputs, notes = dict(stage.level.outputs), [*body.notes, *stage.notes]
    for name in filter(partial(_drifts, history), stage.unmet):
        outputs[name] = replace(outputs[name], error=math.inf)
        notes.append(f"{name}: it keeps moving as the pieces shrink, so no bound is known; it may be infinite")
    converged = not stage.unmet and all(math.isfinite(output.error) for output in outputs.values())
    return Result(
        outputs=outputs,
        status="converged" if converged else "not_converged",
        tol=tol,
        unknowns=stage.level.unknowns,
        solver="cholesky",
        method="ritz",
        order=degree,
        title=body.problem.title,
        notes=tuple(dict.fromkeys(notes)),
        history=tuple(history),
        balance=stage.balance,
        fields=stage.fields,
    )


def _drifts(history: list[Level], name: str) -> bool:
    """Whether the last stages moved an output by much of its bound, and hardly shrank that bound."""
    first, last = history[max(len(history) - 4, 0)].outputs[name], history[-1].outputs[name]
    return last.error > 0.5 * first.error and abs(last.value - first.value) > 0.1 * last.error


def _top_degree(tol: float, pieces: int) -> int:
    degree = 6 if tol >= 1e-3 else 8 if tol >= 1e-4 else 10
    while degree > 6 and 2 * pieces * count(degree) > _MOST_UNKNOWNS:
        degree -= 2
    return degree


def _last_mode(body: Body) -> int:
    return max((quantity.index for output in body.outputs.values() for quantity in output.quantities), default=0)


def _enough_for_modes(layout: Layout, pieces: list[Piece], body: Body) -> list[Piece]:
    """No piece holds more than about half a wavelength of the last mode."""
    for _ in range(12):
        areas = np.array([piece.area for piece in pieces])
        excess = areas * _last_mode(body) / areas.sum()
        if excess.max() <= 1:
            break
        pieces = layout.refine(pieces, np.minimum(excess, 2), len(pieces) + 2 * _last_mode(body))
    return pieces


def _excess(blame: Array, pieces: list[Piece], raising: bool) -> Array:
    """By what factor each piece's error must fall. The pieces left alone hold at most a third of the allowance."""
    expected = blame * np.array([0.15 if raising and piece.vertex < 0 else 1.0 for piece in pieces])
    ordered = np.sort(expected)
    spared = np.count_nonzero(np.cumsum(ordered) <= 0.35)
    if spared == len(pieces):
        return np.zeros(len(pieces))
    return np.asarray(1.01 * expected / max(ordered[spared], 1e-5 * ordered[-1]))


def _solve(layout: Layout, pieces: list[Piece], degree: int, tol: float, before: Level | None) -> _Stage:
    body = layout.model.body
    quantities = dict.fromkeys(quantity for output in body.outputs.values() for quantity in output.quantities)
    found: dict[Quantity, Bounded] = {}
    fields: dict[str, Field] = {}
    balance, notes = None, []
    if not quantities or any(quantity.kind != "eigenvalue" for quantity in quantities):
        steady = Steady(layout, pieces, degree, tol)
        found |= {q: extreme(steady, q) for q in quantities if q.kind in ("min", "max")}
        found |= {q: steady.measure(q) for q in quantities if q.kind not in ("min", "max", "eigenvalue")}
        fields["temperature"], balance, notes = steady.field, steady.balance, steady.notes
        del steady  # frees its factors
    if _last_mode(body):
        modes = Modes(layout, pieces, degree, _last_mode(body))
        for quantity in sorted(set(quantities) - set(found), key=lambda quantity: quantity.index):
            found[quantity], fields[f"mode {quantity.index}"] = modes.measure(quantity), modes.field(quantity.index)
    outputs, shortfall, blame, unmet = {}, 0.0, np.zeros(len(pieces)), []
    for name, output in body.outputs.items():
        parts = [found[quantity] for quantity in output.quantities]
        outputs[name], allowed = _estimate(output, parts, tol, before.outputs[name] if before else None)
        if all(math.isfinite(part.error) for part in parts) and outputs[name].error > allowed:
            unmet.append(name)
            ratio = min(outputs[name].error / max(allowed, 1e-300), 1e12)
            shortfall, blame = max(shortfall, ratio), np.maximum(blame, ratio * _shares(output, parts))
    level = Level(len(pieces) * count(degree), 1 / degree, outputs)
    return _Stage(level, shortfall, blame, unmet, fields, balance, notes)


def _estimate(output: Output, parts: list[Bounded], tol: float, before: Estimate | None) -> tuple[Estimate, float]:
    """An output and its allowed error. If it has left the bound of the stage before, that step counts as error too."""
    values = [part.value for part in parts]
    value, error = output.combine(values), output.spread(values, [part.error for part in parts])
    if not all(map(math.isfinite, values)):
        raise SolverError(f"outputs.{output.name}: the Ritz equations gave no finite value")
    if not (math.isfinite(value) and error >= 0):
        return Estimate(value, math.inf, output.unit), 0.0
    if before is not None and abs(value - before.value) > before.error:
        error += 2 * abs(value - before.value)
    scale = 1e6 * output.spread(values, [1e-6 * part.scale for part in parts])
    return Estimate(value, error, output.unit), allowed_error(value, scale if math.isfinite(scale) else 0.0, tol)


def _shares(output: Output, parts: list[Bounded]) -> Array:
    """The fraction of an output's error that each piece causes. What is left over is rounding."""
    values, errors = [part.value for part in parts], np.diag([part.error for part in parts])
    effects = np.minimum([output.spread(values, list(row)) for row in errors], 1e300)
    shares = sum(effect * part.shares / part.error for effect, part in zip(effects, parts, strict=True) if part.error)
    return np.asarray(shares / max(effects.sum(), 1e-300))
