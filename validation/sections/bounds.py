"""The honesty of the bounds.

Seeded problems with exact solutions, each shifted, rotated and scaled at random and solved to a tolerance from 1e-3 to
1e-7. They include singular corners, thin coatings and wires, pipes that touch a layer, data that jump, transients,
nonlinear problems and eigenvalues. A result that did not converge is judged by its bounds like any other.
"""

import math
import os
from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from validation import families, honesty
from validation.checks import OutOfTime, Picture, Table, at_least, at_most, panels

COUNT = 6 * len(families.KINDS)
SECONDS_EACH = 120
_HOPELESS = 25  # problems that did not converge; a broken scheme would take hours over the rest
_SOURCE = "fdkit's promise"


def _trials() -> list[honesty.Trial]:
    """As many as there is time for; if any are missing, the count of problems fails."""
    done = []
    running = honesty.trials(range(COUNT), SECONDS_EACH, workers=min(os.cpu_count() or 1, 4))
    with closing(running), suppress(OutOfTime):
        for one in running:
            done.append(one)
            if sum(one.status != "converged" for one in done) >= _HOPELESS:
                break
    return sorted(done, key=lambda one: one.seed)


def study() -> Iterator[Table | Picture]:
    done = _trials()
    *kinds, (_, overall) = honesty.by_kind(done).items()
    complaints = "; ".join(line for one in done for line in honesty.complaints(one))
    yield Table(
        f"All {overall.outputs} outputs",
        [
            at_least("problems", overall.problems, COUNT, "all seeds"),
            at_most("problems that gave no values", overall.unfinished, 0, _SOURCE),
            at_most("problems that did not converge, %", 100 * overall.not_converged / len(done), 5, "allowance"),
            at_least("true error inside the bound, %", 100 * overall.inside, 100 * honesty.SHARE_INSIDE, _SOURCE),
            at_most("worst true error over its bound", overall.worst, honesty.WORST_EXCESS, _SOURCE),
            at_most("median bound over the true error", overall.median, honesty.MEDIAN_OVERSHOOT, _SOURCE),
        ],
        f"Exceptions: {complaints}." if complaints else "",
    )
    yield _picture([reading for one in done for reading in one.readings])
    rows = [at_most(kind, own.worst, honesty.WORST_EXCESS, _SOURCE, _remark(own)) for kind, own in kinds]
    yield Table("Worst true error over its bound, by kind", rows)


def _remark(own: honesty.Summary) -> str:
    missed = f", {own.not_converged} not converged" if own.not_converged else ""
    shares = f"{own.outputs} outputs, {own.inside:.0%} inside, median bound over error {own.median:.3g}"
    return f"{shares}{missed}, {own.seconds:.0f} CPU s"


def _picture(readings: list[honesty.Reading]) -> Picture:
    shown = [one for one in readings if one.exact and 0 < one.error < math.inf and 0 < one.bound < math.inf]
    bounds, errors = np.array([[one.bound / abs(one.exact), one.error / abs(one.exact)] for one in shown]).T
    figure, (scatter, histogram) = panels(2)
    scatter.loglog(bounds, errors, ".", markersize=3)
    scatter.axline((1e-9, 1e-9), (1e-3, 1e-3), color="k", linewidth=1)
    scatter.set(xlabel="bound, relative", ylabel="true error, relative")
    histogram.hist(np.clip(bounds / errors, 0.1, 1e5), np.geomspace(0.1, 1e5, 37))
    histogram.axvline(1, color="k", linewidth=1)
    histogram.set(xscale="log", xlabel="bound over true error (the last bar holds all beyond it)", ylabel="outputs")
    return Picture("Each point is one output; below the line, its bound holds.", figure)


PARTS = (study,)
