"""What emulated outputs put into the world, as functions of time."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from vitalbench.waveform import Array

Source: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Level:
    """A source that holds one value at all times, in the unit of its signal."""

    value: float

    def __call__(self, t: Array) -> Array:
        return np.full(np.shape(t), self.value)


OFF = Level(0.0)


@dataclass(frozen=True)
class Sine:
    """A sine of this peak `amplitude` about `offset`, whose phase is zero at `start_s`."""

    frequency_hz: float
    amplitude: float
    offset: float = 0.0
    start_s: float = 0.0

    def __call__(self, t: Array) -> Array:
        phase = 2 * np.pi * self.frequency_hz * (t - self.start_s)
        return self.offset + self.amplitude * np.sin(phase)


@dataclass(frozen=True, eq=False)
class Playback:
    """A repeating arbitrary waveform, interpolated or, with `hold`, in steps."""

    samples: Array
    rate_hz: float
    start_s: float = 0.0
    hold: bool = False

    def __call__(self, t: Array) -> Array:
        position = (t - self.start_s) * self.rate_hz
        index = np.floor(position).astype(np.int64)
        here: Array = self.samples[index % len(self.samples)]
        if self.hold:
            return here
        ahead: Array = self.samples[(index + 1) % len(self.samples)]
        return here + (ahead - here) * (position - index)


@dataclass(frozen=True)
class Ramp:
    """A stage's position in mm, or all that a pump has delivered in ml."""

    start_s: float
    start: float
    end_s: float
    end: float

    def __call__(self, t: Array) -> Array:
        return np.interp(t, [self.start_s, self.end_s], [self.start, self.end])


@dataclass(frozen=True)
class Bias:
    """A supply or source meter that is switched on, holding volts or amperes."""

    value: float
    unit: Literal["V", "A"]

    def __call__(self, t: Array) -> Array:
        return np.full(np.shape(t), self.value)


class Timeline:
    """Everything that one terminal has put out, so that a model can look into the past."""

    added: tuple[Sine, ...] = ()
    """Hum that a fault adds throughout. It is in the values, and not in what `at` returns."""

    def __init__(self) -> None:
        self.changes: list[tuple[float, Source]] = [(-np.inf, OFF)]

    def set(self, time_s: float, source: Source) -> None:
        """Follow `source` from `time_s` on, in seconds on the station's clock."""
        if source != self.changes[-1][1]:
            self.changes.append((time_s, source))

    def forget_past(self) -> None:
        """Keep only the source in force, so that a long lot does not grow."""
        self.changes = [(-np.inf, self.changes[-1][1])]

    def _index(self, time_s: float) -> int:
        return bisect_right(self.changes, time_s, key=lambda change: change[0]) - 1

    def at(self, time_s: float) -> Source:
        """The source that is in force at one moment."""
        return self.changes[self._index(time_s)][1]

    def since(self, time_s: float) -> float:
        """When the source in force at that moment was set."""
        return self.changes[self._index(time_s)][0]

    def value(self, time_s: float) -> float:
        """The signal at one instant, including whatever has been added to it."""
        sources: list[Source] = [self.at(time_s), *self.added]
        return sum(float(source(np.array([time_s]))[0]) for source in sources)

    def __call__(self, t: Array) -> Array:
        """The output at each of the times `t`, which must be in rising order."""
        if len(t) == 0:
            return np.zeros(0)
        changes = self.changes[self._index(t[0]) : self._index(t[-1]) + 1]
        parts = np.split(t, np.searchsorted(t, [time_s for time_s, _ in changes[1:]]))
        values = np.concatenate([source(p) for (_, source), p in zip(changes, parts, strict=True)])
        return sum((hum(t) for hum in self.added), values)
