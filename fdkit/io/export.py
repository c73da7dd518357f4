"""Fields for other programs: VTU, CSV, NPZ and xarray. A file is written whole or not at all."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit._types import Array, Indices, Points
from fdkit.errors import FdkitError, InputError
from fdkit.io.files import PathLike, check_target, replacing
from fdkit.io.markup import as_text
from fdkit.results import Field, Result

if TYPE_CHECKING:
    import xarray

EXPORT_SUFFIXES = (".vtu", ".csv", ".npz")
NPZ_FORMAT = 1
_POINTS = 5000
_MAX_NODES = 200_000
_MAX_PIXELS = 25_000_000


@dataclass(frozen=True)
class Mesh:
    """Triangles over a body. A point of an interface is there once for each side, so a field may jump across it."""

    z: Points
    faces: Indices
    triangles: Indices


def mesh_of(field: Field) -> Mesh:
    """The field's own nodes, and enough other points that linear triangles show a high-order solution smoothly."""
    from fdkit.geometry.triangles import triangulate

    partition = field._partition
    nodes, faces = field._samples()
    if nodes.size > _MAX_NODES:
        chosen = np.random.default_rng(0).choice(nodes.size, _MAX_NODES, replace=False)
        nodes, faces = nodes[chosen], faces[chosen]
    area = sum(face.area for face in partition.faces)
    spacing = max((area / _POINTS) ** 0.5, partition.size / 1000)
    parts = [triangulate(partition, face, nodes[faces == face], spacing) for face in range(len(partition.faces))]
    counts = [z.size for z, _ in parts]
    triangles = [corners + first for (_, corners), first in zip(parts, np.cumsum([0, *counts]), strict=False)]
    return Mesh(np.concatenate([z for z, _ in parts]), np.repeat(range(len(parts)), counts), np.concatenate(triangles))


def sampled(field: Field, z: Points, faces: Indices, gradient: bool = False) -> Points:
    """Values, or d/dx + i d/dy per metre, at points whose faces are known; NaN where the face is -1."""
    values = np.full(z.shape, complex(np.nan, np.nan))
    with np.errstate(all="ignore"):  # a gradient is infinite at a singular corner
        for face in np.unique(faces[faces >= 0]):
            values[faces == face] = field._evaluate(int(face), z[faces == face], gradient)
        return values / field._metre if gradient else values


def region_names(field: Field) -> tuple[str, ...]:
    return field._region_names or tuple(map(str, range(1 + max(face.region for face in field._partition.faces))))


def _fields(subject: Result | Field) -> Mapping[str, Field]:
    if isinstance(subject, Field):
        return {subject.name: subject}
    if not subject.fields:
        raise InputError("this result has no field to export")
    return subject.fields


def _columns(fields: Mapping[str, Field], z: Points, faces: Indices) -> dict[str, Array]:
    first = next(iter(fields.values()))._partition
    columns = {}
    for name, field in fields.items():
        same = [face.bounds for face in field._partition.faces] == [face.bounds for face in first.faces]
        columns[name] = sampled(field, z, faces if same else field._partition.locate(z)).real
    return columns


def export(subject: Result | Field, path: PathLike) -> None:
    """Write every field, and the gradient of the first, in the format that the suffix names."""
    suffix = Path(path).suffix.lower()
    if suffix not in EXPORT_SUFFIXES:
        raise InputError(f"{path}: an export must end in {', '.join(EXPORT_SUFFIXES)}")
    check_target(path)
    fields = _fields(subject)
    field = next(iter(fields.values()))
    mesh = mesh_of(field)
    columns, slope = _columns(fields, mesh.z, mesh.faces), sampled(field, mesh.z, mesh.faces, gradient=True)
    regions = np.array([face.region for face in field._partition.faces])[mesh.faces]
    with replacing(path) as scratch:
        if suffix == ".vtu":
            _write_vtu(scratch, mesh, columns, slope, regions)
        elif suffix == ".csv":
            _write_csv(scratch, mesh, columns, slope, [region_names(field)[region] for region in regions])
        else:
            _write_npz(scratch, mesh, columns, slope, regions, subject)


def _write_vtu(path: Path, mesh: Mesh, columns: dict[str, Array], slope: Points, regions: Indices) -> None:
    import meshio

    def vectors(z: Points) -> Array:
        return np.stack([z.real, z.imag, np.zeros(z.size)], axis=1)

    data = {re.sub(r"[^\w .=+\-]", "_", name, flags=re.ASCII): values for name, values in columns.items()}
    grid = meshio.Mesh(
        vectors(mesh.z),
        [("triangle", mesh.triangles)],
        point_data=data | {"gradient": vectors(slope)},
        cell_data={"region": [regions[mesh.triangles[:, 0]]]},
    )
    grid.write(path, file_format="vtu")


def _write_csv(path: Path, mesh: Mesh, columns: dict[str, Array], slope: Points, regions: list[str]) -> None:
    numbers = {"x": mesh.z.real, "y": mesh.z.imag, **columns, "gradient_x": slope.real, "gradient_y": slope.imag}
    plain = all(text.isascii() for text in (*numbers, *set(regions)))  # Excel reads UTF-8 only after a mark
    with open(path, "w", newline="", encoding="utf-8" if plain else "utf-8-sig", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow([*map(as_text, numbers), "region"])
        writer.writerows(zip(*(column.tolist() for column in numbers.values()), map(as_text, regions), strict=True))


def _write_npz(
    path: Path, mesh: Mesh, columns: dict[str, Array], slope: Points, regions: Indices, subject: Result | Field
) -> None:
    fields = list(_fields(subject).values())
    arrays: dict[str, Any] = {
        "format": NPZ_FORMAT,
        "x": mesh.z.real,
        "y": mesh.z.imag,
        "length_unit": fields[0].length_unit,
        "triangles": mesh.triangles,
        "region": regions,
        "region_names": region_names(fields[0]),
        "field_names": list(columns),
        "field_units": [field.unit for field in fields],
        "values": list(columns.values()),
        "gradient": np.stack([slope.real, slope.imag], axis=1),
        "result": json.dumps(subject.to_dict() if isinstance(subject, Result) else None),
    }
    with open(path, "wb") as file:
        np.savez_compressed(file, **arrays)


def _axis(given: ArrayLike | None, low: float, high: float, size: float, name: str) -> Array:
    given = max(21, round(200 * (high - low) / size) + 1) if given is None else given
    try:
        counted = isinstance(given, int | np.integer) and 2 <= int(given) <= _MAX_PIXELS
        values = np.linspace(low, high, int(np.asarray(given))) if counted else np.asarray(given, dtype=float)
        if values.ndim == 1 and values.size and np.isfinite(values).all():
            return values
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: must be a number of points (2 or more), or a list of finite coordinates")


def to_dataset(subject: Result | Field, x: ArrayLike | None, y: ArrayLike | None) -> xarray.Dataset:
    """The fields on a rectangular grid, NaN outside the body."""
    try:
        import xarray
    except ImportError:
        raise FdkitError("to_xarray() needs xarray: pip install 'fdkit[xarray]'") from None
    fields = _fields(subject)
    field = next(iter(fields.values()))
    (x0, y0, x1, y1), size = field._partition.bounds, field._partition.size
    xs, ys = _axis(x, x0, x1, size, "x"), _axis(y, y0, y1, size, "y")
    if xs.size * ys.size > _MAX_PIXELS:
        raise InputError(f"x and y: {xs.size:,} by {ys.size:,} points are more than the limit of {_MAX_PIXELS:,}")
    z = xs + 1j * ys[:, None]
    faces = field._partition.locate(z)
    regions = np.array([*(face.region for face in field._partition.faces), -1])[faces]
    variables = {
        name: (("y", "x"), values, {"units": fields[name].unit}) for name, values in _columns(fields, z, faces).items()
    }
    unit = {"units": field.length_unit}
    coordinates = {"x": ("x", xs, unit), "y": ("y", ys, unit)}
    region = {"region": (("y", "x"), regions, {"names": json.dumps(region_names(field))})}
    notes = {"title": subject.title, "result": json.dumps(subject.to_dict())} if isinstance(subject, Result) else {}
    return xarray.Dataset(variables, coordinates | region, notes)
