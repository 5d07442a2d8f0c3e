"""The conformance suite of each role, run through a station: locked, within ceilings, left safe."""

from collections.abc import Iterator
from dataclasses import dataclass

from vitalbench.errors import InputError, VitalbenchError
from vitalbench.instruments.conformance import climate, inputs, motion, outputs
from vitalbench.instruments.conformance.hookup import (
    Check,
    Hookup,
    Nonconformity,
    Skipped,
    Terminal,
    a,
    expect,
)
from vitalbench.instruments.declaration import declared_roles
from vitalbench.instruments.driver import Identity
from vitalbench.instruments.station import Station

SUITES: dict[str, list[Check]] = {
    "generator": outputs.GENERATOR,
    "oscilloscope": inputs.OSCILLOSCOPE,
    "daq": inputs.DAQ,
    "multimeter": inputs.MULTIMETER,
    "supply": outputs.SUPPLY,
    "source_meter": outputs.SOURCE_METER,
    "pump": motion.PUMP,
    "stage": motion.STAGE,
    "chamber": climate.CHAMBER,
    "conductivity_meter": inputs.CONDUCTIVITY_METER,
    "thermometer": inputs.THERMOMETER,
    "telemetry": inputs.TELEMETRY,
    "console": inputs.CONSOLE,
}
SOURCES = {"generator", "supply", "source_meter"}


@dataclass(frozen=True)
class CheckResult:
    terminal: str
    role: str
    check: str
    outcome: str
    """`pass`, `fail` or `skipped`."""
    detail: str = ""


def says_what_it_is(hookup: Hookup) -> None:
    identity = a(Identity, hookup.station.identities[hookup.terminal.name])
    expect(identity.model, "its Identity has no model.")


def has_the_methods_of_its_role(hookup: Hookup) -> None:
    methods = declared_roles()[hookup.role].methods
    lacking = [
        name for name in methods if not callable(getattr(hookup.terminal.driver, name, None))
    ]
    if hookup.role == "multimeter" and "measure_current" in lacking:
        lacking.remove("measure_current")  # a voltmeter can serve every signal that is a voltage
    expect(not lacking, f"it lacks {', '.join(lacking)}.")


def conform(station: Station, terminal: str, loopback: str | None = None) -> Iterator[CheckResult]:
    """Check `terminal` in each role that it serves. The caller closes the station."""
    tested = Terminal(station, terminal)
    other = None if loopback is None else Terminal(station, loopback)
    if other and (other.name, other.channel) == (tested.name, tested.channel):
        raise InputError(f"{terminal} cannot be its own loopback. Name another channel.")
    names = [tested.name, *([other.name] if other else [])]
    if other and _drives(tested) and _drives(other):
        raise InputError(f"{terminal} and {loopback} are both outputs. Loop back to an input.")
    station.open(names)
    for role in tested.roles:
        for check in (says_what_it_is, has_the_methods_of_its_role, *SUITES.get(role, ())):
            try:
                outcome, detail = _outcome(check, Hookup(station, tested, role, other))
            finally:
                station.make_safe(names)
            yield CheckResult(terminal, role, check.__name__.replace("_", " "), outcome, detail)


def conform_at_rest(station: Station, terminal: str, role: str) -> Iterator[CheckResult]:
    """The checks that switch nothing on, so that a unit may be connected. The station is open."""
    tested = Terminal(station, terminal)
    for name in (each for each in tested.roles if each == role or role not in tested.roles):
        for check in (says_what_it_is, has_the_methods_of_its_role):
            outcome, detail = _outcome(check, Hookup(station, tested, name, None))
            yield CheckResult(terminal, name, check.__name__.replace("_", " "), outcome, detail)


def _drives(terminal: Terminal) -> bool:
    """Whether it can only be an output. A source meter is also a voltmeter."""
    return "multimeter" not in terminal.roles and not SOURCES.isdisjoint(terminal.roles)


def _outcome(check: Check, hookup: Hookup) -> tuple[str, str]:
    try:
        if hookup.role in SOURCES and hookup.other and _drives(hookup.other):
            raise Skipped("the loopback is an output too")
        check(hookup)
    except Skipped as reason:
        return "skipped", str(reason)
    except (Nonconformity, VitalbenchError) as error:
        return "fail", str(error)
    except Exception as error:  # a driver may return anything
        return "fail", f"what it returned cannot be used: {error!r}"
    return "pass", ""
