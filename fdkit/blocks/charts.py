"""Maps of the unit square (u, v) onto curved quadrilaterals, by blending their four sides (Gordon and Hall).

A triangle is a quadrilateral whose side u = 0 has shrunk to its apex, so that u and v are nearly polar coordinates.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from fdkit._types import Array, Indices, Mask, Points
from fdkit.geometry import Curve
from fdkit.geometry.curves import cross

TERMS = 15
SIDES = ((0, 1), (1, 2), (3, 2), (0, 3))  # the corners that each joins: at v = 0, u = 1, v = 1 and u = 0
_PROBES = np.linspace(0, 1, 5)
_PAIRS = 2_000_000


@dataclass(frozen=True, eq=False)
class Charts:
    """``corners`` (chart, 4) run counter-clockwise from u = v = 0.

    A side leaves its chord by w (1 − w) P(2 w − 1), where w is u or v; ``bows`` (chart, side, term) holds the
    coefficients of P, which match the exact curve to round-off.
    """

    corners: Points
    bows: Points

    @cached_property
    def pointed(self) -> Mask:
        """Which are triangles."""
        return np.asarray(self.corners[:, 0] == self.corners[:, 3])

    def __call__(self, chart: Indices, u: Array, v: Array) -> tuple[Points, Points, Points]:
        """At all pairs of ``u[i]`` and ``v[i]`` in ``chart[i]``: z less the first corner, ∂z/∂u and ∂z/∂v.

        In a triangle ∂z/∂v is divided by u, which keeps it whole at the apex.
        """
        first, second, third, fourth = self.corners[chart].T[:, :, None, None]
        bottom, right, left = second - first, third - second, fourth - first
        U, V = u[:, :, None], v[:, None, :]
        spread = np.where(self.pointed[chart, None, None], 1.0, U)
        if not self._curved:
            along_u = bottom + V * (right - left)
            return U * along_u + V * left, along_u + 0 * U, (1 - U) * left + spread * right + 0 * V
        series = self._series[chart]
        low, d_low, high, d_high = (_powers(u) @ series[:, 0]).view(complex).transpose(2, 0, 1)[..., None]
        far, d_far, near, d_near = (_powers(v) @ series[:, 1]).view(complex).transpose(2, 0, 1)[:, :, None]
        arch_u, arch_v, rise = U * (1 - U), V * (1 - V), high - low
        far, near = V * right + arch_v * far, V * left + arch_v * near
        z = U * bottom + arch_u * low + near + U * (far - near) + V * (arch_u * rise)
        along_u = bottom + d_low + (far - near) + V * (d_high - d_low)
        return z, along_u, (1 - U) * (left + d_near) + spread * (right + d_far) + spread * (1 - U) * rise

    @cached_property
    def sketch(self) -> tuple[Points, Points, Points]:
        """The maps at 5 × 5 points."""
        probes = np.tile(_PROBES, (len(self.corners), 1))
        return self(np.arange(len(self.corners)), probes, probes)

    def locate(self, z: Points, allowed: Mask, snap: float) -> tuple[Indices, Array, Array]:
        """The chart, u and v nearest to each point, among the charts ``allowed`` (point or 1, chart) for it.

        A point within ``snap`` of an apex is taken to be on it.
        """
        step = max(_PAIRS // len(self.corners), 1)
        allowed = np.broadcast_to(allowed, (z.size, len(self.corners)))
        parts = [self._locate(z[i : i + step], allowed[i : i + step], snap) for i in range(0, z.size, step)]
        chart, u, v = (np.concatenate(column) for column in zip(*parts, strict=True))
        return chart, u, v

    def _locate(self, z: Points, allowed: Mask, snap: float) -> tuple[Indices, Array, Array]:
        x0, y0, x1, y1 = self._boxes
        x, y = z.real[:, None], z.imag[:, None]
        near = allowed & (x >= x0) & (x <= x1) & (y >= y0) & (y <= y1)
        point, chart = np.nonzero(near | (allowed & ~near.any(axis=1, keepdims=True)))
        goal, pointed = z[point] - self.corners[chart, 0], self.pointed[chart]
        goal[pointed & (np.abs(goal) <= snap)] = 0
        u, v, gap = np.full((3, chart.size), 0.5)
        moving = np.arange(chart.size)
        # From further out, the first step into a cusp would be lost in the curvature of its sides.
        reach = np.abs(self.sketch[1][chart, 0, 2])
        u[pointed] = np.minimum(np.abs(goal) / reach, 0.5)[pointed]
        for _ in range(30):
            here, a, b = (one[:, 0, 0] for one in self(chart[moving], u[moving, None], v[moving, None]))
            miss, area = goal[moving] - here, np.maximum(cross(a, b), 1e-100)
            new_u = np.clip(u[moving] + cross(miss, b) / area, 0, 1)
            across = cross(a, miss) / area / np.where(pointed[moving], np.maximum(new_u, 1e-100), 1)
            new_v = np.clip(v[moving] + across, 0, 1)
            moved = np.abs(new_u - u[moving]) + np.abs(new_v - v[moving]) * np.where(pointed[moving], new_u, 1)
            gap[moving], u[moving], v[moving] = np.abs(miss), new_u, new_v
            # A pair that is stuck against a side with the point still far off lies in another chart.
            moving = moving[moved > 1e-13 + 1e-3 * gap[moving]]
            if not moving.size:
                break
        u[pointed & (goal == 0)], gap[pointed & (goal == 0)] = 0, -1
        order = np.lexsort((gap, point))
        best = order[np.searchsorted(point[order], np.arange(z.size))]
        return chart[best], u[best], v[best]

    @cached_property
    def _boxes(self) -> tuple[Array, Array, Array, Array]:
        z = (self.sketch[0] + self.corners[:, :1, None]).reshape(len(self.corners), -1)
        margin = 1e-8 + 0.1 * np.abs(self.bows).sum(axis=2).max(axis=1)
        return z.real.min(1) - margin, z.imag.min(1) - margin, z.real.max(1) + margin, z.imag.max(1) + margin

    @cached_property
    def _curved(self) -> bool:
        return bool(self.bows.any())

    @cached_property
    def _series(self) -> Array:
        """(chart, direction, power, 8): P and d(w (1 − w) P)/dw of the direction's two sides, as real pairs."""
        both = (self.bows @ _value_and_slope()).reshape(-1, 2, 2, 2, TERMS + 1)
        return np.ascontiguousarray(both.transpose(0, 2, 4, 1, 3)).reshape(-1, 2, TERMS + 1, 4).view(float)


def _powers(w: Array) -> Array:
    powers = np.empty((TERMS + 1, *w.shape))
    powers[0], powers[1:] = 1, 2 * w - 1
    return np.multiply.accumulate(powers).transpose(1, 2, 0)


@cache
def _value_and_slope() -> Array:
    """With x = 2 w − 1, the slope of w (1 − w) xⁿ is (n xⁿ⁻¹ − (n + 2) xⁿ⁺¹)/2."""
    n, shape = np.arange(TERMS)[:, None], (TERMS, TERMS + 1)
    return np.hstack([np.eye(*shape), (n * np.eye(*shape, k=-1) - (n + 2) * np.eye(*shape, k=1)) / 2])


@cache
def _from_velocity() -> tuple[Array, Array, Array]:
    """Points in [0, 1], the matrix from values there to Chebyshev terms, and that from the velocity's terms to P."""
    x = chebyshev.chebpts1(TERMS + 1)
    powers = np.zeros((TERMS + 1, TERMS + 1))
    powers[0, 0] = powers[1, 1] = 1
    for n in range(2, TERMS + 1):
        powers[n] = 2 * np.roll(powers[n - 1], 1) - powers[n - 2]
    # The constant term of the velocity belongs to the chord; the others fix P from its top down.
    to_bow = powers[:, 1:] @ np.linalg.inv(_value_and_slope()[:, TERMS + 2 :])
    return (x + 1) / 2, np.linalg.inv(chebyshev.chebvander(x, TERMS)), to_bow


def bow(curve: Curve, t0: float, t1: float) -> Points | None:
    """P for a stretch of a curve, from its velocity, which does not cancel on a short stretch as its points would."""
    w, to_terms, to_bow = _from_velocity()
    terms = to_terms @ ((t1 - t0) * curve.velocity(t0 + (t1 - t0) * w))
    return None if np.abs(terms[-2:]).max() > 1e-11 * abs(terms[0]) + 1e-13 else np.asarray(terms @ to_bow)
