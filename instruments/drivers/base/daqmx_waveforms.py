"""Sines and waveforms on the outputs of an NI-DAQmx device, if they have a sample clock."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.drivers.base.daqmx import SLOWEST_HZ, DaqmxDriver
from vitalbench.waveform import Array

TIMEBASE_HZ = 20e6
"""That of the M Series. It divides the timebases of the newer series."""

SHORTEST_BUFFER_S = 0.1
"""The computer refills the device from this buffer, and could not keep up with a tiny one."""

POINTS_A_CYCLE = (50, 1000)
"""The fewest that a sine is made of, and the most that are worth sending."""


class DaqmxWithWaveforms(DaqmxDriver):
    updates_hz = 0.0
    """The fastest output clock, or zero if there is none."""

    def _require_clock(self, command: str) -> None:
        if not self.updates_hz:
            remedy = "Wire this signal to a waveform generator or a USB-6216."
            raise InstrumentError(self.name, command, "puts out steady levels only", remedy)

    def sine(
        self, channel: str, frequency_hz: float, amplitude_v: float, offset_v: float = 0.0
    ) -> Accuracy:
        if amplitude_v == 0:
            return self.dc(channel, offset_v)
        self._require_clock(f"sine {channel}")
        fewest, most = POINTS_A_CYCLE
        self._require(f"sine {channel}", frequency_hz, 1e-3, self.updates_hz / fewest, "Hz")
        self._require(f"sine {channel}", amplitude_v, 0, self.output_span_v[1], "V")
        rate_hz = TIMEBASE_HZ / round(TIMEBASE_HZ / min(frequency_hz * most, self.updates_hz))
        step = Fraction(frequency_hz / rate_hz).limit_denominator(100_000)  # whole cycles
        turns = np.arange(step.denominator) * float(step)
        accuracy = self.play(channel, offset_v + amplitude_v * np.sin(2 * np.pi * turns), rate_hz)
        droop = 1 - float(np.sinc(float(step)))  # of a staircase's fundamental
        accuracy = replace(accuracy, gain=accuracy.gain + droop)
        return _mistimed(accuracy, float(step) * rate_hz / frequency_hz)

    def play(self, channel: str, samples_v: Array, rate_hz: float) -> Accuracy:
        """Each sample is held until the next."""
        from nidaqmx.constants import AcquisitionType
        from nidaqmx.stream_writers import AnalogSingleChannelWriter

        command, samples = f"play {channel}", np.ascontiguousarray(samples_v, dtype=np.float64)
        self._require_clock(command)
        self._require(command, len(samples), 1, self.memory(channel), "samples")
        self._require(command, rate_hz, SLOWEST_HZ, self.updates_hz, "samples/s")
        self._require(command, float(np.abs(samples).max()), 0, self.output_span_v[1], "V peak")
        self._require(command, float(samples.min()), *self.output_span_v, "V")
        if samples.min() == samples.max():
            return self.dc(channel, float(samples[0]))
        if self._playing not in ("", channel):
            problem = f"has one output clock, and {self._playing} is using it"
            remedy = f"Switch {self._playing} off first, or wire this signal to another generator."
            raise InstrumentError(self.name, command, problem, remedy)
        self._playing = channel
        samples = np.tile(samples, math.ceil(SHORTEST_BUFFER_S * rate_hz / len(samples)))
        with self.link.doing(command, len(samples)):
            task = self._output_task("waveform", [channel])
            task.timing.cfg_samp_clk_timing(
                rate_hz, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=len(samples)
            )
            coerced_hz = task.timing.samp_clk_rate
            writer = AnalogSingleChannelWriter(task.out_stream, auto_start=False)
            writer.write_many_sample(samples)
            task.start()
        return _mistimed(self._output_accuracy(channel), coerced_hz / rate_hz)

    def memory(self, channel: str) -> int:
        """The waveform repeats from the computer's memory, so this limit is ours."""
        self.check_channel("generator", channel)
        return 1_000_000 if self.updates_hz else 0


def _mistimed(accuracy: Accuracy, speed: float) -> Accuracy:
    """The caller counts on the rate that it asked for, so what is off adds to the clock's error."""
    return replace(accuracy, timebase=accuracy.timebase + round(abs(speed - 1), 9))
