"""How well each block resolves a solution, read off the last terms of its Legendre series in each direction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.blocks.operator import Conduction


@dataclass(frozen=True, eq=False)
class Watched:
    """A solution (block, ξ, η) that the grid must resolve, its size, and how it is conducted.

    One that is ``variational`` gives only quantities whose error is that of its energy.
    """

    local: Array
    size: float
    conduction: Conduction
    variational: bool = False


@dataclass(frozen=True, eq=False)
class Tails:
    """By (block, direction), for the worst solution: the first term that is missing, relative to its size.

    ``value`` is its height, ``energy`` the root of its share of the energy, and ``decay`` the ratio of one term to
    the one before. ``lean`` goes from −1 to 1 as the trouble lies at the block's start or at its end.
    """

    value: Array
    energy: Array
    decay: Array
    lean: Array

    def degrees(self, excess: Array, degree: int) -> Array:
        """The degree at which each tail would have fallen by its ``excess``, from the present one."""
        return np.asarray(degree + np.log(np.maximum(excess, 1e-3)) / -np.log(self.decay))


def find_tails(watched: Sequence[Watched]) -> Tails:
    nodes = watched[0].conduction.nodes
    spectrum, degree, j = nodes.line.spectrum, nodes.degree, np.arange(nodes.degree + 1)
    local = np.array([one.local / one.size for one in watched])
    noise = 4e-15 * (1 + np.abs(local).max(axis=(1, 2, 3)))[:, None, None]
    local -= local[..., :1, :1]
    terms = spectrum @ local @ spectrum.T
    last = np.stack([terms[..., -4:, :], terms[..., -4:].swapaxes(2, 3)], axis=2)
    heights, slopes = np.moveaxis(last**2 @ np.array([1 / (2 * j + 1), 2.0 * j * (j + 1)]).T, (4, 3), (0, 1))
    heights = heights + noise**2 / 100
    late = heights[2] + heights[3]
    decay = np.clip(late / (heights[0] + heights[1]), 1e-4, 0.72) ** 0.25
    value = np.maximum(decay * np.sqrt(np.maximum(heights[3], decay**2 * heights[2])) - noise, 0)
    lean = 2 * (last[..., 2, :] * last[..., 3, :]) @ (1 / (2 * j + 1)) / late
    along = np.array([one.conduction.totals for one in watched])
    stiffness = 8 * degree * along + along[..., ::-1] * (slopes[2] + slopes[3]) / (late * degree)
    energy = value * np.sqrt(stiffness / np.array([_energy(*pair) for pair in zip(watched, local, strict=True)]))
    worst = ((value + energy).argmax(axis=0), *np.indices(value.shape[1:]))
    return Tails(value.max(axis=0), energy.max(axis=0), decay[worst], lean[worst])


def _energy(watched: Watched, local: Array) -> Array:
    """What a block's energy is held against: the whole, which heat flows feel, or its face's k, as temperatures do."""
    nodes = watched.conduction.nodes
    own = nodes.domain.conductivity[nodes.grid.face, None] * float(nodes.domain.girth(np.array([0.5 + 0j]))[0])
    whole = max(float(np.vdot(local, watched.conduction(local))), 1e-4 * float(own.min()))
    return np.full(own.shape, max(whole, float(own.min()))) if watched.variational else np.minimum(own, whole)
