"""The boundary layer at one height, by Keller's box scheme: second order, with only even powers of the spacing.

With U = F', V = U', P = θ', Q = C' and D a multiple of the derivative along the flow (zero in a similar layer):

    V' + a F V − b U² + θ + N C = U DU − V DF
    P'/Pr + a F P − c U θ = U Dθ − P DF,        and the same for C, Q with Sc
    F = U = 0 and θ = C = wall at η = 0;        U = θ = C = 0 at the edge
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from fdkit._types import Array, Indices

F, U, V, THETA, P, C, Q = range(7)
_AT_WALL, _AT_EDGE = [F, U, THETA, C], [U, THETA, C]
_BELOW, _ABOVE = 10, 9  # the Jacobian's diagonals


@dataclass(frozen=True)
class Mixture:
    prandtl: float
    schmidt: float
    buoyancy_ratio: float

    @property
    def scalars(self) -> tuple[tuple[int, int, float], ...]:
        """For heat and for mass: the columns of the value and of its slope, and the Prandtl or Schmidt number."""
        return (THETA, P, self.prandtl), (C, Q, self.schmidt)


@dataclass(frozen=True)
class Station:
    """The coefficients at one height. D w = rate w + history, where ``history`` holds the heights upstream."""

    mixture: Mixture
    a: float
    b: float
    c: float
    wall: float = 1.0
    rate: float = 0.0
    history: Array | None = None


@dataclass(frozen=True)
class Solution:
    """``state`` has a row for each node and a column for each of F, U, V, θ, P, C, Q."""

    eta: Array
    state: Array
    station: Station
    _factors: tuple[Array, Indices]

    def sensitivity(self, wall: Array, history: Array) -> Array:
        """The change of the state, (nodes, 7, k), for k changes of the wall value and of the history."""
        mid, change = _midpoints(self.state)[..., None], _midpoints(history)
        rhs = np.zeros((self.state.size, wall.size))
        rhs[2:4] = wall
        cells, h = rhs[4:-3].reshape(-1, 7, wall.size), np.diff(self.eta)[:, None]
        for value, slope, number in ((U, V, 1.0), *self.station.mixture.scalars):
            cells[:, slope] = number * h * (mid[:, U] * change[:, value] - mid[:, slope] * change[:, F])
        return _solve(self._factors, rhs).reshape(-1, 7, wall.size)


def stretched(inner: float, edge: float, cells: int) -> Array:
    """Nodes that are even within ``inner`` of the wall and grow geometrically from there to ``edge``."""
    return inner * np.sinh(np.linspace(0, np.arcsinh(edge / inner), cells + 1))


def newton(eta: Array, guess: Array, station: Station, iterations: int = 12) -> Solution | None:
    """None when the iteration does not settle."""
    state, previous = guess, np.inf
    for _ in range(iterations):
        residual, band = _linearise(eta, state, station)
        lu, pivots, singular = dgbtrf(band, _BELOW, _ABOVE, overwrite_ab=True)
        if singular:
            return None
        step = _solve((lu, pivots), -residual).reshape(-1, 7)
        size = float(np.max(np.abs(step).max(axis=0) / np.abs(state).max(axis=0)))
        if not size < min(10, 4 * previous):
            return None
        state, previous = state + step, max(size, 0.05)
        if size < 1e-8:  # so the next step would be round-off
            return Solution(eta, state, station, (lu, pivots))
    return None


def _solve(factors: tuple[Array, Indices], rhs: Array) -> Array:
    return np.asarray(dgbtrs(factors[0], _BELOW, _ABOVE, rhs, factors[1])[0])


def _midpoints(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _slopes(w: Array, station: Station) -> tuple[Array, Array]:
    """dw/dη according to the equations, and its derivative with respect to w."""
    along = station.rate * w + (0 if station.history is None else _midpoints(station.history))
    inflow, mixture = station.a * w[:, F] + along[:, F], station.mixture
    slopes, jacobian = np.empty_like(w), np.zeros((len(w), 7, 7))
    slopes[:, [F, U, THETA, C]] = w[:, [U, V, P, Q]]
    jacobian[:, [F, U, THETA, C], [U, V, P, Q]] = 1
    for value, slope, number in ((U, V, 1.0), *mixture.scalars):
        power = station.b if value == U else station.c
        growth = power * w[:, value] + along[:, value]
        slopes[:, slope] = number * (w[:, U] * growth - inflow * w[:, slope])
        jacobian[:, slope, F] = -number * (station.a + station.rate) * w[:, slope]
        jacobian[:, slope, slope] = -number * inflow
        jacobian[:, slope, U] = number * growth
        jacobian[:, slope, value] += number * (power + station.rate) * w[:, U]
    slopes[:, V] -= w[:, THETA] + mixture.buoyancy_ratio * w[:, C]
    jacobian[:, V, [THETA, C]] = -1, -mixture.buoyancy_ratio
    return slopes, jacobian


def _linearise(eta: Array, state: Array, station: Station) -> tuple[Array, Array]:
    """The residual (wall, each cell, edge), and its Jacobian in LAPACK's band storage."""
    h = np.diff(eta)[:, None]
    slopes, jacobian = _slopes(_midpoints(state), station)
    at_wall = state[0, _AT_WALL] - [0, 0, station.wall, station.wall]
    residual = np.concatenate([at_wall, (np.diff(state, axis=0) - h * slopes).ravel(), state[-1, _AT_EDGE]])
    band, diagonal = np.zeros((len(eta), 7, 2 * _BELOW + _ABOVE + 1)), _BELOW + _ABOVE
    row, column = np.indices((7, 7))
    half = -h[..., None] / 2 * jacobian
    band[:-1, column, diagonal + 4 + row - column] = half - np.eye(7)
    band[1:, column, diagonal - 3 + row - column] = half + np.eye(7)
    band[0, _AT_WALL, diagonal + np.arange(4) - _AT_WALL] = 1
    band[-1, _AT_EDGE, diagonal + np.arange(4, 7) - _AT_EDGE] = 1
    return residual, band.reshape(state.size, -1).T
