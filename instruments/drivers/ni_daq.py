"""NI USB-6216 and USB-6008 multifunction devices.

Behaviour: NI USB-621x User Manual, and NI USB-6008/6009 User Guide and Specifications.
The accuracy tables are unconfirmed; see docs/instruments/daq.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from vitalbench.accuracy import Accuracy
from vitalbench.instruments.drivers.base.daqmx_waveforms import DaqmxWithWaveforms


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


class Usb6216(DaqmxWithWaveforms):
    """Its limits hold within 1 °C of its last self-calibration, and 10 °C of the external one."""

    model = "USB-6216"
    inputs: Mapping[str, int] = {"differential": 8, "rse": 16, "nrse": 16}
    input_ranges: Mapping[str, Sequence[Accuracy]] = dict.fromkeys(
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
    updates_hz = 250e3


class Usb6008(DaqmxWithWaveforms):
    """Its figures are the typical ones at 25 °C. Its outputs have no clock."""

    model = "USB-6008"
    inputs: Mapping[str, int] = {"differential": 4, "rse": 8}
    input_ranges: Mapping[str, Sequence[Accuracy]] = {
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
