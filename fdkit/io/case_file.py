"""Case files: TOML with the same words as the Python objects."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote, suggest
from fdkit.io.drawing_calls import read_drawings
from fdkit.io.files import PathLike, read_text
from fdkit.io.toml_text import read_toml
from fdkit.problem import Boundary, Contact, Expected, Problem, Region, Time
from fdkit.problem.resolution import validate

MAX_BYTES = 1_000_000

_Entry = TypeVar("_Entry", Region, Boundary, Contact, Expected, Time)
_SETTINGS = ("title", "coordinates", "length_unit", "temperature_unit")
_TABLES = ("parameters", "shapes", "regions", "boundaries", "contacts", "time", "outputs", "expected")
_OTHER_WORDS = {
    "conductivity": ("k", "lambda", "kappa", "λ"),
    "source": ("q", "heat_source", "generation", "power"),
    "heat_capacity": ("c", "cp", "rho", "rho_c", "rho_cp", "density", "specific_heat"),
    "temperature": ("T", "value", "dirichlet"),
    "flux": ("q", "neumann"),
    "h": ("htc", "alpha", "convection"),
    "ambient": ("t_inf", "T_inf", "t_amb", "T_amb", "ambient_temperature"),
    "within": ("tol", "tolerance", "error"),
    "length_unit": ("unit", "units"),
}


def load(path: PathLike, parameters: Mapping[str, float | str] | None = None) -> Problem:
    """Read and check a case file, with some of its ``parameters`` changed. Errors name the file, key and cause."""
    problem = read_case(path)
    try:
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"parameters: must be a dict of names and values, not {quote(parameters)}")
        return validate(problem.with_parameters(**parameters) if parameters else problem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_case(path: PathLike) -> Problem:
    """The problem as the file states it, with its drawings read, and only its keys checked."""
    text, notes = read_text(path, MAX_BYTES)
    try:
        problem = _problem(read_toml(text))
        drawings, remarks = read_drawings(_shape_texts(problem), Path(path).parent, problem.length_unit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(problem, _drawings=drawings, _notes=(*notes, *remarks))


def _problem(case: dict[str, Any]) -> Problem:
    _check_keys(case, "", (*_SETTINGS, *_TABLES))
    tables = {name: _table(case.get(name, {}), name) for name in _TABLES if name not in ("contacts", "time")}
    for name in ("parameters", "shapes", "outputs"):
        for setting in _SETTINGS:
            if isinstance(text := tables[name].get(setting), str) and (setting == "title" or text.isalpha()):
                raise _misplaced(f"{name}.{setting}")
    contacts = case.get("contacts", [])
    if not isinstance(contacts, list):
        raise InputError("contacts: each one starts with [[contacts]], in double brackets")
    kinds: dict[str, Any] = {"regions": Region, "boundaries": Boundary, "expected": Expected}
    for name, kind in kinds.items():
        tables[name] = {label: _entry(kind, entry, f"{name}.{label}") for label, entry in tables[name].items()}
    for name, entry in case.get("boundaries", {}).items():
        if "on" not in entry and "where" not in entry:
            raise InputError(f'boundaries.{name}.on: is missing; give a shape, an edge ("body.top") or "all"')
    return Problem(
        contacts=[_entry(Contact, entry, f"contacts[{index}]") for index, entry in enumerate(contacts)],
        time=_entry(Time, case["time"], "time") if "time" in case else None,
        **tables,  # type: ignore[arg-type]
        **{name: case[name] for name in _SETTINGS if name in case},
    )


def _table(value: object, key: str, hint: str = "") -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key}: must be a table{hint or f', under [{key}] in single brackets'}, not {quote(value)}")
    return value


def _entry(kind: type[_Entry], value: object, key: str) -> _Entry:
    known = [field.name for field in fields(kind)]
    group, _, name = key.partition(".")
    if not isinstance(value, dict) and name in _SETTINGS:
        raise _misplaced(key)
    if not isinstance(value, dict) and name in known and kind is not Expected:
        raise InputError(f"{key}: must stand under a heading with a name, such as [{group}.first]")
    entry = _table(value, key, " such as { value = 9.5, within = 0.1 }" if kind is Expected else "")
    _check_keys(entry, f"{key}.", known)
    for field in fields(kind):
        if field.default is MISSING and field.name not in entry:
            raise InputError(f"{key}.{field.name}: is missing")
    return kind(**entry)


def _check_keys(table: Mapping[str, object], prefix: str, known: Collection[str]) -> None:
    for key in table:
        if key in _SETTINGS and key not in known:
            raise _misplaced(prefix + key)
        if key not in known:
            meant = next((word for word in known if key in _OTHER_WORDS.get(word, ())), key)
            raise InputError(f"{prefix}{key[:70]}: unknown key{suggest(meant, known)}")


def _misplaced(key: str) -> InputError:
    return InputError(f"{key}: belongs at the top of the file, before the first [heading]")


def _shape_texts(problem: Problem) -> list[tuple[str, object]]:
    texts: list[tuple[str, object]] = [(f"shapes.{name}", shape) for name, shape in problem.shapes.items()]
    texts += [(f"regions.{name}.shape", region.shape) for name, region in problem.regions.items()]
    for name, boundary in problem.boundaries.items():
        texts += [
            (f"boundaries.{name}.on", on) for on in (boundary.on if isinstance(boundary.on, list) else [boundary.on])
        ]
    return texts
