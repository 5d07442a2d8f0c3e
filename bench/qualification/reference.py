"""The reference file: what a station measured of its reference unit when it was qualified."""

import hashlib
import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field

from vitalbench.errors import InputError
from vitalbench.limit import Reproducibility
from vitalbench.phrases import some_of
from vitalbench.records.files import write_whole
from vitalbench.station_file import StationFile
from vitalbench.suite import Suite
from vitalbench.tomlfile import FORMAT, TomlTable, read_toml, validate

LEAST_TUR = 4.0
REQUALIFY = "or qualify the station again with `vitalbench station qualify`."
_HEADER = "# Written by `vitalbench station qualify`. It is refused if a value is edited.\n"


class Characteristic(TomlTable):
    """One limit's results over the repeats, in `unit`."""

    unit: str
    mean: float
    sd: float
    expanded_uncertainty: float
    """The U of one result, once `term` has replaced the spec's."""
    control_limit: float
    """How far a check may lie from the mean."""
    tur: float | None = None
    term: Reproducibility
    constants: list[str] = Field(default_factory=list)
    """Those that enter its uncertainty budget."""


class CheckTest(TomlTable):
    """A test of the station check."""

    measures: list[str]
    uses: list[str]
    captures: dict[str, dict[str, list[float]]] = Field(default_factory=dict)
    """By signal and statistic, the mean and the standard deviation over the repeats."""


class Reference(TomlTable):
    format: int = FORMAT
    id: str
    suite: str
    serial: str
    station: str
    plan: str
    simulated: bool
    qualified: datetime
    operator: str
    repeats: int
    runs: dict[str, str]
    """The name and the digest of each record."""
    replaces: dict[str, str] = Field(default_factory=dict)
    """The `id` and `serial` of the reference before this one, and the `reason` for the change."""
    simulation: dict[str, Any] = Field(default_factory=dict)
    """The `station_seed` and `realism` that bring back a simulated station's own errors."""
    conditions: dict[str, Any]
    characteristics: dict[str, Characteristic]
    check: dict[str, CheckTest]

    @property
    def check_ids(self) -> list[str]:
        return [id for test in self.check.values() for id in test.measures]


def digest_of(content: object) -> str:
    """Of what a file says and not of its bytes, so that line endings do not matter."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def save_reference(reference: Reference, path: Path) -> None:
    table = reference.model_dump(exclude_none=True)
    table["qualified"] = reference.qualified.isoformat()
    write_whole(path, (_HEADER + tomli_w.dumps({"digest": digest_of(table), **table})).encode())


def load_reference(path: Path) -> Reference:
    if not path.exists():
        raise InputError(f"{path}: the reference file is missing. Restore it, {REQUALIFY}")
    table = read_toml(path)
    if "digest" not in table or "characteristics" not in table:
        raise InputError(f"{path}: is not a whole reference file. Give the right one, {REQUALIFY}")
    if table.pop("digest") != digest_of(table):
        raise InputError(
            f"{path}: was edited after it was written. Restore it from a backup, {REQUALIFY}"
        )
    return validate(Reference, table, path)


def require_own(
    reference: Reference, path: Path, suite: Suite, station: StationFile, simulation: bool
) -> None:
    """Refuse the reference of another suite, station or set of test conditions."""
    conditions = suite.spec.conditions
    changed = [key for key, old in reference.conditions.items() if conditions.get(key, old) != old]
    lost = [id for id in reference.check_ids if id not in suite.spec.limits]
    if reference.suite != suite.name:
        problem = f"is for the suite {reference.suite}, not {suite.name}"
    elif bool(reference.simulation) != simulation:
        problem = "is for a real station" if simulation else "was made in simulation"
    elif reference.station != station.name:
        problem = f"is for the station {reference.station!r}, not {station.name!r}"
    elif reference.plan != suite.spec.plan:
        problem = f"is for the plan {reference.plan}, not {suite.spec.plan}"
    elif changed:
        problem = f"was measured under other conditions: {some_of(changed)}"
    elif lost:
        problem = f"needs limits that the spec lacks: {some_of(lost)}"
    else:
        return
    raise InputError(f"{path}: {problem}. Give this station's own reference file, {REQUALIFY}")


def configuration_of(station: StationFile, suite: str) -> Mapping[str, str]:
    """A digest of each part of the station whose change calls for a new check."""
    wiring = station.wiring.get(suite, {})
    used = {terminal.partition(":")[0] for terminal in wiring.values()}
    parts = {
        "instruments": {
            name: [
                entry.driver,
                entry.asset,
                entry.options,
                *(c.model_dump() for c in entry.corrections),
            ]
            for name, entry in station.instruments.items()
            if name in used
        },
        "wiring": wiring,
        "constants": {name: each.value for name, each in station.constants.get(suite, {}).items()},
    }
    return {part: digest_of(content)[:16] for part, content in parts.items()}
