"""A problem on one grid of the user's choice, for grid studies and for other solvers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fdkit._types import Array
from fdkit.analysis.measurement import Measurer
from fdkit.analysis.scanning import refuse_jumps_in_conductivity
from fdkit.assembly.equations import Equations
from fdkit.assembly.scheme import Layout, Scheme, check_order, lay_out
from fdkit.errors import ConvergenceError, InputError
from fdkit.grids.axes import finite_array, whole_number
from fdkit.grids.cloud import make_cloud
from fdkit.grids.domain import Domain
from fdkit.grids.lattice import GradedLattice, Lattice, TensorLattice, TooManyPointsError
from fdkit.grids.memory import memory_limit
from fdkit.problem import Problem, resolve
from fdkit.results import Field
from fdkit.solvers import check_solver

_BYTES_EACH = 2000
_MOST_POINTS = 20_000_000


@dataclass(frozen=True, eq=False)
class GridSolution:
    """The ``values`` at the grid's points, and the ``outputs``. One grid gives no error bounds.

    ``corrections`` holds the largest change in each of Newton's steps, for a steady problem.
    """

    values: Array
    outputs: Mapping[str, float]
    field: Field
    solver: str
    corrections: tuple[float, ...] = ()


class Discretisation:
    """The unknowns are the temperatures at ``points``; an interface has one for each of its sides."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme

    def __repr__(self) -> str:
        return f"<Discretisation: {self.unknowns} unknowns, order {self._scheme.order}>"

    @property
    def unknowns(self) -> int:
        return len(self._scheme.cloud)

    @property
    def points(self) -> Array:
        """x and y of each unknown, in the problem's length unit."""
        z = self._scheme.domain.to_user(self._scheme.cloud.z)
        return np.column_stack([z.real, z.imag])

    @property
    def regions(self) -> list[str]:
        """The region of each unknown."""
        materials = self._scheme.domain.body.materials
        return [materials[face].name for face in self._scheme.cloud.face]

    @property
    def matrix(self) -> csr_array:
        """With ``rhs``, the system of a steady linear problem. It is singular if there are flux conditions only."""
        return self._system[0]

    @property
    def rhs(self) -> Array:
        return self._system[1]

    @cached_property
    def _system(self) -> tuple[csr_array, Array]:
        equations = Equations(self._scheme)
        if self._scheme.domain.body.end is not None or not equations.linear:
            raise InputError("matrix: only a steady linear problem is one matrix and one right-hand side; use solve()")
        residual, state = equations.evaluate(np.zeros(self.unknowns))
        matrix = equations.jacobian(state)
        matrix.sum_duplicates()
        return matrix, -residual

    def solve(self, solver: str = "auto", *, steps: int | None = None) -> GridSolution:
        """``steps`` fixes the number of equal time steps between one output time, or jump of the data, and the next."""
        check_solver(solver)
        body = self._scheme.domain.body
        if steps is not None and body.end is None:
            raise InputError("steps: the problem is steady")
        quantities = list(dict.fromkeys(quantity for output in body.outputs.values() for quantity in output.quantities))
        steps = None if steps is None else whole_number(steps, "steps", 1)
        measured = Measurer(self._scheme.layout, quantities, solver, 1e-7, steps)(self._scheme)
        if isinstance(measured.failure, InputError):
            raise measured.failure
        known = dict(zip(quantities, measured.values.tolist(), strict=True))
        outputs = {name: out.combine([known[q] for q in out.quantities]) for name, out in body.outputs.items()}
        field = next(iter(measured.fields.values()))
        values = field.solution.state.temperature
        found = GridSolution(values, outputs, field, measured.solver, measured.corrections)
        if measured.failure is not None:
            raise ConvergenceError(measured.failure, found)
        return found


def discretise(
    problem: Problem, grid: int | tuple[ArrayLike, ArrayLike] | None = None, order: int = 4
) -> Discretisation:
    """Cross stencils of this ``order`` (2, 4, 6 or 8) on a fixed grid.

    ``grid`` is the number of square cells along the body's longer side, or the lines (xs, ys) of any tensor grid that
    covers the body. By default it is the coarsest automatic grid. Walls and interfaces always get points of their own.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: must be a Problem (fd.load reads a case file), not {type(problem).__name__}")
    order, layout = check_order(order), lay_out(resolve(problem))
    refuse_jumps_in_conductivity(layout.domain)
    limit = int(min(memory_limit() / _BYTES_EACH, _MOST_POINTS))
    try:
        return Discretisation(Scheme(layout, make_cloud(_lattice(layout, grid, limit), limit), order))
    except TooManyPointsError:
        raise InputError(f"grid: is too large for memory; the limit here is {limit:,} unknowns") from None


def _lattice(layout: Layout, grid: int | tuple[ArrayLike, ArrayLike] | None, limit: int) -> Lattice:
    domain = layout.domain
    if grid is None:
        return GradedLattice(domain, layout.coarsest)
    if isinstance(grid, tuple | list):
        if len(grid) != 2:
            raise InputError("grid: must be a number of cells, or a pair of arrays (xs, ys)")
        return TensorLattice(domain, _lines(domain, grid[0], 0), _lines(domain, grid[1], 1))
    cells = whole_number(grid, "grid", 2)
    if cells > limit:
        raise TooManyPointsError
    xs, ys = (np.arange(np.ceil(side * cells - 1e-9) + 1) / cells for side in domain.partition.bounds[2:])
    return TensorLattice(domain, xs, ys)


def _lines(domain: Domain, given: ArrayLike, axis: int) -> Array:
    key, (low, high) = f"grid[{axis}]", domain.body.partition.bounds[axis::2]
    lines = finite_array(given, key)
    if lines.ndim != 1 or lines.size < 3 or not (np.diff(lines) > 0).all():
        raise InputError(f"{key}: must be three or more increasing coordinates")
    if lines[0] > low + 1e-9 * domain.scale or lines[-1] < high - 1e-9 * domain.scale:
        raise InputError(f"{key}: runs from {lines[0]:g} to {lines[-1]:g}, but the body from {low:g} to {high:g}")
    return (lines - low) / domain.scale
