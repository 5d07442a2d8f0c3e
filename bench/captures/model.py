"""A capture as the file holds it, and the even waveform that an analysis needs from it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vitalbench.accuracy import UNKNOWN, Accuracy
from vitalbench.captures.labels import key, symbol
from vitalbench.captures.limits import check_values
from vitalbench.captures.timebase import Timebase
from vitalbench.errors import InputError, suggest
from vitalbench.waveform import Array, Waveform

# A step this many times the usual one is a gap. A meter that changes range takes about five.
_GAP_STEPS = 10
# SCPI instruments give 9.9e37 for an overflow and 9.91e37 for no reading.
_OVERFLOW = 9.89e37
_BRIDGE = "Give --bridge-gaps to draw straight lines across"


@dataclass(frozen=True, eq=False)
class Channel:
    """`values` are as stored, with NaN for an empty cell. `unit` is empty if the file has none."""

    name: str
    unit: str
    values: Array
    timebase: Timebase
    group: str = ""
    accuracy: Accuracy = UNKNOWN
    alias: str = ""
    """The head of its column, such as `CH1` or `column 2`, where a setting gives it its name."""

    @property
    def full_name(self) -> str:
        """`group/name`, or the name alone if the channel is in no group."""
        return f"{self.group}/{self.name}" if self.group else self.name

    @property
    def present(self) -> NDArray[np.bool_]:
        """False for each value that is empty, not a number, or over the instrument's range."""
        return (self.values < _OVERFLOW) & (self.values > -_OVERFLOW)

    @property
    def gaps_s(self) -> list[tuple[float, float]]:
        """From and to when samples are missing or lost, on the file's own time axis."""
        present, stamps = self.present, self.timebase.stamps_s
        if np.count_nonzero(present) < 2 or (stamps is None and present.all()):
            return []
        kept = np.flatnonzero(present)
        even = self.timebase.start_s + kept * (self.timebase.interval_s or 0.0)
        times = even if stamps is None else stamps[kept]
        steps = np.diff(times)
        at = np.flatnonzero(steps > 1.9 * np.median(steps))
        return list(zip(times[at].tolist(), times[at + 1].tolist(), strict=True))

    def waveform(self, bridge_gaps: bool = False) -> Waveform:
        """Evenly spaced samples. `changes` says how they differ from the stored values."""
        return self._evened(bridge_gaps)[0]

    def changes(self, bridge_gaps: bool = False) -> list[str]:
        """What `waveform` assumes, trims, bridges or resamples, in sentences."""
        return self._evened(bridge_gaps)[1]

    def _evened(self, bridge_gaps: bool) -> tuple[Waveform, list[str]]:
        interval, start = self.timebase.interval_s, self.timebase.start_s
        if interval is None:
            raise InputError(f"{self.name!r} has no time base: {self.timebase.problem}")
        present = self.present
        if np.count_nonzero(present) < 2:
            raise InputError(f"{self.name!r} has under two values. Choose another with --channel.")
        values, stamps, changes = self.values, self.timebase.stamps_s, list[str]()
        changes += filter(None, [self.timebase.assumed])
        if not present.all():
            kept = np.flatnonzero(present)
            changes += self._about_missing(kept, bridge_gaps)
            if stamps is None:
                start += int(kept[0]) * interval
                values = np.interp(np.arange(kept[0], kept[-1] + 1), kept, values[kept])
            else:
                values, stamps = values[kept], stamps[kept]
        if stamps is not None:
            interval, change = self._even_step(stamps, bridge_gaps)
            start, count = float(stamps[0]), float(stamps[-1] - stamps[0]) / interval
            check_values(count)
            values = np.interp(np.arange(round(count) + 1) * interval, stamps - start, values)
            changes.append(change)
        unit = symbol(self.unit)
        return Waveform(values, interval, unit, self.name, start, self.accuracy), changes

    def _about_missing(self, kept: NDArray[np.intp], bridge_gaps: bool) -> list[str]:
        inside = int(kept[-1] - kept[0]) + 1 - len(kept)
        outside = len(self.values) - len(kept) - inside
        if inside and not bridge_gaps:
            first = kept[np.argmax(np.diff(kept) > 1)] + 2
            raise InputError(
                f"{self.name!r} has gaps: {inside} missing or over-range value(s), the first at "
                f"sample {first}. {_BRIDGE} them."
            )
        fates = ((inside, "are bridged with straight lines"), (outside, "at its ends are left out"))
        return [
            f"{self.name!r}: {count} missing or over-range value(s) {fate}."
            for count, fate in fates
            if count
        ]

    def _even_step(self, stamps: Array, bridge_gaps: bool) -> tuple[float, str]:
        steps = np.diff(stamps)
        usual = float(np.median(steps))
        gaps = np.flatnonzero(steps > _GAP_STEPS * usual)
        if len(gaps) and not bridge_gaps:
            raise InputError(
                f"{self.name!r} has {len(gaps)} gap(s) in time, the first of "
                f"{steps[gaps[0]]:.4g} s after {stamps[gaps[0]]:.9g} s, where the usual step is "
                f"{usual:.4g} s. {_BRIDGE} them, or --rate HZ if the times are wrong."
            )
        interval = usual if len(gaps) else float(steps.mean())
        return interval, (
            f"{self.name!r} is unevenly sampled, with steps of {steps.min():.4g} to "
            f"{steps.max():.4g} s. It is resampled with straight lines at {1 / interval:.6g} Hz"
            + (f", across {len(gaps)} gap(s)." if len(gaps) else ".")
        )


@dataclass(frozen=True, eq=False)
class Capture:
    """The channels of one file. `notes` says what the reader assumed or left out."""

    path: Path
    format: str
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()

    def channel(self, name: str) -> Channel:
        """The channel with this name or `group/name`, in any case, else with this number from 1."""
        for spell in (str, key):
            found = [
                channel
                for channel in self.channels
                if spell(name)
                in map(spell, (channel.name, channel.full_name, f"{channel.name} {channel.unit}"))
            ]
            if len(found) == 1:
                return found[0]
            if found:
                choices = ", ".join(
                    f"{self.channels.index(twin) + 1} for {twin.full_name!r}" for twin in found
                )
                raise InputError(f"{self.path}: several channels are {name!r}. Give {choices}.")
        for channel in self.channels:
            if channel.alias and key(channel.alias) == key(name):
                return channel
        if name.isdecimal() and 1 <= int(name) <= len(self.channels):
            return self.channels[int(name) - 1]
        names = [channel.name for channel in self.channels]
        raise InputError(f"{self.path}: there is no channel {name!r}. {suggest(name, names)}")


@dataclass(frozen=True, eq=False)
class Contents:
    """What the reader of one format hands back."""

    format: str
    channels: list[Channel]
    notes: list[str]
