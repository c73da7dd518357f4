"""The cross of Slesarenko, Zhuravlev and Zhilenko, its ω, and what S-functions do for second derivatives.

Run as ``python problems/s_functions.py [PICTURE]``.
"""

import math
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fdkit as fd
from fdkit.structures import Algebraic, Smooth, flattened, normalised, omega, smooth

SYSTEM = Algebraic(n=20, k=4)
STRIPS = "(0.3 - x)*(x - 0.2)", "y*(0.5 - y)", "x*(0.6 - x)", "(0.3 - y)*(y - 0.1)"
BAND = 0.025
X, Y = np.meshgrid(np.linspace(-0.03, 0.63, 331), np.linspace(-0.03, 0.53, 281))


def cross(strips: list[Smooth]) -> Smooth:
    return SYSTEM.disjunction(SYSTEM.conjunction(*strips[:2]), SYSTEM.conjunction(*strips[2:]))


def draw_outline(ax: Axes, sharp: Smooth) -> None:
    """The paper joins the strips as they are. They are small numbers, so the rounding is wide."""
    shape = fd.Rectangle(0.2, 0, 0.3, 0.5) | fd.Rectangle(0, 0.1, 0.6, 0.3)
    ax.contourf(X, Y, omega(shape, Algebraic(math.inf))(X, Y), [0, 1], colors="0.88")
    for w, colour, label in (cross([smooth(f) for f in STRIPS]), "C1", "as printed"), (sharp, "C0", "normalised"):
        ax.contour(X, Y, w(X, Y), [0], colors=colour, linewidths=1.2)
        ax.plot([], [], colour, label=label)
    ax.set(title="The cross: ω = 0 with N = 20, k = 4", aspect="equal", xlabel="x", ylabel="y")
    ax.legend(title="strips", loc="upper right")


def draw_surface(ax: Axes, w: Smooth, title: str) -> None:
    ax.plot_surface(X, Y, np.maximum(w(X, Y), 0), cmap="viridis", rcount=140, ccount=165, antialiased=False)
    ax.set(title=title, xlabel="x", ylabel="y", box_aspect=(6.6, 5.6, 2.2), zticks=[0, round(w(X, Y).max(), 3)])
    ax.view_init(42, -65)


def draw_second_derivatives(ax: Axes) -> None:
    distance = np.geomspace(1e-6, 1, 300)
    z = distance[:, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    for label, n in ("R-function", math.inf), ("S-function, N = 20", 20), ("S-function, N = 8", 8):
        largest = np.abs(Algebraic(n, 4).conjunction("x", "y").hessian(z.real, z.imag)).max(axis=(0, 2))
        ax.loglog(distance, largest, "--" if n == math.inf else "-", label=label, zorder=3 if n == math.inf else 2)
        print(f"{label}: second derivatives reach {largest.max():.3g}")
    ax.set(title="x ∧ y near its corner, k = 4", xlabel="distance from the corner", ylim=(1, 5e6))
    ax.set_ylabel("largest second derivative")
    ax.legend()


def main(path: Path) -> None:
    strips = [normalised(f, half_width) for f, half_width in zip(STRIPS, (0.05, 0.25, 0.3, 0.1))]
    figure = Figure(figsize=(11, 8), layout="constrained")
    draw_outline(figure.add_subplot(2, 2, 1), cross(strips))
    draw_second_derivatives(figure.add_subplot(2, 2, 2))
    draw_surface(figure.add_subplot(2, 2, 3, projection="3d"), cross(strips), "ω")
    title = f"ω with a control function: flat where ω > {BAND}"
    draw_surface(figure.add_subplot(2, 2, 4, projection="3d"), flattened(cross(strips), BAND), title)
    figure.savefig(path, dpi=110)
    print(f"wrote {path}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "s_functions.png"))
