"""Ducts of any section against closed forms and finite elements."""

import csv
import math
from pathlib import Path

import pytest

import fdkit as fd
from fdkit.models import two_arc

LINES = (Path(__file__).parents[2] / "validation/reference/ducts.csv").read_text(encoding="utf-8").splitlines()
ROWS = list(csv.DictReader(line for line in LINES if not line.startswith("#")))
CIRCLE = fd.Circle(0, 0, 1)


@pytest.mark.parametrize("solver", ["auto", "amg"], ids=["blocks", "lattice"])
def test_the_circle(solver):
    result = fd.duct(CIRCLE, 1e-7, solver=solver)
    exact = {"darcy_re": 64, "fanning_re": 16, "velocity_ratio": 0.5, "hydraulic_diameter": 2}
    for name, value in (exact | {"nu_h1": 48 / 11, "nu_h2": 48 / 11, "nu_t": 3.656793457763}).items():
        assert abs(result[name].value - value) <= result[name].error + 1e-12 <= 1e-7 * value
    assert result.fields["velocity"](0.5, 0) == pytest.approx(1.5)
    assert set(result.fields) == {"velocity", "temperature_t", "temperature_h1", "temperature_h2"}


@pytest.mark.parametrize(
    ("row", "solver"),
    [*((row, "auto") for row in ROWS), *((row, "amg") for row in ROWS[1::4])],
    ids=lambda value: value if isinstance(value, str) else value["shape"],
)
def test_the_table_of_sections(row, solver):
    result = fd.duct(row["shape"], 1e-4, solver=solver)
    for name in ("darcy_re", "nu_t", "nu_h1", "nu_h2"):
        assert abs(result[name].value - float(row[name])) <= result[name].error + 4e-6 * float(row[name])


@pytest.mark.parametrize("size", [1e-6, 1e4])
def test_the_general_grid_agrees_on_a_moved_lens(size):
    moved = fd.TwoArc(0.4).rotate(37).translate(5, -2).scale(size)
    result, exact = fd.duct(moved, 1e-6, outputs=["darcy_re", "velocity_ratio"]), two_arc.exact(0.4)
    assert list(result) == ["darcy_re", "velocity_ratio"]
    assert abs(result["darcy_re"].value - exact.darcy_re) <= result["darcy_re"].error
    assert abs(result["velocity_ratio"].value - exact.velocity_ratio) <= result["velocity_ratio"].error


def test_a_narrow_annulus_tends_to_parallel_plates():
    result = fd.duct(CIRCLE - fd.Circle(0, 0, 0.95), 1e-3, outputs=["darcy_re", "nu_t", "nu_h1"])
    assert [result[name].value for name in result] == pytest.approx([96, 7.5407, 140 / 17], rel=1e-3)


def test_water_in_a_tube_follows_hagen_and_poiseuille():
    water = {"fluid": fd.Fluid(1000, 1e-3, 0.6), "length": 2, "length_unit": "mm", "outputs": ["nu_h1"]}
    result = fd.duct(CIRCLE, flow_rate=1e-6, **water)
    assert result["pressure_drop"].value == pytest.approx(8 * 1e-3 * 2 * 1e-6 / (math.pi * 1e-12))
    assert result["reynolds"].value == pytest.approx(2000 / math.pi)
    assert result["h_h1"].value == pytest.approx(48 / 11 * 0.6 / 2e-3)
    assert not result.notes
    assert "beyond the laminar range" in fd.duct(CIRCLE, flow_rate=1e-5, **water).notes[0]


@pytest.mark.parametrize(
    ("shape", "arguments", "cause"),
    [
        (CIRCLE, {"outputs": ["darcy"]}, "darcy_re"),
        (CIRCLE, {"outputs": ["pressure_drop"]}, "needs a fluid"),
        (CIRCLE, {"flow_rate": 1}, "fluid: is missing"),
        (CIRCLE, {"tol": 1e-16}, "unreachable"),
        (CIRCLE | fd.Circle(3, 0, 0.5), {"outputs": ["nu_h2"]}, "separate pieces"),
    ],
)
def test_bad_requests_are_refused(shape, arguments, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.duct(shape, **arguments)
