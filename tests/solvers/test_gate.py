import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import fdkit as fd
from fdkit.solvers import choice, gate, multigrid
from fdkit.solvers.banded import solve_band


def convection_diffusion(n, wind=0.4):
    line = sparse.diags_array([-1 - wind, 2.0, -1 + wind], offsets=[-1, 0, 1], shape=(n, n))
    return sparse.csr_array(sparse.kronsum(line, line))


def neumann(n):
    steps = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    line = steps.T @ sparse.diags_array(1 + np.arange(n - 1) / 7) @ steps
    return sparse.csr_array(sparse.kronsum(line, line))


@pytest.mark.parametrize("wind", [0.0, 0.4])
@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_solvers_recover_a_known_solution(any_solver, wind, form):
    matrix = convection_diffusion(40, wind)
    truth = np.random.default_rng(0).normal(size=(1600, 2))
    factor = fd.factor(form(matrix), any_solver)
    np.testing.assert_allclose(factor.solve(matrix @ truth), truth, atol=1e-11)
    np.testing.assert_allclose(factor.solve(matrix @ truth[:, 1], check=False), truth[:, 1], atol=1e-11)
    assert any_solver in ("auto", factor.name)
    assert (factor.iterations > 0) == (factor.name == "amg")


@pytest.mark.parametrize("size", [1e-200, 1.0, 1e200])
def test_badly_scaled_rows_and_right_hand_sides(any_solver, size):
    rng = np.random.default_rng(1)
    rows = 10.0 ** rng.uniform(-12, 12, 900) * rng.choice([-1, 1], 900)
    matrix, truth = sparse.diags_array(rows) @ convection_diffusion(30), rng.normal(size=900)
    factor = fd.factor(matrix, any_solver)
    np.testing.assert_allclose(factor.solve(matrix @ truth * size) / size, truth, atol=1e-10)
    assert factor.residual < 1e-14


def test_the_callers_arrays_are_not_changed(any_solver):
    data, columns = np.array([1.0, 1, 1, 4]), np.array([1, 0, 0, 1])  # unsorted, with a duplicate
    matrix, rhs = sparse.csr_array((data.copy(), columns.copy(), [0, 3, 4])), np.array([4.0, 8.0])
    np.testing.assert_allclose(fd.factor(matrix, any_solver).solve(rhs), [1, 2])
    assert matrix.data.tolist() == data.tolist() and matrix.indices.tolist() == columns.tolist()
    assert rhs.tolist() == [4, 8]


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 2], [2, 4]],
        [[1, 2], [0, 0]],
        [[1, 0], [2, 0]],
        neumann(30),
        sparse.block_diag([neumann(30), convection_diffusion(5)]),
    ],
)
def test_singular_systems_are_refused(any_solver, matrix):
    with pytest.raises(fd.SolverError, match="singular"):
        fd.factor(matrix, any_solver).solve(np.ones(np.shape(matrix)[0]))


def test_zero_diagonals_and_zero_right_hand_sides(any_solver):
    factor = fd.factor([[0, 2], [3, 0]], any_solver)
    np.testing.assert_allclose(factor.solve([2, 6]), [2, 1])
    assert not factor.solve([0, 0]).any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fd.factor(np.eye(2), "lu"), "must be one of"),
        (lambda: fd.factor(np.ones((2, 3))), "square"),
        (lambda: fd.factor("text"), "matrix"),
        (lambda: fd.factor(1j * np.eye(2)), "real"),
        (lambda: fd.factor([[1, np.nan], [0, 1]]), "row 0 .* NaN"),
        (lambda: fd.factor(np.eye(2)).solve([1, 2, 3]), "shape"),
        (lambda: fd.factor(np.eye(2)).solve([1, np.inf]), "infinity"),
        (lambda: fd.factor(np.eye(2), "amg", weights=[1, 1, 1]), "2 positive"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(fd.FdkitError, match=cause):
        call()


def test_a_missing_solver_is_refused_with_a_hint_and_not_swapped(monkeypatch):
    monkeypatch.setattr(choice, "umfpack_fault", lambda: "ModuleNotFoundError")
    with pytest.raises(fd.SolverError, match=r"fdkit\[umfpack\]"):
        fd.factor(np.eye(2), "umfpack")
    assert fd.factor(convection_diffusion(150)).name != "umfpack"


def test_a_wrong_answer_does_not_pass(monkeypatch):
    class Lazy:
        iterations = 0

        def __call__(self, rhs, size=0.0):
            return rhs

    monkeypatch.setattr(gate, "prepare", lambda *_: Lazy())
    with pytest.raises(fd.SolverError, match="residual"):
        fd.factor(convection_diffusion(10), "superlu").solve(np.ones(100))


def test_auto_falls_back_when_multigrid_fails(monkeypatch):
    monkeypatch.setattr(multigrid, "gmres", lambda system, cycle, rhs, size: (rhs, 1))
    matrix = convection_diffusion(40)
    with pytest.raises(fd.SolverError, match="direct solver"):
        fd.factor(matrix, "amg").solve(np.ones(1600))
    monkeypatch.setattr(choice, "AMG_FROM", 1000)
    factor = fd.factor(matrix)
    assert factor.name == "amg"
    np.testing.assert_allclose(matrix @ factor.solve(np.ones(1600)), 1)
    assert factor.name == "superlu"


def test_auto_factorises_a_matrix_that_is_used_often(monkeypatch):
    monkeypatch.setattr(choice, "AMG_FROM", 1000)
    matrix = convection_diffusion(40)
    for solver, last in (("auto", "superlu"), ("amg", "amg")):
        factor = fd.factor(matrix, solver)
        np.testing.assert_allclose(matrix @ factor.solve(np.ones((1600, 25))), 1)
        assert factor.name == last


def test_multigrid_iterations_do_not_grow_with_the_grid():
    for n in (40, 200):
        factor = fd.factor(convection_diffusion(n, 0.0), "amg")
        factor.solve(np.ones(n * n))
        assert factor.iterations <= 16


@given(st.integers(1, 40), st.integers(0, 1000))
def test_random_matrices_agree_with_lapack(n, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.2) + np.eye(n)[rng.permutation(n)]
    rhs = rng.normal(size=n)
    truth = np.linalg.solve(matrix, rhs)
    assert np.abs(fd.factor(matrix).solve(rhs) - truth).max() <= 1e-14 * np.linalg.cond(matrix) * np.abs(truth).max()


def test_the_banded_solver():
    band = np.array([[2.0, 2, 2], [-1, -1, 0]])
    np.testing.assert_allclose(solve_band(band, np.ones(3)), [1.5, 2, 1.5])
    with pytest.raises(fd.SolverError, match="singular"):
        solve_band(np.array([[1.0, 1], [-1, 0]]), np.ones(2))
