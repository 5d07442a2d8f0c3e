"""What the DAQ sees of the probe in each setup."""

import math
from dataclasses import replace
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from vitalbench import Array
from vitalbench.sim import MAINS_HZ, Playback, Rig, Spec, StationFile, Truths, World
from vitalbench.sim.rigs.flow import ELASTIC_FAULTS, FLOW_FAULTS, ElasticLoop, falloff
from vitalbench.sim.rigs.mpg import truth
from vitalbench.sim.rigs.mpg.probe import DEFECTS, OTHER, Probe, make_probe

_ON_TUBE = ("tube", "taps_joined")
_LEAD_NOISE_V = 0.3e-3
_AMPLIFIER_OHMS = 100.0
_PULSE_RATE_HZ = 500.0
_REMEMBERED_S = 12.0
"""Of the pulses before a record. The high-pass filter has forgotten 98 % of anything older."""


class MpgRig(Rig[Probe]):
    defects = DEFECTS
    per_kelvin: ClassVar = {
        "sensitivity_v_per_g": -0.0006,  # a Hall element on a fixed current
        "highpass_hz": -0.001,  # a tantalum capacitor
        "noise_v_per_root_hz": 0.0017,  # thermal noise
    }
    bench_faults = MappingProxyType(
        {
            **FLOW_FAULTS,
            **ELASTIC_FAULTS,
            "slow_lead": "A filter left in the distal lead delays it by 10 µs.",
            "noisy_leads": "A ground loop puts 5 mV of 1/f noise on both of the probe's leads.",
        }
    )
    make_unit = staticmethod(make_probe)

    def __init__(self, unit: Probe, world: World, spec: Spec, station: StationFile) -> None:
        super().__init__(unit, world, spec, station)
        self.loop = ElasticLoop(self)
        self._coil_g_per_v = self.constant("coil_constant")
        self._balance = self.constant("coil_balance")
        self._leakage = self.constant("shield_leakage")
        self._pulses: dict[str, Playback] = {}

    def truth(self) -> Truths:
        dead = self.unit.sensitivity_v_per_g == 0
        probe = replace(self.unit, sensitivity_v_per_g=1e-3) if dead else self.unit
        values = truth.in_coil(probe, self.conditions) | truth.on_tube(probe, self.conditions)
        if dead:  # it has no sensitivity, and nothing else is defined
            return {
                id: (0.0 if "sensitivity" in id else math.nan, unit)
                for id, (_, unit) in values.items()
            }
        return values

    def source_ohms(self, signal: str) -> float:
        return _AMPLIFIER_OHMS

    def sense(self, signal: str, t: Array) -> Array:
        if not len(t):
            return np.zeros(0)
        if signal == "drive_copy" and self._setup_of_probe != self.setup:
            return self._output("distal", t, 0.0) + self.lab.hum(signal, _LEAD_NOISE_V)(t)
        if signal in ("drive", "drive_copy"):
            return self.output("field_coil")(t)
        if signal == "gaussmeter":
            field_g = self._coil_g_per_v * self.output("field_coil")(t)
            field_g += self.lab.per_run("Earth's field", 0.2)
            return self.loop.gauge(signal, self.constant("gaussmeter_gain") * field_g, t, 0.3e-3)
        if signal in OTHER:
            return self._lead(signal, t)
        if self.setup not in _ON_TUBE:  # the syringes are empty
            return self.loop.gauge(signal, np.zeros(len(t)), t, 0.3e-3)
        if signal == "field_monitor":
            field = self.loop.disturbance_at(t, 0.0) + self.loop.sediment(t)
            return self.loop.gauge(signal, self.constant("monitor_pulse") * field, t, 0.3e-3)
        return self.loop.tap(signal, t, joined=self.setup == "taps_joined")

    def _lead(self, channel: str, t: Array) -> Array:
        """Whatever the lead is plugged into, a little late, with what it picks up in the room."""
        lab = self.lab
        late_s = lab.fixed(f"{channel} lead", 0.7e-6) + lab.per_setup(f"{channel} plug", 0.2e-6)
        late_s += 10e-6 * (channel == "distal" and self.has_fault("slow_lead"))
        flicker_v = 5e-3 if self.has_fault("noisy_leads") else _LEAD_NOISE_V
        room = lab.hum(channel, _LEAD_NOISE_V)(t) + lab.flicker(channel, flicker_v)(t)
        if not self.setup:
            return room
        if self.setup == "leads":
            return room + self.output("field_coil")(t - late_s)
        return self._output(channel, t, late_s) + room

    @property
    def _setup_of_probe(self) -> str:
        """The screen plan's `leads` also shields the distal sensor, and reads it on drive_copy."""
        both = self.setup == "leads" and self._spec.plan == "screen"
        return "distal_shielded" if both else self.setup

    def _output(self, channel: str, t: Array, late_s: float) -> Array:
        probe = self.unit
        own, other = (self._amplified(each, t - late_s) for each in (channel, OTHER[channel]))
        hum = probe.hum_v * np.sin(2 * np.pi * MAINS_HZ * t + (channel == "distal"))
        return own + probe.crosstalk(channel) * other + hum + self._noise(channel, t)

    def _amplified(self, channel: str, t: Array) -> Array:
        band, lab = self.unit.band(channel), self.lab
        if self.setup in _ON_TUBE:
            seating = falloff(2.5 + lab.per_setup("seating", 0.1))
            field_g = truth.PULSE_G * seating * band.respond(self._pulse(channel, t), t)
        else:
            share = self._balance if channel == "distal" else 1.0
            share *= 1 + lab.per_setup(f"{channel} place in the coil", 1e-3)
            if self._setup_of_probe == f"{channel}_shielded":
                share *= self._leakage * (1 + lab.per_setup("seating of the cap", 0.05))
            field_g = share * self._coil_g_per_v * band.respond(self.output("field_coil"), t)
        return self.unit.compressed(self.unit.volts_per_g(channel) * field_g)

    def _pulse(self, channel: str, t: Array) -> Playback:
        """The oxide's field at a sensor, kept because both channels of a scan ask for it."""
        first = math.floor((t[0] - _REMEMBERED_S) * _PULSE_RATE_HZ)
        last = math.ceil(t[-1] * _PULSE_RATE_HZ)
        kept = self._pulses.get(channel)
        if kept and kept.start_s <= first / _PULSE_RATE_HZ + 1:
            end_s = kept.start_s + (len(kept.samples) - 1) / _PULSE_RATE_HZ
            if t[-1] <= end_s:
                return kept
        grid = np.arange(first, last + 3) / _PULSE_RATE_HZ
        position_mm = self.unit.position_mm(channel) + self.lab.per_setup("along the tube", 1.0)
        field = self.loop.disturbance_at(grid, position_mm)
        self._pulses[channel] = Playback(field + self.loop.sediment(grid), _PULSE_RATE_HZ, grid[0])
        return self._pulses[channel]

    def _noise(self, channel: str, t: Array) -> Array:
        interval_s = (t[-1] - t[0]) / (len(t) - 1) if t[-1] > t[0] else 1e-3
        count = max(len(t), 256)
        white = self.noise(channel, math.sqrt(0.5 / interval_s), count)
        density = self.unit.noise_density(channel, np.fft.rfftfreq(count, interval_s))
        return np.fft.irfft(np.fft.rfft(white) * density, count)[: len(t)]
