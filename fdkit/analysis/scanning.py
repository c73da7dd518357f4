"""A look at the data before any solve, so that no narrow source or short pulse slips between points or steps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fdkit._types import Array, Mask, Points
from fdkit.analysis.transient import Span
from fdkit.errors import InputError
from fdkit.geometry.curves import place
from fdkit.grids.domain import Domain
from fdkit.grids.sizing import Sizing
from fdkit.problem import Data, Quantity

_ACROSS_FACE = 193
_ALONG_EDGE = 2049
_IN_TIME = 8193
_PULSES = 8
_CLOSER = np.linspace(-0.25, 1.25, 49)  # eight times finer than five probes, and a little beyond them
_ROUGH = 0.5  # a fourth difference of this share of the range; a Gaussian's, with steps of 0.7 σ


def _rough_strides(values: Array, axis: int, longest: float) -> Iterator[tuple[int, Mask]]:
    """For strides of 1, 2, 4, ... samples: the mask of those samples about which the stride is too long."""
    known = values[np.isfinite(values)]
    if not known.size or np.ptp(known) <= 1e-9 * np.abs(known).max():
        return
    line, stride = np.moveaxis(values, axis, 0), 1
    while stride < min(longest, line.shape[0] / 4):
        fourth = line
        for _ in range(4):
            fourth = fourth[stride:] - fourth[:-stride]
        rough = np.zeros(line.shape, dtype=bool)
        rough[2 * stride : -2 * stride] = np.abs(fourth) > _ROUGH * np.ptp(known)
        yield stride, np.moveaxis(rough, 0, axis)
        stride *= 2


def _raw(domain: Domain, data: Data, z: Points, t: Array | float) -> Array:
    with np.errstate(all="ignore"):
        return np.array(data.raw(domain.to_user(z), t, domain.typical), dtype=float)


def data_in_faces(domain: Domain) -> list[list[Data]]:
    body = domain.body
    return [
        [data for data in dict.fromkeys((m.kx, m.ky, m.source, m.capacity, *body.initials[f : f + 1])) if data]
        for f, m in enumerate(body.materials)
    ]


def data_on_edges(domain: Domain) -> list[list[Data]]:
    pairs = zip(domain.body.walls, domain.body.resistances, strict=True)
    return [list(wall.data.values()) if wall else [resistance] if resistance else [] for wall, resistance in pairs]


def all_data(domain: Domain) -> list[Data]:
    return list(dict.fromkeys(data for own in (*data_in_faces(domain), *data_on_edges(domain)) for data in own))


def _probes(domain: Domain, face: int, count: int) -> tuple[Points, Mask]:
    """A lattice over the face's box, and which of its points are inside."""
    x0, y0, x1, y1 = domain.partition.faces[face].bounds
    share = (np.arange(count) + 0.5) / count
    z = (x0 + (x1 - x0) * share)[:, None] + 1j * (y0 + (y1 - y0) * share)
    return z, domain.partition.inside(face, z.ravel()).reshape(z.shape)


def refuse_jumps_in_conductivity(domain: Domain) -> None:
    """Within a face the stencils know k by its slope, so they would miss a jump, and converge to a wrong answer."""
    for face, material in enumerate(domain.body.materials):
        for k in dict.fromkeys((material.kx, material.ky)):
            if (jump := hidden_jump(domain, face, k, relative=True)) is not None:
                z, inside = _probes(domain, face, _ACROSS_FACE)
                domain.sample(k, z[inside])  # one that passes through zero looks like a jump, but gets its own message
                raise InputError(
                    f"{k.key}: jumps, or changes too abruptly for a grid, near {place(complex(domain.to_user(jump)))}; "
                    "give each side a region of its own, or write the jump as where(...) in an expression"
                )


def hidden_jump(domain: Domain, face: int, data: Data, relative: bool = False) -> complex | None:
    """A place where data jump inside a face, against their largest size there or ``relative`` to their own.

    Fourth differences shrink quickly with their step, unless they straddle a jump.
    """
    if not data.uses & {"x", "y"}:
        return None
    z, inside = _probes(domain, face, _ACROSS_FACE)
    values = np.full(z.shape, np.nan)
    values[inside] = _raw(domain, data, z[inside], 0.0)
    largest = np.abs(values[np.isfinite(values)]).max(initial=1e-300)
    for lines, samples in ((z, values), (z.T, values.T)):
        size = np.abs(samples[:, 2:-2]) + 1e-100 * largest if relative else np.full(samples[:, 2:-2].shape, largest)
        fourth = np.nan_to_num(np.abs(np.diff(samples, 4)) / size)
        row, column = np.unravel_index(np.argpartition(-fourth, 20, axis=None)[:20], fourth.shape)
        closer = lines[row, column, None] + (lines[row, column + 4] - lines[row, column])[:, None] * _CLOSER
        left = np.abs(np.diff(_raw(domain, data, closer, 0.0), 4)).max(axis=1) / size[row, column]
        # Beside a kink, one fourth difference can be small by accident.
        around = np.pad(fourth, ((0, 0), (2, 2)))[row[:, None], column[:, None] + np.arange(5)].max(axis=1)
        jumps = (fourth[row, column] > 1e-8) & (left > 0.5 * around)
        jumps &= domain.partition.inside(face, closer.ravel()).reshape(closer.shape).all(axis=1)
        if jumps.any():
            return complex(closer[jumps.argmax(), _CLOSER.size // 2])
    return None


def resolve_data(domain: Domain, sizing: Sizing) -> Sizing:
    """Finer wherever data vary too quickly in space."""

    def seed(sizing: Sizing, data: Data, z: Points, inside: Mask, pitches: list[Array]) -> Sizing:
        for t in moments(domain, data):
            values = np.full(z.shape, np.nan)
            values[inside] = _raw(domain, data, z[inside], t)
            for axis, pitch in enumerate(pitches):
                for stride, rough in _rough_strides(values, axis, sizing.largest / pitch.min()):
                    sparse = (slice(None, None, max(stride // 2, 1)),) * z.ndim
                    sizes = stride * np.broadcast_to(pitch, z.shape)
                    sizing = sizing.seeded(z[sparse][rough[sparse]], sizes[sparse][rough[sparse]])
        return sizing

    for face, everything in enumerate(data_in_faces(domain)):
        if varying := [data for data in everything if data.uses & {"x", "y"}]:
            z, inside = _probes(domain, face, _ACROSS_FACE)
            for data in varying:
                sizing = seed(sizing, data, z, inside, [np.abs(z[1, :1] - z[0, :1]), np.abs(z[0, 1:2] - z[0, :1])])
    for edge, everything in zip(domain.partition.edges, data_on_edges(domain), strict=True):
        for data in everything:
            if data.uses & {"x", "y"}:
                z = edge.curve.point((np.arange(_ALONG_EDGE) + 0.5) / _ALONG_EDGE)
                sizing = seed(sizing, data, z, np.ones(z.size, dtype=bool), [np.abs(np.gradient(z))])
    return sizing


def moments(domain: Domain, data: Data) -> list[float]:
    """Times at which to look at how data vary in space, one of them within each of the briefest pulses."""
    if "t" not in data.uses:
        return [0.0]
    briefest = sorted(plan_spans(domain, ()), key=lambda span: span.stop - span.start)[:_PULSES]
    return [*domain.times(), *((span.start + span.stop) / 2 for span in briefest if len(briefest) > 1)]


def plan_spans(domain: Domain, quantities: Sequence[Quantity], stops: Sequence[float] = ()) -> list[Span]:
    """The run, cut at each output time and further ``stops``, at each jump or kink of the data, and around their quick
    changes."""
    end = domain.body.end
    assert end is not None
    places: list[tuple[Data, Points]] = []
    for face, everything in enumerate(data_in_faces(domain)):
        for data in everything:
            if "t" in data.uses:
                z, inside = _probes(domain, face, 7 if data.uses & {"x", "y"} else 1)
                places.append((data, np.r_[domain.anchors[face], z[inside]]))
    for edge, everything in zip(domain.partition.edges, data_on_edges(domain), strict=True):
        for data in everything:
            if "t" in data.uses:
                places.append((data, edge.curve.point(np.linspace(0.04, 0.96, 9 if data.uses & {"x", "y"} else 1))))
    times = np.linspace(0, end, _IN_TIME)
    jumps, quick = {0.0}, set()
    for data, z in places:
        jumps.update(data.breaks_in_time(domain.to_user(z[:: math.ceil(z.size / 3)]), domain.typical))
        values = _raw(domain, data, z[None, :], times[:, None])
        for stride, rough in _rough_strides(values, 0, _IN_TIME / 16):
            blocks = np.unique(np.flatnonzero(rough.any(axis=1)) // (8 * stride))
            quick.update(times[np.minimum(np.r_[blocks, blocks + 1] * 8 * stride, _IN_TIME - 1)])
    outputs = sorted({*(quantity.time for quantity in quantities if quantity.time), *stops, end})
    driven = any("t" in data.uses for wall in domain.body.walls if wall for data in wall.data.values())
    flows = {quantity.time for quantity in quantities if quantity.kind == "heat_flow" and driven}
    spans = _spans(outputs, sorted(jumps), sorted(quick), end)
    return [replace(span, taper=6 * (span.stop in flows)) for span in spans]


def _spans(outputs: list[float], jumps: list[float], quick: list[float], end: float) -> list[Span]:
    """A jump gives way to an output at the same time; marks that only a jump has called for are dropped."""
    marks = dict.fromkeys(outputs, False) | {0.0: True}
    for jump in jumps:
        same = [mark for mark in outputs if jump > 0 and abs(mark - jump) <= 1e-12 * end]
        marks[same[0] if same else jump] = True
    firm, sharp = np.array(sorted(marks)), np.array(jumps[1:])
    for mark, gap in zip(quick, np.gradient(quick) if len(quick) > 1 else [], strict=False):
        if np.abs(firm - mark).min() > gap / 8 and np.abs(sharp - mark).min(initial=math.inf) > 2.5 * gap:
            marks[float(mark)] = False
    ordered = sorted(marks)
    return [Span(start, stop, marks[start]) for start, stop in pairwise(ordered)]
