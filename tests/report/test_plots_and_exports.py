import csv
import json
import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib as mpl
import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import fdkit as fd
from fdkit.geometry import partition
from fdkit.geometry.triangles import triangulate
from fdkit.report.html import write_report
from fdkit.report.plots import save_plot
from fdkit.results import Balance, Level

NASTY = "=_$\\frac{a$ <script>alert(1)</script> & é"
RING, CORE = fd.Circle(0, 0, 2) - fd.Circle(0, 0, 0.5), fd.Circle(1.5, 0, 0.5)
PROBLEM = fd.Problem(
    {"_ring": fd.Region(RING, 2), NASTY: fd.Region(CORE, lambda x: 1 + x)},
    {"$wall$": fd.Boundary(fd.Circle(0, 0, 2), temperature=4)},
    {"peak": "max()"},
    expected={"peak": fd.Expected(5, 0.1, NASTY)},
    title=NASTY,
    length_unit="mm",
)


class Paraboloid(fd.Field):
    """r², and 10 more in the core, as across a contact resistance."""

    length_unit, _metre, _region_names = "mm", 1e-3, ("_ring", NASTY)
    _partition = partition([RING, CORE])

    def _evaluate(self, face, z, gradient):
        return 2 * z if gradient else abs(z) ** 2 + 10 * face

    def _samples(self):
        return np.array([-1, 1j, 1.5]), np.array([0, 0, 1])


HISTORY = tuple(Level(100 * 4**k, 0.5**k, {"peak": fd.Estimate(4 + 16.0**-k, 3 * 16.0**-k)}) for k in range(4))
RESULT = fd.Result(
    {"peak": fd.Estimate(4.0, 1e-3, "K")}, "converged", 1e-3, 6400, "superlu", order=4, title=NASTY, notes=(NASTY,),
    history=HISTORY, balance=Balance({NASTY: -2.0}, 2.0), fields={"temperature": Paraboloid()},
)  # fmt: skip


def areas(z, triangles):
    a, b, c = z[triangles.T]
    return ((b - a).conj() * (c - a)).imag / 2


@pytest.mark.parametrize(
    "shapes",
    [
        [fd.Rectangle(0, 0, 2, 2), fd.Circle(1, 0.5, 0.5), fd.Circle(1, 0.2, 0.2)],
        [fd.Circle(0, 0, 1), fd.Circle(0, 0, 1 - 1e-4)],
        [fd.Rectangle(0, 0, 1, 1) - fd.Rectangle(0.5, 0.3, 0.5 + 1e-6, 2) - fd.Circle(0.2, 0.2, 1e-8)],
        [fd.Polygon((0, 0), (3, 0.1), (0.2, 0.1), (1, 2)).scale(1e-9).translate(1e-5, 0)],
    ],
)
def test_triangles_fill_each_face(shapes):
    body = partition(shapes)
    for index, face in enumerate(body.faces):
        z, triangles = triangulate(body, index, np.zeros(0, complex), body.size / 20)
        assert areas(z, triangles).min() > -1e-15 * body.size**2
        assert areas(z, triangles).sum() == pytest.approx(face.area, rel=2e-3, abs=0)
        assert (body.inside(index, z) | (body.near(z, 1e-9) >= 0)).all()


def test_vtu_has_the_hole_and_the_jump(tmp_path):
    RESULT.export(tmp_path / "field.VTU")
    mesh = meshio.read(tmp_path / "field.VTU", "vtu")
    z, triangles, (region,) = mesh.points @ [1, 1j, 0], mesh.cells_dict["triangle"], mesh.cell_data["region"]
    assert np.bincount(region, areas(z, triangles)) == pytest.approx([3.5 * math.pi, math.pi / 4], rel=3e-4)
    assert mesh.point_data["temperature"][triangles] == pytest.approx(abs(z[triangles]) ** 2 + 10 * region[:, None])
    assert mesh.point_data["gradient"] == pytest.approx(2000 * mesh.points)


def test_csv_and_npz_agree_and_names_stay_text(tmp_path):
    RESULT.export(tmp_path / "field.csv")
    RESULT.export(tmp_path / "field.npz")
    header, *rows = csv.reader((tmp_path / "field.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header == ["x", "y", "temperature", "gradient_x", "gradient_y", "region"]
    assert {row[-1] for row in rows} == {"_ring", "'" + NASTY}
    with np.load(tmp_path / "field.npz", allow_pickle=False) as data:
        assert (data["format"], data["length_unit"], data["region_names"][1]) == (1, "mm", NASTY)
        assert [float(row[2]) for row in rows] == data["values"][0].tolist()
        assert data["values"][0] == pytest.approx(data["x"] ** 2 + data["y"] ** 2 + 10 * data["region"])
        assert json.loads(str(data["result"]))["outputs"]["peak"]["error"] == 1e-3


def test_a_failed_export_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "field.npz").write_text("old")
    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises(fd.InputError, match="no space"):
        RESULT.export(tmp_path / "field.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(fd.InputError, match="must end in"):
        RESULT.export(tmp_path / "field.xlsx")


def test_xarray_is_nan_outside():
    values = RESULT.field.to_xarray(x=[-2, 0, 1.5], y=5)
    assert values.sel(y=0).values == pytest.approx([4, math.nan, 12.25], nan_ok=True)
    assert (values.units, values.x.units) == ("K", "mm")
    assert RESULT.to_xarray(3, 3).region.values.tolist()[1][:2] == [0, -1]
    with pytest.raises(fd.InputError, match="x: must be"):
        RESULT.to_xarray(x="fine")


@pytest.mark.parametrize("subject", [RING, PROBLEM, RESULT])
def test_holes_and_the_outside_stay_blank(subject):
    figure = Figure((6, 4), layout="constrained")
    ax = figure.subplots()
    assert subject.plot(ax) is ax
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    places = ax.transData.transform([(0, 0), (0.3, 0.2), (1.6, 1.6), (0.6, 0.2), (-1.3, 1.3)]).astype(int)
    assert [bool((pixels[j, i] == 255).all()) for i, j in places] == [True, True, True, False, False]


def test_isotherms_are_where_the_field_says():
    lines = next(item for item in RESULT.plot(Figure().subplots()).collections if isinstance(item, ContourSet))
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        assert (path.vertices**2).sum(axis=1) == pytest.approx(level % 10, abs=0.01)


def test_convergence_plots_show_the_slopes():
    def slope(line):
        return np.polyfit(*np.log(line.get_xydata()).T, 1)[0]

    lines = fd.study([1, 2, 4], [1.001, 1.008, 1.064]).plot(Figure().subplots(), order=2).lines
    assert [slope(line) for line in lines] == pytest.approx([3, 3, 2])
    lines = RESULT.plot(Figure().subplots(), kind="convergence").lines
    assert [slope(line) for line in lines] == pytest.approx([4, 4, 4, 0], abs=1e-9)
    with pytest.raises(fd.InputError, match="kind: must be"):
        RESULT.plot(kind="mesh")


def test_names_stay_text_in_plots(tmp_path):
    with mpl.rc_context({"svg.fonttype": "none"}):
        save_plot(PROBLEM, tmp_path / "case.svg")
    text = Page((tmp_path / "case.svg").read_text(encoding="utf-8")).text
    assert all(words in text for words in (NASTY, "_ring: k = 2", "$wall$: temperature = 4", "insulated", "x (mm)"))
    save_plot({NASTY: fd.study([1, 2, 4], [1, 1, 1]), "b": fd.study([1, 2, 4], [9, 2, 1])}, tmp_path / "study.pdf")
    assert (tmp_path / "study.pdf").read_bytes().startswith(b"%PDF")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_report_is_complete_and_self_contained(tmp_path):
    other = replace(RESULT, method="ritz", outputs={"peak": fd.Estimate(4.1, 1e-3)})
    result = replace(RESULT, status="not_converged")
    write_report(tmp_path / "r.html", result, problem=PROBLEM, cross_check=other, source=NASTY)
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert [link[:15] for link in page.links] == ["data:image/png;"] * 3
    wanted = ("NOT CONVERGED", "4.0000 ± 0.0010", "missed: peak", "disagree on: peak", "imbalance", "6,400", "numpy")
    assert [words for words in wanted if words not in page.text] == []
    assert len(re.findall(re.escape(NASTY), page.text)) >= 7


def test_jupyter_tables():
    page = Page(RESULT._repr_html_())
    assert "script" not in page.tags
    assert NASTY in page.text
    assert "4.0000 ± 0.0010" in page.text
    assert "3.000" in Page(fd.study([1, 2, 4], [1.001, 1.008, 1.064])._repr_html_()).text


@pytest.mark.parametrize("options", [{"order": 8}, {"tol": 1e-8}])
def test_a_solved_field_is_exported_to_its_accuracy(tmp_path, options):
    problem = fd.Problem({"a": fd.Region(RING, 1)}, {"all": fd.Boundary(temperature="x*y")})
    fd.solve(problem, **options).export(tmp_path / "f.npz")
    with np.load(tmp_path / "f.npz") as data:
        assert data["values"][0] == pytest.approx(data["x"] * data["y"], abs=1e-7)
