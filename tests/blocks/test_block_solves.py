"""Problems with exact solutions that are hard in one way each, solved on blocks; and those left to the lattice."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import erfc

import fdkit as fd
from fdkit import Boundary, Circle, Contact, Rectangle, Region, Time
from tests.analysis.problems_in_brief import COLD, DISC, SQUARE, on_blocks, problem
from validation.assemblies import assembly

CORE = Circle(0, 0, 0.5)
HOT_LEFT = Boundary(SQUARE.left, temperature=1)
SLAB = [Boundary(SQUARE.left, temperature=0), Boundary(SQUARE.right, temperature=0)]


@pytest.mark.parametrize("ratio", [1e2, 1e4, 1e8])
def test_a_checkerboard_conducts_as_the_geometric_mean(ratio):
    good = [Region(SQUARE, ratio), Region(SQUARE.translate(1, 1), ratio)]
    ends = [Boundary(where="x < 1e-9", temperature=0), Boundary(where="x > 2 - 1e-9", temperature=1)]
    on_blocks([Region(Rectangle(0, 0, 2, 2), 1), *good], ends, {"heat_flow(b1)": ratio**0.5})


@pytest.mark.parametrize("k", [1e-12, 1e12])
def test_an_extreme_contrast_keeps_its_digits_at_a_high_level(k):
    exact = {"at(0, 0) - 1000": math.log(2) / 8 + 1 / (16 * k), "heat_flow(b0)": -math.pi / 4}
    on_blocks([Region(DISC, 1), Region(CORE, k, 1)], [Boundary(temperature=1000)], exact)


@pytest.mark.parametrize("h", [1e-6, 1e6, 1e20])
def test_any_film_carries_the_heat_away(h):
    on_blocks([Region(SQUARE, 1, 1)], [Boundary(h=h, ambient=300)], {"mean(b0)": 300 + 0.25 / h, "heat_flow(b0)": -1})


@pytest.mark.parametrize("resistance", [1e-14, 1e-3, 1e6])
def test_any_contact_resistance(resistance):
    exact = {"at(0, 0)": math.log(2) / 8 + 1 / 16 + resistance / 4}
    on_blocks([Region(DISC, 1), Region(CORE, 1, 1)], [COLD], exact, contacts=[Contact(("r0", "r1"), resistance)])


@pytest.mark.parametrize("thickness", [1e-3, 1e-6])
def test_a_thin_coating_needs_no_more_nodes_than_a_thick_one(thickness):
    exact = {"at(0, 0)": 0.25 + 0.5 * math.log1p(thickness) / thickness}
    result = on_blocks([Region(Circle(0, 0, 1 + thickness), thickness), Region(DISC, 1, 1)], [COLD], exact)
    assert result.unknowns < 2000


@pytest.mark.parametrize("radius", [1e-3, 1e-6])
def test_a_slender_wire_on_the_axis(radius):
    regions = [Region(SQUARE, 1), Region(Rectangle(0, 0, radius, 1), 100, radius**-2)]
    exact = {"max()": 1 / 400 - math.log(radius) / 2}
    on_blocks(regions, [Boundary(SQUARE.right, temperature=0)], exact, coordinates="axisymmetric")


@pytest.mark.parametrize("centre", [0, 0.41])  # at 0 it lies on an apex, a node with no volume
@pytest.mark.parametrize("strength", [1, 1e-4])
def test_a_narrow_source_is_not_missed_on_top_of_a_smooth_one(strength, centre):
    source = f"1 + x + {strength} * exp(-((x - {centre})**2 + y**2) / 0.005**2) / 0.005**2"
    middle = 0.25 + strength * (-math.log(centre) / 2 if centre else (np.euler_gamma - 2 * math.log(0.005)) / 4)
    on_blocks([Region(DISC, 1, source)], [COLD], {"heat_flow(b0)": -math.pi * (1 + strength), "at(0, 0)": middle})


def test_a_narrow_spot_of_flux_is_not_missed():
    walls = [Boundary(SQUARE.top, flux="exp(-((x - 0.4) / 0.003)**2)"), Boundary(SQUARE.bottom, temperature=0)]
    on_blocks([Region(SQUARE, 1)], walls, {"mean()": 0.003 * math.pi**0.5 / 2})


def test_two_held_walls_share_their_corner_by_their_own_fluxes():
    walls = [Boundary(edge, temperature="exp(x) * sin(y)") for edge in ("all", SQUARE.right, SQUARE.top)]
    exact = {"heat_flow(b1)": math.e * (1 - math.cos(1)), "heat_flow(b2)": (math.e - 1) * math.cos(1)}
    assert abs(on_blocks([Region(SQUARE, 1)], walls, exact, 1e-8).balance.imbalance) < 1e-11


@pytest.mark.parametrize("end", [1e-2, 1e-5, 1e-9])
def test_the_first_instants_of_a_quench(end):
    exact = {"heat_flow(b0)": (math.pi * end) ** -0.5, f"at({end**0.5}, 0.3)": erfc(0.5)}
    on_blocks([Region(SQUARE, 1, 0, 1)], [HOT_LEFT], exact, time=Time(0, end))


def test_times_that_are_far_apart():
    exact = {"mean(t=0.5)": 8 / math.pi**2 * math.exp(-(math.pi**2) / 2), "mean(t=1e-4)": 1 - 0.04 / math.pi**0.5}
    result = on_blocks([Region(SQUARE, 1, 0, 1)], SLAB, exact, time=Time(1, 0.5))
    assert result.balance.stored == pytest.approx(-8 * math.exp(-(math.pi**2) / 2), rel=1e-6)


def test_an_insulated_body_keeps_all_its_heat():
    on_blocks([Region(DISC, 1, "1 + x", 2)], [], {"mean()": 5e3}, time=Time("x * y", 1e4))


def test_the_thin_layer_of_a_strong_sink():
    on_blocks([Region(SQUARE, 1, "-1e10 * T")], [HOT_LEFT], {"heat_flow(b0)": 1e5})


def test_eigenvalues_that_nearly_coincide_are_told_apart():
    taller = Rectangle(2, 0, 3, 1.00001)
    on_blocks([Region(SQUARE | taller, 1)], [COLD], {"eigenvalue(1)": math.pi**2 * (1 + 1.00001**-2)})
    on_blocks([Region(taller, 1)], [COLD], {"eigenvalue(2)": math.pi**2 * (1 + 4 * 1.00001**-2)})


@pytest.mark.parametrize("seed", [1, 2, 4, 13, 16, 25])
def test_an_assembly_gives_the_same_when_it_is_moved(seed):
    one, other = fd.solve(assembly(seed), 1e-4), fd.solve(assembly(seed, turned=True), 1e-6)
    for name in one:
        assert abs(one[name].value - other[name].value) <= one[name].error + other[name].error, name


def test_the_field_is_as_accurate_as_the_outputs_though_they_needed_less():
    wall = Boundary(temperature="exp(2 * x) * sin(2 * y)")
    result = pickle.loads(pickle.dumps(on_blocks([Region(DISC, 1)], [wall], {"mean() + 1": 1}, 1e-7)))
    z = np.linspace(0, 1, 200) * np.exp(1j * np.arange(200))
    assert result.field(z.real, z.imag) == pytest.approx(np.exp(2 * z).imag, abs=1e-7 * math.e**2)


def test_round_off_ends_the_refinement_with_the_best_values():
    with pytest.raises(fd.ConvergenceError, match="round-off") as caught:
        fd.duct(DISC, 1e-14, outputs=["nu_h1"])
    best = caught.value.result["nu_h1"]
    assert abs(best.value - 48 / 11) <= best.error < 1e-10


@pytest.mark.parametrize(
    ("source", "walls", "options"),
    [
        (1, SLAB, {"order": 4}),
        (1, SLAB, {"solver": "amg"}),
        (1, [COLD, HOT_LEFT], {}),
        (lambda x: 1.0 * (x < 0.3), SLAB, {}),
    ],
    ids=["an order", "multigrid", "a jump in wall temperature", "a jump inside a function"],
)
def test_what_is_left_to_the_lattice(source, walls, options):
    result = fd.solve(problem([Region(SQUARE, 1, source)], walls, ["mean()"]), 0.05, **options)
    assert result.degree is None
    assert result.order in (4, 6)


@pytest.mark.parametrize("bonded", [0, 0.05])
def test_a_resistance_may_jump_along_an_interface(bonded):
    """By symmetry the interface's middle stays at 0, so the upper half alone has a wall with h = 2/R."""
    lower, patch = SQUARE.translate(0, -1), Contact(("r0", "r1"), f"where(x < 0.3, 2, {bonded})")
    hot, cold = Boundary(SQUARE.top, temperature=1), Boundary(lower.bottom, temperature=-1)
    rest = Boundary(SQUARE.bottom, **({"h": 2 / bonded, "ambient": 0} if bonded else {"temperature": 0}))
    loose = Boundary(SQUARE.bottom, where="x < 0.3", h=1, ambient=0)
    half = fd.solve(problem([Region(SQUARE, 1)], [hot, rest, loose], ["heat_flow(b0)"]), 1e-6, order=8)["heat_flow(b0)"]
    whole = fd.solve(problem([Region(SQUARE, 1), Region(lower, 1)], [hot, cold], ["heat_flow(b0)"], contacts=[patch]))
    assert abs(whole["heat_flow(b0)"].value - half.value) <= whole["heat_flow(b0)"].error + half.error
    assert whole.unknowns < 5000


def test_a_conductivity_may_have_a_conical_tip():
    """T = 1 − r² with k = 1 + r needs the source 4 + 6 r."""
    r = "hypot(x - 0.1, y)"
    wall = Boundary(temperature=f"1 - {r}**2")
    on_blocks([Region(DISC, f"1 + {r}", f"4 + 6 * {r}")], [wall], {"at(0.1, 0)": 1, "mean()": 0.49}, 1e-5)


def test_a_tip_in_the_start_is_resolved_though_it_soon_fades():
    """An insulated square keeps the mean of its start, whatever the level."""
    a, b = 0.3, 0.7

    def quadrant(a, b):
        d = math.hypot(a, b)
        return (2 * a * b * d + a**3 * math.asinh(b / a) + b**3 * math.asinh(a / b)) / 6

    exact = {"mean() - 300": quadrant(a, a) + 2 * quadrant(a, b) + quadrant(b, b)}
    on_blocks([Region(SQUARE, 1, 0, 1)], [], exact, time=Time(f"300 + hypot(x - {a}, y - {a})", 0.5))
