"""A problem is laid out on its body as stated: lengths, areas and values are those of elementary geometry."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.problem import parse_shape, resolve

SQUARE, DISC = "Rectangle(0, 0, 1, 1)", "Circle(0, 0, 1)"
HALVES = {"a": fd.Region("Rectangle(0, 0, 1, 1)", 1), "b": fd.Region("Rectangle(1, 0, 2, 1)", 2)}


def body_of(shape, outputs=None, conductivity=1, source=0, **boundaries):
    return resolve(fd.Problem({"body": fd.Region(shape, conductivity, source)}, boundaries, outputs or {}))


def length(body, name):
    return sum(e.curve.length for e, wall in zip(body.partition.edges, body.walls) if wall and wall.name == name)


@pytest.mark.parametrize(
    ("shape", "where", "expected"),
    [
        (SQUARE, "x < 0.25", 1.5),
        (SQUARE, "x == 1", 1),
        (SQUARE, "x <= 0 or y >= 1", 2),
        (SQUARE, "x < 1e-9", 1),
        (SQUARE, "x < 1e-13", 1),
        (SQUARE, "abs(x - 1) < 1e-12", 1),
        (SQUARE, "abs(x - 0.3337) < 1e-5 and y > 0.5", 2e-5),
        (SQUARE, "hypot(x - 0.3337, y) < 1e-4", 2e-4),
        (SQUARE, "x % 0.2 < 0.05 and y == 0", 0.25),
        (SQUARE + ".rotate(30)", "y * cos(pi / 6) == x * sin(pi / 6)", 1),
        (DISC, "y > 0", math.pi),
        (DISC, "y <= 0", math.pi),
        (DISC, "x > 0.5", 2 * math.pi / 3),
        (DISC, "x**2 + y**2 >= 1", 2 * math.pi),
        (DISC, "atan2(y, x) > 1", math.pi - 1),
        (DISC, lambda y: y > 0, math.pi),
        (SQUARE, lambda x, y: x < 0.25 and y < 0.5, 0.75),
    ],
)
def test_where_selects_exactly(shape, where, expected):
    assert length(body_of(shape, hot=fd.Boundary(where=where, flux=1)), "hot") == pytest.approx(expected, abs=1e-11)


@settings(max_examples=25)
@given(st.floats(0, 6.28), st.floats(0.01, 3.1), st.sampled_from([1e-9, 1.0, 1e9]))
def test_any_arc_of_a_circle_at_any_scale(middle, half, r):
    where = f"x * cos({middle}) + y * sin({middle}) > {r} * cos({half})"
    body = body_of(fd.Circle(0, 0, r), hot=fd.Boundary(where=where, flux=1))
    assert length(body, "hot") == pytest.approx(2 * half * r, rel=1e-9)
    assert len(body.walls) == 2


def test_later_boundaries_replace_earlier_ones():
    first, second = fd.Boundary(where="x < 0.5", flux=1), fd.Boundary("body.top", temperature=0)
    body = body_of(SQUARE, gone=fd.Boundary("body.top", flux=2), first=first, second=second)
    assert [length(body, name) for name in ("gone", "first", "second", None)] == pytest.approx([0, 1.5, 1, 1.5])
    assert len(body.walls) == 5
    assert body.notes[0].startswith("boundaries.gone: has no effect")


@pytest.mark.parametrize(
    ("data", "places"),
    [
        ("where(x < 0.3, 1, 2)", [0.3]),
        ("max(x - 0.3, 0)**3", [0.3]),
        ("hypot(x - 0.3, y)", [0.3]),
        ("floor(4 * x)", [0.25, 0.5, 0.75]),
        ("where(y > 0.5 and x < 0.3, 1, x)", []),
        ("hypot(x, y)**(2/3) * sin(2/3 * atan2(y, x))", []),
        (lambda x: np.where(x < 0.3, 1, 2), [0.3]),
        (lambda x: abs(x - 0.3), [0.3]),
        (lambda x: np.sqrt(x), []),
    ],
)
def test_walls_are_split_where_their_data_break(data, places):
    vertices = body_of(SQUARE, base=fd.Boundary("body.bottom", temperature=data)).partition.vertices
    assert sorted(vertices[4:].real) == pytest.approx(places, abs=1e-9)


@pytest.mark.parametrize("data", ["sign(y)", "abs(y)", lambda y: np.sign(y), lambda y: abs(y)])
def test_a_break_on_the_seam_of_a_circle(data):
    vertices = body_of(DISC, rim=fd.Boundary(temperature=data)).partition.vertices
    assert np.sort_complex(vertices) == pytest.approx([-1, 1], abs=1e-8)


def test_each_face_and_edge_has_its_own_limit_at_a_jump():
    base = fd.Boundary("body.bottom", temperature="where(x < 0.3, 10, 20) + x")
    body = body_of(SQUARE, conductivity="where(x < 0.3, 1, 2)", source="abs(x - 0.3)", base=base)
    jump = np.array([0.3 + 0j])
    faces = sorted(
        (f.area, m.kx.constant, m.source.derivative("x").constant) for f, m in zip(body.partition.faces, body.materials)
    )
    assert np.array(faces) == pytest.approx(np.array([(0.3, 1, -1), (0.7, 2, 1)]))
    assert sorted(w.temperature(jump)[0] for w in body.walls if w and w.name) == pytest.approx([10.3, 20.3])
    assert len(resolve(body.problem, cut=False).materials) == 1


def test_no_cut_is_kept_across_which_nothing_changes():
    body = body_of(SQUARE, source="max(abs(x - 0.5), abs(y - 0.5)) < 0.1")
    faces = sorted(
        (face.area, material.source.constant) for face, material in zip(body.partition.faces, body.materials)
    )
    assert np.array(faces) == pytest.approx(np.array([(0.04, 1), (0.96, 0)]))


def test_the_axis_takes_no_condition():
    problem = fd.Problem(
        {"rod": fd.Region(SQUARE, 1)}, {"skin": fd.Boundary(temperature=0)}, coordinates="axisymmetric"
    )
    body = resolve(problem)
    assert length(body, "skin") == 3
    assert [wall.data for wall in body.walls if wall.axis] == [{}]


def test_parameters_reach_shapes_callables_and_each_other():
    problem = fd.Problem(
        {
            "a": fd.Region("outer - Circle(0, 0, r)", lambda x, r: r + x**2),
            "b": fd.Region(lambda r: fd.Circle(0, 0, r), "big"),
        },
        outputs={"m": "mean()", "n": "max()"},
        parameters={"big": "2 * r", "r": 1},
        shapes={"outer": "Circle(0, 0, big)"},
        expected={"m": fd.Expected(1, 0.1), "n": fd.Expected("big**2", 0.1)},
    )
    body = resolve(problem.with_parameters(r=3))
    assert sorted(face.area for face in body.partition.faces) == pytest.approx([9 * math.pi, 27 * math.pi])
    assert sorted(material.kx(np.array([2.0 + 0j]))[0] for material in body.materials) == [6, 7]
    assert body.expected == {"n": (36, 0.1)}
    assert len(problem.with_parameters(r=1).expected) == 2
    with pytest.raises(TypeError, match="with_parameters"):
        problem.parameters["r"] = 2


def test_data_of_callables():
    k = body_of(SQUARE, conductivity=lambda T, x: 1 + math.sqrt(x) * T**2).materials[0].kx
    z = np.array([0.25 + 0j, 1 + 1j])
    assert (k.uses, k.linear_in_T) == ({"x", "T"}, False)
    assert k(z, T=2.0) == pytest.approx([3, 5])
    assert k.derivative("x")(z, T=2.0) == pytest.approx([4, 2], rel=1e-10)
    assert k.derivative("T")(z, T=np.array([2.0, 300.0])) == pytest.approx([2, 600], rel=1e-10)


@pytest.mark.parametrize(
    ("text", "linear"), [("x * (3 - T)", True), ("T**2", False), ("T > 1", False), ("abs(T)", False)]
)
def test_linearity_is_proved(text, linear):
    assert body_of(SQUARE, source=text).materials[0].source.linear_in_T is linear


def test_data_out_of_range_name_the_place():
    material = body_of(SQUARE, conductivity="0.5 - x", source="log(x - 0.2)").materials[0]
    with pytest.raises(fd.InputError, match=r"regions.body.conductivity: must be positive, but is -0.25 at x = 0.75"):
        material.kx(np.array([0.1, 0.75], dtype=complex))
    with pytest.raises(fd.InputError, match=r"regions.body.source: is not a number \(NaN\) at x = 0.1"):
        material.source(np.array([0.1, 0.75], dtype=complex))


@pytest.mark.parametrize("source", ["where(t % 4 < 1, x, 0)", lambda t, x: np.where(t % 4 < 1, x, 0)])
def test_breaks_in_time(source):
    body = resolve(fd.Problem({"a": fd.Region(SQUARE, 1, source, 1)}, time=fd.Time(0, 8.5)))
    assert body.materials[0].source.breaks_in_time(np.array([0.5 + 0j])) == pytest.approx([1, 4, 5, 8])


def test_outputs_combine_and_spread():
    texts = {
        "m": "mean(a | b)",
        "ratio": "max(at(0, 0), 1) / m",
        "drop": "max(a) - min(top & b)",
        "q": "heat_flow(top)",
    }
    body = resolve(fd.Problem(HALVES, {"top": fd.Boundary(["a.top", "b.top"], flux=1)}, texts))
    ratio = body.outputs["ratio"]
    assert [quantity.kind for quantity in ratio.quantities] == ["at", "mean"]
    assert ratio.combine([6, 2]) == 3
    assert ratio.spread([6, 2], [1, 1]) == pytest.approx(4)
    assert ratio.spread([6, 2], [0, 3]) == ratio.spread([6, 2], [math.inf, 0]) == math.inf
    assert [output.unit for output in body.outputs.values()] == ["K", "", "K", "W/m"]
    (edge,) = body.outputs["drop"].quantities[1].edges
    assert body.partition.edges[edge].curve.at(0.5) == 1.5 + 1j


@settings(max_examples=40)
@given(
    st.lists(st.floats(-3, 3), min_size=2, max_size=2),
    st.lists(st.floats(0, 1), min_size=2, max_size=2),
    st.floats(-1, 1),
)
def test_spread_bounds_the_change(values, errors, share):
    output = body_of(SQUARE, {"f": "mean()**2 * max() - abs(max()) / (4.5 + mean())"}).outputs["f"]
    moved = [values[0] + share * errors[0], values[1] - share * errors[1]]
    assert abs(output.combine(moved) - output.combine(values)) <= output.spread(values, errors) * (1 + 1e-12) + 1e-14


def test_a_side_of_a_contact_can_be_named():
    outputs = {"a": "at(1, 0.5, a)", "b": "at(1, 0.5, b)", "corner": "at(1, 1, b)"}
    body = resolve(fd.Problem(HALVES, outputs=outputs, contacts=[fd.Contact(("a", "b"), 0.1)]))
    assert [body.materials[out.quantities[0].faces[0]].name for out in body.outputs.values()] == ["a", "b", "b"]
    assert [data.constant for data in body.resistances if data] == [0.1]


def test_a_rounded_point_on_a_curved_wall_is_moved_onto_it():
    body = body_of(DISC, {"rim": "at(0.7071068, 0.7071068)"})
    assert body.outputs["rim"].quantities[0].point == pytest.approx((1 + 1j) / math.sqrt(2), abs=1e-15)
    assert "nearest point" in body.notes[0]


@pytest.mark.parametrize("name", ["béton armé", "hot-wall", "in", "pipe #1", "2nd", "Мідь", "lambda", "1", "mean"])
def test_any_name_works(name):
    spelled = repr(name) if name == "1" else name
    problem = fd.Problem(
        {"r": fd.Region(f"{spelled} - Circle(0.5, 0.5, 0.1)", 1)},
        {name: fd.Boundary(f"{spelled}.top", flux=1)},
        {"bare": f"mean({name} & r) + at(1, 1)", "quoted": f"heat_flow('{name}')"},
        shapes={name: SQUARE},
    )
    body = resolve(problem)
    assert length(body, name) == 1
    assert body.outputs["bare"].quantities[0].edges == body.outputs["quoted"].quantities[0].edges != ()


def test_a_boundary_may_share_a_name_where_that_is_clear():
    body = body_of(SQUARE, {"q": "heat_flow(body)", "m": "mean(body & body)"}, body=fd.Boundary("body.top", flux=1))
    assert [len(output.quantities[0].edges) for output in body.outputs.values()] == [1, 1]


def test_shape_text_builds_what_python_builds():
    text = "(Polygon((0, 0), (2, 0), (1, 3)) | Ellipse(0, 0, a=2, b=1)).rotate(30).translate(1, 2)"
    text += " - TwoArc(0.5).scale(2) & Implicit('y')"
    assert parse_shape(text) == eval(text, {name: getattr(fd, name) for name in fd.__all__ if name in text})


def test_a_loaded_problem_pickles():
    problem = fd.load("problems/electrode-parabolic.toml", {"h_gas": 1000})
    copy = pickle.loads(pickle.dumps(problem))
    assert copy == problem
    assert {wall.h.constant for wall in resolve(copy).walls if wall and wall.name} == {1000, 40e3}
