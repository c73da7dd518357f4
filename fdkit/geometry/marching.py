"""Follow the outline of {f >= 0}, with the inside on the left, in steps that are graphs over the tangent."""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from fdkit._types import Array, Points
from fdkit.geometry.curves import Box, extent
from fdkit.geometry.seeds import Level, narrowed, sign_changes
from fdkit.geometry.series import NODES, TERMS, TO_SERIES, Panels, Series

MAX_STEPS = 12_000
_SHARES = (NODES + 1) / 2
_RUNGS = 0.7 * 0.4 ** np.array([0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 19, 22])
_ACROSS = np.concatenate([-_RUNGS, _RUNGS[::-1]])
_FARNESS = np.abs(_ACROSS[1:] + _ACROSS[:-1])
_ORDERS = np.arange(TERMS)
_SIGNS = (-1.0) ** _ORDERS
_CHECKS = np.linspace(0, 1, 49)[1:]
_AT_NODES, _AT_CHECKS = chebvander(NODES, TERMS - 1), chebvander(2 * _CHECKS - 1, TERMS - 1)


class TraceError(Exception):
    """The outline cannot be followed to this tolerance."""

    def __init__(self, place: complex) -> None:
        self.place = place


@dataclass(frozen=True)
class Branch:
    """A traced stretch. ``stalls`` says of its start and its end whether a corner stopped it there."""

    curve: Series
    stalls: tuple[bool, bool]


class Marcher:
    def __init__(self, level: Level, window: Box, tol: float) -> None:
        self.level, self.window, self.tol = level, window, tol
        self.size = extent(window)
        self.steps = 0
        self.details: list[tuple[complex, float]] = []  # places to pass in short steps, and how short

    def around(self, centre: complex, radius: float, behind: complex = 1) -> tuple[Points, Points, Array, Array]:
        """The sign changes on a circle, which is searched most closely towards ``behind``, where a cusp returns."""
        close = 0.1 * 0.5 ** np.arange(40)
        angles = np.concatenate([close[::-1], np.linspace(0.15, 2 * np.pi - 0.15, 97), 2 * np.pi - close])
        z = centre + radius * behind / abs(behind) * np.exp(1j * np.append(angles, angles[0]))
        return sign_changes(z, self.level(z))

    def _direction(self, seed: complex, scale: float) -> complex | None:
        while scale > 20 * self.tol:
            outside, inside, _, _ = self.around(seed, scale)
            if outside.size == 2 and abs(outside.sum() - 2 * seed) < 0.3 * scale:
                ahead = int(((inside[0] - seed) / (outside[0] - seed)).imag < 0)
                chord = complex(outside[ahead] + inside[ahead] - outside[1 - ahead] - inside[1 - ahead])
                return chord / abs(chord)
            scale /= 8
        return None

    def branch(self, seed: complex, scale: float) -> Branch | None:
        """The smooth stretch through a point of the outline; None if no curve passes there."""
        tangent = self._direction(seed, scale)
        if tangent is None:
            return None
        ahead, reason = self._march(seed, tangent, 1)
        behind, other = ([], reason) if reason == "closed" else self._march(seed, -tangent, -1)
        steps = [(width, terms * _SIGNS) for width, terms in reversed(behind)] + ahead
        widths = [width for width, _ in steps]
        if sum(widths) < 1e3 * self.tol:
            raise TraceError(seed)
        terms = np.array([terms for _, terms in steps])
        panels = Panels(seed, np.cumsum([0.0, *widths]), terms, reason == "closed")
        return Branch(Series.whole(panels), (other == "stalled", reason == "stalled"))

    def _march(self, seed: complex, tangent: complex, side: int) -> tuple[list[tuple[float, Points]], str]:
        """Steps (width, series of z - seed) until the curve closes, leaves the window, or has a corner."""
        x0, y0, x1, y1 = self.window
        steps: list[tuple[float, Points]] = []
        here, width, bend, growth = 0j, self.size / 8, 0.0, 2.0
        while width > 4 * self.tol:
            self.steps += 1
            if self.steps > MAX_STEPS:
                raise TraceError(seed + here)
            width = min([width, *(max(short, abs(seed + here - z) / 2) for z, short in self.details)])
            heights = self._heights(seed + here, tangent, width, bend, side)
            if heights is None:
                width, growth = width / 3, 1.0
                continue
            z = seed + here + tangent * (width * _SHARES + 1j * (_AT_NODES @ heights))
            out = np.flatnonzero((z.real < x0) | (z.real > x1) | (z.imag < y0) | (z.imag > y1))
            share, reason = (float(_SHARES[out[0]]), "left") if out.size else (1.0, "")
            home = -here / tangent
            if side > 0 and len(steps) > 2 and 0 < home.real <= share * width:
                miss = chebval(2 * home.real / width - 1, heights) - home.imag
                share, reason = (home.real / width, "closed") if abs(miss) < 100 * self.tol else (share, reason)
            if reason:
                width, heights = share * width, chebval(2 * share * _SHARES - 1, heights) @ TO_SERIES
            terms = 1j * tangent * heights
            terms[:2] += here + tangent * width / 2, tangent * width / 2
            steps.append((width, terms))
            if reason:
                return steps, reason
            here = complex(terms.sum())
            if width > 1e5 * self.tol:
                slope = 2 / width * heights @ _ORDERS**2
                curvature = 4 / width**2 * heights @ (_ORDERS**2 * (_ORDERS**2 - 1) / 3) / (1 + slope**2) ** 1.5
                tangent, bend = tangent * cmath.exp(1j * np.arctan(slope)), curvature if width > 1e8 * self.tol else 0.0
            elif width > 300 * self.tol:
                tangent *= cmath.exp(1j * np.arctan(2 * heights[1] / width))
            width, growth = min(width * growth, self.size / 3), min(growth * 1.5, 2.5)
        return steps, "stalled"

    def _heights(self, start: complex, tangent: complex, width: float, bend: float, side: int) -> Array | None:
        """The series of the curve's height above the tangent over one step; None if it is not smooth that far."""
        along = width * _SHARES[:, None]
        guess = np.clip(bend * along / 2, -0.4, 0.4) * along
        z = start + tangent * (along + 1j * (guess + side * (along + 4 * self.tol) * _ACROSS))
        f = self.level(z)
        farness = np.where((f[:, :-1] < 0) & (f[:, 1:] >= 0), _FARNESS, np.inf)
        rung = farness.argmin(axis=1)
        if np.isinf(farness[_ORDERS, rung]).any():
            return None
        values = f[_ORDERS, rung], f[_ORDERS, rung + 1]
        points = narrowed(self.level, z[_ORDERS, rung], z[_ORDERS, rung + 1], values, self.tol / 4)
        heights: Array = ((points - start) / tangent).imag @ TO_SERIES
        if np.abs(heights[-4:]).max() > self.tol or abs(heights @ _SIGNS) > 30 * self.tol:
            return None
        between = start + tangent * (width * _CHECKS + 1j * (_AT_CHECKS @ heights))  # a bump or a corner may hide there
        held = self.level(between[:, None] + 1j * side * tangent * self.tol * np.array([-30, -2, 2, 30])) >= 0
        return heights if (held[:, 1:] > held[:, :-1]).any(axis=1).all() else None
