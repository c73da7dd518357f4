"""Solves with an operator: each block's inner nodes are eliminated, which leaves a sparse system on their sides."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import coo_array

from fdkit._types import Array, Mask
from fdkit.blocks.nodes import gather
from fdkit.blocks.operator import Operator
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.solvers import factor
from fdkit.solvers.banded import BandCholesky
from fdkit.solvers.choice import direct_solver

Inverse = Callable[[Array], Array]

_IN_CACHE = 40_000  # entries of the blocks' matrices that are worked on at a time
_BAND_WORK = 2000  # the band's unknowns × width², over the entries; beyond it a sparse factorisation is quicker


class Condensed:
    """With L Lᵀ the inner matrix of a block and C its coupling to the sides, it keeps L⁻¹ and L⁻¹C.

    ``solver`` is the one for the sides' system; ``name`` says which ran.
    """

    def __init__(self, operator: Operator, solver: str) -> None:
        self._operator, self._nodes, self._solver, self.name = operator, operator.conduction.nodes, solver, solver
        nodes = self._nodes
        count, inner, outer = len(nodes.grid), (nodes.degree - 1) ** 2, 4 * nodes.degree
        self._roots, self._couplings = np.empty((count, inner, inner)), np.empty((count, inner, outer))
        self._reduced = np.empty((count, outer, outer))
        sink, step = operator.sink[nodes.outer :].reshape(count, inner), max(_IN_CACHE // (inner + outer) ** 2, 1)
        for blocks in (slice(start, start + step) for start in range(0, count, step)):
            matrices, roots = operator.conduction.matrices(blocks), self._roots[blocks]
            roots[:] = matrices[:, :inner, :inner]
            roots.reshape(-1, inner * inner)[:, :: inner + 1] += sink[blocks]
            for root in roots.transpose(0, 2, 1):  # in place, as Fortran sees them
                if lapack.dpotrf(root, overwrite_a=True)[1] or lapack.dtrtri(root, overwrite_c=True)[1]:
                    raise UnsuitedError("the operator is not positive definite")
            couplings = np.matmul(roots, matrices[:, :inner, inner:], out=self._couplings[blocks])
            np.subtract(
                matrices[:, inner:, inner:], couplings.transpose(0, 2, 1) @ couplings, out=self._reduced[blocks]
            )

    def inverse(self, held: Mask) -> Inverse:
        """The solution for a right-hand side, with 0 at the outer nodes that are ``held``."""
        nodes, roots, couplings = self._nodes, self._roots, self._couplings
        on_sides, outer, border, free = self._factorise(held), nodes.outer, nodes.border, ~held

        def solve(rhs: Array) -> Array:
            inner = (roots @ rhs[outer:].reshape(len(roots), -1, 1)).transpose(0, 2, 1)
            sides = on_sides((rhs[:outer] - gather(border, inner @ couplings, outer)) * free)
            inner -= (couplings @ sides[border][:, :, None]).transpose(0, 2, 1)
            return np.concatenate([sides, (inner @ roots).ravel()])

        return solve

    def _factorise(self, held: Mask) -> Inverse:
        size, border, contacts = self._nodes.outer, self._nodes.border, self._operator.contacts
        free = ~held[border]
        entries = (self._reduced * (free[:, :, None] & free[:, None, :]) if held.any() else self._reduced).ravel()
        diagonal = np.where(held, 1.0, self._operator.sink[:size])
        width = int(np.ptp(border, axis=1).max())
        extra = np.empty((2, 0), dtype=int), np.empty(0)
        if contacts is not None:
            first, second, conductance = contacts.first, contacts.second, contacts.conductance
            pairs = np.array([np.r_[first, second, first, second], np.r_[first, second, second, first]])
            extra = pairs, np.r_[conductance, conductance, -conductance, -conductance] * ~held[pairs].any(axis=0)
            width = max(width, int(np.abs(first - second).max()))
        if self._solver == "auto" and size * width**2 < _BAND_WORK * entries.size:
            self.name, end = "lapack", size * (width + 1)
            rows, columns = border[:, :, None], border[:, None, :]
            band = gather(np.where(rows >= columns, columns * width + rows, end), entries, end + 1)
            np.add.at(band, np.where(extra[0][0] >= extra[0][1], extra[0][1] * width + extra[0][0], end), extra[1])
            band[: end : width + 1] += diagonal
            return BandCholesky(band[:end].reshape(size, width + 1).T)
        own = np.arange(size)
        rows = np.concatenate([np.repeat(border, border.shape[1]), own, extra[0][0]], dtype=np.int32)
        columns = np.concatenate([np.tile(border, border.shape[1]).ravel(), own, extra[0][1]], dtype=np.int32)
        matrix = coo_array((np.concatenate([entries, diagonal, extra[1]]), (rows, columns)), shape=(size, size)).tocsr()
        matrix.eliminate_zeros()
        prepared = factor(matrix, direct_solver(matrix.nnz) if self._solver == "auto" else self._solver)
        self.name = prepared.name
        return lambda rhs: prepared.solve(rhs, check=False)
