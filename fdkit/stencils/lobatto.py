"""Differences over a whole line of Gauss–Lobatto nodes, which sum by parts: W D + Dᵀ W = diag(−1, 0, …, 0, 1)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from fdkit._types import Array


@dataclass(frozen=True, eq=False)
class Lobatto:
    """Nodes on [0, 1] with their quadrature ``weights`` W and first ``derivative`` D.

    ``spectrum`` takes values to Legendre coefficients, and ``to_ends`` the inner values to the two ends.
    """

    nodes: Array
    weights: Array
    derivative: Array
    spectrum: Array
    to_ends: Array
    _barycentric: Array

    def interpolation(self, x: Array) -> Array:
        """The weights on the nodes, along a new last axis, of the values at x."""
        return _lagrange(self.nodes, self._barycentric, x)


@cache
def lobatto(degree: int) -> Lobatto:
    """degree + 1 nodes: differences are exact up to this degree, and sums up to 2 degree − 1."""
    k = np.arange(1, degree - 1)
    inner = np.linalg.eigvalsh(np.diag(np.sqrt(k * (k + 2) / ((2 * k + 1) * (2 * k + 3))), -1))
    x = np.concatenate([[-1], (inner - inner[::-1]) / 2, [1]])
    values, nodes = legendre.legvander(x, degree), (x + 1) / 2
    last = values[:, -1]
    weights = 1 / (degree * (degree + 1) * last**2)
    derivative = last[:, None] / last / (nodes[:, None] - nodes + np.eye(degree + 1))
    derivative -= np.diag(derivative.sum(axis=1))
    spectrum = values.T * weights / (weights @ values**2)[:, None]
    to_ends = _lagrange(nodes[1:-1], ((1 - x * x) / last)[1:-1], np.array([0.0, 1.0]))
    return Lobatto(nodes, weights, derivative, spectrum, to_ends, 1 / last)


def _lagrange(nodes: Array, barycentric: Array, x: Array) -> Array:
    gaps = x[..., None] - nodes
    gaps[np.abs(gaps) < 1e-100] = 1e-100
    terms = barycentric / gaps
    return np.asarray(terms / terms.sum(axis=-1, keepdims=True))
