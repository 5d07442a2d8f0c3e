"""From what a user asks of a file to its findings: which channels, and what is known of them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from vitalbench import units
from vitalbench.accuracy import UNKNOWN
from vitalbench.analysis.events import DoubtfulRateError
from vitalbench.analysis.timing_points import TimingPoint
from vitalbench.captures.model import Capture, Channel
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.reader import read_capture
from vitalbench.captures.recording import choose_channels, to_waveforms
from vitalbench.errors import InputError, NoSignalError, located_at
from vitalbench.offline import analyses, rates, response
from vitalbench.offline.findings import Findings, Undecided
from vitalbench.offline.gain_table import frequency_column, read_response
from vitalbench.reading import Reading, systematic
from vitalbench.waveform import Waveform

_ON_EVENTS = ("pulse", "breathing", "pwv")
# A bridge this long could hide a beat, so the detectors are shown the gap instead.
_LONGEST_BRIDGE_S = 0.1
_FOLLOWS = re.compile(r"out|response|distal|dut", re.IGNORECASE)
_LONGEST_PLAIN_DISTANCE_M = 3
# Two samples to a cycle of 120 beats or 15 breaths a minute.
_SLOWEST_HZ = {"pulse": 4.0, "breathing": 0.5}


@dataclass(frozen=True)
class Request:
    """The flags of `vitalbench analyze`. `quantities` holds the text of those such as `--shunt`."""

    analysis: str
    file: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    channel: str | None = None
    reference: str | None = None
    reference_file: Path | None = None
    unit: str | None = None
    inverted: bool | None = None
    point: TimingPoint = "upstroke"
    quantities: Mapping[str, str] = field(default_factory=dict)

    def number(self, flag: str, unit: str, signed: bool = False) -> float | None:
        """A flag's value in `unit`, which a plain number is already in."""
        if (text := self.quantities.get(flag)) is None:
            return None
        with located_at(f"--{flag}"):
            number, given = units.split(text)
            value = units.convert(text, unit) if given else number
            if not signed and (value < 0 or (value == 0 and not flag.endswith("accuracy"))):
                raise InputError(f"{text!r} must be above zero.")
        return value

    def tolerance(self, term: str, unit: str, of: float = 1.0) -> float | None:
        """The ± limit that `--TERM-accuracy` gives, in `unit` or as a share `of` a value."""
        flag = f"{term}-accuracy"
        if (text := self.quantities.get(flag)) is None:
            return None
        with located_at(f"--{flag}"):
            number, given = units.split(text)
            if number and not given:
                raise InputError(f"{text!r} has no unit. Write it like '1 %', '50 ppm' or '2 mV'.")
        if given in ("%", "ppm") and term not in ("offset", "skew"):
            return abs(of) * (self.number(flag, "") or 0.0)
        return self.number(flag, unit)

    def constant(self, flag: str, unit: str) -> Reading | None:
        """A property of the rig, with its accuracy if that is given."""
        if (value := self.number(flag, unit)) is None:
            return None
        return value + systematic(flag, limit=self.tolerance(flag, unit, value) or 0.0)

    @property
    def skew_s(self) -> Reading:
        value = self.number("skew", "s", signed=True) or 0.0
        return value + systematic("channel skew", limit=self.tolerance("skew", "s") or 0.0)


def analyze(request: Request) -> tuple[Findings, list[Waveform]]:
    """The findings, and the waveforms that they come from."""
    found = Findings(request.analysis)
    skew = request.skew_s
    distance, shunt = request.constant("distance", "m"), request.constant("shunt", "ohm")
    if distance is not None:
        _check_distance(request.quantities["distance"])
    capture = read_capture(request.file, request.options)
    if request.analysis == "response" and (frequency := frequency_column(capture)):
        _from_table(found, request, capture, frequency)
        return found, []
    sources = _sources(request, capture)
    waveforms = [_waveform(request, *source, found.notes) for source in sources]
    found.notes = list(dict.fromkeys(found.notes))
    found.channels = [waveform.name for waveform in waveforms]
    found.unstated = _unstated(request, [channel for _, channel in sources])
    first, last = waveforms[0], waveforms[-1]
    try:
        if request.analysis == "delay":
            analyses.delay(found, first, last, skew)
        elif request.analysis == "response":
            response.from_tones(found, first, last, skew, request.number("at", "Hz"))
        elif request.analysis == "current":
            capacity, period = request.constant("capacity", "mAh"), request.number("period", "s")
            analyses.current(found, first, shunt, capacity, period)
        elif distance is not None:
            analyses.pwv(found, first, last, skew, distance, request.point)
        else:
            rates.rate(found, first, request.inverted)
    except NoSignalError as error:
        found.failure = str(error)
        if isinstance(error, DoubtfulRateError | Undecided):
            found.undecided = True
            found.warnings.append(found.failure)
    return found, waveforms


def _from_table(found: Findings, request: Request, capture: Capture, frequency: Channel) -> None:
    if request.reference_file or request.quantities.keys() & {"from", "to"}:
        raise InputError(
            f"{capture.path}: it is a table against frequency. Drop --from, --to and "
            "--reference-file, which are for signals in time."
        )
    measured, found.channels = read_response(
        capture, frequency, request.channel, request.reference, found.notes
    )
    gain, clock = (
        1 + systematic(f"instrument {term}", limit=request.tolerance(term, "") or 0.0)
        for term in ("gain", "timebase")
    )
    measured = replace(measured, gains=[each * gain for each in measured.gains], time_factor=clock)
    found.unstated = _unstated(request, [frequency])
    found.notes.append("A table cannot show whether the unit was linear while it was measured.")
    measured = measured.delayed(-request.skew_s) if measured.phases else measured
    response.report(found, measured, request.number("at", "Hz"), "point")


def _check_distance(text: str) -> None:
    number, unit = units.split(text)
    if not unit and number > _LONGEST_PLAIN_DISTANCE_M:
        raise InputError(
            f"--distance: {text} would be in metres. Give its unit, as in '{text} cm'."
        )


def _sources(request: Request, capture: Capture) -> list[tuple[Capture, Channel]]:
    """The one channel to measure, or the reference and then the channel that follows it."""
    if request.analysis in ("pulse", "breathing", "current"):
        chosen = choose_channels(capture, [request.analysis], request.channel)
        return [(capture, chosen[request.analysis])]
    if request.reference_file is not None:
        other = read_capture(request.reference_file, request.options)
        return [
            (other, _named_or_only(other, request.reference, "--reference")),
            (capture, _named_or_only(capture, request.channel, "--channel")),
        ]
    if len(capture.channels) < 2:
        raise InputError(
            f"{capture.path}: `analyze {request.analysis}` needs two channels, and this file has "
            "one. Give the other with --reference-file FILE."
        )
    pair = [name and capture.channel(name) for name in (request.reference, request.channel)]
    rest = [channel for channel in capture.channels if channel not in pair]
    rest.sort(key=lambda channel: bool(_FOLLOWS.search(channel.name)))
    if pair[0] and pair[0] is pair[1]:
        raise InputError("--reference and --channel name the same channel. Give two.")
    if not all(pair) and len(capture.channels) > 2:
        names = ", ".join(repr(channel.name) for channel in capture.channels)
        raise InputError(f"{capture.path}: choose two of {names} with --reference and --channel.")
    return [(capture, channel or rest.pop(0)) for channel in pair]


def _named_or_only(capture: Capture, name: str | None, flag: str) -> Channel:
    if name is None and len(capture.channels) > 1:
        raise InputError(f"{capture.path}: it has several channels. Choose with {flag} NAME.")
    return capture.channel(name) if name else capture.channels[0]


def _waveform(request: Request, capture: Capture, channel: Channel, notes: list[str]) -> Waveform:
    (waveform,), said = to_waveforms(capture, [channel], request.options.bridge_gaps)
    notes += said
    waveform = replace(waveform, unit=request.unit or waveform.unit)
    if request.analysis in _ON_EVENTS:
        _check_rate(capture, waveform, "breathing" if request.analysis == "breathing" else "pulse")
        waveform = _with_gaps_open(waveform, channel.gaps_s)
    start, end = (request.number(flag, "s", signed=True) for flag in ("from", "to"))
    first = waveform.start_s
    part = waveform.section(
        0 if start is None else start - first, None if end is None else end - first
    )
    if len(part) < 2:
        raise InputError(
            f"--from and --to leave no samples: the file runs from {first:.6g} to "
            f"{first + waveform.duration_s:.6g} s."
        )
    limits = {
        term: limit
        for term, unit in (("gain", ""), ("offset", waveform.unit or "V"), ("timebase", ""))
        if (limit := request.tolerance(term, unit)) is not None
    }
    accuracy = channel.accuracy
    if accuracy == UNKNOWN:
        # Channels share a clock, but each has a gain error of its own.
        where = channel.full_name + (" (reference)" if capture.path != request.file else "")
        accuracy = replace(accuracy, instrument="instrument", range=where)
    return replace(part, accuracy=replace(accuracy, **limits))  # type: ignore[arg-type]


def _check_rate(capture: Capture, waveform: Waveform, kind: str) -> None:
    """Samples this sparse are a fault of the file, and say nothing about the unit."""
    if waveform.rate_hz < _SLOWEST_HZ[kind]:
        raise InputError(
            f"{capture.path}: {waveform.name!r} is sampled at {waveform.rate_hz:.3g} Hz, and a "
            f"{kind} wave needs at least {_SLOWEST_HZ[kind]:g} Hz. If the times are wrong, give "
            "--time-unit or --rate HZ. If it is a log of rates, record the waveform itself."
        )


def _with_gaps_open(waveform: Waveform, gaps_s: list[tuple[float, float]]) -> Waveform:
    long = [(start, end) for start, end in gaps_s if end - start > _LONGEST_BRIDGE_S]
    if not long:
        return waveform
    opened = waveform.with_samples(waveform.samples.copy())
    for start, end in long:
        opened.section(start - opened.start_s, end - opened.start_s).samples[1:] = math.nan
    return opened


def _unstated(request: Request, channels: list[Channel]) -> list[str]:
    # One of our own raw captures carries its instrument's data sheet.
    from_instrument = any(channel.accuracy == UNKNOWN for channel in channels)
    terms = ["gain", "offset", "timebase"] if from_instrument else []
    terms += ["skew", *(t for t in ("distance", "shunt", "capacity") if t in request.quantities)]
    return [term for term in terms if f"{term}-accuracy" not in request.quantities]
