"""The boundary layer of a finite plate, marched up from its lower edge and coupled to conduction along the plate.

Lengths along the plate are in units of γ, and temperatures in units of the semi-infinite plate's edge excess. With a
height x above the lower edge, a guess τ(x) of the wall's excess and z(x) of the layer's running length,

    T = τ θ,      η = y (τ/z)^¼,      stream function ∝ (z³τ)^¼ F,      D = 4z ∂/∂x

turn the equations into those of `box`, with a = 3z' + m, b = 2z' + 2m, c = 4m and m = zτ'/τ. The guesses only keep the
unknowns of order one; any choice gives the same answer. The plate obeys T'' = coupling × (−τθ'(0)) (τ/z)^¼, with
|T'| = 7 at the heated edge and 0 at the other. Everything is second order in the spacing of σ, where x ∝ σ⁴ near x = 0.
"""

from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.models.plate.box import Mixture, P, Solution, Station, newton
from fdkit.solvers import factor
from fdkit.stencils.weights import weights


@dataclass(frozen=True)
class Frame:
    """The stations' heights and the guesses, for a plate of length ``span``."""

    span: float
    heated_top: bool

    @property
    def _margins(self) -> tuple[float, float]:
        """The lengths over which the wall's temperature changes, at the lower and at the upper edge."""
        return ((1 + self.span) / 3, 1.0) if self.heated_top else (0.1, 0.3 + 0.02 * self.span)

    def heights(self, sigma: Array) -> tuple[Array, Array]:
        """x and dx/dσ: log((low + x)/(high + span − x)) grows in proportion to σ⁴(4 − 3σ)."""
        low, high = self._margins
        rise = np.log1p(self.span / low) + np.log1p(self.span / high)
        grown = np.expm1(rise * sigma**4 * (4 - 3 * sigma))
        x = low * (high + self.span) * grown / (high + self.span + low * (1 + grown))
        return x, rise * sigma**3 * (16 - 15 * sigma) / (1 / (low + x) + 1 / (high + self.span - x))

    def excess(self, x: Array) -> tuple[Array, Array]:
        """τ and τ'/τ: the semi-infinite plate's, or a wall plume's. A short plate is nearly isothermal, and hotter."""
        level = 1 + 0.3 * self.span**-0.6 / (1 + self.span)
        if self.heated_top:
            return level * (1 + self.span - x) ** -7, 7 / (1 + self.span - x)
        return level * (1 + 10 * x) ** -0.6, -6 / (1 + 10 * x)

    def run(self, x: Array) -> tuple[Array, Array]:
        """z and z'."""
        shrink = 1 / (1 + self.span) if self.heated_top else 0.0
        return x * (1 - shrink * x), 1 - 2 * shrink * x


@dataclass(frozen=True)
class Sweep:
    """θ on the wall at each station, the states (stations, nodes, 7), and d θ'(0)[i] / d wall[j]."""

    wall: Array
    states: Array
    response: Array

    @property
    def cells(self) -> int:
        return self.wall.size - 1


def march(frame: Frame, mixture: Mixture, eta: Array, wall: Array, guess: Array) -> Sweep | None:
    """Solve each station in turn, with the two-step backward difference for D. None if a station has no solution.

    ``guess`` is the state of the isothermal layer, or else holds a state for every station.
    """
    cells = wall.size - 1
    x, speed = frame.heights(np.linspace(0, 1, cells + 1))
    z, growth = frame.run(x)
    m, backward = z * frame.excess(x)[1], cells * weights([-2.0, -1.0, 0.0])
    states: list[Array] = []
    changes: list[Array] = []
    response = np.zeros((cells + 1, cells + 1))
    for i in range(cells + 1):
        # The solution is even in σ to fourth order, so the station before the first is the first itself.
        older, old, rate = 4 * z[i] / speed[i] * backward if i else np.zeros(3)
        history, upstream = None, np.zeros((eta.size, 7, i + 1))
        if i:
            history = older * states[max(i - 2, 0)] + old * states[-1]
            upstream[..., : changes[0].shape[-1]] = older * changes[0]
            upstream[..., :i] += old * changes[-1]
        station = Station(mixture, 3 * growth[i] + m[i], 2 * (growth[i] + m[i]), 4 * m[i], wall[i], rate, history)
        solution = _station(eta, station, [*([guess[i]] if guess.ndim == 3 else []), *(states[-1:] or [guess])])
        if solution is None:
            return None
        states.append(solution.state)
        changes = [*changes[-1:], solution.sensitivity(np.eye(i + 1)[i], upstream)]
        response[i, : i + 1] = changes[-1][0, P]
    return Sweep(wall, np.array(states), response)


def _station(eta: Array, station: Station, guesses: list[Array]) -> Solution | None:
    for guess in guesses:
        if guess.ndim == 2 and (solution := newton(eta, guess, station, iterations=20)):
            return solution
    return None


def couple(frame: Frame, mixture: Mixture, coupling: float, eta: Array, wall: Array, guess: Array) -> Sweep | None:
    """Newton's method on the wall temperatures, with the exact response of the marched layer to each of them."""
    sweep = march(frame, mixture, eta, wall, guess)
    for _ in range(25):
        if sweep is None:
            return None
        step = np.log(np.clip(_conducted(frame, coupling, sweep) / sweep.wall, 0.4, 2.5))
        if np.abs(step).max() < 1e-9:
            return sweep
        trials = (march(frame, mixture, eta, sweep.wall * np.exp(step / cut), sweep.states) for cut in (1, 3, 9))
        sweep = next(filter(None, trials), None)
    return None


def _conducted(frame: Frame, coupling: float, sweep: Sweep) -> Array:
    """The wall's θ under the linearised loss to the gas. The unknowns are θ and φ = T'/τ; the rule is the trapezium's.

    θ' = φ − (τ'/τ) θ,        φ' = −coupling (τ/z)^¼ θ'(0) − (τ'/τ) φ
    """
    n = sweep.wall.size
    x, speed = frame.heights(np.linspace(0, 1, n))
    tau, drift = frame.excess(x)
    difference, one = np.diff(np.eye(n), axis=0), np.eye(n)
    integral = (one[1:] + one[:-1]) * speed / (2 * (n - 1))
    loss = integral * coupling * np.concatenate([[0], (tau[1:] / frame.run(x[1:])[0]) ** 0.25])
    carried = difference + integral * drift
    matrix = np.block([[carried, -integral], [loss @ sweep.response, carried], [np.zeros((2, n)), one[[0, -1]]]])
    ends = [0, 7 / tau[-1]] if frame.heated_top else [-7 / tau[0], 0]
    rhs = np.concatenate([np.zeros(n - 1), loss @ (sweep.response @ sweep.wall - sweep.states[:, 0, P]), ends])
    return factor(matrix).solve(rhs)[:n]
