"""Plots, drawn without pyplot so that no window opens and no global state is left."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vitalbench.errors import InputError
from vitalbench.plot import Plot
from vitalbench.records.files import refuse_inside_record, write_whole
from vitalbench.records.model import Measurement
from vitalbench.records.plots import numbers_of
from vitalbench.reports.wording import limits_text, printable, result_text, verdict_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#555555")
LIMIT = "#C0392B"
VERDICT_COLOURS = {"pass": "#1B7F3B", "fail": LIMIT, "reported": "#555555"}
UNDECIDED = "#B26A00"

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#E6E6E6",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "text.parse_math": False,  # users' text stays text
    "axes.formatter.useoffset": False,
    "svg.hashsalt": "vitalbench",  # the same record gives the same bytes
}


@contextmanager
def new_figure(width_in: float, height_in: float, simulated: bool = False) -> Iterator["Figure"]:
    """A figure in the house style. Render it before leaving the block."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]):  # not the user's matplotlibrc
        figure = Figure((width_in, height_in), layout="constrained")
        if simulated:
            figure.text(0.995, 0.005, "SIMULATED", ha="right", va="bottom", size=7, color="#A0449B")
        yield figure


def render(figure: "Figure", format: str = "png") -> bytes:
    metadata = {"svg": {"Date": None}, "png": {"Software": None}}.get(format)
    figure.savefig(data := io.BytesIO(), format=format, dpi=110, metadata=metadata)
    return data.getvalue()


def format_for(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    refuse_inside_record(path)
    return path.suffix.lower()[1:]


def _plain_log_ticks(axis: Any) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1.0,) if high > 300 * low else (1.0, 2.0, 5.0)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _legend_columns(labels: Sequence[str]) -> int:
    """The most that fit above a plot, which is about 90 letters wide. A line's sample takes 9."""
    for count in range(min(len(labels), 4), 1, -1):
        columns = np.array_split([len(label) + 9 for label in labels], count)
        if sum(column.max() for column in columns) <= 90:
            return count
    return 1


def draw_plot(axes: "Axes", plot: Plot, limits: Sequence[float | None] = ()) -> None:
    for index, series in enumerate(plot.series):
        x, y = numbers_of(series.x), numbers_of(series.y)
        look: dict[str, Any] = {
            "linewidth": 1.1,
            "linestyle": "--" if series.style == "dashed" else "-",
        }
        if series.style == "points":
            look = {"linestyle": "", "marker": "o", "markersize": 4 if len(x) < 80 else 2}
        axes.plot(x, y, color=COLOURS[index % len(COLOURS)], label=printable(series.name), **look)
    for index, limit in enumerate(each for each in limits if each is not None and plot.limits_on):
        line = axes.axvline if plot.limits_on == "x" else axes.axhline
        line(limit, color=LIMIT, linewidth=1.2, label=None if index else "Limit")
    axes.set(xlabel=printable(plot.x_label), ylabel=textwrap.fill(printable(plot.y_label), 32))
    if plot.log_x:
        axes.set_xscale("log")
        _plain_log_ticks(axes.xaxis)
    if plot.log_y:
        axes.set_yscale("log")
        _plain_log_ticks(axes.yaxis)
    if len(labels := axes.get_legend_handles_labels()[1]) > 1:
        columns = _legend_columns(labels)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.1)


def shade_out_of_limits(
    axes: "Axes", measurement: Measurement, left: float, right: float, alpha: float
) -> None:
    """Along x, from each limit to the end of the axis beyond it."""
    for limit, edge in ((measurement.min, left), (measurement.max, right)):
        if limit is not None:
            axes.axvspan(limit, edge, color=LIMIT, alpha=alpha, linewidth=0)
            axes.axvline(limit, color=LIMIT, linewidth=1.2)


def _draw_gauge(axes: "Axes", measurement: Measurement) -> None:
    """The value and its interval on a number line, with what is out of limits shaded."""
    value, expanded = measurement.value or 0.0, measurement.expanded_uncertainty or 0.0
    limits = [each for each in (measurement.min, measurement.max) if each is not None]
    marks = [value - expanded, value + expanded, *limits]
    margin = 0.2 * (max(marks) - min(marks)) or 0.1 * abs(value) or 1.0
    left, right = min(marks) - margin, max(marks) + margin
    shade_out_of_limits(axes, measurement, left, right, alpha=0.12)
    verdict = verdict_text(measurement)
    colour = VERDICT_COLOURS.get(verdict, UNDECIDED)
    axes.errorbar([value], [0], xerr=[expanded], fmt="o", color=colour, capsize=5, markersize=5)
    axes.set(xlim=(left, right), yticks=[])
    axes.spines["left"].set_visible(False)
    limit_words = f", limit {limits_text(measurement)}" if limits else ""
    axes.set_xlabel(f"{result_text(measurement)}{limit_words}: {verdict}", color=colour)


def measurement_figure(
    measurement: Measurement, plot: Plot | None, simulated: bool, format: str = "png"
) -> bytes:
    """The data behind a measurement, above its value ± U against the limits."""
    height_in = 3.6 if plot else 0.95
    with new_figure(6.8, height_in, simulated) as figure:
        figure.set_layout_engine(None)  # placed by hand, which draws in half the time

        def place(bottom_in: float, top_in: float) -> tuple[float, float, float, float]:
            return 0.125, bottom_in / height_in, 0.855, (top_in - bottom_in) / height_in

        if plot:
            above = figure.add_axes(place(1.3, 3.5))
            draw_plot(above, plot, (measurement.min, measurement.max))
            if len(labels := above.get_legend_handles_labels()[1]) > 1:
                rows = -(-len(labels) // _legend_columns(labels))
                above.set_position(place(1.3, 3.48 - 0.19 * rows))
        _draw_gauge(figure.add_axes(place(0.5, 0.78)), measurement)
        return render(figure, format)


def save_plots(plots: Sequence[tuple[str, Plot]], path: Path, simulated: bool = False) -> None:
    """Titled plots in one picture, as PNG, SVG or PDF by the file's name."""
    format, columns = format_for(path), 1 if len(plots) < 4 else 2
    rows = -(-len(plots) // columns)
    with new_figure(7.5 * columns, 3.2 * rows, simulated) as figure:
        for index, (title, plot) in enumerate(plots, 1):
            axes = figure.add_subplot(rows, columns, index)
            draw_plot(axes, plot)
            axes.set_title(printable(title), loc="left", weight="bold", pad=32)
        write_whole(path, render(figure, format))
