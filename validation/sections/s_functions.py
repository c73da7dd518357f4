"""S-functions and solution structures (Slesarenko, Zhuravlev and Zhilenko).

The paper builds one smooth function ω for a composite shape, with bounded second derivatives where Rvachev's
R-functions have none, and solution structures on it. Its example is a cross; it prints pictures, and no table. Here
the structural Ritz method, which shares no grid with the finite differences, is held to finite-element values.

As printed, the convection structure uses the inward normal, so that its wall heats when it should cool, and the
exponential system's disjunction has the wrong sign for small negative arguments. fdkit corrects both.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import fdkit as fd
from fdkit import structures
from validation.checks import Picture, Source, Table, at_least, at_most, best, near, panels
from validation.tables import PROBLEMS, reference

FEM = Source("NGSolve, order 9", 2e-6)


def functions() -> Iterator[Table | Picture]:
    cross = fd.Rectangle(0.2, 0, 0.3, 0.5) | fd.Rectangle(0, 0.1, 0.6, 0.3)
    omega = structures.omega(cross, structures.Algebraic(20, 4))
    x, y = np.meshgrid(np.linspace(-0.047, 0.653, 141), np.linspace(-0.047, 0.553, 121))
    values, distances = omega(x, y), np.geomspace(1e-8, 0.1, 57)
    curvatures = {
        name: np.abs(structures.Algebraic(n, 4).conjunction("x", "y").hessian(distances, distances)[0])
        for name, n in (("S-function", 20), ("R-function", math.inf))
    }
    growth = {name: curve[0] / curve[distances > 1e-3].max() for name, curve in curvatures.items()}
    wrong = np.count_nonzero((values > 0) != cross.contains(x, y))
    yield Table(
        "The paper's cross, N = 20, k = 4",
        [
            at_most(f"points, of {x.size}, where ω has the wrong sign", wrong, 0, "the Boolean shape"),
            near("inward slope of ω on a wall", omega.gradient(0.45, 0.1)[1], 1, 1e-9, "normalisation"),
            at_most("S-function: growth of ω_xx from 1e-3 to 1e-8 of a corner", growth["S-function"], 1, "bounded"),
            at_least("R-function: the same", growth["R-function"], 1e4, "it grows as 1/distance"),
        ],
    )
    figure, (field, corner) = panels(2)
    figure.colorbar(field.contourf(x, y, values, np.linspace(0, values.max(), 12)), label="ω", format="%.2f")
    field.set(aspect="equal", xlabel="x", ylabel="y")
    for name, curve in curvatures.items():
        corner.loglog(distances, curve + 1e-3, label=name)
    corner.set(xlabel="distance from the corner", ylabel="|ω_xx| + 0.001")
    corner.legend()
    yield Picture("ω of the paper's cross, and the second derivative on the way into a corner.", figure)


def heated_cross() -> Iterator[Table]:
    convective = fd.load(PROBLEMS / "cross.toml")
    held = replace(convective, boundaries={"wall": fd.Boundary(temperature=0)}, expected={})
    rows = []
    for wall, problem, exact in (
        ("convective", convective, {"centre": 1.4623336, "average": 1.0246150}),
        ("held", held, {"centre": 0.583981, "average": 0.255518}),
    ):
        for method, tol in (("ritz", 2e-3), ("grid", 1e-5)):
            result = best(fd.solve, problem, tol, method=method)
            rows += [FEM.check(f"{name}, {wall} wall, {method}", result[name], exact[name], tol) for name in exact]
    yield Table("The heated cross by both methods", rows)


def regional_structures() -> Iterator[Table]:
    cases = {
        "none": ("electrode", {}),
        "flat20": ("electrode-flat", {"depth": 1}),
        "flat50": ("electrode-flat", {"depth": 2.5}),
        "parabolic": ("electrode-parabolic", {}),
    }
    rows, source = [], Source("NGSolve, order 10", 1e-6)
    for exact in (row for row in reference("electrode_fem") if row["h_gas"] == 500):
        case, settings = cases[exact["variant"]]
        result = best(fd.solve, fd.load(PROBLEMS / f"{case}.toml", settings), 2e-3, method="ritz")
        rows += [
            source.check(f"{exact['variant']}: {surface}", result[f"{surface}_surface"], exact[surface], 2e-3)
            for surface in ("lining", "copper")
        ]
    yield Table("The electrode module by Ritz's method, h = 500 W/m²K", rows)


PARTS = (functions, heated_cross, regional_structures)
