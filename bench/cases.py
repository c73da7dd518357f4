"""The cases of the race: what fdkit is asked, what the peers solve, the true values and the targets."""

import importlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import fdkit as fd
from bench.peers import outlines, physics

HERE = Path(__file__).parent
SETTINGS = HERE / "peers/settings.json"
PEERS = {"NGSolve": "bench.peers.with_ngsolve", "scikit-fem": "bench.peers.with_skfem"}


@dataclass(frozen=True)
class Case:
    """``tol`` is the accuracy of the race, and ``target`` the most that fdkit's time may be over NGSolve's.

    ``subject`` is a case file, or makes the section of a duct. The outputs are the keys of ``truth``, whose values
    are known to the relative error ``doubt``.
    """

    title: str
    tol: float
    target: float | None
    subject: Path | Callable
    outline: Callable
    physics: Callable
    truth: dict[str, float]
    doubt: float = 1e-10

    @property
    def tolerances(self):
        """The race's, and the looser ones that the plot shows too."""
        return [tol for tol in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8) if tol >= self.tol]

    def error(self, values):
        return difference(values, self.truth)

    def with_fdkit(self, tol):
        """Values and relative error estimate; reading the file is part of the work."""
        if isinstance(self.subject, Path):
            result = fd.solve(fd.load(self.subject), tol)
        else:
            result = fd.duct(self.subject(), tol, outputs=list(self.truth))
        values = {name: result[name].value for name in self.truth}
        return values, max(result[name].error / abs(value) for name, value in values.items())

    def with_peer(self, peer, tol, solves):
        """Values and relative error estimate from two ``solves``, which share their mesh if they can."""
        library, outline, values = importlib.import_module(PEERS[peer]), self.outline(), []
        meshed = library.mesh(outline, **solves[0]["mesh"])
        for solve in solves:
            if solve["mesh"] != solves[0]["mesh"]:
                meshed = library.mesh(outline, **solve["mesh"])
            values.append(self.physics(library.Space(meshed, solve["order"]), tol))
        return values[-1], difference(*values)


def difference(values, others):
    return float(max(abs(values[name] / other - 1) for name, other in others.items()))


def tuned_settings():
    return json.loads(SETTINGS.read_text()) if SETTINGS.exists() else {}


# True values: the exact solution for the two-arc channel, a Bessel series for the cooling disc, and for the others
# NGSolve at orders 10 and 12 on different meshes, which agree to `doubt`.
CASES = {
    "two-arc": Case(
        "two-arc channel, friction factor", 1e-8, 0.5, lambda: fd.TwoArc(0.5), outlines.two_arc, physics.friction,
        {"darcy_re": 63.880563554},
    ),
    "ellipse": Case(
        "elliptic duct, with Nusselt numbers", 1e-7, 2, lambda: fd.Ellipse(0, 0, 2, 1), outlines.ellipse, physics.duct,
        {"darcy_re": 67.2932144805, "nu_t": 3.74204238848, "nu_h1": 4.55785538607, "nu_h2": 3.80216844378},
    ),
    "inclusion": Case(
        "disc with an inclusion", 1e-7, 2, HERE / "inclusion.toml", outlines.inclusion, physics.inclusion,
        {"average": 1.72104426698, "core": 2.68367373513, "rim": 2.16441774969},
    ),
    "cooling-disc": Case(
        "cooling disc", 1e-7, 2, HERE.parent / "problems/disc.toml", outlines.disc, physics.disc,
        {"ring_early": 840.131486342, "ring_late": 290.760692246},
    ),
    "cross": Case(
        "cross-shaped duct, with Nusselt numbers", 1e-5, None,
        lambda: fd.Rectangle(0.2, 0, 0.3, 0.5) | fd.Rectangle(0, 0.1, 0.6, 0.3), outlines.cross, physics.duct,
        {"darcy_re": 58.21901104, "nu_t": 2.485481745, "nu_h1": 3.251821616, "nu_h2": 1.451102779}, doubt=2e-9,
    ),
    "electrode": Case(
        "electrode module", 1e-6, 5, HERE.parent / "problems/electrode.toml", outlines.electrode, physics.electrode,
        {"lining_surface": 1058.6398992, "copper_surface": 400.21145131, "hottest": 1239.5233754,
         "heat_in": 5553.083075},
    ),
    "iso10211": Case(
        "ISO 10211 case 2", 1e-5, 5, HERE.parent / "problems/iso10211-case2.toml", outlines.roof, physics.roof,
        {"A": 7.064168, "B": 0.7612935, "C": 7.897187, "D": 6.272292, "E": 0.8274985, "F": 16.40786, "G": 16.33356,
         "H": 16.76717, "I": 18.33366, "heat": 9.491448}, doubt=5e-7,
    ),
}  # fmt: skip
