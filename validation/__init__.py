"""Studies that compare fdkit with exact solutions and published values. ``python -m validation`` writes the report."""
