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
    the resonant w^n log w there. Unused places hold zeros. Only the wedge's true modes are taken: with both parts of
    each power, a fit could mimic the unbounded r^−μ, and the system would be close to singular.
    """

    def __init__(self, domain: Domain, corners: Sequence[Corner]) -> None:
        corners = [corner for corner in corners if corner.modes]
        self.count = max((len(corner.modes) for corner in corners), default=0)
        self.z = domain.partition.vertices[[corner.vertex for corner in corners]]
        self.face = np.array([corner.face for corner in corners], dtype=int)
        self.bisector = np.array([corner.bisector for corner in corners], dtype=complex)
        self._stretch = domain.stretch[self.face]
        self._slit = np.array([corner.angle > 6.1 for corner in corners], dtype=bool)
        exponents = np.zeros((self.count, len(corners)))
        self._phase = np.zeros(exponents.shape, dtype=complex)
        for i, corner in enumerate(corners):
            for term, mode in enumerate(corner.modes):
                exponents[term, i], self._phase[term, i] = mode
        self._whole = np.round(exponents).astype(int)
        self._excess = np.where(np.abs(exponents - self._whole) < 1e-9, 1e-100, exponents - self._whole)

    def values(self, corner: Indices, centre: Points, reach: Array, z: Points) -> Array:
        """At the points ``z[i]`` around ``centre[i]``, which lie within about ``reach[i]`` of it."""
        _, power, ratio = self._parts(corner, centre, reach, z)
        return power.real * ratio.real - power.imag * ratio.imag

    def gradients(self, corner: Indices, centre: Points, reach: Array, z: Points) -> Points:
        offset, power, ratio = self._parts(corner, centre, reach, z)
        exponent = (self._whole + self._excess)[:, corner, None]
        return unstretch((power * (exponent * ratio + 1) / offset).conj(), self._stretch[corner, None])

    def _parts(self, corner: Indices, centre: Points, reach: Array, z: Points) -> tuple[Points, Points, Points]:
        """The offset from the vertex, phase w^n, and (w^(μ − n) − 1)/(μ − n).

        The logarithm's cut runs opposite the bisector. Far from the corner, where the face may bend round to that
        side, and beside a slit, whose sides may curve, it runs opposite the centre instead.
        """
        stretch, bisector = self._stretch[corner], self.bisector[corner]
        away = unstretch(centre - self.z[corner], stretch)
        own_cut = (np.abs(away) > 2 * reach) | (self._slit[corner] & (np.abs(away) > 1e-14))
        turn = np.where(own_cut, np.angle(away / bisector), 0)
        unit = (bisector * np.exp(1j * turn) * np.maximum(np.abs(away), reach))[:, None]
        offset = unstretch(z - self.z[corner, None], stretch[:, None])
        on_vertex = np.abs(offset) < 1e-14
        offset[on_vertex] = 1e-30
        w = offset / unit
        whole, excess = self._whole[:, corner], self._excess[:, corner, None]
        ratio = _expm1(excess, np.log(w.real**2 + w.imag**2) / 2, np.arctan2(w.imag, w.real))
        if on_vertex.any():  # there w^μ is 0, however small μ is
            ratio[(whole[..., None] == 0) & (excess > 1e-99) & on_vertex] = -1
        ratio *= 1 / excess
        power = _powers(w, int(whole.max()))[whole, np.arange(corner.size)]
        power *= (self._phase[:, corner] * np.exp(1j * (whole + excess[..., 0]) * turn))[..., None]
        return offset, power, ratio


def _expm1(factor: Array, real: Array, imag: Array) -> Points:
    """exp(factor (real + i imag)) − 1, through the tangent of the half angle: one fast real function each."""
    grown, half = np.expm1(factor * real), np.tan(factor / 2 * imag)
    sine = 2 * half / (1 + half * half) * (1 + grown)
    result = np.empty(grown.shape, dtype=complex)
    result.real, result.imag = grown - half * sine, sine
    return result
