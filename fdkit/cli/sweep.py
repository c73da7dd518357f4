"""``fdkit sweep``."""

import ast
from collections import Counter
from contextlib import nullcontext

import click

from fdkit.cli import common
from fdkit.cli.common import Exit, about, show, show_json, tell
from fdkit.errors import InputError

_SHOWN = 10


@click.command()
@click.argument("case", metavar="CASE.toml")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=1,2,3",
    help="A parameter and its values; also linspace(first,last,count) and geomspace(first,last,count).",
)
@click.option("--out", required=True, metavar="FILE.csv", help="The table. If it exists, the sweep resumes.")
@click.option("--workers", type=click.IntRange(1, 1024), metavar="N", help="Local processes.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@common.tol_option
@common.set_option
@common.solver_option
@common.method_option
@common.json_option
def command(
    case: str,
    vary: tuple[str, ...],
    out: str,
    workers: int | None,
    scheduler: str | None,
    tol: float,
    settings: tuple[str, ...],
    solver: str,
    method: str,
    as_json: bool,
) -> None:
    """Solve a case at every combination of some parameters' values, into a CSV table."""
    from fdkit.io.case_file import read_case
    from fdkit.sweeps.executors import dask_executor
    from fdkit.sweeps.point import STATUSES
    from fdkit.sweeps.run import plan, run

    if workers is not None and scheduler is not None:
        raise InputError("give either --workers or --scheduler, not both")
    axes = {name: _values(text, f"--vary {name}") for name, text in common.assignments(vary, "--vary").items()}
    fixed = common.assignments(settings, "--set")
    for name in sorted(set(axes) & set(fixed)):
        raise InputError(f"--set {name}: is given in --vary too")
    problem = read_case(case)
    common.check_output(out, "--out", (), case)
    with about(case):
        job, points = plan(problem.with_parameters(**fixed), axes, tol, solver, method)
    try:
        with nullcontext() if scheduler is None else dask_executor(scheduler) as executor:
            rows, kept = run(job, points, out, workers, executor, progress=True)
    except KeyboardInterrupt:
        tell(f"the finished points are in {out}; the same command resumes the sweep")
        raise
    counts = Counter(row.status for row in rows)
    poor = [row for row in rows if row.status != "converged"]
    for row in poor[:_SHOWN]:
        place = ", ".join(f"{name}={value:.10g}" for name, value in zip(job.names, row.point, strict=True))
        tell(f"{case} at {place}: {row.status.replace('_', ' ')}: {row.message}")
    if len(poor) > _SHOWN:
        tell(f"and {len(poor) - _SHOWN} more; see the columns status and message")
    if as_json:
        totals = {"points": len(rows), "resumed": kept} | {status: counts[status] for status in STATUSES}
        show_json({"status": "not_converged" if poor else "converged", "out": out, **totals})
    else:
        tally = ", ".join(f"{counts[status]} {status.replace('_', ' ')}" for status in STATUSES if counts[status])
        show(f"{out}: {tally}" + (f" ({kept} of the {len(rows)} were in the table already)" if kept else ""))
    raise click.exceptions.Exit(Exit.NOT_CONVERGED if poor else Exit.CONVERGED)


def _values(text: str, key: str) -> list[float]:
    import numpy as np

    from fdkit.expressions import syntax
    from fdkit.expressions.reader import Reader
    from fdkit.sweeps.run import MAX_POINTS

    if ":" in text or ";" in text:
        raise InputError(f"{key}: separate the values by commas, or write a range as linspace(first,last,count)")
    reader, node = Reader((), {}, key), syntax.read(text, key)
    values: list[float] = []
    for item in node.elts if isinstance(node, ast.Tuple | ast.List) else [node]:
        match item:
            case ast.Call(func=ast.Name(id="linspace" | "geomspace" as kind), args=[_, _, _], keywords=[]):
                first, last, count = map(reader.constant, item.args)
                if count % 1 or not 2 <= count <= MAX_POINTS - len(values):
                    raise InputError(f"{key}: the count of {kind} must be a whole number from 2 to {MAX_POINTS:,}")
                if kind == "geomspace" and not (min(first, last) > 0 or max(first, last) < 0):
                    raise InputError(f"{key}: the ends of geomspace must have the same sign, and not be 0")
                values += [float(f"{value:.14g}") for value in getattr(np, kind)(first, last, int(count))]
            case ast.Call(func=ast.Name(id="linspace" | "geomspace" as kind)):
                raise InputError(f"{key}: write {kind}(first,last,count)")
            case _:
                values.append(reader.constant(item))
    return values
