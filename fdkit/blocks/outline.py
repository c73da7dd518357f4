"""The edges of a partition, cut into the segments that become sides of blocks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fdkit._types import Array, Points
from fdkit.blocks.charts import bow
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.geometry import Arc, Curve, Partition
from fdkit.geometry.curves import dot

MOST_POINTS = 4000
_TURN = 1.1  # radians, of one segment
_SHORTEST = 1e-10


@dataclass(frozen=True, eq=False)
class Segment:
    """The stretch of an ``edge`` from t0 to t1, between the outline's points ``start`` and ``end``."""

    edge: int
    curve: Curve
    t0: float
    t1: float
    start: int
    end: int

    @cached_property
    def shape(self) -> tuple[complex, complex, complex]:
        """Its velocity at the start, its middle, and its velocity at the end."""
        curve, span = self.curve, self.t1 - self.t0
        return span * curve.heading(self.t0), curve.at(self.t0 + span / 2), span * curve.heading(self.t1)

    @cached_property
    def bow(self) -> Points | None:
        """Its departure from the chord, as `Charts` holds it; None if that series does not reach round-off."""
        return bow(self.curve, self.t0, self.t1)

    def foot(self, z: complex, guess: float) -> float:
        """The share of the way at which it comes nearest to z."""
        curve, span = self.curve, self.t1 - self.t0
        for _ in range(0 if curve.straight else 4):
            t = self.t0 + span * guess
            heading = span * curve.heading(t)
            guess = min(max(guess + dot(z - curve.at(t), heading) / abs(heading) ** 2, 0.0), 1.0)
        return guess


class Outline:
    """``z`` starts with the partition's vertices. ``segments`` goes by edge, and ``stale`` holds the faces that have
    had a segment cut."""

    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self.z: list[complex] = partition.vertices.tolist()
        self.segments: list[list[Segment]] = []
        self.stale = set(range(len(partition.faces)))
        joined = [frozenset((edge.start, edge.end)) for edge in partition.edges]
        for index, edge in enumerate(partition.edges):
            start = edge.start if edge.start >= 0 else self.add(edge.curve.start)
            whole = Segment(index, edge.curve, 0.0, 1.0, start, edge.end if edge.end >= 0 else start)
            least = 1 if edge.curve.straight or joined.count(joined[index]) == 1 else 2
            self.segments.append(self._parts(whole, _first_cuts(edge.curve, least)))

    def add(self, z: complex) -> int:
        if len(self.z) >= MOST_POINTS:
            raise UnsuitedError("the shape needs too many blocks")
        self.z.append(z)
        return len(self.z) - 1

    def around(self, face: int) -> dict[tuple[int, int], Segment]:
        """The face's segments, by their points in the order that has the face on the left."""
        found = {}
        for index in self.partition.faces[face].edges:
            edge = self.partition.edges[index]
            if edge.left == face:
                found.update({(one.start, one.end): one for one in self.segments[index]})
            if edge.right == face:
                found.update({(one.end, one.start): one for one in self.segments[index]})
        return found

    def cut(self, cuts: Mapping[Segment, Sequence[float]]) -> None:
        """Cut each segment at these rising shares of its way."""
        for segment, shares in cuts.items():
            own, edge = self.segments[segment.edge], self.partition.edges[segment.edge]
            place = own.index(segment)
            own[place : place + 1] = self._parts(segment, shares)
            self.stale |= {edge.left, edge.right} - {-1}

    def _parts(self, whole: Segment, shares: Iterable[float]) -> list[Segment]:
        inner = [whole.t0 + (whole.t1 - whole.t0) * share for share in shares]
        stops = [(whole.t0, whole.start), *((t, self.add(whole.curve.at(t))) for t in inner), (whole.t1, whole.end)]
        parts = []
        for (t0, start), (t1, end) in pairwise(stops):
            if abs(self.z[end] - self.z[start]) < _SHORTEST:
                raise UnsuitedError("the shape has detail too fine for blocks")
            part = Segment(whole.edge, whole.curve, t0, t1, start, end)
            exact = whole.curve.straight or isinstance(whole.curve, Arc) or part.bow is not None
            parts += [part] if exact else self._parts(part, [0.5])
        return parts


def _first_cuts(curve: Curve, least: int) -> list[float]:
    """Even steps along an ellipse's angle; along any other curve, even steps of its tangent."""
    if curve.straight:
        return []
    if isinstance(curve, Arc):
        count = max(math.ceil(curve.sweep / _TURN), least)
        return [k / count for k in range(1, count)]
    t = curve.samples()
    heading = curve.velocity(t)
    turned: Array = np.concatenate([[0], np.cumsum(np.abs(np.angle(heading[1:] / heading[:-1])))]) + 0.1 * t
    count = max(math.ceil(turned[-1] / _TURN), least)
    return [float(np.interp(turned[-1] * k / count, turned, t)) for k in range(1, count)]
