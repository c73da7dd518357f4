"""The largest value of the blocks' polynomials, found between the nodes."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices
from fdkit.stencils.lobatto import Lobatto

_RIVALS = 24  # blocks in which a maximum is followed up
_SAMPLES = np.linspace(0, 1, 25)


def largest(line: Lobatto, values: Array) -> tuple[float, Indices]:
    """The maximum over blocks (block, ξ, η) or sides (side, ξ, 1), and which of them hold it or come close.

    The search narrows along η, on the exact maxima along ξ: so a ridge cannot lead it astray, however it lies.
    """
    tops = values.max(axis=(1, 2))
    rows = np.flatnonzero(tops + 0.25 * (tops - values.min(axis=(1, 2))) >= tops.max())
    rows = rows[np.argsort(-tops[rows])[:_RIVALS]]
    sampling, lines = line.interpolation(_SAMPLES).T, values[rows].transpose(0, 2, 1)
    if values.shape[2] == 1:
        tops = _along(line, sampling, lines)[:, 0]
        return float(tops.max()), rows[tops + 0.01 * np.ptp(lines, axis=(1, 2)) >= tops.max()]
    low, width, best = np.zeros((rows.size, 1)), 1.0, -np.inf
    holders = rows
    for zoom in range(5):
        profile = _along(line, sampling, line.interpolation(low + width * _SAMPLES) @ lines)
        tops, place = profile.max(axis=1), profile.argmax(axis=1)
        best = max(best, float(tops.max()))
        kept = tops + 0.05 * (tops - profile.min(axis=1)) >= tops.max()
        holders = holders if zoom else rows[kept]
        if np.ptp(profile) <= 1e-14 * abs(best):
            break
        low = low + width * _SAMPLES[np.clip(place - 1, 0, _SAMPLES.size - 3), None]
        low, lines, width = low[kept], lines[kept], width * _SAMPLES[2]
    return best, holders


def _along(line: Lobatto, sampling: Array, values: Array) -> Array:
    """The maximum of each polynomial along the last axis: Newton's method from the best sample."""
    sampled = values @ sampling
    best, x = sampled.max(axis=-1), _SAMPLES[sampled.argmax(axis=-1)]
    slopes = (values - best[..., None]) @ line.derivative.T
    series = np.stack([values, slopes, slopes @ line.derivative.T], axis=-1)
    low, high = np.maximum(x - _SAMPLES[1], 0), np.minimum(x + _SAMPLES[1], 1)
    for _ in range(5):
        here, slope, bend = (line.interpolation(x)[..., None, :] @ series)[..., 0, :].transpose(2, 0, 1)
        step = slope / np.maximum(-bend, np.abs(slope) / _SAMPLES[1] * 2 + 1e-300)
        best, x, before = np.maximum(best, here), np.minimum(np.maximum(x + step, low), high), x
        if np.abs(x - before).max() < 1e-7:
            break
    return np.asarray(best)
