"""The true characteristics of a head: those of its noise-free outputs, under exact conditions."""

import cmath
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from vitalbench import Conditions
from vitalbench.sim import Truths
from vitalbench.sim.rigs.induction import ad8302
from vitalbench.sim.rigs.induction.eddy import Conductor
from vitalbench.sim.rigs.induction.head import NOISE_BAND_HZ, TURNS, Head
from vitalbench.sim.rigs.induction.phantoms import LARGE_TANK, SMALL_TANK, TORSO, TORSO_SIEMENS_M

SAR_W_KG = 0.0056
"""At one ampere-turn, 10 MHz and 50 mm (Mahdavi, section 3.4.1)."""


def true_values(head: Head, conditions: Conditions) -> Truths:
    """What a head without a field does not have is NaN."""
    truth = _Truth(head, conditions)
    driven = {
        "cancellation_ratio": (head.outer_h / abs(head.residual_h(truth.hz)), ""),
        "loop_coupling": (head.outer_h, "H"),
        **truth.in_saline(),
        **truth.under_torso(),
        "phase_noise": (truth.noise_degrees, "deg"),
        "estimated_sar": (truth.sar_w_kg(), "W/kg"),
    }
    if not head.drive_a_per_v:
        driven = {name: (math.nan, unit) for name, (_, unit) in driven.items()}
    return {**driven, "supply_current": (head.supply_a, "A")}


class _Truth:
    def __init__(self, head: Head, conditions: Conditions) -> None:
        self.head, self.conditions = head, conditions
        self.hz = conditions.number("carrier", "Hz")
        self.free = self.shown(0j)
        band_hz = conditions.number("sample_rate", "Hz") / 2
        self.noise_density = (head.noise_v / ad8302.VOLTS_PER_DEGREE) ** 2 / NOISE_BAND_HZ
        self.noise_degrees = math.sqrt(self.noise_density * band_hz)

    def shown(self, body_h: complex, grounded: bool = False) -> complex:
        """The ratio that the two outputs stand for, by the detector's nominal laws."""
        head = self.head
        ratio = head.ratio_per_h(self.hz) * (head.residual_h(self.hz, grounded) + body_h)
        above_centre = float(ad8302.magnitude_v(ratio, head.magnitude_slope)) - ad8302.CENTRE_V
        below_centre = ad8302.CENTRE_V - float(ad8302.phase_v(ratio, head.phase_slope))
        size = 10 ** (above_centre / ad8302.VOLTS_PER_DB / 20)
        return cmath.rect(size, math.radians(90 + below_centre / ad8302.VOLTS_PER_DEGREE))

    def lagging(
        self, body: Conductor, siemens_m: float, sideways_mm: float, standoff_mm: float
    ) -> float:
        shown = self.shown(self.head.body_h(body, siemens_m, sideways_mm, standoff_mm, self.hz))
        return -(shown / self.free).imag * abs(self.free)

    def in_saline(self) -> Truths:
        number, head = self.conditions.number, self.head
        steps, standoff = self.conditions.numbers("conductivities", "S/m"), number("standoff", "mm")
        signals = [self.lagging(SMALL_TANK, step, 0.0, standoff) for step in steps]
        slope, intercept = np.polyfit(steps, signals, 1)
        worst = np.abs(signals - intercept - slope * steps).max()

        saline, height = number("large_tank_conductivity", "S/m"), number("lateral_standoff", "mm")

        def aside(distance_mm: float) -> float:
            return self.lagging(LARGE_TANK, saline, head.off_centre_mm + distance_mm, height)

        near, far = (self.lagging(LARGE_TANK, saline, 0.0, standoff + mm) for mm in (-0.5, 0.5))
        tank_h = head.body_h(LARGE_TANK, saline, 0.0, height, self.hz)
        return {
            "conductivity_nonlinearity": (float(worst / (abs(slope) * np.ptp(steps) or 1.0)), ""),
            "conductivity_slope": (float(abs(slope)), "m/S"),
            "lateral_half_width": (_half_width_mm(aside), "mm"),
            "lateral_centre_offset": (head.off_centre_mm, "mm"),
            "standoff_sensitivity": (2 * (near - far) / (near + far or 1.0), "1/mm"),
            "touch_shift": (_apart(self.shown(tank_h, grounded=True), self.shown(tank_h)), "deg"),
        }

    def under_torso(self) -> Truths:
        number, head = self.conditions.number, self.head

        def at(lift_mm: float) -> complex:
            standoff = number("standoff", "mm") - lift_mm
            return self.shown(head.body_h(TORSO, TORSO_SIEMENS_M, 0.0, standoff, self.hz))

        peak_mm = number("cardiac_depth", "mm") / 2
        line = (_apart(at(peak_mm), at(-peak_mm)) / 2) ** 2 / 2
        noise = self.noise_density * 4 / number("cardiac_window", "s")
        # Of two oscillations, the larger sets the mean rate of their sum.
        swayed = 2 * head.sway_mm > number("breath_depth", "mm")
        # A sway of a third of a breath fills the pause.
        restless = 6 * head.sway_mm > number("breath_depth", "mm")
        rate_error = 60 * head.sway_hz - number("breathing_rate", "1/min") if swayed else 0.0
        step, breath = at(0.0) - self.free, at(number("breath_depth", "mm")) - at(0.0)
        return {
            "empty_phase": (math.degrees(cmath.phase(self.free)), "deg"),
            "torso_signal": (abs(step), ""),
            "detector_bend": (math.degrees(cmath.phase(breath * step.conjugate())), "deg"),
            "presence_shift": (_apart(at(0.0), self.free), "deg"),
            "breathing_rate_error": (rate_error, "1/min"),
            "apnea_timing_error": (math.nan if restless else head.latency_s, "s"),
            "cardiac_snr": (math.nan if restless else 10 * math.log10(1 + line / noise), "dB"),
        }

    def sar_w_kg(self) -> float:
        ampere_turns = TURNS * self.head.drive_a_per_v * self.conditions.number("drive", "V")
        return SAR_W_KG * (ampere_turns * self.hz / 10e6) ** 2


def _half_width_mm(signal: Callable[[float], float]) -> float:
    """Where the signal first halves. A folded phase can make it rise again, or never fall."""
    half = abs(signal(0.0)) / 2
    for far_mm in range(20, 320, 20):
        if abs(signal(far_mm)) < half:
            return float(brentq(lambda mm: abs(signal(mm)) - half, far_mm - 20, far_mm, xtol=1e-3))
    return math.nan


def _apart(a: complex, b: complex) -> float:
    return abs(math.degrees(cmath.phase(a / b)))
