"""Refine any computation until its grid study meets a tolerance."""

import math
from collections.abc import Callable, Iterator
from numbers import Real

from numpy.typing import ArrayLike

from fdkit.errors import ConvergenceError, InputError
from fdkit.grids.axes import whole_number
from fdkit.results import allowed_error, check_tolerance
from fdkit.studies.richardson import Study, study

_FEWEST = 4  # three grids always fit some order; the fourth tests it


def refine(
    function: Callable[[int], float],
    tol: float = 1e-5,
    *,
    start: int = 8,
    growth: float = 2.0,
    limit: int = 4096,
    exponents: ArrayLike | None = None,
) -> Study:
    """Call ``function(n)`` for n = start, start·growth, … up to ``limit``, until the error bound meets ``tol``.

    The spacing is taken as 1/n, so n should count cells, not nodes. ``tol`` is relative, and ``exponents`` are as for
    `study`. If the tolerance is out of reach, a ConvergenceError carries the best study.
    """
    tol, sizes = check_tolerance(tol), list(_sizes(start, growth, limit))
    if len(sizes) < _FEWEST:
        raise InputError(f"limit: {limit} leaves room for {len(sizes)} grids, but a bound needs {_FEWEST}")
    values: list[float] = []
    studies: list[Study] = []
    cause = f"n reached its limit, {limit}"
    for count, n in enumerate(sizes, 1):
        values.append(_evaluated(function, n, studies))
        if count < _FEWEST:
            continue
        latest = study([1 / size for size in sizes[:count]], values, exponents=exponents)
        studies.append(latest)
        allowed = allowed_error(latest.value, max(map(abs, values[-_FEWEST:])), tol)
        if latest.error <= allowed or not any(values):
            return latest
        if len(studies) >= 3 and all(one.verdict == "diverging" for one in studies[-3:]):
            cause = "the values diverge"
            break
        if _out_of_reach(studies, allowed, len(sizes) - count):
            cause = f"at the observed rate, n would pass its limit, {limit}"
            break
    best = _best(studies)
    raise ConvergenceError(f"tol: {tol:g} was not met, as {cause}; the best estimate is {best}", best)


def _sizes(start: int, growth: float, limit: int) -> Iterator[int]:
    n, limit = whole_number(start, "start", 1), whole_number(limit, "limit", 1)
    if not isinstance(growth, Real) or not 1.1 <= growth < math.inf:
        raise InputError(f"growth: must be a number, at least 1.1, not {growth!r}")
    while n <= limit:
        yield n
        n = max(round(n * float(growth)), n + 1)


def _evaluated(function: Callable[[int], float], n: int, studies: list[Study]) -> float:
    returned = function(n)
    try:
        value = float(returned)
    except (TypeError, ValueError):
        raise InputError(f"function: must return one number, but gave {type(returned).__name__} for n = {n}") from None
    if not math.isfinite(value):
        raise ConvergenceError(f"function: returned {value} for n = {n}", _best(studies) if studies else None)
    return value


def _out_of_reach(studies: list[Study], allowed: float, remaining: int) -> bool:
    """Whether the bound falls steadily, and would miss by far even if it fell at twice that rate."""
    errors = [one.error for one in studies[-3:]]
    if len(errors) < 3 or not math.inf > errors[0] > errors[1] > errors[2]:
        return False
    fall = max(math.log(errors[0] / errors[1]), math.log(errors[1] / errors[2]))
    return remaining > 0 and math.log(errors[2] / allowed) > 2 * fall * remaining + math.log(100)


def _best(studies: list[Study]) -> Study:
    """The tightest study that no finer grid contradicts."""
    last = studies[-1]
    consistent = [
        one for one in studies if abs(last.values[0] - one.value) <= one.error + abs(one.values[0] - one.value)
    ]
    return min(reversed(consistent), key=lambda one: one.error, default=last)
