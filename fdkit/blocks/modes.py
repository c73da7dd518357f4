"""The lowest eigenvalues and modes on one set of nodes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fdkit._types import Array, Mask
from fdkit.analysis.spectra import Spectrum, with_shifts
from fdkit.blocks.condensed import Condensed, Inverse
from fdkit.blocks.krylov import lanczos
from fdkit.blocks.operator import Operator


def lowest_modes(
    operator: Operator, held: Mask, mass: Array, start: Array, tol: float, solver: str, first: tuple[float, Inverse]
) -> Spectrum:
    """Of operator u = λ mass u, to well within the relative ``tol``. ``first`` is a shift σ below them all, with the
    inverse of operator − σ mass.

    Each value is Rayleigh's quotient with the operator itself, which squares the factorisation's round-off.
    """
    mass = np.concatenate([mass[: held.size] * ~held, mass[held.size :]])
    goal = max(1e-4 * tol, 1e-13)

    def search(shift: float, vectors: Array) -> Spectrum:
        inverse = first[1]
        if shift != first[0]:
            inverse = Condensed(replace(operator, sink=operator.sink - shift * mass), solver).inverse(held)
        return lanczos(inverse, mass, vectors, goal)

    spectrum = with_shifts(search, start, goal, first[0])
    values = np.array([mode @ operator(mode) / (mode @ (mass * mode)) for mode in spectrum.vectors.T])
    order = np.argsort(values)
    doubts = spectrum.doubts + (values - spectrum.values) ** 2 / np.maximum(np.abs(values - first[0]), 1e-300)
    return Spectrum(values[order], doubts[order], spectrum.vectors[:, order])
