"""The full beats of a pulse signal, and the lesser rises that lie between them."""

from dataclasses import dataclass

import numpy as np

from vitalbench.analysis.conditioning import Indices, running_quantile, summits
from vitalbench.analysis.events import Mask
from vitalbench.analysis.wave_shapes import (
    NEIGHBOURS,
    correlation,
    mean_nearby,
    shapes,
    size_beside,
    usual,
)
from vitalbench.waveform import Array

SOONEST_BEAT_S = 0.04
"""No beat comes sooner than this after the last one's ejection has ended."""
LATEST_WAVE_S = 0.12
"""No second wave comes later than this after it."""
LEAST_SIZE = 0.24
"""How small a beat of 0.4 of the usual height can look on the falling side of the last one."""
SAME_PLACE_S = 0.06
"""Rises whose delays differ by less than this are the same wave."""


@dataclass(frozen=True, eq=False)
class Lesser:
    """One rise in each interval between `full` beats, with a `size` of 0 where there is none.

    `size` and `likeness` compare its `shape` with the `model`, the mean of the full beats nearby,
    which differ among themselves by `scatter`. It is `on_time` if it has the usual delay, and it
    `recurs` where most intervals nearby have one on time.
    """

    full: Indices
    at: Indices
    delay_s: Array
    interval_s: Array
    shape: Array
    model: Array
    scatter: Array
    size: Array
    likeness: Array
    on_time: Mask
    recurs: Mask


def ejection_s(interval_s: Array) -> Array:
    """The heart's ejection time at that interval, by Weissler's regression on the rate."""
    return np.asarray(np.maximum(0.413 - 0.0017 * 60 / interval_s, 0.15))


def full_beats(level: Array, slope: Array, upstrokes: Indices, rate_hz: float) -> Indices:
    """Less the upstrokes that are lesser than the last, and soon enough to be its second wave."""
    delays = np.diff(upstrokes) / rate_hz
    intervals = delays + np.append(delays[1:], delays[-2])
    soon = delays < ejection_s(intervals) + LATEST_WAVE_S
    tops = np.maximum.reduceat(level, upstrokes)
    heights = tops[1:] - np.minimum.reduceat(level, upstrokes)[:-1]
    lower = -np.diff(tops) > 0.15 * heights
    gentler = slope[upstrokes[1:]] < 0.8 * slope[upstrokes[:-1]]
    close = delays < 0.45 * intervals
    close[0] &= tops[1] - tops[0] < 0.15 * heights[0]  # The record may begin with a second wave.
    follows = np.append(False, soon & (lower | gentler | close))
    # Of two in a row, the gentler is the second wave.
    pairs = np.flatnonzero(follows[1:] & follows[:-1])
    follows[pairs + (np.diff(slope[upstrokes]) > 0)[pairs]] = False
    # The record may begin with the second wave of a beat that came before it.
    follows[0] = follows[2] and not follows[1] and tops[0] < tops[1] - 0.15 * heights[0]
    return np.asarray(upstrokes[~follows])


def lesser_rises(
    slope: Array, rises: Indices, full: Indices, rate_hz: float
) -> tuple[Lesser | None, Lesser | None]:
    """The largest rise of each interval that is too soon for an early beat, and of the rest.

    Either is None if no rise of its kind is large enough to matter.
    """
    own, times_s = shapes(slope, full[:-1], rate_hz), summits(slope, full) / rate_hz
    model, intervals_s = mean_nearby(own), np.diff(times_s)
    scatter = usual(np.sqrt(np.maximum(1 - correlation(own, model) ** 2, 0)))
    rises = rises[(rises > full[0]) & (rises < full[-1])]
    gap = np.searchsorted(full, rises, side="right") - 1
    room = np.minimum(rises - full[gap], full[gap + 1] - rises) > 0.18 * rate_hz
    rises, gap = rises[room], gap[room]
    found, delays_s = shapes(slope, rises, rate_hz), summits(slope, rises) / rate_hz - times_s[gap]
    sizes = size_beside(found, model[gap])
    order = np.argsort(sizes * slope[rises])

    def largest(among: Mask) -> Lesser | None:
        if not np.any(sizes[among] > 0.7 * LEAST_SIZE):
            return None
        at, rows, (delay_s, size) = full[:-1].copy(), np.zeros_like(own), np.zeros((2, len(own)))
        chosen = order[among[order]][::-1]
        where, first = np.unique(gap[chosen], return_index=True)
        for result, values in ((at, rises), (rows, found), (delay_s, delays_s), (size, sizes)):
            result[where] = values[chosen[first]]
        likeness, usual_s = correlation(rows, model), usual(delay_s)
        on_time = (size > 0.7 * LEAST_SIZE) & (likeness > 0.3)
        on_time &= np.abs(delay_s - usual_s) < SAME_PLACE_S + 0.08 * usual_s
        recurs = on_time
        if on_time.any():
            briefly = running_quantile(on_time, NEIGHBOURS, 0.3)
            recurs = briefly + running_quantile(on_time, 25, 0.42) > 0
        return Lesser(
            full, at, delay_s, intervals_s, rows, model, scatter, size, likeness, on_time, recurs
        )

    ends_s = ejection_s(running_quantile(intervals_s, 15, 0.25))[gap]
    return largest(delays_s < ends_s + 0.06), largest(delays_s > ends_s + 0.02)
