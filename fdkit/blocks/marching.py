"""A transient that is nonlinear, or whose data change in time: by steps, which one degree passes on to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from fdkit._types import Array
from fdkit.analysis.scanning import all_data
from fdkit.analysis.transient import Span, StalledError, Stepper, halved
from fdkit.assembly.potential import Potentials
from fdkit.blocks.heat import Heat
from fdkit.blocks.nodes import Nodes
from fdkit.blocks.stages import BlockStages, Stage
from fdkit.blocks.transient import Transient
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.grids.domain import Domain

_TIGHTEST = 1e-11
_GLIMPSES = 6
_FEW_STEPS = 48


def glimpses(domain: Domain) -> list[float]:
    """Times at which to see that the blocks resolve the solution, if its features can move."""
    moving = any("t" in data.uses and data.uses & {"x", "y"} for data in all_data(domain))
    return [(domain.body.end or 0) * (i + 0.41) / _GLIMPSES for i in range(_GLIMPSES * moving)]


class Marcher:
    """Runs through the ``spans``, and returns the solution at the end of each."""

    def __init__(self, domain: Domain, spans: Sequence[Span], solver: str, tol: float) -> None:
        self._spans, self._solver, self._step_tol = spans, solver, min(10 * tol, 3e-3)
        self._enthalpies = Potentials(domain, [material.capacity for material in domain.body.materials])
        self._kirchhoff = Potentials(domain, [material.kx for material in domain.body.materials])
        self._marks: list[Array] | None = None
        self._spread: float | None = None

    def runs(self, nodes: Nodes) -> Iterator[list[Transient]]:
        """A run, and the same with halved steps. Further lists follow once `tighten` has been called.

        Steps that are new and few are also quartered: long ones and their halves can agree by accident.
        """
        stages = BlockStages(Heat(nodes, self._kirchhoff), self._enthalpies, self._solver)
        while True:
            stepper, old = Stepper(stages, stages.start(), self._step_tol), self._marks
            try:
                passes, marks = [self._rough(stepper)], self._marks or []
                for _ in range(1 + (marks is not old and sum(own.size - 1 for own in marks) <= _FEW_STEPS)):
                    passes.append(stepper.follow(self._spans, marks := [halved(own) for own in marks]))
            except StalledError as stall:
                raise UnsuitedError(str(stall)) from stall
            self._spread = stepper.high - stepper.low
            yield [
                Transient(
                    {span.stop: stages.solution(state) for span, state in zip(self._spans, states, strict=True)},
                    stages.solver,
                    stepper.left,
                    (stepper.low, stepper.high),
                )
                for states in passes
            ]

    def tighten(self, factor: float) -> bool:
        """Ask for steps whose error is so many times smaller; False if they are as tight as can be."""
        if self._step_tol <= _TIGHTEST:
            return False
        self._step_tol, self._marks = max(self._step_tol / float(np.clip(factor, 3, 300)), _TIGHTEST), None
        return True

    def _rough(self, stepper: Stepper[Stage]) -> list[Stage]:
        if self._marks is not None:
            try:
                return stepper.follow(self._spans, self._marks)
            except StalledError:  # a finer grid has quicker changes, which a step may not be able to span
                pass
        expected = stepper.scout(self._spans) if self._spread is None else self._spread
        states, self._marks = stepper.choose(self._spans, expected / 3)
        return states
