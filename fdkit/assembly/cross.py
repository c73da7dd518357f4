"""The unequal-arm cross stencil on a tensor grid whose walls lie on nodes."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from fdkit._types import Array, Mask
from fdkit.grids.axes import cell_widths


def cross_system(
    axes: Sequence[Array], inside: Mask, conductivity: Sequence[float]
) -> "tuple[sparse.csr_array[np.float64, tuple[int, int]], Array]":
    """The matrix of −Σ k_d ∂²u/∂x_d² at the nodes ``inside`` (in C order), and the volumes of their cells.

    With arms a and b along an axis, the weights are −2/(a(a + b)), 2/(ab), −2/(b(a + b)): second order where the
    spacing varies smoothly. Each row is multiplied by its cell's volume, which makes the matrix symmetric.
    u = 0 at the other nodes. At the end of an axis, a phantom node mirrors the neighbour, so that ∂u/∂n = 0.
    """
    count, centre = int(np.count_nonzero(inside)), len(axes)
    index_type: Any = np.int32 if count * (2 * centre + 1) < 2**31 else np.int64
    numbers = np.full([size + 2 for size in inside.shape], -1, dtype=index_type)
    core = [slice(1, -1)] * centre
    numbers[tuple(core)][inside] = np.arange(count, dtype=index_type)

    def at_nodes(along: Array, d: int) -> Array:
        return np.broadcast_to(along.reshape(-1, *[1] * (centre - 1 - d)), inside.shape)[inside]

    volumes = reduce(np.multiply, (at_nodes(cell_widths(nodes), d) for d, nodes in enumerate(axes)))
    entries, diagonal = np.empty((count, 2 * centre + 1)), np.zeros(count)
    columns = np.empty(entries.shape, dtype=index_type)
    for d, nodes in enumerate(axes):
        links, widths = np.pad(-conductivity[d] / np.diff(nodes), 1), cell_widths(nodes)
        for slot, arms, shift in ((d, links[:-1], slice(None, -2)), (-1 - d, links[1:], slice(2, None))):
            weight, neighbour = at_nodes(arms / widths, d), numbers[(*core[:d], shift, *core[d + 1 :])][inside]
            weight *= volumes
            diagonal -= weight
            weight[neighbour < 0] = 0.0
            entries[:, slot], columns[:, slot] = weight, np.maximum(neighbour, 0)
    entries[:, centre], columns[:, centre] = diagonal, np.arange(count, dtype=index_type)

    starts = np.arange(0, entries.size + 1, entries.shape[1], dtype=index_type)
    matrix = sparse.csr_array((entries.ravel(), columns.ravel(), starts), (count, count))
    matrix.eliminate_zeros()
    return matrix, volumes
