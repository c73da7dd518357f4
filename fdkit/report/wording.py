"""A problem's entries in words, for legends and tables."""

from __future__ import annotations

import numbers
from typing import Any

from fdkit.geometry import Shape, ShapeEdge
from fdkit.problem import Boundary, Region


def written(value: Any) -> str:
    """A value as its user would write it."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, numbers.Real):
        return f"{float(value):.12g}"
    if isinstance(value, Shape | ShapeEdge):
        text = repr(value)
        return text if len(text) <= 400 else text[:400] + " …"
    if callable(value):
        name = getattr(value, "__name__", "<lambda>")
        return "a function" if name == "<lambda>" else f"the function {name}"
    return f"[{', '.join(map(written, value))}]"


def material(region: Region) -> str:
    return f"k = {written(region.conductivity)}" + f", source = {written(region.source)}" * (region.source != 0)


def condition(boundary: Boundary) -> str:
    terms = {term: getattr(boundary, term) for term in ("temperature", "flux", "h", "emissivity", "ambient")}
    return ", ".join(f"{term} = {written(value)}" for term, value in terms.items() if value is not None) or "insulated"
