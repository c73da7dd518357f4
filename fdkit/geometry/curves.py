"""Exact plane curves z(t), 0 <= t <= 1: the common interface, lines, and arcs of circles and ellipses."""

from __future__ import annotations

import cmath
import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Mask, Points

Box: TypeAlias = tuple[float, float, float, float]
TURN = 2 * math.pi
_gauss_rules: dict[int, tuple[Array, Array]] = {}


def cross(a: Any, b: Any) -> Any:
    """The z component of a x b: positive when b points to the left of a."""
    return a.real * b.imag - a.imag * b.real


def dot(a: Any, b: Any) -> Any:
    return a.real * b.real + a.imag * b.imag


def gauss(n: int) -> tuple[Array, Array]:
    """Nodes and weights of the n-point Gauss rule on [0, 1]."""
    if n not in _gauss_rules:
        nodes, weights = np.polynomial.legendre.leggauss(n)
        _gauss_rules[n] = (nodes + 1) / 2, weights / 2
    return _gauss_rules[n]


def box_of(points: list[complex]) -> Box:
    xs, ys = [z.real for z in points], [z.imag for z in points]
    return min(xs), min(ys), max(xs), max(ys)


def hull(boxes: list[Box]) -> Box:
    x0, y0, x1, y1 = zip(*boxes, strict=True)
    return min(x0), min(y0), max(x1), max(y1)


def extent(box: Box) -> float:
    """The longer side."""
    return max(box[2] - box[0], box[3] - box[1])


def place(z: complex) -> str:
    """A point as messages show it."""
    noise = 1e-12 * abs(z)
    return f"({z.real if abs(z.real) > noise else 0:.9g}, {z.imag if abs(z.imag) > noise else 0:.9g})"


class Curve(ABC):
    """A curve that is analytic between its ends. ``at``, ``heading`` and ``foot`` are the quick scalar forms."""

    start: complex
    end: complex
    straight = False
    circular = False
    closed = False  # smooth and periodic: t may then leave [0, 1]

    @abstractmethod
    def point(self, t: ArrayLike) -> Points: ...

    @abstractmethod
    def velocity(self, t: ArrayLike) -> Points: ...

    @abstractmethod
    def acceleration(self, t: ArrayLike) -> Points: ...

    @abstractmethod
    def at(self, t: float) -> complex: ...

    @abstractmethod
    def heading(self, t: float) -> complex: ...

    @abstractmethod
    def part(self, t0: float, t1: float) -> Curve:
        """The stretch from t0 to t1; it runs backwards if t1 < t0."""

    @abstractmethod
    def mapped(self, factor: complex, shift: complex) -> Curve:
        """The image under z -> factor z + shift."""

    @abstractmethod
    def turns(self) -> list[float]:
        """The sorted t, strictly between the ends, at which x or y has an extreme."""

    @abstractmethod
    def knots(self) -> list[float]:
        """Sorted t from 0 to 1, between which a 6-point Gauss rule integrates the coordinates to round-off."""

    @abstractmethod
    def samples(self) -> Array:
        """Sorted t from 0 to 1, between which the tangent turns by a few degrees at most."""

    @abstractmethod
    def joined(self, other: Any, tol: float) -> Curve | None:
        """One curve for this and the next of its type, if that continues it."""

    def may_reach(self, z: Points, distance: float) -> Mask:
        """A cheap test that is true at least for the points within ``distance`` of the curve."""
        corners = self._polyline[1]
        close = np.zeros(z.shape, dtype=bool)
        if z.size < 200:
            return ~close
        for a, b in itertools.pairwise(corners):
            close |= np.abs(z - (a + b) / 2) <= 0.6 * abs(b - a) + distance
        return close

    def foot(self, z: complex) -> float:
        """``nearest`` for one point, which need only be right if the point is on or very near the curve."""
        return float(self.nearest(z))

    @cached_property
    def bounds(self) -> Box:
        return box_of([self.start, self.end, *map(self.at, self.turns())])

    def _rule(self) -> tuple[Array, Array]:
        breaks = self.samples()
        nodes, weights = gauss(10)
        widths = np.diff(breaks)[:, None]
        return (breaks[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()

    @cached_property
    def length(self) -> float:
        t, weights = self._rule()
        return float(np.abs(self.velocity(t)) @ weights)

    @cached_property
    def bulge(self) -> float:
        """The area between the curve and its chord: positive when the curve passes on the chord's right."""
        t, weights = self._rule()
        return float(cross(self.point(t) - self.start, self.velocity(t)) @ weights) / 2

    @cached_property
    def _polyline(self) -> tuple[Array, Points]:
        t = self.samples()
        return t, self.point(t)

    def nearest(self, z: ArrayLike) -> Array:
        """The t of the curve's nearest point to each z."""
        points = np.asarray(z, dtype=complex)
        flat = points.ravel()
        blocks = [self._nearest(flat[i : i + 4096]) for i in range(0, max(flat.size, 1), 4096)]
        return np.concatenate(blocks).reshape(points.shape)[()]

    def _nearest(self, z: Points) -> Array:
        """Newton's method from the two best local minima along a polyline: a hairpin has two that are close."""
        t, corners = self._polyline
        chords = np.diff(corners)
        offsets = z[:, None] - corners[:-1]
        along = np.clip(dot(offsets, chords) / np.maximum(dot(chords, chords), 1e-300), 0, 1)
        gaps = np.abs(offsets - along * chords)
        padded = np.pad(gaps, ((0, 0), (1, 1)), constant_values=np.inf)
        gaps[(gaps > padded[:, :-2]) | (gaps >= padded[:, 2:])] = np.inf
        rows = np.arange(z.size)
        best = gaps.argmin(axis=1)
        gaps[rows, best] = np.inf
        second = gaps.argmin(axis=1)
        cell = np.stack([best, np.where(np.isfinite(gaps[rows, second]), second, best)])
        guess = t[cell] + along[rows, cell] * (t[cell + 1] - t[cell])
        low, high = t[np.maximum(cell - 2, 0)], t[np.minimum(cell + 3, t.size - 1)]
        for _ in range(40):
            offset, speed = self.point(guess) - z, self.velocity(guess)
            square = np.maximum(dot(speed, speed), 1e-300)
            slope = np.maximum(square + dot(offset, self.acceleration(guess)), 0.05 * square)
            pull = dot(offset, speed)
            low, high = np.where(pull < 0, guess, low), np.where(pull > 0, guess, high)
            guess, last = np.clip(guess - pull / slope, (guess + 7 * low) / 8, (guess + 7 * high) / 8), guess
            guess = np.where(last - pull / slope <= 0, low, np.where(last - pull / slope >= 1, high, guess))
            if not (np.abs(guess - last) > 1e-11).any():
                break
        found: Array = guess[np.abs(self.point(guess) - z).argmin(axis=0), rows]
        return found

    def solve(self, direction: complex, level: Any, t0: float, t1: float) -> Array:
        """The t in [t0, t1], where dot(direction, z) must be monotone, at which it equals each ``level``."""
        table = np.linspace(t0, t1, 17)
        heights = dot(direction, self.point(table))
        sign = 1.0 if heights[-1] >= heights[0] else -1.0
        heights, level = np.maximum.accumulate(sign * heights), sign * np.asarray(level, dtype=float)
        cell = np.clip(np.searchsorted(heights, level), 1, 16)
        low, high, t = table[cell - 1], table[cell], np.interp(level, heights, table)
        level = np.clip(level, heights[0], heights[-1])
        noise = 1e-15 * max(map(abs, self.bounds))
        for _ in range(60):
            miss = sign * dot(direction, self.point(t)) - level
            done = np.abs(miss) <= noise
            if done.all():
                break
            low, high = np.where(miss < 0, t, low), np.where(miss > 0, t, high)
            step = t - miss / np.maximum(sign * dot(direction, self.velocity(t)), 1e-200)
            t = np.where(done, t, np.where((low <= step) & (step <= high), step, (low + high) / 2))
        return np.asarray(t)


@dataclass(frozen=True)
class Line(Curve):
    """The straight segment from ``start`` to ``end``."""

    start: complex
    end: complex
    straight = True
    bulge = 0.0

    def point(self, t: ArrayLike) -> Points:
        z: Points = self.start + np.asarray(t, dtype=float) * np.complex128(self.end - self.start)
        return z

    def velocity(self, t: ArrayLike) -> Points:
        return np.full(np.shape(t), self.end - self.start, dtype=complex)[()]

    def acceleration(self, t: ArrayLike) -> Points:
        return np.zeros(np.shape(t), dtype=complex)[()]

    def at(self, t: float) -> complex:
        return self.end if t == 1 else self.start + t * (self.end - self.start)

    def heading(self, t: float) -> complex:
        return self.end - self.start

    def part(self, t0: float, t1: float) -> Line:
        return Line(self.at(float(t0)), self.at(float(t1)))

    def mapped(self, factor: complex, shift: complex) -> Line:
        return Line(factor * self.start + shift, factor * self.end + shift)

    def joined(self, other: Line, tol: float) -> Line | None:
        chord = other.end - self.start
        ahead = dot(self.end - self.start, other.end - other.start) > 0
        return (
            Line(self.start, other.end)
            if ahead and abs(cross(chord, self.end - self.start)) <= tol * abs(chord)
            else None
        )

    def turns(self) -> list[float]:
        return []

    def knots(self) -> list[float]:
        return [0.0, 1.0]

    def samples(self) -> Array:
        return np.array([0.0, 1.0])

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def bounds(self) -> Box:
        a, b = self.start, self.end
        x0, x1 = (a.real, b.real) if a.real < b.real else (b.real, a.real)
        return (x0, a.imag, x1, b.imag) if a.imag < b.imag else (x0, b.imag, x1, a.imag)

    def foot(self, z: complex) -> float:
        t = ((z - self.start) / (self.end - self.start)).real
        return 0.0 if t < 0 else 1.0 if t > 1 else t

    def nearest(self, z: ArrayLike) -> Array:
        t: Array = np.clip(((np.asarray(z, dtype=complex) - self.start) / (self.end - self.start)).real, 0.0, 1.0)
        return t

    def solve(self, direction: complex, level: Any, t0: float, t1: float) -> Array:
        rise = dot(direction, self.end - self.start) or math.inf
        found: Array = np.clip((level - dot(direction, self.start)) / rise, t0, t1)
        return found


@dataclass(frozen=True)
class Arc(Curve):
    """z = start + u (cos a - 1) + v sin a, for 0 <= a <= ``sweep``: an ellipse with conjugate radii u and v.

    It is a circle when v = ±iu. Anchoring it at its start, not at its centre, keeps very flat arcs accurate.
    """

    start: complex
    u: complex
    v: complex
    sweep: float

    def __post_init__(self) -> None:
        closed = self.sweep >= TURN * (1 - 1e-15)
        round_ = min(abs(self.v - 1j * self.u), abs(self.v + 1j * self.u)) <= 4e-15 * abs(self.u)
        self.__dict__.update(closed=closed, circular=round_, end=self.start if closed else self.at(1.0))

    @classmethod
    def between(cls, start: complex, end: complex, bulge: float) -> Arc:
        """The circular arc that turns left by 4 atan(bulge) on its way from start to end."""
        radius = -(end - start) / 2 * complex(1, (1 - bulge * bulge) / (2 * bulge))
        return cls(start, radius, radius * (1j if bulge > 0 else -1j), 4 * math.atan(abs(bulge)))

    @property
    def centre(self) -> complex:
        return self.start - self.u

    def point(self, t: ArrayLike) -> Points:
        angle = np.asarray(t, dtype=float) * self.sweep
        z: Points = self.start + (np.sin(angle / 2) ** 2 * np.complex128(-2 * self.u) + np.sin(angle) * self.v)
        return z

    def velocity(self, t: ArrayLike) -> Points:
        angle = np.asarray(t, dtype=float) * self.sweep
        z: Points = np.cos(angle) * np.complex128(self.sweep * self.v) - np.sin(angle) * (self.sweep * self.u)
        return z

    def acceleration(self, t: ArrayLike) -> Points:
        angle = np.asarray(t, dtype=float) * self.sweep
        z: Points = np.complex128(-(self.sweep**2)) * (np.cos(angle) * self.u + np.sin(angle) * self.v)
        return z

    def at(self, t: float) -> complex:
        angle = t * self.sweep
        return self.start + (math.sin(angle) * self.v - 2 * math.sin(angle / 2) ** 2 * self.u)

    def heading(self, t: float) -> complex:
        angle = t * self.sweep
        return self.sweep * (math.cos(angle) * self.v - math.sin(angle) * self.u)

    def part(self, t0: float, t1: float) -> Arc:
        t0, t1 = float(t0), float(t1)
        cos, sin = math.cos(t0 * self.sweep), math.sin(t0 * self.sweep)
        u, v = self.u * cos + self.v * sin, self.v * cos - self.u * sin
        return Arc(self.at(t0), u, v if t1 >= t0 else -v, abs(t1 - t0) * self.sweep)

    def mapped(self, factor: complex, shift: complex) -> Arc:
        return Arc(factor * self.start + shift, factor * self.u, factor * self.v, self.sweep)

    def joined(self, other: Arc, tol: float) -> Arc | None:
        sweep = self.sweep + other.sweep
        whole = Arc(self.start, self.u, self.v, TURN if abs(sweep - TURN) * abs(self.u) <= 4 * tol else sweep)
        misses = (whole.at((self.sweep + t * other.sweep) / whole.sweep) - other.at(t) for t in (1.0, 0.5, 0.2))
        return whole if all(abs(miss) <= 3 * tol for miss in misses) else None

    def turns(self) -> list[float]:
        found = []
        for u, v in (self.u.real, self.v.real), (self.u.imag, self.v.imag):
            angle = math.atan(v / u) % math.pi if u else math.pi / 2
            found += [t for t in (angle / self.sweep, (angle + math.pi) / self.sweep) if 1e-13 < t < 1 - 1e-13]
        return sorted(found)

    def knots(self) -> list[float]:
        count = math.ceil(self.sweep / (math.pi / 4) - 1e-9) or 1
        return [i / count for i in range(count + 1)]

    def samples(self) -> Array:
        t = np.linspace(0, 1, math.ceil(self.sweep * 8) + 4)
        if self.circular:
            return t
        forward, backward = self.u - 1j * self.v, self.u + 1j * self.v
        flatness = abs(abs(forward) - abs(backward)) / (abs(forward) + abs(backward))
        if flatness > 0.5:
            return t
        tip = cmath.phase(backward / forward) / 2
        steps = flatness * np.sinh(np.arange(0.07, math.asinh(0.9 / flatness), 0.14))
        near = (tip + np.pi * np.arange(-1, 4)[:, None] + np.concatenate([-steps, steps])).ravel() / self.sweep
        return np.union1d(t, near[(near > 1e-9) & (near < 1 - 1e-9)])

    @cached_property
    def length(self) -> float:
        if self.circular:
            return abs(self.u) * self.sweep
        t, weights = self._rule()
        return float(np.abs(self.velocity(t)) @ weights)

    @property
    def bulge(self) -> float:
        a, s = self.sweep, self.sweep**2
        excess = a - math.sin(a)
        if a < 0.2:
            excess = a * s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72 * (1 - s / 110))))
        return float(cross(self.u, self.v) * excess / 2)

    def local(self, z: Any) -> tuple[Any, Any]:
        """The (p, q) with z = start + p u + q v. On the curve they are cos a - 1 and sin a."""
        offset, area = z - self.start, cross(self.u, self.v)
        return cross(offset, self.v) / area, cross(self.u, offset) / area

    def parameter(self, angle: Any) -> Any:
        """The t of an angle, taken within half a turn of the arc's middle."""
        return (angle - TURN * ((angle - self.sweep / 2 + math.pi) // TURN)) / self.sweep

    def foot(self, z: complex) -> float:
        p, q = self.local(z)
        t = self.parameter(math.atan2(q, 1 + p))
        if not self.circular:
            for _ in range(2):
                t += ((z - self.at(t)) / self.heading(t)).real
        return float(t % 1 if self.closed else 0.0 if t < 0 else 1.0 if t > 1 else t)

    def nearest(self, z: ArrayLike) -> Array:
        if not self.circular:
            return super().nearest(z)
        p, q = self.local(np.asarray(z, dtype=complex))
        found: Array = np.clip(self.parameter(np.arctan2(q, 1 + p)), 0.0, 1.0)
        return found

    def solve(self, direction: complex, level: Any, t0: float, t1: float) -> Array:
        """Closed form: a quadratic in the tangent of the half angle from the middle of the stretch."""
        middle = (t0 + t1) / 2
        cos, sin = math.cos(middle * self.sweep), math.sin(middle * self.sweep)
        u, v = dot(direction, self.u * cos + self.v * sin), dot(direction, self.v * cos - self.u * sin)
        rise = level - dot(direction, self.at(middle))
        root = np.sqrt(np.maximum(v * v - rise * (2 * u + rise), 0.0))
        half = np.arctan2(rise if v > 0 else -rise, abs(v) + root)
        found: Array = np.minimum(np.maximum(middle + half * (2 / self.sweep), t0), t1)
        return found


def enclosed_area(curves: list[Curve]) -> float:
    """The signed area of a closed chain of curves: positive when it runs counter-clockwise."""
    origin = curves[0].start
    ends = [curve.start - origin for curve in curves]
    chords = math.fsum(map(cross, ends, ends[1:]))
    return chords / 2 + math.fsum(curve.bulge for curve in curves)
