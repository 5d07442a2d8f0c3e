"""What the instruments see of the sensor on its mattress."""

import math
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from vitalbench import Array
from vitalbench.sim import Filter, Playback, Rig, Source, Truths
from vitalbench.sim.rigs.mattress.bed import FAULTS, Bed
from vitalbench.sim.rigs.mattress.truth import Truth
from vitalbench.sim.rigs.mattress.unit import (
    DEFECTS,
    IN_FIELD,
    RAIL_V,
    SENSITIVITIES,
    MattressUnit,
    make_unit,
)

EARTH_G = 0.3
GROUND_HUM_V, GROUND_LOOP_V = 0.2e-3, 1e-3
EDGE_S = 12e-9
JITTER_S = 2e-9
BENDING_STEP_S = 4e-3
NOISE_RATE_HZ = 400.0
NOISE_SAMPLES = 2**17
POSITION_LAG_S = 1e-3
SOURCE_OHMS = {
    "excitation": 170.0,
    "output": 100.0,
    "shorted_pair": 100.0,
    "deflector_drive": 50.0,
    "coil_drive": 50.0,
    "pad_position": 100.0,
    "mattress_pressure": 200.0,
    "magnetometer": 10.0,
}


class MattressRig(Rig[MattressUnit]):
    defects = DEFECTS
    bench_faults = FAULTS
    make_unit = staticmethod(make_unit)
    per_kelvin: ClassVar = {
        "gain": -0.002,  # the wire's permeability and the coil's copper
        "slow_hz": -0.001,  # a tantalum capacitor
        "period_s": 0.0005,  # the threshold of the RC oscillator's gate
        "width_s": 0.0005,
        "noise_v_root_hz": 0.0017,  # thermal noise
    }

    def truth(self) -> Truths:
        unit, found = self.unit, Truth(self.unit, self.conditions).values()
        step_v = unit.field_gain_v_g * self.conditions.number("field", "G")
        undefined: set[str] = set()
        if not unit.gain:  # A dead sensor has no corner, delay or rate.
            undefined = set(DEFECTS["dead"].breaks) - {*SENSITIVITIES, "activity_accuracy"}
        elif not found["noise"][0] < step_v < RAIL_V:
            undefined = set(IN_FIELD)  # The field is lost in the noise, or it clips.
        return found | {id: (math.nan, found[id][1]) for id in undefined}

    def source_ohms(self, signal: str) -> float:
        return SOURCE_OHMS.get(signal, 0.0)

    def sense(self, signal: str, t: Array) -> Array:
        if not len(t):
            return np.zeros(0)
        match signal:
            case "excitation" if self._bed.mounted:
                return self._pulses(t)
            case "output" if self._bed.mounted:
                return np.clip(self._output(t), -RAIL_V, RAIL_V) + self._ground_hum(t)
            case "shorted_pair":
                return (1 + self.lab.fixed("shorted pair", 0.05)) * self._ground_hum(t)
            case "deflector_drive" | "coil_drive" | "pad_position" | "magnetometer":
                return self._monitor(signal, t) + self._hum(signal, GROUND_HUM_V)(t)
            case "mattress_pressure":
                pressure_kpa = self._bed.pressure_kpa + self.lab.per_run("pressure zero", 0.01)
                return np.full(len(t), self.constant("pressure_gain") * pressure_kpa)
        return np.zeros(len(t))

    def _monitor(self, signal: str, t: Array) -> Array:
        bed, lab = self._bed, self.lab
        if signal == "deflector_drive":
            return self.output("deflector")(t)
        if signal == "coil_drive":
            return self.output("field_coil")(t) * (not self.has_fault("open_coil"))
        if signal == "pad_position":
            travel = bed.travel_mm(t - lab.size(POSITION_LAG_S))
            travel = travel * (1 - self.constant("position_compression") * travel**2)
            travel += lab.per_setup("preload", 0.05) + self.noise("gauge", lab.size(5e-4), len(t))
            return self.constant("position_gain") * travel
        field = bed.coil_g_v * self.output("field_coil")(t) + bed.room_flicker_g(t)
        field += bed.room_hum_g(t) + lab.per_run("magnetometer null", 3e-3)
        return self.constant("magnetometer_gain") * (field + self.noise("fluxgate", 2e-6, len(t)))

    def _output(self, t: Array) -> Array:
        chain, bed = self._chain, self._bed
        field = bed.coil_g_v * chain.respond(self.output("field_coil"), t)
        field += self._room_flicker(t) + EARTH_G * chain.gain(0.0)
        field += sum(chain.respond(sine, t) for sine in bed.room_hum_g.sines)
        bending = chain.respond(lambda at: self.unit.bent(bed.bend_mm(at)), t, BENDING_STEP_S)
        return self.unit.field_gain_v_g * field + bending + self._noise(t)

    @cached_property
    def _bed(self) -> Bed:
        return Bed(self)

    @cached_property
    def _chain(self) -> Filter:
        return self.unit.chain(self.conditions.number("mains", "Hz"))

    @cached_property
    def _room_flicker(self) -> Source:
        """The room's field in gauss, as the filters pass it. It loops, so it is filtered once."""
        room = self._bed.room_flicker_g
        if not isinstance(room, Playback):
            return room
        return replace(room, samples=self._chain.shape_noise(room.samples, 1 / room.rate_hz))

    def _hum(self, name: str, peak_v: float) -> Source:
        return self.lab.hum(name, peak_v, self.conditions.number("mains", "Hz"))

    def _ground_hum(self, t: Array) -> Array:
        loop = self.has_fault("ground_loop")
        return self._hum("ground", GROUND_LOOP_V if loop else GROUND_HUM_V)(t)

    @cached_property
    def _noise(self) -> Playback:
        """One long record, so that the noise runs on from one acquisition into the next."""
        spectrum = np.fft.rfft(self.noise("detector", (NOISE_RATE_HZ / 2) ** 0.5, NOISE_SAMPLES))
        frequencies = np.linspace(0, NOISE_RATE_HZ / 2, len(spectrum), dtype=np.float64)
        spectrum *= np.append(0.0, self.unit.noise_density(frequencies[1:]))
        samples = self._chain.shape_noise(np.fft.irfft(spectrum), 1 / NOISE_RATE_HZ)
        return Playback(samples, NOISE_RATE_HZ)

    def _pulses(self, t: Array) -> Array:
        """An RC oscillator: each period and each width has a jitter of its own."""
        period, elapsed = self.unit.period_s, t - t[0]
        count = min(int(elapsed[-1] / period) + 3, len(t) + 3)
        rises = np.cumsum(period + self.noise("period", JITTER_S, count))
        rises -= period * (1 + self.world.random("excitation").random())
        widths = self.unit.width_s + self.noise("width", JITTER_S, count)
        elapsed %= rises[-1]  # a record too slow to resolve the pulses repeats them
        index = np.searchsorted(rises, elapsed + period / 4).clip(1) - 1
        since = elapsed - rises[index]
        edges = np.tanh(since / EDGE_S) - np.tanh((since - widths[index]) / EDGE_S)
        return np.asarray(self.unit.height_v * edges / 2)
