"""The small features of a problem, found before any solve, so that no piece is too large to notice them.

Each is a point and a length: corners, tight bends, and narrow peaks of the data.
"""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry import Curve, Partition
from fdkit.geometry.curves import Box, cross, dot
from fdkit.structures.model import Model
from fdkit.structures.ritz.cutting import stretched

_LATTICE = 384
_ALONG_EDGE = 16384
_MOST_SPOTS = 12
_DIFFERENCE = 8  # the order of the difference that detects a peak


def distances(points: Points, starts: Points, ends: Points) -> Array:
    """From each point (rows) to each segment (columns)."""
    offsets, chords = points[:, None] - starts, ends - starts
    along = np.clip(dot(offsets, chords) / np.maximum(dot(chords, chords), 1e-300), 0, 1)
    return np.asarray(np.abs(offsets - along * chords))


def room(partition: Partition, stretch: float) -> Array:
    """For each vertex, the distance to the nearest other vertex, or edge that does not end in it."""
    vertices = stretched(partition.vertices, stretch)
    found = np.full(vertices.shape, min(1.0, stretch))
    for edge in partition.edges if vertices.size else ():
        line = stretched(edge.curve.point(edge.curve.samples()), stretch)
        gaps = distances(vertices, line[:-1], line[1:]).min(axis=1)
        if edge.start >= 0:
            gaps[[edge.start, edge.end]] = np.abs(line - line[0]).max()
        found = np.minimum(found, gaps)
    return np.maximum(found, 1e-9)


def bends(curve: Curve, stretch: float) -> tuple[Points, Array]:
    """Points of a curve, each with its radius of curvature."""
    t = curve.samples()
    t = np.union1d(t, (t[1:] + t[:-1]) / 2)[1:-1]
    z, velocity, acceleration = (stretched(f(t), stretch) for f in (curve.point, curve.velocity, curve.acceleration))
    radii = np.abs(velocity) ** 3 / np.maximum(np.abs(cross(velocity, acceleration)), 1e-30)
    return z[radii < 1], np.maximum(radii[radii < 1], 1e-7)


def peaks(model: Model, face: int) -> tuple[Points, Array]:
    """Where the data of a face or of its edges change within a few steps of a fine lattice."""
    found: list[tuple[Points, Array]] = [(np.zeros(0, dtype=complex), np.zeros(0))]
    if model.varies(face):
        found += _scan(model, face, model.partition.faces[face].bounds, _LATTICE, 2)
    for index in model.partition.faces[face].edges:
        wall = model.body.walls[index]
        given = wall.data.values() if wall else filter(None, [model.body.resistances[index]])
        if any(data.uses & {"x", "y"} for data in given):
            z = model.partition.edges[index].curve.point((np.arange(_ALONG_EDGE)[:, None] + 0.47) / _ALONG_EDGE)
            found += _rough(z, np.nan_to_num(model.condition(index, z), posinf=0.0), 4)
    points, lengths = (np.concatenate(column) for column in zip(*found, strict=True))
    rungs = 2.0 ** np.ceil(np.log2(lengths))
    _, kept = np.unique(np.round(points / rungs) + 1e-3 * rungs, return_index=True)
    return points[kept], lengths[kept]


def _scan(model: Model, face: int, box: Box, count: int, zooms: int) -> list[tuple[Points, Array]]:
    """The rough points of a lattice. Where it meets only the faint skirt of a peak, a finer one looks closer."""
    steps = (np.arange(count) + 0.47) / count
    z = box[0] + (box[2] - box[0]) * steps[:, None] + 1j * (box[1] + (box[3] - box[1]) * steps)
    inside = model.partition.inside(face, z)
    if not inside.any():
        return []
    fields = np.full((5, *z.shape), np.nan)
    kx, ky = model.conductivity(face, z[inside])
    fields[:, inside] = np.log(kx), np.log(ky), *model.source(face, z[inside]), model.capacity(face, z[inside])
    found = _rough(z, fields, 1) + _rough(z.T, fields.transpose(0, 2, 1), 1)
    reach = 8 * (z[1, 1] - z[0, 0])
    for centre in dict.fromkeys(spot for values in fields for spot in _spots(z, values)) if zooms else ():
        low, high = centre - reach, centre + reach
        found += _scan(model, face, (low.real, low.imag, high.real, high.imag), 96, zooms - 1)
    return found


def _spots(z: Points, values: Array) -> list[complex]:
    """A few isolated places whose high difference stands far above that of their surroundings."""
    half = _DIFFERENCE // 2
    if np.nanmax(values) == np.nanmin(values):
        return []
    rough = np.abs(np.diff(values, _DIFFERENCE, axis=0))
    around = np.pad(np.nan_to_num(rough), 2 * _DIFFERENCE)
    rough, found = around[2 * _DIFFERENCE :, 2 * _DIFFERENCE :], []
    for _ in range(_MOST_SPOTS):
        i, j = np.unravel_index(np.argmax(rough), rough.shape)
        window = around[i : i + 4 * _DIFFERENCE + 1, j : j + 4 * _DIFFERENCE + 1]
        rim = max(window[[0, -1]].max(), window[:, [0, -1]].max())
        if rough[i, j] <= 1e-11 * np.nanmax(np.abs(values)):
            break
        if rough[i, j] > 100 * rim:
            found.append(complex(z[i + half, j]))
        window[:] = 0
    return found


def _rough(z: Points, fields: Array, scales: int) -> list[tuple[Points, Array]]:
    """Points at which a high difference down the rows is large against a field's range, at several strides."""
    found = []
    for values in fields:
        spread = np.nanmax(values) - np.nanmin(values)
        for stride in 4 ** np.arange(scales + 1) if spread > 1e-11 * np.nanmax(np.abs(values)) else ():
            rough = np.abs(np.diff(values[::stride], _DIFFERENCE, axis=0)) > 0.05 * spread
            points = z[::stride]
            here, further = (points[_DIFFERENCE // 2 + i :][: len(rough)][rough] for i in (0, 1))
            found.append((here, 4 * np.abs(further - here)))
    return found
