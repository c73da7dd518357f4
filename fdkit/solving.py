"""Solving a problem to a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from fdkit.analysis.measurement import Measurer
from fdkit.analysis.quantities import why_undefined
from fdkit.analysis.scanning import refuse_jumps_in_conductivity, resolve_data
from fdkit.assembly.coupling import is_coupled
from fdkit.assembly.scheme import Layout, check_order, lay_out
from fdkit.errors import ConvergenceError, InputError
from fdkit.grids.axes import whole_number
from fdkit.problem import Body, Output, Problem, Quantity, resolve
from fdkit.results import Level, Result, check_tolerance
from fdkit.solvers import check_solver
from fdkit.studies.levels import MAX_UNKNOWNS, Plan, Target, automatic_order, converge


def solve(
    problem: Problem,
    tol: float = 1e-5,
    *,
    solver: str = "auto",
    method: str = "grid",
    order: int | None = None,
    max_unknowns: int = MAX_UNKNOWNS,
    progress: Callable[[Level], None] | None = None,
) -> Result:
    """Refine until every output's error bound is within ``tol`` of its value.

    ``method`` is "grid" or "ritz". ``solver``, ``order`` (2, 4, 6 or 8) and ``max_unknowns`` concern the grid method.
    ``progress`` is called with each level. Raises `ConvergenceError`, whose ``result`` holds the best values with
    their errors, if the tolerance cannot be met.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem: must be a Problem (fd.load reads a case file), not {type(problem).__name__}")
    tol = check_tolerance(tol)
    check_solver(solver)
    if method == "ritz":
        if order is not None or solver != "auto":
            raise InputError(f"{'solver' if order is None else 'order'}: belongs to the grid method, not to ritz")
        return _by_ritz(resolve(problem), tol, progress)
    if method != "grid":
        raise InputError(f"method: must be grid or ritz, not {method!r}")
    order = automatic_order(tol) if order is None else check_order(order)
    limit = whole_number(max_unknowns, "max_unknowns", 1)
    return converge(_plan(resolve(problem), tol, solver, order, limit), progress)


def _by_ritz(body: Body, tol: float, progress: Callable[[Level], None] | None) -> Result:
    from fdkit.structures.ritz import solve_ritz

    result = solve_ritz(body, tol, progress=progress)
    if result.status != "converged":
        raise ConvergenceError(f"Ritz's method did not meet the tolerance {tol:g}", result)
    return result


def _plan(body: Body, tol: float, solver: str, order: int, limit: int) -> Plan:
    layout = lay_out(body)
    refuse_jumps_in_conductivity(layout.domain)
    quantities = list(dict.fromkeys(quantity for output in body.outputs.values() for quantity in output.quantities))
    measurer = Measurer(layout, quantities, solver, tol)
    sizing = resolve_data(layout.domain, layout.coarsest)
    if measurer.modes:  # by Weyl's law, about six points to a wavelength of the highest mode
        area = sum(face.area for face in layout.domain.partition.faces)
        sizing = replace(sizing, largest=min(sizing.largest, math.sqrt(area / (4 * math.pi * measurer.modes))))
    uniform = body.end is None and not measurer.modes and not is_coupled(body)
    uniform &= all(material.source.constant is not None for material in body.materials)
    targets = {name: _target(layout, output, quantities) for name, output in body.outputs.items()}
    return Plan(layout, sizing, order, uniform, measurer, targets, tol, limit, body.problem.title, body.notes)


def _target(layout: Layout, output: Output, quantities: list[Quantity]) -> Target:
    own = [quantities.index(quantity) for quantity in output.quantities]
    return Target(
        lambda values: output.combine(values[own].tolist()),
        lambda values, errors: output.spread(values[own].tolist(), errors[own].tolist()),
        output.unit,
        next(filter(None, (why_undefined(layout, quantity) for quantity in output.quantities)), None),
    )
