"""HTML tables, for Jupyter and the report. Every cell is escaped, and marked so that no ``$`` starts a formula."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from html import escape

from fdkit.results import Estimate, Result
from fdkit.studies.richardson import Study

_NO_MATH = "tex2jax_ignore mathjax_ignore"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[int] = ()) -> str:
    """The columns ``numbers`` are set to the right. A column that is empty throughout is left out."""
    rows = list(rows)
    kept = [i for i in range(len(header)) if any(row[i] for row in rows)]

    def line(cells: Sequence[str], tag: str) -> str:
        styles = {True: "text-align:right;white-space:nowrap", False: "text-align:left"}
        return "".join(f'<{tag} style="{styles[i in numbers]}">{escape(cells[i])}</{tag}>' for i in kept)

    body = "\n".join(f"<tr>{line(row, 'td')}</tr>" for row in rows)
    return f"<table>\n<thead><tr>{line(header, 'th')}</tr></thead>\n<tbody>\n{body}\n</tbody></table>" if kept else ""


def bullets(items: Iterable[str]) -> str:
    listed = "".join(f"<li>{escape(item)}</li>" for item in items)
    return listed and f"<ul>{listed}</ul>"


def relative_bound(estimate: Estimate) -> str:
    if not math.isfinite(estimate.error):
        return "no bound"
    return f"{estimate.error / abs(estimate.value):.1e}" if abs(estimate.value) > estimate.error else "–"


def status(result: Result) -> str:
    verdict = "Converged" if result.status == "converged" else "NOT CONVERGED"
    return (
        f"{verdict} to a relative tolerance of {result.tol:g}: {result._scheme}, "
        f"{result.unknowns:,} unknowns, solver {result.solver}."
    )


def result_html(result: Result) -> str:
    rows = [(name, str(out), out.unit, relative_bound(out)) for name, out in result.items()]
    title = f"<p><strong>{escape(result.title)}</strong></p>" if result.title else ""
    outputs = table(("output", "value ± bound", "unit", "relative bound"), rows, (1, 3))
    return f'<div class="{_NO_MATH}">{title}{outputs}<p>{escape(status(result))}</p>{bullets(result.notes)}</div>'


def study_html(study: Study) -> str:
    order = f"{study.order:.3f}" if math.isfinite(study.order) else "–"
    summary = [(str(Estimate(study.value, study.error)), order, f"{study.gci:.3%}", study.verdict)]
    grids = [(f"{h:.6g}", f"{value:.12g}") for h, value in zip(study.h, study.values, strict=True)]
    tables = table(("value ± bound", "order", "GCI", "verdict"), summary, (0, 1, 2)) + table(
        ("h", "value"), grids, (0, 1)
    )
    return f'<div class="{_NO_MATH}">{tables}{bullets(study.notes)}</div>'
