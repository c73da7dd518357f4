"""Nearest-neighbour search. SciPy's spatial package takes a third of a second to load, so that waits until needed."""

from __future__ import annotations

import numpy as np

from fdkit._types import Array, Indices


class Tree:
    def __init__(self, coordinates: Array, balanced: bool = True) -> None:
        from scipy.spatial import KDTree

        self._tree = KDTree(coordinates, balanced_tree=balanced)

    def nearest(self, coordinates: Array, count: int = 1, within: float = np.inf) -> tuple[Array, Indices]:
        """Distances and indices; infinity and the number of points where none is ``within`` reach."""
        distance, index = self._tree.query(coordinates, count, distance_upper_bound=within)
        return np.asarray(distance), np.asarray(index)
