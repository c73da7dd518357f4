"""What a solve returns: values with error bounds, their history, and the fields behind them."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Indices, Points
from fdkit.errors import InputError

if TYPE_CHECKING:
    from os import PathLike

    import xarray
    from matplotlib.axes import Axes

    from fdkit.geometry import Partition

_NEAR_ZERO = 1e-3


def check_tolerance(tol: float) -> float:
    """Refuse a relative tolerance that is meaningless, or beyond double precision."""
    if isinstance(tol, bool) or not isinstance(tol, int | float | np.floating) or not 0 < tol < 1:
        raise InputError(f"tol: must be a number between 0 and 1, not {tol!r}")
    if tol < 1e-14:
        raise InputError(f"tol: {tol:g} is unreachable in double precision; ask for 1e-14 or more")
    return float(tol)


def allowed_error(value: float, scale: float, tol: float) -> float:
    """The absolute error that the relative tolerance ``tol`` allows a value whose natural size is ``scale``.

    A value that is zero at this tolerance is judged by its scale, and no value by less than a thousandth of it.
    """
    if abs(value) <= min(tol, _NEAR_ZERO) * scale:
        return tol * scale
    return tol * max(abs(value), _NEAR_ZERO * scale)


def json_number(number: float) -> float | None:
    """JSON has no infinity and no NaN: they are written as null."""
    return float(number) if math.isfinite(number) else None


@dataclass(frozen=True)
class Estimate:
    """A value and an absolute bound on its distance from the exact one. ``error`` is infinite when none is known."""

    value: float
    error: float
    unit: str = ""

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        """Only the digits that the bound justifies; the printed bound covers the rounding of the value too."""
        value, error = self.value, self.error
        if not (math.isfinite(value) and math.isfinite(error)):
            return f"{value:.4g} ± inf"
        error = max(error, 2e-15 * abs(value))
        if error == 0:
            return "0 ± 0"
        last = math.floor(math.log10(error / 3))
        rounded = round(value, -last) + 0.0
        shown = math.ceil((error + abs(rounded - value)) / 10.0**last - 1e-9) * 10.0**last
        lead = math.floor(math.log10(max(abs(rounded), shown)))
        if last <= 0 and lead >= -4:
            return f"{rounded:.{-last}f} ± {shown:.{-last}f}"
        return f"({rounded / 10.0**lead:.{lead - last}f} ± {shown / 10.0**lead:.{lead - last}f})e{lead}"


@dataclass(frozen=True)
class Level:
    """One solution of a refinement: its relative ``spacing`` (or 1/degree), and each output as known by then."""

    unknowns: int
    spacing: float
    outputs: Mapping[str, Estimate]


@dataclass(frozen=True)
class Balance:
    """Heat that enters through each boundary, is generated, and is stored; in a true solution they add up."""

    boundaries: Mapping[str, float]
    source: float
    stored: float = 0.0
    unit: str = "W/m"

    @property
    def imbalance(self) -> float:
        return math.fsum(self.boundaries.values()) + self.source - self.stored


class Field(ABC):
    """A solution that can be evaluated anywhere in its body. Coordinates are in the problem's length unit."""

    name: str = "temperature"
    unit: str = "K"
    length_unit: str = "m"
    _partition: Partition
    _region_names: tuple[str, ...] = ()
    _metre: float = 1.0

    @abstractmethod
    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        """Values, or d/dx + i d/dy per length unit, at points in or on one face."""

    @abstractmethod
    def _samples(self) -> tuple[Points, Indices]:
        """Points that resolve the field (the grid's nodes, if it has a grid), and the face of each."""

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The values at any points of the body, its boundary included."""
        return self._anywhere(x, y, gradient=False).real[()]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """The derivatives along x and y, per metre."""
        slope = self._anywhere(x, y, gradient=True) / self._metre
        return slope.real[()], slope.imag[()]

    def plot(self, ax: Axes | None = None, *, kind: str = "field") -> Axes:
        """Draw the "field" with its contours, or the nodes of its "grid", and return the axes."""
        from fdkit.report.plots import plot

        return plot(self, ax, kind)

    def export(self, path: str | PathLike[str]) -> None:
        """Write the field and its gradient to a .vtu, .csv or .npz file, whole or not at all."""
        from fdkit.io.export import export

        export(self, path)

    def to_xarray(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> xarray.DataArray:
        """The field on a rectangular grid, NaN outside the body. ``x`` and ``y`` are counts or coordinates."""
        from fdkit.io.export import to_dataset

        return to_dataset(self, x, y)[self.name]

    def _anywhere(self, x: ArrayLike, y: ArrayLike, gradient: bool) -> Points:
        try:
            z = np.asarray(np.asarray(x, dtype=float) + 1j * np.asarray(y, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"x and y must be numbers, or arrays that broadcast together: {error}") from None
        flat = z.ravel()
        if not np.isfinite(flat).all():
            raise InputError("x and y must be finite")
        faces = np.asarray(self._partition.locate(flat))
        if (faces < 0).any():
            stray = flat[faces < 0][0]
            raise InputError(f"the point ({stray.real:g}, {stray.imag:g}) is outside the body")
        values = np.empty(flat.size, dtype=complex)
        for face in np.unique(faces):
            values[faces == face] = self._evaluate(int(face), flat[faces == face], gradient)
        return values.reshape(z.shape)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, Estimate]):
    """The outputs by name, with what it took to get them.

    ``status`` is "converged" only when every output meets ``tol``. ``fields`` holds the solution first, then any
    others (earlier times, modes). ``order`` is the scheme's, where it has one; blocks have a ``degree`` instead.
    """

    outputs: Mapping[str, Estimate]
    status: str
    tol: float
    unknowns: int
    solver: str
    method: str = "grid"
    order: int | None = None
    title: str = ""
    notes: tuple[str, ...] = ()
    history: tuple[Level, ...] = ()
    balance: Balance | None = None
    fields: Mapping[str, Field] = dataclasses.field(default_factory=dict)
    degree: int | None = None

    def __getitem__(self, name: str) -> Estimate:
        return self.outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __len__(self) -> int:
        return len(self.outputs)

    @property
    def field(self) -> Field:
        """The solution itself; at the end, when transient."""
        for first in self.fields.values():
            return first
        raise InputError("this result has no field")

    @property
    def _scheme(self) -> str:
        """How it was solved, in words."""
        detail = (
            f" of order {self.order}" if self.order else f" on blocks of degree {self.degree}" if self.degree else ""
        )
        return f"{self.method} method{detail}"

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        summary: dict[str, Any] = {
            "status": self.status,
            "outputs": {
                name: {"value": json_number(out.value), "error": json_number(out.error), "unit": out.unit}
                for name, out in self.outputs.items()
            },
            "unknowns": int(self.unknowns),
            "solver": self.solver,
            "method": self.method,
            "tol": self.tol,
            "title": self.title,
            "notes": list(self.notes),
        }
        if self.balance is not None:
            summary["balance"] = {
                "boundaries": {name: json_number(flow) for name, flow in self.balance.boundaries.items()},
                "source": json_number(self.balance.source),
                "stored": json_number(self.balance.stored),
                "imbalance": json_number(self.balance.imbalance),
                "unit": self.balance.unit,
            }
        return summary

    def plot(self, ax: Axes | None = None, *, kind: str = "field") -> Axes:
        """Draw the "field", the nodes of the "grid" or the "convergence", and return the axes."""
        from fdkit.report.plots import plot

        return plot(self, ax, kind)

    def export(self, path: str | PathLike[str]) -> None:
        """Write all the fields to a .vtu, .csv or .npz file, whole or not at all."""
        from fdkit.io.export import export

        export(self, path)

    def to_xarray(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> xarray.Dataset:
        """All the fields on a rectangular grid, NaN outside the body. ``x`` and ``y`` are counts or coordinates."""
        from fdkit.io.export import to_dataset

        return to_dataset(self, x, y)

    def _repr_html_(self) -> str:
        from fdkit.report.tables import result_html

        return result_html(self)

    def __repr__(self) -> str:
        width = max(map(len, self.outputs), default=0)
        rows = [f"{name:<{width}}  {out} {out.unit}".rstrip() for name, out in self.outputs.items()]
        return "\n".join([*rows, f"{self.status}: tol {self.tol:g}, {self.unknowns} unknowns, {self.solver}"])
