"""``fdkit duct``."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fdkit.cli import common
from fdkit.cli.common import Exit, about, show, show_json, tell_notes
from fdkit.errors import InputError

if TYPE_CHECKING:
    from fdkit.geometry import Shape
    from fdkit.results import Result


@click.command()
@click.argument("section", metavar="SHAPE_OR_FILE")
@common.tol_option
@click.option("--outputs", metavar="NAME,NAME", help="Compute only these, such as darcy_re,nu_t.")
@common.solver_option
@click.option("--layer", multiple=True, help="Read only this layer of a DXF file.")
@click.option(
    "--length-unit",
    type=click.Choice(["m", "cm", "mm", "um", "nm", "in"]),
    help="Unit of the section's coordinates.  [default: the drawing's, or m]",
)
@click.option("--density", type=float, help="Of the fluid, kg/m³.")
@click.option("--viscosity", type=float, help="Dynamic viscosity of the fluid, Pa s.")
@click.option("--conductivity", type=float, help="Of the fluid, W/mK; gives heat transfer coefficients.")
@click.option("--flow-rate", type=float, help="Volume flow, m³/s.")
@click.option("--length", type=float, help="Of the duct, m; gives the pressure drop.")
@common.json_option
@common.plot_option
@common.report_option
@common.export_option
def command(
    section: str,
    tol: float,
    outputs: str | None,
    solver: str,
    layer: tuple[str, ...],
    length_unit: str | None,
    density: float | None,
    viscosity: float | None,
    conductivity: float | None,
    flow_rate: float | None,
    length: float | None,
    as_json: bool,
    plot: str | None,
    report: str | None,
    export: tuple[str, ...],
) -> None:
    """Friction and Nusselt numbers of laminar flow in a duct.

    The section is a shape, such as "Ellipse(0, 0, 2, 1)", a DXF drawing, or a table of points.
    """
    from fdkit.cli.printing import aligned, best_result, status_line, write_files
    from fdkit.models.duct import Fluid, duct
    from fdkit.results import check_tolerance

    check_tolerance(tol)
    fluid = None
    if density is not None and viscosity is not None:
        fluid = Fluid(density, viscosity, conductivity)
    elif any(value is not None for value in (density, viscosity, conductivity, flow_rate, length)):
        raise InputError("a fluid needs both --density and --viscosity")
    shape, unit, notes = _section(section, list(layer), length_unit)
    common.check_outputs(section, plot, report, export)
    names = None if outputs is None else [name.strip() for name in outputs.split(",") if name.strip()]
    label = section if len(section) <= 80 else section[:77] + "..."

    def run() -> Result:
        with about(label), common.progress_line() as progress:
            return duct(
                shape,
                tol,
                outputs=names,
                solver=solver,
                progress=progress,
                fluid=fluid,
                flow_rate=flow_rate,
                length=length,
                length_unit=unit or "m",
            )

    result = best_result(run, label, as_json)
    result = replace(result, title=f"Laminar flow in {label}", notes=(*notes, *result.notes))
    if as_json:
        show_json(result.to_dict())
    else:
        values = aligned([(name, f"{estimate} {estimate.unit}") for name, estimate in result.items()])
        show(f"{result.title}\n\n{values}\n\n{status_line(result)}")
    tell_notes(result.notes)
    write_files(result, plot, report, export, shape=shape)
    raise click.exceptions.Exit(Exit.CONVERGED if result.status == "converged" else Exit.NOT_CONVERGED)


def _section(text: str, layers: list[str], unit: str | None) -> tuple[Shape, str | None, list[str]]:
    """The shape, its unit of length if one is known, and the notes on reading it."""
    if os.path.exists(text) or re.search(r"\.(dxf|dwg|csv|tsv|txt|dat|xy|toml)$", text, re.IGNORECASE):
        from fdkit.io.outlines import read_outline

        if text.lower().endswith(".toml"):
            raise InputError(f"{text}: a case file goes to 'fdkit solve'; a duct takes a shape, a drawing or points")
        drawing = read_outline(text, layer=layers or None, unit=unit)
        return drawing.shape, unit or drawing.unit, list(drawing.notes)
    from fdkit.io.drawing_calls import read_drawings
    from fdkit.problem import parse_shape

    if layers:
        raise InputError("--layer: only a DXF file has layers")
    if "(" not in text:
        raise InputError(f'{text}: is neither a file that exists nor a shape such as "Circle(0, 0, 1)"')
    drawings, notes = read_drawings([("shape", text)], Path(), unit or "m")
    return parse_shape(text, "shape", drawings), unit, notes
