"""NAFEMS, ISO 10211 and the L-shaped membrane.

Each case is held twice: to the published target within its own allowance, and to a converged value within 1e-5.
"""

from collections.abc import Iterator

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.optimize import brentq

import fdkit as fd
from validation.checks import Source, Table, best, near
from validation.tables import PROBLEMS

TOL = 1e-5
FEM = Source("NGSolve, order 9", 1e-6)
_ISO_CONVERGED = {
    "A": 7.064168,
    "B": 0.7612935,
    "C": 7.897187,
    "D": 6.272292,
    "E": 0.8274985,
    "F": 16.40786,
    "G": 16.33356,
    "H": 16.76717,
    "I": 18.33366,
    "heat": 9.491448,
}


def _solve(name: str) -> fd.Result:
    return best(fd.solve, fd.load(PROBLEMS / f"{name}.toml"), TOL)


def radiating_face() -> float:
    """T2: what is conducted to the face leaves it as radiation."""
    return brentq(lambda face: 556 * (1000 - face) - 0.98 * Stefan_Boltzmann * (face**4 - 300**4), 300, 1000)


def oscillating_slab() -> float:
    """T3: the wall's value spread linearly, and a sine series for what lags behind it."""
    n, omega, t, x = np.arange(1, 200_000), np.pi / 40, 32, 0.8
    rate = 35 / (7200 * 440.5) * (n * np.pi / 0.1) ** 2
    lag = omega * (rate * (np.cos(omega * t) - np.exp(-rate * t)) + omega * np.sin(omega * t)) / (rate**2 + omega**2)
    return float(100 * (x * np.sin(omega * t) + np.sum(2 * (-1.0) ** n / (n * np.pi) * lag * np.sin(n * np.pi * x))))


def nafems() -> Iterator[Table]:
    rows = []
    for name, output, target, within, source, converged in (
        ("t2", "face", 927, 0.5, Source("the face's heat balance"), radiating_face()),
        ("t3", "inside", 36.6, 0.05, Source("Fourier series"), oscillating_slab()),
        ("t4", "E", 18.3, 0.05, FEM, 18.25376),
    ):
        ours, label = _solve(f"nafems-{name}")[output], f"{name.upper()}: {output}"
        rows += [near(label, ours, target, within, "NAFEMS"), source.check(label, ours, converged, TOL)]
    yield Table("NAFEMS T2 (radiation), T3 (transient) and T4 (convection)", rows)


def iso_10211() -> Iterator[Table]:
    result, rows = _solve("iso10211-case2"), []
    for name, target in fd.load(PROBLEMS / "iso10211-case2.toml").expected.items():
        rows.append(near(name, result[name], target.value, target.within, target.source))
        rows.append(FEM.check(name, result[name], _ISO_CONVERGED[name], TOL))
    yield Table("ISO 10211 case 2: temperatures in °C, and the heat flow in W/m", rows)


def membrane() -> Iterator[Table]:
    row = Source("the published value").check("first eigenvalue", _solve("l-shape")["first"], 9.6397238440219, TOL)
    yield Table("The L-shaped membrane", [row])


PARTS = (nafems, iso_10211, membrane)
