"""The settings that instruments and loggers write above their columns."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from vitalbench.captures.header import Row
from vitalbench.captures.labels import key, seconds_in, split_unit, symbol
from vitalbench.captures.rates import hertz_in, worded_timebase
from vitalbench.captures.timebase import Timebase, from_interval

INTERVAL_KEYS = (
    "sampleinterval",
    "samplinginterval",
    "sampleperiod",
    "samplingperiod",
    "tinc",
    "xinc",
    "dt",
)
RATE_KEYS = ("samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "rate", "fs")
_QUANTITY = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s]\S*|)")
_NAME_KEYS = (
    "column", "columns", "columnnames", "channeltitle", "channelname", "channelnames", "labels",
    "label", "names", "signals", "channels", "fields",
)  # fmt: skip
_UNIT_KEYS = ("unitname", "units", "unit", "channelunits")


class Details:
    """Rows such as `Sample Interval,1e-6`, `#Sample rate: 160Hz` and `t0 = -2e-3`, by key.

    `lines` is the same text before it was cut into cells, for settings in JSON or in free words.
    """

    def __init__(self, rows: Sequence[Row], lines: Sequence[str] = ()) -> None:
        self._rows: dict[str, Row] = {}
        self._lines = [re.sub(r"[,;](?!\d)|(?<!\d)[,;]|[\t\"]", " ", line) for line in lines]
        self._lines = [line for line in self._lines if line.strip()]
        for row in [*_json_rows(lines), *rows]:
            for text, after in zip(row, [*row[1:], ""], strict=False):
                # The comma of "fs = 1,000 Hz" may have been taken for a separator.
                severed = text[-1:].isdigit() and re.fullmatch(r"\d+ ?[^\W\d]*", after)
                if not severed and (match := re.fullmatch(r"([^:=]+)[:=]+\s*(.+)", text)):
                    self._rows.setdefault(key(match[1]), [match[1], match[2]])
            if row:
                self._rows.setdefault(key(row[0]), row)
        # Settings may also stand under their names.
        for names, values in pairwise(filter(any, rows)):
            if len(names) == len(values) > 1 and not re.search(r"\d", "".join(names)):
                for pair in zip(names, values, strict=True):
                    if self._rows.get(key(pair[0]), names) is names and _quantity(pair[1])[0]:
                        self._rows[key(pair[0])] = list(pair)

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def text(self, *names: str, column: int = 1, channel: str = "") -> str:
        """The first of these settings: the one for `channel`, else in or left of `column`."""
        row = next((self._rows[name] for name in names if name in self._rows), [])
        for word in " ".join(row[1:]).split():
            if channel and word.casefold().startswith(f"{channel.casefold()}:"):
                return word.partition(":")[2]
        if channel and channel in (listed := self._rows.get("channel", [])):
            column = listed.index(channel)
        text = next(filter(None, row[max(column, 1) : 0 : -1]), "")
        return re.sub(r"^(?:CH\d|Analog):", "", text)

    def number(self, *names: str) -> float | None:
        return _quantity(self.text(*names))[0]

    def listed(self, count: int) -> tuple[Row, Row]:
        """The names and units that settings list for `count` columns, or for all but the first."""
        names, units = self._list(_NAME_KEYS, count), self._list(_UNIT_KEYS, count)
        # A list of the channels' labels may have one of their sensors beside it.
        labels, sensors = (self._rows.get(name, [])[1:] for name in ("label", "sensor"))
        if len(set(labels)) == len(set(sensors)) == len(labels) == len(sensors):
            names = [dict(zip(labels, sensors, strict=True)).get(name, name) for name in names]
        return names, units

    @staticmethod
    def _unit_after(row: Row) -> str:
        """The unit in a cell of its own, as in `Sample rate,2,kHz`."""
        unit = symbol("".join(row[2:3]))
        return unit if seconds_in(unit) or hertz_in(unit) else ""

    def described_channels(self) -> list[tuple[str, str]]:
        """The name and unit of each channel, where they follow a line such as `2 channels`."""
        for at, line in enumerate(self._lines):
            if match := re.fullmatch(r"(\d{1,3}) channels?", line.strip()):
                listed = [text.strip() for text in self._lines[at + 1 :][: 2 * int(match[1])]]
                return list(zip(listed[::2], listed[1::2], strict=False))
        return []

    def _list(self, names: Sequence[str], count: int) -> Row:
        for name in filter(self._rows.__contains__, names):
            cells = [text for text in self._rows[name][1:] if text]
            for listed in (cells, re.split(r"\s*[,;\t]\s*", ",".join(cells))):
                worded = any(listed) and not any(_quantity(text)[0] is not None for text in listed)
                if worded and len(listed) in (count, count - 1):
                    return [""] * (count - len(listed)) + listed
        return []

    def timebase(self) -> Timebase | None:
        start_s = self.number("t0", "xorg") or 0.0
        for name, row in self._rows.items():
            number, unit = _quantity(self.text(name))
            label, named_unit = split_unit(row[0].strip("#% :"))
            label, unit = (
                key(label).removesuffix(key(named_unit)),
                unit or symbol(named_unit) or self._unit_after(row),
            )
            if number and label in INTERVAL_KEYS and (scale := seconds_in(unit or "s")):
                return from_interval(number * scale, start_s)
            if number and label in RATE_KEYS and (hertz := hertz_in(unit or "Hz")):
                return from_interval(1 / (number * hertz), start_s)
        return worded_timebase(self._lines, start_s)


def _json_rows(lines: Sequence[str]) -> Iterator[Row]:
    """A row for each setting of a JSON object on one line, however deep it lies."""
    for line in lines:
        try:
            pending = [json.loads(line[line.index("{") :].strip(",;\t "))]
        except (ValueError, RecursionError):
            continue
        rows: dict[str, Row] = {}
        for settings in pending:
            for name, value in settings.items():
                if isinstance(value, dict):
                    pending.append(value)
                else:  # the lists of several devices join up, as their columns do
                    values = value if isinstance(value, list) else [value]
                    rows.setdefault(name, [name]).extend(map(str, values))
        yield from rows.values()


def _quantity(text: str) -> tuple[float | None, str]:
    match = _QUANTITY.fullmatch(text[:100])
    # "1,000 Hz" may be one or a thousand.
    if match is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        return None, ""
    try:
        return float(match[1].replace(",", ".")), match[2]
    except ValueError:
        return None, ""
