"""The induction head on its bench, as the instruments see it."""

import cmath
import math
from typing import ClassVar

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray

from vitalbench import Array
from vitalbench.sim import Rig, Sine, Truths, seeded
from vitalbench.sim.rigs.induction import ad8302
from vitalbench.sim.rigs.induction.head import DEFECTS, NOISE_BAND_HZ, Head, make_head
from vitalbench.sim.rigs.induction.mechanics import actuator_v, carriage_mm, remounted_mm
from vitalbench.sim.rigs.induction.phantoms import (
    LARGE_TANK,
    SMALL_TANK,
    STIRRING_S,
    TORSO,
    TORSO_SIEMENS_M,
    Saline,
)
from vitalbench.sim.rigs.induction.truth import true_values

LOWEST_SUPPLY_V = 4.5
CLAMP_V = 6.0
CLAMP_OHMS = 10.0
SOURCE_OHMS = {"phase": 100.0, "magnitude": 100.0, "outer_loop": 50.0, "gradiometer": 50.0}
GAUGE_OHMS = 100.0
VOLTAGE_PROBES = {"outer_loop": "loop_probe", "gradiometer": "gradiometer_probe"}
STAGE_GAUGES = {"lateral_gauge": "lateral", "height_gauge": "height"}
PREMIX_GRAMS_PER_LITRE = 4.0
UNSTIRRED_S = 120.0

PICK_UP_V = 40e-6
GAUGE_NOISE_V = 1e-3
GAUGE_HUM_V = 0.5e-3
CLAMPING_SD = 0.03
"""The current probe's gain depends on where the lead lies in its jaw."""

DRIFT_DEGREES = 0.008
DRIFT_PERIOD_S = 900.0
"""The phase follows the room's temperature as its thermostat cycles."""
ROOM_DEGREES = 0.010
WARM_UP_DEGREES = 0.2
WARM_UP_S = 60.0
PASSER_BY_DEGREES = 0.5
PASSER_BY_EVERY_S = 37.0


class InductionRig(Rig[Head]):
    defects: ClassVar = DEFECTS
    per_kelvin: ClassVar = {
        "stray_pf": 0.0003,  # the permittivity of a glass-epoxy board
        "gain": -0.0005,  # the amplifier at 10 MHz
        "noise_v": 0.0017,  # thermal noise
    }
    bench_faults: ClassVar = {
        "restless_room": "The room puts 20 mdeg of 1/f noise on the phase, twice the usual.",
        "passer_by": "Somebody walks past the bench every 37 s, which turns the phase by 0.5°.",
        "stalled_stirrer": "The stirrer has stopped, so the brine takes minutes to mix.",
    }
    make_unit = staticmethod(make_head)

    # A unit is loaded with no probe on it and nothing above it.
    _probes_at = ""
    _clamping = 1.0
    _torso = _grounded = False
    _saline: Saline | None = None
    _misplaced_mm = (0.0, 0.0)

    def truth(self) -> Truths:
        return true_values(self.unit, self.conditions)

    def arrange(self, setup: str) -> None:
        super().arrange(setup)
        if setup == "probes_on_drive":
            self._probes_at = "drive"
        elif setup == "grounded_tank":
            self._grounded = self._saline is not None
        else:
            self._torso, self._grounded = setup == "torso", False
            self._saline = self._fill(setup) if setup.endswith("_tank") else None
            self._misplaced_mm = remounted_mm(self.lab)
        if setup == "free_space":
            self._probes_at, self._clamping = "coils", 1 + self.lab.per_setup("jaw", CLAMPING_SD)

    def _fill(self, setup: str) -> Saline:
        small, random = setup == "small_tank", self.world.random("saline")
        return Saline(
            SMALL_TANK if small else LARGE_TANK,
            self.arranged_s,
            0.0 if small else PREMIX_GRAMS_PER_LITRE * random.uniform(0.98, 1.02),
            random.uniform(20.0, 24.0),
            self.conditions.number("brine", "g/l") * random.uniform(0.98, 1.02),
            self.output("brine"),
            UNSTIRRED_S if self.has_fault("stalled_stirrer") else STIRRING_S,
        )

    def source_ohms(self, signal: str) -> float:
        gauge = signal == "position" or signal in STAGE_GAUGES
        return GAUGE_OHMS if gauge else SOURCE_OHMS.get(signal, 0.0)

    def sense(self, signal: str, t: Array) -> Array:
        if not len(t):
            return np.zeros(0)
        if signal == "conductivity" and self._saline:
            return self._saline.conductivity(t)
        if signal == "supply":
            volts = self.output("supply")(t)
            clamped = np.maximum(volts - CLAMP_V, 0.0) / CLAMP_OHMS
            return np.asarray(self.unit.supply_a * np.clip(volts / LOWEST_SUPPLY_V, 0, 1) + clamped)
        if signal in ("outer_loop", "gradiometer", "drive_current"):
            return self._probed(signal, t)
        if signal in ("phase", "magnitude"):
            return self._detected(signal, t) + self._pick_up(t)
        if signal == "position" or signal in STAGE_GAUGES:
            return self._gauged(signal, t)
        return self._pick_up(t) if signal == "shorted" else np.zeros(len(t))

    def _gauged(self, signal: str, t: Array) -> Array:
        if signal == "position":
            volts = self._actuator_v(t)
        else:
            moved_mm = carriage_mm(self.lab, self.output(STAGE_GAUGES[signal]), t)
            volts = moved_mm / self.constant("stage_gauges")
        noise = self.noise(signal, GAUGE_NOISE_V, len(t))
        return volts + noise + self.lab.hum(signal, GAUGE_HUM_V)(t)

    def _actuator_v(self, t: Array) -> Array:
        return actuator_v(self.lab, self.output("breathing"), t, self.constant("breathing_travel"))

    def _powered(self, time_s: float) -> bool:
        return self.output("supply").value(time_s) >= LOWEST_SUPPLY_V

    def _drive(self, time_s: float) -> Sine | None:
        drive = self.output("drive").at(time_s)
        return drive if isinstance(drive, Sine) and self._powered(time_s) else None

    def _probed(self, signal: str, t: Array) -> Array:
        if signal == "drive_current":
            gain = self.constant("current_probe") * self._clamping
        else:
            gain = self.constant(VOLTAGE_PROBES[signal])
            if self._probes_at == "drive":
                return gain * self.output("drive")(t)
        if self._probes_at != "coils" or not (drive := self._drive(t[-1])):
            return np.zeros(len(t))
        omega, response = 2 * math.pi * drive.frequency_hz, 1 + 0j
        if signal == "outer_loop":
            response = 1j * omega * self.unit.outer_h
        elif signal == "gradiometer":
            response = 1j * omega * self._mutual_h(t[-1:], drive.frequency_hz)[0]
        volts = gain * response * self.unit.drive_a_per_v * drive.amplitude
        return abs(volts) * np.sin(omega * (t - drive.start_s) + cmath.phase(volts))

    def _detected(self, signal: str, t: Array) -> Array:
        if not self._powered(t[-1]):
            return np.zeros(len(t))
        unit, ratio = self.unit, np.zeros(len(t), dtype=np.complex128)
        if (drive := self._drive(t[-1])) and drive.amplitude:
            mutual_h = self._mutual_h(t - unit.latency_s, drive.frequency_hz)
            ratio = mutual_h * unit.ratio_per_h(drive.frequency_hz)
        band_hz = (len(t) - 1) / (t[-1] - t[0]) / 2 if t[-1] > t[0] else NOISE_BAND_HZ
        noise = self.noise(signal, unit.noise_v * math.sqrt(band_hz / NOISE_BAND_HZ), len(t))
        if signal == "phase":
            turned = ratio * np.exp(1j * np.radians(self._wander_degrees(t)))
            return ad8302.phase_v(turned, unit.phase_slope) + noise
        return ad8302.magnitude_v(ratio, unit.magnitude_slope) + noise

    def _wander_degrees(self, t: Array) -> Array:
        """What the room and the warm-up add to the phase. Each switching-on starts cold."""
        start = seeded(self.world.seed, "rig", "drift").uniform(0, 2 * math.pi)
        wander = DRIFT_DEGREES * np.sin(2 * np.pi * t / DRIFT_PERIOD_S + start)
        room = ROOM_DEGREES * (2 if self.has_fault("restless_room") else 1)
        wander += self.lab.flicker("room", room)(t)
        on_s = np.maximum(t - self.output("supply").since(t[-1]), 0.0)
        wander += self.lab.size(WARM_UP_DEGREES) * np.exp(-on_s / WARM_UP_S)
        if self.has_fault("passer_by"):
            from_nearest_s = t % PASSER_BY_EVERY_S - PASSER_BY_EVERY_S / 2
            wander -= PASSER_BY_DEGREES * np.exp(-(from_nearest_s**2))
        return np.asarray(wander)

    def _pick_up(self, t: Array) -> Array:
        """The leads to the DAQ run in one cable, so they pick up alike."""
        return self.lab.hum("cable", PICK_UP_V)(t)

    def _mutual_h(self, t: Array, hz: float) -> NDArray[np.complex128]:
        free = np.full(len(t), self.unit.residual_h(hz, self._grounded))
        if self._torso:
            free += self._torso_h(t, hz)
        elif self._saline:
            free += self._tank_h(self._saline, t, hz)
        return np.asarray(free)

    def _tank_h(self, saline: Saline, t: Array, hz: float) -> NDArray[np.complex128]:
        """Solved at a few moments: the tank stands still while it is measured."""
        moments = np.unique(np.linspace(t[0], t[-1], 7 if self.unit.sway_mm else 2))
        across, up = self._misplaced_mm
        lateral, height = (
            carriage_mm(self.lab, self.output(axis), moments) for axis in ("lateral", "height")
        )
        states = zip(
            saline.conductivity(moments).tolist(),
            (lateral - self.constant("lateral_centre") + across).tolist(),
            (height + self.constant("lowest_standoff") + up - self.unit.sway(moments)).tolist(),
            strict=True,
        )
        solved = [self.unit.body_h(saline.tank, *state, hz) for state in states]
        return np.asarray(np.interp(t, moments, solved), dtype=np.complex128)

    def _torso_h(self, t: Array, hz: float) -> NDArray[np.complex128]:
        unit, (across, up) = self.unit, self._misplaced_mm
        lift_mm = self._actuator_v(t) * self.constant("breathing_travel")
        standoff_mm = self.conditions.number("standoff", "mm") + up - lift_mm - unit.sway(t)
        curve = Chebyshev.interpolate(
            lambda mms: np.array([unit.body_h(TORSO, TORSO_SIEMENS_M, across, x, hz) for x in mms]),
            5,
            [standoff_mm.min() - 0.1, standoff_mm.max() + 0.1],
        )
        return np.asarray(curve(standoff_mm) * self.constant("torso_coupling"))
