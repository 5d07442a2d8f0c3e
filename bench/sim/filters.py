"""Analog filters, and their response to what the instruments put out.

A filter is split into first-order modes, which have closed forms for levels, sines and straight
segments. So the response is exact at any time, transients included, and needs no time step.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vitalbench.sim.sources import Bias, Level, Playback, Ramp, Sine, Source, Timeline
from vitalbench.waveform import Array

Complex: TypeAlias = NDArray[np.complex128]

FORGOTTEN = 20.0
"""After this many time constants, 2e-9 of a transient is left."""


@dataclass(frozen=True)
class Filter:
    """A stable transfer function: a polynomial in s, highest power first, over its poles.

    `a * b` is a cascade, `a * 10` adds gain, and `a - b` subtracts one branch from another.
    """

    numerator: tuple[float, ...] = (1.0,)
    poles: tuple[complex, ...] = ()

    def __mul__(self, other: "Filter | float") -> "Filter":
        other = other if isinstance(other, Filter) else Filter((other,))
        return Filter(tuple(np.convolve(self.numerator, other.numerator)), self.poles + other.poles)

    def __sub__(self, other: "Filter") -> "Filter":
        ours = np.convolve(self.numerator, np.real(np.poly(other.poles)))
        theirs = np.convolve(other.numerator, np.real(np.poly(self.poles)))
        return Filter(tuple(np.polysub(ours, theirs)), self.poles + other.poles)

    def at(self, frequency_hz: ArrayLike) -> Complex:
        """The complex gain."""
        s = 2j * np.pi * np.asarray(frequency_hz, dtype=np.float64)
        return np.asarray(np.polyval(self.numerator, s) / np.prod([s - p for p in self.poles], 0))

    def gain(self, frequency_hz: float) -> float:
        """The magnitude of the response at one frequency, as a ratio."""
        return float(np.abs(self.at(frequency_hz)))

    def group_delay_s(self, frequency_hz: ArrayLike) -> Array:
        """The group delay in seconds, from the slope of the phase at each frequency."""
        frequency = np.asarray(frequency_hz, dtype=np.float64)
        turn = np.angle(self.at(frequency * (1 - 1e-5)) / self.at(frequency * (1 + 1e-5)))
        return np.asarray(turn / (4e-5 * np.pi * frequency))

    def corner_hz(self, reference_hz: float, toward_hz: float) -> float:
        """Where the gain is first 3 dB below that at `reference_hz`, or else `toward_hz`."""
        level, ends = self.gain(reference_hz) / 2**0.5, (reference_hz, toward_hz)
        for _ in range(4):
            grid = np.geomspace(*ends, 65)
            first = int(np.argmax(np.abs(self.at(grid)) < level))
            if first == 0:
                break
            ends = (grid[first - 1], grid[first])
        return float(ends[1])

    def shape_noise(self, noise: Array, interval_s: float) -> Array:
        """Evenly spaced noise samples, as they leave the filter in its steady state."""
        gains = self.at(np.fft.rfftfreq(len(noise), interval_s))
        return np.fft.irfft(np.fft.rfft(noise) * gains, len(noise))

    def respond(self, source: Source, t: Array, step_s: float | None = None) -> Array:
        """The output at the rising times `t`.

        It is exact for a `Timeline`, and for one of its sources that has always been on. Any other
        function of time is sampled every `step_s`, by default 50 times a cycle of the fastest
        pole, from far enough back that the filter has forgotten what came before.
        """
        if not (len(t) and self.poles):
            return source(t) * self.numerator[-1]
        poles, weights = self._modes
        changes = source.changes if isinstance(source, Timeline) else [(-np.inf, source)]
        starts = np.array([start for start, _ in changes])
        oldest_s = t[0] - FORGOTTEN / np.abs(poles.real).min()
        first, last = np.searchsorted(starts, [oldest_s, t[-1]], side="right") - 1
        edges = np.append(np.maximum(starts[first : last + 1], oldest_s), t[-1])
        step_s = step_s or 2 * np.pi / np.abs(poles).max() / 50
        state: list[complex | None] = [None] * len(poles)
        output = []
        for index, part in enumerate(np.split(t, np.searchsorted(t, edges[1:-1]))):
            times = np.concatenate([edges[index : index + 1], part, edges[index + 1 : index + 2]])
            piece = _solvable(changes[first + index][1], times, step_s)
            total = piece(times) * self._feedthrough
            for mode, pole in enumerate(poles):
                x = _settled(piece, pole if pole.imag else pole.real, times)
                if (before := state[mode]) is not None:
                    young = np.searchsorted(times, times[0] - FORGOTTEN / pole.real)
                    x[:young] += (before - x[0]) * np.exp(pole * (times[:young] - times[0]))
                state[mode] = x[-1]
                total += (weights[mode] * x).real
            output.append(total[1:-1])
        added = source.added if isinstance(source, Timeline) else ()
        return sum((self.respond(hum, t) for hum in added), np.concatenate(output))

    @property
    def _feedthrough(self) -> float:
        return self.numerator[0] if len(self.numerator) > len(self.poles) else 0.0

    @cached_property
    def _modes(self) -> tuple[Complex, Complex]:
        """One pole of each conjugate pair, and the weight of its mode in the output."""
        upper = np.array([pole for pole in self.poles if pole.imag >= 0], dtype=np.complex128)
        # Equal poles have no partial fractions. Parting them evenly changes the gain by 1e-7.
        alike = np.abs(upper[:, None] / upper - 1) < 1e-5
        upper *= 1 + 5e-4 * (np.tril(alike, -1).sum(axis=1) - (alike.sum(axis=1) - 1) / 2)
        every = np.append(upper, upper[upper.imag > 0].conj())
        gaps = [np.prod(pole - np.delete(every, index)) for index, pole in enumerate(upper)]
        return upper, np.polyval(self.numerator, upper) / gaps * np.where(upper.imag > 0, 2, 1)


def lowpass(corner_hz: float, order: int = 1) -> Filter:
    """Butterworth."""
    radius = 2 * np.pi * corner_hz
    angles = np.pi * np.arange(1 - order, order, 2) / (2 * order)
    return Filter((radius**order,), tuple(-radius * np.exp(1j * angles)))


def highpass(corner_hz: float, order: int = 1) -> Filter:
    """Butterworth."""
    return Filter((1.0,) + (0.0,) * order, lowpass(corner_hz, order).poles)


def resonance(natural_hz: float, q: float) -> Filter:
    """A second-order low-pass, such as a mass on a spring."""
    radius = 2 * np.pi * natural_hz
    return Filter((radius**2,), tuple(np.roots([1, radius / q, radius**2]).astype(np.complex128)))


def notch(centre_hz: float, q: float, leak: float = 0.0) -> Filter:
    """A second-order band-stop, whose gain at the centre is `leak`."""
    radius = 2 * np.pi * centre_hz
    return Filter((1.0, leak * radius / q, radius**2), resonance(centre_hz, q).poles)


def _solvable(source: Source, times: Array, step_s: float) -> Source:
    """The source, or straight lines through samples of it. Those loop, but only after `times`."""
    if isinstance(source, Level | Bias | Sine | Playback | Ramp):
        return source
    grid = np.arange(np.floor(times[0] / step_s) - 1, np.ceil(times[-1] / step_s) + 2) * step_s
    return Playback(source(grid), 1 / step_s, grid[0])


def _settled(source: Source, pole: complex, t: Array) -> Complex:
    """x in dx/dt = pole × x + source, had the source always been on."""
    x = -source(t) / pole + 0j
    if isinstance(source, Sine):
        speed = 2 * np.pi * source.frequency_hz
        phase = speed * (t - source.start_s)
        swing = (speed * np.cos(phase) + pole * np.sin(phase)) / (pole**2 + speed**2)
        x = -source.offset / pole - source.amplitude * swing + 0j
    elif isinstance(source, Ramp):
        end_s = max(source.end_s, source.start_s + 1e-6)
        begun, ended = (np.expm1(pole * np.maximum(t - at, 0)) for at in (source.start_s, end_s))
        x += (source.end - source.start) / (end_s - source.start_s) * (begun - ended) / pole**2
    elif isinstance(source, Playback):
        x += _lag_of_playback(source, pole, t)
    return np.asarray(x)


def _lag_of_playback(source: Playback, pole: complex, t: Array) -> Complex:
    """Each step or bend of the loop starts an exponential; this is the sum of them all."""
    from scipy.signal import lfilter

    samples, count = source.samples, len(source.samples)
    slopes = np.zeros(count) if source.hold else (np.roll(samples, -1) - samples) * source.rate_hz
    kinked = samples / pole if source.hold else slopes / pole**2
    step = pole / source.rate_hz
    sums = lfilter([1.0], [1.0, -np.exp(step)], kinked - np.roll(kinked, 1))
    sums -= sums[-1] * np.exp(step * np.arange(1, count + 1)) / np.expm1(step * count)
    position = (t - source.start_s) * source.rate_hz
    whole = np.floor(position)
    index = whole.astype(np.int64) % count
    return np.asarray(sums[index] * np.exp(step * (position - whole)) - slopes[index] / pole**2)
