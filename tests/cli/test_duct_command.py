"""``fdkit duct`` against the circle and the equilateral triangle, which have exact solutions."""

import json
import math

import pytest
from click.testing import CliRunner

from fdkit.cli import main


def duct(*arguments):
    return CliRunner().invoke(main, ["duct", *map(str, arguments)])


def values(run):
    assert run.exit_code == 0, run.stderr
    return {name: out["value"] for name, out in json.loads(run.stdout)["outputs"].items()}


def test_shape_text_and_chosen_outputs():
    found = values(duct("Circle(0, 0, 1)", "--outputs", "darcy_re, nu_h1", "--json"))
    assert found == pytest.approx({"darcy_re": 64, "nu_h1": 48 / 11}, rel=1e-5)


def test_a_table_of_points(tmp_path):
    (tmp_path / "triangle.csv").write_text(f"x;y\n0;0\n2;0\n1;{math.sqrt(3)}\n".replace(".", ","), encoding="utf-16")
    found = values(duct(tmp_path / "triangle.csv", "--outputs", "darcy_re", "--json"))
    assert found == pytest.approx({"darcy_re": 160 / 3}, rel=1e-5)


def test_the_pressure_drop_is_hagen_poiseuille():
    fluid = ["--density", 1000, "--viscosity", 1e-3, "--flow-rate", 1e-6, "--length", 2]
    found = values(duct("Circle(0, 0, 5)", "--length-unit", "mm", *fluid, "--json"))
    assert found["pressure_drop"] == pytest.approx(8 * 1e-3 * 2 * 1e-6 / (math.pi * 0.005**4), rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["Circel(0, 0, 1)"], "did you mean 'Circle'"),
        (["__import__('os')"], "unknown shape"),
        (["Implicit('y')"], "bounded"),
        (["absent.dxf"], "absent.dxf: cannot be read"),
        (["circle"], "neither a file"),
        (["Circle(0, 0, 1)", "--outputs", "nu"], "nu_t"),
        (["Circle(0, 0, 1)", "--flow-rate", "1"], "--density and --viscosity"),
    ],
)
def test_refusals(arguments, cause):
    run = duct(*arguments)
    assert (run.exit_code, run.stdout) == (2, "")
    assert cause in run.stderr
