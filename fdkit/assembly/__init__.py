"""From a problem and a grid to a sparse matrix and a right-hand side."""
