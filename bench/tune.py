"""Search for each peer's quickest settings: ``python -m bench.tune [CASE ...]`` rewrites bench/peers/settings.json.

A setting is two solves whose difference meets the tolerance, and the second of which truly does. The search knows the
true values and its own time is not counted, so the peers do better here than a user could at the first try.
"""

import importlib
import itertools
import json
import math
import sys
import time
from dataclasses import dataclass

from netgen.meshing import NgException

from bench.cases import CASES, PEERS, SETTINGS, difference, tuned_settings

_LONGEST = 1.5  # seconds; a series of ever finer solves ends here at the latest


@dataclass(frozen=True)
class Run:
    mesh: dict
    order: int
    values: dict
    meshing: float
    solving: float


def ngsolve_series(outline):
    """Rising orders on each of many meshes."""
    refinements = itertools.product((1, 2, 3, 4, 5, 6, 7, 9), (0.1, 0.17, 0.3)) if outline.corners else ()
    meshes = itertools.product([(0, 0.2), *refinements], (10, 1, 0.7, 0.5, 0.3, 0.2), (0.9, 0.5, 0.3))
    for (layers, factor), size, grading in meshes:
        mesh = {"size": size, "layers": layers, "factor": factor, "grading": grading}
        yield [(mesh, order) for order in range(2, 15)]


def skfem_series(outline, orders=(4, 3)):
    """Finer and finer meshes for each order and kind of grading."""
    corners = (0.1, 1e-2, 1e-3, 1e-4) if outline.corners else (1,)
    arcs = (0.3, 0.1, 1) if any(side.conic for side in outline.sides) else (1,)
    for order, corner, arc, grading in itertools.product(orders, corners, arcs, (0.9, 0.5, 0.3)):
        sizes = [round(0.7**step, 4) for step in range(13)]
        yield [({"size": size, "corner": corner, "arc": arc, "grading": grading}, order) for size in sizes]


def runs_of(case, library, series):
    meshes = {}
    for mesh, order in series:
        key, start = str(mesh), time.process_time()
        if key not in meshes:
            try:
                meshes[key] = library.mesh(case.outline(), **mesh), time.process_time() - start
            except NgException:  # Netgen gives up on some steep gradings
                continue
        start = time.process_time()
        values = case.physics(library.Space(meshes[key][0], order), case.tol)
        yield Run(mesh, order, values, meshes[key][1], time.process_time() - start)


def cost(first, second):
    return first.solving + second.solving + second.meshing + (first.meshing if first.mesh != second.mesh else 0)


def candidates(case, peer, searched=None):
    """For each tolerance, the pairs of runs that meet it."""
    library, found, quickest = importlib.import_module(PEERS[peer]), {tol: [] for tol in case.tolerances}, _LONGEST
    by_mesh = {}
    for series in searched or (ngsolve_series if peer == "NGSolve" else skfem_series)(case.outline()):
        runs = []
        for run in runs_of(case, library, series):
            same_mesh = by_mesh.setdefault(str(run.mesh), [])
            for other in [*runs[-2:], *same_mesh]:
                pair = sorted((other, run), key=lambda one: one.order)
                worst = max(case.error(pair[1].values), difference(pair[0].values, pair[1].values))
                if difference(pair[0].values, pair[1].values) < 0.5 * case.error(pair[1].values):
                    continue  # the two share their error, so their difference is no estimate of it
                for tol in found:
                    found[tol] += [pair] * (worst <= tol)
                quickest = min(quickest, cost(*pair) if worst <= case.tol else math.inf)
            runs.append(run)
            same_mesh.append(run)
            stalled = len(runs) > 4 and case.error(run.values) > 0.7 * max(case.error(r.values) for r in runs[-4:-1])
            if stalled or run.meshing + run.solving > 0.7 * quickest:
                break
    return found


def best(case, peer, tol, pairs):
    """Time the most promising pairs again, several times, as the benchmark will run them."""

    def seconds(solves):
        start = time.process_time()
        case.with_peer(peer, tol, solves)
        return time.process_time() - start

    def holds(solves):
        values, estimate = case.with_peer(peer, tol, solves)
        return max(estimate, case.error(values)) <= tol

    ranked = ([{"mesh": r.mesh, "order": r.order} for r in pair] for pair in sorted(pairs, key=lambda p: cost(*p)))
    finalists = list(itertools.islice(filter(holds, ranked), 8))
    return min(finalists, key=lambda solves: min(seconds(solves) for _ in range(4)), default=None)


def main(names):
    settings = tuned_settings()
    for name, peer in itertools.product(names or CASES, PEERS):
        for tol, pairs in candidates(CASES[name], peer).items():
            key = f"{name} {peer} {tol:.0e}"
            settings[key] = best(CASES[name], peer, tol, pairs)
            print(key, settings[key], flush=True)
        if (name, peer) == ("two-arc", "scikit-fem"):
            case = CASES[name]
            pairs = candidates(case, peer, skfem_series(case.outline(), orders=[2]))[case.tol]
            settings["two-arc scikit-fem P2"] = best(case, peer, case.tol, pairs)
        lines = [f"{json.dumps(key)}: {json.dumps(solves)}" for key, solves in sorted(settings.items())]
        SETTINGS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
