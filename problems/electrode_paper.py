"""The 80 rows of the electrode paper's tables, from three sweeps, beside the printed values.

    python problems/electrode_paper.py [FOLDER]

With a folder, the sweeps' tables are kept there, and an interrupted run resumes.
"""

import csv
import sys
from pathlib import Path

import fdkit as fd

HERE = Path(__file__).parent
PAPER = HERE.parent / "validation" / "reference" / "electrode_paper.csv"
GAS = {"t_gas": [2200, 2400, 2600, 2800, 3000], "h_gas": [500, 1000, 2000, 3000]}
FLAT = {1: "flat20", 2.5: "flat50"}  # by the depth of erosion in mm
SURFACES = {"lining": "lining_surface", "copper": "copper_surface", "both": "both_surfaces"}


def sweeps(folder=None, **options):
    """Our row for each (variant, t_gas, h_gas)."""
    rows = {}
    for case, variant, vary in (
        ("electrode", "none", GAS),
        ("electrode-flat", None, {"depth": list(FLAT), **GAS}),
        ("electrode-parabolic", "parabolic", GAS),
    ):
        out = None if folder is None else Path(folder) / f"{case}.csv"
        for row in fd.sweep(HERE / f"{case}.toml", vary, out=out, **options):
            rows[variant or FLAT[row["depth"]], row["t_gas"], row["h_gas"]] = row
    return rows


def main(folder=None):
    ours = sweeps(folder)
    print("variant    t_gas h_gas", *(f"{name + ' (paper, its distance)':>37}" for name in SURFACES))
    for printed in csv.DictReader(line for line in PAPER.read_text().splitlines() if not line.startswith("#")):
        row = ours[printed["variant"], float(printed["t_gas"]), float(printed["h_gas"])]
        cells = [
            f"{fd.Estimate(row[name], row[name + '_error'])!s:>21} ({printed[column]:>6}, "
            f"{float(printed[column]) / row[name] - 1:+.1%})"
            for column, name in SURFACES.items()
        ]
        print(f"{printed['variant']:<10} {printed['t_gas']:>5} {printed['h_gas']:>5}", *cells)
    return 0 if all(row["status"] == "converged" for row in ours.values()) else 3


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
