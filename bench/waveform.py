"""A sampled signal, with what is known of the instrument that took it."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from vitalbench.accuracy import UNKNOWN, Accuracy

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Waveform:
    """Evenly spaced `samples` in `unit`, the first of them at `start_s`.

    In a run, `start_s` is on the station's clock. It is as good as the computer's timing, a few
    milliseconds: take finer timing from a reference channel of the same acquisition.
    """

    samples: Array
    interval_s: float
    unit: str = "V"
    name: str = ""
    start_s: float = 0.0
    accuracy: Accuracy = UNKNOWN

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def rate_hz(self) -> float:
        """The number of samples in a second."""
        return 1.0 / self.interval_s

    @property
    def duration_s(self) -> float:
        """The number of samples times their interval, in seconds."""
        return len(self) * self.interval_s

    @property
    def elapsed_s(self) -> Array:
        """The time of each sample since the first."""
        return np.arange(len(self), dtype=np.float64) * self.interval_s

    @property
    def times_s(self) -> Array:
        """The time of each sample in seconds, beginning at `start_s`."""
        return self.start_s + self.elapsed_s

    def section(self, from_s: float, to_s: float | None = None) -> "Waveform":
        """The part between two times, counted from the first sample."""
        first = max(round(from_s / self.interval_s), 0)
        last = None if to_s is None else max(round(to_s / self.interval_s), 0)
        start_s = self.start_s + first * self.interval_s
        return replace(self, samples=self.samples[first:last], start_s=start_s)

    def with_samples(self, samples: Array) -> "Waveform":
        """Other samples on the same time base, such as the filtered signal."""
        return replace(self, samples=samples)


@dataclass(frozen=True, eq=False)
class Reception:
    """What a telemetry link received in one listening period.

    Each waveform has a sample for every one that the unit sent. `missing` marks those that were
    lost, corrupt or unpaired; the waveforms bridge them with straight lines.
    """

    waveforms: dict[str, Waveform]
    missing: NDArray[np.bool_]
    corrupt_frames: int
    raw: bytes
