"""Whether a lesser wave between two beats is a second (dicrotic) wave or a weak beat.

Either mistake is as steady as the pulse itself, so it halves or doubles the rate with no sign of
trouble. A second wave starts as ejection ends. A weak beat needs the heart to fill again first,
and is a small copy of a full one. Where both readings fit, the stretch is left in doubt.
"""

from dataclasses import dataclass, replace

import numpy as np

from vitalbench.analysis.conditioning import (
    Indices,
    around,
    nearest,
    running_median,
    running_quantile,
)
from vitalbench.analysis.events import Doubt, Mask, Span, runs_of
from vitalbench.analysis.lesser_rises import (
    LATEST_WAVE_S,
    LEAST_SIZE,
    SAME_PLACE_S,
    SOONEST_BEAT_S,
    Lesser,
    ejection_s,
    full_beats,
    lesser_rises,
)
from vitalbench.analysis.wave_shapes import (
    NEIGHBOURS,
    correlation,
    has_second_wave,
    mean_nearby,
    shapes,
    sharpness_beside,
    size_beside,
    stretch,
    usual,
)
from vitalbench.waveform import Array


@dataclass(frozen=True, eq=False)
class Settled:
    """The `upstrokes` of the beats, and the stretches that could not be settled.

    In the `doubts` a lesser wave follows every beat, and only the full beats are listed.
    In `unclear_s` a single wave may or may not be a beat.
    """

    upstrokes: Indices
    doubts: list[Doubt]
    unclear_s: list[Span]


def settle_lesser_waves(
    level: Array, slope: Array, rises: Indices, upstrokes: Indices, rate_hz: float
) -> Settled:
    """The `upstrokes` less the second waves among them, and plus the weak beats among `rises`."""
    first = _settled(level, slope, rises, upstrokes, rate_hz)
    if np.array_equal(first.upstrokes, upstrokes):
        return first
    # The weak beats have second waves of their own.
    second = _settled(level, slope, rises, first.upstrokes, rate_hz)
    return replace(second, doubts=[*first.doubts, *second.doubts])


def _settled(
    level: Array, slope: Array, rises: Indices, upstrokes: Indices, rate_hz: float
) -> Settled:
    full = full_beats(level, slope, upstrokes, rate_hz) if len(upstrokes) > 3 else upstrokes
    if len(full) < 4:
        return Settled(upstrokes, [], [])
    soon, late = lesser_rises(slope, rises, full, rate_hz)
    doubtful, waves = np.zeros((2, len(full) - 1), dtype=np.bool_)
    alone = waves.copy() if late is None else _stands_alone(slope, late, rate_hz)
    for lesser in (soon, late):
        if lesser is None or not lesser.recurs.any():
            continue
        is_beat, is_wave = _by_timing_and_shape(level, slope, lesser, rate_hz)
        if lesser is late:
            # The pattern comes and goes, which a second wave does not.
            proven = running_quantile(alone, NEIGHBOURS, 0.6) > 0
            is_beat, is_wave = is_beat | (proven & (usual(lesser.size) > 0.35)), is_wave & ~proven
            waves = lesser.recurs & is_wave
        doubtful |= lesser.recurs & ~is_beat & ~is_wave
        left_out = is_wave | (~is_beat & (running_median(doubtful, 15) > 0))
        upstrokes = np.setdiff1d(upstrokes, _members(lesser, left_out, slope, rises, rate_hz))
        upstrokes = np.union1d(upstrokes, _members(lesser, is_beat, slope, rises, rate_hz))
    if late is not None and alone.any():
        upstrokes = np.union1d(upstrokes, late.at[alone])
    unclear_s: list[Span] = []
    if len(upstrokes) > 3:
        odd = _may_be_noise(slope, upstrokes, rate_hz) | _may_be_a_wave(upstrokes, full, rate_hz)
        unclear_s += [(at - 0.1, at + 0.25) for at in upstrokes[odd] / rate_hz]
        if late is not None:
            missed = runs_of(_may_be_a_beat(late, upstrokes, rate_hz) & ~waves)
            unclear_s += [(start + 0.3, end) for start, end in full[missed] / rate_hz]
    return Settled(upstrokes, _doubts(doubtful, full / rate_hz, len(slope) / rate_hz), unclear_s)


def _doubts(doubtful: Mask, full_s: Array, duration_s: float) -> list[Doubt]:
    """A doubt for each run of `doubtful` intervals between the full beats."""
    if not doubtful.any():
        return []
    # What is left between doubts is no surer than they are.
    doubtful = doubtful | (running_quantile(doubtful, 21, 0.7) > 0)
    edges_s, intervals_s = [0.0, *full_s[1:-1].tolist(), duration_s], np.diff(full_s)
    return [
        Doubt(edges_s[first], edges_s[last], 60 / float(np.median(intervals_s[first:last])))
        for first, last in runs_of(doubtful).tolist()
    ]


def _by_timing_and_shape(
    level: Array, slope: Array, lesser: Lesser, rate_hz: float
) -> tuple[Mask, Mask]:
    """Where a rise that recurs after every full beat is surely a beat, and where surely not."""
    full = lesser.full[:-1]
    ends_s = ejection_s(lesser.interval_s) * stretch(slope, full, rate_hz)
    late_s, share = usual(lesser.delay_s - ends_s), usual(lesser.delay_s / lesser.interval_s)
    size, mean = usual(lesser.size), mean_nearby(lesser.shape)
    likeness = usual(correlation(mean, lesser.model))
    before = np.arange(-round(0.2 * rate_hz), 1)
    foot, notch = (around(level, at, before).min(axis=1) for at in (full, lesser.at))
    height = np.maximum(np.maximum.reduceat(level, lesser.full)[:-1] - foot, 1e-12 * np.ptp(level))
    # Only the backflow at the end of ejection takes a pulse below its own foot.
    backflow = usual(foot - notch) > 0.1 * usual(height)
    # In a sum of harmonics, a shoulder has the slope of a small beat, but none of its height.
    lifts = usual((around(level, lesser.at, -before).max(axis=1) - notch) / height) > 0.12
    midway = (
        lifts & (np.abs(share - 0.5) < 0.04) & (late_s > np.where(size > 0.8, -SOONEST_BEAT_S, 0))
    )
    clear_s = usual(lesser.delay_s) - SAME_PLACE_S
    # A second wave has none of its own, and is broader than the first.
    both_echo = np.all(
        [has_second_wave(slope, at, clear_s, rate_hz) for at in (full, lesser.at)], 0
    )
    broad = (usual(sharpness_beside(mean, lesser.model)) < 0.87) & (late_s < 0.15) & ~both_echo

    is_beat = likeness > np.interp(late_s, [LATEST_WAVE_S, 0.2], [0.95, 0.8], left=1)
    is_beat &= ~backflow | (size > 0.6) | (late_s > 0.2)
    is_beat |= (late_s > SOONEST_BEAT_S) & (likeness > 0.7) & both_echo
    is_beat |= midway & (likeness > 0.9) & ~backflow & ((late_s > 0.08) | (size > 0.8))
    is_beat |= midway & (size > 0.9)
    # A weak beat is early or on time, never late.
    is_beat &= (size > LEAST_SIZE) & (share < 0.58) & ~broad

    # The later the rise, the less it takes to doubt that it is a second wave.
    lateness = [SOONEST_BEAT_S, LATEST_WAVE_S, 0.2]
    may_be_beat = ((late_s > SOONEST_BEAT_S) & ~broad) | midway
    may_be_beat &= size > np.interp(late_s, lateness, [0.35, 0.25, 0.2])
    may_be_beat &= likeness > np.interp(late_s, lateness, [0.93, 0.75, 0.5])
    may_be_beat &= ~backflow | (late_s > LATEST_WAVE_S)
    return is_beat, ~is_beat & ~may_be_beat


def _members(lesser: Lesser, where: Mask, slope: Array, rises: Indices, rate_hz: float) -> Indices:
    """The rises of a recurring pattern, also before the first full beat and after the last."""
    chosen = where & lesser.recurs
    delays, interval = usual(lesser.delay_s) * rate_hz, np.median(np.diff(lesser.full[:NEIGHBOURS]))
    ends = lesser.full[[0, -1]] + delays[[0, -1]] - np.array([interval, 0])
    beyond = rises[nearest(rises, ends)]
    fits = chosen[[0, -1]] & (np.abs(beyond - ends) < SAME_PLACE_S * rate_hz)
    fits &= np.array([beyond[0] < lesser.full[0], beyond[1] > lesser.full[-1]])
    members = np.append(lesser.at[chosen & lesser.on_time], beyond[fits])
    # With no beat ahead of it, a rise of the pattern can pass for the first full beat.
    first, second = lesser.full[:2]
    stray = abs(second - first + delays[0] - interval) < SAME_PLACE_S * rate_hz < delays[0]
    stray &= slope[first] < 0.8 * slope[second]
    return np.append(members, first) if chosen[0] and stray and not lesser.on_time[0] else members


def _stands_alone(slope: Array, lesser: Lesser, rate_hz: float) -> Mask:
    """Where a long interval holds a copy of a beat, and other beats have no wave there."""
    copy = lesser.size > np.maximum(LEAST_SIZE, 1.5 * lesser.scatter)
    copy &= (lesser.likeness > 0.75) & (lesser.scatter < 0.3)
    if not copy.any():
        return np.asarray(copy)
    short_s = running_quantile(lesser.interval_s, 41, 0.15)
    chosen = np.flatnonzero(
        copy
        & (lesser.interval_s > 1.25 * short_s)
        & (lesser.delay_s > ejection_s(short_s) + 2 * SOONEST_BEAT_S)
        & (lesser.interval_s - lesser.delay_s > 0.6 * short_s)
    )
    full, at = lesser.full, lesser.at[chosen]
    others = np.clip(chosen[:, None] + np.arange(-20, 21), 0, len(full) - 2)
    places = full[others] + (at - full[chosen])[:, None]
    there = slope.take(places, mode="clip") / slope[full[others]]
    past_waves = (lesser.delay_s > ejection_s(short_s) + 0.2)[chosen, None]
    there[past_waves & (places > full[others + 1] - 0.15 * rate_hz)] = 0
    alone = np.zeros(len(lesser.at), dtype=np.bool_)
    alone[chosen] = slope[at] / slope[full[chosen]] - np.sort(there, axis=1)[:, 6] > 0.18
    return alone


def _may_be_a_beat(lesser: Lesser, beats: Indices, rate_hz: float) -> Mask:
    """Where a rise that was not taken looks like a beat, and its interval has room for one."""
    like = (lesser.size > 0.8 * LEAST_SIZE) & (lesser.likeness > 0.6)
    if not like.any():
        return like
    intervals = np.diff(beats)
    around_it = np.clip(np.searchsorted(beats, lesser.at) - 1, 0, len(intervals) - 1)
    long = intervals > 1.4 * running_median(intervals, 15)
    # An early beat has a second wave too.
    like &= (
        lesser.at - beats[around_it] > (ejection_s(lesser.interval_s) + SOONEST_BEAT_S) * rate_hz
    )
    return np.asarray(like & long[around_it] & (beats[nearest(beats, lesser.at)] != lesser.at))


def _may_be_a_wave(beats: Indices, full: Indices, rate_hz: float) -> Mask:
    """The lesser beats that come as soon as a second wave would, in a far slower rhythm."""
    if np.array_equal(beats, full):
        return np.zeros(len(beats), dtype=np.bool_)
    intervals_s = np.diff(beats) / rate_hz
    slow_s = running_quantile(intervals_s, 41, 0.8)
    soon = (intervals_s < ejection_s(slow_s) + 2 * SOONEST_BEAT_S) & (intervals_s < 0.6 * slow_s)
    return np.asarray(np.append(False, soon) & ~np.isin(beats, full))


def _may_be_noise(slope: Array, beats: Indices, rate_hz: float) -> Mask:
    """The beats that are small, unlike their neighbours, and not needed to fill the rhythm."""
    spare = np.zeros(len(beats), dtype=np.bool_)
    spare[1:-1] = beats[2:] - beats[:-2] < 1.7 * running_median(np.diff(beats), 15)[1:]
    if not spare.any():
        return spare
    rows = shapes(slope, beats, rate_hz)
    model = mean_nearby(rows)
    size = size_beside(rows, model)
    return np.asarray(spare & (size < 0.5) & (size + correlation(rows, model) < 1.1))
