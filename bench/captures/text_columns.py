"""The columns of a text file, each with the name and the unit that its header gives it."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Literal, TextIO

import numpy as np

from vitalbench.captures.body import read_body
from vitalbench.captures.clocks import elapsed_s, is_two_part
from vitalbench.captures.columns import Column
from vitalbench.captures.details import Details
from vitalbench.captures.dialect import CLOCK, MISSING, Dialect
from vitalbench.captures.header import Header, Row, cell
from vitalbench.captures.labels import (
    is_counter,
    is_time,
    key,
    seconds_in,
    seconds_per_count,
    split_unit,
    symbol,
)
from vitalbench.captures.limits import check_columns
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.preamble import doubt_about_first_row, is_axis, without_count_row
from vitalbench.captures.rows import Aside, Wanted
from vitalbench.waveform import Array

_DIVISIONS = 10


def read_columns(
    file: TextIO,
    rows: list[Row],
    header: Header,
    dialect: Dialect,
    details: Details,
    options: ReadOptions,
    notes: list[str],
) -> tuple[list[Column], list[Aside]]:
    """The columns of numbers and the clock, if any, and the rows of text that stand among them."""
    check_columns(max(len(header.names), header.numeric[-1] + 1))
    bare = not any(header.names)
    if bare:
        names, units = details.listed(header.numeric[-1] + 1)
        header = replace(header, names=names, units=units if names else [])
    body_rows = rows[header.start :]
    labelled = {
        column: name
        for column, name in enumerate(header.names)
        if name and key(name) not in ("start", "increment") and "=" not in name
    }
    unread = [c for c in labelled if c not in header.numeric and c not in header.clocks]
    # A column that is empty so far may still have values further down.
    empty = [c for c in unread if all(cell(row, c) in MISSING for row in body_rows)]
    dates = [c for c in unread if key(labelled[c]) == "date"][: len(header.clocks)]
    filled = sorted(max(i for i, text in enumerate(row) if text) for row in body_rows if any(row))
    wanted = Wanted(
        numbers=sorted(header.numeric + empty),
        texts=header.clocks[:1] + dates,
        lenient=empty,
        width=max(filled[len(filled) // 2], *header.numeric, *labelled) + 1,
        skip=lambda row, _: row[0].startswith("# "),
        asides=True,
        missing=_missing(body_rows, header, dialect, options),
    )
    body = read_body(file, header.start, dialect, wanted)
    columns = {
        column: _column(column, values, header, details, notes)
        for column, values in body.numbers.items()
        if column not in empty or not np.isnan(values).all()
    }
    timed = any(is_time(c.name, c.unit) and c.unit for c in columns.values())
    for column in [] if timed else header.clocks[:1]:
        stamps = elapsed_s(body.texts[column], body.texts[dates[0]] if dates else None)
        columns = {at: _with_unit_by_clock(each, stamps) for at, each in columns.items()}
        columns[column] = Column(labelled.get(column, "clock"), "s", stamps, time=True)
        clock = CLOCK.fullmatch(cell(body_rows[0], column))
        if clock and is_two_part(clock) and not (clock["date"] or clock["half"] or dates):
            notes.append(f"{clock[0]!r} is taken for minutes and seconds. --rate HZ changes that.")
    if left := [labelled[c] for c in unread if c not in columns and c not in dates]:
        notes.append(f"Left out, as they hold no numbers: {', '.join(map(repr, left))}.")
    found = [columns[column] for column in sorted(columns)]
    if not body.asides:
        found = without_count_row(found, notes)
    notes += doubt_about_first_row(found, bare)
    return _described(found, details), body.asides


def _label(column: int, header: Header, details: Details) -> tuple[str, str]:
    name, unit = split_unit(cell(header.names, column).rstrip(":"))
    if header.names.count(cell(header.names, column)) > 1 and not is_time(name):
        name = details.text("channeldata", column=column) or name
    unit = symbol(cell(header.units, column)) or unit
    if not name and not (header.names and column == 0):
        name = f"column {column + 1}"
    if unit:
        return name, unit
    if is_time(name):
        # Siglent's "Horizontal Units" is that of its screen, but its column is headed "Second".
        spelled = seconds_in(name) is not None
        return name, name if spelled else details.text("horizontalunits", "xunits")
    unit = details.text("verticalunits", "verticalunit", "yunits", column=column, channel=name)
    return name, symbol(unit)


def _missing(
    rows: list[Row], header: Header, dialect: Dialect, options: ReadOptions
) -> Literal["none", "cells", "lines"]:
    """Where nothing times or counts the rows, only its place times a sample, so gaps must stay."""
    labels = [split_unit(cell(header.names, column)) for column in header.numeric]
    if header.clocks or options.time_column or any(is_time(*label) for label in labels):
        return "none"
    counted = bool(labels[0][0]) and is_counter(labels[0][0])
    if len(labels) > 1 and (counted or is_axis(rows, header.numeric[0], dialect)):
        return "none"
    # A blank line after every row is a way of ending lines.
    spaced = not any(any(row) and any(following) for row, following in pairwise(rows))
    return "cells" if spaced or len(labels) > 1 else "lines"


def _column(
    column: int, values: Array, header: Header, details: Details, notes: list[str]
) -> Column:
    name, unit = _label(column, header, details)
    unnamed = not cell(header.names, column)
    if scale := seconds_per_count(unit):
        return Column(name, "s", values * scale, time=True)
    # A first column without a name or a unit is left out if it only numbers the rows.
    if not (name or unit or np.mean(np.diff(values[:1000], prepend=np.nan) == 1) >= 0.5):
        name = "column 1"
    if not any(header.names) and name == f"column {column + 1}" and column == header.numeric[-1]:
        name = details.text("source", column=column) or name
    # GW Instek's fast mode saves whole numbers that run far off the screen, under the same header.
    scale, first = details.number("verticalscale"), values[:1000]
    coded = scale and np.all(first % 1 == 0) and np.any(np.abs(first) > _DIVISIONS * scale)
    if coded and unit == "V" and "memorylength" in details:
        notes.append(f"{name!r} holds the converter's codes, not volts. Save it in full detail.")
        unit = ""
    return Column(name, unit, values, unnamed=unnamed, alias=f"column {column + 1}")


def _with_unit_by_clock(column: Column, clock_s: Array) -> Column:
    """A column of times that names no unit has the one in which it keeps pace with the clock."""
    if is_time(column.name) and not column.unit and len(clock_s) and clock_s[-1] > 0:
        pace = (column.values[-1] - column.values[0]) / clock_s[-1]
        for unit in ("s", "ms", "us", "ns"):
            if 0.5 < pace * (seconds_in(unit) or 0) < 2:
                return replace(column, unit=unit)
    return column


def _described(columns: list[Column], details: Details) -> list[Column]:
    """Columns headed CH1, CH2 and so on, with the names and units that the header lists."""
    described = details.described_channels()
    numbered = [column for column in columns if re.fullmatch(r"CH\d+", column.name)]
    if len(described) != len(numbered):
        return columns
    renamed = {
        column: replace(column, name=name or column.name, unit=symbol(unit), alias=column.name)
        for column, (name, unit) in zip(numbered, described, strict=True)
    }
    return [renamed.get(column, column) for column in columns]
