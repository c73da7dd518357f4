"""A parsed expression: evaluated on arrays, differentiated exactly."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.expressions import calculus, syntax
from fdkit.expressions.reader import Reader
from fdkit.expressions.tree import Tree, evaluate, render, walk


@dataclass(frozen=True, repr=False)
class Expression:
    """A function of named variables. Parameters are already numbers in it; equal trees are equal expressions."""

    tree: Tree
    written: str | None = field(default=None, compare=False)

    @property
    def text(self) -> str:
        """Text that gives this expression on its own: as it was written, unless that needs parameters."""
        return render(self.tree) if self.written is None else self.written

    @cached_property
    def uses(self) -> frozenset[str]:
        return frozenset(node[1] for node in walk(self.tree) if node[0] == "var")

    @property
    def constant(self) -> float | None:
        return float(self.tree[1]) if self.tree[0] == "num" else None

    def __call__(self, **values: ArrayLike | None) -> Array:
        """A new array in the shape to which all the given values broadcast. It may hold NaN and infinities."""
        arrays = {name: np.asarray(value, dtype=float) for name, value in values.items() if value is not None}
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(evaluate(self.tree, arrays))
        except KeyError as missing:
            raise InputError(f"{syntax.quote(self.text)} needs a value for {missing.args[0]}") from None
        if self.tree[0] != "var" and all(a.shape == result.shape or not a.ndim for a in arrays.values()):
            return result
        return np.full(np.broadcast(result, *arrays.values()).shape, result)

    def derivative(self, variable: str) -> Expression:
        """The exact derivative, away from the zeros of ``switches()``."""
        return Expression(calculus.differentiate(self.tree, variable))

    def switches(self) -> list[Expression]:
        """For each comparison, abs, min, max, sign or floor inside: the expression that is 0 where it switches."""
        return [Expression(switch) for switch in calculus.switches(self.tree)]

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"


def parse(
    text: str,
    *,
    variables: Collection[str] = ("x", "y", "t", "T"),
    parameters: Mapping[str, float] | None = None,
    key: str = "",
) -> Expression:
    """Read ``text``. What is not on the whitelist raises an InputError that starts with ``key``."""
    tree = Reader(variables, parameters or {}, key).finite(syntax.read(text, key))
    stands_alone = not any(name in text or not name.isascii() for name in parameters or ())
    return Expression(tree, text if stands_alone else None)
