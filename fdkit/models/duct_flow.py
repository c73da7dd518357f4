"""Fully developed laminar flow and heat transfer in a duct, on one grid.

With w the velocity over its mean, d the hydraulic diameter and a bar the mean over the section:

    −Δu = 1, u = 0 on the wall             w = u/ū,  darcy_re = 2 d²/ū
    −Δθ = w, θ = 0 on the wall             nu_h1 = d² / (4 (wθ)‾)
    −Δθ = λ w θ, θ = 0 on the wall         nu_t = λ d²/4
    −Δθ = w, ∂θ/∂n = −d/4 on the wall      nu_h2 = d² / (4 ((wθ)‾ − the wall's mean θ))

The first three share one factorisation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from fdkit._types import Array, Indices, Points
from fdkit.analysis.eigen import lowest
from fdkit.analysis.extremes import extreme
from fdkit.analysis.field import GridField
from fdkit.analysis.layers import bend, thin_layers
from fdkit.analysis.linear import Inverter
from fdkit.analysis.measurement import Measurement
from fdkit.analysis.newton import Inverse
from fdkit.analysis.reading import ROUNDING
from fdkit.analysis.solution import Solution, plain_state
from fdkit.assembly.equations import Equations
from fdkit.assembly.scheme import Layout, Scheme


@dataclass(frozen=True, eq=False)
class _Answer:
    value: float
    field: str
    solution: Solution
    doubt: float = 0.0


def measure_duct(scheme: Scheme, heated: Layout | None, names: Sequence[str], solver: str, tol: float) -> Measurement:
    """``names`` are among darcy_re, velocity_ratio, nu_t, nu_h1 and nu_h2.

    ``heated`` is the section with flux walls, whose corners have other modes; nu_h2 needs it if there are any.
    """
    section = _Section(scheme, heated, solver, tol)
    answers: list[_Answer] = [getattr(section, name)() for name in names]
    solutions = {"velocity": section.velocity} | {answer.field: answer.solution for answer in answers}
    values = np.array([answer.value for answer in answers])
    doubts = np.array([answer.doubt for answer in answers]) + 10 * ROUNDING * np.abs(values)
    watched = [(solution, float(np.ptp(solution.state.temperature))) for solution in solutions.values()]
    fields = {name: GridField(solution, name, "") for name, solution in solutions.items()}
    layers = thin_layers(scheme, section.missed_flow)
    return Measurement(
        values=values,
        scales=np.abs(values),
        doubts=doubts,
        watched=watched,
        solver=section.inverter.name,
        fields=fields,
        layers=layers,
    )


class _Section:
    """All lengths are the scaled ones of the scheme."""

    def __init__(self, scheme: Scheme, heated: Layout | None, solver: str, tol: float) -> None:
        self._heated = scheme if heated is None else scheme.with_layout(heated)
        partition = scheme.domain.partition
        self._scheme, self._tol, self._rim = scheme, tol, slice(scheme.cloud.first_node)
        self._faces, self._edges = range(len(partition.faces)), range(len(partition.edges))
        self._diameter = 4 * sum(face.area for face in partition.faces) / sum(e.curve.length for e in partition.edges)
        self._equations = Equations(scheme)
        self.inverter = Inverter(self._equations, solver)
        self._ones = np.ones(len(scheme.cloud))
        self._state = plain_state(self._ones, self._ones)
        self._held = self.inverter.of_matrix(self._equations.conduction(self._state))
        speed = self._held(self._load(self._ones))
        unscaled = self._solution(speed, self._ones)
        self._mean_speed = float(np.divide(*unscaled.integral(self._faces, ())))
        self.velocity = unscaled.scaled(1 / self._mean_speed)
        self._w = self.velocity.state.temperature

    def darcy_re(self) -> _Answer:
        return _Answer(2 * self._diameter**2 / self._mean_speed, "velocity", self.velocity)

    def velocity_ratio(self) -> _Answer:
        return _Answer(1 / extreme(self.velocity, self._faces, (), 1), "velocity", self.velocity)

    def nu_h1(self) -> _Answer:
        solution = self._solution(self._held(self._load(self._w)), self._w)
        bulk = self._bulk(solution)
        return _Answer(self._diameter**2 / (4 * bulk), "temperature_h1", solution.scaled(1 / bulk))

    def nu_t(self) -> _Answer:
        def inverted(shift: float) -> Inverse:
            inverse = self._held
            if shift:
                mass = self._equations.heating_matrix(self._state) @ diags_array(
                    self._w / self._scheme.domain.length**2
                )
                inverse = self.inverter.of_matrix(csr_array(self._equations.conduction(self._state) - shift * mass))
            return lambda block: inverse(self._load(self._w[:, None] * block))

        spectrum = lowest(inverted, self._w[:, None], max(1e-2 * self._tol, 1e-12))
        value, mode = float(spectrum.values[0]), spectrum.vectors[:, 0]
        factor = self._diameter**2 / 4
        solution = self._solution(mode, value * self._w * mode)
        return _Answer(factor * value, "temperature_t", solution, factor * float(spectrum.doubts[0]))

    def nu_h2(self) -> _Answer:
        rows, sources = self._heated.rows, -(self._heated.rows.on_forcing @ self._w)
        inverse = self.inverter.pinned(rows.on_values, sources[:, None], np.array([self._w.argmax()]))
        rhs = sources.copy()
        rhs[self._rim] -= self._diameter / 4
        theta = inverse(rhs)
        solution = Solution(self._heated, plain_state(theta, -self._w), free=True)
        wall = float(np.divide(*solution.integral((), self._edges)))
        excess = self._bulk(solution) - wall
        return _Answer(self._diameter**2 / (4 * excess), "temperature_h2", solution.scaled(1 / excess, wall))

    def missed_flow(self, points: Indices, z: Points, face: int) -> Array:
        """The flow between two walls, which are all that a layer with no nodes knows of it, over the whole flow."""
        speed = self.velocity.temperature(self.velocity.local(z[:, 1], face), z, face)
        return 4 * bend(speed) / sum(own.area for own in self._scheme.domain.partition.faces)

    def _load(self, source: Array) -> Array:
        """The right-hand side of a source, with the wall at 0."""
        rhs = -(self._scheme.rows.on_forcing @ source)
        rhs[self._rim] = 0
        return np.asarray(rhs)

    def _solution(self, values: Array, source: Array) -> Solution:
        return Solution(self._scheme, plain_state(values, -source), free=True)

    def _bulk(self, solution: Solution) -> float:
        return sum(float(np.vdot(weight, solution.over(face)[1])) for face, weight in enumerate(self._flow_weights))

    @cached_property
    def _flow_weights(self) -> list[Array]:
        weights = [self._scheme.quadrature.patches(f).weight * self.velocity.over(f)[1] for f in self._faces]
        total = sum(weight.sum() for weight in weights)
        return [weight / total for weight in weights]
