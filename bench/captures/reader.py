"""Choosing a reader by what a file holds, never by its name."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitalbench.captures import edf, isf
from vitalbench.captures.body import read_head
from vitalbench.captures.delimited import read_delimited
from vitalbench.captures.limits import check_bytes, check_file
from vitalbench.captures.lvm import is_lvm, read_lvm
from vitalbench.captures.mat import read_mat
from vitalbench.captures.model import Capture, Channel, Contents
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.tdms import read_tdms
from vitalbench.captures.text import open_text
from vitalbench.captures.timebase import Timebase
from vitalbench.captures.wfdb import header_of, read_wfdb
from vitalbench.captures.wfdb_header import is_header
from vitalbench.errors import InputError

_START_BYTES = 8192
# Version 4 has no signature. It opens with five small integers, then the first variable's name.
_MAT_4 = re.compile(
    rb"[\0\x0a\x14\x1e\x28\x32\x01\x33]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]", re.S
)


def read_capture(path: str | Path, options: ReadOptions | None = None) -> Capture:
    """The format and channels of a file that an instrument or lab software saved.

    A channel with no usable time base is still returned: it is `Channel.waveform` that refuses.
    """
    path, options = Path(path), options or ReadOptions()
    # A WFDB record is commonly named without its extension.
    if not os.path.lexists(path) and os.path.lexists(f"{path}.hea"):
        path = Path(f"{path}.hea")
    with reading(path), np.errstate(all="ignore"):
        contents = _contents(path, options)
        channels = [channel for channel in contents.channels if len(channel.values)]
        if not channels:
            raise InputError("it holds no signal. Save the samples as a column or a vector.")
    notes = contents.notes
    if options.rate_hz is not None:
        channels = [_at_rate(channel, options.rate_hz, notes) for channel in channels]
    return Capture(path, contents.format, tuple(channels), tuple(dict.fromkeys(notes)))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Checks a file's size, and puts its name before whatever is wrong with it."""
    try:
        check_file(path)
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except UnicodeError as error:
        raise InputError(f"{path}: the text cannot be decoded. Check --encoding.") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the file.") from error


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # other people's parsers fail on damage in many unrelated types
        raise InputError(f"this {name} file is damaged ({error}). Save it again.") from error


def _contents(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    header = path if is_header(start) else header_of(path)
    if start.startswith(b"TDSm"):
        with _damage("TDMS"):
            return read_tdms(path, options)
    if version := _mat_version(start):
        with _damage("MAT"):
            contents = read_mat(path, version, options)
        if header:
            contents.notes.append(f"Give {header.name} to read it with its names, units and rate.")
        return contents
    if edf.SIGNATURE.match(start):
        with _damage("EDF"):
            return edf.read_edf(path)
    if header:
        return read_wfdb(header)
    if isf.SIGNATURE.match(start):
        return isf.read_isf(path)
    zipped = start.startswith(b"PK\x03\x04")
    if zipped:
        with _damage("xlsx or npz"):
            if (raw := _raw_capture(path)) is not None:
                return raw
    notes: list[str] = []
    with open_text(path, options, notes) as text:
        head = read_head(text)
        contents = (read_lvm if is_lvm(head) else read_delimited)(text, head, options)
    return Contents(
        "xlsx" if zipped else contents.format, contents.channels, notes + contents.notes
    )


def _mat_version(start: bytes) -> str | None:
    if start.startswith(b"MATLAB 7.3"):
        return "7.3"
    if start[124:128] in (b"\0\1IM", b"\1\0MI") or start.startswith(b"MATLAB 5.0 MAT-file"):
        return "5"
    return "4" if _MAT_4.match(start) else None


def _raw_capture(path: Path) -> Contents | None:
    with zipfile.ZipFile(path) as archive:
        if not any(name.endswith(".npy") for name in archive.namelist()):
            return None
        check_bytes(sum(member.file_size for member in archive.infolist()))
    from vitalbench.records.raw import load_waveform

    raw = load_waveform(path)
    timebase = Timebase(raw.interval_s, raw.start_s)
    channel = Channel(raw.name or path.stem, raw.unit, raw.samples, timebase, accuracy=raw.accuracy)
    return Contents("vitalbench raw capture", [channel], [])


def _at_rate(channel: Channel, rate_hz: float, notes: list[str]) -> Channel:
    own = channel.timebase
    if own.interval_s and (own.stamps_s is not None or abs(own.interval_s * rate_hz - 1) > 1e-6):
        notes.append(f"--rate {rate_hz:g} replaces the file's own {1 / own.interval_s:.6g} Hz.")
    return replace(channel, timebase=Timebase(1 / rate_hz, own.start_s))
