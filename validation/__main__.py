"""``python -m validation [SECTION]...`` computes the validation report afresh."""

import os
import platform
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

import click
import numpy
import scipy

import fdkit as fd
from fdkit.io.files import write_text
from validation import page
from validation.checks import OutOfTime, Picture, Section, Table, broken

SECTIONS = ("two_arc", "electrode", "s_functions", "disc", "plate", "benchmarks", "ducts", "orders", "bounds")


@contextmanager
def _time_limit(seconds: int) -> Iterator[None]:
    """A broken scheme refines for a very long time. Windows has no alarm, and so no limit."""
    if not hasattr(signal, "SIGALRM"):
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime(f"stopped after {seconds} s")

    previous = signal.signal(signal.SIGALRM, ring)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)


def compute(name: str, limit: int) -> Section:
    """A section is a module: its docstring is the title and the text, and each of its PARTS yields tables and pictures.

    A part that raises or runs out of time is a failed check, and the other parts still run.
    """
    module, start = import_module(f"validation.sections.{name}"), time.perf_counter()
    items: list[Table | Picture] = []
    for part in module.PARTS:
        try:
            with _time_limit(limit):
                items.extend(part())
        except (Exception, OutOfTime) as error:
            label = part.__name__.replace("_", " ")
            items.append(Table(f"Not finished: {label}", [broken(label, f"{type(error).__name__}: {error}")]))
    title, _, text = module.__doc__.strip().partition("\n\n")
    return Section(name, title.rstrip("."), text, items, time.perf_counter() - start)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(SECTIONS), metavar=f"[{'|'.join(SECTIONS)}]...")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="out", show_default=True)
@click.option("--limit", type=click.IntRange(min=1), default=600, show_default=True, help="Seconds for any one part.")
def main(names: tuple[str, ...], out: Path, limit: int) -> None:
    """Write validation.html and validation.json, with all sections or those named. Exit 1 if a check fails."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.UsageError(f"--out {out}: {error.strerror}") from None
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # for the child processes, which run side by side
    sections, left_out = [], [name for name in SECTIONS if names and name not in names]
    for name in (name for name in SECTIONS if name not in left_out):
        sections.append(section := compute(name, limit))
        click.echo(f"{name:12} {len(section.rows):4} checks, {len(section.failures)} failed, {section.seconds:.0f} s")
        for row in section.failures:
            click.echo(
                f"  FAIL {row.quantity}: {row.value:.10g} (bound {row.bound}, reference {row.reference}, {row.rule}) "
                + row.remark
            )
    run = {
        "computed": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "machine": platform.machine(),
        "fdkit": fd.__version__,
        "Python": platform.python_version(),
        "NumPy": numpy.__version__,
        "SciPy": scipy.__version__,
    }
    write_text(out / "validation.html", page.as_html(sections, left_out, run))
    write_text(out / "validation.json", page.as_json(sections, left_out, run))
    click.echo(f"{page.headline(sections, left_out)} See {out / 'validation.html'}")
    raise SystemExit(1 if any(section.failures for section in sections) else 0)


if __name__ == "__main__":
    main()
