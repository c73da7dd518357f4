"""Grid studies of the columns of a table."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote
from fdkit.io.files import PathLike
from fdkit.io.tables import Table, read_table
from fdkit.results import Estimate
from fdkit.studies.richardson import Study, study


def read_studies(
    path: PathLike, *, dim: int = 2, exponents: Sequence[float] | None = None, decimal: str | None = None
) -> tuple[dict[str, Study], list[str]]:
    """A study of each column against the column ``h``, or else ``cells``, and the notes on the table and on them."""
    table = read_table(path, headings=("h", "cells"), decimal=decimal)
    notes = list(table.notes)
    try:
        return _studies(table, dim, exponents, notes), notes
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _grid_column(table: Table) -> tuple[str, int]:
    for kind in ("h", "cells"):
        found = table.find(kind)
        exact = [index for index in found if table.names[index] == kind]
        if len(found) > 1 and not exact:
            names = " and ".join(quote(table.names[index]) for index in found)
            raise InputError(f"the columns {names} could each give the grid; call just that one {kind!r}")
        if found:
            return kind, (exact or found)[0]
    present = f"its columns of numbers are {', '.join(map(quote, table.names))}" if table.names else "it has no header"
    raise InputError(f"no column is called 'h' (the spacing) or 'cells' (their number); {present}")


def _studies(table: Table, dim: int, exponents: Sequence[float] | None, notes: list[str]) -> dict[str, Study]:
    kind, grid = _grid_column(table)
    sizes, lines = table.values[:, grid], np.array(table.lines)
    for line, size in zip(table.lines, sizes, strict=True):
        if not size > 0:
            raise InputError(
                f"line {line}: {kind} {'is missing' if math.isnan(size) else f'must be positive, not {size:g}'}"
            )
        if kind == "cells" and size % 1:
            raise InputError(f"line {line}: cells must be a whole number, not {size:g}; is its mark a decimal mark?")
        if len(same := lines[sizes == size]) > 1:
            raise InputError(f"lines {same[0]} and {same[1]} have the same {kind}, {size:g}; the grids must differ")
    unused = table.find("cells") if kind == "h" else []
    notes.extend(f"the grid is taken from 'h', and {quote(table.names[index])} is not used" for index in unused)
    columns = {name: table.values[:, i] for i, name in enumerate(table.names) if i != grid and i not in unused}
    if not columns:
        raise InputError(f"there is no column of results beside {kind!r}")
    studies, least = {}, 2 if exponents else 3
    for name, values in columns.items():
        known = ~np.isnan(values)
        if known.sum() < least:
            notes.append(f"{name}: has values on only {known.sum()} grid(s), too few for a study")
            continue
        if not known.all():
            notes.append(f"{name}: has no value in line {', '.join(map(str, lines[~known]))}; the other grids are used")
        h, cells = (sizes[known], None) if kind == "h" else (None, sizes[known])
        studies[name] = study(h, values[known], cells=cells, dim=dim, exponents=exponents)
        notes.extend(f"{name}: {note}" for note in studies[name].notes)
    if not studies:
        counts = ", ".join(f"{quote(name)} has {np.isfinite(values).sum()}" for name, values in columns.items())
        raise InputError(f"a study needs values on at least three grids, or on two with --exponents, but {counts}")
    return studies


def summary_rows(studies: Mapping[str, Study]) -> list[tuple[str, ...]]:
    """A header and one row a quantity, with the digits that each bound justifies."""
    rows: list[tuple[str, ...]] = [("quantity", "value", "order", "GCI", "verdict")]
    for name, result in studies.items():
        order = f"{result.order:.2f}" if math.isfinite(result.order) else "-"
        gci = f"{100 * result.gci:.3g}%" if math.isfinite(result.gci) else "-"
        rows.append((name, str(Estimate(result.value, result.error)), order, gci, result.verdict))
    return rows
