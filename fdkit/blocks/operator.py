"""The discrete −div(k grad u) + sink u with its wall terms, as a symmetric operator on the nodes.

At a node inside a block its row is the conservative difference −D_ξ(flux along ξ) − D_η(flux along η): a cross where
the grid lines meet at right angles. As D sums by parts, the rows of the blocks that share a node add up to the balance
of heat there. So the scheme conserves heat exactly, and is the spectral-element method with Lobatto's quadrature.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fdkit._types import Array, Indices
from fdkit.blocks.nodes import Nodes, gather, inner_first
from fdkit.stencils.lobatto import lobatto


@dataclass(frozen=True, eq=False)
class Conduction:
    """The conductances (block, ξ, η) that turn the differences along ξ and η into flows."""

    nodes: Nodes
    along: Array
    mixed: Array
    across: Array

    @classmethod
    def of(cls, nodes: Nodes, kx: Array | float, ky: Array | float) -> Conduction:
        a, b = nodes.along, nodes.across
        ax, ay, bx, by = kx * a.real, ky * a.imag, b.real, b.imag
        return cls(nodes, ax * a.real + ay * a.imag, ax * bx + ay * by, kx * bx * bx + ky * by * by)

    def __call__(self, local: Array) -> Array:
        """The heat that each block conducts away from each of its nodes."""
        derivative = self.nodes.line.derivative
        local = local - local[:, :1, :1]  # keeps the level's round-off out of a good conductor's flows
        d_xi, d_eta = derivative @ local, local @ derivative.T
        flows = derivative.T @ (self.along * d_xi + self.mixed * d_eta)
        return np.asarray(flows + (self.mixed * d_xi + self.across * d_eta) @ derivative)

    @cached_property
    def totals(self) -> Array:
        """(block, direction): about k times the block's width over its length."""
        return np.column_stack([self.along.sum(axis=(1, 2)), self.across.sum(axis=(1, 2))])

    def matrices(self, blocks: slice) -> Array:
        """Of these blocks, with the nodes in the order of `inner_first`."""
        products, pattern, source, lines = _patterns(self.nodes.degree)
        mixed, size = self.mixed[blocks].reshape(-1, len(pattern)), len(pattern)
        half = mixed.take(source, axis=1)
        half *= pattern
        found = np.add(half, half.transpose(0, 2, 1), order="C")
        flat, starts = found.ravel(), np.arange(0, found.size, size * size)[:, None]
        flat[(starts + lines[0]).ravel()] += (self.along[blocks].transpose(0, 2, 1) @ products).ravel()
        flat[(starts + lines[1]).ravel()] += (self.across[blocks] @ products).ravel()
        return found


@cache
def _patterns(degree: int) -> tuple[Array, Array, Indices, tuple[Indices, Indices]]:
    """The entry between nodes (i, j) and (k, l) has D[k, i] mixed[k, j] D[j, l] and its transpose, and on a common
    grid line Σ D[m, i] along[m, j] D[m, k]."""
    size, derivative, order = degree + 1, lobatto(degree).derivative, inner_first(degree)
    i, j = np.divmod(order, size)
    place = np.argsort(order).reshape(size, size)
    lines = [(own[:, :, None] * size * size + own[:, None, :]).ravel() for own in (place.T, place)]
    return (
        (derivative[:, :, None] * derivative[:, None, :]).reshape(size, -1),
        derivative[i, i[:, None]] * derivative[j[:, None], j],
        i * size + j[:, None],
        (lines[0], lines[1]),
    )


@dataclass(frozen=True, eq=False)
class Contacts:
    """Pairs of nodes across a resistance, and the conductance (W/K) between them."""

    first: Indices
    second: Indices
    conductance: Array

    def __call__(self, values: Array) -> Array:
        flow = self.conductance * (values[self.first] - values[self.second])
        return gather(self.first, flow, values.size) - gather(self.second, flow, values.size)


@dataclass(frozen=True, eq=False)
class Operator:
    """``sink`` (W/K) is by node: the walls' films, and what the source or the storage takes."""

    conduction: Conduction
    sink: Array
    contacts: Contacts | None = None

    def __call__(self, values: Array) -> Array:
        nodes = self.conduction.nodes
        loss = nodes.total(self.conduction(values[nodes.index])) + self.sink * values
        return loss if self.contacts is None else loss + self.contacts(values)
