"""What a series of beats or breaths shows besides its rate: pauses, unevenness and alternation."""

import numpy as np

from vitalbench.analysis.conditioning import (
    Indices,
    around,
    band,
    bridged,
    low_pass,
    near_rate,
    running_median,
)
from vitalbench.analysis.events import Events, Span, touches
from vitalbench.analysis.pauses import SHORTEST_APNEA_S, pauses_between
from vitalbench.waveform import Array, Waveform

_SHORTEST_PULSE_PAUSE_S = 2.0
# A beat's own waves last this long after its peak, and its rise begins this long before.
_AFTER_A_PEAK_S, _BEFORE_A_PEAK_S = 0.8, 0.45
# Within a pause, the signal swings by less than this share of a beat or a breath.
_QUIET = 0.3


def pulse_pauses(waveform: Waveform, beats: Events) -> list[Span]:
    """The rejected intervals of 2 s or more, from peak to peak, in which the signal is at rest.

    One that holds missing samples, a frozen value, a jump or loud noise is only unreadable.
    """
    times = beats.events_s
    long = np.flatnonzero(~beats.valid & (np.diff(times) > 0.99 * _SHORTEST_PULSE_PAUSE_S))
    if not len(long):
        return []
    whole, gaps = bridged(waveform, "pulse")
    signal = near_rate(whole, 60)
    level = low_pass(signal.samples, signal.rate_hz, 5.0)
    # The change over the time of a rise leaves out the wander, and does not ring as a filter would.
    lag = round(0.15 * signal.rate_hz)
    rises = level[lag:] - level[:-lag]
    peaks = np.rint(times * signal.rate_hz).astype(np.intp)
    usual = running_median(np.abs(around(rises, peaks, np.arange(-2 * lag, 0))).max(axis=1), 9)
    is_noisy = np.quantile(np.abs(np.diff(whole.samples, 3)), 0.25) > 1e-3 * np.median(usual)
    pauses = []
    for index in long[~touches(times[long], times[long + 1], gaps)].tolist():
        start, end = float(times[index]), float(times[index + 1])
        rest = start + _AFTER_A_PEAK_S, end - _BEFORE_A_PEAK_S
        first, last = (round(time_s * signal.rate_hz) for time_s in rest)
        swing = np.abs(rises[first : last - lag] - np.median(rises[first : last - lag])).max()
        frozen = np.mean(np.diff(whole.section(*rest).samples) == 0) > 0.9
        # A signal that is stuck at a rail jumps there, and back.
        jump = np.abs(rises[peaks[index] : peaks[index + 1] - lag]).max() > 2 * usual[index]
        if swing < _QUIET * usual[index] and not jump and not (frozen and is_noisy):
            pauses.append((start, end))
    return pauses


def breathing_pauses(waveform: Waveform, breaths: Events) -> list[Span]:
    """The pauses of `find_pauses`, and any of 10 s or more that an end of the record cuts short."""
    timed = [(pause.start_s.x, pause.end_s.x) for pause in pauses_between(waveform, breaths)]
    signal = near_rate(bridged(waveform, "breathing")[0], 10)
    cycle_s = float(np.median(breaths.intervals_s))
    level = low_pass(signal.samples, signal.rate_hz, 1.5 / cycle_s)
    half = np.arange(-round(cycle_s * signal.rate_hz / 2), round(cycle_s * signal.rate_hz / 2) + 1)
    peaks = np.rint(breaths.events_s * signal.rate_hz).astype(np.intp)
    depth = np.median(np.ptp(around(level, peaks, half), axis=1))

    def cut_short(start: float, end: float) -> list[Span]:
        if end - start < max(SHORTEST_APNEA_S, cycle_s):
            return []
        inside = level[round(start * signal.rate_hz) : round(end * signal.rate_hz)]
        middles = np.arange(0, len(inside), max(len(half) // 4, 1))
        calm = np.quantile(np.ptp(around(inside, middles, half), axis=1), 0.75) < _QUIET * depth
        unread = touches(np.array([start]), np.array([end]), breaths.rejected_s)[0]
        return [(start, end)] if calm and not unread else []

    first, last = breaths.events_s[[0, -1]].tolist()
    before, after = (0.0, first - cycle_s / 2), (last + cycle_s / 2, breaths.duration_s)
    return [*cut_short(*before), *timed, *cut_short(*after)]


def irregularity(events: Events) -> float:
    """The change from one interval to the next, as a share of their mean, that a tenth exceed."""
    intervals, both = np.diff(events.events_s), events.valid[1:] & events.valid[:-1]
    changes = (2 * np.abs(np.diff(intervals)) / (intervals[1:] + intervals[:-1]))[both]
    return float(np.quantile(changes, 0.9)) if len(changes) > 3 else 0.0


def beat_heights(waveform: Waveform, beats: Events) -> Array:
    """How far each of the `beats`, timed at its peak, rises from its foot."""
    signal = near_rate(bridged(waveform, "pulse")[0], 60)
    level = band(signal.samples, signal.rate_hz, 0.3, 8.0) * (-1 if beats.inverted else 1)
    peaks: Indices = np.rint(beats.events_s * signal.rate_hz).astype(np.intp)
    rows = around(level, peaks, np.arange(-round(0.25 * signal.rate_hz), 1))
    return np.asarray(np.maximum(rows[:, -1] - rows.min(axis=1), 1e-9 * np.ptp(level)))


def alternates(waveform: Waveform, beats: Events) -> bool:
    """Whether most beats are clearly weaker, or stronger, than both of their neighbours."""
    steps = np.diff(np.log(beat_heights(waveform, beats)))
    zigzag = (steps[1:] * steps[:-1] < 0) & (np.minimum(abs(steps[1:]), abs(steps[:-1])) > 0.15)
    return bool(len(zigzag) > 3 and zigzag.mean() > 0.8)
