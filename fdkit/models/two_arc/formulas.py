"""The engineering formulas of Gumen, Mileikovskiy and Dziubenko. Numbers in brackets are their equations'."""

import math

from fdkit.grids.two_arc import Lens

__all__ = ["darcy_re", "laplacian", "laplacian_three_nodes", "laplacian_two_nodes", "velocity_ratio"]


def laplacian_two_nodes(ratio: float) -> float:
    """Δw from one unknown (17): within 5% for ratio ≤ 0.296 or ≥ 0.779, and 7.3% between."""
    return -2 * (1 + Lens(ratio).ratio ** -2)


def laplacian(ratio: float) -> float:
    """Δw from the corrected two-node formula (18): within 0.12%."""
    r = Lens(ratio).ratio
    return (3.333 - 1.17 * r) * r - 2 / r**2 - 4.163


def laplacian_three_nodes(ratio: float) -> float:
    """Δw from three unknowns, with the wall's middle node at x = y (23): within 3.14%."""
    r = Lens(ratio).ratio
    q = 2 / (math.hypot(1 - r * r, math.sqrt(8) * r) + 1 - r * r)  # that node's x, over r
    x = q * r
    return -2 * (2 - x * (1 - x) - q * (1 - q)) / (x * x * (3 - q * (r + 1)))


def velocity_ratio(ratio: float) -> float:
    """k_w, the mean velocity over the maximum (35): within 0.58%."""
    r = Lens(ratio).ratio
    return 0.4544 + 0.08906 * r - 0.04346 * r**2


def darcy_re(ratio: float) -> float:
    """λRe (36): within 0.1%."""
    s = min(Lens(ratio).ratio / 0.67, 1.0)
    return 64 - 1.825 * (1 - s) ** 3 * (1 + 3 * s)
