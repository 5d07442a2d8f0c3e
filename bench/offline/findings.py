"""What the analysis of a file found, and what it could not know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from vitalbench.errors import NoSignalError
from vitalbench.plot import Plot
from vitalbench.reading import Reading, as_reading

# For each analysis, its results by id: title, unit, and the instrument's errors that bear on it.
_RATE = ("/min", ("timebase",))
_SHARE = ("Share of the record that can be read", "%", ())
RESULTS: dict[str, dict[str, tuple[str, str, tuple[str, ...]]]] = {
    "pulse": {"pulse_rate": ("Mean pulse rate", *_RATE), "readable_share": _SHARE},
    "breathing": {
        "breathing_rate": ("Mean breathing rate", *_RATE),
        "readable_share": _SHARE,
        "rate_while_breathing": ("Mean breathing rate between pauses", *_RATE),
    },
    "delay": {"delay": ("Delay from the reference channel", "s", ("timebase", "skew"))},
    "pwv": {
        "transit_time": ("Pulse transit time", "ms", ("timebase", "skew")),
        "pulse_wave_velocity": ("Pulse wave velocity", "m/s", ("timebase", "skew", "distance")),
    },
    "response": {
        "gain": ("Gain", "", ("gain",)),
        "low_corner": ("Lower half-power frequency", "Hz", ("timebase",)),
        "high_corner": ("Upper half-power frequency", "Hz", ("timebase",)),
        "group_delay": ("Group delay", "ms", ("timebase", "skew")),
    },
    "current": {
        "mean_current": ("Mean current", "mA", ("gain", "offset", "shunt")),
        "peak_current": ("Peak current", "mA", ("gain", "offset", "shunt")),
        "charge": ("Charge in a cycle or record", "mC", ("gain", "offset", "shunt", "timebase")),
        "battery_life": ("Battery life", "day", ("gain", "offset", "shunt", "capacity")),
    },
}


class Undecided(NoSignalError):
    """The signal gives no result, and the file cannot show whether the unit is the cause."""


@dataclass
class Findings:
    """`readings` are in the units of `RESULTS`, and `reasons` say why the others are absent.

    `failure` is set if the file shows no usable signal. It is `undecided` if that need not be the
    unit's fault. `warnings` qualify the results, and `extras` are further keys for `--json`.
    """

    analysis: str
    readings: dict[str, Reading] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    plots: dict[str, Plot] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    failure: str = ""
    undecided: bool = False
    unstated: Sequence[str] = ()
    """The errors, by their names in `RESULTS`, whose size nobody gave."""

    def attempt(self, id: str, work: Callable[[], Reading | float]) -> None:
        """Take a result that this signal may not have, such as the lower corner of a low-pass."""
        try:
            self.readings[id] = as_reading(work())
        except NoSignalError as error:
            self.reasons[id] = str(error)

    def unknown(self, id: str) -> list[str]:
        """The lines of a result's budget that have no figure."""
        terms = RESULTS[self.analysis][id][2]
        return [
            f"{term} accuracy: unknown, not included" for term in terms if term in self.unstated
        ]

    @property
    def caveat(self) -> str:
        bearing = {term for id in self.readings for term in RESULTS[self.analysis][id][2]}
        if not (terms := [term for term in self.unstated if term in bearing]):
            return ""
        flags = ", ".join(f"--{term}-accuracy" for term in terms)
        return f"Unknown for this file, and not in U: {', '.join(terms)} accuracy. Give {flags}."
