import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdkit.geometry import Circle, Ellipse, Implicit, Polygon, Rectangle, TwoArc, face_quadrature, partition

check = runpy.run_path(str(Path(__file__).with_name("random_shapes.py")))["check"]
SQUARE = Rectangle(0, 0, 1, 1)


def counts(body):
    return body.vertices.size, len(body.edges), len(body.faces)


@pytest.mark.parametrize(("kinds", "seeds"), [("RRCCETP", range(40)), ("RCEIS", [46])])
def test_random_shapes_agree_with_independent_membership(kinds, seeds):
    for seed in seeds:
        check(seed, kinds)


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([SQUARE, SQUARE], (4, 4, 1)),
        ([Rectangle(0, 0, 0.1 + 0.2, 1) | Rectangle(0.3, 0, 1, 1)], (4, 4, 1)),
        ([SQUARE, Rectangle(1, 0.5, 2, 2)], (8, 9, 2)),
        ([SQUARE | SQUARE.translate(1, 1)], (7, 8, 2)),
        ([TwoArc(1) | Circle(0, 0, 1)], (0, 1, 1)),
        ([SQUARE - Circle(0.5, 0.3, 0.3)], (5, 6, 1)),
        ([SQUARE, Circle(0.5, 0.5, 0.5)], (8, 12, 5)),
        ([Circle(0, 0, 1), Circle(0.7, 0, 0.3)], (1, 2, 2)),
        ([Circle(0, 0, 1) | Circle(1.3, 0, 0.3)], (1, 2, 2)),
        ([Ellipse(0, 0, 2, 1), Circle(1.5, 0, 0.5)], (1, 2, 2)),
        ([Circle(0, 0, 1), Circle(0, 0, 1 - 1e-6)], (0, 2, 2)),
        ([SQUARE - Circle(0.5, 0.5, 1e-7)], (4, 5, 1)),
        ([Circle(0, 0, 3) - Circle(0, 0, 2) | Circle(0, 0, 1) - Circle(0, 0, 0.5)], (0, 4, 2)),
    ],
)
@pytest.mark.parametrize(("degrees", "scale"), [(0, 1), (37.3, 1e-9), (211, 1e9)])
def test_topology(shapes, expected, degrees, scale):
    assert counts(partition([shape.rotate(degrees).translate(7, -3).scale(scale) for shape in shapes])) == expected


def test_sectors_where_a_pipe_touches_a_layer():
    body = partition([Rectangle(-1, -1, 1, 0), Rectangle(-1, 0, 1, 2), Circle(0, 0.5, 0.5)])
    sectors = body.sectors(int(np.abs(body.vertices).argmin()))
    found = [(body.faces[sector.face].region, sector.angle) for sector in sectors]
    first = [region for region, _ in found].index(0)
    assert found[first:] + found[:first] == [(0, pytest.approx(math.pi)), (1, 0), (2, pytest.approx(math.pi)), (1, 0)]


def test_marks_add_vertices_only_where_they_coincide():
    heater, crossing = Rectangle(0.2, 1, 0.5, 2), Circle(0, 0, 0.5)
    body = partition([SQUARE], marks=[heater, crossing, SQUARE.top])
    assert counts(body) == (6, 6, 1)
    lengths = np.array([edge.curve.length for edge in body.edges])
    assert [lengths @ body.on(mark) for mark in (heater, crossing, SQUARE.top)] == pytest.approx([0.3, 0, 1])


def test_cuts_split_faces_and_keep_regions():
    body = partition([SQUARE], cuts=[Implicit("y - x**2"), Circle(0.2, 0.7, 0.1)])
    assert {face.region for face in body.faces} == {0}
    assert sorted(face.area for face in body.faces) == pytest.approx([math.pi / 100, 1 / 3, 2 / 3 - math.pi / 100])


def test_split_and_normalised():
    circle = Circle(5, 5, 2)
    body, parents = partition([circle]).split({0: [0.75, 0.25, 0.25]})
    assert parents.tolist() == [0, 0]
    assert body.on(circle).all()
    unit = body.normalised(5 + 5j, 2)
    assert unit.vertices == pytest.approx([1j, -1j])
    assert unit.locate([0, 1 + 1e-10, 1 + 1e-8]).tolist() == [0, 0, -1]
    assert face_quadrature(unit, 0, lambda z: 1.0, 6)[1].sum() == pytest.approx(math.pi, rel=1e-13)


def test_quadrature_converges_at_twice_its_points():
    body = partition([Circle(0, 0, 2) - Circle(0.5, 0, 1)])
    exact = math.pi * (4 - math.exp(0.5))  # the mean value property of a harmonic function

    def error(size, n):
        z, weights = face_quadrature(body, 0, lambda z: size, n)
        return abs((np.exp(z).real * weights).sum() - exact)

    assert error(0.5, 6) < 1e-13
    assert error(0.1, 2) < error(0.4, 2) / 50 < 1e-4


def test_quadrature_follows_a_graded_size():
    body = partition([SQUARE & Circle(0, 0, 1)])
    z, weights = face_quadrature(body, 0, lambda z: 1e-6 + 0.5 * abs(z), 6)
    assert (weights / np.abs(z)).sum() == pytest.approx(math.pi / 2, rel=1e-7)
    assert len(z) < 2000


def test_polygon_of_thousands_of_vertices():
    angles, radii = np.arange(2000) * math.pi / 1000, 1 + 0.1 * np.random.default_rng(1).random(2000)
    corners = radii * np.exp(1j * angles)
    body = partition([Polygon(np.stack([corners.real, corners.imag], axis=1))])
    assert body.faces[0].area == pytest.approx(radii @ np.roll(radii, 1) * math.sin(math.pi / 1000) / 2, rel=1e-13)
    assert body.inside(0, 0.999999 * corners).all()
    assert not body.inside(0, 1.000001 * corners).any()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0.01, 1), st.floats(0.001, 0.999), st.floats(0, 360))
def test_lens_of_two_circles(r, share, degrees):
    d = 1 - r + 2 * r * share
    alpha, beta = math.acos((d * d + r * r - 1) / (2 * d * r)), math.acos((d * d + 1 - r * r) / (2 * d))
    exact = r * r * (alpha - math.sin(2 * alpha) / 2) + beta - math.sin(2 * beta) / 2
    assert (Circle(0, 0, 1) & Circle(d, 0, r).rotate(degrees)).area == pytest.approx(exact, abs=1e-11)
