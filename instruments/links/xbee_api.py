"""XBee API frames, after Digi's XBee/XBee-PRO S1 802.15.4 RF Modules User Guide."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

START = 0x7E
RESERVED = b"\x7e\x7d\x11\x13"
LONGEST_DATA = 128
IO_SAMPLES_16 = 0x83


@dataclass(frozen=True, eq=False)
class Samples:
    """A frame of type 0x83. `codes` has a row for each sample and a column for each ADC line."""

    address: int
    lines: tuple[int, ...]
    codes: NDArray[np.uint16]


def build_frame(data: bytes) -> bytes:
    """Without escapes."""
    return bytes([START, *len(data).to_bytes(2), *data, ~sum(data) & 0xFF])


def unescape(data: bytes) -> bytes:
    return re.sub(rb"\x7d(.)", lambda pair: bytes([pair[1][0] ^ 0x20]), data, flags=re.DOTALL)


def parse_frames(raw: bytes, escaped: bool) -> tuple[list[tuple[int, bytes]], int]:
    """The offset and data of each sound frame, and the number of damaged ones.

    After a damaged frame the search goes on from its second byte, since its length may be wrong.
    """
    frames, damaged, sound_until = [], 0, 0
    at = raw.find(START)
    while at >= 0:
        body = raw[at + 1 : at + 1 + 2 * (LONGEST_DATA + 3)]
        plain = unescape(body.partition(b"\x7e")[0]) if escaped else body
        length = int.from_bytes(plain[:2])
        whole = plain[: length + 3]
        if 0 < length <= LONGEST_DATA and len(whole) == length + 3 and sum(whole[2:]) % 256 == 0xFF:
            frames.append((at, whole[2:-1]))
            damaged += _frames_in(raw[sound_until:at])
            escapes = sum(byte in RESERVED for byte in whole) if escaped else 0
            sound_until = at + 1 + len(whole) + escapes
        at = raw.find(START, max(at + 1, sound_until))
    return frames, damaged + _frames_in(raw[sound_until:])


def _frames_in(debris: bytes) -> int:
    return max(debris.count(b"\x7e\x00"), 1) if debris else 0


def parse_samples(data: bytes) -> Samples:
    """Raises `ValueError` for a frame that only seems sound, as one in 256 damaged ones does."""
    count, enabled = int.from_bytes(data[5:6]), int.from_bytes(data[6:8])
    lines = tuple(line for line in range(6) if enabled & (0x200 << line))
    digital = 1 if enabled & 0x1FF else 0
    width = digital + len(lines)
    if count * width == 0 or len(data) != 8 + 2 * count * width:
        raise ValueError(data.hex())
    codes = np.frombuffer(data[8:], ">u2").reshape(count, width)[:, digital:].astype(np.uint16)
    if np.any(codes > 1023):
        raise ValueError(data.hex())
    return Samples(int.from_bytes(data[1:3]), lines, codes)
