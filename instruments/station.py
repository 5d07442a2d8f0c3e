"""The instruments of a station file: checked, locked, opened, and left safe whatever happens."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import combinations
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
from vitalbench.instruments.corrections import Certificate
from vitalbench.instruments.declaration import Role, declared_roles
from vitalbench.instruments.driver import Connection, Driver, Identity
from vitalbench.instruments.links.tap import Tap, tap_for
from vitalbench.instruments.locks import InstrumentLock, acquire_all, once_free
from vitalbench.instruments.registry import find_driver
from vitalbench.instruments.roles import Operator
from vitalbench.instruments.shutdown import Attempt, attempt_in_turn
from vitalbench.instruments.stopping import shielded
from vitalbench.instruments.watchdog import Charge, Watchdog
from vitalbench.station_file import InstrumentEntry, StationFile
from vitalbench.waveform import Waveform

OPERATOR = "operator"
ONLY_MEASURES = 100
"""The `stop_order` of the roles that switch nothing on."""

ALL_BEGUN_WITHIN_S = 10.0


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
        self._recipes: dict[str, dict[str, Any]] = {}
        """What it takes to make each driver again, in the watchdog or from a trace."""
        self._taps: dict[str, Tap] = {}
        self.drivers = {name: self._make(name, entry) for name, entry in self.entries.items()}
        self._certificates = {
            name: Certificate(name, entry.corrections, self._place(name))
            for name, entry in self.entries.items()
        }
        self._locks: dict[str, InstrumentLock] = {}
        self._left_on: set[str] = set()
        """What a killed run left behind, and this one has yet to try to switch off."""
        self._guards: dict[str, CeilingGuard] = {}
        self._watchdog = Watchdog()
        self._hung: dict[str, Attempt] = {}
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
            about: dict[str, Any] = {
                "resource": entry.resource,
                "timeout_s": entry.timeout_s,
                "options": entry.options,
                "ceilings": self._ceilings[name],
            }
            wired = [
                self.file.terminal(n, s) for n, signals in self.file.wiring.items() for s in signals
            ]
            channels = [channel for instrument, channel in wired if instrument == name]
            self._recipes[name] = {"driver": entry.driver, **about, "channels": channels}
            self._taps[name] = tap_for(name, self.clock, self._recipes[name])
            return driver(Connection(name, clock=self.clock, tap=self._taps[name], **about))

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

    def _stop_order(self, name: str) -> float:
        return min((each.stop_order for each in _roles_of(self.drivers[name])), default=math.inf)

    def _in_safe_order(self, names: Iterable[str]) -> list[str]:
        return sorted(dict.fromkeys(names), key=self._stop_order)

    def _lock(self, names: Sequence[str]) -> list[str]:
        """Lock these instruments and any that a killed run left on, and say which to open."""
        locks = {
            name: InstrumentLock(name, entry.resource)
            for name, entry in self.entries.items()
            if entry.resource and not self._private and name not in self._locks
        }
        asked = {locks[name].address for name in names if name in locks}
        left_on = {name for name, lock in locks.items() if lock.left_unsafe}
        unsafe = {lock.address: name for name, lock in locks.items() if name in left_on}
        left_behind = [name for address, name in unsafe.items() if address not in asked]
        wanted = self._in_safe_order(n for n in [*names, *left_behind] if n not in self.identities)
        new = {name: locks[name] for name in wanted if name in locks}
        for (other, held), (name, lock) in combinations([*self._locks.items(), *new.items()], 2):
            if held.address == lock.address:
                raise InputError(
                    f"{self._place(name)}.resource: is the same instrument as {other}. "
                    "Correct it, or wire both to channels of one entry."
                )
        acquire_all(new.values(), self.file.name, self._watchdog.token)
        self._locks |= new
        self._left_on |= left_on
        return wanted

    def _charge(self, name: str) -> Charge:
        beside, order = self.path.parent.absolute(), self._stop_order(name)
        return Charge(name, beside=beside, stop_order=order, **self._recipes[name])

    def _traced(self, name: str, method: str, *arguments: Any) -> Any:
        do = partial(getattr(self.drivers[name], method), *arguments)
        return do() if method == "check_outputs" else self._taps[name].call(method, arguments, do)

    def open(self, names: Sequence[str], wait_s: float = 0.0) -> None:
        """Lock, open and make safe these instruments, and any that a killed run left behind.

        If another run holds one of them, wait for up to `wait_s`.
        """
        wanted = once_free(lambda: self._lock(names), wait_s)
        if not self._private:
            # A fixture changer has a lock to give back. A person at the terminal has none.
            people = {n for n in wanted if OPERATOR in self.drivers[n].roles} - self._locks.keys()
            self._watchdog.guard([self._charge(name) for name in wanted if name not in people])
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
            (attempt,) = self._attempts([name])
            if isinstance(attempt.error, VitalbenchError):
                raise attempt.error
            if attempt.failure:
                raise BenchError(attempt.failure)
        except InstrumentError as error:
            if error.command != "connect":
                raise
            message = f"{self._place(name)}: {error.problem}. {error.mend}{warning}"
            raise InputError(message) from None

    def _guarded(self, name: str, method: str, *arguments: Any) -> Any:
        """Call a driver. Whatever a driver lets slip is the bench's fault, never the unit's."""
        try:
            return self._traced(name, method, *arguments)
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
        """One method of a role, on the channel or channels `where`, with its corrections."""
        self.require_role(name, role)
        carry_out = partial(self._carry_out, name, role, method, where)
        return self._certificates[name].call(role, method, where, arguments, carry_out)

    def _carry_out(
        self, name: str, role: str, method: str, where: Any, arguments: Mapping[str, Any]
    ) -> Any:
        self._guards[name].admit(declared_roles()[role], method, arguments)
        result = self._guarded(name, method, where, *arguments.values())
        if not _is_finite(result):
            problem = "its driver returned a value that is not a number"
            raise InstrumentError(name, method, problem, "Check the instrument and its wiring.")
        if declared_roles()[role].stop_order >= ONLY_MEASURES:
            for other in self.identities:
                self._guarded(other, "check_outputs")
        return result

    def _patience_s(self, name: str) -> float:
        """For `make_safe`. A driver that gets no reply tries a second time."""
        return 2 * self.entries[name].timeout_s + 3

    def _attempts(self, names: Iterable[str]) -> list[Attempt]:
        """Try to make each safe. A driver that still hangs from last time is not called again."""
        self._hung = {name: each for name, each in self._hung.items() if each.hangs}
        ordered = self._in_safe_order(names)
        new = {
            name: Attempt(name, partial(self._traced, name, "make_safe"), self._patience_s(name))
            for name in ordered
            if name not in self._hung
        }
        with shielded():
            attempt_in_turn(list(new.values()), ALL_BEGUN_WITHIN_S)
        self._hung |= {name: each for name, each in new.items() if each.hangs}
        return [new.get(name) or self._hung[name] for name in ordered]

    def _unsafe_after_trying(self, names: Iterable[str]) -> dict[str, str]:
        return {each.name: each.failure for each in self._attempts(names) if each.failure}

    def make_safe(self, names: Iterable[str]) -> None:
        if failures := self._unsafe_after_trying(names):
            raise BenchError(" ".join(failures.values()))

    def close(self) -> None:
        """Make every open instrument safe, and let go of it."""
        with shielded():
            failures = self._unsafe_after_trying(self.identities)
            self._watchdog.dismiss()
            for name, driver in self.drivers.items():
                with suppress(Exception):
                    if name not in self._hung:  # its `close` might wait for its `make_safe`
                        driver.close()
            for name, lock in self._locks.items():
                lock.release(safe=name not in {*failures, *self._left_on})
            self.identities, self._locks = {}, {}
        if failures:
            raise BenchError(" ".join(failures.values()))
