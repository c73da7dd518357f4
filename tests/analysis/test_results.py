"""Printed values keep their promise."""

import re

from hypothesis import given
from hypothesis import strategies as st

from fdkit import Estimate


def test_only_justified_digits_are_printed():
    assert str(Estimate(1058.63991, 0.0035)) == "1058.640 ± 0.004"


@given(st.floats(-1, 1), st.integers(-25, 25), st.floats(-13, 1))
def test_the_printed_interval_holds_the_true_one(mantissa, power, precision):
    value, error = mantissa * 10.0**power, 10.0 ** (power + precision)
    shown, bound, exponent = re.fullmatch(r"\(?(\S+) ± ([\d.]+)\)?(e\S+)?", str(Estimate(value, error))).groups("")
    assert abs(float(shown + exponent) - value) + error <= float(bound + exponent) * 1.01 <= 1.6 * error
