"""How well each block resolves a solution, read off the last terms of its Legendre series in each direction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.blocks.operator import Conduction


@dataclass(frozen=True, eq=False)
class Watched:
    """A solution (block, ξ, η) that the grid must resolve, its size, and how it is conducted."""

    local: Array
    size: float
    conduction: Conduction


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


def find_tails(watched: Sequence[Watched]) -> Tails:
    each = [_tails(one) for one in watched]
    if len(each) == 1:
        return Tails(*each[0])
    stack = np.array(each)
    worst = (stack[:, 0] + stack[:, 1]).argmax(axis=0)[None, None]
    return Tails(*stack[:, :2].max(axis=0), *np.take_along_axis(stack[:, 2:], worst, 0)[0])


def _tails(watched: Watched) -> Array:
    conduction, nodes = watched.conduction, watched.conduction.nodes
    local, spectrum, degree = watched.local / watched.size, nodes.line.spectrum, nodes.degree
    noise = 4e-15 * (1 + float(np.abs(local).max()))
    local = local - local[:, :1, :1]
    terms = spectrum @ local @ spectrum.T
    last = np.stack([terms[:, -4:], terms[:, :, -4:].transpose(0, 2, 1)], axis=1)
    j = np.arange(degree + 1)
    squares = last**2 @ np.column_stack([1 / (2 * j + 1), 2.0 * j * (j + 1)])
    heights, slopes = squares[..., 0] + noise**2 / 100, squares[..., 1]
    late = heights[..., 2] + heights[..., 3]
    decay = np.sqrt(np.clip(np.sqrt(late / (heights[..., 0] + heights[..., 1])), 0.01, 0.85))
    value = np.maximum(decay * np.sqrt(np.maximum(heights[..., 3], decay**2 * heights[..., 2])) - noise, 0)
    lean = 2 * (last[:, :, 2] * last[:, :, 3]) @ (1 / (2 * j + 1)) / late
    along = np.column_stack([conduction.along.sum(axis=(1, 2)), conduction.across.sum(axis=(1, 2))])
    stiffness = 8 * degree * along + along[:, ::-1] * (slopes[..., 2] + slopes[..., 3]) / (late * degree)
    # Against the whole energy, which a heat flow feels, or against the face's own k, which a temperature does.
    own = nodes.domain.conductivity[nodes.grid.face] * float(nodes.domain.girth(np.array([0.5 + 0j]))[0])
    whole = max(float(np.vdot(local, conduction(local))), 1e-4 * float(own.min()))
    return np.array([value, value * np.sqrt(stiffness / np.minimum(own, whole)[:, None]), decay, lean])
