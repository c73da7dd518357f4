"""Shapes from users' files: DXF drawings and tables of points. Nothing is left out or mended without a note."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote
from fdkit.geometry import Shape
from fdkit.io.files import PathLike, read_bytes
from fdkit.io.loops import Stroke, shape_of
from fdkit.io.points import shape_from
from fdkit.io.tables import read_table
from fdkit.problem.objects import METRES


@dataclass(frozen=True)
class Drawing:
    """A shape, the unit that its coordinates are in (None if unknown), and what the reader has to say."""

    shape: Shape
    unit: str | None
    notes: tuple[str, ...]


def read_outline(path: PathLike, *, layer: str | Sequence[str] | None = None, unit: str | None = None) -> Drawing:
    """Read a .dxf file or a table of points. If the file states its unit, the shape is converted to ``unit``."""
    if unit is not None and (not isinstance(unit, str) or unit not in METRES):
        raise InputError(f"unit: must be one of {', '.join(METRES)}, not {quote(unit)}")
    layers = [] if layer is None else list(layer) if isinstance(layer, list | tuple) else [layer]
    names = [name for name in layers if isinstance(name, str)]
    if len(names) < len(layers):
        raise InputError(f"layer: must be a name or a list of names, not {quote(layer)}")
    notes: list[str] = []
    if _is_drawing(path):
        from fdkit.io.dxf import read_curves

        curves, on, metres = read_curves(path, names, notes)
        table = None
        if len(set(on)) > 1 and not names:
            notes.append(f"the curves of the layers {', '.join(map(quote, sorted(set(on))[:20]))} are taken together")
    elif names:
        raise InputError(f"{path}: a table of points has no layers")
    else:
        table = read_table(path, headings=("x",))
    try:
        shape, metres = shape_from(table, notes) if table else (shape_of([*map(Stroke, curves, on)], notes), metres)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if metres is not None:
        own = next((name for name, length in METRES.items() if length == metres), None)
        unit = unit or own or "m"
        if unit != own:
            shape = shape.scale(metres / METRES[unit])
            notes.append(f"its lengths are in {own or f'units of {metres:g} m'}, and are converted to {unit}")
    return Drawing(shape, unit, (*(table.notes if table else ()), *(f"{path}: {note}" for note in notes)))


def _is_drawing(path: PathLike) -> bool:
    content = read_bytes(path, 50_000_000)[:2000].replace(b"\0", b"")
    return Path(path).suffix.lower() in (".dxf", ".dwg") or (b"SECTION" in content and b"HEADER" in content)


def read_shape(path: PathLike, *, layer: str | Sequence[str] | None = None, unit: str | None = None) -> Shape:
    """The shape in a DXF drawing or a table of points; a loop inside another is a hole.

    ``layer`` names the layers to read (default: all that are visible). The coordinates are the file's, unless
    ``unit`` is given and the file states another. Whatever is left out or mended is told in a warning.
    """
    drawing = read_outline(path, layer=layer, unit=unit)
    for note in drawing.notes:
        warnings.warn(note, stacklevel=2)
    return drawing.shape
