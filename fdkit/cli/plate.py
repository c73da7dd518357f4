"""``fdkit plate``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from fdkit.cli import common
from fdkit.cli.common import Exit, show, show_json, tell_notes
from fdkit.errors import InputError

if TYPE_CHECKING:
    from fdkit.results import Result

_PLATE = ("thickness", "conductivity", "flux")
_FOR_LAYER = ("prandtl", "schmidt", "buoyancy_ratio", "exponent", "tol")


@click.command()
@click.option("--prandtl", type=float, help="Of the gas.  [default: 0.72]")
@click.option("--schmidt", type=float, help="Of the admixture.  [default: the Prandtl number; 0.6 with a plate]")
@click.option("--buoyancy-ratio", type=float, help="The concentration's buoyancy over the heat's.  [default: 0]")
@click.option("--exponent", type=float, help="Of the wall's excess: 0 is an isothermal wall.  [default: -7]")
@click.option("--thickness", type=float, help="Of the plate, m.")
@click.option("--conductivity", type=float, help="Of the plate, W/mK.")
@click.option("--flux", type=float, help="Into the heated edge, W/m².")
@click.option("--length", type=float, help="Of the plate, m.  [default: semi-infinite]")
@click.option("--heated", type=click.Choice(["top", "bottom"]), help="Edge of a finite plate.  [default: top]")
@click.option("--cutoff", type=float, help="Excess over gas temperature at the effective length.  [default: 0.001]")
@click.option("--gas-conductivity", type=float, help="W/mK.  [default: 0.026]")
@click.option("--gas-viscosity", type=float, help="Kinematic, m²/s.  [default: 1.5e-5]")
@click.option("--gas-temperature", type=float, help="Far from the plate, K.  [default: 293.15]")
@click.option("--gas-expansion", type=float, help="Thermal, 1/K.  [default: 1/temperature]")
@click.option("--solutal-expansion", type=float, help="Per unit of concentration.  [default: 0.61]")
@click.option("--concentration-per-kelvin", type=float, help="At the wall; in place of --buoyancy-ratio.")
@click.option("--tol", type=float, help="Relative error to reach.  [default: 1e-9; 1e-4 with --length]")
@common.json_option
def command(as_json: bool, **options: Any) -> None:
    """Free convection at a vertical plate that is heated through one edge.

    With --thickness, --conductivity and --flux it solves that plate, in air unless told otherwise. Without them it
    gives the wall values of the similar boundary layer.
    """
    from fdkit.cli.printing import aligned, best_result, status_line

    given = {key: value for key, value in options.items() if value is not None}
    solve = _plate if any(key in given for key in _PLATE) else _layer
    result = best_result(lambda: solve(given), "plate", as_json)
    if as_json:
        show_json(result.to_dict())
    else:
        values = aligned([(name, f"{estimate} {estimate.unit}") for name, estimate in result.items()])
        show(f"{result.title}\n\n{values}\n\n{status_line(result)}")
    tell_notes(result.notes)
    raise click.exceptions.Exit(Exit.CONVERGED if result.status == "converged" else Exit.NOT_CONVERGED)


def _refuse(given: dict[str, Any], key: str, cause: str) -> None:
    if key in given:
        raise InputError(f"--{key.replace('_', '-')}: {cause}")


def _take(given: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key.removeprefix("gas_"): given[key] for key in keys if key in given}


def _layer(given: dict[str, Any]) -> Result:
    from fdkit.models.plate import similarity

    for key in sorted(given.keys() - set(_FOR_LAYER)):
        _refuse(given, key, "needs a plate: give --thickness, --conductivity and --flux")
    return similarity(**{"prandtl": 0.72, **given}).result


def _plate(given: dict[str, Any]) -> Result:
    from fdkit.models import plate

    if missing := [f"--{key}" for key in _PLATE if key not in given]:
        raise InputError(f"a plate also needs {' and '.join(missing)}")
    _refuse(given, "exponent", "a conducting plate sets its own temperature; leave this out, or leave out the plate")
    of_gas = [key for key in given if key.startswith("gas_")]
    gas = plate.Gas(**_take(given, *of_gas, "prandtl", "schmidt", "solutal_expansion", "concentration_per_kelvin"))
    if "buoyancy_ratio" in given:
        _refuse(given, "concentration_per_kelvin", "sets the buoyancy ratio; give only one of the two")
        if gas.solutal_expansion == 0:
            raise InputError("--buoyancy-ratio: needs a --solutal-expansion that is not zero")
        per_kelvin = given["buoyancy_ratio"] / replace(gas, concentration_per_kelvin=1).buoyancy_ratio
        gas = replace(gas, concentration_per_kelvin=per_kelvin)
    solid = plate.Plate(**_take(given, *_PLATE))
    if "length" in given:
        _refuse(given, "cutoff", "only a semi-infinite plate has an effective length; leave this or --length out")
        return plate.finite(solid, gas, **_take(given, "length", "heated", "tol")).result
    _refuse(given, "heated", "needs --length; a semi-infinite plate is always heated at the top")
    return plate.conjugate(solid, gas, **_take(given, "cutoff", "tol")).result
