"""Which stretches of a sensor's digital stream are fit to read.

The three rules are those of the ring's host software: S. Rhee, *Design and analysis of
artifact-resistive finger photoplethysmographic sensors for vital sign monitoring*, 7.4.2 and 9.1.
It gives no thresholds, so the defaults are ours.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from vitalbench.analysis.conditioning import rows_of
from vitalbench.analysis.events import Mask
from vitalbench.analysis.sinefit import hann
from vitalbench.errors import InputError
from vitalbench.waveform import Array, Reception, Waveform

Fault: TypeAlias = Literal["unpaired", "saturated", "high_frequency"]

FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class Packet:
    """Times are in seconds from the first sample."""

    start_s: float
    end_s: float
    faults: tuple[Fault, ...]

    @property
    def clean(self) -> bool:
        """Whether the screening found nothing wrong with this packet."""
        return not self.faults


def screen_packets(
    reception: Reception,
    packet_s: float = 5.0,
    *,
    rails: tuple[float, float] = (0, 255),
    high_hz: float = 7.0,
    high_share: float = 0.1,
    unpaired_share: float = 0.02,
) -> list[Packet]:
    """Cut the stream into whole packets, and give each its faults.

    - `unpaired`: more than `unpaired_share` of its samples are missing from some channel.
    - `saturated`: a channel touches one of the `rails`.
    - `high_frequency`: a channel has more than `high_share` of its power above `high_hz`.
    """
    channels = list(reception.waveforms.values())
    rate_hz = channels[0].rate_hz
    if not FEWEST_SAMPLES <= packet_s * rate_hz < math.inf:
        raise InputError(
            f"A packet of {packet_s:g} s has under {FEWEST_SAMPLES} samples. Lengthen it."
        )
    if not 0 < high_hz < rate_hz / 2:
        raise InputError(f"{high_hz:g} Hz is not in the stream. Give 0 to {rate_hz / 2:g} Hz.")
    length = round(packet_s * rate_hz)
    count = len(reception.missing) // length
    shape = (len(channels), count, length)
    samples = np.reshape([channel.samples[: count * length] for channel in channels], shape)
    missing = reception.missing[: count * length].reshape(count, length)
    missing = missing | ~np.isfinite(samples).all(axis=0)
    high = np.fft.rfftfreq(length, 1 / rate_hz) > high_hz
    power, railed = _power(samples), (samples <= rails[0]) | (samples >= rails[1])
    found: dict[Fault, Mask] = {
        "unpaired": (missing.mean(axis=1) > unpaired_share) | np.isnan(power).any(axis=(0, 2)),
        "saturated": np.asarray(railed.any(axis=(0, 2))),
        "high_frequency": (power[..., high].sum(-1) > high_share * power.sum(-1)).any(axis=0),
    }
    step_s = length / rate_hz
    return [
        Packet(n * step_s, (n + 1) * step_s, tuple(fault for fault in found if found[fault][n]))
        for n in range(count)
    ]


def grown_packets(disturbed: Waveform, still: Waveform, packet_s: float) -> Mask:
    """Which packets hold more disturbance than signal: over twice the power of a `still` record."""
    length = round(packet_s * disturbed.rate_hz)
    packets = rows_of(disturbed.samples, length)
    return np.asarray(packets.var(axis=1) > 2 * still.samples.var())


def restore_clipped(
    waveform: Waveform, frequencies_hz: Sequence[float], rails: tuple[float, float] = (0, 255)
) -> Waveform | None:
    """A sum of steady tones, as it was before a converter clipped it at its `rails`.

    The tones are fitted by least squares to the samples between the rails, and the fit replaces
    the others. It gives `None` if under a quarter of the samples are left to fit.
    """
    samples, t = waveform.samples, waveform.elapsed_s
    if (kept := (samples > rails[0]) & (samples < rails[1])).all():
        return waveform
    angles = 2 * np.pi * np.outer(t, frequencies_hz)
    design = np.column_stack([np.ones(len(t)), np.cos(angles), np.sin(angles)])
    if kept.sum() < max(len(t) / 4, 2 * design.shape[1]):
        return None
    fitted = design @ np.linalg.lstsq(design[kept], samples[kept], rcond=None)[0]
    beyond = np.where(samples <= rails[0], np.minimum(fitted, samples), np.maximum(fitted, samples))
    return waveform.with_samples(np.where(kept, samples, beyond))


def _power(samples: Array) -> Array:
    swing = samples - samples.mean(axis=-1, keepdims=True)
    return np.abs(np.fft.rfft(swing * hann(samples.shape[-1]))) ** 2
