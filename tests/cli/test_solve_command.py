"""``fdkit solve`` on a slab with T = q x (1 - x) / 2: what it prints, on which stream, and with which exit code."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import fdkit as fd
import fdkit.solving
from fdkit.cli import main

SLAB = """title = "Dalle chauffée"
parameters.q = 8
regions.slab = { shape = "Rectangle(0, 0, 1, 0.5)", conductivity = 1, source = "q" }
boundaries.faces = { on = ["slab.left", "slab.right"], temperature = 0 }
outputs.middle = "at(0.5, 0.25)"
expected.middle = { value = 1, within = 1e-4, source = "the parabola" }
"""


@pytest.fixture
def solve(tmp_path):
    def run(*flags, text=SLAB):
        (tmp_path / "slab.toml").write_text(text, encoding="utf-8")
        return CliRunner().invoke(main, ["solve", str(tmp_path / "slab.toml"), *map(str, flags)])

    return run


def strict(run):
    return json.loads(run.stdout, parse_constant=pytest.fail)


def answer(monkeypatch, value, error, status="converged"):
    """Have the solver give a chosen result."""
    result = fd.Result({"middle": fd.Estimate(value, error)}, status, 1e-5, 9, "superlu")

    def solver(*arguments, **options):
        if status != "converged":
            raise fd.ConvergenceError("the limit was reached", result)
        return result

    monkeypatch.setattr(fdkit.solving, "solve", solver)


def test_text(solve):
    run = solve()
    assert (run.exit_code, run.stderr) == (0, "")
    words = " ".join(run.stdout.split())
    for part in ("Dalle chauffée middle 1.0000", "met the parabola", "faces -4 (source) +4", "converged to 1e-05"):
        assert part in words


@pytest.mark.parametrize("flags", [[], ["--method", "ritz"], ["--solver", "amg", "--order", "4"], ["--cross-check"]])
def test_json(solve, flags):
    run = solve("--json", *flags)
    summary = strict(run)
    assert (run.exit_code, summary["status"], summary["expected"]["middle"]["verdict"]) == (0, "converged", "met")
    assert abs(summary["outputs"]["middle"]["value"] - 1) <= summary["outputs"]["middle"]["error"] <= 1e-5
    assert summary.get("cross_check", {}).get("agrees", False) == ("--cross-check" in flags)


def test_set_changes_the_case_and_suspends_its_expected_values(solve):
    run = solve("--json", "--set", "q=2*8")
    assert (run.exit_code, strict(run)["outputs"]["middle"]["value"]) == (0, pytest.approx(2))
    assert "not checked" in run.stderr
    assert solve("--set", "q=16", text=SLAB.replace("value = 1,", 'value = "q / 9",')).exit_code == 1


@pytest.mark.parametrize(
    ("value", "verdict", "code"), [(1.00009, "met", 0), (1.000105, "undecided", 0), (1.0002, "missed", 1)]
)
def test_verdicts(solve, monkeypatch, value, verdict, code):
    answer(monkeypatch, value, 1e-5)
    run = solve("--json")
    assert (run.exit_code, strict(run)["expected"]["middle"]["verdict"]) == (code, verdict)
    assert ("expected.middle" in run.stderr) == (verdict != "met")


def test_not_converged_still_prints(solve, monkeypatch):
    answer(monkeypatch, 5.0, float("inf"), "not_converged")
    run = solve("--json")
    assert (run.exit_code, strict(run)["outputs"]["middle"]) == (3, {"value": 5, "error": None, "unit": ""})
    assert "NOT CONVERGED" in solve().stdout


def test_a_tolerance_out_of_reach():
    flags = ["--json", "--tol", "1e-12", "--max-unknowns", "2000"]
    run = CliRunner().invoke(main, ["solve", "problems/nafems-t4.toml", *flags])
    found = strict(run)["outputs"]["E"]
    assert (run.exit_code, strict(run)["status"]) == (3, "not_converged")
    assert abs(found["value"] - 18.25376) <= found["error"] + 5e-6


def test_a_fault_is_not_taken_for_a_missed_value(solve, monkeypatch):
    monkeypatch.setattr(fdkit.solving, "solve", None)
    assert solve().exit_code == 4


@pytest.mark.parametrize(
    ("flags", "edit", "message"),
    [
        ([], ("source", "sorce"), "slab.toml: regions.slab.sorce: unknown key; did you mean 'source'?"),
        ([], ('"q"', '"sqrt(x - 0.5)"'), "slab.toml: regions.slab.source: is not a number (NaN) at x = "),
        (
            [],
            ("conductivity = 1", 'conductivity = "x - 0.5"'),
            "slab.toml: regions.slab.conductivity: must be positive",
        ),
        ([], ("temperature = 0", "flux = 1"), "balance"),
        (["--set", "qq=1"], ("", ""), "slab.toml: parameters.qq: there is no such parameter to set; did you mean 'q'?"),
        (["--set", "q=1,5"], ("", ""), "with a point"),
        (["--set", "q"], ("", ""), "must be NAME=VALUE"),
        (["--tol", "nan"], ("", ""), "tol: must be a number between 0 and 1"),
        (["--plot", "field.bmp"], ("", ""), "--plot field.bmp: the name must end in"),
        (["--export", "no/such/field.csv"], ("", ""), "does not exist"),
    ],
)
def test_bad_input_is_one_line(solve, flags, edit, message):
    run = solve("--json", *flags, text=SLAB.replace(*edit, 1))
    assert (run.exit_code, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert message in run.stderr


def test_check_does_not_solve(solve, monkeypatch):
    monkeypatch.setattr(fdkit.solving, "solve", None)
    summary = strict(solve("--check", "--json"))
    assert (summary["regions"], summary["boundaries"], summary["insulated"]) == ({"slab": 0.5}, {"faces": 1}, 2)


def test_files(solve, tmp_path):
    run = solve("--json", "--plot", tmp_path / "a.svg", "--report", tmp_path / "a.html", "--export", tmp_path / "a.npz")
    assert (run.exit_code, strict(run)["status"]) == (0, "converged")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.html", "a.npz", "a.svg", "slab.toml"]
    assert "Dalle chauffée" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_drawing_is_found_beside_the_case(solve, tmp_path):
    (tmp_path / "slab #1.csv").write_text("x,y\n0,0\n2,0\n2,1\n0,1\n")
    text = SLAB.replace("Rectangle(0, 0, 1, 0.5)", "Drawing('slab #1.csv').scale(0.5)")
    run = solve("--json", text=text.replace('on = ["slab.left", "slab.right"]', 'where = "x == 0 or x == 1"'))
    assert strict(run)["outputs"]["middle"]["value"] == pytest.approx(1)


def test_a_solve_imports_nothing_slow_and_survives_an_ascii_terminal(tmp_path, monkeypatch):
    (tmp_path / "slab.toml").write_text(SLAB, encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-X", "importtime", "-m", "fdkit", "solve", tmp_path / "slab.toml"]
    run = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"matplotlib", "pyamg", "tqdm", "ezdxf", "meshio", "scipy.optimize", "scipy.interpolate"}
