"""The reading buffer of Keithley's graphical meters and source-measure units, saved as CSV.

Of its many columns only the reading, the source's value and the time are wanted. The unit of each
is in the column after it. A scan of several inputs, or a change of function, gives a channel each.
"""

from typing import TextIO

from vitalbench.captures.body import read_body
from vitalbench.captures.clocks import elapsed_s
from vitalbench.captures.columns import Column, to_channels
from vitalbench.captures.dialect import Dialect
from vitalbench.captures.header import Header, cell
from vitalbench.captures.labels import key, symbol
from vitalbench.captures.model import Contents
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.rows import Body, Wanted
from vitalbench.waveform import Array

_SIGNALS = ("reading", "value", "extravalue")
_TIME_NUMBERS = ("relativetime", "seconds", "fractionalseconds", "time")
_TIME_TEXTS = ("time", "timestamp", "date")


def is_keithley(header: Header) -> bool:
    names = [key(name) for name in header.names]
    marked = {"rangedigits", "dispdigits", "fractionalseconds", "relativetime"}.intersection(names)
    return bool(marked) and "reading" in names


def read_keithley(file: TextIO, header: Header, dialect: Dialect, options: ReadOptions) -> Contents:
    names = [key(name) for name in header.names]
    signals = [column for column, name in enumerate(names) if name in _SIGNALS]
    numbers = {n: c for c, n in enumerate(names) if n in _TIME_NUMBERS and c not in header.clocks}
    texts = {n: c for c, n in enumerate(names) if n in _TIME_TEXTS and c not in header.numeric}
    units = {column: column + 1 for column in signals if cell(names, column + 1) == "unit"}
    scanned = [column for column, name in enumerate(names) if name == "channel"]
    wanted = Wanted([*signals, *numbers.values()], [*texts.values(), *units.values(), *scanned])
    body = read_body(file, header.start, dialect, wanted)
    stamps, count = _stamps(body, numbers, texts), len(body.numbers[signals[0]])
    inputs = body.texts[scanned[0]] if scanned else [""] * count
    channels, notes = [], list[str]()
    for column in signals:
        functions = body.texts[units[column]] if column in units else [""] * count
        kinds = _rows_by_kind(inputs, functions)
        for (source, function), rows in kinds.items():
            name = header.names[column]
            if len(kinds) > 1:
                name += f" {source}" if len({each for each, _ in kinds}) > 1 else f" {function}"
            times = [] if stamps is None else [Column("time", "s", stamps[rows], time=True)]
            signal = Column(name, symbol(function), body.numbers[column][rows])
            channels += to_channels([*times, signal], None, options, notes)
    return Contents("Keithley CSV", channels, notes)


def _rows_by_kind(inputs: list[str], functions: list[str]) -> dict[tuple[str, str], list[int]]:
    """An empty cell belongs with the row above it."""
    rows: dict[tuple[str, str], list[int]] = {}
    kind = ("", "")
    for index, (source, function) in enumerate(zip(inputs, functions, strict=True)):
        kind = (source.strip() or kind[0], " ".join(function.strip("\0").split()) or kind[1])
        rows.setdefault(kind, []).append(index)
    return rows


def _stamps(body: Body, numbers: dict[str, int], texts: dict[str, int]) -> Array | None:
    """The instrument writes its time in one of four ways, as chosen when saving."""
    values = {name: body.numbers[column] for name, column in numbers.items()}
    cells = {name: body.texts[column] for name, column in texts.items()}
    for name in ("relativetime", "time"):
        if name in values:
            return values[name]
    if "seconds" in values:
        whole = values["seconds"] - values["seconds"][:1]
    elif clocks := cells.get("time") or cells.get("timestamp"):
        whole = elapsed_s(clocks, cells.get("date"))
    else:
        return None
    if "fractionalseconds" in values:
        whole += values["fractionalseconds"] - values["fractionalseconds"][:1]
    return whole
