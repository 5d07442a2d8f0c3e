"""The calls of NI's `NiDAQmx` gRPC service that voltage tasks need, under NI's names for them."""

import threading
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as ni
from nidaqmx.constants import ChannelType, FillMode, UsageTypeAI
from nidaqmx.error_codes import DAQmxErrors

from vitalbench.sim.emulators.base import Emulator
from vitalbench.sim.emulators.daqmx_device import DEVICE, DaqmxDevice, Refusal, Task, check_device
from vitalbench.waveform import Array

Fields: TypeAlias = dict[str, Any]

DRIVER_VERSION = {0x1272: 24, 0x1923: 5, 0x2F22: 0}


def _enum(request: Any, name: str) -> int:
    """NI's messages carry each enumeration either by name or as a raw number."""
    return int(getattr(request, f"{name}_raw") or getattr(request, name))


def _attribute(request: Any, values: Mapping[int, Any]) -> Fields:
    if _enum(request, "attribute") not in values:
        raise Refusal(DAQmxErrors.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT)
    return {"value": values[_enum(request, "attribute")]}


class DaqmxCalls:
    """Each takes a request and gives the fields of its response. The caller holds `lock`."""

    def __init__(self, emulator: Emulator, device: DaqmxDevice) -> None:
        self.lock = threading.Lock()
        self._emulator, self._device = emulator, device
        self._unnamed = 0

    def _task(self, request: Any) -> Task:
        if request.task.name not in self._device.tasks:
            raise Refusal(DAQmxErrors.INVALID_TASK)
        return self._device.tasks[request.task.name]

    def GetSystemInfoAttributeUInt32(self, request: Any) -> Fields:
        return _attribute(request, DRIVER_VERSION)

    def GetErrorString(self, request: Any) -> Fields:
        known = {code.value: code for code in DAQmxErrors}
        return {"error_string": str(Refusal(known.get(request.error_code, DAQmxErrors.UNKNOWN)))}

    def _device_attribute(self, request: Any, values: Mapping[int, Any]) -> Fields:
        check_device(request.device_name)
        return _attribute(request, values)

    def GetDeviceAttributeString(self, request: Any) -> Fields:
        hardware = self._device.hardware
        values = {
            ni.DEVICE_ATTRIBUTE_PRODUCT_TYPE: hardware.product,
            ni.DEVICE_ATTRIBUTE_AI_PHYSICAL_CHANS: f"{DEVICE}/ai0:{hardware.pins - 1}",
            ni.DEVICE_ATTRIBUTE_AO_PHYSICAL_CHANS: f"{DEVICE}/ao0, {DEVICE}/ao1",
        }
        return self._device_attribute(request, values)

    def GetDeviceAttributeUInt32(self, request: Any) -> Fields:
        return self._device_attribute(request, {ni.DEVICE_ATTRIBUTE_SERIAL_NUM: 0})

    def GetDeviceAttributeBool(self, request: Any) -> Fields:
        values = {
            ni.DEVICE_ATTRIBUTE_IS_SIMULATED: True,
            ni.DEVICE_ATTRIBUTE_AI_SIMULTANEOUS_SAMPLING_SUPPORTED: False,
            ni.DEVICE_ATTRIBUTE_AO_SAMP_CLK_SUPPORTED: self._device.hardware.updates_hz > 0,
        }
        return self._device_attribute(request, values)

    def GetDeviceAttributeDouble(self, request: Any) -> Fields:
        hardware = self._device.hardware
        values = {
            ni.DEVICE_ATTRIBUTE_AI_MAX_SINGLE_CHAN_RATE: hardware.conversions_hz,
            ni.DEVICE_ATTRIBUTE_AI_MAX_MULTI_CHAN_RATE: hardware.conversions_hz,
            ni.DEVICE_ATTRIBUTE_AO_MAX_RATE: hardware.updates_hz,
        }
        return self._device_attribute(request, values)

    def GetDeviceAttributeDoubleArray(self, request: Any) -> Fields:
        hardware = self._device.hardware
        inputs = max(hardware.input_ranges.values(), key=len)
        values = {
            ni.DEVICE_ATTRIBUTE_AI_VOLTAGE_RNGS: [v for c in inputs for v in (c.low_v, c.high_v)],
            ni.DEVICE_ATTRIBUTE_AO_VOLTAGE_RNGS: [hardware.output.low_v, hardware.output.high_v],
        }
        return self._device_attribute(request, values)

    def SelfTestDevice(self, request: Any) -> None:
        check_device(request.device_name)
        if self._emulator.strikes("self_test", "SelfTestDevice"):
            raise Refusal(DAQmxErrors.SELF_TEST_FAILED)

    def ResetDevice(self, request: Any) -> None:
        check_device(request.device_name)
        self._device.reset()

    def CreateTask(self, request: Any) -> Fields:
        """A name that is in use attaches to its task."""
        self._unnamed += not request.session_name
        name = request.session_name or f"_unnamedTask<{self._unnamed - 1:X}>"
        new = name not in self._device.tasks
        self._device.tasks.setdefault(name, Task(name))
        return {"task": {"name": name}, "new_session_initialized": new}

    def ClearTask(self, request: Any) -> None:
        self._device.stop(self._task(request))
        del self._device.tasks[request.task.name]

    def StartTask(self, request: Any) -> None:
        self._device.start(self._task(request))

    def IsTaskDone(self, request: Any) -> Fields:
        task = self._task(request)
        if task.ran_dry:
            raise Refusal(DAQmxErrors.OUTPUT_FIFO_UNDERFLOW_2)
        finished = task.finite and self._device.available(task) + task.position >= task.count
        return {"is_task_done": task.started_s is None or finished}

    def StopTask(self, request: Any) -> None:
        self._device.stop(self._task(request))

    def CreateAIVoltageChan(self, request: Any) -> None:
        self._device.add_inputs(
            self._task(request),
            request.physical_channel,
            request.name_to_assign_to_channel,
            _enum(request, "terminal_config"),
            request.min_val,
            request.max_val,
        )

    def CreateAOVoltageChan(self, request: Any) -> None:
        self._device.add_outputs(
            self._task(request),
            request.physical_channel,
            request.name_to_assign_to_channel,
            request.min_val,
            request.max_val,
        )

    def CfgSampClkTiming(self, request: Any) -> None:
        mode = _enum(request, "sample_mode")
        self._device.set_clock(self._task(request), request.rate, mode, request.samps_per_chan)

    def GetTaskAttributeString(self, request: Any) -> Fields:
        task = self._task(request)
        names = ", ".join(channel.name for channel in task.channels)
        values = {ni.TASK_ATTRIBUTE_NAME: task.name, ni.TASK_ATTRIBUTE_CHANNELS: names}
        return _attribute(request, values)

    def GetTaskAttributeUInt32(self, request: Any) -> Fields:
        return _attribute(request, {ni.TASK_ATTRIBUTE_NUM_CHANS: len(self._task(request).channels)})

    def GetChanAttributeInt32(self, request: Any) -> Fields:
        values = {ni.CHANNEL_ATTRIBUTE_CHAN_TYPE: ChannelType.ANALOG_OUTPUT.value}
        if self._task(request).kind == "ai":
            values[ni.CHANNEL_ATTRIBUTE_CHAN_TYPE] = ChannelType.ANALOG_INPUT.value
            values[ni.CHANNEL_ATTRIBUTE_AI_MEAS_TYPE] = UsageTypeAI.VOLTAGE.value
        return {"value_raw": _attribute(request, values)["value"]}

    def GetChanAttributeDouble(self, request: Any) -> Fields:
        channels = self._task(request).channels
        tops = [each.converter.high_v for each in channels if each.name == request.channel]
        return _attribute(request, {ni.CHANNEL_ATTRIBUTE_AI_RNG_HIGH: tops[0]} if tops else {})

    def GetTimingAttributeDouble(self, request: Any) -> Fields:
        task = self._task(request)
        values = {ni.TIMING_ATTRIBUTE_SAMP_CLK_RATE: task.rate_hz}
        if task.rate_hz and task.kind == "ai":
            skew_s = self._device.hardware.skew_s(task.rate_hz, len(task.channels))
            values[ni.TIMING_ATTRIBUTE_AI_CONV_RATE] = 1 / skew_s
        return _attribute(request, values)

    def GetReadAttributeString(self, request: Any) -> Fields:
        names = ", ".join(channel.name for channel in self._task(request).channels)
        return _attribute(request, {ni.READ_ATTRIBUTE_CHANNELS_TO_READ: names})

    def GetReadAttributeUInt32(self, request: Any) -> Fields:
        task = self._task(request)
        values = {
            ni.READ_ATTRIBUTE_NUM_CHANS: len(task.channels),
            ni.READ_ATTRIBUTE_AVAIL_SAMP_PER_CHAN: self._device.available(task),
            0x31E8: self._rest_of(task),  # what "read all" means for this task
        }
        return _attribute(request, values)

    def GetWriteAttributeUInt32(self, request: Any) -> Fields:
        channels = len(self._task(request).channels)
        return _attribute(request, {ni.WRITE_ATTRIBUTE_NUM_CHANS: channels})

    def WriteAnalogF64(self, request: Any) -> Fields:
        task, count = self._task(request), request.num_samps_per_chan
        if task.kind != "ao":
            raise Refusal(DAQmxErrors.WRITE_NO_OUTPUT_CHANS_IN_TASK)
        volts = np.array(request.write_array, dtype=np.float64)
        if count < 1 or len(volts) != count * len(task.channels):
            raise Refusal(DAQmxErrors.WRITE_NUM_CHANS_MISMATCH)
        by_scan = _enum(request, "data_layout") == FillMode.GROUP_BY_SCAN_NUMBER.value
        rows = volts.reshape(count, -1).T if by_scan else volts.reshape(-1, count)
        self._device.write(task, rows, request.auto_start)
        return {"samps_per_chan_written": count}

    def _rest_of(self, task: Task) -> int:
        if not task.rate_hz:
            return 1
        if not task.finite:
            return self._device.available(task)
        return task.count - (0 if task.started_s is None else task.position)

    def ReadAnalogF64(self, request: Any) -> Fields:
        task = self._task(request)
        if task.kind != "ai":
            raise Refusal(DAQmxErrors.READ_NO_INPUT_CHANS_IN_TASK)
        count = (
            request.num_samps_per_chan if request.num_samps_per_chan >= 0 else self._rest_of(task)
        )
        if count * len(task.channels) > request.array_size_in_samps:
            raise Refusal(DAQmxErrors.READ_BUFFER_TOO_SMALL)
        auto_started = task.started_s is None
        if auto_started:
            self._device.start(task)
        try:
            volts = self._read(task, count, request.timeout)
        finally:
            if auto_started and task.finite:
                self._device.stop(task)
        by_scan = _enum(request, "fill_mode") == FillMode.GROUP_BY_SCAN_NUMBER.value
        return {"read_array": (volts.T if by_scan else volts).ravel(), "samps_per_chan_read": count}

    def _read(self, task: Task, count: int, timeout_s: float) -> Array:
        device, strikes = self._device, self._emulator.strikes
        if strikes("overrun", "ReadAnalogF64"):
            raise Refusal(DAQmxErrors.INPUT_FIFO_OVERFLOW_2)
        if task.rate_hz:
            if task.finite and task.position + count > task.count:
                raise Refusal(DAQmxErrors.SAMPLES_WILL_NEVER_BE_AVAILABLE)
            if device.available(task) > device.buffer_size(task):
                raise Refusal(DAQmxErrors.SAMPLES_NO_LONGER_AVAILABLE)
            self._await(task, count, timeout_s)
        return device.sample(task, count, strikes("overload", "ReadAnalogF64"))

    def _await(self, task: Task, count: int, timeout_s: float) -> None:
        """Other clients are served meanwhile. A negative timeout is endless."""
        started_s, clock = task.started_s, self._emulator.clock
        assert started_s is not None
        wait_s = started_s + (task.position + count) * self._device.interval_s(task) - clock.now()
        if wait_s <= 0:
            return
        late = 0 <= timeout_s < wait_s
        self.lock.release()
        try:
            clock.sleep(timeout_s if late else wait_s)
        finally:
            self.lock.acquire()
        if task.started_s != started_s:
            raise Refusal(DAQmxErrors.RUNTIME_ABORTED_ROUTING)
        if late:
            raise Refusal(DAQmxErrors.SAMPLES_NOT_YET_AVAILABLE)
