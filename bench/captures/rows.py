"""Reading rows of values line by line, which defines the result of every faster way."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vitalbench.captures.dialect import Dialect
from vitalbench.captures.header import Row, cell
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_NAN = re.compile(r"[-+]?nan(?:\(\w*\))?", re.IGNORECASE)  # as C libraries print it


@dataclass(frozen=True)
class Wanted:
    """The columns to read, by position.

    `width` is the most cells that a row may fill. Text in a `lenient` column counts as missing.
    `skip` is given each doubtful row and the number of rows read before it.
    With `asides`, a row that has text in its first column of numbers is set aside, not refused.
    `missing` says which rows without a number stand for missing samples: none, those with
    something on their line, or blank lines too.
    """

    numbers: Sequence[int]
    texts: Sequence[int] = ()
    lenient: Collection[int] = ()
    width: float = math.inf
    skip: Callable[[Row, int], bool] | None = None
    asides: bool = False
    missing: Literal["none", "cells", "lines"] = "none"


@dataclass(frozen=True)
class Aside:
    """A row of text among the values, after `before` of them. `fault` is why it is no value."""

    before: int
    line: int
    row: Row
    fault: str


@dataclass
class Body:
    numbers: dict[int, Array] = field(default_factory=dict)
    texts: dict[int, list[str]] = field(default_factory=dict)
    asides: list[Aside] = field(default_factory=list)


def parse_rows(block: str, dialect: Dialect, wanted: Wanted, first_line: int, before: int) -> Body:
    """The rows of a block that begins at `first_line`, after `before` rows of values."""
    rows: list[list[float]] = []
    body = Body(texts={column: [] for column in wanted.texts})
    for line, text in enumerate(block.removesuffix("\n").split("\n"), first_line):
        row, count = dialect.cells(text), before + len(rows)
        if any(row) and wanted.skip and wanted.skip(row, count):
            continue
        try:
            values = _row_values(row, text, line, dialect, wanted)
        except InputError as error:
            if not wanted.asides or dialect.number(cell(row, wanted.numbers[0])) is not None:
                raise
            body.asides.append(Aside(count, line, row, str(error)))
            continue
        gap = wanted.missing == "lines" or (wanted.missing == "cells" and text.strip())
        if gap or (wanted.texts and any(row)) or not all(map(math.isnan, values)):
            rows.append(values)
            for column, cells in body.texts.items():
                cells.append(cell(row, column))
    table = np.array(rows, dtype=np.float64).reshape(-1, len(wanted.numbers))
    body.numbers = dict(zip(wanted.numbers, table.T, strict=True))
    return body


def _row_values(row: Row, text: str, line: int, dialect: Dialect, wanted: Wanted) -> list[float]:
    # A comment may follow the values.
    extra = next(filter(None, row[int(wanted.width) :]), "#") if len(row) > wanted.width else "#"
    if not extra.startswith("#"):
        raise InputError(
            f"line {line} has more than the {wanted.width} cells of the other rows: "
            f"{text[:60]!r}. Correct or delete that line."
        )
    return [_number(row, column, line, dialect, wanted) for column in wanted.numbers]


def _number(row: Row, column: int, line: int, dialect: Dialect, wanted: Wanted) -> float:
    text = cell(row, column)
    value = dialect.number(text)
    if value is not None:
        return value
    if column in wanted.lenient or _NAN.fullmatch(text):
        return math.nan
    other_mark = Dialect("", "." if dialect.decimal == "," else ",").is_number(text)
    remedy = (
        "Use one decimal mark, and name it with --decimal" if other_mark else "Correct or empty it"
    )
    raise InputError(f"line {line}, column {column + 1}: {text[:40]!r} is not a number. {remedy}.")
