"""The steady solution on one set of pieces, and its quantities with their bounds."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from fdkit._types import Array, Indices, Mask, Points
from fdkit.errors import InputError
from fdkit.problem import Quantity
from fdkit.results import Balance
from fdkit.structures.ritz import bounds
from fdkit.structures.ritz.bounds import Bounded
from fdkit.structures.ritz.field import RitzField
from fdkit.structures.ritz.layout import Layout
from fdkit.structures.ritz.legendre import tail
from fdkit.structures.ritz.pieces import Piece
from fdkit.structures.ritz.space import Space
from fdkit.structures.ritz.system import System
from fdkit.structures.ritz.ties import Ties


class Steady:
    """Solves on construction. ``measure`` then gives point values, means, integrals and heat flows."""

    def __init__(self, layout: Layout, pieces: list[Piece], degree: int, tol: float) -> None:
        self.layout, self.model = layout, layout.model
        self.space = space = Space(layout.model, pieces, degree)
        self.ties = ties = Ties(space)
        self.system = system = System(ties)
        self.notes: list[str] = []
        self._surplus = sum(self._net_heat(part, tol) for part in system.floating)
        self.solution = system.solve(space.load, ties.g, ties.phi)
        self.u = self.solution.best
        self.field = RitzField(space, self.u)
        self.flow = system.flow(self.u, ties.g, ties.phi)[0]
        self.safety = bounds.safety(space, layout.corners)
        self.point_safety = bounds.safety(space, layout.corners, pointwise=True)
        self._change = np.sqrt(system.energy(self.solution.change) + system.mismatch(self.u, ties.g, ties.phi))
        self.level = float(space.size(self.u).max())
        self._generated = space.load[:, 0] - (0 if space.reaction is None else (space.reaction[:, 0] * self.u).sum(1))

    def _net_heat(self, part: Indices, tol: float) -> float:
        """The heat left over in a part with flux conditions only; more than ``tol`` of its turnover is refused."""
        ties, on = self.ties, np.isin(self.ties.pieces[0], part)
        inflows = np.append((ties.weights * ties.phi)[on], self.space.load[part, 0])
        missed = (tail(ties.phi) + ties.missed_length * np.abs(ties.phi).mean(axis=1))[on] @ ties.weights[on].sum(1)
        sources = np.abs(self.space.load[part] / self.space.rms[part]).sum()
        net, gross = math.fsum(inflows), np.abs(inflows).sum() + sources
        if abs(net) > max(tol, 1e-12) * gross / 2 + 10 * (missed + self.space.missed["f"][part].sum()):
            raise InputError(
                f"boundaries: no steady state exists: nothing fixes the temperature, and the heat does not balance "
                f"(the imbalance is {net:.6g} {self._heat_unit})"
            )
        self.notes.append("only fluxes are given, so the solution with zero mean is reported")
        return abs(net)

    @property
    def _short_circuits(self) -> list[tuple[int, int]]:
        """The pairs of held edges between which an infinite heat flows."""
        corners = enumerate(self.layout.corners)
        return [pair for vertex, corner in corners if not self.model.on_axis(vertex) for pair in corner.jumps]

    @property
    def _heat_unit(self) -> str:
        return "W" if self.model.body.axisymmetric else "W/m"

    @property
    def balance(self) -> Balance | None:
        """None when the heat through some boundary is infinite."""
        names = [wall and wall.name for wall in self.model.body.walls]
        if any(names[a] != names[b] for a, b in self._short_circuits):
            return None
        flows: dict[str, float] = {}
        by_tie = (self.flow * self.ties.weights).sum(axis=1)
        for edge, wall in enumerate(self.model.body.walls):
            if wall is not None and wall.name is not None:
                flows[wall.name] = flows.get(wall.name, 0.0) + float(by_tie[self.ties.carriers == edge].sum())
        return Balance(flows, float(self._generated.sum()), 0.0, self._heat_unit)

    def measure(self, quantity: Quantity) -> Bounded:
        on = np.isin(self.ties.carriers, quantity.edges)
        if quantity.kind == "at":
            assert quantity.point is not None
            return self._at(quantity.faces[0], np.array([self.model.scaled(quantity.point)]))
        if quantity.kind == "heat_flow":
            return self._heat_flow(on, set(quantity.edges))
        return self._along(on, quantity.kind) if quantity.edges else self._over(quantity.faces, quantity.kind)

    def _bounded(self, value: float, functional: Array, scale: float, selected: Mask | None = None) -> Bounded:
        """The bound of a quantity that changes by ``functional``·v when v is added to the solution."""
        system = self.system
        counted = np.zeros((len(self.flow), 1)) if selected is None else selected[:, None] * 1.0
        adjoint = system.solve(functional, digits=6)
        shares = self.safety * self._change * np.sqrt(system.energy(adjoint.change))
        shares += bounds.unresolved(system, self.u, self.flow, adjoint.best, counted)
        noise = bounds.rounding(system, functional, self.solution, adjoint.best) + 20 * self.model.blur * abs(value)
        noise += self._surplus * self.space.size(adjoint.best).max()
        return Bounded(float(value), float(shares.sum() + noise), shares, scale)

    def exact(self, value: float, error: float = 0.0) -> Bounded:
        return Bounded(value, error, np.zeros(self.space.shape[0]), self.level)

    def _at(self, face: int, z: Points) -> Bounded:
        partition, reach = self.model.partition, 8 * self.model.blur
        curves = {i: partition.edges[i].curve for i in partition.faces[face].edges if self.model.is_held(i)}
        held: list[float] = []
        error = 0.0
        for edge, curve in curves.items():
            t, margin = curve.nearest(z), self.model.margin(curve)
            if abs(curve.point(t) - z)[0] <= reach:
                near = np.clip(t + np.array([0, -30, 30]) * margin, margin, 1 - margin)
                values = self.model.condition(edge, curve.point(near))[1]
                held, error = [*held, float(values[0])], max(error, 4 * float(np.ptp(values)))
        if not held:
            return self.in_piece(int(self.field.locate(face, z)[0]), complex(z[0]))
        if np.ptp(held) > 2 * error + 1e-9 * self.level:
            self.notes.append("at: the held temperature jumps at this point, so it has no one value there")
        return self.exact((max(held) + min(held)) / 2, float(np.ptp(held)) / 2 + error + 1e-15 * self.level)

    def in_piece(self, piece: int, point: complex) -> Bounded:
        functional = np.zeros(self.space.shape)
        functional[piece] = self.space.values(np.array([piece]), np.array([[point]]))[0, :, 0]
        found = self._bounded(functional[piece] @ self.u[piece], functional, self.level)
        if math.isinf(self.point_safety[piece]):
            return self.unbounded(found.value)
        shares = found.shares.copy()
        shares[piece] *= self.point_safety[piece] / self.safety[piece]
        return dataclasses.replace(found, error=found.error + shares[piece] - found.shares[piece], shares=shares)

    def unbounded(self, value: float) -> Bounded:
        self.notes.append("the temperature grows without bound in a cusp that a heat flux enters")
        return self.exact(value, math.inf)

    def _over(self, faces: tuple[int, ...], kind: str) -> Bounded:
        functional = np.zeros(self.space.shape)
        functional[:, 0] = self.space.volume * np.isin(self.space.faces, faces)
        functional *= 1 / functional.sum() if kind == "mean" else self.model.length**2
        return self._bounded((functional * self.u).sum(), functional, self.level * functional.sum())

    def _along(self, on: Mask, kind: str) -> Bounded:
        """On a held wall the given temperature counts, not the polynomial. A mean along the axis has no 2πr."""
        ties = self.ties
        weights = ties.weights * on[:, None]
        if kind == "mean" and weights.sum() <= 1e-9 * ties.weights.max() * ties.lengths[on].sum():
            weights = ties.lengths * on[:, None]
        weights = weights * (1 / weights.sum() if kind == "mean" else self.model.length)
        free = weights * ~ties.held[:, None]
        functional = ties.gather(0, (ties.values[0] @ free[..., None])[..., 0])
        value = (functional * self.u).sum() + ((weights - free) * ties.g).sum()
        found = self._bounded(value, functional, self.level * weights.sum())
        missed = ties.gather(0, (tail(ties.g) * ties.held + 2 * ties.missed_length * self.level) * weights.sum(axis=1))
        return dataclasses.replace(found, error=found.error + missed.sum(), shares=found.shares + missed)

    def _heat_flow(self, on: Mask, edges: set[int]) -> Bounded:
        ties = self.ties
        flows = self.flow * ties.weights
        value = float(flows[on].sum())
        if any((a in edges) != (b in edges) for a, b in self._short_circuits):
            self.notes.append("heat_flow: it is infinite through a held wall that meets one at another temperature")
            return self.exact(value, math.inf)
        functional = ties.tested(-ties.a * on[:, None], ties.b * on[:, None])
        gross = float(np.abs(flows[ties.is_wall]).sum() + np.abs(self._generated).sum()) / 2
        possible = float(np.abs(ties.a * ties.weights)[on].sum()) * self.level
        return self._bounded(value, functional, gross if gross > 1e-12 * possible else possible, on)
