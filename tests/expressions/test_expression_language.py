"""The expression language against Python's own arithmetic, and its derivatives against mpmath's."""

import math
import pickle
import time

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdkit import InputError
from fdkit.expressions import parse
from fdkit.expressions.branches import branch
from fdkit.expressions.tree import UNARY, render


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2", -4),
        ("2**-1 + 7 // 2 + -7 % 3", 5.5),
        ("1 < x < 3", 1),
        ("(x > 1) + (x > 1)", 2),
        ("x > 3 or not x > 4 and x == 2", 1),
        ("(x > 1) & (x > 3)", 0),
        ("5 if x > 3 else 6", 6),
        ("where(x < 0, sqrt(-x), 3)", 3),
        ("where(zero > 0, 1 / zero, 3)", 3),
        ("x < 0 and log(-x) > 1", 0),
        ("max(1, x, -5) + min(x, 0) + hypot(1, x, 2) + clip(x, 0, 1)", 6),
        ("degrees(atan2(x, 2)) + radians(180) - pi", 45),
        ("lambda * k0 + k0(x) * 0", 21),
        ("\N{MINUS SIGN}1\xa0+\n  épaisseur", 3),
        ("+".join(["x"] * 900), 1800),
    ],
)
def test_values(text, value):
    parameters = {"zero": 0, "lambda": 3, "k0": 7, "e\u0301paisseur": 4}
    assert parse(text, parameters=parameters)(x=2.0) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9**9", "too large"),
        ("x * 0 * 9**9**9", "too large"),
        ("1" + "0" * 400, "too large"),
        ("x / 0", "infinite"),
        ("sqrt(-1) > 0", "NaN"),
        ("(-8)**(1/3)", "NaN"),
        ("nan", "not a finite"),
        ("__import__('os')", "not allowed"),
        ("x.real", "not allowed"),
        ("[1][0]", "not allowed"),
        ("'a'", "not allowed"),
        ("1j", "not allowed"),
        ("sin(*x)", "not allowed"),
        ("1 | 2 + x", "not allowed"),
        ("x^2", r"with \*\*"),
        ("x²+1", r"with \*\*"),
        ("2x", r"2\*x"),
        ("1,5", "with a point"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("hgas", "did you mean 'h_gas'"),
        ("atan2(x)", "takes 2 arguments"),
        ("T", "cannot depend on T"),
        ("(1", "parentheses"),
        ("1 # 2", "comment"),
        (" ", "empty"),
        ("x" + " % 2" * 50, "the limit is 50,000 terms"),
        ("-" * 100 + "x", "nested too deeply"),
        ("(" * 5000 + "x" + ")" * 5000, "nested too deeply"),
        ("x+" * 20_000 + "x", "the limit is 20,000"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_key_and_the_cause(text, cause):
    start = time.process_time()
    with pytest.raises(InputError, match=f"^some.key: .*{cause}"):
        parse(text, variables=("x", "y"), parameters={"h_gas": 1}, key="some.key")
    assert time.process_time() - start < 1


def test_a_comparison_does_not_hide_a_nan():
    assert np.isnan(parse("where(sqrt(x) > 1, 1, 2)")(x=-1.0))


@pytest.mark.parametrize("name", sorted(set(UNARY) - {"sign", "floor", "ceil"}))
def test_two_derivatives_of_every_function(name):
    bessel = {kind + str(n): (getattr(mpmath, "bessel" + kind), n) for kind in "jyik" for n in (0, 1)}
    others = {"abs": abs, "log2": lambda u: mpmath.log(u, 2)}
    exact = (
        (lambda u: bessel[name][0](bessel[name][1], u)) if name in bessel else others.get(name) or getattr(mpmath, name)
    )
    x = 1.2 if name == "acosh" else 0.7
    expression = parse(f"{name}(x**2)")
    for order in (1, 2):
        expression = expression.derivative("x")
        assert expression(x=x) == pytest.approx(float(mpmath.diff(lambda u: exact(u**2), x, order)), rel=1e-12)


FORMS = [
    "({}+{})",
    "({}-{})",
    "({}*{})",
    "({}/(2+sin({})))",
    "hypot({},2+cos({}))",
    "(2+sin({}))**cos({})",
    "atan2({},3+sin({}))",
]
TEXTS = st.recursive(
    st.sampled_from(["x", "y", "0", "1", "2", "0.3"]),
    lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part),
    max_leaves=7,
)


@settings(max_examples=60)
@given(TEXTS)
def test_random_expressions_agree_with_python(text):
    def exact(x):
        return eval(text, {**vars(math), "x": x, "y": -0.4})

    expression = parse(text)
    assert expression(x=0.7, y=-0.4) == pytest.approx(exact(0.7), abs=1e-13)
    assert expression.derivative("x")(x=0.7, y=-0.4) == pytest.approx(
        (exact(0.700001) - exact(0.699999)) / 2e-6, abs=1e-6
    )
    assert parse(render(expression.tree)) == expression == pickle.loads(pickle.dumps(expression))


@settings(max_examples=150)
@given(st.text("x1.e(),*+-<=' \\^_[]:if", max_size=12))
def test_any_text_is_read_or_refused(text):
    try:
        assert parse(text)(x=np.ones(3)).shape == (3,)
    except InputError as error:
        assert "\n" not in str(error)


def test_uses_is_tight_and_switches_are_found():
    expression = parse("a * T + where(x < 1, 2, abs(y - 3)) + 0 * t", parameters={"a": 5})
    assert expression.uses == {"x", "y", "T"}
    assert expression.derivative("T").constant == 5
    assert expression.switches() == [parse("x - 1"), parse("y - 3")]


def test_the_result_is_never_the_callers_array():
    x = np.ones(2)
    parse("x")(x=x)[:] = 0
    assert x.all()


def test_a_branch_keeps_its_side_on_the_switch():
    expression = parse("where(x < 1, 2 * y, 7) + abs(y)")
    assert branch(expression, np.array([0.5 + 1j, 0.9 + 2j]), 1e-12)(x=1.0, y=-1.0) == -3
    assert branch(expression, np.array([0.5 + 1j, 1.5 - 1j]), 1e-12) is expression
    below = branch(parse("atan2(y, x)"), np.array([-1 - 1j, 1 - 1j]), 1e-12)
    assert below(x=[-1, 0, 1], y=[0, -1, -1]) == pytest.approx([-math.pi, -math.pi / 2, -math.pi / 4])
