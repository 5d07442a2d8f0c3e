"""The CSV of Tektronix's TDS, TBS and DPO7000 series, whose settings stand beside the samples.

Each channel is a block of columns: setting, its value, its unit, time, sample.
"""

from typing import TextIO

from vitalbench.captures.body import read_body
from vitalbench.captures.columns import Column, to_channels
from vitalbench.captures.details import Details
from vitalbench.captures.dialect import Dialect
from vitalbench.captures.header import Row, cell
from vitalbench.captures.labels import key, seconds_in, symbol
from vitalbench.captures.model import Contents
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.rows import Wanted

_SETTING_ROWS = 30


def find_blocks(rows: list[Row], dialect: Dialect) -> int | None:
    """The row at which this layout begins, if it is this layout."""
    for index, row in enumerate(rows[:_SETTING_ROWS]):
        if key(cell(row, 0)) == "recordlength":
            return index if all(dialect.is_number(cell(row, c)) for c in (3, 4)) else None
    return None


def read_blocks(
    file: TextIO, rows: list[Row], start: int, dialect: Dialect, options: ReadOptions
) -> Contents:
    first = rows[start]
    edges = [column for column, text in enumerate(first) if key(text) == "recordlength"]
    blocks = {
        edge: [c for c in range(edge + 3, end) if dialect.is_number(first[c])]
        for edge, end in zip(edges, [*edges[1:], len(first)], strict=True)
    }
    wanted = Wanted([column for block in blocks.values() for column in block])
    numbers = read_body(file, start, dialect, wanted).numbers
    notes: list[str] = []
    columns = []
    for edge, block in blocks.items():
        details = Details([row[edge : edge + 2] for row in rows[start : start + _SETTING_ROWS]])
        axis, unit = details.text("horizontalunits") or "s", symbol(details.text("verticalunits"))
        for column in block[:1]:
            timed = seconds_in(axis) is not None
            columns.append(Column("time" if timed else "X", axis, numbers[column], time=timed))
        for column in block[1:]:
            source = details.text("source") if len(block) == 2 else ""
            columns.append(Column(source or f"column {column + 1}", unit, numbers[column]))
        stated, count = details.number("recordlength"), len(columns[0].values)
        if stated and stated > count:
            notes.append(f"The header announces {stated:.0f} samples; the file holds {count}.")
    return Contents("Tektronix CSV", to_channels(columns, None, options, notes), notes)
