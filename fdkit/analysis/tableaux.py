"""Two stiffly accurate, L-stable Runge–Kutta methods of order 4, each with an embedded one of order 3."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdkit._types import Array

GAMMA = 0.25


@dataclass(frozen=True)
class Tableau:
    """The ``rows`` of Butcher's matrix up to the diagonal; the last is the method's weights."""

    rows: tuple[tuple[float, ...], ...]
    embedded: tuple[float, ...]

    @cached_property
    def error(self) -> Array:
        return np.subtract(self.rows[-1], self.embedded)


# SDIRK4 of Hairer and Wanner (Solving Ordinary Differential Equations II). It needs no rate at the start of its step.
STARTING = Tableau(
    (
        (GAMMA,),
        (1 / 2, GAMMA),
        (17 / 50, -1 / 25, GAMMA),
        (371 / 1360, -137 / 2720, 15 / 544, GAMMA),
        (25 / 24, -49 / 48, 125 / 16, -85 / 12, GAMMA),
    ),
    (59 / 48, -17 / 96, 225 / 32, -85 / 12, 0),
)

# The implicit half of ARK4(3)6L[2]SA of Kennedy and Carpenter (2003). Its stages have order 2, so it keeps more of its
# accuracy at walls whose data change.
RUNNING = Tableau(
    (
        (0,),
        (GAMMA, GAMMA),
        (8611 / 62500, -1743 / 31250, GAMMA),
        (5012029 / 34652500, -654441 / 2922500, 174375 / 388108, GAMMA),
        (15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912, GAMMA),
        (82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, GAMMA),
    ),
    (4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932, 61727 / 225920),
)
