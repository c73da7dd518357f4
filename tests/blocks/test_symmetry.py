"""A symmetric body is solved on its half or quarter, and nothing else is."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.expressions import parse
from fdkit.expressions.parity import is_even
from fdkit.problem import resolve
from fdkit.problem.symmetry import folded

SQUARE = fd.Rectangle(1, 2, 3, 4)
HOLES = fd.Circle(1.5, 3, 0.2) | fd.Circle(2.5, 3, 0.2)


def heated(shape, source=1, **more):
    parts = {
        "regions": {"body": fd.Region(shape, 1, source=source)},
        "boundaries": {"wall": fd.Boundary(temperature=0)},
    }
    return fd.Problem(**parts | more)


def copies(problem):
    body = resolve(problem)
    return folded(body, [one for output in body.outputs.values() for one in output.quantities])[0].copies


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        (heated(SQUARE), 4),
        (heated(SQUARE - HOLES), 4),
        (heated(HOLES), 4),
        (heated(fd.Ellipse(1e3, -7, 2, 1)), 4),
        (heated(fd.Polygon((0, 0), (2, 0), (1, 3))), 2),
        (heated(SQUARE, "exp(-(x - 2)**2) * y"), 2),
        (heated(SQUARE, "where(hypot(x - 2, y - 3) < 0.5, 1, 0)"), 4),
        (heated(SQUARE, lambda y: y), 2),
        (heated(SQUARE, coordinates="axisymmetric"), 2),
        (heated(SQUARE, outputs={"lowest": "eigenvalue(1)"}), 4),
        (heated(SQUARE, outputs={"second": "eigenvalue(2)"}), 1),
        (heated(SQUARE, lambda x, y: (x - 2) ** 2 + (y - 3) ** 2), 1),
        (heated(SQUARE, "exp(-(x - 2 - 1e-12)**2) * y"), 1),
        (heated(SQUARE, "where(x < 2, 1, 2) * where(y < 3, 1, 2)"), 1),
        (heated(SQUARE - fd.Circle(2 + 1e-12, 3 + 1e-12, 0.5)), 1),
        (heated(SQUARE - fd.Circle(1.5, 3.1, 0.2) - fd.Circle(2.5, 3.1, 0.2 + 1e-12)), 1),
        (heated(fd.Polygon((0, 0), (2, 0), (3, 1), (1, 1))), 1),
        (heated(SQUARE, boundaries={"a": fd.Boundary([SQUARE.left, SQUARE.top], temperature=0)}), 1),
        (
            heated(
                SQUARE,
                regions={
                    "body": fd.Region(SQUARE, 1),
                    "one": fd.Region(fd.Circle(1.5, 3.1, 0.2), 5),
                    "other": fd.Region(fd.Circle(2.5, 3.1, 0.2), 5),
                },
            ),
            1,
        ),
    ],
)
def test_only_true_symmetries_are_found(problem, count):
    assert copies(problem) == count


def test_a_quarter_gives_the_whole_ellipse():
    """T = (1 - x²/4 - y²) / 2.5, about the centre (3, -1)."""
    outputs = {"heat": "heat_flow()", "total": "integral()", "mean": "mean()", "top": "max()", "behind": "at(2, -1.5)"}
    result = fd.solve(heated(fd.Ellipse(3, -1, 2, 1), outputs=outputs), 1e-8)
    exact = {"heat": -2 * math.pi, "total": 0.4 * math.pi, "mean": 0.2, "top": 0.4, "behind": 0.2}
    for name, value in exact.items():
        assert abs(result[name].value - value) <= result[name].error
    assert result.balance.source == pytest.approx(2 * math.pi, rel=1e-8)
    assert result.balance.boundaries == {"wall": pytest.approx(-2 * math.pi, rel=1e-8)}
    x, y = np.meshgrid([-1.2, 0, 0.7], [-0.6, 0, 0.3])
    assert result.field(x + 3, y - 1) == pytest.approx((1 - x**2 / 4 - y**2) / 2.5, abs=1e-8)
    assert np.array(result.field.gradient(x + 3, y - 1)) == pytest.approx(np.array([-0.2 * x, -0.8 * y]), abs=1e-6)


def test_exports_cover_the_whole_body(tmp_path):
    fd.solve(heated(HOLES), 1e-6).export(tmp_path / "field.csv")
    table = np.genfromtxt(tmp_path / "field.csv", delimiter=",", skip_header=1)
    x, y = table[:, 0], table[:, 1]
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((1.3, 2.7, 2.8, 3.2))
    exact = (0.04 - (np.abs(x - 2) - 0.5) ** 2 - (y - 3) ** 2) / 4
    assert any(np.allclose(column, exact, rtol=0, atol=1e-7) for column in table.T)


@pytest.mark.parametrize("seed", range(12))
def test_a_folded_assembly_agrees_with_the_same_one_turned(seed):
    rng = np.random.default_rng(seed)
    x, y, size, k = (
        rng.choice([0, 0.25, 0.6]),
        rng.choice([0, 0.3]),
        rng.choice([0.2, 0.3, 0.5]),
        10 ** rng.uniform(-2, 2),
    )
    one = [fd.Circle(x, y, size), fd.Polygon((x, y - size), (x + size, y), (x, y + size), (x - size, y))][seed % 2]
    other = one.translate(-2 * x, 0)

    def problem(degrees):
        point = complex(-0.83, -0.41) * np.exp(1j * np.radians(degrees))
        return fd.Problem(
            regions={
                "plate": fd.Region(fd.Rectangle(-1, -0.7, 1, 0.7).rotate(degrees), 1),
                "inserts": fd.Region((one | other).rotate(degrees), k, source=3),
            },
            boundaries={"air": fd.Boundary(h=2, ambient=0)},
            contacts=[fd.Contact(("plate", "inserts"), 0.1)] * (seed % 3 == 0),
            outputs={
                "point": f"at({point.real:.17g}, {point.imag:.17g})",
                "top": "max(inserts)",
                "total": "integral(inserts)",
                "skin": "integral(air)",
            },
        )

    assert (copies(problem(0)), copies(problem(17))) == (2 if y else 4, 1)
    part, whole = fd.solve(problem(0), 1e-5), fd.solve(problem(17), 1e-5)
    for name in whole:
        assert abs(part[name].value - whole[name].value) <= part[name].error + whole[name].error


TEXTS = st.recursive(
    st.sampled_from(["x", "(x - 2)", "(4 - 2*x)", "(x/2 - 1)", "y", "3"]),
    lambda inner: (
        st.builds(str.format, st.sampled_from(["({} + {})", "({} * {})", "hypot({}, {})", "max({}, {})"]), inner, inner)
        | st.builds(
            str.format, st.sampled_from(["sin({})", "cos({})", "({})**2", "({})**3", "abs({})", "(-{})"]), inner
        )
    ),
    max_leaves=4,
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(TEXTS)
def test_what_is_proved_even_is_even(text):
    expression, offsets = parse(text), np.array([0.25, 0.5, 1.75])
    if is_even(expression, "x", 2.0, 1e-15):
        assert expression(x=2 + offsets, y=0.3) == pytest.approx(expression(x=2 - offsets, y=0.3), abs=1e-9)
