import math
from math import pi

import numpy as np
import pytest

from fdkit.errors import InputError
from fdkit.geometry import Circle, Implicit, Rectangle, partition

BOX = Rectangle(-1, -1, 1, 1)


def superellipse(p):
    return 4 * math.gamma(1 + 1 / p) ** 2 / math.gamma(1 + 2 / p)


@pytest.mark.parametrize(
    ("shape", "area", "kinds"),
    [
        (Rectangle(0, 26, 5, 31) - Implicit("y - 27.25 - 0.15*x**2"), 12.5, "LLLS"),
        (Implicit("x**2 + y**2 < 1"), pi, "A"),
        (Implicit("1 - x**2 - x*y - y**2"), 2 * pi / 3**0.5, "A"),
        (Implicit("1 - x**4 - y**4"), superellipse(4), "S"),
        (Implicit("1 - abs(x)**2.5 - abs(y)**2.5"), superellipse(2.5), "SSSS"),
        (Implicit("1 - abs(x) - abs(y)").rotate(30), 2, "LLLL"),
        (Implicit("x > 0 and x < 1 and 0 < y < x"), 0.5, "LLL"),
        (Implicit("y - x**2") & Implicit("1 - y"), 4 / 3, "LS"),
        (Implicit("x**2 - y**2 - (x**2 + y**2)**2"), 1, "SS"),
        (Implicit("1 + cos(atan2(y, x)) - hypot(x, y)"), 1.5 * pi, "S"),
        (Implicit("1 - (x/1e-9)**4 - (y/1e-9)**4"), 1e-18 * superellipse(4), "S"),
        (Implicit("max(1 - hypot(x, y), 0.01 - hypot(x - 30, y))"), 1.0001 * pi, "AA"),
        (BOX & Implicit("sqrt(1 - x**2) - y"), 2 + pi / 2, "ALLL"),
        (BOX & Implicit("x - hypot(0.6 * y, 0.8 * y)"), 1, "LLL"),
        (BOX & Implicit("x*y"), 2, "L" * 8),
        (BOX & Implicit("1e-6 - abs(hypot(x, y) - 0.5)"), 2e-6 * pi, "AA"),
        (BOX & Implicit("exp(-((x - 0.3)**2 + (y - 0.1)**2) / 1e-8) - 0.5"), 1e-8 * pi * math.log(2), "A"),
        (BOX & Implicit("0.1 * exp(-(x - 0.3)**2 / 1e-8) - y"), 2 + 1e-5 * pi**0.5, "LLLS"),
        (BOX & Implicit("0.1 * exp(-(x - 0.3)**2 / 1e-6) - y - 1e-20 * y**3"), 2 + 1e-4 * pi**0.5, "LLLS"),
        (Rectangle(-9, 0, 20, 2) & Implicit("exp(-x**2) - y"), pi**0.5, "LS"),
        (Circle(0, 0, 1) & Implicit(lambda x, y: 1 - math.hypot(x, y)), pi, "A"),
        (Implicit(lambda x, y: x * x + 4 * y * y < 1), pi / 2, "S"),
        (Implicit(lambda x, y: 1 - np.hypot(abs(x) + 0.5, y)), 2 * pi / 3 - 3**0.5 / 2, "AA"),
        (BOX & Implicit(lambda x, y: y - 0.01 * abs(x - 0.1)), 1.9899, "LLLLL"),
        (BOX & Implicit(lambda x, y: 1e-5 - np.hypot(x - 0.3, y - 0.2)), 1e-10 * pi, "A"),
    ],
)
def test_area_and_kinds_of_curve(shape, area, kinds):
    body = partition([shape])
    assert sum(face.area for face in body.faces) == pytest.approx(area, rel=1e-10, abs=0)
    assert "".join(sorted(type(edge.curve).__name__[0] for edge in body.edges)) == kinds


def test_a_traced_curve_has_exact_points_normals_and_curvature():
    (edge,) = partition([Implicit("1 - x**4 - y**4")]).edges
    t = np.linspace(0, 1, 501)
    z, velocity = edge.curve.point(t), edge.curve.velocity(t)
    x, y = z.real, z.imag
    gradient = x**3 + 1j * y**3
    assert np.abs(x**4 + y**4 - 1).max() < 2e-12
    assert np.abs(-1j * velocity / abs(velocity) - gradient / abs(gradient)).max() < 1e-9
    curvature = (edge.curve.acceleration(t) / velocity).imag / abs(velocity)
    assert curvature == pytest.approx(3 * (x * y) ** 2 / abs(gradient) ** 3, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Implicit("y - x**2"), "unbounded"),
        (lambda: Implicit("1 - abs(y - 0.3 * x)"), "unbounded"),
        (lambda: Implicit("-1 - x**2"), "empty"),
        (lambda: BOX & Implicit("-y**2"), "empty"),
        (lambda: BOX & Implicit(lambda x, y: y + 1e-6 * np.sin(1e13 * x * y + 1e12 * x)), "singular|too noisy"),
        (lambda: Implicit("1"), "must depend on x or y"),
        (lambda: Implicit(3), "needs an expression"),
        (lambda: BOX & Implicit(lambda x: x), "function f.* failed"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        partition([make()])
