"""Tables of numbers, as spreadsheets and solvers save them. Nothing is dropped without a note, nor guessed."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.expressions.syntax import canonical, quote
from fdkit.io.files import PathLike, read_text
from fdkit.io.numerals import DecimalMarks, is_number

MAX_BYTES = 10_000_000
_DELIMITERS = ("\t", ";", ",", "|", " ")
_UNIT = re.compile(r"\s*(?:\[([^\]]*)\]|\(([^)]*)\)|[/,]\s*(\w+))$")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers, with NaN for an empty cell. ``names`` is empty if the file has no header.

    ``lines`` holds each row's line in the file, so a jump in it shows an empty or skipped line.
    """

    names: tuple[str, ...]
    values: Array
    lines: tuple[int, ...]
    notes: tuple[str, ...]

    def find(self, name: str) -> list[int]:
        """The columns called ``name``, in any letter case, with or without a unit after it."""
        return [index for index, heading in enumerate(self.names) if split_unit(heading)[0].casefold() == name]


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]
    comment: bool = False

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    def __str__(self) -> str:
        return f"line {self.line} ({quote(' '.join(filter(None, self.cells)), 50)})"


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in ``h [mm]``, ``h (mm)`` or ``h / mm``."""
    match = _UNIT.search(heading)
    return (heading[: match.start()], (match[1] or match[2] or match[3] or "").strip()) if match else (heading, "")


def read_table(path: PathLike, *, headings: Collection[str] = (), decimal: str | None = None) -> Table:
    """Read a table. A row that holds one of ``headings`` (in lower case) is its header.

    ``decimal``, "." or ",", settles numbers such as 1,234 where the file itself does not.
    """
    text, notes = read_text(path, MAX_BYTES)
    try:
        remarks: list[str] = []
        table = _parse(text, headings, decimal, remarks)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    if len(remarks) > 20:
        remarks[20:] = [f"and {len(remarks) - 20} more lines like these"]
    return Table(table.names, table.values, table.lines, (*notes, *(f"{path}: {remark}" for remark in remarks)))


def _parse(text: str, headings: Collection[str], decimal: str | None, notes: list[str]) -> Table:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines)
    header, rows = _layout(_rows(lines, delimiter), headings, notes)
    width = len(header.cells) if header else max(len(row.cells) for row in rows)
    for row in rows:
        _check_width(row, header, width, delimiter)
    columns = [[row.cells[i] if i < len(row.cells) else "" for row in rows] for i in range(width)]
    kept = [i for i, column in enumerate(columns) if any(map(is_number, column))]
    labels = [header.cells[i] if header else "" for i in range(width)]
    if header:
        kept = _named(kept, columns, labels, notes)
    titles = [quote(label) if label else str(i + 1) for i, label in enumerate(labels)]
    notes.extend(
        f"column {titles[i]} holds no numbers, and is left out"
        for i in range(width)
        if not any(map(is_number, columns[i])) and (labels[i] or any(columns[i]))
    )
    marks = DecimalMarks([columns[i] for i in kept], delimiter, decimal, [row.line for row in rows])
    values = [marks.read(columns[i], titles[i], labels[i].casefold() == "cells", notes) for i in kept]
    names = tuple(labels[i] for i in kept) if header else ()
    return Table(names, np.array(values, dtype=float).T, tuple(row.line for row in rows), ())


def _rows(lines: Sequence[str], delimiter: str) -> list[_Row]:
    """The rows that are not empty."""
    comments = {index for index, line in enumerate(lines) if re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)", line)}
    cleaned = [
        re.sub(r"^[\s#%/]+", "", line).replace('"', "") if i in comments else line for i, line in enumerate(lines)
    ]
    if delimiter == " ":
        cleaned = [re.sub(r" ([\[(])", "\xa0\\1", re.sub(r"[ \t]+", " ", line).strip()) for line in cleaned]
    reader = csv.reader((line + "\n" for line in cleaned), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for cells in reader:
        cells = [cell.strip() if cell.isascii() and "\n" not in cell else _tidy(cell) for cell in cells]
        if any(cell.strip("-:=_+") for cell in cells):  # not an empty row, nor a ruled line
            rows.append(_Row(reader.line_num, cells, reader.line_num - 1 in comments))
    return rows


def _tidy(cell: str) -> str:
    return " ".join(re.sub("[\u200b-\u200f\u2060]", "", cell).split())


def _delimiter(lines: Sequence[str]) -> str:
    """The one that leaves the most rows of numbers, and the least text in them."""
    sample = list(islice((line for line in lines if re.search(r"\d", line)), 300))

    def score(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _rows(sample, delimiter) if not row.comment and row.numbers >= 2]
        return len(rows), -sum(bool(cell) and not is_number(cell) for row in rows for cell in row.cells)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(count for count, _ in scores.values())
    for delimiter in _DELIMITERS[:2]:  # these are never part of a number, so half of the rows is proof enough
        if scores[delimiter][0] >= max(best / 2, 1):
            return delimiter
    return max(scores, key=scores.__getitem__) if best else ","


def _layout(rows: list[_Row], headings: Collection[str], notes: list[str]) -> tuple[_Row | None, list[_Row]]:
    """The header, if there is one, and the rows of numbers."""
    named = [row for row in rows[:1000] if any(split_unit(cell)[0].casefold() in headings for cell in row.cells)]
    named = [row for row in named if sum(map(bool, row.cells)) > 1]
    header = next((row for row in named if not row.numbers), named[0] if named else None)
    body = [row for row in rows if not row.comment and (header is None or row.line > header.line)]
    first = next((row for row in body if row.numbers >= 2), None)
    if first is None:
        raise InputError("no rows of numbers were found; a table needs two columns or more")
    if header is not None:
        header = [row for row in named if row.line < first.line and row.numbers <= header.numbers][-1]
    elif above := [row for row in rows if row.line < first.line and not row.numbers]:
        header = above[-1] if sum(map(bool, above[-1].cells)) >= first.numbers and not above[-1].comment else None
    data = []
    for row in rows:
        if row is header or row.comment:
            continue
        if row.line < (header or first).line and not (header is None and is_number(row.cells[0])):
            notes.append(f"{row} is above the table, and is skipped")
        elif row.numbers:
            data.append(row)
        elif header and row.line > first.line and row in named and row.cells != header.cells:
            raise InputError(f"{row} starts a second table; keep one table in a file")
        else:
            notes.append(f"{row} holds no numbers, and is skipped")
    return header, data


def _check_width(row: _Row, header: _Row | None, width: int, delimiter: str) -> None:
    if header is None:
        return
    filled = max(index for index, cell in enumerate(row.cells) if cell) + 1
    named = max(index for index, cell in enumerate(header.cells) if cell) + 1
    if any(map(is_number, row.cells[named:])) or filled > width or (delimiter == " " and filled != named):
        hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
        raise InputError(f"line {row.line} has {filled} cells, but the header in line {header.line} has {named}{hint}")


def _named(kept: list[int], columns: list[list[str]], labels: list[str], notes: list[str]) -> list[int]:
    """The columns that have a name of their own. Row numbers, which often have none, are left out."""
    seen: set[str] = set()
    for index in kept:
        counts = [[str(start + n) for n in range(len(columns[index]))] for start in (0, 1)]
        if not labels[index] and columns[index] not in counts:
            raise InputError(f"column {index + 1} has numbers but no name in the header")
        if not labels[index]:
            notes.append(f"column {index + 1} only counts the rows, and is left out")
        elif canonical(labels[index]) in seen:
            raise InputError(f"two columns are called {quote(labels[index])}; give each its own name")
        seen.add(canonical(labels[index]))
    return [index for index in kept if labels[index]]
