"""Free convection of a binary gas at a vertical plate that conducts heat along itself (after O. Blazhyievska).

`similarity` solves the boundary layer of a wall whose excess temperature is a power of the distance, `conjugate` puts
the semi-infinite plate in physical units, and `finite` solves a plate of finite length on a grid.
"""

from fdkit.models.plate.finite_length import FinitePlate, finite
from fdkit.models.plate.layer import Layer, similarity
from fdkit.models.plate.properties import Gas, Plate
from fdkit.models.plate.semi_infinite import ConjugatePlate, conjugate

__all__ = ["ConjugatePlate", "FinitePlate", "Gas", "Layer", "Plate", "conjugate", "finite", "similarity"]
