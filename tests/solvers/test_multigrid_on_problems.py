"""AMG on the general method's matrices, which are far from M-matrices at walls and interfaces."""

from pathlib import Path

import numpy as np
import pytest

import fdkit as fd
from fdkit.analysis import linear

PROBLEMS = Path(__file__).parents[2] / "problems"


def block(conductivity, matrix=1, **options):
    regions = {
        "matrix": fd.Region(fd.Rectangle(0, 0, 2, 1), matrix, source=1),
        "block": fd.Region(fd.Rectangle(0.5, 0.3, 1.2, 0.6), conductivity),
    }
    wall = fd.Boundary(where="x > 1.99", h=3, ambient=0)
    return fd.Problem(regions=regions, boundaries={"wall": wall}, outputs={"mean": "mean()"}, **options)


CASES = {
    "electrode": (lambda: fd.load(PROBLEMS / "electrode.toml"), 120),
    "stretched": (lambda: fd.load(PROBLEMS / "electrode.toml"), (np.linspace(0, 8, 50), np.linspace(0, 31, 50))),
    "thin layers": (lambda: fd.load(PROBLEMS / "iso10211-case2.toml"), None),
    "conductor": (lambda: block(1e4), 64),
    "insulator": (lambda: block(1e-6), 64),
    "contact": (lambda: block(50, contacts=[fd.Contact(("matrix", "block"), 10)]), 64),
    "anisotropic": (lambda: block(3, matrix=[9, 1]), 64),
    "axisymmetric": (lambda: block(50, coordinates="axisymmetric"), 64),
}


@pytest.mark.parametrize("name", CASES)
def test_multigrid_agrees_with_a_direct_solver(name, monkeypatch):
    made = []
    monkeypatch.setattr(linear, "factor", lambda *args, **options: made.append(fd.factor(*args, **options)) or made[-1])
    problem, grid = CASES[name]
    system = fd.discretise(problem(), grid, order=4)
    solution = system.solve("amg")
    assert solution.solver == "amg"
    assert max(factor.iterations for factor in made) <= 60
    np.testing.assert_allclose(solution.values, system.solve("superlu").values, rtol=1e-6)
