"""The plain objects in which a user states a problem. A case file has the same words."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from fdkit.errors import InputError
from fdkit.expressions.syntax import canonical, quote, suggest
from fdkit.problem.parameters import evaluate_parameters, influences

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fdkit.geometry import Shape, ShapeEdge

Value: TypeAlias = float | str | Callable[..., Any]
ShapeValue: TypeAlias = "Shape | str | Callable[..., Shape]"

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254}
KELVIN = {"K": 0.0, "C": 273.15}
MAX_ENTRIES = 1000
_CHOICES = {"coordinates": ("plane", "axisymmetric"), "length_unit": tuple(METRES), "temperature_unit": tuple(KELVIN)}
_SPELLINGS = {"μm": "um", "°C": "C"}


@dataclass(frozen=True)
class Region:
    """A shape of one material: conductivity (or ``(kx, ky)``) in W/mK, source in W/m³, heat capacity in J/m³K."""

    shape: ShapeValue
    conductivity: Value | Sequence[Value]
    source: Value = 0.0
    heat_capacity: Value | None = None


@dataclass(frozen=True)
class Boundary:
    """The walls that lie ``on`` some outlines or edges, narrowed by ``where``, and their condition.

    Either ``temperature``, or  k dT/dn = flux + h (ambient - T) + emissivity σ (ambient⁴ - T⁴)  with n outward.
    """

    on: ShapeValue | ShapeEdge | Sequence[ShapeValue | ShapeEdge] = "all"
    where: str | Callable[..., Any] | None = None
    temperature: Value | None = None
    flux: Value | None = None
    h: Value | None = None
    ambient: Value | None = None
    emissivity: Value | None = None


@dataclass(frozen=True)
class Contact:
    """Between two regions, T jumps by ``resistance`` (m²K/W) times the flux that crosses."""

    between: Sequence[str]
    resistance: Value


@dataclass(frozen=True)
class Time:
    """Makes a problem transient: T is ``initial`` at t = 0, and the run stops at ``end`` seconds."""

    initial: Value
    end: float | str


@dataclass(frozen=True)
class Expected:
    """A known value of an output, and the absolute distance from it that is accepted."""

    value: float | str
    within: float | str
    source: str = ""


class _Table(dict[str, Any]):
    """A dict that cannot change, so that a problem stays what was validated."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a Problem cannot change: use with_parameters() or dataclasses.replace() to make another")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True)
class Problem:
    """heat_capacity dT/dt = div(conductivity grad T) + source on the union of the regions.

    Later regions and boundaries replace earlier ones. A value is a number, an expression, or a callable whose
    argument names pick from x, y, t, T and the parameters.
    """

    regions: Mapping[str, Region]
    boundaries: Mapping[str, Boundary] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)
    _: KW_ONLY
    contacts: Sequence[Contact] = ()
    time: Time | None = None
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    shapes: Mapping[str, ShapeValue] = field(default_factory=dict)
    expected: Mapping[str, Expected] = field(default_factory=dict)
    title: str = ""
    coordinates: str = "plane"
    length_unit: str = "m"
    temperature_unit: str = "K"
    _drawings: Mapping[str, Shape] = field(default_factory=dict, repr=False)  # by the text of the call that read each
    _notes: tuple[str, ...] = field(default=(), repr=False, compare=False)  # on reading its files

    def __post_init__(self) -> None:
        kinds = {"regions": Region, "boundaries": Boundary, "expected": Expected}
        for name in ("regions", "boundaries", "outputs", "parameters", "shapes", "expected"):
            object.__setattr__(self, name, _table(getattr(self, name), name, kinds.get(name, object)))
        for name, choices in _CHOICES.items():
            object.__setattr__(self, name, choice(getattr(self, name), name, choices))
        if not self.regions:
            raise InputError("regions: there are none; give at least one, with a shape and a conductivity")
        if not isinstance(self.contacts, list | tuple) or not all(isinstance(c, Contact) for c in self.contacts):
            raise InputError(f"contacts: must be a list of Contact, not {quote(self.contacts)}")
        object.__setattr__(self, "contacts", tuple(self.contacts))
        if not isinstance(self.time, Time | None):
            raise InputError(f"time: must be a Time, not {quote(self.time)}")
        if not isinstance(self.title, str):
            raise InputError(f"title: must be text in quotes, not {quote(self.title)}")

    def with_parameters(self, /, **values: float | str) -> Problem:
        """The problem with some parameters changed; shapes and other parameters that use them follow.

        An expected value belongs to the old parameters and is left out, unless it is a formula in those that change.
        """
        names = {canonical(name): name for name in self.parameters}
        for name in values:
            if canonical(name) not in names:
                hint = suggest(name, self.parameters) or "; the case has no parameters"
                raise InputError(f"parameters.{name}: there is no such parameter to set{hint}")
        given = {names[canonical(name)]: value for name, value in values.items()}
        parameters = {**self.parameters, **given}
        old, new = evaluate_parameters(self.parameters), evaluate_parameters(parameters)
        changed = {name for name in given if old[name] != new[name]}
        expected = {
            name: known
            for name, known in self.expected.items()
            if changed <= influences(known.value, f"expected.{name}.value", self.parameters)
        }
        return replace(self, parameters=parameters, expected=expected)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the regions and the named boundaries, without solving, and return the axes."""
        from fdkit.report.plots import plot

        return plot(self, ax)

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}


def choice(value: object, key: str, choices: Sequence[str]) -> str:
    """One of a few words."""
    word = _SPELLINGS.get(canonical(value), value) if isinstance(value, str) else None
    if word is None or word not in choices:
        raise InputError(f"{key}: must be one of {', '.join(map(repr, choices))}, not {quote(value)}")
    return word


def _table(entries: object, key: str, kind: type) -> _Table:
    if not isinstance(entries, Mapping):
        raise InputError(f"{key}: must be a table (a dict) of named entries, not {quote(entries)}")
    if len(entries) > MAX_ENTRIES:
        raise InputError(f"{key}: has {len(entries):,} entries; the limit is {MAX_ENTRIES:,}")
    for name, entry in entries.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{key}: a name must be text, and not empty, unlike {quote(name)}")
        if not isinstance(entry, kind):
            raise InputError(f"{key}.{name}: must be a {kind.__name__}, not {quote(entry)}")
    return _Table(entries)
