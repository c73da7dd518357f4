"""The exact flow in a two-arc channel. It serves as a check: no solver consults it.

In bipolar coordinates x = sinh τ / (cosh τ + cos σ), y = sin σ / (cosh τ + cos σ), the lens is the strip |σ| < α, and
Δw = −1 with w = 0 on the wall is solved by

    w = −y²/2 + ∫₀^∞ b(k) cosh kσ cos kτ dk,      b = (k − cot α tanh kα) / sinh kπ.

Green's identity gives the flow rate as ∫ y² dA − 2π ∫₀^∞ k b² cosh² kα tanh kα dk. The integrands are even in k and
analytic for |Im k| < 1, so the midpoint rule is exact to round-off.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.grids.two_arc import Lens

_STEP = 0.05
_K = _STEP * (np.arange(560) + 0.5)


@dataclass(frozen=True)
class Exact:
    """The exact values, good to about 13 digits. The velocity is scaled to 1 on the axis."""

    ratio: float
    laplacian: float
    velocity_ratio: float
    darcy_re: float
    hydraulic_diameter: float

    def velocity(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The velocity at points in or on the lens."""
        lens = Lens(self.ratio)
        across, up = np.broadcast_arrays(np.abs(np.asarray(x, dtype=float)), np.abs(np.asarray(y, dtype=float)))
        if not ((across <= 1 + 1e-9) & (up / lens.ratio <= lens.wall(np.clip(across - 1e-9, 0, 1)) + 1e-9)).all():
            raise InputError("x and y must lie in the channel")
        sigma = np.minimum(np.arctan2(2 * up, np.maximum(1 - across**2 - up**2, 0)), lens.angle)
        tau = np.log(np.hypot(1 + across, up) / np.maximum(np.hypot(1 - across, up), 1e-17))
        spectrum = _STEP * _spectrum(lens)
        harmonic = sum(b * np.cosh(k * sigma) * np.cos(k * tau) for k, b in zip(_K, spectrum))
        return np.asarray((harmonic - (up / lens.ratio) ** 2 / 2) / spectrum.sum())[()]


def exact(ratio: float) -> Exact:
    """The exact solution for the lens with tips at (±1, 0) and half-height ``ratio``."""
    lens = Lens(ratio)
    r, angle, spectrum = lens.ratio, lens.angle, _spectrum(lens)
    s, weights = np.polynomial.legendre.leggauss(20)
    moment = weights @ (lens.arc(s)[1] ** 3 * np.cos(angle * s)) * angle / math.sin(angle) / 6
    energy = _STEP * r * np.sum(_K * (spectrum * np.cosh(_K * angle)) ** 2 * np.tanh(_K * angle))
    centre = _STEP * float(spectrum.sum())
    mean = float(moment - math.pi / 2 * energy) / lens.quarter_area
    return Exact(r, -1 / (centre * r * r), mean / centre, 2 * lens.diameter**2 / mean, lens.diameter * r)


def _spectrum(lens: Lens) -> Array:
    """b(k) / ratio², arranged so that nothing cancels in a thin lens."""
    angle, u = lens.angle, _K * lens.angle
    tangent_part = _K * _cubic_remainder(np.array(angle), -1)
    tanh_part = math.cos(angle) * _K**3 * _cubic_remainder(u, 1) / np.cosh(u)
    size = (angle / lens.ratio) ** 2 * (angle / math.sin(angle))
    return np.asarray(size * (tangent_part + tanh_part) / np.sinh(np.pi * _K))


def _cubic_remainder(u: Array, sign: int) -> Array:
    """(u cosh u − sinh u) / u³ for sign 1, and (sin u − u cos u) / u³ for sign −1, by their series."""
    term = np.full(u.shape, 1 / 3)
    total = term
    for j in range(1, 80):
        term = term * sign * u * u / (2 * j * (2 * j + 3))
        total = total + term
    return total
