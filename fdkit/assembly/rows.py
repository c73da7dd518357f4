"""One stencil for each point of a cloud, before any boundary condition is known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fdkit._types import Array, Indices
from fdkit.stencils.crosses import find_crosses
from fdkit.stencils.fits import Fitter
from fdkit.stencils.least_squares import Operator
from fdkit.stencils.weights import weights

_CROSS_GAIN = 10.0
_HIGHEST_GAIN = 500.0


@dataclass(frozen=True, eq=False)
class Rows:
    """For L u = f, ``on_values @ u − on_forcing @ f`` is 0 at a node, and n·(u_x, yy u_y) at a point of an edge.

    A node's row has a unit diagonal. ``fitted`` lists the rows that come from fits; the others are crosses. A row's
    error, in units of u, is about its ``gain`` times the misfit of a fit there.
    """

    on_values: csr_array
    on_forcing: csr_array
    fitted: Indices
    gain: Array


def assemble_rows(fitter: Fitter, operator: Operator, order: int, caution: Indices, transient: bool) -> Rows:
    cloud = fitter.cloud
    centres, along_x, along_y = find_crosses(
        cloud, order, fitter.basis.singular.nearest(cloud.z, cloud.face, fitter.corner_reach) < 0
    )
    on_values, on_forcing = Collector(len(cloud)), Collector(len(cloud))
    for start in range(0, centres.size, 16384):
        part = slice(start, start + 16384)
        columns, entries, scale = _cross(fitter, operator, along_x[part], along_y[part])
        on_values.add(centres[part], columns, entries)
        on_forcing.add(centres[part], centres[part, None], scale)
    lacking = np.ones(len(cloud), dtype=bool)
    lacking[centres] = False
    fitted, gain = np.flatnonzero(lacking), np.full(len(cloud), _CROSS_GAIN)
    for batch, fit in fitter.fits(cloud.z[fitted], cloud.face[fitted], cloud.size[fitted]):
        rows = fitted[batch]
        normal = cloud.normal[rows]
        conormal = normal.copy()
        conormal.imag *= operator.yy[rows]
        found = fit.own_stencils(conormal, caution[rows], transient)
        gain[rows] = np.minimum(found.gain * np.where(normal == 0, 1, np.abs(cloud.cell[rows]) / 4), _HIGHEST_GAIN)
        on_values.add(rows, fit.index, found.on_values)
        on_forcing.add(rows, fit.forced, -found.on_forcing)
    return Rows(on_values.matrix(), on_forcing.matrix(), fitted, gain)


def _cross(fitter: Fitter, operator: Operator, along_x: Indices, along_y: Indices) -> tuple[Indices, Array, Array]:
    """Non-uniform central differences along both grid lines, divided by the centre's weight."""
    half = along_x.shape[1] // 2
    centres, z = along_x[:, half], fitter.cloud.z
    arms = []
    for nodes, coordinate, second, first in (
        (along_x, z.real, operator.xx[centres], operator.drift.real[centres]),
        (along_y, z.imag, operator.yy[centres], operator.drift.imag[centres]),
    ):
        # A line of nodes has few different arms: all those in one column of the lattice are the same.
        _, sample, same = np.unique(_signature(coordinate, nodes), return_index=True, return_inverse=True)
        offsets = coordinate[nodes[sample]] - coordinate[centres[sample], None]
        arm = second[:, None] * weights(offsets, 2)[same]
        if first.any():
            arm += first[:, None] * weights(offsets, 1)[same]
        arms.append(np.delete(arm, half, axis=1))
    entries = np.hstack([np.empty((centres.size, 1)), *arms])
    entries[:, 0] = -entries[:, 1:].sum(axis=1)
    scale = 1 / entries[:, :1]
    columns = np.hstack([centres[:, None], np.delete(along_x, half, axis=1), np.delete(along_y, half, axis=1)])
    return columns, entries * scale, scale


def _signature(coordinate: Array, nodes: Indices) -> Indices:
    """A hash of the bits of each arm's coordinates."""
    bits = coordinate[nodes].view(np.uint64)
    bits ^= bits >> np.uint64(29)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(32)
    return np.asarray(bits @ (np.arange(1, 2 * nodes.shape[1], 2, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)))


class Collector:
    """The rows of a square matrix, each given once, in any order.

    They are appended to two buffers: a list of many small blocks would leave the heap fragmented, at twice the size of
    the matrix.
    """

    def __init__(self, size: int) -> None:
        self._columns, self._entries = bytearray(), bytearray()
        self._place, self._starts, self._count = np.empty(size, dtype=np.intp), np.zeros(size + 1, dtype=np.int64), 0

    def add(self, rows: Indices, columns: Indices, entries: Array) -> None:
        first, self._count = self._count, self._count + rows.size
        self._place[rows] = np.arange(first, self._count)
        self._starts[first + 1 : self._count + 1] = columns.shape[1]
        self._columns += columns.astype(np.int32).tobytes()
        self._entries += entries.tobytes()

    def matrix(self) -> csr_array:
        starts = np.cumsum(self._starts)
        starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
        arrived = (np.frombuffer(self._entries), np.frombuffer(self._columns, dtype=np.int32), starts)
        self._columns, self._entries = bytearray(), bytearray()
        return csr_array(csr_array(arrived, shape=(self._count,) * 2)[self._place])
