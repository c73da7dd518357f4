"""Lays boundaries and contacts on the edges, and splits an edge wherever its condition changes, jumps or kinks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.expressions.branches import branch, creases
from fdkit.expressions.reader import is_condition
from fdkit.expressions.syntax import quote
from fdkit.geometry import Curve, Partition, Shape, ShapeEdge
from fdkit.problem.body import Wall
from fdkit.problem.data import Data
from fdkit.problem.scanning import breaks, changes, distinct, zeros

MAX_SPLITS = 500
_SAMPLES = np.linspace(0, 1, 513)
_PROBES = np.array([0.0917, 0.3113, 0.5279, 0.7351, 0.9133])
_BETWEEN = (_SAMPLES[1::8] + _SAMPLES[8::8]) / 2
_SLIVER = 1.001e-6
_INSULATED, _AXIS = Wall(), Wall(axis=True)


@dataclass(frozen=True)
class Claim:
    """A boundary's condition, and the walls that it asks for: those on ``marks`` (all, if None) that meet ``where``."""

    wall: Wall
    marks: dict[str, Shape | ShapeEdge] | None
    where: Data | None

    def __post_init__(self) -> None:
        if self.where and isinstance(self.where.formula, Expression) and not is_condition(self.where.formula.tree):
            raise InputError(f'{self.where.key}: must be a condition, such as "x > 0"')

    @property
    def key(self) -> str:
        return f"boundaries.{self.wall.name}"

    def holds(self, z: Points, blur: float) -> bool:
        """Whether ``where`` holds on the piece of wall that has the points ``z``."""
        return self.where is None or bool(np.mean(self.where.near(z, blur)(z) != 0) > 0.5)


def blur_of(partition: Partition) -> float:
    """How far round-off may have put a point from the curve that it belongs to."""
    return float(1e-12 * partition.size + 2e-15 * max(map(abs, partition.bounds)))


def lay_walls(
    partition: Partition, claims: Sequence[Claim], axisymmetric: bool, notes: list[str]
) -> tuple[Partition, tuple[Wall | None, ...]]:
    """The partition with its walls split as needed, and the condition on each of its edges."""
    outer = [index for index, edge in enumerate(partition.edges) if edge.right < 0]
    axis = {index for index in outer if axisymmetric and _on_axis(partition, index)}
    rivals: dict[int, list[Claim]] = {index: [] for index in outer}
    for claim in claims:
        for index in _edges_on(partition, claim, outer, notes):
            if claim.marks is not None or index not in axis:
                rivals[index].append(claim)
    splits = {
        index: places
        for index in outer
        if index not in axis and (places := _splits(partition, index, rivals[index], notes))
    }
    parents: Sequence[int] = range(len(partition.edges))
    if splits:
        partition, origins = partition.split(splits)
        parents = [int(origin) for origin in origins]
    blur = blur_of(partition)
    walls: list[Wall | None] = []
    met: dict[str, set[bool]] = {claim.key: set() for claim in claims}
    for edge, parent in zip(partition.edges, parents):
        holding = [c for c in rivals.get(parent, ()) if c.where is None or c.holds(edge.curve.point(_PROBES), blur)]
        for claim in holding:
            met[claim.key].add(parent in axis)
        if parent in axis:
            walls.append(_AXIS)
        elif holding:
            walls.append(_smooth(holding[-1].wall, edge.curve, blur))
        else:
            walls.append(_INSULATED if parent in rivals else None)
    _check_claims(claims, met, {wall.name for wall in walls if wall}, notes)
    return partition, tuple(walls)


def lay_contacts(
    partition: Partition, walls: Sequence[Wall | None], resistances: Sequence[Data | None]
) -> tuple[Partition, tuple[Wall | None, ...], tuple[Data | None, ...]]:
    """All three, with the interfaces split where their resistance breaks. One that is 0 along an edge becomes None."""
    blur, splits = blur_of(partition), {}
    for index, (edge, data) in enumerate(zip(partition.edges, resistances, strict=True)):
        if data is not None:
            places = distinct([t for t in _breaks(data, edge.curve, blur) if _SLIVER < t < 1 - _SLIVER], 0, 1, 1e-10)
            splits[index] = [0.0, *places] if edge.start < 0 and _breaks_at_seam(data, edge.curve, blur) else places
    if any(splits.values()):
        partition, parents = partition.split({index: places for index, places in splits.items() if places})
        walls, resistances = [walls[i] for i in parents], [resistances[i] for i in parents]
    pairs = zip(resistances, partition.edges, strict=True)
    smooth = (data and data.near(edge.curve.point(_BETWEEN), blur) for data, edge in pairs)
    return partition, tuple(walls), tuple(data if data and data.constant != 0 else None for data in smooth)


def _on_axis(partition: Partition, index: int) -> bool:
    curve = partition.edges[index].curve
    return bool(curve.straight and np.abs(curve.point(np.array([0.0, 1.0])).real).max() <= 1e-10 * partition.size)


def _edges_on(partition: Partition, claim: Claim, outer: list[int], notes: list[str]) -> list[int]:
    if claim.marks is None:
        return outer
    masks = {text: partition.on(mark) for text, mark in claim.marks.items()}
    idle = [text for text, mask in masks.items() if not mask[outer].any()]
    if len(idle) == len(masks):
        inner = any(mask.any() for mask in masks.values())
        cause = "lies inside the body, and only outer walls take a condition" if inner else "is no part of its walls"
        raise InputError(f"{claim.key}.on: selects nothing of the body: {' and '.join(map(quote, idle))} {cause}")
    notes.extend(f"{claim.key}.on: {quote(text)} is no part of the body's walls, and adds nothing" for text in idle)
    return [index for index in outer if any(mask[index] for mask in masks.values())]


def _check_claims(claims: Sequence[Claim], met: dict[str, set[bool]], kept: set[str | None], notes: list[str]) -> None:
    for claim in claims:
        if not met[claim.key]:
            raise InputError(f"{claim.key}.where: selects nothing: it is false along all of the walls in 'on'")
        if met[claim.key] == {True}:
            if any(term != "flux" or data.constant != 0 for term, data in claim.wall.data.items()):
                raise InputError(f"{claim.key}.on: selects only the axis, which has no area and takes no condition")
        elif claim.wall.name not in kept:
            notes.append(f"{claim.key}: has no effect, because later boundaries replace all of it")


def _smooth(wall: Wall, curve: Curve, blur: float) -> Wall:
    """The wall with the branch of its data that this edge takes, checked along it."""
    varying = {term: data for term, data in wall.data.items() if data.switches}
    if not varying:
        return wall
    z = curve.point(_BETWEEN)
    settled = {term: data.near(z, blur) for term, data in varying.items()}
    return replace(wall, **settled)  # type: ignore[arg-type]


def _splits(partition: Partition, index: int, rivals: list[Claim], notes: list[str]) -> list[float]:
    """The curve parameters at which the claim that wins changes, or its data break."""
    whole = max((i for i, claim in enumerate(rivals) if claim.where is None), default=0)
    rivals = rivals[whole:]
    if not any(c.where or any(data.uses & {"x", "y"} for data in c.wall.data.values()) for c in rivals):
        return []
    curve, blur = partition.edges[index].curve, blur_of(partition)

    def winner(start: float, stop: float) -> Claim | None:
        z = curve.point(start + (stop - start) * _PROBES)
        return next((claim for claim in reversed(rivals) if claim.holds(z, blur)), None)

    ends = [0.0, *distinct([t for c in rivals if c.where for t in _turns(c.where, curve, blur)], 0, 1, 1e-10), 1.0]
    owners = [winner(*piece) for piece in pairwise(ends)]
    places = [t for t, (before, after) in zip(ends[1:], pairwise(owners)) if before is not after]
    for claim in rivals:
        for data in claim.wall.data.values() if any(owner is claim for owner in owners) else ():
            places += [t for t in _breaks(data, curve, blur) if owners[np.searchsorted(ends[1:-1], t)] is claim]
    if partition.edges[index].start < 0:
        return _around(distinct(places, 0, 1, 1e-10), curve, owners, blur)
    if any(1e-8 < min(t, 1 - t) <= _SLIVER for t in places):
        note = f"{rivals[-1].key}: a change within a millionth of a wall's length from its end is moved to that end"
        notes.extend([] if note in notes else [note])
    return distinct([t for t in places if _SLIVER < t < 1 - _SLIVER], 0, 1, 1e-10)


def _around(places: list[float], curve: Curve, owners: list[Claim | None], blur: float) -> list[float]:
    """On a closed curve, its seam at t = 0 is a place like any other."""
    if owners[0] is not owners[-1]:
        return [0.0, *places]
    own = owners[0].wall.data.values() if owners[0] else ()
    return [0.0, *places] if any(_breaks_at_seam(data, curve, blur) for data in own) else places


def _breaks_at_seam(data: Data, curve: Curve, blur: float) -> bool:
    return any(abs(t - 0.4) < 1e-6 for t in _breaks(data, _Turned(curve), blur))


@dataclass(frozen=True)
class _Turned:
    """A closed curve with its seam moved to t = 0.4."""

    curve: Curve

    def point(self, t: Array) -> Points:
        return self.curve.point((t - 0.4) % 1)


def _along(expression: Expression, curve: Curve | _Turned, t: Array) -> Array:
    z = curve.point(t)
    return expression(x=z.real, y=z.imag)


def _zeros(
    expressions: list[Expression], curve: Curve | _Turned, blur: float, key: str
) -> tuple[list[float], list[float]]:
    """Where any of the expressions crosses zero, and touches it. One that is zero all along does neither."""
    crossings: list[float] = []
    touches: list[float] = []
    z = curve.point(_PROBES)
    for expression in reversed(expressions):  # inner ones first: their zeros are the dips of the outer ones
        if expression.uses <= {"x", "y"} and branch(Expression(("sign", expression.tree)), z, blur).constant != 0:
            crossed, touched = zeros(partial(_along, expression, curve), np.union1d(_SAMPLES, crossings))
            crossings, touches = crossings + crossed, touches + touched
    return _limited(crossings, key), touches


def _limited(places: list[float], key: str) -> list[float]:
    if len(places) > MAX_SPLITS:
        raise InputError(f"{key}: switches {len(places)} times or more along one wall; the limit is {MAX_SPLITS}")
    return places


def _turns(where: Data, curve: Curve, blur: float) -> list[float]:
    """Places that include all those at which ``where`` changes its answer."""
    if isinstance(where.formula, Expression):
        return _zeros(where.switches, curve, blur, where.key)[0]
    places = changes(lambda t: where(curve.point(t)) != 0, np.linspace(0, 1, 4097))
    if len(places) > 100:
        raise InputError(
            f"{where.key}: changes its answer {len(places)} times along one wall; if it tests for equality, "
            "allow for round-off (numpy.isclose), or write it as text"
        )
    return places


def _breaks(data: Data, curve: Curve | _Turned, blur: float) -> list[float]:
    """Where wall data jump or kink along a curve."""
    if not data.uses & {"x", "y"}:
        return []
    if not isinstance(data.formula, Expression):
        times = (0.0, 0.37 * data.end, data.end) if "t" in data.uses else (0.0,)
        found = [breaks(partial(_probe, data, curve, time), 0.0, 1.0) for time in times]
        fixed = [t for t in sorted({t for places in found for t in places}) if _stays(t, found)]
        return _limited(distinct(fixed, 0, 1, 1e-7), data.key)
    every = creases(data.formula)
    crossings, touches = _zeros(data.formula.switches(), curve, blur, data.key)
    tips = _zeros(every[len(data.formula.switches()) :], curve, blur, data.key)
    ends = [0.0, *distinct(crossings + touches, 0, 1, 1e-10), 1.0]
    kept = [t for t in tips[0] + tips[1] if 0 < t < 1]
    for before, t, after in zip(ends, ends[1:], ends[2:]):
        step = min(t - before, after - t, 1e-3) / 2
        left, right = (branch(data.formula, curve.point(np.array([t + s])), blur) for s in (-step, step))
        if left != right:
            kept.append(t)
    return kept


def _probe(data: Data, curve: Curve | _Turned, time: float, t: Array) -> Array:
    return data.raw(curve.point(t), time, 300.0)


def _stays(place: float, found: list[list[float]]) -> bool:
    """Whether a break is at the same place at each time that has any: a moving one cannot be a vertex."""
    return all(any(abs(t - place) < 1e-7 for t in places) for places in found if places)
