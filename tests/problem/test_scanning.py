"""Zeros, jumps and kinks are found where they were put, and nowhere else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdkit.problem import breaks
from fdkit.problem.scanning import zeros

SHAPES = {
    "jump": (lambda s: 1.0 * (s > 0), 1e-12),
    "kink": (np.abs, 1e-9),
    "bend": (lambda s: np.maximum(s, 0) ** 2, 1e-5),
    "cusp": (lambda s: np.sqrt(np.abs(s)), 1e-12),
}


@settings(max_examples=80)
@given(
    st.sampled_from(sorted(SHAPES)),
    st.floats(1e-4, 0.9999),
    st.sampled_from([1e-20, 1, 1e20]),
    st.sampled_from([1e-9, 1, 3600]),
)
def test_one_break_on_a_smooth_background(kind, place, height, span):
    shape, within = SHAPES[kind]
    found = breaks(lambda s: height * (shape(s / span - place) + np.sin(5 * s / span) + 3), 0, span)
    assert np.array(found) / span == pytest.approx([place], abs=within)


@pytest.mark.parametrize(
    "smooth",
    [
        lambda s: 3.0,
        lambda s: np.sin(400 * s),
        lambda s: np.tanh(3000 * (s - 0.3)),
        lambda s: np.exp(-(((s - 0.5) / 0.002) ** 2)),
        lambda s: np.sqrt(s) + (1 - s) ** (2 / 3),
        lambda s: (1e6 + np.sin(s)) - 1e6,
        lambda s: np.exp(60 * s),
        lambda s: np.sin(s).astype(np.float32),
    ],
)
def test_smooth_functions_have_none(smooth):
    assert breaks(smooth, 0, 1) == []


def test_many_breaks_and_close_ones():
    assert breaks(lambda s: np.floor(100 * s), 0, 1) == pytest.approx(np.arange(1, 100) / 100, abs=1e-12)
    assert breaks(lambda s: 1.0 * (s > 0.3) + (s > 0.3001), 0, 1) == pytest.approx([0.3, 0.3001], abs=1e-12)
    knots = np.linspace(0, 1, 38)
    assert breaks(lambda s: np.interp(s, knots, np.exp(knots)), 0, 1) == pytest.approx(knots[1:-1], abs=1e-8)


def test_zeros_between_two_samples():
    s = np.linspace(0, 1, 11)
    assert zeros(lambda s: (s - 0.33) ** 2 - 1e-8, s) == (pytest.approx([0.3299, 0.3301], abs=1e-12), [])
    assert zeros(lambda s: (s - 0.33) ** 2, s) == ([], pytest.approx([0.33], abs=1e-12))
    assert zeros(lambda s: s - 0.5, s) == (pytest.approx([0.5], abs=1e-14), [])
