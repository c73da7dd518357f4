"""The equations of Ritz's minimum, solved at two degrees so that their difference measures the error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from fdkit._types import Array, Indices
from fdkit.errors import InputError, SolverError
from fdkit.structures.ritz.cholesky import Cholesky, plan
from fdkit.structures.ritz.legendre import count
from fdkit.structures.ritz.ties import Ties

_SINGULAR = "the Ritz equations are singular to working precision: conductivities or films differ by too much"


@dataclass(frozen=True)
class Pair:
    """A solution, and by how much it differs from the one two degrees lower.

    ``doubt`` is the size of what rounding may have left in it, as a function in the same space.
    """

    best: Array
    change: Array
    doubt: Array


class System:
    """a(u, v) = ∫ k ∇u·∇v + (c + shift × capacity) u v, and the terms of the ties.

    ``floating`` lists the pieces of each connected part whose temperature level nothing fixes. There, any net heat
    is withdrawn uniformly and the solution has zero mean.
    """

    def __init__(self, ties: Ties, shift: float = 0.0) -> None:
        self.ties, self.space = ties, ties.space
        space = self.space
        self._reaction = shift * space.mass if shift and space.mass is not None else space.reaction
        self.floating = floating_parts(ties) if not shift else []
        blocks = self._blocks()
        fronts = plan(*np.array(list(blocks)).T)
        self._sizes = count(space.degree), count(space.degree - 2)
        try:
            self._factors = [Cholesky(fronts, blocks, size) for size in self._sizes]
        except np.linalg.LinAlgError:
            if space.feeds_back or (ties.h < 0).any():
                raise InputError(
                    "source or flux: it grows with T faster than conduction can carry the heat off, so no stable "
                    "steady state exists and Ritz's functional has no minimum"
                ) from None
            raise SolverError(_SINGULAR) from None

    def _blocks(self) -> dict[tuple[int, int], Array]:
        ties, (total, size) = self.ties, self.space.shape
        own = ties.gather(0, ties.block(0, 0, slice(None))) + ties.gather(1, ties.block(1, 1, slice(None)))
        own[:, np.arange(1, size), np.arange(1, size)] += 1
        if self._reaction is not None:
            own += self._reaction
        for part in self.floating:
            own[part[np.argmax(own[part, 0, 0])], 0, 0] *= 2
        blocks = {(piece, piece): own[piece] for piece in range(total)}
        inner = np.flatnonzero(~ties.is_wall)
        for (left, right), block in zip(ties.pieces[:, inner].T.tolist(), ties.block(0, 1, inner), strict=True):
            for key, part in ((left, right), block), ((right, left), block.T):
                blocks[key] = blocks[key] + part if key in blocks else part
        return blocks

    def flow(self, u: Array, g: Array | float, phi: Array | float) -> tuple[Array, Array, Array]:
        """On every tie: the heat that enters the left piece, T's step beyond g, and the flux on either side."""
        step, fluxes = self.ties.traces(u)
        step = step - g
        return self.ties.b * self.ties.mean(fluxes) - self.ties.a * step + self.ties.loose * phi, step, fluxes

    def residual(self, u: Array, load: Array | float, g: Array | float = 0.0, phi: Array | float = 0.0) -> Array:
        """Steps are taken before they are weighted, so heat is conserved to rounding at any ratio of conductivities."""
        flow, step, fluxes = self.flow(u, g, phi)
        residual = load + self.ties.tested(flow, self.ties.b * step + self.ties.c * (self.ties.mean(fluxes) - phi))
        residual[:, 1:] -= u[:, 1:]
        if self._reaction is not None:
            residual -= (self._reaction @ u[..., None])[..., 0]
        return residual

    def correction(self, residual: Array, lower: bool = False) -> Array:
        """One solve with the factors, at the full degree or the lower one."""
        size, volume = self._sizes[lower], self.space.volume
        found = np.zeros(self.space.shape)
        found[:, :size] = self._factors[lower].solve(self._balanced(residual)[:, :size])
        for part in self.floating:
            found[part, 0] -= found[part, 0] @ volume[part] / volume[part].sum()
        return found

    def _balanced(self, load: Array) -> Array:
        """A load less its mean over each floating part; of a uniform load nothing is left, not even rounding."""
        load, volume = load.copy(), self.space.volume
        for part in self.floating:
            rest = load[part, 0] - volume[part] * load[part, 0].sum() / volume[part].sum()
            load[part, 0] = rest if np.abs(rest).sum() > 1e-14 * np.abs(load[part, 0]).sum() else 0.0
        return load

    def solve(self, load: Array, g: Array | float = 0.0, phi: Array | float = 0.0, *, digits: int = 14) -> Pair:
        """An adjoint solution only weighs errors, and needs fewer ``digits``."""
        best, doubt = self._refined(load, g, phi, 10.0**-digits, lower=False)
        return Pair(best, best - self._refined(load, g, phi, 10.0**-digits, lower=True)[0], doubt)

    def _refined(
        self, load: Array, g: Array | float, phi: Array | float, aim: float, lower: bool
    ) -> tuple[Array, Array]:
        """Iterative refinement, until the corrections stop shrinking."""
        u, last = np.zeros(self.space.shape), np.inf
        for _ in range(25):
            step = self.correction(self.residual(u, load, g, phi) if u.any() or np.ndim(g) else load, lower)
            u = u + step
            size, whole = self.space.size(step).max(), self.space.size(u).max()
            if size <= aim * whole or size > 0.4 * last:
                break
            last = size
        if not size <= 1e-5 * whole:
            raise SolverError(_SINGULAR)
        return u, step

    def energy(self, u: Array) -> Array:
        """Each piece's share of a norm that is equivalent to a(u, u), steps across its rim included."""
        energy = (u[:, 1:] ** 2).sum(axis=1) + self.ties.by_piece(np.abs(self.ties.a) * self.ties.traces(u)[0] ** 2)
        if self._reaction is not None:
            energy += np.abs(u[:, None] @ self._reaction @ u[..., None])[:, 0, 0]
        return np.asarray(energy)

    def mismatch(self, u: Array, g: Array | float = 0.0, phi: Array | float = 0.0) -> Array:
        """The energy of what a solution leaves unmet along each piece's rim. It does not vanish when degrees stall."""
        flow, _, fluxes = self.flow(u, g, phi)
        return self.ties.by_piece(self.ties.softness * (fluxes - flow) ** 2)


def floating_parts(ties: Ties) -> list[Indices]:
    total = ties.space.shape[0]
    left, right = ties.pieces[:, ~ties.is_wall]
    _, labels = connected_components(scipy.sparse.csr_array((np.ones(left.size), (left, right)), (total, total)))
    fixed = np.zeros(total, dtype=bool)
    fixed[ties.pieces[0, ties.is_wall & (ties.h != 0).any(axis=1)]] = True
    if ties.space.reaction is not None:
        fixed |= ties.space.reaction.any(axis=(1, 2))
    return [np.flatnonzero(labels == label) for label in np.setdiff1d(labels, labels[fixed])]
