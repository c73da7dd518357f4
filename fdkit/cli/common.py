"""What the commands share: options, exit codes, progress, and the two output streams. Imports nothing heavy."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import click

from fdkit.errors import InputError

if TYPE_CHECKING:
    from fdkit.results import Level


class Exit(IntEnum):
    CONVERGED = 0
    MISSED = 1
    BAD_INPUT = 2
    NOT_CONVERGED = 3
    FAULT = 4
    INTERRUPTED = 130


tol_option = click.option("--tol", type=float, default=1e-5, show_default=True, help="Relative error to reach.")
solver_option = click.option(
    "--solver", type=click.Choice(["auto", "umfpack", "superlu", "amg"]), default="auto", help="Linear solver."
)
method_option = click.option(
    "--method", type=click.Choice(["grid", "ritz"]), default="grid", help="Finite differences, or the Ritz method."
)
set_option = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a parameter.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")
plot_option = click.option("--plot", metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")
report_option = click.option("--report", metavar="FILE", help="Write a self-contained .html report.")
export_option = click.option("--export", multiple=True, metavar="FILE", help="Write the field: .vtu, .csv or .npz.")


def printable(text: str) -> str:
    """Control characters in a title or a name must not steer the terminal."""
    return re.sub("[\0-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def show(text: str) -> None:
    """A result, on standard output."""
    click.echo(printable(text))


def tell(text: str) -> None:
    """A note or an error, on standard error."""
    click.echo(printable(text), err=True)


def tell_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        tell(f"note: {note}")


def show_json(summary: Mapping[str, Any]) -> None:
    import json

    click.echo(json.dumps(summary, allow_nan=False))


def assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated flag."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {text}: must be NAME=VALUE, with no spaces around the =")
        if name in pairs:
            raise InputError(f"{flag} {name}: is given twice")
        pairs[name] = value
    return pairs


@contextmanager
def about(source: str) -> Iterator[None]:
    """Put the name of the file before the key and the cause."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def check_output(path: str, flag: str, suffixes: Collection[str], source: str) -> None:
    """Refuse a file that cannot be written before the solve, not after it."""
    from fdkit.io.files import check_target

    if suffixes and os.path.splitext(path)[1].lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}")
    if check_target(path).exists() and os.path.exists(source) and os.path.samefile(path, source):
        raise InputError(f"{flag} {path}: would overwrite the input")


def check_outputs(source: str, plot: str | None, report: str | None = None, export: Iterable[str] = ()) -> None:
    if plot is not None:
        from fdkit.report.plots import PLOT_SUFFIXES

        check_output(plot, "--plot", PLOT_SUFFIXES, source)
    if report is not None:
        check_output(report, "--report", (".html", ".htm"), source)
    for path in export:
        from fdkit.io.export import EXPORT_SUFFIXES

        check_output(path, "--export", EXPORT_SUFFIXES, source)


@contextmanager
def progress_line() -> Iterator[Callable[[Level], None] | None]:
    """On a terminal, a callback that shows each level of refinement in one line, which goes away at the end."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(bar_format="{elapsed} {desc}", desc="solving", leave=False, mininterval=0) as line:

        def update(level: Level) -> None:
            first = "".join(f", {name} = {estimate}" for name, estimate in list(level.outputs.items())[:1])
            line.set_description_str(printable(f"{level.unknowns:,} unknowns{first}"))

        yield update
