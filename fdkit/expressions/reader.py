"""The whitelist: turns Python syntax into expression trees, and refuses all that it does not know."""

import ast
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from fdkit.errors import InputError
from fdkit.expressions import syntax
from fdkit.expressions.syntax import canonical, complaint, show, suggest
from fdkit.expressions.tree import COMPARISONS, ONE, UNARY, ZERO, Tree, build, is_broken, number

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_ARITHMETIC: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARE = dict(zip((ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq), COMPARISONS, strict=True))
_ALIASES = {"ln": "log", "minimum": "min", "maximum": "max", "fabs": "abs"} | {
    "arc" + name: "a" + name for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
}
_FUNCTIONS: dict[str, tuple[int, Callable[..., Tree]]] = {
    **{name: (1, partial(build, name)) for name in UNARY},
    **{name: (2, partial(build, name)) for name in ("atan2", "hypot", "min", "max", "jv", "yv", "iv", "kv")},
    "where": (3, lambda condition, yes, no: build("where", truth(condition), yes, no)),
    "pow": (2, partial(build, "**")),
    "mod": (2, lambda a, b: build("-", a, build("*", b, build("floor", build("/", a, b))))),
    "clip": (3, lambda value, low, high: build("min", build("max", value, low), high)),
    "radians": (1, lambda angle: build("*", angle, number(math.pi / 180))),
    "degrees": (1, lambda angle: build("*", angle, number(180 / math.pi))),
}


def is_condition(tree: Tree) -> bool:
    """Whether the value is true or false (1 or 0) by construction."""
    if tree[0] == "where":
        return is_condition(tree[2]) and is_condition(tree[3])
    return tree[0] in COMPARISONS or tree in (ZERO, ONE)


def truth(tree: Tree) -> Tree:
    return tree if is_condition(tree) else build("!=", tree, ZERO)


def _both(a: Tree, b: Tree) -> Tree:
    return build("where", a, b, ZERO)


def _either(a: Tree, b: Tree) -> Tree:
    return build("where", a, ONE, b)


def _balanced(join: Callable[[Tree, Tree], Tree], parts: Sequence[Tree]) -> Tree:
    """Join many operands in a tree of logarithmic depth, so that a long series is not a deep one."""
    half = (len(parts) + 1) // 2
    return parts[0] if len(parts) == 1 else join(_balanced(join, parts[:half]), _balanced(join, parts[half:]))


class Reader:
    """Reads syntax that may use ``variables`` and ``parameters``. Subclasses add calls of their own."""

    more_functions: tuple[str, ...] = ()

    def __init__(self, variables: Collection[str], parameters: Mapping[str, float], key: str) -> None:
        self.variables, self.key = variables, key
        self.parameters = {canonical(name): value for name, value in parameters.items()}
        self._depth = 0

    def refuse(self, cause: str) -> InputError:
        return complaint(self.key, cause)

    def finite(self, node: ast.expr) -> Tree:
        """The tree of a whole expression."""
        tree = self.tree(node)
        if is_broken(tree):
            cause = "is not a number (NaN)" if math.isnan(tree[1]) else "is infinite, or too large (beyond 1e308)"
            raise self.refuse(f"{show(node)} {cause}")
        return tree

    def bounded(self, tree: Tree) -> Tree:
        """Where a part is used twice, as in ``a % b``, nesting doubles the work: refuse that before it grows."""
        stack, count = [tree], 0
        while stack:
            node, count = stack.pop(), count + 1
            stack.extend(() if node[0] in ("num", "var") else node[1:])
            if count > syntax.MAX_TERMS:
                raise self.refuse(f"is too long when written out; the limit is {syntax.MAX_TERMS:,} terms")
        return tree

    def constant(self, node: ast.expr) -> float:
        tree = self.finite(node)
        if tree[0] != "num":
            raise self.refuse(f"{show(node)} must be a constant")
        return float(tree[1])

    def tree(self, node: ast.expr) -> Tree:
        self._depth += 1
        if self._depth > syntax.MAX_DEPTH:
            raise syntax.too_deep(self.key)
        tree = self._node(node)
        self._depth -= 1
        return tree

    def _node(self, node: ast.expr) -> Tree:
        match node:
            case ast.Constant(value=int() | float() as value):
                return number(value if abs(value) < 2**1023 else math.inf)
            case ast.Name():
                return self.name(syntax.name_of(node))
            case ast.UnaryOp(op=ast.USub()):
                return build("neg", self.tree(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return self.tree(node.operand)
            case ast.UnaryOp(op=ast.Not()):
                return build("where", truth(self.tree(node.operand)), ZERO, ONE)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(node)
            case ast.BinOp():
                return self._binary(node)
            case ast.BoolOp():
                parts = [truth(self.tree(part)) for part in node.values]
                return _balanced(_both if isinstance(node.op, ast.And) else _either, parts)
            case ast.Compare() if all(type(op) in _COMPARE for op in node.ops):
                sides = [self.tree(side) for side in (node.left, *node.comparators)]
                tests = [build(_COMPARE[type(op)], *sides[i : i + 2]) for i, op in enumerate(node.ops)]
                return self.bounded(_balanced(_both, tests))
            case ast.IfExp():
                return build("where", truth(self.tree(node.test)), self.tree(node.body), self.tree(node.orelse))
            case ast.Call(func=ast.Name() as function):
                return self.call(syntax.name_of(function), node)
            case ast.Tuple():
                raise self.refuse(f"{show(node)} holds a comma; a decimal number is written with a point, as 1.5")
        raise self.refuse(f"{show(node)} is not allowed: use numbers, arithmetic, comparisons and plain functions")

    def _sum(self, node: ast.expr) -> Tree:
        terms: list[tuple[str, Tree]] = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            terms.append((_ARITHMETIC[type(node.op)], self.tree(node.right)))
            node = node.left
        total = self.tree(node)
        if len(terms) > 6:
            signed = [term if sign == "+" else build("neg", term) for sign, term in reversed(terms)]
            return _balanced(partial(build, "+"), [total, *signed])
        for sign, term in reversed(terms):
            total = build(sign, total, term)
        return total

    def _binary(self, node: ast.BinOp) -> Tree:
        if isinstance(node.op, ast.BitXor):
            raise self.refuse(f"{show(node)} uses ^; write a power with **")
        a, b = self.tree(node.left), self.tree(node.right)
        if type(node.op) in _ARITHMETIC:
            return build(_ARITHMETIC[type(node.op)], a, b)
        if isinstance(node.op, ast.Mod):
            return self.bounded(_FUNCTIONS["mod"][1](a, b))
        if isinstance(node.op, ast.FloorDiv):
            return build("floor", build("/", a, b))
        if isinstance(node.op, ast.BitAnd | ast.BitOr) and is_condition(a) and is_condition(b):
            return _both(a, b) if isinstance(node.op, ast.BitAnd) else _either(a, b)
        raise self.refuse(f"the operator in {show(node)} is not allowed; conditions are joined with 'and' and 'or'")

    def name(self, name: str) -> Tree:
        if name in self.variables:
            return ("var", name)
        if name in self.parameters:
            return number(self.parameters[name])
        if name in CONSTANTS:
            return number(CONSTANTS[name])
        if name in ("x", "y", "t", "T"):
            allowed = f"only on {', '.join(self.variables)} and the" if self.variables else "only on the"
            raise self.refuse(f"cannot depend on {name}, {allowed} parameters")
        if name.lower() in ("nan", "inf", "infinity"):
            raise self.refuse(f"{name} is not a finite number")
        raise self.refuse(
            f"unknown name {syntax.quote(name)}{suggest(name, [*self.parameters, *self.variables, 'pi'])}"
        )

    def call(self, name: str, node: ast.Call) -> Tree:
        name = _ALIASES.get(name, name)
        if name not in _FUNCTIONS:
            known = [*self.more_functions, *_FUNCTIONS]
            raise self.refuse(f"the function {syntax.quote(name)} is unknown or not allowed{suggest(name, known)}")
        count, make = _FUNCTIONS[name]
        if node.keywords:
            raise self.refuse(f"{name}() takes no named arguments")
        arguments = [self.tree(argument) for argument in node.args]
        if name in ("min", "max", "hypot") and len(arguments) > 2:
            return _balanced(make, arguments)
        if len(arguments) != count:
            raise self.refuse(f"{name}() takes {count} argument{'s' * (count > 1)}, not {len(arguments)}")
        if name in ("jv", "yv", "iv", "kv") and arguments[0][0] != "num":
            raise self.refuse(f"the order of {name}(order, argument) must be a constant")
        return self.bounded(make(*arguments)) if name == "mod" else make(*arguments)
