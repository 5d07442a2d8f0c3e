"""A station's health: each instrument's connection, identity, self-test and calibration."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches

from vitalbench.errors import VitalbenchError
from vitalbench.instruments.driver import Identity
from vitalbench.instruments.station import Station
from vitalbench.instruments.traceability import traceability_warnings
from vitalbench.instruments.wiring import Wiring
from vitalbench.suite import Suite


@dataclass
class Checkup:
    instrument: str
    driver: str
    calibration_due: date | None
    identity: Identity | None = None
    self_test: str = ""
    problem: str = ""


def check_instrument(station: Station, name: str) -> Checkup:
    entry = station.entries[name]
    found = Checkup(name, entry.driver, entry.calibration_due)
    problems = []
    try:
        if entry.driver != "operator":  # a person has no connection to check
            station.open([name])
            found.identity = station.identities[name]
            found.self_test = station.self_test(name)
    except VitalbenchError as error:
        problems.append(str(error))
    if station.overdue([name]):
        problems.append(f"{name}: calibration overdue since {entry.calibration_due}. Renew it.")
    found.problem = " ".join(problems)
    return found


@dataclass(frozen=True)
class Readiness:
    """What a station lacks for each test of a suite. `problem` gives the causes and remedies."""

    suite: str
    problem: str
    lacks: dict[str, list[str]]
    warnings: list[str]
    unstated: dict[str, str] = field(default_factory=dict)
    """How to measure each constant that the station may leave out, and does."""


def readiness(
    station: Station,
    suite: Suite,
    uses: Mapping[str, Collection[str] | None],
    checkups: Sequence[Checkup],
) -> Readiness:
    """`uses` holds, for each test, the signals and constants that it declares."""
    if suite.spec.signals and suite.name not in station.file.wiring:
        near = get_close_matches(suite.name, station.file.wiring, n=1, cutoff=0.8)
        hint = f". Is [wiring.{near[0]}] misspelt?" if near else ""
        return Readiness(suite.name, f"the station has no [wiring.{suite.name}]{hint}", {}, [])
    try:
        wiring = Wiring(station, suite)
    except VitalbenchError as error:
        return Readiness(suite.name, str(error), {}, [])
    lacks, causes, unwell = {}, dict[str, str](), dict[str, None]()
    for test, names in uses.items():
        needed = {"operator", *wiring.instruments(names)}
        own = [each.instrument for each in checkups if each.problem and each.instrument in needed]
        missing = wiring.lacking(names) | {
            f"a valid calibration of {name}": (
                f"{station.path}: constants.{suite.name}.{name}: calibration overdue since {due}. "
                f"Renew it. {suite.spec.constants[name].method}"
            ).strip()
            for name, due in wiring.overdue_constants(names).items()
        }
        lacks[test] = [*missing, *(f"instrument {name}" for name in own)]
        causes |= missing
        unwell |= dict.fromkeys(own)
    lines = [*causes.values(), *([f"it needs {', '.join(unwell)}"] if unwell else [])]
    used = wiring.instruments(None), suite.spec.constants
    warnings = [*wiring.warnings, *traceability_warnings(station.file, suite.name, *used)]
    if suite.spec.ambient.bounds_c != (None, None) and not station.file.thermometer:
        warnings.append("The spec bounds the room's temperature, and there is no thermometer.")
    return Readiness(suite.name, "\n".join(lines), lacks, warnings, wiring.unstated)
