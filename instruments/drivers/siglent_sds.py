"""Siglent SDS800X HD and SDS1000X HD oscilloscopes.

Commands: Siglent, SDS Series Programming Guide, read second-hand. Their data sheets could not be
had, so the limits here are estimates on the wide side; see docs/instruments/scpi.md.
"""

import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.oscilloscope import (
    Acquisition,
    ScpiOscilloscope,
    one_two_five,
)
from vitalbench.instruments.links.scpi_dialect import WITHOUT_ERROR_QUEUE

DIVISIONS = 10
TIME_SCALES_S = one_two_five(5e-9, 1000)
DEPTHS = {10_000: "10k", 100_000: "100k", 1_000_000: "1M"}
DESCRIPTOR_BYTES = 346
CODES_A_STEP = 16
"""Its 12 bits come at the top of a 16-bit word."""


class SiglentSDS(ScpiOscilloscope):
    family = "Siglent SDS800X HD or SDS1000X HD"
    models = r"SDS(8[012]|1[12]0)[24]X[ _]?HD"
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiOscilloscope.defaults, "max_points": 100_000}
    dialect = replace(WITHOUT_ERROR_QUEUE, loose_blocks=True)
    self_test_s = 0.0
    scales_v = one_two_five(1e-3, 10)
    longest_s = DIVISIONS * TIME_SCALES_S[-1]
    rails = (-32768, 32752)
    headroom = 4.2

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["max_points"] not in DEPTHS:
            raise InputError(f"options.max_points: choose from {', '.join(map(str, DEPTHS))}.")

    def _adapt(self, model: str) -> None:
        digits = model[3:].upper().partition("X")[0]
        self.channels = ("1", "2", "3", "4")[: int(digits[-1])]
        self.bandwidth_hz = max(int(digits[1]) * 100e6, 70e6)

    def _prepare(self) -> None:
        self.link.send("*RST", takes_s=10.0)

    def _set_up(self, channel: str, duration_s: float) -> None:
        set = self.link.set
        scale_s = next(scale for scale in TIME_SCALES_S if DIVISIONS * scale >= duration_s)
        self._record_s = DIVISIONS * scale_s
        # Channels that are on share the memory.
        for each in sorted(self.channels, key=channel.__ne__):
            set(f":CHAN{each}:SWIT", "ON" if each == channel else "OFF")
        self.link.send(f":CHAN{channel}:PROB VAL,{self.probe:g}")
        self.link.confirm(f":CHAN{channel}:PROB?", self.probe, share=0.01)
        set(f":CHAN{channel}:COUP", "DC")
        set(f":CHAN{channel}:OFFS", 0.0, least=1e-4 * self.probe)
        self._run()  # the depth can only be set while running
        set(":TIM:SCAL", scale_s, share=0.01)
        set(":ACQ:MODE", "YT")  # a slow timebase may have switched it to rolling
        set(":ACQ:MDEP", DEPTHS[self.options["max_points"]])
        set(":WAV:SOUR", f"C{channel}")
        set(":WAV:WIDT", "WORD")

    def _stopped(self) -> bool:
        return self.link.ask(":TRIG:STAT?", str.upper) == "STOP"

    def _run(self) -> None:
        """Run freely, and wait until it says so: its status lags behind its commands."""
        self.link.send(":TRIG:MODE AUTO")
        self.link.send(":TRIG:RUN")
        next(_ for _ in self._polls(":TRIG:RUN", 0.0) if not self._stopped())

    def _record(self, channel: str) -> Acquisition:
        self._run()
        self.link.send(":TRIG:MODE FTRIG")  # one record, with no wait for an edge
        self.clock.sleep(self._record_s)
        next(_ for _ in self._polls(":TRIG:MODE FTRIG", self._record_s) if self._stopped())
        ended_s = self.clock.now()
        descriptor = self.link.block(":WAV:PRE?", DESCRIPTOR_BYTES)
        scale_v, offset_v, per_division = struct.unpack_from("<3f", descriptor, 156)
        (interval_s,), (probe,) = (struct.unpack_from("<f", descriptor, at) for at in (176, 328))
        points = round(self.link.number(":ACQ:POIN?"))
        figures = points, scale_v, per_division, interval_s, probe
        if not (all(0 < each < np.inf for each in figures) and points <= max(DEPTHS)):
            raise self._impossible(":WAV:PRE?", figures)
        codes = np.frombuffer(self.link.block(self.data_query, 2 * points), "<i2")
        step_v, start_s = scale_v * probe / per_division, ended_s - points * interval_s
        return Acquisition(codes, step_v, -offset_v * probe, interval_s, start_s)

    def _accuracy(self, channel: str, scale_v: float, step_v: float) -> Accuracy:
        return Accuracy(
            self.name,
            f"CH{channel} {scale_v:g} V/div",
            gain=0.015,
            offset=0.1 * scale_v + 0.002 * self.probe,
            timebase=25e-6,
            resolution=CODES_A_STEP * step_v,
        )
