"""NI's USB-6216 and USB-6008.

After the NI USB-621x User Manual and the NI USB-6008/6009 User Guide and Specifications.
The error limits are unconfirmed; see docs/instruments/daq.md.
"""

import math

from nidaqmx.constants import TerminalConfiguration

from vitalbench.sim.emulators.daq_hardware import Converter, DaqHardware
from vitalbench.sim.emulators.daqmx_server import DaqmxEmulator

DIFF, RSE, NRSE = (TerminalConfiguration[mode].value for mode in ("DIFF", "RSE", "NRSE"))


def _sixteen_bits(volts: float, gain: float, offset: float, bow: float, noise: float) -> Converter:
    """Limits in parts per million, and noise in microvolts."""
    of_range = volts * 1e-6
    return Converter(
        -volts, volts, 16, gain * 1e-6, offset * of_range, bow * of_range, noise * 1e-6, 1.05
    )


def _low_cost(volts: float, pins: int, gain: float, noise_v: float) -> Converter:
    """Each pin has 144 kΩ to 1.4 V. A source between two pins is taken to be balanced."""
    bits, bias_v = (12, 0.0) if pins == 2 else (11, 1.4)
    return Converter(
        -volts, volts, bits, gain, 0.84e-3, volts / 2**bits, noise_v, 1.0, pins * 144e3, bias_v
    )


class Usb6216Emulator(DaqmxEmulator):
    hardware = DaqHardware(
        product="USB-6216",
        pins=16,
        input_ranges=dict.fromkeys(
            (DIFF, RSE, NRSE),
            (
                _sixteen_bits(0.2, 192, 156, 76, 13),
                _sixteen_bits(1.0, 152, 74, 76, 32),
                _sixteen_bits(5.0, 142, 56, 76, 149),
                _sixteen_bits(10.0, 132, 54, 76, 295),
            ),
        ),
        output=_sixteen_bits(10.0, 151, 72, 128, 0),
        conversions_hz=400e3,
        settling_s=10e-6,
        updates_hz=250e3,
        timebase_hz=20e6,
        timebase_error=50e-6,
    )


class Usb6008Emulator(DaqmxEmulator):
    hardware = DaqHardware(
        product="USB-6008",
        pins=8,
        input_ranges={
            # The noise is given for ±1 V and ±20 V only. Between them it is interpolated.
            DIFF: [
                _low_cost(volts, 2, 688e-6, 0.5e-3 + 4.5e-3 * (volts - 1) / 19)
                for volts in (1.0, 1.25, 2.0, 2.5, 4.0, 5.0, 10.0, 20.0)
            ],
            RSE: [_low_cost(10.0, 1, 1386e-6, 5e-3)],
        },
        output=Converter(0.0, 5.0, 12, gain=0.0, offset_v=7e-3, bow_v=0.0),
        conversions_hz=10e3,
        settling_s=math.inf,  # its conversions are spread over the whole sample interval
        updates_hz=0.0,
        timebase_hz=24e6,
        timebase_error=100e-6,
    )
