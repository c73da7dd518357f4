"""The modes of the corners, as terms for the fits near them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.grids.cloud import lifted
from fdkit.grids.corners import Corner
from fdkit.grids.domain import Domain, unstretch
from fdkit.grids.search import Tree

_HIGHEST_DEGREE = 8


@dataclass(frozen=True, eq=False)
class Frames:
    """Where each fit stands: its ``centre``, its width + i height ``unit``, and its ``corner`` (−1 for none)."""

    centre: Points
    unit: Points
    corner: Indices

    @property
    def reach(self) -> Array:
        return np.maximum(self.unit.real, self.unit.imag)

    def __getitem__(self, rows: Indices | slice) -> Frames:
        return Frames(self.centre[rows], self.unit[rows], self.corner[rows])


def powers(base: Points, highest: int, first: Array | float = 1.0) -> Points:
    """first × base^n for n = 0 … highest, along a new leading axis."""
    found = np.empty((highest + 1, *base.shape), dtype=complex)
    found[0] = first
    for n in range(highest):
        np.multiply(found[n], base, out=found[n + 1])
    return found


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
        self.leading = np.array([corner.leading for corner in corners])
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

    def nearest(self, z: Points, face: Indices, reach: float) -> Indices:
        """The nearest corner of each point's face, or −1 if none is within reach."""
        if not self.z.size:
            return np.full(z.size, -1)
        _, corner = self._tree.nearest(lifted(z, face), within=reach)
        return np.where(corner < self.z.size, corner, -1)

    @cached_property
    def _tree(self) -> Tree:
        return Tree(lifted(self.z + 1e-10 * self.bisector, self.face))

    def amplitudes(self, frames: Frames) -> Array:
        """(fit, term): about the largest coefficient that a term can have in a solution of unit size."""
        unit = np.maximum(np.abs(frames.centre - self.z[frames.corner]), frames.reach) / self._clearance[frames.corner]
        return np.asarray(np.minimum(unit, 1)[:, None] ** (self._whole + self._excess)[frames.corner])

    def evaluate(self, frames: Frames, z: Points, degree: int, gradient: bool) -> Array | Points:
        """(term, fit, point) at the points ``z[i]`` of frame i, beside polynomials of this degree."""
        corner, centre, reach = frames.corner, frames.centre, frames.reach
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
        ratio *= powers(w, int(whole.max()))[whole, np.arange(corner.size)[:, None]]
        taylor = self._taylor[corner, :, : degree + 1] * (distance >= reach)[:, None, None]
        if taylor.any():
            taylor = (taylor * np.arange(degree + 1))[..., 1:] if gradient else taylor
            ratio -= (taylor @ powers(w - 1, taylor.shape[2] - 1).view(float).transpose(1, 0, 2)).view(complex)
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
