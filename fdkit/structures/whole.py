"""Ritz's method as the papers have it: one structure for the whole body, and Legendre products on its bounding box."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import solve_triangular

from fdkit._types import Array, Indices, Points
from fdkit.errors import InputError
from fdkit.geometry import Curve, face_quadrature
from fdkit.geometry.curves import gauss
from fdkit.problem import Body, Problem, Quantity, resolve
from fdkit.results import Estimate, Field, Result, check_tolerance
from fdkit.structures.functions import Smooth
from fdkit.structures.jets import Jet, powers
from fdkit.structures.model import Model, check_supported
from fdkit.structures.ritz import solve_ritz

Structure: TypeAlias = Callable[..., Smooth | Mapping[str, Smooth]]
_CHUNK = 1500  # points at a time
_DAMPING = 1e-11  # polynomials on a box are nearly dependent on a smaller body; this keeps their coefficients bounded


def minimise(problem: Problem, structure: Structure, degree: int = 18, tol: float = 1e-5) -> Result:
    """Minimise Ritz's functional over ``structure(Φ, ...)``, each Φ a polynomial of total degree ``degree``.

    The structure returns the temperature, or that of each region by name. It must be linear in the Φ, meet the held
    walls and be continuous across perfect contacts. At corners one polynomial converges too slowly to judge its own
    error. So the bound is the distance to the piecewise solution on the sharp shape, plus that solution's bound: it
    covers the rounding of corners, and any fault of the structure.
    """
    tol, body = check_tolerance(tol), resolve(problem)
    check_supported(body)
    if not isinstance(degree, int) or not 1 <= degree <= 60:
        raise InputError(f"degree: must be a whole number from 1 to 60, not {degree!r}")
    trial = _Trial(Model(body), structure, degree)
    rows = {quantity: trial.functional(quantity) for output in body.outputs.values() for quantity in output.quantities}
    solution, reference = trial.minimum(), solve_ritz(body, max(tol / 4, 1e-14))
    outputs = {}
    for name, output in body.outputs.items():
        value = output.combine([float(rows[quantity] @ solution) for quantity in output.quantities])
        outputs[name] = Estimate(value, abs(value - reference[name].value) + reference[name].error, output.unit)
    met = all(out.error <= max(tol * abs(out.value), 4 * reference[name].error) for name, out in outputs.items())
    status = "converged" if met and reference.status == "converged" else "not_converged"
    fields = {"temperature": _WholeField(body, trial.temperatures(solution))}
    return Result(outputs, status, tol, solution.size - 1, "qr", "ritz", degree, problem.title, fields=fields)


class _Trial:
    """Arrays have a first row for the structure with every Φ = 0, then one for each polynomial of each Φ, by degree."""

    def __init__(self, model: Model, structure: Structure, degree: int) -> None:
        self.model, self._structure, self._degree = model, structure, degree
        arguments = inspect.signature(structure).parameters.values()
        self._count = sum(argument.default is argument.empty for argument in arguments)
        self._size = 1 + self._count * len(powers(degree))
        self._functions = self.temperatures(None)
        self._rules = [_face_rule(model, face, degree) for face in range(len(self._functions))]

    def temperatures(self, solution: Array | None) -> list[Smooth]:
        """For each face, the structure with these coefficients; with none, the stack of all its trial functions."""
        found = self._structure(*(self._polynomials(which, solution) for which in range(self._count)))
        names = [material.name for material in self.model.body.materials]
        if isinstance(found, Smooth):
            return [found] * len(names)
        if not isinstance(found, Mapping) or not set(names) <= set(found):
            raise InputError(f"structure: must return a function, or one for each of {', '.join(sorted(set(names)))}")
        return [found[name] for name in names]

    def _polynomials(self, which: int, solution: Array | None) -> Smooth:
        x0, y0, x1, y1 = self.model.body.partition.bounds
        i, j = np.array(powers(self._degree)).T
        rows = slice(1 + which, None, self._count)

        def table(x: Array, low: float, high: float, order: int) -> Array:
            series = legendre.legder(np.eye(self._degree + 1), order, 2 / (high - low))
            return np.asarray((legendre.legvander((2 * x - low - high) / (high - low), len(series) - 1) @ series).T)

        def derivative(z: Points, m: int, n: int) -> Array:
            products = table(z.real, x0, x1, m)[i] * table(z.imag, y0, y1, n)[j]
            if solution is not None:
                return np.asarray(solution[rows] @ products)
            stack = np.zeros((self._size, z.size))
            stack[rows] = products
            return stack

        return Smooth(lambda z, order: Jet.of(lambda m, n: derivative(z, m, n), order))

    def _at(self, face: int, z: Points, order: int = 0) -> list[Array]:
        """The values, and with order 1 the slopes too, at scaled points."""
        jet = self._functions[face].jet(self.model.user(z), order) + np.zeros((self._size, z.size))
        found = [jet.derivative(i, j) * self.model.body.partition.size ** (i + j) for i, j in powers(order)]
        if not all(np.isfinite(stack).all() for stack in found):
            raise InputError("structure: it has no finite value or slope at some points of the body")
        return [np.vstack([stack[:1], stack[1:] - stack[:1]]) for stack in found]

    def _chunks(self, face: int) -> Iterator[tuple[Points, Array]]:
        z, weights = self._rules[face]
        return ((z[i : i + _CHUNK], weights[i : i + _CHUNK]) for i in range(0, z.size, _CHUNK))

    def _terms(self) -> Iterator[tuple[list[tuple[Array, Array]], Array]]:
        """The functional in parts: ½ Σ weight × (row·u)² for each (rows, weights), less load·u."""
        model = self.model
        for face in range(len(self._functions)):
            for z, weights in self._chunks(face):
                (values, dx, dy), (kx, ky), (f, c) = (
                    self._at(face, z, 1),
                    model.conductivity(face, z),
                    model.source(face, z),
                )
                yield [(dx, kx * weights), (dy, ky * weights), (values, c * weights)], values @ (f * weights)
        for index, edge in enumerate(model.partition.edges):
            z, weights = _edge_rule(model, edge.curve, self._degree)
            h, g, phi = model.condition(index, z)
            step = self._at(edge.left, z)[0] - (self._at(edge.right, z)[0] if edge.right >= 0 else 0)
            step[0] -= g
            yield [(step, np.where(np.isfinite(h), h, 0) * weights)], step @ (phi * weights)

    def minimum(self) -> Array:
        """The coefficients, by QR: forming the matrix of the equations would square its condition number."""
        self._check_fixed()
        triangle: Array = np.zeros((0, self._size))
        load = np.zeros(self._size)
        for squares, part in self._terms():
            if any((weights < 0).any() for _, weights in squares):
                raise InputError("minimise: a source or flux that grows with T needs fdkit.solve(..., method='ritz')")
            rows = [np.roll(stack * np.sqrt(weights), -1, axis=0).T for stack, weights in squares if weights.any()]
            triangle, load = _triangle([triangle, *rows]), load + part
        norms = np.linalg.norm(triangle, axis=0)
        damping = _DAMPING * np.maximum(norms, 1e-3 * np.median(norms))
        triangle = _triangle([triangle, np.diag(damping)[:-1]])
        halfway = solve_triangular(triangle[:-1, :-1], load[1:], trans="T") - triangle[:-1, -1]
        return np.append(1.0, solve_triangular(triangle[:-1, :-1], halfway))

    def _check_fixed(self) -> None:
        walls = filter(None, self.model.body.walls)
        cooled = any("T" in material.source.uses for material in self.model.body.materials)
        if not cooled and not any(wall.temperature or (wall.h and wall.h.constant != 0) for wall in walls):
            raise InputError("minimise: a problem with flux conditions only needs fdkit.solve(..., method='ritz')")

    def functional(self, quantity: Quantity) -> Array:
        """The row that gives a quantity."""
        model = self.model
        if quantity.kind == "at" and quantity.point is not None:
            return self._at(quantity.faces[0], np.array([model.scaled(quantity.point)]))[0][:, 0]
        if quantity.kind not in ("mean", "integral"):
            raise InputError(f"minimise: gives at, mean and integral; {quantity.kind} needs fdkit.solve")
        edges = [model.partition.edges[index] for index in quantity.edges]
        rules = [(edge.left, *_edge_rule(model, edge.curve, self._degree)) for edge in edges]
        rules = rules or [(face, *chunk) for face in quantity.faces for chunk in self._chunks(face)]
        total = sum(float(weights.sum()) for _, _, weights in rules)
        factor = 1 / total if quantity.kind == "mean" else model.length ** (1 if edges else 2)
        return np.asarray(factor * sum(self._at(face, z)[0] @ weights for face, z, weights in rules))


def _triangle(rows: list[Array]) -> Array:
    """The R of the QR factorisation of stacked rows."""
    return np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))


def _face_rule(model: Model, face: int, degree: int) -> tuple[Points, Array]:
    """Patches shrink towards corners, where ω bends sharply."""
    corners = np.append(model.partition.vertices, 10)

    def size(z: Points) -> Array:
        return np.asarray(np.clip(2 * np.abs(z[..., None] - corners).min(axis=-1), 0.04, 0.4))

    z, weights = face_quadrature(model.partition, face, size, max(degree // 2 + 5, 10))
    return z.ravel(), (weights * model.weight(z)).ravel()


def _edge_rule(model: Model, curve: Curve, degree: int) -> tuple[Points, Array]:
    breaks, (nodes, weights) = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2, gauss(degree + 4)
    t = (breaks[:-1, None] + np.outer(np.diff(breaks), nodes)).ravel()
    z = curve.point(t)
    return z, np.outer(np.diff(breaks), weights).ravel() * np.abs(curve.velocity(t)) * model.weight(z)


class _WholeField(Field):
    def __init__(self, body: Body, functions: list[Smooth]) -> None:
        self.unit, self.length_unit = body.problem.temperature_unit, body.problem.length_unit
        self._partition, self._region_names, self._metre = body.partition, tuple(body.problem.regions), body.metre
        self._functions = functions

    def _evaluate(self, face: int, z: Points, gradient: bool) -> Array | Points:
        if not gradient:
            return self._functions[face](z.real, z.imag)
        dx, dy = self._functions[face].gradient(z.real, z.imag)
        return np.asarray(dx + 1j * dy)

    def _samples(self) -> tuple[Points, Indices]:
        patch, faces = self._partition.size / 8, range(len(self._functions))
        points = [face_quadrature(self._partition, face, lambda z: np.full(z.shape, patch), 5)[0] for face in faces]
        return np.concatenate(points).ravel(), np.repeat(faces, [part.size for part in points])
