"""From a sequence of grids to a value with an error bound."""
