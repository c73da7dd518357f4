"""``partition``: overlay the outlines of shapes, and keep the pieces that have different regions on their sides."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fdkit._types import Mask, Points
from fdkit.errors import InputError
from fdkit.geometry.boxes import PLANE, EmptyShapeError, box_operation, grown, is_empty
from fdkit.geometry.curves import Box, Curve, Line, extent, hull, place
from fdkit.geometry.faces import AmbiguityError, Border, assemble, merged
from fdkit.geometry.interior import Interior
from fdkit.geometry.network import PROBE, Piece, network
from fdkit.geometry.shapes import Implicit, Rectangle, Shape, ShapeEdge
from fdkit.geometry.simple import tolerance
from fdkit.geometry.subdivision import Partition
from fdkit.geometry.tree import Leaf, find_edge, fold_smooth, leaves, set_operation


def partition(
    shapes: Sequence[Shape], *, marks: Sequence[Shape | ShapeEdge] = (), cuts: Sequence[Shape] = ()
) -> Partition:
    """The planar subdivision of the union of ``shapes``, later ones replacing earlier ones where they overlap.

    The outlines of ``marks`` add vertices where they begin or cease to coincide with an edge. Those of ``cuts``
    also split faces. Features below 1e-11 of the size count as rounding noise.
    """
    if not shapes:
        raise InputError("there is no shape")
    overlay = _Overlay(shapes, marks, cuts)
    window = hull([overlay.box(shape) for shape in shapes])
    while True:
        result = overlay.within(window)
        if result.size > extent(window) / 30:
            return result
        window = grown(result.bounds, 0.1)  # the first window was loose, and so was its tolerance


def _empty(shape: Shape) -> InputError:
    return EmptyShapeError(f"the shape is empty: {shape!r:.200} has no area")


class _Overlay:
    def __init__(self, shapes: Sequence[Shape], marks: Sequence[Shape | ShapeEdge], cuts: Sequence[Shape]) -> None:
        self.shapes, self.marks, self.cuts = shapes, marks, cuts
        self.outlines: dict[Leaf, list[Curve]] = {}
        for item in (*shapes, *marks, *cuts):
            for leaf in [find_edge(item)[0]] if isinstance(item, ShapeEdge) else leaves(item, smooth=True):
                if leaf not in self.outlines:
                    self.outlines[leaf] = [] if isinstance(leaf.shape, Implicit) else leaf.curves()

    def box(self, shape: Shape) -> Box:
        """A box about the shape, not always the smallest."""

        def about(leaf: Leaf) -> Box:
            return PLANE if isinstance(leaf.shape, Implicit) else hull([curve.bounds for curve in self.outlines[leaf]])

        box: Box = fold_smooth(shape, about, box_operation)
        if not is_empty(box) and math.isinf(extent(box)):
            from fdkit.geometry.extents import implicit_box

            box = implicit_box(shape, lambda clipped, frame: _Overlay([clipped], (), ()).within(frame).bounds)
            if is_empty(box):
                raise EmptyShapeError(
                    f"the shape is empty: no point of {shape!r:.200} was found; if it is tiny or far from the origin,"
                    " intersect it with a Rectangle about it"
                )
        if is_empty(box):
            raise _empty(shape)
        return box

    def within(self, window: Box) -> Partition:
        curves, sources, reach = self._curves(grown(window, 0.02))
        size = extent(window)
        tol = tolerance(size, reach)
        if tol > 1e-4 * size:
            raise InputError(f"the shape, of size {size:.3g}, is too small for coordinates as large as {reach:.3g}")
        groups: list[int] = []
        for number, (leaf, indices) in enumerate(sources.items()):
            groups += [-1 if isinstance(leaf.shape, Implicit) else number] * len(indices)
        for factor in (1, 6, 1 / 6, 40):
            try:
                return self._subdivide(*network(curves, groups, tol * factor), sources, tol * factor)
            except AmbiguityError as error:
                where = error.place
        if -1 in groups:
            raise InputError(f"the outline cannot be resolved near {place(where)}: an Implicit shape is singular there")
        raise InputError(
            f"the outlines near {place(where)} come too close to tell whether they touch; make them meet, or part them"
        )

    def _curves(self, window: Box) -> tuple[list[Curve], dict[Leaf, list[int]], float]:
        """The curves that reach the window, for each leaf their indices in its outline, and the largest coordinate."""
        curves: list[Curve] = []
        sources: dict[Leaf, list[int]] = {}
        x0, y0, x1, y1 = window
        reach = max(map(abs, window))
        for leaf, outline in self.outlines.items():
            if isinstance(leaf.shape, Implicit):
                from fdkit.geometry.tracing import trace

                outline = trace(leaf, window)
            sources[leaf] = indices = []
            for index, curve in enumerate(outline):
                box = curve.bounds
                if box[0] > x1 or box[2] < x0 or box[1] > y1 or box[3] < y0:
                    continue
                if curve.straight and (box[0] == box[2] or box[1] == box[3]):
                    if extent(box) > x1 - x0 + y1 - y0:
                        curve = Line(_clamped(curve.start, window), _clamped(curve.end, window))
                else:
                    reach = max(reach, *map(abs, box))
                curves.append(curve)
                indices.append(index)
        return curves, sources, reach

    def _sides(self, pieces: list[Piece], sources: dict[Leaf, list[int]], tol: float) -> dict[Leaf, Mask]:
        """For each leaf, whether it holds the (left, right) side of each piece."""
        probes = np.array([piece.curve.at(PROBE) for piece in pieces], dtype=complex)
        sides = {leaf: np.array([self._holds(leaf, probes)] * 2) for leaf in sources}
        owner = [item for item, indices in zip(sides.items(), sources.values(), strict=True) for _ in indices]
        for k, piece in enumerate(pieces):
            for index, forwards in piece.owners:
                leaf, mask = owner[index]
                mask[0, k], mask[1, k] = forwards, not forwards
                if len(piece.owners) > 1 and any(
                    owner[other][0] is leaf and way != forwards for other, way in piece.owners
                ):
                    if piece.curve.length > 1e7 * tol:
                        raise _too_fine(leaf, tol)
                    mask[:, k] = False
        return sides

    def _holds(self, leaf: Leaf, z: Points) -> Mask:
        shape, outline = leaf.shape, self.outlines[leaf]
        if isinstance(shape, Implicit):
            return shape.level((z - leaf.shift) / leaf.factor) >= 0
        if isinstance(shape, Rectangle):
            z = z if leaf.factor == 1 and leaf.shift == 0 else (z - leaf.shift) / leaf.factor
            return (z.real > shape.x0) & (z.real < shape.x1) & (z.imag > shape.y0) & (z.imag < shape.y1)
        following = outline[1:] + outline[:1]
        return Interior((curve, curve.start, after.start) for curve, after in zip(outline, following, strict=True))(z)

    def _subdivide(
        self, points: list[complex], pieces: list[Piece], sources: dict[Leaf, list[int]], tol: float
    ) -> Partition:
        for leaf, outline in self.outlines.items():
            if sources[leaf] and outline and all(extent(curve.bounds) < 30 * tol for curve in outline):
                raise _too_fine(leaf, tol)
        if not pieces:
            raise _empty(self.shapes[0])
        sides = self._sides(pieces, sources, tol)
        regions = np.full((2, len(pieces)), -1)
        on: dict[Shape | ShapeEdge, Mask] = {}
        for region, shape in enumerate(self.shapes):
            held = fold_smooth(shape, sides.__getitem__, set_operation)
            regions[held] = region
            on[shape] = held[0] != held[1]
            if not on[shape].any():
                raise _empty(shape)
        for item in (*self.marks, *self.cuts):
            if isinstance(item, ShapeEdge):
                on[item] = _on_edge(item, pieces, sources)
            elif item not in on:
                held = fold_smooth(item, sides.__getitem__, set_operation)
                on[item] = held[0] != held[1]
        kept = regions[0] != regions[1]
        for cut in self.cuts:
            kept |= on[cut] & (regions[0] >= 0)
        flags = np.array([on[mark] for mark in self.marks], dtype=bool).reshape(-1, len(pieces)).T
        borders = []
        for k, (left, right) in zip(np.flatnonzero(kept).tolist(), regions.T[kept].tolist(), strict=True):
            piece = pieces[k]
            border = Border(piece.curve, piece.start, piece.end, (left, right), flags[k].tobytes(), [k])
            borders.append(border if left >= right else border.backwards())
        borders = merged(borders, tol)
        vertices, edges, faces = assemble(borders, points)
        outlines = dict(zip(on, _by_border(np.array(list(on.values())), borders), strict=True))
        return Partition(np.array(vertices, dtype=complex), tuple(edges), tuple(faces), outlines)


def _clamped(z: complex, box: Box) -> complex:
    return complex(min(max(z.real, box[0]), box[2]), min(max(z.imag, box[1]), box[3]))


def _too_fine(leaf: Leaf, tol: float) -> InputError:
    return InputError(f"{leaf.shape!r:.200} is too small or thin for this body, in which {tol:.1g} is rounding noise")


def _on_edge(edge: ShapeEdge, pieces: list[Piece], sources: dict[Leaf, list[int]]) -> Mask:
    leaf, index = find_edge(edge)
    first = 0
    for other, indices in sources.items():
        if other == leaf:
            break
        first += len(indices)
    wanted = first + sources[leaf].index(index) if index in sources[leaf] else -1
    return np.array([any(owner == wanted for owner, _ in piece.owners) for piece in pieces])


def _by_border(table: Mask, borders: list[Border]) -> list[Mask | None]:
    """Rows of flags by piece, as flags by border; None for a row that changes along some border."""
    first = table[:, [border.pieces[0] for border in borders]]
    mixed = np.zeros(len(table), dtype=bool)
    for k, border in enumerate(borders):
        if len(border.pieces) > 1:
            mixed |= (table[:, border.pieces] != first[:, k, None]).any(axis=1)
    return [None if changes else row for row, changes in zip(first, mixed.tolist(), strict=True)]
