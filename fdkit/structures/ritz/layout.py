"""The division of a body into pieces: the first one from its features, later ones from where the error is."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.geometry import Curve, face_quadrature
from fdkit.geometry.curves import place
from fdkit.structures.loops import face_loops
from fdkit.structures.model import Model
from fdkit.structures.ritz import cutting, features
from fdkit.structures.ritz.corners import Corner, survey
from fdkit.structures.ritz.cutting import GRADING, stretched
from fdkit.structures.ritz.pieces import Piece

MOST_PIECES = 4000
_REACH = 5.0  # a piece is at most this many times a feature's length, or its distance from the feature
_LARGEST = 0.75  # of the body: polynomials on one symmetric piece can miss whole ranges of degrees
_TURN = 0.9  # radians, along one span
_TWICE = 30.0  # the excess of error from which a piece is halved twice


@dataclass(frozen=True)
class _Gauge:
    """What limits the pieces of one face, in its stretched coordinates."""

    stretch: float
    whole: float
    room: Array
    points: Points
    lengths: Array


class Layout:
    """Cuts pieces. Every piece that it returns has a quadrature and at most one corner, of about 90° or less."""

    def __init__(self, model: Model) -> None:
        self.model = model
        if model.partition.vertices.size > MOST_PIECES // 3:
            raise _too_intricate()
        self.corners: list[Corner] = [survey(model, vertex) for vertex in range(model.partition.vertices.size)]
        self.smallest = max(1e-11, 2e3 * model.blur)
        self._shared: dict[float, _Gauge] = {}
        self._gauges = [self._gauge(face) for face in range(len(model.partition.faces))]

    def _gauge(self, face: int) -> _Gauge:
        partition = self.model.partition
        stretch = 1.0
        if self.model.body.materials[face].kx is not self.model.body.materials[face].ky:
            points = face_quadrature(partition, face, lambda z: np.ones(z.shape), 2)[0]
            stretch = float(np.sqrt(np.median(np.divide(*self.model.conductivity(face, points)))))
        if stretch not in self._shared:
            room = features.room(partition, stretch)
            found = [(stretched(partition.vertices, stretch), room)]
            found += [features.bends(edge.curve, stretch) for edge in partition.edges if not edge.curve.straight]
            x0, y0, x1, y1 = partition.bounds
            listed = (np.concatenate(part) for part in zip(*found, strict=True))
            self._shared[stretch] = _Gauge(stretch, max(x1 - x0, stretch * (y1 - y0)), room, *listed)
        shared, (points, lengths) = self._shared[stretch], features.peaks(self.model, face)
        points, lengths = stretched(points, stretch), lengths * max(stretch, 1)
        return replace(shared, points=np.append(shared.points, points), lengths=np.append(shared.lengths, lengths))

    def room(self, piece: Piece) -> float:
        """The distance from a piece's corner to the next feature, at most."""
        gauge = self._gauges[piece.face]
        return float(gauge.room[piece.vertex]) / max(gauge.stretch, 1)

    def first(self, *, grade_jumps: bool) -> list[Piece]:
        """With ``grade_jumps``, the pieces at a jump of held temperature shrink until their overshoot is local."""
        pieces = []
        for face, loops in enumerate(face_loops(self.model.partition)):
            split = (tuple(part for span in loop for part in span.split(_knots(span.curve))) for loop in loops)
            pieces.append(Piece(face, tuple(split)))
        graded = []
        for piece in self._settled(pieces):
            jumps = grade_jumps and piece.vertex >= 0 and self.corners[piece.vertex].jumps
            graded += self._refined(piece, 18) if jumps else [piece]
        return graded

    def refine(self, pieces: list[Piece], excess: Array, most: int) -> list[Piece]:
        """Cut each piece so that its error falls by its ``excess``: the worst first, up to about ``most`` in all."""
        parts = [[piece] for piece in pieces]
        count = len(pieces)
        for index in np.argsort(-excess)[: np.count_nonzero(excess > 1)]:
            if count >= most:
                break
            piece = pieces[index]
            if piece.vertex >= 0:
                rate = -2 * self.corners[piece.vertex].exponent * math.log(GRADING)
                steps = min(math.ceil(math.log(2 * excess[index]) / rate), 8)
            else:
                steps = 1 if excess[index] < _TWICE else 2
            parts[index] = self._refined(piece, steps)
            count += len(parts[index]) - 1
        return [part for group in parts for part in group]

    def _refined(self, piece: Piece, steps: int) -> list[Piece]:
        """Peel so many layers off a corner, or halve so many times."""
        if not steps or piece.width <= self.smallest:
            return [piece]
        gauge = self._gauges[piece.face]
        if piece.vertex >= 0:
            strokes = cutting.peeling(piece, gauge.stretch)
        else:
            strokes = cutting.halving(piece, gauge.stretch, gauge.room)
        try:
            parts = self._settled(cutting.cut(piece, strokes, gauge.stretch))
        except InputError:
            return [piece]
        return [end for part in parts for end in self._refined(part, steps - 1 if part.vertex == piece.vertex else 0)]

    def _settled(self, pieces: Iterable[Piece]) -> list[Piece]:
        waiting, done = list(pieces), []
        while waiting:
            piece = waiting.pop()
            gauge = self._gauges[piece.face]
            if len(piece.corners) > 1 or len(piece.loops) > 1 or self._too_large(piece, gauge):
                strokes = cutting.halving(piece, gauge.stretch, gauge.room)
            elif piece.corners and cutting.is_wide(piece, gauge.stretch):
                strokes = cutting.narrowing(piece, gauge.stretch)
            elif not piece.patches or piece.is_crescent:
                strokes = cutting.halving(piece, gauge.stretch, gauge.room)
            else:
                done.append(piece)
                continue
            parts = cutting.cut(piece, strokes, gauge.stretch)
            if len(parts) == 1 or piece.size < self.smallest:
                where = place(complex(self.model.user(piece.outline.mean())))
                raise InputError(f"regions: the Ritz method cannot resolve the shape near {where}; use the grid method")
            waiting += parts
            if len(waiting) + len(done) > MOST_PIECES:
                raise _too_intricate()
        return done

    def _too_large(self, piece: Piece, gauge: _Gauge) -> bool:
        outline = stretched(piece.outline, gauge.stretch)
        size = max(np.ptp(outline.real), np.ptp(outline.imag))
        if size > _LARGEST * gauge.whole:
            return True
        offsets = gauge.points - outline.mean()
        near = gauge.points[(_REACH * gauge.lengths < size) & (np.abs(offsets) < 1.7 * size)]
        if not near.size:
            return False
        rays = outline - near[:, None]
        enclosed = np.angle(np.roll(rays, -1, axis=1) * np.conj(rays)).sum(axis=1) > math.pi
        return bool(enclosed.any() or _REACH * features.distances(near, outline, np.roll(outline, -1)).min() < size)


def _too_intricate() -> InputError:
    return InputError(
        f"regions: the shape has too many corners or small features for the Ritz method, which would need over "
        f"{MOST_PIECES:,} pieces; use the grid method"
    )


def _knots(curve: Curve) -> list[float]:
    """Places between which a curve turns little and its speed is a polynomial of modest degree."""
    if curve.straight:
        return []
    t = (1 - np.cos(np.linspace(0, math.pi, 25))) / 2
    fit = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * t - 1, 24))

    def inner(low: float, high: float) -> list[float]:
        velocity = curve.velocity(low + (high - low) * t)
        turn = np.abs(np.angle(velocity[1:] * np.conj(velocity[:-1]))).sum()
        series = np.abs(fit @ velocity)
        if high - low < 1e-4 or (turn <= _TURN and series[12:].max() <= 1e-9 * series.max()):
            return []
        middle = (low + high) / 2
        return [*inner(low, middle), middle, *inner(middle, high)]

    return inner(0.0, 1.0)
