"""Where to cut the blocks in which a higher degree would gain too little."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Mask
from fdkit.blocks.grid import BlockGrid
from fdkit.blocks.tails import Tails


def with_cuts(grid: BlockGrid, tails: Tails, slow: Mask, urgency: Array) -> BlockGrid:
    """``slow`` and ``urgency`` go by (block, direction). Each interval is cut as its most urgent block would have it:
    towards the end at which the trouble lies."""
    if not slow.any():
        return grid
    lean = np.where(grid.flipped, -tails.lean, tails.lean)
    table = np.array([urgency[slow], grid.interval[slow], lean[slow], tails.decay[slow]]).T
    shares = {}
    for _, interval, side, decay in sorted(table.tolist()):
        share = 0.5 if abs(side) < 0.5 or decay < 0.4 else 0.3 if decay < 0.7 else 0.2
        shares[int(interval)] = share if side < 0 else 1 - share
    return grid.divided(shares)
