import math
from math import pi

import ezdxf
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit.geometry import partition
from fdkit.io.outlines import read_outline

CORNERS = [(0, 0), (10, 0), (10, 6), (0, 6)]


def saved(folder, draw, version="R2010", units=4, **options):
    document = ezdxf.new(version, setup=["linetypes"], units=units)
    draw(document.modelspace())
    document.saveas(folder / "part.dxf", **options)
    return folder / "part.dxf"


def lines(space, corners=CORNERS, count=None, **attributes):
    for a, b in list(zip(corners, corners[1:] + corners[:1], strict=True))[:count]:
        space.add_line(a, b, dxfattribs=attributes)


def slot(space, decimals=17):
    turn = np.exp(0.3j)
    a, b, c, d, e = (np.round(turn * z, decimals) for z in (-1j, 4 - 1j, 4 + 1j, 1j, 4))
    space.add_line((b.real, b.imag), (a.real, a.imag))
    space.add_arc((0, 0), 1, math.degrees(0.3) + 90, math.degrees(0.3) + 270)
    space.add_line((c.real, c.imag), (d.real, d.imag))
    space.add_arc((e.real, e.imag), 1, math.degrees(0.3) - 90, math.degrees(0.3) + 90)


def blocks(space):
    inner, outer = space.doc.blocks.new("half", base_point=(1, 0)), space.doc.blocks.new("row")
    inner.add_lwpolyline([(0, 0, 1), (2, 0, 0)], format="xyb", close=True)
    outer.add_blockref("half", (0, 0), dxfattribs={"xscale": -2, "yscale": 0.5}).grid((1, 3), (0, 5))
    space.add_blockref("row", (3, 3), dxfattribs={"rotation": 25, "yscale": 3})


def mirrored(space):
    space.add_arc((-2, 0), 1, 0, 180, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_lwpolyline([(-1, 0, -1), (-3, 0, 0)], format="xyb", dxfattribs={"extrusion": (0, 0, -1)})


def rational_circle(space):
    ring = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    space.add_rational_spline(ring, [1, 0.5**0.5] * 4 + [1], 2, [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4])


def arch(space, points=((0, 0), (0, 1), (1, 1), (1, 0))):
    space.add_open_spline(points)
    space.add_line((0, 0), (1, 0))


def nested(space):
    lines(space)
    space.add_circle((3, 3), 2)
    space.add_circle((3, 3), 1)
    space.add_ellipse((20, 0), (0, 2), 0.5)


@pytest.mark.parametrize(
    ("draw", "area", "kinds"),
    [
        (slot, 8 + pi, "AALL"),
        (blocks, 4.5 * pi, "AAALLL"),
        (mirrored, pi, "A"),
        (rational_circle, pi, "A"),
        (arch, 0.6, "LS"),
        (lambda s: arch(s, [(0, 0), (0, 0), (1, 1), (1, 0)]), 0.3, "LS"),
        (nested, 60 - pi, "AAALLLL"),
        (lambda s: (lines(s), s.add_circle((3, 3), 3)), 60 - 9 * pi, "AAALLLLLLL"),
        (lambda s: (s.add_ellipse((0, 0), (2, 0), 0.5, pi, 0), s.add_line((-2, 0), (2, 0))), pi, "AL"),
        (lambda s: s.add_polyline2d([(0, 0, -1), (2, 0, 0)], format="xyb", close=True), pi / 2, "AL"),
        (lambda s: s.add_polyline3d([(*corner, 5) for corner in CORNERS], close=True), 60, "LLLL"),
    ],
)
def test_entities_are_exact(tmp_path, draw, area, kinds):
    drawing = read_outline(saved(tmp_path, draw))
    assert (drawing.shape.area, drawing.unit) == (pytest.approx(area, rel=1e-11), "mm")
    assert "".join(sorted(type(edge.curve).__name__[0] for edge in partition([drawing.shape]).edges)) == kinds


@pytest.mark.parametrize("closed", [False, True])
def test_spline_through_fit_points(tmp_path, closed):
    points = [(math.cos(k * pi / 12), math.sin(k * pi / 12)) for k in range(24 if closed else 25)]
    drawing = read_outline(saved(tmp_path, lambda space: setattr(space.add_spline(points), "closed", closed)))
    assert drawing.shape.area == pytest.approx(pi, rel=1e-3)
    assert "fit points" in drawing.notes[0]


def annotations(space):
    space.add_text("Ø10")
    space.add_linear_dim((0, 8), (0, 6), (10, 6)).render()


def switched_off(space):
    space.doc.layers.add("old").off()
    space.add_circle((0, 0), 3, dxfattribs={"layer": "old"})


@pytest.mark.parametrize(
    ("clutter", "note"),
    [
        (annotations, "1 TEXT, 1 DIMENSION"),
        (lines, "counted once: 4 curves"),
        (lambda s: s.add_lwpolyline(CORNERS[::-1], close=True), "counted once"),
        (lambda s: s.add_line((2, 0), (7, 0)), "counted once: 1 curve"),
        (lambda s: s.add_line((1e-6, 1e-6), (10, -1e-6)), "counted once: 1 curve"),
        (lambda s: s.add_line((1, 1), (1, 1)), "1 curve of no length"),
        (lambda s: s.add_line((-1, 3), (11, 3)), "1 single line"),
        (lambda s: s.add_circle((5, 3), 2, dxfattribs={"linetype": "CENTER"}), "centre lines"),
        (switched_off, "switched off are left out: 1 on layer 'old'"),
    ],
)
def test_clutter_is_left_out_with_a_note(tmp_path, clutter, note):
    drawing = read_outline(saved(tmp_path, lambda space: (lines(space), clutter(space))))
    assert note in " ".join(drawing.notes)
    assert drawing.shape.area == pytest.approx(60, rel=1e-13)


def test_small_gaps_are_closed_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="closed: 4 gaps"):
        assert fd.read_shape(saved(tmp_path, lambda space: slot(space, 4))).area == pytest.approx(8 + pi, rel=1e-4)


def test_a_hole_drawn_twice_with_rounding_stays_a_hole(tmp_path):
    path = saved(tmp_path, lambda s: (lines(s), s.add_circle((3, 3), 1), s.add_circle((3.000001, 3), 1.000002)))
    assert read_outline(path).shape.area == pytest.approx(60 - pi)


def endless(space):
    space.doc.blocks.new("a").add_blockref("a", (1, 0))
    space.add_blockref("a", (0, 0))


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda s: lines(s, count=3), r"open: a curve ends at \(0, 0\) on layer '0'.* 6 away"),
        (lambda s: (lines(s), s.add_arc((3, 3), 1, 0, 350)), "open"),
        (lambda s: (lines(s), s.add_line((5, 0), (5, 6))), "3 curves meet"),
        (lambda s: (lines(s), s.add_circle((0, 0), 1, dxfattribs={"layer": "b"})), "crosses .* layers '0', 'b'"),
        (lambda s: s.add_text("empty"), "only 1 TEXT"),
        (lambda s: s.add_circle((0, 0), 1, dxfattribs={"extrusion": (0, 1, 1)}), "not parallel"),
        (lambda s: s.add_line((0, 0), (math.nan, 1)), "not a finite number"),
        (lambda s: s.add_blockref("absent", (0, 0)), "'absent' is not in the file"),
        (lambda s: s.add_circle((0, 1e15), 1), "too small"),
        (lambda s: s.add_circle((0, 0), 1e-300), "no length"),
        (endless, "contain themselves"),
    ],
)
def test_ambiguous_drawings_are_refused(tmp_path, draw, cause):
    with pytest.raises(fd.InputError, match=rf"part\.dxf: .*{cause}"):
        read_outline(saved(tmp_path, draw))


@pytest.mark.parametrize(("version", "options"), [("R2000", {"encoding": "cp1252"}), ("R2018", {"fmt": "bin"})])
def test_layers_and_units(tmp_path, version, options):
    def draw(space):
        lines(space, layer="Wärme")
        space.add_circle((0, 0), 1)

    path = saved(tmp_path, draw, version, units=1, **options)
    drawing = read_outline(path, layer="WÄRME", unit="mm")
    assert drawing.shape.area == pytest.approx(60 * 25.4**2)
    assert "converted to mm" in drawing.notes[-1]
    with pytest.raises(fd.InputError, match="did you mean 'Wärme'"):
        read_outline(path, layer="Warme")


def test_files_without_units_resaved_or_cut_short(tmp_path):
    path = tmp_path / "bare.dxf"
    text = "0 SECTION 2 ENTITIES 0 CIRCLE 8 0 10 0 20 0 40 2 0 ENDSEC 0 EOF ".replace(" ", " \r\n")
    path.write_bytes(text.encode("utf-16"))
    drawing = read_outline(path, unit="mm")
    assert (drawing.shape, drawing.notes) == (fd.Circle(0, 0, 2), ())
    path.write_bytes(text[:-22].encode())
    with pytest.raises(fd.InputError, match="damaged"):
        read_outline(path)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.permutations(range(6)), st.lists(st.floats(-0.15, 0.9), min_size=6, max_size=6))
def test_loose_arcs_join_in_any_order(tmp_path_factory, order, bulges):
    def draw(space):
        for k in order:
            a, b = ((math.cos(i * pi / 3), math.sin(i * pi / 3)) for i in (k, k + 1))
            space.add_lwpolyline([(*a, bulges[k]), (*b, 0)] if k % 2 else [(*b, -bulges[k]), (*a, 0)], format="xyb")

    angles = [4 * math.atan(bulge) for bulge in bulges]
    caps = [(a - math.sin(a)) / (8 * math.sin(a / 2) ** 2) if abs(a) > 1e-3 else a / 12 for a in angles]
    shape = read_outline(saved(tmp_path_factory.mktemp("arcs"), draw)).shape
    assert shape.area == pytest.approx(1.5 * 3**0.5 + sum(caps), abs=1e-8)


OUTER, HOLE = "0,0\n4,0\n4,3\n0,3\n", "1,1\n2,1\n2,2\n1,2\n"


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (OUTER, 12),
        ("Duct\n\nY [mm];X [mm]\n0;0\n0;4,5\n\n3;4,5\n3;0\n0;0\n", 13.5),
        ("1 0 0\n2 4 0\n3 4 3\n", 6),
        ("x_mm\ty_mm\tz_mm\n0\t0\t1\n4\t0\t1\n4\t3\t1\n", 6),
        (f"x,y\n{OUTER}0,0\n{HOLE}1,1\n", 11),
        (f"x,y\n{OUTER}\n{HOLE}", 11),
        ("x,y,loop\n" + OUTER.replace("\n", ",1\n") + HOLE.replace("\n", ",2\n"), 11),
        ("0,0\n2,0\n4,0\n\n4,3\n2,3\n0,3\n", 12),
    ],
)
def test_tables_of_points(tmp_path, text, area):
    (tmp_path / "points.csv").write_text(text)
    assert read_outline(tmp_path / "points.csv").shape.area == pytest.approx(area)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n1,1\n1,0\n0,1\n", "crosses itself .* in order"),
        ("x,y\n0,0\n1,\n1,1\n0,1\n", "line 3 needs"),
        ("0,0\n1,1\n", "at least 3"),
        ("0,0,5\n4,0,6\n4,3,1\n", "head the coordinates"),
        ("x [mm],y [m]\n" + OUTER, "one unit"),
        (f"{OUTER}\n1,2\n2,2\n2,1\n1,1\n", "may or may not start a new loop"),
    ],
)
def test_ambiguous_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(fd.InputError, match=cause):
        read_outline(tmp_path / "points.csv")
