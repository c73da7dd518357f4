"""A plate of finite length with its heated edge on top or at the bottom, refined to a tolerance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import ConvergenceError, InputError
from fdkit.models import _numbers
from fdkit.models.plate import continuation
from fdkit.models.plate.box import THETA, C, Mixture, P, Solution, U
from fdkit.models.plate.layer import similarity
from fdkit.models.plate.marching import Frame, Sweep, couple
from fdkit.models.plate.properties import Gas, Plate, Scales, rayleigh, scales, warnings
from fdkit.results import Estimate, Level, Result, check_tolerance

_CELLS = (16, 24, 32, 48, 64, 96, 128, 192)
_ACROSS = 3  # cells across the layer for each one along the plate
_EXPONENTS = (2, 3, 4)
_SPANS = (1e-4, 1e3)
_UNITS = {"edge_excess": "K", "end_excess": "K", "mean_excess": "K", "mean_h": "W/m²K", "heat_carried": "W/m"}


@dataclass(frozen=True)
class Model:
    """The dimensionless problem; ``start`` is the isothermal layer, which is the one at the lower edge."""

    frame: Frame
    mixture: Mixture
    coupling: float
    extent: continuation.Extent
    start: Solution

    def solve(self, eta: Array, cells: int, coarse: Sweep | None = None) -> Sweep | None:
        """One grid, starting from the solution on another if there is one."""
        wall: Array
        if coarse is None:
            wall, guess = np.ones(cells + 1), continuation.transfer(self.start, eta)
        else:
            wall, guess = _stretch(coarse.wall, cells + 1), _stretch(coarse.states, cells + 1)
            guess = _stretch(guess.swapaxes(0, 1), eta.size).swapaxes(0, 1)
        return couple(self.frame, self.mixture, self.coupling, eta, wall, guess)

    def outputs(self, eta: Array, sweep: Sweep) -> Array:
        """As in ``_UNITS``, in units of the semi-infinite plate's edge excess and of the heat that is put in."""
        sigma = np.linspace(0, 1, sweep.wall.size)
        x, speed = self.frame.heights(sigma)
        tau = self.frame.excess(x)[0]
        excess, top = tau * sweep.wall, sweep.states[-1]
        mean = np.trapezoid(excess * speed, sigma) / self.frame.span
        stream = 4 * (self.frame.run(x)[0][-1] ** 3 * tau[-1]) ** 0.25
        carried = self.coupling * self.mixture.prandtl * stream * tau[-1] * np.trapezoid(top[:, U] * top[:, THETA], eta)
        return np.array([*(excess[[-1, 0]] if self.frame.heated_top else excess[[0, -1]]), mean, 1 / mean, carried / 7])


def _stretch(values: Array, count: int) -> Array:
    """Interpolate along the first axis to ``count`` even places."""
    place = np.linspace(0, len(values) - 1, count)
    below = np.minimum(place.astype(int), len(values) - 2)
    share = (place - below).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - share) * values[below] + share * values[below + 1])


def model(mixture: Mixture, span: float, heated_top: bool, heat: float) -> Model:
    """``heat`` is the conjugate similar layer's, which sets the unit of length."""
    start = continuation.find(mixture, 0.0)
    extents = continuation.extent(start), continuation.extent(continuation.find(mixture, -7.0))
    extent = continuation.Extent(extents[1].inner, max(one.edge for one in extents))
    return Model(Frame(span, heated_top), mixture, 56 / heat, extent, start)


@dataclass(frozen=True, eq=False, repr=False)
class FinitePlate:
    """``result`` has the outputs with their bounds, and the warnings. The fields have no bounds of their own.

    x runs along the plate from the heated edge, and y out from the face. Temperatures and concentrations are excesses.
    """

    plate: Plate
    gas: Gas
    length: float
    result: Result
    _scales: Scales
    _model: Model
    _sweeps: tuple[Sweep, ...]

    def temperature(self, x: ArrayLike, y: ArrayLike = 0.0) -> Array:
        """Above the far gas's, in K; the wall's by default."""
        theta, tau, _ = self._sample(THETA, x, y)
        return self._scales.excess * tau * theta

    def concentration(self, x: ArrayLike, y: ArrayLike = 0.0) -> Array:
        share, tau, _ = self._sample(C, x, y)
        return self.gas.concentration_per_kelvin * self._scales.excess * tau * share

    def upward_velocity(self, x: ArrayLike, y: ArrayLike) -> Array:
        """In m/s."""
        slope, tau, z = self._sample(U, x, y)
        return self._scales.speed * np.sqrt(z * tau) * slope

    def h(self, x: ArrayLike) -> Array:
        """The local heat transfer coefficient. It is infinite at the lower edge, where the layer begins."""
        slope, tau, z = self._sample(P, x, 0.0)
        with np.errstate(divide="ignore"):
            thinness = (tau / z) ** 0.25 / self._scales.width
        return -self.gas.conductivity * thinness * slope / self._sample(THETA, x, 0.0)[0]

    def _sample(self, column: int, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array, Array]:
        """One unknown, extrapolated from splines through the finest grids; and τ and z."""
        from scipy.interpolate import CubicSpline, RectBivariateSpline

        x, y = _numbers.together(x=_numbers.within("x", x, self.length), y=_numbers.within("y", y))
        frame, extent = self._model.frame, self._model.extent
        height = frame.span * (1 - x / self.length if frame.heated_top else x / self.length)
        tau, z = frame.excess(height)[0], frame.run(height)[0]
        eta = np.minimum(y / self._scales.width * (tau / np.maximum(z, 1e-200)) ** 0.25, extent.edge)
        table = np.linspace(0, 1, 4001)
        sigma = CubicSpline(frame.heights(table)[0] ** 0.25, table)(height**0.25)
        across = np.arcsinh(eta / extent.inner) / np.arcsinh(extent.edge / extent.inner)
        values = []
        for sweep in self._sweeps:
            axes = [np.linspace(0, 1, size) for size in sweep.states.shape[:2]]
            values.append(RectBivariateSpline(axes[0], axes[1], sweep.states[..., column]).ev(sigma, across))
        return _numbers.limit([sweep.cells for sweep in self._sweeps], values, _EXPONENTS), tau, z

    def __repr__(self) -> str:
        return "\n".join([repr(self.result), *self.result.notes])


def finite(
    plate: Plate, gas: Gas | None = None, *, length: float, heated: str = "top", tol: float = 1e-4
) -> FinitePlate:
    """Solve k_s δ T'' + k_f ∂t/∂y = 0 in the plate together with the boundary-layer equations in the gas.

    ``heated`` is "top" or "bottom"; the other edge is insulated. ``heat_carried`` is what the gas takes past the upper
    edge. It is computed from the gas alone, so its agreement with flux × thickness is a check.
    """
    gas, tol = Gas() if gas is None else gas, check_tolerance(tol)
    scales(plate, gas, 1.0)
    if heated not in ("top", "bottom"):
        raise InputError(f"heated: must be 'top' or 'bottom', not {heated!r}")
    length, layer = _numbers.positive("length", length), similarity(gas.prandtl, gas.schmidt, gas.buoyancy_ratio)
    unit = scales(plate, gas, layer.heat)
    if not _SPANS[0] <= (span := length / unit.gamma) <= _SPANS[1]:
        raise InputError(
            f"length: must be {_SPANS[0]:g} to {_SPANS[1]:g} times γ = {unit.gamma:.4g} m, not {length:g} m"
        )
    power = plate.flux * plate.thickness
    units = np.array([unit.excess, unit.excess, unit.excess, power / (length * unit.excess), power])
    problem = model(gas._mixture, span, heated == "top", layer.heat)
    with np.errstate(over="ignore", invalid="ignore"):
        sweeps, history = _refine(problem, units, tol)
    outputs = history[-1].outputs
    result = Result(
        outputs,
        "converged" if _meets(history[-1], tol) else "not_converged",
        tol,
        history[-1].unknowns,
        "banded",
        order=2,
        title=f"Finite plate, heated at the {heated}",
        notes=_warnings(plate, gas, unit, problem.frame, sweeps[-1]),
        history=tuple(history),
    )
    if result.status != "converged":
        raise ConvergenceError(f"the finite plate did not reach the tolerance {tol:g}", result)
    return FinitePlate(plate, gas, length, result, unit, problem, tuple(sweeps[-3:]))


def _meets(level: Level, tol: float) -> bool:
    return all(out.error <= tol * abs(out.value) for out in level.outputs.values())


def _grids(problem: Model) -> Iterator[tuple[Array, Sweep]]:
    """Ever finer solutions. Newton's iteration may fail on the coarsest grids; a later failure ends the sequence."""
    last = None
    for cells in _CELLS:
        eta = problem.extent.nodes(_ACROSS * cells)
        if (sweep := problem.solve(eta, cells, last)) is not None:
            yield eta, (last := sweep)
        elif last is not None or cells >= 48:
            return


def _refine(problem: Model, units: Array, tol: float) -> tuple[list[Sweep], list[Level]]:
    """The bound comes from the last three extrapolations, and from moving the far edge in by a third."""
    sweeps, values, limits, history = [], [], [], []
    for eta, sweep in _grids(problem):
        sweeps.append(sweep)
        values.append(problem.outputs(eta, sweep))
        limits.append(_numbers.limit([one.cells for one in sweeps], values, _EXPONENTS))
        errors = np.full(units.size, math.inf)
        if len(sweeps) == 2:
            cut_off = _cut_off(problem, eta, sweep)
        elif len(sweeps) >= 4:
            steps = np.abs(np.diff(limits[-3:], axis=0))
            errors = np.maximum(2 * steps[1], steps[0] / 2) + cut_off + 1e-8 * np.abs(limits[-1])
        found = zip(_UNITS.items(), units * limits[-1], units * errors)
        outputs = {name: Estimate(float(value), float(error), unit) for (name, unit), value, error in found}
        history.append(Level(sweep.states.size, 1 / sweep.cells, outputs))
        if _meets(history[-1], tol):
            return sweeps, history
    if problem.mixture.buoyancy_ratio < 0 and not (sweeps and sweeps[-1].cells == _CELLS[-1]):
        raise InputError(
            f"buoyancy_ratio: at {problem.mixture.buoyancy_ratio:.3g} the concentration's buoyancy opposes the heat's "
            "so strongly that part of the gas sinks, and such a layer cannot be marched up the plate"
        )
    if not history:
        raise ConvergenceError("the finite plate was not solved: Newton's iteration failed on every grid")
    return sweeps, history


def _reverses(sweep: Sweep) -> bool:
    return bool((sweep.states[..., U].min(axis=1) < -1e-4 * sweep.states[..., U].max(axis=1)).any())


def _cut_off(problem: Model, eta: Array, sweep: Sweep) -> Array:
    kept = eta < eta[-1] / 1.5
    cut = couple(problem.frame, problem.mixture, problem.coupling, eta[kept], sweep.wall, sweep.states[:, kept])
    if cut is None:
        return np.full(len(_UNITS), math.inf)
    return np.abs(problem.outputs(eta[kept], cut) - problem.outputs(eta, sweep))


def _warnings(plate: Plate, gas: Gas, unit: Scales, frame: Frame, sweep: Sweep) -> tuple[str, ...]:
    x = frame.heights(np.linspace(0, 1, sweep.wall.size))[0]
    excess, height = unit.excess * frame.excess(x)[0] * sweep.wall, unit.gamma * min(frame.span, 1)
    return warnings(
        plate,
        gas,
        excess=float(excess.max()),
        height=height,
        h=plate.flux * plate.thickness / float(excess.max()) / (unit.gamma * min(frame.span, 1 / 8)),
        largest_ra=max(rayleigh(gas, *pair) for pair in zip(excess, unit.gamma * frame.run(x)[0])),
    ) + ("part of the layer flows backwards: the boundary-layer equations are doubtful there",) * _reverses(sweep)
