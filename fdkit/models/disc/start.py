"""The starting profile, cut into panels on which it is smooth, so that kinks and jumps cost no accuracy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.expressions import parse
from fdkit.models import _numbers

Start: TypeAlias = float | str | Callable[[Array], Array]

_POINTS = 16
_FIRST_PANELS, _MOST_PANELS = 256, 50_000
_NEGLIGIBLE = 1e-17  # of a panel's share in an integral of the profile, over the profile's peak


@dataclass(frozen=True)
class Profile:
    """A function of ρ = r/radius. ``misfit`` bounds ∫|profile − polynomials| ρ dρ over the panels between ``edges``."""

    at: Callable[[Array], Array]
    edges: Array
    peak: float
    misfit: float

    def quadrature(self, cuts: Array) -> tuple[Array, Array]:
        """Gauss points, and weights for ∫ f(ρ) dρ, on the panels cut further at ``cuts``; a row for each panel."""
        edges, (nodes, weights) = np.union1d(self.edges, cuts), legendre.leggauss(_POINTS)
        half = np.diff(edges)[:, None] / 2
        return edges[:-1, None] + half * (1 + nodes), half * weights


def _function(start: Start, radius: float) -> Callable[[Array], Array]:
    if isinstance(start, str):
        expression = parse(start, variables=("r",), key="start")
        start = lambda r: expression(r=r)  # noqa: E731
    elif not callable(start):
        level = _numbers.finite("start", start)
        start = lambda r: np.full(r.shape, level)  # noqa: E731
    given = start

    def at(rho: Array) -> Array:
        r = radius * rho.ravel()
        try:
            values = np.broadcast_to(np.asarray(given(r.copy()), dtype=float), r.shape)
        except (TypeError, ValueError) as error:
            raise InputError(f"start: must take an array of radii and return a number for each ({error})") from error
        if not np.isfinite(values).all():
            raise InputError(f"start: is NaN or infinite at r = {r[~np.isfinite(values)][0]:g}")
        return values.reshape(rho.shape)

    return at


def profile(start: Start, radius: float) -> Profile:
    """Halve each panel until the tail of the profile's Chebyshev series on it is round-off, or the panel is tiny."""
    at, nodes = _function(start, radius), chebyshev.chebpts2(_POINTS)
    to_tail = np.linalg.inv(chebyshev.chebvander(nodes, _POINTS - 1))[-4:].T
    lefts, width = np.arange(_FIRST_PANELS) / _FIRST_PANELS, 1 / _FIRST_PANELS
    edges, peak, misfit = [np.ones(1)], 0.0, 0.0
    while lefts.size:
        values = at(lefts[:, None] + width * (1 + nodes) / 2)
        peak, tails = max(peak, float(np.abs(values).max())), np.abs(values @ to_tail).sum(axis=1)
        done = (tails <= 1e-13 * peak) | (tails * width <= _NEGLIGIBLE * peak) | (width < 1e-14)
        if lefts.size + sum(map(len, edges)) > _MOST_PANELS:
            done[:] = True
        edges.append(lefts[done])
        misfit += 4 * float(np.sum(tails[done] * width * (lefts[done] + width)))
        width /= 2
        lefts = np.concatenate([lefts[~done], lefts[~done] + width])
    return Profile(at, np.sort(np.concatenate(edges)), peak, misfit)
