"""What the validation report is made of: rows with verdicts, in tables, and pictures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fdkit as fd


class OutOfTime(BaseException):
    """A part has used up its time. Not an Exception, so that no solver mistakes it for its own failure."""


@dataclass(frozen=True)
class Row:
    """``rule`` says what ``passed`` means. ``paper`` is a printed value that is shown, but is not the reference."""

    quantity: str
    value: float
    bound: float | None
    reference: float | None
    source: str
    rule: str
    passed: bool
    paper: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    rows: Sequence[Row]
    text: str = ""


@dataclass(frozen=True)
class Picture:
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    text: str
    items: Sequence[Table | Picture]
    seconds: float

    @property
    def rows(self) -> list[Row]:
        return [row for item in self.items if isinstance(item, Table) for row in item.rows]

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if not row.passed]


@dataclass(frozen=True)
class Source:
    """Where reference values come from, and their own relative accuracy (the rounding of a table, for one)."""

    name: str
    accuracy: float = 1e-12

    def check(self, quantity: str, ours: fd.Estimate, reference: float, tol: float) -> Row:
        """Our value and our bound are both within ``tol``, and the reference lies inside the bound."""
        distance, size = abs(ours.value - reference), abs(reference)
        passed = max(distance, ours.error) <= 1.001 * tol * size and distance <= ours.error + self.accuracy * size
        rule, source = f"within {tol:g} and the bound", f"{self.name}, to {self.accuracy:g}"
        return Row(quantity, float(ours.value), float(ours.error), float(reference), source, rule, bool(passed))


def near(quantity: str, ours: fd.Estimate | float, reference: float, within: float, source: str) -> Row:
    """``within`` is absolute."""
    bound = float(ours.error) if isinstance(ours, fd.Estimate) else None
    passed = bool(abs(float(ours) - reference) <= within)
    return Row(quantity, float(ours), bound, float(reference), source, f"within ±{within:.3g}", passed)


def at_most(quantity: str, value: float, limit: float, source: str, remark: str = "") -> Row:
    return Row(quantity, float(value), None, limit, source, "at most", bool(value <= limit), remark=remark)


def at_least(quantity: str, value: float, limit: float, source: str, remark: str = "") -> Row:
    return Row(quantity, float(value), None, limit, source, "at least", bool(value >= limit), remark=remark)


def refuted(quantity: str, value: float, claim: float, remark: str) -> Row:
    """An error that the paper claims as its largest, and that we find to be exceeded."""
    return Row(
        quantity, float(value), None, claim, "the paper's claim", "exceeds it", bool(value > claim), None, remark
    )


def broken(quantity: str, cause: str) -> Row:
    return Row(quantity, math.nan, None, None, "", "runs to its end", False, remark=cause)


def best(solve: Callable[..., fd.Result], *arguments: object, **options: object) -> fd.Result:
    """The result, converged or not: a bound that is too wide fails its own row."""
    try:
        return solve(*arguments, **options)
    except fd.ConvergenceError as error:
        if not isinstance(error.result, fd.Result):
            raise
        return error.result


def panels(count: int, *, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False, sharey=sharey)[0])
    for one in axes:
        one.grid(alpha=0.25)
    return figure, axes
