"""Triangles that fill a face and respect its walls and holes, for pictures and exports. No solver uses them."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree, QhullError

from fdkit._types import Array, Indices, Mask, Points
from fdkit.geometry.curves import Curve, cross, extent
from fdkit.geometry.patches import patches, ruled
from fdkit.geometry.subdivision import Partition

_MAX_RIM = 60_000
_FRAME = 2.1 * np.array([1, 1j, -1, -1j])  # keeps straight walls off the hull, where flat triangles would form


def _xy(z: Points) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def _halved(t: Array, which: Mask) -> Array:
    return np.sort(np.concatenate([t, ((t[1:] + t[:-1]) / 2)[which]]))


def outline_places(curve: Curve) -> Array:
    """The t of a polyline that the eye cannot tell from the curve: it turns by about 2 degrees at each."""
    t = curve.samples()
    return t if curve.straight else np.interp(np.arange(4 * t.size - 3) / 4, np.arange(t.size), t)


def _rim_places(curve: Curve, spacing: float, nodes: KDTree | None) -> Array:
    """No further apart than ``spacing``, nor much further than the nodes beside them."""
    t = outline_places(curve)
    for _ in range(30):
        z = curve.point(t)
        wanted: Array | float = spacing
        if nodes is not None:
            wanted = np.minimum(spacing, 1.5 * np.asarray(nodes.query(_xy((z[1:] + z[:-1]) / 2), k=[4])[0])[:, 0])
        long = np.abs(np.diff(z)) > wanted
        if not long.any() or t.size > _MAX_RIM:
            break
        t = _halved(t, long)
    return t


def _lattice(partition: Partition, face: int, spacing: float) -> Points:
    x0, y0, x1, y1 = partition.faces[face].bounds
    spacing = max(spacing, ((x1 - x0) * (y1 - y0) / 1e6) ** 0.5)
    x, y = np.arange(x0, x1, spacing), np.arange(y0, y1, 0.87 * spacing)
    z = (x + spacing / 2 * (np.arange(y.size) % 2)[:, None] + 1j * y[:, None]).ravel()
    return np.asarray(z[partition.inside(face, z)])


def triangulate(partition: Partition, face: int, nodes: Points, spacing: float) -> tuple[Points, Indices]:
    """Points in and on the face, and counter-clockwise triangles of about ``spacing``, finer where ``nodes`` are.

    This is a Delaunay triangulation whose wall segments are halved until each is a side of a triangle. Where that
    fails, as it does about features near the round-off of the triangulation, the face's patches are used.
    """
    nodes = np.unique(nodes)
    tree = KDTree(_xy(nodes)) if nodes.size > 3 else None
    filling = _lattice(partition, face, spacing)
    if tree is not None:
        filling = filling[tree.query(_xy(filling))[0] > 0.6 * spacing]
    inner = np.concatenate([nodes[partition.inside(face, nodes)], filling])
    places = {i: _rim_places(partition.edges[i].curve, spacing, tree) for i in partition.faces[face].edges}
    for _ in range(16):
        rim, segments = _rim(partition, face, places)
        if rim.size > _MAX_RIM:
            break
        z = np.concatenate([rim, _clear_of(inner, *rim[segments.T])])
        try:
            mesh = Delaunay(_xy(np.append((z - rim.mean()) / extent(partition.faces[face].bounds), _FRAME)))
        except QhullError:
            break
        triangles, missing = _enclosed(mesh, segments)
        if not missing.any():
            if triangles.max() >= z.size:
                break
            a, b, c = z[triangles.T] - rim[0]
            if abs(cross(b - a, c - a).sum() / cross(*(rim[segments.T] - rim[0])).sum() - 1) > 1e-6:
                break
            used, triangles = np.unique(triangles, return_inverse=True)
            return z[used], triangles.reshape(-1, 3)
        parts = np.split(missing, np.cumsum([t.size - 1 for t in places.values()]))
        places = {i: _halved(t, which) for (i, t), which in zip(places.items(), parts, strict=False)}
    return _from_patches(partition, face, spacing)


def _rim(partition: Partition, face: int, places: dict[int, Array]) -> tuple[Points, Indices]:
    """The points on the face's outline, and the segments between them, which have the face on their left."""
    pairs = []
    for index, t in places.items():
        edge = partition.edges[index]
        z = edge.curve.point(t)
        z[[0, -1]] = partition.ends(index)
        pairs.append(np.stack([z[:-1], z[1:]] if edge.left == face else [z[1:], z[:-1]], axis=1))
    rim, segments = np.unique(np.concatenate(pairs), return_inverse=True)
    return rim, segments.reshape(-1, 2)


def _clear_of(z: Points, starts: Points, ends: Points) -> Points:
    """The points that are outside the circle on each segment, and so cannot keep it out of the triangulation."""
    if not z.size:
        return z
    near = KDTree(_xy(z)).query_ball_point(_xy((starts + ends) / 2), 0.62 * np.abs(ends - starts))
    return np.delete(z, [index for group in near for index in group])


def _enclosed(mesh: Delaunay, segments: Indices) -> tuple[Indices, Mask]:
    """The triangles that can be reached from the left of a segment without crossing one; and the absent segments."""
    corners, count = mesh.simplices.astype(np.int64), len(mesh.points)
    sides = np.roll(corners, -1, axis=1) * count + np.roll(corners, -2, axis=1)  # opposite each corner
    forwards, backwards = segments @ [count, 1], segments @ [1, count]
    walls = np.isin(sides, forwards)
    passable = ~walls & ~np.isin(sides, backwards) & (mesh.neighbors >= 0)
    rows = np.nonzero(passable)[0]
    graph = coo_array((np.ones(rows.size), (rows, mesh.neighbors[passable])), shape=(len(corners),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return corners[np.isin(labels, labels[walls.any(axis=1)])], ~np.isin(forwards, sides)


def _from_patches(partition: Partition, face: int, spacing: float) -> tuple[Points, Indices]:
    """Eight triangles on each patch. They cover the face, but neighbouring patches need not share their points."""
    maps = ruled(partition, face)
    strip, cells = patches(maps, lambda z: np.full(z.shape, 2 * spacing))
    u, v, du, dv = cells[:, :, None]
    steps = np.linspace(0, 1, 3)
    (lower, upper), _ = maps.sides(strip, u + du * steps)
    z = (lower[:, :, None] + (upper - lower)[:, :, None] * (v + dv * steps)[:, None]).ravel()
    first = (9 * np.arange(strip.size)[:, None] + [0, 1, 3, 4]).reshape(-1, 1)
    triangles = (first + np.array([0, 3, 4, 0, 4, 1])).reshape(-1, 3)
    a, b, c = z[triangles.T]
    return z, triangles[cross(b - a, c - a) != 0]
