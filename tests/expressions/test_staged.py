"""An expression that keeps its parts gives what it gives when computed afresh."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fdkit.expressions import parse
from fdkit.expressions.staged import Staged

FORMS = [
    "({} + {})",
    "({} * {})",
    "(sin({}) - {}**2)",
    "max({}, {})",
    "where({0} < 0.5, {1}, {0})",
    "(log(x * {}) + {})",
]
TEXTS = st.recursive(
    st.sampled_from(["x", "y", "t", "T", "0.7", "2"]),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=12,
)


@given(TEXTS, st.lists(st.sampled_from([0.0, 0.3, 0.9]), max_size=5))
def test_whatever_the_order_of_the_times(text, times):
    rng = np.random.default_rng(0)
    expression, (x, y) = parse(text), rng.uniform(-1, 1, (2, 7))
    staged = Staged(expression.tree, x, y)
    for t, T in zip(times, rng.random((5, 7))):
        np.testing.assert_array_equal(np.broadcast_to(staged(t, T), 7), expression(x=x, y=y, t=t, T=T))
