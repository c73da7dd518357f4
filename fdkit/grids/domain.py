"""A body scaled to unit size, so that no threshold of the grid method depends on the user's units."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.geometry import Partition
from fdkit.problem import Body, Data

_ALONG = np.array([0.21, 0.5, 0.83])


@dataclass(frozen=True, eq=False)
class Domain:
    """The body's partition moved to the unit square, and what each face is like at one point of it.

    ``typical`` is a temperature at which every conductivity is valid. ``stretch`` is the shape hx + i hy (the larger
    is 1) of a cell in which the face conducts alike along both axes; ``conductivity`` is √(kx ky).
    """

    body: Body
    partition: Partition
    origin: complex
    scale: float
    anchors: Points
    typical: float
    stretch: Points
    conductivity: Array

    @property
    def length(self) -> float:
        """The unit of length, in metres."""
        return self.scale * self.body.metre

    @property
    def rounding(self) -> float:
        """A distance safely above the rounding of the user's coordinates."""
        return _rounding(self.origin, self.scale)

    def to_user(self, z: Points | complex) -> Points:
        return np.asarray(np.asarray(z) * self.scale + self.origin)

    def from_user(self, z: Points | complex) -> Points:
        return np.asarray((np.asarray(z) - self.origin) / self.scale)

    def radius(self, z: Points) -> Array:
        """The distance from the axis x = 0."""
        return z.real + self.origin.real / self.scale

    def girth(self, z: Points) -> Array:
        """What turns a plane measure into a real one: 2πr in metres, or 1; times the body's mirror images."""
        girth = 2 * math.pi * self.length * self.radius(z) if self.body.axisymmetric else np.ones(z.shape)
        return self.body.copies * girth

    def sample(self, data: Data, z: Points | complex, t: float = 0.0) -> Array:
        """Data at the typical temperature."""
        at = np.atleast_1d(self.to_user(z))
        if data.constant is not None:
            return np.full(at.shape, data.constant)
        return data(at, t, np.full(at.shape, self.typical))

    def times(self) -> list[float]:
        """A few times at which to look at data that may depend on t."""
        end = self.body.end
        return [0.0] if end is None else [end * share for share in (0.0, 0.137, 0.411, 0.703, 1.0)]


def unstretch(z: Points, stretch: Points | complex) -> Points:
    """Coordinates in which a cell of the shape ``stretch`` is a unit square."""
    return np.asarray(z.real / stretch.real + 1j * (z.imag / stretch.imag))


def scale_body(body: Body) -> Domain:
    x0, y0, _, _ = body.partition.bounds
    origin, scale = complex(x0, y0), body.partition.size
    partition = body.partition.normalised(origin, scale)
    anchors = np.array([_anchor(partition, face, _rounding(origin, scale)) for face in range(len(partition.faces))])
    failure = InputError("the body has no temperature at which its conductivities are valid")
    for typical in _candidate_temperatures(body, anchors * scale + origin):
        try:
            kx, ky = _conductivities(body, anchors * scale + origin, typical)
        except InputError as error:
            failure = error
            continue
        stretch = (np.sqrt(kx) + 1j * np.sqrt(ky)) / np.sqrt(np.maximum(kx, ky))
        return Domain(body, partition, origin, scale, anchors, typical, stretch, np.sqrt(kx) * np.sqrt(ky))
    raise failure


def _rounding(origin: complex, scale: float) -> float:
    return 1e-11 + 4e-15 * abs(origin) / scale


def _anchor(partition: Partition, face: int, depth: float) -> complex:
    """A point just inside the face, by its longest edge."""
    edge = max((partition.edges[i] for i in partition.faces[face].edges), key=lambda e: e.curve.length)
    heading = edge.curve.heading(0.43)
    return edge.curve.at(0.43) + (1j if edge.left == face else -1j) * depth * heading / abs(heading)


def _conductivities(body: Body, anchors: Points, temperature: float) -> tuple[Array, Array]:
    def value(data: Data, z: complex) -> float:
        if data.constant is not None:
            return data.constant
        return float(data(np.array([z]), 0.0, np.array([temperature]))[0])

    pairs = np.array([(value(m.kx, z), value(m.ky, z)) for m, z in zip(body.materials, anchors, strict=True)])
    return pairs[:, 0], pairs[:, 1]


def _candidate_temperatures(body: Body, anchors: Points) -> list[float]:
    """The start, the mean of the held temperatures, then the ambient ones from the lowest up."""
    held: list[float] = []
    ambient: list[float] = []
    for edge, wall in zip(body.partition.edges, body.walls, strict=True):
        for data, found in () if wall is None else ((wall.temperature, held), (wall.ambient, ambient)):
            if data is not None and data.constant is not None:
                found.append(data.constant)
            elif data is not None and "T" not in data.uses:
                found.extend(data(edge.curve.point(_ALONG)))
    start = [] if body.initial is None else [float(np.mean(body.initial(anchors)))]
    middle = [(min(held) + max(held)) / 2, min(held), max(held)] if held else []
    return [*start, *middle, *sorted(set(ambient))[:8]] or [0.0, 300.0]
