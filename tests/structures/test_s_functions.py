"""S-functions, control functions and the ω of shapes."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.geometry import partition
from fdkit.structures import Algebraic, Exponential, flattened, normalised, omega, smooth

CROSS = fd.Rectangle(0.2, 0, 0.3, 0.5) | fd.Rectangle(0, 0.1, 0.6, 0.3)
SYSTEMS = st.builds(Algebraic, st.integers(3, 20), st.integers(2, 8))
MAGNITUDES = st.builds(lambda sign, power: sign * 10.0**power, st.sampled_from([-1, 1]), st.floats(-300, 300))
STAIRS = fd.Polygon((0, 0), (5, 0), (5, 2), (4, 2), (4, 1), (3, 1), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2))
SHAPES = {
    "cross": CROSS,
    "ellipse": fd.Ellipse(1, 2, 3, 0.7).rotate(25),
    "lens": fd.TwoArc(0.3),
    "full lens": fd.TwoArc(1),
    "comb with sides in line": STAIRS,
    "holed and moved": (fd.Rectangle(0, 0, 3, 2) - fd.Circle(1, 1, 0.5)).scale(1e-3).rotate(40).translate(5, 5),
    "seam": fd.Rectangle(0, 0, 1, 1) | fd.Rectangle(1, 0, 2, 2),
    "groove and channel": fd.Rectangle(0, 0, 8, 31) - fd.Rectangle(0, 26, 5, 31) - fd.Circle(0, 16, 5.5),
    "parabola": (fd.Rectangle(-1, -1, 1, 2) - fd.Implicit("y - 3*x**2")).rotate(30).scale(2),
    "callable": fd.Implicit(lambda x, y: 1 - x**4 - y**4),
    "two parts": fd.Circle(0, 0, 1) | fd.Circle(3, 0, 1),
}


def check_omega(shape, system):
    w, pieces = omega(shape, system), partition([shape])
    margin = 4 * system.rounding * pieces.size

    def away(z):
        return np.abs(z[:, None] - np.append(pieces.vertices, np.inf)).min(axis=1) > margin

    x0, y0, x1, y1 = pieces.bounds
    steps = np.random.default_rng(0).uniform(-0.3, 1.3, (2, 600))
    z = x0 + (x1 - x0) * steps[0] + 1j * (y0 + (y1 - y0) * steps[1])
    z = z[away(z)]
    assert np.array_equal(w(z.real, z.imag) > 0, shape.contains(z.real, z.imag))
    t = np.array([0.131, 0.5, 0.717])
    z, tangent = (np.concatenate([getattr(e.curve, f)(t) for e in pieces.edges]) for f in ("point", "velocity"))
    z, tangent = z[away(z)], tangent[away(z)]
    assert z.size
    dx, dy = w.gradient(z.real, z.imag)
    assert np.abs(w(z.real, z.imag)).max() < 1e-11 * pieces.size
    assert np.abs(dx + 1j * dy - 1j * tangent / np.abs(tangent)).max() < 1e-8


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("system", [Algebraic(20, 4), Algebraic(math.inf, 1)], ids=["S", "R"])
def test_omega_has_the_sign_of_the_shape_and_unit_inward_slope(name, system):
    check_omega(SHAPES[name], system)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_omega_of_random_polygons_and_booleans(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(5, 14)
    z = rng.uniform(0.3, 1, count) * np.exp(2j * np.pi * (np.arange(count) + rng.uniform(0, 0.8, count)) / count)
    star, disc = fd.Polygon(*zip(z.real, z.imag)), fd.Circle(*rng.uniform(-0.3, 0.3, 2), rng.uniform(0.1, 0.3))
    shape = [star, star | disc.translate(0.6, 0), star - disc][seed % 3]
    check_omega(shape.rotate(rng.uniform(0, 360)), Algebraic(20, 2))


def test_omega_of_a_spiral():
    turn = np.linspace(0, 4.3 * np.pi, 17)
    z = np.concatenate([(1 + turn) * np.exp(1j * turn), ((3 + turn) * np.exp(1j * turn))[::-1]])
    check_omega(fd.Polygon(*zip(z.real, z.imag)), Algebraic(20, 2))


def test_omega_does_not_vanish_on_a_seam():
    assert omega(SHAPES["seam"])(1, 0.5) > 0.2


@pytest.mark.parametrize("name", ["cross", "ellipse", "parabola", "groove and channel", "callable"])
def test_the_derivatives_of_omega_are_those_of_its_values(name):
    w, (x0, y0, x1, y1) = omega(SHAPES[name]), SHAPES[name].bounds
    steps, h = np.random.default_rng(1).uniform(0.02, 0.98, (2, 40)), 1e-6 * (x1 - x0)
    x, y = x0 + (x1 - x0) * steps[0], y0 + (y1 - y0) * steps[1]
    assert np.allclose(
        w.gradient(x, y), np.array([w(x + h, y) - w(x - h, y), w(x, y + h) - w(x, y - h)]) / (2 * h), atol=1e-6
    )
    along_x = (np.array(w.gradient(x + h, y)) - w.gradient(x - h, y)) / (2 * h)
    along_y = (np.array(w.gradient(x, y + h)) - w.gradient(x, y - h)) / (2 * h)
    assert np.allclose(w.hessian(x, y), [*along_x, along_y[1]], rtol=1e-4, atol=1e-4 / (x1 - x0))


@pytest.mark.parametrize(
    ("system", "formula"),
    [
        (Algebraic(3, 2), "x + y - (x**4 + y**4 + exp(-1000*(x**4 + y**4))/1000)**(1/4)"),
        (Algebraic(math.inf, 1), "x + y - sqrt(x**2 + y**2)"),
        (Exponential(3, 0.9), "-9/10 + exp(x) + exp(y) - (exp(6*x) + exp(6*y))**(1/6)"),
    ],
)
def test_conjunctions_and_their_derivatives_against_sympy(system, formula):
    exact, (x, y) = sympy.sympify(formula), sympy.symbols("x y")
    found = system.conjunction("x", "y")
    points = np.array([[0.05, -0.1, 0.17, 0.3, -2.0], [0.02, 0.12, -0.19, 0.3, 0.4]])
    derivatives = [exact, exact.diff(x), exact.diff(y), exact.diff(x, x), exact.diff(x, y), exact.diff(y, y)]
    expected = sympy.lambdify((x, y), derivatives)(*points)
    assert np.allclose([found(*points), *found.gradient(*points), *found.hessian(*points)], expected, 1e-11, 1e-13)
    assert np.array_equal(system.disjunction("x", "y")(*points), -found(*-points))


@settings(max_examples=50)
@given(SYSTEMS, MAGNITUDES, MAGNITUDES)
def test_nothing_overflows_and_the_sign_is_boolean(system, x, y):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        meet, join = system.conjunction("x", "y"), system.disjunction("x", "y")
        assert np.isfinite([[f(x, y), *f.gradient(x, y), *f.hessian(x, y)] for f in (meet, join)]).all()
    if max(abs(x), abs(y)) > 6 * system.rounding:
        assert (meet(x, y) > 0, join(x, y) > 0) == (x > 0 and y > 0, x > 0 or y > 0)


@settings(max_examples=40)
@given(SYSTEMS, st.floats(-3, 3), st.floats(-3, 3))
def test_values_near_a_corner_against_high_precision(system, a, b):
    x, y = a * system.rounding, b * system.rounding
    with mpmath.workdps(50):
        s, small = mpmath.mpf(x) ** (2 * system.k) + mpmath.mpf(y) ** (2 * system.k), mpmath.mpf(10) ** -system.n
        exact = float(mpmath.mpf(x) + y - mpmath.root(s + small * mpmath.exp(-s / small), 2 * system.k))
    assert system.conjunction("x", "y")(x, y) == pytest.approx(exact, abs=1e-13 * system.rounding)


@settings(max_examples=10)
@given(SYSTEMS)
def test_second_derivatives_stay_bounded_where_the_r_function_grows(system):
    z = system.rounding * 10.0 ** -np.arange(-1, 9, 0.05)[:, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 41))
    sizes = [
        np.abs(one.conjunction("x", "y").hessian(z.real, z.imag)).max(axis=(0, 2)) * system.rounding
        for one in (system, Algebraic(math.inf, system.k))
    ]
    assert sizes[0].max() < 4 * system.k
    assert sizes[1][-1] / sizes[1][-21] == pytest.approx(10)
    assert sizes[1][-1] > 1e8


@settings(max_examples=20)
@given(st.integers(2, 8), st.floats(0, 1), MAGNITUDES, st.floats(-1, 1))
def test_the_exponential_system_strays_no_further_than_it_says(k, blend, x, y):
    system = Exponential(k, 1 - blend * (2 ** (1 / (2 * k)) - 1))
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        for a, b in (x, y), (y, y), (x, x):
            for function, rule in (system.conjunction("x", "y"), min), (system.disjunction("x", "y"), max):
                assert np.isfinite([function(a, b), *function.hessian(a, b)]).all()
                assert abs(rule(a, b)) <= system.rounding + 1e-12 or (function(a, b) > 0) == (rule(a, b) > 0)


def test_the_exponential_zero_line():
    cutting, passing = Exponential(4), Exponential(4, 2 - 2 ** (1 / 8))
    assert cutting.conjunction("x", "y")(cutting.rounding, cutting.rounding) == pytest.approx(0, abs=1e-15)
    assert passing.conjunction("x", "y")([0, -passing.rounding], [0, 50]) == pytest.approx([0, 0], abs=1e-15)


@given(st.floats(1e-3, 0.04), st.integers(1, 6))
@settings(max_examples=5)
def test_a_flattened_omega_keeps_its_wall_and_is_constant_beyond_its_band(band, smoothness):
    w = omega(CROSS)
    flat, (x, y) = flattened(w, band, smoothness), np.mgrid[0:0.6:25j, 0:0.5:21j]
    beyond = w(x, y) > band
    plateau = band * math.prod(2 * n / (2 * n + 1) for n in range(1, smoothness + 1))
    assert beyond.any()
    assert flat(x, y)[beyond] == pytest.approx(plateau, rel=1e-13)
    assert not np.any([*flat.gradient(x[beyond], y[beyond]), *flat.hessian(x[beyond], y[beyond])])
    wall = np.array([0.1, 0.45]), np.array([0.1, 0.3])
    assert np.allclose([flat(*wall), *flat.gradient(*wall)], [w(*wall), *w.gradient(*wall)], atol=1e-12)
    assert np.allclose(flat.hessian(*wall), w.hessian(*wall), atol=1e-8)


@pytest.mark.parametrize("factor", [1e-150, 1.0, 1e150])
def test_normalisation_removes_any_factor(factor):
    f = normalised(smooth("1 - x**2 - 4*y**2") * factor)
    assert np.hypot(*f.gradient([1, 0, 0.6], [0, 0.5, 0.4])) == pytest.approx(1)
    assert f(0, 0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Algebraic(20, 1), "k: must"),
        (lambda: Algebraic(-1), "n: must"),
        (lambda: Exponential(4, 0.5), "b: must"),
        (lambda: flattened("x", 0), "band"),
        (lambda: omega("Circle(0, 0, 1)"), "needs a shape"),
        (lambda: smooth(lambda x: x), "exact derivatives"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(fd.InputError, match=message):
        make()
