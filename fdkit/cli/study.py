"""``fdkit study``."""

import click

from fdkit.cli import common
from fdkit.cli.common import show, show_json, tell_notes
from fdkit.errors import InputError


@click.command()
@click.argument("table", metavar="RESULTS.csv")
@click.option("--dim", type=click.IntRange(1, 3), default=2, show_default=True, help="Dimensions, for 'cells'.")
@click.option("--exponents", metavar="P,P", help="Known powers of h in the error, such as 2 or 2,4.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where the table leaves it open.")
@common.json_option
@click.option("--markdown", is_flag=True, help="Print a Markdown table.")
@click.option("--latex", is_flag=True, help="Print a LaTeX table.")
@common.plot_option
def command(
    table: str,
    dim: int,
    exponents: str | None,
    decimal: str | None,
    as_json: bool,
    markdown: bool,
    latex: bool,
    plot: str | None,
) -> None:
    """Observed order, extrapolated value and GCI from any solver's results on three or more grids.

    The column 'h' (or 'cells') gives the grid; each other column is a quantity.
    """
    from fdkit.cli.printing import aligned
    from fdkit.io.markup import latex_table, markdown_table
    from fdkit.io.study_table import read_studies, summary_rows
    from fdkit.problem.data import constant_of
    from fdkit.results import json_number

    if as_json + markdown + latex > 1:
        raise InputError("give only one of --json, --markdown and --latex")
    powers = None if exponents is None else [constant_of(p, "--exponents", {}) for p in exponents.split(",")]
    studies, notes = read_studies(table, dim=dim, exponents=powers, decimal=decimal)
    common.check_outputs(table, plot)
    if as_json:
        outputs = {
            name: {key: json_number(getattr(study, key)) for key in ("value", "error", "order", "gci")}
            | {"verdict": study.verdict, "grids": len(study.h)}
            for name, study in studies.items()
        }
        show_json({"outputs": outputs, "notes": notes})
    else:
        show((markdown_table if markdown else latex_table if latex else aligned)(summary_rows(studies)))
    tell_notes(notes)
    if plot is not None:
        from fdkit.report.plots import save_plot

        save_plot(studies, plot)
