"""Laminar flow along a channel between two circular arcs, after Gumen, Mileikovskiy and Dziubenko.

The tips are at (±1, 0) and the half-height is ``ratio``. The velocity w, scaled to 1 on the axis, has a constant
Laplacian and vanishes on the wall. With k_w the mean of w and d the hydraulic diameter, λRe = −2 Δw d² / k_w.
"""

from fdkit.models.two_arc import formulas
from fdkit.models.two_arc.flow import Flow, solve
from fdkit.models.two_arc.limit import friction
from fdkit.models.two_arc.reference import exact

__all__ = ["Flow", "exact", "formulas", "friction", "solve"]
