"""The smooth formula that a piecewise expression follows in one place.

On the line where ``where(x < 1, a, b)`` switches, each side needs its own limit, whatever round-off does to x.
Replacing the switches by the branch that a piece takes gives it that limit, and the derivatives too.
"""

import math
from collections.abc import Mapping

import numpy as np

from fdkit._types import Array, Points
from fdkit.expressions.expression import Expression
from fdkit.expressions.tree import COMPARISONS, OPERATIONS, ZERO, Tree, build, evaluate, number, walk

_NUDGES = np.array([0, 1, -1, 1j, -1j])[:, None]
_PIECEWISE = frozenset({*COMPARISONS, "min", "max", "abs", "sign", "floor", "ceil", "atan2"})
_PLACE = frozenset("xy")


def branch(expression: Expression, z: Points, blur: float) -> Expression:
    """``expression`` without those switches in x and y that go the same way at all the points ``z``.

    Two sides that meet within the distance ``blur`` are equal, so ``x == 1`` holds along a wall at x = 1.
    """
    near = z + blur * _NUDGES
    with np.errstate(all="ignore"):
        tree = _settle(expression.tree, {"x": near.real, "y": near.imag})
    return expression if tree == expression.tree else Expression(tree)


def creases(expression: Expression) -> list[Expression]:
    """The switches, and the arguments of roots and distances, which kink where they touch zero."""
    found = expression.switches()
    for node in walk(expression.tree):
        if node[0] == "hypot":
            found.append(Expression(node))
        elif node[0] in ("sqrt", "cbrt") or (node[0] == "**" and node[2][0] == "num" and node[2][1] % 1):
            found.append(Expression(node[1]))
    return list(dict.fromkeys(found))


def _settle(tree: Tree, place: Mapping[str, Array]) -> Tree:
    operation = tree[0]
    if operation in ("num", "var"):
        return tree
    operands = [_settle(operand, place) for operand in tree[1:]]
    node = build(operation, *operands)
    if operation not in _PIECEWISE or node[0] != operation or not Expression(node).uses <= _PLACE:
        return node
    if operation in ("floor", "ceil"):
        steps = evaluate(node, place)[0]
        return number(steps[0]) if (steps == steps[0]).all() else node
    if operation == "atan2":
        return _turn_cut(node, place)
    a, b = (*operands, ZERO)[:2]
    side = _side(a, b, place)
    if side is None:
        return node
    if operation in COMPARISONS:
        return number(OPERATIONS[operation](side, 0.0))
    if operation == "abs":
        return build("*", number(side), a) if side else ZERO
    if operation == "sign":
        return number(side)
    return a if (side <= 0) == (operation == "min") else b


def _side(a: Tree, b: Tree, place: Mapping[str, Array]) -> float | None:
    """The sign of a - b, if it has one at all the points; 0 if they are all on the line a = b."""
    gap = evaluate(a, place) - evaluate(b, place)
    if np.isnan(gap[0]).any():
        return None
    slack = np.fmax.reduce(np.abs(gap - gap[0]))
    for side in (a, b):  # in abs(x - 1) < 1e-12 the user has given a tolerance of their own
        if side[0] == "num" and side[1]:
            slack = np.where(abs(side[1]) <= 10 * slack, 0.0, slack)
    signs = np.sign(gap[0][np.abs(gap[0]) > slack])
    if not signs.size:
        return 0.0
    return float(signs[0]) if (signs == signs[0]).all() else None


def _turn_cut(node: Tree, place: Mapping[str, Array]) -> Tree:
    """On one side of its cut, atan2 is rewritten with the cut turned away, so that it is continuous up to it."""
    _, y, x = node
    side = _side(y, ZERO, place)
    if not side or not np.any(evaluate(x, place) < 0):
        return node
    return build("*", number(side), build("-", number(math.pi / 2), build("atan2", x, build("*", number(side), y))))
