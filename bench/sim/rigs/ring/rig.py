"""The ring among its phantoms: what each gauge reads, and what the radio sends."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from vitalbench import Array
from vitalbench.sim import Rig, Truths, corrupted, ring_frame
from vitalbench.sim.rigs.ring import unit as ring
from vitalbench.sim.rigs.ring.truth import true_values
from vitalbench.sim.rigs.ring.unit import COLOURS

STEPS_PER_SAMPLE = 8
STEP_HZ = STEPS_PER_SAMPLE * ring.SAMPLES_HZ
WARM_UP_S = 10.0
GAUGE_NOISE_V, GAUGE_HUM_V, GAUGE_OHMS = 1e-3, 2e-3, 100.0
SHUNT_NOISE_V, SHUNT_HUM_V = 30e-6, 30e-6
MONITOR_PER_V = 0.01
"""The scale of the modulator's monitor, under a spec that has no such constant."""
ROOM_LX = 500.0

# The ordinary lab. Scatters are standard deviations, and all sizes are chosen here.
GAUGE_ZEROS = {
    "contact_gauge": 0.5,
    "artery_gauge": 0.5,
    "load_cell_0": 0.01,
    "load_cell_90": 0.01,
    "accelerometer": 0.05,
    "lux_meter": 5.0,
}
ACTUATOR_GAINS = {"bladder": 0.03, "shaker_0": 0.015, "shaker_90": 0.015, "lamp": 0.02}
SERVO_LAG_S = 0.008
PULSE_IN_CONTACT_GAUGE = 0.002
BLADDER_DRIFT_MMHG = 0.03
FLOOR_M_S2 = 0.003
RETURNED_LIGHT, EACH_COLOUR, LIGHT_LEAK = 0.1, 0.02, 0.05
PAD_SEATING, BAND_SEATING_MMHG = 0.005, 0.3

BENCH_FAULTS = {
    "contact_gauge_zero": "The zero of the contact gauge is 3 mmHg low.",
    "pulse_in_contact_gauge": "The contact gauge feels 2 % of the artery's pressure.",
    "bright_finger": "The finger phantom returns 30 % more light.",
    "shaking_floor": "A machine nearby shakes the bench with 0.5 m/s² rms.",
}


@dataclass
class _Chain:
    """The filters of both colours, as they stand before sample number `next_sample`."""

    powered_s: float
    next_sample: int
    state: Array


class RingRig(Rig[ring.Ring]):
    defects: ClassVar = ring.DEFECTS
    per_kelvin: ClassVar = {
        "brightness": -0.005,  # the light of an LED at a fixed current
        "analog_a": 0.002,  # the amplifiers' bias currents
        "noise_v": 0.0017,  # thermal noise
    }
    bench_faults: ClassVar = BENCH_FAULTS
    make_unit = staticmethod(ring.make_ring)
    _chain: _Chain | None = None

    def truth(self) -> Truths:
        return true_values(self.unit, self.conditions)

    def arrange(self, setup: str) -> None:
        super().arrange(setup)
        self.__dict__.pop("_mounted", None)

    def source_ohms(self, signal: str) -> float:
        return self._constants[signal] if signal.endswith("_shunt") else GAUGE_OHMS

    def sense(self, signal: str, t: Array) -> Array:
        if signal == "cell":
            return self._current_a("main", t) + self._current_a("radio", t)
        if signal.endswith("_shunt"):
            volts = self._current_a(signal.removesuffix("_shunt"), t) * self._constants[signal]
            return volts + self._pick_up(signal, t, SHUNT_NOISE_V, SHUNT_HUM_V)
        gauges = {
            "contact_gauge": self._gauged_contact_mmhg,
            "artery_gauge": self._arterial_mmhg,
            "load_cell_0": lambda t: self._force_n(0, t),
            "load_cell_90": lambda t: self._force_n(90, t),
            "accelerometer": lambda t: self._acceleration(0, t) + self._acceleration(90, t),
            "lux_meter": self._illuminance_lx,
            "modulator_monitor": self._modulation,
        }
        if signal not in gauges:
            return np.zeros(len(t))
        zero = self.lab.per_run(f"zero of {signal}", GAUGE_ZEROS.get(signal, 0.0))
        volts = (gauges[signal](t) + zero) / self._constants[signal]
        return volts + self._pick_up(signal, t, GAUGE_NOISE_V, GAUGE_HUM_V)

    def transmit(self, signal: str, start_s: float, end_s: float) -> bytes:
        if (powered_s := self._running_since(end_s)) is None:
            return b""
        rate_hz = ring.SAMPLES_HZ * (1 + self.unit.clock_error)
        first, end = (max(math.floor((s - powered_s) * rate_hz) + 1, 0) for s in (start_s, end_s))
        if end <= first:
            return b""
        numbers = np.arange(first, end)
        levels = self._filtered(powered_s, first, end)[numbers % 2, numbers - first]
        levels += self.noise("converter", ring.CONVERTER_NOISE_CODES, len(numbers))
        codes = np.clip(np.round(ring.MIDDLE_CODE + levels), 0, ring.TOP_CODE)
        frames = [ring_frame(n, code) for n, code in enumerate(codes.tolist(), first)]
        luck, lost = self.world.random("rig radio").random(len(frames)), self.unit.lost_frames
        for index in np.flatnonzero(luck < lost):
            frames[index] = corrupted(frames[index]) if luck[index] < lost / 2 else b""
        return b"".join(frames)

    def _running_since(self, time_s: float) -> float | None:
        if not self.setup:  # The ring lies on the bench as it came, with its own cells in.
            return self.arranged_s
        cell = self.output("cell")
        if not self.unit.brownout_v <= cell.value(time_s) <= ring.HIGHEST_CELL_V:
            return None
        return max(cell.since(time_s), self.arranged_s)

    def _filtered(self, powered_s: float, first: int, end: int) -> Array:
        """Both colours at each sample from `first` up to `end`, in codes from the middle."""
        from scipy.signal import lfilter

        chain = self._chain
        oldest = max(first - round(WARM_UP_S * ring.SAMPLES_HZ), 0)
        if not (chain and chain.powered_s == powered_s and oldest <= chain.next_sample <= first):
            chain = _Chain(powered_s, oldest, np.zeros((len(COLOURS), len(self.unit.chain.poles))))
        steps = np.arange(chain.next_sample * STEPS_PER_SAMPLE, end * STEPS_PER_SAMPLE)
        since_on_s = np.maximum(steps - (STEPS_PER_SAMPLE - 1), 0) / STEP_HZ
        volts = self._photo_volts(powered_s + since_on_s / (1 + self.unit.clock_error))
        rms = math.sqrt(self.unit.noise_density * STEP_HZ / 2)
        volts += self.noise("amplifier", rms, volts.size).reshape(volts.shape)
        levels, state = lfilter(*self._coefficients, volts, zi=chain.state)
        self._chain = _Chain(powered_s, end, state)
        return np.asarray(levels[:, STEPS_PER_SAMPLE - 1 :: STEPS_PER_SAMPLE][:, first - end :])

    @cached_property
    def _coefficients(self) -> tuple[Array, Array]:
        from scipy.signal import bilinear

        chain, corner = self.unit.chain, math.pi * self.unit.lowpass_hz
        warped_hz = corner / math.tan(corner / STEP_HZ)  # which keeps the corner in its place
        numerator, denominator = bilinear(chain.numerator, np.poly(chain.poles).real, warped_hz)
        return numerator, denominator

    @cached_property
    def _mounted(self) -> ring.Ring:
        """The unit as it sits this time. The phantom's return acts as the LEDs' strength would."""
        unit, scatter = self.unit, self.lab.per_setup
        light = 1.0
        if self.setup == "on_finger":
            light = math.exp(scatter("returned light", RETURNED_LIGHT))
            light *= 1.3 if self.has_fault("bright_finger") else 1.0
        return replace(
            unit,
            brightness=unit.brightness * light,
            red_a=unit.red_a * (1 + scatter("red light", EACH_COLOUR)),
            leak_v_per_lx=unit.leak_v_per_lx * (1 + scatter("light leak", LIGHT_LEAK)),
            pad_gain=unit.pad_gain * (1 + scatter("pad", PAD_SEATING)),
            worn_mmhg=unit.worn_mmhg + scatter("band", BAND_SEATING_MMHG),
        )

    def _photo_volts(self, t: Array) -> Array:
        unit = self._mounted
        if self.setup == "on_modulator":
            passed = np.maximum(1 + self._modulation(t), 0.0)
            return np.array([sum(unit.volts_from(c).values()) * passed for c in COLOURS])
        v_per_lx = unit.dark_residue * unit.leak_v_per_lx
        if self.setup != "on_finger":  # Nothing returns the flashes.
            return np.full((len(COLOURS), len(t)), v_per_lx * ROOM_LX)
        arterial, contact = self._arterial_mmhg(t), self._contact_mmhg(t)
        ambient = v_per_lx * self._illuminance_lx(t)
        return np.array([unit.photo_volts(c, arterial, contact) + ambient for c in COLOURS])

    @cached_property
    def _constants(self) -> dict[str, float]:
        true = {name: self.constant(name) for name in self._spec.constants}
        true["modulator_monitor"] = true.get("monitor_scale", MONITOR_PER_V)
        for name, sd in ACTUATOR_GAINS.items():
            true[name] *= 1 + self.lab.per_run(f"gain of {name}", sd)
        return true

    def _driven(self, signal: str, t: Array) -> Array:
        return self.output(signal)(t) * self._constants[signal]

    def _arterial_mmhg(self, t: Array) -> Array:
        return self._driven("artery", t - self.lab.size(SERVO_LAG_S))

    def _acceleration(self, angle_deg: int, t: Array) -> Array:
        driven = self._driven(f"shaker_{angle_deg}", t)
        if angle_deg != 90:
            return driven
        floor = 0.5 if self.has_fault("shaking_floor") else FLOOR_M_S2
        return driven + self.lab.flicker("floor", floor, 0.5, 10.0)(t)

    def _modulation(self, t: Array) -> Array:
        return self._driven("modulator", t) * (self.setup == "on_modulator")

    def _illuminance_lx(self, t: Array) -> Array:
        if self.setup == "on_modulator":  # The lamp and its meter are unplugged.
            return np.zeros(len(t))
        return np.maximum(self._driven("lamp", t), 0.0) + ROOM_LX * (self.setup != "on_finger")

    def _force_n(self, angle_deg: int, t: Array) -> Array:
        if self.setup != "on_finger":
            return np.zeros(len(t))
        squeezed_mm = self.output(f"press_{angle_deg}")(t) - self._constants["press_gap"]
        return np.maximum(squeezed_mm, 0.0) * self._constants["press_spring"]

    def _contact_mmhg(self, t: Array) -> Array:
        unit, drift = self._mounted, self.lab.flicker("bladder", BLADDER_DRIFT_MMHG, 0.001, 0.02)
        pressure = unit.worn_mmhg + self._driven("bladder", t) + drift(t)
        for angle in ring.ANGLES_DEG:
            pressure += unit.mmhg_per_newton(angle) * self._force_n(angle, t)
            pressure += unit.mmhg_per_acceleration(angle) * self._acceleration(angle, t)
        return np.maximum(pressure, 0.0) * (self.setup == "on_finger")

    def _gauged_contact_mmhg(self, t: Array) -> Array:
        pulsing = self.has_fault("pulse_in_contact_gauge")
        felt = 0.02 if pulsing else self.lab.size(PULSE_IN_CONTACT_GAUGE)
        zero = -3.0 if self.has_fault("contact_gauge_zero") else 0.0
        return self._contact_mmhg(t) + felt * self._arterial_mmhg(t) + zero

    def _current_a(self, cell: str, t: Array) -> Array:
        if not (len(t) and self.setup):  # Before the first setup, the leads are not clipped on.
            return np.zeros(len(t))
        if (powered_s := self._running_since(t[-1])) is None:
            # With the processor in reset, the amplifiers alone draw current.
            share = max(self.output("cell").value(t[-1]), 0.0) / 3.0
            return np.full(len(t), share * self.unit.analog_a * (cell == "main"))
        since_on_s = t - powered_s
        return self.unit.current_a(cell, np.maximum(since_on_s, 0.0)) * (since_on_s >= 0)

    def _pick_up(self, signal: str, t: Array, noise_v: float, hum_v: float) -> Array:
        return self.noise(signal, noise_v, len(t)) + self.lab.hum(signal, hum_v)(t)
