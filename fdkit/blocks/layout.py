"""The first block grid of a body, and which problems the blocks take at all."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fdkit._types import Array
from fdkit.analysis.scanning import all_data, data_in_faces, hidden_jump, plan_spans
from fdkit.blocks.audit import Seeds
from fdkit.blocks.charts import SIDES
from fdkit.blocks.chords import Chords, link
from fdkit.blocks.covering import cover
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.heat import parted_edges
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.expressions import Expression
from fdkit.grids.corners import Corner
from fdkit.grids.domain import Domain
from fdkit.grids.sizing import Sizing
from fdkit.problem import Body, Quantity

_WIDTHS = 5.0  # a block's side at a narrow feature of the data, in widths of that
_GRADE = 1.5
_LAYER = 4.0  # the first block's depth, in lengths of diffusion
_GROWTH = 4.0


def suits(domain: Domain, quantities: Sequence[Quantity]) -> bool:
    """Not data that jump or kink across the blocks: inside a face, in T, or at a place that moves. Nor the start."""
    for face, own in enumerate(data_in_faces(domain)):
        unknown = (data for data in own if not isinstance(data.formula, Expression) or data.switches)
        if any(hidden_jump(domain, face, data) is not None for data in unknown):
            return False
    for data in all_data(domain):
        parts = [one.uses for one in data.formula.switches()] if isinstance(data.formula, Expression) else [data.uses]
        if any("T" in uses or ("t" in uses and len(uses) > 1) for uses in parts):
            return False
    return not any(quantity.time == 0 for quantity in quantities)


def first_grid(
    domain: Domain, corners: Sequence[Corner], quantities: Sequence[Quantity], features: Seeds, tol: float
) -> BlockGrid:
    """``features`` are narrow ones of the data, with their widths."""
    exponents: dict[int, float] = {}
    for corner in corners:
        if corner.jump:
            raise UnsuitedError("the wall temperature jumps")
        lowest = min([corner.remainder, *(exponent for exponent, _ in corner.modes)])
        if lowest < 4:
            exponents[corner.vertex] = min(exponents.get(corner.vertex, 4.0), max(lowest, 1e-5))
    for corner in corners:  # no deep core in a cusp, whose blocks would grow too thin
        if corner.angle < 1e-6 and exponents.get(corner.vertex, 3.0) > 0.98:
            exponents[corner.vertex] = 3.0
    modes = max((quantity.index for quantity in quantities if quantity.kind == "eigenvalue"), default=0)
    chords = link(cover(domain, exponents, _longest(domain, modes, features)), exponents, parted_edges(domain.body))
    cuts = [[0.0, 1.0] for _ in chords.exponent]
    for chord, exponent in enumerate(chords.exponent.tolist()):
        if 0 < exponent < 0.45:  # the core's power is then too high for the smooth terms
            cuts[chord][1:1] = [1e-5, 3e-3, 0.1]
    _cut_for_layers(chords, _depths(domain, _briefest(domain, quantities)), _thinning(domain.body, tol), cuts)
    return BlockGrid(domain, chords, cuts)


def _longest(domain: Domain, modes: int, features: Seeds) -> Sizing | None:
    """What narrow features ask of the blocks, and by Weyl's law the highest mode."""
    area = sum(face.area for face in domain.partition.faces)
    wavelength = 2.5 * math.sqrt(math.pi * area / modes) if modes > 4 else 2.0
    if not features[0].size and wavelength > 1:
        return None
    return Sizing(wavelength, _GRADE, features[0], _WIDTHS * features[1])


def _briefest(domain: Domain, quantities: Sequence[Quantity]) -> float | None:
    """The least time from the start, or from a jump of the data, to an output."""
    if domain.body.end is None:
        return None
    times = {domain.body.end, *(quantity.time for quantity in quantities if quantity.time)}
    jumps = [span.start for span in plan_spans(domain, quantities) if span.fresh]
    return min(t - jump for t in times for jump in jumps if jump < t)


def _thinning(body: Body, tol: float) -> list[float]:
    """By edge, the share of its layer that the first block must resolve. Where k or the heat capacity depends on T,
    what a held wall or a jump in the start does in the first instants leaves a lasting trace."""
    lasting = any(data and "T" in data.uses for m in body.materials for data in (m.kx, m.ky, m.capacity))
    share = min(2 * tol**0.3, 0.3) if lasting and body.end is not None else 1.0
    uneven = body.initial is not None and body.initial.switches
    shares = [share if (wall.temperature if wall else uneven) else 1.0 for wall in body.walls]
    return [math.inf if wall and wall.mirror else own for wall, own in zip(body.walls, shares, strict=True)]


def _depths(domain: Domain, time: float | None) -> Array:
    """For each face, how far its edges are felt: within this ``time``, or against a source that falls with T."""
    depths = np.full(len(domain.anchors), np.inf)
    for face, (material, z) in enumerate(zip(domain.body.materials, domain.anchors, strict=True)):
        rate = 0.0
        if "T" in material.source.uses:
            with np.errstate(all="ignore"):
                rate = max(0.0, -float(material.source.derivative("T").raw(domain.to_user(z), 0.0, domain.typical)))
        if time is not None and material.capacity is not None:
            rate += float(domain.sample(material.capacity, z)[0]) / time
        if rate > 0:
            stretch = domain.stretch[face]
            k = domain.conductivity[face] * min(stretch.real, stretch.imag)
            depths[face] = math.sqrt(k / rate) / domain.length
    return depths


def _cut_for_layers(chords: Chords, depths: Array, thinning: Sequence[float], cuts: list[list[float]]) -> None:
    """Grade the chords that leave an edge. A layer that fell between the nodes might leave no trace in the tails."""
    if not depths.min() * min(thinning) < 1:
        return
    covering, needs = chords.covering, np.ones((len(cuts), 2))
    edges_at: dict[int, set[int]] = {}
    for segment in filter(None, (segment for sides in covering.segments for segment in sides)):
        for point in (segment.start, segment.end):
            edges_at.setdefault(point, set()).add(segment.edge)
    for chart, (cell, corners) in enumerate(zip(covering.points, covering.charts.corners.tolist(), strict=True)):
        for side, ends in enumerate(SIDES):
            length = abs(corners[ends[0]] - corners[ends[1]])
            for end, corner in enumerate(ends if length else ()):
                if edges := edges_at.get(cell[corner], set()) - {chords.edge[chart, side]}:
                    place = chords.chord[chart, side % 2], end ^ int(chords.flipped[chart, side % 2])
                    depth = depths[covering.face[chart]] * min(thinning[edge] for edge in edges)
                    needs[place] = min(needs[place], _LAYER * depth / length)
    for own, (first, last) in zip(cuts, needs.tolist(), strict=True):
        low, high = ([need * _GROWTH**k for k in range(30) if need * _GROWTH**k < 0.45] for need in (first, last))
        own[:] = sorted({*own, *low, *(1 - cut for cut in high)})
