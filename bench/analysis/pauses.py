"""Pauses in breathing (apneas), timed from the movements on either side."""

import math
from dataclasses import dataclass

import numpy as np

from vitalbench.analysis.breaths import SHALLOWEST, find_breaths
from vitalbench.analysis.conditioning import bridged, near_rate, running_median
from vitalbench.analysis.events import Events, runs_of, touches
from vitalbench.errors import InputError
from vitalbench.reading import Reading, uncertain
from vitalbench.waveform import Array, Waveform

SHORTEST_APNEA_S = 10.0
# Enough to take nine tenths out of a heartbeat at 60 /min.
_SMOOTHING_S = 0.35
_QUARTILES_OF_A_GAUSSIAN = 1.349


@dataclass(frozen=True)
class Pause:
    """A stretch without breathing, in seconds from the first sample."""

    start_s: Reading
    end_s: Reading

    @property
    def duration_s(self) -> Reading:
        """The time from the pause's start to its end, in seconds."""
        return self.end_s - self.start_s


def find_pauses(waveform: Waveform, shortest_s: float = SHORTEST_APNEA_S) -> list[Pause]:
    """The pauses in breathing that last at least `shortest_s`, in order.

    A pause starts when the last movement ends and ends when the next begins, at whatever level the
    breath is held. One that runs past an end of the record, or into an unreadable span, cannot be
    timed and is left out. Raises NoSignalError where there is no breathing at all.
    """
    if not 0 < shortest_s < math.inf:
        raise InputError(f"shortest_s is {shortest_s}: give a time above zero, in seconds.")
    return pauses_between(waveform, find_breaths(waveform), shortest_s)


def pauses_between(
    waveform: Waveform, breaths: Events, shortest_s: float = SHORTEST_APNEA_S
) -> list[Pause]:
    """As `find_pauses`, for a signal whose `breaths` have been found."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

    signal = near_rate(bridged(waveform, "breathing")[0], 10)
    step = signal.interval_s
    cycle = round(float(np.median(breaths.intervals_s)) / step)
    width = min(_SMOOTHING_S / step, cycle / 6)
    level = gaussian_filter1d(signal.samples, width, mode="nearest")

    def swing(reach: int) -> Array:
        size = 2 * reach + 1
        return np.asarray(maximum_filter1d(level, size) - minimum_filter1d(level, size))

    peaks = np.minimum(np.rint(breaths.events_s / step).astype(np.intp), len(level) - 1)
    depth = np.interp(np.arange(len(level)), peaks, running_median(swing(cycle // 2)[peaks], 9))
    reach = round(np.clip(0.8 * shortest_s / step, 0.6 * cycle, cycle) / 2)
    calm = maximum_filter1d(swing(reach) < SHALLOWEST * depth, 2 * (reach // 2) + 1)
    pauses = []
    for first, last in runs_of(calm).tolist():
        # The middle of a calm stretch is at rest; its rims may hold the tail of a movement.
        rim = min(reach // 2, (last - first) // 3)
        first, last = first + rim, last - 1 - rim
        rest = min(cycle, last + 1 - first)
        before = _onset(
            level[first::-1][: 3 * cycle // 2], level[first : first + rest], depth[first], width
        )
        after = _onset(
            level[last:][: 3 * cycle // 2], level[last + 1 - rest : last + 1], depth[last], width
        )
        if before is None or after is None:
            continue
        start, end = (first - before) * step, (last + after) * step
        unread = touches(np.array([start.x]), np.array([end.x]), breaths.rejected_s)[0]
        if end.x - start.x >= shortest_s and not unread:
            clock = waveform.accuracy.time_factor
            pauses.append(Pause(start * clock, end * clock))
    return pauses


def _onset(level: Array, rest: Array, depth: float, width: float) -> Reading | None:
    """How many samples into `level` it leaves its `rest`, or None if it never does.

    The first trace of a movement drowns in noise, so it is traced back from its steep middle half.
    Half a cosine began one such half before it, a straight ramp or a movement cut off midway half
    of one, and a slow settling more: that doubt is the main uncertainty.
    """
    away = level - np.median(rest)
    moved = np.flatnonzero(np.abs(away) > 0.8 * SHALLOWEST * depth)
    if not len(moved) or moved[0] == 0:
        return None
    away = away * np.sign(away[moved[0]])
    # The movement is over where it has turned back by more than a ripple.
    turned = np.flatnonzero(np.maximum.accumulate(away) - away > SHALLOWEST * depth)
    turned = turned[turned > moved[0]]
    away = away[: turned[0] if len(turned) else None]
    rising = np.maximum.accumulate(away)
    low, high = np.interp([0.25 * rising[-1], 0.75 * rising[-1]], rising, np.arange(len(away)))
    blurred = high - low
    half = math.sqrt(max(blurred**2 - (_QUARTILES_OF_A_GAUSSIAN * width) ** 2, blurred**2 / 4))
    # Noise moves the two crossings, the resting level and the top; each acts through the slope.
    noise = 2.5 * float(np.std(rest)) * blurred / (0.5 * rising[-1])
    return uncertain(
        (low + high) / 2 - 1.5 * half, noise, "noise at the edge of a pause"
    ) + uncertain(0.0, 0.75 * half / math.sqrt(3), "shape of the breath beside a pause")
