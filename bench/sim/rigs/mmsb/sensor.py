"""The unit: magnet, GMR bridge, amplifier and radio.

Published figures are from Phua, Novel method of blood pulse and flow measurement using the
disturbance created by blood flowing through a localized magnetic field (2012).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from vitalbench import Array
from vitalbench.sim import Filter, highpass, lowpass

MOMENT_A_M2 = 0.05
SAMPLE_RATE_HZ = 10.0
SAMPLES_A_FRAME = 40
AWAKE_S = 0.040
SENDING_S = 6.212e-3
WASH_S = 1.0
"""How long the valve must stand open for trapped oxide to fall to 1/e."""

_BRIDGE_V = PchipInterpolator(
    [0, 5, 10, 15, 20, 25, 30, 60], np.array([0, 75, 150, 230, 275, 285, 290, 290]) / 1e3
)
_LOG_SPACING = CubicSpline([15, 20, 25, 30], np.log([0.47, 1.0, 0.48, 0.07]), bc_type="natural")
_PULSE_V = 0.393e-3  # Fitted, so that the reference pulse reads the published 58 mV.
_PINNING_OE = 2.5


@dataclass(frozen=True)
class Sensor:
    """The defaults are the published design's, where it gives one. Shares are of that design."""

    sensitivity: float = 1.0
    flux_gain: float = 1.0
    """Above 1, the bridge saturates that much sooner."""
    pinned_share: float = 0.04
    moment_a_m2: float = MOMENT_A_M2
    gain: float = 100.0
    low_hz: float = 0.5
    high_hz: float = 7.0
    rejection_db: float = 107.0
    noise_v_per_root_hz: float = 2.9e-6
    """At the bridge, with the room's magnetic noise. Fitted to the published scatter of rates."""
    microphony: float = 0.0
    shunting_per_mm: float = 0.0
    sway_s: float = 0.0
    trapping: float = 0.0
    asleep_a: float = 2e-6
    awake_a: float = 45e-3
    sending_a: float = 40e-3
    frame_loss: float = 3e-5
    clock_speed: float = 1.0
    radio_gain: float = 1.0
    """From the amplifier's output to the samples that the radio sends."""

    @cached_property
    def amplifier(self) -> Filter:
        return highpass(self.low_hz, 2) * lowpass(self.high_hz, 2) * self.gain

    def bias_oe(self, spacing_mm: Array | float) -> Array:
        """A dipole's field, broadside on."""
        return np.asarray(1e-3 * self.moment_a_m2 / (np.maximum(spacing_mm, 3.0) / 1e3) ** 3)

    def bridge_v(self, field_oe: Array | float) -> Array:
        """The data sheet's curve, which is the same for either sign."""
        inside = np.minimum(np.abs(field_oe) * self.flux_gain, 60.0)
        return np.asarray(self.sensitivity * _BRIDGE_V(inside) / self.flux_gain)

    def lag_oe(self, fields_oe: Iterable[float]) -> Array:
        """How far pinned domains trail each of a series of steady fields: a play operator."""
        pinned, lags = 0.0, []
        for field in fields_oe:
            pinned = min(max(pinned, field - _PINNING_OE), field + _PINNING_OE)
            lags.append(self.pinned_share * (field - pinned))
        return np.array(lags)

    def pulse_v(
        self, fluid: Array | float, spacing_mm: Array | float, standoff_mm: Array | float
    ) -> Array:
        """The bridge's swing at the reference pressure, for this `fluid` coupling of the rig's."""
        # The published spacing curve follows the bias, so a stronger magnet stretches it.
        like_mm = np.clip(spacing_mm * (MOMENT_A_M2 / self.moment_a_m2) ** (1 / 3), 5, 45)
        inside_mm = np.clip(like_mm, 15, 30)  # Beyond the table, the curve runs straight on.
        level = _LOG_SPACING(inside_mm) + _LOG_SPACING(inside_mm, 1) * (like_mm - inside_mm)
        reach = np.exp(level - self.shunting_per_mm * np.maximum(standoff_mm, 0.0))
        return np.asarray(_PULSE_V * self.sensitivity * (fluid * reach + self.microphony))

    @property
    def cycle_s(self) -> float:
        return SAMPLES_A_FRAME / SAMPLE_RATE_HZ / self.clock_speed

    def current_a(self, since_power_on_s: Array) -> Array:
        """The radio wakes, and then sends, at the end of each cycle."""
        left_s = self.cycle_s - since_power_on_s % self.cycle_s
        states = [left_s <= SENDING_S, left_s <= SENDING_S + AWAKE_S]
        return np.select(states, [self.sending_a, self.awake_a], self.asleep_a)

    def mean_current_a(self, asleep_s: float, sending_s: float = SENDING_S) -> float:
        charge = asleep_s * self.asleep_a + AWAKE_S * self.awake_a + sending_s * self.sending_a
        return charge / (asleep_s + AWAKE_S + sending_s)


def make_sensor(random: np.random.Generator) -> Sensor:
    design = Sensor()
    spreads = {
        "sensitivity": 0.025,
        "flux_gain": 0.01,
        "pinned_share": 0.15,
        "moment_a_m2": 0.02,
        "gain": 0.005,
        "low_hz": 0.025,
        "high_hz": 0.02,
        "rejection_db": 0.02,
        "noise_v_per_root_hz": 0.06,
        "awake_a": 0.02,
        "sending_a": 0.02,
        "frame_loss": 0.3,
        "clock_speed": 0.003,
        "radio_gain": 0.01,
    }
    # Parts are sorted, so none lies beyond three standard deviations.
    draws = np.clip(random.standard_normal(len(spreads)), -3, 3).tolist()
    pairs = zip(spreads.items(), draws, strict=True)
    return Sensor(**{name: getattr(design, name) * (1 + sd * z) for (name, sd), z in pairs})
