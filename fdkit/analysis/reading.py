"""What a grid of any kind says about a problem's quantities."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.grids.domain import Domain
from fdkit.problem import Quantity
from fdkit.results import Balance, Field

ROUNDING = 1e-12  # of a quantity's natural size: what the stencils' own round-off leaves


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading:
    """Each quantity's value and natural ``scale``, and the ``doubt`` that refining the grid does not reveal: that of
    round-off, iterations and time steps. With a ``failure``, the values are only those of the best iterate."""

    values: Array
    scales: Array
    doubts: Array
    solver: str
    fields: Mapping[str, Field]
    balance: Callable[[], Balance] | None = None
    notes: tuple[str, ...] = ()
    failure: str | InputError | None = None


def spread_of(low: float, high: float) -> float:
    """The range of temperature; for a body at one temperature, a little of that."""
    return max(high - low, 1e-4 * abs(high), 1e-200)


def natural_sizes(
    domain: Domain,
    quantities: Sequence[Quantity],
    extremes: tuple[float, float],
    rounding: float,
    left: float,
    extent: Callable[[Quantity], float],
    throughput: Callable[[], float],
) -> tuple[Array, Array]:
    """Each quantity's natural size, and what round-off and the iterations, which ``left`` so much of a temperature,
    may have left in it. ``extent`` measures what an integral runs over, and ``throughput`` the heat through the walls.
    ``rounding`` is the scheme's own, relative to those sizes.
    """
    (low, high), spread = extremes, spread_of(*extremes)
    noise = rounding + (2e-15 * max(abs(low), abs(high)) + 2 * left) / spread
    if any(wall is not None and wall.emissivity for wall in domain.body.walls):
        # The bound then holds for σ to its usual ten digits too.
        noise += 1e-10 + 1e-11 * abs(high + domain.body.kelvin) / spread
    is_flow = np.array([quantity.kind == "heat_flow" for quantity in quantities], dtype=bool)
    scales = spread * np.array([extent(q) if q.kind == "integral" else 1.0 for q in quantities])
    if is_flow.any():
        least = 1e-3 * domain.conductivity.min() * domain.girth(np.array([1 + 0j]))[0] * spread
        scales[is_flow] = max(least, throughput())
    return scales, noise * scales * np.where(is_flow, 10, 1)


def time_label(t: float | None) -> str:
    """The name of the field at an earlier time."""
    return f"temperature at t = {t:.12g} s"
