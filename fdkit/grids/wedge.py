"""The exponents λ of the solutions r^λ f(θ) of div(k grad u) = 0 in a fan of sectors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from fdkit._types import Array, Points

HIGHEST = 4.2
_THINNEST = 1e-7  # radians; a cusp


def wedge_modes(
    angles: Sequence[float], conductivities: Sequence[float], held: tuple[bool, bool] | None
) -> tuple[Array, Points]:
    """The positive exponents up to `HIGHEST`, ascending, and a phase (sector, mode) of unit size for each.

    In a sector f(θ) is proportional to Re(phase exp(iλθ)), with θ from its bisector. ``held`` says whether the first
    and the last ray have a fixed temperature or a fixed flux; None closes the fan into a full turn. The modes solve
    −(k f')' = λ² k f, here by Galerkin's method with one polynomial on each sector.
    """
    widths, k = np.maximum(angles, _THINNEST), np.array(conductivities) / max(conductivities)
    if held is None or k.min() < 1 - 1e-12:
        exponents, phases = _galerkin(widths, k, held)
    else:
        exponents = (np.arange(10) + (0.5 if held[0] != held[1] else 1.0)) * math.pi / widths.sum()
        phases = np.exp(1j * exponents * (np.cumsum(widths) - widths / 2)[:, None]) * (-1j if held[0] else 1)
    return exponents[exponents <= HIGHEST], phases[:, exponents <= HIGHEST]


def _galerkin(widths: Array, k: Array, held: tuple[bool, bool] | None) -> tuple[Array, Points]:
    rays = widths.size + (held is not None)
    bubbles = [8 + math.ceil(3 * width) for width in widths]
    size = rays + sum(bubbles)
    stiffness, mass = np.zeros((2, size, size))
    middle = np.zeros((2, widths.size, size))  # f and f' on each bisector
    for i, count in enumerate(bubbles):
        own = np.zeros((count + 2, size))
        own[np.arange(count + 2), np.r_[i, (i + 1) % rays, rays + sum(bubbles[:i]) + np.arange(count)]] = 1
        local_stiffness, local_mass, local_middle = _element(count)
        stiffness += own.T @ local_stiffness @ own * (k[i] / widths[i])
        mass += own.T @ local_mass @ own * (k[i] * widths[i])
        middle[:, i] = local_middle @ own / [[1], [widths[i]]]
    fixed = [] if held is None else [ray for ray, is_held in zip((0, rays - 1), held, strict=True) if is_held]
    free = np.delete(np.arange(size), fixed)
    stiffness, mass = stiffness[free][:, free], mass[free][:, free]
    # The inverted pencil has the small exponents as its largest eigenvalues, which are the accurate ones.
    inverse, vectors = scipy.linalg.eigh(mass, stiffness + mass, check_finite=False, subset_by_value=(0.05, 2))
    modes = slice(None if fixed else -2, None, -1)
    exponents = np.sqrt(np.maximum(1 / inverse[modes] - 1, 1e-12))
    value, slope = middle[:, :, free] @ vectors[:, modes]
    return exponents, np.exp(1j * np.arctan2(-slope / exponents, value))


@cache
def _element(bubbles: int) -> tuple[Array, Array, Array]:
    """Stiffness, mass, and value and slope at ½, of the hat functions on [0, 1] and Legendre's P(n) − P(n − 2)."""
    size = bubbles + 2
    degree = np.arange(size)
    coefficients = np.eye(size) - np.eye(size, k=-2)
    coefficients[:2, :2] = [[0.5, -0.5], [0.5, 0.5]]
    stiffness = np.diag(4.0 * (2 * degree - 1))
    stiffness[:2, :2] = [[1, -1], [-1, 1]]
    middle = [legendre.legval(0, coefficients.T), 2 * legendre.legval(0, legendre.legder(coefficients.T))]
    return stiffness, (coefficients / (2 * degree + 1)) @ coefficients.T, np.array(middle)
