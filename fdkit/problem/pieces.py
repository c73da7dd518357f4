"""The separate pieces of a body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fdkit.problem.body import Body


@dataclass(frozen=True)
class Piece:
    """Faces that touch one another, and their walls."""

    faces: tuple[int, ...]
    walls: tuple[int, ...]


def pieces(body: Body) -> list[Piece]:
    partition = body.partition
    label = list(range(len(partition.faces)))
    for edge in partition.edges:
        if edge.right >= 0 and label[edge.left] != label[edge.right]:
            old, new = label[edge.right], label[edge.left]
            label = [new if one == old else one for one in label]
    return [
        Piece(
            tuple(face for face, one in enumerate(label) if one == own),
            tuple(i for i, edge in enumerate(partition.edges) if edge.right < 0 and label[edge.left] == own),
        )
        for own in dict.fromkeys(label)
    ]


def free_level_note(body: Body, faces: Sequence[int]) -> str:
    what = "The body" if len(faces) == len(body.materials) else "A separate piece"
    return f"{what} has flux conditions only, so its level is free: this is the solution whose mean is zero."
