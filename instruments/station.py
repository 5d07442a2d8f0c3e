"""The instruments of a station file: checked, locked, opened, and left safe whatever happens."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any, cast

from vitalbench.accuracy import Accuracy
from vitalbench.clock import Clock, RealClock
from vitalbench.errors import (
    BenchError,
    InputError,
    InstrumentError,
    VitalbenchError,
    located_at,
)
from vitalbench.instruments.ceilings import CeilingGuard, read_ceilings
from vitalbench.instruments.declaration import Role, declared_roles
from vitalbench.instruments.driver import Connection, Driver, Identity
from vitalbench.instruments.locks import InstrumentLock
from vitalbench.instruments.registry import find_driver
from vitalbench.instruments.roles import Operator
from vitalbench.instruments.stopping import shielded
from vitalbench.station_file import InstrumentEntry, StationFile
from vitalbench.waveform import Waveform

OPERATOR = "operator"


def _roles_of(driver: Driver | type[Driver]) -> list[Role]:
    return [each for name, each in declared_roles().items() if name in driver.roles]


def _is_finite(result: Any) -> bool:
    """A waveform's samples are checked only once they are on record."""
    if isinstance(result, Waveform):
        return _is_finite([result.interval_s, result.start_s, result.accuracy])
    if isinstance(result, Accuracy):
        return not any(
            isinstance(each, float) and math.isnan(each) for each in vars(result).values()
        )
    if isinstance(result, dict):
        return _is_finite(list(result.values()))
    if isinstance(result, list | tuple):
        return all(map(_is_finite, result))
    if hasattr(result, "x") and hasattr(result, "u"):
        return _is_finite([result.x, result.u])
    return not isinstance(result, Real) or math.isfinite(result)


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
        self._ceilings: dict[str, dict[str, float]] = {}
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
            self._ceilings[name] = read_ceilings(entry.ceilings, _roles_of(driver))
            connection = Connection(
                name,
                entry.resource,
                self.clock,
                entry.timeout_s,
                entry.options,
                self._ceilings[name],
            )
            return driver(connection)

    @property
    def operator(self) -> Operator:
        return cast(Operator, self.drivers[OPERATOR])

    def reset_ceilings(self) -> None:
        """Count dispensed volumes from zero, as each run does."""
        self._guards = {name: CeilingGuard(name, own) for name, own in self._ceilings.items()}

    def require_role(self, name: str, role: str) -> None:
        if role not in self.drivers[name].roles:
            raise InputError(
                f"{name} ({self.entries[name].driver}) lacks the role {role!r}. "
                "Wire the signal to an instrument that has it."
            )

    def overdue(self, names: Iterable[str]) -> dict[str, date]:
        dates = {name: self.entries[name].calibration_due for name in names}
        return {name: due for name, due in dates.items() if due and due < date.today()}

    def _in_safe_order(self, names: Iterable[str]) -> list[str]:
        def rank(name: str) -> float:
            return min(
                (each.stop_order for each in _roles_of(self.drivers[name])), default=math.inf
            )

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
        self.require_role(name, role)
        self._guards[name].admit(declared_roles()[role], method, arguments)
        result = self._guarded(name, method, where, *arguments.values())
        if not _is_finite(result):
            problem = "its driver returned a value that is not a number"
            raise InstrumentError(name, method, problem, "Check the instrument and its wiring.")
        return result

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
