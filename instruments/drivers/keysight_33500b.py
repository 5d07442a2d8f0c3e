"""Keysight 33500B waveform generators.

Commands: Keysight, Trueform Series Operating and Service Guide. Figures: the 33500B data sheet.
Both were read second-hand only; see docs/instruments/scpi.md.
"""

import numpy as np

from vitalbench.errors import InstrumentError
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
        self._arbitrary_is_optional = number in (9, 10, 19, 20)

    def _prepare(self) -> None:
        super()._prepare()
        self.points = type(self).points
        if self._arbitrary_is_optional:  # an upgrade adds it, and leaves the model's name
            try:
                self.link.set(":SOUR1:FUNC", "ARB")
            except InstrumentError:
                if not self.link.in_step:
                    raise
                self.points = 0

    def self_test(self) -> str:
        return super().self_test() + ("" if self.points else ", and has no arbitrary waveforms")

    def _select(self, channel: str, shape: str) -> None:
        self.link.set(f":SOUR{channel}:BURS:STAT", "OFF")
        self.link.set(f":SOUR{channel}:FUNC", shape)

    def _load(self, channel: str, shape: Array, rate_hz: float) -> None:
        send, set, source = self.link.send, self.link.set, f":SOUR{channel}"
        self._select(channel, "SIN")
        # A name cannot be loaded twice, and only clearing the channel's memory frees it.
        send(f"{source}:DATA:VOL:CLE", takes_s=2.0)
        set(":FORM:BORD", "SWAP")
        send(f"{source}:DATA:ARB:DAC bench,", np.rint(shape * 32767).astype("<i2").tobytes())
        send(f"{source}:FUNC:ARB bench", takes_s=2.0)
        self.link.confirm(f"{source}:FUNC:ARB?", "bench")
        set(f"{source}:FUNC:ARB:FILT", "STEP")  # the NORMal filter overshoots at steps
        set(f"{source}:FUNC:ARB:SRAT", rate_hz, least=1e-6)
        set(f"{source}:FUNC", "ARB")
        # An endless burst starts this channel alone; FUNC:ARB:SYNC would restart the other too.
        set(f":TRIG{channel}:SOUR", "BUS")
        set(f"{source}:BURS:MODE", "TRIG")
        set(f"{source}:BURS:NCYC", "INF")
        set(f"{source}:BURS:STAT", "ON")

    def _trigger(self, channel: str) -> None:
        self.link.send(f":TRIG{channel}")
