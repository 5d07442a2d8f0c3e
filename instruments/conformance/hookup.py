"""What a conformance check works with: one channel, and perhaps another that is cabled to it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar, cast

from vitalbench.accuracy import Accuracy
from vitalbench.errors import InputError, InstrumentError, suggest
from vitalbench.instruments.declaration import declared_roles
from vitalbench.instruments.station import Station
from vitalbench.reading import Reading, expanded_uncertainty, mean_of, uncertain
from vitalbench.waveform import Waveform

T = TypeVar("T")

RANGE_V = 2.0
"""The checks apply 1 V at most, and look at it on this range."""

RATE_HZ = 2000.0


class Nonconformity(Exception):
    """The driver broke a promise."""


class Skipped(Exception):
    """The check cannot be made with what is connected."""


class Terminal:
    """An instrument's channel, called through the station and so within its ceilings."""

    def __init__(self, station: Station, text: str) -> None:
        self.name, _, self.channel = text.partition(":")
        self._station, self.text = station, text
        if self.name not in station.file.instruments:
            hint = suggest(self.name, station.file.instruments)
            raise InputError(f"{station.path}: there is no instrument {self.name!r}. {hint}")
        self.driver = station.drivers[self.name]
        self.roles: list[str] = []
        known = declared_roles()
        refusals = [f"{self.name} has none of the roles {', '.join(known)}."]
        for role in (role for role in known if role in self.driver.roles):
            try:
                self.driver.check_channel(role, self.channel)
                self.roles.append(role)
            except InputError as error:
                refusals.append(str(error))
        if not self.roles:
            raise InputError(f"{text}: {refusals[-1]}")

    def call(self, role: str, method: str, *positional: Any) -> Any:
        declared = declared_roles()[role]
        where = [self.channel] if declared.several else self.channel
        bound = declared.signature(method).bind(None, where, *positional)
        bound.apply_defaults()
        arguments = dict(list(bound.arguments.items())[2:])
        return self._station.call(self.name, role, method, where, arguments)

    def make_safe(self) -> None:
        self._station.make_safe([self.name])

    def record(self, duration_s: float) -> Waveform:
        if "oscilloscope" in self.roles:
            waveform = self.call("oscilloscope", "capture", duration_s, RANGE_V)
        elif "daq" in self.roles:
            (waveform,) = self.call("daq", "acquire", RATE_HZ, duration_s, RANGE_V)
        else:
            raise Skipped("needs a loopback to an oscilloscope or a DAQ")
        return a(Waveform, waveform)

    def level(self) -> Reading:
        """The steady voltage at this input."""
        if "multimeter" in self.roles:
            return a(Reading, self.call("multimeter", "measure_voltage"))
        return mean_of_record(self.record(0.1))

    def apply(self, level_v: float) -> Reading:
        """Put out a steady voltage, and say what it is."""
        if "generator" in self.roles:
            return a(Accuracy, self.call("generator", "dc", level_v)).level(level_v)
        if "supply" in self.roles:
            return a(Reading, self.call("supply", "source_voltage", level_v, 0.02))
        raise Skipped("needs a loopback to a generator or a supply")


@dataclass
class Hookup:
    station: Station
    terminal: Terminal
    role: str
    other: Terminal | None
    """The far end of the loopback."""

    def call(self, method: str, *positional: Any) -> Any:
        return self.terminal.call(self.role, method, *positional)

    def loopback(self, *roles: str) -> Terminal:
        if self.other is None or not set(roles) & set(self.other.roles):
            raise Skipped(f"needs a loopback to: {', '.join(roles)}")
        return self.other

    @property
    def witness(self) -> Terminal:
        return self.loopback("oscilloscope", "daq", "multimeter")

    def refuses(self, what: str, method: str, *positional: Any) -> None:
        try:
            self.call(method, *positional)
        except InstrumentError:
            return
        raise Nonconformity(f"`{method}` took {what}. It must raise InstrumentError.")

    @contextmanager
    def lasting(self, method: str, least_s: float) -> Iterator[None]:
        began_s = self.station.clock.now()
        yield
        took_s = self.station.clock.now() - began_s
        expect(took_s >= 0.9 * least_s, f"`{method}` returned after {took_s:.3g} of {least_s:g} s.")

    def states_accuracy(self, accuracy: object) -> None:
        stated = a(Accuracy, accuracy)
        # Errors that share a label cancel, so no two instruments may share one.
        named = stated.instrument == self.terminal.name
        expect(named, f"its Accuracy names {stated.instrument!r}. Give it the driver's `name`.")
        errs = stated.gain > 0 or stated.offset > 0
        expect(errs, "its Accuracy has no gain or offset error. Take them from the data sheet.")


Check: TypeAlias = Callable[[Hookup], None]


def expect(condition: object, complaint: str) -> None:
    if not condition:
        raise Nonconformity(complaint)


def a(kind: type[T], value: object) -> T:
    """The value, which must be of this type."""
    name = "Reading" if kind is Reading else kind.__name__
    expect(isinstance(value, kind), f"it returned {type(value).__name__} in place of {name}.")
    return cast(T, value)


def measured(value: object) -> Reading:
    reading = a(Reading, value)
    expect(math.isfinite(reading.x), f"it returned {reading.x}.")
    expect(0 < reading.u < math.inf, "its reading has no uncertainty. Use `Accuracy.level`.")
    return reading


def mean_of_record(waveform: Waveform) -> Reading:
    mean = mean_of(waveform.samples[:: max(len(waveform) // 500, 1)].tolist(), "noise")
    return waveform.accuracy.level(mean + uncertain(0, waveform.accuracy.resolution / 2, "step"))


def agree(what: str, found: Reading, due: Reading | float, unit: str, slack: float = 0.0) -> None:
    """Within twice the expanded uncertainty, which a few errors at their limits cannot exceed."""
    difference = found - due
    allowed = 2 * expanded_uncertainty(difference) + slack
    expected = found.x - difference.x
    expect(
        abs(difference.x) <= allowed,
        f"{what} is {found.x:.6g} {unit}, and should be {expected:.6g} ± {allowed:.2g} {unit}.",
    )
