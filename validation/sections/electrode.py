"""The electrode module (Slesarenko, Kobrinovich and Zagoruiko).

A water-cooled copper block with a concrete lining, whole and in three states of erosion. The reference is a converged
finite-element solution for gas at 2200 K; the excess over the water is proportional to the gas's, which gives the rest.

The paper's first table is sound only at 2200 K: for hotter gas it scales the excess by T_gas/2200 instead of
(T_gas − 350)/1850. Two of its cells are misprinted. Its parabolic lining is up to 8% off, and its figure of 1430 K at
the centre of that lining cannot be right.
"""

from collections.abc import Iterator
from dataclasses import replace

import fdkit as fd
from problems.electrode_paper import GAS, SURFACES, sweeps
from validation.checks import Picture, Row, Source, Table, at_most, best, panels, refuted
from validation.tables import PROBLEMS, reference

_MISPRINTS = {("flat50", 2600, 500, "copper"): 424.1, ("flat20", 2600, 2000, "both"): 1274.5}
_FEM = {(row["variant"], row["h_gas"]): row for row in reference("electrode_fem")}


def _source(variant: str) -> Source:
    return Source("NGSolve, order 10", 1e-6 if variant == "parabolic" else 2e-8)


def first_row() -> Iterator[Table]:
    result = best(fd.solve, fd.load(PROBLEMS / "electrode.toml"), 1e-6)
    outputs = (SURFACES | {"heat_in": "heat_in"}).items()
    rows = [_source("none").check(name, result[name], _FEM["none", 500][column], 1e-6) for column, name in outputs]
    yield Table("The whole lining, h = 500 W/m²K, to 1e-6", rows)


def _cell(ours: dict, printed: dict, column: str) -> Row:
    variant, gas, h = printed["variant"], printed["t_gas"], printed["h_gas"]
    exact, name = 350 + (_FEM[variant, h][column] - 350) * (gas - 350) / 1850, SURFACES[column]
    estimate = fd.Estimate(ours[name], ours[f"{name}_error"])
    remark = "scaled wrongly" if gas > 2200 and variant != "parabolic" else ""
    if meant := _MISPRINTS.get((variant, gas, h, column)):
        remark = f"misprint for {meant}"
    row = _source(variant).check(f"{variant}, {gas:g} K, h {h:g}: {column}", estimate, exact, 1e-5)
    return replace(row, paper=printed[column], remark=remark)


def paper_tables() -> Iterator[Table | Picture]:
    ours, printed = sweeps(progress=False), reference("electrode_paper")
    cells = [
        (row, _cell(ours[row["variant"], row["t_gas"], row["h_gas"]], row, column))
        for row in printed
        for column in SURFACES
    ]
    flat = [(row["t_gas"], cell) for row, cell in cells if row["variant"] != "parabolic"]
    sound, scaled = [cell for gas, cell in flat if gas == 2200], [cell for gas, cell in flat if gas > 2200]
    parabolic = [cell for row, cell in cells if row["variant"] == "parabolic"]
    yield Table("The paper's table 1 at 2200 K: mean surface temperatures, K", sound)
    yield Table("The paper's table 1 for hotter gas", scaled)
    yield Table("The paper's table 2: the parabolic lining", parabolic)
    heats = []
    for (variant, h), row in _FEM.items():
        heat = fd.Estimate(*(ours[variant, 2200, h][key] for key in ("heat_in", "heat_in_error")))
        heats.append(_source(variant).check(f"{variant}, h {h:g}", heat, row["heat_in"], 1e-5))
    yield Table("Heat into the half module at 2200 K, W/m", heats)
    yield _picture(ours, printed)
    centre = replace(fd.load(PROBLEMS / "electrode-parabolic.toml"), outputs={"T": "at(0, 27.25)"}, expected={})
    figure_five = 100 * (1430 / best(fd.solve, centre, 1e-4)["T"].value - 1)
    yield Table(
        "How far the paper is from our values, %",
        [
            at_most("table 1 at 2200 K", _distance(sound), 1.5, "a sound approximation"),
            _unsound("table 1 for hotter gas", _distance(scaled), "the paper errs in its scaling"),
            _unsound("table 2", _distance(parabolic), "the paper errs"),
            _unsound("figure 5, centre of the parabolic lining, h 500", figure_five, "the paper errs"),
        ],
        "The limit is the accuracy that the paper reaches in its sound rows.",
    )


def _unsound(quantity: str, percent: float, remark: str) -> Row:
    return replace(refuted(quantity, percent, 1.5, remark), source="a sound approximation")


def _distance(cells: list[Row]) -> float:
    return max(100 * abs(cell.paper / cell.value - 1) for cell in cells)


def _picture(ours: dict, printed: list[dict]) -> Picture:
    figure, axes = panels(2, sharey=True)
    for one, gas in zip(axes, (2200, 3000)):
        for i, variant in enumerate(dict.fromkeys(row["variant"] for row in printed)):
            lining = [ours[variant, gas, h]["lining_surface"] for h in GAS["h_gas"]]
            paper = [row["lining"] for row in printed if (row["variant"], row["t_gas"]) == (variant, gas)]
            one.plot(GAS["h_gas"], lining, f"C{i}-", label=variant)
            one.plot(GAS["h_gas"], paper, f"C{i}o", fillstyle="none")
        one.set(title=f"gas at {gas} K", xlabel="h of the gas, W/m²K")
    axes[0].set_ylabel("the lining's surface, K")
    axes[0].legend(title="erosion")
    return Picture("Our values (lines) and the paper's (circles).", figure)


PARTS = (first_row, paper_tables)
