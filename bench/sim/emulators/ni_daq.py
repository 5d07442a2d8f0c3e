"""NI's USB-6216 and USB-6008, and a stand-in for any other card.

After the NI USB-621x User Manual and the NI USB-6008/6009 User Guide and Specifications.
The error limits are unconfirmed; see docs/instruments/daq.md.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nidaqmx.constants import TerminalConfiguration

from vitalbench.sim.emulators.daq_hardware import Converter, DaqHardware
from vitalbench.sim.emulators.daqmx_server import DaqmxEmulator
from vitalbench.sim.world import World

DIFF, RSE, NRSE = (TerminalConfiguration[mode].value for mode in ("DIFF", "RSE", "NRSE"))
PSEUDO = TerminalConfiguration.PSEUDO_DIFF.value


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


class AnyDaqmxEmulator(DaqmxEmulator):
    """A card with the ranges and rates of a USB-6216, and the errors that the station states."""

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        def stated(key: str, volts: float) -> float:
            value = (options or {}).get(key, 0)
            if isinstance(value, Mapping):
                value = next((v for k, v in value.items() if k in (f"{volts:g}", str(volts))), 0)
            return float(value) if isinstance(value, int | float) else 0.0

        def converter(volts: float, *keys: str) -> Converter:
            gain, offset, bow = (stated(key, volts) for key in keys)
            bits = int(stated("bits", volts) or 16)
            noise_uv = 1e6 * 2 * volts / 2**bits
            return replace(
                _sixteen_bits(volts, gain, offset, bow, noise_uv), bits=bits, overrange=1.0
            )

        inputs = [
            replace(
                converter(volts, "gain_ppm", "offset_ppm", "linearity_ppm"),
                input_ohms=stated("input_ohms", volts) or 1e10,
            )
            for volts in (0.2, 1.0, 5.0, 10.0)
        ]
        self.hardware = replace(
            Usb6216Emulator.hardware,
            product="Multifunction device",
            input_ranges=dict.fromkeys((DIFF, RSE, NRSE, PSEUDO), inputs),
            output=replace(converter(10.0, "output_gain_ppm", "output_offset_ppm", ""), bits=24),
            timebase_error=stated("timebase_ppm", 0.0) * 1e-6,
        )
        super().__init__(name, world, options)
