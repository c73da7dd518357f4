"""Functions of the plane that know their exact derivatives, and can be combined by arithmetic."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Points
from fdkit.errors import InputError
from fdkit.expressions import Expression, parse
from fdkit.structures.jets import Jet


@dataclass(frozen=True, eq=False)
class Smooth:
    """A function of x and y. ``jet(z, order)`` gives its Taylor series at the points z = x + iy."""

    jet: Callable[[Points, int], Jet]

    __array_ufunc__ = None

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        return self._derivatives(x, y, 0)[0]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, ...]:
        """d/dx and d/dy."""
        return self._derivatives(x, y, 1)

    def hessian(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, ...]:
        """d²/dx², d²/dxdy and d²/dy²."""
        return self._derivatives(x, y, 2)

    def _derivatives(self, x: ArrayLike, y: ArrayLike, order: int) -> tuple[Array, ...]:
        z = np.asarray(np.asarray(x, dtype=float) + 1j * np.asarray(y, dtype=float))
        jet = self.jet(z.ravel(), order) + np.zeros(z.size)
        return tuple(jet.derivative(order - j, j).reshape(z.shape)[()] for j in range(order + 1))

    def along(self, omega: Smooth) -> Smooth:
        """D₁ of this function, ∇ω·∇: on ω = 0, its derivative along the inward normal."""

        def jet(z: Points, order: int) -> Jet:
            (fx, fy), (wx, wy) = self.jet(z, order + 1).partials(), omega.jet(z, order + 1).partials()
            return fx * wx + fy * wy

        return Smooth(jet)

    def __add__(self, other: Term) -> Smooth:
        return apply(operator.add, self, other)

    def __sub__(self, other: Term) -> Smooth:
        return apply(operator.sub, self, other)

    def __rsub__(self, other: Term) -> Smooth:
        return apply(operator.sub, other, self)

    def __mul__(self, other: Term) -> Smooth:
        return apply(operator.mul, self, other)

    def __truediv__(self, other: Term) -> Smooth:
        return apply(operator.truediv, self, other)

    def __neg__(self) -> Smooth:
        return apply(operator.neg, self)

    def __pow__(self, exponent: float) -> Smooth:
        return apply(lambda jet: jet**exponent, self)

    __radd__ = __add__
    __rmul__ = __mul__


Term: TypeAlias = Smooth | Expression | str | float


def smooth(term: Term) -> Smooth:
    """A number, or an expression in x and y, as a function with exact derivatives."""
    if isinstance(term, Smooth):
        return term
    if isinstance(term, int | float | np.integer | np.floating):
        return Smooth(lambda z, order: Jet.constant(float(term), order))
    expression: Any = parse(term, variables=("x", "y")) if isinstance(term, str) else term
    if not isinstance(expression, Expression):
        raise InputError(f"exact derivatives need a number or an expression in x and y, not {term!r}")

    @cache
    def derivative(i: int, j: int) -> Expression:
        if i:
            return derivative(i - 1, j).derivative("x")
        return derivative(0, j - 1).derivative("y") if j else expression

    return Smooth(lambda z, order: Jet.of(lambda i, j: derivative(i, j)(x=z.real, y=z.imag), order))


def apply(function: Callable[..., Jet], *terms: Term) -> Smooth:
    """A function of jets, applied to functions of the plane."""
    arguments = [smooth(term) for term in terms]
    return Smooth(lambda z, order: function(*(argument.jet(z, order) for argument in arguments)))
