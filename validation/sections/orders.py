"""Observed orders.

Manufactured solutions on fixed grids, with each body rotated at random and each grid shifted at random against it.
The error is the largest at any unknown. Errors on cut grids are not smooth in the spacing, so the order is the slope
of a least-squares line. Each case must reach its order less a half, and stay below a ceiling on 128 cells.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

import fdkit as fd
from fdkit.models import two_arc
from validation.checks import Picture, Row, Table, at_least, at_most, near, panels
from validation.families import bodies
from validation.families.manufacture import Piece, impose
from validation.families.sketch import Sketch, X, Y

CELLS = np.array([32, 48, 64, 96, 128])
CEILINGS = {2: 2e-3, 4: 1e-6, 6: 3e-8}
WAVE = sp.sin(3 * X + 1) * sp.cos(2 * Y) + sp.exp(0.5 * Y) / 2
GRAZING = "a node 1e-12 from the wall"
Manufactured = tuple[Sketch, list[Piece]]


def _wall(condition: str, k: object = 1) -> Manufactured:
    """An ellipse with a hole. The hole is held when the outer wall has a flux."""
    sketch = Sketch(np.random.default_rng(1))
    body = bodies.pierced(sketch, bodies.ellipse(sketch, 1, 0.8), 0.3, 0.15 + 0.1j)
    piece = Piece("body", WAVE, body.fans, k)
    sketch.region("body", body.shape, k, piece.source())
    impose(sketch, "outer", body.walls[0], piece, condition)
    impose(sketch, "hole", body.walls[1], piece, "temperature" if condition == "flux" else condition)
    return sketch, [piece]


def _interface(k: float) -> Manufactured:
    """A first harmonic crosses the circle, with a wave that vanishes on it."""
    sketch = Sketch(np.random.default_rng(2))
    body, core, r2 = bodies.ellipse(sketch, 1, 0.9), bodies.disc(sketch, 0.5), X**2 + Y**2
    shared = min(k, 1) * (r2 - 0.25) * WAVE
    inner = Piece("core", 2 * X / (1 + k) + shared / k, core.fans, k)
    outer = Piece("matrix", X * (1 + (1 - k) / (1 + k) * 0.25 / r2) + shared, body.fans)
    sketch.region("matrix", body.shape, 1, Piece("matrix", shared, []).source())
    sketch.region("core", core.shape, k, inner.source())
    impose(sketch, "wall", body.walls[0], outer, "temperature")
    return sketch, [inner, outer]


def _axis() -> Manufactured:
    sketch = Sketch(np.random.default_rng(3), axisymmetric=True)
    body = bodies.ellipse(sketch, 0.9, 1)
    piece = Piece("body", sp.exp(-2 * X**2) * sp.cos(3 * Y + 1), body.fans)
    sketch.region("body", body.shape, source=piece.source() + 4 * piece.u)
    impose(sketch, "wall", body.walls[0], piece, "convection")
    return sketch, [piece]


CASES: dict[str, Callable[[], Manufactured]] = {
    "held wall": partial(_wall, "temperature"),
    "flux wall": partial(_wall, "flux"),
    "convective wall": partial(_wall, "convection"),
    GRAZING: partial(_wall, "convection"),
    "variable k": partial(_wall, "convection", sp.exp(X - Y)),
    "interface, k ratio 1e-4": partial(_interface, 1e-4),
    "interface, k ratio 1e4": partial(_interface, 1e4),
    "on the axis": _axis,
}


def errors(case: Manufactured, order: int, cells: Sequence[int], grazing: bool = False) -> np.ndarray:
    """The largest error on grids of so many cells along the body's longer side."""
    (sketch, pieces), rng, found = case, np.random.default_rng(order), []
    sketch.expect("mean", "", 0)
    problem = sketch.problem("")
    x0, y0, x1, y1 = problem.regions[pieces[-1].region].shape.bounds
    for count in cells:
        spacing, shift = max(x1 - x0, y1 - y0) / count, rng.random(2)
        if grazing:
            node = sketch.placed((1 - 1e-12) * pieces[-1].fans[0].rim.point(rng.random()))
            shift = np.array([x0 - node.real, y0 - node.imag]) / spacing % 1
        lines = spacing * (np.arange(count + 2)[:, None] - shift)
        grid = fd.discretise(problem, (x0 + lines[:, 0], y0 + lines[:, 1]), order)
        z, values, regions = sketch.local(grid.points), grid.solve().values, np.array(grid.regions)
        masks = [regions == piece.region for piece in pieces]
        found.append(max(np.abs(values[own] - piece.function()(z[own])).max() for piece, own in zip(pieces, masks)))
    return np.array(found)


def slope(counts: Sequence[int], found: Sequence[float]) -> float:
    return float(-np.polyfit(np.log(counts), np.log(found), 1)[0])


def in_space() -> Iterator[Table | Picture]:
    figure, axes = panels(len(CEILINGS))
    for (order, ceiling), one in zip(CEILINGS.items(), axes):
        rows: list[Row] = []
        for name, make in CASES.items():
            found = errors(make(), order, CELLS, grazing=name == GRAZING)
            rows.append(at_least(f"{name}: order", slope(CELLS, found), order - 0.5, "the stencil's order − ½"))
            rows.append(at_most(f"{name}: error on {CELLS[-1]} cells", found[-1], ceiling, "ceiling"))
            one.loglog(CELLS, found, "o-", markersize=3, label=name)
        one.loglog(CELLS, ceiling * (CELLS[-1] / CELLS) ** order, "k--", label="the order's slope")
        one.set(title=f"order {order}", xlabel="cells")
        one.set_xticks(ticks := [32, 64, 128, 256][: 3 + (order == 6)], ticks)
        one.set_xticks([], minor=True)
        yield Table(f"In space, order {order}", rows)
    axes[0].set_ylabel("largest error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", fontsize="small")
    yield Picture("Error against the number of cells. The dashed line ends at the ceiling.", figure)


def two_arc_grids() -> Iterator[Table]:
    rows, exact, cells = [], two_arc.exact(0.5).laplacian, (32, 64, 128)
    for grid in ("equal-arc", "sinusoidal", "uniform"):
        found = [abs(two_arc.solve(0.5, n=count + 1, grid=grid).laplacian - exact) for count in cells]
        rows.append(near(f"{grid} grid: order of Δw", slope(cells, found), 2, 0.15, "the stencil's order"))
    yield Table("The two-arc grids, ratio 0.5", rows)


def in_time() -> Iterator[Table]:
    """The solution is quadratic in space, so the whole error is the time steps'."""
    shape, steps = "(1 - x**2 - y**2)", (8, 16, 32, 64)
    source = f"3*cos(3*t)*{shape} + 4*sin(3*t)"
    problem = fd.Problem(
        regions={"disc": fd.Region(fd.Circle(0, 0, 1), 1, source, heat_capacity=1)},
        boundaries={"wall": fd.Boundary(temperature=0)},
        outputs={"centre": "at(0, 0)"},
        time=fd.Time(0, 1),
    )
    grid = fd.discretise(problem, 12, 4)
    found = [abs(grid.solve(steps=count).outputs["centre"] - np.sin(3)) for count in steps]
    rows = [
        at_least("order of the time steps", slope(steps, found), 3.5, "the method's order − ½"),
        at_most(f"error with {steps[-1]} steps", found[-1], 1e-6, "ceiling"),
    ]
    steady = replace(problem, regions={"disc": fd.Region(fd.Circle(0, 0, 1), 1, "1.9*exp(T)")}, time=None)
    sizes = [size for size in fd.discretise(steady, 24, 4).solve().corrections if size > 1e-11]
    rate = np.log(sizes[-1] / sizes[-2]) / np.log(sizes[-2] / sizes[-3])
    rows.append(at_least("order of Newton's last steps, on a self-heating disc", rate, 1.8, "quadratic convergence"))
    yield Table("In time, and Newton's iteration", rows)


PARTS = (in_space, two_arc_grids, in_time)
