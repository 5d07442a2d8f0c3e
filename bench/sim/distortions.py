"""What a fault does to a signal on its way between an instrument and the rig."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vitalbench.sim.faults import Fault
from vitalbench.sim.filters import lowpass
from vitalbench.sim.lab import Hum
from vitalbench.sim.sources import OFF, Bias, Level, Playback, Ramp, Sine, Source, Timeline
from vitalbench.waveform import Array

Change = tuple[float, Source]
_LEAD_IN = 8.0
"""In time constants: how much of the past a low-pass filter on an input is given."""


def _scaled(source: Source, gain: float, offset: float) -> Source:
    """Each kind of source stays what it is, because rigs solve each kind in closed form."""
    match source:
        case Level() | Bias():
            return replace(source, value=gain * source.value + offset)
        case Sine():
            centre = gain * source.offset + offset
            return replace(source, amplitude=gain * source.amplitude, offset=centre)
        case Playback():
            return replace(source, samples=gain * source.samples + offset)
        case Ramp():
            start, end = (gain * each + offset for each in (source.start, source.end))
            return replace(source, start=start, end=end)
    return lambda t: gain * source(t) + offset


def _delayed(source: Source, delay_s: float) -> Source:
    match source:
        case Level() | Bias():
            return source
        case Sine() | Playback():
            return replace(source, start_s=source.start_s + delay_s)
        case Ramp():
            return replace(source, start_s=source.start_s + delay_s, end_s=source.end_s + delay_s)
    return lambda t: source(t - delay_s)


def _filtered(change: Change, whole: Timeline, corner_hz: float) -> Source:
    """Sines and loops are taken in their steady state. A step to a new level keeps its tail."""
    (time_s, source), filter = change, lowpass(corner_hz)
    match source:
        case Sine():
            turn = complex(filter.at(source.frequency_hz))
            late_s = -float(np.angle(turn)) / (2 * math.pi * source.frequency_hz)
            amplitude = source.amplitude * abs(turn)
            return replace(source, amplitude=amplitude, start_s=source.start_s + late_s)
        case Playback():
            t = source.start_s + np.arange(len(source.samples)) / source.rate_hz
            return replace(source, samples=filter.respond(source, t), hold=False)
        case Bias() | Ramp():
            return source
        case Level() if time_s == -math.inf:
            return source
    return lambda t: filter.respond(whole, t)


class _Distorted(Timeline):
    """An output as it arrives at the rig. It follows the instrument's own timeline."""

    def __init__(self, original: Timeline, fault: Fault) -> None:
        self._original, self._fault = original, fault
        self._source: list[Change] = []
        self._converted: list[Change] = []

    @property
    def changes(self) -> list[Change]:  # type: ignore[override]
        if self._fault.kind == "open":
            return [(-math.inf, OFF)]
        if (current := self._original.changes) is not self._source:
            self._source, self._converted = current, []
        self._converted += map(self._convert, current[len(self._converted) :])
        return self._converted

    def _convert(self, change: Change) -> Change:
        (time_s, source), size = change, self._fault.size
        match self._fault.kind:
            case "gain":
                return time_s, _scaled(source, size, 0.0)
            case "offset" if not (isinstance(source, Bias) and source.unit == "A"):
                return time_s, _scaled(source, 1.0, size)
            case "delay":
                return time_s + size, _delayed(source, size)
            case "lowpass":
                return time_s, _filtered(change, self._original, size)
        return change


def distorted_output(timeline: Timeline, fault: Fault, mains: Sine) -> Timeline:
    distorted = _Distorted(timeline, fault)
    distorted.added = timeline.added
    if fault.kind == "hum":
        distorted.added += Hum(mains, fault.size).sines
    return distorted


def distorted_input(source: Source, fault: Fault, mains: Sine) -> Source:
    match fault.kind:
        case "open":
            return OFF
        case "gain":
            return _scaled(source, fault.size, 0.0)
        case "offset":
            return _scaled(source, 1.0, fault.size)
        case "delay":
            return _delayed(source, fault.size)
        case "hum":
            return lambda t: source(t) + Hum(mains, fault.size)(t)
        case "lowpass":
            return lambda t: _smoothed(source, t, 1 / (2 * math.pi * fault.size))
    return source


def _smoothed(source: Callable[[Array], Array], t: Array, tau_s: float) -> Array:
    """A first-order low-pass at the evenly spaced times `t`, exact between straight lines."""
    from scipy.signal import lfilter

    if len(t) < 2 or t[-1] <= t[0]:
        return source(t)
    step_s = (t[-1] - t[0]) / (len(t) - 1)
    lead = min(math.ceil(_LEAD_IN * tau_s / step_s), len(t))
    samples = source(np.concatenate([t[0] - step_s * np.arange(lead, 0, -1), t]))
    settled = samples[: math.ceil(tau_s / step_s)].mean()
    decay, mean_decay = math.exp(-step_s / tau_s), -math.expm1(-step_s / tau_s) * tau_s / step_s
    passed = lfilter([1 - mean_decay, mean_decay - decay], [1, -decay], samples - settled)
    return np.asarray(passed[lead:] + settled)
