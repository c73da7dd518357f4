"""Time stepping on one grid, by L-stable diagonally implicit Runge–Kutta methods of order 4.

Steps are the length of their span over a power of two, and both methods have γ = 1/4, so few matrices are ever
factorised. A first pass chooses the steps. A second takes each in two halves; it is the result, and its distance from
the first bounds the error in time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Protocol, TypeVar

import numpy as np

from fdkit._types import Array
from fdkit.analysis.steady import runaway
from fdkit.analysis.tableaux import GAMMA, RUNNING, STARTING
from fdkit.assembly.equations import Instant
from fdkit.errors import InputError

_DEEPEST = 36  # halvings of a span
_MOST_STEPS = 20_000
_TAPER_STEPS = 4

Allowance = Callable[[Array], float]  # what an iteration may leave in these temperatures


class Timed(Protocol):
    @property
    def t(self) -> float: ...

    @property
    def temperature(self) -> Array: ...


S = TypeVar("S", bound=Timed)


class Stages(Protocol[S]):
    """What the steps need of a grid. Its stages are ``exact`` if they take no iteration. ``obstacle`` is the data's
    last objection to a trial state."""

    exact: bool
    obstacle: InputError | None

    def enthalpy(self, state: S) -> Array:
        """Over the typical heat capacity, so in K."""

    def solve(self, state: S, instant: Instant, rate: Array | None, allowance: Allowance) -> S | None:
        """The stage that follows a state whose enthalpy rose at this ``rate``; None if none is found."""

    def completed(self, state: S, instant: Instant) -> None:
        """Called with the last stage of each step."""

    def damped(self, miss: Array, state: S, step: float, count: int) -> float:
        """The largest error in temperature that one in enthalpy leaves after so many implicit Euler steps."""

    def outruns(self, state: S, rate: float) -> bool:
        """Whether the source feeds itself faster than this rate (1/s). A longer step would damp what should explode."""

    def feeding(self, state: S) -> str | None:
        """The key of a source or flux that grows with temperature."""

    def objection(self, state: S) -> str | InputError | None:
        """Why the run must stop at this state."""


@dataclass(frozen=True)
class Span:
    """A stretch of time with smooth data. It is ``fresh`` if they jump at its start.

    Its last few steps are halved, ``taper`` times over. Where a wall's data change, each step leaves an error of low
    order in a thin layer there; it soon fades, but that of long last steps would spoil a heat flow.
    """

    start: float
    stop: float
    fresh: bool
    taper: int = 0


class StalledError(Exception):
    """The run cannot go on from its stepper's ``reached`` state."""

    def __init__(self, cause: str | InputError) -> None:
        super().__init__(str(cause))
        self.cause = cause


@dataclass(frozen=True, eq=False)
class _Point(Generic[S]):
    """A state with the rate of its enthalpy, which is unknown after a jump in the data."""

    state: S
    rate: Array | None


class Stepper(Generic[S]):
    """Integrates from ``start``. ``low`` and ``high`` are the extremes of temperature so far."""

    def __init__(self, stages: Stages[S], start: S, tol: float) -> None:
        self._stages, self._start, self._tol, self.reached = stages, start, tol, start
        self._accuracy, self._expected = max(1e-4 * tol, 1e-13), 0.0
        self.low, self.high = float(start.temperature.min()), float(start.temperature.max())

    @property
    def left(self) -> float:
        """What the iterations on the stages may leave in a temperature."""
        return 0.0 if self._stages.exact else 3 * self._accuracy * (self.high - self.low)

    def scout(self, spans: Sequence[Span]) -> float:
        """The range of temperature that a few uncontrolled steps find, or 0 if they fail."""
        extremes = self.low, self.high
        try:
            states = self.follow(spans, [np.linspace(span.start, span.stop, 3) for span in spans])
        except StalledError:
            return 0.0
        finally:
            self.low, self.high = extremes
        return 0.0 if self._stages.feeding(states[-1]) else max(self._range(s.temperature) for s in states)

    def choose(self, spans: Sequence[Span], expected: float) -> tuple[list[S], list[Array]]:
        """The state at the end of each span, and the times stepped to.

        Each step's error is held to the tolerance, relative to the range of temperature so far or ``expected``. It is
        taken as it will be at the span's end, when diffusion has damped it.
        """
        point, states, times, self._expected = _Point(self._start, None), [], [], expected
        wanted, taken, self.reached = math.inf, 0, self._start
        for span in spans:
            length, done, reached = span.stop - span.start, 0.0, [span.start]
            point = _Point(point.state, None) if span.fresh else point
            depth = 2 if span.fresh else math.floor(math.log2(length / min(2 * wanted, length)))
            tapered = 0
            while done < 1:
                while 1 - done <= _TAPER_STEPS * 0.5**depth and tapered < span.taper:
                    depth, tapered = depth + 1, tapered + 1
                share = 0.5**depth
                end = span.stop if done + share == 1 else span.start + (done + share) * length
                trial, miss = self._step(point, reached[-1], end)
                excess = math.inf if trial is None else self._felt(miss, trial.state, length, done, share) / self._tol
                taken += 1
                if trial is None or not excess <= 1:
                    depth += 1 if excess < 16 or trial is None else 2
                    doomed = depth > _DEEPEST / 2 and (
                        self._stages.obstacle or self._stages.outruns(point.state, 1e5 / length)
                    )
                    if doomed or depth > _DEEPEST or taken > _MOST_STEPS or share * length < 1e-13 * span.stop:
                        raise StalledError(self._why_stalled(point.state, taken))
                    continue
                point, done = trial, done + share
                self._note(point.state)
                reached.append(end)
                if excess < 0.04 and depth > 0 and not tapered and done % (2 * share) == 0:
                    depth -= 1
            wanted = max(length * 0.5 ** (depth - tapered), 0 if depth > tapered else wanted)
            states.append(point.state)
            times.append(np.array(reached))
        return states, times

    def follow(self, spans: Sequence[Span], times: Sequence[Array]) -> list[S]:
        """The state at the end of each span, stepping to the given times."""
        point, states, self.reached = _Point(self._start, None), [], self._start
        for span, marks in zip(spans, times, strict=True):
            point = _Point(point.state, None) if span.fresh else point
            for start, end in pairwise(marks):
                trial, _ = self._step(point, float(start), float(end))
                if trial is None:
                    raise StalledError(self._why_stalled(point.state, 0))
                point = trial
                self._note(point.state)
            states.append(point.state)
        return states

    def _note(self, state: S) -> None:
        self.low = min(self.low, float(state.temperature.min()))
        self.high = max(self.high, float(state.temperature.max()))
        self.reached, self._stages.obstacle = state, None
        if (objection := self._stages.objection(state)) is not None:
            raise StalledError(objection)

    def _range(self, temperature: Array) -> float:
        low, high = min(self.low, float(temperature.min())), max(self.high, float(temperature.max()))
        return max(high - low, self._expected, 1e-6 * abs(high), 1e-300)

    def _step(self, point: _Point[S], start: float, end: float) -> tuple[_Point[S] | None, Array]:
        """The next point, and the embedded estimate of its error in enthalpy; None if a stage has no solution."""
        step, enthalpy = end - start, self._stages.enthalpy(point.state)
        tableau, rates = (STARTING, []) if point.rate is None else (RUNNING, [point.rate])
        state: S | None = point.state
        for row in tableau.rows[len(rates) :]:
            assert state is not None
            base = enthalpy + step * sum((a * rate for a, rate in zip(row, rates, strict=False)), np.zeros(1))
            # Data that jump at the end of the step must still be those from before it.
            t = min(start + sum(row) * step, end - max(1e-12 * step, 4e-15 * end))
            instant = Instant(t, 1 / (GAMMA * step), base)
            state = self._stages.solve(state, instant, None if point.rate is None else rates[-1], self._allowance)
            if state is None:
                return None, enthalpy
            rates.append(instant.shift * (self._stages.enthalpy(state) - base))
        assert state is not None
        self._stages.completed(state, instant)
        return _Point(state, rates[-1]), step * (tableau.error @ np.array(rates))

    def _felt(self, miss: Array, state: S, length: float, done: float, share: float) -> float:
        """The size of an error after implicit Euler steps have carried it some of the way to the span's end."""
        if self._stages.outruns(state, 0.5 / (GAMMA * share * length)):
            return math.inf
        early = done + share <= 0.5
        ahead = max(GAMMA * share, GAMMA / 4 * early) * length
        return self._stages.damped(miss, state, ahead, 4 if early else 1) / self._range(state.temperature)

    def _allowance(self, temperature: Array) -> float:
        return self._accuracy * self._range(temperature)

    def _why_stalled(self, state: S, taken: int) -> str | InputError:
        feeds = self._stages.feeding(state)
        if self._stages.obstacle is not None and (feeds is None or "must" in str(self._stages.obstacle)):
            return InputError(f"{self._stages.obstacle}; the solution reaches that at t = {state.t:.6g} s")
        if feeds is not None:
            return runaway(feeds, f"and the temperature grows without bound near t = {state.t:.4g} s")
        if taken > _MOST_STEPS:
            return f"the run needs more than {_MOST_STEPS} steps; it reached t = {state.t:.6g} s"
        return f"the time step collapsed at t = {state.t:.6g} s"


def halved(times: Array) -> Array:
    """The same times, and those midway between them."""
    return np.interp(np.arange(2 * times.size - 1) / 2, np.arange(times.size), times)
