"""The constrained Delaunay triangles of one face's points, and their pairing into quadrilaterals."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from fdkit.blocks.unsuited import UnsuitedError

Cell = tuple[int, ...]  # three or four points, counter-clockwise
Side = tuple[int, int]

_SKEW = 1.05  # radians; the most that a quadrilateral's angle may differ from a right one


def triangulate(z: Mapping[int, complex], sides: Iterable[Side], kept: Iterable[Cell] = ()) -> list[Cell]:
    """The face lies to the left of its ``sides``. The triangles that are ``kept`` are part of the answer.

    Each open side takes the visible point at which it subtends the largest angle.
    """
    front = dict.fromkeys(sides)
    labels, points = list(z), np.array(list(z.values()))
    found: list[Cell] = []

    def close(cell: Cell) -> None:
        found.append(cell)
        for side in sides_of(cell):
            if side in front:
                del front[side]
            else:
                front[side[::-1]] = None

    for cell in kept:
        close(cell)
    while front:
        a, b = next(reversed(front))
        view = (points - z[a]).conj() * (points - z[b])
        angles = np.arctan2(view.imag, view.real)
        angles[view.imag <= 1e-13 * np.abs(view.real)] = 0
        while True:
            best = int(angles.argmax())
            if angles[best] <= 0 or len(found) > 3 * len(labels):
                raise UnsuitedError("a face could not be cut into triangles")
            if _is_clear(z, front, a, b, labels[best]):
                break
            angles[best] = 0
        close((a, b, labels[best]))
    return found


def sides_of(cell: Cell) -> list[Side]:
    return list(zip(cell, cell[1:] + cell[:1], strict=True))


def crosses(p: complex, q: complex, r: complex, s: complex) -> bool:
    """Whether the lines pq and rs cross between their ends."""
    one, other = (q - p).conjugate(), (s - r).conjugate()
    return (one * (r - p)).imag * (one * (s - p)).imag < 0 and (other * (p - r)).imag * (other * (q - r)).imag < 0


def _is_clear(z: Mapping[int, complex], front: Collection[Side], a: int, b: int, c: int) -> bool:
    for start, end in ((b, c), (c, a)):
        if (start, end) in front:
            continue
        if (end, start) in front:
            return False
        p, q = z[start], z[end]
        turn = (q - p).conjugate()
        for r, s in front:
            if (turn * (z[r] - p)).imag * (turn * (z[s] - p)).imag < 0 and not {r, s} & {start, end}:  # noqa: SIM102
                if crosses(p, q, z[r], z[s]):
                    return False
    return True


def circumcentre(a: complex, b: complex, c: complex) -> complex:
    w = (c - a) / (b - a)
    return a + (b - a) * complex(0.5, (abs(w) ** 2 - w.real) / (2 * w.imag))


def angles_of(cell: Cell, z: Mapping[int, complex], leans: Mapping[Side, tuple[float, float]]) -> list[float]:
    """At each corner of a triangle. ``leans`` holds what a curved side adds at its start and at its end."""
    a, b, c = (z[point] for point in cell)
    angles = [cmath.phase((c - a) / (b - a)), cmath.phase((a - b) / (c - b)), cmath.phase((b - c) / (a - c))]
    for i, side in enumerate(sides_of(cell)):
        if side in leans:
            angles[i] += leans[side][0]
            angles[(i + 1) % 3] += leans[side][1]
    return angles


def pair(
    triangles: Sequence[Cell],
    z: Mapping[int, complex],
    fixed: Collection[Side],
    leans: Mapping[Side, tuple[float, float]],
    poles: Collection[int],
) -> list[Cell]:
    """Join triangles across sides that are not ``fixed``, the squarest pairs first; never those at a pole.

    Each triangle that is left starts with its apex: its pole, or else its sharpest corner.
    """
    angles = [angles_of(cell, z, leans) for cell in triangles]
    seen: dict[Side, tuple[int, int]] = {}
    offers = []
    for one, cell in enumerate(triangles):
        for i, side in enumerate(() if any(point in poles for point in cell) else sides_of(cell)):
            seen[side] = one, i
            if side[::-1] in seen and side not in fixed:
                other, j = seen[side[::-1]]
                own, its = angles[one], angles[other]
                corners = own[i] + its[j - 2], its[j - 1], its[j] + own[i - 2], own[i - 1]
                skew = max(max(corners) - math.pi / 2, math.pi / 2 - min(corners))
                if skew < _SKEW:
                    offers.append((skew, one, other, (side[0], triangles[other][j - 1], side[1], cell[i - 1])))
    cells: list[Cell] = []
    single = set(range(len(triangles)))
    for _, one, other, quadrilateral in sorted(offers):
        if one in single and other in single:
            single -= {one, other}
            cells.append(quadrilateral)
    for one in sorted(single):
        cell = triangles[one]
        apex = min(range(3), key=lambda i: (cell[i] not in poles, angles[one][i]))
        cells.append(cell[apex:] + cell[:apex])
    return cells
