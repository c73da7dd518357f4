"""Friction and Nusselt numbers of fully developed laminar flow in a duct of any section."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from fdkit.assembly.scheme import lay_out
from fdkit.blocks.unsuited import UnsuitedError
from fdkit.errors import ConvergenceError, InputError
from fdkit.expressions.syntax import suggest
from fdkit.geometry import Shape, TwoArc
from fdkit.grids.corners import survey
from fdkit.models.duct_blocks import read_duct
from fdkit.models.duct_flow import measure_duct
from fdkit.models.two_arc import friction
from fdkit.problem import Boundary, Problem, Region, parse_shape, resolve
from fdkit.problem.data import finite_number
from fdkit.problem.objects import METRES
from fdkit.problem.symmetry import folded
from fdkit.results import Estimate, Result, check_tolerance
from fdkit.solvers import check_solver
from fdkit.studies.degrees import on_blocks
from fdkit.studies.ledger import Goal, Progress, Target
from fdkit.studies.levels import Plan, automatic_order, converge

_FRICTION = ("darcy_re", "fanning_re", "velocity_ratio", "hydraulic_diameter")
_NUSSELT = ("nu_t", "nu_h1", "nu_h2")
_LAMINAR_LIMIT = 2300.0


@dataclass(frozen=True)
class Fluid:
    """Density in kg/m³, dynamic viscosity in Pa s and, for heat transfer coefficients, conductivity in W/mK."""

    density: float
    viscosity: float
    conductivity: float | None = None

    def __post_init__(self) -> None:
        _positive(self.density, "density")
        _positive(self.viscosity, "viscosity")
        if self.conductivity is not None:
            _positive(self.conductivity, "conductivity")


def duct(
    shape: Shape | str,
    tol: float = 1e-5,
    *,
    outputs: Sequence[str] | None = None,
    solver: str = "auto",
    progress: Progress = None,
    fluid: Fluid | None = None,
    flow_rate: float | None = None,
    length: float | None = None,
    length_unit: str = "m",
) -> Result:
    """``darcy_re``, ``fanning_re``, ``velocity_ratio``, ``hydraulic_diameter``, ``nu_t``, ``nu_h1`` and ``nu_h2``.

    Only the ``outputs`` that are named are computed. A ``fluid`` with a ``flow_rate`` (m³/s) adds ``reynolds``, and
    with a ``length`` (m) ``pressure_drop``; its conductivity adds ``h_t``, ``h_h1`` and ``h_h2`` beside the Nusselt
    numbers. The shape is in ``length_unit``. Raises `ConvergenceError`, with the best result, if ``tol`` is not met.
    """
    section = parse_shape(shape) if isinstance(shape, str) else shape
    if not isinstance(section, Shape):
        raise InputError(f"shape: must be a shape, such as Circle(0, 0, 1), not {type(shape).__name__}")
    tol = check_tolerance(tol)
    check_solver(solver)
    if length_unit not in METRES:
        raise InputError(f"length_unit: must be one of {', '.join(METRES)}, not {length_unit!r}")
    service = _Service(section, METRES[length_unit], fluid, flow_rate, length)
    names = service.core_names(outputs)
    failure = None
    try:
        result = _numbers(section, names, outputs is None, tol, solver, progress, length_unit)
    except ConvergenceError as error:
        result, failure = error.result, error
    result = service.added_to(result)
    if failure is not None:
        raise ConvergenceError(str(failure), result) from None
    return result


def _numbers(
    section: Shape, names: list[str], by_default: bool, tol: float, solver: str, progress: Progress, unit: str
) -> Result:
    """The two-arc shape has a faster grid for its friction."""
    fast = [name for name in names if name in _FRICTION] if isinstance(section, TwoArc) else []
    if not isinstance(section, TwoArc) or not fast:
        return _on_general_grid(section, names, by_default, tol, solver, progress, unit)
    if fast == names:
        return _with_unit(friction(section.ratio, tol, outputs=names, solver=solver, progress=progress), unit)
    parts, reasons = [], []
    for run in (
        partial(friction, section.ratio, tol, outputs=fast, solver=solver),
        partial(_on_general_grid, section, [n for n in names if n not in fast], False, tol, solver, progress, unit),
    ):
        try:
            parts.append(run())
        except ConvergenceError as error:
            parts.append(error.result)
            reasons.append(str(error))
    both = {**_with_unit(parts[0], unit), **parts[1]}
    status = "not_converged" if reasons else "converged"
    result = replace(parts[1], outputs={name: both[name] for name in names}, status=status)
    if reasons:
        raise ConvergenceError("; ".join(reasons), result)
    return result


def _with_unit(result: Result, unit: str) -> Result:
    result.field.length_unit, result.field._metre = unit, METRES[unit]
    outputs = {name: replace(out, unit=unit) if name == "hydraulic_diameter" else out for name, out in result.items()}
    return replace(result, outputs=outputs)


def _on_general_grid(
    section: Shape, names: list[str], by_default: bool, tol: float, solver: str, progress: Progress, unit: str
) -> Result:
    regions = {"duct": Region(section, 1.0, source=1.0)}
    problem = Problem(regions=regions, boundaries={"wall": Boundary(temperature=0.0)}, length_unit=unit)
    body = resolve(problem)
    notes: tuple[str, ...] = ()
    if len(body.partition.faces) > 1 and "nu_h2" in names:
        cause = "the section has separate pieces, which a uniform wall flux heats at different rates"
        if not by_default:
            raise InputError(f"outputs: nu_h2 has no value, as {cause}")
        names, notes = [name for name in names if name != "nu_h2"], (f"nu_h2 is left out: {cause}.",)
    diameter = 4 * sum(f.area for f in body.partition.faces) / sum(e.curve.length for e in body.partition.edges)
    solved = list(dict.fromkeys(name.replace("fanning", "darcy") for name in names if name != "hydraulic_diameter"))

    def target(name: str) -> Target:
        if name == "hydraulic_diameter":
            exact = all(edge.curve.straight or edge.curve.circular for edge in body.partition.edges)
            x0, y0, x1, y1 = body.partition.bounds
            rounding = 1e-15 * max(map(abs, (x0, y0, x1, y1))) + diameter * (2e-15 if exact else 1e-12)
            return Target(lambda values: diameter, lambda values, errors: rounding, unit)
        index, factor = solved.index(name.replace("fanning", "darcy")), 0.25 if name == "fanning_re" else 1.0
        return Target(
            lambda values: factor * float(values[index]), lambda values, errors: factor * float(errors[index])
        )

    title = repr(section)
    title = title if len(title) <= 120 else title[:117] + "..."
    goal = Goal({name: target(name) for name in names}, tol, title=title, notes=notes)
    if solver != "amg":
        read = partial(read_duct, names=solved, diameter=diameter * body.metre, solver=solver, tol=tol)
        with suppress(UnsuitedError):
            return on_blocks(*survey(folded(body, ())[0]), (), read, goal, progress)
    layout, heated = lay_out(body), None
    if "nu_h2" in names and layout.corners:
        heated = lay_out(resolve(replace(problem, boundaries={"wall": Boundary(flux=1.0)})))
    measure = partial(measure_duct, heated=heated, names=solved, solver=solver, tol=tol)
    uniform = not set(names) & set(_NUSSELT)
    sizing = layout.coarsest
    if not uniform:  # the velocity is then a source, which must have nodes across the section
        sizing = replace(sizing, largest=min(sizing.largest, diameter / layout.domain.scale / 7))
    return converge(Plan(layout, sizing, automatic_order(tol), uniform, measure, goal), progress)


def _positive(value: object, key: str) -> float:
    number = finite_number(value, key)
    if number <= 0:
        raise InputError(f"{key}: must be positive, not {number:g}")
    return number


@dataclass(frozen=True)
class _Service:
    """The duct in use, with a fluid."""

    section: Shape
    metre: float
    fluid: Fluid | None
    flow_rate: float | None
    length: float | None

    def __post_init__(self) -> None:
        if self.fluid is not None and not isinstance(self.fluid, Fluid):
            raise InputError(f"fluid: must be a Fluid(density, viscosity), not {type(self.fluid).__name__}")
        for key, value in (("flow_rate", self.flow_rate), ("length", self.length)):
            if value is not None:
                _positive(value, key)
                if self.fluid is None:
                    raise InputError(f"fluid: is missing; {key} has no effect without it")
        if self.fluid is not None and self.flow_rate is None and (self.length or not self.fluid.conductivity):
            raise InputError("flow_rate: is missing; the Reynolds number and the pressure drop need it")

    def core_names(self, outputs: Sequence[str] | None) -> list[str]:
        """The dimensionless outputs that give what is asked for."""
        asked = [*_FRICTION, *_NUSSELT] if outputs is None else [outputs] if isinstance(outputs, str) else [*outputs]
        if not asked:
            raise InputError("outputs: names nothing")
        derived = {"reynolds": ("hydraulic_diameter", self.flow_rate), "pressure_drop": ("darcy_re", self.length)}
        derived |= {"h" + name[2:]: (name, self.fluid and self.fluid.conductivity) for name in _NUSSELT}  # type: ignore[misc]
        names = []
        for name in asked:
            if name in derived and not derived[name][1]:
                need = {"reynolds": "a flow rate", "pressure_drop": "a flow rate and a length"}
                raise InputError(f"outputs: {name} needs a fluid with {need.get(name, 'a conductivity')}")
            if name not in (*_FRICTION, *_NUSSELT, *derived):
                raise InputError(
                    f"outputs: there is no {name!r}{suggest(str(name), [*_FRICTION, *_NUSSELT, *derived])}"
                )
            names.append(derived[name][0] if name in derived else name)
        return list(dict.fromkeys(names + ["darcy_re"] * (self.length is not None)))

    def added_to(self, result: Result) -> Result:
        if self.fluid is None:
            return result
        area = self.section.area * self.metre**2
        diameter = 4 * area / (self.section.perimeter * self.metre)
        outputs, notes = dict(result.outputs), list(result.notes)

        def times(estimate: Estimate, factor: float, unit: str) -> Estimate:
            value = factor * estimate.value
            return Estimate(value, factor * estimate.error + 4 * math.ulp(value), unit)

        if self.flow_rate is not None:
            speed = self.flow_rate / area
            reynolds = self.fluid.density * speed * diameter / self.fluid.viscosity
            outputs["reynolds"] = Estimate(reynolds, 1e-12 * reynolds)
            if reynolds > _LAMINAR_LIMIT:
                notes.append(
                    f"The Reynolds number, {reynolds:.0f}, is beyond the laminar range (about {_LAMINAR_LIMIT:.0f}): "
                    "the flow is probably turbulent, and these laminar results then do not hold."
                )
            if self.length is not None:
                factor = self.fluid.viscosity * speed * self.length / (2 * diameter**2)
                outputs["pressure_drop"] = times(result["darcy_re"], factor, "Pa")
                if self.length < 0.05 * reynolds * diameter:
                    notes.append(
                        "The duct is shorter than its entry length, 0.05 Re d: the true pressure drop is higher."
                    )
        if self.fluid.conductivity is not None:
            for name in (name for name in _NUSSELT if name in result):
                outputs["h" + name[2:]] = times(result[name], self.fluid.conductivity / diameter, "W/m²K")
        return replace(result, outputs=outputs, notes=tuple(notes))
