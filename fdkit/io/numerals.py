"""Numbers as spreadsheets and other programs spell them: either decimal mark, grouped digits, 1.5D-3, 1/64, 12%."""

import math
import re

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
