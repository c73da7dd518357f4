"""Grid studies: the observed order, the extrapolated value and the grid convergence index.

The order and the index follow Celik et al., J. Fluids Eng. 130 (2008) 078001, except that the order keeps its sign,
so that diverging values are not mistaken for converging ones.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.grids.axes import finite_array, whole_number
from fdkit.results import Estimate
from fdkit.studies.extrapolation import extrapolation_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUND_OFF = 1e-13  # relative differences below this are noise
_SAFETY, _WIDE_SAFETY = 1.25, 3.0
_UNCONFIRMED_ORDER = 2.0  # the highest order that an error bound takes from three grids alone


@dataclass(frozen=True)
class Study:
    """What a sequence of grids says about one quantity.

    ``value`` is the best estimate of the limit and ``error`` an absolute bound on its error, infinite if the data
    allow none. ``order`` is observed on the three finest grids (NaN unless they are monotone), and ``gci`` is the
    finest grid's convergence index, as a fraction. ``verdict`` is "monotone", "oscillating", "diverging" or "exact";
    or "assumed", for two grids and a known exponent. ``h`` and ``values`` run from fine to coarse.
    """

    value: float
    error: float
    order: float
    gci: float
    verdict: str
    h: tuple[float, ...] = field(default=(), repr=False)
    values: tuple[float, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        summary = f"{Estimate(self.value, self.error)}  ({self.verdict}, order {self.order:.3f}, GCI {self.gci:.3%})"
        return "\n".join([summary, *self.notes])

    def plot(self, ax: "Axes | None" = None, *, order: float | None = None) -> "Axes":
        """Draw the errors against h, log-log, with the observed slope and the expected ``order``."""
        from fdkit.report.plots import plot

        return plot(self, ax, order=order)

    def _repr_html_(self) -> str:
        from fdkit.report.tables import study_html

        return study_html(self)


def study(
    h: ArrayLike | None = None,
    values: ArrayLike | None = None,
    *,
    cells: ArrayLike | None = None,
    dim: int = 2,
    exponents: ArrayLike | None = None,
) -> Study:
    """Extrapolate ``values``, computed on grids of spacing ``h``, to h = 0. The grids may come in any order.

    ``cells``, the number of cells of each grid in ``dim`` dimensions, may stand for ``h``. ``exponents`` are the known
    powers of h in the error, such as 2 or [2, 4, 6]; one that is repeated stands for h^p log h.
    """
    spacings, data = _grids(h, values, cells, dim)
    known = None if exponents is None else np.sort(finite_array(exponents, "exponents").ravel())
    if known is not None and not (known.size and known[0] > 0 and known[-1] <= 100):
        raise InputError("exponents: must be one or more numbers above 0 and up to 100")
    if len(data) < (3 if known is None else 2):
        raise InputError(f"values: a study needs at least three grids, or two and a known exponent, not {len(data)}")
    result = _observed(spacings, data) if len(data) > 2 else None
    if known is not None and (result is None or result.verdict != "exact"):
        result = _with_exponents(spacings, data, known, result)
    assert result is not None
    error = result.error + 8 * math.ulp(max(map(abs, data[:3])))
    return replace(result, error=error, h=tuple(spacings), values=tuple(data))


def _grids(
    h: ArrayLike | None, values: ArrayLike | None, cells: ArrayLike | None, dim: int
) -> tuple[list[float], list[float]]:
    key, given = ("h", h) if cells is None else ("cells", cells)
    if values is None or given is None or (h is not None and cells is not None):
        raise InputError("a study needs values, and either h or cells")
    sizes, data = finite_array(given, key), finite_array(values, "values")
    if sizes.ndim != 1 or sizes.shape != data.shape:
        raise InputError(f"{key} and values must be sequences of one length, not of shapes {sizes.shape}, {data.shape}")
    if not (sizes > 0).all():
        raise InputError(f"{key}: must be positive, not {sizes.min():g}")
    spacings = sizes if cells is None else sizes ** (-1 / whole_number(dim, "dim", 1))
    rising = np.argsort(spacings)
    repeated = np.diff(np.log(spacings[rising])) < 1e-12
    if repeated.any():
        raise InputError(f"{key}: {sizes[rising][repeated.argmax()]:g} is repeated, but the grids must differ")
    return spacings[rising].tolist(), data[rising].tolist()


def _observed(h: list[float], f: list[float]) -> Study:
    """The three finest grids give the value; coarser ones show how far to trust them."""
    finest, *coarser = (_three_grids(h[k : k + 3], f[k : k + 3]) for k in range(min(len(h) - 2, 3)))
    if finest.verdict == "oscillating" and coarser and coarser[0].verdict == "monotone":
        return replace(finest, error=_WIDE_SAFETY * finest.error)  # the values may have turned, and go on that way
    if finest.verdict != "monotone":
        return finest
    ratio, change, order = h[1] / h[0], abs(f[1] - f[0]), finest.order
    if not coarser:
        safety = _SAFETY if order >= 0.5 else _WIDE_SAFETY
        return replace(finest, error=safety * change / _growth(ratio, min(order, _UNCONFIRMED_ORDER)))

    shift = abs(finest.value - coarser[0].value)
    if not _agree(order, coarser[0].order):
        error = max(_WIDE_SAFETY * change / _growth(ratio, min(order, _UNCONFIRMED_ORDER)), shift)
        return replace(finest, error=error, notes=("the observed order has not settled, so the bound is widened",))
    error = max(_SAFETY * change / _growth(ratio, min(order, coarser[0].order)), shift)
    if len(coarser) == 2 and _agree(order, coarser[1].order):
        earlier = abs(coarser[0].value - coarser[1].value)
        if shift * max(ratio**order, 2) <= earlier or shift <= _ROUND_OFF * abs(f[0]):  # the limits converge too
            error = min(error, _WIDE_SAFETY * max(shift, earlier / (1 + _growth(ratio, order + 1))))
    return replace(finest, error=error)


def _three_grids(h: list[float], f: list[float]) -> Study:
    fine, coarse, spread = f[1] - f[0], f[2] - f[1], max(f) - min(f)
    noise = _ROUND_OFF * max(map(abs, f))
    if spread <= noise:
        return Study(f[0], spread, math.nan, 0.0, "exact")
    diverging = Study(f[0], math.inf, math.nan, math.inf, "diverging")
    if fine == 0:
        note = "the two finest grids agree exactly, by rounding or by chance, so no order can be observed"
        return Study(f[0], spread, math.nan, _fraction(spread, f[0]), "oscillating", notes=(note,))
    if coarse / fine <= 0:
        if abs(fine) > abs(coarse) + noise:
            return diverging
        return Study(f[0], spread, math.nan, _fraction(spread, f[0]), "oscillating")
    order = _order(h[1] / h[0], h[2] / h[1], coarse / fine)
    if order < 1e-6:
        return replace(diverging, order=order)
    correction = -fine / _growth(h[1] / h[0], order)
    error = _SAFETY * abs(correction)
    return Study(f[0] + correction, error, order, _fraction(error, f[0]), "monotone")


def _order(fine_ratio: float, coarse_ratio: float, quotient: float) -> float:
    """The p for which f = c + h^p has this quotient of successive differences, which rises with p."""
    low, high = -64.0, 64.1  # uneven, so that no midpoint is 0
    for _ in range(62):
        middle = (low + high) / 2
        below = _growth(coarse_ratio, middle) / -_growth(fine_ratio, -middle) < quotient
        low, high = (middle, high) if below else (low, middle)
    return high


def _with_exponents(h: list[float], f: list[float], exponents: Array, observed: Study | None) -> Study:
    """Remove the known terms. The bound is how far the limit moves when the finest grid is left out."""
    used = min(exponents.size, len(h) - 1)
    value = _limit(h, f, exponents[:used])
    leading = abs(f[1] - f[0]) / _growth(h[1] / h[0], exponents[0])
    if observed is None:
        error = _WIDE_SAFETY * leading
        return Study(value, error, math.nan, _fraction(error, f[0]), "assumed")

    ratio = min(coarse / fine for fine, coarse in pairwise(h[: used + 2]))
    moved = abs(value - _limit(h[1:], f[1:], exponents[: min(used, len(h) - 2)]))
    last_term = abs(value - _limit(h, f, exponents[: used - 1]))
    error = _SAFETY * max(moved * max(1, 1 / _growth(ratio, exponents[0])), last_term)
    if _agree(observed.order, exponents[0]):
        return replace(observed, value=value, error=error, notes=())
    note = f"the data do not show the exponent {exponents[0]:g}, so the bound also covers the study without it"
    return replace(observed, value=value, error=max(error, abs(value - observed.value) + observed.error), notes=(note,))


def _limit(h: list[float], f: list[float], exponents: Array) -> float:
    finest = slice(exponents.size, None, -1)
    weights = extrapolation_weights(np.array(h[finest]), exponents)[-1]
    return f[0] + float(weights @ (np.array(f[finest]) - f[0]))


def _growth(ratio: float, order: float) -> float:
    """ratio^order − 1, without overflow."""
    return math.expm1(min(order * math.log(ratio), 700))


def _agree(order: float, other: float) -> bool:
    return bool(abs(order - other) <= 0.15 * other)


def _fraction(error: float, value: float) -> float:
    return error / abs(value) if value else math.inf
