"""The coarsest spacing at which no feature of the shape vanishes: corners, small holes, necks and thin layers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fdkit._types import Array, Points
from fdkit.geometry.curves import Curve, cross
from fdkit.grids.corners import Corner
from fdkit.grids.domain import Domain, unstretch
from fdkit.grids.sizing import Sizing

# Each spacing is this share of the length that it resolves.
_OF_BODY = 0.14
_OF_RADIUS = 0.4
_OF_CLEARANCE = 0.33
_OF_NECK = 0.45
_OF_FILM = 0.5
_GRADE = 0.33
_SLENDER = 0.04  # radius over length
_THINNEST_LAYER = 0.01  # of the radius of curvature; a thinner one needs no finer spacing
_NARROWEST_NECK = 1e-7  # of the radius of curvature; a narrower one is graded like a point of contact


def resolve_shape(domain: Domain, corners: Sequence[Corner], clearance: Array) -> Sizing:
    partition = domain.partition
    area = sum(face.area for face in partition.faces)
    bore = _long_bore(domain, corners)
    stretch = complex(domain.stretch[0]) if len(set(domain.stretch)) == 1 else 1 + 1j
    width = max(min(math.sqrt(area), 1.0), 0.4) / (stretch.real * stretch.imag) ** 0.25
    sizing = Sizing(_OF_BODY * width, _GRADE, bore=bore, stretch=stretch)
    vertices = partition.vertices
    narrowed = (domain.radius(vertices) < _SLENDER) & (bore > 0)
    sizing = sizing.seeded(vertices[~narrowed], _vertex_sizes(corners, clearance)[~narrowed])
    for index, edge in enumerate(partition.edges):
        if not edge.curve.straight or (domain.body.axisymmetric and not bore):
            sizing = sizing.seeded(*_along_edge(domain, index, sizing.largest))
    return sizing


def _long_bore(domain: Domain, corners: Sequence[Corner]) -> float:
    """The least radius of a slender cylinder about the axis, if all near the axis is straight and smooth; else 0.

    Narrowed cells would serve a singular corner or a curve there worse than square ones.
    """
    partition = domain.partition
    singular = [corner.vertex for corner in corners if corner.jump or corner.leading < 0.999]
    if not domain.body.axisymmetric or (domain.radius(partition.vertices[singular]) < _SLENDER).any():
        return 0.0
    radii = []
    for curve in (edge.curve for edge in partition.edges):
        inner, outer = domain.radius(np.array(curve.bounds[::2], dtype=complex))
        if inner < _SLENDER and not curve.straight:
            return 0.0
        if 1e-12 < inner < _SLENDER * curve.length and outer - inner < 1e-12:
            radii.append(float(inner))
    return min(radii, default=0.0)


def _distance(curve: Curve, z: Points) -> Array:
    return np.abs(curve.point(curve.nearest(z)) - z)


def clearances(domain: Domain) -> Array:
    """From each vertex to the nearest other vertex, or edge that does not meet it."""
    partition = domain.partition
    clearance = np.ones(len(partition.vertices))
    for edge in partition.edges if clearance.size else ():
        distance = _distance(edge.curve, partition.vertices)
        if edge.start >= 0:
            distance[[edge.start, edge.end]] = abs(edge.curve.end - edge.curve.start) or edge.curve.length / 4
        clearance = np.minimum(clearance, np.where(distance > 1e-12, distance, edge.curve.length / 4))
    return clearance


def _vertex_sizes(corners: Sequence[Corner], clearance: Array) -> Array:
    sizes = 2 * clearance  # where the solution is smooth, a short edge needs only its two points
    for corner in corners:
        share = _OF_CLEARANCE if corner.angle > 1e-3 else _OF_CLEARANCE / 4
        if corner.remainder < 1:
            share /= 30
        sizes[corner.vertex] = min(sizes[corner.vertex], share * clearance[corner.vertex], _OF_FILM * corner.film)
    return sizes


def _along_edge(domain: Domain, index: int, largest: float) -> tuple[Points, Array]:
    """Seeds along an edge, no further apart than a few of their own sizes, with the narrowest necks found."""
    curve = domain.partition.edges[index].curve
    t = np.linspace(0, 1, 5) if curve.straight else np.unique(np.r_[curve.samples()[::3], 1.0])
    sizes = _sizes_at(domain, index, t, largest)
    for _ in range(30):
        z = curve.point(t)
        smaller = np.minimum(sizes[:-1], sizes[1:])
        wide = np.abs(np.diff(z)) > np.where(smaller < largest, 1.5 * smaller, 2 * largest)
        if not wide.any() or t.size > 50_000:
            break
        added = (t[:-1][wide] + t[1:][wide]) / 2
        order = np.argsort(np.r_[t, added])
        t, sizes = np.r_[t, added][order], np.r_[sizes, _sizes_at(domain, index, added, largest)][order]
    return curve.point(t), sizes


def _sizes_at(domain: Domain, index: int, t: Array, largest: float) -> Array:
    edge = domain.partition.edges[index]
    z, velocity, acceleration = edge.curve.point(t), edge.curve.velocity(t), edge.curve.acceleration(t)
    faces = [face for face in (edge.left, edge.right) if face >= 0]
    bends = []
    for stretch in {1 + 1j, *domain.stretch[faces]}:
        bends.append(np.abs(_bend(unstretch(velocity, stretch), unstretch(acceleration, stretch))))
    radius = 1 / np.maximum(np.max(bends, axis=0), 1e-9)
    sizes = np.maximum(_OF_RADIUS * radius, 1e-7)
    if not edge.curve.straight:
        gap = np.maximum(_gap_to_others(domain, index, z, velocity, acceleration), _NARROWEST_NECK * radius)
        sizes = np.minimum(sizes, _OF_NECK * np.sqrt(radius * gap))
    if domain.body.axisymmetric:
        sizes = np.minimum(sizes, _round_the_axis(domain, index, z, velocity))
    return np.asarray(np.minimum(sizes, largest))


def _bend(velocity: Points, acceleration: Points) -> Points:
    """Towards the centre of curvature, with the curvature as its size."""
    return np.asarray(1j * velocity * cross(velocity, acceleration) / np.abs(velocity) ** 4)


def _gap_to_others(domain: Domain, index: int, z: Points, velocity: Points, acceleration: Points) -> Array:
    """The distance to the nearest other edge, away from where the two meet."""
    edges = domain.partition.edges
    own = {edges[index].start, edges[index].end} - {-1}
    x0, y0, x1, y1 = edges[index].curve.bounds
    gap = np.ones(z.shape)
    for i, other in enumerate(edges):
        u0, v0, u1, v1 = other.curve.bounds
        if i == index or max(u0 - x1, x0 - u1, v0 - y1, y0 - v1) > gap.max():
            continue
        along = other.curve.nearest(z)
        across = other.curve.point(along) - z
        distance = np.abs(across)
        # An even layer between two different neighbours has no neck, and its two walls alone can carry it.
        bend, other_bend = (
            _bend(velocity, acceleration),
            _bend(other.curve.velocity(along), other.curve.acceleration(along)),
        )
        between = np.where(cross(velocity, across) > 0, edges[index].left, edges[index].right)
        if len({edges[index].left, edges[index].right} & {other.left, other.right} - {-1}) == 1:
            even = (np.abs(bend - other_bend) < 0.05 * np.abs(bend)) & (between >= 0)
            distance[even] = np.maximum(distance[even], _THINNEST_LAYER / np.abs(bend[even]))
        for vertex in own & {other.start, other.end}:  # edges that meet are the corner's affair, close to it
            away = np.abs(z - domain.partition.vertices[vertex])
            distance = np.where(away < 0.2 * min(edges[index].curve.length, other.curve.length), 1.0, distance)
        gap = np.minimum(gap, np.where(((along > 0) & (along < 1)) | other.curve.closed, distance, 1.0))
    return gap


def _round_the_axis(domain: Domain, index: int, z: Points, velocity: Points) -> Array:
    """Outside a thin bore or wire on the axis the solution goes as log r."""
    edge, wall = domain.partition.edges[index], domain.body.walls[index]
    radius = domain.radius(z)
    if (wall is not None and wall.axis) or domain.radius(np.array([edge.curve.start, edge.curve.end])).min() < 1e-12:
        return np.ones(z.shape)
    facing = -velocity.imag / np.abs(velocity)  # 1 where the left face lies outside the edge
    facing = np.abs(facing) if edge.right >= 0 else facing
    return np.asarray(np.maximum(1.5 * _OF_RADIUS * radius / np.maximum(facing, 1e-9), 1e-4))
