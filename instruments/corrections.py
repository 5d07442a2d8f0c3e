"""A calibration certificate in place of the data sheet, for any driver.

What an instrument reads is corrected afterwards. A generator's command is corrected beforehand, so
that a test gets the level that it asked for, whatever it does with the accuracy that comes back.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import GTC
import numpy as np

from vitalbench import units
from vitalbench.accuracy import BY_CERTIFICATE, Accuracy
from vitalbench.errors import located_at
from vitalbench.limit import Range
from vitalbench.reading import Component, Reading, components, from_components
from vitalbench.station_file import Correction
from vitalbench.waveform import Waveform

_UNITS = {
    **dict.fromkeys(("measure_voltage", "source_voltage"), "V"),
    **dict.fromkeys(("measure_current", "source_current"), "A"),
    **dict.fromkeys(("dispense", "stop"), "ml"),
    "move_to": "mm",
    "conductivity": "S/m",
    "temperature": "°C",
}
"""Of the readings of the built-in roles. A lab's own role has the unit that its offset is in."""

_LIMIT_PER_U = math.sqrt(3)
"""`Accuracy` holds rectangular limits, and a certificate gives standard uncertainties."""

Terms = dict[str, tuple[float, float]]
"""The value and the standard uncertainty of each term that a correction has."""


def _within(span: Range, unit: str, value: float) -> bool:
    low, high = span.in_unit(unit)
    return (low is None or value >= low * (1 - 1e-9)) and (
        high is None or value <= high * (1 + 1e-9)
    )


def _gain_and_offset(terms: Terms) -> tuple[float, float]:
    return terms.get("gain", (1.0, 0.0))[0], terms.get("offset", (0.0, 0.0))[0]


def _range_name(range: str, line: Correction) -> str:
    """Channels that were calibrated one by one no longer share their errors."""
    return f"{range} (channel {line.channel})".strip() if line.channel else range


def _certified(accuracy: Accuracy, line: Correction, terms: Terms) -> Accuracy:
    changes: dict[str, Any] = {term: u * _LIMIT_PER_U for term, (_, u) in terms.items()}
    if "gain" in terms:
        changes["gain_of_full_scale"] = 0.0
    name = _range_name(accuracy.range, line)
    return replace(accuracy, range=name, certified=" ".join(terms), **changes)


class Certificate:
    """The corrections of one instrument. `place` names them in errors."""

    def __init__(self, instrument: str, lines: Sequence[Correction], place: str) -> None:
        self._instrument, self._lines, self._place = instrument, lines, place
        self._own_label = re.compile(
            rf"{re.escape(instrument)} (gain|offset|linearity)(?: on (.*))?"
        )

    def call(
        self,
        role: str,
        method: str,
        where: Any,
        arguments: Mapping[str, Any],
        carry_out: Callable[[Mapping[str, Any]], Any],
    ) -> Any:
        """The result of `carry_out(arguments)`, as far corrected as the certificate covers it."""
        if not self._lines:
            return carry_out(arguments)
        if role == "generator":
            return self._generate(method, where, arguments, carry_out)
        result = carry_out(arguments)
        if isinstance(where, list) and isinstance(result, list) and len(where) == len(result):
            return [self._corrected(method, *pair) for pair in zip(where, result, strict=True)]
        return self._corrected(method, where, result)

    def _terms(self, line: Correction, unit: str | None) -> Terms:
        terms = {}
        for name in ("gain", "offset", "timebase"):
            if stated := getattr(line, name):
                own = units.split(stated.value)[1] if unit is None else unit
                with located_at(f"{self._place}.corrections: {name} of {line.range!r}"):
                    terms[name] = stated.in_unit(own if name == "offset" else "")
        return terms

    def _on(self, channel: Any) -> list[Correction]:
        return [line for line in self._lines if line.channel in (None, channel)]

    def _for_range(self, channel: Any, range: str) -> Correction | None:
        lines = self._on(channel)
        return next((x for x in lines if x.range is not None and fnmatchcase(range, x.range)), None)

    def _generate(
        self,
        method: str,
        channel: str,
        arguments: Mapping[str, Any],
        carry_out: Callable[[Mapping[str, Any]], Any],
    ) -> Any:
        volts = {name: np.asarray(each) for name, each in arguments.items() if name.endswith("_v")}
        peak_v = sum(float(np.abs(each).max(initial=0.0)) for each in volts.values())
        covering = (
            line
            for line in self._on(channel)
            if line.output == method
            and _within(line.levels, "V", peak_v)
            and _within(line.frequencies, "Hz", arguments.get("frequency_hz", 0.0))
        )
        if (line := next(covering, None)) is None:
            return carry_out(arguments)
        terms, asked = self._terms(line, "V"), dict(arguments)
        gain, offset_v = _gain_and_offset(terms)
        for name, wanted in volts.items():
            level = (wanted - (0.0 if name == "amplitude_v" else offset_v)) / gain
            asked[name] = level if level.ndim else float(level)
        return _certified(carry_out(asked), line, terms)

    def _corrected(self, method: str, channel: Any, result: Any) -> Any:
        if isinstance(result, GTC.lib.UncertainReal):
            return self._reading(result, channel, _UNITS.get(method))
        if not isinstance(result, Waveform):
            return result
        if (line := self._for_range(channel, result.accuracy.range)) is None:
            return result
        terms = self._terms(line, result.unit)
        gain, offset = _gain_and_offset(terms)
        return replace(
            result,
            samples=result.samples * gain + offset,
            interval_s=result.interval_s * terms.get("timebase", (1.0, 0.0))[0],
            accuracy=_certified(result.accuracy, line, terms),
        )

    def _reading(self, reading: Reading, channel: Any, unit: str | None) -> Reading:
        """Its budget tells the range. Its noise, resolution and linearity stay as they are."""
        parts = [(part, self._own_label.fullmatch(part.label)) for part in components(reading)]
        range = next((own[2] or "" for _, own in parts if own), "")
        if (line := self._for_range(channel, range)) is None:
            return reading
        terms, value = self._terms(line, unit), float(reading.x)
        gain, offset = _gain_and_offset(terms)
        kept = [
            replace(part, sensitivity=part.sensitivity * gain)
            for part, own in parts
            if not (own and own[1] in terms)
        ]
        on = f" on {name}" if (name := _range_name(range, line)) else ""
        for term, sensitivity in (("gain", value), ("offset", 1.0)):
            if term in terms:
                label = f"{self._instrument} {term}{on}{BY_CERTIFICATE}"
                kept.append(Component(label, terms[term][1], sensitivity, math.inf, shared=True))
        return from_components(value * gain + offset, kept)
