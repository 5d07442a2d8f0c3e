"""What the drivers of NI's multifunction devices share: timed inputs, and steady outputs."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError, suggest
from vitalbench.instruments.driver import Connection, Driver, Identity
from vitalbench.instruments.links.daqmx import RESERVED, DaqmxLink
from vitalbench.waveform import Array, Waveform

MOST_SAMPLES = 50_000_000
"""In one acquisition, which is held in memory: 400 MB."""

SLOWEST_HZ = 0.1
_TERMINAL_MODES = {
    "differential": "DIFF",
    "rse": "RSE",
    "nrse": "NRSE",
    "pseudodifferential": "PSEUDO_DIFF",
}


@dataclass(frozen=True)
class _Acquisition:
    task: Any
    channels: list[str]
    count: int
    interval_s: float
    start_s: float
    accuracy: Accuracy


class DaqmxDriver(Driver):
    roles = ("daq", "generator")
    defaults: ClassVar[Mapping[str, Any]] = {"terminals": "differential"}

    libraries = ("grpc", "nidaqmx.stream_writers", "nidaqmx.system")
    safe_unopened = True

    model: ClassVar[str]
    inputs: Mapping[str, int]
    """How many there are, for each choice of `terminals`."""

    input_ranges: Mapping[str, Sequence[Accuracy]]
    """Smallest first, for each choice of `terminals`."""

    usable: ClassVar[float]
    """The share of a range beyond which a sample may have been clipped."""

    conversions_hz: float
    outputs: Sequence[str] = ("ao0", "ao1")
    output_span_v: tuple[float, float]
    output_accuracy: Accuracy

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._terminals = str(self.options["terminals"])
        if self._terminals not in self.inputs:
            hint = suggest(self._terminals, self.inputs)
            raise InputError(f"options.terminals: got {self._terminals!r}. {hint}")
        self.link = DaqmxLink(connection)
        self._identified = False
        self._acquisition: _Acquisition | None = None
        self._playing = ""
        """The output that has the sample clock."""

    def check_channel(self, role: str, channel: str) -> None:
        inputs = [f"ai{n}" for n in range(self.inputs[self._terminals])]
        if role == "generator" and channel not in self.outputs:
            choices = " or ".join(map(repr, self.outputs)) or "another instrument"
            raise InputError(f"{self.name} has no output {channel!r}. Choose {choices}.")
        if role != "generator" and channel not in inputs:
            raise InputError(
                f"{self.name} has no input {channel!r} with options.terminals = "
                f"{self._terminals!r}. Choose from 'ai0' to {inputs[-1]!r}."
            )

    def open(self) -> Identity:
        self._identified = False
        with self.link.doing("identify"):
            device = self.link.device()
            model = device.product_type
            if not re.match(rf"(NI )?{self.model}\b", model):
                remedy = "Check its `driver` and `resource` in the station file."
                raise InstrumentError(
                    self.name, "identify", f"is a {model}, not a {self.model}", remedy
                )
            serial, simulated = f"{device.serial_num:08X}", device.is_simulated
            self._adapt(device)
        self._identified = True
        return Identity("National Instruments", model, serial, simulated=simulated)

    def _adapt(self, device: Any) -> None:
        """Take note of what the device says that it has."""

    def _fastest_hz(self, channels: int) -> float:
        return self.conversions_hz / channels

    def _confirm_range(self, command: str, task: Any, accuracy: Accuracy) -> None:
        """A model with a table of its own is known to have each range in it."""

    def make_safe(self) -> None:
        self._acquisition = None
        try:
            self._rest()
        except InstrumentError as error:
            self.link.forget()
            if getattr(error.__cause__, "error_code", 0) == RESERVED:
                with self.link.doing("reset"):  # the only way to end another program's task
                    self.link.device().reset_device()
            self._rest()

    def _rest(self) -> None:
        if not self._identified:
            self.open()  # the outputs of another kind of device are not ours to change
        with self.link.doing("outputs to 0 V"):
            if self.outputs:
                self._hold(self.outputs, 0.0)
            self.link.clear("input")

    def self_test(self) -> str:
        with self.link.doing("self-test"):
            self.link.device().self_test_device()
        return "passed its self-test"

    def close(self) -> None:
        self._identified, self._acquisition, self._playing = False, None, ""
        self.link.close()

    def acquire(
        self, channels: Sequence[str], rate_hz: float, duration_s: float, range_v: float = 10.0
    ) -> list[Waveform]:
        self.start(channels, rate_hz, duration_s, range_v)
        return self.finish(channels)

    def start(
        self, channels: Sequence[str], rate_hz: float, duration_s: float, range_v: float = 10.0
    ) -> None:
        """The multiplexer converts the channels in the order given."""
        from nidaqmx.constants import AcquisitionType, TerminalConfiguration

        command = f"start {', '.join(channels)}"
        for channel in channels or [""]:
            self.check_channel("daq", channel)
        if self._acquisition:
            problem = f"is still acquiring {', '.join(self._acquisition.channels)}"
            remedy = "It has one converter: call `finish` first, or start all channels together."
            raise InstrumentError(self.name, command, problem, remedy)
        fastest_hz = self._fastest_hz(len(channels))
        self._require(command, rate_hz, SLOWEST_HZ, fastest_hz, "samples/s a channel")
        self._require(command, duration_s, 1e-9, MOST_SAMPLES / len(channels) / rate_hz, "s")
        accuracy = self._range_for(command, range_v)
        count = max(round(rate_hz * duration_s), 2)
        with self.link.doing(command):
            task = self.link.new_task("input")
            for place, channel in enumerate(channels):
                task.ai_channels.add_ai_voltage_chan(
                    f"{self.link.device_name}/{channel}",
                    f"place{place}",  # a terminal may be scanned twice, but a name is unique
                    TerminalConfiguration[_TERMINAL_MODES[self._terminals]],
                    -accuracy.full_scale,
                    accuracy.full_scale,
                )
            self._confirm_range(command, task, accuracy)
            task.timing.cfg_samp_clk_timing(
                rate_hz, sample_mode=AcquisitionType.FINITE, samps_per_chan=count
            )
            interval_s = 1 / task.timing.samp_clk_rate  # coerced to a divisor of the timebase
            task.start()
        self._acquisition = _Acquisition(
            task, list(channels), count, interval_s, self.clock.now(), accuracy
        )

    def finish(self, channels: Sequence[str]) -> list[Waveform]:
        from nidaqmx.stream_readers import AnalogMultiChannelReader

        command, run = f"read {', '.join(channels)}", self._acquisition
        if run is None or run.channels != list(channels):
            remedy = "Call `start` first, with the same channels in the same order."
            raise InstrumentError(self.name, command, "is not acquiring these channels", remedy)
        self._acquisition = None
        takes_s = run.count * run.interval_s * (1 + run.accuracy.timebase)
        self.clock.sleep(max(run.start_s + takes_s - self.clock.now(), 0.0))
        volts = np.full((len(channels), run.count), np.nan)
        with self.link.doing(command, volts.size):
            # Less than the call's deadline, so that NI-DAQmx can say what is wrong.
            patience_s = 0.8 * self.connection.timeout_s
            AnalogMultiChannelReader(run.task.in_stream).read_many_sample(
                volts, run.count, patience_s
            )
            self.link.clear("input")
        self.check_outputs()
        for channel, samples in zip(channels, volts, strict=True):
            self._check_samples(command, channel, samples, run.accuracy)
        return [
            Waveform(samples, run.interval_s, "V", channel, run.start_s, run.accuracy)
            for channel, samples in zip(channels, volts, strict=True)
        ]

    def check_outputs(self) -> None:
        """A waveform that is refilled over USB can run dry, which only its task knows."""
        if self._playing:
            with self.link.doing(f"play {self._playing}"):
                self.link.check("waveform")

    def _check_samples(self, command: str, channel: str, volts: Array, accuracy: Accuracy) -> None:
        peak_v = float(np.abs(volts).max())
        if not math.isfinite(peak_v):
            raise InstrumentError(
                self.name, command, f"{channel} lacks samples", "Check its USB cable."
            )
        if peak_v > self.usable * accuracy.full_scale:
            problem = f"{channel} is overloaded: it clipped on the {accuracy.range} range"
            remedy = "Check the wiring and the `terminals` option, or ask for a wider range."
            raise InstrumentError(self.name, command, problem, remedy)

    def _range_for(self, command: str, range_v: float) -> Accuracy:
        ranges = self.input_ranges[self._terminals]
        self._require(command, range_v, 1e-9, ranges[-1].full_scale, "V")
        share = min(self.usable, 1.0)
        fitting = next((each for each in ranges if range_v <= share * each.full_scale), ranges[-1])
        return replace(fitting, instrument=self.name, range=f"±{fitting.full_scale:g} V")

    def dc(self, channel: str, level_v: float) -> Accuracy:
        self.check_channel("generator", channel)
        self._require(f"dc {channel}", level_v, *self.output_span_v, "V")
        try:
            self.check_outputs()
        finally:
            with self.link.doing(f"dc {channel}"):
                self._hold([channel], level_v)
        return self._output_accuracy(channel)

    def off(self, channel: str) -> None:
        """An output cannot be disconnected, so this is 0 V."""
        self.dc(channel, 0.0)

    def _hold(self, channels: Sequence[str], level_v: float) -> None:
        """An output keeps its last level when its task ends."""
        from nidaqmx.stream_writers import AnalogMultiChannelWriter

        if not self._playing or self._playing in channels:
            self.link.clear("waveform")
            self._playing = ""
        task = self._output_task("level", channels)
        writer = AnalogMultiChannelWriter(task.out_stream, auto_start=True)
        writer.write_one_sample(np.full(len(channels), float(level_v)))
        self.link.clear("level")

    def _output_task(self, job: str, channels: Sequence[str]) -> Any:
        task = self.link.new_task(job)
        names = ",".join(f"{self.link.device_name}/{channel}" for channel in channels)
        task.ao_channels.add_ao_voltage_chan(names, "", *self.output_span_v)
        return task

    def _output_accuracy(self, channel: str) -> Accuracy:
        return replace(self.output_accuracy, instrument=self.name, range=channel)
