"""Find a similar layer by following the solution from an easy one, on grids that follow the layer's thickness."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.errors import ConvergenceError, InputError
from fdkit.models.plate.box import THETA, C, F, Mixture, Solution, Station, U, newton, stretched

_CELLS = 128
_DECAY = 51.0  # the slowest profile has fallen by exp(-51) at the edge, and by exp(-34) two thirds of the way there


@dataclass(frozen=True)
class Extent:
    """The thickness of the thinnest sublayer, and the distance at which everything has decayed."""

    inner: float
    edge: float

    def nodes(self, cells: int) -> Array:
        return stretched(self.inner, self.edge, cells)


def similar(mixture: Mixture, exponent: float) -> Station:
    """The flow runs towards larger X beside the classical plates, and towards smaller X when the exponent is < −3."""
    sign = 1 if exponent > -3 else -1
    return Station(mixture, sign * (exponent + 3), sign * (2 * exponent + 2), sign * 4 * exponent)


def extent(solution: Solution) -> Extent:
    """Far out, each profile decays as exp(−a min(1, Pr, Sc) ∫F dη)."""
    eta, state, station = solution.eta, solution.state, solution.station
    slowest = station.a * min(1.0, station.mixture.prandtl, station.mixture.schmidt)
    decay = slowest * np.concatenate([[0], np.cumsum(np.diff(eta) * (state[1:, F] + state[:-1, F]) / 2)])
    edge = np.interp(_DECAY, np.maximum.accumulate(decay), eta) + max(_DECAY - decay[-1], 0) / (slowest * state[-1, F])
    halved = (state[:, THETA] < 0.5) | (state[:, C] < 0.5) | (np.abs(state[:, U]) > 0.7 * state[:, U].max())
    return Extent(float(eta[np.argmax(halved)]), float(edge))


def transfer(solution: Solution, eta: Array) -> Array:
    """The state at other nodes, as a first guess. Beyond the old edge, only F is not zero."""
    return np.column_stack(
        [np.interp(eta, solution.eta, w, right=w[-1] if i == F else 0) for i, w in enumerate(solution.state.T)]
    )


def find(mixture: Mixture, exponent: float) -> Solution:
    """First the Prandtl and Schmidt numbers and the exponent move to their values, then the buoyancy ratio does."""
    start, ratio = (0.0 if exponent > -3 else -7.0), mixture.buoyancy_ratio

    target = max(ratio, -1e3)  # with a far larger stride the steps would miss where the layer ends

    def fluid(s: float) -> Station:
        power = -3 + (start + 3) * ((exponent + 3) / (start + 3)) ** s
        return similar(Mixture(mixture.prandtl**s, mixture.schmidt**s, 0.0), power)

    def buoyancy(s: float) -> Station:
        part = s * target if ratio < 0 else (1 + ratio) ** s - 1
        return similar(dataclasses.replace(mixture, buoyancy_ratio=ratio if s == 1 else part), exponent)

    solution, reached = _follow(_easy(fluid(0)), fluid)
    if reached == 1 and ratio != 0:
        solution, reached = _follow(solution, buoyancy)
        if reached < 1 and ratio < 0:
            end = reached * target or 0.0
            raise InputError(
                f"buoyancy_ratio: there is no steady rising layer for {ratio:g}: the concentration's buoyancy opposes "
                f"the heat's too strongly. With these Prandtl and Schmidt numbers it ends near {end:.3g}"
            )
    if reached < 1:
        raise ConvergenceError(
            f"no boundary layer was found for prandtl {mixture.prandtl:g}, schmidt {mixture.schmidt:g}, "
            f"buoyancy_ratio {ratio:g} and exponent {exponent:g}: Newton's iteration failed on the way there"
        )
    return solution


def _easy(station: Station) -> Solution:
    eta = stretched(0.5, 25.0, _CELLS)
    fall = np.exp(-eta)
    flow = 0.5 * np.array([1 - (1 + eta) * fall, eta * fall, (1 - eta) * fall])
    solution = newton(eta, np.column_stack([*flow, fall, -fall, fall, -fall]), station, iterations=30)
    assert solution is not None  # the two starting layers are always the same
    return solution


def _follow(solution: Solution, path: Callable[[float], Station]) -> tuple[Solution, float]:
    """The last solution on the way from s = 0 to 1, and its s."""
    reached, step = 0.0, 0.5
    for _ in range(200):
        target = min(reached + step, 1.0)
        if (trial := _step(solution, path(target))) is None:
            step = (target - reached) / 3
        else:
            solution, reached, step = trial, target, 1.5 * step
        if reached == 1 or step < 1e-5 * max(reached, 1e-3):
            break
    return solution, reached


def _step(solution: Solution, station: Station) -> Solution | None:
    """Solve, then again on a grid that fits the result. A layer must draw gas in, or it cannot decay."""
    trial = newton(solution.eta, solution.state, station)
    for _ in range(4):
        if trial is None or trial.state[-1, F] <= 0 or trial.state[:, [THETA, C]].min() < -1e-3:
            return None
        wanted = extent(trial)
        if trial.eta is not solution.eta and 0.8 < wanted.edge / trial.eta[-1] < 1.1:
            return trial
        eta = wanted.nodes(_CELLS)
        trial = newton(eta, transfer(trial, eta), station)
    return None
