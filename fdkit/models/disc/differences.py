"""The disc by finite differences in r, exact in time, extrapolated from several grids. It uses no Bessel function."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh_tridiagonal

from fdkit._types import Array, Indices
from fdkit.errors import ConvergenceError
from fdkit.models import _numbers
from fdkit.models.disc.properties import Disc, Temperatures, places
from fdkit.models.disc.start import Profile, Start, profile
from fdkit.results import check_tolerance
from fdkit.stencils.weights import weights

_FINER = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_EXPONENTS = (2, 4, 6)
_STENCIL = 10
_MOST_CELLS = 12_000


def radial(disc: Disc, start: Start, r: ArrayLike, t: ArrayLike, *, tol: float = 1e-8) -> Temperatures:
    """As `series`, with a bound from the last three extrapolations."""
    tol, (rho, fourier, kept) = check_tolerance(tol), places(disc, r, t)
    initial, later = profile(start, disc.radius), fourier > 0
    value, error = np.array(initial.at(rho)), np.zeros(rho.shape)
    if later.any():
        value[later], error[later] = _refine(initial, disc.biot, rho[later], fourier[later], tol)
    found = Temperatures((kept * value)[()], (kept * error)[()], disc._notes)
    if (error > tol * initial.peak).any():
        cause = "the time is too early for a uniform grid, or the tolerance is too near round-off"
        raise ConvergenceError(f"the radial solve did not reach the tolerance {tol:g}: {cause}", found)
    return found


def _refine(initial: Profile, biot: float, rho: Array, fourier: Array, tol: float) -> tuple[Array, Array]:
    """The coarsest grid has two cells to the depth that heat reaches by the earliest time."""
    unit = max(16, math.ceil(1 / math.sqrt(fourier.min())))
    cells = [unit * factor for factor in _FINER if unit * factor <= _MOST_CELLS]
    values: list[Array] = []
    limits, error = [initial.at(rho)], np.full(rho.size, np.inf)
    for count, size in enumerate(cells, start=1):
        values.append(on_grid(initial, biot, rho, fourier, size))
        limits.append(_numbers.limit(cells[:count], values, _EXPONENTS))
        if count >= 4:
            steps = np.abs(np.diff(limits[-3:], axis=0))
            floor = initial.misfit / fourier.clip(max=0.3) + 1e-16 * size**1.5 * initial.peak + 1e-13 * initial.peak
            error = np.maximum(2 * steps[1], steps[0] / 4) + floor
            if (error <= tol * initial.peak).all():
                break
    return limits[-1], error


def on_grid(initial: Profile, biot: float, rho: Array, fourier: Array, cells: int) -> Array:
    """(ρ T')'/ρ on cell centres, second order, with the time dependence from the eigenvectors of its matrix.

    The start enters through the transpose of a ten-point interpolation. The error then expands in even powers of the
    spacing wherever the start's kinks and jumps lie.
    """
    h = 1 / cells
    volumes, links = (np.arange(cells) + 0.5) * h**2, np.arange(1.0, cells)
    rim = biot / (1 + biot * h / 2)
    diagonal = (np.append(links, rim) + np.append(0, links)) / volumes
    fastest = 50 / fourier.min() + 50
    _, modes = eigh_tridiagonal(
        diagonal, -links / np.sqrt(volumes[1:] * volumes[:-1]), select="v", select_range=(-1, fastest)
    )
    modes = modes / np.sqrt(volumes)[:, None]
    rates = links @ np.diff(modes, axis=0) ** 2 + rim * modes[-1] ** 2  # Rayleigh's quotient loses no digits
    points, widths = (part.ravel() for part in initial.quadrature(np.linspace(0, 1, cells + 1)))
    nodes, shares = _interpolation(points, cells)
    heat = np.bincount(nodes.ravel(), (shares * (initial.at(points) * points * widths)[:, None]).ravel(), cells)
    nodes, shares = _interpolation(rho, cells)
    value = np.zeros(rho.size)
    for mode, rate in zip(modes.T, rates):
        value += (heat @ mode) * np.sum(shares * mode[nodes], axis=1) * np.exp(-rate * fourier)
    return value


def _interpolation(rho: Array, cells: int) -> tuple[Indices, Array]:
    """The nodes and weights for each point. Phantom nodes mirror those beside the axis."""
    first = np.minimum((rho * cells).astype(int) - _STENCIL // 2, cells - _STENCIL)
    nodes = first[:, None] + np.arange(_STENCIL)
    shares = weights(np.arange(_STENCIL) + 0.5, 0, at=rho * cells - first)
    return np.where(nodes < 0, -1 - nodes, nodes), shares
