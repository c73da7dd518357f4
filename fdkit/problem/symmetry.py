"""A body that is symmetric about an upright or a level line, as the half or the quarter that stands for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fdkit.expressions import Expression
from fdkit.expressions.parity import is_even
from fdkit.geometry.mirrors import Half, Mirror, central_mirror, halve, rounding_of
from fdkit.problem.body import Body, Fold, Wall
from fdkit.problem.data import Data
from fdkit.problem.outputs import Quantity

_MIRROR = Wall(mirror=True)


def folded(body: Body, quantities: Sequence[Quantity]) -> tuple[Body, list[Quantity]]:
    """The least part that will do, and the quantities on it; the body itself if no symmetry is proved."""
    if all(quantity.index <= 1 for quantity in quantities):  # only the lowest mode is sure to be even
        for variable, normal in (("x", 1), ("y", 1j))[body.axisymmetric :]:
            mirror = central_mirror(body.partition, normal)
            half = halve(body.partition, mirror) if _all_even(body, variable, mirror) else None
            if half is not None and _is_alike(body, half):
                body, quantities = _half_body(body, half, mirror), [_on_half(one, half, mirror) for one in quantities]
    return body, list(quantities)


def _in_face(body: Body, face: int) -> list[Data | None]:
    material = body.materials[face]
    return [material.kx, material.ky, material.source, material.capacity, *body.initials[face : face + 1]]


def _on_edge(body: Body, edge: int) -> list[Data | None]:
    wall = body.walls[edge]
    return list(wall.data.values()) if wall else [body.resistances[edge]]


def _all_even(body: Body, variable: str, mirror: Mirror) -> bool:
    groups = [_in_face(body, face) for face in range(len(body.materials))]
    groups += [_on_edge(body, edge) for edge in range(len(body.walls))]
    tol = rounding_of(body.partition)
    return all(
        isinstance(data.formula, Expression) and is_even(data.formula, variable, mirror.level, tol)
        for group in groups
        for data in group
        if data and variable in data.uses
    )


def _is_alike(body: Body, half: Half) -> bool:
    """Whether each part has the data of its image; and its name, so that an output selects both or neither."""

    def face(index: int) -> list[object]:
        return [body.materials[index].name, *(data and data.formula for data in _in_face(body, index))]

    def edge(index: int) -> list[object]:
        wall = body.walls[index]
        return [wall and (wall.name, wall.axis, wall.mirror), *(d and d.formula for d in _on_edge(body, index))]

    return all(face(a) == face(b) for a, b in half.faces) and all(edge(a) == edge(b) for a, b in half.edges)


def _half_body(body: Body, half: Half, mirror: Mirror) -> Body:
    seams = len(half.partition.edges) - len(half.edges)
    return replace(
        body,
        partition=half.partition,
        materials=tuple(body.materials[face] for face, _ in half.faces),
        initials=tuple(body.initials[face] for face, _ in half.faces if body.initials),
        walls=(*(body.walls[edge] for edge, _ in half.edges), *[_MIRROR] * seams),
        resistances=(*(body.resistances[edge] for edge, _ in half.edges), *[None] * seams),
        fold=Fold(body, mirror, half.faces),
    )


def _on_half(quantity: Quantity, half: Half, mirror: Mirror) -> Quantity:
    point, faces, edges = quantity.point, set(quantity.faces), set(quantity.edges)
    return replace(
        quantity,
        faces=tuple(new for new, pair in enumerate(half.faces) if faces.intersection(pair)),
        edges=tuple(new for new, pair in enumerate(half.edges) if edges.intersection(pair)),
        point=mirror(point) if point is not None and mirror.height(point) < 0 else point,
    )
