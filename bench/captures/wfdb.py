"""PhysioNet's WFDB records: a header, and signal files or segments in the same folder.

The `wfdb` package would bring pandas and network clients into every install, so it only serves to
check this reader.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vitalbench.captures import wfdb_samples as packed
from vitalbench.captures.labels import symbol
from vitalbench.captures.limits import check_values
from vitalbench.captures.model import Channel, Contents
from vitalbench.captures.timebase import from_interval
from vitalbench.captures.wfdb_header import DEFAULT_RATE_HZ, Record, Signal, read_header
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_ABSENT = "~"
_FLAC = (508, 516, 524)


def header_of(path: Path) -> Path | None:
    """The header beside a signal file, if there is one that names it."""
    header = path.with_suffix(".hea")
    try:
        named = header != path and header.is_file() and read_header(header).signals
    except InputError:
        return None
    return header if named and any(signal.file == path.name for signal in named) else None


def read_wfdb(header: Path) -> Contents:
    """Each signal in its physical unit. Invalid samples and gaps between segments are NaN."""
    record, notes = read_header(header), list[str]()
    if record.rate_hz is None:
        record = replace(record, rate_hz=DEFAULT_RATE_HZ)
        notes.append("The header states no rate, which in WFDB means 250 Hz. --rate changes that.")
    read = _joined_segments if record.segments else _signals
    channels = [
        Channel(
            signal.name,
            symbol(signal.unit),
            values,
            from_interval(1 / (record.rate_hz * signal.per_frame) if record.rate_hz else 0.0),
        )
        for signal, values in read(header.parent, record, notes)
    ]
    return Contents("WFDB", channels, notes)


def _beside(folder: Path, name: str) -> Path:
    if any(mark in name for mark in "/\\:\0"):
        raise InputError(f"it names {name!r}, in another folder. Keep a record in one folder.")
    if not (folder / name).is_file():
        raise InputError(f"this WFDB header needs {name!r}. Put that file in the same folder.")
    return folder / name


def _signals(folder: Path, record: Record, notes: list[str]) -> list[tuple[Signal, Array]]:
    files: dict[str, list[Signal]] = {}
    for signal in record.signals:
        if signal.file != _ABSENT and signal.form:
            files.setdefault(signal.file, []).append(signal)
    found, total = [], 0
    for name, signals in files.items():
        frames = _frames(_beside(folder, name), signals, record.frames, notes)
        check_values(total := total + frames.size)
        edges = np.cumsum([signal.per_frame for signal in signals])[:-1]
        for signal, codes in zip(signals, np.split(frames, edges, axis=1), strict=True):
            whole = len(frames) == record.frames
            found.append((signal, _physical(signal, codes.ravel(), whole, notes)))
    return found


def _frames(path: Path, signals: list[Signal], announced: int, notes: list[str]) -> packed.Codes:
    """The codes of one file, with a row for each frame."""
    form, offset = signals[0].form, signals[0].offset
    if form not in packed.PACKING or any(signal.form != form for signal in signals):
        kind = "is compressed with FLAC" if form in _FLAC else "has an unknown or mixed format"
        raise InputError(
            f"{path.name} {kind} (WFDB format {form}), which is not read. "
            "Convert the record to format 16, EDF or CSV."
        )
    width = sum(signal.per_frame for signal in signals)
    held = packed.samples_in(max(path.stat().st_size - offset, 0), form) // width
    if held < announced:
        notes.append(f"The header announces {announced} samples; {path.name} holds {held}.")
    count = width * min(held, announced or held)
    check_values(count)
    with path.open("rb") as file:
        file.seek(offset)
        codes = packed.unpack(file.read(packed.bytes_for(count, form)), form)
    return codes[:count].reshape(-1, width)


def _physical(signal: Signal, codes: packed.Codes, whole: bool, notes: list[str]) -> Array:
    values = codes.astype(np.float64)
    if signal.form == packed.DIFFERENCES:
        values = signal.initial + np.cumsum(values)
    # Many writers put 0 for a checksum that they did not work out.
    if whole and signal.checksum and (int(values.sum()) - signal.checksum) % 65536:
        notes.append(f"{signal.name!r} does not match its checksum. {signal.file} may be damaged.")
    if signal.form != packed.DIFFERENCES:
        values[codes == packed.no_sample(signal.form)] = np.nan
    if not signal.gain:
        notes.append(f"{signal.name!r} is not calibrated. WFDB's default gain of 200 is used.")
    values -= signal.baseline
    values /= signal.counts_per_unit
    if late := min(signal.skew * signal.per_frame, len(values)):
        values = np.concatenate([values[late:], np.full(late, np.nan)])
    return values


def _joined_segments(folder: Path, record: Record, notes: list[str]) -> list[tuple[Signal, Array]]:
    """Signals are matched by name, since they may come and go between segments."""
    joined: dict[tuple[str, int], tuple[Signal, Array]] = {}
    total, at = sum(frames for _, frames in record.segments), 0
    for name, frames in record.segments:
        if name != _ABSENT and frames:
            segment = replace(read_header(_beside(folder, f"{name}.hea")), frames=frames)
            if segment.segments or segment.rate_hz not in (None, record.rate_hz):
                raise InputError(f"segment {name!r} does not fit the record. Give {name}.hea.")
            seen: list[str] = []
            for signal, values in _signals(folder, segment, notes):
                place = (signal.name, seen.count(signal.name))
                seen.append(signal.name)
                if place not in joined:
                    per_frame = signal.per_frame + sum(s.per_frame for s, _ in joined.values())
                    check_values(total * per_frame)
                    joined[place] = signal, np.full(total * signal.per_frame, np.nan)
                first, store = joined[place]
                if (first.unit, first.per_frame) != (signal.unit, signal.per_frame):
                    raise InputError(
                        f"{signal.name!r} changes its unit or rate in segment {name!r}. "
                        f"Give one segment's header, such as {name}.hea."
                    )
                store[at * signal.per_frame :][: len(values)] = values
        at += frames
    return list(joined.values())
