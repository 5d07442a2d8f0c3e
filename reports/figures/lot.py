"""The figures of a lot. Each function gives the bytes of an SVG, PNG or PDF."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from vitalbench.lots.statistics import Characteristic
from vitalbench.lots.summary import Lot
from vitalbench.reports.figures.plots import (
    COLOURS,
    LIMIT,
    UNDECIDED,
    new_figure,
    render,
    shade_out_of_limits,
)
from vitalbench.reports.wording import pretty_unit, printable
from vitalbench.waveform import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CAUSES = 12
_MOST_MARKERS = 250
_GREY = COLOURS[5]


def pareto_figure(lot: Lot, format: str = "svg") -> bytes | None:
    """Failed units by cause, with the running share of all failures. `None` if none failed."""
    causes = lot.pareto
    if not causes:
        return None
    if rest := causes[_MOST_CAUSES + 1 :] and causes[_MOST_CAUSES:]:
        causes = [*causes[:_MOST_CAUSES], (f"{len(rest)} others", sum(n for _, n in rest))]
    counts = np.array([count for _, count in causes])
    with new_figure(7.5, 0.65 + 0.26 * len(causes), lot.simulated) as figure:
        axes = figure.subplots()
        bars = axes.barh(range(len(causes)), counts, height=0.65, color=LIMIT)
        shares = 100 * counts.cumsum() / counts.sum()
        labels = [
            f"{count}   (Σ {share:.0f} %)" for count, share in zip(counts, shares, strict=True)
        ]
        axes.bar_label(bars, labels, padding=4)
        axes.set_yticks(range(len(causes)), [printable(name)[:40] for name, _ in causes])
        axes.set(xlim=(0, 1.25 * counts.max()), ylim=(len(causes) - 0.4, -0.6))
        axes.set_xlabel("Failed units (Σ: running share of all failures)")
        axes.locator_params("x", integer=True)
        axes.grid(False, axis="y")
        return render(figure, format)


def _span(marks: Sequence[float]) -> tuple[float, float]:
    low, high = min(marks), max(marks)
    margin = 0.06 * (high - low) or 0.05 * abs(high) or 1.0
    return low - margin, high + margin


def _draw_histogram(axes: "Axes", each: Characteristic, label: str) -> None:
    values, limit, tolerance = each.values, each.limit, each.tolerance
    bounds = [b for b in ((tolerance.low, tolerance.high) if tolerance else ()) if b is not None]
    limits = [each for each in (limit.min, limit.max) if each is not None]
    left, right = _span([values.min(), values.max(), *limits, *bounds])
    if each.control:
        # Freedman and Diaconis's width, which outliers do not widen, but none too thin to see.
        width = 2 * np.ptp(np.percentile(values, [25, 75])) / len(values) ** (1 / 3)
        bins = np.ptp(values) / max(0.75 * width, (right - left) / 80)
        counts, edges = np.histogram(values, int(bins) + 1)
    else:
        counts, edges = np.histogram(values, 41, (left, right))
    axes.stairs(counts, edges, fill=True, color=COLOURS[0], edgecolor=COLOURS[0], linewidth=0.6)
    top = 1.15 * counts.max()
    if each.control and each.sd:
        z = np.linspace(-4, 4, 81)
        peak = len(values) * (edges[1] - edges[0]) / (each.sd * np.sqrt(2 * np.pi))
        axes.plot(values.mean() + each.sd * z, peak * np.exp(-(z**2) / 2), color=_GREY, lw=0.8)
        top = max(top, 1.05 * peak)
    shade_out_of_limits(axes, limit, left, right, alpha=0.1)
    for bound in bounds:
        axes.axvline(bound, color=COLOURS[2], linewidth=1.2, linestyle=":")
    axes.set(xlim=(left, right), ylim=(0, top), xlabel=label, ylabel="Units")
    axes.locator_params("x", nbins=5)
    axes.locator_params("y", nbins=4, integer=True)


def _envelope(positions: Array, values: Array, slices: int = 400) -> tuple[Array, Array]:
    """The lowest and highest point of each slice: the same picture from fewer points."""
    if len(values) <= 2 * slices:
        return positions, values
    parts = np.array_split(np.arange(len(values)), slices)
    kept = np.unique([[p[values[p].argmin()], p[values[p].argmax()]] for p in parts])
    return positions[kept], values[kept]


def _draw_control_chart(axes: "Axes", each: Characteristic, label: str) -> None:
    positions, values, control = each.positions, each.values, each.control
    few = len(values) <= _MOST_MARKERS
    look = {"marker": "o" if few else "", "markersize": 2.5, "linewidth": 0.8 if few else 0.5}
    axes.plot(*_envelope(positions, values), color=COLOURS[0], **look)  # type: ignore[arg-type]
    marks = [values.min(), values.max()]
    if control:
        marks += [control.lower, control.upper]
        axes.axhline(control.centre, color=_GREY, linewidth=0.8)
        for bound in (control.lower, control.upper):
            axes.axhline(bound, color=UNDECIDED, linewidth=1, linestyle="--")
        out = control.beyond(values)
        axes.plot(*_envelope(positions[out], values[out]), "o", color=UNDECIDED, markersize=4)
    for limit in (each.limit.min, each.limit.max):
        if limit is not None:
            axes.axhline(limit, color=LIMIT, linewidth=1.2)
    axes.set(xlim=(0.5 - 0.01 * positions[-1], 0.5 + 1.01 * positions[-1]), ylim=_span(marks))
    axes.set(xlabel="Unit, in the order of testing", ylabel=label)
    axes.locator_params("x", nbins=5, integer=True)
    axes.locator_params("y", nbins=5)


FIGURE_KEY = (
    "Red lines are the limits. On the histogram, dotted green lines bound the tolerance interval "
    "and the grey curve is the fitted normal distribution. On the control chart, dashed amber "
    "lines are the control limits, and amber points lie beyond them."
)


def characteristic_figures(
    characteristics: Sequence[Characteristic], simulated: bool, format: str = "svg"
) -> dict[str, bytes]:
    """By id, each histogram beside its control chart. Those with no value have none."""
    drawn = {}
    # One figure with fixed places serves all: axes and their layout cost more than the drawing.
    with new_figure(8.6, 2.2, simulated) as figure:
        figure.set_layout_engine(None)
        histogram = figure.add_axes((0.07, 0.22, 0.35, 0.7), autoscale_on=False)
        chart = figure.add_axes((0.53, 0.22, 0.455, 0.7), autoscale_on=False)
        for axes, left in ((histogram, -0.14), (chart, -0.16)):
            axes.xaxis.set_label_coords(0.5, -0.18)
            axes.yaxis.set_label_coords(left, 0.5)
        for each in (each for each in characteristics if len(each.values)):
            unit = printable(pretty_unit(each.limit.unit))
            label = f"Value ({unit})" if unit else "Value"
            _draw_histogram(histogram, each, label)
            _draw_control_chart(chart, each, label)
            drawn[each.id] = render(figure, format)
            for artist in [*histogram.lines, *histogram.patches, *chart.lines]:
                artist.remove()
    return drawn
