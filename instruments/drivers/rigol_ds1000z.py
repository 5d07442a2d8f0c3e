"""Rigol DS1000Z and MSO1000Z oscilloscopes.

Commands: Rigol, MSO1000Z/DS1000Z Series Programming Guide. Figures: the DS1000Z data sheet.
docs/instruments/scpi.md says which of them were confirmed.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.oscilloscope import (
    FINE_SCALES_V,
    Acquisition,
    ScpiOscilloscope,
    one_two_five,
)
from vitalbench.instruments.links.scpi_dialect import Dialect

DIVISIONS = 12
TIME_SCALES_S = one_two_five(5e-9, 50)
DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)
CHUNK = 250_000
"""The most bytes that one :WAV:DATA? returns."""

AMPLE_RATE_HZ = 250e6
POLL_S = 0.01
RESET_S = 10.0
SPARE = 1.003
"""A raw record can be 32 points short of its depth."""

STATES = ("TD", "WAIT", "RUN", "AUTO", "STOP")


class RigolDS1000Z(ScpiOscilloscope):
    family = "Rigol DS1000Z"
    models = r"(DS|MSO)1\d\d[24]Z.*"
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiOscilloscope.defaults, "max_points": 120_000}
    dialect = Dialect(clears_over_usb=False)  # a device clear hangs it
    scales_v = sorted([*one_two_five(1e-3, 10), *FINE_SCALES_V])
    longest_s = DIVISIONS * TIME_SCALES_S[-1] / SPARE
    headroom = 4.9

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["max_points"] not in DEPTHS:
            raise InputError(f"options.max_points: choose from {', '.join(map(str, DEPTHS))}.")
        self._record_s = 0.0

    def _check_probe(self, ratio: float) -> None:
        if ratio not in one_two_five(0.01, 1000):
            raise InputError("options.probe: choose 0.01 to 1000, in steps of 1, 2 and 5.")

    def _adapt(self, model: str) -> None:
        self.channels = ("1", "2") if "2Z" in model.upper() else ("1", "2", "3", "4")
        self.bandwidth_hz = int(model.upper().lstrip("DMSO")[1:3]) * 10e6

    def _prepare(self) -> None:
        """It answers while it is still resetting, and its *OPC? says 0 until it is done."""
        self.link.send("*RST", takes_s=RESET_S)
        deadline = self.clock.now() + RESET_S + self.connection.timeout_s
        while self.link.word("*OPC?", "0", "1") == "0":
            if self.clock.now() > deadline:
                remedy = "Switch it off and on."
                raise InstrumentError(self.name, "*RST", "does not finish its reset", remedy)
            self.clock.sleep(0.25)

    def _set_up(self, channel: str, duration_s: float) -> None:
        send = self.link.send
        enough_s = min(duration_s * SPARE / DIVISIONS, TIME_SCALES_S[-1])
        scale_s = next(scale for scale in TIME_SCALES_S if scale >= enough_s)
        depths = [depth for depth in DEPTHS if depth <= self.options["max_points"]]
        depth = next((d for d in depths if d >= AMPLE_RATE_HZ * DIVISIONS * scale_s), depths[-1])
        self._record_s = DIVISIONS * scale_s
        # Channels that are shown, or triggered on, share the memory and the sample rate.
        send(f":CHAN{channel}:DISP ON")
        for other in self.channels:
            if other != channel:
                send(f":CHAN{other}:DISP OFF")
        send(f":TRIG:EDG:SOUR CHAN{channel}")
        self._set_input(channel)
        send(f":CHAN{channel}:VERN ON")
        self._run()  # the depth can only be set while running
        send(f":TIM:SCAL {scale_s:g}")
        send(f":ACQ:MDEP {depth}")

    def _run(self) -> None:
        """Run freely, and wait until it says so: its status lags behind its commands."""
        self.link.send(":TRIG:SWE AUTO")
        self.link.send(":RUN")
        deadline = self.clock.now() + self.connection.timeout_s
        while self.link.word(":TRIG:STAT?", *STATES) == "STOP":
            if self.clock.now() > deadline:
                remedy = "Check that nobody is using its front panel."
                raise InstrumentError(self.name, ":RUN", "does not start", remedy)
            self.clock.sleep(5 * POLL_S)

    def _acquire(self) -> float:
        """Run once, and return the time of the trigger, which is the middle of the record."""
        # From a running state, the STOP that is awaited cannot be that of the last record.
        self._run()
        self.link.send(":SING")
        allowed_s = 2 * self._record_s + self.connection.timeout_s
        deadline, forced_at = self.clock.now() + allowed_s, None
        self.clock.sleep(self._record_s / 2)
        while (state := self.link.word(":TRIG:STAT?", *STATES)) != "STOP":
            if self.clock.now() > deadline:
                problem = f"did not finish a record within {allowed_s:.3g} s"
                remedy = "Check that nobody is using its front panel, or raise its `timeout`."
                raise InstrumentError(self.name, ":SING", problem, remedy)
            if state == "WAIT":
                self.link.send(":TFOR")
                forced_at = self.clock.now()
                self.clock.sleep(self._record_s / 2)
            self.clock.sleep(5 * POLL_S if state == "AUTO" else POLL_S)
        return self.clock.now() - self._record_s / 2 if forced_at is None else forced_at

    def _record(self, channel: str) -> Acquisition:
        send = self.link.send
        triggered_s = self._acquire()
        self.link.set(":WAV:SOUR", f"CHAN{channel}")
        self.link.set(":WAV:MODE", "RAW")
        send(":WAV:FORM BYTE")
        _, _, points, _, interval_s, origin_s, _, step_v, origin, reference = self._preamble(
            2 * DEPTHS[-1]
        )
        codes = np.empty(int(points), dtype=np.uint8)
        for first in range(0, len(codes), CHUNK):
            last = min(first + CHUNK, len(codes))
            send(f":WAV:STAR {first + 1}")
            send(f":WAV:STOP {last}")
            codes[first:last] = np.frombuffer(self.link.block(":WAV:DATA?", last - first), np.uint8)
        zero_v = -(origin + reference) * step_v
        return Acquisition(codes, step_v, zero_v, interval_s, triggered_s + origin_s)

    def _accuracy(self, channel: str, scale_v: float, step_v: float) -> Accuracy:
        return Accuracy(
            self.name,
            f"CH{channel} {scale_v:g} V/div",
            gain=0.04 if scale_v / self.probe < 0.0099 else 0.03,
            offset=0.1 * scale_v + 0.002 * self.probe,
            timebase=25e-6,
            resolution=step_v,
        )
