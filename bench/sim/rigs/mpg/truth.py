"""What a perfect bench would find on a probe, from its parameters."""

import math
from functools import lru_cache

import numpy as np

from vitalbench import Array, Conditions
from vitalbench.sim import Complex, Filter, Truths
from vitalbench.sim.rigs.flow import (
    REFERENCE_FLOW_ML_MIN,
    falloff,
    response_to,
    stated_stroke_s,
    stroke_response,
)
from vitalbench.sim.rigs.mpg.probe import OTHER, Probe

PULSE_G = 5.0
"""The field of a full pulse of the flow rig. Fitted: see docs/families/mpg.md."""

_SINE = np.sin(2 * np.pi * (np.arange(32) + 0.5) / 32)
_UPSTROKE_HZ = 4.0
_NOISE_HZ = np.arange(0.05, 80.0, 0.1)


def _gain(probe: Probe, channel: str, hz: Array | float) -> Complex:
    return probe.volts_per_g(channel) * probe.band(channel).at(hz)


def _in_one_field(probe: Probe, channel: str, hz: Array | float) -> Complex:
    leak = probe.crosstalk(channel) * _gain(probe, OTHER[channel], hz)
    return _gain(probe, channel, hz) + leak


def _fundamental(probe: Probe, peaks_v: Array) -> Array:
    return np.asarray(2 * (probe.compressed(np.outer(peaks_v, _SINE)) * _SINE).mean(axis=1))


def in_coil(probe: Probe, conditions: Conditions) -> Truths:
    tones, hz = conditions.numbers("delay_tones", "Hz"), conditions.number("sweep_tone", "Hz")
    ratio = _in_one_field(probe, "distal", tones) / _in_one_field(probe, "proximal", tones)
    delays = -np.angle(ratio) / (2 * np.pi * tones)
    truth = {"interchannel_delay": (float(delays[np.abs(delays).argmax()]), "s")}
    fields, slopes = conditions.numbers("sweep_fields", "G"), {}
    for channel, other in OTHER.items():
        own, others = (
            _fundamental(probe, abs(_gain(probe, each, hz)) * fields) for each in (channel, other)
        )
        volts = (own + probe.crosstalk(channel) * others) / conditions.number("amplifier_gain")
        slopes[channel], intercept = np.polyfit(fields, volts, 1)
        stray = np.abs(volts - slopes[channel] * fields - intercept).max()
        truth[f"hall_sensitivity_{channel}"] = (slopes[channel], "V/G")
        truth[f"hall_nonlinearity_{channel}"] = (stray / (slopes[channel] * np.ptp(fields)), "")
        truth[f"crosstalk_to_{channel}"] = (20 * math.log10(probe.crosstalk(channel)), "dB")
    truth["gain_mismatch"] = (abs(slopes["distal"] / slopes["proximal"] - 1), "")
    if "noise_band" in conditions:
        low_hz, high_hz = conditions.numbers("noise_band", "Hz")
        band = np.linspace(low_hz, high_hz, 61)
        powers = [np.trapezoid(probe.noise_density(each, band) ** 2, band) for each in OTHER]
        truth["channel_noise"] = (math.sqrt(np.mean(powers)), "V")
    return truth | (_passband(probe, conditions) if "passband_field" in conditions else {})


def _passband(probe: Probe, conditions: Conditions) -> Truths:
    def volts(key: str) -> Array:
        gains = [abs(_in_one_field(probe, each, conditions.number(key, "Hz"))) for each in OTHER]
        field_g = conditions.number("passband_field", "G")
        return _fundamental(probe, np.array(gains, np.float64) * field_g)

    return {
        f"passband_loss_{end}": (1 - float(np.mean(volts(f"{end}_tone") / volts("sweep_tone"))), "")
        for end in ("low", "high")
    }


def _transit_s(probe: Probe, m_per_s: float) -> float:
    """The travel and the filters' difference, of which crosstalk takes a share from each end."""
    ratio = complex(_gain(probe, "distal", _UPSTROKE_HZ) / _gain(probe, "proximal", _UPSTROKE_HZ))
    apart_s = probe.spacing_mm / 1e3 / m_per_s - np.angle(ratio) / (2 * np.pi * _UPSTROKE_HZ)
    pulls = (probe.into_proximal * abs(ratio), probe.into_distal / abs(ratio))
    return float(apart_s * (1 - sum(pull / (1 + pull) for pull in pulls)))


def beat_shape(t: Array) -> Array:
    """The beat that the suite has the valve play: three swells, as peak, sharpness and height."""
    swells = ((0.14, 4, 1.0), (0.40, 24, 0.22), (0.30, 3, 0.25))
    parts = [size * (t / at * np.exp(1 - t / at)) ** sharp for at, sharp, size in swells]
    return np.asarray(np.sum(parts, 0))


@lru_cache(maxsize=64)
def _seconds_per_noise(
    point: str, period_s: float, smoothing_s: float, stroke_s: float, band: Filter
) -> Array:
    """How far noise at each of `_NOISE_HZ` moves a timing point of a pulse of height 1."""

    def smoothing(hz: Array) -> Array:
        return np.exp(-((2 * np.pi * hz * smoothing_s) ** 2) / 2)

    count = 4096
    beat = beat_shape(np.arange(3 * count) * period_s / count).reshape(3, count).sum(axis=0)
    hz = np.arange(count // 2 + 1, dtype=np.float64) / period_s
    spectrum = np.fft.rfft(beat / np.ptp(beat)) * stroke_response(hz, stroke_s) * smoothing(hz)
    spectrum = spectrum * band.at(hz)  # its droop flattens the trough
    level, slope, bend, third, fourth = (
        np.roll(np.fft.irfft(spectrum * (2j * np.pi * hz) ** order), count // 4)
        for order in range(5)
    )
    steepest, s = int(slope.argmax()), 2j * np.pi * _NOISE_HZ
    trough = int(level[:steepest].argmin())
    # Each of three points is where a derivative is zero, so noise in that derivative moves it.
    moves = {
        "upstroke": s**2 / third[steepest],
        "minimum": s / bend[trough],
        "second_derivative": s**3 / fourth[bend[:steepest].argmax()],
        "tangents": (
            s * (level[steepest] - level[trough]) / slope[steepest]
            + np.expm1(s * (trough - steepest) * period_s / count)
        )
        / slope[steepest],
    }
    return np.asarray(np.abs(moves[point]) * smoothing(_NOISE_HZ))


def _jitter_s(probe: Probe, conditions: Conditions) -> float:
    """The standard deviation of one beat's transit time."""
    number = conditions.number
    point = conditions.choice(
        "timing_point", ("upstroke", "minimum", "second_derivative", "tangents")
    )
    period_s, smoothing_s = 1 / number("pulse_rate", "Hz"), number("smoothing", "s")
    moves = _seconds_per_noise(
        point, period_s, smoothing_s, stated_stroke_s(conditions), probe.band("proximal")
    )
    strength = response_to(number("concentration", "g/dl")) * falloff(number("standoff", "mm"))
    pulse_g = PULSE_G * float(strength) * number("flow", "ml/min") / REFERENCE_FLOW_ML_MIN
    densities = (
        probe.noise_density(channel, _NOISE_HZ) / (pulse_g * probe.volts_per_g(channel))
        for channel in OTHER
    )
    return math.sqrt(sum(np.trapezoid((moves * each) ** 2, _NOISE_HZ) for each in densities))


def on_tube(probe: Probe, conditions: Conditions) -> Truths:
    spacing_m, truth = conditions.number("sensor_spacing", "m"), {}
    for name in ("low", "mid", "high"):
        velocity = conditions.number(f"velocity_{name}", "m/s")
        truth[f"pwv_error_{name}"] = (spacing_m / _transit_s(probe, velocity) / velocity - 1, "")
    transit_s = _transit_s(probe, conditions.number("velocity_mid", "m/s"))
    error_s = _jitter_s(probe, conditions) / math.sqrt(conditions.count("averaged_beats"))
    return {**truth, "pwv_repeatability": (spacing_m * error_s / transit_s**2, "m/s")}
