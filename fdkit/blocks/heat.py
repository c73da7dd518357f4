"""A body's data at the nodes, and the balance of heat that they give each node."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fdkit._types import Array, Indices, Mask
from fdkit.assembly.coupling import is_coupled
from fdkit.assembly.potential import Potentials
from fdkit.assembly.sampled import Sampled
from fdkit.assembly.wall_laws import WallLaws
from fdkit.blocks.nodes import Nodes, gather
from fdkit.blocks.operator import Conduction, Contacts, Operator
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.problem import Body, Data

_STIFF = 1e4  # h × the body's size over k


def parted_edges(body: Body) -> list[bool]:
    """Those with a contact resistance."""
    return [data is not None and data.constant != 0 for data in body.resistances]


class Heat:
    """``held`` marks the outer nodes whose temperature is given. ``linear`` says that `gain` is affine in T, and
    ``fixed`` that its slope does not depend on t. ``members`` are each face's places among the blocks' nodes.

    With ``kirchhoff``, differences are taken of that potential. The flow through a layer that the nodes cannot yet
    resolve, as after a quench, is then right on the whole, and its error soon fades.
    """

    def __init__(self, nodes: Nodes, kirchhoff: Potentials | None = None) -> None:
        self.nodes, self._body = nodes, nodes.domain.body
        self._kirchhoff = kirchhoff if kirchhoff and kirchhoff.of_face else None
        body, rim, materials = self._body, nodes.rim, nodes.domain.body.materials
        size = nodes.degree + 1
        self.members = [slice(size**2 * own.start, size**2 * own.stop) for own in nodes.grid.members]
        self._kx = self.in_faces([m.kx for m in materials])
        self._ky = self._kx if all(m.kx == m.ky for m in materials) else self.in_faces([m.ky for m in materials])
        self.source = self.in_faces([m.source for m in materials])
        sides = [slice(size * own.start, size * own.stop) for own in rim.of_edge]
        on_edges = [*body.resistances, *(data for wall in body.walls if wall for data in wall.data.values())]
        z = (nodes.rim_inset if _vary(on_edges) else np.zeros(rim.index.size, dtype=complex)).ravel()
        walls = [(own, wall) for own, wall in zip(sides, body.walls, strict=True) if wall is not None]
        self._walls = WallLaws(z, walls, body.kelvin)
        self._resistance = Sampled(z, zip(sides, body.resistances, strict=True))
        self._rim, self._rim_weight = rim.index.ravel(), rim.weight.ravel()
        self._held_sides = self._of_edges([wall is not None and wall.temperature is not None for wall in body.walls])
        self.held: Mask = np.zeros(nodes.outer, dtype=bool)
        self.held[rim.index[self._held_sides]] = True
        self._changing_k = any(k.uses(variable) for k in (self._kx, self._ky) for variable in "tT")
        self._coupled = self._changing_k and is_coupled(body)
        self.linear = self._walls.linear and self.source.linear and not (self._kx.uses("T") or self._ky.uses("T"))
        self._conduction: Conduction | None = None
        self._on_potential: Conduction | None = None

    def in_faces(self, by_face: Sequence[Data | None], fill: float = 0.0) -> Sampled:
        z = self.nodes.inset if _vary(by_face) else self.nodes.z
        return Sampled(z.ravel(), zip(self.members, by_face, strict=True), fill)

    @cached_property
    def fixed(self) -> bool:
        return self._walls.fixed and not any(
            d.uses("t") for d in (self._kx, self._ky, self.source.slope, self._resistance)
        )

    @cached_property
    def capacity(self) -> Sampled:
        return self.in_faces([material.capacity for material in self._body.materials], 1.0)

    def start(self) -> tuple[Array, Array]:
        """The initial temperature at each block's nodes, and at the nodes. Where faces start differently, one on their
        interface takes the temperature that keeps the heat."""
        initial = self.in_faces(self._body.initials)(0.0, self.nodes.volume.ravel())
        storage = self.capacity(0.0, initial) * self.nodes.volume.ravel()
        weights, total = storage + 1e-30 * storage.max(), self.nodes.total
        return initial, self.with_held(initial[0] + total(weights * (initial - initial[0])) / total(weights))

    def too_cold(self, temperature: Array) -> bool:
        """Whether a body that radiates is below absolute zero."""
        radiates = any(wall is not None and wall.emissivity for wall in self._body.walls)
        return radiates and bool(temperature.min() + self._body.kelvin < 0)

    def with_held(self, temperature: Array, t: float = 0.0) -> Array:
        """A copy that has the given temperatures."""
        temperature, own = temperature.copy(), self._held_sides.repeat(self.nodes.degree + 1)
        temperature[self._rim[own]] = self._walls.temperature(t, temperature[self._rim])[own]
        return temperature

    def conduction(self, local: Array, t: float = 0.0) -> Conduction:
        if self._conduction is None or self._changing_k:
            self._conduction = self._conductances(local, t, 1.0)
        return self._conduction

    def _conductances(self, local: Array, t: float, divisor: Array | float) -> Conduction:
        kx = (self._kx(t, local.ravel()) / divisor).reshape(local.shape)
        ky = kx if self._ky is self._kx else (self._ky(t, local.ravel()) / divisor).reshape(local.shape)
        return Conduction.of(self.nodes, kx, ky)

    def _conducted(self, local: Array, t: float) -> Array:
        if self._kirchhoff is None:
            return self.conduction(local, t)(local)
        if self._on_potential is None or self._coupled:
            self._on_potential = self._conductances(local, t, self._kirchhoff.slopes(local.ravel(), self.members))
        return self._on_potential(self._kirchhoff.values(local.ravel(), self.members).reshape(local.shape))

    def generated(self, local: Array, t: float = 0.0) -> Array:
        """By the source, at each block's nodes."""
        return self.nodes.volume * self.source(t, local.ravel()).reshape(local.shape)

    def gain(self, temperature: Array, t: float = 0.0) -> Array:
        """The heat that each node gains, in W/m (W when axisymmetric); 0 in a steady state, unless it is held."""
        gain = self._gain_from_within(temperature, t)
        if self._walls.active:
            gain += gather(self._rim, self._rim_weight * self._walls.heat(temperature[self._rim], t), gain.size)
        return gain

    def operator(self, temperature: Array, t: float = 0.0, sources: bool = True) -> Operator:
        """−d(gain)/dT, but for the slope of k. Without ``sources`` it leaves out theirs too."""
        local = temperature[self.nodes.index]
        films = self._rim_weight * self._walls.conductance(temperature[self._rim], t)
        sink = gather(self._rim, films, temperature.size)
        if sources and self.source.uses("T"):
            sink -= self.nodes.total(self.nodes.volume.ravel() * self.source.slope(t, local.ravel()))
        return Operator(self.conduction(local, t), sink, self._contacts(t))

    def inflows(self, temperature: Array, stored: Array | None, t: float = 0.0) -> Array:
        """The heat that enters at each node of the rim's sides. ``stored`` is that which each node takes up.

        A held wall lets in what its nodes' balance lacks, and so does one whose film is so thin that its own law would
        multiply a tiny, uncertain difference. A node on two such sides is shared by their flux beside it.
        """
        rim, domain, values = self.nodes.rim, self.nodes.domain, temperature[self._rim]
        flows = (self._rim_weight * self._walls.heat(values, t)).reshape(rim.index.shape)
        films = self._walls.conductance(values, t).reshape(rim.index.shape).max(axis=1) * domain.length
        k = domain.conductivity[self.nodes.grid.face[self.nodes.grid.rims.block]]
        balanced = self._held_sides | (films > _STIFF * k)
        if balanced.any():
            flows[balanced] = 0
            lacking = (0 if stored is None else stored) - self._gain_from_within(temperature, t)
            lacking -= gather(self._rim, flows, lacking.size)
            index, weights = rim.index[balanced], self.nodes.line.weights
            own, ends = lacking[index], index[:, [0, -1]]
            beside = own[:, 1:-1] / weights[1:-1] @ self.nodes.line.to_ends.T * weights[0]
            beside[rim.weight[balanced][:, [0, -1]] == 0] = 0  # the apex of a core, or the axis
            lacking -= gather(ends, beside, lacking.size)
            own[:, [0, -1]] = beside + lacking[ends] / np.bincount(ends.ravel())[ends]
            flows[balanced] = own
        return flows

    def _gain_from_within(self, temperature: Array, t: float) -> Array:
        local = temperature[self.nodes.index]
        loss = self._conducted(local, t)
        gain = self.nodes.total(-loss if self.source.absent else self.generated(local, t) - loss)
        contacts = self._contacts(t)
        return gain if contacts is None else gain - contacts(temperature)

    def _contacts(self, t: float) -> Contacts | None:
        if not self._parted.size:
            return None
        rim, one = self.nodes.rim, self._parted[::2]
        resistance = self._resistance(t, self._rim_weight).reshape(rim.index.shape)[one]
        if not resistance.min() > 0:
            raise UnsuitedError("a contact is perfect in places")
        return Contacts(
            rim.index[one].ravel(), rim.index[self._parted[1::2]].ravel(), (rim.weight[one] / resistance).ravel()
        )

    @cached_property
    def _parted(self) -> Indices:
        return np.flatnonzero(self._of_edges(parted_edges(self._body)))

    def _of_edges(self, chosen: list[bool]) -> Mask:
        return np.asarray(np.array(chosen)[self.nodes.grid.rims.edge])


def _vary(everything: Sequence[Data | None]) -> bool:
    return any(data is not None and data.uses & {"x", "y"} for data in everything)
