"""A check that no narrow feature of the data has slipped between the nodes, where it would leave no trace.

The data are probed on a fine lattice in each block, and compared with the polynomial through their values at its nodes.
A feature is *missed* where they differ by much more than that polynomial's own last terms suggest.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.scanning import data_in_faces, data_on_edges
from fdkit.blocks.field import chosen
from fdkit.blocks.nodes import Nodes
from fdkit.problem import Data

_IN_FACES, _ON_EDGES = 200, 2000  # probes over the body's size
_TILE = (np.arange(12) + 0.5) / 12
_SURPRISE = 5.0
_NEGLIGIBLE = 1e-3  # tolerances

Seeds = tuple[Points, Array]


def missed_features(nodes: Nodes, tol: float) -> Seeds:
    """Where they are, and about how wide."""
    found = [(np.empty(0, dtype=complex), np.empty(0))]
    for data, blocks in _varying(data_in_faces(nodes.domain), nodes.grid.members):
        z = nodes.z[blocks], nodes.inset[blocks]
        found.append(_probe(nodes, data, *z, _IN_FACES, tol))
    for data, sides in _varying(data_on_edges(nodes.domain), nodes.rim.of_edge):
        z = nodes.z.ravel()[nodes.rim.place[sides], None], nodes.rim_inset[sides, :, None]
        found.append(_probe(nodes, data, *z, _ON_EDGES, tol))
    return np.concatenate([z for z, _ in found]), np.concatenate([width for _, width in found])


def _varying(everything: list[list[Data]], parts: list[slice]) -> Iterator[tuple[Data, Indices]]:
    places: dict[Data, list[int]] = {}
    for index, own in enumerate(everything):
        for data in own:
            if data.uses & {"x", "y"}:
                places.setdefault(data, []).append(index)
    return ((data, chosen(parts, own)) for data, own in places.items())


def _probe(nodes: Nodes, data: Data, z: Points, inset: Points, density: int, tol: float) -> Seeds:
    """For blocks (block, ξ, η), or sides (side, ξ, 1)."""
    domain, line, flat = nodes.domain, nodes.line, z.shape[2] == 1
    lengths = np.array([np.abs(np.diff(z, axis=axis)).sum(axis=axis).max(axis=1) for axis in (1, 2)])
    counts = np.maximum(np.ceil(lengths * density / _TILE.size), 1).astype(int)
    each = counts[0] * counts[1]
    block, firsts = np.repeat(np.arange(len(z)), each), np.cumsum(each) - each
    tiles = np.array(np.divmod(np.arange(block.size) - firsts[block], counts[1, block]))
    weights = line.interpolation((tiles[..., None] + _TILE) / counts[:, block, None])

    def between(values: Array) -> Array:
        along = weights[0] @ values[block]
        return (along if flat else along @ weights[1].transpose(0, 2, 1)).reshape(block.size, -1)

    values = data.raw(inset, 0.0, domain.typical)
    x, y = between(inset.real), between(inset.imag)
    with np.errstate(all="ignore"):
        probed = data.formula(x=x, y=y, t=0.0, T=domain.typical)
        misses = np.abs(probed - between(values))
    misses[~np.isfinite(misses)] = 0
    tails = np.abs(line.spectrum[-2:] @ values).sum(axis=1).max(axis=1)
    tails += 0 if flat else np.abs(values @ line.spectrum[-2:].T).sum(axis=2).max(axis=1)
    tops, pitch = misses.max(axis=1), (lengths / counts / _TILE.size)[: 2 - flat, block]
    # A feature of the height ``tops`` on one probe, against all of the data.
    area = pitch.prod(axis=0)
    whole = float(np.abs(between(values)).sum(axis=1) @ area)
    missed = (tops > _SURPRISE * tails[block] + 1e-10 * np.abs(values).max()) & (
        misses.sum(axis=1) * area > _NEGLIGIBLE * tol * whole
    )
    missed &= tops > 0.3 * np.maximum.reduceat(tops, firsts)[block]
    rows, peak = np.flatnonzero(missed), misses[missed].argmax(axis=1)
    wide = (misses[rows] > tops[rows, None] / 2).sum(axis=1) * area[rows]
    return domain.from_user(x[rows, peak] + 1j * y[rows, peak]), wide if flat else np.sqrt(wide)
