"""How the charts of a covering hang together.

A *chord* is a run of charts joined by opposite sides. A grid line that enters one must cross all, so a chord has one
set of cuts; that keeps the grid free of hanging nodes. The triangles about a singular corner form a chord, its *fan*.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Indices, Mask
from fdkit.blocks.charts import SIDES
from fdkit.blocks.covering import Covering

Place = tuple[int, int]  # a chart, and one of its sides


@dataclass(frozen=True, eq=False)
class Chords:
    """By (chart, direction): its ``chord``, and whether it runs against that (``flipped``).

    By (chart, side): the partition's ``edge`` or −1, a number for the ``side``, and one for its ``nodes``, which
    differ across a contact resistance. By (chart, corner): a number for its node. By chord: the ``exponent`` of the
    corner if it is a fan, else 0.
    """

    covering: Covering
    chord: Indices
    flipped: Mask
    edge: Indices
    side: Indices
    nodes: Indices
    corner: Indices
    exponent: Array


def link(covering: Covering, exponents: Mapping[int, float], parted: Sequence[bool]) -> Chords:
    """``exponents`` goes by singular vertex. The edges that are ``parted`` have their nodes once for either side."""
    points, count = covering.points, len(covering.points)
    places: dict[Hashable, list[Place]] = defaultdict(list)
    edge = [-1] * (4 * count)
    for chart, (cell, face, segments) in enumerate(zip(points, covering.face.tolist(), covering.segments, strict=True)):
        for i, (first, last) in enumerate(SIDES):
            a, b, segment = cell[first], cell[last], segments[i]
            if segment is not None:
                edge[4 * chart + i] = segment.edge
            places[segment or ((face, min(a, b), max(a, b)) if a != b else chart)].append((chart, i))
    side, nodes, root = [0] * (4 * count), [0] * (4 * count), list(range(4 * count))
    across: dict[Place, Place] = {}

    def find(corner: int) -> int:
        while root[corner] != corner:
            corner = root[corner]
        return corner

    for number, both in enumerate(places.values()):
        (one, i), (other, j) = both[0], both[-1]
        side[4 * one + i] = side[4 * other + j] = number
        nodes[4 * one + i] = nodes[4 * other + j] = 2 * number
        if len(both) == 2:
            across[one, i], across[other, j] = (other, j), (one, i)
            if edge[4 * one + i] >= 0 and parted[edge[4 * one + i]]:
                nodes[4 * other + j] += 1
            else:
                root[find(4 * one + i)] = find(4 * other + (j + 1) % 4)
                root[find(4 * one + (i + 1) % 4)] = find(4 * other + j)
    for chart, cell in enumerate(points):
        if cell[0] == cell[3]:
            root[find(4 * chart)] = find(4 * chart + 3)
    tables = np.array([edge, side, nodes, [find(corner) for corner in range(4 * count)]]).reshape(4, count, 4)
    chord, flipped, exponent = _follow(covering, across, exponents)
    return Chords(covering, chord, flipped, tables[0], tables[1], tables[2], tables[3], exponent)


def _follow(
    covering: Covering, across: Mapping[Place, Place], exponents: Mapping[int, float]
) -> tuple[Indices, Mask, Array]:
    points = covering.points
    chord, flipped = [[-1, -1] for _ in points], [[False, False] for _ in points]
    exponent: list[float] = []
    for first in ((chart, direction) for chart in range(len(points)) for direction in (0, 1)):
        if chord[first[0]][first[1]] >= 0:
            continue
        waiting, chord[first[0]][first[1]] = [first], len(exponent)
        while waiting:
            chart, direction = waiting.pop()
            for i in (direction, direction + 2):
                other, j = across.get((chart, i), (chart, i))
                if chord[other][j % 2] < 0:
                    start = points[chart][SIDES[i][flipped[chart][direction]]]
                    chord[other][j % 2], flipped[other][j % 2] = len(exponent), points[other][SIDES[j][0]] != start
                    waiting.append((other, j % 2))
        exponent.append(exponents.get(points[first[0]][0], 0.0) if first[1] == 0 else 0.0)
    return np.array(chord), np.array(flipped), np.array(exponent)
