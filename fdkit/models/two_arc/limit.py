"""The channel's figures to a tolerance: equal-arc grids, extrapolated to zero spacing with the tip's exponent."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fdkit._types import Array
from fdkit.errors import ConvergenceError, InputError
from fdkit.grids.two_arc import Lens
from fdkit.models.two_arc.quarter import solve_quarter
from fdkit.models.two_arc.stack import solve_stack
from fdkit.models.two_arc.velocity import ExtrapolatedVelocity
from fdkit.results import Estimate, Level, Result, check_tolerance
from fdkit.solvers import check_solver
from fdkit.studies.extrapolation import extrapolation_weights

OUTPUTS = ("darcy_re", "fanning_re", "velocity_ratio", "hydraulic_diameter")

_CELLS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)
_FEWEST = 6
_SAFETY = 4.0
_FASTEST_FALL = 8.0  # a change that fell by more than this factor from the one before may be small by chance
_ROUND_OFF = 2e-16  # of a grid's values, per cell along an axis


def friction(
    ratio: float,
    tol: float = 1e-5,
    *,
    outputs: Sequence[str] = OUTPUTS,
    solver: str = "auto",
    progress: Callable[[Level], None] | None = None,
) -> Result:
    """``darcy_re``, ``fanning_re``, ``velocity_ratio`` and ``hydraulic_diameter``, each with a bound on its error.

    Grids are added until every one of ``outputs`` meets the relative tolerance ``tol``. The result's field is the
    velocity over its mean.
    """
    lens, tol, names = Lens(ratio), check_tolerance(tol), _checked(outputs)
    check_solver(solver)
    first = min(max(round(-math.log10(tol)), _FEWEST), 9)
    samples, history = np.empty((0, 2)), list[Level]()
    for count in range(first, len(_CELLS) + 1):
        samples = np.vstack([samples, _solved(lens, _CELLS[len(samples) : count], solver)])
        limits, errors = _extrapolated(lens, samples)
        for k in range(len(history), count):
            estimates = {name: _estimate(name, lens, limits[k], errors[k]) for name in names}
            history.append(Level(_CELLS[k] * (_CELLS[k] + 1) // 2, 1 / _CELLS[k], estimates))
            if progress is not None:
                progress(history[-1])
        if _worst(history[-1]) <= tol:
            break

    best = min(history[first - 1 :], key=_worst)
    result = Result(
        outputs=best.outputs,
        status="converged" if _worst(best) <= tol else "not_converged",
        tol=tol,
        unknowns=best.unknowns,
        solver="lapack" if solver == "auto" else solver,
        order=2,
        title=f"TwoArc({lens.ratio!r})",
        history=tuple(history),
        fields={"velocity": ExtrapolatedVelocity(lens, limits[-1][1], solver)},
    )
    if result.status != "converged":
        raise ConvergenceError(
            f"tol: {tol:g} is unreachable, as round-off limits the relative error bound to {_worst(best):.1e}", result
        )
    return result


def _checked(outputs: Sequence[str]) -> list[str]:
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    if not names or any(name not in OUTPUTS for name in names):
        raise InputError(f"outputs: must be some of {', '.join(OUTPUTS)}, not {outputs!r}")
    return names


def _worst(level: Level) -> float:
    return max(estimate.error / estimate.value for estimate in level.outputs.values())


def _solved(lens: Lens, cells: tuple[int, ...], solver: str) -> Array:
    """The velocity on the axis and the mean velocity, for each grid."""
    if solver == "auto":
        return solve_stack(lens, cells)
    quarters = [solve_quarter(lens, m + 1, "equal-arc", solver) for m in cells]
    return np.array([[quarter.values[0, 0], quarter.cell_mean] for quarter in quarters])


def _extrapolated(lens: Lens, samples: Array) -> tuple[list[list[float]], list[list[float]]]:
    """The limits from the first 1, 2, 3, … grids, and bounds on their relative errors.

    The error of a grid expands in h to the powers 2, 4, 6, … and 2μ, 2μ + 2, …, and each grid removes the next one.
    The bound comes from the last two changes of the limit, the term in h^(μ + 2), which is too weak to be worth
    removing, and the round-off that the weights amplify.
    """
    count, tip = len(samples), lens.tip_exponent
    cells = np.array(_CELLS[:count], dtype=float)
    exponents = sorted(lowest + 2 * k for lowest in (2, 2 * tip) for k in range(count))[: count - 1]
    weights = extrapolation_weights(1 / cells, np.array(exponents))
    limits = weights @ samples
    changes = np.abs(limits[1:] / limits[:-1] - 1)
    errors = np.full(limits.shape, np.inf)
    errors[2:] = _SAFETY * np.maximum(changes[1:], changes[:-1] / _FASTEST_FALL)
    errors += (1e-4 * cells ** -(tip + 2) + _ROUND_OFF * (np.abs(weights) @ cells))[:, None]
    return limits.tolist(), errors.tolist()


def _estimate(name: str, lens: Lens, limit: list[float], error: list[float]) -> Estimate:
    centre, mean = limit
    if name == "hydraulic_diameter":
        value, relative = lens.diameter * lens.ratio, 4e-15
    elif name == "velocity_ratio":
        value, relative = mean / centre, error[0] + error[1]
    else:
        value, relative = (2 if name == "darcy_re" else 0.5) * lens.diameter**2 / mean, error[1]
    return Estimate(value, value * relative)
