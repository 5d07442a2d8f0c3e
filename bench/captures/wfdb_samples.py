"""The ways in which a WFDB signal file packs its samples."""

import math

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int32]
# For each format: the bits of a sample, and how many samples fill how many bytes.
PACKING = {
    8: (8, 1, 1),
    16: (16, 1, 2),
    24: (24, 1, 3),
    32: (32, 1, 4),
    61: (16, 1, 2),
    80: (8, 1, 1),
    160: (16, 1, 2),
    212: (12, 2, 3),
    310: (10, 3, 4),
    311: (10, 3, 4),
}
DIFFERENCES = 8
_WHOLE_BYTES = {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
_OFFSETS = {80: 128, 160: 32768}


def samples_in(size: int, form: int) -> int:
    """The samples that `size` bytes hold."""
    _, samples, length = PACKING[form]
    return size * samples // length


def bytes_for(count: int, form: int) -> int:
    """The bytes of the whole groups that hold `count` samples."""
    _, samples, length = PACKING[form]
    return math.ceil(count / samples) * length


def no_sample(form: int) -> int:
    """The code that marks a sample as invalid: the lowest one."""
    return -(1 << PACKING[form][0] - 1)


def unpack(data: bytes, form: int) -> Codes:
    """The signed codes. A last group that is not full is filled with zeros."""
    bits, _, length = PACKING[form]
    data += bytes(-len(data) % length)
    if form in _WHOLE_BYTES:
        return np.frombuffer(data, _WHOLE_BYTES[form]).astype(np.int32) - _OFFSETS.get(form, 0)
    if form == 311:
        word = np.frombuffer(data, "<i4")
        parts = [word, word >> 10, word >> 20]
    elif form == 310:
        low, high = np.frombuffer(data, "<u2").reshape(-1, 2).T.astype(np.int32)
        parts = [low >> 1, high >> 1, low >> 11 | high >> 11 << 5]
    else:
        a, b, c = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
        parts = [a | b << 8 | c << 16] if form == 24 else [a | b << 8, c | b >> 4 << 8]
    # Shifting up and back drops the neighbours' bits and extends the sign.
    codes: Codes = np.stack(parts, axis=1).ravel() << 32 - bits >> 32 - bits
    return codes
