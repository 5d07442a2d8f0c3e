"""Each characteristic of a ring, worked out from its parameters in the steady state."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, ndtr

from vitalbench import Array, Conditions
from vitalbench.sim import Truths
from vitalbench.sim.rigs.ring import unit as ring
from vitalbench.sim.rigs.ring.unit import ANGLES_DEG, COLOURS, Ring

PHASES = 2 * np.pi * np.arange(64) / 64
FINE_HZ = 250.0
BAND_HZ = np.linspace(0.0, ring.SAMPLES_HZ / 4, 301)
"""All that one colour's samples can hold."""
NO_PULSE = math.nan
"""What a characteristic of the pulse is worth in a ring that shows none."""


def true_values(unit: Ring, conditions: Conditions) -> Truths:
    pulse = _Pulse(unit, conditions)
    readable = pulse.readable()

    def of_pulse(find: Callable[[], float]) -> float:
        return find() if readable else NO_PULSE

    missed, clean = pulse.packet_shares() if readable else (NO_PULSE, NO_PULSE)
    reference_hz = conditions.number("lowpass_reference", "Hz")
    life_h = min(
        conditions.number(f"{cell}_cell_capacity", "A*h") / mean_a
        for cell, mean_a in unit.mean_a.items()
    )
    return {
        "static_load_rejection": (of_pulse(pulse.static_load_db), "dB"),
        "shake_rejection": (of_pulse(pulse.shake_db), "dB"),
        "ambient_light_rejection": (of_pulse(pulse.ambient_light_db), "dB"),
        "artifact_miss_rate": (missed, ""),
        "clean_packet_share": (clean, ""),
        "heart_rate_rms_error": (of_pulse(pulse.rate_error_per_min), "/min"),
        "peak_amplitude_pressure": (of_pulse(pulse.best_contact_mmhg), "mmHg"),
        "red_infrared_ratio": (of_pulse(pulse.colour_ratio), ""),
        "worn_pressure": (unit.worn_mmhg, "mmHg"),
        "lowpass_corner": (of_pulse(lambda: unit.chain.corner_hz(reference_hz, 1e3)), "Hz"),
        "battery_current": (sum(unit.mean_a.values()), "A"),
        "battery_current_main": (unit.mean_a["main"], "A"),
        "battery_current_radio": (unit.mean_a["radio"], "A"),
        "peak_current": (unit.peak_a, "A"),
        "battery_life": (life_h, "h"),
        "lowest_cell_voltage": (unit.brownout_v, "V"),
        "telemetry_loss": (_pair_loss(unit), ""),
    }


def _pair_loss(unit: Ring) -> float:
    return 1 - (1 - unit.lost_frames) ** 2


class _Pulse:
    """The infrared channel on the pulsing finger. Amplitudes are of fundamentals, in codes."""

    def __init__(self, unit: Ring, conditions: Conditions) -> None:
        self.unit, self.conditions = unit, conditions
        self.pulse_hz = conditions.number("pulse_rate", "Hz")
        self.contact = conditions.number("contact_pressure", "mmHg")

    def arterial_mmhg(self, phases: Array) -> Array:
        harmonics = self.conditions.numbers("pulse_harmonics")
        wave = harmonics @ np.sin(np.outer(np.arange(1, len(harmonics) + 1), phases))
        low, high = (self.conditions.number(key, "mmHg") for key in ("diastolic", "systolic"))
        return np.asarray(low + (high - low) * (wave - wave.min()) / np.ptp(wave))

    def beats_v(self, contacts: Array, colour: str = "infrared") -> Array:
        """One beat at each contact pressure."""
        return self.unit.photo_volts(colour, self.arterial_mmhg(PHASES), contacts[:, None])

    def worn_beat(self, colour: str) -> Array:
        return self.settled(self.beats_v(np.array([self.contact]), colour)[0], 1 / self.pulse_hz)

    def readable(self) -> bool:
        """Whether the pulse as worn is above a tenth of a code, and inside the converter's span."""
        return bool(0.1 < np.abs(self.worn_beat("infrared")).max() < ring.MIDDLE_CODE)

    def amplitudes(self, *contacts: float, colour: str = "infrared") -> Array:
        beats = self.beats_v(np.array(contacts), colour)
        volts = np.abs(beats @ np.exp(1j * PHASES)) * 2 / len(PHASES)
        return np.asarray(volts * self.unit.chain.gain(self.pulse_hz))

    def colour_ratio(self) -> float:
        red, infrared = (self.amplitudes(self.contact, colour=each)[0] for each in COLOURS)
        return float(red / infrared)

    def shaken(self, contact: float, frequency_hz: float, colour: str = "infrared") -> float:
        """The amplitude for each m/s², along the more sensitive axis."""
        below, above = self.beats_v(contact + np.array([-0.05, 0.05]), colour).mean(axis=1)
        volts = abs(above - below) / 0.1 * max(map(self.unit.mmhg_per_acceleration, ANGLES_DEG))
        return float(volts * self.unit.chain.gain(frequency_hz))

    def static_load_db(self) -> float:
        loads = self.conditions.numbers("static_loads", "N")
        rises = np.outer([self.unit.mmhg_per_newton(angle) for angle in ANGLES_DEG], loads)
        free, *loaded = self.amplitudes(self.contact, *(self.contact + rises.ravel()))
        return 20 * math.log10(free / np.abs(np.array(loaded) - free).max())

    def shake_db(self) -> float:
        contact = self.conditions.number("shake_contact_pressure", "mmHg")
        frequency_hz = self.conditions.number("shake_frequency", "Hz")
        hardest = self.conditions.numbers("shake_accelerations", "m/s^2").max()
        worst = self.shaken(contact, frequency_hz)
        return 20 * math.log10(self.amplitudes(contact)[0] / (worst * hardest))

    def ambient_light_db(self) -> float:
        number, unit = self.conditions.number, self.unit
        steps = 4 / math.pi * unit.chain.gain(number("lamp_step_rate", "Hz"))
        flicker = unit.chain.gain(number("lamp_flicker", "Hz"))
        volts = number("lamp_illuminance", "lx") / 2 * unit.leak_v_per_lx * unit.dark_residue
        return 20 * math.log10(self.amplitudes(self.contact)[0] / (volts * max(steps, flicker)))

    def best_contact_mmhg(self) -> float:
        best = 100.0
        for reach in (100.0, 5.0, 0.25):
            contacts = best + np.linspace(-reach, reach, 21)
            best = float(contacts[self.amplitudes(*contacts).argmax()])
        return best

    def settled(self, volts: Array, period_s: float, smoothing_s: float = 0.0) -> Array:
        """The codes that one turn of a repeating signal becomes."""
        frequencies = np.fft.rfftfreq(len(volts), period_s / len(volts))
        gains = self.unit.chain.at(frequencies) * _gaussian(frequencies, smoothing_s)
        return np.fft.irfft(np.fft.rfft(volts) * gains, len(volts))

    def packet_shares(self) -> tuple[float, float]:
        """Of the spoiled packets, those let through; and of the still ones, those found clean."""
        conditions = self.conditions
        ends = conditions.numbers("jolt_acceleration_range", "m/s^2")
        levels = np.geomspace(ends[0], ends[-1], conditions.count("jolt_levels"))
        frequencies = conditions.numbers("jolt_frequencies", "Hz")
        high_hz = conditions.number("packet_high_frequency", "Hz")
        high_share = conditions.number("packet_high_frequency_share")
        pairs = round(conditions.number("packet_length", "s") * ring.SAMPLES_HZ / 2)
        allowed = math.floor(conditions.number("packet_unpaired_share") * pairs)
        clean = float(bdtr(allowed, pairs, _pair_loss(self.unit)))
        accepted = np.full((len(frequencies), len(levels)), clean)
        noise = self._noise_density(BAND_HZ) * BAND_HZ[1]
        for colour in COLOURS:
            beat = self.worn_beat(colour)
            jolts = np.outer([self.shaken(self.contact, hz, colour) for hz in frequencies], levels)
            # Where in a beat the samples meet a jolt's crests is chance, which blurs a threshold.
            accepted *= ndtr((ring.MIDDLE_CODE - jolts - 0.9 * np.abs(beat).max()) / 3)
            smooth = jolts**2 <= high_share * (jolts**2 + 2 * beat.var())
            accepted *= (frequencies[:, None] < high_hz) | smooth
            hiss = noise[high_hz < BAND_HZ].sum() / (beat.var() + noise.sum())
            clean *= bool(hiss <= high_share and np.abs(beat).max() < ring.MIDDLE_CODE)
        spoiled = ndtr((jolts / math.sqrt(2) / beat.std() - 1) / 0.03)  # in the infrared
        missed = float((accepted * spoiled).sum() / max(spoiled.sum(), 1e-9))
        return missed if clean >= 0.5 else NO_PULSE, clean

    def rate_error_per_min(self) -> float:
        """The expected rms: from the filters, which move each foot a little, and from noise."""
        number = self.conditions.number
        swing_hz, smoothing_s = number("rate_swing_frequency", "Hz"), number("foot_smoothing", "s")
        cycles = Fraction(self.pulse_hz / swing_hz).limit_denominator(12)
        period_s = cycles.numerator / self.pulse_hz
        count = round(period_s * FINE_HZ)
        turn = 2 * np.pi * np.arange(count) / count
        depth = number("rate_swing", "/min") / 60 / swing_hz
        arterial = self.arterial_mmhg(
            cycles.numerator * turn + depth * np.sin(cycles.denominator * turn)
        )
        volts = self.unit.photo_volts("infrared", arterial, self.contact)
        codes = self.settled(volts, period_s, smoothing_s)
        frequencies = np.fft.rfftfreq(count, period_s / count)
        sent = np.fft.irfft(np.fft.rfft(arterial) * _gaussian(frequencies, smoothing_s), count)
        step_s, beats = period_s / count, cycles.numerator
        true_s, _ = _feet(sent, step_s, beats)
        seen_s, sharpness = _feet(codes, step_s, beats)
        true_intervals, intervals = (np.diff(s, append=s[0] + period_s) for s in (true_s, seen_s))
        shifted = 60 / intervals - 60 / true_intervals
        noisy = self._jerk_variance(smoothing_s) * (60 / intervals**2 / sharpness) ** 2
        return math.sqrt(np.mean(shifted**2 + noisy))

    def _noise_density(self, hz: Array) -> Array:
        """Of the amplifier and the converter, in codes squared for each hertz."""
        converter = (ring.CONVERTER_NOISE_CODES**2 + 1 / 12) / BAND_HZ[-1]
        return np.asarray(self.unit.noise_density * np.abs(self.unit.chain.at(hz)) ** 2 + converter)

    def _jerk_variance(self, smoothing_s: float) -> float:
        """Of the change in the noise's third derivative over one beat, which moves a foot."""
        s = 2j * np.pi * BAND_HZ
        change = s**3 * _gaussian(BAND_HZ, smoothing_s) * (1 - np.exp(-s / self.pulse_hz))
        return float(np.sum(self._noise_density(BAND_HZ) * np.abs(change) ** 2) * BAND_HZ[1])


def _gaussian(frequencies_hz: ArrayLike, smoothing_s: float) -> Array:
    return np.asarray(np.exp(-2 * (np.pi * np.asarray(frequencies_hz) * smoothing_s) ** 2))


def _feet(turn: Array, step_s: float, beats: int) -> tuple[Array, Array]:
    """Each beat's sharpest upward bend in a repeating pulse, and the fourth derivative there."""
    bend = np.tile((np.roll(turn, 1) - 2 * turn + np.roll(turn, -1)) / step_s**2, 3)
    length = len(turn) // beats
    starts = len(turn) + bend[:length].argmax() - length // 2 + np.arange(beats) * length
    at = starts + bend[starts[:, None] + np.arange(length)].argmax(axis=1)
    before, here, after = bend[at - 1], bend[at], bend[at + 1]
    curve = before - 2 * here + after
    return (at + (before - after) / (2 * curve)) * step_s, curve / step_s**2
