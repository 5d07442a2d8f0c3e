"""Amplitude and phase of sines of known frequency (the sine fits of IEEE 1057)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import GTC
import numpy as np
from scipy.fft import next_fast_len, rfft

from vitalbench.analysis.propagation import (
    checked,
    name_of,
    nearest_turn,
    rounding_error,
    swing_factor,
    undithered,
)
from vitalbench.analysis.sinefit import SineFit, centred, fit_sines, hann
from vitalbench.errors import InputError, NoSignalError
from vitalbench.reading import Reading, as_reading, uncertain
from vitalbench.waveform import Array, Waveform

SIGNIFICANT = 5.0
"""How many standard uncertainties a signal must stand above zero to count as present."""


@dataclass(frozen=True)
class Tone:
    """offset + amplitude × cos(2π × frequency × t + phase), with t from the first sample.

    `amplitude` is the peak value, and `phase` is in radians. `real` and `imaginary` are the parts
    of amplitude × exp(j × phase): unlike the amplitude, they stay unbiased in noise.
    `noise` is the standard uncertainty that noise and rounding alone give the amplitude.
    """

    frequency_hz: Reading
    amplitude: Reading
    phase: Reading
    real: Reading
    imaginary: Reading
    offset: Reading
    noise: float

    @property
    def significant(self) -> bool:
        """Whether the tone stands clear of the noise."""
        return bool(self.amplitude.x > SIGNIFICANT * self.noise)

    @property
    def phasor(self) -> GTC.lib.UncertainComplex:
        """The tone as GTC's uncertain complex number, to divide by or subtract from another."""
        return self.real + 1j * self.imaginary


def fit_tone(
    waveform: Waveform,
    frequency_hz: float,
    *,
    search: float = 0.0,
    required: bool = False,
    drift_degree: int = 1,
) -> Tone:
    """Fit one sine on a drifting baseline.

    `search` is the fraction by which the true frequency may differ, such as 1e-4 between two
    instruments' clocks. It matters once that amounts to a twentieth of a cycle over the record.
    To compare phases, search on one channel and fit both at the `frequency_hz.x` found.

    A tone buried in noise gets an amplitude about as large as its uncertainty, which bounds a
    rejection ratio. With `required`, it raises NoSignalError instead.
    """
    return fit_tones(
        waveform, [frequency_hz], search=search, required=required, drift_degree=drift_degree
    )[0]


def fit_tones(
    waveform: Waveform,
    frequencies_hz: Sequence[float] | Array,
    *,
    search: float = 0.0,
    required: bool = False,
    drift_degree: int = 1,
    transient: bool = False,
) -> list[Tone]:
    """Fit several sines at once, as `fit_tone` does one.

    `transient` also fits whatever dies away within the first half of the record.
    """
    samples = checked(waveform, 2 * len(frequencies_hz) + drift_degree + 6)
    bins = _bins(waveform, frequencies_hz)
    extras = _decays(len(samples)) if transient else None
    stretch = _find_stretch(waveform, bins, search, drift_degree) if search else as_reading(1.0)
    fit = fit_sines(samples, bins * stretch.x, drift_degree, extras)
    accuracy, scale = waveform.accuracy, swing_factor(waveform)
    variance = float(fit.residual @ fit.residual) / len(samples)
    density, dof = fit.noise_near(0.0)
    at = 2 * len(bins)
    u = math.sqrt(density * max(fit.covariance[at, at], 0.0))
    level = uncertain(fit.coefficients[at], u, f"{name_of(waveform)} noise", dof)
    offset = accuracy.level(level + rounding_error(accuracy, variance))
    tones = [
        _tone(waveform, fit, index, float(cycles) * stretch, scale, offset, variance)
        for index, cycles in enumerate(bins)
    ]
    for tone in tones:
        if required and not tone.significant:
            raise NoSignalError(
                f"{name_of(waveform)} shows no tone at {tone.frequency_hz.x:g} Hz above its noise "
                f"of {tone.noise:.2g} {waveform.unit}."
            )
    return tones


def _bins(waveform: Waveform, frequencies_hz: Sequence[float] | Array) -> Array:
    if not len(frequencies_hz):
        raise InputError("Give at least one frequency to fit.")
    bins = np.array(frequencies_hz, dtype=np.float64) * waveform.duration_s
    for frequency, cycles in zip(frequencies_hz, bins, strict=True):
        if not 0 < cycles < len(waveform) / 2:
            raise InputError(
                f"Cannot fit {frequency:g} Hz at {waveform.rate_hz:g} S/s. "
                "Give a frequency above zero and below half the sample rate."
            )
        if cycles < 0.9:
            raise InputError(
                f"{waveform.duration_s:g} s is under one cycle of {frequency:g} Hz. "
                "Acquire for longer."
            )
    if len(bins) > 1 and np.diff(np.sort(bins)).min() < 0.5:
        raise InputError(
            f"{waveform.duration_s:g} s cannot tell two of the frequencies apart. "
            "Acquire for longer, or drop one."
        )
    return bins


def _decays(count: int) -> Array:
    """Exponentials whose sums stand in for a filter's start-up, ringing included."""
    constants = count / 10 / 1.8 ** np.arange(12)
    return np.exp(-np.minimum(np.arange(count) / constants[constants > 1.5, None], 40.0))


def _find_stretch(waveform: Waveform, bins: Array, search: float, degree: int) -> Reading:
    """True over nominal frequency, from the strongest tone. Exactly one if none stands out."""
    samples, time = waveform.samples, centred(len(waveform))
    start, nominal = float(bins[0]), float(bins[0])
    index = 0
    if len(bins) > 1 or search * nominal > 0.25:
        size = next_fast_len(2 * len(samples), real=True)
        spectrum = np.abs(rfft((samples - samples.mean()) * hann(len(samples)), size))
        fine = size / len(samples)
        edges = [(round(b * (1 - search) * fine), round(b * (1 + search) * fine)) for b in bins]
        peaks = [max(low, 0) + np.argmax(spectrum[max(low, 0) : high + 1]) for low, high in edges]
        index = int(np.argmax(spectrum[peaks]))
        nominal = float(bins[index])
        start = float(peaks[index] / fine) if search * nominal > 0.25 else nominal
    stretch = start / nominal
    for _ in range(8):
        angle = 2 * np.pi * nominal * stretch * time
        slopes = 2 * np.pi * time * np.array([np.cos(angle), np.sin(angle)])
        fit = fit_sines(samples, bins * stretch, degree, slopes)
        cosine, sine = fit.coefficients[2 * index : 2 * index + 2]
        density, dof = fit.noise_near(nominal * stretch)
        power = cosine**2 + sine**2
        if power <= SIGNIFICANT**2 * density * fit.covariance[2 * index, 2 * index]:
            return as_reading(1.0)
        direction = np.array([sine, -cosine]) / power
        step = float(np.clip(direction @ fit.coefficients[-2:], -0.5, 0.5))
        u = math.sqrt(density * max(direction @ fit.covariance[-2:, -2:] @ direction, 0.0))
        stretch += step / nominal
        if abs(step) < max(u, 1e-9):
            break
    if abs(stretch - 1) > search + 3 * u / nominal:
        return as_reading(1.0)  # That was a neighbour, not the tone.
    return uncertain(stretch, u / nominal, f"{name_of(waveform)} frequency fit", dof)


def _tone(
    waveform: Waveform,
    fit: SineFit,
    index: int,
    cycles: Reading,
    scale: Reading,
    offset: Reading,
    variance: float,
) -> Tone:
    pair = slice(2 * index, 2 * index + 2)
    cosine, sine = map(float, fit.coefficients[pair])
    size, angle = math.hypot(cosine, sine), math.atan2(-sine, cosine)
    density, dof = fit.noise_near(cycles.x)
    # Errors along and across the phasor, so that amplitude and phase each keep their own dof.
    axes = np.array([[math.cos(angle), -math.sin(angle)], [-math.sin(angle), -math.cos(angle)]])
    spread = density * axes @ fit.covariance[pair, pair] @ axes.T
    # Arithmetic alone leaves this much, so that a constant never counts as a tone.
    floor = 1e-13 * (abs(offset.x) + size)
    u_along = max(math.sqrt(max(spread[0, 0], 0.0)), floor)
    lean = float(spread[0, 1] / u_along**2) if u_along else 0.0
    u_across = math.sqrt(max(spread[1, 1] - (lean * u_along) ** 2, floor**2))
    label = f"{name_of(waveform)} noise"
    along = uncertain(0.0, u_along, label, dof)
    across = uncertain(0.0, u_across, label, dof) + lean * along
    accuracy = waveform.accuracy
    scale = scale * accuracy.rolloff_factor(cycles.x / waveform.duration_s)
    if code := accuracy.resolution:
        # The fundamental of the rounding error falls as the root of the codes that are crossed.
        u = 0.11 * code / math.sqrt(max(size / code, 0.14)) * undithered(accuracy, variance)
        along = along + uncertain(0.0, u, f"{accuracy.instrument} quantization")
    # Noise across the phasor only ever lengthens it (Rice), and nothing smaller can be resolved.
    amplitude = math.sqrt(max(size**2 - across.u**2, along.u**2))
    turn = angle - 2 * math.pi * cycles * (len(waveform) - 1) / (2 * len(waveform))
    turn = nearest_turn(turn)
    cos, sin = GTC.cos(turn), GTC.sin(turn)
    return Tone(
        frequency_hz=cycles / waveform.duration_s / accuracy.time_factor,
        amplitude=(amplitude + along) * scale,
        phase=turn + (across / amplitude if amplitude else uncertain(0.0, math.pi / 3**0.5, label)),
        real=((size + along) * cos - across * sin) * scale,
        imaginary=((size + along) * sin + across * cos) * scale,
        offset=offset,
        noise=float(along.u),
    )
