"""The Bessel series: T = exp(−a m² t) Σ C_j J₀(x_j ρ) exp(−x_j² τ), with ρ = r/R and τ = a t/R²."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j0, j1, jn_zeros

from fdkit._types import Array
from fdkit.errors import ConvergenceError, InputError
from fdkit.models import _numbers
from fdkit.models.disc.properties import Disc, Temperatures, places
from fdkit.models.disc.start import Profile, Start, profile
from fdkit.results import check_tolerance

_MOST_TERMS, _MOST_ROOTS = 4000, 100_000


def roots(biot: float, count: int) -> Array:
    """The first roots of x J₁(x) = biot J₀(x), from 0 on when ``biot`` is 0.

    x J₁/J₀ rises from 0 to infinity between each zero of J₁ and the next of J₀, and is negative elsewhere. So each such
    interval holds one root and there are no others. Bisection finds it to the last digit.
    """
    biot = _numbers.positive("biot", biot, or_zero=True)
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= _MOST_ROOTS:
        raise InputError(f"count: must be a whole number from 1 to {_MOST_ROOTS}, not {count!r}")
    low, high = np.concatenate([[0.0], jn_zeros(1, count)[:-1]]), jn_zeros(0, count)
    high[0] = min(high[0], math.sqrt(2 * biot))  # since x J₁/J₀ ≥ x²/2
    sign = (-1.0) ** np.arange(count)
    for _ in range(58):
        middle = (low + high) / 2
        beyond = sign * (middle * j1(middle) - biot * j0(middle)) > 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.asarray((low + high) / 2)


def truncation(terms: int, fourier: Array) -> Array:
    """A bound on the terms left out, over the start's peak.

    By Cauchy and Schwarz they are at most ‖T₀‖ (Σ exp(−2x_j²τ)/N_j)^½, where N_j = ∫J₀²(x_j ρ) ρ dρ ≥ 1/(4x_j),
    (j − 1)π < x_j < jπ and ‖T₀‖² ≤ peak²/2. The sum is below its first term plus the integral of the rest.
    """
    decay = (np.pi * terms) ** 2 * fourier
    return np.where(decay > 0.25, np.exp(-decay) * np.sqrt(4 * np.pi * terms + 1 / (np.pi * fourier)), np.inf)


def series(disc: Disc, start: Start, r: ArrayLike, t: ArrayLike, *, tol: float = 1e-8) -> Temperatures:
    """The excess temperature at radii ``r`` and times ``t``.

    ``start`` is the excess at t = 0: a number, an expression in r, or a function of an array of radii. ``tol`` is
    relative to the start's peak times exp(−a m² t). The bound covers truncation, quadrature and round-off.
    """
    tol, (rho, fourier, kept) = check_tolerance(tol), places(disc, r, t)
    initial, later = profile(start, disc.radius), fourier > 0
    value, error = np.array(initial.at(rho)), np.zeros(rho.shape)
    if later.any():
        terms, earliest = 8, fourier[later].min()
        while terms < _MOST_TERMS and truncation(terms, earliest) > tol / 100:
            terms = min(math.ceil(1.1 * terms), _MOST_TERMS)
        value[later], error[later] = _sum(initial, roots(disc.biot, terms), rho[later], fourier[later])
    found = Temperatures((kept * value)[()], (kept * error)[()], disc._notes)
    if (error > tol * initial.peak).any():
        cause = (
            f"the time is too early for {terms} terms" if terms == _MOST_TERMS else "quadrature and round-off limit it"
        )
        raise ConvergenceError(f"the series did not reach the tolerance {tol:g}: {cause}", found)
    return found


def _sum(initial: Profile, x: Array, rho: Array, fourier: Array) -> tuple[Array, Array]:
    points, weights = (part.ravel() for part in initial.quadrature(np.linspace(0, 1, x.size // 3 + 2)))
    moments, norms = initial.at(points) * points * weights, (j0(x) ** 2 + j1(x) ** 2) / 2
    value, kernel = np.zeros(rho.size), np.zeros(rho.size)
    for root, norm in zip(x, norms):
        mode = j0(root * rho) * np.exp(-(root**2) * fourier) / norm
        value += (moments @ j0(root * points)) * mode
        kernel += np.abs(mode)
    slack = initial.misfit + 1e-15 * initial.peak  # in each of the integrals
    return value, initial.peak * truncation(x.size, fourier) + slack * kernel + 1e-14 * np.abs(value)
