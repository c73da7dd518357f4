"""The plots behind ``.plot()`` and ``--plot``. Importing this module does not import matplotlib."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdkit.errors import InputError
from fdkit.geometry import Partition, Shape
from fdkit.io.files import PathLike, check_target, replacing
from fdkit.problem import Problem, resolve
from fdkit.results import Field, Result
from fdkit.studies.richardson import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MAX_STUDIES = 24


def plot(subject: Any, ax: Axes | None = None, kind: str = "field", order: float | None = None) -> Axes:
    """Draw a shape, a problem, a study, a field or a result. ``kind`` chooses among the views of the last two."""
    from fdkit.report import canvas, plots_body, plots_convergence

    kinds = ("field", "grid", "convergence") if isinstance(subject, Result) else ("field", "grid")
    if kind not in kinds:
        raise InputError(f"kind: must be one of {', '.join(map(repr, kinds))}, not {kind!r}")
    ax = canvas.axes(ax)
    if isinstance(subject, Shape):
        plots_body.draw_shape(ax, subject)
    elif isinstance(subject, Problem):
        plots_body.draw_problem(ax, subject)
    elif isinstance(subject, Study):
        plots_convergence.draw_study(ax, subject, "", order)
    elif kind == "convergence":
        plots_convergence.draw_history(ax, subject)
    else:
        field, title = (subject, "") if isinstance(subject, Field) else (subject.field, subject.title)
        if isinstance(subject, Result) and subject.status != "converged":
            title = f"NOT CONVERGED: {title}" if title else "NOT CONVERGED"
        (plots_body.draw_grid if kind == "grid" else plots_body.draw_field)(ax, field, title)
    return ax


def _size(partition: Partition, beside: float, below: float) -> tuple[float, float]:
    """Inches for a picture of the body, with room for a key beside it or, if the body is wide, below it."""
    from fdkit.report.canvas import SLENDER, proportion

    ratio = proportion(partition)
    if not 1 / SLENDER <= ratio <= SLENDER:
        return 5.5 + beside, 4.0
    if ratio < 0.45:
        return 8.0, 7.2 * ratio + 1.2 + below
    height = min(6.0, 4.4 * ratio**0.5)
    return max(height / ratio, 1.6) + 0.9 + beside, height + 1.0


def picture(subject: Any, suffix: str, kind: str = "field") -> bytes:
    """The content of an image file. ``kind="summary"`` puts a result's field beside its convergence."""
    from matplotlib.figure import Figure

    from fdkit.report.plots_convergence import draw_study

    figure = Figure((7.5, 4.2), layout="constrained")
    if isinstance(subject, Result) and kind == "summary":
        width, height = _size(subject.field._partition, 1.3, 0.7)
        if height < 4:
            figure.set_size_inches(width, height + 4)
            panels = figure.add_gridspec(2, 1, height_ratios=[height, 4])
        else:
            figure.set_size_inches(width + 7.4, height)
            panels = figure.add_gridspec(1, 2, width_ratios=[width + 0.4, 7])
        plot(subject, figure.add_subfigure(panels[0]).subplots())
        chart = plot(subject, figure.add_subfigure(panels[1]).subplots(), "convergence")
        chart.set_box_aspect(0.5 if height < 4 else 0.85)
    elif isinstance(subject, Mapping) and not isinstance(subject, Result):
        if not 0 < len(subject) <= _MAX_STUDIES:
            raise InputError(f"a plot shows 1 to {_MAX_STUDIES} quantities, not {len(subject)}")
        columns = min(len(subject), 3)
        rows = -(-len(subject) // columns)
        figure.set_size_inches(4.8 * columns, 3.8 * rows)
        for number, (name, study) in enumerate(subject.items(), 1):
            draw_study(figure.add_subplot(rows, columns, number), study, name, None)
    else:
        if isinstance(subject, Problem):
            figure.set_size_inches(_size(resolve(subject).partition, 3.4, 1.4))
        elif isinstance(subject, Shape):
            figure.set_size_inches(_size(subject._partition, 0, 0))
        elif isinstance(subject, Field | Result) and kind != "convergence":
            figure.set_size_inches(
                _size((subject.field if isinstance(subject, Result) else subject)._partition, 1.3, 0.7)
            )
        plot(subject, figure.subplots(), kind)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format=suffix[1:], dpi=150, bbox_inches="tight")
    return content.getvalue()


def save_plot(subject: Result | Problem | Shape | Study | Mapping[str, Study], path: PathLike) -> None:
    """Write the picture that ``--plot`` asks for, whole or not at all."""
    suffix = Path(path).suffix.lower()
    if suffix not in PLOT_SUFFIXES:
        raise InputError(f"{path}: a plot must end in {', '.join(PLOT_SUFFIXES)}")
    check_target(path)
    kind = "field"
    if isinstance(subject, Result) and len(subject.history) > 1:
        kind = "summary" if subject.fields else "convergence"
    content = picture(subject, suffix, kind)
    with replacing(path) as scratch:
        scratch.write_bytes(content)
