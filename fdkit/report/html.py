"""One HTML file that a reviewer can read alone: no script, no link, and the pictures inside it."""

from __future__ import annotations

import base64
import platform
from datetime import UTC, datetime
from html import escape
from importlib import metadata

from fdkit import __version__
from fdkit.cross_check import compare
from fdkit.geometry import Shape
from fdkit.io.files import PathLike, check_target, write_text
from fdkit.problem import Problem, resolve
from fdkit.report.plots import picture
from fdkit.report.tables import bullets, relative_bound, status, table
from fdkit.report.wording import condition, written
from fdkit.results import Balance, Level, Result

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: white; max-width: 58rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; line-height: 1.25 }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d0d7de; break-after: avoid }
section { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e3e7eb; vertical-align: top }
th { border-bottom: 2px solid #9aa4af }
img { display: block; max-width: 100%; max-height: 36rem; margin: 1rem 0; break-inside: avoid }
pre { background: #f4f6f8; padding: .8rem; white-space: pre-wrap; font-size: 13px }
.good, .bad { padding: .6rem .9rem; border-left: 5px solid }
.good { background: #e9f5ec; border-color: #1a7f37 }
.bad { background: #fdecea; border-color: #c62828; font-weight: 600 }
.aside { color: #57606a; font-size: 14px }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MAX_FIELDS = 6


def page(title: str, body: str) -> str:
    """A whole document. ``body`` is HTML; ``title`` is text."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{escape(title)}</h1>\n{body}\n</body>\n</html>\n"
    )


def paragraph(text: str, kind: str = "aside") -> str:
    """``kind`` is "aside", or "good" or "bad" for a verdict."""
    return f'<p class="{kind}">{escape(text)}</p>'


def image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def section(heading: str, content: str) -> str:
    return content and f"<section>\n<h2>{escape(heading)}</h2>\n{content}\n</section>\n"


def versions() -> str:
    found = [f"fdkit {__version__}", f"Python {platform.python_version()}"]
    for name in ("numpy", "scipy", "pyamg", "scikit-umfpack", "matplotlib"):
        try:
            found.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            continue
    when = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return paragraph(f"{', '.join(found)}; {platform.system()} {platform.machine()}. Written {when}.")


def write_report(
    path: PathLike,
    result: Result,
    *,
    problem: Problem | None = None,
    shape: Shape | None = None,
    cross_check: Result | None = None,
    source: str | None = None,
) -> None:
    """Write the report, whole or not at all. ``source`` is the text of the case file."""
    check_target(path)
    expected, missed = _expected(result, problem) if problem else ("", [])
    comparison, disputed = _cross_check(result, cross_check) if cross_check is not None else ("", [])
    parts = [
        paragraph(status(result), "good" if result.status == "converged" else "bad"),
        paragraph(f"The expected value is missed: {', '.join(missed)}.", "bad") if missed else "",
        paragraph(f"The two methods disagree on: {', '.join(disputed)}.", "bad") if disputed else "",
        section("Outputs", _outputs(result, problem)),
        section("Notes", bullets(result.notes)),
        section("Expected values", expected),
        section("Cross-check", comparison),
        section("Field", _fields(result)),
        section("Problem", _problem(problem) if problem else _shape(shape) if shape else ""),
        section("Convergence", _history(result)),
        section("Heat balance", _balance(result.balance) if result.balance else ""),
        section("Case file", f"<pre>{escape(source)}</pre>" if source else ""),
        section("Versions", versions()),
    ]
    write_text(path, page(result.title or "fdkit report", "\n".join(filter(None, parts))))


def _outputs(result: Result, problem: Problem | None) -> str:
    texts = problem.outputs if problem else {}
    rows = [(name, str(out), out.unit, relative_bound(out), texts.get(name, "")) for name, out in result.items()]
    return table(("output", "value ± bound", "unit", "relative bound", "definition"), rows, (1, 3)) + paragraph(
        "Each bound is on the distance from the exact solution of the problem as stated. It is estimated from the"
        " refinement, and does not cover errors in the data or the model."
    )


def _expected(result: Result, problem: Problem) -> tuple[str, list[str]]:
    rows = []
    for name, (value, within) in resolve(problem).expected.items():
        if name in result:
            distance = abs(result[name].value - value)
            figures = (written(value), f"{within:.3g}", f"{distance:.2g}")
            verdict = (
                "met" if distance <= within else "undecided" if distance <= within + result[name].error else "MISSED"
            )
            rows.append((name, *figures, verdict, problem.expected[name].source))
    header = ("output", "expected", "within", "distance", "verdict", "source")
    return table(header, rows, (1, 2, 3)), [row[0] for row in rows if row[4] == "MISSED"]


def _cross_check(result: Result, other: Result) -> tuple[str, list[str]]:
    rows = [
        (name, str(both.grid), str(both.ritz), f"{both.difference:.1e}", f"{both.allowed:.1e}", both.verdict)
        for name, both in compare(result, other).outputs.items()
    ]
    header = ("output", result.method, other.method, "difference", "sum of bounds", "verdict")
    content = table(header, rows, (1, 2, 3, 4)) + paragraph(f"The second solution: {status(other)}")
    return content + bullets(other.notes), [row[0] for row in rows if row[5] == "disagree"]


def _fields(result: Result) -> str:
    shown = list(result.fields.items())[:_MAX_FIELDS]
    pictures = [
        (paragraph(name) if len(shown) > 1 else "") + image(picture(field, ".png"), f"{name}, with its contours")
        for name, field in shown
    ]
    rest = list(result.fields)[_MAX_FIELDS:]
    return "".join(pictures) + (paragraph(f"Not shown: {', '.join(rest)}.") if rest else "")


def _problem(problem: Problem) -> str:
    body = resolve(problem)
    when = "Steady"
    if problem.time is not None:
        when = f"Transient, from {written(problem.time.initial)} until t = {written(body.end)} s"
    units = (
        f"Coordinates are in {problem.length_unit}, temperatures in {problem.temperature_unit}, all else in SI units."
    )
    regions = [
        (name, *map(written, (region.shape, region.conductivity, region.source or None, region.heat_capacity)))
        for name, region in problem.regions.items()
    ]
    walls = [
        (name, written(wall.on), written(wall.where), condition(wall)) for name, wall in problem.boundaries.items()
    ]
    contacts = [(" and ".join(contact.between), written(contact.resistance)) for contact in problem.contacts]
    parameters = [
        (name, written(body.parameters.get(name)), value if isinstance(value, str) else "")
        for name, value in problem.parameters.items()
    ]
    return "\n".join(
        [
            paragraph(f"{when}; {problem.coordinates}. {units} Walls that no boundary names are insulated."),
            image(picture(problem, ".png"), "The regions and the named boundaries"),
            table(("parameter", "value", "definition"), parameters, (1,)),
            table(("shape", "definition"), [(name, written(shape)) for name, shape in problem.shapes.items()]),
            table(("region", "shape", "conductivity (W/mK)", "source (W/m³)", "heat capacity (J/m³K)"), regions),
            table(("boundary", "on", "where", "condition"), walls),
            table(("contact between", "resistance (m²K/W)"), contacts),
        ]
    )


def _shape(shape: Shape) -> str:
    row = (written(shape), f"{shape.area:.10g}", f"{shape.perimeter:.10g}")
    return table(("section", "area", "perimeter"), [row], (1, 2))


def _history(result: Result) -> str:
    if not result.history:
        return ""
    names = [name for name in result if any(name in level.outputs for level in result.history)]

    def step(level: Level) -> str:
        return f"{1 / level.spacing:.0f}" if result.degree else f"{level.spacing:.3g}"

    tables = []
    for first in range(0, len(names), 3):  # three outputs fit across a printed page
        group = names[first : first + 3]
        rows = [
            (f"{level.unknowns:,}", step(level), *(str(level.outputs.get(name, "–")) for name in group))
            for level in result.history
        ]
        tables.append(table(("unknowns", "degree" if result.degree else "spacing", *group), rows, range(5)))
    chart = image(picture(result, ".png", "convergence"), "Bounds and differences on each level")
    return chart + "".join(tables) + paragraph("A bound of inf means that the levels so far allowed none.")


def _balance(balance: Balance) -> str:
    flows = [(f"through {name}", flow) for name, flow in balance.boundaries.items()]
    flows += [(name, flow) for name, flow in (("generated", balance.source), ("from storage", -balance.stored)) if flow]
    rows = [*((name, f"{flow:+.5g}") for name, flow in flows), ("imbalance", f"{balance.imbalance:+.1g}")]
    return table(("heat into the body", balance.unit), rows, (1,)) + paragraph(
        "These flows have no bounds of their own; an output heat_flow() has one."
    )
