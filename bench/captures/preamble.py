"""Rows of bare numbers above the samples, which are settings and must not be read as samples."""

from dataclasses import replace

import numpy as np

from vitalbench.captures.columns import UNIX_TIMES, Column
from vitalbench.captures.dialect import CLOCK, Dialect
from vitalbench.captures.header import Header, Row, cell
from vitalbench.captures.timebase import Timebase, from_interval

_FEWEST_ROWS = 8
# A first value this many times the span of the others away from them is no sample.
_FAR = 10


def past_bare_settings(
    rows: list[Row], header: Header, dialect: Dialect
) -> tuple[Header, Timebase | None]:
    """The header, moved past a start time and a rate, or past a row of sample counts."""
    filled = [index for index in range(header.start, len(rows)) if any(rows[index])]
    if len(filled) < _FEWEST_ROWS:
        return header, None
    first, second, third = (
        [cell(rows[i], column) for column in header.numeric] for i in filled[:3]
    )
    if not first[0] and second[0] and all(map(str.isdecimal, first[1:])) and third[0]:
        said = f"Line {filled[0] + 1} has only whole numbers and no time, and is left out."
        if is_axis(rows[filled[1] :], header.numeric[0], dialect):
            return replace(header, start=filled[1], notes=(*header.notes, said)), None
    worded = len(first) > 1 and all(text[:1].isalpha() for text in first[1:])
    if worded and _is_start(first[:1], dialect) and not _is_start(second[:1], dialect):
        names = ["time", *rows[filled[0]][1:]]
        return replace(header, start=filled[1], names=header.names or names), None
    if _is_start(first, dialect) and not _is_start(third, dialect):
        at, rates = 1, second
    elif _is_start([cell(header.names, column) for column in header.numeric], dialect):
        at, rates, header = 0, first, replace(header, names=[])
    else:
        return header, None
    rate = dialect.number(rates[0])
    if len(set(rates)) > 1 or rate is None or not rate > 0:
        return header, None
    said = f"The first two rows are read as a start time and a sample rate of {rate:g} Hz."
    return replace(header, start=filled[at + 1], notes=(said,)), from_interval(1 / rate)


def _is_start(cells: Row, dialect: Dialect) -> bool:
    dated = (match := CLOCK.fullmatch(cells[0])) and match["date"]
    unix = UNIX_TIMES[0] < (dialect.number(cells[0]) or 0) < UNIX_TIMES[1]
    return len(set(cells)) == 1 and bool(dated or unix)


def is_axis(rows: list[Row], column: int, dialect: Dialect) -> bool:
    """Whether a column climbs through these rows, as times and row numbers do."""
    values = [dialect.number(cell(row, column)) for row in rows[:200]]
    steps = np.diff([value for value in values if value is not None and np.isfinite(value)])
    return bool(len(steps) > 1 and np.mean(steps >= 0) > 0.95 and np.mean(steps > 0) > 0.5)


def without_count_row(columns: list[Column], notes: list[str]) -> list[Column]:
    """Less a first row that holds nothing but the number of rows below it."""
    count = len(columns[0].values) - 1 if columns else 0
    if count < _FEWEST_ROWS or any(column.values[0] != count for column in columns):
        return columns
    if any(abs(column.values[1] - count) <= 1 for column in columns):
        return columns
    notes.append(f"The first row gives the number of samples, {count}, and is not read as one.")
    return [replace(column, values=column.values[1:]) for column in columns]


def doubt_about_first_row(columns: list[Column], unnamed: bool) -> list[str]:
    """A note for each column that opens with a value unlike all its others."""
    notes = []
    for column in columns:
        if len(column.values) < _FEWEST_ROWS or column.time:
            continue
        first, others = column.values[0], column.values[1:]
        whole = all(each.values[0] % 1 == 0 for each in columns)
        lone_whole = whole and np.mean(others[:1000] % 1 == 0) < 0.05
        if unnamed or lone_whole:
            low, high = np.fmin.reduce(others), np.fmax.reduce(others)
            if max(low - first, first - high) > (1 if lone_whole else _FAR) * (high - low) > 0:
                notes.append(
                    f"{column.name!r} opens with {first:.9g}, far from all its other values. "
                    "If that row is a header, delete it."
                )
    return notes
