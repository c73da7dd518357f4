"""What the blocks at one degree say about a problem's quantities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array, Indices
from fdkit.analysis.reading import Reading, natural_sizes, spread_of, time_label
from fdkit.analysis.scanning import plan_spans
from fdkit.blocks.chords import Chords
from fdkit.blocks.condensed import Condensed
from fdkit.blocks.field import BlockField, at, locate
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.heat import Heat
from fdkit.blocks.marching import Marcher, glimpses
from fdkit.blocks.modes import lowest_modes
from fdkit.blocks.nodes import Nodes
from fdkit.blocks.solution import NOWHERE, Solution, extent
from fdkit.blocks.steady import floating_pieces, solve_steady
from fdkit.blocks.tails import Watched
from fdkit.blocks.transient import Transient, needs_steps, solve_transient
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.errors import InputError, SolverError
from fdkit.grids.domain import Domain
from fdkit.problem import Quantity
from fdkit.problem.pieces import free_level_note

POINTWISE = ("at", "min", "max")
_ROUNDING = 2e-13  # of a quantity's natural size
_ASTRAY = 1e-8  # of the body's size
_OF_STEPS = 0.4  # their share of the tolerance
_IN_PASSING = 0.1  # the weight of a solution between the output times
_HIGHEST = 22
_MOST_ENTRIES = 1.5e8  # of the blocks' matrices


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockReading(Reading):
    """For each quantity, the ``spots`` are the blocks whose local errors enter it in full; elsewhere only their squares
    do. Those whose ``kinds`` are `POINTWISE` have no more accuracy than the field there."""

    watched: Sequence[Watched]
    spots: Sequence[Indices]
    kinds: Sequence[str]


Read = Callable[[Nodes], BlockReading]
Excess = Callable[[Array, Array, Array], float]  # of the quantities' values, errors and scales: see `Goal.excess`


def rounding(domain: Domain) -> float:
    """What round-off leaves, relative to a quantity's natural size: more where a face is so thin that the last digit of
    its coordinates shows in its thickness."""
    edges = domain.partition.edges
    slenderness = max(sum(edges[i].curve.length for i in face.edges) / face.area for face in domain.partition.faces)
    return _ROUNDING + 2e-16 * slenderness


def read_within_limits(read: Read, grid: BlockGrid, degree: int, max_unknowns: int) -> tuple[Nodes, BlockReading]:
    """Whatever goes wrong raises `UnsuitedError`: the lattice then finds the cause, if it lies in the problem."""
    if degree > _HIGHEST or len(grid) * degree**2 > max_unknowns or len(grid) * degree**4 > _MOST_ENTRIES:
        raise UnsuitedError("the grid is too large")
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            nodes = Nodes(grid, degree)
            reading = read(nodes)
    except (InputError, SolverError, FloatingPointError, np.linalg.LinAlgError) as error:
        raise UnsuitedError(str(error)) from error
    if len(nodes) > max_unknowns or not all(one.size < 1e150 for one in reading.watched):
        raise UnsuitedError("the grid or the temperatures are too large")
    return nodes, reading


def _watch(solution: Solution, size: float) -> Watched:
    return Watched(solution.local, size, solution.heat.conduction(solution.local, solution.t))


class Reader:
    """Solves one body at degree after degree."""

    def __init__(self, quantities: Sequence[Quantity], solver: str, tol: float, excess: Excess) -> None:
        self._all, self._solver, self._tol, self._excess = quantities, solver, tol, excess
        self._marcher: Marcher | None = None
        self._of_halves: Array | float = 0.0  # the error of the halved steps, where quartered ones have shown it
        self._plain = [quantity for quantity in quantities if quantity.kind != "eigenvalue"]
        self._modes = [quantity.index - 1 for quantity in quantities if quantity.kind == "eigenvalue"]
        self._points = [i for i, quantity in enumerate(self._plain) if quantity.kind == "at"]
        self._places: dict[Chords, tuple[Indices, Array, Array]] = {}

    def __call__(self, nodes: Nodes) -> BlockReading:
        heat = Heat(nodes)
        modes = self._eigenvalues(heat) if self._modes else None
        if modes is not None and not self._plain:
            return modes
        if nodes.domain.body.end is None or not needs_steps(heat):
            return self._joined(self._temperatures(heat), modes)
        return self._marched(nodes, modes)

    def _marched(self, nodes: Nodes, modes: BlockReading | None) -> BlockReading:
        """Steps are tightened until their error takes only a part of what the outputs are allowed."""
        domain = nodes.domain
        if self._marcher is None:
            self._marcher = Marcher(domain, plan_spans(domain, self._plain, glimpses(domain)), self._solver, self._tol)
        for runs in self._marcher.runs(nodes):
            rough, fine, *finer = (self._joined(self._of_run(run, domain), modes) for run in runs)
            self._of_halves = 1.5 * np.abs(finer[0].values - fine.values) if finer else self._of_halves
            # Halving the steps divides the error by 16, or by 4 where the walls' data cost the method its order.
            of_steps = np.maximum(np.abs(fine.values - rough.values) / 2, self._of_halves)
            fine = replace(fine, doubts=fine.doubts + of_steps)
            excess = self._excess(fine.values, fine.doubts, fine.scales) / _OF_STEPS
            if not (1 < excess < math.inf and self._marcher.tighten(3 * excess)):
                break
            self._of_halves = 0.0
        size, passing = fine.watched[0].size / _IN_PASSING, (runs[1].solutions[t] for t in glimpses(domain))
        return replace(fine, watched=[*fine.watched, *(_watch(solution, size) for solution in passing)])

    def _joined(self, plain: BlockReading, modes: BlockReading | None) -> BlockReading:
        if modes is None:
            return plain
        order = np.argsort(np.argsort([quantity.kind == "eigenvalue" for quantity in self._all], kind="stable"))
        return replace(
            plain,
            **{key: np.r_[getattr(plain, key), getattr(modes, key)][order] for key in ("values", "scales", "doubts")},
            fields={**plain.fields, **modes.fields},
            watched=[*plain.watched, *modes.watched],
            spots=[[*plain.spots, *modes.spots][i] for i in order],
            kinds=[quantity.kind for quantity in self._all],
        )

    def _temperatures(self, heat: Heat) -> BlockReading:
        body = heat.nodes.domain.body
        if body.end is not None:
            reachable = max(self._tol, 10.0 ** (2 - heat.nodes.degree))  # a low degree gains nothing from more
            run = solve_transient(heat, self._times(heat.nodes.domain), self._solver, max(1e-3 * reachable, 1e-13))
            return self._of_run(run, heat.nodes.domain)
        steady = solve_steady(heat, self._solver, self._tol)
        if steady.imbalance > 10 * self._tol and heat.nodes.degree > 6:
            raise UnsuitedError("the heat does not balance")
        temperature = steady.solution.temperature
        extremes = float(temperature.min()), float(temperature.max())
        left = steady.left + steady.imbalance * spread_of(*extremes) / 20
        reading = self._read({None: steady.solution}, extremes, left, steady.solver)
        return replace(reading, notes=(free_level_note(body, steady.floating[0]),)) if steady.floating else reading

    def _times(self, domain: Domain) -> list[float]:
        return sorted({t for t in (domain.body.end, *(quantity.time for quantity in self._plain)) if t})

    def _of_run(self, run: Transient, domain: Domain) -> BlockReading:
        *earlier, end = self._times(domain)
        return self._read({t: run.solutions[t] for t in [end, *earlier]}, run.extremes, run.left, run.solver)

    def _read(
        self,
        solutions: Mapping[float, Solution] | Mapping[None, Solution],
        extremes: tuple[float, float],
        left: float,
        solver: str,
    ) -> BlockReading:
        by_time: dict[float | None, Solution] = dict(solutions.items())
        last = next(iter(by_time.values()))
        nodes, quantities = last.heat.nodes, self._plain
        values, spots = np.empty(len(quantities)), [NOWHERE] * len(quantities)
        for i, quantity in enumerate(quantities):
            if quantity.kind != "at":
                values[i], spots[i] = by_time[quantity.time].measure(quantity)
        if self._points:
            block, xi, eta = nodes.grid.find(*self._located(nodes))
            local = np.array(
                [by_time[quantities[i].time].local[own] for i, own in zip(self._points, block, strict=True)]
            )
            values[self._points] = at(nodes, local, np.arange(block.size), xi, eta)
            for i, own in zip(self._points, block[:, None], strict=True):
                spots[i] = own
        scales, doubts = natural_sizes(
            nodes.domain,
            quantities,
            extremes,
            rounding(nodes.domain),
            left,
            lambda quantity: extent(nodes, quantity),
            lambda: max(float(np.abs(one.inflows).sum()) for one in by_time.values()),
        )
        names = ["temperature", *map(time_label, list(by_time)[1:])]
        return BlockReading(
            values=values,
            scales=scales,
            doubts=doubts,
            solver=solver,
            fields={name: BlockField(nodes, one.temperature, name) for name, one in zip(names, by_time.values())},
            balance=last.balance,
            watched=[_watch(solution, spread_of(*extremes)) for solution in by_time.values()],
            spots=spots,
            kinds=[quantity.kind for quantity in quantities],
        )

    def _located(self, nodes: Nodes) -> tuple[Indices, Array, Array]:
        chords = nodes.grid.chords
        if chords not in self._places:
            points = [self._plain[i] for i in self._points]
            z = nodes.domain.from_user(np.array([quantity.point for quantity in points], dtype=complex))
            chart, u, v = locate(nodes, z, np.array([quantity.faces[0] for quantity in points]))
            charts = chords.covering.charts
            if np.abs(charts(chart, u[:, None], v[:, None])[0][:, 0, 0] + charts.corners[chart, 0] - z).max() > _ASTRAY:
                raise UnsuitedError("a point was not found in the blocks")
            self._places = {chords: (chart, u, v)}
        return self._places[chords]

    def _eigenvalues(self, heat: Heat) -> BlockReading:
        nodes, domain = heat.nodes, heat.nodes.domain
        operator = heat.operator(np.full(len(nodes), domain.typical), sources=False)
        capacity = heat.capacity(0.0, np.full(nodes.volume.size, domain.typical)).reshape(nodes.volume.shape)
        mass = nodes.total(capacity * nodes.volume)
        scale = float((domain.conductivity[nodes.grid.face] / capacity.max(axis=(1, 2))).min()) / domain.length**2
        shift = -scale * bool(floating_pieces(heat, operator))
        condensed = Condensed(replace(operator, sink=operator.sink - shift * mass), self._solver)
        start = np.random.default_rng(0).standard_normal((mass.size, max(self._modes) + 1))
        start[:, 0] = 1 + 0.1 * start[:, 0]
        first = shift, condensed.inverse(heat.held)
        spectrum = lowest_modes(operator, heat.held, mass, start, self._tol, self._solver, first)
        values = spectrum.values[self._modes]
        scales = np.maximum(np.abs(values), scale)
        return BlockReading(
            values=values,
            scales=scales,
            doubts=spectrum.doubts[self._modes] + rounding(domain) * scales,
            solver=condensed.name,
            fields={f"mode {i}": BlockField(nodes, u, f"mode {i}", "") for i, u in enumerate(spectrum.vectors.T, 1)},
            watched=[Watched(mode[nodes.index], 1.0, operator.conduction, True) for mode in spectrum.vectors.T],
            spots=[NOWHERE] * values.size,
            kinds=["eigenvalue"] * values.size,
        )
