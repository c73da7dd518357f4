"""An output: arithmetic on a few quantities of the solution, and how their errors spread through it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fdkit.expressions.tree import OPERATIONS, Tree, evaluate


@dataclass(frozen=True)
class Quantity:
    """One of at, mean, min, max, integral, heat_flow and eigenvalue, over ``faces`` or else along ``edges``.

    For ``at``, ``faces`` is the face that holds ``point``. ``index`` counts eigenvalues from 1.
    """

    kind: str
    faces: tuple[int, ...] = ()
    edges: tuple[int, ...] = ()
    point: complex | None = None
    time: float | None = None
    index: int = 0


@dataclass(frozen=True)
class Output:
    """``tree`` is the arithmetic; its variables "0", "1", ... stand for ``quantities``."""

    name: str
    text: str
    unit: str
    quantities: tuple[Quantity, ...]
    tree: Tree

    def combine(self, values: Sequence[float]) -> float:
        """The output, given the value of each quantity."""
        with np.errstate(all="ignore"):
            return float(evaluate(self.tree, {str(index): value for index, value in enumerate(values)}))

    def spread(self, values: Sequence[float], errors: Sequence[float]) -> float:
        """How far ``combine`` can move while each value stays within its error, by interval arithmetic."""
        if self.tree[0] == "var":
            return float(errors[0])
        with np.errstate(all="ignore"):
            boxes = {
                str(index): (value - error, value + error) for index, (value, error) in enumerate(zip(values, errors))
            }
            low, high = _enclose(self.tree, boxes)
            centre = self.combine(values)
        if not (math.isfinite(low) and math.isfinite(high) and math.isfinite(centre)):
            return math.inf
        return max(high - centre, centre - low, 0.0) + (math.ulp(centre) if any(errors) else 0.0)


def _enclose(tree: Tree, boxes: Mapping[str, tuple[float, float]]) -> tuple[float, float]:
    """The range of a tree over a box; NaN where the box holds a pole, or a point at which it has no value."""
    operation = tree[0]
    if operation in ("num", "var"):
        return (tree[1], tree[1]) if operation == "num" else boxes[tree[1]]
    ranges = [_enclose(operand, boxes) for operand in tree[1:]]
    (low, high), (last_low, last_high) = ranges[0], ranges[-1]
    if (
        (operation == "/" and last_low <= 0 <= last_high)
        or (operation == "**" and low <= 0 <= high and last_low < 0)
        or (operation == "tan" and np.floor(low / math.pi + 0.5) != np.floor(high / math.pi + 0.5))
    ):
        return math.nan, math.nan
    count = 2 if operation in ("+", "-", "*", "/", "neg") else 33  # the extremes of these are at the corners
    samples = [np.append(np.linspace(a, b, count), np.clip(0.0, a, b)) for a, b in ranges]
    values = OPERATIONS[operation](*np.ix_(*samples))
    return float(values.min()), float(values.max())
