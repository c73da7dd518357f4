"""Ducts.

Friction and Nusselt numbers of fully developed laminar flow, on the hydraulic diameter. The finite-element references
are good to 4e-6. Handbook values can be off in the third digit: the triangle's Nu_T is often given as 2.47.
"""

from collections.abc import Iterator

from scipy.optimize import brentq
from scipy.special import hyp1f1

import fdkit as fd
from validation.checks import Source, Table, best
from validation.tables import reference

NAMES = ("darcy_re", "nu_t", "nu_h1", "nu_h2")
FEM, EXACT = Source("NGSolve, order 9", 4e-6), Source("exact")


def circle() -> Iterator[Table]:
    graetz = brentq(lambda root: hyp1f1(0.5 - root / 4, 1, root), 2, 3, xtol=1e-14) ** 2 / 2
    result, exact = best(fd.duct, fd.Circle(0, 0, 1), 1e-7), (64, graetz, 48 / 11, 48 / 11)
    yield Table("The circle", [EXACT.check(name, result[name], value, 1e-7) for name, value in zip(NAMES, exact)])


def sections() -> Iterator[Table]:
    rows = []
    for row in reference("ducts")[1:]:
        result = best(fd.duct, row["shape"], 1e-5, outputs=NAMES)
        rows += [FEM.check(f"{row['shape']}: {name}", result[name], row[name], 1e-5) for name in NAMES]
    yield Table("Other sections", rows)


PARTS = (circle, sections)
