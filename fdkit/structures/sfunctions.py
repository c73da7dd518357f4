"""S-functions: smooth functions whose sign follows the Boolean operations.

After Slesarenko, Zhuravlev and Zhilenko. Negation is -x, and in both systems x ∨ y = -(-x ∧ -y).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from fdkit._types import Points
from fdkit.errors import InputError
from fdkit.structures.functions import Smooth, Term, apply, smooth
from fdkit.structures.jets import Jet

_LARGEST_EXPONENT = 200.0  # leaves room for the products of several derivatives
_SMALLEST_ARGUMENT = 1e-100


class System(ABC):
    """A conjunction, and the disjunction that follows from it."""

    @abstractmethod
    def _meet(self, x: Jet, y: Jet) -> Jet: ...

    def conjunction(self, x: Term, y: Term) -> Smooth:
        """x ∧ y: positive where both are."""
        return apply(np.errstate(under="ignore")(self._meet), x, y)

    def disjunction(self, x: Term, y: Term) -> Smooth:
        """x ∨ y: positive where either is."""
        return -self.conjunction(-smooth(x), -smooth(y))


def _check_k(k: int, least: int) -> None:
    if isinstance(k, bool) or not isinstance(k, int | np.integer) or not least <= k <= 64:
        raise InputError(f"k: must be a whole number from {least} to 64, not {k!r}")


@dataclass(frozen=True)
class Algebraic(System):
    """x ∧ y = x + y - (s + 10^-n exp(-10^n s))^(1/2k), with s = x^2k + y^2k.

    ``n=math.inf`` is Rvachev's R-function, which keeps corners sharp and has no second derivatives at them.
    """

    n: float = 20
    k: int = 4

    def __post_init__(self) -> None:
        _check_k(self.k, 1 if self.n == math.inf else 2)
        if not (0 < self.n <= 100 or self.n == math.inf):
            raise InputError(f"n: must be above 0 and at most 100, or infinite, not {self.n!r}")

    @property
    def rounding(self) -> float:
        """10^(-n/2k): the zero line leaves a corner by less than this, in the units of the arguments."""
        return float(10.0 ** (-self.n / (2 * self.k)))

    def _meet(self, x: Jet, y: Jet) -> Jet:
        """Works in units of the largest of |x|, |y| and the rounding, so that no power leaves the range of floats."""
        power, first = 2 * self.k, np.abs(x.value) >= np.abs(y.value)
        large, small = Jet.where(first, x, y), Jet.where(first, y, x)
        floor = max(self.rounding, _SMALLEST_ARGUMENT)
        unit, clear = np.maximum(np.abs(large.value), floor), np.abs(large.value) >= floor
        leading, rest = (large / unit) ** power, (small / unit) ** power
        if self.rounding:
            ratio = (np.minimum(unit, floor * 800 ** (1 / power)) / floor) ** power  # exp(-800) is 0
            rest = rest + ((leading + rest) * -ratio).exp() / ratio
        one = Jet.constant(1.0, large.order)
        size = large * np.sign(large.value)
        # Away from the corner the larger argument cancels exactly, and the sign of the smaller one survives.
        away = small + (large - size) - size * (rest / Jet.where(clear, leading, one)).root_excess(power)
        if not self.rounding:
            return Jet.where(clear, away, Jet(away.order, (0.0, *[np.nan] * (len(away.terms) - 1))))
        return Jet.where(clear, away, x + y - (leading + rest) ** (1 / power) * unit)


@dataclass(frozen=True)
class Exponential(System):
    """x ∧ y = -b + eˣ + eʸ - (e^2kx + e^2ky)^(1/2k), which follows the Boolean function only to within ``rounding``.

    With b = 1 the zero line tends to the true edges and cuts the corner. With b = 2 - 2^(1/2k) it passes through
    the corner and runs outside the edges. The value stops growing once both arguments pass 200.
    """

    k: int = 4
    b: float = 1.0

    def __post_init__(self) -> None:
        _check_k(self.k, 2)
        if not self._least_b - 1e-12 <= self.b <= 1:
            raise InputError(f"b: must lie between {self._least_b:.6g} and 1 when k is {self.k}, not {self.b!r}")

    @property
    def _least_b(self) -> float:
        return float(2 - 2 ** (1 / (2 * self.k)))

    @property
    def rounding(self) -> float:
        """The largest |min(x, y)| on the zero line: at the corner, or far along an edge."""
        return max(math.log(self.b / self._least_b), -math.log(self.b))

    def _meet(self, x: Jet, y: Jet) -> Jet:
        first = x.value >= y.value
        large, small = Jet.where(first, x, y), Jet.where(first, y, x)
        ratio = _clipped(small - large, -40.0, 0.0).exp()
        share = 1.0 - (ratio ** (2 * self.k)).root_excess(2 * self.k) / ratio
        return _clipped(small, -np.inf, _LARGEST_EXPONENT).exp() * share - self.b


def _clipped(jet: Jet, low: float, high: float) -> Jet:
    within = (jet.value >= low) & (jet.value <= high)
    return Jet.where(within, jet, Jet.constant(np.clip(jet.value, low, high), jet.order))


def check_length(key: str, length: float) -> None:
    if not 0 < length < math.inf:
        raise InputError(f"{key}: must be a positive length, not {length!r}")


def normalised(f: Term, length: float = 1.0) -> Smooth:
    """f / √((f/length)² + |∇f|²): the sign of f, unit slope on f = 0, and nowhere larger than ``length``."""
    check_length("length", length)
    function = smooth(f)

    def jet(z: Points, order: int) -> Jet:
        whole = function.jet(z, order + 1)
        unit = np.abs(whole.value) / length + np.hypot(whole.derivative(1, 0), whole.derivative(0, 1))
        whole = whole / np.where(unit > 0, unit, 1.0)
        fx, fy = whole.partials()
        return whole * ((whole / length) ** 2 + fx**2 + fy**2 + np.where(unit > 0, 0.0, 1.0)) ** -0.5

    return Smooth(jet)


def flattened(f: Term, band: float, smoothness: int = 3) -> Smooth:
    """The control function f(1 + a₂f² + a₄f⁴ + ...), which is constant where |f| ≥ ``band``.

    Its slope against f is (1 - (f/band)²)^smoothness. So it has the value, slope and curvature of f on f = 0, and
    ``smoothness`` continuous derivatives at the edge of the band.
    """
    check_length("band", band)
    if not isinstance(smoothness, int) or not 1 <= smoothness <= 20:
        raise InputError(f"smoothness: must be a whole number from 1 to 20, not {smoothness!r}")
    rise = (Polynomial([1, 0, -1]) ** smoothness).integ()

    def control(jet: Jet) -> Jet:
        s = _clipped(jet / band, -1.0, 1.0)
        return s.compose([np.asarray(rise.deriv(n)(s.value)) / math.factorial(n) for n in range(s.order + 1)]) * band

    return apply(control, f)
