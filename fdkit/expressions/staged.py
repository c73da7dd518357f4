"""An expression at fixed points, for many times and temperatures."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit._types import Array
from fdkit.expressions.tree import OPERATIONS, Tree

_PLACE, _TIME, _TEMPERATURE = range(3)


class Staged:
    """Each distinct part is computed only when one of its own variables has changed."""

    def __init__(self, tree: Tree, x: Array, y: Array) -> None:
        self._values: list[Any] = [x, y, math.nan, math.nan]
        self._stages = [_PLACE, _PLACE, _TIME, _TEMPERATURE]
        self._slots: dict[tuple[Any, ...], int] = {("var", name): i for i, name in enumerate("xytT")}
        self._work: list[list[tuple[int, Callable[..., Any], list[int]]]] = [[], [], []]
        self._root = self._slot(tree)
        self._run(_PLACE)
        needed = {self._root, *(i for work in self._work[_TIME:] for _, _, operands in work for i in operands)}
        self._values[4:] = [value if i in needed else None for i, value in enumerate(self._values[4:], 4)]

    def __call__(self, t: float, temperature: Array | None = None) -> Array:
        """A single number if it depends on t alone. The caller must not change it."""
        if t != self._values[2]:
            self._values[2] = t
            self._run(_TIME)
        self._values[3] = temperature
        self._run(_TEMPERATURE)
        return np.asarray(self._values[self._root], dtype=float)

    def _run(self, stage: int) -> None:
        values = self._values
        with np.errstate(all="ignore"):
            for slot, operation, operands in self._work[stage]:
                values[slot] = operation(*[values[i] for i in operands])

    def _slot(self, node: Tree) -> int:
        operands = [] if node[0] in ("num", "var") else [self._slot(operand) for operand in node[1:]]
        if node[0] == "**" and node[2] == ("num", 2.0):
            node, operands = ("*",), operands[:1] * 2
        key = (node[0], *operands) if operands else node
        if key not in self._slots:
            self._slots[key] = slot = len(self._values)
            self._values.append(None if operands else node[1])
            self._stages.append(max((self._stages[i] for i in operands), default=_PLACE))
            if operands:
                self._work[self._stages[slot]].append((slot, OPERATIONS[node[0]], operands))
        return self._slots[key]
