"""The similar boundary layer of a wall whose excess temperature is proportional to Xⁿ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import ConvergenceError, InputError
from fdkit.models import _numbers
from fdkit.models.plate import continuation
from fdkit.models.plate.box import THETA, C, F, Mixture, P, Q, Solution, U, V, newton
from fdkit.results import Estimate, Result, allowed_error, check_tolerance

_CELLS = (128, 256, 512, 1024, 2048, 4096, 8192)
_EXPONENTS = (2, 4, 6)
_ROUND_OFF = 2e-13


@dataclass(frozen=True, eq=False, repr=False)
class Layer:
    """``shear``, ``heat`` and ``mass`` are F''(0), −θ'(0) and −C'(0); ``result`` has them with their bounds.

    The profiles F (``stream``), F' (``velocity``), θ (``temperature``) and C (``concentration``) are functions of η;
    ``eta`` holds nodes that resolve them.
    """

    shear: float
    heat: float
    mass: float
    result: Result
    eta: Array
    _state: Array

    def stream(self, eta: ArrayLike) -> Array:
        return self._profile(F, eta)

    def velocity(self, eta: ArrayLike) -> Array:
        return self._profile(U, eta)

    def temperature(self, eta: ArrayLike) -> Array:
        return self._profile(THETA, eta)

    def concentration(self, eta: ArrayLike) -> Array:
        return self._profile(C, eta)

    def _profile(self, column: int, eta: ArrayLike) -> Array:
        """Each column's slope is the next column."""
        from scipy.interpolate import CubicHermiteSpline

        spline = CubicHermiteSpline(self.eta, self._state[:, column], self._state[:, column + 1])
        return np.asarray(spline(np.minimum(_numbers.within("eta", eta), self.eta[-1])), dtype=float)[()]

    def __repr__(self) -> str:
        return repr(self.result)


def similarity(
    prandtl: float,
    schmidt: float | None = None,
    buoyancy_ratio: float = 0.0,
    exponent: float = -7.0,
    *,
    tol: float = 1e-9,
) -> Layer:
    """Solve, with n the exponent, N the buoyancy ratio, and s = +1 for n > −3/5 and −1 for n < −3:

        F''' + s[(n + 3) F F'' − (2n + 2) F'²] + θ + N C = 0
        θ'' + s Pr [(n + 3) F θ' − 4n F' θ] = 0,        and the same for C with Sc (which is Pr if not given)
        F = F' = 0, θ = C = 1 at the wall;              F', θ, C → 0 far from it

    n = −7 is the conjugate plate, and n = 0 Ostrach's. The bounds cover the grid and the cut-off of the far field.
    """
    tol, exponent = check_tolerance(tol), _numbers.finite("exponent", exponent)
    if -3 <= exponent <= -0.6:
        raise InputError(
            f"exponent: there is no layer for {exponent:g}: from -3 to -0.6 a wall cannot both heat the gas and draw "
            "it in. The classical plates have exponents above -0.6, and the conjugate plate has -7"
        )
    mixture = Mixture(
        _numbers.positive("prandtl", prandtl),
        _numbers.positive("schmidt", prandtl if schmidt is None else schmidt),
        _numbers.finite("buoyancy_ratio", buoyancy_ratio),
    )
    with np.errstate(over="ignore", invalid="ignore"):
        layer = _refine(continuation.find(mixture, exponent), tol)
    if layer.result.status != "converged":
        raise ConvergenceError(f"the wall values did not reach the tolerance {tol:g}", layer.result)
    return layer


def _wall_values(solution: Solution) -> Array:
    return np.asarray(solution.state[0, [V, P, Q]] * [1, -1, -1])


def _again(solution: Solution, eta: Array) -> Solution:
    found = newton(eta, continuation.transfer(solution, eta), solution.station, iterations=25)
    if found is None:
        cause = "Newton's iteration failed on a finer grid"
        if (ratio := solution.station.mixture.buoyancy_ratio) < 0:
            raise InputError(f"buoyancy_ratio: {ratio:g} opposes too strongly for a steady rising layer ({cause})")
        raise ConvergenceError(f"no boundary layer was found: {cause}")
    return found


def _refine(start: Solution, tol: float) -> Layer:
    """Halve the cells until two extrapolations agree. Moving the edge in by a third bounds what lies beyond it."""
    extent, grids = continuation.extent(start), [start]
    limits: list[Array] = []
    for count, cells in enumerate(_CELLS, start=1):
        grids.append(_again(grids[-1], extent.nodes(cells)))
        fine = grids[-1]
        limits.append(_numbers.limit(_CELLS[:count], [_wall_values(grid) for grid in grids[1:]], _EXPONENTS))
        if count < 4:
            continue
        scales = np.abs(fine.state[:, [V, P, Q]]).max(axis=0)
        cut_off = _wall_values(_again(fine, fine.eta[fine.eta < extent.edge / 1.5])) - _wall_values(fine)
        errors = np.abs(limits[-1] - limits[-2]) + np.abs(cut_off) + _ROUND_OFF * scales
        if met := all(e <= allowed_error(v, scale, tol) for v, e, scale in zip(limits[-1], errors, scales)):
            break
    outputs = {name: Estimate(float(v), float(e)) for name, v, e in zip(("shear", "heat", "mass"), limits[-1], errors)}
    state = (4 * fine.state[::2] - grids[-2].state) / 3
    notes: tuple[str, ...] = ()
    if state[:, U].min() < -1e-6 * state[:, U].max():
        notes = (
            f"part of the layer flows backwards, at up to {-state[:, U].min() / state[:, U].max():.2g} of its top "
            "speed: the boundary-layer equations are doubtful there",
        )
    status = "converged" if met else "not_converged"
    result = Result(outputs, status, tol, fine.state.size, "banded", order=2, title="Similar layer", notes=notes)
    return Layer(outputs["shear"].value, outputs["heat"].value, outputs["mass"].value, result, grids[-2].eta, state)
