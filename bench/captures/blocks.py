"""Rows of text among the samples: a header that begins another block, or a footer."""

from dataclasses import dataclass
from itertools import groupby

from vitalbench.captures.header import Row
from vitalbench.captures.labels import key
from vitalbench.captures.rows import Aside
from vitalbench.errors import InputError

_LONGEST_FOOTER = 30


@dataclass(frozen=True)
class Block:
    """The `rows` of values that stand under one header, and that header's own rows."""

    rows: slice
    header: list[Row]


def find_blocks(
    header: list[Row], asides: list[Aside], count: int, notes: list[str]
) -> list[Block]:
    """A block for each time that the header comes again. Any other text is an error."""
    known = {_opening(row) for row in header if any(row)} - {""}
    starts = {0: header}
    for before, grouped in groupby(asides, lambda aside: aside.before):
        group = list(grouped)
        if before >= count and len(group) <= min(_LONGEST_FOOTER, count):
            opening = " ".join(group[0].row).strip()[:40]
            notes.append(f"The text from line {group[0].line} on is left out: {opening!r}.")
        elif 0 < before < count and any(_opening(aside.row) in known for aside in group):
            starts[before] = [aside.row for aside in group]
        else:
            raise InputError(group[0].fault)
    ends = [*list(starts)[1:], count]
    return [
        Block(slice(at, end), rows) for (at, rows), end in zip(starts.items(), ends, strict=True)
    ]


def _opening(row: Row) -> str:
    return key(next(filter(None, row)).partition("=")[0])
