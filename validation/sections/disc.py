"""The cooling disc (Shabliy, Pulka and Mykhailyshyn).

The paper gives a Bessel series and an engineering formula, but not the disc's size, material or starting profile.
These are assumed here: radius 105 mm, thickness 3 mm, k = 40 W/mK, 5 MJ/m³K, 1200 K on the ring and β = 5 mm.

The paper's equation for the roots lacks the conductivity. It claims 5 to 7.5% for the engineering formula; with the
assumed data that needs a correction fitted to each ring, and holds only away from the ring's inner edge.
"""

from collections.abc import Iterator

import numpy as np

import fdkit as fd
from fdkit.models import disc
from validation.checks import Picture, Source, Table, at_most, best, panels, refuted
from validation.tables import PROBLEMS, reference
from validation.thick_disc import DISC, double_series, ring

TABLE, SERIES = Source("series, summed apart", 5e-9), Source("Bessel series", 1e-10)


def series_and_radial() -> Iterator[Table]:
    summed, solved = [], []
    for row in reference("disc"):
        arguments = DISC, ring(row["ring_width"]), row["r"], row["t"]
        label = f"ring {1e3 * row['ring_width']:g} mm, {row['t']:g} s, r {1e3 * row['r']:g} mm"
        exact, grid = disc.series(*arguments, tol=1e-10), disc.radial(*arguments, tol=1e-9)
        summed.append(TABLE.check(label, fd.Estimate(exact.value, exact.error), row["excess_temperature"], 1e-7))
        solved.append(SERIES.check(label, fd.Estimate(grid.value, grid.error), exact.value, 1e-6))
    yield Table("The series: excess temperature, K", summed)
    yield Table("The radial finite differences", solved)


def engineering() -> Iterator[Table | Picture]:
    rows, minute, everywhere = [], np.linspace(0, 60, 61), np.linspace(0, DISC.radius, 211)
    figure, axes = panels(2, sharey=True)
    for width, one in zip((0.02, 0.05), axes):
        start, label = ring(width), f"{1e3 * width:g} mm ring"
        outer, whole = (np.linspace(DISC.radius - part * width, DISC.radius, 21)[:, None] for part in (0.5, 1))
        for part, r in (("outer half", outer), ("all of it", whole)):
            paper = disc.fit(DISC, start, r, minute, inner_radius=start.inner_radius, correction=1.135)
            rows.append(refuted(f"{label}, {part}, c = 1.135", 100 * paper.error, 7.5, "not with the assumed data"))
        fitted = disc.fit(DISC, start, outer, minute, inner_radius=start.inner_radius)
        quantity = f"{label}, outer half, fitted c = {fitted.correction:.3f}"
        rows.append(at_most(quantity, 100 * fitted.error, 7.5, "the paper's claim"))
        for i, t in enumerate((1, 5, 20)):
            one.plot(1e3 * everywhere, disc.series(DISC, start, everywhere, t).value, f"C{i}-", label=f"{t} s")
            one.plot(1e3 * everywhere, disc.engineering(DISC, start, everywhere, t), f"C{i}--")
        one.set(title=label, xlabel="r, mm")
    axes[0].set_ylabel("excess temperature, K")
    axes[0].legend()
    yield Table("The engineering formula's largest error in the first minute, %", rows)
    yield Picture("The series (solid) and the paper's engineering formula (dashed).", figure)


def general_solver() -> Iterator[Table]:
    plane = best(fd.solve, fd.load(PROBLEMS / "disc.toml"), 1e-4)
    rows = [
        SERIES.check(f"thin disc: {name}", plane[name], disc.series(DISC, ring(0.02), 0.095, t).value, 1e-4)
        for name, t in (("ring_early", 5), ("ring_late", 20))
    ]
    thick, source = best(fd.solve, fd.load(PROBLEMS / "disc-thick.toml"), 1e-5), Source("double series", 1e-10)
    rows += [
        source.check(f"real thickness: {name}", thick[name], double_series(0.095, y, t), 1e-5)
        for name, y, t in (("middle_early", 0, 5), ("middle_late", 0, 20), ("face_late", DISC.thickness / 2, 20))
    ]
    yield Table("The general solver on disc.toml and disc-thick.toml", rows)


PARTS = (series_and_radial, engineering, general_solver)
