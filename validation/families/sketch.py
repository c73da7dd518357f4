"""A problem drawn at size one, then shifted, rotated and scaled at random into an ``fd.Problem``.

Data are given in the local coordinates ``X``, ``Y`` and the local time ``t``, as numbers, SymPy formulas or text.
"""

import re
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.str import StrPrinter

import fdkit as fd

X, Y, t, T = sp.symbols("X Y t T", real=True)
Formula = Any  # a number, a SymPy expression or text


class _Printer(StrPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))


class Sketch:
    """Collects regions, conditions and exact outputs. Temperatures are the same in both frames.

    ``film`` fixes the unit of heat transfer coefficient, in W/m²K, which radiation needs.
    """

    def __init__(
        self, rng: np.random.Generator, *, rotate: bool = True, axisymmetric: bool = False, film: float | None = None
    ) -> None:
        self.rng, self.axisymmetric = rng, axisymmetric
        self._unit = self.pick("m", "m", "mm")
        self._size = self.spread(1e-2, 1e2)
        self._metres = self._size * (1e-3 if self._unit == "mm" else 1)
        self._k = film * self._metres if film else self.spread(1e-2, 1e3)
        self._seconds = self.spread(1e-2, 1e3)
        self._degrees = self.between(0, 360) if rotate and not axisymmetric and rng.random() < 0.75 else 0.0
        self._origin = self._size * complex(0 if axisymmetric else self.between(-3, 3), self.between(-3, 3))
        self._factor = complex(self._size * np.exp(1j * np.radians(self._degrees)))
        self._regions: dict[str, fd.Region] = {}
        self._boundaries: dict[str, fd.Boundary] = {}
        self._contacts: list[fd.Contact] = []
        self._time: fd.Time | None = None
        self._outputs: dict[str, str] = {}
        self.exact: dict[str, float] = {}

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def place(self, shape: Any) -> Any:
        shape = shape.scale(self._size)
        return (shape.rotate(self._degrees) if self._degrees else shape).translate(self._origin.real, self._origin.imag)

    def placed(self, z: complex) -> complex:
        return self._origin + self._factor * complex(z)

    def local(self, points: np.ndarray) -> np.ndarray:
        """X + iY for rows (x, y) of the problem."""
        return (points @ [1, 1j] - self._origin) / self._factor

    def _text(self, formula: Formula, unit: float = 1.0) -> float | str | None:
        if formula is None:
            return None
        if not isinstance(formula, str):
            formula = sp.sympify(formula)
            if not formula.free_symbols:
                return unit * float(formula)
            formula = _Printer({"order": "none"}).doprint(formula)
        names = {"X": "(a*(x-x0))", "Y": "(a*(y-y0))", "t": "(t/tau)"}
        if self._degrees:
            names |= {"X": "(a*(x-x0)-b*(y-y0))", "Y": "(b*(x-x0)+a*(y-y0))"}
        text = re.sub(r"\b[XYt]\b", lambda match: names[match[0]], formula)
        return text if unit == 1 else f"{unit!r}*({text})"

    def region(self, name: str, shape: Any, k: Formula = 1, source: Formula = 0, capacity: Formula = None) -> None:
        """``shape`` is already placed; ``k`` may be a pair, in a sketch that does not rotate."""
        per_area = self._k / self._metres**2
        self._regions[name] = fd.Region(
            shape,
            conductivity=[self._text(part, self._k) for part in k] if isinstance(k, tuple) else self._text(k, self._k),
            source=self._text(source, per_area),
            heat_capacity=self._text(capacity, per_area * self._seconds),
        )

    def boundary(self, name: str, on: Any = "all", **condition: Formula) -> None:
        units = dict.fromkeys(("flux", "h"), self._k / self._metres)
        data = {key: self._text(value, units.get(key, 1.0)) for key, value in condition.items()}
        self._boundaries[name] = fd.Boundary(on=on, **data)

    def cooled(self, name: str, on: Any, h: float, ambient: Formula) -> None:
        """Convection, or a held wall when ``h`` is infinite."""
        self.boundary(name, on, **({"temperature": ambient} if np.isinf(h) else {"h": h, "ambient": ambient}))

    def contact(self, a: str, b: str, resistance: float) -> None:
        self._contacts.append(fd.Contact(between=(a, b), resistance=resistance * self._metres / self._k))

    def run(self, initial: Formula, end: float) -> None:
        self._time = fd.Time(initial=self._text(initial), end=end * self._seconds)

    def expect(self, kind: str, of: Any, value: float, time: float | None = None, name: str = "") -> None:
        """Ask for ``kind(of)``, whose exact value in the sketch is ``value``. For ``at``, ``of`` is a point."""
        turn = self._metres if self.axisymmetric else 1.0
        units = {
            "integral": turn * self._metres ** (1 if of in self._boundaries else 2),
            "heat_flow": turn * self._k,
            "eigenvalue": 1 / self._seconds,
        }
        if kind == "at":
            z = self.placed(of)
            of = f"{z.real!r}, {z.imag!r}"
        arguments = [str(of)] * (of != "") + ([] if time is None else [f"t={time * self._seconds!r}"])
        name = f"{name or kind}_{len(self._outputs)}"
        self._outputs[name] = f"{kind}({', '.join(arguments)})"
        self.exact[name] = float(value) * units.get(kind, 1.0) if abs(value) > 1e-13 else 0.0

    def problem(self, title: str) -> fd.Problem:
        back, origin = 1 / self._factor, self._origin
        return fd.Problem(
            regions=self._regions,
            boundaries=self._boundaries,
            outputs=self._outputs,
            contacts=self._contacts,
            time=self._time,
            parameters={"a": back.real, "b": back.imag, "x0": origin.real, "y0": origin.imag, "tau": self._seconds},
            title=title,
            coordinates="axisymmetric" if self.axisymmetric else "plane",
            length_unit=self._unit,
        )
