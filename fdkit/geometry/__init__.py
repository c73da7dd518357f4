"""Shapes, their exact boundary curves, and the planar subdivision that a set of shapes makes."""

from fdkit.geometry.curves import Arc, Curve, Line
from fdkit.geometry.overlay import partition
from fdkit.geometry.patches import face_quadrature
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
from fdkit.geometry.subdivision import Edge, Face, Partition, Sector

__all__ = [
    "Arc",
    "Circle",
    "Curve",
    "Difference",
    "Edge",
    "Ellipse",
    "Face",
    "Implicit",
    "Intersection",
    "Line",
    "Outline",
    "Partition",
    "Polygon",
    "Rectangle",
    "Sector",
    "Shape",
    "ShapeEdge",
    "Transformed",
    "TwoArc",
    "Union",
    "face_quadrature",
    "partition",
]
