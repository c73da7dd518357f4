"""``fdkit solve``."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import click

from fdkit.cli import common
from fdkit.cli.common import Exit, about, show, show_json, tell, tell_notes
from fdkit.errors import InputError

if TYPE_CHECKING:
    from fdkit.cross_check import CrossCheck
    from fdkit.problem import Body, Problem
    from fdkit.results import Result


@click.command()
@click.argument("case", metavar="CASE.toml")
@common.tol_option
@common.set_option
@common.solver_option
@common.method_option
@click.option("--order", type=int, help="Solve on a lattice, with stencils of this order: 2, 4, 6 or 8.")
@click.option("--max-unknowns", type=click.IntRange(1), metavar="N", help="Stop refining the grid at this size.")
@click.option("--cross-check", is_flag=True, help="Solve by both methods, and compare.")
@click.option("--check", is_flag=True, help="Do not solve: list the regions and walls, and --plot them.")
@common.json_option
@common.plot_option
@common.report_option
@common.export_option
def command(
    case: str,
    tol: float,
    settings: tuple[str, ...],
    solver: str,
    method: str,
    order: int | None,
    max_unknowns: int | None,
    cross_check: bool,
    check: bool,
    as_json: bool,
    plot: str | None,
    report: str | None,
    export: tuple[str, ...],
) -> None:
    """Solve a case file, refining until every output meets the tolerance."""
    from fdkit.cli.printing import best_result, write_files
    from fdkit.io.files import read_text
    from fdkit.problem import resolve
    from fdkit.results import check_tolerance

    check_tolerance(tol)
    if check and (report or export or cross_check):
        raise InputError("--check does not solve, so it goes with --plot, but not --report, --export or --cross-check")
    problem = _load(case, common.assignments(settings, "--set"))
    common.check_outputs(case, plot, report, export)
    if check:
        _describe(resolve(problem), as_json, plot)
        return

    def run(method: str) -> Result:
        from fdkit.solving import solve

        options: dict[str, Any] = {"solver": solver, "order": order}
        options |= {} if max_unknowns is None else {"max_unknowns": max_unknowns}
        options = {} if method == "ritz" and cross_check else options  # they are the grid method's
        with about(case), common.progress_line() as progress:
            return solve(problem, tol, method=method, progress=progress, **options)

    results = {method: best_result(lambda: run(method), case, as_json)}
    comparison = None
    if cross_check:
        from fdkit.cross_check import compare

        other = "ritz" if method == "grid" else "grid"
        results[other] = best_result(lambda: run(other), f"{case} (cross-check)", as_json)
        comparison = compare(results["grid"], results["ritz"])
    result = results.pop(method)
    code = _present(result, resolve(problem), comparison, as_json)
    source = read_text(case)[0] if report else None
    write_files(
        result, plot, report, export, problem=problem, cross_check=next(iter(results.values()), None), source=source
    )
    raise click.exceptions.Exit(code)


def _load(case: str, settings: dict[str, str]) -> Problem:
    from fdkit.io.case_file import read_case
    from fdkit.problem.resolution import validate

    given = read_case(case)
    with about(case):
        problem = validate(given.with_parameters(**settings) if settings else given)
    if skipped := [name for name in given.expected if name not in problem.expected]:
        tell(
            f"note: the expected values of {', '.join(skipped)} are for the file's own parameters, and are not checked"
        )
    return problem


def _against_expected(result: Result, body: Body) -> dict[str, dict[str, Any]]:
    """A value is "missed" only if its error bound cannot explain the distance; if it can, it is "undecided"."""
    from fdkit.results import json_number

    checks = {}
    for name, (value, within) in body.expected.items():
        distance = abs(result[name].value - value)
        verdict = "met" if distance <= within else "missed" if distance > within + result[name].error else "undecided"
        checks[name] = {
            "value": value,
            "within": within,
            "source": body.problem.expected[name].source,
            "distance": json_number(distance),
            "verdict": verdict,
        }
    return checks


def _present(result: Result, body: Body, comparison: CrossCheck | None, as_json: bool) -> Exit:
    checks = _against_expected(result, body)
    if as_json:
        extras = {"parameters": dict(body.parameters), "expected": checks}
        show_json(result.to_dict() | extras | ({"cross_check": comparison.to_dict()} if comparison else {}))
    else:
        show(_text(result, checks, comparison))
    tell_notes(result.notes)
    for name, known in checks.items():
        if known["verdict"] == "missed":
            tell(f"missed: expected.{name} is {known['value']:.15g} within {known['within']:g}, not {result[name]}")
        elif known["verdict"] == "undecided" and result.status == "converged":
            tell(f"note: expected.{name}: the error bound is too wide to decide; ask for a smaller --tol")
    if comparison and comparison.disagrees:
        tell("cross-check: the two methods disagree by more than their bounds; do not trust these values")
    if result.status != "converged":
        return Exit.NOT_CONVERGED
    missed = any(known["verdict"] == "missed" for known in checks.values()) or (comparison and comparison.disagrees)
    return Exit.MISSED if missed else Exit.CONVERGED


def _text(result: Result, checks: dict[str, dict[str, Any]], comparison: CrossCheck | None) -> str:
    from fdkit.cli.printing import aligned, balance_lines, status_line

    values = aligned([(name, f"{estimate} {estimate.unit}") for name, estimate in result.items()])
    targets = [
        (
            name,
            f"{known['value']:.15g} ± {known['within']:g}",
            f"off by {math.nan if known['distance'] is None else known['distance']:.2g}",
            "MISSED" if known["verdict"] == "missed" else known["verdict"],
            known["source"],
        )
        for name, known in checks.items()
    ]
    blocks = [
        result.title,
        values,
        f"expected:\n{aligned(targets, '  ')}" if targets else "",
        balance_lines(result.balance) if result.balance else "",
        f"cross-check:\n{comparison!r}" if comparison else "",
        status_line(result),
    ]
    return "\n\n".join(filter(None, blocks))


def _describe(body: Body, as_json: bool, plot: str | None) -> None:
    """The area of each region and the length of each boundary, in the plane of the drawing and the case's unit."""
    from fdkit.cli.printing import aligned

    problem, partition, unit = body.problem, body.partition, body.problem.length_unit
    areas = dict.fromkeys(problem.regions, 0.0)
    lengths = dict.fromkeys(problem.boundaries, 0.0)
    rest = {"insulated": 0.0, "axis": 0.0}
    for face, material in zip(partition.faces, body.materials, strict=True):
        areas[material.name] += face.area
    for edge, wall in zip(partition.edges, body.walls, strict=True):
        if wall and wall.name is not None:
            lengths[wall.name] += edge.curve.length
        elif wall:
            rest["axis" if wall.axis else "insulated"] += edge.curve.length
    if as_json:
        sizes = {"length_unit": unit, "regions": areas, "boundaries": lengths, **rest}
        show_json({"status": "checked", "title": problem.title, **sizes, "notes": list(body.notes)})
    else:
        rows = [("region", name, f"{area:.6g} {unit}²") for name, area in areas.items()]
        rows += [("boundary", name, f"{length:.6g} {unit}") for name, length in lengths.items()]
        rows += [(kind, "", f"{length:.6g} {unit}") for kind, length in rest.items() if length]
        show("\n\n".join(filter(None, [problem.title, aligned(rows), "the case is valid; it was not solved"])))
    tell_notes(body.notes)
    if plot is not None:
        from fdkit.report.plots import save_plot

        save_plot(problem, plot)
