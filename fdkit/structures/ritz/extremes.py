"""The quantities min and max, with their bounds."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices, Mask
from fdkit.problem import Quantity
from fdkit.structures.ritz.bounds import Bounded
from fdkit.structures.ritz.field import RitzField
from fdkit.structures.ritz.pieces import Patch
from fdkit.structures.ritz.search import Summit, highest, lattice
from fdkit.structures.ritz.steady import Steady

_SEARCH = 1e-12  # of the temperatures: how closely a top is found


def extreme(steady: Steady, quantity: Quantity) -> Bounded:
    """The bound covers the error at the highest point, and every other place's chance of being higher."""
    sign, ties = 1.0 if quantity.kind == "max" else -1.0, steady.ties
    on = np.isin(ties.carriers, quantity.edges) | np.isin(steady.space.faces[ties.pieces[0]], quantity.faces)
    held = np.unique(ties.carriers[on & ties.held])
    given, inner = (max((_held_top(steady, edge, sign, n) for edge in held), default=-np.inf) for n in (1, 30))
    floor = _SEARCH * steady.level + (4 * abs(given - inner) if held.size else 0.0)
    owned = _along(steady, np.array([on & ~ties.held])) if quantity.edges else _within(steady, quantity.faces, sign)
    if quantity.faces and given > -np.inf:
        beside = _beside_jumps(steady, set(ties.carriers[on].tolist()))
        owned = [(index, patch) for index, patch in owned if not beside[index]]
    if not owned:
        return steady.exact(sign * given, floor)
    owners, patches = np.array([owner for owner, _ in owned]), [patch for _, patch in owned]
    summit = highest(patches, lambda i, z: sign * steady.field.on_pieces(owners[i], z), steady.space.degree)
    if np.isinf(steady.point_safety[owners]).any():
        return steady.unbounded(sign * summit.value)
    error, shares = _doubt(steady, owners, patches, summit, sign)
    value = max(summit.value, given)
    excess = max(error - (value - summit.value), 0.0)  # the given temperatures are certain
    return Bounded(sign * value, excess + floor, shares * (excess / max(error, 1e-300)), steady.level)


def _along(steady: Steady, sides: Mask) -> list[tuple[int, Patch]]:
    """The marked sides of ties, as collapsed patches, each with its piece."""
    ties = steady.ties
    curves = [(int(ties.pieces[side, tie]), ties.listed[tie].curve) for side, tie in np.argwhere(sides)]
    return [(piece, (curve, curve.part(1, 0))) for piece, curve in curves]


def _within(steady: Steady, faces: tuple[int, ...], sign: float) -> list[tuple[int, Patch]]:
    """Where the top of some faces can be. With no source to raise it, the maximum principle puts it on their rim,
    and not on a wall that only takes heat out."""
    space, ties = steady.space, steady.ties
    chosen = np.isin(space.faces, faces)
    if (space.heats if sign > 0 else space.cools)[chosen].any() or steady.system.floating:
        return [(int(index), patch) for index in np.flatnonzero(chosen) for patch in space.pieces[index].patches]
    sides = chosen[ties.pieces] & (ties.pieces >= 0)
    passive = ties.is_wall & ((ties.h == 0) & (sign * ties.phi <= 0)).all(axis=1)
    return _along(steady, sides & ~sides[::-1] & ~ties.held & ~passive)


def _doubt(steady: Steady, owners: Indices, patches: list[Patch], summit: Summit, sign: float) -> tuple[float, Array]:
    """A patch's chance comes from the last change in it. The likeliest rivals get adjoint solutions of their own,
    which find the error that reaches them from other pieces."""
    found = steady.in_piece(int(owners[summit.patch]), summit.point)
    points, safety = lattice(patches), steady.point_safety[owners]
    change = RitzField(steady.space, steady.solution.change).on_pieces(owners, points)
    margins, largest = summit.ceilings - summit.value, np.abs(change).max(axis=1)
    chances = margins + safety * np.ptp(change, axis=1) + 2 * largest
    error, shares = max(found.error, float(chances.max())), found.shares.copy()
    np.maximum.at(shares, owners, np.minimum(chances, safety * np.ptp(change, axis=1)))
    fears = margins + steady.safety.max() * largest
    for patch in {int(chances.argmax()), int(fears.argmax())}:
        if max(chances[patch], fears[patch]) > found.error:
            values = sign * steady.field.on_pieces(owners[[patch]], points[[patch]])[0]
            place = points[patch, np.argmax(values + 2 * np.abs(change[patch]))]
            rival = steady.in_piece(int(owners[patch]), complex(place))
            chance = max(margins[patch] + rival.error, chances[patch])
            error, shares = max(error, chance), np.maximum(shares, rival.shares * chance / max(rival.error, 1e-300))
    return error, shares


def _held_top(steady: Steady, edge: int, sign: float, margins: int) -> float:
    """The highest given temperature along an edge, short of its ends by so many margins."""
    whole = [tie.curve for tie in steady.ties.listed if tie.carrier == edge]
    curves = [curve.part(trim := margins * steady.model.margin(curve), 1 - trim) for curve in whole]
    patches = [(curve, curve.part(1, 0)) for curve in curves]
    return highest(patches, lambda _, z: sign * steady.model.condition(edge, z)[1], 2).value


def _beside_jumps(steady: Steady, edges: set[int]) -> Mask:
    """The pieces very close to a jump between two of these held edges.

    Polynomials overshoot there, while the solution only turns from one wall's temperature to the other's.
    """
    pieces, layout = steady.space.pieces, steady.layout
    beside, sizes = np.zeros(len(pieces), dtype=bool), np.array([piece.size for piece in pieces])
    for piece in pieces:
        if piece.vertex >= 0 and any(set(pair) <= edges for pair in layout.corners[piece.vertex].jumps):
            offsets = np.abs(steady.space.boxes.centre - steady.model.partition.vertices[piece.vertex])
            beside |= offsets + sizes < 2e-3 * layout.room(piece)
    return beside
