"""Solving a problem to a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from fdkit._types import Array
from fdkit.analysis.measurement import Measurer
from fdkit.analysis.quantities import why_undefined
from fdkit.analysis.scanning import refuse_jumps_in_conductivity, resolve_data
from fdkit.assembly.coupling import is_coupled
from fdkit.assembly.scheme import check_order, lay_out
from fdkit.blocks.layout import suits
from fdkit.blocks.reading import Reader
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.errors import ConvergenceError, InputError
from fdkit.grids.axes import whole_number
from fdkit.grids.corners import survey
from fdkit.problem import Body, Output, Problem, Quantity, resolve
from fdkit.problem.symmetry import folded
from fdkit.results import Level, Result, check_tolerance
from fdkit.solvers import check_solver
from fdkit.studies.degrees import on_blocks
from fdkit.studies.ledger import MAX_UNKNOWNS, Goal, Target
from fdkit.studies.levels import Plan, automatic_order, converge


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

    ``method`` is "grid" or "ritz". ``solver``, ``order`` (2, 4, 6 or 8) and ``max_unknowns`` concern the grid method,
    which works on body-fitted blocks where it can, and on a lattice otherwise or if an ``order`` or AMG is asked for.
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
    order = None if order is None else check_order(order)
    limit = whole_number(max_unknowns, "max_unknowns", 1)
    body = resolve(problem)
    quantities = list(dict.fromkeys(quantity for output in body.outputs.values() for quantity in output.quantities))
    fitted = order is None and solver != "amg"
    part, on_part = folded(body, quantities) if fitted else (body, quantities)
    domain, corners = survey(part)
    refuse_jumps_in_conductivity(domain)
    undefined = [why_undefined(domain, corners, quantity) for quantity in on_part]
    targets = {name: _target(output, quantities, undefined) for name, output in body.outputs.items()}
    goal = Goal(targets, tol, limit, problem.title, body.notes)
    if fitted and suits(domain, on_part):
        with suppress(UnsuitedError):
            return on_blocks(domain, corners, on_part, Reader(on_part, solver, tol, goal.excess_of), goal, progress)
    return converge(_plan(body, quantities, goal, solver, order or automatic_order(tol)), progress)


def _by_ritz(body: Body, tol: float, progress: Callable[[Level], None] | None) -> Result:
    from fdkit.structures.ritz import solve_ritz

    result = solve_ritz(body, tol, progress=progress)
    if result.status != "converged":
        raise ConvergenceError(f"Ritz's method did not meet the tolerance {tol:g}", result)
    return result


def _plan(body: Body, quantities: list[Quantity], goal: Goal, solver: str, order: int) -> Plan:
    layout = lay_out(body)
    measurer = Measurer(layout, quantities, solver, goal.tol)
    sizing = resolve_data(layout.domain, layout.coarsest)
    if measurer.modes:  # by Weyl's law, about six points to a wavelength of the highest mode
        area = sum(face.area for face in layout.domain.partition.faces)
        sizing = replace(sizing, largest=min(sizing.largest, math.sqrt(area / (4 * math.pi * measurer.modes))))
    uniform = body.end is None and not measurer.modes and not is_coupled(body)
    uniform &= all(material.source.constant is not None for material in body.materials)
    return Plan(layout, sizing, order, uniform, measurer, goal)


def _target(output: Output, quantities: list[Quantity], undefined: list[str | None]) -> Target:
    own = [quantities.index(quantity) for quantity in output.quantities]
    return Target(
        partial(_on_own, output.combine, own),
        partial(_on_own, output.spread, own),
        output.unit,
        next(filter(None, (undefined[index] for index in own)), None),
    )


def _on_own(function: Callable[..., float], own: list[int], *arrays: Array) -> float:
    return function(*(array[own].tolist() for array in arrays))
