"""Plain tables of text and numbers, in CSV or xlsx: measurements for statistics, serial numbers."""

import logging
import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from vitalbench.captures.dialect import MISSING, Dialect, sniff
from vitalbench.captures.header import Row, cell, find_header
from vitalbench.captures.labels import key, split_unit, symbol
from vitalbench.captures.limits import MAX_COLUMNS, check_columns, read_up_to
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.reader import reading
from vitalbench.captures.text import open_text
from vitalbench.errors import InputError, suggest
from vitalbench.waveform import Array

_MAX_CHARACTERS = 100_000_000
SUMMARIES = ("total", "grandtotal", "sum", "mean", "average", "stdev", "stddev")
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were typed. `lines` holds each row's line in the file, counted from 1."""

    path: Path
    names: tuple[str, ...]
    lines: tuple[int, ...]
    _rows: Sequence[Row]
    _units: Row
    _dialect: Dialect
    _headings: Row = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def numeric_names(self) -> list[str]:
        """The columns that hold mostly numbers."""
        names = []
        for column, name in enumerate(self.names):
            cells = [row[column] for row in self._rows if row[column] not in MISSING]
            if 2 * sum(map(self._dialect.is_number, cells)) > len(cells):
                names.append(name)
        return names

    def find(self, *likely: str) -> str | None:
        """The column with the earliest of these names, whatever its case, spacing or unit."""
        for wanted in likely:
            for spell in (str, key, _bare):
                found = [name for name in self.names if spell(name) in (wanted, key(wanted))]
                if len(found) > 1:
                    raise InputError(
                        f"{self.path}: columns {found[0]!r} and {found[1]!r} could each be "
                        f"{wanted!r}. Rename one, or give its whole name."
                    )
                if found:
                    return found[0]
        return None

    def unit(self, name: str) -> str:
        """The unit in the row below a column's name or in the name itself, else `""`."""
        column = self._column(name)
        return symbol(cell(self._units, column)) or split_unit(self.names[column])[1]

    def heading(self, name: str) -> str:
        """Where names repeat, what stands over this one's group of columns. Otherwise `""`."""
        return cell(self._headings, self._column(name))

    def text(self, name: str) -> list[str]:
        """A column as text, leading zeros kept. An empty cell is `""`."""
        column = self._column(name)
        return [row[column] for row in self._rows]

    def numbers(self, name: str, *, allow_missing: bool = False) -> Array:
        """A column as finite numbers. An empty cell is an error, or NaN if allowed."""
        values = []
        for line, text in zip(self.lines, self.text(name), strict=True):
            value = self._dialect.number(text)
            if value is None or math.isinf(value) or (math.isnan(value) and not allow_missing):
                fault = f"{text!r} is not a number" if text else "the cell is empty"
                raise InputError(
                    f"{self.path}: line {line}, column {name!r}: {fault}. "
                    "Correct it, or delete the row."
                )
            values.append(value)
        return np.array(values, dtype=np.float64)

    def only(self, kept: Sequence[bool]) -> "Table":
        """The rows that `kept` marks."""
        lines, rows = tuple(compress(self.lines, kept)), list(compress(self._rows, kept))
        return replace(self, lines=lines, _rows=rows)

    def _column(self, name: str) -> int:
        if name in self.names:
            return self.names.index(name)
        found = self.find(name)
        if found is None:
            raise InputError(
                f"{self.path}: there is no column {name!r}. {suggest(name, self.names)}"
            )
        return self.names.index(found)


def read_table(path: str | Path, options: ReadOptions | None = None) -> Table:
    """The table under any title rows. Columns without names are `column 1` and so on."""
    path = Path(path)
    with reading(path):
        rows, dialect = _read_rows(path, options or ReadOptions())
        if header := find_header(rows, dialect, bool(options and options.decimal)):
            for note in header.notes:
                _log.warning("%s: %s", path, note)
            names, headings = _under_headings(rows[: header.start], header.names)
            return _table(path, rows, header.start, names, header.units, dialect, headings)
        widths = [sum(map(bool, row)) for row in rows]
        first = widths.index(max(widths))
        return _table(path, rows, first + 1, rows[first], [], dialect)


def read_list(
    path: str | Path, likely: Sequence[str], options: ReadOptions | None = None
) -> list[tuple[int, str]]:
    """The line and text of each entry in a list, such as one of serial numbers.

    The list is the column headed by one of the `likely` names, or the only column of a file with
    no header. Empty cells and lines that begin with `# ` are left out.
    """
    return [(line, text) for line, text in list_column(path, likely, options)[0] if text]


def list_column(
    path: str | Path, likely: Sequence[str], options: ReadOptions | None = None
) -> tuple[list[tuple[int, str]], bool]:
    """As `read_list`, but with the empty cells of rows that hold more, and whether it is headed."""
    path = Path(path)
    with reading(path):
        rows, dialect = _read_rows(path, options or ReadOptions())
        rows = [[] if cell(row, 0).startswith("# ") else row for row in rows]
        keys = {key(name) for name in likely}
        named = next((i for i, row in enumerate(rows) if keys.intersection(map(key, row))), None)
        if named is None:
            table = _table(path, rows, 0, [], [], dialect)
        else:
            table = _table(path, rows, named + 1, rows[named], [], dialect)
        if named is None and len(table.names) > 1:
            raise InputError(f"it has several columns. Head the one to read {likely[0]!r}.")
    entries = table.text(table.find(*likely) or table.names[0])
    return list(zip(table.lines, entries, strict=True)), named is not None


def _under_headings(above: list[Row], names: Row) -> tuple[Row, Row]:
    """Names that repeat are told apart by the row above, whose cells may each span several."""
    filled, named = list(filter(any, above)), list(filter(None, names))
    at = next((at for at, row in enumerate(filled) if row[1:] == names[1:]), 0)
    if not at or len(set(named)) == len(named):
        return names, []
    over = [cell(filled[at - 1], column) for column in range(len(names))]
    names = [name or heading for name, heading in zip(names, over, strict=True)]
    for column in range(1, len(over)):
        over[column] = over[column] or over[column - 1]
    return names, over


@lru_cache(maxsize=MAX_COLUMNS)
def _bare(name: str) -> str:
    bare, unit = split_unit(name)
    return key(bare).removesuffix(key(unit)) if bare == name else key(bare)


def _read_rows(path: Path, options: ReadOptions) -> tuple[list[Row], Dialect]:
    notes: list[str] = []
    with open_text(path, options, notes) as file:
        text = read_up_to(file, _MAX_CHARACTERS)
    if len(text) >= _MAX_CHARACTERS:
        raise InputError(f"a table may hold {_MAX_CHARACTERS // 10**6} MB. Split the file.")
    for note in notes:
        _log.warning("%s: %s", path, note)
    # A name typed on a Mac must equal the same name typed elsewhere.
    lines = unicodedata.normalize("NFC", text).split("\n")
    _join_quoted_breaks(lines)
    dialect = sniff(lines, options.decimal)
    return [dialect.cells(line) for line in lines], dialect


def _join_quoted_breaks(lines: list[str]) -> None:
    """A quoted cell may run over several lines. They join the first, and keep their numbers."""
    opened = None
    for index, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        if opened is not None:
            lines[opened] = " ".join(lines[opened : index + 1])
            lines[opened + 1 : index + 1] = [""] * (index - opened)
            opened = None
        elif line[: line.rindex('"')][-1:] in ("", ",", ";", "\t"):
            opened = index


def _summary_label(row: Row) -> str:
    first = next(filter(None, row))
    return first if key(first) in SUMMARIES else ""


def _table(
    path: Path,
    rows: list[Row],
    start: int,
    names: Row,
    units: Row,
    dialect: Dialect,
    headings: Sequence[str] = (),
) -> Table:
    body = {line: row for line, row in enumerate(rows[start:], start + 1) if any(row)}
    while body and (label := _summary_label(body[line := next(reversed(body))])):
        _log.warning("%s: line %d, %r, sums up the rows above and is left out.", path, line, label)
        del body[line]
    if not body:
        raise InputError("it has no rows of values. Add them below the header.")
    for line, row in body.items():
        if names and any(row[len(names) :]):
            raise InputError(
                f"line {line} has more cells than the header has names. Put text that holds a "
                "separator in quotes, and name every column."
            )
    width = max(len(names), *map(len, body.values()))
    check_columns(width)
    if width * len(body) > _MAX_CHARACTERS:
        raise InputError(f"a row has {width:,} cells, far more than the others. Correct it.")
    kept = [c for c in range(width) if cell(names, c) or any(cell(row, c) for row in body.values())]
    labels, seen = [], Counter[str]()
    for label in (cell(names, column) or f"column {column + 1}" for column in kept):
        seen[label] += 1
        labels.append(f"{label} #{seen[label]}" if seen[label] > 1 else label)
    cells = [[cell(row, column) for column in kept] for row in body.values()]
    units, over = ([cell(row, column) for column in kept] for row in (units, headings))
    return Table(path, tuple(labels), tuple(body), cells, units, dialect, over)
