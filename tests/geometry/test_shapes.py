import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipe

from fdkit import geometry
from fdkit.errors import InputError
from fdkit.geometry import Arc, Circle, Ellipse, Implicit, Line, Outline, Polygon, Rectangle, TwoArc, partition

SQUARE = Rectangle(0, 0, 1, 1)
LENS_ANGLE = 4 * math.atan(0.5)


@pytest.mark.parametrize(
    ("shape", "area", "perimeter", "bounds"),
    [
        (Rectangle(1, 2, 4, 3), 3, 8, (1, 2, 4, 3)),
        (Circle(1, 1, 2), 4 * math.pi, 4 * math.pi, (-1, -1, 3, 3)),
        (Ellipse(0, 0, 2, 1).rotate(90), 2 * math.pi, 8 * ellipe(0.75), (-1, -2, 1, 2)),
        (Ellipse(0, 0, 1, 1e-4), 1e-4 * math.pi, 4 * ellipe(1 - 1e-8), (-1, -1e-4, 1, 1e-4)),
        (TwoArc(0.5), 1.25**2 * (LENS_ANGLE - math.sin(LENS_ANGLE)), 2.5 * LENS_ANGLE, (-1, -0.5, 1, 0.5)),
        (TwoArc(1e-8), 8e-8 / 3, 4, (-1, -1e-8, 1, 1e-8)),
        (Polygon((0, 0), (0, 3), (4, 0), (0, 0)), 6, 12, (0, 0, 4, 3)),
        (SQUARE - Circle(0, 0, 1), 1 - math.pi / 4, 2 + math.pi / 2, (0, 0, 1, 1)),
        (Circle(0, 0, 1) & Rectangle(-1e12, 0, 1e12, 1e12), math.pi / 2, 2 + math.pi, (-1, 0, 1, 1)),
        (SQUARE.scale(-2).translate(1, 0), 4, 8, (-1, -2, 1, 0)),
        (Outline((Line(-1, 1), Arc.between(1, -1, -1))), math.pi / 2, 2 + math.pi, (-1, -1, 1, 0)),
    ],
)
def test_exact_measures(shape, area, perimeter, bounds):
    assert (shape.area, shape.perimeter) == pytest.approx((area, perimeter), rel=1e-13, abs=0)
    assert shape.bounds == pytest.approx(bounds, abs=1e-15)
    assert pickle.loads(pickle.dumps(shape)) == shape


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Rectangle(0, 0, 0, 1), "empty"),
        (lambda: Circle(0, 0, -1), "r must be positive"),
        (lambda: Circle(0, math.nan, 1), "cy must be finite"),
        (lambda: Ellipse(0, 0, "2", 1), "a must be a number"),
        (lambda: TwoArc(1.1), "at most 1"),
        (lambda: Polygon((0, 0), (1, 1)), "at least 3"),
        (lambda: Polygon((0, 0), (1, 1), 2), "vertex 2 must be a pair"),
        (lambda: Polygon((0, 0), (1, 1), (3, 3)), "one line"),
        (lambda: Polygon((0, 0), (1, 1), (1, 0), (0, 1)), r"crosses itself at \(0.5, 0.5\) \(edges 0 and 2\)"),
        (lambda: Polygon((0, 0), (2, 0), (2, 2), (1, 0), (0, 2)), r"touches .* at \(1, 0\)"),
        (lambda: Polygon((0, 0), (2, 0), (1, 0), (1, 1)), "touches"),
        (lambda: Polygon(np.random.default_rng(0).random((20_001, 2))), "limit of 20,000"),
        (lambda: Outline((Line(0, 1), Line(1, 1j))), "open"),
        (lambda: SQUARE.scale(0), "zero"),
        (lambda: SQUARE - 1, "shape on both sides"),
        (lambda: (SQUARE - Circle(0, 0, 2)).area, "empty"),
        (lambda: (SQUARE & SQUARE.translate(1, 0)).area, "empty"),
        (lambda: (SQUARE - Circle(0.5, 0.5, 1e-13)).area, "too small"),
        (lambda: (SQUARE - Rectangle(0.5, -1, 0.5 + 1e-14, 0.5)).area, "too small or thin"),
        (lambda: Circle(1e15, 0, 1).area, "coordinates as large"),
        (lambda: Circle(0, 0, 1).top, "no edge .top"),
        (lambda: (SQUARE | SQUARE.rotate(10)).top, "ambiguous"),
        (lambda: Polygon((0, 0), (1, 0), (0, 1)).edge(3), "edges 0 to 2"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_repr_builds_the_shape():
    shape = ((SQUARE | TwoArc(0.5)) - (Circle(0, 0, 0.1) & Implicit("x - y"))).rotate(30).scale(2).translate(1e-9, 2)
    assert eval(repr(shape), vars(geometry).copy()) == shape


@pytest.mark.parametrize("order", [1, -1])
def test_edges_keep_their_names(order):
    corners = [(0, 0), (2, 0), (2, 1), (0, 3)][::order]
    shape = (Polygon(*corners) - Circle(1, 1, 0.2)).rotate(90).translate(5, 0)
    for i in range(4):
        body = partition([shape], marks=[shape.edge(i)])
        (index,) = np.flatnonzero(body.on(shape.edge(i)))
        assert set(body.ends(index)) == {1j * complex(*corners[k % 4]) + 5 for k in (i, i + 1)}


def test_contains_is_closed_and_knows_removed_outlines():
    notched = Rectangle(0, 0, 3, 2) - Rectangle(1, 1, 2, 2)
    assert notched.contains([0, 1, 1.5, 1.5, 4], [0, 1.5, 1.5, 2, 0]).tolist() == [True, True, False, False, False]
    assert Implicit("y").contains(1e9, 0)


def test_a_long_chain_of_holes_needs_no_recursion():
    plate = Rectangle(0, 0, 1200, 1)
    for i in range(1200):
        plate -= Circle(i + 0.5, 0.5, 0.25)
    assert pickle.loads(pickle.dumps(plate)).area == pytest.approx(1200 * (1 - math.pi / 16), rel=1e-12)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-4, 0), st.floats(0, 0.9), st.floats(0.05, 1), st.complex_numbers(max_magnitude=2))
def test_nearest_point_of_an_elliptic_arc(flatness, start, share, z):
    arc = Ellipse(0, 0, 1, 10**flatness).curves()[0].part(start, start + share)
    assert abs(arc.point(arc.nearest(z)) - z) <= np.abs(arc.point(np.linspace(0, 1, 20_001)) - z).min() + 1e-12
