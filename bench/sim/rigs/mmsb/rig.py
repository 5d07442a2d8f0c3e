"""The signals of the sensor on its bench."""

import math
from functools import cached_property
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from vitalbench import Array
from vitalbench.sim import OFF, Bias, Rig, Source, Timeline, Truths, corrupted, seeded, xbee_samples
from vitalbench.sim.rigs.flow import FLOW_FAULTS, VALVE_OPEN_V, FlowLoop, falloff
from vitalbench.sim.rigs.mmsb.defects import DEFECTS
from vitalbench.sim.rigs.mmsb.sensor import SAMPLES_A_FRAME, WASH_S, Sensor, make_sensor
from vitalbench.sim.rigs.mmsb.truth import SWAY_HZ, true_values

_HUM_V = 1e-3
_ROOM_OE = 60e-6
_PULSE_OE = 0.026
"""The field that the reference pulse amounts to."""
_TAP_V = 0.4
_BRIDGE_OHM = 5e3
_OPEN_OHM = 1e9
_DIVIDER = 0.1
_COIL_OHM = 60.0
_STEP_S = 2e-3
_MEMORY_S = 10.0
"""How long the amplifier remembers a pulse."""
_ADC_V = 3.3
_LEAST_SUPPLY_V = 2.1
_ADDRESS = 0x5678


def _idle(source: Source, from_s: float, to_s: float) -> bool:
    """Whether an output is known to have been off, which spares the radio's frames a filter."""
    if not isinstance(source, Timeline) or source.added:
        return False
    return source.at(to_s) == OFF and source.since(to_s) <= from_s


class MmsbRig(Rig[Sensor]):
    defects = DEFECTS
    per_kelvin: ClassVar = {
        "sensitivity": -0.001,  # a magnetoresistive bridge on a fixed voltage
        "moment_a_m2": -0.0012,  # the remanence of a neodymium magnet
        "noise_v_per_root_hz": 0.0017,  # thermal noise
    }
    bench_faults = MappingProxyType(
        {**FLOW_FAULTS, "noisy_room": "A lift or a motor nearby makes 300 nT of 1/f field."}
    )
    make_unit = staticmethod(make_sensor)

    def truth(self) -> Truths:
        stated_delay_s, _ = self._station.constants[self._suite]["pulse_delay"].in_unit("s")
        found = true_values(self.unit, self.conditions, stated_delay_s)
        if not self.unit.sensitivity:  # A dead bridge has no corner, delay or rate.
            undefined = set(DEFECTS["dead"].breaks) - {"field_sensitivity", "reference_amplitude"}
            found |= {id: (math.nan, found[id][1]) for id in undefined}
        return {name: (float(value), unit) for name, (value, unit) in found.items()}

    @cached_property
    def loop(self) -> FlowLoop:
        return FlowLoop(self, self.constant("pulse_delay"))

    def source_ohms(self, signal: str) -> float:
        if signal == "bridge":
            return _BRIDGE_OHM * (1 + self.lab.per_run("bridge resistance", 0.1))
        return 900.0 if signal == "valve_monitor" else 100.0

    def sense(self, signal: str, t: Array) -> Array:
        wireless = self.setup == "wireless"
        match signal:
            case "coil_current" if not wireless:
                return self._main_winding(t)
            case "radio_supply" if wireless:
                return self._radio_current(t)
            case "coil_current" | "radio_supply":
                return np.zeros(len(t))
            case "coil_monitor" if wireless:
                return np.zeros(len(t))
            case "radio_shunt" if not wireless:
                return np.zeros(len(t))
        hum = self.lab.hum(signal, _HUM_V)(t)
        return hum + self._volts(signal, t) if self.setup and len(t) else hum

    def _volts(self, signal: str, t: Array) -> Array:
        """On a lead of the DAQ, once the operator has wired the bench."""
        match signal:
            case "bridge":
                return self._bridge(t)
            case "output":
                return self._output(t) + self._noise(t)
            case "valve_monitor":
                return _DIVIDER * self.loop.drive(t)
            case "coil_monitor":
                return self.output("field_coil")(t)
            case "radio_shunt":
                return self.constant("shunt_resistance") * self._radio_current(t)
            case "common_mode_monitor" if self.setup == "common_mode":
                return self.output("common_mode")(t)
            case "gaussmeter":
                field_oe = self._applied(t, felt=False) + self._tone_oe(t) + self._room(t)
                volts = np.clip(self.constant("gaussmeter_gain") * field_oe, -9.0, 9.0)
                return self.loop.gauge(signal, volts, t, 0.0)
            case "pressure_tap":
                return self.loop.gauge(signal, _TAP_V * self._pressure(t), t, 0.0)
            case "field_monitor":
                field = self._pressure(t) * self.loop.coupling(t) + self.loop.sediment(t)
                volts = self.constant("monitor_pulse") * (field + self._room(t) / _PULSE_OE)
                return self.loop.gauge(signal, volts, t, 0.0)
        return np.zeros(len(t))

    def _main_winding(self, t: Array) -> Array:
        """Its volts for the source meter's current, or its amperes for a voltage."""
        source, ohms = self.output("coil_current"), _COIL_OHM if self.setup else _OPEN_OHM
        forced = source.at(t[-1]) if len(t) else None
        by_voltage = isinstance(forced, Bias) and forced.unit == "V"
        return source(t) / ohms if by_voltage else source(t) * ohms

    def transmit(self, signal: str, start_s: float, end_s: float) -> bytes:
        # Until the operator takes the cell out, the radio runs from that.
        on_s = self._powered_since(end_s) if self.setup == "wireless" else 0.0
        cycle_s, frames = self.unit.cycle_s, b""
        if on_s is None:
            return frames
        first, last = (math.floor(max(at - on_s, 0.0) / cycle_s) for at in (start_s, end_s))
        for number in range(first + 1, last + 1):
            random = seeded(self.world.seed, "frame", on_s, number)
            t = on_s + cycle_s * (number - np.arange(SAMPLES_A_FRAME)[::-1] / SAMPLES_A_FRAME)
            output = self._output(t) + random.normal(0, self._noise_rms, len(t))
            volts = _ADC_V / 2 + self.unit.radio_gain * output
            codes = np.clip(np.rint(volts / _ADC_V * 1023), 0, 1023).astype(int)
            frame, luck = xbee_samples(_ADDRESS, {0: codes}), random.random()
            if luck >= self.unit.frame_loss:
                frames += frame
            elif luck >= self.unit.frame_loss / 2:
                frames += corrupted(frame)
        return frames

    def _applied(self, t: Array, felt: bool = True) -> Array:
        """The Earth's, the magnet's and the source meter's field. If `felt`, with hysteresis."""
        changes = self.output("coil_current").changes[-100:]
        starts = [start for start, _ in changes]
        amperes = [s.value if isinstance(s, Bias) and s.unit == "A" else 0.0 for _, s in changes]
        fields = self.constant("coil_field_per_ampere") * np.array(amperes)
        if felt:
            fields = fields - self.unit.lag_oe(fields)
        coil_oe = fields[np.searchsorted(starts, t, side="right") - 1]
        earth_oe = self.lab.per_run("Earth's field", 0.2)
        return np.asarray(coil_oe + earth_oe + self.unit.bias_oe(self._spacing_mm(t)))

    def _spacing_mm(self, t: Array) -> Array:
        return self.output("magnet")(t) + self.lab.per_setup("seat of the magnet", 0.1)

    def _tone_oe(self, t: Array) -> Array:
        return self.constant("coil_constant") * self.output("field_coil")(t)

    def _room(self, t: Array) -> Array:
        return self.lab.flicker("room", 3e-3 if self.has_fault("noisy_room") else _ROOM_OE)(t)

    def _pressure(self, t: Array) -> Array:
        """The valve is shut while its lead is on the bridge's supply."""
        return np.zeros(len(t)) if self.setup == "common_mode" else self.loop.pressure(t)

    def _bridge(self, t: Array) -> Array:
        field_oe = self._applied(t) + self._tone_oe(t) + self._room(t)
        return self.unit.bridge_v(field_oe) + self._fluid(t)

    def _volts_per_oe(self, t: Array) -> float:
        low, high = self.unit.bridge_v(self._applied(t[-1:]) + np.array([-0.1, 0.1]))
        return float(high - low) / 0.2

    def _output(self, t: Array) -> Array:
        """The amplifier's, without noise. It passes only changes, which are small."""
        amplifier, total, coil = self.unit.amplifier, np.zeros(len(t)), self.output("field_coil")
        if self.loop.has_flowed(t[0] - _MEMORY_S, t[-1]):
            total += amplifier.respond(self._fluid, t, _STEP_S)
        if not _idle(coil, t[0] - _MEMORY_S, t[-1]):
            per_volt = self._volts_per_oe(t) * self.constant("coil_constant")
            total += per_volt * amplifier.respond(coil, t)
        if self.setup == "common_mode":
            leak = 10 ** (-self.unit.rejection_db / 20)
            total += leak * amplifier.respond(self.output("common_mode"), t)
        return total

    def _fluid(self, t: Array) -> Array:
        """The bridge's volts from the pulse and from settled oxide."""
        loop, unit = self.loop, self.unit
        pressure = self._pressure(t - unit.sway_s * np.sin(2 * np.pi * SWAY_HZ * t))
        if unit.trapping:
            pressure = pressure * (1 - unit.trapping * self._trapped(t))
        pressure = pressure * self.constant("pulse_depth")
        coarse = np.append(t[::25], t[-1])  # The stages seldom move.
        stage_mm = self.output("standoff")(coarse)
        gap_mm = stage_mm + self.lab.per_setup("seat of the probe", 0.1)
        wall_v = unit.pulse_v(0.0, 20.0, 0.0)
        field_v = unit.pulse_v(1.0, self._spacing_mm(coarse), gap_mm) - wall_v
        per_field = np.interp(t, coarse, field_v * falloff(gap_mm) / falloff(stage_mm))
        field = pressure * loop.coupling(t) + loop.sediment(t)
        return np.asarray(wall_v * pressure + per_field * field)

    def _trapped(self, t: Array) -> Array:
        """1 at the end of an occlusion of 5 s or more, from when the pulses wash it away."""
        step_s = 0.005
        grid = np.arange(t[0] - 30, t[-1], step_s)
        opening = self.loop.drive(grid) / VALVE_OPEN_V
        passing = np.flatnonzero((opening > 0.02) | (self.loop.flow(grid) == 0))
        releases = passing[1:][np.diff(passing) * step_s > 5]
        if not len(releases):
            return np.zeros(len(t))
        after = slice(releases[-1], None)
        left = np.exp(-step_s * np.cumsum(opening[after]) / WASH_S)
        return np.interp(t - self.constant("pulse_delay"), grid[after], left, left=0.0)

    def _noise(self, t: Array) -> Array:
        step_s = 2 * _STEP_S
        grid = t[0] + step_s * np.arange(math.ceil((t[-1] - t[0] + _MEMORY_S) / step_s))
        white = self.noise("bridge", self.unit.noise_v_per_root_hz / (2 * step_s) ** 0.5, len(grid))
        volts = white + self._volts_per_oe(t) * self._room(grid)
        return np.interp(t, grid, self.unit.amplifier.shape_noise(volts, step_s))

    @cached_property
    def _noise_rms(self) -> float:
        return self.unit.noise_v_per_root_hz * self.unit.gain * math.sqrt(self.unit.high_hz)

    def _powered_since(self, time_s: float) -> float | None:
        supply = self.output("radio_supply")
        source = supply.at(time_s)
        on = isinstance(source, Bias) and source.unit == "V" and source.value >= _LEAST_SUPPLY_V
        return supply.since(time_s) if on else None

    def _radio_current(self, t: Array) -> Array:
        on_s = self._powered_since(t[-1])
        if on_s is None:
            return np.zeros(len(t))
        return np.where(t >= on_s, self.unit.current_a(t - on_s), 0.0)
