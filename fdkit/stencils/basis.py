"""The functions that a local fit is made of: polynomials, and the singular terms of a nearby corner.

Each routine returns one leading axis over the functions. A gradient is d/dx + i d/dy.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.domain import unstretch
from fdkit.stencils.singular import Frames, SingularTerms, powers

__all__ = ["Basis", "Frames", "Harmonics", "Monomials"]


@cache
def _exponents(degree: int) -> tuple[Indices, Indices]:
    a, b = np.array([(total - b, b) for total in range(degree + 1) for b in range(total + 1)]).T
    return a, b


@cache
def _derivative(degree: int, along_x: int, along_y: int) -> Array:
    """Row i holds the coefficients of a derivative of monomial i, over those of a degree that much lower."""
    a, b = _exponents(degree)
    lower_a, lower_b = _exponents(degree - along_x - along_y)
    factor = np.prod([a - i for i in range(along_x)] + [b - i for i in range(along_y)], axis=0)
    return np.asarray(factor[:, None] * ((a[:, None] - along_x == lower_a) & (b[:, None] - along_y == lower_b)), float)


@dataclass(frozen=True)
class Monomials:
    """All x^a y^b up to a degree, by rising degree."""

    degree: int

    @property
    def degrees(self) -> Indices:
        a, b = _exponents(self.degree)
        return a + b

    def values(self, w: Points, weight: Array | float, out: Array) -> None:
        x, y = np.ascontiguousarray(w.real), np.ascontiguousarray(w.imag)
        out[0] = weight
        for n in range(1, self.degree + 1):
            start = n * (n + 1) // 2
            np.multiply(out[start - n : start], x, out=out[start : start + n])
            np.multiply(out[start - 1], y, out=out[start + n])

    def gradients(self, w: Points) -> Points:
        values = np.empty((self.degrees.size, *w.shape))
        self.values(w, 1.0, values)
        return self.differentiate(values, 1, 0) + 1j * self.differentiate(values, 0, 1)

    def differentiate(self, values: Array, along_x: int, along_y: int) -> Array:
        """A derivative of every function, from their ``values``."""
        matrix = _derivative(self.degree, along_x, along_y)
        return np.tensordot(matrix, values[: matrix.shape[1]], 1)

    def apply(self, values: Array, xx: Array, yy: Array, drift: Points) -> Array:
        """xx ∂²/∂x² + yy ∂²/∂y² + drift·∇ of every function, from their ``values``."""
        terms = [(_derivative(self.degree, 2, 0), xx), (_derivative(self.degree, 0, 2), yy)]
        if np.abs(xx - yy).max() <= 1e-14 * xx.min():
            terms = [(terms[0][0] + terms[1][0], xx)]
        terms += [
            (_derivative(self.degree, *axes), part)
            for axes, part in (((1, 0), drift.real), ((0, 1), drift.imag))
            if part.any()
        ]
        scaled = [values[: matrix.shape[1]] * factor for matrix, factor in terms]
        return np.tensordot(
            np.hstack([matrix for matrix, _ in terms]), np.vstack(scaled) if scaled[1:] else scaled[0], 1
        )

    @property
    def bends_of_laplacian(self) -> Array:
        """The coefficients of the xx, xy and yy derivatives of each function's Laplacian."""
        return np.array([_derivative(self.degree, 4 - b, b) + _derivative(self.degree, 2 - b, b + 2) for b in range(3)])


@dataclass(frozen=True)
class Harmonics:
    """1, |w|² and the real and imaginary parts of w^n: all that a solution with a constant Laplacian needs."""

    degree: int

    @property
    def degrees(self) -> Indices:
        degrees = np.arange(2 * self.degree + 2) // 2
        degrees[1] = 2
        return degrees

    def values(self, w: Points, weight: Array | float, out: Array) -> None:
        found = powers(w, self.degree, weight)
        out[0::2], out[1::2] = found.real, found.imag
        out[1] = (w.real**2 + w.imag**2) * weight

    def gradients(self, w: Points) -> Points:
        slopes = np.arange(1.0, self.degree + 1)[:, None, None] * powers(w.conj(), self.degree - 1)
        gradients = np.empty((self.degrees.size, *w.shape), dtype=complex)
        gradients[0], gradients[1] = 0, 2 * w
        gradients[2::2], gradients[3::2] = slopes, 1j * slopes
        return gradients


@dataclass(frozen=True, eq=False)
class Basis:
    """Gives (function, fit, point) at the points ``z[i]`` of frame i; singular terms only if a frame has a corner."""

    polynomials: Monomials | Harmonics
    singular: SingularTerms

    def values(self, frames: Frames, z: Points, weight: Array | float = 1.0) -> Array:
        smooth, near = self.polynomials.degrees.size, frames.corner >= 0
        values = np.empty((smooth + self.singular.count * near.any(), *z.shape))
        self.polynomials.values(unstretch(z - frames.centre[:, None], frames.unit[:, None]), weight, values[:smooth])
        if near.any():
            np.multiply(self._singular(frames, z, gradient=False), weight, out=values[smooth:])
        return values

    def gradients(self, frames: Frames, z: Points) -> Points:
        unit = frames.unit[:, None]
        smooth = unstretch(self.polynomials.gradients(unstretch(z - frames.centre[:, None], unit)), unit)
        return np.vstack([smooth, self._singular(frames, z, gradient=True)]) if (frames.corner >= 0).any() else smooth

    def _singular(self, frames: Frames, z: Points, gradient: bool) -> Array | Points:
        near = np.flatnonzero(frames.corner >= 0)
        if near.size == z.shape[0]:
            return self.singular.evaluate(frames, z, self.polynomials.degree, gradient)
        terms = np.zeros((self.singular.count, *z.shape), dtype=complex if gradient else float)
        terms[:, near] = self.singular.evaluate(frames[near], z[near], self.polynomials.degree, gradient)
        return terms
