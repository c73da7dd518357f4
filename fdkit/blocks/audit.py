"""A check that no narrow feature of the data has slipped between the nodes, where it would leave no trace.

The data are probed finely in each block, and compared with the polynomial through their values at its nodes; both as
the scheme weighs them, so that a node with no volume does not count as having seen anything. A feature is *missed*
where they differ by much more than that polynomial's own last terms suggest, or if the nodes get its integral wrong.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.scanning import data_in_faces, data_on_edges, moments
from fdkit.blocks.field import chosen
from fdkit.blocks.nodes import Nodes
from fdkit.geometry.curves import gauss
from fdkit.problem import Data

_IN_FACES, _ON_EDGES = 200, 2000  # probes over the body's size
_TILE, _TILE_WEIGHTS = gauss(12)
_FINEST = 1e-5  # width of a feature
_SURPRISE = 5.0
_NEGLIGIBLE = 1e-3  # tolerances
_NOISE = 1e-10

Seeds = tuple[Points, Array]
NO_SEEDS: Seeds = np.empty(0, dtype=complex), np.empty(0)


@dataclass(frozen=True)
class Audit:
    """Where the ``missed`` features are, and about how wide. ``slack`` is the share of their integral by which the
    nodes miss the worst of the data."""

    missed: Seeds = NO_SEEDS
    slack: float = 0.0


def audit(nodes: Nodes, tol: float, settled: bool) -> Audit:
    """Integrals are only expected to be right on a grid that has ``settled``."""
    found, weights = [Audit()], nodes.line.weights
    for data, blocks in _varying(data_in_faces(nodes.domain), nodes.grid.members):
        density = nodes.volume[blocks] / np.outer(weights, weights)
        found += [
            _probe(nodes, data, t, nodes.inset[blocks], density, tol, settled) for t in moments(nodes.domain, data)
        ]
    for data, sides in _varying(data_on_edges(nodes.domain), nodes.rim.of_edge):
        z, density = nodes.rim_inset[sides, :, None], (nodes.rim.weight[sides] / weights)[..., None]
        found += [_probe(nodes, data, t, z, density, tol, settled) for t in moments(nodes.domain, data)]
    places, widths = zip(*(one.missed for one in found), strict=True)
    return Audit((np.concatenate(places), np.concatenate(widths)), max(one.slack for one in found))


def _varying(everything: list[list[Data]], parts: list[slice]) -> Iterator[tuple[Data, Indices]]:
    places: dict[Data, list[int]] = {}
    for index, own in enumerate(everything):
        for data in own:
            if data.uses & {"x", "y"}:
                places.setdefault(data, []).append(index)
    return ((data, chosen(parts, own)) for data, own in places.items())


def _probe(nodes: Nodes, data: Data, t: float, z: Points, density: Array, tol: float, settled: bool) -> Audit:
    """For blocks (block, ξ, η), or sides (side, ξ, 1), each cut into tiles with a Gauss rule."""
    domain, line, flat = nodes.domain, nodes.line, z.shape[2] == 1
    lengths = np.array([np.abs(np.diff(z, axis=axis)).sum(axis=axis).max(axis=1) for axis in (1, 2)]) / domain.scale
    counts = np.maximum(np.ceil(lengths * (_ON_EDGES if flat else _IN_FACES) / _TILE.size), 1).astype(int)
    each = counts[0] * counts[1]
    block, firsts = np.repeat(np.arange(len(z)), each), np.cumsum(each) - each
    tiles = np.array(np.divmod(np.arange(block.size) - firsts[block], counts[1, block]))
    kinds, kind = np.unique(tiles + 1j * counts[:, block], return_inverse=True)
    along, across = line.interpolation((kinds.real[:, None] + _TILE) / kinds.imag[:, None])[kind.reshape(2, -1)]
    rule = _TILE_WEIGHTS if flat else np.outer(_TILE_WEIGHTS, _TILE_WEIGHTS).ravel()

    def between(values: Array) -> Array:
        rows = along @ values[block]
        return np.asarray(rows if flat else rows @ across.transpose(0, 2, 1)).reshape(block.size, -1)

    seen, x, y = density * data.raw(z, t, domain.typical), between(z.real), between(z.imag)
    with np.errstate(all="ignore"):
        expected = between(seen)
        misses = between(density) * data.formula(x=x, y=y, t=t, T=domain.typical) - expected
    misses[~np.isfinite(misses)] = 0
    tails = np.abs(line.spectrum[-2:] @ seen).sum(axis=1).max(axis=1)
    tails += 0 if flat else np.abs(seen @ line.spectrum[-2:].T).sum(axis=2).max(axis=1)
    # A temperature matters by how it varies, however high its level.
    varying = np.abs(seen - density * (seen.sum() / (density.sum() or 1.0))) + 1e-3 * np.abs(seen)
    allowed = tol * float(np.minimum(varying, np.abs(seen)).mean(axis=(1, 2)).sum())
    lost = np.abs(np.add.reduceat(misses @ rule, firsts)) / each
    wrong = settled & (lost > allowed)
    misses = np.abs(misses)
    tops = misses.max(axis=1)
    surprising = tops > (_SURPRISE * tails + 1e-10 * np.abs(seen).max(axis=(1, 2)))[block]
    missed = wrong[block] | (surprising & (misses @ rule > _NEGLIGIBLE * allowed * each[block]))
    rows = np.flatnonzero(missed & (tops > 0.3 * np.maximum.reduceat(tops, firsts)[block]))
    peak, extent = misses[rows].argmax(axis=1), (lengths / counts)[: 2 - flat, block[rows]].prod(axis=0)
    wide = (misses[rows] > tops[rows, None] / 2) @ rule * extent
    seeds = domain.from_user(x[rows, peak] + 1j * y[rows, peak]), np.maximum(wide if flat else np.sqrt(wide), _FINEST)
    whole = float(np.abs(seen).mean(axis=(1, 2)).sum())
    return Audit(seeds, max(float(np.linalg.norm(lost)) / whole - _NOISE, 0.0) if whole else 0.0)
