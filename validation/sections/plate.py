"""Conjugate free convection at a plate (Blazhyievska).

The paper finds a similarity solution for a plate heated through its edge. It prints no table and no inputs, so the
references are a collocation solution, Ostrach's isothermal plate, and exact limits. The plate here is assumed: 2 mm of
ceramic (2 W/mK), with 5 kW/m² into its edge, in air.

The paper's signs make the gas flow away from the heated edge, for which there is no solution: that edge must be on
top. Its formulas for d, for the effective length and for the uncoupled decay rate are misprinted. Its two claims, of
an uncoupled error that can pass 100% and of a change within 10% from the concentration, hold.
"""

from collections.abc import Iterator

import numpy as np

import fdkit as fd
from fdkit.models import plate
from fdkit.models.plate.box import Mixture
from fdkit.models.plate.finite_length import model
from problems.plate_in_humid_air import AIR, PLATES
from validation.checks import Picture, Row, Source, Table, at_least, at_most, near, panels
from validation.tables import reference

CERAMIC = PLATES["Ceramic"]
COLLOCATION, BALANCE = Source("collocation", 2e-8), Source("the heat put in")


def similar_layers() -> Iterator[Table]:
    rows = []
    for row in reference("plate"):
        numbers = [row[key] for key in ("prandtl", "schmidt", "buoyancy_ratio", "exponent")]
        result, label = plate.similarity(*numbers).result, "Pr {:g}, Sc {:g}, N {:g}, n {:g}".format(*numbers)
        rows += [COLLOCATION.check(f"{label}: {name}", result[name], row[name], 1e-7) for name in result]
    for prandtl, heat in ((0.72, 0.5046), (1, 0.5671), (10, 1.1694)):
        ours = plate.similarity(prandtl, exponent=0).result["heat"]
        rows.append(near(f"isothermal, Pr {prandtl:g}: heat", ours, heat, 1e-4, "Ostrach, NACA Report 1111"))
    yield Table("Wall values of the similar layer", rows)


def claims() -> Iterator[Table]:
    dry, humid, long = plate.conjugate(CERAMIC), plate.conjugate(CERAMIC, AIR), plate.conjugate(CERAMIC, cutoff=1e-6)
    change = 100 * abs(humid.result["edge_excess"].value / dry.result["edge_excess"].value - 1)
    error = 100 * long.result["uncoupled_error"].value
    rows = [
        at_least("uncoupled error at the edge, cut-off 1e-6, %", error, 100, "the paper's claim"),
        at_most(f"change of the edge's excess at N = {AIR.buoyancy_ratio:.2f}, %", change, 10, "the paper's claim"),
    ]
    yield Table("The paper's claims", rows)


def finite_plates() -> Iterator[Table | Picture]:
    hanging, rows = plate.conjugate(CERAMIC), []
    gamma, edge = hanging.result["gamma"].value, hanging.result["edge_excess"].value
    figure, (models, lengths) = panels(2)
    x = np.linspace(0, hanging.result["length"].value, 200)
    models.plot(1e3 * x, hanging.temperature(x), label="conjugate")
    models.plot(1e3 * x, hanging.uncoupled_temperature(x), "--", label="uncoupled")
    lengths.semilogy(np.linspace(0, 3), hanging.temperature(gamma * np.linspace(0, 3)), "k:", label="semi-infinite")
    for heated, span in (("top", 0.3), ("top", 1), ("top", 3), ("bottom", 3)):
        finite, label = plate.finite(CERAMIC, length=span * gamma, heated=heated), f"L = {span:g}γ, {heated} heated"
        rows.append(BALANCE.check(f"{label}: heat in the gas, W/m", finite.result["heat_carried"], 10, 1e-4))
        if (heated, span) == ("top", 3):
            rows.append(
                near(f"{label}: edge's excess, K", finite.result["edge_excess"], edge, edge / 100, "similarity")
            )
        x = np.linspace(0, span, 200)
        lengths.semilogy(x, finite.temperature(gamma * x), label=label)
    yield Table("The finite plate", [*rows, _isothermal(), _order()])
    models.set(xlabel="distance from the heated edge, mm", ylabel="the wall's excess, K")
    lengths.set(xlabel="distance from the heated edge, over γ", ylabel="the wall's excess, K")
    models.legend()
    lengths.legend(fontsize="small")
    yield Picture("The paper's two models, and finite plates beside its similarity solution.", figure)


def _isothermal() -> Row:
    gas, length = plate.Gas(), 0.02
    result = plate.finite(plate.Plate(0.002, 4e4, 5000), gas, length=length).result
    grashof = 9.80665 * result["mean_excess"].value / gas.temperature * length**3 / gas.viscosity**2
    factor = 0.75 * length / gas.conductivity / (grashof / 4) ** 0.25
    heat = fd.Estimate(factor * result["mean_h"].value, 1.25 * factor * result["mean_h"].error)
    return near("−θ'(0) for k = 40,000 W/mK, which is not quite isothermal", heat, 0.50463419, 5e-5, "Ostrach's plate")


def _order() -> Row:
    problem = model(Mixture(0.72, 0.72, 0), 1.0, True, plate.similarity(0.72).heat)
    cells, values = np.array([24, 48, 96]), []
    for count in cells:
        eta = problem.extent.nodes(3 * count)
        values.append(problem.outputs(eta, problem.solve(eta, count))[0])
    return near("observed order of the edge's excess, L = γ", fd.study(1 / cells, values).order, 2, 0.25, "the scheme")


PARTS = (similar_layers, claims, finite_plates)
