"""The sensor of Corodeanu and others, and its faults.

Their paper gives the pulse timing and the corners. Filter orders, sensitivities, the noise, the
pulse height and the tolerances are chosen here.
"""

import math
from dataclasses import dataclass

import numpy as np

from vitalbench import Array
from vitalbench.sim import Defect, Filter, lowpass, notch

COUPLINGS = {"hard": 0.6, "medium": 1.0, "soft": 1.4}
"""How far the wire bends on each reference mattress, for a millimetre of the deflector."""

RAIL_V = 4.5
SATURATING_V = 0.5
"""Pulses well above this height magnetize the wire fully, so the signal no longer grows."""
FLICKER_CORNER_HZ = 0.5


@dataclass(frozen=True)
class MattressUnit:
    """Sensitivities and noise are referred to the output, in the passband."""

    gain: float
    """Of the pick-up coil and the amplifiers together, relative to nominal."""
    bending_v_mm: float
    field_v_g: float
    knee_mm: float
    """The bend at which stress has turned most of the wire's magnetization."""
    slow_hz: float
    fast_hz: float
    slow_gain: float
    notch_tuning: float
    notch_q: float
    notch_leak: float
    noise_v_root_hz: float
    period_s: float
    width_s: float
    height_v: float = 1.5

    @property
    def _excited_gain(self) -> float:
        return self.gain * math.tanh(self.height_v / SATURATING_V)

    @property
    def field_gain_v_g(self) -> float:
        return self._excited_gain * self.field_v_g

    def chain(self, mains_hz: float) -> Filter:
        """The slow branch is subtracted from the fast one, and the notch follows."""
        branches = lowpass(self.fast_hz, 2) - lowpass(self.slow_hz) * self.slow_gain
        return branches * self.notch(mains_hz)

    def notch(self, mains_hz: float) -> Filter:
        return notch(mains_hz * self.notch_tuning, self.notch_q, self.notch_leak)

    def bent(self, bend_mm: Array) -> Array:
        """Volts, ahead of the filters."""
        turned_mm = self.knee_mm * np.tanh(bend_mm / self.knee_mm)
        return self._excited_gain * self.bending_v_mm * turned_mm

    def noise_density(self, frequency_hz: Array) -> Array:
        """V/√Hz, ahead of the filters."""
        return self.noise_v_root_hz * np.sqrt(1 + FLICKER_CORNER_HZ / frequency_hz)


def make_unit(random: np.random.Generator) -> MattressUnit:
    def about(nominal: float, spread: float) -> float:
        return nominal * (1 + spread * float(np.clip(random.standard_normal(), -3, 3)))

    return MattressUnit(
        gain=about(1.0, 0.02),
        bending_v_mm=about(0.2, 0.03),
        field_v_g=about(5.0, 0.03),
        knee_mm=about(12.0, 0.08),
        slow_hz=about(0.05, 0.04),
        fast_hz=about(10.0, 0.025),
        slow_gain=1 - about(0.003, 0.2),  # the buffer loads the slow branch's large resistor
        notch_tuning=about(1.0, 0.007),
        notch_q=about(1.0, 0.05),
        notch_leak=about(0.02, 0.2),
        noise_v_root_hz=about(75e-6, 0.08),
        period_s=about(18e-6, 0.02),
        width_s=about(2e-6, 0.02),
        height_v=about(1.5, 0.03),
    )


SENSITIVITIES = tuple(f"displacement_sensitivity_{hardness}" for hardness in COUPLINGS)
NONLINEARITIES = tuple(f"displacement_nonlinearity_{hardness}" for hardness in COUPLINGS)
RATES = (
    "breathing_rate_error",
    "heart_rate_error",
    "heart_rate_error_held",
    "worst_heart_rate_error",
)
IN_FIELD = (
    "passband_low",
    "passband_high",
    "filter_delay",
    "mains_rejection",
    "offset_cancellation",
    "offset_recovery",
)

DEFECTS = {
    "short_coil": Defect(
        "A third of the pick-up coil's turns are shorted.",
        SENSITIVITIES,
        {"gain": lambda gain: 0.62 * gain},
    ),
    "strained_wire": Defect(
        "The wire was kinked as it was mounted, and saturates at a small bend.",
        NONLINEARITIES,
        {"knee_mm": 1.0},
    ),
    "small_slow_capacitor": Defect(
        "The slow branch's capacitor is 10 µF in place of 27 µF.",
        ("passband_low", "filter_delay"),
        {"slow_hz": lambda hz: 2.7 * hz},
    ),
    "large_slow_capacitor": Defect(
        "The slow branch's capacitor is nearly twice its value.",
        ("passband_low", "offset_recovery"),
        {"slow_hz": 0.029},
    ),
    "large_fast_capacitors": Defect(
        "The fast branch's capacitors are 47 nF in place of 27 nF.",
        ("passband_high", "filter_delay"),
        {"fast_hz": lambda hz: hz * 27 / 47},
    ),
    "unbalanced_notch": Defect(
        "A resistor of the notch has the wrong value, so its two paths no longer cancel.",
        ("mains_rejection",),
        {"notch_leak": 0.6},
    ),
    "unequal_branches": Defect(
        "The slow branch has 3 % less gain than the fast one, so the offset leaks.",
        ("offset_cancellation",),
        {"slow_gain": 0.97},
    ),
    "noisy_detector": Defect(
        "The synchronous detector's switch is noisy.",
        ("noise",),
        {"noise_v_root_hz": lambda density: 3.5 * density},
    ),
    "slow_oscillator": Defect(
        "The oscillator's timing resistor is 22 kΩ in place of 18 kΩ.",
        ("excitation_period",),
        {"period_s": lambda period: period * 22 / 18},
    ),
    "short_pulse": Defect(
        "The one-shot's capacitor is 150 pF in place of 220 pF.",
        ("excitation_width",),
        {"width_s": lambda width: width * 15 / 22},
    ),
    "weak_excitation": Defect(
        "The wire's series resistor is too large, so the pulses have a third of their height.",
        ("excitation_height",),
        {"height_v": lambda height: height / 3},
    ),
    "loose_wire": Defect(
        "The wire has come off its carrier. It still senses fields, but no longer bends.",
        (*SENSITIVITIES, *RATES, "activity_accuracy"),
        {"bending_v_mm": 2e-6},
    ),
    "dead": Defect(
        "The pick-up coil is broken: only the detector's noise is left.",
        (*SENSITIVITIES, *NONLINEARITIES, *RATES, *IN_FIELD, "activity_accuracy"),
        {"gain": 0.0},
    ),
}
