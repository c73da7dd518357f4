"""Time stepping on one grid, by L-stable diagonally implicit Runge–Kutta methods of order 4.

Steps are the length of their span over a power of two, and both methods have γ = 1/4, so few matrices are ever
factorised. A first pass chooses the steps. A second takes each in two halves; it is the result, and its distance from
the first bounds the error in time.
"""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdkit._types import Array
from fdkit.analysis.influence import influence
from fdkit.analysis.linear import Inverter
from fdkit.analysis.newton import Inverse, newton
from fdkit.analysis.steady import below_absolute_zero, feeding_key, runaway
from fdkit.analysis.tableaux import GAMMA, RUNNING, STARTING
from fdkit.assembly.equations import Equations, Instant, State
from fdkit.errors import InputError, SolverError

_KEPT_FACTORS = 1_500_000  # unknowns, summed over the factorisations that are kept
_DEEPEST = 36  # halvings of a span
_MOST_STEPS = 20_000


@dataclass(frozen=True)
class Span:
    """A stretch of time with smooth data. It is ``fresh`` if they jump at its start.

    Its last step is halved ``taper`` times over. Where a wall's data change, each step leaves an error of low order in
    a thin layer there; it soon fades, but that of a long last step would spoil a heat flow.
    """

    start: float
    stop: float
    fresh: bool
    taper: int = 0


class StalledError(Exception):
    """The run cannot go on from ``state``."""

    def __init__(self, cause: str | InputError, state: State) -> None:
        super().__init__(str(cause))
        self.cause, self.state = cause, state


class UnstableError(Exception):
    """The grid has a spurious mode that grows, and is largest at ``point``."""

    def __init__(self, point: int) -> None:
        super().__init__(point)
        self.point = point


@dataclass(frozen=True, eq=False)
class _Point:
    """A state with the rate of its enthalpy, which is unknown after a jump in the data."""

    state: State
    rate: Array | None


class Stepper:
    """Integrates from ``start``. ``low`` and ``high`` are the extremes of temperature so far."""

    def __init__(self, equations: Equations, solver: str, start: State, tol: float) -> None:
        self._equations, self._start, self._tol = equations, start, tol
        self.inverter = Inverter(equations, solver)
        self._inverses: OrderedDict[float, Inverse] = OrderedDict()
        self._obstacle: InputError | None = None
        self._accuracy, self._expected = max(1e-4 * tol, 1e-13), 0.0
        self._noise = np.random.default_rng(0).uniform(-1, 1, start.temperature.size)
        self._probe, self._growth = self._noise, 1.0
        self.low, self.high = float(start.temperature.min()), float(start.temperature.max())

    @property
    def left(self) -> float:
        """What the iterations on the stages may leave in a temperature."""
        exact = self._equations.linear and self._equations.fixed
        return 0.0 if exact else 3 * self._accuracy * (self.high - self.low)

    def influence(self) -> Array:
        """That of the longest step taken."""
        longest = self._inverses[min(self._inverses)]
        return influence(self._equations.scheme, self._equations.heater(self._start), longest)

    def scout(self, spans: Sequence[Span]) -> float:
        """The range of temperature that a few uncontrolled steps find, or 0 if they fail."""
        extremes = self.low, self.high
        try:
            states = self.follow(spans, [np.linspace(span.start, span.stop, 3) for span in spans])
        except StalledError:
            return 0.0
        finally:
            self.low, self.high = extremes
        return 0.0 if feeding_key(self._equations, states[-1]) else max(self._range(s.temperature) for s in states)

    def choose(self, spans: Sequence[Span], expected: float) -> tuple[list[State], list[Array]]:
        """The state at the end of each span, and the times stepped to.

        Each step's error is held to the tolerance, relative to the range of temperature so far or ``expected``. It is
        taken as it will be at the span's end, when diffusion has damped it.
        """
        point, states, times, self._expected = _Point(self._start, None), [], [], expected
        wanted, taken = math.inf, 0
        for span in spans:
            length, done, reached = span.stop - span.start, 0.0, [span.start]
            point = _Point(point.state, None) if span.fresh else point
            depth = 2 if span.fresh else math.floor(math.log2(length / min(2 * wanted, length)))
            tapered = 0
            while done < 1:
                if done + 0.5**depth == 1 and tapered < span.taper:
                    depth, tapered = depth + 1, tapered + 1
                share = 0.5**depth
                end = span.stop if done + share == 1 else span.start + (done + share) * length
                trial, miss = self._step(point, reached[-1], end)
                excess = math.inf if trial is None else self._felt(miss, trial.state, length, done, share) / self._tol
                taken += 1
                if trial is None or not excess <= 1:
                    depth += 1 if excess < 16 or trial is None else 2
                    doomed = depth > _DEEPEST / 2 and (self._obstacle or self._outruns(point.state, 1e5 / length))
                    if doomed or depth > _DEEPEST or taken > _MOST_STEPS or share * length < 1e-13 * span.stop:
                        raise StalledError(self._why_stalled(point.state, taken), point.state)
                    continue
                point, done = trial, done + share
                self._note(point.state)
                reached.append(end)
                if excess < 0.04 and depth > 0 and done % (2 * share) == 0:
                    depth -= 1
            wanted = max(length * 0.5 ** (depth - tapered), 0 if depth > tapered else wanted)
            states.append(point.state)
            times.append(np.array(reached))
        return states, times

    def follow(self, spans: Sequence[Span], times: Sequence[Array]) -> list[State]:
        """The state at the end of each span, stepping to the given times."""
        point, states = _Point(self._start, None), []
        for span, marks in zip(spans, times, strict=True):
            point = _Point(point.state, None) if span.fresh else point
            for start, end in pairwise(marks):
                trial, _ = self._step(point, float(start), float(end))
                if trial is None:
                    raise StalledError(self._why_stalled(point.state, 0), point.state)
                point = trial
                self._note(point.state)
            states.append(point.state)
        return states

    def _note(self, state: State) -> None:
        self.low = min(self.low, float(state.temperature.min()))
        self.high = max(self.high, float(state.temperature.max()))
        self._obstacle = None
        if (frozen := below_absolute_zero(self._equations, state)) is not None:
            raise StalledError(frozen, state)

    def _range(self, temperature: Array) -> float:
        low, high = min(self.low, float(temperature.min())), max(self.high, float(temperature.max()))
        return max(high - low, self._expected, 1e-6 * abs(high), 1e-300)

    def _step(self, point: _Point, start: float, end: float) -> tuple[_Point | None, Array]:
        """The next point, and the embedded estimate of its error in enthalpy; None if a stage has no solution."""
        step, enthalpy = end - start, self._equations.enthalpy(point.state.temperature)
        tableau, rates = (STARTING, []) if point.rate is None else (RUNNING, [point.rate])
        state: State | None = point.state
        for row in tableau.rows[len(rates) :]:
            assert state is not None
            base = enthalpy + step * sum((a * rate for a, rate in zip(row, rates, strict=False)), np.zeros(1))
            # Data that jump at the end of the step must still be those from before it.
            t = min(start + sum(row) * step, end - max(1e-12 * step, 4e-15 * end))
            instant = Instant(t, 1 / (GAMMA * step), base)
            state = self._stage(state, instant, rates[-1] if rates and point.rate is not None else None)
            if state is None:
                return None, enthalpy
            rates.append(instant.shift * (self._equations.enthalpy(state.temperature) - base))
        assert state is not None
        self._watch_for_growth(state, instant)
        return _Point(state, rates[-1]), step * (tableau.error @ np.array(rates))

    def _watch_for_growth(self, state: State, instant: Instant) -> None:
        """Carry a random disturbance along by implicit Euler steps. In a true solution no jagged one can grow."""
        equations = self._equations
        storing = instant.shift * equations.capacity(state.temperature, state.t)
        probe = self._inverse(state, instant)(equations.heating(storing * self._probe, state))
        size = max(float(np.abs(probe).max()), 1e-300)
        self._probe, self._growth = probe / size + 1e-3 * self._noise, max(self._growth * size, 1.0)
        if self._outruns(state, 0.01 * instant.shift):  # then growth may be real
            self._growth = 1.0
        elif self._growth > 8:
            rows, self._growth = equations.scheme.rows.on_values, 1.0
            point = int(np.abs(probe).argmax())
            if np.ptp(probe[rows.indices[rows.indptr[point] : rows.indptr[point + 1]][:9]]) > 0.5 * size:
                raise UnstableError(point)

    def _inverse(self, state: State, instant: Instant, renew: bool = False) -> Inverse:
        key = float(f"{instant.shift:.7e}")
        if renew or key not in self._inverses:
            self._inverses[key] = self.inverter(state, instant, check=False)
        self._inverses.move_to_end(key)
        if len(self._inverses) > min(max(_KEPT_FACTORS // state.temperature.size, 2), 24):
            self._inverses.popitem(last=False)
        return self._inverses[key]

    def _stage(self, state: State, instant: Instant, rate: Array | None) -> State | None:
        """Iterate with the kept factorisation while it serves, and else with fresh ones."""
        equations, guess, last = self._equations, state.temperature, math.inf
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                inverse = self._inverse(state, instant)
                if rate is not None and not (equations.linear and equations.fixed):
                    change = instant.base + rate / instant.shift - equations.enthalpy(guess)
                    guess = guess + change / equations.scheme.layout.enthalpy.slopes(
                        guess, equations.scheme.cloud.members
                    )
                residual, _ = equations.evaluate(guess, instant)
                for sweep in range(12):
                    step = inverse(residual)
                    size, goal = float(np.abs(step).max()), self._accuracy * self._range(guess)
                    if not size < 0.3 * last:
                        break
                    guess = guess - step
                    if equations.linear and equations.fixed:
                        return equations.state(guess, instant)
                    residual, found = equations.evaluate(guess, instant)
                    if size * (size / last if last < math.inf else 1) <= goal + 1e-14 * np.abs(guess).max():
                        if sweep > 3:  # the kept Jacobian has grown stale
                            self._inverse(found, instant, renew=True)
                        return found
                    last = size
        except (InputError, SolverError):
            if equations.linear:
                raise
        try:
            iteration = newton(equations, state.temperature, instant, lambda at: self._inverse(at, instant, True), 12)
        except InputError as error:
            self._obstacle = error
            return None
        self._obstacle = iteration.obstacle or self._obstacle
        return iteration.state if iteration.converged else None

    def _outruns(self, state: State, rate: float) -> bool:
        """Whether the source feeds itself faster than this rate (1/s). A longer step would damp what should explode."""
        equations = self._equations
        if not equations.source.uses("T"):
            return False
        growth = equations.source.slope(state.t, state.temperature) / equations.capacity(state.temperature, state.t)
        return bool(growth.max() > rate)

    def _felt(self, miss: Array, state: State, length: float, done: float, share: float) -> float:
        """The size of an error after implicit Euler steps have carried it some of the way to the span's end."""
        equations, members = self._equations, self._equations.scheme.cloud.members
        early = done + share <= 0.5
        ahead = max(GAMMA * share, GAMMA / 4 * early) * length
        instant = Instant(state.t, 1 / ahead, equations.enthalpy(state.temperature))
        inverse, capacity = self._inverse(state, instant), equations.capacity(state.temperature, state.t)
        miss = miss / equations.scheme.layout.enthalpy.slopes(state.temperature, members)
        unfiltered = float(np.abs(miss).max())
        for _ in range(4 if early else 1):
            miss = inverse(equations.heating(capacity * miss / ahead, state))
        if self._outruns(state, 0.5 / (GAMMA * share * length)):
            return math.inf
        return min(float(np.abs(miss).max()), unfiltered) / self._range(state.temperature)

    def _why_stalled(self, state: State, taken: int) -> str | InputError:
        feeds = feeding_key(self._equations, state)
        if self._obstacle is not None and (feeds is None or "must" in str(self._obstacle)):
            return InputError(f"{self._obstacle}; the solution reaches that at t = {state.t:.6g} s")
        if feeds is not None:
            return runaway(feeds, f"and the temperature grows without bound near t = {state.t:.4g} s")
        if taken > _MOST_STEPS:
            return f"the run needs more than {_MOST_STEPS} steps; it reached t = {state.t:.6g} s"
        return f"the time step collapsed at t = {state.t:.6g} s"


def halved(times: Array) -> Array:
    """The same times, and those midway between them."""
    return np.interp(np.arange(2 * times.size - 1) / 2, np.arange(times.size), times)
