"""Logs whose numbers stand among words, as in `12:00:01.250 -> red=510, ir=1.2 mV`.

The commonest wording of a line is the pattern for all. Each number in it becomes a column.
"""

import re
from collections import Counter
from typing import TextIO

from vitalbench.captures.dialect import CLOCK, Dialect
from vitalbench.captures.header import Row, find_header
from vitalbench.captures.labels import is_unit
from vitalbench.captures.limits import all_lines
from vitalbench.errors import InputError

# A digit that ends a word, as in "SpO2", is no value.
_VALUE = re.compile(r"(?<![\w.])([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)(?![\d.])")
_WORDS = re.compile(r"[^\W\d][\w/ ]*|[%°]\w?")
_WITH_UNIT = re.compile(r"[-+]?[\d.]{1,20} ?[pnuµμmk]?[AVWs]")
_FEWEST_LINES = 8
_LONGEST_LINE = 500


def _parts(line: str) -> tuple[tuple[str, ...], list[str]]:
    """The wording around a line's values, and those values. A time of day may come first."""
    line = line.strip()[:_LONGEST_LINE]
    clock = CLOCK.match(line)
    pieces = _VALUE.split(line[clock.end() :] if clock else line)
    wording = tuple(" ".join(piece.split()) for piece in pieces[::2])
    return (("", *wording), [clock[0].strip(), *pieces[1::2]]) if clock else (wording, pieces[1::2])


def _pattern(head: list[str]) -> tuple[str, ...] | None:
    wordings = Counter(_parts(line)[0] for line in head if line.strip())
    for wording, count in wordings.most_common(1):
        if len(wording) > 1 and count >= max(_FEWEST_LINES, 0.6 * wordings.total()):
            return wording
    return None


def is_worded(head: list[str], rows: list[Row], dialect: Dialect) -> bool:
    """Whether most lines are worded alike, and their cells would not give all their numbers."""
    middle = next(filter(str.strip, head[len(head) // 2 :]), "")
    if not re.search(r"->|[=:] ?[-+]?\d|\d ?[^\W\d]", CLOCK.sub("", re.sub(r"\d[eE]", "", middle))):
        return False
    if not _pattern(head):
        return False
    header = find_header(rows, dialect)
    if header is None or "->" in middle:
        return True
    # Beside several plain columns, a cell such as "10 V" is more likely a range than a value.
    cells = dialect.cells(middle)[: None if len(header.numeric) == 1 else 1]
    return any(map(_WITH_UNIT.fullmatch, cells)) and dialect.decimal == "."


def tabulated(file: TextIO, head: list[str], notes: list[str]) -> str:
    """The log as a table with semicolons. A line in other words leaves an empty row."""
    pattern, above, rows, odd = _pattern(head) or (), list[str](), list[str](), list[int]()
    pointed = any("." in value for line in head for value in _parts(line)[1] if ":" not in value)
    if "," in pattern[1:-1] and _WORDS.search("".join(pattern)) and not pointed:
        raise InputError(
            "its numbers stand among words, and a comma between digits may mark decimals. "
            "Save it as columns of plain numbers."
        )
    notes.append("The numbers stand among words, and each is read as a column.")
    for number, line in enumerate(all_lines(file, "its numbers stand among words"), 1):
        wording, values = _parts(line)
        if wording == pattern:
            rows.append(";".join(values) + ";")
        elif not rows:
            above.append(line)
        elif len(wording) == len(pattern):
            raise InputError(
                f"line {number} is worded unlike the others: {line[:60]!r}. "
                "Use the same words and units on every line."
            )
        elif line.strip():
            rows.append(";")
            odd.append(number)
    if odd:
        notes.append(f"{len(odd)} line(s) in other words are left out, the first at line {odd[0]}.")
    last = next(filter(str.strip, reversed(above)), "")
    names = _names(pattern, [name.strip() for name in re.split(r"[,;\t]", last)])
    titles = [" ".join(line.replace(";", " ").split()) for line in above]
    return "\n".join([*titles, ";".join(names) + ";", *rows])


def _names(pattern: tuple[str, ...], heading: list[str]) -> list[str]:
    """A unit follows its value at once. The other words name the value after them."""
    names, units = [], []
    for at, wording in enumerate(pattern):
        first = re.match(r"[^\s,;:=|]*", wording)
        unit = first[0] if at and first and first[0].strip("->") else ""
        named = re.match(rf"{re.escape(unit)} ?[=:]", wording)
        unit = unit if is_unit(unit) and not named else ""
        units.append(unit)
        names.append("".join(_WORDS.findall(wording[len(unit) :])[-1:]).strip())
    if len(heading) != len(pattern) - 1 or (len(heading) == 1 and " " in heading[0]):
        heading = [""] * (len(pattern) - 1)
    labels = zip(names, heading, units[1:], strict=False)
    return [
        (name or headed or f"column {at}") + f" ({unit})" * bool(unit)
        for at, (name, headed, unit) in enumerate(labels, 1)
    ]
