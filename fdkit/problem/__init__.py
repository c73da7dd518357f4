"""A problem as the user states it, and the validated body that the methods solve."""

from fdkit.problem.body import Body, Material, Wall
from fdkit.problem.data import Data
from fdkit.problem.objects import Boundary, Contact, Expected, Problem, Region, Time
from fdkit.problem.outputs import Output, Quantity
from fdkit.problem.resolution import resolve
from fdkit.problem.scanning import breaks
from fdkit.problem.shape_text import parse_shape

__all__ = [
    "Body",
    "Boundary",
    "Contact",
    "Data",
    "Expected",
    "Material",
    "Output",
    "Problem",
    "Quantity",
    "Region",
    "Time",
    "Wall",
    "breaks",
    "parse_shape",
    "resolve",
]
