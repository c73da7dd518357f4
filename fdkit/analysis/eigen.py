"""The lowest eigenvalues of K u = λ M u, by block Arnoldi iteration on K⁻¹M.

Inversion puts the rows of the walls, which have no mass, at λ = ∞, where they cannot be taken for modes. A block as
wide as the number of eigenvalues finds every copy of a repeated one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from fdkit._types import Array
from fdkit.analysis.floating import floating_pieces
from fdkit.analysis.influence import influence
from fdkit.analysis.linear import Inverter
from fdkit.analysis.solution import Solution, plain_state
from fdkit.analysis.spectra import Spectrum, with_shifts
from fdkit.assembly.equations import Equations

_MOST_BLOCKS = 30


def lowest(
    inverted: Callable[[float], Callable[[Array], Array]], start: Array, tol: float, shift: float = 0.0
) -> Spectrum:
    """As many eigenvalues as ``start`` has columns, to the relative ``tol``. ``inverted(σ)`` applies (K − σM)⁻¹M."""
    return with_shifts(lambda sigma, block: _arnoldi(inverted(sigma), block, tol), start, tol, shift)


def _arnoldi(apply: Callable[[Array], Array], start: Array, tol: float) -> Spectrum:
    size, count = start.shape
    basis = np.linalg.qr(apply(start))[0]
    images = np.empty((size, 0))
    for blocks in range(1, _MOST_BLOCKS + 1):
        image = apply(basis[:, images.shape[1] :])
        images = np.hstack([images, image])
        full = basis.shape[1] + count > size // 2 or blocks == _MOST_BLOCKS
        if full or (blocks >= 4 and blocks % 2 == 0):
            inverses, mixes = np.linalg.eig(basis.T @ images)
            best = np.argsort(-inverses.real)[:count]
            inverses, mixes = inverses[best], mixes[:, best]
            misses = np.linalg.norm(images @ mixes - basis @ mixes * inverses, axis=0) / np.abs(inverses)
            if full or misses.max() < tol:
                break
        for _ in range(2):
            image = np.linalg.qr(image - basis @ (basis.T @ image))[0]
        basis = np.hstack([basis, image])
    # A repeated eigenvalue may come out as a close complex pair, whose parts span its modes.
    vectors = basis @ np.where(inverses.imag < 0, mixes.imag, mixes.real)
    vectors /= vectors[np.abs(vectors).argmax(axis=0), np.arange(count)]
    values = 1 / inverses
    return Spectrum(values.real, np.abs(values) * misses + np.abs(values.imag), vectors)


@dataclass(frozen=True, eq=False)
class Modes:
    """``scale`` is the size of eigenvalue that the body's diffusivity and length suggest."""

    spectrum: Spectrum
    solutions: list[Solution]
    scale: float
    solver: str
    influence: Array


def solve_modes(equations: Equations, count: int, solver: str, tol: float) -> Modes:
    """Of −div(k grad u) = λ c u, under the homogeneous conditions."""
    scheme, domain = equations.scheme, equations.scheme.domain
    _, state = equations.evaluate(np.full(len(scheme.cloud), domain.typical))
    capacity, heating = equations.capacity(state.temperature, 0.0), equations.heating_matrix(state)
    slowness = capacity / scheme.conductivity * domain.length**2
    scale = 1 / float(slowness.max())
    shift = scale * bool(floating_pieces(equations, homogeneous=True))
    mass = csr_array(heating @ diags_array(capacity))
    inverter = Inverter(equations, solver)
    stiffness = equations.conduction(state)
    inverse = inverter.of_matrix(csr_array(stiffness + shift * mass), check=False)

    def inverted(sigma: float) -> Callable[[Array], Array]:
        own = inverse if sigma == -shift else inverter.of_matrix(csr_array(stiffness - sigma * mass), check=False)
        return lambda block: own(mass @ block)

    start = np.random.default_rng(0).standard_normal((capacity.size, count))
    start[:, 0] = 1 + 0.1 * start[:, 0]
    spectrum = lowest(inverted, start, max(1e-2 * tol, 1e-12), -shift)
    solutions = [
        Solution(scheme, plain_state(vector, -value * slowness * vector), free=True)
        for value, vector in zip(spectrum.values, spectrum.vectors.T, strict=True)
    ]
    return Modes(spectrum, solutions, scale, inverter.name, influence(scheme, heating.dot, inverse))
