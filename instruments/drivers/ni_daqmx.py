"""Any NI-DAQmx device with voltage inputs.

It tells its own channels, ranges and rates. It cannot tell its accuracy, so the station file
must state that, from the device's specifications or its calibration certificate.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection, Identity
from vitalbench.instruments.drivers.base.daqmx_waveforms import DaqmxWithWaveforms

TERMINALS = ("differential", "rse", "nrse", "pseudodifferential")
FOR_INPUTS = ("bits", "timebase_ppm", "gain_ppm", "offset_ppm", "linearity_ppm")
FOR_OUTPUTS = ("output_gain_ppm", "output_offset_ppm")
BY_RANGE = ("gain_ppm", "offset_ppm", "linearity_ppm")


def _is_figure(value: object) -> bool:
    return type(value) in (int, float) and 0 <= value < math.inf  # type: ignore[operator]


class AnyDaqmx(DaqmxWithWaveforms):
    model = ""
    defaults: ClassVar[Mapping[str, Any]] = {
        **DaqmxWithWaveforms.defaults,
        **dict.fromkeys((*FOR_INPUTS, *FOR_OUTPUTS)),
        "input_ohms": 0.0,
    }
    usable = 0.99

    def __init__(self, connection: Connection) -> None:
        self.inputs = dict.fromkeys(TERMINALS, 0)
        super().__init__(connection)
        for key in (*FOR_INPUTS, *FOR_OUTPUTS, "input_ohms"):
            if self.options[key] is not None or key in FOR_INPUTS:
                self._check_figure(key)
        if self.options["bits"] not in range(8, 33):
            raise InputError("options.bits: give the converter's resolution, from 8 to 32.")
        self._wired: set[tuple[str, str]] = set()

    def _check_figure(self, key: str) -> None:
        value = self.options[key]
        if key in BY_RANGE and isinstance(value, Mapping) and value:
            if all(re.fullmatch(r"\d*\.?\d+", k) and _is_figure(v) for k, v in value.items()):
                return
        elif _is_figure(value):
            return
        found = "is missing" if value is None else f"got {value!r}"
        table = ', or one for each range, as in { "10" = 130, "0.2" = 190 }' * (key in BY_RANGE)
        raise InputError(f"options.{key}: {found}. Give the device's specified figure{table}.")

    def check_channel(self, role: str, channel: str) -> None:
        """Until it is open, only the form of a name can be checked."""
        kind = "ao" if role == "generator" else "ai"
        if not re.fullmatch(kind + r"\d+", channel, re.ASCII):
            raise InputError(
                f"{self.name} has no channel {channel!r} for this. Write one like '{kind}0'."
            )
        for key in FOR_OUTPUTS if role == "generator" else ():
            self._check_figure(key)
        if self._identified:
            super().check_channel(role, channel)
        else:
            self._wired.add((role, channel))

    def _figure(self, key: str, range_v: float) -> float | None:
        """As a fraction, or `None` for a range that its table leaves out."""
        value = self.options[key]
        if isinstance(value, Mapping):
            value = next((v for k, v in value.items() if math.isclose(float(k), range_v)), None)
        return None if value is None else value * 1e-6

    def _input_range(self, range_v: float) -> Accuracy | None:
        gain, offset, bow = (self._figure(key, range_v) for key in BY_RANGE)
        if gain is None or offset is None or bow is None:
            return None
        timebase, code = (
            self.options["timebase_ppm"] * 1e-6,
            2 * range_v / 2 ** self.options["bits"],
        )
        limits = gain, offset * range_v, timebase, code, bow * range_v, range_v
        return Accuracy("", "", *limits, input_ohms=self.options["input_ohms"])

    def _adapt(self, device: Any) -> None:
        inputs, outputs = device.ai_physical_chans, device.ao_physical_chans
        self.inputs = dict.fromkeys(TERMINALS, len(inputs.channel_names))
        spans = _pairs(device.ai_voltage_rngs) if inputs.channel_names else []
        tops = sorted(high for low, high in spans if low == -high)
        if not (ranges := list(filter(None, map(self._input_range, tops)))):
            problem = f"has no input range with stated figures; its ranges are {tops} V"
            raise InstrumentError(self.name, "identify", problem, "Check its `options`.")
        self.input_ranges = dict.fromkeys(TERMINALS, ranges)
        self._single_hz = device.ai_max_single_chan_rate
        self.conversions_hz = device.ai_max_multi_chan_rate
        self._simultaneous = device.ai_simultaneous_sampling_supported
        self.outputs = [name.rpartition("/")[2] for name in outputs.channel_names]
        if self.outputs:
            self.output_span_v = max(_pairs(device.ao_voltage_rngs), key=lambda s: s[1] - s[0])
            self.updates_hz = device.ao_max_rate if device.ao_samp_clk_supported else 0.0
            top_v = self.output_span_v[1]
            gain, offset = (self._figure(key, top_v) or 0.0 for key in FOR_OUTPUTS)
            self.output_accuracy = Accuracy("", "", gain, offset * top_v, ranges[0].timebase)

    def open(self) -> Identity:
        identity = super().open()
        wired, self._wired = self._wired, set()
        for role, channel in sorted(wired):
            self.check_channel(role, channel)
        return identity

    def _fastest_hz(self, channels: int) -> float:
        if channels == 1:
            return float(self._single_hz)
        return self.conversions_hz / (1 if self._simultaneous else channels)

    def _confirm_range(self, command: str, task: Any, accuracy: Accuracy) -> None:
        """A device may list a range that its terminal mode lacks, and take a wider one unasked."""
        if not math.isclose(
            taken_v := task.ai_channels[0].ai_rng_high, accuracy.full_scale, rel_tol=0.1
        ):
            problem = f"took the range ±{taken_v:g} V for {accuracy.range}"
            remedy = "Give `options.gain_ppm` as a table of just the ranges that this wiring has."
            raise InstrumentError(self.name, command, problem, remedy)


def _pairs(ends: list[float]) -> list[tuple[float, float]]:
    return list(zip(ends[::2], ends[1::2], strict=True))
