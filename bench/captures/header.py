"""Finding where the values of a table begin, and the names and units above them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from vitalbench.captures.dialect import CLOCK, MISSING, Dialect
from vitalbench.captures.labels import is_counter, is_time, is_unit, split_unit, symbol
from vitalbench.errors import InputError

Row = list[str]
_SAMPLE_ROWS = 100
_MOST_DETAIL_ROWS = 30
_MOST_NUMERIC_SETTINGS = 3


@dataclass(frozen=True)
class Header:
    """`start` indexes the first row of values. `names` and `units` are empty if there are none."""

    start: int
    numeric: list[int]
    clocks: list[int]
    names: Row
    units: Row
    notes: tuple[str, ...] = ()


def cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def find_header(rows: Sequence[Row], dialect: Dialect, mark_given: bool = False) -> Header | None:
    """None if no column holds numbers. `mark_given` says that the user named the decimal mark."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    sample = [rows[index] for index in filled[len(filled) // 2 :][-_SAMPLE_ROWS:]]
    numeric, clocks = [], []
    marks = [Dialect(dialect.separator, mark) for mark in ".,"]
    for column in range(max(map(len, sample), default=0)):
        cells = [text for row in sample if (text := cell(row, column)) not in MISSING]
        if len(sample) > 4 and sum(column < len(row) for row in sample) == 1:
            break  # a stray cell, which the reader of the rows reports by its line
        # By either mark, so that a column which mixes them is reported and not left out.
        if cells and 2 * sum(any(d.is_number(text) for d in marks) for text in cells) >= len(cells):
            numeric.append(column)
        elif 2 * sum(bool(CLOCK.fullmatch(text)) for text in cells) > len(cells):
            clocks.append(column)
    if not numeric:
        return None
    shape = _Shape(dialect, numeric, clocks)
    start = _first_values(rows, filled, shape)
    if start is None:
        return None
    above = [rows[index] for index in filled if index < start]
    # A bad first cell must be reported, not mistaken for a name.
    if len(above) > 1 and shape.is_spoilt(above[-1]) and shape.is_labels(above[-2]):
        above.pop()
        start = filled[len(above)]
    unmeasured = len(list(takewhile(shape.is_unmeasured, reversed(above))))
    if 0 < unmeasured < len(above) and shape.is_labels(above[-unmeasured - 1]):
        del above[-unmeasured:]
        start = filled[len(above)]
    header = Header(start, numeric, clocks, *_names_and_units(above, shape))
    if len(filled) < len(above) + 2:
        return header
    runs = shape.runs_of_numbers(rows[start])
    if runs > bool(header.names) and not (header.names and cell(rows[start], 0)):
        said = f"Line {start + 1} numbers the columns, and is not read as values."
        return Header(filled[len(above) + 1], numeric, clocks, rows[start], [], (said,))
    if header.names or not above:
        return header
    return _with_too_few_names(header, above[-1], sample, shape, mark_given)


@dataclass(frozen=True)
class _Shape:
    """Tells rows apart by the columns that hold numbers further down."""

    dialect: Dialect
    numeric: list[int]
    clocks: list[int]

    def is_values(self, row: Row) -> bool:
        if self.clocks and self.clocks[0] < self.numeric[0]:
            return bool(CLOCK.fullmatch(cell(row, self.clocks[0])))
        cells = [cell(row, column) for column in self.numeric]
        return (
            self.dialect.number(cells[0]) is not None
            and any(map(self.dialect.is_number, cells))
            and 2 * sum(column < len(row) for column in self.numeric) > len(cells)
        )

    def is_labels(self, row: Row) -> bool:
        # Keysight names its channels 1 and 2, so whole numbers may be names.
        cells = [cell(row, column) for column in self.numeric]
        if any(self.dialect.is_number(text) and not text.isdecimal() for text in cells):
            return False
        if _is_setting(row) or all(text in MISSING and not is_unit(text) for text in cells):
            return False
        named = sum(map(bool, cells))
        enough = 2 * named > len(cells) or (named > 0 and not cells[0])
        return enough and len(row) > self.numeric[-1] and not self.is_values(row)

    def is_unmeasured(self, row: Row) -> bool:
        """A row like those below it, but for its values, which are all missing."""
        empty = all(cell(row, column) in MISSING for column in self.numeric)
        timed = all(CLOCK.fullmatch(cell(row, column)) for column in self.clocks)
        return empty and timed and len(row) >= self.numeric[-1] and bool("".join(row).strip("-"))

    def runs_of_numbers(self, row: Row) -> int:
        """How often a row counts 1, 2, 3 or 0, 1, 2, as heads of columns do. 0 for other rows."""
        cells = [cell(row, column) for column in self.numeric]
        numbers = cells if cells[0] else cells[1:]
        if not numbers or numbers[0] not in ("0", "1"):
            return 0
        runs = numbers.count(numbers[0])
        length = len(numbers) // runs
        shortest = 2 if runs > 1 or self.numeric[0] else 3 if cells[0] else 1
        counted = [str(int(numbers[0]) + n) for n in range(length)] * runs
        # A row that begins with a number and repeats itself, such as 0, 1, 0, 1, holds values.
        plausible = runs == 1 or self.numeric[0] or not cells[0]
        return runs if numbers == counted and length >= shortest and plausible else 0

    def is_spoilt(self, row: Row) -> bool:
        first, *others = (cell(row, column) for column in self.numeric)
        looks_like_value = first.startswith("#") or any(map(str.isdigit, first))
        if others:
            return all(map(self.dialect.is_number, others)) and (
                looks_like_value or (len(others) > 1 and not self.is_labels(row))
            )
        return first.endswith(("!", "?")) or any(map(self.dialect.is_number, first.split()))


def _first_values(rows: Sequence[Row], filled: list[int], shape: _Shape) -> int | None:
    start = next((index for index in filled if shape.is_values(rows[index])), None)
    if start is None:
        return None
    if shape.numeric[0] == 0:
        return _past_numeric_settings(rows, [index for index in filled if index >= start], shape)
    # Where rows begin with text, a detail such as "Samples,60" looks like one of them.
    named = any(shape.is_labels(rows[index]) for index in filled if index < start)
    early = filled[: min(_MOST_DETAIL_ROWS, len(filled) // 2)]
    for index in early:
        heads = index > start and shape.is_labels(rows[index]) and not shape.is_spoilt(rows[index])
        if heads and not (named and any(rows[index - 1])):
            return next((i for i in filled if i > index and shape.is_values(rows[i])), start)
    return start


def _past_numeric_settings(rows: Sequence[Row], filled: list[int], shape: _Shape) -> int:
    """A few settings may begin with a number. A full row of names below gives them away."""
    seen, above = 0, rows[: filled[0]]
    for index, following in pairwise(filled[:_MOST_DETAIL_ROWS]):
        row = rows[index]
        seen += shape.is_values(row)
        if seen > _MOST_NUMERIC_SETTINGS or len(shape.numeric) < 2 or row in above:
            break
        worded = all(cell(row, column)[:1].isalpha() for column in shape.numeric)
        if worded and shape.is_labels(row) and shape.is_values(rows[following]):
            return following
    return filled[0]


def _is_setting(row: Row) -> bool:
    return "=" in next(filter(None, row), "")


def _names_and_units(above: list[Row], shape: _Shape) -> tuple[Row, Row]:
    if not above:
        return [], []
    if len(above) > 1 and all(re.fullmatch(r"(\d+ samples)?", text) for text in above[-1]):
        above = above[:-1]
    last = _uncommented(above[-1])
    if len(above) > 1 and shape.is_labels(above[-2]):
        names = _uncommented(above[-2])
        if _is_units(last, names, shape):
            return names, last
    return (last if shape.is_labels(above[-1]) else []), []


def _with_too_few_names(
    header: Header, last: Row, sample: list[Row], shape: _Shape, mark_given: bool
) -> Header:
    """The names go to the first columns, unless the very first is an unnamed time or row number."""
    names, dialect = [text for text in _uncommented(last) if text], shape.dialect
    width = shape.numeric[-1] + 1
    if not 1 < len(names) < width or any(map(dialect.is_number, names)) or _is_setting(last):
        return header
    if 2 * len(names) < width or len(set(names)) == 1:
        return header  # a title
    pointed = any("." in cell(row, column) for row in sample for column in shape.numeric)
    if dialect.separator == "," and not (pointed or mark_given):
        raise InputError(
            f"the rows hold {len(shape.numeric)} numbers under {len(names)} names, so some commas "
            "may mark decimals. If they do, save with semicolons between the columns. If not, "
            "give --decimal point."
        )
    first, second = (_rises(sample, column, dialect) for column in (0, 1))
    axis = is_time(*split_unit(names[0])) or is_counter(names[0])
    shifted = len(last) == width - 1 and first and (second or not axis)
    said = (
        f"The header has {len(names)} names for {width} columns. "
        f"They are given to the {'last' if shifted else 'first'} ones."
    )
    labels = [""] * shifted + _uncommented(last)
    return replace(header, names=labels + [""] * (width - len(labels)), notes=(said,))


def _rises(sample: list[Row], column: int, dialect: Dialect) -> bool:
    values = [dialect.number(cell(row, column)) or 0.0 for row in sample]
    return all(before < after for before, after in pairwise(values))


def _is_units(row: Row, names: Row, shape: _Shape) -> bool:
    columns = shape.numeric + shape.clocks
    cells = [cell(row, column) for column in columns]
    # "Value" fills Siglent's row of units, but it is also a common name.
    if not any(symbol(text) and is_unit(text) for text in row) and not all(map(is_unit, row)):
        return False
    if all(map(is_unit, cells)):
        return True
    if any(is_time(*split_unit(text)) and not is_unit(text) for text in cells):
        return False
    filled = [text for text in cells if text]
    timed = any(is_time(*split_unit(cell(names, column))) for column in columns)
    return 2 * sum(map(is_unit, filled)) >= len(filled) or (timed and any(map(is_unit, cells)))


def _uncommented(row: Row) -> Row:
    cells = [row[0].lstrip("#% "), *row[1:]]
    return [text[1:-1] if text[:1] == text[-1:] == "'" else text for text in cells]
