"""One sensor head: its parameters, its defects, and what it makes of a body above it.

After H. Mahdavi, A contribution to unobtrusive measurement methods for sleep monitoring based on
magnetic induction technique (2017), chapter 4. docs/families/induction.md says what is fitted.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.constants import epsilon_0, mu_0

from vitalbench import Array
from vitalbench.sim import Defect
from vitalbench.sim.rigs.induction.coils import null_radius_mm, primary_flux
from vitalbench.sim.rigs.induction.eddy import GROWTH, Conductor, coupling

TURNS = 8
EXCITER_H = 8.8e-6
LOSS_OHM = 0.15
"""The part of the gradiometer's resistance that stray currents cross. Fitted."""

WATER_PERMITTIVITY = 78 * epsilon_0
FILTER_CENTRE_HZ = 10.7e6
FILTER_HALF_BAND_HZ = 140e3
LEAST_REFERENCE_V = 3.2e-4
"""The peak of -60 dBm, the least that the detector takes. A drive of 1 V is to give more."""

OUT_OF_REACH_MM = 1000.0
_SMALL_LOOP_MM = 100 * GROWTH**-27  # on the solver's lattice, and near the inner loop's size


@dataclass(frozen=True)
class Head:
    drive_a_per_v: float = 0.022
    outer_radius_mm: float = 100.0
    inner_radius_error_mm: float = -0.031
    """From the radius that cancels the primary flux."""

    stray_pf: float = 4.11
    touch_pf: float = 0.45
    """What a grounded body adds to `stray_pf`."""

    off_centre_mm: float = 0.0
    recess_mm: float = 0.0
    """How far the coils lie below their place in the housing."""

    gain: float = 64.0
    reference_v_per_a: float = 3.0
    reference_degrees: float = 100.0
    magnitude_slope: float = 1.0
    phase_slope: float = 1.0
    noise_v: float = 150e-6
    """White, at each output, as rms over `NOISE_BAND_HZ`."""

    latency_s: float = 0.0
    sway_mm: float = 0.0
    sway_hz: float = 0.25
    supply_a: float = 0.055

    @cached_property
    def inner_radius_mm(self) -> float:
        return null_radius_mm(self.outer_radius_mm) + self.inner_radius_error_mm

    @cached_property
    def outer_h(self) -> float:
        """The mutual inductance of the exciter and the outer loop."""
        return TURNS * primary_flux(self.outer_radius_mm)

    @cached_property
    def _imbalance_h(self) -> float:
        return self.outer_h - TURNS * primary_flux(self.inner_radius_mm)

    def sway(self, t: Array) -> Array:
        """How far loose coils have risen in their housing, in mm."""
        return np.asarray(self.sway_mm * np.sin(2 * np.pi * self.sway_hz * t))

    def residual_h(self, frequency_hz: float, grounded: bool = False) -> complex:
        """The gradiometer's mutual inductance in free space. No trim removes its imaginary part."""
        stray_f = (self.stray_pf + grounded * self.touch_pf) * 1e-12
        leak_h = 2 * math.pi * frequency_hz * EXCITER_H * stray_f * LOSS_OHM
        return complex(self._imbalance_h, leak_h)

    def body_h(
        self, body: Conductor, siemens_m: float, sideways_mm: float, standoff_mm: float, hz: float
    ) -> complex:
        """What a body of saline adds to it, placed from the middle of the housing's face."""
        place = sideways_mm - self.off_centre_mm, max(standoff_mm + self.recess_mm, 5.0)
        if math.hypot(*place) > OUT_OF_REACH_MM:
            return 0j
        inner = (self.inner_radius_mm / _SMALL_LOOP_MM) ** 2 * coupling(
            body, _SMALL_LOOP_MM, *place
        )
        geometry = TURNS * (coupling(body, self.outer_radius_mm, *place) - inner)
        omega = 2 * math.pi * hz
        admittance = complex(omega * WATER_PERMITTIVITY, -siemens_m)
        # The skin effect to first order, as in a sphere of the same volume.
        radius_m = (3e-3 * body.volume_l / (4 * math.pi)) ** (1 / 3)
        skin = 1 - 2 / 21 * omega * mu_0 * radius_m**2 * admittance
        return complex(geometry * omega * admittance / skin)

    def ratio_per_h(self, frequency_hz: float) -> complex:
        """The detector's signal over its reference, for each henry of mutual inductance."""
        if self.drive_a_per_v * self.reference_v_per_a < LEAST_REFERENCE_V:
            return 0j
        passed = 1 / math.hypot(1, ((frequency_hz - FILTER_CENTRE_HZ) / FILTER_HALF_BAND_HZ) ** 2)
        size = 2 * math.pi * frequency_hz * self.gain * passed / self.reference_v_per_a
        return cmath.rect(size, math.radians(self.reference_degrees))


NOISE_BAND_HZ = 250.0


def make_head(random: np.random.Generator) -> Head:
    def spread(sd: float) -> float:
        return sd * float(np.clip(random.standard_normal(), -3, 3))

    design = Head()
    return Head(
        drive_a_per_v=design.drive_a_per_v * (1 + spread(0.02)),
        inner_radius_error_mm=design.inner_radius_error_mm + spread(0.003),
        stray_pf=design.stray_pf * (1 + spread(0.05)),
        touch_pf=design.touch_pf * (1 + spread(0.1)),
        off_centre_mm=spread(0.7),
        recess_mm=spread(0.2),
        gain=design.gain * (1 + spread(0.02)),
        reference_degrees=design.reference_degrees + spread(3.0),
        magnitude_slope=1 + spread(0.01),
        phase_slope=1 + spread(0.01),
        noise_v=design.noise_v * (1 + spread(0.06)),
        supply_a=design.supply_a * (1 + spread(0.03)),
    )


DEFECTS = {
    "inner_loop_undersize": Defect(
        "The gradiometer's inner loop is 0.4 mm too small, so the primary field swamps the body's.",
        ("cancellation_ratio", "presence_shift"),
        {"inner_radius_error_mm": -0.4},
    ),
    "stray_capacitance": Defect(
        "Flux residue between the coil boards triples their stray capacitance.",
        ("cancellation_ratio", "empty_phase"),
        {"stray_pf": lambda sound: 3 * sound},
    ),
    "steep_magnitude": Defect(
        "A wrong feedback divider gives the magnitude output three times its slope.",
        ("conductivity_nonlinearity", "detector_bend"),
        {"magnitude_slope": lambda sound: 3 * sound},
    ),
    "folded_phase": Defect(
        "A wrong delay in the reference puts the working point on the detector's fold at 180°.",
        ("conductivity_nonlinearity", "empty_phase"),
        {"reference_degrees": 158.0},
    ),
    "wrong_gradiometer": Defect(
        "A smaller model's gradiometer is fitted: a 50 mm loop, on spacers 15 mm taller.",
        ("lateral_half_width", "standoff_sensitivity", "loop_coupling"),
        {"outer_radius_mm": 50.0, "recess_mm": -15.0},
    ),
    "shifted_coils": Defect(
        "The coil boards are mounted 15 mm off the middle of the housing.",
        ("lateral_centre_offset",),
        {"off_centre_mm": 15.0},
    ),
    "weak_detector": Defect(
        "One stage of the amplifier is strapped for the wrong gain: a quarter of the signal.",
        ("conductivity_slope", "torso_signal"),
        {"gain": lambda sound: sound / 4},
    ),
    "poor_shield": Defect(
        "The coils' electrostatic shield is not grounded, so a touch couples ten times as much.",
        ("touch_shift",),
        {"touch_pf": lambda sound: 10 * sound},
    ),
    "noisy_detector": Defect(
        "The detector oscillates without its supply capacitor: 100 times the output noise.",
        ("phase_noise", "cardiac_snr"),
        {"noise_v": lambda sound: 100 * sound},
    ),
    "loose_coils": Defect(
        "The coil boards are loose, and sway in their housing 18 times a minute.",
        ("breathing_rate_error", "apnea_timing_error", "cardiac_snr"),
        {"sway_mm": 15.0, "sway_hz": 0.3},
    ),
    "buffered_outputs": Defect(
        "The isolator of the outputs holds back 4.5 s of signal.",
        ("apnea_timing_error",),
        {"latency_s": 4.5},
    ),
    "overdriven": Defect(
        "The coil driver's current-sense resistor is 0.33 Ω instead of 47 Ω.",
        ("estimated_sar",),
        {"drive_a_per_v": lambda sound: sound * 47 / 0.33},
    ),
    "leaky_capacitor": Defect(
        "A cracked supply capacitor leaks 30 mA.",
        ("supply_current",),
        {"supply_a": lambda sound: sound + 0.030},
    ),
    "dead": Defect(
        "The exciter's track is broken.",
        (
            "cancellation_ratio",
            "loop_coupling",
            "conductivity_nonlinearity",
            "conductivity_slope",
            "lateral_half_width",
            "lateral_centre_offset",
            "standoff_sensitivity",
            "phase_noise",
            "presence_shift",
            "breathing_rate_error",
            "apnea_timing_error",
            "cardiac_snr",
            "touch_shift",
            "estimated_sar",
        ),
        {"drive_a_per_v": 0.0},
    ),
}
