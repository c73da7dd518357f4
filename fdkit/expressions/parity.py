"""A proof, from its form alone, that an expression is even about a place. Sampling could miss a narrow feature."""

from __future__ import annotations

from fdkit.expressions.expression import Expression
from fdkit.expressions.tree import Tree

_EVEN = frozenset({"abs", "hypot", "cos", "cosh", "j0", "i0"})
_ODD = frozenset({"neg", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "cbrt", "erf", "sign"})

Linear = tuple[float, float]  # a slope, and the value at 0


def is_even(expression: Expression, variable: str, centre: float, tol: float) -> bool:
    """False means not proved. A centre of symmetry within ``tol`` of ``centre`` counts as that."""
    known: dict[int, tuple[Linear | None, int]] = {}

    def look(tree: Tree) -> tuple[Linear | None, int]:
        """Its line, if it is one; and 1 if it is even, -1 if odd, else 0."""
        if tree[0] == "num":
            return (0.0, tree[1]), 1
        if tree[0] == "var":
            line = (1.0, 0.0) if tree[1] == variable else None
            return line, _of_line(line, centre, tol) if line else 1
        if id(tree) not in known:
            lines, parities = zip(*map(look, tree[1:]), strict=True)
            line = _line(tree[0], lines[0], lines[-1])
            known[id(tree)] = line, _of_line(line, centre, tol) if line else _of_operation(tree, parities)
        return known[id(tree)]

    return variable not in expression.uses or look(expression.tree)[1] == 1


def _line(operation: str, a: Linear | None, b: Linear | None) -> Linear | None:
    if a is None or b is None:
        return None
    if operation in ("+", "-"):
        sign = 1 if operation == "+" else -1
        return a[0] + sign * b[0], a[1] + sign * b[1]
    if operation == "*" and not (a[0] and b[0]):
        return a[0] * b[1] + a[1] * b[0], a[1] * b[1]
    if operation == "/" and not b[0] and b[1]:
        return a[0] / b[1], a[1] / b[1]
    return (-a[0], -a[1]) if operation == "neg" else None


def _of_line(line: Linear, centre: float, tol: float) -> int:
    return 1 if not line[0] else -1 if abs(centre + line[1] / line[0]) <= tol else 0


def _of_operation(tree: Tree, parities: tuple[int, ...]) -> int:
    operation = tree[0]
    if 0 in parities:
        return 0
    if -1 not in parities or operation in _EVEN:
        return 1
    if operation in _ODD or (operation in ("+", "-") and 1 not in parities):
        return -1
    if operation in ("*", "/"):
        return parities[0] * parities[1]
    if operation == "**" and tree[2][0] == "num" and tree[2][1] % 1 == 0:
        return -1 if tree[2][1] % 2 else 1
    return 0
