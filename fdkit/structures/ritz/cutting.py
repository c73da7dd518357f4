"""Where to cut a piece: across its length, through a wide corner, or close around a corner.

Every choice is made in the coordinates in which the face conducts alike in all directions.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry.curves import cross, dot
from fdkit.structures.loops import Cut, divide
from fdkit.structures.ritz.pieces import Piece

Stroke: TypeAlias = tuple[complex, complex]  # a point and a direction, in stretched coordinates
GRADING = 0.38  # each layer around a corner is this fraction of the one before
_WIDEST = math.radians(112)
_FRACTIONS = 0.4883 + 0.0231 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 9, -9, 11, -11])
_PROBES = np.linspace(0, 1, 17)
_carriers = itertools.count(-1, -1)


def stretched(z: Any, stretch: float) -> Any:
    return z.real + 1j * stretch * z.imag


def cut(piece: Piece, strokes: Iterator[Stroke], stretch: float) -> list[Piece]:
    """The parts made by the first stroke that divides the piece cleanly; the piece itself if none does."""
    for origin, direction in strokes:
        along = stretched(direction, 1 / stretch)
        line = Cut(stretched(origin, 1 / stretch), along / abs(along), next(_carriers), 1e-11 * piece.size + 2e-15)
        try:
            parts = divide(piece.loops, line)
        except ArithmeticError:
            continue
        if len(parts) > 1:
            return [Piece(piece.face, tuple(loops)) for loops in parts]
    return [piece]


def halving(piece: Piece, stretch: float, room: Array) -> Iterator[Stroke]:
    """Cuts across the length, near the middle, that keep clear of corners and do not graze a curve.

    ``room`` is each vertex's distance from the next feature.
    """
    outline = stretched(piece.outline, stretch)
    chords = stretched(np.array([span.curve.end - span.curve.start for span in piece.spans]), stretch)
    chords = chords[np.argsort(-np.abs(chords))[:8]]
    axes = np.concatenate([chords, 1j * chords]) / np.tile(np.abs(chords), 2)
    local = outline * np.conj(axes)[:, None]
    lengths, widths = np.ptp(local.real, axis=1), np.ptp(local.imag, axis=1)
    best = int(np.argmin(np.where(lengths >= widths, lengths * widths, np.inf)))
    axis, length = complex(axes[best]), lengths[best]
    levels = local[best].real.min() + length * _FRACTIONS
    merit = np.minimum(_clearance(piece, stretch, room, axis, levels, length), 1) - np.abs(_FRACTIONS - 0.5)
    middle = float(local[best].imag.mean())
    for i in np.argsort(-merit)[:4]:
        yield axis * complex(levels[i], middle), 1j * axis


def _clearance(piece: Piece, stretch: float, room: Array, axis: complex, levels: Array, length: float) -> Array:
    """For each level along the axis: 1 or more if a cut there is harmless, 0 if it hits a corner or is a tangent."""
    clear = np.full(levels.shape, np.inf)
    for span in piece.spans:
        gap = np.abs(dot(axis, stretched(span.curve.start, stretch)) - levels)
        wanted = min(0.5 * room[span.vertex], 0.2 * length) if span.vertex >= 0 else 0.01 * length
        clear = np.minimum(clear, gap / wanted + (0 if span.vertex >= 0 else 0.7))
        if not span.curve.straight:
            z, velocity = (stretched(f(_PROBES), stretch) for f in (span.curve.point, span.curve.velocity))
            gaps = np.abs(dot(axis, z) - levels[:, None]) / min(0.1 * length, abs(z[-1] - z[0]))
            clear = np.minimum(clear, (gaps + 2.5 * np.abs(dot(axis, velocity / np.abs(velocity)))).min(axis=1))
    return clear


def _wedge(piece: Piece, stretch: float) -> tuple[complex, complex, float]:
    """The corner of a piece that has just one: its place, the direction of its first ray, and its angle."""
    leaving, arriving = piece.spans[piece.corners[0]].curve, piece.spans[piece.corners[0] - 1].curve
    first, last = stretched(leaving.heading(0), stretch), -stretched(arriving.heading(1), stretch)
    angle = cmath.phase(last / first) % (2 * math.pi)
    if min(angle, 2 * math.pi - angle) < 1e-4:  # a cusp: the curves' chords tell its inside from its outside
        reach = min(leaving.length, arriving.length)
        chords = leaving.at(reach / leaving.length) - leaving.start, arriving.at(1 - reach / arriving.length)
        angle = 0.0 if cross(chords[0], chords[1] - leaving.start) >= 0 else 2 * math.pi
    return stretched(leaving.start, stretch), first / abs(first), angle


def is_wide(piece: Piece, stretch: float) -> bool:
    return _wedge(piece, stretch)[2] > _WIDEST


def narrowing(piece: Piece, stretch: float) -> Iterator[Stroke]:
    """Cuts through the corner, towards wedges of about a right angle."""
    corner, first, angle = _wedge(piece, stretch)
    count = math.ceil(angle / _WIDEST)
    for nudge in 0.037, -0.11, 0.17:  # never quite along the other side's extension
        yield corner, first * cmath.rect(1, angle * (count // 2) / count + nudge)


def peeling(piece: Piece, stretch: float) -> Iterator[Stroke]:
    """Cuts that leave a smaller piece at the corner."""
    corner, first, angle = _wedge(piece, stretch)
    rays: Points = stretched(piece.outline, stretch) - corner
    farthest = complex(rays[np.argmax(np.abs(rays))])
    beside = piece.spans[piece.corners[0]].curve.end, piece.spans[piece.corners[0] - 1].curve.start
    slender = abs(farthest) > 5 * min(abs(stretched(end, stretch) - corner) for end in beside)
    axis = farthest / abs(farthest) if slender else first * cmath.rect(1, angle / 2)
    for fraction in GRADING, 0.47, 0.27:
        yield corner + axis * fraction * float(dot(axis, rays).max()), 1j * axis
