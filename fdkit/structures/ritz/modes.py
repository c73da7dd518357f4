"""Eigenvalues by Rayleigh and Ritz, on one set of pieces."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from fdkit._types import Array
from fdkit.errors import InputError, SolverError
from fdkit.problem import Quantity
from fdkit.structures.model import Model
from fdkit.structures.ritz import bounds
from fdkit.structures.ritz.bounds import Bounded
from fdkit.structures.ritz.field import RitzField
from fdkit.structures.ritz.layout import Layout
from fdkit.structures.ritz.pieces import Piece
from fdkit.structures.ritz.search import lattice
from fdkit.structures.ritz.space import Space
from fdkit.structures.ritz.system import System, floating_parts
from fdkit.structures.ritz.ties import Ties

MOST_MODES = 100
_SPARE = 4  # modes beyond the last one wanted, which could still change places with it


class Modes:
    """The first ``wanted`` eigenvalues of -div(k grad u) = λ capacity u. A mode is its own adjoint solution."""

    def __init__(self, layout: Layout, pieces: list[Piece], degree: int, wanted: int) -> None:
        if wanted > MOST_MODES:
            raise InputError(f"eigenvalue({wanted}): the Ritz method finds the first {MOST_MODES}; use the grid method")
        self.space = space = Space(Model(layout.model.body, bare=True), pieces, degree, with_mass=True)
        assert space.mass is not None
        self._mass = space.mass
        ties = Ties(space)
        self._zeros = len(floating_parts(ties))
        self._shift = 1e-2 / np.trace(space.mass[:, 1:, 1:], axis1=1, axis2=2).sum() if self._zeros else 0.0
        self.system = System(ties, self._shift)
        self._safety = bounds.safety(space, layout.corners)
        found = [(self._bounded(mode), mode) for mode in self._lowest(wanted + _SPARE)]
        found.sort(key=lambda pair: pair[0].value)
        self._values, self._modes = [value for value, _ in found], [mode for _, mode in found]

    def _weighed(self, u: Array) -> Array:
        return np.asarray((self._mass @ u.reshape(*self.space.shape, 1))[..., 0])

    def _lowest(self, count: int) -> list[Array]:
        """Lanczos on the symmetric operator Lᵀ A⁻¹ L, where L Lᵀ is the mass matrix."""
        levels, vectors = np.linalg.eigh(self._mass / (self.space.rms[:, :, None] * self.space.rms[:, None]))
        root = self.space.rms[..., None] * vectors * np.sqrt(np.maximum(levels, 0))[:, None]

        def response(x: Array) -> Array:
            return self.system.correction((root @ x.reshape(*self.space.shape, 1))[..., 0])

        size = self.space.rms.size
        operator = LinearOperator((size, size), matvec=lambda x: (response(x)[:, None] @ root).ravel(), dtype=float)
        start = np.random.default_rng(0).standard_normal(size)
        try:
            _, found = eigsh(operator, count, which="LA", v0=start, ncv=min(size, 3 * count + 20), tol=1e-13)
        except ArpackError as error:
            raise SolverError(f"the eigenvalues of the Ritz equations were not found: {error}") from None
        return [response(x) for x in found.T]

    def _bounded(self, mode: Array) -> Bounded:
        system, space = self.system, self.space
        mode /= np.sqrt((mode * self._weighed(mode)).sum())
        load = -system.residual(mode, 0.0)
        value = float((mode * load).sum())
        pair = system.solve(value * self._weighed(mode), digits=8)
        shares = self._safety * (system.energy(pair.change) + system.mismatch(mode))
        shares += bounds.unresolved(system, mode, system.flow(mode, 0.0, 0.0)[0], mode, np.zeros((1, 1)))
        shares += value * space.missed["capacity"] * (mode * self._weighed(mode)).sum(axis=1)
        noise = 1e-13 * value + bounds.rounding(system, load, pair, mode) + 10 * system.energy(pair.best - mode).sum()
        return Bounded(value - self._shift, float(shares.sum() + noise), shares, value)

    def measure(self, quantity: Quantity) -> Bounded:
        """The n-th value lies between the n-th of the modes' lower ends and the n-th of their upper ends."""
        n = quantity.index - 1
        own = self._values[n]
        if n < self._zeros:
            return Bounded(0.0, 0.0, 0 * own.shares, 1.0)
        low, high = (sorted(mode.value + sign * mode.error for mode in self._values)[n] for sign in (-1, 1))
        rivals = [mode.shares for mode in self._values if abs(mode.value - own.value) <= mode.error]
        return Bounded(own.value, max(own.value - low, high - own.value), np.max(rivals, axis=0), own.value)

    def field(self, index: int) -> RitzField:
        """The mode, scaled so that its largest value is close to 1."""
        mode, pieces = self._modes[index - 1], self.space.pieces
        owners = np.repeat(np.arange(len(pieces)), [len(piece.patches) for piece in pieces])
        points = lattice([patch for piece in pieces for patch in piece.patches])
        values = RitzField(self.space, mode).on_pieces(owners, points)
        return RitzField(self.space, mode / values.flat[np.abs(values).argmax()], f"mode {index}")
