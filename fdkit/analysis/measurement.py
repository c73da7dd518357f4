"""What one grid says about a problem's quantities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.eigen import solve_modes
from fdkit.analysis.field import GridField
from fdkit.analysis.layers import NO_LAYERS, Layers, missed_heat, thin_layers
from fdkit.analysis.reading import ROUNDING, Reading, time_label
from fdkit.analysis.runs import Run, SteadyRunner, TransientRunner
from fdkit.analysis.solution import Solution
from fdkit.assembly.equations import Equations
from fdkit.assembly.scheme import Layout, Scheme
from fdkit.problem import Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Reading):
    """``watched`` are the solutions that the lattice must resolve, each with its size."""

    fields: Mapping[str, GridField]
    watched: Sequence[tuple[Solution, float]]
    corrections: tuple[float, ...] = ()
    influence: Array | float = 1.0
    layers: Layers = NO_LAYERS


class Measurer:
    """Solves one body on grid after grid.

    ``steps`` fixes the number of time steps in each span, in place of error control.
    """

    def __init__(
        self, layout: Layout, quantities: Sequence[Quantity], solver: str, tol: float, steps: int | None = None
    ) -> None:
        self._all, self._solver, self._tol = quantities, solver, tol
        self._plain = [quantity for quantity in quantities if quantity.kind != "eigenvalue"]
        self.modes = max((quantity.index for quantity in quantities if quantity.kind == "eigenvalue"), default=0)
        self._runner: Callable[[Equations], Run] = (
            SteadyRunner(self._plain, solver, tol)
            if layout.domain.body.end is None
            else TransientRunner(layout.domain, self._plain, solver, tol, steps)
        )

    def __call__(self, scheme: Scheme) -> Measurement:
        equations = Equations(scheme)
        if not self.modes:
            return self._temperatures(equations)
        modes = self._eigenvalues(equations)
        if not self._plain:
            return modes
        plain = self._temperatures(equations)
        order = np.argsort(np.argsort([quantity.kind == "eigenvalue" for quantity in self._all], kind="stable"))
        return replace(
            plain,
            values=np.r_[plain.values, modes.values][order],
            scales=np.r_[plain.scales, modes.scales][order],
            doubts=np.r_[plain.doubts, modes.doubts][order],
            watched=[*plain.watched, *modes.watched],
            fields={**plain.fields, **modes.fields},
            layers=replace(modes.layers, errors=modes.layers.errors + (0 if plain.failure else plain.layers.errors)),
        )

    def _eigenvalues(self, equations: Equations) -> Measurement:
        modes = solve_modes(equations, self.modes, self._solver, self._tol)
        asked = [quantity.index - 1 for quantity in self._all if quantity.kind == "eigenvalue"]
        values = modes.spectrum.values[asked]
        scales = np.maximum(np.abs(values), modes.scale)
        watched = [(modes.solutions[index], 1.0) for index in sorted(set(asked))]
        return Measurement(
            values=values,
            scales=scales,
            doubts=modes.spectrum.doubts[asked] + 10 * ROUNDING * scales,
            watched=watched,
            solver=modes.solver,
            fields={f"mode {i}": GridField(mode, f"mode {i}", "") for i, mode in enumerate(modes.solutions, 1)},
            influence=modes.influence,
            layers=_layers(watched, float(scales.max()), modes.influence, math.inf),
        )

    def _temperatures(self, equations: Equations) -> Measurement:
        run = self._runner(equations)
        scales, floors = run.sizes(self._plain)
        solutions = list(run.solutions.values())
        names = ["temperature", *map(time_label, list(run.solutions)[1:])]
        watched = [(solution, run.spread) for solution in solutions]
        heat = min((s for s, q in zip(scales, self._plain, strict=True) if q.kind == "heat_flow"), default=math.inf)
        return Measurement(
            values=run.values,
            scales=scales,
            doubts=run.doubts + floors,
            watched=watched,
            solver=run.solver,
            fields={name: GridField(solution, name) for name, solution in zip(names, solutions, strict=True)},
            balance=solutions[0].balance,
            notes=run.notes,
            failure=run.failure,
            corrections=run.corrections,
            influence=run.influence,
            layers=NO_LAYERS if run.failure else _layers(watched, run.rate, run.influence, heat),
        )


def _layers(watched: list[tuple[Solution, float]], rate: float, influence: Array | float, heat: float) -> Layers:
    """The heat that thin layers miss, against the size of the solutions and against that of the ``heat`` flows."""
    scheme = watched[0][0].scheme
    response = np.broadcast_to(influence, len(scheme.cloud)) / scheme.domain.conductivity[scheme.cloud.face]

    def defect(points: Indices, z: Points, face: int) -> Array:
        found = np.zeros(points.size)
        for solution, size in watched:
            effect = np.maximum(response[points] / size, scheme.domain.girth(z[:, 1]) / heat)
            found = found if solution.bare else np.maximum(found, effect * missed_heat(solution, z, face, rate))
        return found

    return thin_layers(scheme, defect)
