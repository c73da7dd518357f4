"""The two-arc channel (Gumen, Mileikovskiy and Dziubenko).

The paper solves laminar flow between two arcs on three grids and fits engineering formulas. It calls the exact
solution unknown; there is one, in bipolar coordinates, and it is the reference here.

The formulas hold as claimed. The claim of 8 digits from one grid of 30 to 200 nodes a side does not: the scheme is of
second order. The sinusoidal grid's formula has a stray factor, and the three-node formula a wrong symbol.
"""

from collections.abc import Iterator

import numpy as np

import fdkit as fd
from fdkit.models import two_arc
from fdkit.models.two_arc import formulas
from validation.checks import Picture, Source, Table, at_most, best, near, panels, refuted
from validation.tables import reference

EXACT = Source("exact solution", 1e-11)
_CLAIMS = (  # the output, and the paper's largest error in percent with half a unit of its last digit
    ("Δw, fitted formula", formulas.laplacian, "laplacian", 0.12, 0.005),
    ("Δw, three nodes", formulas.laplacian_three_nodes, "laplacian", 3.14, 0.005),
    ("Δw, four nodes", lambda ratio: two_arc.solve(ratio, n=4).laplacian, "laplacian", 0.89, 0.005),
    ("mean over top speed", formulas.velocity_ratio, "velocity_ratio", 0.58, 0.005),
    ("λRe", formulas.darcy_re, "darcy_re", 0.1, 0.0),
)


def friction() -> Iterator[Table]:
    rows, names = [], ["darcy_re", "velocity_ratio"]
    for row in reference("two_arc"):
        result = best(fd.duct, fd.TwoArc(row["ratio"]), 1e-8, outputs=names)
        rows += [EXACT.check(f"{name}, ratio {row['ratio']:g}", result[name], row[name], 1e-8) for name in names]
    yield Table("Extrapolated finite differences", rows)


def claims() -> Iterator[Table | Picture]:
    ratios = np.linspace(0.02, 1, 50)
    exact = [two_arc.exact(ratio) for ratio in ratios]
    figure, (curve, errors) = panels(2)
    rows = []
    for label, formula, output, claim, rounding in _CLAIMS:
        percent = [100 * (formula(ratio) / getattr(true, output) - 1) for ratio, true in zip(ratios, exact)]
        rows.append(at_most(f"{label}: largest error, %", np.abs(percent).max(), claim + rounding, "the paper's claim"))
        errors.plot(ratios, percent, label=label)
    outside = [(ratio, true) for ratio, true in zip(ratios, exact) if not 0.296 < ratio < 0.779]
    worst = max(100 * abs(formulas.laplacian_two_nodes(ratio) / true.laplacian - 1) for ratio, true in outside)
    rows.append(at_most("Δw, two nodes, ratio outside 0.296 to 0.779: largest error, %", worst, 5, "the paper's claim"))
    rows.append(near("largest λRe", max(true.darcy_re for true in exact), 64.06, 0.005, "the paper"))
    single = abs(two_arc.solve(0.5, n=200).laplacian / two_arc.exact(0.5).laplacian - 1)
    rows.append(refuted("Δw on one grid of 200 nodes a side: error", single, 1e-8, "the paper errs: not 8 digits"))
    rows.append(at_most("the same error", single, 2e-6, "ceiling for second order"))
    yield Table("The paper's claims against the exact solution", rows)
    ours = [fd.duct(fd.TwoArc(ratio), 1e-6, outputs=["darcy_re"])["darcy_re"].value for ratio in ratios[::4]]
    curve.plot(ratios, [true.darcy_re for true in exact], label="exact")
    curve.plot(ratios, [formulas.darcy_re(ratio) for ratio in ratios], "--", label="the paper's formula")
    curve.plot(ratios[::4], ours, "ko", markersize=4, label="fdkit")
    curve.set(xlabel="height over width", ylabel="λRe")
    errors.set(xlabel="height over width", ylabel="error, %")
    curve.legend()
    errors.legend(fontsize="small")
    yield Picture("The friction factor, and the error of each of the paper's approximations.", figure)


PARTS = (friction, claims)
