"""Random shapes on a small lattice, where shared edges and tangent curves are the rule, with independent membership."""

import cmath
import math

import numpy as np

from fdkit.geometry import Circle, Ellipse, Implicit, Polygon, Rectangle, TwoArc, face_quadrature, partition


def _in_polygon(corners, z):
    turned = sum(np.angle((b - z) / (a - z)) for a, b in zip(corners, corners[1:] + corners[:1], strict=True))
    return np.abs(turned) > 1


def primitive(rng, kinds):
    """A shape and a function that says which points it holds."""
    x, y = rng.integers(-2, 3, 2).tolist()
    a, b = rng.integers(1, 4, 2).tolist()
    centre, kind = complex(x, y), rng.choice(list(kinds))
    if kind == "R":
        return Rectangle(
            x, y, x + a, y + b
        ), lambda z: (abs(z.real - x - a / 2) < a / 2) & (abs(z.imag - y - b / 2) < b / 2)
    if kind == "C":
        r = [1, 2, 3, 0.5, 2**0.5, 5**0.5, 2.5][rng.integers(7)]
        return Circle(x, y, r), lambda z: abs(z - centre) < r
    if kind == "E":
        return Ellipse(x, y, a, b), lambda z: ((z.real - x) / a) ** 2 + ((z.imag - y) / b) ** 2 < 1
    if kind == "T":
        ratio = [0.25, 0.5, 1][b - 1]
        radius = (1 + ratio**2) / (2 * ratio)
        return TwoArc(ratio).scale(a).translate(
            x, y
        ), lambda z: np.hypot((z.real - x) / a, abs(z.imag - y) / a + radius - ratio) < radius
    if kind == "I":
        shape = Implicit(f"y - {y} - (x - {x})**2 / {a}") & Rectangle(x - 2, y - 1, x + b, y + 2)
        return (
            shape,
            lambda z: (z.imag - y > (z.real - x) ** 2 / a) & (z.real > x - 2) & (z.real < x + b) & (z.imag < y + 2),
        )
    if kind == "S":
        shape = Implicit(f"1 - (x / {a})**4 - (y / {b})**4").translate(x, y)
        return shape, lambda z: ((z.real - x) / a) ** 4 + ((z.imag - y) / b) ** 4 < 1
    rays = [1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]
    corners = [centre + ray * int(rng.integers(1, 3)) for k, ray in enumerate(rays) if k % 3 == 0 or rng.random() < 0.4]
    return Polygon(*[(z.real, z.imag) for z in corners[:: rng.choice([1, -1])]]), lambda z: _in_polygon(corners, z)


def compound(rng, kinds, depth):
    if depth == 0 or rng.random() < 0.3:
        return primitive(rng, kinds)
    (a, in_a), (b, in_b) = compound(rng, kinds, depth - 1), compound(rng, kinds, depth - 1)
    choice = rng.integers(5)
    if choice < 2:
        return a | b, lambda z: in_a(z) | in_b(z)
    return (a - b, lambda z: in_a(z) & ~in_b(z)) if choice < 4 else (a & b, lambda z: in_a(z) & in_b(z))


def check(seed, kinds="RRCCETP"):
    """Partition random regions in place and moved; compare with membership, with each other and with quadrature."""
    rng = np.random.default_rng(seed)
    z = rng.uniform(-5.5, 5.5, 3000) + 1j * rng.uniform(-5.5, 5.5, 3000)
    made = [compound(rng, kinds, 2) for _ in range(rng.integers(1, 4))]
    made = [(shape, holds) for shape, holds in made if holds(z).any()] or [primitive(rng, kinds)]
    degrees, scale = rng.uniform(0, 360) if seed % 4 else 90, 10.0 ** rng.integers(-9, 10)
    shift = scale * complex(*rng.normal(size=2)) * 10.0 ** rng.integers(0, 5)
    moved = [shape.rotate(degrees).scale(scale).translate(shift.real, shift.imag) for shape, _ in made]
    factor = cmath.rect(scale, math.radians(degrees))

    def region_of(points):
        found = np.full(points.shape, -1)
        for region, (_, holds) in enumerate(made):
            found[holds(points)] = region
        return found

    summaries = []
    for shapes, a, b in ([shape for shape, _ in made], 1, 0), (moved, factor, shift):
        body = partition(shapes)
        regions = np.array([face.region for face in body.faces] + [-1])
        assert (regions[body.locate(a * z + b, 0)] == region_of(z)).all()
        for index, face in enumerate(body.faces):
            points, weights = face_quadrature(body, index, lambda _, a=a: abs(a) * 2.0, 6)
            assert abs(weights.sum() - face.area) < 1e-9 * abs(a) ** 2
            solid = weights > 1e-9 * abs(a) ** 2
            assert weights.min() > -1e-10 * abs(a) ** 2
            assert (region_of((points[solid] - b) / a + (1e-10 + 3e-11j)) == face.region).all()
        for vertex in range(body.vertices.size):
            assert abs(sum(sector.angle for sector in body.sectors(vertex)) - 2 * math.pi) < 1e-12
            for sector in body.sectors(vertex):
                edge = body.edges[sector.last[0]]
                assert sector.face == (edge.left if sector.last[1] else edge.right)
        areas = [face.area / abs(a) ** 2 for face in body.faces]
        summaries.append((np.bincount(regions[:-1], areas), len(body.faces), len(body.edges)))
    assert np.abs(summaries[0][0] - summaries[1][0]).max() < 1e-8
    assert summaries[0][1:] == summaries[1][1:]
