"""The converters and clocks of a multifunction device, as imperfect as its data sheet allows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vitalbench.waveform import Array


@dataclass(frozen=True)
class Converter:
    """One range. Limits are ±: `gain` is a fraction, and the rest are volts."""

    low_v: float
    high_v: float
    bits: int
    gain: float
    offset_v: float
    bow_v: float
    noise_v: float = 0.0
    overrange: float = 1.0
    input_ohms: float = 1e10
    bias_v: float = 0.0
    """What the input's resistance leads to."""

    def holds(self, low_v: float, high_v: float) -> bool:
        return self.low_v <= low_v and high_v <= self.high_v

    def distort(self, volts: Array, error_within: Callable[[str, float], float]) -> Array:
        """With one instrument's gain and offset errors, and a parabolic bow."""
        gain = 1 + error_within("gain", self.gain)
        curvature = error_within("bow", self.bow_v) / self.high_v**2
        return error_within("offset", self.offset_v) + volts * (gain + curvature * volts)

    def quantize(self, volts: Array) -> Array:
        step = self.overrange * (self.high_v - self.low_v) / 2**self.bits
        lowest = round(self.overrange * self.low_v / step)
        return np.asarray(step * np.clip(np.rint(volts / step), lowest, lowest + 2**self.bits - 1))


@dataclass(frozen=True)
class DaqHardware:
    product: str
    pins: int
    """Input pins. A differential channel takes two."""

    input_ranges: Mapping[int, Sequence[Converter]]
    """Smallest first, by NI's code for each terminal configuration."""

    output: Converter
    conversions_hz: float
    settling_s: float
    """What the multiplexer adds between conversions, if the sample interval has room."""

    updates_hz: float
    """The fastest output clock, or zero if there is none."""

    timebase_hz: float
    timebase_error: float

    def coerced(self, rate_hz: float) -> float:
        """The next rate up that divides the timebase."""
        return self.timebase_hz / math.floor(self.timebase_hz / rate_hz + 1e-6)

    def skew_s(self, rate_hz: float, channels: int) -> float:
        """The time from one channel's conversion to the next one's."""
        padded_s = min(1 / self.conversions_hz + self.settling_s, 1 / (rate_hz * channels))
        return math.floor(padded_s * self.timebase_hz + 1e-6) / self.timebase_hz
