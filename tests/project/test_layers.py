"""Imports point one way, and the package starts fast."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import fdkit

ROOT = Path(__file__).parents[2]
LAYERS = [
    "_types", "errors", "expressions", "geometry", "results", "problem", "grids", "stencils", "assembly", "solvers",
    "analysis", "blocks", "studies", "structures", "discretisation", "solving", "cross_check", "models", "io", "sweeps",
    "report", "cli", "__main__",
]  # fmt: skip
CONVENIENCES = {"plot", "to_xarray", "export", "_repr_html_"}  # methods that may reach up to io and report
MODULES = sorted(path for path in (ROOT / "fdkit").rglob("*.py") if path != ROOT / "fdkit/__init__.py")


def imports(node, function=None):
    """Each module of fdkit that is imported, with the function in which that happens."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ImportFrom):
            assert child.level == 0, "imports are absolute"
        if isinstance(child, ast.Import | ast.ImportFrom):
            prefix = f"{child.module}." if isinstance(child, ast.ImportFrom) else ""
            names = [(prefix + alias.name).split(".") for alias in child.names]
            yield from ((name[1], function) for name in names if name[0] == "fdkit" and name[1:] != ["__version__"])
        yield from imports(child, child.name if isinstance(child, ast.FunctionDef) else function)


def test_imports_point_down_the_layers():
    faults = []
    for path in MODULES:
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        top = "problem" if own == "structures" else own  # the second opinion shares nothing with the grid method
        allowed = {own, *LAYERS[: LAYERS.index(top) + 1]}
        faults += [
            f"{path.relative_to(ROOT)} imports {layer}"
            for layer, function in imports(ast.parse(path.read_text(encoding="utf-8")))
            if layer not in allowed and not (function in CONVENIENCES and layer in ("io", "report"))
        ]
    assert not faults


def test_no_solver_consults_the_exact_two_arc_solution():
    users = [path.name for path in MODULES if "two_arc.reference" in path.read_text(encoding="utf-8")]
    assert users == ["__init__.py"]


def test_every_public_name_resolves():
    assert sorted(fdkit.__all__) == sorted(name for names in fdkit._HOMES.values() for name in names)
    assert all(getattr(fdkit, name).__doc__ for name in fdkit.__all__)
    assert not hasattr(fdkit, "nothing")


@pytest.mark.parametrize(
    "code",
    [
        "import fdkit",
        "import fdkit as fd; fd.duct(fd.TwoArc(0.5), outputs=['darcy_re'])",
        "import fdkit as fd, fdkit.cli; fd.solve(fd.load('problems/electrode.toml'), 1e-3)",
    ],
)
def test_slow_libraries_are_not_loaded(code):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    slow = {"matplotlib", "pyamg", "pandas", "ezdxf", "meshio", "scipy.optimize", "scipy.integrate", "scipy.stats"}
    slow |= {"scipy.spatial", "scipy.special"}
    assert not slow & set(loaded.stdout.split())
