"""Making a raw recording fit for a phantom to play, or refusing it before a unit is blamed."""

from dataclasses import dataclass, replace

import numpy as np

from vitalbench.analysis import Events, find_beats, find_breaths, time_beats
from vitalbench.analysis.conditioning import (
    Indices,
    band,
    bridged,
    highest_between,
    low_pass,
    near_rate,
    nearest,
    running_median,
)
from vitalbench.analysis.events import Mask, runs_of, touches
from vitalbench.analysis.rhythm import breathing_pauses
from vitalbench.errors import InputError, NoSignalError
from vitalbench.stimuli.recordings import Kind
from vitalbench.stimuli.synthetic import INHALING, pulse_train
from vitalbench.waveform import Array, Waveform


@dataclass(frozen=True)
class _Needs:
    """What a stimulus of one kind must be. `uneven` is the most change between two intervals."""

    events: str
    shortest_s: float
    ample_s: float
    rate_hz: float
    highest_hz: float
    uneven: float
    longest_rise_s: float


_NEEDS = {
    "pulse": _Needs("beats", 10.0, 30.0, 100.0, 12.0, 1.3, 0.45),
    "breathing": _Needs("breaths", 20.0, 60.0, 20.0, 3.0, 1.6, 8.0),
}
_LONGEST_S = 300.0
# The height of a beat over its steepest slope. The suites' limits on timing are set for a pulse as
# sharp as one in an artery, and the rounded pulse of a fingertip would fail a sound unit.
_RISE_S = 0.09
_MOST_STRETCHES = 4
_FEET_AGREE_S = 0.03
# An event under this share of its neighbours' height is one that a sound unit may miss.
_WEAK = 0.6
# What a phantom and a sound unit may add: noise as a share of the range, and a low-pass at this
# multiple of the rate.
_TRIAL_NOISE, _TRIAL_BANDWIDTH = 0.02, 4.0


def prepare_recording(recording: Waveform, kind: Kind) -> tuple[Waveform, str]:
    """A stretch of the recording that a phantom can loop, and a sentence on what was done to it.

    It is upright, has no wander, and holds whole beats or breaths of one height. A steady
    stretch is preferred, and one whose shape is too uneven to time gives only its rhythm. It must
    still read the same after a trial loss of bandwidth with added noise. If no stretch does, the
    recording is the user's fault, so this raises InputError.
    """
    needs = _NEEDS[kind]
    if recording.duration_s < needs.shortest_s:
        raise InputError(
            f"its {kind} lasts {recording.duration_s:.3g} s, which is too short to play. "
            f"Give at least {needs.shortest_s:g} s."
        )
    try:
        events = _find(recording, kind, None)
    except NoSignalError as error:
        raise _unfit(kind, str(error)) from None
    signal = near_rate(bridged(recording, kind)[0], needs.rate_hz)
    # Well below the slowest rate, so that the shape of an event is kept.
    corner_hz = 0.4 / float(np.quantile(events.intervals_s, 0.9))
    level = band(signal.samples, signal.rate_hz, corner_hz, needs.highest_hz)
    level = -level if events.inverted else level
    peaks = np.minimum(np.rint(events.events_s * signal.rate_hz).astype(np.intp), len(level) - 1)
    reach = np.minimum(0.7 * np.diff(peaks, prepend=0), needs.longest_rise_s * signal.rate_hz)
    feet = highest_between(-level, peaks - reach.astype(np.intp), peaks - 1)
    heights = np.maximum(level[peaks] - level[feet], 1e-6 * np.ptp(level))
    stretches = _stretches(events, heights, _usable(recording, events, kind), needs)
    if not stretches:
        raise _unfit(kind, f"It has no {needs.shortest_s:g} s of readable {needs.events} in a row.")
    for first, last in stretches:
        part, count = slice(first + 1, last + 1), last - first - 1
        own = _own_shape(level, feet[part], peaks[part], kind, signal.rate_hz)
        standard = _standard_shape(np.diff(events.events_s[part]), kind, signal.rate_hz)
        for loop, how in (own, standard):
            played = Waveform(loop, signal.interval_s, "", recording.name)
            if (loop is standard[0] or _is_plain(played, kind, count)) and _survives(
                played, kind, count
            ):
                start_s = recording.start_s + feet[first + 1] * signal.interval_s
                span = f"{start_s:.1f} to {start_s + played.duration_s:.1f} s of {recording.name!r}"
                return played, (
                    f"The {kind} is played from {span}, and repeats if a test is longer: "
                    f"{count} {needs.events} at {60 * count / played.duration_s:.1f} /min. "
                    + ("It is turned upright. " if events.inverted else "")
                    + how
                )
    raise _unfit(kind, f"Its {needs.events} are so uneven that a little noise changes their count.")


def _unfit(kind: str, reason: str) -> InputError:
    return InputError(
        f"The recording cannot be played as {kind}. {reason} Choose another file or channel."
    )


def _find(signal: Waveform, kind: Kind, inverted: bool | None) -> Events:
    return (find_beats if kind == "pulse" else find_breaths)(signal, inverted=inverted)


def _usable(recording: Waveform, events: Events, kind: Kind) -> Mask:
    """The intervals that are readable and hold no pause. A pulse's pauses are rejected already."""
    pauses = breathing_pauses(recording, events) if kind == "breathing" else []
    return events.valid & ~touches(events.events_s[:-1], events.events_s[1:], pauses)


def _stretches(
    events: Events, heights: Array, usable: Mask, needs: _Needs
) -> list[tuple[int, int]]:
    """The first and last event of each stretch that is long enough to play, the best first."""
    times, intervals = events.events_s, np.diff(events.events_s)
    size = heights / running_median(heights, 15)
    plain = (size > _WEAK) & (size < 1 / _WEAK)
    on_time = np.abs(np.log(intervals / running_median(intervals, 15))) < np.log(needs.uneven)
    ranked = {}
    for steady, good in ((False, usable), (True, usable & on_time & plain[1:] & plain[:-1])):
        for first, last in runs_of(good).tolist():
            last = min(last, int(np.searchsorted(times, times[first] + _LONGEST_S)))
            length_s = float(times[last] - times[first])
            # A record of just the shortest length loses up to an interval at either end.
            if last - first >= 4 and length_s * (1 + 2 / (last - first)) >= needs.shortest_s:
                ranked[first, last] = (steady and length_s >= needs.ample_s, length_s)
    return sorted(ranked, key=ranked.__getitem__, reverse=True)[:_MOST_STRETCHES]


def _own_shape(
    level: Array, feet: Indices, peaks: Indices, kind: Kind, rate_hz: float
) -> tuple[Array, str]:
    """The samples from the first foot to the last, from 0 to 1, and what was done to them.

    Every foot is put at one level, so the loop closes with no step and on a true interval. Every
    event gets one height, since a sound unit may miss a weak one.
    """
    at = np.arange(feet[0], feet[-1])
    loop = level[at] - np.interp(at, feet, level[feet])
    feet, peaks = feet - feet[0], peaks[:-1] - feet[0]
    heights = np.maximum(np.maximum.reduceat(loop, feet[:-1]), 1e-6 * np.ptp(level))
    loop /= np.repeat(heights, np.diff(feet))
    loop = (loop - loop.min()) / np.ptp(loop)
    how = (
        "Its wander and noise are filtered out, and its height is levelled to the phantom's range."
    )
    if kind != "pulse":
        return loop, how
    # Each rise is squeezed in time, and the fall after it takes up the rest of the interval.
    slope = np.gradient(low_pass(loop, rate_hz, 9.0)) * rate_hz
    steepest = np.maximum(slope[highest_between(slope, feet[:-1], peaks)], 1.0)
    quicker = np.maximum(1 / steepest / _RISE_S, 1.0)
    sooner = feet[:-1] + (peaks - feet[:-1]) / quicker
    new, old = (np.sort(np.append(feet, each)) for each in (sooner, peaks))
    every = np.arange(len(loop))
    if np.median(quicker) > 1.05:
        how += f" Its beats are made to rise {np.median(quicker):.1f} times as fast."
    return np.interp(np.interp(every, new, old), every, loop), how


def _standard_shape(intervals_s: Array, kind: Kind, rate_hz: float) -> tuple[Array, str]:
    """The bench's own beat or breath at each of these intervals."""
    how = "Its shape is too uneven to time, so only its rhythm is played, with a standard shape."
    if kind == "pulse":
        return pulse_train(intervals_s, rate_hz=rate_hz).samples, how
    edges_s = np.append(0, np.cumsum(intervals_s))
    t = np.arange(round(edges_s[-1] * rate_hz)) / rate_hz
    share = np.interp(t, edges_s, np.arange(len(edges_s))) % 1
    return (1 - np.cos(np.interp(share, [0, INHALING, 1], [0, np.pi, 2 * np.pi]))) / 2, how


def _is_plain(played: Waveform, kind: Kind, count: int) -> bool:
    """Whether each beat has one clear foot, or each breath one peak, for a unit to time it by."""
    from scipy.signal import find_peaks

    if kind != "pulse":
        return len(find_peaks(played.samples, prominence=0.15)[0]) <= 1.05 * count
    try:
        beats = find_beats(played, inverted=False)
    except NoSignalError:
        return False
    feet, upstrokes = (time_beats(played, beats, at).events_s for at in ("tangents", "upstroke"))
    leads_s = upstrokes[nearest(upstrokes, feet)] - feet
    return bool(np.ptp(np.quantile(leads_s, [0.05, 0.95])) < _FEET_AGREE_S)


def _survives(played: Waveform, kind: Kind, count: int) -> bool:
    """Whether the loop shows its `count` events, both as it is and as a sound unit may show it."""
    turns = int(np.ceil(_NEEDS[kind].ample_s / played.duration_s))
    margin = round(3 * len(played) / count)
    looped = played.samples.take(np.arange(-margin, turns * len(played) + margin), mode="wrap")
    dulled = low_pass(looped, played.rate_hz, _TRIAL_BANDWIDTH * count / played.duration_s)
    noise = np.random.default_rng(0).normal(0, _TRIAL_NOISE, len(looped))
    for samples in (looped, dulled + noise):
        try:
            found = _find(replace(played, samples=samples), kind, False)
        except NoSignalError:
            return False
        start_s = margin * played.interval_s
        inside = found.between(start_s, start_s + turns * played.duration_s)
        if inside.rejected_s or len(inside) != turns * count:
            return False
    return True
