"""A real recording, cut and scaled into a stimulus that a generator can loop."""

import math
from typing import Literal, TypeAlias

import numpy as np

from vitalbench.analysis import find_beats, find_breaths
from vitalbench.analysis.conditioning import bridged, near_rate
from vitalbench.analysis.events import merged, touches
from vitalbench.errors import InputError, NoSignalError
from vitalbench.stimuli.synthetic import Stimulus
from vitalbench.waveform import Array, Waveform

Kind: TypeAlias = Literal["pulse", "breathing"]

_PLAYING_HZ = {"pulse": (25, 500), "breathing": (5, 100)}
"""The least and the most samples a second."""
_MOST_EXCERPTS = 12


def from_recording(recording: Waveform, kind: Kind, duration_s: float, memory: int) -> Stimulus:
    """`duration_s` of a real recording, in at most `memory` samples from 0 to 1.

    It is the first stretch in which events can be found, and they are found on those very samples.
    A recording without any is the user's fault, not the unit's, so it raises InputError.
    """
    length_s = min(duration_s, (memory - 2) / _PLAYING_HZ[kind][0])
    spare_s = max(recording.duration_s - length_s, 0.0)
    count = min(math.ceil(2 * spare_s / length_s) + 1, _MOST_EXCERPTS)
    reasons = []
    for start_s in np.linspace(0.0, spare_s, count):
        try:
            return _excerpt(recording.section(start_s, start_s + length_s), kind, memory)
        except NoSignalError as error:
            reasons.append(error)
    raise InputError(
        f"The recording cannot be played as {kind}. {reasons[0]} Choose another file or channel."
    )


def _excerpt(part: Waveform, kind: Kind, memory: int) -> Stimulus:
    whole, gaps = bridged(part, kind)
    highest_hz = min(_PLAYING_HZ[kind][1], (memory - 2) / whole.duration_s)
    signal = near_rate(whole, highest_hz / 2, highest_hz)
    signal = signal.with_samples(_playable(signal.samples))
    found = find_beats(signal) if kind == "pulse" else find_breaths(signal)
    # Where the loop closes, the interval is no real one.
    seam = [(0.0, signal.interval_s), (signal.duration_s - signal.interval_s, signal.duration_s)]
    spans = merged([*gaps, *found.rejected_s, *seam])
    times = found.events_s[~touches(found.events_s, found.events_s, spans)]
    samples = 1 - signal.samples if found.inverted else signal.samples
    return Stimulus(samples, signal.rate_hz, times, rejected_s=spans)


def _playable(samples: Array) -> Array:
    """From 0 to 1, with no spike to use up the range and no step where the loop closes."""
    low, high = np.percentile(samples, [1, 99])
    reach = 0.3 * (high - low)
    samples = np.clip(samples, low - reach, high + reach)
    samples = samples - np.linspace(samples[0], samples[-1], len(samples))
    return np.asarray((samples - samples.min()) / (np.ptp(samples) or 1.0))
