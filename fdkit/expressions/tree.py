"""Expression trees, as nested tuples: ``("num", 2.0)``, ``("var", "x")`` or ``(operation, *operands)``."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

Tree: TypeAlias = tuple[Any, ...]

ZERO: Tree = ("num", 0.0)
ONE: Tree = ("num", 1.0)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def _special(name: str) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        import scipy.special  # slow to import, and seldom needed

        return getattr(scipy.special, name)(*arguments)

    return call


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _test(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A comparison as 1 or 0; with a NaN it is NaN, so that no comparison can hide one."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


_NUMPY = "sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan sinh cosh tanh abs sign floor ceil"
UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _NUMPY.split()},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: _special(name) for name in ("erf", "erfc", "j0", "j1", "y0", "y1", "i0", "i1", "k0", "k1")},
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **UNARY,
    **{name: _special(name) for name in ("jv", "yv", "iv", "kv")},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
    "where": _where,
    "<": _test(np.less),
    "<=": _test(np.less_equal),
    ">": _test(np.greater),
    ">=": _test(np.greater_equal),
    "==": _test(np.equal),
    "!=": _test(np.not_equal),
}


def number(value: float) -> Tree:
    return ("num", float(value))


def is_broken(tree: Tree) -> bool:
    """Whether this is a constant that is NaN or infinite."""
    return tree[0] == "num" and not math.isfinite(tree[1])


def build(operation: str, *operands: Tree) -> Tree:
    """A node, with constants folded and identities removed. A NaN or an overflow spreads to the root."""
    if operation == "where":
        condition, yes, no = operands
        if condition[0] == "num" and not is_broken(condition):
            return yes if condition[1] else no
        if yes == no:
            return yes
    for operand in operands:
        if is_broken(operand):
            return operand
    if all(operand[0] == "num" for operand in operands):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(operand[1] for operand in operands)))
    return _identity(operation, operands[0], operands[-1]) or (operation, *operands)


def _identity(operation: str, a: Tree, b: Tree) -> Tree | None:
    if operation == "+":
        return b if a == ZERO else a if b == ZERO else None
    if operation == "-":
        return a if b == ZERO else build("neg", b) if a == ZERO else None
    if operation == "*":
        return ZERO if ZERO in (a, b) else b if a == ONE else a if b == ONE else None
    if operation == "/":
        return number(math.inf) if b == ZERO else a if a == ZERO or b == ONE else None
    if operation == "**":
        return ONE if b == ZERO else a if b == ONE else None
    return a[1] if operation == "neg" and a[0] == "neg" else None


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    operation = tree[0]
    if operation == "num":
        return tree[1]
    if operation == "var":
        return values[tree[1]]
    if operation == "**" and tree[2] == ("num", 2.0):
        return np.square(evaluate(tree[1], values))
    return OPERATIONS[operation](*[evaluate(operand, values) for operand in tree[1:]])


def walk(tree: Tree) -> Iterator[Tree]:
    """Every node; one that is shared is visited once."""
    stack, seen = [tree], set()
    while stack:
        node = stack.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            if node[0] not in ("num", "var"):
                stack.extend(node[:0:-1])


def render(tree: Tree) -> str:
    """Text that parses back to the same values."""
    operation = tree[0]
    if operation == "num":
        text = repr(tree[1]).removesuffix(".0")
        return f"({text})" if text.startswith("-") else text
    if operation == "var":
        return str(tree[1])
    parts = [render(operand) for operand in tree[1:]]
    if operation == "neg":
        return f"(-{parts[0]})"
    if operation[0].isalpha():
        return f"{operation}({', '.join(parts)})"
    return f"({parts[0]} {operation} {parts[1]})"
