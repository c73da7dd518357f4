"""The next grid: finer everywhere, and more so where the fits match the last solution worst."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fdkit._types import Array, Indices
from fdkit.analysis.layers import Layers
from fdkit.analysis.measurement import Measurement
from fdkit.assembly.scheme import Scheme
from fdkit.grids.sizing import Sizing

TUNE = dict(every=5, above=3.0, most=1.7, corner=10.0, cabove=30.0)


@dataclass(frozen=True, eq=False)
class Misfits:
    """At a sample of the points: by how much a fit misses the solution, relative to its size. It measures the local
    truncation error. ``total`` sums it over all points, and ``noise`` is what round-off alone would give."""

    points: Indices
    values: Array
    total: float
    noise: float


def find_misfits(scheme: Scheme, measured: Measurement) -> Misfits:
    cloud, domain = scheme.cloud, scheme.domain
    every = max(TUNE["every"], len(cloud) // 10_000)
    sample = np.flatnonzero(np.arange(len(cloud)) * 0.6180339887 % 1 < 1 / every)
    ends = [end for rim in cloud.rims for side in (rim.left, rim.right) if side for end in (side.start, side.stop - 1)]
    points = np.union1d(sample, ends).astype(int)
    weight, watched = (measured.influence * scheme.rows.gain)[points], measured.watched
    values, noise = np.zeros(points.size), 0.0
    for solution, size in watched if len(watched) <= 4 else (*watched[:3], watched[-1]):
        values = np.maximum(values, solution.local(cloud.z[points], cloud.face[points]).misfit / size)
        noise = max(noise, 1e-14 * (1 + np.abs(solution.state.potential).max() / size))
    values = np.maximum(values - noise, 0) * weight + noise
    shares = np.where(np.isin(points, ends), 1.0, every)
    return Misfits(points, values, float(values @ shares), noise)


def with_nodes_in_layers(sizing: Sizing, layers: Layers, negligible: float) -> Sizing:
    """Fine enough for nodes inside the thin layers, but for those parts whose errors add up to a ``negligible`` one."""
    order = np.argsort(layers.errors)
    needy = order[np.cumsum(layers.errors[order]) > negligible]
    z = layers.z[needy]
    return sizing.seeded(z, np.maximum(layers.thickness[needy] / 2.5, sizing(z) / 3))


def next_sizing(sizing: Sizing, scheme: Scheme, misfits: Misfits, ratio: float) -> Sizing:
    cloud, rate = scheme.cloud, scheme.order + 2
    z, values = cloud.z[misfits.points], misfits.values
    # The misfit that the same number of points would give, if they were spread so as to make it even.
    even = max(float(np.mean(values ** (2 / (rate + 2))) ** ((rate + 2) / 2)), 10 * misfits.noise)
    here, finer = sizing(z), sizing.refined(ratio)
    extra = np.minimum((values / (TUNE["above"] * even)) ** (1 / rate), TUNE["most"])
    rough = extra > 1.1
    finer = finer.seeded(z[rough], (here / ratio / extra)[rough])
    remainders = np.full(len(scheme.domain.partition.vertices), np.inf)
    for corner in scheme.layout.corners:
        remainders[corner.vertex] = min(remainders[corner.vertex], max(corner.remainder, 0.3))
    if np.isinf(remainders).all():
        return finer
    vertices, remainders = scheme.domain.partition.vertices[remainders < np.inf], remainders[remainders < np.inf]
    # At a corner the misfit falls only as h^remainder, so the cell there must shrink by more.
    distance, nearest = KDTree(np.column_stack([vertices.real, vertices.imag])).query(np.column_stack([z.real, z.imag]))
    sizes, worst = sizing(vertices), np.zeros(vertices.size)
    close = distance < 2.5 * sizes[nearest]
    np.maximum.at(worst, nearest[close], values[close])
    shrink = np.clip(
        (worst * ratio**rate / (TUNE["cabove"] * even)) ** (1 / remainders),
        ratio,
        TUNE["corner"] ** np.maximum(1, 1.5 / remainders),
    )
    return finer.seeded(vertices, sizes / shrink)
