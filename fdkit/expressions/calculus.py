"""Exact derivatives of expression trees, and the places where they do not exist."""

import math
from collections.abc import Callable

from fdkit.expressions.tree import COMPARISONS, ONE, ZERO, Tree, build, number, walk

_TWO, _HALF = number(2), number(0.5)


def _times(a: Tree, b: Tree) -> Tree:
    return build("*", a, b)


def _square(a: Tree) -> Tree:
    return build("**", a, _TWO)


def _inverse(a: Tree) -> Tree:
    return build("/", ONE, a)


def _gaussian(u: Tree, sign: float) -> Tree:
    return _times(number(sign * 2 / math.sqrt(math.pi)), build("exp", build("neg", _square(u))))


def _bessel_slope(kind: str, order: Tree, u: Tree) -> Tree:
    """By the recurrence that does not divide by the argument, so it holds at 0."""
    below, above = (build(kind + "v", build(step, order, ONE), u) for step in "-+")
    return _times(number(-0.5 if kind == "k" else 0.5), build("-" if kind in "jy" else "+", below, above))


_SLOPES: dict[str, Callable[[Tree], Tree]] = {
    "neg": lambda u: number(-1),
    "sqrt": lambda u: build("/", _HALF, build("sqrt", u)),
    "cbrt": lambda u: build("/", number(1 / 3), _square(build("cbrt", u))),
    "exp": lambda u: build("exp", u),
    "expm1": lambda u: build("exp", u),
    "log": _inverse,
    "log1p": lambda u: _inverse(build("+", ONE, u)),
    "log2": lambda u: build("/", number(1 / math.log(2)), u),
    "log10": lambda u: build("/", number(1 / math.log(10)), u),
    "sin": lambda u: build("cos", u),
    "cos": lambda u: build("neg", build("sin", u)),
    "tan": lambda u: build("+", ONE, _square(build("tan", u))),
    "sinh": lambda u: build("cosh", u),
    "cosh": lambda u: build("sinh", u),
    "tanh": lambda u: build("-", ONE, _square(build("tanh", u))),
    "asin": lambda u: _inverse(build("sqrt", build("-", ONE, _square(u)))),
    "acos": lambda u: build("neg", _SLOPES["asin"](u)),
    "atan": lambda u: _inverse(build("+", ONE, _square(u))),
    "asinh": lambda u: _inverse(build("hypot", u, ONE)),
    "acosh": lambda u: _inverse(build("sqrt", build("-", _square(u), ONE))),
    "atanh": lambda u: _inverse(build("-", ONE, _square(u))),
    "abs": lambda u: build("sign", u),
    "erf": lambda u: _gaussian(u, 1),
    "erfc": lambda u: _gaussian(u, -1),
    "j0": lambda u: build("neg", build("j1", u)),
    "y0": lambda u: build("neg", build("y1", u)),
    "i0": lambda u: build("i1", u),
    "k0": lambda u: build("neg", build("k1", u)),
    "j1": lambda u: _bessel_slope("j", ONE, u),
    "y1": lambda u: _bessel_slope("y", ONE, u),
    "i1": lambda u: _bessel_slope("i", ONE, u),
    "k1": lambda u: _bessel_slope("k", ONE, u),
}
_STEPS = frozenset({"sign", "floor", "ceil", *COMPARISONS})


def differentiate(tree: Tree, variable: str) -> Tree:
    """The derivative, valid away from the zeros of ``switches(tree)``."""
    operation = tree[0]
    if operation == "num" or operation in _STEPS:
        return ZERO
    if operation == "var":
        return ONE if tree[1] == variable else ZERO
    if operation == "where":
        return build("where", tree[1], differentiate(tree[2], variable), differentiate(tree[3], variable))
    slopes = [differentiate(operand, variable) for operand in tree[1:]]
    if all(slope == ZERO for slope in slopes):
        return ZERO
    if operation in _SLOPES:
        return _times(_SLOPES[operation](tree[1]), slopes[0])
    return _of_two(tree, *slopes)


def _of_two(tree: Tree, da: Tree, db: Tree) -> Tree:
    operation, a, b = tree
    if operation in ("+", "-"):
        return build(operation, da, db)
    if operation == "*":
        return build("+", _times(da, b), _times(a, db))
    if operation == "/":
        return build("/", build("-", da, _times(tree, db)), b)
    if operation == "**":
        through_base = ZERO if da == ZERO else _times(_times(b, build("**", a, build("-", b, ONE))), da)
        through_power = ZERO if db == ZERO or a == ZERO else _times(_times(tree, build("log", a)), db)
        return build("+", through_base, through_power)
    if operation == "atan2":
        return build("/", build("-", _times(b, da), _times(a, db)), build("+", _square(a), _square(b)))
    if operation == "hypot":  # at the tip of the cone the slope is taken as 0, as that of abs is
        return build("where", tree, build("/", build("+", _times(a, da), _times(b, db)), tree), ZERO)
    if operation in ("min", "max"):
        return build("where", build("<=" if operation == "min" else ">=", a, b), da, db)
    return _times(_bessel_slope(operation[0], a, b), db)


def switches(tree: Tree) -> list[Tree]:
    """Trees whose zeros hold every curve on which ``tree`` jumps or kinks."""
    found: list[Tree] = []
    for node in walk(tree):
        if node[0] in COMPARISONS or node[0] in ("min", "max"):
            found.append(build("-", node[1], node[2]))
        elif node[0] in ("abs", "sign", "atan2"):
            found.append(node[1])
        elif node[0] in ("floor", "ceil"):
            found.append(build("sin", _times(number(math.pi), node[1])))
        elif node[0] in ("sqrt", "**") and _is_root_of_square(node):
            found.append(node[1][1])
    return [switch for switch in dict.fromkeys(found) if switch[0] != "num"]


def _is_root_of_square(node: Tree) -> bool:
    fractional = node[0] == "sqrt" or (node[2][0] == "num" and node[2][1] % 1 != 0)
    return bool(fractional and node[1][0] == "**" and node[1][2] == _TWO)
