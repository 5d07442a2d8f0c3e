"""LabVIEW's text measurement files: a file header, then segments that may each have their own."""

import re
from dataclasses import dataclass, field
from typing import TextIO

import numpy as np

from vitalbench.captures.body import read_body
from vitalbench.captures.clocks import elapsed_s
from vitalbench.captures.dialect import Dialect
from vitalbench.captures.header import Row, cell
from vitalbench.captures.model import Channel, Contents
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.rows import Wanted
from vitalbench.captures.timebase import Timebase, from_interval, from_stamps, unknown
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_SIGNATURE = re.compile(r'"?LabVIEW Measurement"?([\t,;]?)')
# The largest share of Delta_X that its rounding may be without a note.
_FINE_ROUNDING = 1e-5


@dataclass
class _Segments:
    """Collects the header rows, by the number of samples that come before them."""

    dialect: Dialect
    headers: dict[int, dict[str, Row]] = field(default_factory=dict)
    special: bool = False

    def take(self, row: Row, before: int) -> bool:
        if row[0] in ("***Start_Special***", "***End_Special***"):
            self.special = "Start" in row[0]
        elif not self.special:
            if not re.fullmatch(r"[*A-Za-z_ ]{4,}|X0", row[0]):
                return False
            self.headers.setdefault(before, {})[row[0]] = row
        return True


def is_lvm(head: list[str]) -> bool:
    return any(_SIGNATURE.match(line) for line in head[:10])


def read_lvm(file: TextIO, head: list[str], options: ReadOptions) -> Contents:
    start = next((i + 1 for i, line in enumerate(head) if re.match('"?X_Value', line)), None)
    if start is None:
        raise InputError("this LVM file has no X_Value row of channel names. Save it again.")
    dialect = _dialect(head, start, options)
    segments = _Segments(dialect)
    for row in filter(any, map(dialect.cells, head[:start])):
        segments.take(row, 0)
    header = segments.headers.get(0, {})
    names = header.get("X_Value", [])
    axes = [column for column, name in enumerate(names) if name == "X_Value"]
    last = max((column for column, name in enumerate(names) if name), default=0)
    signals = [
        c for c in range(last + (not cell(names, last).startswith("Comment"))) if c not in axes
    ]
    if not signals:
        raise InputError("this LVM file names no channel. Save it again.")
    numbers = read_body(file, start, dialect, Wanted(axes + signals, skip=segments.take)).numbers
    for before, later in segments.headers.items():
        if later.get("X_Value", names)[: last + 1] != names[: last + 1]:
            raise InputError(f"the channels change after sample {before}. Split the file there.")

    channels, notes = [], list[str]()
    for column in signals:
        axis = max(x for x in axes if x < column)
        values, stamps = numbers[column], numbers[axis]
        if _has_own_rate(header, column, axis + 1):
            values = values[~np.isnan(values)]
            first = _Segments(dialect, {0: header})
            timebase = _stated_timebase(first, column, len(values), notes)
        elif not np.isnan(stamps).all():
            count = np.flatnonzero(~(np.isnan(stamps) & np.isnan(values)))[-1] + 1
            values, timebase = values[:count], from_stamps(stamps[:count])
        else:
            timebase = _stated_timebase(segments, column, len(values), notes)
        if (dimension := _setting(header, "X_Dimension", column)) not in ("Time", ""):
            timebase = unknown(f"its X axis is {dimension!r}, not time")
        unit = _setting(header, "Y_Unit_Label", column)
        channels.append(Channel(names[column] or f"column {column + 1}", unit, values, timebase))
    return Contents("LabVIEW LVM", channels, [] if options.rate_hz else notes)


def _dialect(head: list[str], start: int, options: ReadOptions) -> Dialect:
    mark = re.match('"?X_Value"?([\t,;])', head[start - 1])
    separator = mark[1] if mark else "\t"
    if options.decimal:
        return Dialect(separator, "," if options.decimal == "comma" else ".")
    # Old versions do not state the decimal mark, so the numbers tell.
    lines = [line for line in head[:start] if "Delta_X" in line] + head[start : start + 100]
    cells = [text for line in lines for text in Dialect(separator).cells(line)]
    commas = any(re.fullmatch(r"-?\d+,\d+(E[-+]?\d+)?", text) for text in cells)
    return Dialect(separator, "," if commas else ".")


def _setting(header: dict[str, Row], name: str, column: int) -> str:
    return cell(header.get(name, []), column)


def _has_own_rate(header: dict[str, Row], column: int, leading: int) -> bool:
    """The rows keep time with the leading channel. A slower one is padded in every block."""
    step, leading_step = (_setting(header, "Delta_X", each) for each in (column, leading))
    return step not in ("", leading_step) and not re.fullmatch(r"1[.,]0*(E\+?0+)?", step)


def _stated_timebase(segments: _Segments, column: int, count: int, notes: list[str]) -> Timebase:
    """Without an X column, each segment's header gives its start and its interval."""
    headers = {at: rows for at, rows in segments.headers.items() if "Delta_X" in rows}
    printed = _setting(headers.get(0, {}), "Delta_X", column)
    steps, starts = (
        np.array(
            [segments.dialect.number(_setting(h, name, column)) for h in headers.values()], float
        )
        for name in ("Delta_X", "X0")
    )
    if not printed or not np.all(steps > 0):
        return unknown("the file has no X column and no Delta_X")
    if steps[0] == 1:
        return unknown(
            "Delta_X is 1, which LabVIEW writes when it knows no rate", "Give --rate HZ."
        )
    rounding = 0.0 if "E" in printed.upper() else 0.5 * 10.0 ** -len(printed[2:]) / steps[0]
    if rounding > _FINE_ROUNDING:
        notes.append(
            f"Delta_X is printed as {printed}, so times may be off by {100 * rounding:.2g} %. "
            "Give --rate HZ if you know the rate."
        )
    starts = np.nan_to_num(starts)
    if np.all(starts == starts[0]) and len(starts) > 1:
        dates, clocks = (
            [_setting(h, n, column) for h in headers.values()] for n in ("Date", "Time")
        )
        starts = starts + elapsed_s(clocks, dates)
    lengths = np.diff([*headers, count])
    slips = np.diff(starts) / steps[:-1] - lengths[:-1]
    if np.all(steps == steps[0]) and np.all(np.abs(slips) < 0.5 + rounding * lengths[:-1]):
        return from_interval(float(steps[0]), float(starts[0]))
    stamps: list[Array] = [
        start + step * np.arange(n) for start, step, n in zip(starts, steps, lengths, strict=True)
    ]
    return from_stamps(np.concatenate(stamps))
