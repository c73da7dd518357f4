"""The engineering version: the surfaced ring cools uniformly, and the excess falls exponentially inside it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.models import _numbers
from fdkit.models.disc.bessel import series
from fdkit.models.disc.properties import Disc, places
from fdkit.models.disc.start import Start, profile


@dataclass(frozen=True)
class Ring:
    """A starting profile: ``excess`` from ``inner_radius`` outwards, times exp((r − inner_radius)/beta) inside."""

    inner_radius: float
    excess: float
    beta: float

    def __post_init__(self) -> None:
        _numbers.positive("inner_radius", self.inner_radius, or_zero=True)
        _numbers.finite("excess", self.excess)
        _numbers.positive("beta", self.beta)

    def __call__(self, r: ArrayLike) -> Array:
        inside: Array = np.minimum(np.asarray(r, dtype=float) - self.inner_radius, 0)
        share: Array = np.exp(inside / self.beta)
        return self.excess * share


@dataclass(frozen=True)
class Fit:
    """``error`` is the formula's largest relative distance from the series, at the radii and times of the fit."""

    ring: Ring
    correction: float
    error: float


def engineering(disc: Disc, ring: Ring, r: ArrayLike, t: ArrayLike, *, correction: float = 1.135) -> Array:
    """T = ring(r) exp(−correction a m² t). It has no bound: `fit` measures its error."""
    rho, _, kept = places(disc, r, t)
    if not isinstance(ring, Ring):
        raise InputError(f"ring: must be a Ring, not {ring!r}; `fit` makes one from any starting profile")
    _numbers.within("inner_radius", ring.inner_radius, disc.radius)
    return ring(disc.radius * rho) * kept ** _numbers.positive("correction", correction, or_zero=True)


def fit(
    disc: Disc, start: Start, r: ArrayLike, t: ArrayLike, *, inner_radius: float, correction: float | None = None
) -> Fit:
    """Fit the formula to the series from ``start``.

    The ring's excess is the start's mean over the ring, and β is the least-squares fit to the start inside it.
    Unless it is given, the correction is the one with the least worst error at the radii ``r`` and times ``t``.
    """
    exact = series(disc, start, r, t)
    if not np.size(exact.value) or (np.abs(exact.value) <= 1e3 * exact.error).any():
        raise InputError("r and t: a relative error needs points, and an excess that is not zero at any of them")
    ring = _fit_ring(disc, start, _numbers.positive("inner_radius", inner_radius))

    def errors(c: float) -> Array:
        return engineering(disc, ring, r, t, correction=c) / exact.value - 1

    if correction is None:
        correction = _balance(errors(0) + 1, places(disc, r, t)[2])
    return Fit(ring, correction, float(np.abs(errors(correction)).max()))


def _balance(ratios: Array, kept: Array) -> float:
    """The c ≥ 0 for which ratios × kept^c strays as far above 1 as below, by bisection."""
    ratios, kept = np.asarray(ratios)[kept < 1], kept[kept < 1]
    if not kept.size:
        raise InputError("correction: cannot be fitted without a time after 0 and a face that cools (h > 0)")
    low, high = 0.0, max(float(np.max(np.log(np.abs(ratios) + 1e-300) / -np.log(kept))), 0.0)
    for _ in range(100):
        middle = (low + high) / 2
        corrected = ratios * kept**middle
        low, high = (middle, high) if corrected.max() + corrected.min() > 2 else (low, middle)
    return low


def _fit_ring(disc: Disc, start: Start, inner_radius: float) -> Ring:
    from scipy.optimize import minimize_scalar

    if inner_radius >= disc.radius:
        raise InputError(f"inner_radius: must be below the disc's radius, {disc.radius:g}, not {inner_radius:g}")
    initial, edge = profile(start, disc.radius), inner_radius / disc.radius
    rho, widths = initial.quadrature(np.array([edge]))
    values, areas, outer = initial.at(rho), rho * widths, rho > edge
    excess = float(np.average(values[outer], weights=areas[outer]))

    def misfit(log_beta: float) -> float:
        guess = excess * np.exp((rho[~outer] - edge) / np.exp(log_beta))
        return float(np.sum(areas[~outer] * (guess - values[~outer]) ** 2))

    best = min(np.arange(-12, 8, 0.5), key=misfit)
    found = minimize_scalar(misfit, bounds=(best - 0.5, best + 0.5), method="bounded", options={"xatol": 1e-10})
    return Ring(inner_radius, excess, disc.radius * float(np.exp(found.x)))
