"""Frequency response from tones that are played together: gain, corners and delay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import GTC
import numpy as np

from vitalbench.analysis.curves import crossing, slope_at, value_at
from vitalbench.analysis.propagation import linearized, name_of, nearest_turn, values_of
from vitalbench.analysis.spectral_lines import find_tones
from vitalbench.analysis.tones import Tone, fit_tone, fit_tones
from vitalbench.errors import BenchError, InputError, NoSignalError
from vitalbench.plot import Plot, Series
from vitalbench.reading import Reading
from vitalbench.waveform import Array, Waveform

CLOCKS_DIFFER = 3e-4
"""The most by which a generator's clock and a digitizer's differ."""


@dataclass(frozen=True, eq=False)
class Response:
    """Gain and unwrapped phase, in radians, at the rising frequencies that came through.

    Between tones, a result is interpolated on two sets of axes, and taken from the surer.
    """

    frequencies_hz: Array
    gains: Sequence[Reading]
    phases: Sequence[Reading]
    time_factor: Reading | float = 1.0

    def gain_at(self, frequency_hz: float) -> Reading:
        """The gain as a ratio. Between two tones it is interpolated on logarithmic axes."""
        nearest = int(np.abs(self.frequencies_hz - frequency_hz).argmin())
        if math.isclose(self.frequencies_hz[nearest], frequency_hz, rel_tol=CLOCKS_DIFFER):
            return self.gains[nearest]
        self._require_within(frequency_hz)
        levels = [GTC.log(gain) for gain in self.gains]
        return GTC.exp(value_at(np.log(self.frequencies_hz), levels, math.log(frequency_hz)))

    @property
    def peak_hz(self) -> float:
        """The tone with the highest gain."""
        return float(self.frequencies_hz[values_of(self.gains).argmax()])

    def low_corner(self, reference_hz: float | None = None) -> Reading:
        """Where the gain has fallen to half power, below `reference_hz` or else the peak."""
        return self._corner(reference_hz or self.peak_hz, -1)

    def high_corner(self, reference_hz: float | None = None) -> Reading:
        """The same, above it. Both raise NoSignalError if the tones do not reach the corner."""
        return self._corner(reference_hz or self.peak_hz, 1)

    def _corner(self, reference_hz: float, side: int) -> Reading:
        reference = self.gain_at(reference_hz)
        beyond = side * (self.frequencies_hz - reference_hz) > 0
        fallen = self.frequencies_hz[beyond & (values_of(self.gains) < reference.x / 2**0.5)]
        if not len(fallen):
            raise NoSignalError(
                f"The gain does not fall by 3 dB from {reference_hz:.3g} Hz to the last tone that "
                f"came through, {self.frequencies_hz[::side][-1]:.3g} Hz."
            )
        first = float(fallen[::side][0])
        losses = [(reference / gain) ** 2 for gain in self.gains]
        # A filter's loss of power is a polynomial in f² or 1/f², and smooth in logarithms.
        powers = (self.frequencies_hz / first) ** (2 * side)
        by_power = crossing(powers, losses, 2.0, near=0.99)
        logs = [GTC.log(loss) for loss in losses]
        by_log = GTC.exp(crossing(np.log(powers), logs, math.log(2), near=-0.01))
        found = [first * power ** (side / 2) for power in (by_power, by_log) if power.x > 0]
        return _surest(*found) / self.time_factor

    def group_delay_at(self, frequency_hz: float) -> Reading:
        """In seconds: how fast the phase falls with angular frequency."""
        self._require_within(frequency_hz)
        phases, frequencies = self.phases, self.frequencies_hz
        at = float(np.clip(frequency_hz, frequencies[0], frequencies[-1]))
        by_log = slope_at(np.log(frequencies), phases, float(np.log(at))) / at
        slope = _surest(slope_at(frequencies, phases, at), by_log)
        return -slope / (2 * math.pi) * self.time_factor

    @property
    def phase_delays(self) -> list[Reading]:
        """How late each tone comes, in seconds. The lowest must be under half a cycle late."""
        return [
            -phase / (2 * math.pi * float(frequency)) * self.time_factor
            for frequency, phase in zip(self.frequencies_hz, self.phases, strict=True)
        ]

    @property
    def delay(self) -> Reading:
        """One delay for all tones, as between two like channels: their weighted mean."""
        delays = self.phase_delays
        weights = np.array([max(delay.u, 1e-30) ** -2 for delay in delays])
        weights /= weights.sum()
        return linearized(float(weights @ values_of(delays)), weights, delays)

    def delayed(self, delay_s: Reading | float) -> "Response":
        """With a delay added. A multiplexer that samples the response late hides that much."""
        pairs = zip(self.frequencies_hz.tolist(), self.phases, strict=True)
        return replace(self, phases=[phase - 2 * math.pi * hz * delay_s for hz, phase in pairs])

    def gain_plot(self, reference_hz: float | None = None) -> Plot:
        """In decibels from the gain at `reference_hz`, or else the peak. Corner limits fit x."""
        reference_hz = reference_hz or self.peak_hz
        levels = 20 * np.log10(values_of(self.gains) / self.gain_at(reference_hz).x)
        series = [
            Series("Measured", self.frequencies_hz, levels, "points"),
            Series("Half power", self.frequencies_hz[[0, -1]], [-3.0103] * 2, "dashed"),
        ]
        label = f"Gain (dB from that at {reference_hz:.3g} Hz)"
        return Plot("Frequency (Hz)", label, series, limits_on="x", log_x=True)

    def delay_plot(self, unit: str = "ms") -> Plot:
        """Group delay between neighbouring tones, in `unit`: s, ms, us or ns."""
        scale = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}[unit] / (2 * math.pi)
        frequencies = self.frequencies_hz
        delays = -scale * np.diff(values_of(self.phases)) / np.diff(frequencies)
        points = Series("Measured", np.sqrt(frequencies[1:] * frequencies[:-1]), delays, "points")
        return Plot("Frequency (Hz)", f"Group delay ({unit})", [points], "y", log_x=True)

    def _require_within(self, frequency_hz: float) -> None:
        low, high = self.frequencies_hz[[0, -1]]
        if low == high or not low <= frequency_hz * (1 + CLOCKS_DIFFER) <= high * 1.001:
            raise NoSignalError(
                f"The response at {frequency_hz:g} Hz needs tones on both sides of it, and only "
                f"{low:.3g} to {high:.3g} Hz came through."
            )


def frequency_response(
    stimulus: Waveform,
    response: Waveform,
    frequencies_hz: Sequence[float] | Array | None = None,
    *,
    transient: bool = False,
) -> Response:
    """One channel of an acquisition relative to another. Unknown tones are found in `stimulus`.

    With `transient`, the filter may still be settling in the first half of the record. That needs
    one and a half periods of the stimulus: in fewer, the settling passes for the lowest tones.
    """
    if len(stimulus) != len(response) or not math.isclose(stimulus.rate_hz, response.rate_hz):
        raise InputError("Stimulus and response need the same samples: record them together.")
    if frequencies_hz is None:
        frequencies = find_tones(stimulus)
    else:
        frequencies = _on_its_clock(stimulus, frequencies_hz)
    inputs = fit_tones(stimulus, frequencies)
    driven = [tone.significant for tone in inputs]
    if not any(driven) or (frequencies_hz is not None and not all(driven)):
        raise BenchError(f"{name_of(stimulus)} lacks the stimulus's tones. Check its wiring.")
    outputs = fit_tones(response, frequencies, transient=transient)
    kept = _came_through(response, outputs, driven)
    late = 2 * math.pi * frequencies * (response.start_s - stimulus.start_s)
    turns = [outputs[i].phase - inputs[i].phase - float(late[i]) for i in kept]
    return Response(
        frequencies[kept],
        [outputs[i].amplitude / inputs[i].amplitude for i in kept],
        _unwrapped(frequencies[kept], turns),
        response.accuracy.time_factor,
    )


def _on_its_clock(waveform: Waveform, nominal_hz: Sequence[float] | Array) -> Array:
    """The tones as this record counts time, from the highest one that shows it."""
    frequencies = np.sort(np.asarray(nominal_hz, dtype=np.float64))
    for frequency in frequencies[::-1].tolist():
        tone = fit_tone(waveform, frequency, search=CLOCKS_DIFFER)
        if tone.amplitude.x > 20 * tone.noise:
            stretch = tone.frequency_hz.x / frequency
            return frequencies * float(np.clip(stretch, 1 - CLOCKS_DIFFER, 1 + CLOCKS_DIFFER))
    return frequencies


def _came_through(response: Waveform, tones: Sequence[Tone], driven: Sequence[bool]) -> list[int]:
    kept = [index for index, tone in enumerate(tones) if tone.significant and driven[index]]
    if not kept:
        raise NoSignalError(f"{name_of(response)} shows none of the tones that were played.")
    return kept


def _unwrapped(frequencies_hz: Array, phases: Sequence[Reading]) -> list[Reading]:
    """Each phase within half a turn of where the last two point: tones may lie far apart."""
    unwrapped: list[Reading] = []
    for index, phase in enumerate(phases):
        expected = unwrapped[-1].x if unwrapped else 0.0
        if index > 1:
            before, last, here = frequencies_hz[index - 2 : index + 1]
            expected += (expected - unwrapped[-2].x) * min((here - last) / (last - before), 2.0)
        unwrapped.append(nearest_turn(phase, expected))
    return unwrapped


def _surest(*readings: Reading) -> Reading:
    return min(readings, key=GTC.uncertainty)
