"""Reads the files that ``Drawing('part.dxf', layer='wall')`` names in shape text."""

import re
from collections.abc import Iterable
from pathlib import Path

from fdkit.errors import InputError
from fdkit.expressions.syntax import complaint
from fdkit.geometry import Shape
from fdkit.problem.shape_text import DRAWING_CALL

_TEXT = r"""(?:'[^']*'|"[^"]*")"""
_ARGUMENTS = re.compile(rf"\s*({_TEXT})\s*(?:,\s*layer\s*=\s*({_TEXT}|\[\s*{_TEXT}(?:\s*,\s*{_TEXT})*\s*\])\s*)?")


def read_drawings(
    texts: Iterable[tuple[str, object]], folder: Path, unit: str | None
) -> tuple[dict[str, Shape], list[str]]:
    """The shape of each call in the (key, text) pairs, by the call's text, and the notes on reading them."""
    drawings: dict[str, Shape] = {}
    notes: list[str] = []
    for key, text in texts:
        for call in DRAWING_CALL.finditer(text) if isinstance(text, str) else ():
            if call[0] not in drawings:
                try:
                    drawings[call[0]] = _read(call[1], folder, unit, notes)
                except InputError as error:
                    raise complaint(key, str(error)) from None
    return drawings, list(dict.fromkeys(notes))


def _read(arguments: str, folder: Path, unit: str | None, notes: list[str]) -> Shape:
    from fdkit.io.outlines import read_outline

    match = _ARGUMENTS.fullmatch(arguments)
    if match is None:
        raise InputError("a drawing is written Drawing('part.dxf'), or Drawing('part.dxf', layer='name')")
    layers = [name[1:-1] for name in re.findall(_TEXT, match[2] or "")]
    drawing = read_outline(folder / match[1][1:-1].replace("\\", "/"), layer=layers or None, unit=unit)
    notes.extend(drawing.notes)
    return drawing.shape
