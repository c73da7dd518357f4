"""Covering each face with a few well-shaped curved quadrilaterals and triangles.

A *pole* is a point at which the solution may be singular: a corner, or the centre of a hole. Polynomials on a side
converge at a rate set by the sum of its ends' distances from a pole over its length, so that sum is what is held up.
Every cell at a singular corner is a triangle with its apex there.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from fdkit._types import Array, Indices, Points
from fdkit.blocks.charts import SIDES, TERMS, Charts
from fdkit.blocks.outline import Outline, Segment
from fdkit.blocks.triangulation import Cell, Side, angles_of, circumcentre, crosses, pair, sides_of, triangulate
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.geometry.curves import cross
from fdkit.grids.domain import Domain, unstretch

_CLEAR = 1.6  # that sum over the length; an error then falls 2.8 times with each degree
_RATIO = (_CLEAR + 1) / (_CLEAR - 1)  # of the two distances, for a side that points at the pole
_SPOKE = 2.0  # a segment from a corner, over the corner's distance from the nearest point
_FLAT = 0.3  # the slope under which a point sees a segment's nearer end, below which it gets a partner there
_BENT = 0.9  # how far a segment's velocity may be from its chord, relatively
_LEAST_SINE = 0.3  # of the angle between grid lines
_MOST_ROUNDS = 60
_FLIP = (-1.0) ** np.arange(TERMS)

Longest = Callable[[Points], Array]
# A place in the face; a point to add, which must be seen from there, or a segment to halve; the room that it needs.
Offer = tuple[complex, complex | Side, float]


@dataclass(frozen=True, eq=False)
class Covering:
    """Each chart's ``face``, the ``points`` at its corners, and the ``segments`` on its sides (None within a face)."""

    charts: Charts
    face: Indices
    points: list[Cell]
    segments: list[list[Segment | None]]


def cover(domain: Domain, poles: Collection[int], longest: Longest | None) -> Covering:
    """``poles`` are vertices. ``longest`` limits the length of sides about each point."""
    outline = Outline(domain.partition)
    # Faces that differ in anisotropy would disagree for ever about the segments that they share.
    stretch = complex(domain.stretch[0]) if len(set(domain.stretch)) == 1 else 1 + 1j
    faces = [_Face(outline, face, stretch, poles, longest) for face in range(len(domain.stretch))]
    unsettled: set[int] = set()
    for _ in range(_MOST_ROUNDS):
        while outline.stale:
            unsettled.add(face := min(outline.stale))
            outline.stale.remove(face)
            outline.cut(faces[face].needed_cuts())
        if not unsettled:
            charts = Charts(*(np.concatenate([getattr(f.charts, part) for f in faces]) for part in ("corners", "bows")))
            owners = np.repeat(np.arange(len(faces)), [len(face.points) for face in faces])
            return Covering(charts, owners, [c for f in faces for c in f.points], [s for f in faces for s in f.sides])
        for face in sorted(unsettled):
            if face not in outline.stale and faces[face].fill():
                unsettled.remove(face)
    raise UnsuitedError("the blocks did not settle")


class _Face:
    """The work on one face, in the coordinates in which a cell of the shape ``stretch`` is a square."""

    charts: Charts
    points: list[Cell]
    sides: list[list[Segment | None]]

    def __init__(self, outline: Outline, face: int, stretch: complex, poles: Collection[int], longest: Longest | None):
        self._outline, self._face, self._stretch = outline, face, stretch
        self._all_poles, self._longest = poles, longest
        self._inner: list[int] = []
        self._triangles: dict[Cell, complex] = {}  # with their circumcentres
        self._z: dict[int, complex] = {}
        self._sides: set[Side] = set()

    def needed_cuts(self) -> dict[Segment, list[float]]:
        """Where its segments are too bent, too long, or too close to a point of the face."""
        self._survey()
        if uneven := self._uneven_cusps():
            return uneven
        a, b, count = self._a, self._b, self._a.size
        lengths, cuts = np.abs(b - a), {}
        w = (a - a[:, None]) / (b - a)[:, None]
        flatness = self._flatness(w)
        crowded, closest = flatness.min(axis=1).tolist(), flatness.argmin(axis=1)
        gaps = np.abs(a - self._poles[: len(self._corners), None])
        room = dict(zip(self._corners, np.where(gaps > 0, gaps, np.inf).min(axis=1).tolist(), strict=True))
        sides = list(self._around)
        long = self._too_long(a, b)
        for i, length in zip(range(count), lengths.tolist(), strict=True):
            (start, end), segment = sides[i], self._around[sides[i]]
            forward = segment.start == start
            if sides[i] in self._bent:
                shares = [0.5]
            elif crowded[i] < 1:
                guess = float(w[i, closest[i]].real)
                foot = segment.foot(self._outline.z[sides[closest[i]][0]], guess if forward else 1 - guess)
                shares = [(foot if forward else 1 - foot) if 1e-9 < foot < 1 - 1e-9 else guess]
            elif start in room and end in room:
                shares = [0.5]
            elif length > _SPOKE * room.get(start, math.inf):
                shares = [room[start] / length]
            elif length > _SPOKE * room.get(end, math.inf):
                shares = [1 - room[end] / length]
            elif i in long:
                shares = long[i][0]
            else:
                continue
            cuts[segment] = shares if forward else [1 - share for share in reversed(shares)]
        return cuts

    def fill(self) -> bool:
        """Cut the face into cells. If some are not good enough, add points against that, and return False."""
        z = self._triangulate()
        cells = pair(list(self._triangles), z, self._around, self._leans, self._corners)
        self.points = [cell if len(cell) == 4 else (*cell, cell[0]) for cell in cells]
        self._chart()
        offers = list(self._against_long_sides(cells, z)) or list(self._against_skew(cells, z))
        cuts: dict[Segment, list[float]] = {}
        taken: list[complex] = []
        for source, goal, room in offers:
            if isinstance(goal, tuple):
                cuts[self._around[goal]] = [0.5]
            elif all(abs(goal - other) > room for other in taken):
                if (blocking := self._blocking(source, goal)) is not None:
                    cuts[self._around[blocking]] = [0.5]
                    continue
                taken.append(goal)
                self._inner.append(self._outline.add(self._stretched(goal)))
        self._outline.cut(cuts)
        return not offers

    def _plain(self, z: complex) -> complex:
        return complex(z.real / self._stretch.real, z.imag / self._stretch.imag)

    def _stretched(self, z: complex) -> complex:
        return complex(z.real * self._stretch.real, z.imag * self._stretch.imag)

    def _survey(self) -> None:
        """Take in the segments as they now are."""
        self._around = self._outline.around(self._face)
        self._rim = z = {start: self._plain(self._outline.z[start]) for start, _ in self._around}
        self._a, self._b = np.array([(z[start], z[end]) for start, end in self._around]).T
        self._corners = [point for point in z if point in self._all_poles]
        self._leans: dict[Side, tuple[float, float]] = {}
        self._bent: set[Side] = set()
        sags, poles = [0.0] * len(self._around), [z[point] for point in self._corners]
        radii = [0.0] * len(poles)  # an ellipse's centre of curvature may lie in the face: nothing is nearer than this
        for i, (side, segment) in enumerate(self._around.items()):
            if not segment.curve.straight:
                a, b = z[side[0]], z[side[1]]
                first, middle, last = map(self._plain, segment.shape)
                first, last = (first, last) if segment.start == side[0] else (-last, -first)
                first, last, sags[i] = first / (b - a), last / (b - a), ((middle - a) / (b - a)).imag
                self._leans[side] = -cmath.phase(first), cmath.phase(last)
                if max(abs(first - 1), abs(last - 1)) > _BENT:
                    self._bent.add(side)
                elif sags[i] > 0.02:  # it bulges into the face, as the wall of a hole does
                    poles.append(circumcentre(a, middle, b))
                    radii.append(0.95 * abs(poles[-1] - a))
        self._sags, self._poles, self._radii = np.array(sags)[:, None], np.array(poles, dtype=complex), np.array(radii)

    def _uneven_cusps(self) -> dict[Segment, list[float]]:
        """Both sides of a cusp must leave it at one speed, or the grid lines near it would all run one way."""
        cuts: dict[Segment, list[float]] = {}
        curved = {point for side in self._leans for point in side}
        for point in curved.intersection(self._corners):
            rays = [(s, s.shape[0] if s.start == point else -s.shape[2]) for k, s in self._around.items() if point in k]
            for (short, slow), (long, fast) in permutations(rays, 2):
                ratio = slow / fast
                if abs(ratio.imag) < 1e-6 * ratio.real and ratio.real < 1 - 1e-9:
                    shares = {long: ratio.real} if ratio.real < 0.7 else {long: ratio.real / 2, short: 0.5}
                    cuts |= {one: [share if one.start == point else 1 - share] for one, share in shares.items()}
        return cuts

    def _flatness(self, w: Points) -> Array:
        """Below 1 where a point crowds a segment, given as (segment, point) with the segment from 0 to 1."""
        inside = np.minimum(w.real, 1 - w.real)
        height = 4.6 * self._sags * w.real * (1 - w.real)
        before = (inside > 1e-12) & (w.imag > 1.2 * np.minimum(height, 0))
        limit = np.maximum(height + _FLAT * inside, _FLAT / 3 * inside)
        return np.asarray(np.where(before, np.maximum(w.imag, 0) / np.maximum(limit, 1e-30), np.inf))

    def _too_long(self, a: Points, b: Points) -> dict[int, tuple[list[float], float]]:
        """The sides from a to b that are too long: where to cut each, and the size that is wanted at the first cut."""
        found: dict[int, tuple[list[float], float]] = {}
        lengths = np.abs(b - a)
        if self._longest is not None:
            z = a[:, None] + (b - a)[:, None] * np.linspace(0, 1, 5)
            stretched = np.asarray(z.real * self._stretch.real + 1j * z.imag * self._stretch.imag, dtype=complex)
            wanted = self._longest(stretched).min(axis=1)
            found = {int(i): ([0.5], 0.3 * float(lengths[i])) for i in np.flatnonzero(lengths > wanted)}
        if self._poles.size:
            from_a, from_b = (np.maximum(np.abs(end[:, None] - self._poles), self._radii) for end in (a, b))
            sums = np.where(from_a * from_b > 0, from_a + from_b, np.inf)
            worst = sums.argmin(axis=1)
            for i in np.flatnonzero(sums.min(axis=1) < _CLEAR * lengths).tolist():
                near, far = float(from_a[i, worst[i]]), float(from_b[i, worst[i]])
                count = max(math.ceil(abs(math.log(far / near, _RATIO))), 2)
                step = (far / near) ** (1 / count)
                shares = [(step**k - 1) / (far / near - 1) if abs(step - 1) > 1e-6 else 0.5 for k in range(1, count)]
                found[i] = (shares, 0.7 * min(near * step, min(shares[0], 1 - shares[0]) * float(lengths[i]) * 1.5))
        return found

    def _triangulate(self) -> dict[int, complex]:
        """Drops inner points that newer segments crowd, and keeps the triangles that no change has touched."""
        inner = {point: self._plain(self._outline.z[point]) for point in self._inner}
        if inner:
            w = (np.array(list(inner.values())) - self._a[:, None]) / (self._b - self._a)[:, None]
            clear = self._flatness(w).min(axis=0) >= 1
            inner = {point: z for (point, z), keep in zip(inner.items(), clear, strict=True) if keep}
            self._inner = list(inner)
        z, kept = self._rim | inner, []
        if self._z.keys() <= z.keys() and (fresh := [z[point] for point in z.keys() - self._z.keys()]) and self._z:
            centres = np.array(list(self._triangles.values()))
            radii = np.abs(centres - [z[cell[0]] for cell in self._triangles])
            untouched = np.abs(centres[:, None] - fresh).min(axis=1) > 1.000001 * radii
            gone = self._sides - self._around.keys()
            kept = [c for c, ok in zip(self._triangles, untouched, strict=True) if ok and gone.isdisjoint(sides_of(c))]
        self._z, self._sides, old = z, set(self._around), self._triangles
        self._triangles = {
            cell: old[cell] if cell in old else circumcentre(*(z[point] for point in cell))
            for cell in triangulate(z, self._around, kept)
        }
        return z

    def _chart(self) -> None:
        bows = np.zeros((len(self.points), 4, TERMS), dtype=complex)
        self.sides = []
        for k, cell in enumerate(self.points):
            self.sides.append([self._around.get(side) for side in sides_of(cell)])
            for i, segment in enumerate(self.sides[-1]):
                if segment is not None and not segment.curve.straight:
                    if segment.bow is None:
                        raise UnsuitedError("a curve is not smooth")
                    bows[k, i] = segment.bow if segment.start == cell[SIDES[i][0]] else _FLIP * segment.bow
        self.charts = Charts(np.array([[self._outline.z[point] for point in cell] for cell in self.points]), bows)

    def _against_long_sides(self, cells: list[Cell], z: dict[int, complex]) -> Iterator[Offer]:
        sides = [side for cell in cells for side in sides_of(cell) if side[0] < side[1] and side not in self._around]
        if not sides:
            return
        apexes = {frozenset(cell[1:]): cell[0] for cell in cells if cell[0] in self._corners}
        long = self._too_long(*np.array([(z[start], z[end]) for start, end in sides]).T)
        for i, side in enumerate(sides):
            a, b = z[side[0]], z[side[1]]
            if side[0] in self._corners and side[1] in self._corners:
                yield (a + b) / 2, (a + b) / 2, 0.3 * abs(b - a)
            elif i in long:
                on_side = a + long[i][0][0] * (b - a)
                apex = z.get(apexes.get(frozenset(side), -1))
                if apex is not None and abs(a - apex) + abs(b - apex) < _CLEAR * abs(b - a):
                    # A point on the side itself would draw the fan in, time after time.
                    bisector = (a - apex) * cmath.sqrt((b - apex) / (a - apex))
                    yield on_side, apex + 1.1 * bisector, 0.4 * abs(bisector)
                else:
                    yield on_side, on_side, long[i][1]

    def _against_skew(self, cells: list[Cell], z: dict[int, complex]) -> Iterator[Offer]:
        """For cells that are too large, or whose grid lines meet too flatly."""
        a, b = (unstretch(slope, self._stretch) for slope in self.charts.sketch[1:])
        sines = cross(a, b) / np.maximum(np.abs(a * b), 1e-300)
        fans = np.array([cell[0] in self._corners for cell in cells])
        # A fan may be as sharp as it likes, but must not fold. A cusp has no angle at all.
        sines[fans, 0] = cross(a[fans, 0], b[fans, 0]) > -1e-7 * np.abs(a[fans, 0]) ** 2
        sines[fans, 1:-1] = sines[fans, 1:-1] > 0
        bad = sines.min(axis=(1, 2)) < _LEAST_SINE
        if self._longest is not None:
            corners = self.charts.corners
            wanted = self._longest(self.charts.sketch[0] + corners[:, :1, None]).min(axis=(1, 2))
            bad |= np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1) > 1.01 * wanted
        for k in np.flatnonzero(bad):
            cell = cells[k]
            curved = [side for side in sides_of(cell) if side in self._leans]
            if len(cell) == 3:
                angles = dict(zip(cell, angles_of(cell, z, {}), strict=True))
                pinching = [s for s in curved if min(self._leans[s][i] / angles[s[i]] for i in (0, 1)) < -0.5]
                if not pinching:
                    centre = circumcentre(*(z[point] for point in cell))
                    yield sum(z[point] for point in cell) / 3, centre, 0.7 * abs(centre - z[cell[0]])
                    continue
                curved = pinching
            if not curved:
                yield (middle := (z[cell[0]] + z[cell[2]]) / 2), middle, 0.0
            else:
                yield 0, max(curved, key=lambda side: abs(z[side[0]] - z[side[1]])), 0.0

    def _blocking(self, source: complex, goal: complex) -> Side | None:
        """The segment that hides a new point, or that it would come too close to."""
        sides, z = list(self._around), self._rim
        between = [side for side in sides if source != goal and crosses(source, goal, z[side[0]], z[side[1]])]
        if between:
            return min(between, key=lambda s: abs(cross(z[s[1]] - z[s[0]], source - z[s[0]]) / (z[s[1]] - z[s[0]])))
        w = (goal - self._a) / (self._b - self._a)
        flatness = self._flatness(w[:, None] + 1e-9j)[:, 0]
        return sides[int(flatness.argmin())] if flatness.min() < 1.5 else None
