"""The station file: which instruments a bench has, how they are wired, and what they may do."""

from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from vitalbench import units
from vitalbench.errors import InputError, suggest
from vitalbench.spec import Name, located_at
from vitalbench.tomlfile import FORMAT, TomlTable, read_toml, validate

CEILING_UNITS = {"voltage": "V", "current": "A", "travel": "mm", "volume": "ml", "flow": "ml/min"}


class Ceilings(TomlTable):
    """The most that may be asked of an instrument. `volume` counts all that a run dispenses."""

    voltage: str | None = None
    current: str | None = None
    travel: str | None = None
    volume: str | None = None
    flow: str | None = None

    @cached_property
    def values(self) -> dict[str, float]:
        """The ceilings that are set, in `CEILING_UNITS`."""
        found = {}
        for kind, text in self.model_dump(exclude_none=True).items():
            with located_at(kind):
                found[kind] = units.convert(text, CEILING_UNITS[kind])
        return found

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            if any(value < 0 for value in self.values.values()):
                raise InputError("a ceiling is a magnitude. Remove the minus sign.")
        except InputError as error:
            raise ValueError(str(error)) from None
        return self


class InstrumentEntry(TomlTable):
    driver: str
    resource: str = ""
    asset: str = ""
    calibration_due: date | None = None
    timeout: str = "5 s"
    options: dict[str, Any] = Field(default_factory=dict)
    ceilings: Ceilings = Ceilings()

    @property
    def timeout_s(self) -> float:
        return units.convert(self.timeout, "s")


class StatedConstant(TomlTable):
    """A calibrated property of the rig. `uncertainty` is expanded (k = 2), absolute or in %."""

    value: str | float
    uncertainty: str | float

    def in_unit(self, unit: str) -> tuple[float, float]:
        """The value and its standard uncertainty."""
        value = units.convert(self.value, unit)
        number, given = units.split(self.uncertainty)
        relative = given == "%" and unit != "%"
        expanded = value * number / 100 if relative else units.convert(self.uncertainty, unit)
        return value, abs(expanded) / 2


class StationFile(TomlTable):
    format: int = FORMAT
    name: str
    instruments: dict[Name, InstrumentEntry]
    operator: InstrumentEntry = InstrumentEntry(driver="operator")
    wiring: dict[Name, dict[Name, str]] = Field(default_factory=dict)
    constants: dict[Name, dict[Name, StatedConstant]] = Field(default_factory=dict)
    ambient: dict[str, str] = Field(default_factory=dict)

    def terminal(self, suite: str, signal: str) -> tuple[str, str]:
        """The instrument and the channel that carry a signal."""
        instrument, _, channel = self.wiring[suite][signal].partition(":")
        return instrument, channel

    def as_table(self) -> dict[str, Any]:
        return {"format": self.format, **self.model_dump(exclude_defaults=True)}


def load_station(path: Path | str) -> StationFile:
    path = Path(path)
    station = validate(StationFile, read_toml(path), path)
    if "operator" in station.instruments:
        raise InputError(f"{path}: instruments.operator: that name is reserved. Choose another.")
    entries = {f"instruments.{name}": entry for name, entry in station.instruments.items()}
    for key, entry in {**entries, "operator": station.operator}.items():
        with located_at(f"{path}: {key}.timeout"):
            if entry.timeout_s <= 0:
                raise InputError("must be above zero.")
    for suite, signals in station.wiring.items():
        for signal in signals:
            instrument, _ = station.terminal(suite, signal)
            if instrument not in station.instruments:
                raise InputError(
                    f"{path}: wiring.{suite}.{signal}: there is no instrument {instrument!r}. "
                    f"{suggest(instrument, station.instruments)}"
                )
    return station
