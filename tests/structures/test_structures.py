"""Every structure meets its conditions for any coefficients, and Ritz's minimum over it is the solution."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.geometry import partition
from fdkit.structures import Part, blend, contact, convection, flattened, flux, held, minimise, omega, smooth

SEEDS = st.integers(0, 10**6)
SHAPES = st.sampled_from(
    [fd.Rectangle(0.2, 0, 0.3, 0.5) | fd.Rectangle(0, 0.1, 0.6, 0.3), fd.Ellipse(0.2, 0, 1, 0.6).rotate(20)]
)
DISC, CORE = fd.Circle(0, 0, 1), fd.Circle(0, 0, 0.5)
few = settings(max_examples=5)


def polynomial(seed):
    coefficients = np.random.default_rng(seed).uniform(-1, 1, (4, 4))
    return smooth(" + ".join(f"({c})*x**{i}*y**{j}" for (i, j), c in np.ndenumerate(coefficients)))


def wall(shape):
    """Points away from corners, and the outward normal there."""
    t, edges = np.array([0.21, 0.5, 0.83]), partition([shape]).edges
    z, tangent = (np.concatenate([getattr(e.curve, f)(t) for e in edges]) for f in ("point", "velocity"))
    return z.real, z.imag, -1j * tangent / np.abs(tangent)


def slope(function, x, y, normal):
    dx, dy = function.gradient(x, y)
    return dx * normal.real + dy * normal.imag


def zero(values):
    return np.abs(values).max() < 1e-12


@few
@given(SHAPES, SEEDS)
def test_held_flux_and_convective_walls(shape, seed):
    w, phi, (x, y, normal) = omega(shape), polynomial(seed), wall(shape)
    data, h = smooth("2 + sin(x) * y"), smooth("3 + x")
    assert zero(held(w, phi, data)(x, y) - data(x, y))
    assert zero(slope(flux(w, phi, data), x, y, normal) - data(x, y))
    for T in convection(w, phi, h, data), convection(flattened(w, 0.04), phi, h, data, exponential=True):
        assert zero(slope(T, x, y, normal) + h(x, y) * (T(x, y) - data(x, y)))
        assert not zero(T(x, y) - data(x, y))


@few
@given(SEEDS)
def test_different_conditions_on_different_parts(seed):
    """The bottom of the square is held for x < 0.5 and heated beyond; the right is cooled; the top insulated."""
    phi, bottom, right, top = polynomial(seed), smooth("y"), smooth("1 - x"), smooth("1 - y")
    T = blend(
        [
            Part(held(bottom, phi, "x"), bottom, within="0.5 - x"),
            Part(flux(bottom, phi, 4), bottom, within="x - 0.5"),
            Part(convection(right, phi, 7, 2), right),
            Part(flux(top, phi), top),
        ]
    )
    s = np.linspace(0.1, 0.9, 7)
    assert zero(T(s / 2, 0) - s / 2)
    assert zero(slope(T, 0.5 + s / 2, 0, -1j) - 4)
    assert zero(slope(T, 1, s, 1) + 7 * (T(1, s) - 2))
    assert zero(slope(T, s, 1, 1j))


@few
@given(SEEDS, st.sampled_from([0, 0.3]), st.floats(0.1, 200))
def test_regional_structures_meet_the_contact_and_the_wall(seed, resistance, k):
    core = fd.Ellipse(0.1, 0, 0.5, 0.3)
    inner, phi, between, outer = polynomial(seed), polynomial(seed + 1), -omega(core), omega(DISC)
    T = blend(
        [Part(contact(between, inner, phi, 2, k, resistance), between), Part(convection(outer, phi, 5, 1), outer)]
    )
    x, y, normal = wall(core)
    heat = 2 * slope(inner, x, y, normal)
    assert zero(slope(T, x, y, normal) - heat / k)
    assert zero(T(x, y) - inner(x, y) - resistance * heat)
    x, y, normal = wall(DISC)
    assert zero(slope(T, x, y, normal) + 5 * (T(x, y) - 1))


@pytest.mark.parametrize("h", [1e2, 1e4, 1e6, 1e8])
def test_convection_tends_to_a_held_wall(h):
    w, phi, (x, y) = omega(DISC), polynomial(0), np.mgrid[-0.7:0.7:9j, -0.7:0.7:9j]
    assert np.abs(convection(w, phi / h, h, 3)(x, y) - held(w, phi, 3)(x, y)).max() < 5 / h
    problem = fd.Problem({"a": fd.Region(DISC, 1, 1)}, {"w": fd.Boundary(h=h, ambient=3)}, {"c": "at(0, 0)"})
    assert minimise(problem, lambda phi: convection(w, phi, h, 3), 4)["c"].value == pytest.approx(
        3.25 + 0.5 / h, abs=1e-11
    )


def test_the_exponential_factor_is_refused_before_it_overflows():
    with pytest.raises(fd.InputError, match="flatten"):
        convection(omega(DISC), 1, 1e8, exponential=True)(0, 0)
    T, (x, y, normal) = convection(flattened(omega(DISC), 1e-7), 1, 1e8, exponential=True), wall(DISC)
    assert np.isfinite(T(0, 0))
    assert slope(T, x, y, normal) == pytest.approx(-1e8 * T(x, y))


def test_minimise_on_an_ellipse():
    shape = fd.Ellipse(3, 1, 1, 0.5)
    problem = fd.Problem(
        {"a": fd.Region(shape, 2, 2)}, {"w": fd.Boundary(temperature=0)}, {"c": "at(3, 1)", "q": "integral()"}
    )
    w = omega(shape)
    result = minimise(problem, lambda phi: held(w, phi), 22, tol=1e-8)
    assert result.status == "converged"
    assert abs(result["c"].value - 0.1) <= result["c"].error <= 1e-9
    assert abs(result["q"].value - math.pi / 40) <= result["q"].error
    assert result.field.gradient(3.5, 1) == pytest.approx((-0.1, 0), abs=1e-6)


def test_minimise_on_an_inclusion_with_contact_resistance():
    """T = 1 + (1 - r²)/4 in the ring; the core adds the step R/4 and (1/4 - r²)/40."""
    problem = fd.Problem(
        {"ring": fd.Region(DISC, 1, 1), "core": fd.Region(CORE, 10, 1)},
        {"w": fd.Boundary(h=0.5, ambient=0)},
        {"c": "at(0, 0)", "w": "mean(w)"},
        contacts=[fd.Contact(("ring", "core"), 0.2)],
    )
    between = -omega(CORE)
    result = minimise(problem, lambda a, b: {"core": a, "ring": contact(between, a, b, 10, 1, 0.2)}, 8, tol=1e-8)
    assert result.status == "converged"
    assert [result["c"].value, result["w"].value] == pytest.approx([1 + 3 / 16 + 0.05 + 1 / 160, 1], rel=1e-9)


def test_the_bound_of_minimise_covers_rounded_corners_and_wrong_structures():
    square = fd.Rectangle(0, 0, 1, 1)
    exact = 1 / 12 - 16 / math.pi**5 * sum(math.tanh(n * math.pi / 2) / n**5 for n in range(1, 999, 2))
    problem = fd.Problem({"a": fd.Region(square, 1, 1)}, {"w": fd.Boundary(temperature=0)}, {"m": "mean()"})
    for w in omega(square, length=30), omega(square.scale(1.1)):
        result = minimise(problem, lambda phi, w=w: held(w, phi), 8)
        assert result.status == "not_converged"
        assert 1e-5 * exact < abs(result["m"].value - exact) <= result["m"].error


@pytest.mark.parametrize(
    ("wall", "output", "structure", "message"),
    [
        ({"flux": 0}, "mean()", lambda phi: phi, "flux conditions only"),
        ({"temperature": 0}, "max()", lambda phi: phi, "max needs"),
        ({"temperature": 0}, "mean()", lambda phi: {"b": phi}, "one for each of a"),
    ],
)
def test_minimise_refuses_by_name(wall, output, structure, message):
    with pytest.raises(fd.InputError, match=message):
        minimise(fd.Problem({"a": fd.Region(DISC, 1)}, {"w": fd.Boundary(**wall)}, {"o": output}), structure, 4)
