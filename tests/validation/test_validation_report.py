"""The validation report passes on sound code, and fails when a stencil's weight is wrong."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import fdkit as fd
from fdkit.assembly import rows
from fdkit.models.two_arc import quarter
from validation import page
from validation.__main__ import compute, main
from validation.checks import Section, Source, Table, at_most
from validation.sections import benchmarks, orders, two_arc


def run(folder):
    outcome = CliRunner().invoke(main, ["two_arc", "--out", str(folder)])
    return outcome, json.loads((folder / "validation.json").read_text(encoding="utf-8"))


def test_a_section_passes_and_says_what_was_not_run(tmp_path):
    outcome, report = run(tmp_path)
    assert outcome.exit_code == 0 and report["passed"] and "bounds" in report["not_run"]
    row = report["sections"]["two_arc"]["tables"][0]["rows"][0]
    assert row["verdict"] == "pass" and row["value"] == pytest.approx(row["reference"]) and row["bound"] > 0
    html = (tmp_path / "validation.html").read_text(encoding="utf-8")
    assert "data:image/png" in html and "://" not in html


def test_a_wrong_weight_in_the_two_arc_cross_fails_the_report(tmp_path, monkeypatch):
    def wrong(*arguments, sound=quarter.cross_system):
        matrix, areas = sound(*arguments)
        matrix.setdiag((1 + 1e-6) * matrix.diagonal())
        return matrix, areas

    monkeypatch.setattr(quarter, "cross_system", wrong)
    monkeypatch.setattr(two_arc, "PARTS", (two_arc.claims,))
    outcome, report = run(tmp_path)
    assert outcome.exit_code == 1 and not report["passed"] and "FAIL" in outcome.output


def test_a_wrong_weight_in_the_general_cross_destroys_the_order(monkeypatch):
    def observed():
        return orders.slope([24, 48], orders.errors(orders.CASES["held wall"](), 4, [24, 48]))

    assert observed() > 3.5
    monkeypatch.setattr(rows, "weights", lambda *given, sound=rows.weights: sound(*given) * (1 + 1e-4 * np.eye(5)[1]))
    assert observed() < 1


def test_a_part_that_raises_is_a_failed_check(monkeypatch):
    def first():
        raise fd.SolverError("singular")

    monkeypatch.setattr(two_arc, "PARTS", (first, lambda: [Table("second", [at_most("x", 1, 2, "")])]))
    section = compute("two_arc", limit=60)
    assert len(section.rows) == 2 and [row.remark for row in section.failures] == ["SolverError: singular"]


@pytest.mark.parametrize(
    ("value", "bound", "passed"),
    [(1.0001, 2e-4, True), (1.0001, 1e-5, False), (1.0, 0.1, False), (1.1, 0.2, False), (math.nan, 0, False)],
)
def test_a_row_needs_both_the_tolerance_and_its_bound(value, bound, passed):
    assert Source("exact").check("x", fd.Estimate(value, bound), 1.0, 1e-3).passed is passed


def test_text_stays_text_and_nan_becomes_null():
    sections = [Section("a", "<b>", "<i>", [Table("<u>", [at_most("<script>", math.nan, 1, "<q>")])], 0.0)]
    assert not any(tag in page.as_html(sections, [], {}) for tag in ("<b>", "<i>", "<u>", "<script>", "<q>"))
    assert json.loads(page.as_json(sections, [], {}))["sections"]["a"]["tables"][0]["rows"][0]["value"] is None


def test_our_own_references_match_the_nafems_targets():
    assert benchmarks.radiating_face() == pytest.approx(927.004, abs=5e-4)
    assert benchmarks.oscillating_slab() == pytest.approx(36.60312, abs=5e-6)
