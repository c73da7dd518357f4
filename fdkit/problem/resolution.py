"""From a problem to a body: every shape built, every value checked, every name found."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fdkit import geometry
from fdkit.errors import InputError
from fdkit.expressions.syntax import quote, suggest
from fdkit.geometry import Partition, Shape, ShapeEdge
from fdkit.problem.body import Body
from fdkit.problem.coefficients import Coefficients
from fdkit.problem.data import NOT_NEGATIVE, Data, constant_of
from fdkit.problem.faces import FaceData, cut_partition
from fdkit.problem.names import Names
from fdkit.problem.objects import KELVIN, METRES, Boundary, Problem
from fdkit.problem.output_text import OutputReader
from fdkit.problem.parameters import evaluate_parameters
from fdkit.problem.shape_text import Shapes
from fdkit.problem.walls import Claim, lay_contacts, lay_walls

Marks = dict[str, Shape | ShapeEdge] | None


def resolve(problem: Problem, *, cut: bool = True) -> Body:
    """The validated body. With ``cut``, faces are also split where the data of a region jump or kink."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as fdkit.load(path) returns, not {quote(problem)}")
    if cut and isinstance(kept := problem.__dict__.get("_body"), Body):
        return kept
    try:
        return _resolve(problem, cut)
    except RecursionError:
        raise InputError("shapes or outputs are nested too deeply, through the names that they use") from None


def validate(problem: Problem) -> Problem:
    """Check a problem that holds no callables, and keep its body so that solving does not repeat the work."""
    problem.__dict__["_body"] = resolve(problem)
    return problem


def _resolve(problem: Problem, cut: bool) -> Body:
    notes = list(problem._notes)
    parameters = evaluate_parameters(problem.parameters)
    end = _end(problem, parameters)
    shapes = Shapes(parameters, problem._drawings)
    for name, value in problem.shapes.items():
        shapes.define(name, value, f"shapes.{name}")
    pieces = [shapes.define(name, region.shape, f"regions.{name}.shape") for name, region in problem.regions.items()]
    marks = {name: _marks(shapes, name, boundary) for name, boundary in problem.boundaries.items()}

    values = Coefficients(problem, parameters, end)
    materials = [values.material(name, region) for name, region in problem.regions.items()]
    initial = None if problem.time is None else values.temperature(problem.time.initial, "time.initial", "xy")
    volume_data = [[data for data in (m.kx, m.ky, m.source, m.capacity, initial) if data] for m in materials]
    with_cuts = cut_partition(pieces, _outlines(marks), volume_data, notes) if cut else None
    partition = with_cuts or _partition(problem, pieces, marks)
    _check_regions(problem, pieces, partition)

    values = replace(values, size=partition.size)
    claims = [
        Claim(
            values.wall(name, boundary),
            marks[name],
            None if boundary.where is None else values.data(boundary.where, f"boundaries.{name}.where", "xy"),
        )
        for name, boundary in problem.boundaries.items()
    ]
    axisymmetric = problem.coordinates == "axisymmetric"
    partition, walls = lay_walls(partition, claims, axisymmetric, notes)
    partition, walls, resistances = lay_contacts(partition, walls, _resistances(values, partition))
    faces = [FaceData(partition, index, with_cuts is not None) for index in range(len(partition.faces))]
    body = Body(
        problem=problem,
        partition=partition,
        metre=METRES[problem.length_unit],
        axisymmetric=axisymmetric,
        kelvin=KELVIN[problem.temperature_unit],
        materials=tuple(face.material(materials) for face in faces),
        walls=walls,
        resistances=resistances,
        initial=initial and replace(initial, size=partition.size),
        initials=tuple(face.smooth(initial) for face in faces) if initial else (),
        end=end,
        outputs={},
        notes=(),
        parameters=parameters,
        expected=_expected(problem, parameters),
    )
    if not problem.outputs:
        notes.append("outputs: none are given, so the mean temperature is reported")
    reader = OutputReader(body, notes)
    outputs = {name: reader.output(name, text) for name, text in (problem.outputs or {"mean": "mean()"}).items()}
    return replace(body, outputs=outputs, notes=tuple(notes))


def _end(problem: Problem, parameters: Mapping[str, float]) -> float | None:
    if problem.time is None:
        return None
    end = constant_of(problem.time.end, "time.end", parameters)
    if end <= 0:
        raise InputError(f"time.end: must be positive, but is {end:g}")
    return end


def _marks(shapes: Shapes, name: str, boundary: Boundary) -> Marks:
    key = f"boundaries.{name}.on"
    items = list(boundary.on) if isinstance(boundary.on, list | tuple) else [boundary.on]
    if not items:
        raise InputError(f'{key}: selects nothing: the list is empty; give shapes, edges or "all"')
    whole = [isinstance(item, str) and item.strip() == "all" for item in items]
    marks = {
        item if isinstance(item, str) else f"item {index}": shapes.outline(item, key)
        for index, item in enumerate(items)
        if not whole[index]
    }
    return None if any(whole) else marks


def _outlines(marks: Mapping[str, Marks]) -> list[Shape | ShapeEdge]:
    return [mark for some in marks.values() for mark in (some or {}).values()]


def _partition(problem: Problem, pieces: list[Shape], marks: Mapping[str, Marks]) -> Partition:
    """If it cannot be made, the first part of the input with which it fails is named."""
    try:
        return geometry.partition(pieces, marks=_outlines(marks))
    except InputError as error:
        for name, piece in zip(problem.regions, pieces):
            _blame(f"regions.{name}.shape", [piece])
        _blame("regions", pieces)
        for name in marks:
            _blame(f"boundaries.{name}.on", pieces, _outlines({name: marks[name]}))
        raise InputError(f"boundaries: {error}") from None


def _blame(key: str, pieces: Sequence[Shape], outlines: Sequence[Shape | ShapeEdge] = ()) -> None:
    try:
        geometry.partition(pieces, marks=outlines)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _check_regions(problem: Problem, pieces: list[Shape], partition: Partition) -> None:
    names = list(problem.regions)
    present = {face.region for face in partition.faces}
    for index, name in enumerate(names):
        if index not in present:
            _blame(f"regions.{name}.shape", [pieces[index]])
            raise InputError(
                f"regions.{name}: nothing is left of it, because later regions replace all of it; "
                "list a region before those that lie inside it"
            )
    for face in partition.faces if problem.coordinates == "axisymmetric" else ():
        if face.bounds[0] < -1e-10 * partition.size:
            raise InputError(
                f"regions.{names[face.region]}.shape: crosses the axis, to x = {face.bounds[0]:g}; in an axisymmetric "
                "problem x is the radius and cannot be negative: keep the half x >= 0, with & Rectangle(0, ...)"
            )


def _resistances(values: Coefficients, partition: Partition) -> tuple[Data | None, ...]:
    regions = list(values.problem.regions)
    resistances: list[Data | None] = [None] * len(partition.edges)
    seen: dict[frozenset[str], str] = {}
    for number, contact in enumerate(values.problem.contacts):
        key = f"contacts[{number}]"
        pair = _pair(contact.between, f"{key}.between", regions)
        a, b = map(quote, contact.between)
        if seen.setdefault(pair, key) != key:
            raise InputError(f"{key}.between: the contact of {a} and {b} is already given in {seen[pair]}")
        data = values.data(contact.resistance, f"{key}.resistance", "xyt", NOT_NEGATIVE)
        shared = [
            index
            for index, edge in enumerate(partition.edges)
            if edge.right >= 0 and {regions[partition.faces[side].region] for side in (edge.left, edge.right)} == pair
        ]
        if not shared:
            raise InputError(f"{key}.between: the regions {a} and {b} do not touch along any edge")
        for index in shared:
            resistances[index] = data
    return tuple(resistances)


def _pair(between: object, key: str, regions: list[str]) -> frozenset[str]:
    if not isinstance(between, list | tuple) or len(between) != 2 or not all(isinstance(n, str) for n in between):
        raise InputError(f'{key}: must be the names of two regions, as ["a", "b"], not {quote(between)}')
    pair = frozenset(map(Names(regions).known, between))
    for name in sorted(pair - set(regions)):
        raise InputError(f"{key}: there is no region {quote(name)}{suggest(name, regions)}")
    if len(pair) == 1:
        raise InputError(f"{key}: names {quote(between[0])} twice; a contact joins two different regions")
    return pair


def _expected(problem: Problem, parameters: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    targets = {}
    for name, known in problem.expected.items():
        key = f"expected.{name}"
        if name not in problem.outputs:
            raise InputError(f"{key}: there is no such output{suggest(name, problem.outputs)}")
        within = constant_of(known.within, f"{key}.within", parameters)
        if within < 0:
            raise InputError(f"{key}.within: must not be negative, but is {within:g}")
        if not isinstance(known.source, str):
            raise InputError(f"{key}.source: must be text in quotes, not {quote(known.source)}")
        targets[name] = constant_of(known.value, f"{key}.value", parameters), within
    return targets
