"""The steady state on one grid, linear or not."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array
from fdkit.analysis.floating import balancing_temperature, floating_pieces, require_balance
from fdkit.analysis.influence import influence
from fdkit.analysis.linear import Inverter
from fdkit.analysis.newton import Iteration, newton
from fdkit.analysis.solution import Solution
from fdkit.assembly.equations import STEADY, Equations, State
from fdkit.errors import InputError
from fdkit.problem.pieces import Piece, free_level_note, pieces


@dataclass(frozen=True, eq=False)
class Steady:
    """``corrections`` are Newton's; the last bounds what the iteration and the solver left. ``failure`` says why
    ``solution`` is only the best iterate, if it is."""

    solution: Solution
    solver: str
    corrections: tuple[float, ...]
    notes: tuple[str, ...] = ()
    failure: str | InputError | None = None
    influence: Array | float = 1.0


def solve_steady(equations: Equations, solver: str, tol: float, start: Array | None = None) -> Steady:
    scheme = equations.scheme
    floating = floating_pieces(equations)
    for piece in floating:
        require_balance(scheme, piece, tol)
    inverter = Inverter(equations, solver, floating)
    guess = _first_guess(equations) if start is None else start
    iteration = newton(equations, guess, STEADY, lambda state: inverter(state, STEADY))
    notes: tuple[str, ...] = ()
    if floating and iteration.converged:
        iteration = _with_zero_mean(equations, iteration, inverter, floating)
        notes = (free_level_note(scheme.domain.body, floating[0].faces),)
    failure = _failure(equations, iteration)
    steady = Steady(Solution(scheme, iteration.state), inverter.name, iteration.corrections, notes, failure)
    if failure is not None or iteration.inverse is None:
        return steady
    return replace(steady, influence=influence(scheme, equations.heater(iteration.state), iteration.inverse))


def _first_guess(equations: Equations) -> Array:
    """The typical temperature; but in a piece with no held wall, the one at which its heat would balance.

    At the typical one, radiation or an h that grows from zero may give the Jacobian no hold on the piece.
    """
    scheme, domain = equations.scheme, equations.scheme.domain
    guess = np.full(len(scheme.cloud), domain.typical)
    for piece in () if equations.linear else pieces(domain.body):
        if not any((wall := domain.body.walls[edge]) is not None and wall.temperature for edge in piece.walls):
            guess[np.isin(scheme.cloud.face, piece.faces)] = balancing_temperature(scheme, piece)
    return guess


def _with_zero_mean(equations: Equations, iteration: Iteration, inverter: Inverter, floating: list[Piece]) -> Iteration:
    """Shift each floating piece. Where k depends on T that changes the solution, so it is done until it settles."""
    cloud, last = equations.scheme.cloud, np.zeros((2, len(floating)))
    for attempt in range(40):
        solution, temperature = Solution(equations.scheme, iteration.state), iteration.state.temperature.copy()
        means = np.array([np.divide(*solution.integral(piece.faces, ())) for piece in floating])
        if np.abs(means).max() <= 1e-13 * np.ptp(temperature):
            return iteration
        with np.errstate(all="ignore"):
            secant = np.nan_to_num(last[1] / (last[0] - means), nan=1.0) if attempt else np.ones(means.size)
        last = np.array([means, means * np.clip(secant, 0.05, 20)])
        for piece, shift in zip(floating, last[1], strict=True):
            temperature[np.isin(cloud.face, piece.faces)] -= shift
        if equations.linear:
            return replace(iteration, state=equations.evaluate(temperature)[1])
        iteration = newton(equations, temperature, STEADY, lambda state: inverter(state, STEADY))
        if not iteration.converged:
            break
    return replace(iteration, converged=False)


def _failure(equations: Equations, iteration: Iteration) -> str | InputError | None:
    state = iteration.state
    feeds = feeding_key(equations, state)
    if iteration.converged:
        if feeds is not None and not _is_stable(equations, iteration):
            return runaway(feeds, "so no steady state is stable")
        return below_absolute_zero(equations, state)
    if iteration.obstacle is not None and (feeds is None or "must" in str(iteration.obstacle)):
        return InputError(f"{iteration.obstacle}; the solution would have to pass that temperature")
    if feeds is not None:
        return runaway(feeds, "and Newton's method finds no steady state")
    last = f" (its last correction was {iteration.corrections[-1]:.3g} K)" if iteration.corrections else ""
    return f"Newton's method did not converge{last}; the problem may have no steady state"


def runaway(key: str, consequence: str) -> str:
    return f"thermal runaway: {key} grows with temperature faster than the heat can leave, {consequence}"


def feeding_key(equations: Equations, state: State) -> str | None:
    """The source or flux that grows with temperature, if one does."""
    scheme, body = equations.scheme, equations.scheme.domain.body
    if equations.source.uses("T"):
        slope = equations.source.slope(state.t, state.temperature)
        if slope.max() > 0:
            return body.materials[int(scheme.cloud.face[slope.argmax()])].source.key
    for wall, rim in zip(body.walls, scheme.cloud.rims, strict=True):
        if wall is not None and wall.flux is not None and "T" in wall.flux.uses:
            z = scheme.domain.to_user(scheme.cloud.z[rim.left])
            if wall.flux.derivative("T").raw(z, state.t, state.temperature[rim.left]).max() > 0:
                return wall.flux.key
    return None


def _is_stable(equations: Equations, iteration: Iteration) -> bool:
    """A steady state is stable exactly when further heating, anywhere, cools no point of it."""
    assert iteration.inverse is not None
    heating = equations.scheme.conductivity / equations.scheme.domain.length**2
    response = iteration.inverse(equations.heating(heating, iteration.state))
    return bool(response.min() > -1e-2 * np.abs(response).max())


def below_absolute_zero(equations: Equations, state: State) -> InputError | None:
    domain = equations.scheme.domain
    for wall, rim in zip(domain.body.walls, equations.scheme.cloud.rims, strict=True):
        if wall is not None and wall.emissivity is not None:
            coldest = float(state.temperature[rim.left].min()) + domain.body.kelvin
            if coldest < -1e-3 * np.ptp(state.temperature):
                return InputError(
                    f"{wall.emissivity.key}: this wall would radiate below absolute zero ({coldest:.4g} K): "
                    "more heat is drawn from the body than its surroundings can give"
                )
    return None
