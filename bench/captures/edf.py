"""The European Data Format and its kin (EDF, EDF+, BDF, BDF+), through edfio."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from vitalbench.captures.labels import symbol
from vitalbench.captures.limits import check_values
from vitalbench.captures.model import Channel, Contents
from vitalbench.captures.timebase import from_interval, from_stamps
from vitalbench.errors import InputError
from vitalbench.waveform import Array

# The version, the patient and the recording, then the date and the time as dd.mm.yyhh.mm.ss.
SIGNATURE = re.compile(
    rb"(?:0[ \0]{7}|\xffBIOSEMI)[^\r\n]{160}(?:[ \d]{2}[^\d][ \d]{2}[^\d][ \d]{2}){2}"
)
_HEADER_BYTES = 256
_BYTES_BEFORE_COUNTS = 216  # of each signal's header, up to its samples per record


def read_edf(path: Path) -> Contents:
    """Each signal in its physical unit, at its own rate. Annotations are not read."""
    import edfio

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        head = file.read(_HEADER_BYTES)
        kind, width = ("BDF", 3) if head[0] == 0xFF else ("EDF", 2)
        size, count = path.stat().st_size, int(head[252:])
        if not 0 < _HEADER_BYTES * count < size - _HEADER_BYTES:
            raise InputError(f"this {kind} file ends before its first sample. Copy it again.")
        check_values(size / width)
        head += file.read(_HEADER_BYTES * count)
        file.seek(0)
        read = edfio.read_bdf if kind == "BDF" else edfio.read_edf
        edf = read(file, header_encoding="latin-1")
        notes, announced, held = [], int(head[236:244]), edf.num_data_records
        if announced not in (held, -1):
            notes.append(f"The header announces {announced} records; the file holds {held}.")
        onsets = (
            _onsets_s(path, head, width, held) if edf.reserved.startswith(f"{kind}+D") else None
        )
        channels = [
            _channel(signal, number, onsets, notes) for number, signal in enumerate(edf.signals, 1)
        ]
    return Contents(kind + "+" * edf.reserved.startswith(f"{kind}+"), channels, notes)


def _channel(signal: Any, number: int, onsets_s: Array | None, notes: list[str]) -> Channel:
    name, unit = signal.label.strip() or f"signal {number}", symbol(signal.physical_dimension)
    if not _is_calibrated(signal):
        notes.append(f"{name!r} has no valid range in the header, and is read as raw counts.")
        unit = ""
    interval = 1 / signal.sampling_frequency if signal.sampling_frequency else 0.0
    timebase = from_interval(interval)
    if onsets_s is not None:
        within = interval * np.arange(signal.samples_per_data_record)
        timebase = from_stamps(np.add.outer(onsets_s, within).ravel())
    return Channel(name, unit, np.array(signal.data), timebase)


def _is_calibrated(signal: Any) -> bool:
    try:
        return bool(
            signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
        )
    except ValueError:
        return False


def _onsets_s(path: Path, head: bytes, width: int, records: int) -> Array:
    """When each record of an interrupted recording began, which edfio keeps to itself."""
    fields = head[_HEADER_BYTES:]
    signals = range(len(fields) // _HEADER_BYTES)
    counts = fields[_BYTES_BEFORE_COUNTS * len(signals) :]
    sizes = [width * int(counts[8 * at : 8 * at + 8]) for at in signals]
    timed = [at for at in signals if fields[16 * at + 1 : 16 * at + 15] == b"DF Annotations"]
    if not timed:
        raise InputError("this interrupted recording does not time its records. Export it again.")
    onsets, first, stride = np.empty(records), len(head) + sum(sizes[: timed[0]]), sum(sizes)
    with path.open("rb") as file:
        for record in range(records):
            file.seek(first + record * stride)
            onsets[record] = float(file.read(min(sizes[timed[0]], 64)).partition(b"\x14")[0])
    return onsets
