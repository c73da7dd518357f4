"""The report as one HTML page that needs no network, and as JSON."""

import dataclasses
import io
import json
import math
from collections.abc import Mapping, Sequence
from html import escape

from fdkit.report.html import image, page, paragraph
from validation.checks import Picture, Row, Section, Table

_LONG = 40  # a table with more rows starts folded, unless one of them fails
_STYLE = """
body { max-width: 78rem }
p { max-width: 60rem }
summary { font-weight: 600; margin: 1.2em 0 .4em; cursor: pointer }
summary span, figcaption, footer, .remark { font-weight: 400; color: #57606a }
.wide { overflow-x: auto }
.wide table { width: 100% }
th, td { text-align: left; padding: .25rem .45rem; font-size: 13px }
.number { text-align: right; white-space: nowrap }
.pass { color: #116329; font-weight: 600 }
.fail { color: #fff; background: #b3261e; font-weight: 600 }
figure { margin: 1.5em 0 }
img { width: 1000px }
footer { margin: 3em 0 }
"""
_HOW_TO_READ = (
    "Every value under “ours” was computed for this page. “Within 1e-05 and the bound” means that the difference and "
    "our bound are both below that share of the reference, and that the reference, to the accuracy stated with its "
    "source, lies inside our bound."
)
_NUMBERS = {"reference", "ours", "bound", "difference", "paper", "paper's distance", "checks", "failed", "seconds"}


def _verdict(passed: bool) -> str:
    return '<td class="pass">pass</td>' if passed else '<td class="fail">FAIL</td>'


def _number(number: float | None, form: str) -> str:
    return "–" if number is None or math.isnan(number) else format(number, form)


def _cells(row: Row) -> dict[str, str]:
    """A value without a bound is a measured error, order or share, and gets few digits."""
    exact = row.bound is not None
    return {
        "quantity": row.quantity,
        "reference": _number(row.reference, ".12g" if exact else ".7g"),
        "source": row.source,
        "ours": _number(row.value, ".12g" if exact else ".4g"),
        "bound": _number(row.bound, ".1e"),
        "difference": _number(row.value - row.reference if exact and row.reference is not None else None, "+.1e"),
        "paper": _number(row.paper, "g"),
        "paper's distance": _number(row.paper and row.paper / row.value - 1, "+.1%"),
        "rule": row.rule,
        "remark": row.remark,
    }


def _line(tag: str, cells: Mapping[str, str]) -> str:
    styles = {name: "number" if name in _NUMBERS else "remark" if name == "remark" else "" for name in cells}
    return "".join(f'<{tag} class="{styles[name]}">{escape(text)}</{tag}>' for name, text in cells.items())


def _table(table: Table) -> str:
    rows, failed = [_cells(row) for row in table.rows], sum(not row.passed for row in table.rows)
    shown = [name for name in rows[0] if any(row[name] not in ("", "–") for row in rows)]
    body = "\n".join(
        f"<tr>{_line('td', {name: cells[name] for name in shown})}{_verdict(row.passed)}</tr>"
        for row, cells in zip(table.rows, rows)
    )
    return (
        f"<details{' open' if failed or len(rows) <= _LONG else ''}><summary>{escape(table.title)} "
        f"<span>({len(rows) - failed} of {len(rows)} pass)</span></summary>"
        + (f"<p>{escape(table.text)}</p>" if table.text else "")
        + f'<div class="wide"><table><tr>{_line("th", {name: name for name in shown})}<th>verdict</th></tr>\n'
        f"{body}</table></div></details>"
    )


def _picture(picture: Picture) -> str:
    png, caption = io.BytesIO(), picture.caption
    picture.figure.savefig(png, format="png", dpi=130)
    return f"<figure>{image(png.getvalue(), caption)}<figcaption>{escape(caption)}</figcaption></figure>"


def _section(section: Section) -> str:
    items = "\n".join(_table(item) if isinstance(item, Table) else _picture(item) for item in section.items)
    paragraphs = "".join(f"<p>{escape(text)}</p>" for text in section.text.split("\n\n"))
    return f'<h2 id="{section.name}">{escape(section.title)}</h2>{paragraphs}\n{items}'


def headline(sections: Sequence[Section], left_out: Sequence[str]) -> str:
    count, failed = sum(len(one.rows) for one in sections), sum(len(one.failures) for one in sections)
    verdict = f"{failed} of {count} checks FAIL" if failed else f"All {count} checks pass"
    return verdict + (f" (not run: {', '.join(left_out)})." if left_out else ".")


def as_html(sections: Sequence[Section], left_out: Sequence[str], run: Mapping[str, str]) -> str:
    overview = "\n".join(
        f'<tr><td><a href="#{one.name}">{escape(one.title)}</a></td>'
        + _line("td", {"checks": str(len(one.rows)), "failed": str(len(one.failures)), "seconds": f"{one.seconds:.0f}"})
        + f"{_verdict(not one.failures)}</tr>"
        for one in sections
    )
    header = _line("th", {name: name for name in ("section", "checks", "failed", "seconds", "verdict")})
    body = [
        f"<style>{_STYLE}</style>",
        paragraph(headline(sections, left_out), "bad" if any(one.failures for one in sections) else "good"),
        paragraph(_HOW_TO_READ),
        f"<table><tr>{header}</tr>{overview}</table>",
        *map(_section, sections),
        f"<footer>{escape(', '.join(f'{name} {text}' for name, text in run.items()))}</footer>",
    ]
    return page("fdkit validation", "\n".join(body))


def _json_row(row: Row) -> dict[str, object]:
    cells = {
        name: None if isinstance(cell, float) and not math.isfinite(cell) else cell
        for name, cell in dataclasses.asdict(row).items()
    }
    return cells | {"verdict": "pass" if cells.pop("passed") else "fail"}


def as_json(sections: Sequence[Section], left_out: Sequence[str], run: Mapping[str, str]) -> str:
    described = {
        one.name: {
            "title": one.title,
            "passed": not one.failures,
            "seconds": round(one.seconds, 1),
            "tables": [
                {"title": item.title, "rows": [_json_row(row) for row in item.rows]}
                for item in one.items
                if isinstance(item, Table)
            ],
        }
        for one in sections
    }
    passed = not any(one.failures for one in sections)
    report = {"passed": passed, "not_run": list(left_out), "run": dict(run), "sections": described}
    return json.dumps(report, indent=1, allow_nan=False)
