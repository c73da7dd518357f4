"""Where the unknowns lie: axes, the two-arc grids, and the points of the general method."""
