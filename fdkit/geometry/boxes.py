"""Arithmetic on boxes (x0, y0, x1, y1), which may be empty or infinite."""

import math

from fdkit.errors import InputError
from fdkit.geometry.curves import Box, extent, hull

PLANE: Box = (-math.inf, -math.inf, math.inf, math.inf)
NOTHING: Box = (0.0, 0.0, 0.0, 0.0)


class EmptyShapeError(InputError):
    """A shape has no area."""


def grown(box: Box, share: float) -> Box:
    """The box with a margin of that share of its longer side."""
    margin = share * extent(box)
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def is_empty(box: Box) -> bool:
    return box[0] >= box[2] or box[1] >= box[3]


def box_operation(symbol: str, a: Box, b: Box) -> Box:
    """A box about the result of a set operation on shapes in the boxes a and b."""
    if symbol == "&":
        return max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])
    if symbol == "-" or is_empty(b):
        return a
    return b if is_empty(a) else hull([a, b])
