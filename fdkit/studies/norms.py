"""How far a numerical solution is from an exact or manufactured one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.grids.axes import finite_array
from fdkit.results import Field


@dataclass(frozen=True)
class Norms:
    """The mean, the root mean square and the largest of the absolute error."""

    l1: float
    l2: float
    max: float


def error_norms(
    values: ArrayLike | Field, exact: ArrayLike | Callable[[Array, Array], ArrayLike], weights: ArrayLike | None = None
) -> Norms:
    """Norms of ``values − exact``.

    For arrays, ``weights`` are the sizes of the cells (equal if not given). For a `Field`, ``exact`` is a function of
    x and y, and the means are over the area of the section.
    """
    if isinstance(values, Field):
        if not callable(exact) or weights is not None:
            raise InputError("exact: a field is compared with a function of x and y, and takes no weights")
        values, exact, weights = _sampled(values, exact)
    if callable(exact):
        raise InputError("exact: a function needs a field; evaluate it at the nodes to compare it with an array")
    computed = finite_array(values, "values")
    error = np.abs(computed - _matching(exact, "exact", computed))
    sizes = _matching(1.0 if weights is None else weights, "weights", computed)
    if (sizes < 0).any() or not sizes.sum() > 0:
        raise InputError("weights: must not be negative, and there must be a value with a positive one")
    largest = float(error.max())
    share, scaled = sizes / sizes.sum(), error / (largest or 1.0)
    return Norms(float(np.sum(share * error)), largest * float(np.sqrt(np.sum(share * scaled**2))), largest)


def _matching(given: ArrayLike, key: str, values: Array) -> Array:
    array = finite_array(given, key)
    if array.ndim and array.shape != values.shape:
        raise InputError(f"{key}: has the shape {array.shape}, but the values have {values.shape}")
    return np.broadcast_to(array, values.shape)


def _sampled(field: Field, exact: Callable[[Array, Array], ArrayLike]) -> tuple[Array, ArrayLike, Array]:
    """The field and the exact solution at Gauss points, and with no weight at the field's own nodes."""
    from fdkit.geometry import face_quadrature

    body, (nodes, faces) = field._partition, field._samples()
    patch = body.size / np.clip(np.sqrt(nodes.size) / 2, 8, 64)
    points, weights, values = [], [], []
    for face in range(len(body.faces)):
        gauss, areas = face_quadrature(body, face, lambda z: np.full(z.shape, patch), 4)
        own = nodes[faces == face]
        points.append(np.append(gauss, own))
        weights.append(np.append(np.abs(areas), np.zeros(own.size)))
        values.append(field._evaluate(face, points[-1], False).real)
    z = np.concatenate(points)
    return np.concatenate(values), exact(z.real, z.imag), np.concatenate(weights)
