"""A short digest of all that decides a sweep's numbers, so that a table is never continued with another case.

Tables store it, so it must stay the same in every release: entries at their default are left out, which lets
later releases add entries, and a test pins the digest of one case.
"""

import dataclasses
import functools
import hashlib
import inspect
import json
from collections.abc import Mapping
from numbers import Real
from types import CodeType, ModuleType

import numpy as np

from fdkit.expressions import Expression
from fdkit.geometry import Curve
from fdkit.geometry.shapes import Combination
from fdkit.sweeps.point import Job

_MAX_DEPTH = 100


def fingerprint(job: Job) -> str:
    """Titles, expected values, comments, spacing and the file's own values of what varies do not count."""
    problem = job.problem
    fixed = {name: value for name, value in sorted(problem.parameters.items()) if name not in job.names}
    outputs = dict(sorted(problem.outputs.items()))
    essence = dataclasses.replace(problem, title="", expected={}, parameters=fixed, outputs=outputs, _notes=())
    text = json.dumps([_plain(essence, ()), job.method])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _plain(value: object, path: tuple[int, ...]) -> object:
    """``value`` as JSON data. ``path`` holds the objects that lead to it, to stop at a cycle."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, str | Expression):
        return "".join((value if isinstance(value, str) else value.text).split())
    if id(value) in path or len(path) > _MAX_DEPTH:
        return "..."
    parts = _parts(value)
    return parts if isinstance(parts, str) else [_plain(part, (*path, id(value))) for part in parts]


def _parts(value: object) -> str | list[object]:
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    if isinstance(value, Curve):
        return " ".join(f"{z:.9g}" for z in value.point(np.linspace(0, 1, 5)))
    if isinstance(value, Combination):
        first, steps = value.chain()
        return [first, *((kind.symbol, operand) for kind, operand in steps)]
    if isinstance(value, ModuleType | type | np.ufunc):
        return value.__name__
    if dataclasses.is_dataclass(value):
        entries = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        return [type(value).__name__, *((f.name, entry) for f, entry in entries if not _is_default(f, entry))]
    return _parts_of_code(value)


def _is_default(field: dataclasses.Field[object], entry: object) -> bool:
    default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    return not isinstance(entry, np.ndarray) and bool(entry == default)


def _parts_of_code(value: object) -> str | list[object]:
    """A callable is known by its code and by the values that the code reaches."""
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        if "site-packages" in value.__code__.co_filename or value.__module__.startswith("fdkit"):
            return value.__qualname__
        reached = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, reached]
    if isinstance(value, set | frozenset):
        return str(sorted(map(repr, value)))
    state = value.__getstate__()
    if state is None:
        return repr(value).partition(" at 0x")[0]
    return [type(value).__name__, state, inspect.getattr_static(type(value), "__call__", None)]


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c))]
