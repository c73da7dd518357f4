"""The check that a loop of curves is closed and simple, and so has an inside."""

from __future__ import annotations

import itertools

from fdkit.errors import InputError
from fdkit.geometry.crossings import close_pairs, meetings, passes
from fdkit.geometry.curves import Arc, Curve, Line, extent, hull, place


def tolerance(size: float, reach: float) -> float:
    """Points closer than this are one, in a body of that size whose coordinates go up to ``reach``."""
    return max(1e-11 * size, 4e-15 * reach)


def check_loop(curves: list[Curve], what: str, numbers: list[int] | None = None) -> None:
    """Raise InputError, with the place, if the loop is open, has no area, or crosses or touches itself."""
    if not curves:
        raise InputError(f"{what} has no area")
    box = hull([curve.bounds for curve in curves])
    tol = tolerance(extent(box), max(map(abs, box)))
    for before, after in zip(curves, curves[1:] + curves[:1], strict=True):
        if abs(before.end - after.start) > tol:
            raise InputError(f"{what} is open between {place(before.end)} and {place(after.start)}")
    if all(curve.straight for curve in curves):
        first = max((curve.start for curve in curves), key=lambda z: abs(z - curves[0].start))
        span = Line(first, max((curve.start for curve in curves), key=lambda z: abs(z - first)))
        if span.length == 0 or all(passes(span, curve.start, tol) for curve in curves):
            raise InputError(f"{what} has no area: its vertices lie on one line")
    kept = [i for i, curve in enumerate(curves) if extent(curve.bounds) > tol]
    pieces = [(i, piece) for i in kept for piece in _loop_free(curves[i])]
    for i, j in close_pairs([piece for _, piece in pieces], tol):
        (m, a), (n, b) = pieces[i], pieces[j]
        joints = [a.end] * (j == i + 1) + [a.start] * (i == 0 and j == len(pieces) - 1)
        ends, others = meetings(a, b, tol)
        for z in others + ends:
            if all(abs(z - joint) > 3 * tol for joint in joints):
                which = " (edges {} and {})".format(*sorted((numbers[m], numbers[n]))) if numbers else ""
                verb = "crosses itself" if others else "touches or crosses itself"
                raise InputError(f"{what} {verb} at {place(z)}{which}")


def _loop_free(curve: Curve) -> list[Curve]:
    """The curve in pieces none of which can cross itself."""
    if isinstance(curve, Line | Arc):
        return [curve]
    stops = [0.0, *(t for t in curve.turns() if 1e-4 < t < 1 - 1e-4), 1.0]
    return [curve.part(t0, t1) for t0, t1 in itertools.pairwise(stops) if t1 - t0 > 1e-12]
