"""Siglent SDG1000X and SDG2000X waveform generators.

Commands: Siglent, SDG Series Programming Guide, read second-hand. Figures: their data sheets,
unconfirmed; see docs/instruments/scpi.md.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.instruments.drivers.base.generator import (
    LEVEL_TOLERANCE,
    GeneratorSheet,
    ScpiGenerator,
)
from vitalbench.instruments.links.scpi_dialect import WITHOUT_ERROR_QUEUE
from vitalbench.waveform import Array

KEYS = {"FREQ": "FRQ", "VOLT": "AMP", "VOLT:OFFS": "OFST", "DC": "OFST"}
FREQUENCY_STEP_HZ = 1e-6
SLOWEST_BURST_HZ = 2e-3


class SiglentSDG(ScpiGenerator):
    """A waveform is played in DDS mode, since TrueArb mode may have no burst to start it with."""

    family = "Siglent SDG1000X or SDG2000X"
    models = r"SDG(10[36]|20[48]|212)2X"
    example_resource = "TCPIP::192.0.2.10::INSTR"
    dialect = WITHOUT_ERROR_QUEUE
    self_test_s = 0.0
    points = 16_384
    highest_rate_hz = 30e6

    def _adapt(self, model: str) -> None:
        self.highest_hz = int(model[4:6]) * 10e6
        offset_v, timebase = (0.006, 25e-6) if model[3] == "1" else (0.004, 4e-6)
        self.sheet = GeneratorSheet(
            0.01, 0.002, offset_v, 0.005, timebase, {100e6: 0.3, 120e6: 0.4}
        )
        # On a raw socket nothing but a line feed marks the end of a waveform's bytes.
        self._line_feed_ends_data = self.connection.resource.upper().endswith("::SOCKET")

    def _put(self, header: str, key: str, value: str | float, *tolerance: float) -> None:
        """Set one key of a command and read it back, since this series reports no errors."""
        self.link.send(f"{header} {key},{value if isinstance(value, str) else f'{value:.12g}'}")
        self._confirm(header, key, value, *tolerance)

    def _confirm(self, header: str, key: str, value: str | float, *tolerance: float) -> None:
        def field(reply: str) -> str:  # of a reply like C1:BSWV WVTP,SINE,FRQ,1000HZ,AMP,4V
            words = re.split("[:, ]", reply)
            found, *_ = words[words.index(key) + 1 :]
            return re.sub(r"(?<=\d)(HZ|V)$", "", found)

        share, least = tolerance or (0.0, 0.0)
        self.link.confirm(f"{header}?", value, share, least, field)

    def _prepare(self) -> None:
        self._live.clear()
        self.link.send("*RST", takes_s=5.0)
        self.link.send("MODE INDEPENDENT")  # or a new frequency would restart both channels
        for channel in self.channels:
            self._put(f"C{channel}:OUTP", "LOAD", "HZ")

    def _safe_commands(self) -> Sequence[str]:
        return [f"C{channel}:OUTP OFF" for channel in self.channels]

    def _confirm_safe(self) -> None:
        for channel in self.channels:
            self._confirm(f"C{channel}:OUTP", "OUTP", "OFF")

    def _output(self, channel: str, state: str) -> None:
        self.link.send(f"C{channel}:OUTP {state}")
        self._confirm(f"C{channel}:OUTP", "OUTP", state)

    def _centre(self, channel: str) -> None:
        self._put(f"C{channel}:BTWV", "STATE", "OFF")
        self.link.send(f"C{channel}:BSWV OFST,0")

    def _select(self, channel: str, shape: str) -> None:
        self._put(f"C{channel}:BSWV", "WVTP", "SINE" if shape == "SIN" else shape)
        if shape == "SIN":  # a high frequency left from before would cap the next amplitude
            self._write(channel, "FREQ", 1e3)

    def _write(self, channel: str, setting: str, value: float) -> None:
        tolerance = (1e-5, FREQUENCY_STEP_HZ) if setting == "FREQ" else LEVEL_TOLERANCE
        self._put(f"C{channel}:BSWV", KEYS[setting], value, *tolerance)

    def play(self, channel: str, samples_v: Array, rate_hz: float) -> Accuracy:
        self._repeats_hz = 0.0
        accuracy = super().play(channel, samples_v, rate_hz)
        if not self._repeats_hz:  # a steady level
            return accuracy
        moved_v = self._line_feed_ends_data * float(np.ptp(samples_v)) / 512
        timebase = accuracy.timebase + FREQUENCY_STEP_HZ / 2 / self._repeats_hz
        return replace(accuracy, timebase=timebase, nonlinearity=moved_v)

    def _load(self, channel: str, shape: Array, rate_hz: float) -> None:
        self._repeats_hz = rate_hz / len(shape)
        self._require("play", 1 / self._repeats_hz, 0, 1 / SLOWEST_BURST_HZ, "s a repeat")
        # Stretched here, so that the result does not depend on how the firmware would do it.
        places = np.arange(self.points) * len(shape) / self.points
        table = np.interp(places, np.arange(len(shape)), shape, period=len(shape))
        codes = np.rint(table * 32767).astype(np.int64)
        if self._line_feed_ends_data:
            codes = np.where(codes >> 8 == 0x0A, np.where(codes < 0x0A80, 0x09FF, 0x0B00), codes)
            codes += codes & 0xFF == 0x0A
        name = f"bench{channel}"
        command = f"C{channel}:WVDT WVNM,{name},WAVEDATA,"
        self.link.send_bytes(command, command.encode() + codes.astype("<i2").tobytes(), takes_s=5.0)
        self._put(f"C{channel}:ARWV", "NAME", name)
        self._put(f"C{channel}:SRATE", "MODE", "DDS")
        self._put(f"C{channel}:BSWV", "WVTP", "ARB")
        self._write(channel, "FREQ", round(self._repeats_hz, 6))

    def _switch_on(self, channel: str, shape: str, vpp: float) -> None:
        if shape == "ARB":  # an endless burst, which waits for its trigger
            for key, value in (("STATE", "ON"), ("TRSR", "MAN"), ("TIME", "INF")):
                self._put(f"C{channel}:BTWV", key, value)
        super()._switch_on(channel, shape, vpp)

    def _trigger(self, channel: str) -> None:
        self.link.send(f"C{channel}:BTWV MTRIG")
