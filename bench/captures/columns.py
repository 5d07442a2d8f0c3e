"""Sorting named columns into times, counters and signals. Text, TDMS and MAT files share this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vitalbench.captures.labels import is_counter, is_time, key, seconds_in, split_unit, words
from vitalbench.captures.limits import check_values
from vitalbench.captures.model import Channel
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.rates import hertz_in
from vitalbench.captures.repeats import is_envelope, rows_per_time, takes_turns
from vitalbench.captures.timebase import Timebase, from_stamps, unknown
from vitalbench.errors import InputError, suggest
from vitalbench.waveform import Array

# Unix times from 2001 to 2100, in seconds, and a spreadsheet's dates for those years, in days.
UNIX_TIMES = (1e9, 4.1e9)
_SPREADSHEET_DATES = (36_892, 73_051)
# A step this long, with no unit, is as likely to be in milliseconds as in seconds.
_LONGEST_PLAIN_STEP = 1.5


@dataclass(frozen=True, eq=False)
class Column:
    """`time` marks a column that the layout of the file makes a time axis, whatever its name.

    `unnamed` marks one that has no name of its own at its head.
    """

    name: str
    unit: str
    values: Array
    time: bool = False
    unnamed: bool = False
    alias: str = ""

    def channel(self, timebase: Timebase, group: str) -> Channel:
        return Channel(self.name, self.unit, self.values, timebase, group, alias=self.alias)


def to_channels(
    columns: Sequence[Column],
    stated: Timebase | None,
    options: ReadOptions,
    notes: list[str],
    group: str = "",
) -> list[Channel]:
    """Each signal, timed by the time column before it, else by the `stated` time base."""
    times = _time_columns(columns, options)
    counters = {c: places for c in columns if c not in times and (places := _places(c)) is not None}
    # An unnamed column that counts is still listed, since it may be anything.
    others = {*times, *(c for c in counters if is_counter(c.name))}
    signals = [column for column in columns if column not in others]
    if not times:
        timebase = _untimed(columns, stated)
        return [c.channel(timebase, group) for c in _with_lost(columns, others, counters, notes)]
    if len(times) == 1 and (halved := _one_row_a_time(times[0], signals, notes)):
        return to_channels(halved, None, replace(options, time_column=None), notes, group)
    timebases: dict[tuple[Column, int], Timebase] = {}
    channels, time = [], times[0]
    for before, column in zip([None, *columns], columns, strict=False):
        if column in times and before not in times and before is not None:
            time = column
        if column not in others:
            count = _timed_length(time.values, column.values)
            if count > 2 and np.isnan(time.values[count - 2 : count]).tolist() == [False, True]:
                notes.append("The last row has no time, and is left out.")
                count -= 1
            if (time, count) not in timebases:
                timebases[time, count] = _timebase(time, count, stated, options, notes)
            timebase = timebases[time, count]
            channels.append(replace(column, values=column.values[:count]).channel(timebase, group))
    if unused := [c.name for c in times if c not in {used for used, _ in timebases}]:
        notes.append(f"The time column {unused[0]!r} is not used. --time-column picks one.")
    return channels


def _time_columns(columns: Sequence[Column], options: ReadOptions) -> list[Column]:
    if (name := options.time_column) is not None:
        spellings = (key(name), key(split_unit(name)[0]), key(f"column {name}"))
        if chosen := [column for column in columns if key(column.name) in spellings]:
            return chosen
        if name.isdecimal() and 1 <= int(name) <= len(columns):
            return [columns[int(name) - 1]]
        names = [column.name for column in columns]
        raise InputError(f"there is no time column {name!r}. {suggest(name, names)}")
    named = [column for column in columns if column.time or is_time(column.name, column.unit)]
    # A lone "T" beside a real time column is a temperature.
    named = [column for column in named if key(column.name) != "t"] or named
    in_seconds = [column for column in columns if seconds_in(column.unit) is not None]
    return named or [c for c in in_seconds if c is columns[0] or _rises(c)][:1]


def _rises(column: Column) -> bool:
    return bool(np.all(np.diff(column.values[:1000]) > 0))


def _places(column: Column) -> Array | None:
    """The place of each row from 0, if this column counts samples. It may wrap round, or skip."""
    if not is_counter(column.name):
        first = column.values[:1000]
        if column.name != "column 1" or len(first) < 20 or np.mean(np.diff(first) == 1) < 0.8:
            return None
    if len(column.values) < 2:
        return None
    steps = np.diff(column.values)
    if np.any(back := steps < 0):
        low, high = column.values.min(), column.values.max()
        steps[back] += high - low + 1
    counts = np.all(steps >= 1) and np.all(steps % 1 == 0) and np.mean(steps == 1) > 0.8
    return np.r_[0, np.cumsum(steps)] if counts else None


def _with_lost(
    columns: Sequence[Column], others: set[Column], counters: dict[Column, Array], notes: list[str]
) -> Iterator[Column]:
    """Each signal, with NaN for every sample that the counter before it skips."""
    counter = next(iter(counters), None)
    for column in columns:
        counter = column if column in counters else counter
        if column in others:
            continue
        if counter and (lost := (places := counters[counter])[-1] + 1 - len(places)):
            check_values((places[-1] + 1) * len(columns))
            notes.append(f"{counter.name!r} skips {lost:.0f} sample(s), which count as missing.")
            values = np.full(int(places[-1]) + 1, np.nan)
            values[places.astype(np.intp)] = column.values
            column = replace(column, values=values)
        yield column


def _one_row_a_time(time: Column, signals: list[Column], notes: list[str]) -> list[Column] | None:
    """The middles of pairs of a minimum and a maximum, if the rows are such pairs."""
    rows = rows_per_time(time.values)
    if rows == 2 and is_envelope(time.values, [column.values for column in signals]):
        notes.append(
            "Each time has two rows, a minimum and a maximum. The middle of each pair is read, "
            "so peaks are understated."
        )
        columns = [replace(time, time=True), *signals]
        return [replace(c, values=c.values.reshape(-1, 2).mean(axis=1)) for c in columns]
    if rows > 1 and signals and all(takes_turns(column.values, rows) for column in signals):
        raise InputError(
            f"each time has {rows} rows, which seem to belong to {rows} different signals. "
            "Save each signal in a column of its own."
        )
    return None


def _timed_length(stamps: Array, values: Array) -> int:
    """A channel that is shorter than the others ends where its times and values both do."""
    if len(stamps) == 0 or not np.isnan(stamps[-1]):
        return len(values)
    filled = np.flatnonzero(~(np.isnan(stamps) & np.isnan(values)))
    return int(filled[-1]) + 1 if len(filled) else 0


def _timebase(
    time: Column, count: int, stated: Timebase | None, options: ReadOptions, notes: list[str]
) -> Timebase:
    stamps = time.values[:count]
    unit = options.time_unit or time.unit or "".join(words(time.name)[-1:])
    scale = seconds_in(unit)
    if scale is None and options.rate_hz is None:
        if unix := _unix_unit(stamps):
            scale = seconds_in(unix)
            notes.append(
                f"{time.name!r} is taken to be Unix time in {unix}. --time-unit changes that."
            )
        elif doubt := _doubt_about_seconds(stamps, stated):
            return unknown(
                f"the time column {time.name!r} {doubt} and names no unit",
                "Give --time-unit (s, ms, us, ns or day), or the sample rate with --rate HZ.",
            )
        else:
            notes.append(f"{time.name!r} is taken to be in seconds. --time-unit changes that.")
    seconds = stamps if scale in (None, 1.0) else stamps * scale
    return from_stamps(seconds, stated.interval_s if stated else None)


def _unix_unit(stamps: Array) -> str:
    """The unit in which these are times of our century, and not a counter that runs as high."""
    if len(stamps) < 2:
        return ""
    step = (stamps[-1] - stamps[0]) / (len(stamps) - 1)
    for unit, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        dated = UNIX_TIMES[0] < stamps[0] / per_second < UNIX_TIMES[1]
        if dated and step / per_second <= _LONGEST_PLAIN_STEP:
            return unit
    return ""


def _doubt_about_seconds(stamps: Array, stated: Timebase | None) -> str:
    if len(stamps) < 2:
        return ""
    step = float(np.median(np.diff(stamps[:1000]))) or (stamps[-1] - stamps[0]) / len(stamps)
    if stated and stated.interval_s and abs(step / stated.interval_s - 1) < 0.01:
        return ""
    if np.array_equal(stamps, np.round(stamps)):
        return "holds whole numbers"
    if _SPREADSHEET_DATES[0] < stamps[0] < _SPREADSHEET_DATES[1] and 0 < step < 1e-4:
        return "may hold a spreadsheet's dates"
    return f"steps by {step:.4g}" if step > _LONGEST_PLAIN_STEP else ""


def _untimed(columns: Sequence[Column], stated: Timebase | None) -> Timebase:
    if stated and stated.interval_s:
        return stated
    for first in columns[:-1][:1]:
        if hertz_in(first.unit) and _rises(first):
            return unknown(
                f"its rows go by frequency ({first.name!r}), not by time",
                "Give a record of samples, or measure the table with `analyze response`.",
            )
        if not first.unit and _places(first) is None and _rises(first):
            return unknown(
                f"no column is named as time, though {first.name!r} rises steadily",
                f"Give --time-column {first.name!r}, or the sample rate with --rate HZ.",
            )
    cause = "the file has no time column and states no sample rate"
    return stated or unknown(cause, "Give --rate HZ.")
