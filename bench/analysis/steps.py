"""Edges in time: the period and width of rectangular pulses, and recovery from a step."""

import math
from dataclasses import dataclass

import GTC
import numpy as np

from vitalbench.analysis.conditioning import rows_of
from vitalbench.analysis.events import Mask, runs_of
from vitalbench.analysis.propagation import (
    checked,
    errors_of_one_fit,
    name_of,
    rounding_error,
    swing_factor,
)
from vitalbench.errors import NoSignalError
from vitalbench.reading import Reading, mean_of, uncertain
from vitalbench.waveform import Array, Waveform

BLOCK_S = 0.5
"""Whole cycles of 50 Hz and of 60 Hz, and long enough for blocks to have noise of their own."""


@dataclass(frozen=True)
class PulseTiming:
    period_s: Reading
    width_s: Reading
    height: Reading
    """From the low level to the high one, in the waveform's unit."""


def pulse_timing(waveform: Waveform) -> PulseTiming:
    """Of three or more positive pulses, timed halfway between their two levels (IEEE 181)."""
    samples = checked(waveform, 32)
    is_high = samples > (samples.min() + samples.max()) / 2
    low, high = (_state(samples[_middles(state)]) for state in (~is_high, is_high))
    if not high - low > 8 * max(np.median(np.abs(np.diff(samples))), waveform.accuracy.resolution):
        raise NoSignalError(f"{name_of(waveform)} shows no pulses above its noise.")
    level = (samples - low) / (high - low)
    # An edge runs from one state's last sample to the other's first, whatever noise does between.
    settled = np.flatnonzero(np.abs(level - 0.5) > 0.3)
    turns = np.flatnonzero(np.diff(level[settled] > 0.5))
    turns = turns[int(level[settled[0]] > 0.5) :]
    edges = np.array([_halfway(level, settled[at], settled[at + 1]) for at in turns])
    rises, falls = edges[0::2] * waveform.interval_s, edges[1::2] * waveform.interval_s
    if len(falls) < 3:
        raise NoSignalError(f"{name_of(waveform)} shows {len(falls)} whole pulses, fewer than 3.")
    label, clock = f"{name_of(waveform)} jitter", waveform.accuracy.time_factor
    return PulseTiming(
        mean_of(np.diff(rises).tolist(), label) * clock,
        mean_of((falls - rises[: len(falls)]).tolist(), label) * clock,
        _height(waveform, is_high),
    )


def _height(waveform: Waveform, is_high: Mask) -> Reading:
    """The difference of the two levels, with the noise, rounding and linearity error of each."""
    accuracy, levels = waveform.accuracy, []
    for state in (~is_high, is_high):
        resting = waveform.samples[_middles(state)]
        noise = float(resting.std()) / math.sqrt(len(resting))
        level = uncertain(_state(resting), noise, f"{name_of(waveform)} noise")
        levels.append(level + rounding_error(accuracy, float(resting.var())))
    return (levels[1] - levels[0]) * swing_factor(waveform)


def _middles(state: Mask) -> Mask:
    """The middle third of each stay in a state: its edges would pull the level toward the other."""
    middles = np.zeros(len(state), dtype=np.bool_)
    for first, end in runs_of(state).tolist():
        third = (end - first) // 3
        middles[first + third : end - third] = True
    return middles


def _state(samples: Array) -> float:
    """The level at which most of the samples rest, finer than one code."""
    if not len(samples):
        return math.nan
    low, high = np.percentile(samples, [10, 90])
    return float(samples[np.abs(samples - np.median(samples)) <= 2 * (high - low)].mean())


def _halfway(level: Array, first: int, last: int) -> float:
    above = level[first : last + 1] > 0.5
    at = first + int(np.flatnonzero(np.diff(above))[0])
    return float(at + (0.5 - level[at]) / (level[at + 1] - level[at]))


@dataclass(frozen=True, eq=False)
class Recovery:
    """An output that jumps by `height` and dies away to `left`, both from its level before.

    `response` is that change, from the step on.
    """

    response: Waveform
    height: Reading
    left: Reading
    settling_s: Reading


def step_recovery(stimulus: Waveform, output: Waveform, band: float) -> Recovery:
    """How a high-pass recovers from the one step in `stimulus`, to within `band` of its height.

    The height and what is left come from an exponential through the record, so that need not last
    until nothing moves. The settling time is read from the record itself.
    """
    drive, samples = checked(stimulus, 64), checked(output, 64)
    step = int(np.argmax(np.abs(drive - drive[0]) > np.ptp(drive) / 2))
    # The step came somewhere in the interval before its first sample.
    late = uncertain(0.5, 12**-0.5, "instant of the step") * output.interval_s
    size, label = round(BLOCK_S / output.interval_s), f"{name_of(output)} noise"
    before, after = _means(samples[:step], size), _means(samples[step:], size)[1:]
    if len(before) < 2 or len(after) < 8:
        raise NoSignalError(f"{name_of(stimulus)} needs a second before its step, and five after.")
    least = max(10 * samples[:step].std(), output.accuracy.resolution, 1e-12 * abs(samples[0]))
    if abs(after[0] - before.mean()) <= least:
        raise NoSignalError(f"{name_of(output)} does not respond to the step.")
    times = (np.arange(1, len(after) + 1) * size + (size - 1) / 2) * output.interval_s
    final, decaying, rate, spread = _exponential(times, after, label)
    baseline = uncertain(before.mean(), spread / math.sqrt(len(before)), label, len(after) - 3)
    half = rate * size * output.interval_s / 2
    decaying = decaying * half / GTC.sinh(half) * GTC.exp(rate * late)  # less the blocks' rounding
    height = final + decaying - baseline
    away = (samples[step:] - final.x) / height.x
    settled = _last_crossing(away, band, size, spread / abs(height.x), label)
    slope = -rate.x * band
    shift = (final - final.x + band * (height - height.x)) / height.x / slope
    return Recovery(
        output.with_samples(samples - baseline.x).section(step * output.interval_s),
        height * swing_factor(output),
        (final - baseline) * swing_factor(output),
        (settled * output.interval_s + shift + late) * output.accuracy.time_factor,
    )


def _means(samples: Array, size: int) -> Array:
    return np.asarray(rows_of(samples, size).mean(axis=1))


def _exponential(t: Array, y: Array, label: str) -> tuple[Reading, Reading, Reading, float]:
    """a, b and r of a + b exp(−r t), and the noise of one point as a longer mean meets it."""
    from scipy.optimize import minimize_scalar

    def fit(rate: float) -> tuple[Array, Array]:
        design = np.column_stack([np.ones(len(t)), np.exp(-rate * t)])
        coefficients = np.linalg.lstsq(design, y)[0]
        return coefficients, y - design @ coefficients

    bounds = (0.2 / t[-1], 3 / t[0])
    rate = minimize_scalar(lambda r: np.sum(fit(r)[1] ** 2), bounds=bounds, options={"xatol": 0}).x
    (a, b), residuals = fit(rate)
    # Flicker noise links each point to the next, which leaves fewer independent ones.
    link = float(np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1), 0, 0.9))
    spread = math.sqrt(residuals @ residuals / (len(t) - 3) * (1 + link) / (1 - link))
    jacobian = np.column_stack([np.ones(len(t)), np.exp(-rate * t), -b * t * np.exp(-rate * t)])
    errors = errors_of_one_fit(3, spread, label, (len(t) - 3) * (1 - link))
    mixing = np.linalg.pinv(np.linalg.qr(jacobian).R).tolist()
    a, b, r = (
        float(value) + sum(weight * error for weight, error in zip(row, errors, strict=True))
        for value, row in zip((a, b, rate), mixing, strict=True)
    )
    return a, b, r, spread


def _last_crossing(away: Array, band: float, size: int, spread: float, label: str) -> Reading:
    """In samples, from a parabola through one block's length on each side."""
    outside = np.flatnonzero(np.abs(away) > band)
    if not len(outside) or outside[-1] + size >= len(away):
        raise NoSignalError(f"The output does not settle within {band:.0%} during the record.")
    near = np.arange(max(outside[-1] - size, 0), outside[-1] + size + 1)
    curve = np.polynomial.Polynomial.fit(near, np.abs(away[near]) - band, 2)
    at = float(outside[-1])
    for _ in range(3):
        at -= curve(at) / curve.deriv()(at)
    return uncertain(at, spread / abs(curve.deriv()(at)), label)
