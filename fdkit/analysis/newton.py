"""Damped Newton iteration on the discrete equations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.assembly.equations import Equations, Instant, State
from fdkit.errors import InputError, SolverError

Inverse = Callable[[Array], Array]
_LEAST_DAMPING = 2.0**-30


@dataclass(frozen=True, eq=False)
class Iteration:
    """The last iterate, and the size of each correction; the last one, relative to nothing, bounds what is left.

    ``obstacle`` is the data's last objection to a trial state, if the iteration failed.
    """

    state: State
    corrections: tuple[float, ...]
    converged: bool
    inverse: Inverse | None
    obstacle: InputError | None = None


def newton(
    equations: Equations, start: Array, instant: Instant, invert: Callable[[State], Inverse], most_steps: int = 80
) -> Iteration:
    """Solve for T. A step is halved until the next correction, by the same Jacobian, is smaller than it.

    That test (Deuflhard's natural monotonicity) needs no scaling of the rows. A linear problem is factorised once,
    and its further steps take out round-off.
    """
    residual, state = equations.evaluate(start, instant)
    corrections: list[float] = []
    inverse: Inverse | None = None
    obstacle: InputError | None = None
    step = None
    for _ in range(most_steps):
        if step is None or inverse is None:
            try:
                inverse = invert(state)
                step = -inverse(residual)
            except SolverError:
                if equations.linear:
                    raise
                break
        size, damping = float(np.abs(step).max()), 1.0
        corrections.append(size)
        noise = 1e-14 * float(np.abs(state.temperature).max())
        spread = float(np.ptp(state.temperature + step))
        while damping >= _LEAST_DAMPING:
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    trial_residual, trial = equations.evaluate(
                        equations.advanced(state.temperature, damping * step), instant
                    )
                following = -inverse(trial_residual)
            except (InputError, SolverError) as error:
                if equations.linear:
                    raise
                obstacle = error if isinstance(error, InputError) else obstacle
            else:
                left = float(np.abs(following).max())
                settled = size <= 1e-7 * spread + 100 * noise  # a step that fails to help now has met round-off
                if equations.linear or settled or left <= (1 - damping / 4) * size:
                    break
            damping /= 2
        else:
            break
        residual, state = trial_residual, trial
        stalled = left > 0.3 * size and (settled or equations.linear)
        if damping == 1 and (left <= 1e-12 * spread + noise or stalled):
            return Iteration(state, (*corrections, left), True, inverse)
        step = following if equations.linear or (damping == 1 and left < 1e-4 * size) else None
    return Iteration(state, tuple(corrections), False, inverse, obstacle)
