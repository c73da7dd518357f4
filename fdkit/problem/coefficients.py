"""The data of regions, boundaries and contacts: what each may depend on, its range, and which go together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fdkit.errors import InputError
from fdkit.expressions.syntax import quote
from fdkit.problem.body import Material, Wall
from fdkit.problem.data import ANY, FRACTION, NOT_NEGATIVE, POSITIVE, Data, Range, formula_of
from fdkit.problem.objects import KELVIN, Boundary, Problem, Region


@dataclass(frozen=True)
class Coefficients:
    """Turns the user's values into Data. ``end`` is None when steady; ``size`` is that of the body."""

    problem: Problem
    parameters: Mapping[str, float]
    end: float | None
    size: float = 1.0

    def data(self, value: object, key: str, variables: str = "xytT", limits: Range = ANY) -> Data:
        allowed = tuple(variables if self.end is not None else variables.replace("t", ""))
        try:
            formula = formula_of(value, key, allowed, self.parameters)
        except InputError as error:
            if "t" in variables and ("depend on t," in str(error) or "argument 't'" in str(error)):
                raise InputError(f"{key}: depends on t, but the problem is steady; add [time] (initial, end)") from None
            raise
        return Data(key, formula, limits, self.size, self.end or 1.0).checked()

    def temperature(self, value: object, key: str, variables: str = "xyt") -> Data:
        """Where anything radiates, temperatures are absolute, and none may be below absolute zero."""
        if all(boundary.emissivity is None for boundary in self.problem.boundaries.values()):
            return self.data(value, key, variables)
        unit = self.problem.temperature_unit
        hint = '; for Celsius, set temperature_unit = "C"' if unit == "K" else ""
        rule = f"with radiation it must not be below absolute zero ({0 - KELVIN[unit]:g} {unit}{hint})"
        return self.data(value, key, variables, Range(-KELVIN[unit], rule=rule))

    def material(self, name: str, region: Region) -> Material:
        key = f"regions.{name}"
        k = region.conductivity
        if isinstance(k, list | tuple) or (isinstance(k, np.ndarray) and k.ndim):
            if len(k) != 2:
                raise InputError(f"{key}.conductivity: must be one value or two, [kx, ky], not {quote(k)}")
            kx, ky = (self.data(k[axis], f"{key}.conductivity[{axis}]", limits=POSITIVE) for axis in (0, 1))
            ky = kx if ky.formula == kx.formula else ky
        else:
            kx = ky = self.data(k, f"{key}.conductivity", limits=POSITIVE)
        capacity = None
        if region.heat_capacity is not None:
            capacity = self.data(region.heat_capacity, f"{key}.heat_capacity", limits=POSITIVE)
        elif self.end is not None:
            raise InputError(f"{key}.heat_capacity: is missing; a transient problem needs it in every region (J/m³K)")
        return Material(name, kx, ky, self.data(region.source, f"{key}.source"), capacity)

    def wall(self, name: str, boundary: Boundary) -> Wall:
        key = f"boundaries.{name}"
        others = [term for term in ("flux", "h", "ambient", "emissivity") if getattr(boundary, term) is not None]
        if boundary.temperature is not None:
            if others:
                raise InputError(f"{key}: has both temperature and {others[0]}; a wall can have only one of them")
            return Wall(name, temperature=self.temperature(boundary.temperature, f"{key}.temperature"))
        exchanges = [term for term in others if term in ("h", "emissivity")]
        if exchanges and boundary.ambient is None:
            raise InputError(f"{key}.ambient: is missing; {exchanges[0]} needs the temperature of the surroundings")
        if boundary.ambient is not None and not exchanges:
            raise InputError(f"{key}.ambient: has no effect without h or emissivity; a fixed wall takes temperature")
        terms = {
            term: self.data(getattr(boundary, term), f"{key}.{term}", limits=limits)
            for term, limits in (("flux", ANY), ("h", NOT_NEGATIVE), ("emissivity", FRACTION))
            if term in others
        }
        ambient = self.temperature(boundary.ambient, f"{key}.ambient") if exchanges else None
        h, emissivity = (terms[t] if t in terms and terms[t].constant != 0 else None for t in ("h", "emissivity"))
        return Wall(name, None, terms.get("flux"), h, ambient if h or emissivity else None, emissivity)
