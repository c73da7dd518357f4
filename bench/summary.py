"""pytest-benchmark's record, as Markdown tables of ratios against the targets, and as plots."""

import math
from importlib import metadata

from matplotlib.figure import Figure

from bench.cases import CASES, PEERS

_LABELS = ("kind", "case", "library", "tol", "command", "system", "size", "solver")
_COLOURS = dict(zip(("fdkit", *PEERS, "superlu", "umfpack", "amg"), ("C0", "C1", "C2") * 2))


class Record:
    """Each benchmark's labels, with the time of its quickest round. What did not run is NaN, and misses its target."""

    def __init__(self, report):
        self.machine = report["machine_info"]
        quickest = {}
        for run in report["benchmarks"]:
            row = {"seconds": run["stats"]["min"], **run["extra_info"]}
            key = tuple(map(row.get, _LABELS))
            quickest[key] = min(quickest.get(key, row), row, key=lambda turn: turn["seconds"])
        self.rows = list(quickest.values())

    def select(self, **labels):
        return [row for row in self.rows if labels.items() <= row.items()]

    def get(self, key="seconds", **labels):
        return next((row[key] for row in self.select(**labels)), math.nan)


def markdown(record):
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "ngsolve", "scikit-fem"))
    processor = record.machine["cpu"].get("brand_raw", record.machine["machine"])
    parts = [
        _race(record),
        _other_targets(record),
        f"{processor}, one thread; Python {record.machine['python_version']}, {versions}.",
    ]
    if record.select(kind="size", solver="superlu"):
        parts.append(_sizes(record))
    return "\n\n".join(parts) + "\n"


def _race(record):
    rows = []
    for name, case in CASES.items():
        ours, ngsolve, skfem = (record.get(case=name, tol=case.tol, library=one) for one in ("fdkit", *PEERS))
        times = [_number(1e3 * seconds) for seconds in (ours, ngsolve, skfem)]
        rows.append(
            [
                case.title,
                f"1e{math.log10(case.tol):.0f}",
                *times,
                _judged(ours / ngsolve, case.target),
                _judged(ours / skfem, 1),
            ]
        )
    header = ["case", "accuracy", "fdkit, ms", "NGSolve, ms", "scikit-fem, ms", "over NGSolve", "over scikit-fem"]
    return _table(header, rows)


def _other_targets(record):
    two_arc = record.get(case="two-arc", library="fdkit", tol=CASES["two-arc"].tol)
    rows = [
        [
            "two-arc channel to 1e-8: time over scikit-fem's with P2",
            _judged(two_arc / record.get(kind="quadratic"), 0.05),
        ]
    ]
    for system, title, most in (("two-arc", "two-arc system", 1), ("electrode", "electrode at order 4", 2)):
        small, large = (
            {
                key: record.get(key, system=system, solver="amg", size=size)
                for key in ("seconds", "unknowns", "bytes", "assembly")
            }
            for size in (1e5, 1e6)
        )
        growth = 10 * (large["seconds"] / large["unknowns"]) / (small["seconds"] / small["unknowns"])
        rows.append([f"{title}, AMG: time for 1e6 unknowns over 1e5", _judged(growth, 15)])
        rows.append([f"{title}, AMG: kB an unknown at 1e6", _judged(large["bytes"] / large["unknowns"] / 1e3, most)])
        if system == "two-arc":
            rows.append(
                [f"{title}, AMG: share of assembly at 1e6", _judged(large["assembly"] / large["seconds"], 0.15)]
            )
    extra = record.get(command="fdkit solve") - record.get(command="import scipy.sparse.linalg")
    rows.append(["`fdkit solve` on the electrode: seconds beyond importing scipy.sparse.linalg", _judged(extra, 0.5)])
    return _table(["measure", "result"], rows)


def _sizes(record):
    solvers, rows = ("superlu", "umfpack", "amg"), []
    for system, size in dict.fromkeys((row["system"], row["size"]) for row in record.select(kind="size")):
        cells = [
            [record.get(key, system=system, size=size, solver=one) for key in ("seconds", "bytes")] for one in solvers
        ]
        unknowns = record.get("unknowns", system=system, size=size)
        rows.append(
            [system, f"{unknowns:,}", *(f"{_number(seconds)} s, {_number(peak / 1e6)} MB" for seconds, peak in cells)]
        )
    return _table(["system", "unknowns", *solvers], rows)


def _number(value):
    return (
        "–"
        if math.isnan(value)
        else f"{value:.0f}"
        if value >= 100
        else f"{value:.3g}"
        if value >= 10
        else f"{value:.2g}"
    )


def _judged(value, most):
    if math.isnan(value):
        return "not measured"
    if most is None:
        return _number(value)
    return f"{_number(value)} (target {most:g}: {'met' if value <= most else '**missed**'})"


def _table(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))


def plot_race(record, path):
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    *panels, spare = figure.subplots(2, 4).ravel()
    for axes, (name, case) in zip(panels, CASES.items()):
        for library in ("fdkit", *PEERS):
            runs = record.select(case=name, library=library)
            times, colour = [1e3 * run["seconds"] for run in runs], _COLOURS[library]
            axes.plot(times, [max(run["error"], case.doubt) for run in runs], "o-", color=colour, label=library)
            axes.plot(times, [run["estimate"] for run in runs], "_", color=colour, label="its own estimate")
        axes.axhline(case.tol, color="grey", linestyle=":", label="accuracy of the race")
        axes.set_title(case.title, fontsize=10)
        axes.set(xlabel="time, ms", ylabel="relative error", xscale="log", yscale="log")
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    spare.axis("off")
    figure.savefig(path, dpi=90)


def plot_sizes(record, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, key, label in zip(figure.subplots(1, 2), ("seconds", "bytes"), ("time, s", "peak memory, bytes")):
        for system, solver in dict.fromkeys((row["system"], row["solver"]) for row in record.select(kind="size")):
            runs = [run for run in record.select(system=system, solver=solver) if run[key] > 0]
            style = {"color": _COLOURS[solver], "linestyle": "-" if system == "two-arc" else "--", "marker": "o"}
            axes.loglog(
                [run["unknowns"] for run in runs], [run[key] for run in runs], label=f"{system}, {solver}", **style
            )
        axes.set(xlabel="unknowns", ylabel=label)
    axes.legend()
    figure.savefig(path, dpi=90)
