"""What one grid says about a problem's quantities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.eigen import solve_modes
from fdkit.analysis.field import GridField
from fdkit.analysis.layers import NO_LAYERS, Layers, missed_heat, thin_layers
from fdkit.analysis.quantities import evaluate, extent, throughput
from fdkit.analysis.scanning import plan_spans
from fdkit.analysis.solution import Solution, plain_state
from fdkit.analysis.steady import Steady, solve_steady
from fdkit.analysis.transient import StalledError, Stepper, UnstableError, halved
from fdkit.assembly.equations import Equations, State
from fdkit.assembly.sampled import Sampled
from fdkit.assembly.scheme import Layout, Scheme
from fdkit.errors import InputError, SolverError
from fdkit.problem import Quantity
from fdkit.results import Balance, allowed_error

_MOST_TAMINGS = 12
ROUNDING = 2e-13  # of a quantity's natural size: what the stencils' own round-off leaves


@dataclass(frozen=True, eq=False)
class Measurement:
    """Each quantity's value and natural ``scale``, and the ``doubt`` that refining the grid does not reveal: that of
    round-off, iterations and time steps.

    ``watched`` are the solutions that the grid must resolve, each with its size. With a ``failure``, the values are
    only those of the best iterate.
    """

    values: Array
    scales: Array
    doubts: Array
    watched: Sequence[tuple[Solution, float]]
    solver: str
    fields: Mapping[str, GridField]
    balance: Callable[[], Balance] | None = None
    notes: tuple[str, ...] = ()
    failure: str | InputError | None = None
    corrections: tuple[float, ...] = ()
    influence: Array | float = 1.0
    layers: Layers = NO_LAYERS


@dataclass(frozen=True, eq=False)
class _Run:
    """The solution at each time that is asked for (None when steady), the last one first."""

    solutions: Mapping[float | None, Solution]
    low: float
    high: float
    left: float
    solver: str
    values: Array
    doubts: Array
    influence: Array | float
    notes: tuple[str, ...] = ()
    failure: str | InputError | None = None


class Measurer:
    """Solves one body on grid after grid, and carries over what the next grid can use.

    ``steps`` fixes the number of time steps in each span, in place of error control.
    """

    def __init__(
        self, layout: Layout, quantities: Sequence[Quantity], solver: str, tol: float, steps: int | None = None
    ) -> None:
        self._layout, self._solver, self._tol, self._steps = layout, solver, tol, steps
        self._all = quantities
        self._plain = [quantity for quantity in quantities if quantity.kind != "eigenvalue"]
        self.modes = max((quantity.index for quantity in quantities if quantity.kind == "eigenvalue"), default=0)
        self._times = sorted({quantity.time for quantity in self._plain if quantity.time is not None})
        transient = layout.domain.body.end is not None and (self._plain or not self.modes)
        self._spans = plan_spans(layout.domain, self._times) if transient else []
        self._step_tol = min(30 * tol, 3e-3)
        self._range: float | None = None
        self._previous: Steady | None = None

    def __call__(self, scheme: Scheme) -> Measurement:
        equations = Equations(scheme)
        if not self.modes:
            return self._temperatures(equations)
        modes = self._eigenvalues(equations)
        if not self._plain:
            return modes
        plain = self._temperatures(equations)
        order = np.argsort(np.argsort([quantity.kind == "eigenvalue" for quantity in self._all], kind="stable"))
        return replace(
            plain,
            values=np.r_[plain.values, modes.values][order],
            scales=np.r_[plain.scales, modes.scales][order],
            doubts=np.r_[plain.doubts, modes.doubts][order],
            watched=[*plain.watched, *modes.watched],
            fields={**plain.fields, **modes.fields},
            layers=replace(modes.layers, errors=modes.layers.errors + (0 if plain.failure else plain.layers.errors)),
        )

    def _eigenvalues(self, equations: Equations) -> Measurement:
        modes = solve_modes(equations, self.modes, self._solver, self._tol)
        asked = [quantity.index - 1 for quantity in self._all if quantity.kind == "eigenvalue"]
        values = modes.spectrum.values[asked]
        scales = np.maximum(np.abs(values), modes.scale)
        watched = [(modes.solutions[index], 1.0) for index in sorted(set(asked))]
        return Measurement(
            values,
            scales,
            modes.spectrum.doubts[asked] + 10 * ROUNDING * scales,
            watched,
            modes.solver,
            {f"mode {i}": GridField(mode, f"mode {i}", "") for i, mode in enumerate(modes.solutions, 1)},
            influence=modes.influence,
            layers=_layers(watched, float(scales.max()), modes.influence, math.inf),
        )

    def _temperatures(self, equations: Equations) -> Measurement:
        run = self._transient(equations) if self._spans else self._steady(equations)
        scales, floors = self._sizes(run)
        solutions = list(run.solutions.values())
        names = ["temperature", *(f"temperature at t = {t:.12g} s" for t in list(run.solutions)[1:])]
        watched = [(solution, _spread(run)) for solution in solutions]
        heat = min((s for s, q in zip(scales, self._plain, strict=True) if q.kind == "heat_flow"), default=math.inf)
        rate = max((2 / (span.stop - span.start) for span in self._spans), default=0.0)
        return Measurement(
            run.values,
            scales,
            run.doubts + floors,
            watched,
            run.solver,
            {name: GridField(solution, name) for name, solution in zip(names, solutions, strict=True)},
            solutions[0].balance,
            run.notes,
            run.failure,
            () if self._previous is None else self._previous.corrections,
            run.influence,
            NO_LAYERS if run.failure else _layers(watched, rate, run.influence, heat),
        )

    def _steady(self, equations: Equations) -> _Run:
        steady, cloud = None, equations.scheme.cloud
        if self._previous is not None and self._previous.failure is None and not equations.linear:
            try:
                start = self._previous.solution.at(cloud.z, cloud.face)
                steady = solve_steady(equations, self._solver, self._tol, start)
            except InputError:  # the coarser solution overshoots what the data allow
                steady = None
        if steady is None or steady.failure is not None:
            steady = solve_steady(equations, self._solver, self._tol)
        self._previous, solutions = steady, {None: steady.solution}
        temperature = steady.solution.state.temperature
        left = steady.corrections[-1] if steady.corrections else math.inf
        values = self._values(solutions, steady.failure is not None)
        low, high = float(temperature.min()), float(temperature.max())
        return _Run(
            solutions,
            low,
            high,
            left,
            steady.solver,
            values,
            np.zeros(values.size),
            steady.influence,
            steady.notes,
            steady.failure,
        )

    def _transient(self, equations: Equations) -> _Run:
        for _ in range(_MOST_TAMINGS):
            try:
                return self._march(equations)
            except UnstableError as unstable:
                equations = Equations(equations.scheme.tamed_at(unstable.point))
        raise SolverError("the time stepping is unstable on this grid; try a lower order")

    def _march(self, equations: Equations) -> _Run:
        scheme, domain = equations.scheme, equations.scheme.domain
        pieces = zip(scheme.cloud.members, domain.body.initials, strict=True)
        initial = Sampled(domain.to_user(scheme.cloud.inset), pieces)(0.0, np.zeros(len(scheme.cloud)))
        potential = self._layout.kirchhoff.values(initial, scheme.cloud.members)
        start = plain_state(initial, np.zeros(initial.size), potential)
        stepper = Stepper(equations, self._solver, start)
        stops = [span.stop for span in self._spans]

        def solutions(states: list[State]) -> dict[float | None, Solution]:
            found = {t: Solution(scheme, states[stops.index(t)]) for t in [stops[-1], *self._times] if t > 0}
            return {**found, **({0.0: Solution(scheme, start, bare=True)} if 0 in self._times else {})}

        try:
            if self._steps is None:
                expected = stepper.scout(self._spans) if self._range is None else self._range
                states, times = stepper.choose(self._spans, self._step_tol, expected / 3)
                self._range = stepper.high - stepper.low
                rough, times = self._values(solutions(states)), [halved(marks) for marks in times]
            else:
                rough = np.full(len(self._plain), np.inf)
                times = [np.linspace(span.start, span.stop, self._steps + 1) for span in self._spans]
            found = solutions(stepper.follow(self._spans, times))
        except StalledError as stall:
            best, unknown = {stall.state.t: Solution(scheme, stall.state, bare=True)}, np.full(len(self._plain), np.nan)
            return _Run(
                best, stepper.low, stepper.high, 0, stepper.inverter.name, unknown, unknown, 1.0, (), stall.cause
            )
        values = self._values(found)
        # Halving the steps divides the error by 16, or by 4 where the walls' data cost the method its order.
        doubts = np.abs(values - rough) / 2
        run = _Run(
            found, stepper.low, stepper.high, stepper.left, stepper.inverter.name, values, doubts, stepper.influence()
        )
        allowed = [allowed_error(*pair, self._tol) for pair in zip(values, self._sizes(run)[0], strict=True)]
        excess = float(np.max(doubts / np.maximum(allowed, 1e-300), initial=0))
        if excess > 0.2:
            self._step_tol = max(self._step_tol / min(15 * excess, 100), 1e-11)
        return run

    def _values(self, solutions: Mapping[float | None, Solution], failed: bool = False) -> Array:
        values = np.full(len(self._plain), np.nan)
        for t, solution in solutions.items():
            own = [i for i, quantity in enumerate(self._plain) if quantity.time == t]
            try:
                values[own] = evaluate(solution, [self._plain[i] for i in own])
            except InputError:
                if not failed:
                    raise
        return values

    def _sizes(self, run: _Run) -> tuple[Array, Array]:
        """Each quantity's natural size, and what round-off and the iteration may have left in it."""
        scheme = next(iter(run.solutions.values())).scheme
        domain, spread = scheme.domain, _spread(run)
        noise = ROUNDING * spread + 2e-15 * max(abs(run.low), abs(run.high)) + 2 * run.left
        scales, floors = np.full(len(self._plain), spread), np.full(len(self._plain), noise)
        heat = None
        for i, quantity in enumerate(self._plain):
            if quantity.kind == "integral":
                scales[i], floors[i] = np.multiply(extent(scheme, quantity), (spread, noise))
            elif quantity.kind == "heat_flow":
                girth = float(domain.girth(np.array([1.0 + 0j]))[0])
                if heat is None:
                    heat = max(
                        throughput(solution) for solution in run.solutions.values() if not solution.bare or run.failure
                    )
                    heat = max(heat, 1e-3 * domain.conductivity.min() * girth * spread)
                scales[i], floors[i] = heat, 10 * noise * heat / spread
        return scales, floors


def _spread(run: _Run) -> float:
    """The range of temperature; for a body at one temperature, a little of that."""
    return max(run.high - run.low, 1e-4 * abs(run.high), 1e-200)


def _layers(watched: list[tuple[Solution, float]], rate: float, influence: Array | float, heat: float) -> Layers:
    """The heat that thin layers miss, against the size of the solutions and against that of the ``heat`` flows."""
    scheme = watched[0][0].scheme
    response = np.broadcast_to(influence, len(scheme.cloud)) / scheme.domain.conductivity[scheme.cloud.face]

    def defect(points: Indices, z: Points, face: int) -> Array:
        found = np.zeros(points.size)
        for solution, size in watched:
            effect = np.maximum(response[points] / size, scheme.domain.girth(z[:, 1]) / heat)
            found = found if solution.bare else np.maximum(found, effect * missed_heat(solution, z, face, rate))
        return found

    return thin_layers(scheme, defect)
