"""``fdkit study`` on tables of f = 1 + h², whose limit and order are known."""

import json

import pytest
from click.testing import CliRunner

from fdkit.cli import main


def study(tmp_path, text, *flags):
    (tmp_path / "results.csv").write_text(text, encoding="utf-8")
    return CliRunner().invoke(main, ["study", str(tmp_path / "results.csv"), *flags])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("h,f\n0.2,1.04\n0.4,1.16\n0.1,1.01\n", []),
        ("Drag\n\nf;H [mm]\n1,04;0,2\n1,16;0,4\n1,01;0,1\n;0,05\n", []),
        ("Cells,f\n400,1.04\n100,1.16\n1600,1.01\n", []),
        ("cells,f\n8000,1.04\n1000,1.16\n64000,1.01\n", ["--dim", "3"]),
        ("cells,h,f\n1,0.2,1.04\n2,0.4,1.16\n3,0.1,1.01\n", []),
    ],
)
def test_limit_and_order(tmp_path, text, flags):
    run = study(tmp_path, text, "--json", *flags)
    ((name, found),) = json.loads(run.stdout)["outputs"].items()
    assert (run.exit_code, name, found["verdict"]) == (0, "f", "monotone")
    assert [found[key] for key in ("value", "order", "gci")] == pytest.approx([1, 2, 1.25 * 0.01 / 1.01])


def test_no_bound_is_null_and_a_short_column_is_noted(tmp_path):
    run = study(tmp_path, "h,wild,short\n1,9,1\n2,2,2\n4,1,\n", "--json")
    wild = json.loads(run.stdout, parse_constant=pytest.fail)["outputs"]["wild"]
    assert (wild["verdict"], wild["error"]) == ("diverging", None)
    assert "short: has values on only 2" in run.stderr


@pytest.mark.parametrize(
    ("flag", "cell"),
    [
        ("--latex", r"\$a\_1\textbar{}\textless{}b\textgreater{} \& 5\% &"),
        ("--markdown", r"| \$a\_1\|&lt;b&gt; &amp; 5% |"),
    ],
)
def test_names_stay_text(tmp_path, flag, cell):
    assert cell in study(tmp_path, "h,$a_1|<b> & 5%\n0.2,1.04\n0.4,1.16\n0.1,1.01\n", flag).stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dx,f\n1,2\n2,3\n4,5\n", "no column is called 'h'"),
        ("h,f\n1,2\n2,3\n2,5\n", "lines 3 and 4 have the same h"),
        ("h,f\n1,2\n0,3\n2,5\n", "line 3: h must be positive"),
        ("h,f\n1,2\n,3\n2,5\n", "line 3: h is missing"),
        ("h,f\n1,2\n2,3\n", "a study needs values on at least three grids"),
    ],
)
def test_refusals(tmp_path, text, cause):
    run = study(tmp_path, text, "--json")
    assert (run.exit_code, run.stdout) == (2, "")
    assert f"results.csv: {cause}" in run.stderr
