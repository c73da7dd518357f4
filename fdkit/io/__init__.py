"""Files in and out: case files, tables, drawings and exports."""
