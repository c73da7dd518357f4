"""The trial functions of every piece, and their integrals over it."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.structures.model import Model
from fdkit.structures.ritz.legendre import Boxes, count, tail
from fdkit.structures.ritz.pieces import Piece, patch_rule

_BATCH = 24  # patches at a time: their arrays stay in the cache


class Space:
    """On each piece: the constant 1, then polynomials of zero mean that are orthonormal in ∫ k ∇u·∇v.

    They rise in degree, so the first ``count(d)`` of them span degree d. Orthogonalising by QR keeps the system well
    conditioned on any piece, however thin or small. Arrays have a row for each piece.
    """

    def __init__(self, model: Model, pieces: list[Piece], degree: int, *, with_mass: bool = False) -> None:
        self.model, self.pieces, self.degree = model, pieces, degree
        self.shape = total, size = len(pieces), count(degree)
        self.faces = np.array([piece.face for piece in pieces])
        self.boxes = Boxes(*np.array([piece.box for piece in pieces]).T)
        self.to_legendre = np.zeros((total, size, size))
        self.volume = np.zeros(total)
        self.load = np.zeros(self.shape)  # ∫ f v
        self.rms = np.zeros(self.shape)
        self.mass = np.zeros((total, size, size)) if with_mass else None  # ∫ capacity u v
        reacts = not model.bare and any("T" in material.source.uses for material in model.body.materials)
        self.reaction = np.zeros((total, size, size)) if reacts else None  # ∫ c u v
        self.heats, self.cools = np.zeros((2, total), dtype=bool)  # whether f - c T can be positive, or negative
        self.feeds_back = False  # whether c < 0 anywhere
        # What the quadrature may have missed: of k and capacity as fractions, of f and c as integrals.
        self.missed = {name: np.zeros(total) for name in ("k", "f", "c", "capacity")}
        groups = defaultdict(list)
        for index, piece in enumerate(pieces):
            plain = all(span.curve.straight for span in piece.spans) and not model.varies(piece.face)
            groups[piece.face, len(piece.patches), degree + (2 if plain else 4)].append(index)
        for (face, patches, points), members in groups.items():
            for batch in np.array_split(members, min(-(-len(members) * patches // _BATCH), len(members))):
                self._integrate(face, batch, points)

    def _integrate(self, face: int, batch: Indices, points: int) -> None:
        z, weights = patch_rule([patch for index in batch for patch in self.pieces[index].patches], points)
        z, weights = z.reshape(len(batch), -1), weights.reshape(len(batch), -1)
        weights = weights * self.model.weight(z)
        self.volume[batch] = volume = weights.sum(axis=1)
        kx, ky = self.model.conductivity(face, z)
        slopes = [
            self.boxes.slopes(batch, z, self.degree, direction)[:, 1:]
            for direction in (np.sqrt(kx * weights) + 0j, 1j * np.sqrt(ky * weights))
        ]
        triangle = np.linalg.qr(np.concatenate(slopes, axis=2).transpose(0, 2, 1), mode="r")
        legendre = self.boxes.values(batch, z, self.degree)
        change = np.zeros((len(batch), *self.to_legendre.shape[1:]))
        change[:, 1:, 1:] = np.linalg.inv(triangle)
        change[:, :1] = -(legendre @ (weights / volume[:, None])[..., None]).transpose(0, 2, 1) @ change
        change[:, 0, 0] = 1.0
        self.to_legendre[batch] = change
        values = change.transpose(0, 2, 1) @ legendre
        f, c = self.model.source(face, z)
        self.load[batch] = (values @ (f * weights)[..., None])[..., 0]
        self.rms[batch] = np.sqrt(values**2 @ (weights / volume[:, None])[..., None])[..., 0]
        capacity = self.model.capacity(face, z)
        for matrix, factor in (self.mass, capacity), (self.reaction, c):
            if matrix is not None:
                matrix[batch] = (values * (factor * weights)[:, None]) @ values.transpose(0, 2, 1)
        self.heats[batch], self.cools[batch] = ((f > 0) | (c != 0)).any(axis=1), ((f < 0) | (c != 0)).any(axis=1)
        self.feeds_back |= bool((c < 0).any())
        if self.model.varies(face):
            self.missed["k"][batch] = sum(_missed(k, weights, points) / (k * weights).sum(axis=1) for k in (kx, ky))
            self.missed["capacity"][batch] = _missed(capacity, weights, points) / (capacity * weights).sum(axis=1)
            self.missed["f"][batch], self.missed["c"][batch] = _missed(f, weights, points), _missed(c, weights, points)

    def values(self, pieces: Indices, z: Points) -> Array:
        """Shape (pieces, functions, points), at one row of ``z`` for each piece."""
        return self.to_legendre[pieces].transpose(0, 2, 1) @ self.boxes.values(pieces, z, self.degree)

    def slopes(self, pieces: Indices, z: Points, direction: Points) -> Array:
        """``direction``·∇ of the same."""
        return self.to_legendre[pieces].transpose(0, 2, 1) @ self.boxes.slopes(pieces, z, self.degree, direction)

    def size(self, u: Array) -> Array:
        """A bound on the root mean square of a function on each piece."""
        return np.asarray((np.abs(u) * self.rms).sum(axis=1))


def _missed(values: Array, weights: Array, points: int) -> Array:
    """For each piece, the integral of the part of a coefficient that its Gauss points do not resolve."""
    shape = len(values), -1, points, points
    values, weights = values.reshape(shape), weights.reshape(shape)
    return np.asarray(sum((tail(values, axis) * weights.sum(axis=axis)).sum(axis=(1, 2)) for axis in (2, 3)))
