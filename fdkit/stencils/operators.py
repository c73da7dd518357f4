"""Derivatives on tensor grids, as sparse matrices."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fdkit._types import Array, Indices
from fdkit.errors import InputError
from fdkit.grids.axes import checked_axis, whole_number
from fdkit.grids.memory import require_memory
from fdkit.stencils.weights import weights

_MIRRORS = (None, "first", "last", "both")


def derivative(
    nodes: ArrayLike | Sequence[ArrayLike],
    derivative: int = 1,
    *,
    axis: int = 0,
    order: int = 2,
    mirror: str | None = None,
) -> "sparse.csr_array[np.float64, tuple[int, int]]":
    """The matrix of a derivative along one axis, with an error O(h^order) on any spacing, at the ends too.

    ``nodes`` is one axis, or a sequence of axes; the matrix then acts on ``u.ravel()``, where u[i, j, ...] is the
    value at (x[i], y[j], ...). A stencil has ``derivative + order`` nodes, since three give a second derivative only
    to first order where the spacing jumps; on a uniform axis, centred stencils shed the node they do not need.

    ``mirror`` ("first", "last" or "both") says that u is even about that end: phantom nodes keep the stencil centred.
    """
    derivative, order = whole_number(derivative, "derivative", 1), whole_number(order, "order", 1)
    axes = [checked_axis(one, "nodes") for one in _as_axes(nodes)]
    if whole_number(axis, "axis", -len(axes)) >= len(axes):
        raise InputError(f"axis: must be below {len(axes)}, the number of axes, not {axis}")
    if mirror not in _MIRRORS:
        raise InputError(f"mirror: must be one of {_MIRRORS}, not {mirror!r}")
    sizes, axis = [one.size for one in axes], axis % len(axes)
    require_memory(math.prod(sizes), 50 * (derivative + order), "nodes")
    matrix = _along(axes[axis], derivative, derivative + order, mirror)
    before, after = sparse.eye_array(math.prod(sizes[:axis])), sparse.eye_array(math.prod(sizes[axis + 1 :]))
    return sparse.csr_array(sparse.kron(sparse.kron(before, matrix, format="csr"), after, format="csr"))


def _as_axes(nodes: Any) -> list[Any]:
    several = isinstance(nodes, list | tuple) and len(nodes) > 0 and hasattr(nodes[0], "__len__")
    return list(nodes) if several else [nodes]


def _along(nodes: Array, derivative: int, width: int, mirror: str | None) -> Any:
    count, unit = nodes.size, 1.0
    spacing = np.diff(nodes)
    uniform = np.ptp(spacing) <= min(8 * np.spacing(np.abs(nodes).max()), 1e-9 * spacing[0])
    if uniform:
        nodes, unit = np.arange(float(count)), float(spacing.mean())
    extended, source, offset = _with_phantoms(nodes, mirror)
    if extended.size < width:
        raise InputError(f"nodes: this derivative and order need at least {width} nodes, not {count}")
    first = np.clip(np.arange(count) + offset - (width - 1) // 2, 0, extended.size - width)
    window = first[:, None] + np.arange(width)
    entries = weights(extended[window], derivative, at=nodes)
    if uniform:
        entries[np.abs(entries) < 1e-15 * np.abs(entries).max(axis=1, keepdims=True)] = 0.0
    rows = np.repeat(np.arange(count), width)
    matrix = sparse.csr_array((entries.ravel() / unit**derivative, (rows, source[window].ravel())), (count, count))
    matrix.eliminate_zeros()
    return matrix


def _with_phantoms(nodes: Array, mirror: str | None) -> tuple[Array, Indices, int]:
    """The nodes with their mirror images, the real node behind each, and the place of the first real one."""
    real = np.arange(nodes.size)
    left = real[:0:-1] if mirror in ("first", "both") else real[:0]
    right = real[-2::-1] if mirror in ("last", "both") else real[:0]
    extended = np.concatenate([2 * nodes[0] - nodes[left], nodes, 2 * nodes[-1] - nodes[right]])
    return extended, np.concatenate([left, real, right]), left.size
