"""The control chart of a station's checks."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from vitalbench.qualification.control import DRIFT, smoothed
from vitalbench.qualification.reference import Characteristic, Reference
from vitalbench.reports.figures.plots import COLOURS, LIMIT, new_figure, render
from vitalbench.reports.wording import pretty_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 3
_NEWEST = 100
_REACH = 2.2
"""In control limits. A point beyond it is drawn at the edge, so that drift stays visible."""


def _draw(
    axes: "Axes", id: str, usual: Characteristic, found: dict[int, float], count: int
) -> None:
    """`found` holds the shift at each of the `count` checks that has a value."""
    from matplotlib.ticker import MaxNLocator

    def at(shift: float) -> float:
        return usual.mean + usual.control_limit * shift

    shown = range(1, count + 1)[-_NEWEST:]
    axes.axhspan(at(-DRIFT), at(DRIFT), color="#F0F0F0", linewidth=0)
    axes.axhline(usual.mean, color="grey", linewidth=0.6)
    for shift in (-1, 1):
        axes.axhline(at(shift), color=LIMIT, linewidth=1)
    means = {n: m for n, m in zip(found, smoothed([*found.values()]), strict=True) if n in shown}
    axes.plot([*means], [at(each) for each in means.values()], color=COLOURS[1])
    within = [n for n in means if abs(found[n]) <= _REACH]
    colours = [LIMIT if abs(found[n]) > 1 else COLOURS[0] for n in within]
    axes.scatter(within, [at(found[n]) for n in within], 14, colours, zorder=3)
    for n in shown:
        if n not in found:
            axes.axvline(n, color=LIMIT, linewidth=1, linestyle=":")
        elif abs(found[n]) > _REACH:
            edge = at(math.copysign(_REACH, found[n]))
            axes.plot(n, edge, "^" if found[n] > 0 else "v", color=LIMIT, markersize=5)
            axes.text(n, edge, f"  {at(found[n]):.3g}", color=LIMIT, size=7, va="center")
    drifts = bool(means) and abs([*means.values()][-1]) > DRIFT
    title = f"{id} ({pretty_unit(usual.unit)})".removesuffix(" ()") + ": DRIFTING" * drifts
    axes.set_title(title, size=9, color=LIMIT if drifts else "black")
    axes.set(ylim=(at(-_REACH - 0.2), at(_REACH + 0.2)), xlim=(shown.start - 0.7, count + 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(False, axis="y")


def control_chart(
    reference: Reference, checks: Sequence[Mapping[str, Any]], format: str = "png"
) -> bytes:
    """A panel for each characteristic, with the mean, the control limits and the weighted mean."""
    ids = [id for id in reference.check_ids if id in reference.characteristics]
    made = [each for each in checks if "shifts" in each]
    columns = min(max(len(ids), 1), _COLUMNS)
    rows = max(math.ceil(len(ids) / columns), 1)
    with new_figure(11.0, 1.4 + 1.6 * rows, reference.simulated) as figure:
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        for axes, id in zip(panels, ids, strict=False):
            found = {n: c["shifts"][id] for n, c in enumerate(made, 1) if id in c["shifts"]}
            _draw(axes, id, reference.characteristics[id], found, len(made))
        for axes in panels[len(ids) :]:
            axes.set_visible(False)
        days = [each["time"][:10] for each in made[-_NEWEST:]]
        title = f"Checks of {reference.station} with the {reference.suite} unit {reference.serial}"
        span = " to ".join(dict.fromkeys(days[:1] + days[-1:]))
        figure.suptitle(f"{title}, {span}".removesuffix(", "), parse_math=False)
        figure.supxlabel(
            "Check number. Red lines are the control limits, a triangle is off the scale, and a "
            "dotted line is a check with no value.\nThe weighted mean (orange) drifts once it "
            "leaves the grey band.",
            size=8,
        )
        return render(figure, format)
