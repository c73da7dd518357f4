"""Named numbers, each of which may be an expression of the others."""

import ast
import keyword
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from fdkit.errors import InputError
from fdkit.expressions import syntax
from fdkit.problem.data import constant_of, finite_number

_RESERVED = ("x", "y", "t", "T", "pi")


def _mentions(value: object, key: str, parameters: Mapping[str, object]) -> set[str]:
    """The parameters that an expression names itself."""
    if not isinstance(value, str):
        return set()
    nodes = list(ast.walk(syntax.read(value, key)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    names = {syntax.name_of(node) for node in nodes if isinstance(node, ast.Name) and id(node) not in called}
    return {name for name in parameters if syntax.canonical(name) in names}


def influences(value: object, key: str, parameters: Mapping[str, object]) -> set[str]:
    """The parameters that an expression depends on, through others too."""
    found: set[str] = set()
    waiting = _mentions(value, key, parameters)
    while waiting:
        found.add(name := waiting.pop())
        waiting |= _mentions(parameters[name], f"parameters.{name}", parameters) - found
    return found


def evaluate_parameters(parameters: Mapping[str, object]) -> dict[str, float]:
    """Their values, in the order given."""
    spellings: dict[str, str] = {}
    for name in parameters:
        if not name.isidentifier() or (keyword.iskeyword(name) and name != "lambda"):
            raise InputError(f"parameters.{name}: the name cannot stand in an expression; use letters, digits and _")
        if syntax.canonical(name) in _RESERVED:
            raise InputError(f"parameters.{name}: the names {', '.join(_RESERVED)} are taken; choose another")
        if spellings.setdefault(syntax.canonical(name), name) != name:
            raise InputError(f"parameters.{name}: is given twice, in spellings that look alike")
    needs = {name: _mentions(value, f"parameters.{name}", parameters) for name, value in parameters.items()}
    try:
        order = list(TopologicalSorter(needs).static_order()) if any(needs.values()) else list(parameters)
    except CycleError as error:
        cycle = error.args[1]
        raise InputError(f"parameters.{cycle[0]}: is defined by itself ({' <- '.join(cycle)})") from None
    values = dict.fromkeys(parameters, 0.0)
    for name in order:
        value, key = parameters[name], f"parameters.{name}"
        values[name] = constant_of(value, key, values) if isinstance(value, str) else finite_number(value, key)
    return values
