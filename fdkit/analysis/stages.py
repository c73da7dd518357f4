"""The implicit stages of a time step, on a lattice."""

from __future__ import annotations

import math
from collections import OrderedDict

import numpy as np

from fdkit._types import Array
from fdkit.analysis.influence import influence
from fdkit.analysis.linear import Inverter
from fdkit.analysis.newton import Inverse, newton
from fdkit.analysis.steady import below_absolute_zero, feeding_key
from fdkit.analysis.transient import Allowance
from fdkit.assembly.equations import Equations, Instant, State
from fdkit.errors import InputError, SolverError

_KEPT_FACTORS = 1_500_000  # unknowns, summed over the factorisations that are kept


class UnstableError(Exception):
    """The grid has a spurious mode that grows, and is largest at ``point``."""

    def __init__(self, point: int) -> None:
        super().__init__(point)
        self.point = point


class LatticeStages:
    """See `fdkit.analysis.transient.Stages`."""

    def __init__(self, equations: Equations, solver: str) -> None:
        self._equations, self.inverter = equations, Inverter(equations, solver)
        self.exact = equations.linear and equations.fixed
        self.obstacle: InputError | None = None
        self._inverses: OrderedDict[float, Inverse] = OrderedDict()
        self._noise = np.random.default_rng(0).uniform(-1, 1, len(equations.scheme.cloud))
        self._probe, self._growth = self._noise, 1.0

    def influence(self, start: State) -> Array:
        """That of the longest step taken."""
        return influence(self._equations.scheme, self._equations.heater(start), self._inverses[min(self._inverses)])

    def enthalpy(self, state: State) -> Array:
        return self._equations.enthalpy(state.temperature)

    def objection(self, state: State) -> str | InputError | None:
        return below_absolute_zero(self._equations, state)

    def feeding(self, state: State) -> str | None:
        return feeding_key(self._equations, state)

    def completed(self, state: State, instant: Instant) -> None:
        """Carry a random disturbance along by implicit Euler steps. In a true solution no jagged one can grow."""
        equations = self._equations
        storing = instant.shift * equations.capacity(state.temperature, state.t)
        probe = self._inverse(state, instant)(equations.heating(storing * self._probe, state))
        size = max(float(np.abs(probe).max()), 1e-300)
        self._probe, self._growth = probe / size + 1e-3 * self._noise, max(self._growth * size, 1.0)
        if self.outruns(state, 0.01 * instant.shift):  # then growth may be real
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

    def solve(self, state: State, instant: Instant, rate: Array | None, allowance: Allowance) -> State | None:
        """Iterate with the kept factorisation while it serves, and else with fresh ones."""
        equations, guess, last = self._equations, state.temperature, math.inf
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                inverse = self._inverse(state, instant)
                if rate is not None and not self.exact:
                    change = instant.base + rate / instant.shift - equations.enthalpy(guess)
                    guess = guess + change / equations.scheme.layout.enthalpy.slopes(
                        guess, equations.scheme.cloud.members
                    )
                residual, _ = equations.evaluate(guess, instant)
                for sweep in range(12):
                    step = inverse(residual)
                    size, goal = float(np.abs(step).max()), allowance(guess)
                    if not size < 0.3 * last:
                        break
                    guess = guess - step
                    if self.exact:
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
            self.obstacle = error
            return None
        self.obstacle = iteration.obstacle or self.obstacle
        return iteration.state if iteration.converged else None

    def outruns(self, state: State, rate: float) -> bool:
        equations = self._equations
        if not equations.source.uses("T"):
            return False
        growth = equations.source.slope(state.t, state.temperature) / equations.capacity(state.temperature, state.t)
        return bool(growth.max() > rate)

    def damped(self, miss: Array, state: State, step: float, count: int) -> float:
        equations, members = self._equations, self._equations.scheme.cloud.members
        inverse = self._inverse(state, Instant(state.t, 1 / step, self.enthalpy(state)))
        capacity = equations.capacity(state.temperature, state.t)
        miss = miss / equations.scheme.layout.enthalpy.slopes(state.temperature, members)
        unfiltered = float(np.abs(miss).max())
        for _ in range(count):
            miss = inverse(equations.heating(capacity * miss / step, state))
        return min(float(np.abs(miss).max()), unfiltered)
