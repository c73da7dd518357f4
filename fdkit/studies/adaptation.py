"""The next grid: finer everywhere, and more so where the fits match the last solution worst."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.layers import Layers
from fdkit.analysis.measurement import Measurement
from fdkit.assembly.scheme import Scheme
from fdkit.grids.cloud import lifted
from fdkit.grids.search import Tree
from fdkit.grids.sizing import Sizing

STEP = 4.3  # the factor by which one step of refinement is to divide the error
_EVERY = 5  # one point in so many is probed
_ROUGH, _ROUGH_CORNER = 3.0, 30.0  # misfits that exceed an even spread by so much get more than the common refinement
_MOST, _MOST_AT_CORNER = 1.35, 4.0  # of that, in one step


@dataclass(frozen=True, eq=False)
class Misfits:
    """At a sample of the points: the local truncation error, by how much a fit misses the solution, weighted by its
    influence and relative to the solution's size. ``total`` sums it over all points; ``noise`` is round-off's
    in one fit, and ``rounding`` what that may add up to in the solution."""

    points: Indices
    values: Array
    total: float
    noise: float
    rounding: float


def find_misfits(scheme: Scheme, measured: Measurement) -> Misfits:
    cloud, watched = scheme.cloud, measured.watched
    every = max(_EVERY, len(cloud) // 10_000)
    shares = np.where(np.arange(len(cloud)) * 0.6180339887 % 1 < 1 / every, float(every), 0.0)
    shares[
        [end for rim in cloud.rims for side in (rim.left, rim.right) if side for end in (side.start, side.stop - 1)]
    ] = 1
    points = np.flatnonzero(shares)
    values, noise = np.zeros(points.size), 0.0
    for solution, size in watched if len(watched) <= 4 else (*watched[:3], watched[-1]):
        values = np.maximum(values, solution.local(cloud.z[points], cloud.face[points]).misfit / size)
        noise = max(noise, 1e-14 * (1 + np.abs(solution.state.potential).max() / size))
    values = np.maximum(values - noise, 0) * (measured.influence * scheme.rows.gain)[points] + noise
    rounding = noise / 10 * float(np.linalg.norm(scheme.rows.gain))
    return Misfits(points, values, float(values @ shares[points]), noise, rounding)


def step_ratio(order: int, steps: float = 1.0) -> float:
    """By how much the spacing shrinks in so many steps."""
    return min(float(STEP ** (steps / order)), 2.5)


def next_sizing(sizing: Sizing, scheme: Scheme, misfits: Misfits, steps: float) -> Sizing:
    ratio, rate = step_ratio(scheme.order, steps), scheme.order + 2
    z = scheme.cloud.z[misfits.points]
    # The misfit that the same number of points would give, if they were spread so as to make it even.
    even = max(float(np.mean(misfits.values ** (2 / (rate + 2))) ** ((rate + 2) / 2)), 10 * misfits.noise)
    excess = misfits.values / even
    extra = np.minimum((excess / _ROUGH) ** (1 / rate), min(_MOST**steps, 1.8))
    rough = extra > 1.1
    finer = sizing.refined(ratio).seeded(z[rough], sizing(z[rough]) / ratio / extra[rough])
    vertices, remainders = _singular_vertices(scheme)
    if not vertices.size:
        return finer
    # At a corner the misfit falls only as h^remainder, so the cell there must shrink by more.
    distance, vertex = Tree(lifted(vertices, 0)).nearest(lifted(z, 0))
    sizes, worst = sizing(vertices), np.zeros(vertices.size)
    close = distance < 2.5 * sizes[vertex]
    np.maximum.at(worst, vertex[close], excess[close])
    most = _MOST_AT_CORNER ** (min(steps, 2) * np.maximum(1, 1.5 / remainders))
    return finer.seeded(
        vertices, sizes / np.clip((worst * ratio**rate / _ROUGH_CORNER) ** (1 / remainders), ratio, most)
    )


def _singular_vertices(scheme: Scheme) -> tuple[Points, Array]:
    """Each with the lowest exponent that its fits leave out."""
    remainders: dict[int, float] = {}
    for corner in scheme.layout.corners:
        remainders[corner.vertex] = max(min(remainders.get(corner.vertex, np.inf), corner.remainder), 0.5)
    return scheme.domain.partition.vertices[list(remainders)], np.array(list(remainders.values()))


def with_nodes_in_layers(sizing: Sizing, layers: Layers, negligible: float) -> Sizing:
    """Fine enough for nodes inside the thin layers, but for those parts whose errors add up to a ``negligible`` one."""
    order = np.argsort(layers.errors)
    needy = order[np.cumsum(layers.errors[order]) > negligible]
    z = layers.z[needy]
    return sizing.seeded(z, np.maximum(layers.thickness[needy] / 2, sizing(z) / 3))
