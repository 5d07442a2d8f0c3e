"""Taking a lot through one open stand. The records are its only memory, so any start resumes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from vitalbench.engine.engine import Engine
from vitalbench.errors import BenchError, InputError
from vitalbench.instruments.stopping import stop_requested
from vitalbench.lots.runs import LOT_SIZE, Runs, Unit, read_runs, units_of
from vitalbench.lots.summary import yield_of
from vitalbench.phrases import counted, some_of
from vitalbench.records.model import Record
from vitalbench.records.writer import Heading
from vitalbench.sim.lot_defects import LotDefects
from vitalbench.verdict import Verdict

MOST_ERRORS_IN_A_ROW = 3

_NOT_JUDGED = {
    "error": "The previous run ended in a bench error.",
    "incomplete": "The previous run was incomplete.",
    "partial": "The previous run was partial.",
}


def _unsettled(unit: Unit) -> str:
    """Why a unit needs another run although nobody asked for a retest, or nothing."""
    last = unit.attempts[-1]
    if not last.finished:
        return "Resumed: the previous run was interrupted."
    return _NOT_JUDGED.get(unit.final, "")


class LotRun:
    """Making one reads the lot's records so far, and touches no hardware.

    `qualify` runs the tests on one unit. `retest` is the reason for testing again the units that
    already have a verdict.
    """

    def __init__(
        self,
        engine: Engine,
        qualify: Callable[..., Record],
        heading: Heading,
        out: Path,
        say: Callable[[str], None],
        retest: str = "",
        defects: LotDefects | None = None,
    ) -> None:
        self._stand, self._heading, self._out, self._say = engine, heading, out, say
        self._qualify, self._retest, self._defects = qualify, retest, defects
        suite = engine.suite
        self._runs = read_runs([out], lot=heading.lot, suite=suite.name) if out.is_dir() else Runs()
        self.units = {unit.serial: unit for unit in units_of(self._runs.attempts)}
        self._tested: set[str] = set()
        self._errors = 0
        for folder, problem in self._runs.damaged:
            say(f"Broken seal, so the lot cannot be accepted: {folder} ({problem}).")
        for record in self._runs.examples.values():
            if record.spec.as_table() != suite.spec.as_table():
                self._refuse(f"was begun with another spec. Give --spec {record.folder}/spec.toml")

    def _refuse(self, problem: str) -> None:
        raise InputError(
            f"{self._out}: lot {self._heading.lot!r} {problem}, or start anew with another --lot "
            "or --out."
        )

    def check_named(self, serials: Sequence[str]) -> None:
        """A misspelt retest would add a unit that does not exist."""
        for serial in serials if self._retest else ():
            if serial not in self.units:
                raise InputError(
                    f"--serial {serial!r}: lot {self._heading.lot!r} has no such unit to retest. "
                    "Check the number, or drop --retest."
                )

    def check_instruments(self) -> None:
        """Once the stand is open: only then is it known whether they are emulators."""
        simulated = any(each.simulated for each in self._stand.station.identities.values())
        if any(kind.simulated != simulated for kind in self._runs.kinds):
            begun = "on hardware. Give its --station" if simulated else "in simulation. Go on there"
            self._refuse(f"was begun {begun}")

    def due(self, listed: Sequence[str]) -> list[str]:
        """Those of a list that still need a run. A retest takes those that have not passed."""
        size = len(self.units.keys() | listed)
        self._heading = replace(self._heading, source={LOT_SIZE: str(size)})
        due = [serial for serial in listed if self._is_due(serial)]
        # Repeats go last, so that units which always end in an error cannot hold up the rest.
        due.sort(
            key=lambda serial: serial in self.units and self.units[serial].attempts[-1].finished
        )
        if len(due) < len(listed):
            done = f"{len(listed) - len(due)} of {counted(len(listed), 'listed unit')}"
            state = "passed or had this retest" if self._retest else "tested"
            self._say(f"Already {state}: {done}. {len(due)} to go.")
        return due

    def _is_due(self, serial: str) -> bool:
        unit = self.units.get(serial)
        if unit is None or _unsettled(unit):
            return True
        last = unit.attempts[-1]
        had_it = last.judged and last.retest_reason == self._retest
        return bool(self._retest) and unit.final != "pass" and not had_it

    def _reason_for(self, serial: str) -> str | None:
        """The reason to record, empty for a first run. `None` for a unit that is done."""
        if (unit := self.units.get(serial)) is None:
            return ""
        if self._retest and serial not in self._tested:
            return self._retest
        return _unsettled(unit) or None

    def _give_defect(self, serial: str) -> None:
        if self._defects:
            self._stand.set_defect(self._defects.of(serial))
        elif self._stand.simulation:
            known = self.units.get(serial)
            self._stand.set_defect(known.attempts[-1].defect if known else None)

    def test(self, serial: str, place: str = "") -> Iterator[Record]:
        """Yield the unit's record, if it needs one. Then raise if the lot cannot go on."""
        if (reason := self._reason_for(serial)) is None:
            remedy = "" if self._retest else ' To test it again, start with --retest "REASON".'
            self._say(f"Unit {serial} is already tested: {self.units[serial].final}.{remedy}")
            return
        self._say(f"{place}Unit {serial}" + (f". Again: {reason}" if reason else ""))
        self._give_defect(serial)
        heading = replace(self._heading, serial=serial, retest_reason=reason)
        record = self._qualify(
            self._stand, heading, self._out, None, lambda t: self._say(f"    {t}")
        )
        self._note(record, place)
        yield record
        self._check_bench(record)

    def _note(self, record: Record, place: str) -> None:
        self._runs.add(record)
        serial, attempt = record.serial, self._runs.attempts[-1]
        earlier = self.units[serial].attempts if serial in self.units else ()
        self.units[serial] = Unit(serial, (*earlier, attempt))
        self._tested.add(serial)
        first = yield_of(unit.first for unit in self.units.values())
        final = yield_of(unit.final for unit in self.units.values())
        failures = f" ({some_of(attempt.failures)})" if attempt.failures else ""
        self._say(
            f"{place}Unit {serial}: {attempt.outcome.upper()}{failures}. First-pass yield {first}"
            + ("." if final == first else f", final {final}.")
        )

    def _check_bench(self, record: Record) -> None:
        if stop_requested() or record.stopped:
            raise KeyboardInterrupt
        erred = any(test.verdict is Verdict.ERROR for test in record.tests)
        self._errors = self._errors + 1 if erred else 0
        if record.faults:
            raise BenchError(f"The lot is halted. {record.faults[0]}")
        if self._errors >= MOST_ERRORS_IN_A_ROW:
            raise BenchError(
                f"The lot is halted after bench errors on {self._errors} units in a row. Repair "
                "the bench, and give the same command to go on."
            )
