"""The disc of the case files, thin and with its real thickness."""

import dataclasses

import numpy as np

from fdkit.models import disc
from validation.families.measures import slab_modes

DISC = disc.Disc(radius=0.105, thickness=0.003, conductivity=40, heat_capacity=5e6, h=8.5 / 0.0192, rim_h=0.17 / 0.02)


def ring(width: float) -> disc.Ring:
    return disc.Ring(DISC.radius - width, excess=1200, beta=0.005)


def double_series(r: float, y: float, t: float) -> float:
    """The excess at the height y above the mid-plane: the radial series without face loss, times a slab's series."""
    half = DISC.thickness / 2
    mu, c = slab_modes(DISC.h * half / DISC.conductivity, 200)
    fourier = DISC.conductivity / DISC.heat_capacity * t / half**2
    across = np.sum(c * np.cos(mu * y / half) * np.exp(-(mu**2) * fourier))
    return float(across * disc.series(dataclasses.replace(DISC, h=0), ring(0.02), r, t).value)
