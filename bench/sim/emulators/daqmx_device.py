"""NI-DAQmx's tasks on one emulated device: what they allow, reserve, sample and put out."""

import re
from dataclasses import dataclass, field

import numpy as np
from nidaqmx.constants import AcquisitionType, TerminalConfiguration
from nidaqmx.error_codes import DAQmxErrors

from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.daq_hardware import Converter, DaqHardware
from vitalbench.sim.emulators.loading import loaded
from vitalbench.sim.sources import Level, Playback, Source
from vitalbench.waveform import Array

DEVICE = "Dev1"


class Refusal(Exception):
    """What NI-DAQmx answers with a negative status."""

    def __init__(self, code: DAQmxErrors) -> None:
        super().__init__(f"{code.name.replace('_', ' ').capitalize()}.")
        self.code = code


@dataclass(frozen=True)
class TaskChannel:
    name: str
    pin: str
    converter: Converter
    low_v: float
    high_v: float


@dataclass(eq=False)
class Task:
    name: str
    channels: list[TaskChannel] = field(default_factory=list)
    rate_hz: float = 0.0
    """Zero for a task that converts on demand."""

    finite: bool = True
    count: int = 0
    started_s: float | None = None
    position: int = 0
    buffer: Array | None = None
    ran_dry: bool = False

    @property
    def kind(self) -> str:
        if not self.channels:
            raise Refusal(DAQmxErrors.CAN_NOT_PERFORM_OP_WHEN_NO_CHANS_IN_TASK)
        return self.channels[0].pin[:2]

    @property
    def resources(self) -> set[str]:
        if self.kind == "ai":
            return {"converter"}
        return {channel.pin for channel in self.channels} | ({"clock"} if self.rate_hz else set())

    def require_stopped(self) -> None:
        if self.started_s is not None:
            raise Refusal(DAQmxErrors.CAN_NOT_PERFORM_OP_WHILE_TASK_RUNNING)


def check_device(name: str) -> None:
    if name.lower() != DEVICE.lower():
        raise Refusal(DAQmxErrors.INVALID_DEVICE_ID)


def _pins(physical: str, kind: str, available: int) -> list[str]:
    """Of a list such as `Dev1/ai0:2, Dev1/ai5`."""
    pins = []
    for part in physical.split(","):
        device, _, pin = part.strip().lstrip("/").partition("/")
        check_device(device)
        match = re.fullmatch(rf"{kind}(\d{{1,4}})(?::(?:{kind})?(\d{{1,4}}))?", pin.lower())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (available, 0)
        if max(first, last) >= available:
            raise Refusal(DAQmxErrors.PHYSICAL_CHAN_DOES_NOT_EXIST)
        step = 1 if last >= first else -1
        pins += [f"{kind}{n}" for n in range(first, last + step, step)]
    return pins


class DaqmxDevice:
    def __init__(self, emulator: Emulator, hardware: DaqHardware) -> None:
        self.hardware = hardware
        self.tasks: dict[str, Task] = {}
        self._emulator, self._world = emulator, emulator.world
        self._slowness = 1 + emulator.error_within("clock", hardware.timebase_error)

    def add_inputs(
        self, task: Task, physical: str, name: str, mode: int, low_v: float, high_v: float
    ) -> None:
        pairs, default = self.hardware.pins // 2, TerminalConfiguration.DEFAULT.value
        pins = _pins(physical, "ai", self.hardware.pins)
        paired = all(int(pin[2:]) < pairs for pin in pins)
        if mode == default:
            mode = (TerminalConfiguration.DIFF if paired else TerminalConfiguration.RSE).value
        ranges = self.hardware.input_ranges.get(mode, ())
        converter = next((each for each in ranges if each.holds(low_v, high_v)), None)
        if converter is None or (mode == TerminalConfiguration.DIFF.value and not paired):
            raise Refusal(DAQmxErrors.INVALID_ATTRIBUTE_VALUE)
        self._add(task, pins, name, converter, low_v, high_v)

    def add_outputs(
        self, task: Task, physical: str, name: str, low_v: float, high_v: float
    ) -> None:
        pins = _pins(physical, "ao", 2)
        if not self.hardware.output.holds(low_v, high_v):
            raise Refusal(DAQmxErrors.INVALID_ATTRIBUTE_VALUE)
        self._add(task, pins, name, self.hardware.output, low_v, high_v)

    def _add(
        self, task: Task, pins: list[str], name: str, converter: Converter, low: float, high: float
    ) -> None:
        task.require_stopped()
        if not low < high:
            raise Refusal(DAQmxErrors.MIN_NOT_LESS_THAN_MAX)
        if task.channels and task.kind != pins[0][:2]:
            raise Refusal(DAQmxErrors.MULTI_CHAN_TYPES_IN_TASK)
        for index, pin in enumerate(pins):
            label = name + (str(index) if pins[1:] else "") if name else f"{DEVICE}/{pin}"
            if any(channel.name == label for channel in task.channels):
                raise Refusal(DAQmxErrors.CHAN_ALREADY_IN_TASK)
            task.channels.append(TaskChannel(label, pin, converter, low, high))

    def set_clock(self, task: Task, rate_hz: float, mode: int, count: int) -> None:
        task.require_stopped()
        hardware, finite = self.hardware, mode == AcquisitionType.FINITE.value
        fastest_hz = hardware.conversions_hz if task.kind == "ai" else hardware.updates_hz
        buffered = count >= 2 if finite else mode == AcquisitionType.CONTINUOUS.value
        if not (buffered and hardware.timebase_hz / 2**32 <= rate_hz <= fastest_hz):
            raise Refusal(DAQmxErrors.INVALID_ATTRIBUTE_VALUE)
        task.rate_hz, task.finite, task.count = hardware.coerced(rate_hz), finite, count

    def interval_s(self, task: Task) -> float:
        """The true time between samples."""
        return self._slowness / task.rate_hz if task.rate_hz else 0.0

    def start(self, task: Task) -> None:
        task.require_stopped()
        if task.kind == "ai":
            if task.rate_hz * len(task.channels) > 1.02 * self.hardware.conversions_hz:
                raise Refusal(DAQmxErrors.SAMPLE_RATE_NUM_CHANS_CONVERT_PERIOD_COMBO)
        elif task.rate_hz and task.buffer is None:
            raise Refusal(DAQmxErrors.OUTPUT_BUFFER_EMPTY)
        running = [other for other in self.tasks.values() if other.started_s is not None]
        if any(task.resources & other.resources for other in running):
            raise Refusal(DAQmxErrors.PAL_RESOURCE_RESERVED)
        task.started_s, task.position = self._world.clock.now(), 0
        if task.rate_hz and task.buffer is not None:
            for channel, samples in zip(task.channels, task.buffer, strict=True):
                self._drive(channel.pin, self._generation(task, samples, task.started_s))

    def _generation(self, task: Task, samples: Array, start_s: float) -> Source:
        playback = Playback(samples, 1 / self.interval_s(task), start_s, hold=True)
        last_s = start_s + (task.count - 0.5) * self.interval_s(task)
        if task.finite:
            return lambda t: playback(np.minimum(t, last_s))
        task.ran_dry = self._emulator.strikes("underflow", "StartTask")
        return Level(float(samples[0])) if task.ran_dry else playback

    def stop(self, task: Task) -> None:
        """An output stays at the level that it had reached."""
        if task.started_s is not None and task.kind == "ao":
            for channel in task.channels:
                timeline = self._world.timelines[self._emulator.terminal(channel.pin)]
                self._drive(channel.pin, Level(timeline.value(self._world.clock.now())))
        task.started_s = None

    def reset(self) -> None:
        for task in self.tasks.values():
            self.stop(task)
        for pin in ("ao0", "ao1"):
            self._drive(pin, Level(0.0))

    def _drive(self, pin: str, source: Source) -> None:
        self._world.drive(self._emulator.terminal(pin), source)

    def _distorted(self, converter: Converter, part: str, volts: Array) -> Array:
        def error(what: str, limit: float) -> float:
            return self._emulator.error_within(f"{part} {converter.high_v:g} V {what}", limit)

        return converter.distort(volts, error)

    def write(self, task: Task, volts: Array, auto_start: bool) -> None:
        """`volts` has a row for each channel."""
        for channel, row in zip(task.channels, volts, strict=True):
            if not (channel.low_v <= row.min() and row.max() <= channel.high_v):
                raise Refusal(DAQmxErrors.INVALID_AO_DATA_WRITE)
        output = self.hardware.output
        true = [
            self._distorted(output, channel.pin, output.quantize(row))
            for channel, row in zip(task.channels, volts, strict=True)
        ]
        if task.rate_hz:
            task.require_stopped()  # streaming into a running task is not modelled
            if volts.shape[1] < 2:
                raise Refusal(DAQmxErrors.OUTPUT_BUF_SIZE_TOO_SMALL_TO_START_GEN)
            task.buffer = np.array(true)
            if auto_start:
                self.start(task)
            return
        if task.started_s is None:
            if not auto_start:
                raise Refusal(DAQmxErrors.CANNOT_WRITE_WHEN_AUTO_START_FALSE_AND_TASK_NOT_RUNNING)
            self.start(task)
            task.started_s = None
        for channel, row in zip(task.channels, true, strict=True):
            self._drive(channel.pin, Level(float(row[-1])))

    def available(self, task: Task) -> int:
        """Scans that are complete and not yet read."""
        if task.started_s is None or not task.rate_hz:
            return 0
        done = int((self._world.clock.now() - task.started_s) / self.interval_s(task) + 1e-6)
        return (min(done, task.count) if task.finite else done) - task.position

    def buffer_size(self, task: Task) -> int:
        """NI-DAQmx gives a continuous task at least this many scans, by its rate."""
        sizes = ((100, 1_000), (10_000, 10_000), (1_000_000, 100_000))
        return max(task.count, next(size for top_hz, size in sizes if task.rate_hz <= top_hz))

    def sample(self, task: Task, count: int, overloaded: bool) -> Array:
        """The next scans, which must have been taken by now: a row for each channel."""
        assert task.started_s is not None
        if task.rate_hz:
            skew_s = self._slowness * self.hardware.skew_s(task.rate_hz, len(task.channels))
            scans_s = task.started_s + (task.position + np.arange(count)) * self.interval_s(task)
        else:
            skew_s, scans_s = 0.0, np.full(count, self._world.clock.now())
        task.position += count
        noise = self._world.random(f"{self._emulator.name} noise")
        volts = np.empty((len(task.channels), count))
        for place, channel in enumerate(task.channels if count else ()):
            terminal, converter = self._emulator.terminal(channel.pin), channel.converter
            true = self._world.sense(terminal, scans_s + place * skew_s)
            true = loaded(self._emulator, terminal, true, converter.input_ohms, converter.bias_v)
            seen = self._distorted(converter, "input", true + (99.0 if overloaded else 0.0))
            seen += noise.normal(0.0, converter.noise_v, count)
            volts[place] = converter.quantize(seen)
        return volts
