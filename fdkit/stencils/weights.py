"""Finite-difference weights on arbitrary nodes."""

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.grids.axes import finite_array, whole_number


def weights(nodes: ArrayLike, derivative: int = 1, *, at: ArrayLike = 0.0) -> Array:
    """The w with Σ w_j f(nodes_j) ≈ f⁽ᵈ⁾(at), exact for polynomials of degree below the number of nodes.

    The order is the number of nodes minus ``derivative``; derivative 0 interpolates. Nodes may come in any order.
    Leading axes of ``nodes`` and ``at`` hold separate stencils.

    Each weight is a derivative of a Lagrange polynomial, built up a factor at a time, as in Fornberg (1988).
    """
    derivative = whole_number(derivative, "derivative", 0)
    points, centre = np.atleast_1d(finite_array(nodes, "nodes")), finite_array(at, "at")
    count = points.shape[-1]
    if count <= derivative:
        raise InputError(f"nodes: derivative {derivative} needs at least {derivative + 1} nodes, not {count}")
    if not np.diff(np.sort(points)).all():
        raise InputError("nodes: two nodes of a stencil coincide")
    try:
        offsets = points - centre[..., None]
    except ValueError:
        raise InputError(f"at: the shape {centre.shape} does not match {points.shape[:-1]} stencils") from None

    slopes = np.zeros((derivative + 1, *offsets.shape))  # [d, ..., j]: derivative d of node j's polynomial
    slopes[0] = 1.0
    for k in range(count):
        others = np.arange(count) != k
        gaps = points[..., others] - points[..., k, None]
        for d in range(derivative, -1, -1):
            lower = d * slopes[d - 1][..., others] if d else 0.0
            slopes[d][..., others] = (lower - offsets[..., k, None] * slopes[d][..., others]) / gaps
    return np.asarray(slopes[derivative] + 0.0)
