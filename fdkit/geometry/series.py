"""Curves held as piecewise Chebyshev series, for implicit outlines and splines."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from fdkit._types import Array, Points
from fdkit.geometry.curves import TURN, Arc, Curve, Line, cross, dot, gauss

TERMS = 18
NODES = -np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1)).T  # values at NODES @ this = coefficients
_DERIVATIVE = np.pad(chebyshev.chebder(np.eye(TERMS)), ((0, 1), (0, 0))).T


@dataclass(frozen=True, eq=False)
class Panels:
    """z(s) = origin + one series for each interval between ``breaks``. The end panels extend a little beyond."""

    origin: complex
    breaks: Array
    terms: Points
    periodic: bool = False

    @cached_property
    def tables(self) -> list[Points]:
        """The series of z - origin and of its first two derivatives."""
        count = self.terms.shape[1]
        step, scale = _DERIVATIVE[:count, :count], 2 / np.diff(self.breaks)[:, None]
        first = self.terms @ step * scale
        return [self.terms, first, first @ step * scale]

    @cached_property
    def _lists(self) -> tuple[list[float], list[list[list[complex]]]]:
        return self.breaks.tolist(), [table[:, ::-1].tolist() for table in self.tables[:2]]

    def values(self, s: Array, derivative: int) -> Points:
        breaks, table = self.breaks, self.tables[derivative]
        if self.periodic:
            s = breaks[0] + (s - breaks[0]) % (breaks[-1] - breaks[0])
        panel = np.searchsorted(breaks[1:-1], s, side="right")
        x = (s - breaks[panel]) * 2 / (breaks[panel + 1] - breaks[panel]) - 1
        count = table.shape[1]
        if count > 5 and 0 < x.size < 150 and np.abs(x).max() <= 1:
            total: Points = (table[panel] * np.cos(np.arccos(x)[..., None] * np.arange(count))).sum(axis=-1)
            return total
        later, last, twice = 0j, table[panel, -1], 2 * x
        for k in range(count - 2, 0, -1):
            later, last = last, table[panel, k] + twice * last - later
        return np.asarray(table[panel, 0] + x * last - later)[()]

    def value(self, s: float, derivative: int) -> complex:
        breaks, tables = self._lists
        if self.periodic:
            s = breaks[0] + (s - breaks[0]) % (breaks[-1] - breaks[0])
        panel = bisect_right(breaks, s, 1, len(breaks) - 1) - 1
        x = (s - breaks[panel]) * 2 / (breaks[panel + 1] - breaks[panel]) - 1
        later = last = 0j
        for term in tables[derivative][panel]:
            later, last = last, term + 2 * x * last - later
        return last - x * later

    def _at_joints(self) -> tuple[Points, Points]:
        """The velocity just before and just after each inner break."""
        slopes = self.tables[1]
        return slopes[:-1].sum(axis=1), slopes[1:] @ (-1.0) ** np.arange(slopes.shape[1])

    def kinks(self) -> Array:
        """The breaks at which the tangent jumps. A fit does not notice a kink that falls exactly on one."""
        before, after = self._at_joints()
        widths = np.diff(self.breaks) / np.ptp(self.breaks)
        noise = 1e-8 / np.minimum(widths[1:], widths[:-1])
        return np.asarray(self.breaks[1:-1][np.abs(np.angle(after * before.conj())) > noise])

    @cached_property
    def turns(self) -> Array:
        before, after = self._at_joints()
        found = [self.breaks[1:-1][(before.real * after.real < 0) | (before.imag * after.imag < 0)]]
        for slopes in self.tables[1].real, self.tables[1].imag:
            for panel in np.flatnonzero(np.abs(slopes[:, 0]) <= 1.001 * np.abs(slopes[:, 1:]).sum(axis=1)):
                series = chebyshev.chebtrim(slopes[panel], 1e-14 * np.abs(self.tables[1][panel]).max())
                roots = chebyshev.chebroots(series)
                x = roots[(np.abs(roots.imag) < 1e-9) & (np.abs(roots.real) <= 1 + 1e-9)].real
                found.append(self.breaks[panel] + (x + 1) / 2 * (self.breaks[panel + 1] - self.breaks[panel]))
        return np.sort(np.concatenate(found))

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Places between which the tangent turns little, and how far it has turned by each."""
        s = np.interp(np.arange(6 * len(self.terms) + 1) / 6, np.arange(self.breaks.size), self.breaks)
        for _ in range(12):
            heading = self.values(s, 1)
            bends = np.abs(np.angle(heading[1:] * heading[:-1].conj()))
            if bends.max() < 0.16:
                break
            counts = np.concatenate([[0], np.cumsum(np.ceil(bends / 0.12).clip(1, 4))])
            s = np.interp(np.arange(counts[-1] + 1), counts, s)
        heading = self.values(s, 1)
        return s, np.concatenate([[0], np.cumsum(np.abs(np.angle(heading[1:] * heading[:-1].conj())))])


@dataclass(frozen=True, eq=False)
class Series(Curve):
    """The stretch of ``panels`` from s0 to s1."""

    panels: Panels
    s0: float
    s1: float

    def __post_init__(self) -> None:
        whole = float(self.panels.breaks[-1] - self.panels.breaks[0])
        closed = self.panels.periodic and abs(self.s1 - self.s0) >= whole * (1 - 1e-14)
        self.__dict__.update(closed=closed, start=self.at(0.0), end=self.at(0.0 if closed else 1.0))

    @classmethod
    def whole(cls, panels: Panels) -> Series:
        return cls(panels, float(panels.breaks[0]), float(panels.breaks[-1]))

    def _values(self, t: ArrayLike, derivative: int) -> Points:
        span = self.s1 - self.s0
        return self.panels.values(self.s0 + span * np.asarray(t, dtype=float), derivative) * span**derivative

    def point(self, t: ArrayLike) -> Points:
        return self._values(t, 0) + self.panels.origin

    def velocity(self, t: ArrayLike) -> Points:
        return self._values(t, 1)

    def acceleration(self, t: ArrayLike) -> Points:
        return self._values(t, 2)

    def at(self, t: float) -> complex:
        return self.panels.origin + self.panels.value(self.s0 + t * (self.s1 - self.s0), 0)

    def heading(self, t: float) -> complex:
        return self.panels.value(self.s0 + t * (self.s1 - self.s0), 1) * (self.s1 - self.s0)

    def part(self, t0: float, t1: float) -> Series:
        span = self.s1 - self.s0
        return Series(self.panels, self.s0 + float(t0) * span, self.s0 + float(t1) * span)

    def mapped(self, factor: complex, shift: complex) -> Series:
        old = self.panels
        return Series(
            Panels(factor * old.origin + shift, old.breaks, factor * old.terms, old.periodic), self.s0, self.s1
        )

    def joined(self, other: Series, tol: float) -> Series | None:
        span, more, whole = self.s1 - self.s0, other.s1 - other.s0, float(np.ptp(self.panels.breaks))
        gap = math.remainder(other.s0 - self.s1, whole) if self.panels.periodic else other.s0 - self.s1
        if other.panels is not self.panels or span * more < 0 or abs(gap) > 1e-9 * whole:
            return None
        total = span + gap + more
        if self.panels.periodic and abs(total) > whole * (1 - 1e-12):
            total = math.copysign(whole, total)
        return Series(self.panels, self.s0, self.s0 + total)

    def _own(self, s: Array) -> Array:
        """The sorted t of those s that lie strictly inside the stretch."""
        if self.panels.periodic:
            whole = np.ptp(self.panels.breaks)
            s = min(self.s0, self.s1) + (s - min(self.s0, self.s1)) % whole
        t = np.sort((s - self.s0) / (self.s1 - self.s0))
        t = t[(t > 1e-12) & (t < 1 - 1e-12)]
        return t[np.diff(t, prepend=0) > 1e-13]

    def turns(self) -> list[float]:
        return list(self._own(self.panels.turns).tolist())

    def knots(self) -> list[float]:
        breaks, (s, turned) = self.panels.breaks, self.panels.samples
        bends = s[np.flatnonzero(np.diff(turned // 0.8)) + 1]
        middles = (breaks[1:] + breaks[:-1]) / 2 if self.panels.terms.shape[1] > 7 else breaks[:0]
        joints = breaks if self.panels.periodic else breaks[1:-1]
        return [0.0, *self._own(np.concatenate([joints, middles, bends])).tolist(), 1.0]

    def samples(self) -> Array:
        inner = self._own(self.panels.samples[0])
        return np.concatenate([[0.0], inner, [1.0]]) if inner.size > 1 else np.union1d(inner, np.linspace(0, 1, 4))

    def foot(self, z: complex) -> float:
        places, corners = self._polyline
        gaps, steps = np.abs(corners - z), np.abs(np.diff(corners))
        best, found = math.inf, float(places[gaps.argmin()])
        for i in np.flatnonzero(gaps[:-1] + gaps[1:] <= 1.05 * steps + 2 * gaps.min()).tolist()[:40]:
            low, high = places.item(i), places.item(i + 1)
            t = (low + high) / 2
            for _ in range(12):
                miss = (z - self.at(t)) / self.heading(t)
                last, t = t, min(max(t + miss.real, low), high)
                if abs(t - last) < 1e-14 + 1e-3 * abs(miss.imag):
                    break
            if abs(self.at(t) - z) < best:
                best, found = abs(self.at(t) - z), t
        return found


def fit(
    f: Callable[[Array], Points], breaks: ArrayLike, tol: float, *, periodic: bool = False, finest: float = 1e-13
) -> Series | None:
    """z = f(s) to within ``tol``, halving the intervals where need be; None if that takes too many or too fine ones."""
    edges = np.asarray(breaks, dtype=float)
    low, high = edges[:-1], edges[1:]
    starts, series, origin = [], [], None
    while low.size:
        z = f(((low + high)[:, None] / 2 + (high - low)[:, None] / 2 * NODES).ravel()).reshape(-1, TERMS)
        if low.size > 4000 or (high - low).min() < finest * np.ptp(edges) or not np.isfinite(z).all():
            return None
        origin = complex(z[0, 0]) if origin is None else origin
        terms = (z - z[:, :1]) @ TO_SERIES
        terms[:, 0] += z[:, 0] - origin
        good = np.abs(terms[:, -4:]).max(axis=1) <= tol
        starts.append(low[good])
        series.append(terms[good])
        middle = (low + high)[~good] / 2
        low, high = np.concatenate([low[~good], middle]), np.concatenate([middle, high[~good]])
    order = np.argsort(np.concatenate(starts))
    terms = np.concatenate(series)[order]
    count = max(2, np.flatnonzero(np.abs(terms).max(axis=0) > tol / 10).max(initial=0) + 1)
    joints = np.append(np.concatenate(starts)[order], edges[-1])
    return Series.whole(Panels(origin or 0j, joints, terms[:, :count], periodic))


def by_arc_length(curve: Curve) -> tuple[Callable[[Array], Points], float]:
    """The curve as a function of the length along it, and its whole length."""
    t = curve.samples()
    nodes, weights = gauss(8)

    def lengths(start: Array, stop: Array) -> Array:
        return np.abs(curve.velocity(start[:, None] + (stop - start)[:, None] * nodes)) @ weights * (stop - start)

    totals = np.concatenate([[0.0], np.cumsum(lengths(t[:-1], t[1:]))])

    def point(s: Array) -> Points:
        s = s % totals[-1] if curve.closed else s
        cell = np.searchsorted(totals[1:-1], s)
        guess = np.interp(s, totals, t)
        for _ in range(30):
            miss = totals[cell] + lengths(t[cell], guess) - s
            guess = np.clip(guess - miss / np.maximum(np.abs(curve.velocity(guess)), 1e-300), t[cell], t[cell + 1])
            if np.abs(miss).max() < 1e-12 * totals[-1]:
                break
        return curve.point(guess)

    return point, float(totals[-1])


def simplest(curve: Curve, tol: float) -> Curve:
    """The line or circular arc that the curve is within ``tol``, or else the curve itself."""
    t = np.union1d(curve.samples(), np.linspace(0, 1, 9))
    z, a, b = curve.point(t), curve.start, curve.end
    if abs(b - a) > tol and np.abs(cross(b - a, z - a)).max() <= tol * abs(b - a):
        ahead = (np.diff(dot(b - a, z - a)) >= -tol * abs(b - a)).all()
        return Line(a, b) if ahead else curve
    p, q = curve.at(1 / 3) - a, curve.at(2 / 3) - a
    if cross(p, q) == 0:
        return curve
    radius = 1j * (abs(p) ** 2 * q - abs(q) ** 2 * p) / (2 * cross(p, q))  # from the centre to the start
    ratio: Any = (z - a) / radius
    if (np.abs(2 * ratio.real + np.abs(ratio) ** 2) > 2 * tol / abs(radius)).any():
        return curve
    angles = np.unwrap(np.arctan2(ratio.imag, 1 + ratio.real))
    sweep = TURN if curve.closed else min(abs(float(angles[-1])), TURN)
    return Arc(a, radius, radius * (1j if angles[-1] > 0 else -1j), sweep)
