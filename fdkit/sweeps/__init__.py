"""One problem solved at many values of its parameters, in parallel, into a table that survives interruption."""

from fdkit.sweeps.run import sweep

__all__ = ["sweep"]
