"""Lanczos's method on B = (K + σM)⁻¹M, for the lowest modes and for the exponential that gives a transient."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.analysis.spectra import Spectrum
from fdkit.blocks.condensed import Inverse
from fdkit.blocks.unsuited import UnsuitedError

_MOST_ROUNDS = 30  # for modes, before a nearer shift is worth its factorisation
_MOST_STEPS = 150  # for a transient


class _Krylov:
    """An M-orthonormal basis, grown one image at a time (Ruhe's form of the block method).

    Nodes with no mass are free to drift in the basis, so answers are made from its ``images``.
    """

    def __init__(self, inverse: Inverse, mass: Array, start: Array, most: int) -> None:
        self._inverse, self._mass, self.count, self._size, self._width = inverse, mass, 0, 0, len(start)
        self._basis, self.images = np.empty((2, most + len(start), mass.size))
        self.projection = np.zeros((most + len(start), most + len(start)))
        self.norms = [float(self._append(vector)[-1]) for vector in start]

    def extend(self, steps: int) -> bool:
        """False once the space holds all that B can reach."""
        for _ in range(min(steps, len(self.images) - self._size)):
            if self.count == self._size:
                break
            self.images[self.count] = image = self._inverse(self._mass * self._basis[self.count])
            shares = self._append(image)
            self.projection[: shares.size, self.count] = shares
            self.count += 1
        return self.count < self._size

    def ritz(self) -> tuple[Array, Array]:
        """The eigenvalues of the projection, largest first, and its vectors."""
        values, vectors = np.linalg.eigh(self.projection[: self.count, : self.count], UPLO="U")
        return np.maximum(values[::-1], 1e-30 * values[-1]), vectors[:, ::-1]

    def _append(self, vector: Array) -> Array:
        """Twice made orthogonal: to the few vectors in which it has any large part, then to all."""
        basis, recent = self._basis[: self._size], slice(max(self._size - 2 * self._width, 0), self._size)
        large = basis[recent] @ (self._mass * vector)
        vector = vector - large @ basis[recent]
        shares = basis @ (self._mass * vector)
        vector -= shares @ basis
        shares[recent] += large
        norm = math.sqrt(vector @ (self._mass * vector))
        if norm > 1e-14 * math.sqrt(shares @ shares):
            self._basis[self._size] = vector / norm
            self._size += 1
        return np.concatenate([shares, [norm]])


def lanczos(inverse: Inverse, mass: Array, start: Array, tol: float) -> Spectrum:
    """The eigenvalues nearest above the shift, less the shift: as many as ``start`` has columns."""
    count = start.shape[1]
    space = _Krylov(inverse, mass, start.T, _MOST_ROUNDS * count)
    more = space.extend(3 * count)
    while True:
        values, vectors = space.ritz()
        if values.size < count:
            raise UnsuitedError("the grid has too few modes")
        misses = np.linalg.norm(space.projection[space.count :, : space.count] @ vectors[:, :count], axis=0)
        doubts = misses / values[:count]
        if doubts.max() < tol or not more or space.count >= _MOST_ROUNDS * count:
            break
        more = space.extend(count * min(max(round(math.log(doubts.max() / tol, 20)), 1), 4))
    modes = space.images[: space.count].T @ vectors[:, :count]
    modes /= modes[np.abs(modes).argmax(axis=0), np.arange(count)]
    return Spectrum(1 / values[:count], doubts / values[:count], modes)


def evolve(
    inverse: Inverse, mass: Array, shift: float, first: Array, times: Sequence[float], tol: float
) -> tuple[Array, Array, float]:
    """For M u' = g − K u from u = 0, given ``first`` = (K + σM)⁻¹g: u and u' at each time, and the error in u.

    A mode of B with eigenvalue θ decays at λ = 1/θ − σ, and has u = (1 − exp(−λt))/(λθ) times its part of ``first``.
    ``tol`` is absolute.
    """
    if not first @ (mass * first) > 0:
        return np.tile(first, (len(times), 1)), np.zeros((len(times), first.size)), 0.0
    space, t = _Krylov(inverse, mass, first[None], _MOST_STEPS), np.array(times)[:, None]
    last, steps = (
        np.full((len(times), first.size), np.inf),
        round(min(max(-2 * math.log10(tol / np.abs(first).max()), 4), 20)),
    )
    while space.count < _MOST_STEPS:
        more = space.extend(steps)
        values, vectors = space.ritz()
        decay = (1 / values - shift) * t
        decay[np.abs(decay) < 1e-100] = 1e-100
        left, parts = np.exp(-decay), space.norms[0] * vectors[0] / values
        beyond = (-shift * t * np.expm1(-decay) / decay - left) * parts
        found = first + beyond @ vectors.T @ space.images[: space.count]
        change = float(np.abs(found - last).max()) if more else 0.0
        if change <= tol:
            return found, left * parts / values @ vectors.T @ space.images[: space.count], change
        last, steps = found, 3
    raise UnsuitedError("the exponential did not converge")
