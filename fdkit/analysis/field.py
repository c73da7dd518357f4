"""The field that a grid solution hands to the user."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.analysis.solution import Solution
from fdkit.results import Field

_BLOCK = 50_000


class GridField(Field):
    """Evaluated by a fit of the scheme's own order about each point."""

    def __init__(self, solution: Solution, name: str = "temperature", unit: str | None = None) -> None:
        body = solution.scheme.domain.body
        self.solution = solution
        self._partition, self._metre = body.partition, body.metre
        self._region_names = tuple(body.problem.regions)
        self.name, self.length_unit = name, body.problem.length_unit
        self.unit = {"C": "°C"}.get(body.problem.temperature_unit, "K") if unit is None else unit

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        solution, domain = self.solution, self.solution.scheme.domain
        parts: list[Array | Points] = [np.empty(0)]
        for start in range(0, z.size, _BLOCK):
            at = domain.from_user(z[start : start + _BLOCK])
            local = solution.local(at, face)
            if gradient:
                parts.append(solution.gradient(local, at[:, None], face)[:, 0] / domain.scale)
            else:
                parts.append(solution.temperature(local, at[:, None], face)[:, 0])
        return np.asarray(np.concatenate(parts))

    def _samples(self) -> tuple[Points, Indices]:
        scheme = self.solution.scheme
        return scheme.domain.to_user(scheme.cloud.z), scheme.cloud.face
