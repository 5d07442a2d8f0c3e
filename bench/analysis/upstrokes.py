"""Which rises of a pulse signal are heartbeats, and which are dicrotic waves or noise."""

import numpy as np

from vitalbench.analysis.conditioning import (
    Indices,
    around,
    running_median,
    running_quantile,
)
from vitalbench.analysis.events import Mask
from vitalbench.waveform import Array

SHORTEST_INTERVAL_S = 0.24
LONGEST_INTERVAL_S = 2.4
# The dicrotic wave follows the upstroke by the heart's ejection time, which is shorter than this.
_EJECTION_S = 0.4
_BEATS_A_BLOCK = 300


def find_upstrokes(slope: Array, rises: Indices, rate_hz: float) -> Indices:
    """Which of the `rises` in the `slope` of the filtered pulse are beats.

    Rises about as steep as their neighbours' are beats. A weak one is a beat if it fills a gap
    in the rhythm, or if it comes where an ordinary beat has no wave.
    """
    from scipy.ndimage import maximum_filter1d

    steepest = maximum_filter1d(slope, round(LONGEST_INTERVAL_S * rate_hz))
    stride = round(rate_hz / 2)
    usual = running_median(steepest[::stride], 13)[rises // stride]
    # The floor keeps the filter's own ringing out of a flat stretch.
    floor = 0.2 * maximum_filter1d(steepest[::stride], 5)[rises // stride] + 1e-4 * slope.max()
    size = slope[rises] / np.maximum(usual, floor)
    half = round(_EJECTION_S * rate_hz / 2)
    nearby = maximum_filter1d(slope, 2 * half + 1)
    just_before = nearby[np.maximum(rises - half, 0)]
    echo = slope[rises] < np.maximum(0.85 * nearby[rises], 0.6 * just_before)
    strong: Indices = rises[(size > 0.5) & ~echo]
    if len(strong) < 4:
        return strong
    # Two rises that are far closer than the rhythm allows are waves of one beat.
    longer = running_median(maximum_filter1d(np.diff(strong), 3), 9)
    fades = slope[strong[1:]] < 0.7 * slope[strong[:-1]]
    reach = np.where(fades, 0.55 * longer, np.minimum(0.45 * longer, _EJECTION_S * rate_hz))
    strong = _steepest_of_close(strong, slope, reach)
    strong = _without_intruders(strong, slope)
    if len(strong) < 4:
        return strong
    weak = np.setdiff1d(rises[size > 0.08], strong, assume_unique=True)
    weak = weak[(weak > strong[0]) & (weak < strong[-1])]
    gap = np.searchsorted(strong, weak) - 1
    since, until = weak - strong[gap], strong[gap + 1] - weak
    interval = running_median(np.diff(strong), 9)[gap]
    relative = slope[weak] / np.minimum(slope[strong[gap]], slope[strong[gap + 1]])
    fills = (np.minimum(since, until) > 0.6 * interval) & (since + until > 1.5 * interval)
    apart = np.minimum(since, until) > _EJECTION_S * rate_hz
    premature = apart.copy()
    premature[apart] = _stand_out(slope, strong, weak[apart], rate_hz)
    chosen = weak[(fills & (relative > np.where(apart, 0.15, 0.4))) | premature]
    return np.union1d(strong, _steepest_of_close(chosen, slope, _EJECTION_S * rate_hz))


def find_rises(slope: Array) -> Indices:
    """The steepest sample of each stretch in which the signal rises."""
    starts = np.append(0, np.flatnonzero((slope[1:] > 0) & (slope[:-1] <= 0)) + 1)
    steepest = np.repeat(np.maximum.reduceat(slope, starts), np.diff(starts, append=len(slope)))
    found = np.flatnonzero(slope == steepest)
    found = found[np.searchsorted(found, starts)]
    return np.asarray(found[slope[found] > 0])


def _stand_out(slope: Array, strong: Indices, weak: Indices, rate_hz: float) -> Mask:
    """Which `weak` rises are far steeper than the calmest beats are at the same place.

    The place is taken both as a delay and as a share of the interval: a heart keeps its waves at
    a fixed delay, and a signal generator stretches them.
    """
    gap = np.searchsorted(strong, weak) - 1
    starts, lengths = strong[:-1], np.diff(strong)
    since = weak - starts[gap]
    delays = np.arange(round(LONGEST_INTERVAL_S * rate_hz))
    shares = np.linspace(0, 1, 41)
    result = np.zeros(len(weak), dtype=np.bool_)
    for block in np.array_split(np.arange(len(starts)), len(starts) // _BEATS_A_BLOCK + 1):
        here = slice(*np.searchsorted(gap, [block[0], block[-1] + 1]))
        # A premature beat delays the next full one.
        delayed = lengths[gap[here]] > 1.15 * np.sort(lengths[block])[len(block) // 10]
        if not delayed.any():
            continue
        scale = slope[starts[block], None]
        by_delay = around(slope, starts[block], delays) / scale
        by_share = around(slope, starts[block], lengths[block, None] * shares) / scale
        calm, middle = np.sort(by_delay, axis=0)[[len(block) // 10, len(block) // 2]]
        calm_by_share = np.sort(by_share, axis=0)[len(block) // 10]
        early = slice(round(0.1 * rate_hz), round(0.3 * rate_hz))
        scatter = np.mean((middle - calm)[early])
        ordinary = np.maximum(
            np.interp(since[here], delays, calm),
            np.interp(since[here] / lengths[gap[here]], shares, calm_by_share),
        )
        excess = slope[weak[here]] / slope[starts[gap[here]]] - ordinary
        result[here] = delayed & (excess > max(0.25, 4 * scatter))
    return result


def _without_intruders(rises: Indices, slope: Array) -> Indices:
    """Without the lesser rises that split one ordinary interval in two."""
    if len(rises) < 4:
        return rises
    short = running_quantile(np.diff(rises), 15, 0.3)[1:]
    lesser = slope[rises[1:-1]] < np.minimum(slope[rises[:-2]], slope[rises[2:]])
    return np.delete(rises, 1 + np.flatnonzero(lesser & (rises[2:] - rises[:-2] < 1.2 * short)))


def _steepest_of_close(rises: Indices, slope: Array, reach: Array | float) -> Indices:
    close, steeper = np.diff(rises) < reach, np.diff(slope[rises]) > 0
    return np.delete(rises, np.flatnonzero(close) + ~steeper[close])
