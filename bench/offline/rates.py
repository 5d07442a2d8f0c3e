"""The pulse or breathing rate of a saved capture, with its pauses and what is in doubt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vitalbench.analysis.beats import find_beats
from vitalbench.analysis.breaths import find_breaths
from vitalbench.analysis.events import (
    DoubtfulRateError,
    Events,
    Span,
    either_rate,
    merged,
    touches,
    windowed_rates,
)
from vitalbench.analysis.rhythm import alternates, breathing_pauses, irregularity, pulse_pauses
from vitalbench.offline.findings import Findings
from vitalbench.offline.plots import signal_plot
from vitalbench.plot import Plot, Series
from vitalbench.reading import as_reading
from vitalbench.waveform import Array, Waveform

_WINDOW_S = {"pulse": 10.0, "breathing": 30.0}
_EVENTS = {"pulse": "beats", "breathing": "breaths"}
# The rhythm is irregular if a tenth of the intervals differ from the last by this share or more.
_IRREGULAR = {"pulse": 0.2, "breathing": 0.5}
_MOST_LISTED = 5


def rate(found: Findings, signal: Waveform, inverted: bool | None) -> None:
    """Pulse or breathing, as `found.analysis` says. Times are on the file's own axis."""
    kind, start = found.analysis, signal.start_s
    window_s = _WINDOW_S[kind]
    whole = [[start, start + signal.duration_s]]
    found.extras |= {"events_s": [], "rejected_s": whole, "pauses_s": [], "rate_per_min": None}
    found.plots["readable_share"] = signal_plot([signal.section(0, 3 * window_s)])
    events = (find_beats if kind == "pulse" else find_breaths)(signal, inverted=inverted)
    pauses = (pulse_pauses if kind == "pulse" else breathing_pauses)(signal, events)
    unread = _without(events.rejected_s, pauses)
    found.extras |= {
        "events_s": np.round(start + events.events_s, 6),
        "rejected_s": np.round(start + np.reshape(unread, (-1, 2)), 6),
        "pauses_s": np.round(start + np.reshape(pauses, (-1, 2)), 6),
        "inverted": events.inverted,
        "window_s": window_s,
        "window_rates_per_min": windowed_rates(events, window_s).rates_per_min,
    }
    found.plots["readable_share"] = _events_plot(signal, events, unread, pauses, 3 * window_s)
    lost_s = _total_s(unread)
    found.notes.append(
        f"{len(events)} {_EVENTS[kind]} in {signal.duration_s:.6g} s"
        + (f", with {lost_s:.4g} s rejected in {len(unread)} span(s)" if lost_s else "")
        + (". The signal is read upside down." if events.inverted else ".")
    )
    _weigh_doubts(found, events, start)
    found.readings[f"{kind}_rate"] = mean = events.rate_per_min
    found.extras["rate_per_min"] = mean.x
    # A pause in a pulse counts as lost too: a sensor that has lost contact looks the same.
    readable = max(1 - _total_s(events.rejected_s) / signal.duration_s, 0)
    found.readings["readable_share"] = as_reading(100 * readable)
    found.plots[f"{kind}_rate"] = _rate_plot(events, start, window_s, unread, pauses)
    between = replace(events, rejected_s=merged([*events.rejected_s, *pauses]))
    if kind == "breathing" and len(between.intervals_s) > 1:
        found.readings["rate_while_breathing"] = between.rate_per_min
    if pauses:
        _warn_of_pauses(found, pauses, start)
    if 1 - lost_s / signal.duration_s < 0.5:
        found.warnings.append("Most of the record cannot be read. The rate is that of the rest.")
    _warn_of_rhythm(found, signal, between)


def _weigh_doubts(found: Findings, events: Events, start_s: float) -> None:
    """Warns of them, or raises if they outlast what is read: the rest is then no surer."""
    if not events.doubts:
        return
    spans = [(doubt.start_s, doubt.end_s) for doubt in events.doubts]
    said = f"{_listed(spans, start_s)}, {either_rate(events.doubts)}."
    if _total_s(spans) > events.intervals_s.sum():
        found.extras["window_rates_per_min"][:] = np.nan
        raise DoubtfulRateError(f"No {found.analysis} rate: {said}")
    found.warnings.append(f"Some of the record is left out: {said}")


def _warn_of_pauses(found: Findings, pauses: Sequence[Span], start_s: float) -> None:
    counted = (
        "The rate is that of the beats between the pauses"
        if found.analysis == "pulse"
        else "breathing_rate counts a pause between breaths, and rate_while_breathing does not"
    )
    found.warnings.append(
        f"The {found.analysis} pauses {_listed(pauses, start_s)}. {counted}. A sensor that has "
        "lost contact can look the same."
    )


def _warn_of_rhythm(found: Findings, signal: Waveform, events: Events) -> None:
    kind, mean = found.analysis, found.extras["rate_per_min"]
    if (change := irregularity(events)) >= _IRREGULAR[kind]:
        found.warnings.append(
            f"The rhythm is irregular: a tenth of the intervals differ from the one before by "
            f"{100 * change:.0f} % or more. The rate is the mean of all {_EVENTS[kind]}."
        )
    if kind == "pulse" and alternates(signal, events):
        found.warnings.append(
            "Every second beat is weaker, and is counted because it is too late and too like a "
            "beat to be a second (dicrotic) wave. "
            f"The full beats alone come at {mean / 2:.0f} /min."
        )


def _listed(spans: Sequence[Span], start_s: float) -> str:
    shown = [f"from {start_s + a:.1f} to {start_s + b:.1f} s" for a, b in spans[:_MOST_LISTED]]
    more = len(spans) - len(shown)
    return ", ".join(shown) + (f" and {more} more time(s)" if more else "")


def _total_s(spans: Sequence[Span]) -> float:
    return sum(end - start for start, end in spans)


def _without(spans: Sequence[Span], pauses: Sequence[Span]) -> list[Span]:
    """The rejected `spans` that are no pause. A pause holds any span that it touches."""
    starts, ends = np.reshape(spans, (-1, 2)).T
    return [span for span, hit in zip(spans, touches(starts, ends, pauses), strict=True) if not hit]


def _rate_plot(
    events: Events, start_s: float, window_s: float, unread: list[Span], pauses: list[Span]
) -> Plot:
    windows, rates = windowed_rates(events, window_s), 60 / events.intervals_s
    middles_s = start_s + windows.starts_s + window_s / 2
    series = [
        Series("Each interval", start_s + events.interval_ends_s, rates, "points"),
        Series(f"{window_s:g} s windows", middles_s, windows.rates_per_min),
        Series(
            "Mean", [start_s, start_s + events.duration_s], [events.rate_per_min.x] * 2, "dashed"
        ),
    ]
    for name, spans in (("Rejected", unread), ("Pause", pauses)):
        series += _ruled(name, start_s + np.reshape(spans, (-1, 2)), float(rates.min()))
    return Plot("Time (s)", "Rate (/min)", series, "y")


def _events_plot(
    signal: Waveform, events: Events, unread: list[Span], pauses: list[Span], length_s: float
) -> Plot:
    """The stretch in which the events begin, with each event marked and the spans ruled."""
    begin = max(float(events.events_s[0]) - 0.1 * length_s, 0.0)
    shown, end = signal.section(begin, begin + length_s), begin + length_s
    plot = signal_plot([shown])
    times = signal.start_s + events.between(begin, end).events_s
    marks = [Series("Events", times, np.interp(times, shown.times_s, shown.samples), "points")]
    for name, spans in (("Rejected", unread), ("Pause", pauses)):
        inside = np.clip([span for span in spans if span[1] > begin and span[0] < end], begin, end)
        marks += _ruled(name, signal.start_s + inside, float(np.nanmin(shown.samples)))
    return replace(plot, series=[*plot.series, *marks])


def _ruled(name: str, spans_s: Array, level: float) -> list[Series]:
    if not len(spans_s):
        return []
    x = np.column_stack([spans_s, np.full(len(spans_s), np.nan)]).ravel()
    return [Series(name, x, np.full(len(x), level))]
