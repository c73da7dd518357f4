"""Integrals and extremes of known functions over known shapes. Nothing here uses fdkit, so it can check fdkit.

Integrals use the tanh-sinh rule, which is exact to round-off also where the integrand is singular at an end.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import brentq

Function = Callable[[np.ndarray], np.ndarray]
STEP = 1 / 32


def _rule(step: float, reach: float = 3.2) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1); a greater ``reach`` goes closer to 0."""
    k = np.arange(-round(reach / step), round(3.2 / step) + 1) * step
    u = np.pi / 2 * np.sinh(k)
    return 1 / (1 + np.exp(-2 * u)), step * np.pi / 4 * np.cosh(k) / np.cosh(u) ** 2


@dataclass(frozen=True)
class Path:
    """A curve over 0 <= t <= 1. ``normal`` points out of the body, and its length is the curve's speed."""

    point: Function
    normal: Function

    def integral(self, f: Function) -> float:
        t, w = _rule(STEP / 4, reach=4.6)
        return float(np.sum(w * np.abs(self.normal(t)) * f(self.point(t))))

    def maximum(self, f: Function) -> float:
        return _highest(lambda _, t: f(self.point(t)), rows=2)


@dataclass(frozen=True)
class Fan:
    """The area swept by the rays from ``centre`` to ``rim``, without a hole: its radius, or that on each ray."""

    rim: Path
    centre: complex = 0
    hole: float | Function = 0

    def _inner(self, ray: np.ndarray) -> np.ndarray:
        return (self.hole(ray) if callable(self.hole) else self.hole) / np.abs(ray)

    def point(self, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        ray = self.rim.point(t) - self.centre
        inner = self._inner(ray)
        return self.centre + (inner + s * (1 - inner)) * ray

    def integral(self, f: Function) -> float:
        (s, ws), (t, wt) = _rule(STEP), _rule(STEP / 2)
        ray = self.rim.point(t) - self.centre
        inner = self._inner(ray)
        reach = inner + s[:, None] * (1 - inner)
        sweep = wt * (1 - inner) * (ray.conj() * self.rim.normal(t)).real
        return float(ws @ (reach * f(self.centre + reach * ray)) @ sweep)

    def maximum(self, f: Function) -> float:
        """A peak close to the centre lies on a curved ridge of (s, t), so it is also sought by radius and direction;
        or, beside a small hole, along its wall."""
        swept = _highest(lambda s, t: f(self.point(s * s, t)), rows=60)
        if self.hole:
            return max(swept, _highest(lambda _, t: f(self.point(0 * t, t)), rows=2))
        nearest = np.abs(self.rim.point(np.linspace(0, 1, 241)) - self.centre).min()

        def polar(s: np.ndarray, t: np.ndarray) -> np.ndarray:
            ray = self.rim.point(t) - self.centre
            return f(self.centre + s * s * nearest / 2 * ray / np.abs(ray))

        return max(swept, _highest(polar, rows=60))


def _highest(f: Callable[[np.ndarray, np.ndarray], np.ndarray], rows: int) -> float:
    """The maximum over the unit square: sample it, then close in on the best few local maxima."""
    s, t = np.meshgrid(np.linspace(0, 1, rows + 1)[1:], np.linspace(0, 1, 241), indexing="ij")
    values = f(s, t)
    peaks = np.flatnonzero(values == maximum_filter(values, size=3, mode="nearest"))
    peaks = peaks[np.argsort(-values.flat[peaks])[:8]]
    s, t = s.flat[peaks][:, None], t.flat[peaks][:, None]
    ds, dt = (offsets.ravel() for offsets in np.meshgrid(np.linspace(-3, 3, 9) / rows, np.linspace(-3, 3, 9) / 240))
    for shrink in 0.65 ** np.arange(50):
        s, t = np.clip(s + shrink * ds, 0, 1), np.clip(t + shrink * dt, 0, 1)
        values = f(s, t)
        best = values.argmax(axis=1)[:, None]
        s, t = np.take_along_axis(s, best, 1), np.take_along_axis(t, best, 1)
    return float(values.max())


def total(parts: Sequence[Path | Fan], f: Function, axisymmetric: bool) -> float:
    """The integral of ``f`` over the parts, with the weight 2 pi r when axisymmetric."""
    return sum(part.integral((lambda z: 2 * np.pi * z.real * f(z)) if axisymmetric else f) for part in parts)


def segment(a: complex, b: complex) -> Path:
    """The body lies to the left of a -> b. An end at the origin, where singularities are put, comes first."""
    first, last = (b, a) if b == 0 else (a, b)
    return Path(lambda t: first + t * (last - first), lambda t: -1j * (b - a) + 0 * t)


def arc(centre: complex, a: float, b: float, start: float = 0, sweep: float = 2 * np.pi) -> Path:
    """Part of an ellipse, with the body inside it when ``sweep`` is positive and outside when negative."""
    return Path(
        lambda t: centre + a * np.cos(start + sweep * t) + 1j * b * np.sin(start + sweep * t),
        lambda t: sweep * (b * np.cos(start + sweep * t) + 1j * a * np.sin(start + sweep * t)),
    )


def roots(f: Function, count: int, step: float = 0.05) -> np.ndarray:
    """The first positive roots of a function whose roots are simple and more than ``step`` apart."""
    found: list[float] = []
    x = 1e-3 + step * np.arange(1001)
    while len(found) < count:
        signs = np.sign(f(x))
        found += [brentq(f, x[i], x[i + 1], xtol=1e-15) for i in np.flatnonzero(signs[:-1] != signs[1:])]
        x = x + 1000 * step
    return np.array(found[:count])


def slab_modes(biot: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The roots of mu tan(mu) = biot (which may be infinite), and the coefficients of 1 = sum c cos(mu x)."""
    base = np.pi * np.arange(count)
    mu = base + min(np.sqrt(biot), 1.0)
    if np.isinf(biot):
        mu = base + np.pi / 2
    else:
        for _ in range(12):
            mu = mu - (mu - base - np.arctan(biot / mu)) / (1 + biot / (mu**2 + biot**2))
    return mu, 2 * np.sin(mu) / (mu + np.sin(mu) * np.cos(mu))
