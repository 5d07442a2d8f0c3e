"""The control chart of a station's checks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from vitalbench.qualification.control import DRIFT, smoothed
from vitalbench.qualification.reference import Reference
from vitalbench.reports.figures.plots import COLOURS, LIMIT, new_figure, render
from vitalbench.reports.wording import pretty_unit

_COLUMNS = 3
_NEWEST = 100
_REACH = 2.2
"""In control limits. A point beyond it is drawn at the edge, so that drift stays visible."""


def control_chart(
    reference: Reference, checks: Sequence[Mapping[str, Any]], format: str = "png"
) -> bytes:
    """A panel for each characteristic, with the mean, the control limits and the weighted mean."""
    from matplotlib.ticker import MaxNLocator

    ids = [id for id in reference.check_ids if id in reference.characteristics]
    shifts = [each["shifts"] for each in checks if "shifts" in each]
    rows = max(math.ceil(len(ids) / _COLUMNS), 1)
    with new_figure(11.0, 0.9 + 1.6 * rows, reference.simulated) as figure:
        panels = figure.subplots(rows, _COLUMNS, squeeze=False).ravel()
        for axes, id in zip(panels, ids, strict=False):
            usual = reference.characteristics[id]
            found = {n: each[id] for n, each in enumerate(shifts, 1) if id in each}
            numbers = [*found][-_NEWEST:]

            def at(
                shift: float, mean: float = usual.mean, limit: float = usual.control_limit
            ) -> float:
                return mean + limit * min(max(shift, -_REACH), _REACH)

            axes.axhspan(at(-DRIFT), at(DRIFT), color="#F0F0F0", linewidth=0)
            for shift in (-1, 1):
                axes.axhline(at(shift), color=LIMIT, linewidth=1)
            means = [*smoothed([*found.values()])][-_NEWEST:]
            axes.plot(numbers, [at(each) for each in means], color=COLOURS[1])
            colours = [LIMIT if abs(found[n]) > 1 else COLOURS[0] for n in numbers]
            axes.scatter(numbers, [at(found[n]) for n in numbers], 14, colours, zorder=3)
            for missing in sorted({*range(1, len(shifts) + 1)[-_NEWEST:]} - found.keys()):
                axes.axvline(missing, color=LIMIT, linewidth=1, linestyle=":")
            axes.set_title(f"{id} ({pretty_unit(usual.unit)})".removesuffix(" ()"), size=9)
            axes.set(
                ylim=(
                    at(-_REACH) - 0.1 * usual.control_limit,
                    at(_REACH) + 0.1 * usual.control_limit,
                )
            )
            axes.set_xlim(max(len(shifts) - _NEWEST, 0), len(shifts) + 1)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        for axes in panels[len(ids) :]:
            axes.set_visible(False)
        title = f"Checks of {reference.station} with the {reference.suite} unit {reference.serial}"
        figure.suptitle(title, parse_math=False)
        figure.supxlabel(
            "Check number. Red lines are the control limits, and a dotted line is a check with no "
            "value. The weighted mean (orange) drifts once it leaves the grey band.",
            size=8,
        )
        return render(figure, format)
