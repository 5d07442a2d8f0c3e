"""The true value of each characteristic, from the unit's parameters and the test conditions."""

import math

import numpy as np

from vitalbench import Array, Conditions
from vitalbench.sim import Truths
from vitalbench.sim.rigs.flow import (
    REFERENCE_FLOW_ML_MIN,
    falloff,
    response_to,
    stated_stroke_s,
    stroke_response,
)
from vitalbench.sim.rigs.mmsb.sensor import AWAKE_S, SENDING_S, WASH_S, Sensor

SWAY_HZ = 1 / 3

# These three belong to the definitions of the characteristics.
_EDGE_S = 0.01
_SMOOTHING_S = 0.015
_AVERAGING_S = 0.02

_NOISE_HZ = np.arange(0.025, 50, 0.05)


def true_values(unit: Sensor, conditions: Conditions, pulse_delay_s: float) -> Truths:
    """What a dead unit has no value for is NaN or infinite."""
    pulse = _Pulse(unit, conditions)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            **_field_curve(unit, conditions),
            **_heights(unit, conditions, pulse),
            **_amplifier(unit, conditions),
            **_rhythm(unit, conditions, pulse),
            **_transit(conditions, pulse, pulse_delay_s),
            "reperfusion_time_error": (_reperfusion(unit, conditions), ""),
            "radio_current": (unit.mean_current_a(unit.cycle_s - AWAKE_S - SENDING_S), "A"),
            "magnet_moment": (unit.moment_a_m2, "A*m^2"),
            "amplifier_gain": (unit.amplifier.gain(conditions.number("pulse_rate", "Hz")), ""),
            "radio_path_gain": (unit.radio_gain, ""),
            "telemetry_loss": (unit.frame_loss, ""),
            "wireless_rate_error": (1 / unit.clock_speed - 1, ""),
        }


class _Pulse:
    """The amplifier's steady answer to the valve's pulses, for one volt at the bridge."""

    def __init__(self, unit: Sensor, conditions: Conditions, points: int = 2048) -> None:
        self._unit, self._conditions = unit, conditions
        period_s = 1 / conditions.number("pulse_rate", "Hz")
        open_s, f = conditions.number("valve_open", "s"), np.arange(80) / period_s
        drive = open_s / period_s * np.sinc(f * open_s) * np.sinc(f * _EDGE_S)
        drive = drive * stroke_response(f, stated_stroke_s(conditions))
        lines = drive * np.exp(-1j * np.pi * f * open_s) * unit.amplifier.at(f)

        def derivative(order: int) -> Array:
            factor = _smoothing(f) * (2j * np.pi * f) ** order
            return np.fft.irfft(lines * factor, points) * points

        self.height = float(np.ptp(np.fft.irfft(lines, points))) * points
        at = int(derivative(1).argmax())
        bend, twist = derivative(2)[at], derivative(3)[at]
        self.upstroke_s = float(at * period_s / points - bend / twist)
        self.sharpness = float(-twist)

    def bridge_v(self, concentration: Array | None = None, barrier_mm: float = 0.0) -> Array:
        number = self._conditions.number
        standoff_mm = number("standoff", "mm") + barrier_mm
        fluid = response_to(
            number("concentration", "g/dl") if concentration is None else concentration
        )
        swing = self._unit.pulse_v(
            fluid * falloff(standoff_mm), number("magnet_spacing", "mm"), standoff_mm
        )
        return swing * number("flow", "ml/min") / REFERENCE_FLOW_ML_MIN


def _smoothing(frequency_hz: Array) -> Array:
    return np.exp(-2 * (np.pi * frequency_hz * _SMOOTHING_S) ** 2)


def _noise_rms(unit: Sensor, weights: Array) -> float:
    gains = np.abs(unit.amplifier.at(_NOISE_HZ)) * weights
    return unit.noise_v_per_root_hz * math.sqrt(np.sum(gains**2) * (_NOISE_HZ[1] - _NOISE_HZ[0]))


def _line(x: Array, y: Array) -> tuple[float, float, float]:
    """Slope, intercept, and the worst distance from the line as a share of its span."""
    slope = np.sum((x - x.mean()) * y) / np.sum((x - x.mean()) ** 2)
    intercept = y.mean() - slope * x.mean()
    return slope, intercept, np.abs(y - intercept - slope * x).max() / (slope * np.ptp(x))


def _field_curve(unit: Sensor, conditions: Conditions) -> Truths:
    fields = np.unique(conditions.numbers("fields", "Oe"))
    top = conditions.numbers("saturating_fields", "Oe").max()
    path = np.array([fields[-1], *fields, *fields[::-1], top])
    volts = unit.bridge_v(path - unit.lag_oe(path))
    rising, falling = volts[1 : len(fields) + 1], volts[-2 : len(fields) : -1]
    middle = (rising + falling) / 2
    slope, intercept, bow = _line(fields, middle)
    return {
        "field_sensitivity": (slope, "V/Oe"),
        "field_nonlinearity": (bow, ""),
        "hysteresis": (np.abs(falling - rising).max() / np.ptp(middle), ""),
        "saturation_knee": ((volts[-1] - intercept) / slope, "Oe"),
    }


def _heights(unit: Sensor, conditions: Conditions, pulse: _Pulse) -> Truths:
    concentrations = conditions.numbers("concentrations", "g/dl")
    heights = pulse.bridge_v(concentrations)
    spacings = np.linspace(10, 35, 2501)
    best = spacings[unit.pulse_v(1.0, spacings, 0.0).argmax()] if unit.sensitivity else math.nan
    found: Truths = {
        "concentration_exponent": (_line(np.log(concentrations), np.log(heights))[0], ""),
        "concentration_line_error": (_line(concentrations, heights)[2], ""),
        "reference_amplitude": (float(pulse.height * pulse.bridge_v()), "V"),
        "best_magnet_spacing": (best, "mm"),
    }
    found["pulse_height"] = found["reference_amplitude"]
    noise_v = _noise_rms(unit, np.sinc(_NOISE_HZ * _AVERAGING_S))
    for barrier in ("air", "bandage", "plastic", "water"):
        swing = pulse.bridge_v(barrier_mm=conditions.number(f"{barrier}_thickness", "mm"))
        ratio = pulse.height * swing / (math.sqrt(8) * noise_v)
        found[f"barrier_snr_{barrier}"] = (float(20 * np.log10(ratio)), "dB")
    return found


def _amplifier(unit: Sensor, conditions: Conditions) -> Truths:
    middle_hz = conditions.number("midband", "Hz")
    return {
        "passband_low": (unit.amplifier.corner_hz(middle_hz, 0.01), "Hz"),
        "passband_high": (unit.amplifier.corner_hz(middle_hz, 100.0), "Hz"),
        "common_mode_rejection": (unit.rejection_db, "dB"),
    }


def _rhythm(unit: Sensor, conditions: Conditions, pulse: _Pulse) -> Truths:
    """Noise moves the steepest point by its own second derivative over the pulse's third."""
    bend = _noise_rms(unit, _smoothing(_NOISE_HZ) * (2 * np.pi * _NOISE_HZ) ** 2)
    jitter_s = bend / (pulse.sharpness * pulse.bridge_v())
    ends_hz = [conditions.number(key, "Hz") for key in ("slowest_rate", "fastest_rate")]
    rates_hz = np.linspace(ends_hz[0], ends_hz[1], 21)
    interval_s2 = 2 * jitter_s**2 + 2 * (unit.sway_s * np.sin(np.pi * SWAY_HZ / rates_hz)) ** 2
    agreement_hz = 1.96 * np.sqrt(np.mean(rates_hz**4 * interval_s2))

    period_s = 1 / conditions.number("pulse_rate", "Hz")

    def spline(hz: Array | float) -> Array:
        x = hz * period_s
        return np.asarray((np.sinc(x) ** 4 * 3 / (2 + np.cos(2 * np.pi * x))) ** 2)

    def share_added(band: str, low_hz: float, high_hz: float) -> Array:
        f = np.linspace(low_hz, high_hz, 41)
        density = 8 * period_s * (jitter_s * np.sin(np.pi * f * period_s)) ** 2 * spline(f)
        added = np.trapezoid(density, f)
        if low_hz < SWAY_HZ < high_hz:
            added += 2 * (unit.sway_s * np.sin(np.pi * SWAY_HZ * period_s)) ** 2 * spline(SWAY_HZ)
        played = conditions.number(f"{band}_depth", "s") ** 2 / 2
        return np.asarray(added / (played * spline(conditions.number(f"{band}_frequency", "Hz"))))

    error = (1 + share_added("lf", 0.04, 0.15)) / (1 + share_added("hf", 0.15, 0.4)) - 1
    return {"heart_rate_agreement": (agreement_hz, "Hz"), "hrv_ratio_error": (float(error), "")}


def _transit(conditions: Conditions, pulse: _Pulse, pulse_delay_s: float) -> Truths:
    time_s = pulse_delay_s + pulse.upstroke_s - conditions.number("design_delay", "s")
    speed = conditions.number("path_length", "m") / time_s
    return {
        "transit_time": (time_s, "s"),
        "transit_time_error": (time_s / pulse_delay_s - 1, ""),
        "pressure_estimate": (1050 * (speed**2 / 2 + 9.80665 * 0.08) / 0.7, "Pa"),
    }


def _reperfusion(unit: Sensor, conditions: Conditions) -> float:
    """How much later, as a share, the gated pulse heights peak in the output than in the drive."""
    number = conditions.number
    period_s, open_s = 1 / number("pulse_rate", "Hz"), number("valve_open", "s")
    peak_s, step_s = number("reperfusion_time", "s"), _EDGE_S / 2
    t = (np.arange(2048) - 1536) * step_s  # from the middle of one pulse
    hz = np.asarray(np.fft.rfftfreq(len(t), step_s), np.float64)

    def window(times_s: Array, width_s: float, edge_s: float) -> Array:
        return np.asarray(np.clip((width_s / 2 - np.abs(times_s)) / edge_s + 0.5, 0, 1))

    pulses = window((t + period_s / 2) % period_s - period_s / 2, open_s, _EDGE_S)
    early = t + _EDGE_S / 2
    gate = 1.5 * window(early, open_s, step_s) - 0.5 * window(early, 3 * open_s, step_s)
    # What each moment of the flow adds to the gate: the gate, run backwards through the filters.
    path = stroke_response(hz, stated_stroke_s(conditions)) * unit.amplifier.at(hz)
    path = path * np.exp(2j * np.pi * hz * number("design_delay", "s"))
    reach = np.fft.irfft(np.fft.rfft(gate) * np.conj(path), len(t))

    fine = np.linspace(0, 4, 801)
    surge = (fine * np.exp(1 - fine)) ** 2
    washing_s = open_s / period_s * peak_s * fine[1] * np.cumsum(surge)
    x = fine[surge > 0.55][::8]

    def peak(weights: Array, swell: Array) -> float:
        """Of a gamma variate through the pulses above 55 % of the highest."""
        heights = np.interp(x[:, None] + t / peak_s, fine, swell) @ (weights * pulses)
        design = np.column_stack([np.ones(len(x)), np.log(x), x]) * heights[:, None]
        _, power, decay = np.linalg.lstsq(design, np.log(heights) * heights)[0]
        return float(-power / decay)

    masked = surge * (1 - unit.trapping * np.exp(-washing_s / WASH_S))
    return peak(reach, masked) / peak(gate, surge) - 1
