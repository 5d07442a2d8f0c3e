"""NI USB-6216 and USB-6008 multifunction devices.

Behaviour: NI USB-621x User Manual, and NI USB-6008/6009 User Guide and Specifications.
The accuracy tables are unconfirmed; see docs/instruments/daq.md.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import ClassVar

import numpy as np

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InstrumentError
from vitalbench.instruments.drivers.base.daqmx import SLOWEST_HZ, DaqmxDriver
from vitalbench.waveform import Array

TIMEBASE_HZ = 20e6
FASTEST_UPDATE_HZ = 250e3
SHORTEST_BUFFER_S = 0.1
"""The computer refills the device from this buffer, and could not keep up with a tiny one."""

POINTS_A_CYCLE = (50, 1000)
"""The fewest that a sine is made of, and the most that are worth sending."""


def _usb6216(range_v: float, gain_ppm: float, offset_ppm: float, inl_ppm: float) -> Accuracy:
    return Accuracy(
        "",
        gain=gain_ppm * 1e-6,
        offset=offset_ppm * 1e-6 * range_v,
        timebase=50e-6,
        resolution=2 * 1.05 * range_v / 2**16,
        nonlinearity=inl_ppm * 1e-6 * range_v,
        full_scale=range_v,
        input_ohms=1e10,
    )


def _usb6008(range_v: float, at_full_scale_mv: float, pins: int = 2) -> Accuracy:
    """The sheet gives one figure a range. They lie on a line, whose intercept is the offset.

    Each pin has 144 kΩ to 1.4 V. That bias cancels for a balanced source between two pins.
    """
    bits, bias_v = (12, 0.0) if pins == 2 else (11, 1.4)
    offset, code = 0.84e-3, 2 * range_v / 2**bits
    gain = (at_full_scale_mv * 1e-3 - offset) / range_v
    limits = Accuracy("", "", gain, offset, 100e-6, code, code / 2, range_v)
    return replace(limits, input_ohms=pins * 144e3, input_bias_v=bias_v)


class Usb6216(DaqmxDriver):
    """Its limits hold within 1 °C of its last self-calibration, and 10 °C of the external one."""

    model = "USB-6216"
    inputs: ClassVar = {"differential": 8, "rse": 16, "nrse": 16}
    input_ranges: ClassVar = dict.fromkeys(
        inputs,
        (
            _usb6216(0.2, 192.3, 156, 76),
            _usb6216(1.0, 152.3, 74, 76),
            _usb6216(5.0, 142.3, 56, 76),
            _usb6216(10.0, 132.3, 54, 76),
        ),
    )
    usable = 1.02  # the codes end about 5 % beyond the range
    conversions_hz = 400e3
    output_span_v = (-10.0, 10.0)
    output_accuracy = replace(_usb6216(10.0, 151, 72, 128), input_ohms=0.0)

    def sine(
        self, channel: str, frequency_hz: float, amplitude_v: float, offset_v: float = 0.0
    ) -> Accuracy:
        if amplitude_v == 0:
            return self.dc(channel, offset_v)
        fewest, most = POINTS_A_CYCLE
        self._require(f"sine {channel}", frequency_hz, 1e-3, FASTEST_UPDATE_HZ / fewest, "Hz")
        self._require(f"sine {channel}", amplitude_v, 0, self.output_span_v[1], "V")
        rate_hz = TIMEBASE_HZ / round(TIMEBASE_HZ / min(frequency_hz * most, FASTEST_UPDATE_HZ))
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
        self._require(command, len(samples), 1, self.memory(channel), "samples")
        self._require(command, rate_hz, SLOWEST_HZ, FASTEST_UPDATE_HZ, "samples/s")
        self._require(command, float(np.abs(samples).max()), 0, self.output_span_v[1], "V peak")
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
        return 1_000_000


def _mistimed(accuracy: Accuracy, speed: float) -> Accuracy:
    """The caller counts on the rate that it asked for, so what is off adds to the clock's error."""
    return replace(accuracy, timebase=accuracy.timebase + round(abs(speed - 1), 9))


class Usb6008(DaqmxDriver):
    """Its figures are the typical ones at 25 °C. Its outputs have no clock."""

    model = "USB-6008"
    inputs: ClassVar = {"differential": 4, "rse": 8}
    input_ranges: ClassVar = {
        # Not ±20 V: each pin clips at 10 V, which would go unseen on that range.
        "differential": (
            _usb6008(1.0, 1.53),
            _usb6008(1.25, 1.70),
            _usb6008(2.0, 2.21),
            _usb6008(2.5, 2.56),
            _usb6008(4.0, 3.59),
            _usb6008(5.0, 4.28),
            _usb6008(10.0, 7.73),
        ),
        "rse": (_usb6008(10.0, 14.7, pins=1),),
    }
    usable = 0.99
    conversions_hz = 10e3
    output_span_v = (0.0, 5.0)
    output_accuracy = Accuracy("", offset=7e-3, resolution=5 / 2**12, full_scale=2.5)

    def sine(
        self, channel: str, frequency_hz: float, amplitude_v: float, offset_v: float = 0.0
    ) -> Accuracy:
        if amplitude_v == 0:
            return self.dc(channel, offset_v)
        raise self._no_clock(f"sine {channel}")

    def play(self, channel: str, samples_v: Array, rate_hz: float) -> Accuracy:
        raise self._no_clock(f"play {channel}")

    def memory(self, channel: str) -> int:
        self.check_channel("generator", channel)
        return 0

    def _no_clock(self, command: str) -> InstrumentError:
        remedy = "Wire this signal to a waveform generator or a USB-6216."
        return InstrumentError(self.name, command, "puts out steady levels only", remedy)
