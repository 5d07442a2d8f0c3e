"""Whether an output follows a stimulus of steady tones, and does so linearly."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import rfft

from vitalbench.analysis.conditioning import running_median
from vitalbench.analysis.events import Mask
from vitalbench.analysis.propagation import values_of
from vitalbench.analysis.response import Response
from vitalbench.analysis.sinefit import fit_sines, hann
from vitalbench.reading import uncertain
from vitalbench.waveform import Array, Waveform

_NEAR_BINS = 8
# Noise alone puts one bin in 10¹⁰ this far above the median.
_ABOVE_FLOOR = 6.0
_HIGHEST_ORDER = 5
_MAINS_HZ = (50.0, 60.0)


@dataclass(frozen=True, eq=False)
class Coherence:
    """How well a linear filter explains an output.

    `share` is the part of the output's power, at and beside the tones, that follows the stimulus.
    `distortion` is the rms that the stimulus causes but no linear filter does, over that of the
    output's tones. `spurs` is, for each tone, the largest distortion product within an octave of
    it, as a share of the tone.
    """

    share: float
    distortion: float
    spurs: Array

    def widen(self, response: Response) -> Response:
        """With the doubt that a product as large as those beside a tone has fallen on it."""
        gains, phases = list(response.gains), list(response.phases)
        for index in np.flatnonzero(self.spurs).tolist():
            u = float(self.spurs[index]) / math.sqrt(2)
            gains[index] = gains[index] * uncertain(1.0, u, "distortion")
            phases[index] = phases[index] + uncertain(0.0, u, "distortion")
        return replace(response, gains=gains, phases=phases)


def coherence(stimulus: Waveform, output: Waveform, response: Response) -> Coherence:
    """From what is left of both channels once the tones of their `response` are taken out.

    A line in the output's remainder is distortion if it lies at a sum or difference of the tones,
    and the stimulus has nothing there to explain it. Products can also fall on the tones
    themselves, so the output is tried as a mere curve of the stimulus too.
    """
    from scipy.ndimage import maximum_filter1d

    bins, gains = response.frequencies_hz * stimulus.duration_s, values_of(response.gains)
    fits = [fit_sines(each.samples, bins, 1) for each in (stimulus, output)]
    amplitudes = np.hypot(*fits[1].coefficients[: 2 * len(bins)].reshape(-1, 2).T)
    unfitted, left = (_amplitudes(fit.residual) for fit in fits)
    unfitted, power = maximum_filter1d(unfitted, 5), float(np.sum(amplitudes**2))
    every = np.arange(len(left))

    near = maximum_filter1d(np.isin(every, np.rint(bins)), 2 * _NEAR_BINS + 1)
    stray = np.maximum(left**2 - (np.interp(every, bins, gains) * unfitted) ** 2, 0)

    floor = running_median(left, 101)
    spurious = (left == maximum_filter1d(left, 3)) & (left > _ABOVE_FLOOR * floor)
    spurious &= left > 3 * gains.max() * unfitted
    spurious &= _products(stimulus.samples - fits[0].residual) & (every > 1)
    if response.frequencies_hz[0] < 0.98 * min(_MAINS_HZ):
        spurious &= ~_is_hum(every / stimulus.duration_s, 1 / stimulus.duration_s)
    at, sizes = every[spurious], left[spurious]
    spurs = [sizes[(at >= 0.49 * tone) & (at <= 2.04 * tone)].max(initial=0) for tone in bins]
    beside = math.sqrt(np.sum(sizes**2) / power)
    curved = _curvature(stimulus.samples, output.samples, float(fits[1].residual.std()))
    # The Hann window spreads a line's power over one and a half bins.
    share = power / (power + float(stray[near & ~maximum_filter1d(spurious, 5)].sum()) / 1.5)
    return Coherence(share, max(beside, curved), np.array(spurs) / amplitudes)


def _amplitudes(samples: Array) -> Array:
    window = hann(len(samples))
    return np.asarray(2 * np.abs(rfft((samples - samples.mean()) * window)) / window.sum())


def _products(tones: Array) -> Mask:
    """The bins on which the powers of a signal fall."""
    from scipy.ndimage import maximum_filter1d

    swing = (tones - tones.mean()) / tones.std()
    spectra = (_amplitudes(swing**order) for order in range(2, _HIGHEST_ORDER + 1))
    lines = [(s > 0.003 * s.max()) & (s == maximum_filter1d(s, 3)) for s in spectra]
    return np.asarray(maximum_filter1d(np.any(lines, axis=0), 3))


def _is_hum(frequencies_hz: Array, step_hz: float) -> Mask:
    lines = np.outer(_MAINS_HZ, np.arange(1, 8)).ravel()
    hum = np.zeros(len(frequencies_hz), dtype=np.bool_)
    for line in lines:
        hum |= np.abs(frequencies_hz - line) < max(0.005 * line, step_hz)
    return np.asarray(hum)


def _curvature(stimulus: Array, output: Array, linear_error: float) -> float:
    """How far the output is from a straight line of the stimulus, in rms over its own.

    It is 0 unless a curve without memory explains the output at least as well as a filter does.
    """
    stride = len(stimulus) // 50_000 + 1
    x, y = (stimulus[::stride] - stimulus.mean()) / np.ptp(stimulus), output[::stride]
    powers = np.vander(x, _HIGHEST_ORDER + 1, increasing=True)
    straight, curved = (
        float(np.std(y - basis @ np.linalg.lstsq(basis, y)[0])) for basis in (powers[:, :2], powers)
    )
    if curved > 1.05 * linear_error or curved > 0.5 * straight:
        return 0.0
    return math.sqrt(straight**2 - curved**2) / float(y.std())
