"""Shapes, their exact boundary curves, and the planar subdivision that a set of shapes makes."""

from fdkit.geometry.curves import Arc, Curve, Line
from fdkit.geometry.shapes import (
    Circle,
    Difference,
    Ellipse,
    Implicit,
    Intersection,
    Outline,
    Polygon,
    Rectangle,
    Shape,
    ShapeEdge,
    Transformed,
    TwoArc,
    Union,
)

__all__ = [
    "Arc",
    "Circle",
    "Curve",
    "Difference",
    "Ellipse",
    "Implicit",
    "Intersection",
    "Line",
    "Outline",
    "Polygon",
    "Rectangle",
    "Shape",
    "ShapeEdge",
    "Transformed",
    "TwoArc",
    "Union",
]
