"""Keysight 33500B waveform generators.

Commands: Keysight, Trueform Series Operating and Service Guide. Figures: the 33500B data sheet.
Both were read second-hand only; see docs/instruments/scpi.md.
"""

import numpy as np

from vitalbench.instruments.drivers.base.generator import GeneratorSheet, ScpiGenerator
from vitalbench.waveform import Array


class Keysight33500B(ScpiGenerator):
    family = "Keysight 33500B"
    models = r"335(09|1[0129]|2[012])B|3352[12]A"
    points = 1_000_000
    sheet = GeneratorSheet(
        gain=0.01,
        amplitude_vpp=0.002,
        offset_v=0.004,
        offset_per_vpp=0.0025,
        timebase=2e-6,
        flatness_db={100e3: 0.10, 5e6: 0.15, 20e6: 0.30, 30e6: 0.40},
    )

    def _adapt(self, model: str) -> None:
        number = int(model[3:5])
        self.channels = ("1", "2") if number in (10, 12, 20, 22) else ("1",)
        self.highest_hz, self.highest_rate_hz = (20e6, 160e6) if number < 19 else (30e6, 250e6)

    def _select(self, channel: str, shape: str) -> None:
        self.link.send(f":SOUR{channel}:BURS:STAT OFF")
        self.link.send(f":SOUR{channel}:FUNC {shape}")

    def _load(self, channel: str, shape: Array, rate_hz: float) -> None:
        send, source = self.link.send, f":SOUR{channel}"
        self._select(channel, "SIN")
        # A name cannot be loaded twice, and only clearing the channel's memory frees it.
        send(f"{source}:DATA:VOL:CLE", takes_s=2.0)
        send(":FORM:BORD SWAP")
        send(f"{source}:DATA:ARB:DAC bench,", np.rint(shape * 32767).astype("<i2").tobytes())
        send(f"{source}:FUNC:ARB bench", takes_s=2.0)
        send(f"{source}:FUNC:ARB:FILT STEP")  # the NORMal filter overshoots at steps
        send(f"{source}:FUNC:ARB:SRAT {rate_hz:.15g}")
        send(f"{source}:FUNC ARB")
        # An endless burst starts this channel alone; FUNC:ARB:SYNC would restart the other too.
        send(f":TRIG{channel}:SOUR BUS")
        send(f"{source}:BURS:MODE TRIG")
        send(f"{source}:BURS:NCYC INF")
        send(f"{source}:BURS:STAT ON")

    def _trigger(self, channel: str) -> None:
        self.link.send(f":TRIG{channel}")
