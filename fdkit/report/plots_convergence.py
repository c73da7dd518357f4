"""Log-log plots of errors against the grid's spacing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fdkit._types import Array
from fdkit.errors import InputError
from fdkit.report.canvas import COLOURS, PLAIN, legend, tidy
from fdkit.results import Result
from fdkit.studies.richardson import Study

Entries = list[tuple[Any, str]]


def _shown(values: Any) -> Array:
    """NaN for what a logarithmic axis cannot show."""
    values = np.abs(np.asarray(values, dtype=float))
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def _frame(ax: Axes, h: Array, x_label: str, y_label: str) -> None:
    ax.set(xscale="log", yscale="log", xlim=(h.min() / 1.15, h.max() * 1.15))
    if not np.isfinite(ax.dataLim.intervaly).all():
        ax.set_ylim(1e-16, 1)
    if h.max() < 100 * h.min():
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if h.max() < 8 * h.min() else (1, 2, 5)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(color="0.9")


def _slope(ax: Axes, h: Array, through: tuple[float, float], order: float, label: str, style: str) -> Entries:
    ends = np.array([h.min(), h.max()])
    with np.errstate(over="ignore"):
        heights = np.minimum(through[1] * (ends / through[0]) ** order, 1e200)
    return [(ax.plot(ends, heights, color="0.3", linestyle=style, linewidth=1)[0], label)]


def draw_history(ax: Axes, result: Result) -> None:
    """For each output its bound on each level, and its distance from the final value, both relative to that."""
    if not result.history:
        raise InputError("this result has no history of refinement to plot")
    on_grid = result.method != "ritz" and result.degree is None  # levels that differ in degree have no one order
    h = np.array([level.spacing if on_grid else level.unknowns for level in result.history], dtype=float)
    entries: Entries = []
    anchors = []
    for name, final in result.items():
        known = [level.outputs.get(name) for level in result.history]
        relative = abs(final.value) > final.error or (math.isinf(final.error) and abs(final.value) > 0)
        scale = abs(final.value) if relative else 1.0
        bounds = _shown([math.nan if out is None else out.error / scale for out in known])
        gaps = _shown([math.nan if out is None else (out.value - final.value) / scale for out in known])
        if np.isfinite(bounds).any() or np.isfinite(gaps).any():
            colour = COLOURS[len(entries) % len(COLOURS)]
            ax.plot(h, gaps, "o--", color=colour, markerfacecolor="white", linewidth=0.8, markersize=4)
            marker = "s^Dv"[len(entries) // len(COLOURS) % 4]
            line = ax.plot(h, bounds, marker=marker, color=colour, linewidth=1.4, markersize=4)[0]
            entries.append((line, name if relative else f"{name} (absolute)"))
            anchors += [(gaps[i], h[i]) for i in np.flatnonzero(np.isfinite(gaps))[-1:]]
    entries.append((Line2D([], [], color="0.3", marker="s", markersize=4), "bound"))
    hollow = Line2D(
        [], [], color="0.3", marker="o", markersize=4, linestyle="--", linewidth=0.8, markerfacecolor="white"
    )
    entries.append((hollow, "distance from the final value"))
    if on_grid and result.order and anchors:
        gap, spacing = sorted(anchors)[len(anchors) // 2]
        entries += _slope(ax, h, (spacing, gap), result.order, f"slope {result.order}", ":")
    entries.append((ax.plot([h.min() / 2, 2 * h.max()], [result.tol] * 2, color="0.6", linewidth=1)[0], "tolerance"))
    _frame(ax, h, "relative grid spacing" if on_grid else "unknowns", "relative error")
    legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw_study(ax: Axes, study: Study, title: str, order: float | None) -> None:
    """Each grid's distance from the extrapolated value; or from the finest grid's, if there is no better one."""
    if not study.h:
        raise InputError("this study has no grids to plot")
    if order is not None and not (isinstance(order, int | float) and 0 < order <= 100):
        raise InputError(f"order: must be a number above 0 and up to 100, not {order!r}")
    h, gaps = np.array(study.h), _shown(np.array(study.values) - study.value)
    entries: Entries = [(ax.plot(h, gaps, "o", color=COLOURS[0], zorder=3)[0], f"grids ({study.verdict})")]
    for i in np.flatnonzero(np.isfinite(gaps))[:1]:
        if 0 < study.order <= 100:
            entries += _slope(ax, h, (h[i], gaps[i]), study.order, f"observed slope {study.order:.2f}", "-")
        if order is not None:
            entries += _slope(ax, h, (h[i], gaps[i]), order, f"expected slope {order:g}", ":")
    _frame(
        ax,
        h,
        "grid spacing h",
        f"distance from the {'finest' if study.value == study.values[0] else 'extrapolated'} value",
    )
    ax.set_title(tidy(title), fontsize="medium", **PLAIN)
    legend(ax, entries, loc="best")
