"""The oscilloscope role: choosing the vertical scale, and refusing a clipped record."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.waveform import Waveform

HALF_SCREEN = 4
"""Divisions from the centre to the top."""

SETTLE_S = 0.05


def one_two_five(low: float, high: float) -> list[float]:
    steps = (float(f"{digit}e{power}") for power in range(-9, 4) for digit in (1, 2, 5))
    return [step for step in steps if low <= step <= high]


@dataclass(frozen=True, eq=False)
class Acquisition:
    """One acquisition as the instrument holds it: volts are code × `step_v` + `zero_v`."""

    codes: NDArray[np.uint8]
    step_v: float
    zero_v: float
    interval_s: float
    start_s: float


class ScpiOscilloscope(ScpiDriver):
    roles = ("oscilloscope",)
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiDriver.defaults, "probe": 1.0}

    scales_v: ClassVar[list[float]]
    """Volts per division at the input, before the probe's ratio."""

    longest_s: ClassVar[float]
    data_query: ClassVar[str] = ":WAV:DATA?"
    rails: ClassVar[tuple[int, int]] = (0, 255)
    """Codes at or beyond these are clipped."""

    headroom: ClassVar[float]
    """Divisions from the centre to the nearer rail."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.probe = float(self.options["probe"])
        self._scales = [scale * self.probe for scale in self.scales_v]
        self._last_scale: dict[str, float] = {}

    @abstractmethod
    def _set_up(self, channel: str, duration_s: float) -> None:
        """Show this channel alone, with a record of at least `duration_s`."""

    @abstractmethod
    def _record(self, channel: str) -> Acquisition:
        """Acquire once, without waiting for a trigger."""

    @abstractmethod
    def _accuracy(self, channel: str, scale_v: float, step_v: float) -> Accuracy: ...

    def capture(self, channel: str, duration_s: float, range_v: float | None = None) -> Waveform:
        self.check_channel("oscilloscope", channel)
        self._require("capture", duration_s, 1e-9, self.longest_s, "s")
        if range_v is not None:
            self._require("capture", range_v, 1e-9, HALF_SCREEN * self._scales[-1], "V")
        self._set_up(channel, duration_s)
        if range_v is None:
            scale, record = self._autorange(channel)
        else:
            scale = self._scale_for(channel, range_v)
            record = self._record_at(channel, scale)
        if self._clipped(record):
            problem = f"channel {channel} is overloaded: it clipped at {scale:g} V/div"
            remedy = "Check the wiring and the `probe` option, or ask for a wider range."
            raise InstrumentError(self.name, self.data_query, problem, remedy)
        if len(record.codes) * record.interval_s < duration_s * (1 - 1e-6):
            problem = f"recorded less than the {duration_s:g} s that were asked for"
            remedy = "Check that nobody changed its settings during the run."
            raise InstrumentError(self.name, self.data_query, problem, remedy)
        return Waveform(
            record.codes.astype(np.float64) * record.step_v + record.zero_v,
            record.interval_s,
            name=channel,
            start_s=record.start_s,
            accuracy=self._accuracy(channel, scale, record.step_v),
        )

    def _scale_for(self, channel: str, peak_v: float) -> float:
        """The finest scale that shows `peak_v`, and that its own errors cannot make it clip on."""
        for scale in self._scales:
            errors = self._accuracy(channel, scale, 0.0)
            worst_v = peak_v * (1 + errors.gain) + errors.offset
            if peak_v <= HALF_SCREEN * scale and worst_v <= (self.headroom - 0.2) * scale:
                return scale
        return self._scales[-1]

    def _autorange(self, channel: str) -> tuple[float, Acquisition]:
        """Start where the channel last was. Never return to a scale that clipped."""
        scale = self._last_scale.get(channel, self._scales[len(self._scales) // 2])
        usable = self._scales
        while True:
            record = self._record_at(channel, scale)
            if self._clipped(record):
                usable = [other for other in usable if other > scale]
                if not usable:
                    return scale, record
                scale = usable[min(3, len(usable) - 1)]
                continue
            ends = np.array([record.codes.min(), record.codes.max()], dtype=np.float64)
            peak_v = float(np.abs(ends * record.step_v + record.zero_v).max())
            best = max(self._scale_for(channel, peak_v), usable[0])
            if best >= scale:
                self._last_scale[channel] = scale
                return scale, record
            scale = best

    def _record_at(self, channel: str, scale_v: float) -> Acquisition:
        self.link.send(f":CHAN{channel}:SCAL {scale_v:g}")
        self.clock.sleep(SETTLE_S)
        return self._record(channel)

    def _clipped(self, record: Acquisition) -> bool:
        return bool(record.codes.min() <= self.rails[0] or record.codes.max() >= self.rails[1])

    def _preamble(self, most_points: int) -> list[float]:
        """Format, type, points, count, then increment, origin and reference of x and of y."""
        preamble = self.link.numbers(":WAV:PRE?", 10)
        if not (1 <= preamble[2] <= most_points and preamble[4] > 0 and preamble[7] > 0):
            problem = f"described a record that cannot be: {preamble}"
            remedy = "Switch it off and on, and check that its firmware is current."
            raise InstrumentError(self.name, ":WAV:PRE?", problem, remedy)
        return preamble
