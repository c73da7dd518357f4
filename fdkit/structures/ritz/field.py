"""A solution of Ritz's method as a field: one polynomial on each piece."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.results import Field
from fdkit.structures.loops import depth
from fdkit.structures.ritz.pieces import patch_rule
from fdkit.structures.ritz.space import Space


class RitzField(Field):
    """Holds no callables of the problem, so that it can be pickled."""

    def __init__(self, space: Space, u: Array, name: str = "temperature") -> None:
        body = space.model.body
        self.name, self.length_unit = name, body.problem.length_unit
        self.unit = body.problem.temperature_unit if name == "temperature" else ""
        self._partition, self._region_names, self._metre = body.partition, tuple(body.problem.regions), body.metre
        self._origin, self._pieces, self._faces = space.model.origin, space.pieces, space.faces
        self._boxes, self._degree = space.boxes, space.degree
        self._series = (space.to_legendre @ u[..., None])[..., 0]

    def on_pieces(self, pieces: Indices, z: Points) -> Array:
        """The values at one row of scaled points for each piece."""
        rows = np.array_split(np.arange(len(pieces)), min(1 + z.size // 8192, len(pieces)))
        values = (self._series[pieces[i], None] @ self._boxes.values(pieces[i], z[i], self._degree) for i in rows)
        return np.concatenate(list(values))[:, 0]

    def locate(self, face: int, z: Points) -> Indices:
        """The piece that holds each scaled point; the nearest one, for a point just outside the face."""
        members: list[int] = np.flatnonzero(self._faces == face).tolist()
        found, best = np.full(z.shape, members[0]), np.full(z.shape, -np.inf)

        def offer(index: int, points: Indices) -> None:
            if points.size:
                inside = depth(self._pieces[index].loops[0], z[points])
                found[points[inside > best[points]]] = index
                best[points] = np.maximum(inside, best[points])

        for index in members:
            doubtful = np.flatnonzero(best < 0)
            u, v = self._boxes.local(np.array([index]), z[None, doubtful])
            offer(index, doubtful[np.maximum(np.abs(u[0]), np.abs(v[0])) < 1.05])
        stray = np.flatnonzero(best == -np.inf)
        for index in members:
            offer(index, stray)
        return found

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        size = self._partition.size
        z = (z - self._origin) / size
        owners = self.locate(face, z)
        found = np.zeros(z.shape, dtype=complex if gradient else float)
        order = np.argsort(owners, kind="stable")
        for points in np.split(
            order, np.union1d(np.flatnonzero(np.diff(owners[order])) + 1, np.r_[8192 : z.size : 8192])
        ):
            piece, row = owners[points[:1]], z[None, points]
            if gradient:
                dx, dy = (self._series[piece[0]] @ self._boxes.slopes(piece, row, self._degree, d)[0] for d in (1, 1j))
                found[points] = (dx + 1j * dy) / size
            else:
                found[points] = self.on_pieces(piece, row)[0]
        return found

    def _samples(self) -> tuple[Points, Indices]:
        patches = [(patch, piece.face) for piece in self._pieces if piece.size > 1e-5 for patch in piece.patches]
        points = self._degree if len(patches) > 100 else 2 * self._degree
        z, _ = patch_rule([patch for patch, _ in patches], points)
        return self._origin + self._partition.size * z.ravel(), np.repeat([face for _, face in patches], points**2)
