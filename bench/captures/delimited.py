"""CSV and its kin: plain tables, and the layouts of oscilloscopes, which differ in the header."""

import io
import re
from dataclasses import replace
from itertools import pairwise
from typing import TextIO

import numpy as np

from vitalbench.captures import tektronix
from vitalbench.captures.blocks import Block, find_blocks
from vitalbench.captures.columns import Column, to_channels
from vitalbench.captures.details import Details
from vitalbench.captures.dialect import Dialect, sniff
from vitalbench.captures.foreign import EXPORT
from vitalbench.captures.header import Header, Row, cell, find_header
from vitalbench.captures.keithley import is_keithley, read_keithley
from vitalbench.captures.labels import is_time, key, seconds_in, split_unit
from vitalbench.captures.model import Channel, Contents
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.preamble import past_bare_settings
from vitalbench.captures.sideways import is_sideways, turned
from vitalbench.captures.text_columns import read_columns
from vitalbench.captures.timebase import Timebase, from_interval, unknown
from vitalbench.captures.worded import is_worded, tabulated
from vitalbench.errors import InputError

# The header is short, and a few hundred rows after it tell what the columns hold.
_HEAD_ROWS = 1000


def read_delimited(file: TextIO, head: list[str], options: ReadOptions) -> Contents:
    """The channels of a text file, whose first lines are `head`."""
    dialect = sniff(head, options.decimal)
    rows = _rows(head, dialect)
    notes: list[str] = []
    if is_sideways(rows, dialect):
        text, dialect = turned(file, dialect), replace(dialect, separator=";")
        notes.append("The samples run along the rows, so each row is read as a column.")
    elif is_worded(head[:_HEAD_ROWS], rows, dialect):
        text, dialect = tabulated(file, head[:_HEAD_ROWS], notes), Dialect(";")
    else:
        return _read(file, head, rows, dialect, options)
    head = text.split("\n", _HEAD_ROWS)[:_HEAD_ROWS]
    try:
        contents = _read(io.StringIO(text), head, _rows(head, dialect), dialect, options)
    except InputError as error:
        raise InputError(f"{error} {notes[0]}") from None
    contents.notes[:0] = notes
    return contents


def _read(
    file: TextIO, head: list[str], rows: list[Row], dialect: Dialect, options: ReadOptions
) -> Contents:
    if (start := tektronix.find_blocks(rows, dialect)) is not None:
        return tektronix.read_blocks(file, rows, start, dialect, options)
    beside = _take_settings_beside(rows)
    header = find_header(rows, dialect, options.decimal is not None)
    if header is None:
        raise InputError(_why_no_numbers(head))
    if is_keithley(header):
        return read_keithley(file, header, dialect, options)
    header, stated = past_bare_settings(rows, header, dialect)
    above = beside + rows[: header.start]
    details, notes = Details(above, head[: header.start]), list(header.notes)
    stated = stated or details.timebase()
    columns, asides = read_columns(file, rows, header, dialect, details, options, notes)
    if "increment" in map(key, header.names) and "start" in map(key, header.names):
        columns, stated = _rigol_sequence(columns, header, dialect)
    if not (stated and stated.interval_s):
        stated = _unread_time(rows[header.start], header) or stated
    count = len(columns[0].values) if columns else 0
    stated_count = details.number("recordlength", "memorylength", "samples", "points")
    if stated_count and stated_count > count:
        notes.append(f"The header announces {stated_count:.0f} samples; the file holds {count}.")
    blocks = find_blocks(above, asides, count, notes)
    if len(blocks) == 1:
        channels = to_channels(_with_times_marked(columns, stated), stated, options, notes)
    else:
        channels = _of_blocks(blocks, columns, header, dialect, stated, options, notes)
    return Contents(_maker(header, details), channels, notes)


def _of_blocks(
    blocks: list[Block],
    columns: list[Column],
    header: Header,
    dialect: Dialect,
    stated: Timebase | None,
    options: ReadOptions,
    notes: list[str],
) -> list[Channel]:
    """A group of channels for each block, unless the times run on through all of them."""
    channels, timebases = [], []
    listed = Details(blocks[0].header).listed(len(header.numeric))
    for number, block in enumerate(blocks, 1):
        own = Details(block.header, [dialect.separator.join(row) for row in block.header])
        rows = [[text.lstrip("#% ") for text in row] for row in block.header]
        renamed = any(header.names) and [t.lstrip("#% ") for t in header.names] not in rows
        if number > 1 and (renamed or own.listed(len(header.numeric)) != listed):
            raise InputError(
                f"the channels change after sample {block.rows.start}. Split the file there."
            )
        timebases.append(timebase := own.timebase() or stated)
        parts = [replace(column, values=column.values[block.rows]) for column in columns]
        marked = _with_times_marked(parts, timebase)
        channels += to_channels(marked, timebase, options, notes, f"block {number}")
    if len({timebase and timebase.interval_s for timebase in timebases}) == 1:
        whole = to_channels(_with_times_marked(columns, stated), stated, options, [])
        starts = [each.timebase.start_s for each in channels[:: max(len(whole), 1)]]
        if all(a < b for a, b in pairwise(starts)) and all(c.timebase.interval_s for c in whole):
            notes.append(f"The header stands {len(blocks)} times, and the times run on through it.")
            return whole
    notes.append(
        f"The file holds {len(blocks)} blocks, each under its own header. "
        "Choose from one as in --channel 'block 2/NAME'."
    )
    return channels


def _why_no_numbers(head: list[str]) -> str:
    if re.match(r"[\s\[]*\{\s*\"", "".join(head[:20])):
        return f"this is JSON, not a table. {EXPORT}"
    if any(re.search(r"\d", line) for line in head[1:]):
        return "no column holds plain numbers. Save the samples one to a row, with no text in them."
    return "it holds text, but no samples. Check that the recording was saved."


def _rows(head: list[str], dialect: Dialect) -> list[Row]:
    return [dialect.cells(line) for line in head[:_HEAD_ROWS]]


def _take_settings_beside(rows: list[Row]) -> list[Row]:
    """Older Siglents keep their settings in two columns left of the table. Blanks them."""
    top = next(filter(any, rows), [])
    if key(cell(top, 0)) != "recordlength" or cell(top, 2) or key(cell(top, 3)) != "source":
        return []
    settings = [row[:2] for row in rows if cell(row, 0)]
    rows[:] = [["", "", *row[2:]] for row in rows]
    return settings


def _rigol_sequence(
    columns: list[Column], header: Header, dialect: Dialect
) -> tuple[list[Column], Timebase | None]:
    """Rigol numbers its rows under X, if at all, and puts Start and Increment among the units."""
    settings = dict(zip(map(key, header.names), header.units, strict=False))
    start, step = (dialect.number(settings.get(name, "?")) for name in ("start", "increment"))
    if start is None or step is None:
        return columns, None
    if key(columns[0].name) != "x" or seconds_in(columns[0].unit):
        return columns, from_interval(step, start)
    stamps = columns[0].values
    stamps *= step
    stamps += start
    return [Column("X", "s", stamps, time=True), *columns[1:]], None


def _unread_time(first: Row, header: Header) -> Timebase | None:
    for column, name in enumerate(header.names):
        if is_time(*split_unit(name)) and column not in header.numeric + header.clocks:
            return unknown(
                f"{cell(first, column)!r} under {name!r} is neither a number nor a time of day",
                "Keep units in the header, or give the sample rate with --rate HZ.",
            )
    return None


def _with_times_marked(columns: list[Column], stated: Timebase | None) -> list[Column]:
    """An unnamed column that steps by the interval that the header states is a time axis."""
    marked = list(columns)
    for at, column in enumerate(columns[:-1] if stated and stated.interval_s else []):
        steps = np.diff(column.values[:1000])
        if (
            (column.unnamed or seconds_in(column.name))
            and stated
            and stated.interval_s
            and len(steps)
        ):
            for unit in ("s", "ms", "min"):
                step = steps.mean() * (seconds_in(unit) or 0)
                if abs(step / stated.interval_s - 1) < 0.01 and steps.min() >= 0:
                    marked[at] = replace(column, unit=unit, time=True)
    return marked


def _maker(header: Header, details: Details) -> str:
    """The maker whose layout this is. It only labels the file: reading does not depend on it."""
    names, units = ",".join(header.names), ",".join(header.units)
    signs = {
        "Rigol": re.match(r"X?,CH|Time\(s\),CH\d\(?V|.*,Start,Increment|.*,t0 ?=", names)
        or "timescalesdiv" in details,
        "Keysight": names.startswith("x-axis") or "xorg" in details,
        "Siglent": re.match(r",*Source,|Second,V", names)
        or details.text("modelnumber").startswith("SDS"),
        "Tektronix": names.startswith("TIME,") and ("model" in details or ",CH" in names),
        "WaveForms": re.match(r"Time \(s\),(Channel|Math) \d", names)
        or ("devicename" in details and "column" not in details),
        "PicoScope": re.match(r"\(.?s\),\(", units) and re.search(r",\w+ [A-H]\b", names),
    }
    return next((f"{maker} CSV" for maker, sign in signs.items() if sign), "CSV")
