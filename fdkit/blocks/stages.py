"""The implicit stages of a time step, on blocks."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array
from fdkit.analysis.transient import Allowance
from fdkit.assembly.equations import Instant
from fdkit.assembly.potential import Potentials
from fdkit.blocks.condensed import Condensed, Inverse
from fdkit.blocks.heat import Heat
from fdkit.blocks.solution import Solution
from fdkit.blocks.steady import Mixer
from fdkit.errors import InputError

_KEPT_ENTRIES = 4e7  # of the blocks' matrices, summed over the factorisations that are kept
_MOST_SWEEPS = 30
_LARGE = 0.01  # of the range of temperature
_STALE = 2  # sweeps beyond what a factorisation needed when it was fresh


@dataclass(frozen=True, eq=False)
class Stage:
    """The ``enthalpy`` and the heat being ``stored`` go by each block's own nodes, for faces differ at an interface."""

    t: float
    temperature: Array
    enthalpy: Array
    stored: Array


@dataclass(eq=False)
class _Factor:
    """``sweeps`` is how many its first stage took. A linear problem's next correction is its ``rounding`` times one."""

    inverse: Inverse
    sweeps: int = _MOST_SWEEPS
    rounding: float = 1.0


class BlockStages:
    """See `fdkit.analysis.transient.Stages`. No cause of a failure is sought: the lattice then names it."""

    def __init__(self, heat: Heat, enthalpies: Potentials, solver: str) -> None:
        self._heat, self._enthalpies, self._solver, self.solver = heat, enthalpies, solver, solver
        nodes = heat.nodes
        self._index, self._volume = nodes.index.ravel(), nodes.volume.ravel()
        self._factors: OrderedDict[float, _Factor] = OrderedDict()
        self._most = max(_KEPT_ENTRIES // (len(nodes.grid) * (nodes.degree + 1) ** 4), 2)
        self.exact = heat.linear and heat.fixed and not (heat.capacity.uses("T") or heat.capacity.uses("t"))
        self.obstacle: InputError | None = None

    def start(self) -> Stage:
        initial, temperature = self._heat.start()
        return Stage(0.0, temperature, self._enthalpies.values(initial, self._heat.members), 0 * initial)

    def solution(self, state: Stage) -> Solution:
        return Solution(self._heat, state.temperature, state.t, self._heat.nodes.total(state.stored))

    def enthalpy(self, state: Stage) -> Array:
        return state.enthalpy

    def solve(self, state: Stage, instant: Instant, rate: Array | None, allowance: Allowance) -> Stage | None:
        guess = state.temperature
        if rate is not None and not self.exact:
            guess = guess + self._in_temperature(instant.base + rate / instant.shift - state.enthalpy, state)
        for start, wary in ((guess, False), (state.temperature, True)):
            try:
                found = self._iterate(self._heat.with_held(start, instant.t), instant, allowance, wary)
            except (InputError, FloatingPointError) as error:
                self.obstacle, found = error if isinstance(error, InputError) else self.obstacle, None
            if found is not None:
                return found
            self._factors.pop(_key(instant.shift), None)
        return None

    def completed(self, state: Stage, instant: Instant) -> None:
        """A symmetric scheme has no spurious mode to watch for."""

    def damped(self, miss: Array, state: Stage, step: float, count: int) -> float:
        inverse = self._factor(state.temperature, state.t, 1 / step).inverse
        mass = self._mass(state.temperature, state.t)
        heat = self._heat.nodes.total(self._storage(state.temperature[self._index], state.t) * miss)
        for _ in range(count):
            miss = inverse(heat / step)
            heat = mass * miss
        return float(np.abs(miss).max())

    def outruns(self, state: Stage, rate: float) -> bool:
        source, local = self._heat.source, state.temperature[self._index]
        return source.uses("T") and bool(
            (source.slope(state.t, local) > rate * self._heat.capacity(state.t, local)).any()
        )

    def feeding(self, state: Stage) -> str | None:
        return "the heat" if self._heat.operator(state.temperature, state.t).sink.min() < 0 else None

    def objection(self, state: Stage) -> str | None:
        return "a temperature is below absolute zero" if self._heat.too_cold(state.temperature) else None

    def _iterate(self, temperature: Array, instant: Instant, allowance: Allowance, wary: bool) -> Stage | None:
        """Corrections by a kept factorisation of the symmetric part of the Jacobian, with Anderson's mixing. If
        ``wary``, each large one is curbed, and followed by a new factorisation."""
        heat, factor, mixer = self._heat, self._factor(temperature, instant.t, instant.shift), Mixer()
        last, goal = math.inf, 0.0
        for sweep in range(_MOST_SWEEPS):
            lacking = heat.gain(temperature, instant.t) - heat.nodes.total(self._stage(temperature, instant).stored)
            step = factor.inverse(lacking)
            size, temperature = float(np.abs(step).max()), temperature + step
            goal = goal or allowance(temperature) + 1e-14 * float(np.abs(temperature).max())
            if self.exact and sweep == 1:
                factor.rounding = min(10 * size / last, 1.0)
            share = factor.rounding if self.exact else min(3 * size / last, 1.0) if sweep else 1.0
            if size * share <= (1e-3 if self.exact and not sweep else 1) * goal:
                if sweep > factor.sweeps + _STALE:
                    del self._factors[_key(instant.shift)]
                factor.sweeps = sweep if factor.sweeps == _MOST_SWEEPS else factor.sweeps
                return self._stage(temperature, instant)
            if wary and size > _LARGE * float(np.ptp(temperature)):
                temperature, mixer = self._curbed(temperature - step, step), Mixer()
                del self._factors[_key(instant.shift)]
                factor = self._factor(temperature, instant.t, instant.shift)
            elif sweep > 1 and size > 2 * last and not wary:
                break
            else:
                temperature = mixer(step, temperature)
            last = size
        return None

    def _curbed(self, temperature: Array, step: Array) -> Array:
        """No further than the heat that the step stands for would go, so that it cannot leap a peak of the capacity."""
        local, found = temperature[self._index], np.empty(step.size)
        found[self._index] = self._enthalpies.advanced(local, step[self._index], self._heat.members) - local
        return np.asarray(temperature + np.where(np.abs(found) < np.abs(step), found, step))

    def _stage(self, temperature: Array, instant: Instant) -> Stage:
        local = temperature[self._index]
        enthalpy = self._enthalpies.values(local, self._heat.members)
        stored = instant.shift * self._storage(local, instant.t) * (enthalpy - instant.base)
        return Stage(instant.t, temperature, enthalpy, stored)

    def _storage(self, local: Array, t: float) -> Array:
        """The heat that a unit of enthalpy stands for."""
        storage = self._volume * self._heat.capacity(t, local)
        return storage / self._enthalpies.slopes(local, self._heat.members) if self._enthalpies.of_face else storage

    def _in_temperature(self, change: Array, state: Stage) -> Array:
        """A small change of enthalpy; on an interface, as either face has it."""
        if self._enthalpies.of_face:
            change = change / self._enthalpies.slopes(state.temperature[self._index], self._heat.members)
        found = np.empty(state.temperature.size)
        found[self._index] = change
        return found

    def _mass(self, temperature: Array, t: float) -> Array:
        return self._heat.nodes.total(self._volume * self._heat.capacity(t, temperature[self._index]))

    def _factor(self, temperature: Array, t: float, shift: float) -> _Factor:
        if (key := _key(shift)) not in self._factors:
            operator = self._heat.operator(temperature, t)
            storing = shift * self._mass(temperature, t)
            condensed = Condensed(
                replace(operator, sink=np.maximum(operator.sink + storing, storing / 10)), self._solver
            )
            self._factors[key], self.solver = _Factor(condensed.inverse(self._heat.held)), condensed.name
            if len(self._factors) > self._most:
                self._factors.popitem(last=False)
        self._factors.move_to_end(key)
        return self._factors[key]


def _key(shift: float) -> float:
    return float(f"{shift:.7e}")
