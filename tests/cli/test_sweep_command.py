"""``fdkit sweep`` on a heated rod, whose centre is at q r² / 4."""

import csv
import json

import pytest
from click.testing import CliRunner

from fdkit.cli import main

ROD = """parameters = { r = 1, q = 1 }
regions.rod = { shape = "Circle(0, 0, r)", conductivity = 1, source = "q" }
boundaries.skin = { on = "all", temperature = 0 }
outputs.centre = "at(0, 0)"
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rod.toml").write_text(ROD)
    return lambda flags: CliRunner().invoke(main, ["sweep", "rod.toml", "--out", "rod.csv", *flags.split()])


def test_ranges_resuming_and_exit_codes(sweep, tmp_path):
    assert sweep("--vary r=1/2,linspace(1,2,2),geomspace(1,9,3) --set q=4").stdout == "rod.csv: 5 converged\n"
    rows = csv.DictReader((tmp_path / "rod.csv").read_text().splitlines())
    assert [float(row["centre"]) for row in rows] == pytest.approx([0.25, 1, 4, 9, 81], rel=1e-5)
    run = sweep("--vary r=-1,1 --set q=4 --json")
    assert (run.exit_code, *map(json.loads(run.stdout).get, ("resumed", "converged", "failed"))) == (3, 1, 1, 1)
    assert "rod.toml at r=-1: failed: regions.rod.shape" in run.stderr
    assert "different case" in sweep("--vary r=1").stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--vary radius=1", "rod.toml: parameters.radius: there is no such parameter"),
        ("--vary r=1:5", "linspace"),
        ("--vary r=1,two", "--vary r: unknown name 'two'"),
        ("--vary r=linspace(1,2,1e9)", "whole number from 2"),
        ("--vary r=1 --vary r=2", "given twice"),
        ("--vary r=1 --set r=2", "--vary too"),
        ("--vary r=1 --out rod.toml", "would overwrite the input"),
    ],
)
def test_refusals(sweep, tmp_path, flags, cause):
    run = sweep(flags)
    assert (run.exit_code, [path.name for path in tmp_path.iterdir()]) == (2, ["rod.toml"])
    assert cause in run.stderr
