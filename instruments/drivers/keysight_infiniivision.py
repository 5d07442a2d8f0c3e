"""Keysight InfiniiVision 1000 to 4000 X-Series oscilloscopes.

Commands: Keysight, InfiniiVision 4000 X-Series Oscilloscopes Programmer's Guide. Figures: those of
the 1000 X-Series, the widest of the family. docs/instruments/scpi.md says which were confirmed.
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

DIVISIONS = 10
TIME_SCALES_S = one_two_five(5e-9, 50)
POINTS = one_two_five(1, 1000)
"""In thousands."""

SPARE = 1.01
"""A thinned record can end a few points short of the screen's edge."""

HOLE = 0


class InfiniiVision(ScpiOscilloscope):
    family = "Keysight InfiniiVision X-Series"
    models = r"(DSO|MSO|EDU)-?X ?[1-4]\d\d[24][AGT]"
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiOscilloscope.defaults, "max_points": 100_000}
    dialect = Dialect(first_reply_s=12.0)  # a DSO-X 2024A has been seen to take 10 s
    scales_v = sorted([*one_two_five(1e-3, 5), *(each for each in FINE_SCALES_V if each < 5)])
    longest_s = DIVISIONS * TIME_SCALES_S[-1] / SPARE
    rails = (1, 255)
    headroom = 4.0  # the guide puts the marks for "clipped" at the edges of the screen

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        if self.options["max_points"] / 1000 not in POINTS:
            raise InputError("options.max_points: choose 1000 to 1000000, in steps of 1, 2 and 5.")
        self._record_s = 0.0

    def _adapt(self, model: str) -> None:
        self.channels = ("1", "2", "3", "4")[: int(model[-2])]
        if model[-5] == "1":  # the 1000 X-Series has no bandwidth in its names
            self.bandwidth_hz = 50e6 if model.upper().startswith("EDU") else 70e6
        else:
            self.bandwidth_hz = max(int(model[-4:-2]) * 100e6, 70e6)

    def _prepare(self) -> None:
        """This also switches a built-in generator off."""
        self.link.send("*RST", takes_s=10.0)

    def _set_up(self, channel: str, duration_s: float) -> None:
        send = self.link.send
        enough_s = min(duration_s * SPARE / DIVISIONS, TIME_SCALES_S[-1])
        scale_s = next(scale for scale in TIME_SCALES_S if scale >= enough_s)
        self._record_s = DIVISIONS * scale_s
        self._set_input(channel)
        send(f":CHAN{channel}:VERN ON")
        send(":TRIG:SWE AUTO")
        send(":ACQ:TYPE NORM")
        send(":TIM:MODE MAIN")
        send(f":TIM:SCAL {scale_s:g}")

    def _record(self, channel: str) -> Acquisition:
        send = self.link.send
        # It shows this channel alone, and takes no command until the record is complete.
        send(f":DIG CHAN{channel}", takes_s=2 * self._record_s)
        ended_s = self.clock.now()
        self.link.set(":WAV:SOUR", f"CHAN{channel}")
        send(":WAV:FORM BYTE")
        self.link.set(":WAV:UNS", "ON")
        send(":WAV:POIN:MODE RAW")
        send(f":WAV:POIN {self.options['max_points']}")
        _, _, points, _, interval_s, _, _, step_v, origin_v, reference = self._preamble(8_000_000)
        codes = np.frombuffer(self.link.block(self.data_query, int(points)), np.uint8)
        if codes.min() == HOLE:
            remedy = "Use port 5025 and not 5024, and check that nobody is using its front panel."
            raise InstrumentError(self.name, self.data_query, "sent a record with holes", remedy)
        zero_v = origin_v - reference * step_v
        return Acquisition(codes, step_v, zero_v, interval_s, ended_s - len(codes) * interval_s)

    def _accuracy(self, channel: str, scale_v: float, step_v: float) -> Accuracy:
        return Accuracy(
            self.name,
            f"CH{channel} {scale_v:g} V/div",
            gain=0.04 if scale_v / self.probe < 0.0099 else 0.03,  # unconfirmed, all three
            offset=0.1 * scale_v + 0.002 * self.probe,
            timebase=50e-6,
            resolution=step_v,
        )
