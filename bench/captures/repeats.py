"""Rows that share a time: pairs of a minimum and a maximum, or channels that take turns."""

from collections.abc import Sequence

import numpy as np

from vitalbench.waveform import Array

_FEWEST_TURNS = 8
_MOST_CHANNELS = 16
_JUDGED_ROWS = 1 << 16


def rows_per_time(stamps: Array) -> int:
    """How many rows share each time, if that is the same few all through. Otherwise 1."""
    stamps = stamps[:_JUDGED_ROWS]
    lengths = np.diff(np.flatnonzero(np.diff(stamps)), prepend=-1)
    regular = len(lengths) >= _FEWEST_TURNS and np.all(lengths == lengths[0])
    return int(lengths[0]) if regular and lengths[0] <= _MOST_CHANNELS else 1


def is_envelope(stamps: Array, signals: Sequence[Array]) -> bool:
    """Whether each pair of rows holds the lowest and the highest value of one interval."""
    if len(stamps) % 2 or not np.array_equal(stamps[::2], stamps[1::2]):
        return False
    pairs = [(values[::2], values[1::2]) for values in signals]
    ordered = all(np.all(a <= b) or np.all(a >= b) for a, b in pairs)
    # A steady rise is ordered too, and two channels at different levels do not overlap.
    return ordered and any(
        min(a.max(), b.max()) > max(a.min(), b.min())
        and np.any((b - a)[:-1] * (a[1:] - b[:-1]) < 0)
        for a, b in pairs
    )


def takes_turns(values: Array, rows: int) -> bool:
    """Whether a value lies much nearer to the one `rows` further down than to the next."""
    values = values[:_JUDGED_ROWS]
    far, near = np.abs(values[rows:] - values[:-rows]), np.abs(np.diff(values))
    return bool(np.nansum(far) < 0.5 * np.nansum(near))
