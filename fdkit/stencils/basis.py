"""The functions that a local fit is made of: polynomials, and the singular terms of a nearby corner.

Each routine returns one leading axis over the functions. A gradient is d/dx + i d/dy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.corners import Corner
from fdkit.grids.domain import Domain, unstretch

_HIGHEST_DEGREE = 12


def _powers(base: Array | Points, highest: int) -> Array | Points:
    powers = np.empty((highest + 1, *base.shape), dtype=base.dtype)
    powers[0] = 1
    for n in range(highest):
        np.multiply(powers[n], base, out=powers[n + 1])
    return powers


def _per_function(factors: Array, like: Points) -> Array:
    return factors.reshape(-1, *[1] * like.ndim)


@dataclass(frozen=True)
class Monomials:
    """All x^a y^b up to a degree."""

    degree: int

    @cached_property
    def _exponents(self) -> tuple[Indices, Indices]:
        a, b = np.array([(total - b, b) for total in range(self.degree + 1) for b in range(total + 1)]).T
        return a, b

    @cached_property
    def degrees(self) -> Indices:
        return np.sum(self._exponents, axis=0)

    def values(self, w: Points) -> Array:
        values = np.empty((self.degrees.size, *w.shape))
        values[0] = 1
        x, y = np.ascontiguousarray(w.real), np.ascontiguousarray(w.imag)
        for n in range(1, self.degree + 1):
            start = n * (n + 1) // 2
            np.multiply(values[start - n : start], x, out=values[start : start + n])
            np.multiply(values[start - 1], y, out=values[start + n])
        return values

    def differentiate(self, values: Array, along_x: int, along_y: int) -> Array:
        """A derivative of every function, from their ``values``."""
        a, b = self._exponents
        factor = np.prod([a - i for i in range(along_x)] + [b - i for i in range(along_y)], axis=0)
        total = np.maximum(a + b - along_x - along_y, 0)
        derivative = values[total * (total + 1) // 2 + np.clip(b - along_y, 0, total)]
        derivative *= factor.reshape(-1, *[1] * (values.ndim - 1))
        return derivative

    @cached_property
    def bends_of_laplacian(self) -> Array:
        """The coefficients of the xx, xy and yy derivatives of each function's Laplacian."""
        own = np.eye(self.degrees.size)[:, self.degrees <= self.degree - 4]
        parts = [[self.differentiate(own, 2 - b + x, b + 2 - x) for x in (0, 2)] for b in range(3)]
        return np.sum(parts, axis=1)

    def gradients(self, w: Points) -> Points:
        values = self.values(w)
        return self.differentiate(values, 1, 0) + 1j * self.differentiate(values, 0, 1)


@dataclass(frozen=True)
class Harmonics:
    """1, |w|² and the real and imaginary parts of w^n: all that a solution with a constant Laplacian needs."""

    degree: int

    @cached_property
    def degrees(self) -> Indices:
        return np.r_[0, 2, np.repeat(np.arange(1, self.degree + 1), 2)]

    def values(self, w: Points) -> Array:
        powers = _powers(w, self.degree)[1:]
        values = np.empty((self.degrees.size, *w.shape))
        values[0], values[1] = 1, w.real**2 + w.imag**2
        values[2::2], values[3::2] = powers.real, powers.imag
        return values

    def gradients(self, w: Points) -> Points:
        slopes = _per_function(np.arange(1.0, self.degree + 1), w) * _powers(w.conj(), self.degree - 1)
        gradients = np.empty((self.degrees.size, *w.shape), dtype=complex)
        gradients[0], gradients[1] = 0, 2 * w
        gradients[2::2], gradients[3::2] = slopes, 1j * slopes
        return gradients


class SingularTerms:
    """Re(phase (w^μ − w^n))/(μ − n) for each mode of each corner, with n the whole number nearest to μ.

    Together with the polynomials they span the same as the modes, but stay apart from them as μ nears n, and become
    the resonant w^n log w there. Further from the corner they would merge with the polynomials all the same, so there
    each loses its Taylor polynomial. Unused places hold zeros. Only the wedge's true modes are taken: with both parts
    of each power, a fit could mimic the unbounded r^−μ, and the system would be close to singular.
    """

    def __init__(self, domain: Domain, corners: Sequence[Corner], clearances: Array) -> None:
        corners = [corner for corner in corners if corner.modes]
        vertices = [corner.vertex for corner in corners]
        self.count = max((len(corner.modes) for corner in corners), default=0)
        self.z, self._clearance = domain.partition.vertices[vertices], clearances[vertices]
        self.face = np.array([corner.face for corner in corners], dtype=int)
        self.bisector = np.array([corner.bisector for corner in corners], dtype=complex)
        self._stretch = domain.stretch[self.face]
        self._slit = np.array([corner.angle > 6.1 for corner in corners], dtype=bool)
        exponents = np.zeros((len(corners), self.count))
        self._phase = np.zeros(exponents.shape, dtype=complex)
        for i, corner in enumerate(corners):
            for term, mode in enumerate(corner.modes):
                exponents[i, term], self._phase[i, term] = mode
        self._whole = np.round(exponents).astype(int)
        self._excess = np.where(np.abs(exponents - self._whole) < 1e-9, 1e-100, exponents - self._whole)
        self._taylor = np.zeros((*exponents.shape, _HIGHEST_DEGREE + 1))
        binomial = np.ones(exponents.shape)
        for k in range(_HIGHEST_DEGREE):
            self._taylor[..., k + 1] = (self._taylor[..., k] * (exponents - k) + binomial) / (k + 1)
            binomial *= (self._whole - k) / (k + 1)

    def amplitudes(self, corner: Indices, centre: Points, reach: Array) -> Array:
        """(fit, term): about the largest coefficient that a term can have in a solution of unit size."""
        unit = np.maximum(np.abs(centre - self.z[corner]), reach) / self._clearance[corner]
        return np.minimum(unit, 1)[:, None] ** (self._whole + self._excess)[corner]

    def evaluate(
        self, corner: Indices, centre: Points, reach: Array, z: Points, degree: int, gradient: bool
    ) -> Array | Points:
        """At the points ``z[i]`` around ``centre[i]``, whose fit has this ``reach`` and polynomials of this degree."""
        stretch, whole, excess = self._stretch[corner], self._whole[corner], self._excess[corner][..., None]
        away = unstretch(centre - self.z[corner], stretch) / self.bisector[corner]
        distance = np.abs(away)
        turn = np.where(distance > 1e-14, np.angle(away), 0)
        unit = (self.bisector[corner] * np.exp(1j * turn) * np.maximum(distance, reach))[:, None]
        w = unstretch(z - self.z[corner, None], stretch[:, None]) / unit
        on_vertex = np.abs(z - self.z[corner, None]) < 1e-14
        w[on_vertex] = 1e-30
        # The cut runs opposite the bisector. Far from the corner, where the face may bend round to that side, and
        # beside a slit, whose sides may curve, it runs opposite the centre instead.
        angle, fixed = np.arctan2(w.imag, w.real), (distance <= 2 * reach) & ~self._slit[corner]
        angle -= 2 * np.pi * np.round((angle + turn[:, None]) / (2 * np.pi)) * fixed[:, None]
        ratio = _expm1(excess, np.log(w.real**2 + w.imag**2)[:, None] / 2, angle[:, None])
        if on_vertex.any():  # there w^μ is 0, however small μ is
            ratio[(whole[..., None] == 0) & (excess > 1e-99) & on_vertex[:, None]] = -1
        ratio *= 1 / excess
        if gradient:
            ratio = ((whole[..., None] + excess) * ratio + 1) / w[:, None]
        ratio *= _powers(w, int(whole.max()))[whole, np.arange(corner.size)[:, None]]
        taylor = self._taylor[corner, :, : degree + 1] * (distance >= reach)[:, None, None]
        if taylor.any():
            taylor = (taylor * np.arange(degree + 1))[..., 1:] if gradient else taylor
            ratio -= (taylor @ _powers(w - 1, taylor.shape[2] - 1).view(float).transpose(1, 0, 2)).view(complex)
        ratio *= (self._phase[corner] * np.exp(1j * (whole + excess[..., 0]) * turn[:, None]))[..., None]
        terms = unstretch((ratio / unit[:, None]).conj(), stretch[:, None, None]) if gradient else ratio.real
        return terms.transpose(1, 0, 2)


def _expm1(factor: Array, real: Array, imag: Array) -> Points:
    """exp(factor (real + i imag)) − 1, through the tangent of the half angle: one fast real function each."""
    grown, half = np.expm1(factor * real), np.tan(factor / 2 * imag)
    sine = 2 * half / (1 + half * half) * (1 + grown)
    result = np.empty(grown.shape, dtype=complex)
    result.real, result.imag = grown - half * sine, sine
    return result
