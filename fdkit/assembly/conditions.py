"""The rows of the points on walls and interfaces."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csr_array

from fdkit._types import Array, Indices
from fdkit.assembly.sampled import Sampled
from fdkit.assembly.scheme import Scheme
from fdkit.assembly.wall_laws import WallLaws
from fdkit.problem import Wall


class Conditions:
    """Turns q = k ∂T/∂n (per unit of scaled length) at the edges' points into the residuals of their conditions.

    A held point has T − T_wall, any other wall point q − the heat put in. Of an interface's two points, that of the
    better conductor has the sum of both q, and the other the jump in T less the resistance times its q.
    """

    def __init__(self, scheme: Scheme) -> None:
        cloud, domain = scheme.cloud, scheme.domain
        self._size, self._count = len(cloud), cloud.first_node
        self._length = domain.length
        z = domain.to_user(cloud.z[: self._count])
        walls: list[tuple[slice, Wall]] = []
        sides: list[list[slice]] = []
        resistances = []
        for i, (edge, rim) in enumerate(zip(domain.partition.edges, cloud.rims, strict=True)):
            if rim.right is None:
                walls.append((rim.left, domain.body.walls[i] or Wall()))
            else:
                left_leads = domain.conductivity[edge.left] >= domain.conductivity[edge.right]
                sides.append([rim.left, rim.right] if left_leads else [rim.right, rim.left])
                resistances.append((sides[-1][1], domain.body.resistances[i]))
        self.held = _indices([points for points, wall in walls if wall.temperature is not None])
        self.better, self.poorer = (_indices([pair[side] for pair in sides]) for side in (0, 1))
        self._resistance = Sampled(z, resistances)
        self._walls = WallLaws(z, walls, domain.body.kelvin)
        self.linear, self.fixed = self._walls.linear, self._walls.fixed and not self._resistance.uses("t")

    def residual(self, q: Array, temperature: Array, t: float) -> Array:
        """``q`` holds the nodes' own residuals, which pass through."""
        rim = temperature[: self._count]
        residual = q.copy()
        residual[: self._count] -= self._length * self._walls.heat(rim, t)
        residual[self.held] = (rim - self._walls.temperature(t, rim))[self.held]
        residual[self.better] += q[self.poorer]
        drop = self._resistance(t, rim)[self.poorer] / self._length * q[self.poorer]
        residual[self.poorer] = rim[self.poorer] - rim[self.better] + drop
        return residual

    def mixing(self, weight: Array, temperature: Array, t: float) -> csr_array:
        """d(residual)/d(q/weight)."""
        own = weight.copy()
        own[self.held] = 0
        own[self.poorer] *= self._resistance(t, temperature[: self._count])[self.poorer] / self._length
        return self._diagonal_and(own, self.better, self.poorer, weight[self.poorer])

    def local(self, temperature: Array, t: float) -> csr_array:
        """d(residual)/dT at fixed q."""
        own = np.zeros(self._size)
        own[: self._count] = self._length * self._walls.conductance(temperature[: self._count], t)
        own[self.held] = own[self.poorer] = 1
        return self._diagonal_and(own, self.poorer, self.better, np.full(self.poorer.size, -1.0))

    def _diagonal_and(self, diagonal: Array, rows: Indices, columns: Indices, entries: Array) -> csr_array:
        used = np.flatnonzero(diagonal)
        places = (np.concatenate([used, rows]).astype(np.int32), np.concatenate([used, columns]).astype(np.int32))
        return coo_array((np.concatenate([diagonal[used], entries]), places), shape=(self._size,) * 2).tocsr()


def _indices(parts: list[slice]) -> Indices:
    return np.concatenate([np.empty(0, dtype=int), *(np.arange(part.start, part.stop) for part in parts)])
