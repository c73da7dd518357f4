"""The vertical plate against collocation, integral identities, and its own limits."""

import json
import runpy

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

import fdkit as fd
from fdkit.cli import main
from fdkit.models import plate
from fdkit.models.plate import continuation
from fdkit.models.plate.box import Mixture, P
from fdkit.models.plate.finite_length import model
from fdkit.models.plate.marching import march
from validation.tables import reference

CERAMIC = plate.Plate(thickness=0.002, conductivity=2, flux=5000)
HUMID = plate.Gas(concentration_per_kelvin=1e-3)
OSTRACH_HEAT = 0.50463419  # Pr = 0.72


@pytest.fixture(scope="module")
def hanging():
    return plate.conjugate(CERAMIC, HUMID)


@pytest.fixture(scope="module")
def long_plate(hanging):
    return plate.finite(CERAMIC, HUMID, length=3 * hanging.result["gamma"].value, tol=1e-3)


@pytest.mark.parametrize("row", reference("plate"), ids=lambda row: f"n{row['exponent']:g}-Sc{row['schmidt']:g}")
def test_reference_rows(row):
    layer = plate.similarity(row["prandtl"], row["schmidt"], row["buoyancy_ratio"], row["exponent"])
    for name in ("shear", "heat", "mass"):
        assert getattr(layer, name) == pytest.approx(row[name], abs=6e-9)  # the table has eight decimals
        assert layer.result[name].error < 1e-9 * row[name]


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.floats(-2, 3), st.floats(-1, 3), st.floats(0, 10), st.just(-7.0) | st.floats(-0.5, 3))
def test_energy_mass_and_momentum_integrals(log_pr, log_sc, ratio, n):
    layer = plate.similarity(10**log_pr, 10**log_sc, ratio, n)
    eta, s = layer.eta, -1 if n == -7 else 1
    u, theta, c = layer.velocity(eta), layer.temperature(eta), layer.concentration(eta)
    assert layer.heat == pytest.approx(s * 10**log_pr * (5 * n + 3) * simpson(u * theta, x=eta), rel=2e-6)
    assert layer.mass == pytest.approx(s * 10**log_sc * (5 * n + 3) * simpson(u * c, x=eta), rel=2e-6)
    lift = simpson(theta + ratio * c, x=eta)
    assert layer.shear == pytest.approx(lift - s * (3 * n + 5) * simpson(u**2, x=eta), abs=2e-6 * lift)


@pytest.mark.parametrize(("ratio", "n"), [(-0.99, -7), (-0.5, 0), (3, -7), (1000, 1)])
def test_quarter_power_rule_holds_within_the_bounds(ratio, n):
    base, mixed = plate.similarity(0.72, exponent=n), plate.similarity(0.72, 0.72, ratio, n)
    for name, power in (("heat", 0.25), ("shear", 0.75)):
        factor = (1 + ratio) ** power
        bound = mixed.result[name].error + factor * base.result[name].error
        assert abs(getattr(mixed, name) - factor * getattr(base, name)) <= bound


def test_a_thin_heat_layer_inside_a_very_thick_mass_layer():
    assert plate.similarity(1000, 0.01, exponent=0).heat == pytest.approx(plate.similarity(1000, exponent=0).heat, 1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prandtl": 0}, "prandtl: 0 is not physical"),
        ({"prandtl": "1"}, "prandtl: must be a finite number"),
        ({"schmidt": np.nan}, "schmidt: must be a finite number"),
        ({"exponent": -1}, "exponent: there is no layer"),
        ({"buoyancy_ratio": -1}, "no steady rising layer"),
        ({"schmidt": 2, "buoyancy_ratio": -3}, "no steady rising layer .* ends near -1.2"),
    ],
)
def test_layers_that_do_not_exist(arguments, message):
    with pytest.raises(fd.InputError, match=message):
        plate.similarity(**{"prandtl": 0.72, **arguments})


def test_the_physical_fields_obey_the_physical_equations(hanging):
    x, y, dx, dy = 0.03, 0.003, 2e-5, 2e-6

    def derivatives(f, y=y):
        return (
            (f(x + dx, y) - f(x - dx, y)) / (2 * dx),
            (f(x, y + dy) - f(x, y - dy)) / (2 * dy),
            (f(x, y + 20 * dy) - 2 * f(x, y) + f(x, y - 20 * dy)) / (20 * dy) ** 2,
        )

    (up, out), t, c = hanging.velocity(x, y), hanging.temperature, hanging.concentration
    u_x, u_y, u_yy = derivatives(lambda x, y: hanging.velocity(x, y)[0])
    assert derivatives(lambda x, y: hanging.velocity(x, y)[1])[1] == pytest.approx(u_x, rel=1e-4)
    lift = 9.80665 * (t(x, y) / HUMID.temperature + HUMID.solutal_expansion * c(x, y))
    assert -up * u_x + out * u_y - HUMID.viscosity * u_yy == pytest.approx(lift, rel=1e-3)
    for field, number in ((t, HUMID.prandtl), (c, HUMID.schmidt)):
        f_x, f_y, f_yy = derivatives(field)
        assert -up * f_x + out * f_y == pytest.approx(HUMID.viscosity / number * f_yy, rel=1e-3)
    loss = HUMID.conductivity * (t(x) - t(x, 1e-8)) / 1e-8
    assert hanging.h(x) * t(x) == pytest.approx(loss, rel=1e-5)
    assert 2 * 0.002 * (t(x + dx) - 2 * t(x) + t(x - dx)) / dx**2 == pytest.approx(loss, rel=1e-4)
    assert 2 * (t(0) - t(1e-8)) / 1e-8 == pytest.approx(5000, rel=1e-5)


def test_effective_length_and_uncoupled_model(hanging):
    result = hanging.result
    x = np.linspace(0, result["length"].value, 4001)
    assert hanging.temperature(x[-1]) == pytest.approx(0.001 * HUMID.temperature)
    assert simpson(hanging.h(x), x=x) / x[-1] == pytest.approx(result["mean_h"].value)
    errors = hanging.uncoupled_temperature(x) / hanging.temperature(x) - 1
    assert errors[0] == pytest.approx(result["uncoupled_error"].value)
    assert errors.max() == pytest.approx(result["uncoupled_worst_error"].value)
    doubled = plate.conjugate(CERAMIC, HUMID, length=25 / 7 * result["gamma"].value)
    assert doubled.result["uncoupled_error"].value == pytest.approx(1)


def test_marching_an_isothermal_wall_in_foreign_variables_gives_ostrach_at_order_two():
    problem, errors = model(Mixture(0.72, 0.72, 0), 0.3, True, heat=1.0), []
    for cells in (24, 48, 96):
        eta, x = problem.extent.nodes(3 * cells), problem.frame.heights(np.linspace(0, 1, cells + 1))[0]
        tau, z = problem.frame.excess(x)[0], problem.frame.run(x)[0]
        sweep = march(problem.frame, problem.mixture, eta, tau[0] / tau, continuation.transfer(problem.start, eta))
        heat = -sweep.states[-1, 0, P] * (tau[-1] / tau[0]) ** 1.25 * (x[-1] / z[-1]) ** 0.25
        errors.append(heat / OSTRACH_HEAT - 1)
    assert np.log2(errors[1] / errors[2]) == pytest.approx(2, abs=0.2)
    assert abs(errors[2]) < 1e-3


def test_a_short_plate_is_ostrachs():
    gas, length = plate.Gas(), 0.02
    short = plate.finite(plate.Plate(0.002, 4e4, 5000), gas, length=length, heated="bottom")
    grashof = 9.80665 * short.result["mean_excess"].value / gas.temperature * length**3 / gas.viscosity**2
    local = gas.conductivity / length * OSTRACH_HEAT * (grashof / 4) ** 0.25
    assert short.result["mean_h"].value == pytest.approx(4 / 3 * local, rel=5e-5)
    assert short.h([length, length / 16]) == pytest.approx([local, 2 * local], rel=2e-4)
    assert abs(short.result["heat_carried"].value - 10) < min(short.result["heat_carried"].error, 1e-3)


def test_a_long_plate_is_the_semi_infinite_one(hanging, long_plate):
    assert long_plate.result["edge_excess"].value == pytest.approx(hanging.result["edge_excess"].value, rel=1e-4)
    assert abs(long_plate.result["heat_carried"].value - 10) < min(long_plate.result["heat_carried"].error, 1e-3)
    x, y = np.array([[0], [0.02]]), np.array([0.001, 0.004])
    assert long_plate.temperature(x, y) == pytest.approx(hanging.temperature(x, y), rel=2e-3)
    assert long_plate.concentration(x, y) == pytest.approx(hanging.concentration(x, y), rel=2e-3)
    assert long_plate.upward_velocity(x, y) == pytest.approx(hanging.velocity(x, y)[0], rel=2e-3)
    assert long_plate.h(x) == pytest.approx(hanging.h(x), rel=2e-3)
    with pytest.raises(fd.InputError, match="x: must be between 0 and"):
        long_plate.temperature(1.0)


def test_warnings(hanging):
    assert hanging.result.notes == ()
    assert "not thin" in plate.conjugate(plate.Plate(0.2, 0.1, 500)).result.notes[0]
    assert "not laminar" in plate.conjugate(plate.Plate(0.01, 400, 5000)).result.notes[0]
    assert "backwards" in plate.similarity(0.72, 0.6, -0.3).result.notes[0]


def test_bad_plates():
    for call, message in (
        (lambda: plate.Plate(0.002, 2, -1), "flux: -1 is not physical"),
        (lambda: plate.Gas(temperature=-20), "gas temperature"),
        (lambda: plate.conjugate(plate.Plate(1e300, 1e300, 1)), "SI units"),
        (lambda: plate.conjugate(CERAMIC, cutoff=0.5), "no effective length"),
        (lambda: plate.finite(CERAMIC, length=1, heated="side"), "heated"),
        (lambda: plate.finite(CERAMIC, plate.Gas(concentration_per_kelvin=-2.5e-3), length=0.15), "gas sinks"),
        (lambda: plate.finite(CERAMIC, length=1e6), "length: must be"),
    ):
        with pytest.raises(fd.InputError, match=message):
            call()


def test_command_line(hanging):
    def run(text):
        return CliRunner().invoke(main, ["plate", *text.split()])

    layer = json.loads(run("--schmidt 0.6 --buoyancy-ratio 0.5 --json").stdout)
    assert layer["outputs"]["heat"]["value"] == pytest.approx(1.34491783, abs=1e-8)
    solid = "--thickness 0.002 --conductivity 2 --flux 5000"
    humid = json.loads(run(f"{solid} --buoyancy-ratio {HUMID.buoyancy_ratio} --json").stdout)
    assert humid["outputs"]["gamma"]["value"] == pytest.approx(hanging.result["gamma"].value)
    for text, message in (
        ("--flux 5", "also needs --thickness and --conductivity"),
        ("--length 1", "--length: needs a plate"),
        (f"{solid} --heated bottom", "needs --length"),
        ("--buoyancy-ratio -2", "no steady rising layer"),
    ):
        refused = run(text)
        assert refused.exit_code == 2 and message in refused.stderr
    unreachable = run("--tol 1e-14 --json")
    assert unreachable.exit_code == 3 and json.loads(unreachable.stdout)["status"] == "not_converged"


def test_the_script_draws_both_plates(tmp_path, capsys):
    runpy.run_path("problems/plate_in_humid_air.py")["main"](tmp_path / "plates.png")
    assert (tmp_path / "plates.png").read_bytes().startswith(b"\x89PNG")
    assert capsys.readouterr().out.count("uncoupled_error") == 2
