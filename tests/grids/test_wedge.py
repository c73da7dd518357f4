"""Corner exponents against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdkit.grids.wedge import wedge_modes

QUARTER = math.pi / 2


@given(st.floats(-4, 4).filter(lambda power: abs(power) > 0.01))
def test_a_checkerboard_has_kelloggs_exponent(power):
    exponents, _ = wedge_modes([QUARTER] * 4, [1, 10**power] * 2, None)
    assert exponents[0] == pytest.approx(4 / math.pi * math.atan(10 ** (-abs(power) / 2)), rel=1e-7)


@given(st.floats(0.3, 3), st.floats(0.3, 3), st.floats(-3, 3), st.booleans(), st.booleans())
def test_each_mode_meets_its_walls_and_its_interface(first, second, power, first_held, last_held):
    k = 10**power
    exponents, phases = wedge_modes([first, second], [1, k], (first_held, last_held))
    start, before = (phases[0] * np.exp(side * 0.5j * exponents * first) for side in (-1, 1))
    after, stop = (phases[1] * np.exp(side * 0.5j * exponents * second) for side in (-1, 1))
    assert (start.real if first_held else start.imag) == pytest.approx(0, abs=1e-6)
    assert (stop.real if last_held else stop.imag) == pytest.approx(0, abs=1e-6)
    assert (before.imag * after.real - k * after.imag * before.real) / max(k, 1) == pytest.approx(0, abs=1e-6)
