"""Beats or breaths as a series of times, and the rates that follow from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vitalbench.accuracy import UNKNOWN, Accuracy
from vitalbench.errors import InputError, NoSignalError
from vitalbench.reading import Reading, uncertain
from vitalbench.waveform import Array

Span: TypeAlias = tuple[float, float]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Doubt:
    """A stretch that fits both `rate_per_min` and its double, since every second wave is lesser."""

    start_s: float
    end_s: float
    rate_per_min: float


class DoubtfulRateError(NoSignalError):
    """The signal is clear, but wherever it is, a rate and its double both fit it."""


def either_rate(doubts: Iterable[Doubt]) -> str:
    """The two rates of the longest doubt, and the reason for it, as a clause."""
    rate = max(doubts, key=lambda doubt: doubt.end_s - doubt.start_s).rate_per_min
    return (
        f"both {rate:.0f} and {2 * rate:.0f} /min fit the signal, since every second wave is "
        "smaller, and may or may not belong to the one before it"
    )


@dataclass(frozen=True, eq=False)
class Events:
    """The beats or breaths of one record. Times are in seconds from its first sample.

    `rejected_s` holds the spans that could not be read: no event lies inside one, and no interval
    that touches one enters a rate. `inverted` says that the signal was read upside down.
    `doubts` are those of the rejected spans in which a rate and its double both fit.
    """

    events_s: Array
    duration_s: float
    rejected_s: tuple[Span, ...] = ()
    inverted: bool = False
    accuracy: Accuracy = UNKNOWN
    doubts: tuple[Doubt, ...] = ()

    def __len__(self) -> int:
        return len(self.events_s)

    @cached_property
    def valid(self) -> Mask:
        """For each pair of neighbouring events, whether the signal between them was readable."""
        return ~touches(self.events_s[:-1], self.events_s[1:], self.rejected_s)

    @property
    def intervals_s(self) -> Array:
        """The valid intervals."""
        return np.diff(self.events_s)[self.valid]

    @property
    def interval_ends_s(self) -> Array:
        """When each of `intervals_s` ends."""
        return self.events_s[1:][self.valid]

    @cached_property
    def rate_per_min(self) -> Reading:
        """60 over the mean valid interval: the mean rate of this record.

        Timing errors cancel inside an unbroken run of events, so only the two ends of each run
        count. Their size comes from the differences of successive intervals, whose variance is six
        times an event's. A living subject's own variability makes that an upper bound.
        """
        intervals = self.intervals_s
        if len(intervals) < 2:
            raise NoSignalError(
                f"No rate: {len(intervals)} readable intervals, and a rate needs at least 2."
            )
        steps = np.diff(intervals)
        jitter = math.sqrt(np.mean(steps**2) / 6)
        runs = np.count_nonzero(np.diff(self.valid, prepend=False) & self.valid)
        # Neighbouring steps share events, which leaves about half of their degrees of freedom.
        dof = max(len(steps) * 18 / 35, 1.0)
        total = uncertain(intervals.sum(), jitter * math.sqrt(2 * runs), "event timing", dof)
        return 60.0 * len(intervals) / (total * self.accuracy.time_factor)

    def between(self, from_s: float, to_s: float) -> "Events":
        """Only the events between two times, such as one stretch of breathing."""
        inside = self.events_s[(self.events_s >= from_s) & (self.events_s <= to_s)]
        spans = tuple(span for span in self.rejected_s if span[1] > from_s and span[0] < to_s)
        doubts = tuple(one for one in self.doubts if one.end_s > from_s and one.start_s < to_s)
        return replace(self, events_s=inside, rejected_s=spans, doubts=doubts)


@dataclass(frozen=True, eq=False)
class WindowedRates:
    """A rate for each window from `starts_s`; NaN where the window has none."""

    starts_s: Array
    window_s: float
    rates_per_min: Array


def windowed_rates(events: Events, window_s: float, step_s: float | None = None) -> WindowedRates:
    """60 over the mean interval of the events inside each window.

    Windows start every `step_s`, by default end to end. One that touches a rejected span, or holds
    fewer than two events, has no rate.
    """
    step_s = window_s if step_s is None else step_s
    if not (window_s > 0 and step_s > 0):
        raise InputError(f"A window of {window_s} s every {step_s} s: both must be above zero.")
    count = max(math.floor((events.duration_s - window_s) / step_s + 1e-6) + 1, 0)
    starts = np.arange(count, dtype=np.float64) * step_s
    first = np.searchsorted(events.events_s, starts)
    last = np.searchsorted(events.events_s, starts + window_s) - 1
    has_rate = (last > first) & ~touches(starts, starts + window_s, events.rejected_s)
    first, last = first[has_rate], last[has_rate]
    rates = np.full(count, np.nan)
    rates[has_rate] = 60 * (last - first) / (events.events_s[last] - events.events_s[first])
    return WindowedRates(starts, window_s, rates)


def times_of(events: Events | ArrayLike) -> Array:
    """The times of `events`, which may also be a plain rising series in seconds."""
    if isinstance(events, Events):
        return events.events_s
    times = np.asarray(events, dtype=np.float64)
    if times.ndim != 1 or not np.all(np.isfinite(times)) or np.any(np.diff(times) <= 0):
        raise InputError("Event times must be one rising series of finite numbers, in seconds.")
    return times


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """`spans` in order, with those that overlap or touch joined."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], float(end)))
        elif end > start:
            joined.append((float(start), float(end)))
    return tuple(joined)


def touches(starts_s: Array, ends_s: Array, spans: Iterable[Span]) -> Mask:
    """Which of the stretches from `starts_s` to `ends_s` overlap one of `spans`."""
    edges = np.array(merged(spans), dtype=np.float64).reshape(-1, 2)
    begun = np.searchsorted(edges[:, 0], ends_s, side="left")
    over = np.searchsorted(edges[:, 1], starts_s, side="right")
    return begun > over


def runs_of(mask: Mask) -> NDArray[np.intp]:
    """One row for each run of True: its first index, and the index after its last."""
    padded = np.zeros(len(mask) + 2, dtype=np.bool_)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
