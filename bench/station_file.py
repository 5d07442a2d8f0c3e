"""The station file: which instruments a bench has, how they are wired, and what they may do."""

from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from vitalbench import units
from vitalbench.errors import InputError, located_at, suggest
from vitalbench.limit import Range, Reproducibility
from vitalbench.spec import Name, StatedConstant
from vitalbench.tomlfile import FORMAT, TomlTable, read_toml, validate

LARGEST_CORRECTION = 0.1
"""A factor that is further from 1 is a slip of the pen, such as an error given for a factor."""


class Calibrated(TomlTable):
    """When an instrument or a constant was calibrated, until when that holds, and the proof."""

    calibrated: date | None = None
    calibration_due: date | None = None
    certificate: str = ""

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.calibrated and self.calibration_due and self.calibrated > self.calibration_due:
            raise ValueError("calibrated is later than calibration_due. Correct one of them.")
        return self

    @property
    def overdue(self) -> bool:
        """By this computer's date. A calibration still holds on the day that it is due."""
        return self.calibration_due is not None and self.calibration_due < date.today()


class StationConstant(Calibrated, StatedConstant):
    """A property of the rig as a station states it."""


class Correction(TomlTable):
    """A line of a certificate: the true value is the instrument's, times `gain`, plus `offset`.

    It covers either a `range` on which the instrument reads, or one kind of a generator's `output`.
    """

    channel: str | None = None
    """All channels, if it is absent."""
    range: str | None = None
    """As an uncertainty budget names it. `*` stands for any text."""
    output: Literal["sine", "dc", "play"] | None = None
    levels: Range = Range()
    """The peak voltages of an `output` that it covers."""
    frequencies: Range = Range()
    gain: StatedConstant | None = None
    offset: StatedConstant | None = None
    timebase: StatedConstant | None = None

    def check(self) -> None:
        """Raise `InputError` for a line that could not be applied as it was meant."""
        if (self.range is None) == (self.output is None):
            raise InputError('give either range, such as "10 V", or output, such as "sine".')
        if not (self.gain or self.offset or self.timebase):
            raise InputError("corrects nothing. Give gain, offset or timebase.")
        for key, unit, applies, place in (
            ("levels", "V", self.output, "an output"),
            ("frequencies", "Hz", self.output == "sine", 'output = "sine"'),
        ):
            with located_at(key):
                if getattr(self, key).in_unit(unit) != (None, None) and not applies:
                    raise InputError(f"belongs only to {place}. Remove it.")
        if self.output and self.timebase:
            raise InputError("timebase: belongs only to a range. Remove it.")
        for key in ("gain", "timebase", "offset"):
            if term := getattr(self, key):
                with located_at(key):
                    self._check_term(key, term)

    def _check_term(self, key: str, term: StatedConstant) -> None:
        unit = "" if key != "offset" else "V" if self.output else units.split(term.value)[1]
        value, u = term.in_unit(unit)
        if key != "offset" and abs(value - 1) > LARGEST_CORRECTION:
            raise InputError(
                f"got {term.value!r}. Give the true value over the instrument's, such as 1.002."
            )
        if key == "offset" and not unit:
            raise InputError('has no unit. Write it like "0.2 mV".')
        if not u:
            raise InputError("has no uncertainty. Give the certificate's, as a quantity.")


class InstrumentEntry(Calibrated):
    driver: str
    resource: str = ""
    asset: str = ""
    corrections: list[Correction] = Field(default_factory=list)
    """Of those that cover a call, the first takes the place of the data sheet."""
    timeout: str = "5 s"
    options: dict[str, Any] = Field(default_factory=dict)
    ceilings: dict[str, str] = Field(default_factory=dict)
    """The most that may be asked of the instrument, by the kinds that its roles declare."""

    @property
    def timeout_s(self) -> float:
        return units.convert(self.timeout, "s")


class ReferenceEntry(TomlTable):
    """A suite's reference file, and for how long a station check holds."""

    file: str
    """From the station file's folder. `{plan}` in it stands for the plan's name."""
    interval: str = "24 h"

    @property
    def interval_s(self) -> float:
        return units.convert(self.interval, "s")


class StationFile(TomlTable):
    """A bench's instruments, their wiring and the rig's constants, from its station file."""

    format: int = FORMAT
    name: str
    instruments: dict[Name, InstrumentEntry]
    operator: InstrumentEntry = InstrumentEntry(driver="operator")
    wiring: dict[Name, dict[Name, str]] = Field(default_factory=dict)
    constants: dict[Name, dict[Name, StationConstant]] = Field(default_factory=dict)
    reproducibility: dict[Name, dict[Name, Reproducibility]] = Field(default_factory=dict)
    """By suite and limit, what replaces the term that the spec assumes."""
    reference: dict[Name, ReferenceEntry] = Field(default_factory=dict)
    thermometer: str = ""
    """The instrument that measures the room, as `instrument` or `instrument:channel`."""
    ambient: dict[str, str] = Field(default_factory=dict)

    @property
    def unattended(self) -> bool:
        """Whether nobody is at the bench."""
        return self.operator.driver == "unattended"

    def terminal(self, suite: str, signal: str) -> tuple[str, str]:
        """The instrument and the channel that carry a signal."""
        instrument, _, channel = self.wiring[suite][signal].partition(":")
        return instrument, channel

    def as_table(self) -> dict[str, Any]:
        """The station as a table to write as TOML, without the keys that have their defaults."""
        return {"format": self.format, **self.model_dump(exclude_defaults=True)}


def _check_entry(entry: InstrumentEntry, place: str) -> None:
    with located_at(f"{place}.timeout"):
        if entry.timeout_s <= 0:
            raise InputError("must be above zero.")
    if entry.corrections and not (entry.certificate and entry.calibration_due):
        raise InputError(
            f"{place}.corrections: hold only as long as their certificate does. Give the "
            "instrument's certificate and calibration_due."
        )
    for number, correction in enumerate(entry.corrections, 1):
        with located_at(f"{place}.corrections, number {number}"):
            correction.check()


def load_station(path: Path | str) -> StationFile:
    path = Path(path)
    station = validate(StationFile, read_toml(path), path)
    if "operator" in station.instruments:
        raise InputError(f"{path}: instruments.operator: that name is reserved. Choose another.")
    entries = {f"instruments.{name}": entry for name, entry in station.instruments.items()}
    for key, entry in {**entries, "operator": station.operator}.items():
        _check_entry(entry, f"{path}: {key}")
    for suite, reference in station.reference.items():
        with located_at(f"{path}: reference.{suite}"):
            if suite not in station.wiring:  # a misspelling would switch the gate off
                raise InputError(f"no such suite is wired. {suggest(suite, station.wiring)}")
            if not 0 < reference.interval_s < 1e9:
                raise InputError('its interval must be above zero, like "24 h".')
    terminals = {
        f"wiring.{suite}.{signal}": terminal
        for suite, signals in station.wiring.items()
        for signal, terminal in signals.items()
    }
    if station.thermometer:
        terminals["thermometer"] = station.thermometer
    for key, terminal in terminals.items():
        if (instrument := terminal.partition(":")[0]) not in station.instruments:
            raise InputError(
                f"{path}: {key}: there is no instrument {instrument!r}. "
                f"{suggest(instrument, station.instruments)}"
            )
    return station
