"""The steady state on one set of nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array, Mask
from fdkit.blocks.condensed import Condensed, Inverse
from fdkit.blocks.field import chosen
from fdkit.blocks.heat import Heat
from fdkit.blocks.operator import Operator
from fdkit.blocks.solution import Solution
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.problem.pieces import pieces

_MOST_STEPS = 60
_MEMORY = 6  # of Anderson's mixing


@dataclass(frozen=True, eq=False)
class Steady:
    """``left`` bounds what the iteration left in a temperature. ``floating`` lists the faces of each piece that has
    flux conditions only, and ``imbalance`` the largest share of such a piece's heat that does not balance."""

    solution: Solution
    solver: str
    left: float
    floating: Sequence[Sequence[int]] = ()
    imbalance: float = 0.0


def floating_pieces(heat: Heat, operator: Operator) -> dict[tuple[int, ...], Mask]:
    """The faces and the nodes of each piece that nothing ties to a temperature."""
    nodes, found = heat.nodes, {}
    tied = operator.sink != 0
    tied[: nodes.outer] |= heat.held
    for piece in pieces(nodes.domain.body):
        own = nodes.index[chosen(nodes.grid.members, piece.faces)]
        if not tied[own].any():
            found[piece.faces] = np.bincount(own.ravel(), minlength=len(nodes)) > 0
    return found


def solve_steady(heat: Heat, solver: str, tol: float) -> Steady:
    """Corrections by a factorisation of the symmetric part of the Jacobian, until the true residual gives no more.

    For a linear problem that is iterative refinement. For a nonlinear one the factorisation is renewed while the steps
    are large, and Anderson's mixing then makes up for what it lacks.
    """
    nodes = heat.nodes
    temperature = heat.with_held(np.full(len(nodes), nodes.domain.typical))
    operator = heat.operator(temperature)
    floating, held = floating_pieces(heat, operator), heat.held.copy()
    if floating and not heat.linear:
        raise UnsuitedError("a nonlinear problem has a free level")
    volume = nodes.total(nodes.volume) if floating else np.empty(0)
    for faces in floating:
        best = max(faces, key=lambda face: nodes.domain.conductivity[face])
        own = nodes.grid.members[best]
        held[nodes.border[own.start + nodes.volume[own].sum(axis=(1, 2)).argmax(), 2]] = True
    condensed = Condensed(operator, solver)
    inverse, imbalance = condensed.inverse(held), 0.0
    mixer, last = Mixer(), np.inf
    for count in range(_MOST_STEPS):
        gain = heat.gain(temperature)
        for within in floating.values():  # a uniform source takes up what the quadrature leaves out of balance
            surplus = gain[within].sum()
            imbalance = imbalance if count else max(imbalance, abs(surplus) / (np.abs(gain[within]).sum() or 1.0))
            gain -= surplus / volume[within].sum() * volume * within
        step = inverse(gain)
        size, temperature = float(np.abs(step).max()), temperature + step
        spread, noise = float(np.ptp(temperature)), 1e-14 * float(np.abs(temperature).max())
        goal = 1e-12 if heat.linear else max(1e-5 * tol, 1e-12)
        if size <= goal * spread + noise or (size > 0.5 * last and size < 1e-9 * spread + 100 * noise):
            break
        if not heat.linear and size > 0.05 * spread and count < 12:
            operator, mixer = heat.operator(temperature), Mixer()
            inverse = Condensed(operator, solver).inverse(held)
        elif not heat.linear:
            temperature = mixer(step, temperature)
        last = size
    else:
        raise UnsuitedError("the iteration did not converge")
    _require_stable(heat, operator if heat.linear else heat.operator(temperature), inverse, temperature)
    for within in floating.values():
        temperature[within] -= temperature[within] @ volume[within] / volume[within].sum()
    return Steady(Solution(heat, temperature), condensed.name, size, list(floating), imbalance)


class Mixer:
    """Anderson's mixing: given each correction and the iterate that it led to, the mixture of the last iterates whose
    own correction would be least."""

    def __init__(self) -> None:
        self._steps: list[Array] = []
        self._goals: list[Array] = []

    def __call__(self, step: Array, goal: Array) -> Array:
        self._steps, self._goals = [*self._steps[-_MEMORY:], step], [*self._goals[-_MEMORY:], goal]
        if len(self._steps) < 2:
            return goal
        shares = np.linalg.lstsq(np.diff(self._steps, axis=0).T, step, rcond=1e-10)[0]
        return np.asarray(goal - shares @ np.diff(self._goals, axis=0))


def _require_stable(heat: Heat, operator: Operator, inverse: Inverse, temperature: Array) -> None:
    """Where heat grows with temperature, or radiation is at its limit, the lattice says what is wrong."""
    if heat.too_cold(temperature):
        raise UnsuitedError("a temperature is below absolute zero")
    if operator.sink.min() < 0:
        response = inverse(heat.nodes.total(heat.nodes.volume))
        if not heat.linear or response.min() < -1e-2 * np.abs(response).max():
            raise UnsuitedError("the steady state may be unstable")
