import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdkit as fd


def test_textbook_weights():
    np.testing.assert_allclose(fd.weights([-2, -1, 0, 1, 2], 2), np.array([-1, 16, -30, 16, -1]) / 12)
    np.testing.assert_allclose(fd.weights([0, 1, 2]), [-1.5, 2, -0.5])
    np.testing.assert_allclose(fd.weights([3, 1], 0, at=1.5), [0.25, 0.75])
    a, b = 0.3, 0.7
    np.testing.assert_allclose(fd.weights([-a, 0, b], 2), [2 / (a * (a + b)), -2 / (a * b), 2 / (b * (a + b))])


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=9, unique=True), st.integers(0, 8), st.floats(-1, 1))
def test_weights_are_exact_for_polynomials(nodes, derivative, at):
    x, derivative = np.array(nodes) / 50, derivative % len(nodes)
    weights = fd.weights(x, derivative, at=at)
    for power in range(x.size):
        truth = math.factorial(power) if power == derivative else 0
        assert abs(weights @ (x - at) ** power - truth) <= 1e-12 * np.abs(weights).sum() * 2**power


def rough_axis(n):
    """The spacing alternates between one and two, where three-point second differences fall to order 1."""
    return np.append(0, np.cumsum(np.resize([1.0, 2.0], n))) / (1.5 * n)


@pytest.mark.parametrize(("derivative", "order"), [(1, 1), (1, 2), (2, 2), (3, 2), (1, 4), (2, 4), (4, 2), (2, 6)])
def test_the_order_is_true_on_a_rough_axis(derivative, order):
    errors = [
        np.abs(fd.derivative(x, derivative, order=order) @ np.exp(3 * x) / 3**derivative - np.exp(3 * x)).max()
        for x in (rough_axis(24), rough_axis(48))
    ]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.35)
    assert errors[1] < 100 * (3 / 48) ** order


def test_a_uniform_axis_gets_the_compact_stencil():
    matrix = fd.derivative(np.linspace(2, 3, 11), 2)
    assert matrix[[5]].nnz == 3
    np.testing.assert_allclose(matrix.toarray()[5, 4:7], [100, -200, 100])


def test_phantom_nodes_mirror_the_stencil():
    np.testing.assert_allclose(fd.derivative(range(5), 2, mirror="first").toarray()[0], [-2, 2, 0, 0, 0])
    x = np.linspace(0, 1, 41)
    x += 0.05 * np.sin(2 * np.pi * x)
    matrix = fd.derivative(x, 2, order=4, mirror="both")
    np.testing.assert_allclose(matrix @ np.cos(np.pi * x), -(np.pi**2) * np.cos(np.pi * x), atol=3e-5)


def test_operators_on_a_tensor_grid():
    axes = [rough_axis(6), np.linspace(0, 1, 5), np.geomspace(1, 2, 4)]
    before = [axis.copy() for axis in axes]
    x, y, z = np.meshgrid(*axes, indexing="ij")
    u = (x**3 * y**2 * z).ravel()
    np.testing.assert_allclose(fd.derivative(axes, 2) @ u, (6 * x * y**2 * z).ravel(), atol=1e-11)
    mixed = fd.derivative(axes, axis=1) @ fd.derivative(axes, axis=-1)
    np.testing.assert_allclose(mixed @ u, (2 * x**3 * y).ravel(), atol=1e-11)
    assert all((axis == copy).all() for axis, copy in zip(axes, before))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fd.weights([0, 1], 2), "at least 3 nodes"),
        (lambda: fd.weights([0, 1, 1]), "coincide"),
        (lambda: fd.weights([0, np.nan]), "finite"),
        (lambda: fd.weights([0, 1], 0.5), "whole number"),
        (lambda: fd.derivative([0, 2, 1]), "rise"),
        (lambda: fd.derivative([0, 1, 2], 2), "at least 4 nodes"),
        (lambda: fd.derivative([0, 1, 2], axis=1), "axis"),
        (lambda: fd.derivative([0, 1, 2], mirror="left"), "mirror"),
        (lambda: fd.derivative([range(10**5)] * 3), "memory"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(fd.InputError, match=cause):
        call()
