"""Rigol DG1022Z, DG1032Z and DG1062Z waveform generators.

Commands: Rigol, DG1000Z Programming Guide. Figures: the DG1000Z Performance Verification Guide and
data sheet. docs/instruments/scpi.md says which of them were confirmed.
"""

import math

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.instruments.drivers.base.generator import (
    LEAST_VPP,
    LEVEL_TOLERANCE,
    GeneratorSheet,
    ScpiGenerator,
)
from vitalbench.instruments.links.scpi_dialect import Dialect
from vitalbench.waveform import Array

PACKET = 8192
"""Points in one :DATA:DAC16. The guide allows twice as many, but users report that those fail."""

TOP_CODE = 0x3FFF
PEAK_V_UP_TO_HZ = {10e6: 10.0, 30e6: 5.0, math.inf: 2.5}


class RigolDG1000Z(ScpiGenerator):
    family = "Rigol DG1000Z"
    models = r"DG10[236]2Z"
    example_resource = "TCPIP::192.0.2.10::INSTR"
    dialect = Dialect(pause_s=0.2)
    self_test_s = 0.0  # *TST? could not be confirmed for this series
    points = 2_000_000
    highest_rate_hz = 60e6
    sheet = GeneratorSheet(
        gain=0.01,
        amplitude_vpp=0.002,
        offset_v=0.010,
        offset_per_vpp=0.005,
        timebase=1e-6,
        flatness_db={10e6: 0.1, 60e6: 0.2},  # unconfirmed, as is the timebase
    )

    def _adapt(self, model: str) -> None:
        self.highest_hz = {"2": 25e6, "3": 30e6, "6": 60e6}[model[4]]

    def sine(
        self, channel: str, frequency_hz: float, amplitude_v: float, offset_v: float = 0.0
    ) -> Accuracy:
        for top_hz, peak_v in PEAK_V_UP_TO_HZ.items():
            if frequency_hz <= top_hz:
                self._require(f"sine at {frequency_hz:g} Hz", amplitude_v, 0, peak_v, "V")
                break
        return super().sine(channel, frequency_hz, amplitude_v, offset_v)

    def _select(self, channel: str, shape: str) -> None:
        self.link.set(f":SOUR{channel}:BURS", "OFF")
        # At 1 kHz, because a high frequency left from before would cap the next amplitude.
        self.link.send(f":SOUR{channel}:APPL:{shape} 1000,{LEAST_VPP},0")
        self.link.confirm(f":SOUR{channel}:APPL?", shape)

    def _load(self, channel: str, shape: Array, rate_hz: float) -> None:
        send, set, source = self.link.send, self.link.set, f":SOUR{channel}"
        set(f"{source}:BURS", "OFF")
        # Sample-rate mode. The other mode stretches every waveform to 8192 points.
        send(f"{source}:APPL:ARB {rate_hz:.15g},{LEAST_VPP},0")
        self.link.confirm(f"{source}:FUNC:ARB:MODE?", "SRAT")
        codes = np.rint((shape + 1) / 2 * TOP_CODE).astype("<u2")
        # Equal packets, since none may have fewer than eight points.
        packets = np.array_split(codes, math.ceil(len(codes) / PACKET))
        for number, packet in enumerate(packets, start=1):
            flag = "END" if number == len(packets) else "CON"
            send(f"{source}:DATA:DAC16 VOLATILE,{flag},", packet.tobytes(), takes_s=2.0)
        set(f"{source}:FUNC:ARB:SRAT", rate_hz, least=1e-6)
        # An endless burst starts this channel alone; PHAS:SYNC would restart the other too.
        set(f"{source}:BURS:MODE", "INF")
        set(f"{source}:BURS:TRIG:SOUR", "MAN")
        set(f"{source}:BURS", "ON")

    def _trigger(self, channel: str) -> None:
        self.link.send(f":SOUR{channel}:BURS:TRIG")

    def _write(self, channel: str, setting: str, value: float) -> None:
        if setting != "DC":
            return super()._write(channel, setting, value)
        # In DC mode VOLT:OFFS? reads 0, and only APPL? tells the level.
        self.link.send(f":SOUR{channel}:APPL:DC 1,1,{value:.9g}")
        self.link.confirm(f":SOUR{channel}:APPL?", value, *LEVEL_TOLERANCE, field=_level_in)


def _level_in(reply: str) -> str:
    """From a reply like `"DC,DEF,DEF,1.500000E+00"`."""
    _, _, _, level, *_ = reply.strip('"').split(",")
    return level
