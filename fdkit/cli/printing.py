"""Results as lines of text, and as files."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from fdkit.cli.common import show_json, tell
from fdkit.errors import ConvergenceError
from fdkit.results import Balance, Result


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Rows of cells, in columns."""
    count = max(map(len, rows), default=0)
    widths = [max(len(row[index]) for row in rows if index < len(row)) for index in range(count)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def balance_lines(balance: Balance) -> str:
    """No bound is known for these flows, so they get few digits; heat_flow() as an output has one."""
    flows = [*balance.boundaries.items()]
    flows += [("(source)", balance.source)] if balance.source else []
    flows += [("(from storage)", -balance.stored)] if balance.stored else []
    rows = [*((name, f"{flow:+.4g}") for name, flow in flows), ("(imbalance)", f"{balance.imbalance:+.1g}")]
    return f"heat into the body, {balance.unit}:\n{aligned(rows, '  ')}"


def status_line(result: Result) -> str:
    verdict = "converged to" if result.status == "converged" else "NOT CONVERGED to"
    return f"{verdict} {result.tol:g}: {result._scheme}, {result.unknowns:,} unknowns, {result.solver}"


def best_result(solve: Callable[[], Result], source: str, as_json: bool) -> Result:
    """The result, converged or not. If there is none at all, --json still prints its one object."""
    try:
        return solve()
    except ConvergenceError as error:
        if not isinstance(error.result, Result):
            if as_json:
                show_json(
                    {"status": "not_converged", "outputs": {}, "unknowns": 0, "solver": "", "notes": [str(error)]}
                )
            raise ConvergenceError(f"{source}: {error}") from None
        if str(error) not in error.result.notes:
            tell(f"{source}: {error}")
        return error.result


def write_files(result: Result, plot: str | None, report: str | None, export: Iterable[str], **context: Any) -> None:
    """``context`` is what the report tells besides the result."""
    for path in export:
        from fdkit.io.export import export as write_field

        write_field(result, path)
    if plot is not None:
        from fdkit.report.plots import save_plot

        save_plot(result, plot)
    if report is not None:
        from fdkit.report.html import write_report

        write_report(report, result, **context)
