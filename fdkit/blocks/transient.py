"""A linear transient whose data do not change in time, with no time steps: by the exponential of its operator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdkit.analysis.reading import spread_of
from fdkit.analysis.scanning import all_data
from fdkit.blocks.condensed import Condensed
from fdkit.blocks.heat import Heat
from fdkit.blocks.krylov import evolve
from fdkit.blocks.solution import Solution
from fdkit.grids.domain import Domain

_WIDEST = 50.0  # the ratio of the times that one factorisation serves
_SHIFT = 8.0  # times their geometric mean


@dataclass(frozen=True, eq=False)
class Transient:
    """``extremes`` of temperature include the start. ``left`` bounds what the iterations left in a temperature."""

    solutions: dict[float, Solution]
    solver: str
    left: float
    extremes: tuple[float, float]


def is_linear(domain: Domain) -> bool:
    body = domain.body
    slopes = [data for m in body.materials for data in (m.kx, m.ky, m.capacity)]
    slopes += [wall.h for wall in body.walls if wall]
    radiates = any(wall and wall.emissivity for wall in body.walls)
    return all(data.linear_in_T for data in all_data(domain)) and not (
        radiates or any(d and "T" in d.uses for d in slopes)
    )


def needs_steps(heat: Heat) -> bool:
    """Whether it is nonlinear, has data that change in time, or has heat that grows with temperature."""
    domain = heat.nodes.domain
    if not is_linear(domain) or any("t" in data.uses for data in all_data(domain)):
        return True
    feeds = any("T" in data.uses for data in all_data(domain))
    return feeds and bool(heat.operator(np.zeros(len(heat.nodes))).sink.min() < 0)


def solve_transient(heat: Heat, times: Sequence[float], solver: str, tol: float) -> Transient:
    """``times`` rise, and are positive."""
    nodes = heat.nodes
    initial, start = heat.start()
    mass = nodes.total(heat.capacity(0.0, initial) * nodes.volume.ravel())
    operator, gain = heat.operator(start), heat.gain(start)
    free = np.ones(mass.size, dtype=bool)
    free[: nodes.outer] = ~heat.held
    solutions, left, waiting = {}, 0.0, list(times)
    low, high = min(float(initial.min()), float(start.min())), max(float(initial.max()), float(start.max()))
    while waiting:
        group = [t for t in waiting if t <= _WIDEST * waiting[0]]
        waiting, shift = waiting[len(group) :], _SHIFT / math.sqrt(group[0] * group[-1])
        shifted = replace(operator, sink=operator.sink + shift * mass)
        condensed = Condensed(shifted, solver)
        inverse = condensed.inverse(heat.held)
        first = inverse(gain)
        correction = inverse(gain - shifted(first))
        spread = max(spread_of(low, high), float(np.abs(first).max()))
        changes, rates, doubt = evolve(inverse, mass * free, shift, first + correction, group, tol * spread)
        # Every further solve has about the round-off that the correction shows, relative to what it solves for.
        rounding = float(np.abs(correction).max()) / max(float(np.abs(first).max()), 1e-300)
        left = max(left, doubt / 2 + 10 * rounding * float(np.abs(changes).max()))
        for t, change, rate in zip(group, changes, rates, strict=True):
            solutions[t] = Solution(heat, start + change, t, mass * rate)
            low, high = min(low, float((start + change).min())), max(high, float((start + change).max()))
    return Transient(solutions, condensed.name, left, (low, high))
