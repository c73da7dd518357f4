"""How much an error in the equations at each point matters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fdkit._types import Array
from fdkit.analysis.newton import Inverse
from fdkit.assembly.scheme import Scheme


def influence(scheme: Scheme, heating: Callable[[Array], Array], inverse: Inverse) -> Array:
    """The change in temperature across the body for a unit error in a point's value, roughly.

    Such an error acts as a heat source of strength k, and by reciprocity its effect on the whole is the point's own
    response to heating the whole. It is large in a good conductor that is poorly tied to its surroundings.
    """
    cloud, domain = scheme.cloud, scheme.domain
    volumes = np.array([face.area for face in domain.partition.faces]) * domain.length**2
    response = np.abs(inverse(heating((1 / (volumes.size * volumes))[cloud.face])))
    return 1 + domain.conductivity[cloud.face] * response
