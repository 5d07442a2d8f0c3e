"""Samples that run along a row, as a saved vector or matrix has them."""

import csv
import io
from itertools import zip_longest
from typing import TextIO

from vitalbench.captures.dialect import Dialect
from vitalbench.captures.header import Row
from vitalbench.captures.limits import all_lines, check_values
from vitalbench.errors import InputError

_FEWEST_SAMPLES = 32
_MOST_ROWS = 64


def is_sideways(rows: list[Row], dialect: Dialect) -> bool:
    """Whether a few long rows hold numbers, with no row of names above them."""
    long = [row for row in rows if len(row) >= _FEWEST_SAMPLES and any(row[_FEWEST_SAMPLES - 1 :])]
    if not long or len(long) > _MOST_ROWS or len(long[0]) < 8 * sum(map(any, rows)):
        return False
    return all(2 * sum(map(dialect.is_number, row[:100])) > len(row[:100]) for row in long)


def turned(file: TextIO, dialect: Dialect) -> str:
    """The same table with a column for each long row. Shorter rows above stay as its header."""
    cause = "its samples run along the rows"
    lines = [line for line in all_lines(file, cause) if line.strip()]
    if len(lines) > 2 * _MOST_ROWS:
        raise InputError(f"{cause}, and it has too many rows. Save one sample on each line.")
    rows = [dialect.cells(line.strip(" []")) for line in lines]
    first = next((at for at, row in enumerate(rows) if any(row[_FEWEST_SAMPLES - 1 :])), 0)
    check_values(10 * len(rows) * max(map(len, rows)))  # text takes ten times the room
    out = io.StringIO()
    writer = csv.writer(out, delimiter=";", lineterminator="\n")
    writer.writerows([" ".join(row).strip(), "", ""] for row in rows[:first])
    writer.writerows((*cells, "") for cells in zip_longest(*rows[first:], fillvalue=""))
    return out.getvalue()
