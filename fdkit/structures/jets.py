"""Exact derivatives of any order, by arithmetic on truncated Taylor series in x and y."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fdkit._types import Array, Mask, Points


@cache
def powers(order: int) -> tuple[tuple[int, int], ...]:
    """The exponents (i, j) of x^i y^j up to a total degree, lowest degree first."""
    return tuple((degree - j, j) for degree in range(order + 1) for j in range(degree + 1))


def _place(i: int, j: int) -> int:
    return (i + j) * (i + j + 1) // 2 + j


@dataclass(frozen=True, eq=False)
class Jet:
    """A function's Taylor coefficients at many points, in the order of ``powers(order)``. The terms broadcast."""

    order: int
    terms: tuple[Any, ...]

    __array_ufunc__ = None  # so that array * jet comes here

    @staticmethod
    def constant(value: Array | float, order: int) -> Jet:
        return Jet(order, (value, *[0.0] * (len(powers(order)) - 1)))

    @staticmethod
    def linear(value: Array, slope: Points | complex, order: int) -> Jet:
        """The function with this value and the gradient ``slope`` = d/dx + i d/dy."""
        count = len(powers(order))
        return Jet(order, (value, slope.real, slope.imag, *[0.0] * count)[:count])

    @staticmethod
    def of(derivative: Callable[[int, int], Array], order: int) -> Jet:
        """From a function that gives the derivative taken i times along x and j times along y."""
        return Jet(order, tuple(derivative(i, j) / (math.factorial(i) * math.factorial(j)) for i, j in powers(order)))

    @staticmethod
    def where(mask: Mask, yes: Jet, no: Jet) -> Jet:
        pairs = zip(yes.terms, no.terms, strict=False)
        return Jet(min(yes.order, no.order), tuple(np.where(mask, a, b) for a, b in pairs))

    @property
    def value(self) -> Array:
        return np.asarray(self.terms[0], dtype=float)

    def derivative(self, i: int, j: int) -> Array:
        """The values of the derivative taken i times along x and j times along y."""
        return np.asarray(self.terms[_place(i, j)] * math.factorial(i) * math.factorial(j) + np.zeros_like(self.value))

    def partials(self) -> tuple[Jet, Jet]:
        """d/dx and d/dy, as jets of one order less."""
        lower = powers(self.order - 1)
        return (
            Jet(self.order - 1, tuple((i + 1) * self.terms[_place(i + 1, j)] for i, j in lower)),
            Jet(self.order - 1, tuple((j + 1) * self.terms[_place(i, j + 1)] for i, j in lower)),
        )

    def __add__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.order, (self.terms[0] + other, *self.terms[1:]))
        return Jet(min(self.order, other.order), tuple(a + b for a, b in zip(self.terms, other.terms, strict=False)))

    def __mul__(self, other: Jet | Array | float) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.order, tuple(term * other for term in self.terms))
        order = min(self.order, other.order)
        a, b = self.terms, other.terms
        terms = (
            sum(a[_place(m, n)] * b[_place(i - m, j - n)] for m in range(i + 1) for n in range(j + 1))
            for i, j in powers(order)
        )
        return Jet(order, tuple(terms))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Jet:
        return self * -1.0

    def __sub__(self, other: Jet | Array | float) -> Jet:
        return self + -other

    def __rsub__(self, other: Array | float) -> Jet:
        return -self + other

    def __truediv__(self, other: Jet | Array | float) -> Jet:
        return self * (other**-1 if isinstance(other, Jet) else 1.0 / other)

    def __rtruediv__(self, other: Array | float) -> Jet:
        return self**-1 * other

    def __pow__(self, exponent: float) -> Jet:
        series, binomial = [], 1.0
        for n in range(self.order + 1):
            series.append(binomial * self.value ** (exponent - n) if binomial else np.zeros_like(self.value))
            binomial *= (exponent - n) / (n + 1)
        return self.compose(series)

    def compose(self, series: Sequence[Array]) -> Jet:
        """f(self), where ``series[n]`` is f's n-th derivative at the values, over n!."""
        step = Jet(self.order, (0.0, *self.terms[1:]))
        total = Jet.constant(series[self.order], self.order)
        for coefficient in reversed(series[: self.order]):
            total = total * step + coefficient
        return total

    def substitute(self, dx: Jet, dy: Jet) -> Jet:
        """The same function, when its two coordinates move by these jets, whose values are 0."""
        terms = (dx**i * dy**j * term for (i, j), term in zip(powers(self.order), self.terms, strict=True))
        return sum(terms, Jet.constant(0.0, self.order))

    def exp(self) -> Jet:
        value = np.exp(self.value)
        return self.compose([value / math.factorial(n) for n in range(self.order + 1)])

    def root_excess(self, root: int) -> Jet:
        """(1 + self)^(1/root) - 1, to full precision when self is small."""
        whole = (self + 1.0) ** (1 / root)
        return Jet(self.order, (np.expm1(np.log1p(self.value) / root), *whole.terms[1:]))
