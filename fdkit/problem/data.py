"""One coefficient of a problem, be it a number, an expression or a callable, checked wherever it is evaluated."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression, parse
from fdkit.expressions.branches import branch, creases
from fdkit.expressions.staged import Staged
from fdkit.expressions.syntax import quote, suggest
from fdkit.problem.scanning import breaks, distinct, zeros

_MOST_STAGED = 50_000  # points; beyond them the parts that are kept would take much memory
_VARIABLES = ("x", "y", "t", "T")
_CENTRAL = {-3: -1 / 60, -2: 9 / 60, -1: -45 / 60, 1: 45 / 60, 2: -9 / 60, 3: 1 / 60}
_FORWARD = {0: -137 / 60, 1: 5.0, 2: -5.0, 3: 10 / 3, 4: -5 / 4, 5: 1 / 5}


@dataclass(frozen=True)
class Range:
    """The closed interval that a coefficient must stay in, and the words for it."""

    low: float = -math.inf
    high: float = math.inf
    rule: str = ""


ANY = Range()
POSITIVE = Range(math.ulp(0.0), math.inf, "must be positive")
NOT_NEGATIVE = Range(0.0, math.inf, "must not be negative")
FRACTION = Range(0.0, 1.0, "must be between 0 and 1")


@dataclass(frozen=True, eq=False)
class _Function:
    """A user's callable, given the variables that its arguments name. One written for scalars works too."""

    function: Callable[..., Any]
    uses: frozenset[str]
    key: str

    def __call__(self, **values: Any) -> Array:
        shape = np.broadcast(*(value for value in values.values() if value is not None)).shape
        arguments = {name: np.full(shape, values[name], dtype=float) for name in self.uses}
        try:
            with np.errstate(all="ignore"):
                try:
                    result = np.asarray(self.function(**arguments))
                except (TypeError, ValueError):
                    result = np.vectorize(self._scalar, otypes=[float])(**arguments)
        except Exception as error:
            raise InputError(f"{self.key}: the function raised {type(error).__name__}: {error}") from error
        if result.dtype.kind not in "biuf" or result.shape not in ((), shape):
            raise InputError(f"{self.key}: the function must return one real number a point, not {quote(result)}")
        return np.full(shape, result, dtype=float)

    def _scalar(self, **values: float) -> float:
        try:
            return float(self.function(**values))
        except (ValueError, ArithmeticError):  # what the math module raises where NumPy gives NaN
            return math.nan


@dataclass(frozen=True, eq=False)
class _Slope:
    """A derivative by sixth-order differences; by one-sided ones of order 5 where the function ends."""

    function: _Function | _Slope
    variable: str
    span: float

    @property
    def uses(self) -> frozenset[str]:
        return self.function.uses

    def __call__(self, **values: Any) -> Array:
        centre = np.asarray(values[self.variable], dtype=float)
        step = 2.0 ** np.round(np.log2(5e-4 * (np.maximum(np.abs(centre), 1) if self.variable == "T" else self.span)))

        def difference(weights: Mapping[int, float], h: Any) -> Array:
            terms = (w * self.function(**values | {self.variable: centre + k * h}) for k, w in weights.items())
            return np.asarray(sum(terms) / h)

        with np.errstate(all="ignore"):
            slope = difference(_CENTRAL, step)
            for h in (step, -step):
                if not np.isfinite(slope).all():
                    slope = np.where(np.isfinite(slope), slope, difference(_FORWARD, h))
        return slope


@dataclass(frozen=True)
class Data:
    """A function of place, time and temperature. ``size`` and ``end`` scale the differences of a callable."""

    key: str
    formula: Expression | _Function | _Slope
    limits: Range = ANY
    size: float = 1.0
    end: float = 1.0

    @cached_property
    def constant(self) -> float | None:
        return self.formula.constant if isinstance(self.formula, Expression) else None

    @property
    def uses(self) -> frozenset[str]:
        return self.formula.uses

    @cached_property
    def linear_in_T(self) -> bool:
        """Whether this is proved to be a + b T, with neither a nor b depending on T."""
        if "T" not in self.uses:
            return True
        if not isinstance(self.formula, Expression):
            return False
        return not any("T" in part.uses for part in (self.formula.derivative("T"), *self.formula.switches()))

    def raw(self, z: Points, t: ArrayLike = 0.0, T: ArrayLike | None = None) -> Array:
        """The values, unchecked: for trial states, which may be out of range."""
        if T is None and "T" in self.uses:
            raise InputError(f"{self.key}: depends on T, which is not known here")
        z = np.asarray(z)
        return self.formula(x=z.real, y=z.imag, t=t, T=T)

    def __call__(self, z: Points, t: ArrayLike = 0.0, T: ArrayLike | None = None) -> Array:
        """The values at ``z``, in the user's length unit. One that is out of range raises an InputError."""
        return self._in_range(self.raw(z, t, T), z, t, T)

    def at(self, z: Points, checked: bool = True) -> Callable[[float, Array | None], Array]:
        """The same at fixed points, as a function of t and T that is quicker to call often. It may give one number."""
        if not isinstance(self.formula, Expression) or z.size > _MOST_STAGED:
            return partial(self if checked else self.raw, z)
        staged = Staged(self.formula.tree, z.real, z.imag)
        return partial(self._from_staged, staged, z) if checked else staged

    def _from_staged(self, staged: Staged, z: Points, t: float, T: Array | None) -> Array:
        return self._in_range(staged(t, T), z, t, T)

    def _in_range(self, values: Array, z: Points, t: ArrayLike, T: ArrayLike | None) -> Array:
        if not values.size:
            return values
        least, most = (values.min(), values.max()) if self.constant is None else (self.constant, self.constant)
        if self.limits.low <= least and most <= self.limits.high and math.isfinite(least) and math.isfinite(most):
            return values
        return self._within_limits(
            values if values.ndim else np.full(np.shape(z), values), {"x": np.real(z), "y": np.imag(z), "t": t, "T": T}
        )

    def _within_limits(self, values: Array, state: Mapping[str, Any]) -> Array:
        """Clip what only round-off took out of range, such as sin(pi*x) at x = 1; refuse the rest."""
        bad = ~np.isfinite(values)
        clipped = np.clip(values, self.limits.low, self.limits.high)
        if not bad.any():
            slack = 0.0 if self.limits is POSITIVE or self.constant is not None else 1e-12
            bad = np.abs(values - clipped) > slack * max(np.abs(values).max(), 1.0)
            if not bad.any():
                return np.asarray(clipped)
        first = int(np.argmax(bad))
        value = values.flat[first]
        names = [name for name in _VARIABLES if name in self.uses]
        place = ", ".join(f"{name} = {np.broadcast_to(state[name], values.shape).flat[first]:.6g}" for name in names)
        if math.isfinite(value):
            cause = f"{self.limits.rule}, but is {value:.6g}"
        else:
            cause = "is not a number (NaN)" if math.isnan(value) else "is infinite, or too large"
        raise InputError(f"{self.key}: {cause}{f' at {place}' if place else ''}")

    def checked(self) -> Data:
        """The same data, refused now if they are a constant out of range."""
        constant = self.constant
        if constant is not None and not (math.isfinite(constant) and self.limits.low <= constant <= self.limits.high):
            self(np.zeros(1, dtype=complex))
        return self

    @cached_property
    def _derivatives(self) -> dict[str, Data]:
        return {}

    def derivative(self, variable: str) -> Data:
        """Exact for an expression; per length unit along x and y."""
        if variable not in self._derivatives:
            slope: Expression | _Slope
            if variable not in self.uses:
                slope = Expression(("num", 0.0))
            elif isinstance(self.formula, Expression):
                slope = self.formula.derivative(variable)
            else:
                slope = _Slope(self.formula, variable, self.end if variable == "t" else self.size)
            self._derivatives[variable] = Data(f"{self.key} (its slope in {variable})", slope, ANY, self.size, self.end)
        return self._derivatives[variable]

    @cached_property
    def switches(self) -> list[Expression]:
        """Of an expression: the functions of x and y alone that vanish where it jumps or kinks."""
        if self.constant is not None or not isinstance(self.formula, Expression):
            return []
        return [switch for switch in self.formula.switches() if switch.uses <= {"x", "y"}]

    def near(self, z: Points, blur: float) -> Data:
        """The smooth branch that holds at all the points ``z``, continued to the rim of their piece."""
        if not self.switches or not isinstance(self.formula, Expression):
            return self
        formula = branch(self.formula, z, blur)
        return self if formula is self.formula else replace(self, formula=formula).checked()

    def breaks_in_time(self, z: Points, T: float = 300.0) -> list[float]:
        """The times within the run at which the data jump or kink. A callable is probed at the few points ``z``."""
        if "t" not in self.uses:
            return []
        found: list[float] = []
        if isinstance(self.formula, Expression):
            times = np.linspace(0, self.end, 4097)
            for crease in creases(self.formula):
                if crease.uses == {"t"}:
                    crossings, touches = zeros(partial(_in_time, crease), np.union1d(times, found))
                    found += crossings + touches
        else:
            for point in np.reshape(z, (-1, 1)):
                found += breaks(partial(self.raw, point, T=T), 0.0, self.end)
        return distinct(found, 0.0, self.end, 1e-12)


def _in_time(expression: Expression, t: Array) -> Array:
    return expression(t=t)


def formula_of(
    value: object, key: str, variables: Collection[str], parameters: Mapping[str, float]
) -> Expression | _Function:
    """What the user gave for ``key``, as a function of at most ``variables``."""
    if isinstance(value, str):
        return parse(value, variables=variables, parameters=parameters, key=key)
    if isinstance(value, Expression):
        return parse(value.text, variables=variables, key=key)
    if not callable(value):
        return Expression(("num", finite_number(value, key)))
    function, uses = bind(value, key, variables, parameters)
    if not uses:
        return Expression(("num", finite_number(function(), key)))
    return _Function(function, uses, key)


def constant_of(value: object, key: str, parameters: Mapping[str, float]) -> float:
    return float(formula_of(value, key, (), parameters)(x=0.0))


def finite_number(value: object, key: str) -> float:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{key}: must be a number or an expression in quotes, not {quote(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{key}: must be a finite number, not {'NaN' if math.isnan(number) else number}")
    return number


def bind(
    function: Callable[..., Any], key: str, variables: Collection[str], parameters: Mapping[str, float]
) -> tuple[Callable[..., Any], frozenset[str]]:
    """The function with the parameters that it names filled in, and the variables that it names."""
    known = [*variables, *parameters]
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = None
    if arguments is None or any(a.kind in (a.POSITIONAL_ONLY, a.VAR_POSITIONAL) for a in arguments):
        raise InputError(f"{key}: a function's arguments must have names, as in lambda x, y: f(x, y)")
    required = [a.name for a in arguments if a.default is a.empty and a.kind is not a.VAR_KEYWORD]
    for name in required:
        if name not in known:
            hint = f"; it may take {', '.join(known) or 'nothing'}" if len(name) == 1 else suggest(name, known)
            raise InputError(f"{key}: the function's argument {name!r} has no value here{hint}")
    fixed = {name: parameters[name] for name in required if name not in variables}
    return partial(function, **fixed), frozenset(a.name for a in arguments if a.name in variables)
