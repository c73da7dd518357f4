"""One module for each section of the validation report."""
