"""Exact point-in-region tests: the parity of the boundary's crossings with a ray along +x."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdkit._types import Array, Mask, Points
from fdkit.geometry.crossings import spans
from fdkit.geometry.curves import Arc, Curve

_FEW = 16


class Stretch(NamedTuple):
    """A part of a curve along which both x and y are monotone, from the point ``a`` at t0 to ``b`` at t1."""

    curve: Curve
    t0: float
    t1: float
    a: complex
    b: complex


def stretches(curve: Curve, start: complex, end: complex, more: Iterable[float] = ()) -> list[Stretch]:
    """The curve cut at its turns. The ends are given, so that neighbouring curves agree on them to the last bit."""
    if curve.straight:
        return [Stretch(curve, 0.0, 1.0, start, end)]
    inner = sorted({*curve.turns(), *more})
    t, z = [0.0, *inner, 1.0], [start, *map(curve.at, inner), end]
    return [Stretch(curve, t[i], t[i + 1], z[i], z[i + 1]) for i in range(len(t) - 1)]


class Interior:
    """The region bounded by closed chains of curves, each given with its end points. Orientation does not matter."""

    def __init__(self, boundary: Iterable[tuple[Curve, complex, complex]]) -> None:
        self.ellipses: list[Arc] = []
        self.pieces: list[Stretch] = []
        for curve, start, end in boundary:
            if isinstance(curve, Arc) and curve.closed:
                self.ellipses.append(curve)
            else:
                self.pieces += [piece for piece in stretches(curve, start, end) if piece.a.imag != piece.b.imag]

    def __call__(self, z: Points) -> Mask:
        flat = z.ravel()
        if len(self.pieces) + len(self.ellipses) > _FEW:
            return self._sorted(flat).reshape(z.shape)
        odd = np.zeros(flat.size, dtype=bool)
        for ellipse in self.ellipses:
            odd ^= _in_ellipse(ellipse, flat)
        x, y = flat.real.copy(), flat.imag.copy()
        for piece in self.pieces:
            odd ^= _left_of(piece, x, y, (y >= piece.a.imag) != (y >= piece.b.imag))
        return odd.reshape(z.shape)

    def _sorted(self, z: Points) -> Mask:
        """With many pieces, sort the points by height, so that each piece sees only those beside it."""
        order = np.argsort(z.imag)
        z = z[order]
        x, y = z.real.copy(), z.imag.copy()
        odd = np.zeros(z.size, dtype=bool)
        for ellipse in self.ellipses:
            band = slice(*np.searchsorted(y, ellipse.bounds[1::2]))
            odd[band] ^= _in_ellipse(ellipse, z[band])
        a, b = np.array([(piece.a, piece.b) for piece in self.pieces], dtype=complex).reshape(-1, 2).T
        first, last = np.searchsorted(y, np.minimum(a.imag, b.imag)), np.searchsorted(y, np.maximum(a.imag, b.imag))
        batched = np.array([piece.curve.straight for piece in self.pieces], dtype=bool) & (last - first < 300)
        for k in np.flatnonzero(~batched & (last > first)).tolist():
            band = slice(first[k], last[k])
            odd[band] ^= _left_of(self.pieces[k], x[band], y[band], np.True_)
        slope = (b.real - a.real) / (b.imag - a.imag)
        for i, j in spans(first, np.where(batched, last, first)):
            crossed = j[x[j] - a.real[i] < (y[j] - a.imag[i]) * slope[i]]
            odd ^= np.bincount(crossed, minlength=z.size) % 2 == 1
        result = np.empty_like(odd)
        result[order] = odd
        return result


def _in_ellipse(ellipse: Arc, z: Points) -> Mask:
    if ellipse.circular:
        return np.asarray(np.abs(z - ellipse.centre) < abs(ellipse.u))
    p, q = ellipse.local(z)
    inside: Mask = p * (2 + p) + q * q < 0
    return inside


def _left_of(piece: Stretch, x: Array, y: Array, band: Mask | np.bool_) -> Mask:
    """Which of the points in the piece's band of heights lie to its left."""
    a, b = piece.a, piece.b
    if a.real == b.real:
        return band & (x < a.real)
    if piece.curve.straight:
        return band & (x - a.real < (y - a.imag) * ((b.real - a.real) / (b.imag - a.imag)))
    left = band & (x < max(a.real, b.real))
    close = np.flatnonzero(left & (x >= min(a.real, b.real)))
    if close.size:
        left[close] = x[close] < piece.curve.point(piece.curve.solve(1j, y[close], piece.t0, piece.t1)).real
    return left
