"""A seeded family of problems with exact solutions, on which the honesty of the error bounds is measured.

Every problem is shifted, rotated and scaled at random, and is stated through the public API alone. Exact values come
from formulas, series and quadrature that share no code with fdkit; they are good to about 1e-12 of their scale.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import fdkit as fd
from validation.families import corners, jumps, layers, nonlinear, smooth, spectra, transient
from validation.families.sketch import Sketch

_Maker = Callable[[np.random.Generator], Sketch]
_GROUPS: dict[str, tuple[_Maker, ...]] = {
    "smooth": (
        smooth.held_wall,
        smooth.flux_wall,
        smooth.convective_wall,
        smooth.variable_k,
        smooth.anisotropic,
        smooth.flux_only,
        smooth.axisymmetric,
    ),
    "layers": (
        layers.inclusion,
        layers.contact,
        layers.coating,
        layers.wire,
        layers.sphere_inclusion,
        layers.pipe_at_layer,
        layers.pipe_at_wall,
    ),
    "corners": (
        corners.reentrant,
        corners.condition_change,
        corners.material_wedge,
        corners.self_dual,
        corners.heated_sector,
        corners.fin,
    ),
    "jumps": (jumps.temperature_jump, jumps.flux_jump, jumps.source_jump, jumps.narrow_source),
    "transient": (
        transient.quench,
        transient.early_time,
        transient.rough_start,
        transient.switched_wall,
        transient.driven,
    ),
    "nonlinear": (
        nonlinear.conductivity_of_t,
        nonlinear.radiation,
        nonlinear.source_of_t,
        nonlinear.nonlinear_transient,
    ),
    "eigenvalues": (spectra.round_modes, spectra.polygon_modes, spectra.sector_modes, spectra.sphere_modes),
}
_MAKERS = {maker.__name__: maker for makers in _GROUPS.values() for maker in makers}
KINDS = tuple(_MAKERS)
GROUPS = {group: tuple(maker.__name__ for maker in makers) for group, makers in _GROUPS.items()}
GROUPS["steady"] = GROUPS["smooth"] + GROUPS["layers"] + GROUPS["corners"] + GROUPS["jumps"]


class Case(NamedTuple):
    kind: str
    problem: fd.Problem
    exact: dict[str, float]
    tol: float


def kind_of(seed: int) -> str:
    """The kinds take turns."""
    return KINDS[seed % len(KINDS)]


def case(seed: int) -> Case:
    """The problem of this seed, the exact value of each output, and a tolerance from 1e-3 to 1e-7."""
    kind, rng = kind_of(seed), np.random.default_rng(seed)
    tol = float(f"1e-{rng.integers(3, 8)}")
    sketch = _MAKERS[kind](rng)
    return Case(kind, sketch.problem(f"{kind}, seed {seed}"), sketch.exact, tol)
