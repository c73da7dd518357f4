"""What all plots share: axes, text that stays text, and exact outlines."""

from __future__ import annotations

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.geometry import Partition
from fdkit.geometry.triangles import outline_places

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c510a")
SLENDER = 25  # a body longer than this many times its width is drawn stretched
_LEGEND_ROWS = 24


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax: must be matplotlib axes or None, not {type(ax).__name__}")
    return ax


def tidy(text: str, width: int = 60, lines: int = 3) -> str:
    """Users' text, wrapped, without the characters that a font or an SVG file cannot hold."""
    text = " ".join(re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).split())
    return "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder=" …"))


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({'µm' if unit == 'um' else unit})" if unit else name


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placing: Any) -> None:
    """The labels are set afterwards, since matplotlib hides those that begin with an underscore."""
    entries = list(entries)
    if len(entries) > _LEGEND_ROWS:
        entries[_LEGEND_ROWS - 1 :] = [
            (PathPatch(Path([(0, 0)]), alpha=0), f"and {len(entries) - _LEGEND_ROWS + 1} more")
        ]
    if entries:
        box = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), fontsize="small", **placing)
        for text, (_, label) in zip(box.get_texts(), entries, strict=True):
            text.set(text=tidy(label, 44), **PLAIN)


def polyline(partition: Partition, index: int) -> Array:
    curve = partition.edges[index].curve
    z = curve.point(outline_places(curve))
    return np.stack([z.real, z.imag], axis=1)


def draw_edges(ax: Axes, partition: Partition, indices: Iterable[int], **style: Any) -> None:
    ax.add_collection(LineCollection([polyline(partition, i) for i in indices], capstyle="round", **style))


def fill_faces(ax: Axes, partition: Partition, faces: Iterable[int], colour: Any) -> None:
    """One patch, whose holes are loops that run the other way."""
    leaving: dict[int, list[tuple[int, Array]]] = defaultdict(list)
    loops = []
    for face in faces:
        for index in partition.faces[face].edges:
            edge, points = partition.edges[index], polyline(partition, index)
            start, end = (edge.start, edge.end) if edge.left == face else (edge.end, edge.start)
            leaving[start].append((end, points if edge.left == face else points[::-1]))
    for start, waiting in leaving.items():
        while waiting:
            end, points = waiting.pop()
            parts = [points]
            while end != start:
                end, points = leaving[end].pop()
                parts.append(points)
            loops.append(Path(np.concatenate([*parts, parts[0][:1]]), closed=True))
    ax.add_artist(PathPatch(Path.make_compound_path(*loops), facecolor=colour, linewidth=0))


def proportion(partition: Partition) -> float:
    """Height over width."""
    x0, y0, x1, y1 = partition.bounds
    return (y1 - y0) / (x1 - x0)


def frame(ax: Axes, partition: Partition, unit: str, title: str, radial: bool = False) -> None:
    """Limits, aspect and labels for a picture of a body."""
    x0, y0, x1, y1 = partition.bounds
    ratio = proportion(partition)
    stretched = not 1 / SLENDER <= ratio <= SLENDER
    margins = (0.03 * (x1 - x0), 0.03 * (y1 - y0)) if stretched else (0.02 * partition.size,) * 2
    ax.set(xlim=(x0 - margins[0], x1 + margins[0]), ylim=(y0 - margins[1], y1 + margins[1]))
    ax.set_aspect("auto" if stretched else "equal")
    ax.set_xlabel(with_unit("radius x" if radial else "x", unit) + "; not to scale" * stretched, **PLAIN)
    ax.set_ylabel(with_unit("y", unit), **PLAIN)
    if title:
        ax.set_title(
            tidy(title, 34 if 2 < ratio <= SLENDER else 80 if ratio < 0.45 else 60), fontsize="medium", **PLAIN
        )
