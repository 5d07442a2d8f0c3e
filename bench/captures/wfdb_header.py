"""The `.hea` file of a WFDB record, which names its signals or its segments."""

import re
from dataclasses import dataclass
from pathlib import Path

from vitalbench.errors import InputError

_DECIMAL = r"[-+]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(
    rf"[\w.-]+(?:/(?P<segments>\d{{1,6}}))?\s+(?P<signals>\d{{1,4}})"
    rf"(?:\s+(?P<rate>{_DECIMAL})(?:/\S+)?(?:\s+(?P<frames>\d{{1,12}})(?:\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>~|\S+\.[A-Za-z]\w*)\s+(?P<form>\d{1,3})(?:x(?P<per_frame>[1-9]\d{0,4}))?"
    r"(?::(?P<skew>\d{1,9}))?(?:\+(?P<offset>\d{1,12}))?"
    rf"(?:\s+(?P<gain>{_DECIMAL})(?:\((?P<baseline>-?\d{{1,18}})\))?(?:/(?P<unit>\S*))?"
    r"(?P<numbers>(?:\s+[-+]?\d{1,12}\b){0,5})(?:\s+(?P<name>\S.*))?)?"
)
_SEGMENT = re.compile(r"(~|[\w.-]+)\s+(\d{1,12})")
_LONGEST_HEADER = 1 << 22
# What the format prescribes where a header is silent.
DEFAULT_RATE_HZ = 250.0
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class Signal:
    """One line of a header. `gain` is in counts per `unit`, and 0 if there is no calibration."""

    file: str
    form: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    initial: int
    checksum: int | None
    name: str

    @property
    def counts_per_unit(self) -> float:
        return self.gain or _DEFAULT_GAIN


@dataclass(frozen=True)
class Record:
    """`frames` is 0 and `rate_hz` None where the header does not state them."""

    rate_hz: float | None
    frames: int
    signals: list[Signal]
    segments: list[tuple[str, int]]


def _lines(start: bytes) -> list[str]:
    lines = (line.strip() for line in start.decode("utf-8-sig", "replace").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def is_header(start: bytes) -> bool:
    """Whether a file opens with a record's line, and then a signal's or a segment's."""
    first, second, *_ = *_lines(start), "", ""
    record = _RECORD.fullmatch(first)
    return bool(record and (_SEGMENT if record["segments"] else _SIGNAL).fullmatch(second))


def read_header(path: Path) -> Record:
    with path.open("rb") as file:
        text = file.read(_LONGEST_HEADER)
    first, *others = _lines(text) or [""]
    record = _RECORD.fullmatch(first)
    if record is None:
        raise InputError(f"{path.name} is no WFDB header. Copy the record again.")
    segmented = bool(record["segments"])
    count = int(record["segments"] or record["signals"])
    if len(others) < count:
        raise InputError(
            f"{path.name} announces {count} {'segments' if segmented else 'signals'} and lists "
            f"{len(others)}. Copy the record again."
        )
    lines = []
    for line in others[:count]:
        if not (match := (_SEGMENT if segmented else _SIGNAL).fullmatch(line)):
            raise InputError(f"{line[:60]!r} in {path.name} is no valid line. Correct it.")
        lines.append(match)
    return Record(
        rate_hz=float(record["rate"]) if record["rate"] else None,
        frames=int(record["frames"] or 0),
        signals=[] if segmented else [_signal(line, n) for n, line in enumerate(lines, 1)],
        segments=[(line[1], int(line[2])) for line in lines] if segmented else [],
    )


def _signal(line: re.Match[str], number: int) -> Signal:
    names = ("bits", "zero", "initial", "checksum")
    stated = dict(zip(names, map(int, (line["numbers"] or "").split()), strict=False))
    zero = stated.get("zero", 0)
    return Signal(
        file=line["file"],
        form=int(line["form"]),
        per_frame=int(line["per_frame"] or 1),
        skew=int(line["skew"] or 0),
        offset=int(line["offset"] or 0),
        gain=float(line["gain"] or 0),
        baseline=int(line["baseline"] or zero),
        unit=line["unit"] or "mV",
        initial=stated.get("initial", zero),
        checksum=stated.get("checksum"),
        # Monitors' records end each name with a comma.
        name=(line["name"] or "").rstrip(", ") or f"signal {number}",
    )
