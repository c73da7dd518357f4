"""The largest value of a function over ruled patches, which may be collapsed to curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre

from fdkit._types import Array, Indices, Points
from fdkit.geometry.curves import gauss
from fdkit.structures.ritz.legendre import analysis
from fdkit.structures.ritz.pieces import Patch

OnPatches: TypeAlias = Callable[[Indices, Points], Array]  # values at one row of points for each patch named
_SURVEY = 17
_MOST_CLIMBS = 48


@dataclass(frozen=True)
class Summit:
    """The highest point and its patch. ``ceilings`` has the highest value that each patch can hold."""

    value: float
    patch: int
    point: complex
    ceilings: Array


def lattice(patches: list[Patch]) -> Points:
    """Equally spaced points of each patch, its rim included: shape (patches, points)."""
    t = np.tile(np.linspace(0, 1, _SURVEY), (len(patches), 1))
    return _rulings(patches, t, t[0]).reshape(len(patches), -1)


def _rulings(patches: list[Patch], t: Array, s: Array) -> Points:
    a, b = np.array([(a.point(row), b.point(1 - row)) for (a, b), row in zip(patches, t, strict=True)]).swapaxes(0, 1)
    return np.asarray(a[..., None] + s * (b - a)[..., None])


def highest(patches: list[Patch], function: OnPatches, degree: int) -> Summit:
    """Survey all patches, and climb those that could hold the top.

    Along a ruling the function is a polynomial, whose top is found exactly; across rulings the search zooms in.
    Two searches in one variable follow a ridge in any direction.
    """
    survey = function(np.arange(len(patches)), lattice(patches)).reshape(-1, _SURVEY, _SURVEY)
    ceilings = survey.max(axis=(1, 2)) + sum(np.abs(np.diff(survey, 2, axis=i)).max(axis=(1, 2)) for i in (1, 2)) / 2
    chosen = np.argsort(-ceilings)[: np.count_nonzero(ceilings >= survey.max())]
    tops, points = np.full(len(patches), -np.inf), np.zeros(len(patches), dtype=complex)
    for batch in np.array_split(chosen, -(-chosen.size // _MOST_CLIMBS)):
        tops[batch], points[batch] = _climb([patches[i] for i in batch], batch, function, degree)
    ceilings[chosen] = tops[chosen]
    best = int(np.argmax(tops))
    return Summit(float(tops[best]), best, complex(points[best]), ceilings)


def _climb(patches: list[Patch], names: Indices, function: OnPatches, degree: int) -> tuple[Array, Points]:
    rows = np.arange(len(patches))
    low, high = np.zeros(len(patches)), np.ones(len(patches))
    for count in 49, 13, 13, 13, 13, 13, 13, 13:
        t = np.linspace(low, high, count, axis=1)
        z = _rulings(patches, t, gauss(degree + 1)[0])
        values, places = _tops(function(names, z.reshape(len(rows), -1)).reshape(z.shape) @ analysis(degree + 1).T)
        best = values.argmax(axis=1)
        low, high = t[rows, np.maximum(best - 1, 0)], t[rows, np.minimum(best + 1, count - 1)]
    return values[rows, best], _rulings(patches, t[rows, best, None], places[rows, best, None, None])[:, 0, 0]


def _tops(series: Array) -> tuple[Array, Array]:
    """The maximum on [0, 1] of Legendre series along the last axis, and where it is."""
    grid = np.linspace(-1, 1, 65)
    table = series @ legendre.legvander(grid, series.shape[-1] - 1).T
    start = x = grid[table.argmax(axis=-1)]
    value = np.moveaxis(series, -1, 0)
    slope, bend = legendre.legder(value), legendre.legder(value, 2)
    for _ in range(4):
        curvature = legendre.legval(x, bend, tensor=False)
        step = legendre.legval(x, slope, tensor=False) / np.where(curvature < -1e-200, -curvature, np.inf)
        x = np.clip(np.clip(x + step, start - 1 / 32, start + 1 / 32), -1, 1)
    polished, sampled = legendre.legval(x, value, tensor=False), table.max(axis=-1)
    return np.maximum(polished, sampled), (np.where(polished > sampled, x, start) + 1) / 2
