"""What a perfect bench would find, from the unit's parameters and the spec's conditions."""

import math

import numpy as np
from scipy.special import ndtr

from vitalbench import Array, Conditions
from vitalbench.sim import Truths
from vitalbench.sim.rigs.mattress.unit import COUPLINGS, MattressUnit

BURST_HZ, BURST_S = 5.0, 0.035
"""A heartbeat's ringing, and its energy over its squared height, in seconds."""

_CYCLE = np.sin(np.pi * (np.arange(64) + 0.5) / 32)


class Truth:
    def __init__(self, unit: MattressUnit, conditions: Conditions) -> None:
        self.unit, self.conditions = unit, conditions
        self.mains_hz = conditions.number("mains", "Hz")
        self.reference_hz = conditions.number("reference", "Hz")
        self.chain = unit.chain(self.mains_hz)

    def values(self) -> Truths:
        chain, reference, number = self.chain, self.reference_hz, self.conditions.number
        rejection = chain.gain(reference) / chain.gain(self.mains_hz)
        breaths = number("breathing_rate", "/min")
        # A raised cosine's energy about its mean is an eighth of its depth squared, per second.
        breath = self._rate_error(number("breath_depth", "mm"), breaths / 60, 60 / breaths / 8)
        beat = self._rate_error(number("heartbeat", "mm"), BURST_HZ, BURST_S)
        weakest = beat
        if "search_sizes" in self.conditions:
            least_mm = float(self.conditions.numbers("search_sizes", "mm").min())
            weakest = self._rate_error(least_mm, BURST_HZ, BURST_S)
        return {
            **{id: value for each in COUPLINGS for id, value in self._displacement(each).items()},
            "passband_low": (chain.corner_hz(reference, 1e-3), "Hz"),
            "passband_high": (chain.corner_hz(reference, self.mains_hz), "Hz"),
            "filter_delay": (float(chain.group_delay_s(reference)), "s"),
            "mains_rejection": (20 * math.log10(rejection), "dB"),
            **self._offset(),
            "noise": (self._noise(number("noise_duration", "s")), "V"),
            "excitation_period": (self.unit.period_s, "s"),
            "excitation_width": (self.unit.width_s, "s"),
            "excitation_height": (self.unit.height_v, "V"),
            "breathing_rate_error": (breath, "/min"),
            "heart_rate_error": (beat, "/min"),
            "heart_rate_error_held": (beat, "/min"),
            "worst_heart_rate_error": (weakest, "/min"),
            "activity_accuracy": (self._activity(), ""),
        }

    def _displacement(self, hardness: str) -> Truths:
        peaks = self.conditions.numbers("deflections", "mm")
        bends = COUPLINGS[hardness] * peaks[:, None] * _CYCLE
        fundamentals = 2 * np.mean(self.unit.bent(bends) * _CYCLE, axis=1)
        fundamentals *= self.chain.gain(self.conditions.number("deflection_rate", "Hz"))
        slope, intercept = np.polyfit(peaks, fundamentals, 1)
        worst = np.abs(fundamentals - slope * peaks - intercept).max()
        return {
            f"displacement_sensitivity_{hardness}": (slope, "V/mm"),
            f"displacement_nonlinearity_{hardness}": (worst / (slope * np.ptp(peaks) or 1), ""),
        }

    def _offset(self) -> Truths:
        """After the fast modes, a unit step leaves `left` + `decaying` × exp(pole × t)."""
        unit, pole = self.unit, -2 * math.pi * self.unit.slow_hz
        notch = unit.notch(self.mains_hz)
        through = np.polyval(notch.numerator, pole) / np.prod(pole - np.array(notch.poles)).real
        left, decaying = 1 - unit.slow_gain, unit.slow_gain * float(through)
        band = self.conditions.number("recovery_band") * (left + decaying)
        if min(band, decaying) <= 0:  # A notch as slow as the slow branch leaves no such decay.
            return {"offset_cancellation": (math.nan, "dB"), "offset_recovery": (math.nan, "s")}
        return {
            "offset_cancellation": (20 * math.log10((left + decaying) / abs(left)), "dB"),
            "offset_recovery": (math.log(band / decaying) / pole, "s"),
        }

    def _noise(self, duration_s: float) -> float:
        """The rms about a record's own mean, in a room with no field of its own."""
        unit, hz = self.unit, np.geomspace(1e-3, 200, 400)
        power = np.abs(unit.noise_density(hz) * self.chain.at(hz)) ** 2
        variance = np.trapezoid(power * (1 - np.sinc(hz * duration_s) ** 2), hz)
        return math.sqrt(variance)

    def _rate_error(self, height_mm: float, frequency_hz: float, energy_s: float) -> float:
        """The sensor has no clock, so it passes a rhythm on unchanged, or else loses it.

        It has no rate once even a matched filter leaves each event below the noise.
        """
        height = float(self.unit.bent(np.array(height_mm)))
        density = float(self.unit.noise_density(np.array(frequency_hz)))
        return 0.0 if height * math.sqrt(2 * energy_s) > density else math.nan

    def _activity(self) -> float:
        number, count = self.conditions.number, self.conditions.count("epochs_each")
        epoch_s = number("epoch", "s")
        present, moving = number("presence_level", "V"), number("movement_level", "V")
        noise = self._noise(epoch_s)

        def levels(depths: str, frequency_hz: float) -> Array:
            ends_mm = self.conditions.numbers(depths, "mm")
            depths_mm = np.geomspace(ends_mm[0], ends_mm[-1], count)
            swings = self.unit.bent(depths_mm[:, None] * (1 + _CYCLE) / 2).std(axis=1)
            return np.asarray(np.hypot(swings * self.chain.gain(frequency_hz), noise))

        def above(level: Array | float, threshold: float) -> float:
            return float(np.mean(ndtr(np.log(level / threshold) / 0.1)))  # epochs scatter by 10 %

        resting = above(levels("resting_depths", 1 / epoch_s), present)
        restless = above(levels("moving_depths", number("movement_rate", "Hz")), moving)
        return (1 - above(noise, present) + resting + restless) / 3
