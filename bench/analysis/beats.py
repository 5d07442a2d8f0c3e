"""Heartbeats in a pulse signal."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vitalbench.analysis.conditioning import (
    Indices,
    around,
    band,
    blocks,
    bridged,
    low_pass,
    near_rate,
    require_in_band,
    running_median,
    running_quantile,
    spectrum,
    summits,
)
from vitalbench.analysis.events import Events, Mask, Span, merged, runs_of, touches
from vitalbench.analysis.lesser_waves import Settled, settle_lesser_waves
from vitalbench.analysis.readability import (
    believed,
    credible,
    likeness,
    on_time,
    restlessness,
    spans_of,
    usual_intervals,
    with_a_rate,
)
from vitalbench.analysis.timing_points import (
    SMOOTHING_S,
    TimingPoint,
    time_beats,
    time_peaks,
    timing_rate,
)
from vitalbench.analysis.upstrokes import (
    LONGEST_INTERVAL_S,
    SHORTEST_INTERVAL_S,
    find_rises,
    find_upstrokes,
)
from vitalbench.errors import NoSignalError
from vitalbench.waveform import Array, Waveform

_BAND_HZ = (0.5, 8.0)
# The evidence of a beat that is as likely to be noise as pulse.
_EVEN_ODDS = 4.3
_COST_OF_A_CUT = 2.0
_ENOUGH = 45.0
_FAINT = 0.25


def find_beats(
    waveform: Waveform, point: TimingPoint = "peak", *, inverted: bool | None = None
) -> Events:
    """The beats of a pulse signal at 30 to 220 /min, each timed at `point` (see `time_beats`).

    A pulse rises faster than it falls, which tells its polarity unless `inverted` is given.
    Spans that cannot be read are in `rejected_s`. Raises NoSignalError, with the reason, where
    there is no rate, and its subclass DoubtfulRateError where a rate and its double both fit.
    docs/analysis.md gives the method and its limits.
    """
    whole, gaps = bridged(waveform, "pulse")
    if whole.duration_s < 1:
        raise NoSignalError(f"No pulse: the record lasts only {whole.duration_s:.3g} s.")
    fine = timing_rate(whole, SMOOTHING_S)
    signal = near_rate(fine if len(fine) < len(whole) else whole, 60)
    pulse = signal.with_samples(band(signal.samples, signal.rate_hz, *_BAND_HZ))
    require_in_band(whole, pulse, LONGEST_INTERVAL_S, "pulse")
    top_hz = _top_of_the_pulse_hz(signal)
    stretches = blocks(pulse, LONGEST_INTERVAL_S)
    best = _attempt(pulse, _is_inverted(stretches) if inverted is None else inverted, top_hz)
    if inverted is None and best.keep.mean() < 0.5:
        # What cannot be read has then decided the polarity, so ask again of what can.
        starts = np.rint(best.times_s[best.keep] * pulse.rate_hz).astype(np.intp)
        readable = around(pulse.samples, starts, np.arange(stretches.shape[1]))
        if not len(readable) or _is_inverted(readable) != best.inverted:
            with suppress(NoSignalError):
                best = _attempt(pulse, not best.inverted, top_hz)
    times, duration_s = best.times_s, whole.duration_s
    unsure = [
        *((doubt.start_s, doubt.end_s) for doubt in best.settled.doubts),
        *best.settled.unclear_s,
        *spans_of(~best.keep, times, duration_s),
        *_lapses(times, duration_s),
    ]
    rejected = merged([*gaps, *_without_slivers(merged(unsure), times)])
    doubts = credible(best.settled.doubts, times, best.keep)
    peaks = Events(times[best.keep], duration_s, rejected, best.inverted, waveform.accuracy, doubts)
    beats = time_peaks(fine, peaks)
    if point != "peak":
        beats = time_beats(fine, beats, point)
    times = beats.events_s
    beats = replace(beats, events_s=times[~touches(times, times, rejected)])
    return with_a_rate(beats, "pulse", "beat")


@dataclass(frozen=True, eq=False)
class _Attempt:
    """The candidate beats of one reading of the signal, and which of them to `keep`."""

    inverted: bool
    times_s: Array
    keep: Mask
    settled: Settled


def _attempt(pulse: Waveform, inverted: bool, top_hz: float) -> _Attempt:
    level = -pulse.samples if inverted else pulse.samples
    slope = np.gradient(level if top_hz >= _BAND_HZ[1] else low_pass(level, pulse.rate_hz, top_hz))
    rises = find_rises(slope)
    # A rise that the end of the record cuts short has no peak.
    falling = np.flatnonzero(slope <= 0)
    upstrokes = find_upstrokes(slope, rises, pulse.rate_hz)
    rises, upstrokes = (each[each < falling.max(initial=0)] for each in (rises, upstrokes))
    settled = settle_lesser_waves(level, slope, rises, upstrokes, pulse.rate_hz)
    upstrokes = settled.upstrokes
    if len(upstrokes) < 3:
        raise NoSignalError(
            f"No pulse: {len(upstrokes)} beats in {pulse.duration_s:.3g} s, and a rate needs 3."
        )
    tops = falling[np.searchsorted(falling, upstrokes)]
    keep = _believed(level, slope, upstrokes, tops, pulse.interval_s)
    stray = _in_a_pause(np.asarray(upstrokes * pulse.interval_s), slope[upstrokes], keep)
    if stray.any():
        # They have counted against the true beats on either side of the pause.
        upstrokes, tops = upstrokes[~stray], tops[~stray]
        keep = _believed(level, slope, upstrokes, tops, pulse.interval_s)
    return _Attempt(inverted, np.asarray(tops * pulse.interval_s), keep, settled)


def _believed(level: Array, slope: Array, upstrokes: Indices, tops: Indices, step_s: float) -> Mask:
    usual_s = usual_intervals(upstrokes) * step_s
    in_range = (usual_s >= SHORTEST_INTERVAL_S) & (usual_s <= LONGEST_INTERVAL_S)
    if not in_range.any():
        raise NoSignalError(
            f"No pulse: the signal swings {60 / np.median(usual_s):.0f} times a minute, "
            "outside 30 to 220."
        )
    evidence, baseless = _evidence(level, slope, upstrokes, tops)
    keep = believed(np.where(in_range, evidence, -_EVEN_ODDS), _COST_OF_A_CUT, _ENOUGH)
    return keep & ~baseless


def _in_a_pause(times_s: Array, sizes: Array, keep: Mask) -> Mask:
    """The faint rises, of noise or of the filter's ringing, that lie where the pulse has paused."""
    stray = np.zeros(len(keep), dtype=np.bool_)
    intervals_s = np.diff(times_s, prepend=times_s[0], append=times_s[-1])
    suspect = ~keep | (np.maximum(intervals_s[1:], intervals_s[:-1]) > LONGEST_INTERVAL_S)
    if np.count_nonzero(keep) < 9 or not np.any(sizes[suspect] < _FAINT * sizes[keep].max()):
        return stray
    faint = sizes < _FAINT * np.interp(times_s, times_s[keep], running_median(sizes[keep], 9))
    for first, last in runs_of(faint).tolist():
        between_beats = keep[max(first - 4, 0) : first].any() and keep[last : last + 4].any()
        stray[first:last] = between_beats and suspect[first:last].mean() >= 0.5
    return stray


def _top_of_the_pulse_hz(signal: Waveform) -> float:
    """The frequency above which there is only broadband noise."""
    hz, power = spectrum(signal, 2.0)
    floor = np.median(power[(hz > _BAND_HZ[1]) & (hz < 2 * _BAND_HZ[1])])
    clear = hz[(power > 4 * floor) & (hz < _BAND_HZ[1] + 1)]
    return float(clear.max(initial=1.5))


def _is_inverted(levels: Array) -> bool:
    """Whether most rows fall faster than they rise, with troughs sharper than their peaks."""
    votes = _lopsidedness(np.diff(levels)) + 0.5 * _lopsidedness(levels)
    # A symmetrical wave stays as it is.
    return bool(np.median(votes) < -0.02)


def _lopsidedness(rows: Array) -> Array:
    """From 1 where a row reaches only above zero, to -1 where only below."""
    up, down = np.maximum(rows.max(axis=1), 0), np.maximum(-rows.min(axis=1), 0)
    return np.asarray((up - down) / np.maximum(up + down, np.finfo(np.float64).tiny))


def _evidence(level: Array, slope: Array, upstrokes: Indices, tops: Indices) -> tuple[Array, Mask]:
    """Above zero for a beat, below for noise; and the rises that have neither its shape nor time.

    Filtered noise looks the same backwards, and a pulse does not: that, and its likeness to its
    neighbours, speak for a beat even in a wholly irregular rhythm.
    """
    usual = usual_intervals(upstrokes)
    intervals = np.diff(upstrokes)
    # Only the part of a beat that is clear of its neighbours, and inside the record, can be alike.
    shortest = running_median(np.minimum(intervals, np.roll(intervals, 1)), 9)
    reach = np.append(shortest, shortest[-1])
    alike = likeness(level, summits(slope, upstrokes), 0.4 * reach, 0.6 * reach)
    cut_short = (upstrokes < 0.4 * reach) | (upstrokes + 0.6 * reach > len(level))
    alike[cut_short] = np.maximum(alike, running_median(alike, 5))[cut_short]
    nearby = around(slope, upstrokes, np.outer(usual, np.linspace(-0.5, 0.5, 33)))
    lopsided = running_median(_lopsidedness(nearby), 9)
    timely = on_time(upstrokes + tops)
    evidence = alike + timely + 5 * np.clip(lopsided - 0.05, 0, 0.3)
    evidence -= restlessness(slope[upstrokes]) + _EVEN_ODDS
    return evidence - _swollen(slope[upstrokes], evidence), (alike < 0.2) & (timely < 1.5)


def _swollen(sizes: Array, evidence: Array) -> Array:
    """Evidence against beats that dwarf the weakest pulse nearby.

    Running is as rhythmic as a heart, but movement can only add to the signal.
    """
    plausible = np.flatnonzero(running_median(evidence, 15) > -2)
    if not len(plausible):
        return np.zeros(len(sizes))
    sizes = running_quantile(sizes, 15, 0.75)
    weakest = running_quantile(sizes[plausible], 1501, 0.03)
    growth = sizes / np.interp(np.arange(len(sizes)), plausible, weakest)
    return np.asarray(np.clip(3 * np.log(growth / 1.5), 0, 3))


def _lapses(times_s: Array, duration_s: float) -> list[Span]:
    """The stretches without a beat that are so long that one may be hidden there."""
    longest = np.minimum(
        1.7 * running_quantile(np.diff(times_s), 21, 0.7), LONGEST_INTERVAL_S + 0.2
    )
    # At either end of the record, a beat that is cut short goes unfound.
    longest = np.concatenate([longest[:1] + 0.4, longest, longest[-1:] + 0.4])
    lapses = np.flatnonzero(np.diff(times_s, prepend=0.0, append=duration_s) > longest)
    starts, ends = np.append(0.0, times_s + 0.15), np.append(times_s - 0.15, duration_s)
    return list(zip(starts[lapses], ends[lapses], strict=True))


def _without_slivers(spans: tuple[Span, ...], times_s: Array) -> list[Span]:
    """The `spans`, and the stretches between them that hold a single interval.

    In an uneven rhythm those are the short intervals, and their mean would be far too high a rate.
    """
    between = np.array(spans).ravel()[1:-1].reshape(-1, 2)
    slivers = between[np.diff(np.searchsorted(times_s, between)).ravel() == 2]
    return [*spans, *map(tuple, slivers)]
