"""Pictures of a body: a shape, a problem's regions and boundaries, a field, and the nodes of its grid."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from scipy.spatial import KDTree

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.geometry import Partition, Shape
from fdkit.io.export import Mesh, mesh_of, sampled
from fdkit.problem import Problem, resolve
from fdkit.report.canvas import (
    COLOURS,
    PLAIN,
    SLENDER,
    draw_edges,
    fill_faces,
    frame,
    legend,
    proportion,
    tidy,
    with_unit,
)
from fdkit.report.wording import condition, material
from fdkit.results import Field

_FILLS = ("#dbe7f3", "#f6e3c5", "#d9ecd4", "#ecd9e8", "#f4f1c4", "#d3ecec", "#e4ddd3", "#dedcf2")


def draw_shape(ax: Axes, shape: Shape) -> None:
    partition = shape._partition
    fill_faces(ax, partition, range(len(partition.faces)), _FILLS[0])
    draw_edges(ax, partition, range(len(partition.edges)), colors="black", linewidths=1)
    frame(ax, partition, "", "")


def draw_problem(ax: Axes, problem: Problem) -> None:
    """Each region in its colour, each named boundary in its own, and what no boundary names as insulated."""
    body = resolve(problem, cut=False)
    partition = body.partition
    entries: list[tuple[Any, str]] = []
    for number, (name, region) in enumerate(problem.regions.items()):
        faces = [index for index, face in enumerate(partition.faces) if face.region == number]
        if faces:
            fill_faces(ax, partition, faces, _FILLS[number % len(_FILLS)])
            entries.append(
                (Patch(facecolor=_FILLS[number % len(_FILLS)], edgecolor="0.5"), f"{name}: {material(region)}")
            )

    def lines(chosen: list[bool], label: str, colour: str, width: float, style: Any = "solid") -> None:
        if any(chosen):
            draw_edges(
                ax, partition, np.flatnonzero(chosen).tolist(), colors=colour, linewidths=width, linestyles=style
            )
            entries.extend([(Line2D([], [], color=colour, linewidth=width, linestyle=style), label)] * bool(label))

    walls = body.walls
    lines([wall is None for wall in walls], "", "0.45", 0.7)
    for number, (name, boundary) in enumerate(problem.boundaries.items()):
        chosen = [wall is not None and wall.name == name for wall in walls]
        style = "solid" if number < len(COLOURS) else (0, (2, 2))
        lines(chosen, f"{name}: {condition(boundary)}", COLOURS[number % len(COLOURS)], 2.8, style)
    lines([wall is not None and wall.name is None and not wall.axis for wall in walls], "insulated", "black", 1)
    lines([wall is not None and wall.axis for wall in walls], "axis", "black", 1, (0, (8, 3, 1, 3)))
    lines([resistance is not None for resistance in body.resistances], "contact resistance", "black", 2, (0, (1, 2)))
    frame(ax, partition, problem.length_unit, problem.title, body.axisymmetric)
    if _is_wide(partition):
        legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.5, ncols=2, frameon=False)
    else:
        legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _is_wide(partition: Partition) -> bool:
    return 1 / SLENDER <= proportion(partition) < 0.45


def _outlines(ax: Axes, partition: Partition, interface: str) -> None:
    """Walls and interfaces, but not the cuts within one region."""
    regions = [*(face.region for face in partition.faces), -1]
    edges = list(enumerate(partition.edges))
    between = [i for i, edge in edges if edge.right >= 0 and regions[edge.left] != regions[edge.right]]
    draw_edges(ax, partition, between, colors=interface, linewidths=1.1, zorder=3)
    draw_edges(ax, partition, [i for i, edge in edges if edge.right < 0], colors="black", linewidths=1, zorder=3)


def draw_field(ax: Axes, field: Field, title: str) -> None:
    partition, mesh = field._partition, mesh_of(field)
    values = sampled(field, mesh.z, mesh.faces).real
    finite = np.isfinite(values)
    if not finite.any():
        raise InputError("the field has no finite value to plot")
    low, high = float(values[finite].min()), float(values[finite].max())
    uniform = high - low <= 1e-9 * max(abs(low), abs(high))
    margin = 0.01 * (abs(high) or 1.0) * uniform
    values = np.where(finite, values, low)
    triangles = Triangulation(mesh.z.real, mesh.z.imag, mesh.triangles[finite[mesh.triangles].all(axis=1)])
    colours = colormaps["plasma" if field.unit in ("K", "°C") else "viridis"]
    scale = Normalize(low - margin, high + margin)
    picture = ax.tripcolor(triangles, values, shading="gouraud", cmap=colours, norm=scale, rasterized=True)
    frame(ax, partition, field.length_unit, title)
    ratio = proportion(partition)
    if _is_wide(partition):
        bar = ax.figure.colorbar(picture, ax=ax, location="bottom", shrink=0.7, aspect=30)
    else:
        width = 0.05 * (ratio if 1 / SLENDER <= ratio <= SLENDER else 1)
        bar = ax.figure.colorbar(picture, cax=ax.inset_axes((1 + width, 0, width, 1)))
    bar.set_label(tidy(with_unit(field.name, field.unit)), **PLAIN)
    if not uniform:
        levels = _levels(values, 12)
        bar.add_lines(
            ax.tricontour(triangles, values, levels, colors=_inks(levels, scale), linewidths=0.6, linestyles="solid")
        )
        _finer_lines(ax, partition, mesh, values, levels, scale)
    _outlines(ax, partition, "#5fe0d0" if colours.name == "plasma" else "#f0f0f0")


def _levels(values: Array, count: int) -> Array:
    """Round values, but none that a wall at the lowest or highest value would trace in round-off."""
    low, high = values.min(), values.max()
    ticks = np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return np.asarray(ticks[(ticks > low + 0.01 * (high - low)) & (ticks < high - 0.01 * (high - low))])


def _inks(levels: Array, scale: Normalize) -> list[tuple[float, float, float, float]]:
    return [(1, 1, 1, 0.75) if scale(level) < 0.6 else (0, 0, 0, 0.6) for level in levels]


def _finer_lines(ax: Axes, partition: Partition, mesh: Mesh, values: Array, levels: Array, scale: Normalize) -> None:
    """A large region of nearly one colour, as a good conductor is, gets dashed and labelled lines of its own."""
    regions = np.array([face.region for face in partition.faces])
    areas = np.bincount(regions, [face.area for face in partition.faces])
    for region in np.flatnonzero(areas > 0.25 * areas.sum()):
        own = regions[mesh.faces] == region
        span = np.ptp(values[own])
        if (
            2e-3 * np.ptp(values) < span < 1.5 * np.ptp(values) / levels.size
            and (finer := _levels(values[own], 7)).size
        ):
            triangles = Triangulation(mesh.z.real, mesh.z.imag, mesh.triangles[own[mesh.triangles[:, 0]]])
            inks = _inks(finer, scale)
            lines = ax.tricontour(triangles, values, finer, colors=inks, linewidths=0.6, linestyles="dashed")
            for label in ax.clabel(lines, fmt="%.8g", fontsize="x-small", inline=False):
                ground = colormaps["plasma"](scale(float(finer.mean())))
                label.set(path_effects=[patheffects.withStroke(linewidth=2.5, foreground=ground)], alpha=1)


def draw_grid(ax: Axes, field: Field, title: str) -> None:
    partition = field._partition
    z, faces = field._samples()
    regions = np.array([face.region for face in partition.faces])[faces]
    points = np.stack([z.real, z.imag], axis=1)
    gaps = np.asarray(KDTree(points).query(points, k=[3])[0])[:, 0]
    size = np.clip(200 * gaps / partition.size, 0.5, 3) ** 2
    colours = np.array(COLOURS)[regions % len(COLOURS)].tolist()
    ax.scatter(z.real, z.imag, s=size, c=colours, linewidths=0, rasterized=z.size > 5000, zorder=4)
    _outlines(ax, partition, "0.4")
    frame(ax, partition, field.length_unit, f"{title}: {z.size:,} nodes" if title else f"{z.size:,} nodes")
