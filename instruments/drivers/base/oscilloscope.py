"""The oscilloscope role: choosing the vertical scale, and refusing a clipped record."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.base.scpi import ScpiDriver
from vitalbench.waveform import Waveform

HALF_SCREEN = 4
"""Divisions from the centre to the top."""

SETTLE_S = 0.05
POLL_S = 0.02
GAIN_SPAN_DIVISIONS = (3.2, 6.0)
"""The least of the screen that a ranged sine fills, and the step at which makers verify gain."""

FINE_SCALES_V = [float(f"{step}e{power}") for power in (-2, -1, 0) for step in (1.4, 2.8, 3.8, 7)]
"""Gain errors are a share of the whole screen, so a model with a vernier uses it to fill that."""

INPUT_OHMS = {1.0: 1e6, 10.0: 1e7}
"""By the ratio of a passive probe. Other probes differ too much to be given a figure."""


def one_two_five(low: float, high: float) -> list[float]:
    steps = (float(f"{digit}e{power}") for power in range(-9, 4) for digit in (1, 2, 5))
    return [step for step in steps if low <= step <= high]


@dataclass(frozen=True, eq=False)
class Acquisition:
    """One acquisition as the instrument holds it: volts are code × `step_v` + `zero_v`."""

    codes: NDArray[np.integer[Any]]
    step_v: float
    zero_v: float
    interval_s: float
    start_s: float

    @property
    def ends_v(self) -> list[float]:
        """The lowest sample and the highest."""
        ends = self.codes.min(), self.codes.max()
        return [float(code) * self.step_v + self.zero_v for code in ends]


class ScpiOscilloscope(ScpiDriver):
    roles = ("oscilloscope",)
    defaults: ClassVar[Mapping[str, Any]] = {**ScpiDriver.defaults, "probe": 1.0}

    structured_options = ("probe",)
    channels: Sequence[str] = ("1", "2", "3", "4")

    bandwidth_hz = 0.0
    """The least that the model is sold with."""

    scales_v: ClassVar[list[float]]
    """Volts per division at the input, before the probe's ratio."""

    longest_s: ClassVar[float]
    data_query: ClassVar[str] = ":WAV:DATA?"
    rails: ClassVar[tuple[int, int]] = (0, 255)
    """Codes at or beyond these are clipped."""

    headroom: ClassVar[float]
    """Divisions from the centre, beyond which a sample may have been clipped."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        given = self.options["probe"]
        ratios = given if isinstance(given, Mapping) else dict.fromkeys(self.channels, given)
        for channel, ratio in ratios.items():
            if channel not in self.channels or type(ratio) not in (int, float):
                raise InputError(
                    f"options.probe: got {channel} = {ratio!r}. "
                    "Give one ratio, or a ratio for each channel, as in { 1 = 10, 3 = 1 }."
                )
            self._check_probe(ratio)
        self._probes = {channel: float(ratios.get(channel, 1)) for channel in self.channels}
        self.probe = self._probes[self.channels[0]]
        """The ratio on the channel that is being captured."""
        self._last_scale: dict[str, float] = {}

    @property
    def _scales(self) -> list[float]:
        return [scale * self.probe for scale in self.scales_v]

    def _check_probe(self, ratio: float) -> None:
        if not 0.1 <= ratio <= 1000:
            raise InputError("options.probe: choose 0.1 to 1000.")

    @abstractmethod
    def _set_up(self, channel: str, duration_s: float) -> None:
        """Show this channel alone, with a record of at least `duration_s`."""

    @abstractmethod
    def _record(self, channel: str) -> Acquisition:
        """Acquire once, without waiting for a trigger."""

    @abstractmethod
    def _accuracy(self, channel: str, scale_v: float, step_v: float) -> Accuracy:
        """The data sheet's limits on this scale, with the gain as a share of full scale."""

    def _accuracy_over(
        self, channel: str, scale_v: float, step_v: float, span_v: float
    ) -> Accuracy:
        """The limits for a signal that covers `span_v` of the screen, counting from 0 V."""
        sheet = self._accuracy(channel, scale_v, step_v)
        used = float(np.clip(span_v / scale_v, *GAIN_SPAN_DIVISIONS))
        return replace(
            sheet,
            gain=sheet.gain * 2 * HALF_SCREEN / used,
            gain_of_full_scale=sheet.gain,
            bandwidth_hz=self.bandwidth_hz,
            input_ohms=INPUT_OHMS.get(self.probe, 0.0),
        )

    def capture(self, channel: str, duration_s: float, range_v: float | None = None) -> Waveform:
        self.check_channel("oscilloscope", channel)
        self.probe = self._probes[channel]
        self._require("capture", duration_s, 1e-9, self.longest_s, "s")
        if range_v is not None:
            self._require("capture", range_v, 1e-9, HALF_SCREEN * self._scales[-1], "V")
        self._set_up(channel, duration_s)
        if range_v is None:
            scale, record = self._autorange(channel)
        else:
            scale = self._scale_for(channel, range_v)
            record = self._record_at(channel, scale)
        if self._clipped(record, scale):
            problem = f"channel {channel} is overloaded: it clipped at {scale:g} V/div"
            remedy = "Check the wiring and the `probe` option, or ask for a wider range."
            raise InstrumentError(self.name, self.data_query, problem, remedy)
        if len(record.codes) * record.interval_s < duration_s * (1 - 1e-6):
            problem = f"recorded less than the {duration_s:g} s that were asked for"
            remedy = "Check that nobody changed its settings during the run."
            raise InstrumentError(self.name, self.data_query, problem, remedy)
        low_v, high_v = record.ends_v
        span_v = max(high_v, 0.0) - min(low_v, 0.0)
        return Waveform(
            record.codes.astype(np.float64) * record.step_v + record.zero_v,
            record.interval_s,
            name=channel,
            start_s=record.start_s,
            accuracy=self._accuracy_over(channel, scale, record.step_v, span_v),
        )

    def _scale_for(self, channel: str, peak_v: float) -> float:
        """The finest scale that shows `peak_v`, and that its own errors cannot make it clip on."""
        for scale in self._scales:
            errors = self._accuracy_over(channel, scale, 0.0, peak_v)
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
            if self._clipped(record, scale):
                usable = [other for other in usable if other > scale]
                if not usable:
                    return scale, record
                scale = next((other for other in usable if other > 15 * scale), usable[-1])
                continue
            peak_v = max(map(abs, record.ends_v))
            best = max(self._scale_for(channel, peak_v), usable[0])
            if best >= scale:
                self._last_scale[channel] = scale
                return scale, record
            scale = best

    def _polls(self, command: str, record_s: float) -> Iterator[None]:
        """Pace a loop that waits for a record, and raise once that is overdue."""
        allowed_s = 2 * record_s + self.connection.timeout_s
        deadline = self.clock.now() + allowed_s
        while self.clock.now() <= deadline:
            yield
            self.clock.sleep(POLL_S)
        problem = f"did not finish a record within {allowed_s:.3g} s"
        remedy = "Check that nobody is using its front panel, or raise its `timeout`."
        raise InstrumentError(self.name, command, problem, remedy)

    def _impossible(self, query: str, description: object) -> InstrumentError:
        problem = f"described a record that cannot be: {description}"
        remedy = "Switch it off and on, and check that its firmware is current."
        return InstrumentError(self.name, query, problem, remedy)

    def _set_input(self, channel: str) -> None:
        """The probe's ratio, DC coupling, and 0 V at the centre of the screen."""
        self.link.set(f":CHAN{channel}:PROB", self.probe, share=1e-3)
        self.link.set(f":CHAN{channel}:COUP", "DC")
        self.link.set(f":CHAN{channel}:OFFS", 0.0, least=1e-4 * self.probe)

    def _set_scale(self, channel: str, scale_v: float) -> None:
        self.link.set(f":CHAN{channel}:SCAL", scale_v, share=0.01)

    def _record_at(self, channel: str, scale_v: float) -> Acquisition:
        self._set_scale(channel, scale_v)
        self.clock.sleep(SETTLE_S)
        return self._record(channel)

    def _clipped(self, record: Acquisition, scale_v: float) -> bool:
        """An amplifier can saturate before the converter runs out of codes."""
        if max(map(abs, record.ends_v)) > self.headroom * scale_v:
            return True
        return bool(record.codes.min() <= self.rails[0] or record.codes.max() >= self.rails[1])

    def _preamble(self, most_points: int) -> list[float]:
        """Format, type, points, count, then increment, origin and reference of x and of y."""
        preamble = self.link.numbers(":WAV:PRE?", 10)
        if not (1 <= preamble[2] <= most_points and preamble[4] > 0 and preamble[7] > 0):
            raise self._impossible(":WAV:PRE?", preamble)
        return preamble
