"""Breaths in a signal of chest movement, impedance, flow or carbon dioxide."""

import numpy as np

from vitalbench.analysis.conditioning import (
    Indices,
    band,
    bridged,
    low_pass,
    near_rate,
    nearest,
    require_in_band,
    running_median,
    running_quantile,
    spectrum,
    summits,
)
from vitalbench.analysis.events import Doubt, Events, merged, runs_of, touches
from vitalbench.analysis.readability import (
    believed,
    credible,
    likeness,
    restlessness,
    spans_of,
    steadiness,
    usual_intervals,
    with_a_rate,
)
from vitalbench.errors import NoSignalError
from vitalbench.waveform import Array, Waveform

_BAND_HZ = (0.04, 2.0)
_SHORTEST_CYCLE_S = 0.92
_LONGEST_CYCLE_S = 16.0
SHALLOWEST = 0.3
"""The least share of the usual depth that counts as a breath."""
_CLEARLY_SHALLOWER = 0.67
# The evidence of a breath that is as likely to be noise as breathing.
_EVEN_ODDS = 3.2
_COST_OF_A_CUT = 9.0
_ENOUGH = 30.0


def find_breaths(waveform: Waveform, *, inverted: bool | None = None) -> Events:
    """The breaths of a breathing signal at 4 to 60 /min, each timed at its peak.

    The signal rests at the end of breathing out, which tells its polarity unless `inverted` is
    given. A pause counts as one long interval: take `between` for the rate of one stretch.
    Raises NoSignalError, with the reason, where there is no rate.
    """
    whole, gaps = bridged(waveform, "breathing")
    if whole.duration_s < 3 * _SHORTEST_CYCLE_S:
        raise NoSignalError(f"No breathing: the record lasts only {whole.duration_s:.3g} s.")
    signal = near_rate(whole, 10)
    wide = signal.with_samples(band(signal.samples, signal.rate_hz, *_BAND_HZ))
    require_in_band(whole, wide, _LONGEST_CYCLE_S, "breathing")
    top_hz = _top_of_the_breathing_hz(wide)
    level = low_pass(signal.samples, signal.rate_hz, top_hz)
    if inverted is None:
        inverted = _rests_high(level, signal.rate_hz)
    sign = -1 if inverted else 1
    smooth = sign * low_pass(wide.samples, wide.rate_hz, top_hz)
    peaks, depths = _breath_peaks(smooth, wide.rate_hz)
    if len(peaks) < 3:
        raise NoSignalError(
            f"No breathing: {len(peaks)} breaths in {whole.duration_s:.3g} s, and a rate needs 3."
        )
    usual = usual_intervals(peaks)
    alike = likeness(wide.samples, peaks, usual / 2, usual / 2)
    # A steady rhythm must not outweigh a shape that is mostly noise.
    alike -= 4 * np.maximum(0.9 - alike, 0)
    evidence = alike + steadiness(peaks) - restlessness(depths) - _EVEN_ODDS
    swings = _swings(wide.samples, peaks)
    evidence += _same_rest(smooth, peaks) - _swollen(swings)
    # Filtered glitches look just alike, but next to nothing of them outlasts half a second.
    lasting = _swings(running_median(signal.samples, round(0.5 * signal.rate_hz) | 1), peaks)
    evidence[running_median(lasting / swings, 7) < 0.4] = -_EVEN_ODDS
    usual_s = usual * wide.interval_s
    in_range = (usual_s >= _SHORTEST_CYCLE_S) & (usual_s <= _LONGEST_CYCLE_S)
    if not in_range.any():
        raise NoSignalError(
            f"No breathing: the signal swings {60 / np.median(usual_s):.0f} times a minute, "
            "outside 4 to 60."
        )
    keep = believed(np.where(in_range, evidence, -_EVEN_ODDS), _COST_OF_A_CUT, _ENOUGH)
    times = summits(smooth, peaks) * wide.interval_s
    doubts = credible(_alternating(times, depths, whole.duration_s), times, keep)
    unsure = [(doubt.start_s, doubt.end_s) for doubt in doubts]
    rejected = merged([*gaps, *unsure, *spans_of(~keep, times, whole.duration_s)])
    times = times[~touches(times, times, rejected)]
    breaths = Events(times, whole.duration_s, rejected, inverted, waveform.accuracy, doubts)
    return with_a_rate(breaths, "breathing", "breath")


def _alternating(times_s: Array, depths: Array, duration_s: float) -> list[Doubt]:
    """The stretches in which every second peak is shallow: a breath, or a catch in the last one."""
    steps = np.diff(np.log(depths))
    zigzag = np.where(steps[1:] * steps[:-1] < 0, np.minimum(abs(steps[1:]), abs(steps[:-1])), 0)
    edges_s = np.concatenate([[0.0], times_s[1:-1], [duration_s]])
    return [
        Doubt(
            float(edges_s[first]),
            float(edges_s[last + 1]),
            30 * (last + 1 - first) / float(times_s[last + 1] - times_s[first]),
        )
        for first, last in runs_of(zigzag > -np.log(_CLEARLY_SHALLOWER)).tolist()
        # Irregular breathing alternates for a few breaths by chance.
        if last - first >= np.clip(len(zigzag) - 1, 4, 9)
    ]


def _same_rest(smooth: Array, peaks: Indices) -> Array:
    """Evidence for, up to 1, where every breath falls back to one level. Noise does not."""
    troughs = np.minimum.reduceat(smooth, peaks)[:-1]
    depths = smooth[peaks[1:-1]] - (troughs[1:] + troughs[:-1]) / 2
    wander = running_median(np.pad(np.abs(np.diff(troughs)) / depths, 1, mode="edge"), 15)
    return np.asarray(np.clip(np.log(0.2 / np.maximum(wander, 1e-3)), 0, 1))


def _swings(samples: Array, peaks: Indices) -> Array:
    """From the lowest to the highest sample of each breath."""
    starts = np.append(0, (peaks[:-1] + peaks[1:]) // 2)
    return np.asarray(np.maximum.reduceat(samples, starts) - np.minimum.reduceat(samples, starts))


def _swollen(swings: Array) -> Array:
    """Evidence against, up to 3, where the signal swings far more than usual: the body moves.

    Deep breaths make up for it by being alike and steady, and a single sigh is let off.
    """
    growth = running_median(swings, 3) / running_quantile(swings, 101, 0.3)
    return np.asarray(np.clip(5 * np.log(growth / 1.5), 0, 3))


def _top_of_the_breathing_hz(wide: Waveform) -> float:
    """A cut-off that passes the breathing, and as little of the heartbeat as it can."""
    hz, power = spectrum(wide, 30.0)
    power[hz < 0.09] = 0
    clear = np.maximum(power - 3 * np.median(power[hz < _BAND_HZ[1]]), 0)
    if clear.sum() > 0.2 * power.sum():
        power = clear
    most = hz[np.searchsorted(np.cumsum(power), 0.75 * power.sum())]
    return float(np.clip(1.5 * most, 0.25, 1.5))


def _rests_high(level: Array, rate_hz: float) -> bool:
    """Whether the signal spends clearly more time near its top than near its bottom."""
    length = min(round(2 * _LONGEST_CYCLE_S * rate_hz), len(level))
    rows = np.lib.stride_tricks.sliding_window_view(level, length)[:: length // 4]
    low, mean, high = rows.min(axis=1), rows.mean(axis=1), rows.max(axis=1)
    return bool(np.sum(mean - (low + high) / 2) > 0.04 * np.sum(high - low))


def _breath_peaks(smooth: Array, rate_hz: float) -> tuple[Indices, Array]:
    """Where the breaths peak, and how deep each is."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d
    from scipy.signal import find_peaks

    cycle, stride = round(_LONGEST_CYCLE_S * rate_hz), round(2 * rate_hz)
    swing = maximum_filter1d(smooth, cycle // 2) - minimum_filter1d(smooth, cycle // 2)
    # The upper quartile of five minutes, so that a pause does not lower the bar.
    depth = np.repeat(running_quantile(swing[::stride], 151, 0.75), stride)[: len(smooth)]
    depth = np.maximum(depth, 0.03 * swing.max())
    peaks, found = find_peaks(smooth, prominence=SHALLOWEST * depth, wlen=2 * cycle)
    sizes = found["prominences"]
    if len(peaks) < 3:
        return peaks, sizes
    is_deep = sizes > 0.6 * running_quantile(sizes, 15, 0.6)
    deep = peaks[is_deep]
    if len(deep) < 3:
        return peaks, sizes
    # A shallow peak hard by a deep one is a catch in the same breath.
    closest = nearest(deep, peaks)
    long = np.pad(running_quantile(np.diff(peaks), 15, 0.7), (0, 1), mode="edge")
    reach = np.minimum(0.55 * usual_intervals(deep)[closest], 0.7 * long)
    keep = is_deep | (np.abs(peaks - deep[closest]) > reach)
    return peaks[keep], sizes[keep]
