"""A ceramic and a glass plate in humid air: the conjugate model against the uncoupled one.

Run as ``python problems/plate_in_humid_air.py [PICTURE]``. The paper gives no inputs; these are assumed.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fdkit.models import plate

AIR = plate.Gas(concentration_per_kelvin=1e-3)
PLATES = {
    "Ceramic": plate.Plate(thickness=0.002, conductivity=2.0, flux=5000),
    "Glass": plate.Plate(thickness=0.002, conductivity=0.8, flux=3000),
}


def main(path: Path) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    for (name, solid), (above, below) in zip(PLATES.items(), figure.subplots(2, 2, sharex="col").T):
        model = plate.conjugate(solid, AIR)
        print(f"{name}\n{model}\n")
        x = np.linspace(0, model.result["length"].value, 200)
        above.plot(1e3 * x, model.temperature(x), label="conjugate")
        above.plot(1e3 * x, model.uncoupled_temperature(x), "--", label="uncoupled")
        above.set(title=f"{name}, k = {solid.conductivity:g} W/mK", ylabel="wall above the air, K")
        above.legend()
        below.plot(1e3 * x, model.h(x))
        below.plot(1e3 * x, np.full(x.size, model.result["mean_h"].value), "--")
        below.set(xlabel="distance below the heated edge, mm", ylabel="h, W/m²K", ylim=(0, None))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
    print(f"wrote {path}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/plate_in_humid_air.png"))
