"""Each characteristic of a sweep against its condition."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vitalbench import units
from vitalbench.errors import InputError
from vitalbench.records.files import write_whole
from vitalbench.records.model import Measurement
from vitalbench.records.sweep import Sweep
from vitalbench.reports.figures.plots import LIMIT, UNDECIDED, VERDICT_COLOURS, new_figure, render
from vitalbench.reports.wording import pretty_unit, printable, verdict_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = 3


def _places(sweep: Sweep) -> tuple[dict[str, float], str | None]:
    """Where each point lies on the x axis, and that axis's unit. Words have none."""
    try:
        unit = units.split(sweep.points[0])[1]
        return {point: units.convert(point, unit) for point in sweep.points}, unit
    except InputError:
        return {point: index for index, point in enumerate(dict.fromkeys(sweep.points))}, None


def _draw(axes: "Axes", results: Sequence[tuple[float, Measurement]], joined: bool) -> None:
    valued = sorted((x, each.value) for x, each in results if each.value is not None)
    if joined:
        axes.plot(*zip(*valued, strict=True), color="#999999", linewidth=1)
    for x, each in results:
        verdict = verdict_text(each)
        colour = VERDICT_COLOURS.get(verdict, UNDECIDED)
        if each.value is None:
            place = axes.get_xaxis_transform()
            axes.text(x, 0.5, verdict, transform=place, color=colour, rotation=90, va="center")
            axes.update_datalim([(x, valued[0][1])])
        else:
            axes.errorbar(x, each.value, each.expanded_uncertainty, fmt="o", c=colour, capsize=3)
    limit = results[0][1]
    for bound in (each for each in (limit.min, limit.max) if each is not None):
        axes.axhline(bound, color=LIMIT, linewidth=1.2)
    axes.set_title(textwrap.fill(printable(limit.title or limit.id), 44), loc="left", size=9)
    axes.set_ylabel(pretty_unit(limit.unit))


def save_sweep(sweep: Sweep) -> Path | None:
    """Write the picture beside the last record. `None` if no characteristic has a value."""
    drawn = [
        results
        for results in sweep.characteristics.values()
        if any(each.value is not None for _, each in results)
    ]
    if not drawn:
        return None
    (places, unit), last = _places(sweep), sweep.records[-1]
    columns = min(len(drawn), COLUMNS)
    rows = -(-len(drawn) // columns)
    with new_figure(max(3.9 * columns, 6.5), 2.4 * rows + 0.7, last.simulated) as figure:
        about = f"{last.suite}, {last.plan} plan, unit {last.serial}: {sweep.verdict.upper()}"
        about += " (partial)" * last.partial
        figure.suptitle(f"{printable(about)}\nBars show ± U (95 %), and red lines the limits.")
        for index, results in enumerate(drawn, 1):
            axes = figure.add_subplot(rows, columns, index)
            _draw(axes, [(places[point], each) for point, each in results], unit is not None)
            name = sweep.condition.replace("_", " ").capitalize()
            axes.set_xlabel(f"{name} ({pretty_unit(unit)})" if unit else name)
            if unit is None:
                axes.set_xticks(list(places.values()), [printable(each) for each in places])
        picture = render(figure)
    path = last.report_folder / f"sweep-{sweep.condition}.png"
    path.parent.mkdir(exist_ok=True)
    write_whole(path, picture)
    return path
