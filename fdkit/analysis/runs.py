"""A steady or transient solve on grid after grid, with what each grid can pass on to the next."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array
from fdkit.analysis.quantities import evaluate, extent, throughput
from fdkit.analysis.reading import ROUNDING, natural_sizes, spread_of
from fdkit.analysis.scanning import plan_spans
from fdkit.analysis.solution import Solution, plain_state
from fdkit.analysis.stages import LatticeStages, UnstableError
from fdkit.analysis.steady import Steady, solve_steady
from fdkit.analysis.transient import StalledError, Stepper, halved
from fdkit.assembly.equations import Equations, State
from fdkit.assembly.sampled import Sampled
from fdkit.errors import InputError, SolverError
from fdkit.grids.domain import Domain
from fdkit.problem import Quantity
from fdkit.results import allowed_error

_MOST_TAMINGS = 12


@dataclass(frozen=True, eq=False)
class Run:
    """The solution at each time that is asked for (None when steady), the end first, and the quantities' values.

    ``low`` and ``high`` are the extremes of temperature, ``left`` what iterations may have left in one, and ``doubts``
    the time steps' errors. ``rate`` (1/s) is how fast the solution can change.
    """

    solutions: Mapping[float | None, Solution]
    values: Array
    low: float
    high: float
    solver: str
    left: float = 0.0
    doubts: Array | float = 0.0
    influence: Array | float = 1.0
    rate: float = 0.0
    notes: tuple[str, ...] = ()
    failure: str | InputError | None = None
    corrections: tuple[float, ...] = ()

    @property
    def spread(self) -> float:
        return spread_of(self.low, self.high)

    def sizes(self, quantities: Sequence[Quantity]) -> tuple[Array, Array]:
        """Each quantity's natural size, and what round-off and the iterations may have left in it."""
        scheme = next(iter(self.solutions.values())).scheme
        return natural_sizes(
            scheme.domain,
            quantities,
            (self.low, self.high),
            ROUNDING,
            self.left,
            lambda quantity: extent(scheme, quantity),
            lambda: max((throughput(one) for one in self.solutions.values() if not one.bare), default=0.0),
        )


def _values(solutions: Mapping[float | None, Solution], quantities: Sequence[Quantity]) -> Array:
    values = np.empty(len(quantities))
    for t, solution in solutions.items():
        own = [i for i, quantity in enumerate(quantities) if quantity.time == t]
        values[own] = evaluate(solution, [quantities[i] for i in own])
    return values


class SteadyRunner:
    """A nonlinear solve starts from the last grid's solution."""

    def __init__(self, quantities: Sequence[Quantity], solver: str, tol: float) -> None:
        self._quantities, self._solver, self._tol = quantities, solver, tol
        self._last: Solution | None = None

    def __call__(self, equations: Equations) -> Run:
        steady = self._from_last(equations) or solve_steady(equations, self._solver, self._tol)
        self._last = steady.solution if steady.failure is None and not equations.linear else None
        solutions: dict[float | None, Solution] = {None: steady.solution}
        try:
            values = _values(solutions, self._quantities)
        except InputError:
            if steady.failure is None:
                raise
            values = np.full(len(self._quantities), np.nan)
        temperature = steady.solution.state.temperature
        return Run(
            solutions,
            values,
            float(temperature.min()),
            float(temperature.max()),
            steady.solver,
            left=steady.corrections[-1] if steady.corrections else math.inf,
            influence=steady.influence,
            notes=steady.notes,
            failure=steady.failure,
            corrections=steady.corrections,
        )

    def _from_last(self, equations: Equations) -> Steady | None:
        if self._last is None:
            return None
        cloud = equations.scheme.cloud
        try:
            steady = solve_steady(equations, self._solver, self._tol, self._last.at(cloud.z, cloud.face))
        except InputError:  # the coarser solution overshoots what the data allow
            return None
        return steady if steady.failure is None else None


class TransientRunner:
    """Time steps are chosen, and their error measured, on each grid until both have settled; finer grids keep them.

    ``steps`` fixes their number in each span instead.
    """

    def __init__(
        self, domain: Domain, quantities: Sequence[Quantity], solver: str, tol: float, steps: int | None
    ) -> None:
        self._quantities, self._solver, self._tol = quantities, solver, tol
        self._times = sorted({quantity.time for quantity in quantities if quantity.time is not None})
        self._spans = plan_spans(domain, quantities)
        self._step_tol = min(10 * tol, 3e-3)
        self._last: Run | None = None
        self._kept: tuple[list[Array], Array | float] | None = None
        if steps is not None:
            self._kept = [np.linspace(span.start, span.stop, steps + 1) for span in self._spans], math.inf

    def __call__(self, equations: Equations) -> Run:
        for _ in range(_MOST_TAMINGS):
            try:
                return self._run(equations)
            except UnstableError as unstable:
                equations = Equations(equations.scheme.tamed_at(unstable.point))
        raise SolverError("the time stepping is unstable on this grid; try a lower order")

    def _run(self, equations: Equations) -> Run:
        scheme, domain = equations.scheme, equations.scheme.domain
        pieces = zip(scheme.cloud.members, domain.body.initials, strict=True)
        initial = Sampled(domain.to_user(scheme.cloud.inset), pieces)(0.0, np.zeros(len(scheme.cloud)))
        start = plain_state(initial, 0 * initial, scheme.layout.kirchhoff.values(initial, scheme.cloud.members))
        stages = LatticeStages(equations, self._solver)
        stepper, stops = Stepper(stages, start, self._step_tol), [span.stop for span in self._spans]

        def run_of(states: list[State]) -> Run:
            solutions: dict[float | None, Solution] = {
                t: Solution(scheme, states[stops.index(t)] if t else start, bare=not t)
                for t in [stops[-1], *self._times]
            }
            rate = 2 / min(span.stop - span.start for span in self._spans)
            values = _values(solutions, self._quantities)
            return Run(solutions, values, stepper.low, stepper.high, stages.inverter.name, stepper.left, rate=rate)

        try:
            if self._kept is not None:
                run = replace(run_of(stepper.follow(self._spans, self._kept[0])), doubts=self._kept[1])
            else:
                expected = stepper.scout(self._spans) if self._last is None else self._last.spread
                states, times = stepper.choose(self._spans, expected / 3)
                rough, times = run_of(states).values, [halved(marks) for marks in times]
                run = run_of(stepper.follow(self._spans, times))
                # Halving the steps divides the error by 16, or by 4 where the walls' data cost the method its order.
                run = replace(run, doubts=np.abs(run.values - rough) / 2)
                self._learn(run, times)
        except StalledError as stall:
            self._kept = None
            best: dict[float | None, Solution] = {stepper.reached.t: Solution(scheme, stepper.reached, bare=True)}
            unknown = np.full(len(self._quantities), np.nan)
            return Run(best, unknown, stepper.low, stepper.high, stages.inverter.name, failure=stall.cause)
        return replace(run, influence=stages.influence(start))

    def _learn(self, run: Run, times: list[Array]) -> None:
        """Tighten the steps if their error is not well within the tolerance; keep them once the values hardly move."""
        scales = run.sizes(self._quantities)[0]
        allowed = np.array([allowed_error(*pair, self._tol) for pair in zip(run.values, scales, strict=True)])
        excess = float(np.max(run.doubts / np.maximum(allowed, 1e-300), initial=0))
        if excess > 0.2:
            self._step_tol = max(self._step_tol / min(12 * excess, 100), 1e-11)
        elif self._last is not None and (np.abs(run.values - self._last.values) * self._tol <= 0.01 * allowed).all():
            self._kept = times, 1.5 * run.doubts
        self._last = run
