"""Outlines from a table of points: one vertex a row, in order along each loop."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions.syntax import quote
from fdkit.geometry import Line, Polygon, Shape
from fdkit.geometry.shapes import MAX_VERTICES
from fdkit.io.loops import Stroke, counted, depths, shape_of
from fdkit.io.tables import Table, split_unit

_LOOP_COLUMNS = ("loop", "ring", "part", "contour")
_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "in": 0.0254, "inch": 0.0254}
_UNITS |= {"ft": 0.3048, "km": 1e3, "м": 1.0, "см": 1e-2, "мм": 1e-3}


def shape_from(table: Table, notes: list[str]) -> tuple[Shape, float | None]:
    """The shape, and the metres in a unit if the headings say."""
    x, y, labels, metres = _columns(table, notes)
    lines = np.array(table.lines)
    if (broken := np.isfinite(x) != np.isfinite(y)).any() or (broken := np.isinf(x)).any():
        raise InputError(f"line {lines[broken][0]} needs a finite number for both x and y")
    filled = np.isfinite(x)
    if not filled.all():
        notes.append(f"skipped: {counted(int((~filled).sum()), 'row')} without x and y")
    z, lines = (x + 1j * y)[filled], lines[filled]
    if z.size > MAX_VERTICES:
        raise InputError(f"it has {z.size:,} points, more than the limit of {MAX_VERTICES:,}")
    if labels is not None:
        labels = labels[filled]
        if np.isnan(labels).any():
            raise InputError(f"line {lines[np.isnan(labels)][0]} has no loop number")
        return _shape([z[labels == label] for label in dict.fromkeys(labels.tolist())], notes), metres
    loops = _closed_runs(z)
    gaps = np.flatnonzero(np.diff(lines) > np.diff(lines).min(initial=1 << 30)) + 1
    if len(loops) == 1 and gaps.size and z[0] != z[-1]:
        return _with_gaps(z, gaps.tolist(), int(lines[gaps[0]]), notes), metres
    return _shape(loops, notes), metres


def _heading(name: str) -> tuple[str, str]:
    """The name and the unit, which may also be written as in ``x_mm`` or ``x mm``."""
    base, unit = split_unit(name.casefold())
    match = re.fullmatch(r"(\w)[_ ](\w+)", base)
    return (match[1], match[2]) if match and match[2] in _UNITS else (base, unit)


def _columns(table: Table, notes: list[str]) -> tuple[Array, Array, Array | None, float | None]:
    columns = list(table.values.T)
    names = [_heading(name)[0] for name in table.names] or [""] * len(columns)
    titles = [quote(name) for name in table.names] or [str(i + 1) for i in range(len(columns))]
    loop = next((names.index(name) for name in _LOOP_COLUMNS if name in names), None)
    rest = [i for i in range(len(columns)) if i != loop]
    if names.count("x") == names.count("y") == 1:
        chosen = [names.index("x"), names.index("y")]
    else:
        chosen = rest[1:] if len(rest) > 2 and (np.diff(columns[rest[0]]) == 1).all() else rest
        chosen = chosen[:2] if len(chosen) == 3 and np.ptp(columns[chosen[2]]) == 0 else chosen
        if len(chosen) != 2:
            raise InputError(f"it has {counted(len(columns), 'column')} of numbers; head the coordinates x and y")
        if table.names or len(rest) > 2:
            notes.append(f"the columns {titles[chosen[0]]} and {titles[chosen[1]]} are taken as x and y")
    for i in rest:
        if i not in chosen:
            if names[i] == "z" and np.ptp(columns[i]) > 1e-6 * np.ptp(columns[chosen[0]]):
                raise InputError("its column z varies, but an outline must be parallel to the xy-plane")
            notes.append(f"column {titles[i]} is left out")
    units = [_heading(table.names[i])[1] for i in chosen] if table.names else ["", ""]
    if _UNITS.get(units[0]) != _UNITS.get(units[1]):
        raise InputError(f"x and y must be in one unit, not in {quote(units[0])} and {quote(units[1])}")
    if units[0] and units[0] not in _UNITS:
        notes.append(f"the unit {quote(units[0])} is unknown, and is ignored")
    return columns[chosen[0]], columns[chosen[1]], None if loop is None else columns[loop], _UNITS.get(units[0])


def _closed_runs(z: Points) -> list[Points]:
    """The points, cut wherever a loop returns to its first."""
    points = z[np.append(True, z[1:] != z[:-1])].tolist() if z.size else []
    noise = 1e-12 * float(np.abs(z - z[:1]).max(initial=0))
    runs: list[list[complex]] = [[]]
    for point in points:
        if len(runs[-1]) > 2 and abs(point - runs[-1][0]) <= noise:
            runs.append([])
        else:
            runs[-1].append(point)
    return [np.array(run, dtype=complex) for run in runs if run] or [z]


def _polygon(z: Points) -> Polygon:
    try:
        return Polygon(np.stack([z.real, z.imag], axis=1))
    except InputError as error:
        hint = "; list the points in order along the outline" if "itself" in str(error) else ""
        raise InputError(str(error).replace("Polygon", "the outline", 1) + hint) from None


def _shape(loops: list[Points], notes: list[str]) -> Shape:
    polygons = [_polygon(run) for loop in loops for run in _closed_runs(loop)] or [_polygon(np.zeros(0, complex))]
    if len(polygons) == 1:
        return polygons[0]
    return shape_of([Stroke(side) for polygon in polygons for side in polygon.curves()], notes)


def _with_gaps(z: Points, gaps: list[int], line: int, notes: list[str]) -> Shape:
    """Empty rows may part loops, or mean nothing. Take the reading that makes an outline, if only one does."""
    groups = [z[a:b] for a, b in pairwise([0, *gaps, z.size])]
    remarks = ["the empty rows are taken to part the loops"]
    try:
        parted = _shape(groups, remarks)
    except InputError:
        return _shape([z], notes)
    try:
        whole = _shape([z], notes)
    except InputError:
        notes.extend(remarks)
        return parted
    steps = np.abs(z - np.roll(z, 1))
    nested = any(depths([[Line(a, b) for a, b in pairwise([*group.tolist(), complex(group[0])])] for group in groups]))
    if nested or steps[gaps].max() > 1.5 * np.delete(steps, gaps).max():
        raise InputError(
            f"the empty row before line {line} may or may not start a new loop; remove it, or end each loop with its"
            " first point"
        )
    notes.append("the points are read as one loop, across the empty rows; to part loops, end each with its first point")
    return whole
