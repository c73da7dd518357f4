"""The reference tables. The first lines of each file say where its numbers come from."""

import csv
from pathlib import Path
from typing import Any

PROBLEMS = Path(__file__).parent.parent / "problems"


def _cell(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def reference(name: str) -> list[dict[str, Any]]:
    lines = (Path(__file__).parent / "reference" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [{key: _cell(text) for key, text in row.items()} for row in rows]
