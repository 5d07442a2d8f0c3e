"""What the detectors do first: bridge gaps, change the sample rate, filter without delay."""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vitalbench.analysis.events import Span, runs_of
from vitalbench.errors import InputError, NoSignalError
from vitalbench.waveform import Array, Waveform

Indices: TypeAlias = NDArray[np.intp]


def bridged(waveform: Waveform, what: str) -> tuple[Waveform, list[Span]]:
    """The signal with straight lines across samples that are not numbers, and where those lie.

    Raises NoSignalError, saying that there is no `what`, for an empty or flat record.
    """
    samples = np.asarray(waveform.samples, dtype=np.float64)
    if samples.ndim != 1 or not (0 < waveform.interval_s < math.inf):
        raise InputError("A waveform needs one row of samples and a sample interval above zero.")
    missing = ~np.isfinite(samples)
    if len(samples) - np.count_nonzero(missing) < 8:
        raise NoSignalError(f"No {what}: the record holds fewer than 8 samples that are numbers.")
    gaps = runs_of(missing)
    if len(gaps):
        rims = np.unique(np.clip(gaps + np.array([-1, 0]), 0, len(samples) - 1))
        rims = rims[~missing[rims]]
        samples = samples.copy()
        samples[missing] = np.interp(np.flatnonzero(missing), rims, samples[rims])
    if np.ptp(samples) <= 1e-9 * abs(samples[0]):
        raise NoSignalError(f"No {what}: the signal is a flat line at {samples[0]:.6g}.")
    if np.all(samples[1:] >= samples[:-1]) or np.all(samples[1:] <= samples[:-1]):
        raise NoSignalError(f"No {what}: the signal only drifts one way.")
    step = waveform.interval_s
    return waveform.with_samples(samples), [(a * step, b * step) for a, b in gaps.tolist()]


def near_rate(waveform: Waveform, lowest_hz: float, highest_hz: float | None = None) -> Waveform:
    """The signal less its mean, resampled by a whole factor if its rate is outside these two."""
    from scipy.signal import resample_poly

    up = math.ceil(lowest_hz / waveform.rate_hz - 1e-9)
    down = math.ceil(waveform.rate_hz / (highest_hz or 2 * lowest_hz) - 1e-9)
    if len(waveform) * up < 8 * down:
        raise NoSignalError(f"No rate: the record lasts only {waveform.duration_s:.3g} s.")
    samples = waveform.samples - np.mean(waveform.samples)
    if up > 1 or down > 1:
        samples = resample_poly(
            samples, up, down, window=_anti_alias(max(up, down)).copy(), padtype="reflect"
        )
        samples = samples[: (len(waveform) - 1) * up // down + 1]
    return Waveform(samples, waveform.interval_s * down / up)


@lru_cache(maxsize=16)
def _anti_alias(factor: int) -> Array:
    """The filter that `resample_poly` would design on every call."""
    from scipy.signal import firwin

    return np.asarray(firwin(20 * factor + 1, 1 / factor, window=("kaiser", 8.0)))


def band(samples: Array, rate_hz: float, low_hz: float, high_hz: float, order: int = 2) -> Array:
    """A Butterworth band-pass run forwards and backwards, so that it moves no event."""
    from scipy.signal import sosfiltfilt

    sections = _butterworth(order, low_hz, min(high_hz, 0.45 * rate_hz), rate_hz)
    padding = min(round(2 * rate_hz / low_hz), len(samples) - 1)
    return np.asarray(sosfiltfilt(sections, samples, padtype="even", padlen=padding))


@lru_cache(maxsize=16)
def _butterworth(order: int, low_hz: float, high_hz: float, rate_hz: float) -> Array:
    """Kept, since designing the filter takes longer than running it over a few minutes."""
    from scipy.signal import butter

    return np.asarray(butter(order, [low_hz, high_hz], "band", fs=rate_hz, output="sos"))


def low_pass(samples: Array, rate_hz: float, high_hz: float) -> Array:
    """Gaussian smoothing that halves the power at `high_hz`. It neither delays nor rings."""
    from scipy.ndimage import gaussian_filter1d

    width = math.sqrt(math.log(2)) / (2 * math.pi * high_hz) * rate_hz
    return np.asarray(gaussian_filter1d(samples, width, mode="nearest"))


def spectrum(waveform: Waveform, length_s: float) -> tuple[Array, Array]:
    """Frequencies, and the mean power at each, of up to 200 stretches spread over the record."""
    rows = blocks(waveform, length_s)
    rows = rows[:: len(rows) // 200 + 1]
    count = rows.shape[1]
    rows = rows - np.linspace(rows[:, 0], rows[:, -1], count, axis=1)
    rows = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(count)
    power = np.mean(np.abs(np.fft.rfft(rows)) ** 2, axis=0)
    return np.asarray(np.fft.rfftfreq(count, waveform.interval_s), dtype=np.float64), power


def blocks(waveform: Waveform, length_s: float) -> Array:
    """The samples in rows of `length_s`, without the remainder. A shorter record is one row."""
    length = min(max(round(length_s * waveform.rate_hz), 2), len(waveform))
    return rows_of(waveform.samples, length)


def rows_of(samples: Array, length: int) -> Array:
    """The samples in rows of `length`, without the remainder."""
    return samples[: len(samples) // length * length].reshape(-1, length)


def require_in_band(whole: Waveform, filtered: Waveform, cycle_s: float, what: str) -> None:
    """Raises NoSignalError if the filter left next to nothing.

    What does leak through from hum is as regular as a clock, and would pass for a signal.
    """
    cycle_s = min(cycle_s, whole.duration_s / 5)  # The ends ring, so they must be a minority.
    before, after = (np.ptp(blocks(each, cycle_s), axis=1) for each in (whole, filtered))
    if np.median(after) < 0.005 * np.median(before):
        raise NoSignalError(
            f"No {what}: over 99 % of the signal is too fast or too slow, like mains hum or drift."
        )


def summits(values: Array, near: Indices) -> Array:
    """Where the maxima of a smooth curve lie, in fractions of a sample, from a local cubic."""
    at = np.clip(near, 2, len(values) - 3)
    a, b, c, d, e = (values[at + k] for k in range(-2, 3))
    slope = (a - 8 * b + 8 * d - e) / 12
    bend = (-a + 16 * b - 30 * c + 16 * d - e) / 12
    twist = (-a + 2 * b - 2 * d + e) / 2
    divisor = np.sqrt(np.maximum(bend**2 - 2 * slope * twist, 0)) - bend
    is_summit = (at == near) & (c >= b) & (c >= d) & (divisor > 0)
    shift = np.divide(2 * slope, divisor, out=np.zeros(len(at)), where=is_summit)
    return np.asarray(near + np.clip(shift, -1, 1))


def highest_between(values: Array, firsts: Indices, lasts: Indices) -> Indices:
    """The index of the largest value in each short stretch, both ends included."""
    firsts = np.clip(firsts, 0, len(values) - 1)
    lasts = np.clip(lasts, firsts, len(values) - 1)
    lengths = lasts - firsts
    offsets = np.minimum(np.arange(lengths.max(initial=0) + 1), lengths[:, None])
    return np.asarray(firsts + values[firsts[:, None] + offsets].argmax(axis=1))


def running_quantile(values: ArrayLike, count: int, share: float) -> Array:
    """That quantile of the `count` values around each one; `count` is odd."""
    from scipy.ndimage import rank_filter

    # Mirrored here: SciPy's own modes misread a series that is shorter than the window.
    series, half = np.asarray(values, dtype=np.float64), count // 2
    if half < len(series):
        padded = np.concatenate([series[half:0:-1], series, series[-2 : -half - 2 : -1]])
    else:
        mirrored = np.concatenate([series, series[-2:0:-1]])
        padded = mirrored.take(np.arange(-half, len(series) + half), mode="wrap")
    return np.asarray(rank_filter(padded, int(share * count), count)[half:-half])


def running_median(values: ArrayLike, count: int) -> Array:
    return running_quantile(values, count, 0.5)


def nearest(series: Array | Indices, times: Array | Indices) -> Indices:
    """For each of `times`, which member of a rising `series` is closest."""
    return np.searchsorted((series[:-1] + series[1:]) / 2, times)


def around(values: Array, at: Indices, offsets: ArrayLike) -> Array:
    """One row for each of `at`: the samples nearest to `offsets` from it."""
    return values.take(at[:, None] + np.rint(offsets).astype(np.intp), mode="clip")
