"""Reads outputs such as ``mean(gas & lining) - at(0, 1, t=5)``, and finds the faces and edges that they name."""

import ast
from dataclasses import replace

import numpy as np

from fdkit.expressions.reader import Reader
from fdkit.expressions.syntax import canonical, quote, show, suggest
from fdkit.expressions.tree import Tree, walk
from fdkit.problem.body import Body
from fdkit.problem.names import Names
from fdkit.problem.outputs import Output, Quantity

MAX_EIGENVALUE = 200
_SNAP = 1e-6
_KINDS = ("at", "mean", "min", "max", "integral", "heat_flow", "eigenvalue")


class OutputReader(Reader):
    """Reads the outputs of one body in order; each may use those before it by name."""

    more_functions = _KINDS

    def __init__(self, body: Body, notes: list[str]) -> None:
        super().__init__((), ({} if body.end is None else {"end": body.end}) | dict(body.parameters), "")
        self._body, self._notes = body, notes
        self._names = Names([*body.problem.regions, *body.problem.boundaries])
        self._earlier: dict[str, Tree] = {}
        self._quantities: dict[Quantity, str] = {}

    def output(self, name: str, text: str) -> Output:
        self.key = f"outputs.{name}"
        tree = self.bounded(self.finite(self._names.read(text, self.key)))
        self._earlier[canonical(name)] = tree
        labels = dict.fromkeys(node[1] for node in walk(tree) if node[0] == "var")
        known = {label: quantity for quantity, label in self._quantities.items()}
        quantities = tuple(known[label] for label in labels)
        tree = _relabel(tree, {label: str(index) for index, label in enumerate(labels)})
        return Output(name, text, self._unit(tree, quantities), quantities, tree)

    def name(self, name: str) -> Tree:
        if name in self._earlier and name not in self.parameters:
            return self._earlier[name]
        if name in self._body.problem.outputs and name not in self.parameters:
            raise self.refuse(f"uses the output {name!r}, which must come before it")
        if name in ("x", "y", "T"):
            raise self.refuse(f"{name} has no one value here; use at(x, y) with numbers, mean(), min() or max()")
        return super().name(name)

    def call(self, name: str, node: ast.Call) -> Tree:
        if name not in _KINDS or (name in ("min", "max") and len(node.args) > 1):
            return super().call(name, node)
        if name == "eigenvalue":
            quantity = self._eigenvalue(node)
        else:
            quantity = self._at(node) if name == "at" else self._selection(name, node)
            quantity = replace(quantity, time=self._time(name, node))
        return ("var", self._quantities.setdefault(quantity, str(len(self._quantities))))

    def _time(self, kind: str, node: ast.Call) -> float | None:
        end = self._body.end
        if not node.keywords:
            return end
        if [word.arg for word in node.keywords] != ["t"]:
            raise self.refuse(f"the only named argument of {kind}() is t")
        if end is None:
            raise self.refuse("asks for a time t, but the problem is steady; add [time] (initial, end)")
        time = self.constant(node.keywords[0].value)
        if not 0 <= time <= end * (1 + 1e-12):
            raise self.refuse(
                f"the time t = {time:.12g} is outside the run, which goes from 0 to time.end = {end:.12g}"
            )
        return end if time >= end * (1 - 1e-12) else time

    def _eigenvalue(self, node: ast.Call) -> Quantity:
        index = self.constant(node.args[0]) if len(node.args) == 1 and not node.keywords else 0
        if index % 1 or not 1 <= index <= MAX_EIGENVALUE:
            raise self.refuse(f"eigenvalue(n) takes one whole number from 1 to the limit of {MAX_EIGENVALUE}")
        body = self._body
        terms = [data for m in body.materials for data in (m.kx, m.ky, m.capacity)]
        for data in (*terms, *body.resistances, *(wall.h for wall in body.walls if wall)):
            if data and data.uses & {"t", "T"}:
                raise self.refuse(f"eigenvalues need a fixed linear operator, but {data.key} depends on t or T")
        for wall in body.walls:
            if wall and wall.emissivity:
                raise self.refuse(f"eigenvalues need a linear operator, but boundaries.{wall.name} radiates")
        return Quantity("eigenvalue", index=int(index))

    def _at(self, node: ast.Call) -> Quantity:
        if len(node.args) not in (2, 3):
            raise self.refuse("a point is written at(x, y), or at(x, y, region); a time goes in as t=...")
        point = complex(self.constant(node.args[0]), self.constant(node.args[1]))
        place = f"the point ({point.real:.10g}, {point.imag:.10g})"
        partition = self._body.partition
        face = self._locate(point)
        if face < 0:
            point = self._snap(point, place)
            face = self._locate(point)
        jumps = [index for index, resistance in enumerate(self._body.resistances) if resistance]
        if len(node.args) == 3:
            name = self._names.word(node.args[2])
            if name not in self._body.problem.regions:
                hint = suggest(name or "", self._body.problem.regions)
                raise self.refuse(f"the third argument of at() must be a region (a time goes in as t=...){hint}")
            edges = [partition.edges[i] for i in self._edges_through(point, list(range(len(partition.edges))))]
            sides = [face, *(side for edge in edges for side in (edge.left, edge.right) if side >= 0)]
            face = next((side for side in sides if self._body.materials[side].name == name), -1)
            if face < 0:
                raise self.refuse(f"{place} is not in the region {name!r}")
        elif through := self._edges_through(point, jumps):
            edge = partition.edges[through[0]]
            a, b = (self._body.materials[side].name for side in (edge.left, edge.right))
            raise self.refuse(
                f"{place} is ambiguous: T jumps there, across the contact resistance between {a!r} and {b!r}; "
                f"name the side, as in at({point.real:.10g}, {point.imag:.10g}, {a})"
            )
        elif self._is_pinch(point):
            raise self.refuse(f"{place} is ambiguous: separate pieces touch there, each at its own temperature")
        return Quantity("at", faces=(face,), point=point)

    def _locate(self, point: complex) -> int:
        """A face that holds the point. Corners, the usual points, need no search."""
        partition = self._body.partition
        for vertex in np.flatnonzero(partition.vertices == point):
            return next(edge.left for edge in partition.edges if int(vertex) in (edge.start, edge.end))
        return int(partition.locate(np.array([point]))[0])

    def _is_pinch(self, point: complex) -> bool:
        """Whether pieces that share no edge meet in this point, with no wall there to fix its temperature."""
        partition = self._body.partition
        for vertex in np.flatnonzero(np.abs(partition.vertices - point) <= 1e-9 * partition.size):
            if sum(e.right < 0 for e in partition.edges if int(vertex) in (e.start, e.end)) < 3:
                continue
            sectors = partition.sectors(int(vertex))
            walls = [self._body.walls[sector.first[0]] for sector in sectors]
            if sum(sector.face < 0 for sector in sectors) > 1 and len({sector.face for sector in sectors}) > 2:
                return not any(wall and wall.temperature for wall in walls)
        return False

    def _nearest(self, point: complex, edges: list[int]) -> list[complex]:
        curves = [self._body.partition.edges[index].curve for index in edges]
        return [complex(curve.point(curve.nearest(np.array([point])))[0]) for curve in curves]

    def _edges_through(self, point: complex, edges: list[int]) -> list[int]:
        reach = 1e-9 * self._body.partition.size
        return [index for index, foot in zip(edges, self._nearest(point, edges)) if abs(foot - point) <= reach]

    def _snap(self, point: complex, place: str) -> complex:
        """A point that rounded coordinates put just outside a wall is meant to be on it."""
        walls = [index for index, wall in enumerate(self._body.walls) if wall]
        foot = min(self._nearest(point, walls), key=lambda near: abs(near - point))
        gap = f"{abs(foot - point):.3g} {self._body.problem.length_unit}"
        if not abs(foot - point) <= _SNAP * self._body.partition.size:
            raise self.refuse(
                f"{place} is outside the body, {gap} from its wall at ({foot.real:.10g}, {foot.imag:.10g})"
            )
        self._notes.append(f"{self.key}: {place} is {gap} outside the body; the nearest point of the wall is used")
        return foot

    def _selection(self, kind: str, node: ast.Call) -> Quantity:
        if len(node.args) > 1:
            raise self.refuse(f"{kind}() takes one region or boundary; a time goes in as t=...")
        body = self._body
        if not node.args:
            if kind != "heat_flow":
                return Quantity(kind, faces=tuple(range(len(body.materials))))
            return Quantity(kind, edges=tuple(i for i, wall in enumerate(body.walls) if wall and not wall.axis))
        along, members = self._select(node.args[0], True if kind == "heat_flow" else None)
        if kind == "heat_flow" and not along:
            raise self.refuse(f"heat_flow() takes a boundary, not a region{suggest('', body.problem.boundaries)}")
        if not members:
            raise self.refuse(
                f"{kind}() selects nothing: that boundary is replaced, on the axis, or not on that region"
            )
        return Quantity(kind, edges=tuple(sorted(members))) if along else Quantity(kind, faces=tuple(sorted(members)))

    def _select(self, node: ast.expr, prefer_boundary: bool | None) -> tuple[bool, set[int]]:
        """Whether a selection is of edges (or else of faces), and which they are."""
        name = self._names.word(node)
        if name is not None:
            return self._named(name, prefer_boundary)
        if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.BitAnd | ast.BitOr):
            raise self.refuse(f"{show(node)} is no selection; give a region, a boundary, boundary & region, or nothing")
        union = isinstance(node.op, ast.BitOr)
        a_along, a = self._select(node.left, prefer_boundary if union else True)
        b_along, b = self._select(node.right, a_along if union else not a_along)
        if union != (a_along == b_along):
            raise self.refuse("& joins a boundary and a region; | joins two regions, or two boundaries")
        if union:
            return a_along, a | b
        edges, faces = (a, b) if a_along else (b, a)
        return True, {index for index in edges if self._body.partition.edges[index].left in faces}

    def _named(self, name: str, prefer_boundary: bool | None) -> tuple[bool, set[int]]:
        body, problem = self._body, self._body.problem
        along = name in problem.boundaries
        if along and name in problem.regions:
            if prefer_boundary is None:
                raise self.refuse(f"{name!r} is ambiguous: it names a region and a boundary; rename one of them")
            along = prefer_boundary
        elif not along and name not in problem.regions:
            hint = suggest(name, [*problem.regions, *problem.boundaries])
            raise self.refuse(f"{'the shape ' * (name in problem.shapes)}{quote(name)} is no region or boundary{hint}")
        parts = body.walls if along else body.materials
        return along, {index for index, part in enumerate(parts) if part and part.name == name}

    def _unit(self, tree: Tree, quantities: tuple[Quantity, ...]) -> str:
        """Sums and extremes of like quantities keep their unit. A plain number may carry one, so the rest have none."""
        if any(node[0] not in ("var", "+", "-", "neg", "abs", "min", "max") for node in walk(tree)):
            return ""
        units = {self._unit_of(quantity) for quantity in quantities}
        return units.pop() if len(units) == 1 else ""

    def _unit_of(self, quantity: Quantity) -> str:
        body = self._body
        degree = "K" if body.problem.temperature_unit == "K" else "°C"
        if quantity.kind == "heat_flow":
            return "W" if body.axisymmetric else "W/m"
        if quantity.kind == "eigenvalue":
            return "1/s" if all(material.capacity for material in body.materials) else ""
        if quantity.kind == "integral":
            return f"{degree} {('m', 'm²', 'm³')[bool(quantity.faces) + body.axisymmetric]}"
        return degree


def _relabel(tree: Tree, labels: dict[str, str]) -> Tree:
    if tree[0] in ("num", "var"):
        return ("var", labels[tree[1]]) if tree[0] == "var" else tree
    return (tree[0], *(_relabel(operand, labels) for operand in tree[1:]))
