"""Case files: the same problem however the file was saved, and one clear message for each kind of mistake."""

import time
from pathlib import Path

import pytest

import fdkit as fd
from fdkit.problem import resolve

CASE = """title = "Pièce à deux matériaux"
[parameters]
k = 2
[shapes]
body = "Rectangle(0, 0, 2, 1)"
[regions.a]
shape = "body"
conductivity = "k"
[regions."béton"]
shape = "Rectangle(1, 0, 2, 1)"
conductivity = 3
[boundaries.hot]
on = "body.left"
temperature = 1
[boundaries.air]
on = "body.right"
h = 5
ambient = 0
[outputs]
m = "mean(béton)"
"""
TIME = "[time]\ninitial = 0\nend = 10\n"
CONTACT = '[[contacts]]\nbetween = ["a", "béton"]\nresistance = 0.1\n'
CAPACITY = ("conductivity", "heat_capacity = 1\nconductivity")


def load(tmp_path, content):
    path = tmp_path / "case.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return fd.load(path)


@pytest.mark.parametrize("path", sorted(Path("problems").glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_load(path):
    body = resolve(fd.load(path))
    assert set(body.expected) <= set(body.outputs)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_saved_on_windows(tmp_path, encoding, newline):
    assert load(tmp_path, CASE.replace("\n", newline).encode(encoding)) == load(tmp_path, CASE)


@pytest.mark.parametrize(("old", "new"), [('"béton"]', "béton]"), ('"body"', "“body”"), ("h = 5", "h\xa0= 5")])
def test_typed_by_people(tmp_path, old, new):
    assert load(tmp_path, CASE.replace(old, new)) == load(tmp_path, CASE)


def test_a_guessed_code_page_is_noted(tmp_path):
    text = CASE.replace("Pièce à deux matériaux", "Стінка").replace("béton", "бетон")
    problem = load(tmp_path, text.encode("cp1251"))
    assert problem == load(tmp_path, text)
    assert "Windows-1251" in resolve(problem).notes[0]


MISTAKES = [
    ([("conductivity = 3", "conductivty = 3")], "regions.béton.conductivty: unknown key; did you mean 'conductivity'"),
    ([("conductivity = 3", "k = 3")], "regions.béton.k: unknown key; did you mean 'conductivity'"),
    ([("[outputs]", "[output]")], "output: unknown key; did you mean 'outputs'"),
    ([("conductivity = 3", "")], "regions.béton.conductivity: is missing"),
    ([("conductivity = 3", "conductivity = -3")], "regions.béton.conductivity: must be positive, but is -3"),
    ([("conductivity = 3", "conductivity = [1, 0]")], r"regions.béton.conductivity\[1\]: must be positive"),
    ([("conductivity = 3", "conductivity = [1, 2, 3]")], "regions.béton.conductivity: must be one value or two"),
    ([("conductivity = 3", "conductivity = true")], "regions.béton.conductivity: must be a number"),
    ([("conductivity = 3", "conductivity = nan")], "regions.béton.conductivity: must be a finite number"),
    ([("conductivity = 3", 'conductivity = "9**9**9**9"')], "regions.béton.conductivity: .* too large"),
    ([("conductivity = 3", "conductivity = 3,5")], "line 11: .* with a point"),
    ([("conductivity = 3", "conductivity = 3 W/mK")], "line 11: .* without its unit"),
    ([("conductivity = 3", "conductivity = 2 * k")], "line 11: .* in double quotes"),
    ([("h = 5", "h = 5\nh = 6")], "line 18: .* given twice"),
    ([("ambient = 0", "")], "boundaries.air.ambient: is missing"),
    ([("h = 5", "")], "boundaries.air.ambient: has no effect"),
    ([("h = 5", "h = -5")], "boundaries.air.h: must not be negative"),
    ([("h = 5", "emissivity = 1.5")], "boundaries.air.emissivity: must be between 0 and 1"),
    ([("h = 5", "emissivity = 1"), ("ambient = 0", "ambient = -5")], "boundaries.air.ambient: .*below absolute zero"),
    ([("h = 5", "h = 5\ntemperature = 1")], "boundaries.air: has both temperature and h"),
    ([("temperature = 1", 'temperature = "t"')], "boundaries.hot.temperature: .*steady"),
    ([("temperature = 1", 'temperature = "T"')], "boundaries.hot.temperature: cannot depend on T"),
    ([('on = "body.left"', "")], "boundaries.hot.on: is missing"),
    ([("body.left", "bdy.left")], "boundaries.hot.on: .*did you mean 'body'"),
    ([("body.left", "body.lft")], "boundaries.hot.on: .*did you mean 'left'"),
    ([("body.left", "Circle(9, 9, 1)")], "boundaries.hot.on: selects nothing"),
    ([("body.left", "béton.left")], "boundaries.hot.on: selects nothing.*inside the body"),
    ([("temperature = 1", 'where = "y > 5"')], "boundaries.hot.where: selects nothing"),
    ([("temperature = 1", 'where = "y"')], "boundaries.hot.where: must be a condition"),
    ([("[parameters]", 'coordinates = "axisymmetric"\n[parameters]')], "boundaries.hot.on: selects only the axis"),
    (
        [("[parameters]", 'coordinates = "axisymmetric"\n[parameters]'), ("(0, 0", "(-1, 0")],
        "regions.a.shape: crosses the axis",
    ),
    ([("[parameters]", 'length_unit = "ft"\n[parameters]')], "length_unit: must be one of"),
    ([("k = 2", 'k = 2\nlength_unit = "mm"')], "parameters.length_unit: belongs at the top"),
    ([("k = 2", 'k = "j"\nj = "2 * k"')], "parameters.[kj]: is defined by itself"),
    ([("k = 2", "k = 2\nT = 1")], "parameters.T: .*taken"),
    ([("Rectangle(1, 0, 2, 1)", "body - body")], "regions.béton.shape: .*empty"),
    ([("Rectangle(1, 0, 2, 1)", "Implicit('x')")], "regions.béton.shape: .*bounded"),
    ([("Rectangle(1, 0, 2, 1)", "Polygon((0, 0), (1, 1), (1, 0), (0, 1))")], "regions.béton.shape: .*cross"),
    ([("Rectangle(1, 0, 2, 1)", "Circle(0, 0, -1)")], "regions.béton.shape: .*must be positive"),
    ([("Rectangle(1, 0, 2, 1)", "Circle(0, 1)")], r"regions.béton.shape: .*Circle\(cx, cy, r\)"),
    ([("Rectangle(1, 0, 2, 1)", "Rectangel(1, 0, 2, 1)")], "regions.béton.shape: .*did you mean 'Rectangle'"),
    ([("Rectangle(1, 0, 2, 1)", "body + body")], "regions.béton.shape: shapes are combined with"),
    ([("Rectangle(1, 0, 2, 1)", "body.__class__")], "regions.béton.shape: .*no edge"),
    ([("Rectangle(1, 0, 2, 1)", "body.top")], "regions.béton.shape: .*is an edge"),
    ([("Rectangle(1, 0, 2, 1)", "body")], "regions.a: nothing is left of it"),
    ([("mean(béton)", "at(3, 0.5)")], r"outputs.m: the point \(3, 0.5\) is outside the body, 1 m"),
    ([("mean(béton)", "at(1e300, 0.5)")], r"outputs.m: the point .* is outside the body"),
    (
        [("mean(béton)", "at(2, 1)"), ("(1, 0, 2, 1)", "(2, 1, 3, 2)")],
        "outputs.m: .*ambiguous: separate pieces touch",
    ),
    ([("mean(béton)", "10² * mean()"), ("boundaries.hot", "boundaries.hot-wall")], "outputs.m: .*write powers with"),
    ([("mean(béton)", "mean(beton)")], "outputs.m: .*did you mean 'béton'"),
    ([("mean(béton)", "maen()")], "outputs.m: .*did you mean 'mean'"),
    ([("mean(béton)", "mean(air & a)")], "outputs.m: .*selects nothing"),
    ([("mean(béton)", "heat_flow(a)")], "outputs.m: .*takes a boundary"),
    ([("mean(béton)", "mean(a)"), ("boundaries.hot", "boundaries.a")], "outputs.m: 'a' is ambiguous"),
    ([("mean(béton)", "eigenvalue(0)")], "outputs.m: .*whole number from 1"),
    ([("mean(béton)", "eigenvalue(1)"), ('"k"', '"1 + T"')], "outputs.m: .*regions.a.conductivity depends on"),
    ([("mean(béton)", "mean(t=1)")], "outputs.m: .*steady"),
    ([("[outputs]", TIME + "[outputs]")], "regions.a.heat_capacity: is missing"),
    ([("[outputs]", TIME + "[outputs]"), CAPACITY, ("mean(béton)", "mean(t=11)")], "outputs.m: .*outside the run"),
    ([("[outputs]", TIME + "[outputs]"), CAPACITY, ("end = 10", "end = 0")], "time.end: must be positive"),
    ([("[outputs]", CONTACT + "[outputs]"), ("mean(béton)", "at(1, 1)")], "outputs.m: .*ambiguous.*name the side"),
    (
        [("[outputs]", CONTACT + "[outputs]"), ("(1, 0, 2, 1)", "(2, 1, 3, 2)")],
        r"contacts\[0\].between: .*do not touch",
    ),
    ([("[outputs]", CONTACT * 2 + "[outputs]")], r"contacts\[1\].between: .*already given"),
    ([("[outputs]", CONTACT + "[outputs]"), ("0.1", "-1")], r"contacts\[0\].resistance: must not be negative"),
    ([("[outputs]", CONTACT + "[outputs]"), ('["a"', '["A"')], r"contacts\[0\].between: .*did you mean 'a'"),
    ([("[outputs]", "[expected]\nn = { value = 1, within = 1 }\n[outputs]")], "expected.n: there is no such output"),
    ([("[outputs]", "[expected]\nm = 1\n[outputs]")], "expected.m: must be a table"),
    ([("k = 2", "k = " + "[" * 5000 + "]" * 5000)], "tables or lists are nested too deeply; the limit is 20"),
    ([("k = 2", "k" + ".k" * 100_000 + " = 1")], "tables or lists are nested too deeply"),
    ([("k = 2", "k = 2\n#" + "-" * 1_000_000)], "the file is too large; the limit is 1 MB"),
    (
        [("[regions.a]", "s0 = 'body'\n" + "".join(f"s{i + 1} = 's{i} | s{i}'\n" for i in range(60)) + "[regions.a]")],
        "shapes.s11: .*the limit is 2000",
    ),
    ([(CASE, "")], "regions: there are none"),
]


@pytest.mark.parametrize(("edits", "message"), MISTAKES, ids=[message[:50] for _, message in MISTAKES])
def test_a_mistake_gets_file_key_and_cause(tmp_path, edits, message):
    text, start = CASE, time.process_time()
    for old, new in edits:
        text = text.replace(old, new)
    with pytest.raises(fd.InputError, match=rf"case\.toml: {message}") as caught:
        load(tmp_path, text)
    assert "\n" not in str(caught.value)
    assert time.process_time() - start < 2


def test_what_is_no_case_file(tmp_path):
    for path, cause in ((tmp_path / "absent.toml", "cannot be read"), (tmp_path, "cannot be read")):
        with pytest.raises(fd.InputError, match=cause):
            fd.load(path)
    with pytest.raises(fd.InputError, match="not a text file"):
        load(tmp_path, bytes(range(1, 256)))
    with pytest.raises(fd.InputError, match=r"parameters.hgas: .*did you mean 'h_gas'"):
        fd.load("problems/electrode.toml", {"hgas": 1})
