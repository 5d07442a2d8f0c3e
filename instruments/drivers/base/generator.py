"""The generator role, in the commands that Keysight's and Rigol's generators share.

A driver for another command set replaces the private methods that speak to the instrument.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.waveform import Array

PEAK_V = 10.0
LEAST_VPP = 0.002
LEVEL_TOLERANCE = (1e-3, 1e-3)
"""Generators keep a level to four digits, or to a millivolt."""


@dataclass(frozen=True)
class GeneratorSheet:
    """A data sheet's limits, with its volts doubled: it states them into 50 Ω."""

    gain: float
    amplitude_vpp: float
    offset_v: float
    offset_per_vpp: float
    timebase: float
    flatness_db: dict[float, float]
    """Relative to 1 kHz, by the top of each band in hertz."""


class ScpiGenerator(ScpiDriver):
    """A live output only moves between its old and new levels; a new shape is set with it off."""

    roles = ("generator",)
    channels: Sequence[str] = ("1", "2")
    sheet: GeneratorSheet
    fewest_points: ClassVar[int] = 8
    highest_hz: float
    highest_rate_hz: float
    points: int

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # Shape and peak-to-peak volts of each channel that is known to be on.
        self._live: dict[str, tuple[str, float]] = {}

    @abstractmethod
    def _select(self, channel: str, shape: str) -> None:
        """Choose `SIN` or `DC`, running freely."""

    @abstractmethod
    def _load(self, channel: str, shape: Array, rate_hz: float) -> None:
        """Load and choose a waveform of -1 to 1, to repeat without end from `_trigger` on."""

    @abstractmethod
    def _trigger(self, channel: str) -> None: ...

    def _prepare(self) -> None:
        self._live.clear()
        self.link.send("*RST", takes_s=5.0)
        for channel in self.channels:
            self.link.set(f":OUTP{channel}:LOAD", "INF")

    def _safe_commands(self) -> Sequence[str]:
        return [f":OUTP{channel} OFF" for channel in self.channels]

    def _confirm_safe(self) -> None:
        for channel in self.channels:
            self.link.confirm(f":OUTP{channel}?", "OFF")

    def make_safe(self) -> None:
        self._live.clear()
        super().make_safe()

    def sine(
        self, channel: str, frequency_hz: float, amplitude_v: float, offset_v: float = 0.0
    ) -> Accuracy:
        if amplitude_v == 0:
            return self.dc(channel, offset_v)
        self._require("sine", frequency_hz, 1e-6, self.highest_hz, "Hz")
        self._require("sine", amplitude_v, LEAST_VPP / 2, PEAK_V, "V")
        self._require("sine", abs(offset_v) + amplitude_v, 0, PEAK_V, "V peak")
        vpp = 2 * amplitude_v
        before_vpp = self._begin(channel, "SIN")
        steps = [("FREQ", frequency_hz), ("VOLT:OFFS", offset_v)]
        # Whatever else changes does so at the smaller of the two amplitudes.
        steps.insert(0 if vpp < before_vpp else 2, ("VOLT", vpp))
        for setting, value in steps:
            self._set(channel, setting, value)
        self._switch_on(channel, "SIN", vpp)
        return self._accuracy(channel, vpp, frequency_hz)

    def dc(self, channel: str, level_v: float) -> Accuracy:
        self._require("dc", level_v, -PEAK_V, PEAK_V, "V")
        self._begin(channel, "DC")
        self._set(channel, "DC", level_v)
        self._switch_on(channel, "DC", 0.0)
        sheet = self.sheet
        return Accuracy(self.name, f"CH{channel} DC", sheet.gain, sheet.offset_v, sheet.timebase)

    def play(self, channel: str, samples_v: Array, rate_hz: float) -> Accuracy:
        samples = np.asarray(samples_v, dtype=np.float64)
        if not self.memory(channel):
            remedy = "Have the option installed, or wire this signal to another generator."
            raise InstrumentError(self.name, "play", "has no arbitrary waveforms", remedy)
        self._require("play", len(samples), 1, self.memory(channel), "samples")
        self._require("play", rate_hz, 1e-6, self.highest_rate_hz, "samples/s")
        self._require("play", float(np.abs(samples).max()), 0, PEAK_V, "V peak")
        low, high = float(samples.min()), float(samples.max())
        if low == high:
            return self.dc(channel, low)
        vpp = max(high - low, LEAST_VPP)
        middle = float(np.clip((high + low) / 2, vpp / 2 - PEAK_V, PEAK_V - vpp / 2))
        shape = np.tile((samples - middle) / (vpp / 2), -(-self.fewest_points // len(samples)))
        self._rest(channel)
        self._load(channel, shape, rate_hz)
        self._set(channel, "VOLT", vpp)
        self._set(channel, "VOLT:OFFS", middle)
        self._switch_on(channel, "ARB", vpp)
        self._trigger(channel)
        return self._accuracy(channel, vpp, 0.0)

    def memory(self, channel: str) -> int:
        self.check_channel("generator", channel)
        return self.points

    def off(self, channel: str) -> None:
        self.check_channel("generator", channel)
        self._live.pop(channel, None)
        self._output(channel, "OFF")

    def _output(self, channel: str, state: str) -> None:
        self.link.set(f":OUTP{channel}", state)

    def _set(self, channel: str, setting: str, value: float) -> None:
        """Set `FREQ`, `VOLT`, `VOLT:OFFS` or the `DC` level. If that fails, switch off."""
        try:
            self._write(channel, setting, value)
        except InstrumentError:
            if self.link.in_step:
                self.off(channel)
            raise

    def _write(self, channel: str, setting: str, value: float) -> None:
        header = f":SOUR{channel}:{'VOLT:OFFS' if setting == 'DC' else setting}"
        self.link.set(header, value, *((1e-6, 1e-6) if setting == "FREQ" else LEVEL_TOLERANCE))

    def _rest(self, channel: str) -> None:
        """Off and centred, so that no amplitude conflicts with the offset."""
        self.off(channel)
        self._centre(channel)

    def _centre(self, channel: str) -> None:
        self.link.send(f":SOUR{channel}:VOLT:OFFS 0")

    def _begin(self, channel: str, shape: str) -> float:
        """Get the channel to this shape, and return the amplitude that it has."""
        live_shape, vpp = self._live.pop(channel, ("", 0.0))
        if live_shape == shape:
            return vpp
        self._rest(channel)
        self._select(channel, shape)
        return np.inf

    def _switch_on(self, channel: str, shape: str, vpp: float) -> None:
        self._output(channel, "ON")
        self._live[channel] = shape, vpp

    def _accuracy(self, channel: str, vpp: float, frequency_hz: float) -> Accuracy:
        """Each amplitude is a range of its own, since attenuators switch as it changes."""
        sheet = self.sheet
        gain, label = sheet.gain + sheet.amplitude_vpp / vpp, f"CH{channel} {vpp:.4g} Vpp"
        if frequency_hz > 1e3:
            top_hz = min(top for top in sheet.flatness_db if frequency_hz <= top)
            gain += 10 ** (sheet.flatness_db[top_hz] / 20) - 1
            label += f" at {frequency_hz:.4g} Hz"
        offset = sheet.offset_v + sheet.offset_per_vpp * vpp
        return Accuracy(self.name, label, gain, offset, sheet.timebase)
