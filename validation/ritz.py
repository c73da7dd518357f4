"""The accuracy of Ritz's method and the honesty of its bounds: ``python -m validation.ritz --help``."""

import csv
import dataclasses
import math
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

import fdkit as fd
from fdkit.cross_check import cross_check
from fdkit.structures import Algebraic, convection, held, minimise, omega
from validation import honesty
from validation.assemblies import assembly

ROOT = Path(__file__).parents[1]
Case = tuple[fd.Problem, dict[str, float]]


def _wall(kind: str, temperature: str, inflow: str) -> dict[str, fd.Boundary]:
    """The condition of one kind that a known temperature and heat flux meet."""
    if kind == "held":
        return {"wall": fd.Boundary(temperature=temperature)}
    if kind == "flux":
        return {"wall": fd.Boundary(flux=inflow)}
    return {"wall": fd.Boundary(h=3, ambient=f"{temperature} + ({inflow}) / 3")}


def _ellipse(b: float, kind: str) -> Case:
    """T = eˣ cos y - x² on the ellipse with semi-axes 1 and b; less its mean when only fluxes are given."""
    inflow = f"(x * (exp(x)*cos(y) - 2*x) - y / {b**2} * exp(x)*sin(y)) / hypot(x, y / {b**2})"
    walls = _wall(kind, "exp(x)*cos(y) - x**2", inflow)
    mean = sum(((1 - b * b) / 4) ** n / math.factorial(n) / math.factorial(n + 1) for n in range(20)) - 0.25
    exact = {"inside": math.exp(0.3) * math.cos(0.2) - 0.09 - mean * (kind == "flux"), "heat": -2 * math.pi * b}
    outputs = {"inside": "at(0.3, 0.2)", "heat": "heat_flow(wall)"}
    return fd.Problem({"body": fd.Region(fd.Ellipse(0, 0, 1, b), 1, 2)}, walls, outputs), exact


def _inclusion(kind: str, resistance: float = 0.0) -> Case:
    """T = x in a core of radius ½ and k = 50, and (a + b/r²) x in the ring around it, where k = 1."""
    outside = 1 + 2 * 50 * resistance
    a, b = (outside + 50) / 2, (outside - 50) / 8
    regions = {"ring": fd.Region(fd.Circle(0, 0, 1), 1), "core": fd.Region(fd.Circle(0, 0, 0.5), 50)}
    contacts = [fd.Contact(("ring", "core"), resistance)]
    walls, outputs = _wall(kind, f"{a + b} * x", f"{a - b} * x"), {"core": "at(0.3, 0.1)", "ring": "at(0.6, 0.3)"}
    return fd.Problem(regions, walls, outputs, contacts=contacts), {"core": 0.3, "ring": (a + b / 0.45) * 0.6}


def _cross(cooled: bool) -> Case:
    """The references are NGSolve's, at order 9."""
    problem = fd.load(ROOT / "problems/cross.toml")
    if cooled:
        return problem, {"centre": 1.4623336, "average": 1.0246150}
    problem = dataclasses.replace(problem, boundaries={"wall": fd.Boundary(temperature=0)}, expected={})
    return problem, {"centre": 0.583981, "average": 0.255518}


def _electrode(variant: str, h_gas: int = 500) -> Case:
    lines = (ROOT / "validation/reference/electrode_fem.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    row = next(row for row in rows if (row["variant"], row["h_gas"]) == (variant, str(h_gas)))
    name = {"none": "electrode", "parabolic": "electrode-parabolic"}.get(variant, "electrode-flat")
    problem = fd.load(ROOT / f"problems/{name}.toml")
    if variant == "flat50":
        problem = problem.with_parameters(depth=2.5)
    walls = {**problem.boundaries, "gas": dataclasses.replace(problem.boundaries["gas"], h=h_gas)}
    outputs = {"lining": "mean(gas & lining)", "copper": "mean(gas & copper)", "both": "mean(gas)"}
    outputs["heat_in"] = "heat_flow(gas)"
    problem = dataclasses.replace(problem, boundaries=walls, outputs=outputs, expected={})
    return problem, {key: float(row[key]) for key in outputs}


KINDS, VARIANTS = ("held", "flux", "convective"), ("none", "flat20", "flat50", "parabolic")
SMOOTH: dict[str, Callable[[], Case]] = {
    **{f"disc, {kind}": partial(_ellipse, 1.0, kind) for kind in KINDS},
    **{f"ellipse, {kind}": partial(_ellipse, 0.5, kind) for kind in KINDS},
    **{f"inclusion, {kind}": partial(_inclusion, kind) for kind in KINDS},
    "inclusion, contact": partial(_inclusion, "held", 0.1),
}
CORNERED: dict[str, Callable[[], Case]] = {
    "cross, held": partial(_cross, False),
    "cross, convective": partial(_cross, True),
    **{f"electrode, {variant}": partial(_electrode, variant) for variant in VARIANTS},
}


def _solve(problem: fd.Problem, tol: float) -> fd.Result:
    try:
        return fd.solve(problem, tol, method="ritz")
    except fd.ConvergenceError as error:
        return error.result


def _report(name: str, solve: Callable[[], fd.Result], exact: dict[str, float], known: float = 0.0) -> bool:
    """``known`` is the absolute accuracy of the reference values."""
    start, result = time.process_time(), solve()
    error = max(abs(result[key].value / value - 1) for key, value in exact.items())
    bound = max(result[key].error / abs(value) for key, value in exact.items())
    inside = all(abs(result[key].value - value) <= result[key].error + known for key, value in exact.items())
    cost = f"{result.unknowns:6} unknowns {time.process_time() - start:5.1f} s"
    click.echo(f"{name:30} error {error:.1e}  bound {bound:.1e}  {'inside' if inside else 'OUTSIDE'}  {cost}")
    return inside and result.status == "converged"


@click.group()
def main() -> None:
    """The studies exit with 1 if a bound fails."""


@main.command()
def accuracy() -> None:
    """Smooth problems at tol 1e-8; the cross and all 16 electrode cases at 2e-3."""
    hotter = {f"electrode, {v}, h {h}": partial(_electrode, v, h) for v in VARIANTS for h in (1000, 2000, 3000)}
    good = True
    for cases, tol in (SMOOTH, 1e-8), (CORNERED | hotter, 2e-3):
        for name, make in cases.items():
            problem, exact = make()
            good &= _report(name, partial(_solve, problem, tol), exact)
    raise SystemExit(not good)


@main.command()
def whole() -> None:
    """One structure for the whole cross, as in the paper, at rising degrees."""
    w = omega(fd.Rectangle(0.2, 0, 0.3, 0.5) | fd.Rectangle(0, 0.1, 0.6, 0.3), Algebraic(20, 4))
    for cooled, structure in (False, lambda phi: held(w, phi)), (True, lambda phi: convection(w, phi, 10)):
        problem, exact = _cross(cooled)
        for degree in 12, 24:
            name = f"{'convective' if cooled else 'held'}, degree {degree}"
            _report(name, partial(minimise, problem, structure, degree), exact, 5e-8 if cooled else 5e-7)


@main.command()
@click.argument("count", type=click.IntRange(min=1), default=280)
@click.option("--first", type=click.IntRange(min=0), default=0, help="The first seed.")
@click.option("--tol", type=float, help="One tolerance for all, in place of each problem's own.")
def exact(count: int, first: int, tol: float | None) -> None:
    """The steady linear problems of the seeded family with exact solutions."""
    done = []
    for trial in honesty.trials(honesty.choose_seeds(count, first, ["steady", "eigenvalues"]), 300, "ritz", tol):
        done.append(trial)
        for line in honesty.complaints(trial):
            click.echo(line)
    summary = honesty.summarise(done)
    click.echo(summary)
    raise SystemExit(summary.worst > 1 or summary.unfinished > 0)


@main.command()
@click.argument("count", type=click.IntRange(min=1), default=100)
@click.option("--first", type=click.IntRange(min=0), default=0, help="The first seed.")
def assemblies(count: int, first: int) -> None:
    """Awkward bodies at a loose tolerance, against the same turned, moved, in other units and at tol 1e-5."""
    ratios, short, solved = [], 0, 0
    for seed in range(first, first + count):
        try:
            loose, tight = _solve(assembly(seed), 10.0 ** -(1 + seed % 3)), _solve(assembly(seed, turned=True), 1e-5)
        except fd.InputError as error:
            click.echo(f"seed {seed} is refused: {error}")
            continue
        solved, short = solved + 1, short + (tight.status != "converged")
        found = [abs(loose[key].value - tight[key].value) / (loose[key].error + tight[key].error) for key in loose]
        ratios += found
        if max(found) > 0.3 or tight.status != "converged":
            click.echo(f"seed {seed}: {tight.status}, difference over bounds {max(found):.2g}")
    click.echo(f"{solved} bodies, {short} short of 1e-5; {len(ratios)} outputs, {sum(r > 1 for r in ratios)} outside")
    click.echo(f"difference over bounds: worst {max(ratios):.2g}, median {statistics.median(ratios):.2g}")
    raise SystemExit(max(ratios) > 1)


@main.command()
@click.option("--tol", default=1e-5)
def cases(tol: float) -> None:
    """Cross-check every case in problems/ that Ritz's method takes."""
    good = True
    for path in sorted(ROOT.glob("problems/*.toml")):
        try:
            check = cross_check(fd.load(path), tol)
        except fd.InputError as error:
            click.echo(f"{path.name} is refused: {error}\n")
            continue
        good &= check.agrees
        click.echo(f"{path.name} (grid {check.grid.status}, ritz {check.ritz.status})\n{check}\n")
    raise SystemExit(not good)


if __name__ == "__main__":
    main()
