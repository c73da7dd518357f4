"""S-functions, the structures built from them, and Ritz's method: a second opinion that shares no grid."""

from fdkit.structures.conditions import Part, blend, contact, convection, flux, held
from fdkit.structures.functions import Smooth, smooth
from fdkit.structures.sfunctions import Algebraic, Exponential, flattened, normalised
from fdkit.structures.shapes import omega
from fdkit.structures.whole import minimise

__all__ = [
    "Algebraic",
    "Exponential",
    "Part",
    "Smooth",
    "blend",
    "contact",
    "convection",
    "flattened",
    "flux",
    "held",
    "minimise",
    "normalised",
    "omega",
    "smooth",
]
