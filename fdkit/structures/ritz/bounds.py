"""Error bounds from raising the degree.

Let e be the change in the solution when the degree rises by two, and d the change in a quantity's adjoint solution.
The quantity then changes by exactly a(e, d). The bound is a multiple of Σ ‖e‖ ‖d‖ over the pieces, in which nothing
can cancel by chance. To it are added what the quadrature may have missed of the data, and the rounding.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.structures.ritz.corners import Corner
from fdkit.structures.ritz.legendre import tail
from fdkit.structures.ritz.space import Space
from fdkit.structures.ritz.system import Pair, System

_SMOOTH = 2.0
_ROUNDING = 2e-14


@dataclass(frozen=True)
class Bounded:
    """A quantity, its error, and each piece's share of that error. ``scale`` is its natural size."""

    value: float
    error: float
    shares: Array
    scale: float


def safety(space: Space, corners: list[Corner], *, pointwise: bool = False) -> Array:
    """For each piece, how many times the last change the error may be.

    At a corner with exponent λ the error falls like p^(-2λ) in the degree p, which leaves p/4λ times the last change.
    A strong film adds the logarithm of the range of lengths over which it acts like a held wall.
    """
    factors = np.full(len(space.pieces), _SMOOTH)
    for index, piece in enumerate(space.pieces):
        if piece.vertex >= 0:
            corner = corners[piece.vertex]
            film = 1 + math.log1p(corner.biot * piece.size / space.degree**2)
            exponent = corner.spike if pointwise else corner.exponent
            factors[index] = film * space.degree / (2 * exponent) if exponent else math.inf
    return factors


def unresolved(system: System, u: Array, flow: Array, adjoint: Array, selected: Array) -> Array:
    """What the data that each piece's Gauss points do not resolve can do to a quantity.

    ``flow`` is the solution's on the ties; ``selected`` is 1 on the ties whose heat flow the quantity counts.
    """
    space, ties, missed = system.space, system.ties, system.space.missed
    slopes = np.linalg.norm(u[:, 1:], axis=1) * np.linalg.norm(adjoint[:, 1:], axis=1)
    inside = missed["k"] * slopes + (missed["f"] + missed["c"] * space.size(u)) * space.size(adjoint)
    response, step, _ = system.flow(adjoint, -selected, 0.0)
    finite = np.where(np.isfinite(ties.h).all(axis=1, keepdims=True), ties.h, 0.0)
    film = tail(finite) / np.maximum(np.abs(finite).mean(axis=1), 1e-300) + ties.missed_length * finite.any(axis=1)
    given = tail(ties.phi) + ties.missed_length * np.abs(ties.phi).mean(axis=1)
    along = (film[:, None] * np.abs(flow - ties.phi) + given[:, None]) * np.abs(step)
    if not space.model.bare:
        along += tail(ties.g)[:, None] * np.abs(response)
    return np.asarray(inside + ties.by_piece(along))


def rounding(system: System, functional: Array, solution: Pair, adjoint: Array) -> float:
    """Of the sum that gives a quantity, of the solver, and of the coordinates, which tells most on thin pieces."""
    space, u = system.space, solution.best
    slopes = np.linalg.norm(u[:, 1:], axis=1) * np.linalg.norm(adjoint[:, 1:], axis=1)
    widths = np.array([piece.width for piece in space.pieces])
    moved = 4 * space.model.blur * (slopes + np.abs(space.load[:, 0]) * space.size(adjoint)) / widths
    return float(_ROUNDING * np.abs(functional * u).sum() + 4 * abs((functional * solution.doubt).sum()) + moved.sum())
