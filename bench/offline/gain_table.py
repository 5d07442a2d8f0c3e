"""A table of gain against frequency, as a network analyzer or a person with a notebook saves it."""

import math
import re
from collections.abc import Sequence

import GTC
import numpy as np

from vitalbench import units
from vitalbench.analysis.response import Response
from vitalbench.captures.labels import words
from vitalbench.captures.model import Capture, Channel
from vitalbench.errors import InputError
from vitalbench.reading import uncertain
from vitalbench.waveform import Array

_FREQUENCY = r"f|freq|frequency|frequenz|[km]?hz"
_GAIN = r"gain|magnitude|mag|ratio|response|transfer|db"
_PHASE = r"phase|phi|angle|deg|degrees"
_INPUT, _OUTPUT = r"[vu]?in|input|ref|reference|stimulus", r"[vu]?out|output"
_FEWEST_POINTS = 3
_MOST_POINTS = 2000
_NEPERS_A_DECIBEL = math.log(10) / 20


def frequency_column(capture: Capture) -> Channel | None:
    """The column of frequencies, if the file is a table against frequency and not against time."""
    for channel in capture.channels if len(capture.channels) > 1 else ():
        named = _says(channel, _FREQUENCY) or channel.unit.casefold().endswith("hz")
        if named and (channel.timebase.interval_s is None or _is_swept(channel)):
            return channel
    return None


def read_response(
    capture: Capture,
    frequency: Channel,
    channel: str | None,
    reference: str | None,
    notes: list[str],
) -> tuple[Response, list[str]]:
    """The response in a table, and the names of the columns that gave its gain.

    Each point's uncertainty is the scatter of the points about a smooth curve.
    """
    rest = [each for each in capture.channels if each is not frequency]
    angles = [each for each in rest if _says(each, _PHASE) or each.unit in ("°", "deg", "rad")]
    sizes = [each for each in rest if each not in angles]
    output, stimulus = _gain_columns(capture, sizes, angles, channel, reference)
    used = [each for each in (stimulus, output) if each]
    rows = [_hertz(frequency, notes), _log_gain(output, stimulus, notes)]
    if phase := _phase_column(output, angles):
        used.append(phase)
        in_radians = phase.unit == "rad" or _says(phase, "rad|radians")
        rows.append(phase.values if in_radians else np.radians(phase.values))
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"{capture.path}: its columns differ in length. Give each row in full.")
    table = np.array(rows)
    whole = np.isfinite(table).all(axis=0) & (table[0] > 0)
    whole &= np.all([each.present for each in (frequency, *used)], axis=0)
    if not whole.all():
        notes.append(f"{np.sum(~whole)} row(s) without a frequency or a gain are left out.")
    table = _rising(table[:, whole])
    if table.shape[1] < _FEWEST_POINTS:
        raise InputError(f"{capture.path}: a response needs {_FEWEST_POINTS} frequencies or more.")
    points = table.shape[1]
    while _is_too_dense(table[1]):
        pairs = table[:, : table.shape[1] // 2 * 2]
        table = (pairs[:, ::2] + pairs[:, 1::2]) / 2
    if table.shape[1] < points:
        notes.append(f"The {points} rows are averaged in groups of {points // table.shape[1]}.")
    levels, *phases = (
        [uncertain(value, u, "scatter of the table") for value in row.tolist()]
        for row, u in ((row, _scatter(row)) for row in table[1:])
    )
    response = Response(table[0], [GTC.exp(level) for level in levels], phases[0] if phases else [])
    return response, [each.name for each in (stimulus, output) if each]


def _says(channel: Channel, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(channel.name))


def _is_swept(channel: Channel) -> bool:
    steps = np.diff(channel.values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _in_decibels(channel: Channel) -> bool:
    return channel.unit.casefold().startswith("db") or _says(channel, "db") or "dB" in channel.name


def _gain_columns(
    capture: Capture,
    sizes: Sequence[Channel],
    angles: Sequence[Channel],
    channel: str | None,
    reference: str | None,
) -> tuple[Channel, Channel | None]:
    """The column of gain; or that of the output, and that of the stimulus to divide it by."""
    stimulus = capture.channel(reference) if reference else None
    if channel:
        return capture.channel(channel), stimulus
    sizes = [each for each in sizes if each is not stimulus]
    gains = [each for each in sizes if _says(each, _GAIN) or each.unit.casefold() == "db"]
    phased = [each for each in gains if any(_same_source(each, angle) for angle in angles)]
    for choice in (phased, gains, [each for each in gains if _in_decibels(each)], sizes):
        if len(choice) == 1:
            return choice[0], stimulus
    inputs, outputs = ([e for e in sizes if _says(e, names)] for names in (_INPUT, _OUTPUT))
    if len(outputs) == 1 and (stimulus or len(inputs) == 1):
        return outputs[0], stimulus or inputs[0]
    raise InputError(
        f"{capture.path}: it is a table against frequency, but the column of gain is unclear. "
        f"Choose from {', '.join(repr(each.name) for each in capture.channels)} with --channel, "
        "and add --reference if another column is the stimulus to divide it by."
    )


def _same_source(gain: Channel, phase: Channel) -> bool:
    """Whether the two are named alike, as "CH2 gain" and "CH2 phase" are."""
    return words(gain.name)[:-1] == words(phase.name)[:-1] != []


def _phase_column(gain: Channel, angles: Sequence[Channel]) -> Channel | None:
    own = [angle for angle in angles if _same_source(gain, angle)]
    # A numbered phase may be another channel's.
    shared = [angle for angle in angles if not any(map(str.isdigit, angle.name))]
    return own[0] if own else shared[0] if len(shared) == 1 else None


def _hertz(frequency: Channel, notes: list[str]) -> Array:
    if frequency.unit == "rad/s":
        return frequency.values / (2 * math.pi)
    spelled = re.search(r"([kKMG]?)hz", f"{frequency.unit} {frequency.name}", re.IGNORECASE)
    if frequency.unit and not spelled:
        raise InputError(f"{frequency.name!r} is in {frequency.unit}. Give it in Hz, kHz or rad/s.")
    if not spelled:
        notes.append(f"{frequency.name!r} has no unit, and is taken to be in hertz.")
    prefix = spelled[1] if spelled else ""
    return frequency.values * {"": 1.0, "m": 1e-3, "M": 1e6, "g": 1e9, "G": 1e9}.get(prefix, 1e3)


def _log_gain(output: Channel, stimulus: Channel | None, notes: list[str]) -> Array:
    def level(column: Channel) -> Array:
        if _in_decibels(column):
            return column.values * _NEPERS_A_DECIBEL
        if not column.unit:
            negative = bool(np.any(column.values < 0))
            notes.append(
                f"{column.name!r} has no unit, and is taken to be "
                + ("in dB, since it goes below zero." if negative else "linear, and not in dB.")
            )
            if negative:
                return column.values * _NEPERS_A_DECIBEL
        return np.log(np.where(column.values > 0, column.values, np.nan))

    if stimulus is None:
        if output.unit and output.unit.casefold() not in ("db", "v/v", "x"):
            notes.append(f"{output.name!r} is in {output.unit}: the stimulus is taken to be 1.")
        return level(output)
    scale = 1.0 if output.unit == stimulus.unit else units.factor(output.unit, stimulus.unit)
    return level(output) - level(stimulus) + math.log(scale)


def _rising(table: Array) -> Array:
    """In order of frequency, with the phase unwrapped and repeated frequencies averaged."""
    table = table[:, np.argsort(table[0], kind="stable")]
    table[2:] = np.unwrap(table[2:])
    _, groups, counts = np.unique(table[0], return_inverse=True, return_counts=True)
    return np.array([np.bincount(groups, row) / counts for row in table])


def _scatter(values: Array) -> float:
    """The standard deviation of a point. Fourth differences hold little of a smooth curve."""
    order = min(4, len(values) - 1)
    differences = np.abs(np.diff(values, order)) / math.sqrt(math.comb(2 * order, order))
    return 1.4826 * float(np.median(differences))


def _is_too_dense(levels: Array) -> bool:
    """Whether the scatter hides the slope at the corners, between one point and the next."""
    if len(levels) > _MOST_POINTS:
        return True
    fallen = (levels.max() - levels) / _NEPERS_A_DECIBEL
    on_the_slope = int(np.count_nonzero((fallen > 1.5) & (fallen < 6)))
    step = 4.5 * _NEPERS_A_DECIBEL / max(on_the_slope, 1)
    return len(levels) >= 40 and on_the_slope > 8 and step < 6 * _scatter(levels)
