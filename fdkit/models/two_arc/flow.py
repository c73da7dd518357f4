"""The flow on one grid of the user's choice."""

from dataclasses import dataclass, field

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.grids.axes import whole_number
from fdkit.grids.two_arc import GRIDS, Lens
from fdkit.models.two_arc.quarter import fitted_mean, solve_quarter
from fdkit.models.two_arc.velocity import Velocity
from fdkit.results import Field
from fdkit.solvers import check_solver


@dataclass(frozen=True, eq=False)
class Flow:
    """The solution on one grid, without an error bound. The velocity is 1 on the axis.

    ``values[i, j]`` is the velocity at (x[i], y[j]) on the quarter, and zero on and beyond the wall;
    ``velocity(x, y)`` interpolates it anywhere in the channel.
    """

    ratio: float
    n: int
    grid: str
    laplacian: float
    velocity_ratio: float
    darcy_re: float
    hydraulic_diameter: float
    unknowns: int
    solver: str
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    values: Array = field(repr=False)
    velocity: Field = field(repr=False)


def solve(ratio: float, n: int = 100, grid: str = "equal-arc", solver: str = "auto", *, mean: str = "cells") -> Flow:
    """Solve with the second-order cross stencil and ``n`` nodes along each half-axis.

    ``grid`` is "equal-arc", "sinusoidal" or "uniform". ``mean`` says how the velocity is averaged: by "cells", whose
    error expands smoothly in the spacing, or by a polynomial "fit", which is closer on coarse grids.
    """
    lens, n = Lens(ratio), whole_number(n, "n", 2)
    if grid not in GRIDS:
        raise InputError(f"grid: must be one of {', '.join(GRIDS)}, not {grid!r}")
    if mean not in ("cells", "fit"):
        raise InputError(f"mean: must be cells or fit, not {mean!r}")
    check_solver(solver)

    quarter = solve_quarter(lens, n, grid, solver)
    centre = float(quarter.values[0, 0])
    average = quarter.cell_mean if mean == "cells" else fitted_mean(quarter)
    values = quarter.values / centre
    return Flow(
        ratio=lens.ratio,
        n=n,
        grid=grid,
        laplacian=-1 / (centre * lens.ratio**2),
        velocity_ratio=average / centre,
        darcy_re=2 * lens.diameter**2 / average,
        hydraulic_diameter=lens.diameter * lens.ratio,
        unknowns=n * (n - 1) // 2,
        solver=quarter.solver,
        x=quarter.x,
        y=quarter.height * lens.ratio,
        values=values,
        velocity=Velocity(lens, (quarter.x, quarter.height, values)),
    )
