"""Cholesky's factors of a matrix of dense blocks, one block row for each piece, by the multifrontal method.

SciPy has no sparse Cholesky, and its LU cannot know that the blocks are dense. Here LAPACK works on whole fronts.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from fdkit._types import Array, Indices


class Front(NamedTuple):
    """Block rows that are eliminated together, and the later ones that they touch, in the order of elimination."""

    own: list[int]
    later: list[int]


def plan(rows: Indices, columns: Indices) -> list[Front]:
    """The minimum degree order of a symmetric pattern."""
    neighbours: dict[int, set[int]] = {}
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        neighbours.setdefault(row, set()).add(column)
    queue = sorted((len(touched), row) for row, touched in neighbours.items())
    steps = []
    while queue:
        degree, row = heapq.heappop(queue)
        if row in neighbours and degree == len(neighbours[row]):
            clique = neighbours[row]
            own = {other for other in clique if neighbours[other] <= clique}
            steps.append((sorted(own), clique - own))
            for other in own:
                del neighbours[other]
            for other in clique - own:
                neighbours[other] = (neighbours[other] | clique) - own
                heapq.heappush(queue, (len(neighbours[other]), other))
    rank = {row: place for place, row in enumerate(row for own, _ in steps for row in own)}
    return [Front(own, sorted(later, key=rank.__getitem__)) for own, later in steps]


class Cholesky:
    """Raises LinAlgError unless the matrix, given by ``blocks[row, column]``, is positive definite."""

    def __init__(self, fronts: list[Front], blocks: dict[tuple[int, int], Array], size: int) -> None:
        """Uses the leading ``size`` rows and columns of every block."""
        self._size = size
        self._steps: list[tuple[Indices, Indices, Array, Array]] = []
        updates: dict[int, list[tuple[list[int], Array]]] = {}
        for front in fronts:
            matrix = self._assemble(front, blocks, [update for row in front.own for update in updates.pop(row, [])])
            split = len(front.own) * size
            pivot, fault = lapack.dpotrf(matrix[:split, :split], lower=True)
            if fault:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            below = np.zeros((0, split))
            if front.later:
                below = blas.dtrsm(1.0, pivot, matrix[split:, :split], side=1, lower=True, trans_a=True)
                rest = blas.dsyrk(-1.0, below, 1.0, matrix[split:, split:], lower=True)
                updates.setdefault(front.later[0], []).append((front.later, rest))
            self._steps.append((np.array(front.own), np.array(front.later, dtype=int), pivot, below))

    def _assemble(
        self, front: Front, blocks: dict[tuple[int, int], Array], updates: list[tuple[list[int], Array]]
    ) -> Array:
        """The lower triangle of a front: its own entries, and what earlier eliminations left for it."""
        size, members = self._size, front.own + front.later
        place = {row: index * size for index, row in enumerate(members)}
        matrix = np.zeros((len(members) * size,) * 2, order="F")
        for index, column in enumerate(front.own):
            for row in members[index:]:
                if (block := blocks.get((row, column))) is not None:
                    matrix[place[row] : place[row] + size, place[column] : place[column] + size] = block[:size, :size]
        for rows, update in updates:
            targets = [place[row] for row in rows]
            starts = [i for i in range(len(rows)) if not i or targets[i] != targets[i - 1] + size]
            runs = [
                (slice(a * size, b * size), slice(targets[a], targets[b - 1] + size))
                for a, b in zip(starts, [*starts[1:], len(rows)], strict=True)
            ]
            for index, (from_row, to_row) in enumerate(runs):
                for from_column, to_column in runs[: index + 1]:
                    matrix[to_row, to_column] += update[from_row, from_column]
        return matrix

    def solve(self, rhs: Array) -> Array:
        """``rhs`` and the result have a row for each block row."""
        x, halfway = rhs.copy(), []
        for own, later, pivot, below in self._steps:
            halfway.append(blas.dtrsv(pivot, x[own].ravel(), lower=True))
            x[later] -= (below @ halfway[-1]).reshape(-1, self._size)
        for own, later, pivot, below in reversed(self._steps):
            known = halfway.pop() - x[later].ravel() @ below
            x[own] = blas.dtrsv(pivot, known, lower=True, trans=1).reshape(-1, self._size)
        return x
