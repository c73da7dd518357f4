"""A piece of the body: its outline, and the ruled patches that carry its quadrature."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry import Curve, Line
from fdkit.geometry.curves import cross, dot, gauss
from fdkit.structures.loops import Loop, Span, area, polyline
from fdkit.structures.ritz.legendre import tightest

Patch: TypeAlias = tuple[Curve, Curve]  # the points (1 - s) a(t) + s b(1 - t): both curves have it on their left
_PROBES = np.linspace(0, 1, 17)
_MOST_SPANS = 8


@dataclass(frozen=True, eq=False)
class Piece:
    """A connected part of one face. It carries a polynomial of its own."""

    face: int
    loops: tuple[Loop, ...]

    @cached_property
    def spans(self) -> list[Span]:
        return [span for loop in self.loops for span in loop]

    @cached_property
    def outline(self) -> Points:
        return np.concatenate([polyline(loop) for loop in self.loops])

    @cached_property
    def corners(self) -> list[int]:
        """The spans that start at a vertex of the body."""
        return [i for i, span in enumerate(self.spans) if span.vertex >= 0]

    @property
    def vertex(self) -> int:
        """The vertex that it touches, or -1."""
        return self.spans[self.corners[0]].vertex if self.corners else -1

    @cached_property
    def size(self) -> float:
        return float(max(np.ptp(self.outline.real), np.ptp(self.outline.imag)))

    @cached_property
    def area(self) -> float:
        return sum(map(area, self.loops))

    @cached_property
    def box(self) -> tuple[complex, complex, complex]:
        return tightest(self.outline)

    @property
    def is_crescent(self) -> bool:
        """Whether it fills so little of its box that polynomials are nearly dependent on it."""
        if self.corners or all(span.curve.straight for span in self.spans):
            return False
        return bool(self.area * abs(cross(*self.box[1:])) / 4 < 0.3)

    @property
    def width(self) -> float:
        return max(self.area / self.size, 1e-17)

    @cached_property
    def patches(self) -> list[Patch]:
        """Ruled patches that cover it once, none folded; empty when it is too intricate for that."""
        if len(self.loops) > 1:
            return []
        sides = _sides(self.loops[0])
        if len(sides) > _MOST_SPANS:
            return []
        slack = 1e-9 * self.size**2 + 1e-14 * self.size
        for patches in _coverings(sides, complex(self.outline.mean())):
            if all(_unfolded(patch, slack) for patch in patches):
                return patches
        return []


def _sides(loop: Loop) -> list[Curve]:
    """The curves of a loop, with straight ones in line joined."""
    sides: list[Curve] = []
    for span in loop:
        if sides and _in_line(sides[-1], span.curve):
            sides[-1] = Line(sides[-1].start, span.curve.end)
        else:
            sides.append(span.curve)
    if len(sides) > 2 and _in_line(sides[-1], sides[0]):
        sides[0] = Line(sides.pop().start, sides[0].end)
    return sides


def _in_line(first: Curve, second: Curve) -> bool:
    a, b = first.end - first.start, second.end - second.start
    return bool(first.straight and second.straight and abs(cross(a, b)) <= 1e-14 * dot(a, b))


def _coverings(sides: list[Curve], centre: complex) -> Iterator[list[Patch]]:
    """Ways to cover a loop, those with the fewest patches first: zips of opposite sides, then fans."""
    turns = [sides[i:] + sides[:i] for i in range(len(sides))]
    for open_ends in [turn[1:] for turn in turns if turn[0].straight] + turns:
        half, odd = divmod(len(open_ends), 2)
        if half and (not odd or open_ends[half].straight):
            yield [(open_ends[i], open_ends[-1 - i]) for i in range(half)]
    for turn in turns:
        apex = Line(turn[0].start, turn[0].start)
        yield [(side, apex) for i, side in enumerate(turn) if not (side.straight and i in (0, len(turn) - 1))]
    yield [(side, Line(centre, centre)) for side in sides]


def _unfolded(patch: Patch, slack: float) -> bool:
    a, b = patch
    t = _PROBES[::16] if a.straight and b.straight else _PROBES
    across = b.point(1 - t) - a.point(t)
    low = min(cross(a.velocity(t), across).min(), cross(across, b.velocity(1 - t)).min())
    return bool(low >= -min(slack, 1e-6 * np.abs(cross(a.velocity(t) - b.velocity(1 - t), across)).max()))


def patch_rule(patches: list[Patch], n: int) -> tuple[Points, Array]:
    """Points and weights, of shape (patches, n, n), of the product Gauss rule on each patch."""
    t, weights = gauss(n)
    a, da, b, db = (
        np.array(rows)[:, None, :]
        for rows in zip(
            *((a.point(t), a.velocity(t), b.point(1 - t), -b.velocity(1 - t)) for a, b in patches), strict=True
        )
    )
    s = t[:, None]
    jacobian = cross(da + s * (db - da), b - a)
    return a + s * (b - a), np.maximum(jacobian, 0) * np.outer(weights, weights)
