"""Richardson extrapolation with known exponents: f(h) = f(0) + Σ c_k h^(p_k)."""

import math

import numpy as np

from fdkit._types import Array


def extrapolation_weights(h: Array, exponents: Array) -> Array:
    """Row k, applied to values on the grids ``h``, gives f(0) from the first k + 1 of them, removing k exponents.

    ``h`` runs from coarse to fine, and there is one exponent fewer than there are grids. Exponents may be close or
    equal: one that is repeated stands for h^p log h. Leading axes of ``exponents`` are batch axes.
    """
    count = h.size
    basis = np.ones((*exponents.shape[:-1], count, count))
    if count > 1:
        basis[..., 1:] = _divided_powers(np.log(h / h[0]), exponents)
    index = np.arange(count)
    used = np.maximum.outer(index, index) <= index[:, None, None]
    systems = np.where(used, basis.swapaxes(-1, -2)[..., None, :, :], np.eye(count))
    return np.linalg.solve(systems, (index == 0).astype(float))


def _divided_powers(log_h: Array, exponents: Array) -> Array:
    """The divided differences of h^p over p₀, p₀p₁, p₀p₁p₂, …: a basis that stays independent as exponents merge.

    By Opitz's formula they are the first row of exp(J log h), where J has the exponents on its diagonal and ones above.
    """
    count = exponents.shape[-1]
    identity = np.eye(count)
    halvings = max(math.ceil(math.log2(-log_h[-1] * (exponents.max() + 1))), 0) + 2
    bidiagonal = exponents[..., None, None, :] * identity + np.eye(count, k=1)
    step = (log_h / 2**halvings)[:, None, None] * bidiagonal
    power = identity + step / 12
    for term in range(11, 0, -1):
        power = step @ power
        power /= term
        power += identity
    for _ in range(halvings):
        power = power @ power
    return np.asarray(power[..., 0, :])
