"""The station file: which instruments a bench has, how they are wired, and what they may do."""

from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field

from vitalbench import units
from vitalbench.errors import InputError, located_at, suggest
from vitalbench.limit import Reproducibility
from vitalbench.spec import Name, StatedConstant
from vitalbench.tomlfile import FORMAT, TomlTable, read_toml, validate


class InstrumentEntry(TomlTable):
    driver: str
    resource: str = ""
    asset: str = ""
    calibration_due: date | None = None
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
    format: int = FORMAT
    name: str
    instruments: dict[Name, InstrumentEntry]
    operator: InstrumentEntry = InstrumentEntry(driver="operator")
    wiring: dict[Name, dict[Name, str]] = Field(default_factory=dict)
    constants: dict[Name, dict[Name, StatedConstant]] = Field(default_factory=dict)
    reproducibility: dict[Name, dict[Name, Reproducibility]] = Field(default_factory=dict)
    """By suite and limit, what replaces the term that the spec assumes."""
    reference: dict[Name, ReferenceEntry] = Field(default_factory=dict)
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
    for suite, reference in station.reference.items():
        with located_at(f"{path}: reference.{suite}"):
            if suite not in station.wiring:  # a misspelling would switch the gate off
                raise InputError(f"no such suite is wired. {suggest(suite, station.wiring)}")
            if not 0 < reference.interval_s < 1e9:
                raise InputError('its interval must be above zero, like "24 h".')
    for suite, signals in station.wiring.items():
        for signal in signals:
            instrument, _ = station.terminal(suite, signal)
            if instrument not in station.instruments:
                raise InputError(
                    f"{path}: wiring.{suite}.{signal}: there is no instrument {instrument!r}. "
                    f"{suggest(instrument, station.instruments)}"
                )
    return station
