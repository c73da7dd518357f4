"""Numbers as spreadsheets and other programs spell them: either decimal mark, grouped digits, 1.5D-3, 1/64, 12%."""

import math
import re
from collections.abc import Sequence

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote

_SPELLING = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_EXPONENT = r"(?:[eEdD](?P<exponent>[-+]?\d{1,4}))?(?P<percent> ?%)?"
_PATTERNS = {
    mark: re.compile(
        rf"(?P<sign>[-+]?)(?=[.,]?\d)(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}](?P<part>\d{'*' if mark == '.' else '+'}))?{_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_MISSING = frozenset({"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})
_FRACTION = re.compile(r"1/([1-9]\d{0,14})", re.ASCII)


def read_number(cell: str, mark: str) -> float | None:
    """The value of ``cell`` if ``mark`` is its decimal mark; None if it is then no finite number."""
    cell = cell.translate(_SPELLING).removeprefix("'")
    match = _PATTERNS[mark].fullmatch(cell) if len(cell) < 400 else None
    if match is None:
        fraction = _FRACTION.fullmatch(cell)
        return 1 / int(fraction[1]) if fraction else None
    if match["group"] and match["exponent"]:
        return None
    whole = match["whole"].replace(match["group"], "") if match["group"] else match["whole"]
    exponent = int(match["exponent"] or 0) - 2 * bool(match["percent"])
    value = float(f"{match['sign']}{whole or 0}.{match['part'] or 0}e{exponent}")
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


class DecimalMarks:
    """Reads the columns of one table. Whether 1,234 is 1.234 or 1234 is settled by its other cells, or not at all."""

    def __init__(self, columns: Sequence[list[str]], delimiter: str, given: str | None, lines: Sequence[int]) -> None:
        self._delimiter, self._given, self._lines = delimiter, given, lines
        self._proved = {mark for column in columns for mark in _proved(column)}
        self._ungrouped = any(re.match(r"[-+]?[1-9]\d{3}", cell) for column in columns for cell in column)

    def read(self, column: list[str], title: str, counts: bool, notes: list[str]) -> list[float]:
        """The values, with NaN for an empty cell. A column of ``counts`` has whole numbers, so 1,234 is 1234."""
        own = _proved(column)
        if counts and not own and not self._given:
            column = [re.sub("[.,]", "", cell) if _is_doubtful(cell) else cell for cell in column]
        mark = self._given or (min(own or self._proved) if len(own or self._proved) == 1 else None)
        doubtful = [(line, cell) for line, cell in zip(self._lines, column) if _is_doubtful(cell)]
        if doubtful and not self._given:
            mark = self._settle(column, doubtful, mark, title, notes)
        values = [_value(cell, mark) for cell in column]
        for line, cell, value in zip(self._lines, column, values):
            if value is None and cell.casefold() not in _MISSING:
                raise InputError(f"line {line}, column {title}: {quote(cell)} is not a number")
        return [math.nan if value is None else value for value in values]

    def _settle(
        self, column: list[str], doubtful: list[tuple[int, str]], mark: str | None, title: str, notes: list[str]
    ) -> str:
        """The mark of a column with doubtful cells. Every reading but the plain one gets a note."""
        seen = {"." if "." in cell else "," for _, cell in doubtful}
        if mark is not None and seen == {mark}:
            return mark
        if not self._proved and seen == {"."} and self._delimiter != ";":
            return "."
        line, cell = next((pair for pair in doubtful if (mark or ".") not in pair[1]), doubtful[0])
        semicolons = self._delimiter == ";" and seen == {","}  # what spreadsheets use where the comma is decimal
        if not self._proved and len(seen) == 1 and (semicolons or self._ungrouped):
            mark = min(seen)
        if mark is None or _stands_out(column, mark):
            raise InputError(
                f"line {line}, column {title}: {cell} is ambiguous: it is {read_number(cell, '.'):g} with a decimal "
                f"point, and {read_number(cell, ','):g} with a decimal comma; save the table with one decimal mark and "
                "no thousands separators, or name the mark with --decimal where the command has it"
            )
        notes.append(f"line {line}, column {title}: {cell} is read as {read_number(cell, mark):g}")
        return mark


def _proved(column: list[str]) -> set[str]:
    """The decimal marks that some cell proves, by being a number with that mark only."""
    readings = [(read_number(cell, "."), read_number(cell, ",")) for cell in column]
    return {"." if comma is None else "," for point, comma in readings if (point is None) != (comma is None)}


def _stands_out(column: list[str], mark: str) -> bool:
    """Whether the cells that would be read as thousands are hundreds of times larger than all the others."""
    sizes = [(_is_doubtful(cell) and mark not in cell, abs(_value(cell, mark) or 0)) for cell in column]
    others = [size for grouped, size in sizes if size and not grouped]
    return bool(others) and min((size for grouped, size in sizes if grouped), default=0) > 200 * max(others)


def _is_doubtful(cell: str) -> bool:
    point, comma = read_number(cell, "."), read_number(cell, ",")
    return point is not None and comma is not None and point != comma


def _value(cell: str, mark: str | None) -> float | None:
    """With no ``mark``, a cell is read with whichever it has."""
    value = read_number(cell, mark or ".")
    return read_number(cell, ",") if value is None and mark is None else value
