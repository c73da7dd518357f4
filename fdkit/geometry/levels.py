"""The function of an implicit shape: its values, bounds on them, and its split into smooth parts."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression
from fdkit.expressions.reader import is_condition
from fdkit.expressions.tree import COMPARISONS, UNARY, ZERO, Tree, build, number, walk
from fdkit.geometry.shapes import Implicit, Shape

_MAX_PARTS = 64
_SWITCHES = {"abs", "sign", "min", "max", *COMPARISONS}
_RISING = {"sqrt", "cbrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sinh", "tanh", "atan", "asinh", "erf"}


def evaluate(function: Callable[..., Any], z: Points) -> Array:
    """Finite values whose sign is the function's: negative where it has no value, or is a condition that fails."""
    if isinstance(function, Expression):
        values = function(x=z.real, y=z.imag)
        values = values - 0.5 if is_condition(function.tree) else values
    else:
        values = _call(function, z)
    found: Array = np.minimum(np.fmax(values, -1e150), 1e150)
    return found


def _call(function: Callable[..., Any], z: Points) -> Array:
    def one(x: float, y: float) -> Any:
        try:
            return function(x, y)
        except (ValueError, ArithmeticError):
            return -1.0

    try:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(function(z.real.flatten(), z.imag.flatten()))
            except (TypeError, ValueError):  # it takes one point at a time
                answers = [one(point.real, point.imag) for point in z.ravel().tolist()]
                values = np.array([answer - 0.5 if isinstance(answer, bool) else answer for answer in answers])
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        if values.dtype.kind not in "biuf":
            raise TypeError("it did not return numbers")
        return np.broadcast_to(values - 0.5 if values.dtype == bool else values.astype(float), z.size).reshape(z.shape)
    except Exception as error:
        raise InputError(f"Implicit: the function f(x, y) failed: {type(error).__name__}: {error}") from error


def enclose(tree: Tree, x: tuple[Any, Any], y: tuple[Any, Any]) -> tuple[Any, Any]:
    """Bounds on an expression over boxes, by interval arithmetic; NaN where none is known."""
    name = tree[0]
    if name in ("num", "var"):
        return (np.float64(tree[1]),) * 2 if name == "num" else x if tree[1] == "x" else y
    operands = [enclose(operand, x, y) for operand in tree[1:]]
    (a, b), (c, d) = operands[0], operands[-1]
    if name in ("+", "-", "neg"):
        return (a + c, b + d) if name == "+" else (a - d, b - c) if name == "-" else (-b, -a)
    if name in ("*", "/"):
        if name == "/":
            c, d = np.where(c * d > 0, 1 / d, np.nan), 1 / c
        products = np.array(np.broadcast_arrays(a * c, a * d, b * c, b * d))
        return products.min(axis=0), products.max(axis=0)
    if name in _RISING:
        return UNARY[name](a), UNARY[name](b)
    if name in ("min", "max"):
        choose = np.minimum if name == "min" else np.maximum
        return choose(a, c), choose(b, d)
    if name in ("sin", "cos"):
        middle = UNARY[name]((a + b) / 2)
        return np.maximum(middle - (b - a) / 2, -1), np.minimum(middle + (b - a) / 2, 1)
    least, most = np.maximum(np.maximum(a, -b), 0), np.maximum(-a, b)
    if name in ("abs", "cosh"):
        return UNARY[name](least), UNARY[name](most)
    if name == "hypot":
        return np.hypot(least, np.maximum(np.maximum(c, -d), 0)), np.hypot(most, np.maximum(-c, d))
    if name == "**" and tree[2][0] == "num":
        first, second = (least**c, most**c) if c % 2 == 0 else (a**c, b**c)
        return np.minimum(first, second), np.maximum(first, second)
    return math.nan, math.nan


class _TooManyPartsError(Exception):
    pass


@lru_cache(maxsize=256)
def smooth_parts(expression: Expression) -> Shape | None:
    """The same region as set operations on expressions without min, max, abs, conditions or factors.

    Its corners are then crossings of smooth curves, which are found exactly. None if there is nothing to split.
    """
    tree = build("-", expression.tree, number(0.5)) if is_condition(expression.tree) else expression.tree
    try:
        parts = _region(tree, [0])
    except _TooManyPartsError:
        return None
    return None if isinstance(parts, bool) or parts == Implicit(expression) else parts


def _both(a: Shape | bool, b: Shape | bool) -> Shape | bool:
    return (a and b) if isinstance(a, bool) else (b and a) if isinstance(b, bool) else a & b


def _either(a: Shape | bool, b: Shape | bool) -> Shape | bool:
    return (a or b) if isinstance(a, bool) else (b or a) if isinstance(b, bool) else a | b


def _region(tree: Tree, count: list[int]) -> Shape | bool:
    """Where tree >= 0; True or False if that is everywhere or nowhere."""
    name = tree[0]
    if name == "num":
        return bool(tree[1] >= 0)
    count[0] += 1
    if count[0] > 3 * _MAX_PARTS:
        raise _TooManyPartsError
    if name in ("min", "max"):
        return (_both if name == "min" else _either)(_region(tree[1], count), _region(tree[2], count))
    if name == "*" and "num" not in (tree[1][0], tree[2][0]) and not _switch(tree):
        return _choice(tree[1], tree[2], build("neg", tree[2]), count)
    switch = _switch(tree)
    if switch is None:
        return _without_root(tree, count)
    if switch[0] in ("==", "!="):  # true on a curve at most
        return _region(_replaced(tree, switch, number(switch[0] == "!=")), count)
    a, b = switch[1], switch[-1]
    if switch[0] in ("abs", "sign"):
        test, yes, no = (a, a, build("neg", a)) if switch[0] == "abs" else (a, number(1), number(-1))
    elif switch[0] in ("min", "max"):
        test, yes, no = (build("-", a, b), a, b) if switch[0] == "max" else (build("-", a, b), b, a)
    else:
        test, yes, no = build("-", a, b) if switch[0] in (">", ">=") else build("-", b, a), number(1), ZERO
    return _choice(test, _replaced(tree, switch, yes), _replaced(tree, switch, no), count)


def _is_sum_of_squares(tree: Tree) -> bool:
    if tree[0] in ("+", "*", "/"):
        return _is_sum_of_squares(tree[1]) and _is_sum_of_squares(tree[2])
    return bool(tree[1] >= 0 if tree[0] == "num" else tree[0] == "**" and tree[2] == number(2))


def _without_root(tree: Tree, count: list[int]) -> Shape | bool:
    """w + c sqrt(u) >= 0 in terms of w² - c² u, which stays smooth where u = 0, and is often a quadratic."""
    roots = {node for node in walk(tree) if node[0] in ("sqrt", "hypot") or node[::2] == ("**", number(0.5))}
    if len(roots) == 1:
        (root,) = roots
        u = root[1] if root[0] != "hypot" else build("+", *(build("**", side, number(2)) for side in root[1:]))
        c, w = Expression(_replaced(tree, root, ("var", "T"))).derivative("T").constant, _replaced(tree, root, ZERO)
        if c and not Expression(tree).switches() and (w[0] == "num" or not _is_sum_of_squares(u)):
            squares = build("**", w, number(2)), build("*", number(c * c), u)
            real = _is_sum_of_squares(u) or _region(u, count)
            if c > 0:
                return _both(real, _either(_region(w, count), _region(build("-", *squares[::-1]), count)))
            return _both(real, _both(_region(w, count), _region(build("-", *squares), count)))
    return Implicit(Expression(tree))


def _choice(test: Tree, yes: Tree, no: Tree, count: list[int]) -> Shape | bool:
    holds, first, second = _region(test, count), _region(yes, count), _region(no, count)
    if isinstance(holds, bool):
        return first if holds else second
    if first == second:
        return first
    otherwise = second - holds if isinstance(second, Shape) else second and _region(build("neg", test), count)
    return _either(_both(holds, first), otherwise)


def _switch(tree: Tree) -> Tree | None:
    """An innermost node at which the expression may jump or kink."""
    powers = [node[1] for node in walk(tree) if node[0] == "sqrt" or (node[0] == "**" and not _is_whole(node[2]))]
    needed = {node for base in powers for node in walk(base) if node[0] == "abs"}  # else the branch would end in NaN
    found = [node for node in walk(tree) if node[0] in _SWITCHES and node not in needed]
    return found[-1] if found else None


def _is_whole(tree: Tree) -> bool:
    return bool(tree[0] == "num" and tree[1] % 1 == 0)


def _replaced(tree: Tree, old: Tree, new: Tree) -> Tree:
    if tree == old:
        return new
    return tree if tree[0] in ("num", "var") else build(tree[0], *(_replaced(part, old, new) for part in tree[1:]))
