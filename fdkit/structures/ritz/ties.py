"""The terms of Ritz's functional along the rims of pieces: walls, contacts and cuts, all in one form.

With j the step in T across a tie (T - g on a wall) and q the mean of k ∂T/∂n, the term is

    ½ a j² - b q j - ½ c (q - φ)² - (1 - b) φ j,

and the heat that enters the left piece is b q - a j + (1 - b) φ. Where h is moderate it is the classical a = h,
b = c = 0. Where h is large or infinite it is Nitsche's, as Juntunen and Stenberg extended it to any h:
b = h/(h + σ), a = σ b, c = (1 - b)/σ. The exact solution makes either form stationary, and σ is computed for each
piece so that the functional stays convex.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.sparse

from fdkit._types import Array, Indices, Points
from fdkit.geometry import Curve
from fdkit.geometry.curves import gauss
from fdkit.structures.loops import Span
from fdkit.structures.ritz.legendre import tail
from fdkit.structures.ritz.pieces import Piece
from fdkit.structures.ritz.space import Space

_MARGIN = 3.0  # of σ over the least that keeps the functional convex


class Tie(NamedTuple):
    """A stretch of an edge or cut, and the piece on each side of it; ``right`` is -1 outside the body."""

    curve: Curve
    carrier: int
    left: int
    right: int


def find_ties(pieces: list[Piece]) -> list[Tie]:
    sides: dict[int, tuple[list[tuple[Span, int]], ...]] = defaultdict(lambda: ([], []))
    for index, piece in enumerate(pieces):
        for span in piece.spans:
            if span.t0 != span.t1:
                sides[span.carrier][span.t1 < span.t0].append((span, index))
    ties = []
    for carrier, (lefts, rights) in sides.items():
        if not rights and carrier >= 0:
            ties += [Tie(span.curve, carrier, index, -1) for span, index in lefts]
        for span, index in lefts:
            for other, beyond in rights:
                low, high = max(span.t0, other.t1), min(span.t1, other.t0)
                if high - low > 1e-15:
                    ends = ((t - span.t0) / (span.t1 - span.t0) for t in (low, high))
                    ties.append(Tie(span.curve.part(*ends), carrier, index, beyond))
    return [tie for tie in ties if tie.curve.start != tie.curve.end]


class Ties:
    """Arrays of shape (ties, points), with a first axis of two for what differs between the left and right side."""

    def __init__(self, space: Space) -> None:
        self.space, model = space, space.model
        self.listed = find_ties(space.pieces)
        self.carriers = np.array([tie.carrier for tie in self.listed])
        self.pieces = np.array([(tie.left, tie.right) for tie in self.listed]).T
        self.is_wall = self.pieces[1] < 0
        self.held = np.array([model.is_held(tie.carrier) for tie in self.listed])
        t, weights = gauss(space.degree + 4)
        self.z = np.array([tie.curve.point(t) for tie in self.listed])
        velocity = np.array([tie.curve.velocity(t) for tie in self.listed])
        self.lengths = np.abs(velocity) * weights
        self.weights = self.lengths * model.weight(self.z)
        self.h, self.g, self.phi = h, _, _ = np.zeros((3, *self.z.shape))
        h[:] = np.inf
        for edge in np.unique(self.carriers[self.carriers >= 0]):
            on = self.carriers == edge
            self.h[on], self.g[on], self.phi[on] = model.condition(edge, self.z[on])
        self._gather = [self._incidence(side) for side in (0, 1)]
        # The trial functions' values, signed so that they add up to the step, and their k ∂/∂n.
        self.values, self.fluxes = np.zeros((2, 2, len(self.listed), space.shape[1], len(t)))
        self.softness = np.zeros((2, *self.z.shape))  # Σ softness (k ∂u/∂n)² over a rim is at most ∫ k |∇u|²
        for side in 0, 1:
            self._trace(side, -1j * velocity / np.abs(velocity))
        self._calibrate()
        self.shares = self.softness / self.softness.sum(axis=0)
        sigma = _MARGIN / self.softness.sum(axis=0)
        firm = (h > 10 * sigma).any(axis=1, keepdims=True) & (h >= 0).all(axis=1, keepdims=True)
        loose = sigma / np.where(firm, h + sigma, sigma)
        self.b = np.where(firm, 1 - loose, 0.0)
        self.a, self.c = np.where(firm, sigma * self.b, h), np.where(firm, loose / sigma, 0.0)
        self.loose = loose  # 1 - b, without its rounding
        self.missed_length = tail(np.abs(velocity)) / np.abs(velocity).mean(axis=1)

    def _incidence(self, side: int) -> scipy.sparse.csr_array:
        ties = np.flatnonzero(self.pieces[side] >= 0)
        shape = self.space.shape[0], len(self.listed)
        return scipy.sparse.csr_array((np.ones(ties.size), (self.pieces[side, ties], ties)), shape=shape)

    def gather(self, side: int, by_tie: Array) -> Array:
        """The sum over each piece's ties, of those that it is on this side of."""
        return np.asarray(self._gather[side] @ by_tie.reshape(len(by_tie), -1)).reshape(-1, *by_tie.shape[1:])

    def _trace(self, side: int, normals: Points) -> None:
        space, sign = self.space, 1 - 2 * side
        faces = np.where(self.pieces[side] >= 0, space.faces[self.pieces[side]], -1)
        for face in np.unique(faces[faces >= 0]):
            on = np.flatnonzero(faces == face)
            for ties in np.array_split(on, -(-on.size // 128)):
                pieces, z, normal = self.pieces[side, ties], self.z[ties], normals[ties]
                reach = space.boxes.reach(pieces, normal)
                kx, ky = space.model.conductivity_at_rim(face, z, -sign * normal * np.minimum(1e-4 * reach, 1e-8))
                conormal = np.asarray(kx * normal.real + 1j * ky * normal.imag, dtype=complex)
                self.values[side, ties] = sign * space.values(pieces, z)
                self.fluxes[side, ties] = space.slopes(pieces, z, conormal)
                self.softness[side, ties] = space.boxes.reach(pieces, conormal)

    def _calibrate(self) -> None:
        """Scale each piece's softness by the largest eigenvalue of its trace inequality."""
        weighted = self.fluxes * (self.weights * self.softness)[:, :, None]
        rims = sum(self.gather(side, weighted[side] @ self.fluxes[side].transpose(0, 2, 1)) for side in (0, 1))
        self.softness /= np.linalg.eigvalsh(rims)[:, -1][self.pieces][..., None]

    def traces(self, u: Array) -> tuple[Array, Array]:
        """The step of a function across each tie, and its k ∂/∂n on either side."""
        rows = u[self.pieces][:, :, None]
        return (rows @ self.values)[:, :, 0].sum(axis=0), (rows @ self.fluxes)[:, :, 0]

    def mean(self, fluxes: Array) -> Array:
        """The mean of the two sides' fluxes, in which the softer side counts for more."""
        return np.asarray((self.shares * fluxes).sum(axis=0))

    def tested(self, by_value: Array, by_flux: Array) -> Array:
        """For every trial function v: ∫ ``by_value`` × its step + ``by_flux`` × its mean flux."""
        values = self.values @ (self.weights * by_value)[..., None]
        fluxes = self.fluxes @ (self.weights * by_flux * self.shares)[..., None]
        return np.asarray(sum(self.gather(side, (values + fluxes)[side, ..., 0]) for side in (0, 1)))

    def block(self, row: int, column: int, ties: Indices | slice) -> Array:
        """The matrices that couple the functions on two sides of some ties."""
        value, flux = self.values[column, ties], self.fluxes[column, ties] * self.shares[column, ties, None]
        a, b, c = ((self.weights * factor)[ties, None] for factor in (self.a, self.b, self.c))
        tests = np.concatenate([self.values[row, ties], self.fluxes[row, ties] * self.shares[row, ties, None]], axis=2)
        trials = np.concatenate([a * value - b * flux, -b * value - c * flux], axis=2)
        return np.asarray(tests @ trials.transpose(0, 2, 1))

    def by_piece(self, density: Array) -> Array:
        """The integral along each piece's rim of a density, given for each side or to be shared between them."""
        sides = (density if density.ndim == 3 else density * self.shares) * self.weights
        return np.asarray(sum(self.gather(side, sides[side].sum(axis=1)) for side in (0, 1)))
