"""The probe: two Hall sensors, each with a band-pass amplifier, and what can be wrong with it.

Only the sensitivity and the spacing are published. The rest is a design that meets the paper.
"""

from dataclasses import dataclass

import numpy as np

from vitalbench import Array
from vitalbench.sim import Defect, Filter, highpass, lowpass

OTHER = {"proximal": "distal", "distal": "proximal"}
GAIN = 50.0
FLICKER_CORNER_HZ = 1.0
RAIL_V = 9.5


@dataclass(frozen=True)
class Probe:
    """The distal channel's parts are given relative to the proximal one's: they are matched."""

    sensitivity_v_per_g: float
    distal_gain: float
    highpass_hz: float
    distal_highpass: float
    lowpass_hz: float
    distal_lowpass: float
    softness_per_v: float
    """An amplifier's output bends over as tanh(softness × volts)."""

    into_proximal: float
    into_distal: float
    """The share of the other channel's output that the common return adds to this one."""

    noise_v_per_root_hz: float
    hum_v: float
    spacing_mm: float

    def band(self, channel: str) -> Filter:
        high, low = (self.distal_highpass, self.distal_lowpass) if channel == "distal" else (1, 1)
        return highpass(self.highpass_hz * high) * lowpass(self.lowpass_hz * low, 2)

    def volts_per_g(self, channel: str) -> float:
        return GAIN * self.sensitivity_v_per_g * (self.distal_gain if channel == "distal" else 1)

    def crosstalk(self, channel: str) -> float:
        return self.into_distal if channel == "distal" else self.into_proximal

    def position_mm(self, channel: str) -> float:
        return self.spacing_mm / (2 if channel == "distal" else -2)

    def compressed(self, volts: Array) -> Array:
        return np.clip(np.tanh(self.softness_per_v * volts) / self.softness_per_v, -RAIL_V, RAIL_V)

    def noise_density(self, channel: str, frequency_hz: Array) -> Array:
        """At the output, in V/√Hz."""
        flicker = np.sqrt(1 + FLICKER_CORNER_HZ / np.maximum(frequency_hz, 1e-3))
        gain = GAIN * np.abs(self.band(channel).at(frequency_hz))
        return np.asarray(self.noise_v_per_root_hz * flicker * gain)


def make_probe(random: np.random.Generator) -> Probe:
    def about(value: float, spread: float) -> float:
        return value * float(np.exp(spread * np.clip(random.standard_normal(), -3, 3)))

    return Probe(
        sensitivity_v_per_g=about(1.8e-3, 0.04),
        distal_gain=about(1.0, 0.012),
        highpass_hz=about(0.05, 0.03),
        distal_highpass=about(1.0, 2e-4),
        lowpass_hz=about(150.0, 0.02),
        distal_lowpass=about(1.0, 1e-3),
        softness_per_v=about(0.04, 0.1),
        into_proximal=about(2.5e-3, 0.25),
        into_distal=about(2.5e-3, 0.25),
        noise_v_per_root_hz=about(0.9e-6, 0.1),
        hum_v=about(2e-3, 0.4),
        spacing_mm=about(25.0, 0.006),
    )


def _both(limit: str) -> tuple[str, ...]:
    return tuple(f"{limit}_{channel}" for channel in OTHER)


_VELOCITY = ("pwv_error_low", "pwv_error_mid", "pwv_error_high")

DEFECTS = {
    "slow_distal_filter": Defect(
        "The distal low-pass capacitors are 1.2 % high, which the DAQ's own skew would hide.",
        ("interchannel_delay",),
        {"distal_lowpass": 0.988},
    ),
    "unmatched_coupling": Defect(
        "The distal coupling capacitor is not matched to its twin: it is 1 % low.",
        ("interchannel_delay",),
        {"distal_highpass": 1.01},
    ),
    "wrong_passband": Defect(
        "Both channels have the wrong capacitors, and pass only 0.5 to 15 Hz.",
        ("passband_loss_low", "passband_loss_high"),
        {"highpass_hz": 0.5, "lowpass_hz": 15.0},
    ),
    "weak_sensors": Defect(
        "Both sensors come from a reel of a less sensitive type.",
        _both("hall_sensitivity"),
        {"sensitivity_v_per_g": 1.25e-3},
    ),
    "sagging_supply": Defect(
        "The amplifiers' supply sags under load, so both outputs compress.",
        _both("hall_nonlinearity"),
        {"softness_per_v": 0.19},
    ),
    "wrong_gain_resistor": Defect(
        "The distal amplifier's feedback resistor is 10 % high.",
        ("gain_mismatch",),
        {"distal_gain": 1.10},
    ),
    "poor_ground": Defect(
        "A cracked joint puts resistance into the return that both channels share.",
        _both("crosstalk_to"),
        {"into_proximal": 0.018, "into_distal": 0.018},
    ),
    "shifted_sensor": Defect(
        "The sensors sit 28 mm apart instead of 25 mm.", _VELOCITY, {"spacing_mm": 28.0}
    ),
    "noisy_sensors": Defect(
        "The sensors' regulator is noisy.",
        ("pwv_repeatability", "channel_noise"),
        {"noise_v_per_root_hz": 8e-6},
    ),
    "dead": Defect(
        "The sensors' supply lead is broken: only the amplifiers' noise is left.",
        (
            "interchannel_delay",
            *_both("hall_sensitivity"),
            *_both("hall_nonlinearity"),
            "gain_mismatch",
            "passband_loss_low",
            "passband_loss_high",
            *_both("crosstalk_to"),
            *_VELOCITY,
            "pwv_repeatability",
        ),
        {"sensitivity_v_per_g": 0.0},
    ),
}
