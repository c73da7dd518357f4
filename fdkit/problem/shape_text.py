"""Shapes written as text, as in ``Rectangle(0, 0, w, 1).rotate(30) - hole``. Read from a whitelist, never run."""

import ast
import inspect
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from fdkit import geometry
from fdkit.errors import InputError
from fdkit.expressions import parse, syntax
from fdkit.expressions.reader import Reader
from fdkit.expressions.syntax import complaint, quote, show, suggest
from fdkit.geometry import Shape, ShapeEdge
from fdkit.problem.data import bind
from fdkit.problem.names import Names

MAX_TEXT = 500_000
MAX_PIECES = 2000
DRAWING_CALL = re.compile(r"""\bDrawing\s*\(((?:'[^']*'|"[^"]*"|[^()'"])*+)\)""")

_SHAPES = ("Rectangle", "Circle", "Ellipse", "Polygon", "TwoArc", "Implicit")
_METHODS = ("translate", "rotate", "scale", "edge")
_SIDES = ("left", "right", "bottom", "top")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.BitOr: operator.or_,
    ast.BitAnd: operator.and_,
    ast.Sub: operator.sub,
}


class Shapes:
    """The named shapes of a problem, and the reader of text that uses them."""

    def __init__(self, parameters: Mapping[str, float], drawings: Mapping[str, Shape]) -> None:
        self.named: dict[str, Shape] = {}
        self._parameters, self._drawings = parameters, drawings
        self._names = Names(())
        self._sizes: dict[str, int] = {}
        self._pieces = self._depth = 0
        self._key = ""

    def define(self, name: str, value: object, key: str) -> Shape:
        """Build a shape and, unless the name is taken, let later text use it."""
        shape = self.shape(value, key)
        if name not in self.named:
            self.named[name], self._sizes[name] = shape, max(self._pieces, 1)
            self._names = Names(self.named)
        return shape

    def shape(self, value: object, key: str) -> Shape:
        shape = self.outline(value, key)
        if not isinstance(shape, Shape):
            raise complaint(key, f"{quote(value)} is an edge, where a shape is needed")
        return shape

    def outline(self, value: object, key: str) -> Shape | ShapeEdge:
        """A shape or an edge, from the object itself, its text, or a function of the parameters."""
        self._key, self._pieces, self._depth = key, 0, 0
        if isinstance(value, str):
            if value in self.named:
                return self._named(value)
            text = DRAWING_CALL.sub(self._number_drawing, value)
            return self._node(self._names.read(text, key, MAX_TEXT))
        if callable(value) and not isinstance(value, Shape | ShapeEdge):
            value = self._make(bind(value, key, (), self._parameters)[0])
        if not isinstance(value, Shape | ShapeEdge):
            raise complaint(key, f'must be a shape such as "Circle(0, 0, 1)", or the name of one, not {quote(value)}')
        return value

    def _number_drawing(self, call: re.Match[str]) -> str:
        """File names never pass through the parser: the files are read beforehand, and stand here by number."""
        if call[0] not in self._drawings:
            raise complaint(self._key, "Drawing(...) is for case files; in Python, use fdkit.read_shape(path)")
        return f"Drawing({list(self._drawings).index(call[0])})"

    def _count(self, pieces: int) -> None:
        self._pieces += pieces
        if self._pieces > MAX_PIECES:
            raise complaint(self._key, f"the shape is made of too many pieces; the limit is {MAX_PIECES}")

    def _named(self, name: str) -> Shape:
        if name not in self.named:
            hint = suggest(name, self.named) or f"; a shape is one of {', '.join(_SHAPES)}"
            raise complaint(self._key, f"no shape named {quote(name)} is defined before this{hint}")
        self._count(self._sizes[name])
        return self.named[name]

    def _node(self, node: ast.expr) -> Shape | ShapeEdge:
        name = self._names.word(node)
        match node:
            case _ if name is not None:
                return self._named(name)
            case ast.BinOp():
                return self._combination(node)
            case ast.Call(func=ast.Name(id=kind)):
                self._count(1)
                return self._primitive(kind, node)
            case ast.Call(func=ast.Attribute(value=owner, attr=method)) if method in _METHODS:
                return self._call(self._member(owner, method), method, node)
            case ast.Attribute(value=owner, attr=side) if side in _SIDES:
                edge: ShapeEdge = self._member(owner, side)
                return edge
            case ast.Attribute(attr=word) | ast.Call(func=ast.Attribute(attr=word)):
                hint = suggest(word, [*_SIDES, *(f"{method}(...)" for method in _METHODS)])
                raise complaint(self._key, f"{show(node)} is no edge or move of a shape{hint}")
        raise complaint(self._key, f"{show(node)} is not a shape; a shape is one of {', '.join(_SHAPES)}")

    def _operand(self, node: ast.expr) -> Shape:
        self._depth += 1
        if self._depth > syntax.MAX_DEPTH:
            raise syntax.too_deep(self._key)
        shape = self._node(node)
        self._depth -= 1
        if not isinstance(shape, Shape):
            raise complaint(self._key, f"{show(node)} is an edge, not a shape; several edges go in a list")
        return shape

    def _combination(self, node: ast.expr) -> Shape:
        steps = []
        while isinstance(node, ast.BinOp):
            if type(node.op) not in _OPERATORS:
                raise complaint(self._key, "shapes are combined with | (union), & (intersection) and - (difference)")
            steps.append((_OPERATORS[type(node.op)], node.right))
            node = node.left
        shape = self._operand(node)
        for combine, right in reversed(steps):
            shape = self._make(combine, shape, self._operand(right))
        return shape

    def _member(self, owner: ast.expr, name: str) -> Any:
        return self._make(getattr, self._operand(owner), name)

    def _primitive(self, kind: str, node: ast.Call) -> Shape | ShapeEdge:
        if kind == "Drawing":
            match node.args:
                case [ast.Constant(value=int() as index)] if index < len(self._drawings):
                    return list(self._drawings.values())[index]
            raise complaint(self._key, "a drawing is written Drawing('part.dxf')")
        if kind not in _SHAPES:
            raise complaint(self._key, f"unknown shape {quote(kind)}{suggest(kind, [*_SHAPES, 'Drawing'])}")
        if kind != "Implicit":
            return self._call(getattr(geometry, kind), kind, node)
        match node:
            case ast.Call(args=[ast.Constant(value=str()) as text], keywords=[]):
                level = parse(syntax.text_of(text), variables=("x", "y"), parameters=self._parameters, key=self._key)
                shape: Shape = self._make(geometry.Implicit, level)
                return shape
        raise complaint(self._key, "Implicit takes one expression in quotes, as in Implicit('y - x**2')")

    def _call(self, function: Callable[..., Any], name: str, node: ast.Call) -> Shape | ShapeEdge:
        numbers = Reader((), self._parameters, self._key)
        arguments = [_argument(numbers, argument, name == "Polygon") for argument in node.args]
        keywords = {str(word.arg): _argument(numbers, word.value, False) for word in node.keywords}
        if name == "edge":
            arguments = [int(index) if index % 1 == 0 else index for index in arguments]
        try:
            made: Shape | ShapeEdge = self._make(function, *arguments, **keywords)
        except TypeError:
            expected = ", ".join(inspect.signature(function).parameters)
            raise complaint(self._key, f"{show(node)} does not match {name}({expected})") from None
        return made

    def _make(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            raise complaint(self._key, str(error)) from None


def _argument(numbers: Reader, node: ast.expr, points: bool) -> Any:
    if points and isinstance(node, ast.Tuple | ast.List):
        return tuple(_argument(numbers, item, points) for item in node.elts)
    return numbers.constant(node)


def parse_shape(text: str, key: str = "", drawings: Mapping[str, Shape] | None = None) -> Shape:
    """The shape that stand-alone text builds."""
    return Shapes({}, drawings or {}).shape(text, key)
