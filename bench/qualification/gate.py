"""Whether a station may test units now, and what follows from a check."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from vitalbench.errors import InputError
from vitalbench.history.outbox import OUTBOX, leave_note
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.ledger import ledger_in
from vitalbench.phrases import some_of
from vitalbench.qualification.control import Check
from vitalbench.qualification.logbook import Logbook
from vitalbench.qualification.reference import (
    configuration_of,
    load_reference,
    require_own,
)
from vitalbench.records.files import write_whole
from vitalbench.records.model import Record
from vitalbench.records.reader import open_record
from vitalbench.station_file import ReferenceEntry, StationFile
from vitalbench.suite import Suite


@dataclass(frozen=True)
class Standing:
    """`problem` says why a check is needed, and is empty while the last one holds."""

    problem: str
    last_good: str
    """When the last good check was made, if there was one."""


class Gate:
    """A station's reference file for one suite. Making one refuses a file that is not its own."""

    def __init__(
        self, path: Path, suite: Suite, station: StationFile, simulation: bool, waiver: str = ""
    ) -> None:
        self.path, self.waiver, self.logbook = path, waiver.strip(), Logbook(path)
        self.reference = load_reference(path)
        require_own(self.reference, path, suite, station, simulation)
        entry = station.reference.get(suite.name) or ReferenceEntry(file=str(path))
        self.interval, self._stated = timedelta(seconds=entry.interval_s), entry.interval
        self._configuration = configuration_of(station, suite.name)

    def standing(self) -> Standing:
        checks = self.logbook.checks(self.reference.id)
        good = next((each["time"] for each in reversed(checks) if each["ok"]), "")
        if not checks:
            return Standing(f"is due, because {self.logbook.path.name} holds no check", good)
        last, now = checks[-1], datetime.now(UTC)
        time = datetime.fromisoformat(last["time"])
        when = f"{time:%Y-%m-%d %H:%M} UTC"
        changed = [p for p, new in self._configuration.items() if last["configuration"][p] != new]
        if not last["ok"]:
            return Standing(f"failed on {when}", good)
        if changed:
            return Standing(f"is due, because the {' and '.join(changed)} changed", good)
        # A check from the future shows a wrong clock, and would otherwise hold for too long.
        if not -timedelta(minutes=5) <= now - time <= self.interval:
            return Standing(f"is due: the last was on {when}, and holds for {self._stated}", good)
        return Standing("", good)

    def admit(self) -> list[str]:
        """Raise `InputError` unless a unit may be tested. Return the deviations to record."""
        problem = self.standing().problem
        if self.waiver:
            return [f"The station check {problem or 'was not repeated'}; waived: {self.waiver}"]
        if problem:
            raise InputError(
                f"{self.path}: the station check {problem}. Run `vitalbench station check`, or "
                'give --waive-check "REASON".'
            )
        return []

    def source(self) -> dict[str, str]:
        """What a run's record says of the reference."""
        about = {"reference_unit": self.reference.serial, "reference_id": self.reference.id}
        return about | {"station_checked": self.standing().last_good}

    def with_measured_terms(self, station: StationFile) -> StationFile:
        """The station file with the qualification's reproducibility, as the record stores it."""
        suite, found = self.reference.suite, self.reference.characteristics
        terms = station.reproducibility.get(suite, {}) | {id: c.term for id, c in found.items()}
        return station.model_copy(
            update={"reproducibility": station.reproducibility | {suite: terms}}
        )

    def enter_run(self, folder: Path) -> None:
        near = str(folder)
        with suppress(ValueError):  # on another drive
            near = os.path.relpath(folder, self.path.parent)
        self.logbook.enter("run", folder=str(folder), near=near)

    def enter_check(self, check: Check) -> list[Record]:
        """Enter a check. If it failed, mark the runs since the last good one, and return them."""
        records = self._unconfirmed()
        if check.ok:
            self._confirm(check, records)
        else:
            self._mark_suspect(check, records)
        self.logbook.enter(
            "check",
            reference=self.reference.id,
            configuration=self._configuration,
            ok=check.ok,
            run=check.record.folder.name,
            operator=check.record.operator,
            shifts=check.shifts,
            moved=check.moved,
            suspects=check.suspects,
        )
        return [] if check.ok else records

    def _unconfirmed(self) -> list[Record]:
        records = []
        for folder in self.logbook.unconfirmed():
            with suppress(InputError):  # a damaged record counts for nothing as it is
                records.append(open_record(folder))
        return records

    def _confirm(self, check: Check, records: list[Record]) -> None:
        """A lot's reports are drawn without the logbook, so its ledger is told."""
        if not all(each["ok"] for each in self.logbook.checks(self.reference.id)[-1:]):
            return  # a repaired station says nothing of the runs that were waived meanwhile
        for (out, lot), ids in _by_lot(records).items():
            with suppress(InputError):  # a lot with a damaged ledger is undecided as it is
                if ledger := ledger_in(out, lot, self.reference.suite):
                    about = {"check": check.record.folder.name, "by": check.record.operator}
                    ledger.append("confirmed", runs=ids, **about)

    def _mark_suspect(self, check: Check, records: list[Record]) -> None:
        moved = some_of([*check.moved, *check.changed_leads]) or "a fault of the bench"
        reason = f"The station failed its next check, {check.record.folder.name} ({moved})."
        for record in (each for each in records if not each.suspect):
            write_whole(record.suspect_note, f"{reason}\n".encode())
            if record.folder.with_name(OUTBOX).is_dir():  # so a shared database may have the run
                with suppress(OSError):
                    leave_note(record.folder)
        for (out, lot), ids in _by_lot(records).items():
            with suppress(InputError):
                books = Bookkeeper(out, lot, self.reference.suite)
                books.open(books.roster.rule, check.record.operator)
                books.set_aside(ids, reason, check.record.operator, kind="suspect")


def _by_lot(records: list[Record]) -> dict[tuple[Path, str], list[str]]:
    """The ids of the runs of each lot, under its folder and its name."""
    lots: dict[tuple[Path, str], list[str]] = {}
    for record in (each for each in records if each.lot):
        lots.setdefault((record.folder.parent, record.lot), []).append(record.id)
    return lots
