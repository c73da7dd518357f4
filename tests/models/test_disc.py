"""The cooling disc: series, radial differences and engineering formulas against each other and exact limits."""

import dataclasses
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0, j1, jn_zeros

import fdkit as fd
from fdkit.models import disc
from fdkit.models.disc.bessel import truncation
from fdkit.models.disc.differences import on_grid
from fdkit.models.disc.start import profile
from validation.tables import PROBLEMS, reference
from validation.thick_disc import DISC, double_series, ring

UNIT = disc.Disc(radius=1, thickness=1, conductivity=1, heat_capacity=1, h=0)


@pytest.mark.parametrize("width", [0.02, 0.05])
def test_reference_rows(width):
    rows = [row for row in reference("disc") if row["ring_width"] == width]
    r, t, expected = (np.array([row[key] for row in rows]) for key in ("r", "t", "excess_temperature"))
    exact, grid = disc.series(DISC, ring(width), r, t), disc.radial(DISC, ring(width), r, t)
    assert exact.value == pytest.approx(expected, rel=1e-8)
    assert grid.value == pytest.approx(exact.value, rel=1e-8)
    assert (abs(grid.value - exact.value) <= grid.error + exact.error).all()


@pytest.mark.parametrize("biot", [0, 1e-12, 1e-3, 1, 37, 1e6, 1e18])
def test_no_root_is_missed(biot):
    found, x = disc.roots(biot, 100), np.linspace(1e-7, 99.95 * np.pi, 20_000)
    changes = np.count_nonzero(np.diff(np.sign(x * j1(x) - biot * j0(x))))
    assert changes == np.count_nonzero(found > 0) and (np.diff(found) > 2.4).all()
    assert (abs(found * j1(found) - biot * j0(found)) <= 1e-13 * (biot + found)).all()


def test_the_limits_of_the_roots():
    assert disc.roots(0, 3) == pytest.approx([0, *jn_zeros(1, 2)], rel=1e-14)
    assert disc.roots(1e-20, 1)[0] == pytest.approx(np.sqrt(2e-20), rel=1e-14, abs=0)
    assert disc.roots(1e18, 3) == pytest.approx(jn_zeros(0, 3), rel=1e-14)


def test_an_early_hot_spot_spreads_as_in_the_plane():
    t = np.array([1e-4, 1e-3])
    for solve in (disc.series, disc.radial):
        found = solve(UNIT, "where(r < 0.0377, 1, 0)", 0, t, tol=1e-7)
        assert (abs(found.value + np.expm1(-(0.0377**2) / (4 * t))) <= found.error).all()


def test_the_truncation_bound_holds_for_a_start_that_disagrees_with_the_rim():
    x = jn_zeros(0, 2000)
    for terms, fourier in ((8, 1e-3), (8, 1e-2), (50, 1e-4)):
        left_out = np.sum(np.abs(2 / (x * j1(x)) * np.exp(-(x**2) * fourier))[terms:])
        assert left_out <= truncation(terms, np.array(fourier))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.just(0.0) | st.floats(-6, 6).map(lambda power: 10**power),
    st.sampled_from(["where(r < {}, 1, 0)", "abs(r - {})", "sqrt(abs(r - {}))", "exp(-((r - {})/0.004)**2)"]),
    st.floats(0.02, 0.98),
    st.floats(-3, 1),
)
def test_the_two_methods_agree_within_their_bounds(biot, form, place, log_t):
    arguments = dataclasses.replace(UNIT, rim_h=biot), form.format(place), [0, place, 0.5, 1], 10**log_t
    exact, grid = disc.series(*arguments), disc.radial(*arguments, tol=1e-6)
    assert (abs(grid.value - exact.value) <= grid.error + exact.error).all()


def test_one_grid_is_second_order():
    rho, start = np.array([0.3]), profile(1.0, 1.0)
    exact = disc.series(dataclasses.replace(UNIT, rim_h=5), 1, 0.3, 0.1).value
    coarse, fine = (on_grid(start, 5, rho, np.array([0.1]), cells)[0] - exact for cells in (40, 80))
    assert coarse / fine == pytest.approx(4, rel=0.01) and abs(fine) < 1e-4


def test_the_start_is_returned_at_time_zero_and_a_uniform_insulated_disc_cools_exponentially():
    found = disc.series(dataclasses.replace(DISC, rim_h=0), 100, [[0], [0.105]], [0, 7])
    assert found.value == pytest.approx(np.tile(100 * np.exp(-DISC.cooling_rate * np.array([0, 7])), (2, 1)))


def test_the_fit_recovers_beta_and_beats_the_papers_correction():
    r, t, start = np.linspace(0.095, 0.105, 5)[:, None], np.linspace(0, 60, 31), ring(0.02)
    best, paper = (disc.fit(DISC, start, r, t, inner_radius=0.085, correction=c) for c in (None, 1.135))
    assert (best.ring.beta, best.ring.excess) == pytest.approx((0.005, 1200))
    assert 0.075 < paper.error < 0.09
    for c in best.correction + np.array([-1e-3, 1e-3]):
        assert disc.fit(DISC, start, r, t, inner_radius=0.085, correction=c).error > best.error
    formula = 1200 * np.exp(-1) * np.exp(-1.135 * 2 * 442.7083333 / (0.003 * 5e6) * 10)
    assert disc.engineering(DISC, start, 0.08, 10) == pytest.approx(formula)


def test_the_thick_case_expects_the_double_series():
    expected = tomllib.loads((PROBLEMS / "disc-thick.toml").read_text(encoding="utf-8"))["expected"]
    for name, (y, t) in {"middle_early": (0, 5), "middle_late": (0, 20), "face_late": (0.0015, 20)}.items():
        assert expected[name]["value"] == pytest.approx(double_series(0.095, y, t), abs=1e-6)


def test_bad_input():
    for call, message in (
        (lambda: dataclasses.replace(DISC, radius=-1), "radius: -1 is not physical"),
        (lambda: disc.series(DISC, 1, 0.2, 1), "r: must be between 0 and 0.105"),
        (lambda: disc.radial(DISC, 1, 0, -1), "t: must be finite and not negative"),
        (lambda: disc.series(DISC, 1, [0, 0.1], [1, 2, 3]), "do not broadcast"),
        (lambda: disc.series(DISC, "log(r)", 0, 1), "start: is NaN or infinite at r = 0"),
        (lambda: disc.series(DISC, "x", 0, 1), "start"),
        (lambda: disc.series(DISC, lambda r: 1 if r > 0 else 0, 0, 1), "array of radii"),
        (lambda: disc.roots(1, 0), "count"),
        (lambda: disc.fit(DISC, 1, 0.1, 0, inner_radius=0.05), "cannot be fitted"),
    ):
        with pytest.raises(fd.InputError, match=message):
            call()
    with pytest.raises(fd.ConvergenceError, match="too early"):
        disc.radial(UNIT, 1, 1, 1e-12)
    assert "not thermally thin" in disc.series(dataclasses.replace(UNIT, h=1), 1, 0, 1).notes[0]
