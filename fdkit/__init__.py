"""Finite differences on any plane shape, with error bounds that hold.

Each name is imported when first used, so that ``import fdkit`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "fdkit.discretisation": ("discretise",),
    "fdkit.errors": ("ConvergenceError", "FdkitError", "InputError", "SolverError"),
    "fdkit.geometry": ("Circle", "Ellipse", "Implicit", "Polygon", "Rectangle", "Shape", "TwoArc"),
    "fdkit.io.case_file": ("load",),
    "fdkit.io.outlines": ("read_shape",),
    "fdkit.models.duct": ("Fluid", "duct"),
    "fdkit.problem": ("Boundary", "Contact", "Expected", "Problem", "Region", "Time"),
    "fdkit.results": ("Estimate", "Field", "Result"),
    "fdkit.solvers": ("factor",),
    "fdkit.solving": ("solve",),
    "fdkit.stencils.operators": ("derivative",),
    "fdkit.stencils.weights": ("weights",),
    "fdkit.studies.norms": ("error_norms",),
    "fdkit.studies.refinement": ("refine",),
    "fdkit.studies.richardson": ("Study", "study"),
    "fdkit.sweeps": ("sweep",),
}

__all__ = [
    "Boundary",
    "Circle",
    "Contact",
    "ConvergenceError",
    "Ellipse",
    "Estimate",
    "Expected",
    "FdkitError",
    "Field",
    "Fluid",
    "Implicit",
    "InputError",
    "Polygon",
    "Problem",
    "Rectangle",
    "Region",
    "Result",
    "Shape",
    "SolverError",
    "Study",
    "Time",
    "TwoArc",
    "derivative",
    "discretise",
    "duct",
    "error_norms",
    "factor",
    "load",
    "read_shape",
    "refine",
    "solve",
    "study",
    "sweep",
    "weights",
]

if TYPE_CHECKING:
    from fdkit.discretisation import discretise
    from fdkit.errors import ConvergenceError, FdkitError, InputError, SolverError
    from fdkit.geometry import Circle, Ellipse, Implicit, Polygon, Rectangle, Shape, TwoArc
    from fdkit.io.case_file import load
    from fdkit.io.outlines import read_shape
    from fdkit.models.duct import Fluid, duct
    from fdkit.problem import Boundary, Contact, Expected, Problem, Region, Time
    from fdkit.results import Estimate, Field, Result
    from fdkit.solvers import factor
    from fdkit.solving import solve
    from fdkit.stencils.operators import derivative
    from fdkit.stencils.weights import weights
    from fdkit.studies.norms import error_norms
    from fdkit.studies.refinement import refine
    from fdkit.studies.richardson import Study, study
    from fdkit.sweeps import sweep
else:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(module), name)
                return value
        raise AttributeError(f"module 'fdkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
