"""One characteristic over time and by station, with its uncertainty and its limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vitalbench import units
from vitalbench.errors import InputError
from vitalbench.history.query import Found
from vitalbench.reports.figures.plots import COLOURS, LIMIT, format_for, new_figure, render
from vitalbench.reports.wording import pretty_unit, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EPOCH = np.datetime64("1970-01-01")  # of matplotlib's time axis
MARKERS = "osD^v"
CROWD = 400
"""With more runs than this, marks are drawn small and faint."""


@dataclass(frozen=True)
class _Points:
    """Oldest first, in the unit of the newest. A limit that is absent is NaN."""

    times: NDArray[np.datetime64]
    stations: NDArray[np.str_]
    values: NDArray[np.float64]
    expanded: NDArray[np.float64]
    limits: NDArray[np.float64]
    suspect: NDArray[np.bool_]


def _check_alike(found: Sequence[Found], id: str) -> None:
    if len(suites := sorted({run.suite for run in found})) > 1:
        raise InputError(f"{id} is measured by {', '.join(suites)}. Choose one with --suite.")
    if len({run.simulated for run in found}) > 1:
        raise InputError("Some of these runs are simulated. Give --real or --simulated.")


def _points(found: Sequence[Found]) -> _Points:
    shown = found[-1].unit
    factors = {unit: units.factor(unit, shown) for unit in {run.unit for run in found} - {shown}}
    numbers = np.array([(r.value, r.expanded_uncertainty, r.min, r.max) for r in found], float)
    numbers *= np.array([factors.get(run.unit, 1.0) for run in found])[:, None]
    times = np.array([run.started for run in found], "datetime64[ms]")
    stations = np.array([run.station for run in found])
    suspect = np.array([bool(run.suspect) for run in found])
    return _Points(times, stations, numbers[:, 0], numbers[:, 1], numbers[:, 2:], suspect)


def _draw_limits(over_time: "Axes", by_station: "Axes", points: _Points) -> None:
    """As each run had them. Beside the stations stand the newest."""
    left, right = over_time.get_xlim()
    days = np.array([left, *(points.times[1:] - EPOCH) / np.timedelta64(1, "D"), right])
    for limit in points.limits.T:
        changes = np.flatnonzero(np.diff(limit, prepend=np.nan) != 0)
        ends = days[[*changes[1:], -1]]
        kept = np.isfinite(limit[changes])
        over_time.hlines(
            limit[changes][kept], days[changes][kept], ends[kept], LIMIT, linewidth=1.2
        )
        if np.isfinite(limit[-1]):
            by_station.axhline(limit[-1], color=LIMIT, linewidth=1.2)
    over_time.set_xlim(left, right)


def _draw_stations(over_time: "Axes", by_station: "Axes", points: _Points) -> None:
    crowded = len(points.values) > CROWD
    names, ticks = np.unique(points.stations), []
    for place, name in enumerate(names):
        own = (points.stations == name) & ~points.suspect
        times, values, expanded = points.times[own], points.values[own], points.expanded[own]
        colour = COLOURS[place % len(COLOURS)]
        look: dict[str, Any] = {"color": colour, "rasterized": crowded}
        over_time.vlines(
            times,
            values - expanded,
            values + expanded,
            alpha=0.1 if crowded else 0.5,
            lw=0.9,
            **look,
        )
        look |= {"linestyle": "", "marker": MARKERS[place % len(MARKERS)], "markeredgewidth": 0}
        look |= {"markersize": 1.8 if crowded else 4.5, "alpha": 0.6 if crowded else 0.9}
        over_time.plot(times, values, **look)
        across = np.linspace(-0.32, 0.12, len(values) + 2)[1:-1]
        by_station.plot(place + across, values, **look)
        spread = values.std(ddof=1) if len(values) > 1 else None
        if len(values):
            by_station.errorbar(place + 0.26, values.mean(), spread, fmt="_", color="k", capsize=3)
        ticks.append(f"{printable(name)[:24] or 'none'}\n({len(values):,})")
    slant: dict[str, Any] = {"rotation": 90} if len(names) > 4 or max(map(len, names)) > 9 else {}
    by_station.set_xticks(range(len(names)), ticks, **slant)
    by_station.set_xlim(-0.6, len(names) - 0.4)
    by_station.grid(False, axis="x")


def save_history_plot(found: Sequence[Found], id: str, path: Path) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    format = format_for(path)
    valued = [run for run in found if run.value is not None]
    if not valued:
        raise InputError("No run that fits has a value to plot. Loosen the filters.")
    _check_alike(valued, id)
    points, newest = _points(valued), valued[-1]
    with new_figure(10.5, 4.4, newest.simulated) as figure:
        over_time, by_station = figure.subplots(1, 2, sharey=True, width_ratios=[5, 2])
        _draw_stations(over_time, by_station, points)
        if (doubted := points.suspect).any():
            over_time.plot(points.times[doubted], points.values[doubted], "x", color="black")
        if np.ptp(points.times) < (minute := np.timedelta64(60, "s")):
            over_time.set_xlim(points.times[0] - minute, points.times[-1] + minute)
        _draw_limits(over_time, by_station, points)
        locator: Any = AutoDateLocator()  # type: ignore[no-untyped-call]
        over_time.xaxis.set_major_locator(locator)
        over_time.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        unit = f" ({pretty_unit(newest.unit)})" if newest.unit else ""
        over_time.set(xlabel="Started (UTC)", ylabel=printable(id + unit))
        notes = ["Each run ± U (95 %)"]
        notes += ["limits in red"] if np.isfinite(points.limits).any() else []
        notes += [f"{doubted.sum():,} suspect (×), in no mean"] if doubted.any() else []
        notes += [f"{len(found) - len(valued):,} without a value"] * (len(found) > len(valued))
        over_time.set_title(", ".join(notes), loc="left", size=9)
        by_station.set_title("By station (runs), with mean ± s", loc="left", size=9)
        figure.suptitle(printable(f"{newest.suite}: {id}"), x=0.01, ha="left", weight="bold")
        picture = render(figure, format)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(picture)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another.") from None
