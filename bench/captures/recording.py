"""Picking the pulse and the breathing out of a recording, by the names of its channels."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitalbench.captures.labels import words
from vitalbench.captures.model import Capture, Channel
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.reader import read_capture
from vitalbench.errors import InputError
from vitalbench.waveform import Waveform

_NAMES = {
    "pulse": r"ppg|pleth\w*|photopleth\w*|pulse?|bvp|bcg|mpg|mmsb|abp|cardiac",
    "breathing": r"resp|respir\w+|rsp|breath\w*|co 2|capno\w*|airflow|thorax|chest",
    "current": r"current|curr|idd|icc|ibat\w*|isupply|iload",
}
# Names that tell of something else: another signal, or a figure worked out from this one.
_OTHER = r"ecg|ekg|eeg|emg|acc|accel\w*|temp|temperature|spo 2|rate|bpm|hr|rr|quality"


def read_recording(
    path: str | Path,
    kinds: Sequence[str],
    channel: str | None = None,
    rate_hz: float | None = None,
    *,
    options: ReadOptions | None = None,
) -> dict[str, Waveform]:
    """A waveform for each of `kinds` ("pulse", "breathing") that the file holds, at least one.

    What was assumed or resampled on the way is logged as warnings.
    """
    options = options or ReadOptions()
    options = replace(options, rate_hz=rate_hz or options.rate_hz)
    waveforms, notes = read_noted_recording(path, kinds, channel, options)
    for note in notes:
        logging.getLogger(__name__).warning("%s: %s", path, without_read_flags(note))
    return waveforms


def read_noted_recording(
    path: str | Path, kinds: Sequence[str], channel: str | None, options: ReadOptions | None
) -> tuple[dict[str, Waveform], list[str]]:
    """As `read_recording`, but it returns the notes instead of logging them."""
    options = options or ReadOptions()
    capture = read_capture(path, options)
    chosen = choose_channels(capture, kinds, channel)
    waveforms, notes = to_waveforms(capture, list(chosen.values()), options.bridge_gaps)
    return dict(zip(chosen, waveforms, strict=True)), notes


def without_read_flags(text: str) -> str:
    """Less the sentences that offer a flag of `analyze`, for commands that have none of them."""
    flag = re.compile(r"--(rate|time-column|time-unit|decimal|encoding|sheet|bridge-gaps)\b")
    first, *others = re.split(r"(?<=\.) (?=[A-Z-])", text)
    return " ".join([first, *(each for each in others if not flag.search(each))])


def to_waveforms(
    capture: Capture, channels: Sequence[Channel], bridge_gaps: bool
) -> tuple[list[Waveform], list[str]]:
    """The waveforms of some channels, and every note on how they came from the file."""
    try:
        waveforms = [channel.waveform(bridge_gaps) for channel in channels]
    except InputError as error:
        raise InputError(f"{capture.path}: {error}") from None
    changes = [change for channel in channels for change in channel.changes(bridge_gaps)]
    return waveforms, list(dict.fromkeys([*capture.notes, *changes]))


def choose_channels(capture: Capture, kinds: Sequence[str], name: str | None) -> dict[str, Channel]:
    """The channel of each kind. The one called `name`, or a lone nameless one, is `kinds[0]`."""
    chosen = {} if name is None else {kinds[0]: capture.channel(name)}
    for kind in kinds:
        if kind in chosen:
            continue
        found = [c for c in capture.channels if _is_kind(c, kind) and c not in chosen.values()]
        # "ppg" beside "ppg2" or "ppg_filtered" is the signal itself.
        plain = [c for c in found if re.fullmatch(_NAMES[kind], " ".join(words(c.name)))]
        # A logger may give the least, the mean and the most of each interval.
        plain = plain or [c for c in found if _mentions(c, "avg|average|mean")]
        if len(found) > 1 and len(plain) != 1:
            raise InputError(
                f"{capture.path}: {_listed(found)} could each be the {kind}. "
                + ("Choose with --channel NAME." if kind == kinds[0] else "Keep or rename one.")
            )
        if found:
            chosen[kind] = (plain or found)[0]
    if chosen:
        return chosen
    # A constant beside it, such as a reference voltage, is no rival.
    varying = [c for c in capture.channels if np.any(c.values != c.values[0])]
    only, *others = varying or capture.channels
    if not others and not _mentions(only, "|".join([*_NAMES.values(), _OTHER])):
        return {kinds[0]: only}
    # People head a pulse wave "hr" too, and a true heart rate is not logged ten times a second.
    fast = (only.timebase.interval_s or 0) < 0.1
    if not others and fast and kinds[0] == "pulse" and words(only.name) == ["hr"]:
        return {"pulse": only}
    raise InputError(
        f"{capture.path}: no channel is named as {' or '.join(kinds)}. "
        f"Choose from {_listed(capture.channels)} with --channel NAME."
    )


def _is_kind(channel: Channel, kind: str) -> bool:
    if kind == "current" and re.fullmatch(r"[pnuµμm]?A|Amps?|Amperes?", channel.unit):
        return True
    return _mentions(channel, _NAMES[kind]) and not _mentions(channel, _OTHER)


def _mentions(channel: Channel, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words(channel.name))))


def _listed(channels: Sequence[Channel]) -> str:
    grouped = len({channel.group for channel in channels}) > 1
    return ", ".join(repr(c.full_name if grouped else c.name) for c in channels)
