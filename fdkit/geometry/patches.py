"""Quadrature over a face, on curved patches that fit it exactly.

Vertical cuts through the vertices and turning points leave strips between one lower curve B(u) and one upper
curve T(u). Each is the image of the unit square under (1 - v) B(u) + v T(u), which is analytic because both
curves keep their own parameters: a vertical tangent costs no accuracy.
"""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from collections.abc import Callable
from functools import cmp_to_key
from typing import NamedTuple

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.errors import InputError
from fdkit.geometry.curves import Arc, Curve, cross, gauss
from fdkit.geometry.interior import Stretch, stretches
from fdkit.geometry.subdivision import Partition

MAX_PATCHES = 2_000_000
_THREE = np.array([0.0, 0.5, 1.0])
_CHECKS = np.array([0.0, 0.02, 0.15, 0.5, 0.85, 0.98, 1.0])


class Strip(NamedTuple):
    """The part of a face between two stretches, from x0 to x1."""

    lower: Stretch
    upper: Stretch
    x0: float
    x1: float


def _parameter(piece: Stretch, x: float) -> float:
    """Where a stretch that runs from left to right reaches x."""
    if x <= piece.a.real or x >= piece.b.real:
        return piece.t0 if x <= piece.a.real else piece.t1
    if piece.curve.straight:
        return piece.t0 + (piece.t1 - piece.t0) * (x - piece.a.real) / (piece.b.real - piece.a.real)
    return float(piece.curve.solve(1, x, min(piece.t0, piece.t1), max(piece.t0, piece.t1)))


def _compare(p: Stretch, q: Stretch) -> int:
    """Negative if p runs below q. Stretches do not cross, so one x that they share decides."""
    if max(p.a.imag, p.b.imag) < min(q.a.imag, q.b.imag):
        return -1
    if min(p.a.imag, p.b.imag) > max(q.a.imag, q.b.imag):
        return 1
    x = (max(p.a.real, q.a.real) + min(p.b.real, q.b.real)) / 2
    return -1 if p.curve.at(_parameter(p, x)).imag < q.curve.at(_parameter(q, x)).imag else 1


def _strips(partition: Partition, face: int) -> list[Strip]:
    """Sweep along x. Between two events, the k-th lower stretch from below faces the k-th upper one."""
    begin: dict[float, list[tuple[int, Stretch]]] = defaultdict(list)
    finish: dict[float, set[int]] = defaultdict(set)
    for index in partition.faces[face].edges:
        edge = partition.edges[index]
        knots = () if isinstance(edge.curve, Arc) else edge.curve.knots()[1:-1]
        for piece in stretches(edge.curve, *partition.ends(index), knots):
            rightwards = piece.a.real < piece.b.real
            if piece.a.real != piece.b.real:
                piece = piece if rightwards else Stretch(piece.curve, piece.t1, piece.t0, piece.b, piece.a)
                begin[piece.a.real].append((int(rightwards != (edge.left == face)), piece))
                finish[piece.b.real].add(id(piece))
    active: list[list[Stretch]] = [[], []]
    opened: dict[tuple[int, int], float] = {}
    known = {id(piece): piece for group in begin.values() for _, piece in group}
    key = cmp_to_key(_compare)
    strips = []
    for x in sorted({*begin, *finish}):
        gone = finish[x]
        active = [[piece for piece in side if id(piece) not in gone] for side in active]
        for side, piece in begin[x]:
            insort(active[side], piece, key=key)
        pairs = set(zip(map(id, active[0]), map(id, active[1]), strict=True))
        for pair in sorted(opened.keys() - pairs, key=lambda pair: (opened[pair], known[pair[0]].a.imag)):
            strips.append(Strip(known[pair[0]], known[pair[1]], opened.pop(pair), x))
        opened.update(dict.fromkeys(pairs - opened.keys(), x))
    x0, _, x1, _ = partition.faces[face].bounds
    noise = min(2e-15 * max(abs(x0), abs(x1)), 1e-12 * (x1 - x0))
    return [strip for strip in strips if strip.x1 - strip.x0 > noise]


class Ruled:
    """The maps of many strips at once. Row 2k of the tables is the lower curve of strip k, row 2k + 1 its upper."""

    def __init__(self, strips: list[Strip]) -> None:
        self.strips = strips
        self.curves: list[Curve] = []
        numbers: dict[int, int] = {}
        rows: list[tuple[complex, ...]] = []
        for strip in strips:
            for piece in strip.lower, strip.upper:
                curve, t0, t1 = piece.curve, _parameter(piece, strip.x0), _parameter(piece, strip.x1)
                start, span = curve.at(t0), t1 - t0
                if curve.straight:
                    rows.append((start, curve.at(t1) - start, 0, 0, 0, -1, 0, 0))
                elif isinstance(curve, Arc):
                    arc = curve.part(t0, t1)
                    rows.append((start, 0, arc.u, arc.v, arc.sweep, -1, 0, 0))
                else:
                    if numbers.setdefault(id(curve), len(self.curves)) == len(self.curves):
                        self.curves.append(curve)
                    rows.append((start, 0, 0, 0, 0, numbers[id(curve)], t0, span))
        table = np.array(rows, dtype=complex).T[:, :, None]
        self.start, self.chord, self.u, self.v = table[:4]
        self.sweep, self.kind, self.t0, self.span = table[4:].real
        self.round = bool(self.sweep.any())

    def sides(self, strip: Indices, u: Array, slopes: bool = False) -> tuple[Points, Points]:
        """B and T, shape (2, m, k), at the u (m, k) of each strip (m,); and their derivatives if ``slopes``."""
        rows = 2 * strip + np.array([[0], [1]])
        chord = self.chord[rows]
        z = self.start[rows] + chord * u
        dz = chord + np.zeros(u.shape) if slopes else z
        if self.round:
            sweep, p, q = self.sweep[rows], self.u[rows], self.v[rows]
            sin, drop = np.sin(sweep * u), -2 * np.sin(sweep * u / 2) ** 2
            z += p * drop + q * sin
            if slopes:
                dz += sweep * (q * (1 + drop) - p * sin)
        if self.curves:
            kinds, span = self.kind[rows, 0], self.span[rows]
            t = self.t0[rows] + span * u
            for kind in np.unique(kinds[kinds >= 0]):
                own = kinds == kind
                z[own] = self.curves[int(kind)].point(t[own])
                if slopes:
                    dz[own] = self.curves[int(kind)].velocity(t[own]) * span[own]
        return z, dz


def ruled(partition: Partition, face: int) -> Ruled:
    """The face's strips, halved until no map folds over, as one between two close curves at first may."""
    if ("ruled", face) not in partition._cache:
        maps = Ruled(_strips(partition, face))
        noise = 1e-11 * partition.size + 1e-14 * max(map(abs, partition.bounds))
        for _ in range(30 if maps.round or maps.curves else 0):
            count = len(maps.strips)
            z, dz = maps.sides(np.arange(count), np.tile(_CHECKS, (count, 1)), slopes=True)
            folded = (cross(dz, z[1] - z[0]) < -noise * np.abs(dz)).any(axis=(0, 2))
            if not folded.any() or count > 20_000:
                break
            strips = []
            for k, strip in enumerate(maps.strips):
                x = float(z[np.abs(dz[:, k, 3]).argmax(), k, 3].real)
                halve = folded[k] and strip.x0 < x < strip.x1
                strips += [strip._replace(x1=x), strip._replace(x0=x)] if halve else [strip]
            if len(strips) == count:
                break
            maps = Ruled(strips)
        partition._cache["ruled", face] = maps
    found: Ruled = partition._cache["ruled", face]
    return found


def _divided(strip: Indices, cells: Array, along: Indices, across: Indices) -> tuple[Indices, Array]:
    """Each cell (u, v, du, dv) cut evenly in ``along`` by ``across``."""
    counts = along * across
    parent = np.repeat(np.arange(strip.size), counts)
    i, j = np.divmod(np.arange(parent.size) - (np.cumsum(counts) - counts)[parent], across[parent])
    u, v, du, dv = cells[:, parent]
    du, dv = du / along[parent], dv / across[parent]
    return strip[parent], np.array([u + i * du, v + j * dv, du, dv])


def patches(maps: Ruled, size: Callable[[Points], Array]) -> tuple[Indices, Array]:
    """The strip, and the cell (u, v, du, dv) in its unit square, of each patch."""
    count = len(maps.strips)
    eighths = np.ceil(maps.sweep.reshape(count, 2).max(axis=1) * (4 / np.pi) - 1e-9).astype(int)
    cells = np.repeat([[0.0], [0.0], [1.0], [1.0]], count, axis=1)
    strip, cells = _divided(np.arange(count), cells, np.maximum(eighths, 1), np.ones(count, dtype=int))
    done: list[tuple[Indices, Array]] = []
    total = 0
    while strip.size:
        u, v, du, dv = cells[:, :, None]
        (lower, upper), _ = maps.sides(strip, u + du * _THREE)
        z = lower[:, :, None] + (upper - lower)[:, :, None] * (v + dv * _THREE)[:, None]
        wanted = np.broadcast_to(size(z.ravel()), z.size).reshape(-1, 9)
        finest, coarsest = wanted.min(axis=1), wanted.max(axis=1)
        if not (finest > 0).all():
            raise ValueError("the patch size must be positive")
        lengths = np.array([np.abs(z[:, 2] - z[:, 0]).max(axis=1), np.abs(z[:, :, 2] - z[:, :, 0]).max(axis=1)])
        limit = np.minimum(1.5 * finest, 1.1 * coarsest)
        even = coarsest <= 1.4 * finest
        parts = np.where(even, np.ceil(lengths / limit), np.clip(lengths / coarsest, 2, 16))
        parts[(lengths <= limit) | (cells[2:] < 1e-14) | (~even & (lengths < 0.4 * lengths.max(axis=0)))] = 1
        if total + (parts[0] * parts[1]).sum() > MAX_PATCHES:
            raise InputError(f"the quadrature needs more than {MAX_PATCHES:,} patches")
        along, across = parts.astype(int)
        final = along * across == 1
        done.append((strip[final], cells[:, final]))
        total += done[-1][0].size
        strip, cells = _divided(strip[~final], cells[:, ~final], along[~final], across[~final])
    return np.concatenate([part[0] for part in done]), np.concatenate([part[1] for part in done], axis=1)


def face_quadrature(partition: Partition, face: int, size: Callable[[Points], Array], n: int) -> tuple[Points, Array]:
    """Points and weights, both (m, n²): an n by n Gauss rule on each of m patches, none much wider than ``size``.

    The points lie in the face. The error falls as size^(2n), and the area is right to about 1e-13 for n >= 6.
    """
    maps = ruled(partition, face)
    strip, cells = patches(maps, size)
    nodes, weights = gauss(n)
    u, v, du, dv = cells[:, :, None]
    z, dz = maps.sides(strip, u + du * nodes, slopes=True)
    rule, up = z[1] - z[0], (v + dv * nodes)[:, None]
    low, high = cross(dz, rule) * (weights * du * dv)
    points = z[0][:, :, None] + rule[:, :, None] * up
    jacobian = (low[:, :, None] + (high - low)[:, :, None] * up) * weights
    return points.reshape(-1, n * n), jacobian.reshape(-1, n * n)
