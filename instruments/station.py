"""The instruments of a station file: checked, locked, opened, and left safe whatever happens."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, cast

from vitalbench.clock import Clock, RealClock
from vitalbench.errors import BenchError, InputError, InstrumentError, VitalbenchError, suggest
from vitalbench.instruments.ceilings import CeilingGuard, refuse_idle
from vitalbench.instruments.driver import Connection, Driver, Identity
from vitalbench.instruments.locks import InstrumentLock
from vitalbench.instruments.registry import find_driver
from vitalbench.instruments.roles import ROLES, Operator
from vitalbench.instruments.stopping import shielded
from vitalbench.spec import Spec, located_at
from vitalbench.station_file import InstrumentEntry, StationFile

OPERATOR = "operator"

SAFE_ORDER = ("pump", "stage", "generator", "source_meter", "supply")
"""What moves stops first. Stimuli go before supplies, so that no unpowered input is driven."""


class Station:
    """Making one touches nothing. `private` instruments, the simulator's own, need no locks."""

    def __init__(
        self, file: StationFile, path: Path, clock: Clock | None = None, private: bool = False
    ) -> None:
        self.file, self.path, self.clock = file, path, clock or RealClock()
        self.identities: dict[str, Identity] = {}
        """Of the instruments that are open."""
        self._private = private
        self.entries = {**file.instruments, OPERATOR: file.operator}
        self.drivers = {name: self._make(name, entry) for name, entry in self.entries.items()}
        self._locks: dict[str, InstrumentLock] = {}
        self._left_on: set[str] = set()
        """What a killed run left behind, and this one has yet to try to switch off."""
        self._guards: dict[str, CeilingGuard] = {}
        self.reset_ceilings()

    def _place(self, name: str) -> str:
        return f"{self.path}: {name if name == OPERATOR else f'instruments.{name}'}"

    def _make(self, name: str, entry: InstrumentEntry) -> Driver:
        with located_at(f"{self._place(name)}.driver"):
            driver = find_driver(entry.driver, self.path.parent)
            if name == OPERATOR and OPERATOR not in driver.roles:
                raise InputError(f"{entry.driver!r} cannot change setups. Use 'operator'.")
        with located_at(self._place(name)):
            refuse_idle(entry.ceilings.values, driver.roles)
            connection = Connection(
                name,
                entry.resource,
                self.clock,
                entry.timeout_s,
                entry.options,
                entry.ceilings.values,
            )
            return driver(connection)

    @property
    def operator(self) -> Operator:
        return cast(Operator, self.drivers[OPERATOR])

    def reset_ceilings(self) -> None:
        """Count dispensed volumes from zero, as each run does."""
        self._guards = {n: CeilingGuard(n, e.ceilings.values) for n, e in self.entries.items()}

    def instruments_for(self, suite: str, spec: Spec) -> list[str]:
        """The instruments that a suite needs. Raises `InputError` if the station cannot run it."""
        wiring = self.file.wiring.get(suite, {})
        if spec.signals and not wiring:
            others = ", ".join(f"[wiring.{name}]" for name in self.file.wiring if name != suite)
            raise InputError(
                f"{self.path}: wiring.{suite}: is missing{others and f'; the file has {others}'}. "
                "Add it, and wire each signal to an instrument with its role: "
                + ", ".join(f"{name} ({each.role})" for name, each in spec.signals.items())
                + "."
            )
        for signal in sorted(wiring.keys() - spec.signals.keys()):
            problem = f"unknown signal. {suggest(signal, spec.signals)}"
            raise InputError(f"{self.path}: wiring.{suite}.{signal}: {problem}")
        needed: dict[str, None] = {}
        for signal, wanted in spec.signals.items():
            with located_at(f"{self.path}: wiring.{suite}.{signal}"):
                if wanted.role not in ROLES:
                    raise InputError(f"unknown role in the spec. {suggest(wanted.role, ROLES)}")
                if signal not in wiring:
                    raise InputError(
                        f"is missing. Wire it to an instrument with the role {wanted.role!r}. "
                        f"{wanted.description}".strip()
                    )
                name, channel = self.file.terminal(suite, signal)
                self._require_role(name, wanted.role)
                self.drivers[name].check_channel(wanted.role, channel)
                needed[name] = None
        self._check_constants(suite, spec)
        return list(needed)

    def _require_role(self, name: str, role: str) -> None:
        if role not in self.drivers[name].roles:
            raise InputError(
                f"{name} ({self.entries[name].driver}) lacks the role {role!r}. "
                "Wire the signal to an instrument that has it."
            )

    def _check_constants(self, suite: str, spec: Spec) -> None:
        stated = self.file.constants.get(suite, {})
        for name in [*stated, *spec.constants]:
            with located_at(f"{self.path}: constants.{suite}.{name}"):
                if name not in spec.constants:
                    raise InputError(f"unknown constant. {suggest(name, spec.constants)}")
                wanted = spec.constants[name]
                if name not in stated:
                    remedy = f"Give its value and uncertainty in {wanted.unit!r}."
                    raise InputError(f"is missing. {remedy} {wanted.description}".strip())
                stated[name].in_unit(wanted.unit)

    def overdue(self, names: Iterable[str]) -> dict[str, date]:
        dates = {name: self.entries[name].calibration_due for name in names}
        return {name: due for name, due in dates.items() if due and due < date.today()}

    def _in_safe_order(self, names: Iterable[str]) -> list[str]:
        def rank(name: str) -> int:
            roles = self.drivers[name].roles
            return next((i for i, role in enumerate(SAFE_ORDER) if role in roles), len(SAFE_ORDER))

        return sorted(dict.fromkeys(names), key=rank)

    def open(self, names: Sequence[str]) -> None:
        """Lock, open and make safe these instruments, and any that a killed run left behind."""
        locks = {
            name: InstrumentLock(name, entry.resource)
            for name, entry in self.entries.items()
            if entry.resource and not self._private and name not in self._locks
        }
        asked = {locks[name].address for name in names if name in locks}
        self._left_on |= {name for name, lock in locks.items() if lock.left_unsafe}
        unsafe = {lock.address: name for name, lock in locks.items() if name in self._left_on}
        left_behind = [name for address, name in unsafe.items() if address not in asked]
        wanted = self._in_safe_order(n for n in [*names, *left_behind] if n not in self.identities)
        for name in wanted:
            if name in locks:
                for other, held in self._locks.items():
                    if held.address == locks[name].address:
                        raise InputError(
                            f"{self._place(name)}.resource: is the same instrument as {other}. "
                            "Correct it, or wire both to channels of one entry."
                        )
                locks[name].acquire(self.file.name)
                self._locks[name] = locks[name]
        problems = []
        # All of them, since any may still be switched on. A missing terminal is the least news.
        for name in sorted(wanted, key=OPERATOR.__eq__):
            try:
                self._open_one(name)
            except VitalbenchError as error:
                problems.append(error)
        if problems:
            raise problems[0]

    def _open_one(self, name: str) -> None:
        left_on = name in self._left_on and name != OPERATOR
        warning = " Its last run did not switch it off, so it MAY STILL BE ON." if left_on else ""
        self._left_on.discard(name)
        try:
            self.identities[name] = self._guarded(name, "open")
            self._guarded(name, "make_safe")
        except InstrumentError as error:
            if error.command != "connect":
                raise
            message = f"{self._place(name)}: {error.problem}. {error.mend}{warning}"
            raise InputError(message) from None

    def _guarded(self, name: str, method: str, *arguments: Any) -> Any:
        """Call a driver. Whatever a driver lets slip is the bench's fault, never the unit's."""
        try:
            return getattr(self.drivers[name], method)(*arguments)
        except VitalbenchError:
            raise
        except Exception as error:
            remedy = "Check the instrument, its connection and its driver."
            raise InstrumentError(name, method, f"its driver raised {error!r}", remedy) from error

    def self_test(self, name: str) -> str:
        return str(self._guarded(name, "self_test"))

    def call(
        self, name: str, role: str, method: str, where: Any, arguments: Mapping[str, Any]
    ) -> Any:
        """One method of a role, on the channel or channels `where`."""
        self._require_role(name, role)
        self._guards[name].admit(method, arguments)
        return self._guarded(name, method, where, *arguments.values())

    def _unsafe_after_trying(self, names: Iterable[str]) -> dict[str, str]:
        failures = {}
        with shielded():
            for name in self._in_safe_order(names):
                try:
                    self._guarded(name, "make_safe")
                except BaseException as error:  # one failure must not skip the others
                    failures[name] = f"{name} MAY STILL BE ON: switch it off by hand. {error}"
        return failures

    def make_safe(self, names: Iterable[str]) -> None:
        if failures := self._unsafe_after_trying(names):
            raise BenchError(" ".join(failures.values()))

    def close(self) -> None:
        """Make every open instrument safe, and let go of it."""
        with shielded():
            failures = self._unsafe_after_trying(self.identities)
            for driver in self.drivers.values():
                with suppress(Exception):
                    driver.close()
            for name, lock in self._locks.items():
                lock.release(safe=name not in {*failures, *self._left_on})
            self.identities, self._locks = {}, {}
        if failures:
            raise BenchError(" ".join(failures.values()))
