"""Making entries in a lot's ledger: lists, runs, voids and withdrawals."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from vitalbench.errors import InputError, RecordError, suggest
from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Attempt, Unit, Void, units_of
from vitalbench.lots.ledger import SUFFIX, Entry, Ledger, ledger_in, locked, name_prefix
from vitalbench.lots.roster import LEDGER_DIGEST, LEDGER_ID, Roster, is_settled, journal_mark
from vitalbench.lots.runs import Runs, read_runs
from vitalbench.records.files import refuse_inside_record
from vitalbench.records.model import Record
from vitalbench.records.seal import MANIFEST, digest_of, open_verified


def _about(attempt: Attempt) -> Entry:
    about = {"run": attempt.id, "folder": attempt.folder.name, "serial": attempt.serial}
    mark = {"record_digest": attempt.digest} if attempt.digest else journal_mark(attempt.folder)
    return about | {"outcome": attempt.outcome} | mark


def anchor_of(ledger: Ledger) -> dict[str, str]:
    """What the next record must hold in its `source`, to show that this ledger existed."""
    ledger.require_sound()
    return {LEDGER_ID: ledger.id, LEDGER_DIGEST: ledger.digest}


def enter_start(ledger: Ledger, record: Record) -> None:
    """Enter a run before its first test."""
    about = {"run": record.id, "folder": record.folder.name, "serial": record.serial}
    ledger.append("start", **about, by=record.operator, retest_reason=record.retest_reason)


def enter_end(ledger: Ledger, record: Record) -> None:
    """Enter the outcome and the digest of a run that was just sealed."""
    ledger.append("end", **_about(Attempt.of(record, digest_of(record.folder / MANIFEST))))


class Bookkeeper:
    """Keeps the ledger of one lot in one folder. Making one only reads; `open` begins to write."""

    def __init__(self, out: Path, lot: str, suite: str) -> None:
        self.out, self.lot, self.suite = out, lot, suite
        self.runs = read_runs([out], lot=lot, suite=suite) if out.is_dir() else Runs()
        self.roster = self.runs.roster
        for flaw in self.runs.flaws:
            if flaw.kind == "ledger":
                raise InputError(f"{out}: nothing can be added to lot {lot!r}. {flaw.text}")
        self._ledger: Ledger | None = None
        self._lost = self.roster.runs.keys() - {each.id for each in self.runs.attempts}

    @property
    def ledger(self) -> Ledger:
        """The one that takes this folder's entries."""
        assert self._ledger, "call open() first"
        return self._ledger

    @property
    def units(self) -> dict[str, Unit]:
        """Each unit that has been on the bench, by its serial."""
        return {unit.serial: unit for unit in units_of(self.runs.attempts)}

    def open(self, rule: LotRule | None, by: str) -> None:
        """Begin the ledger if there is none, and enter what a crash kept from being entered."""
        refuse_inside_record(self.out)
        self._ledger = ledger_in(self.out, self.lot, self.suite)
        if self._ledger is None:
            with locked(lock := self.out / f".{name_prefix(self.lot, self.suite)}.lock"):
                self._ledger = ledger_in(self.out, self.lot, self.suite) or self._begin(rule, by)
            with suppress(OSError):
                lock.unlink()
        if all(each.folder != self.ledger.folder for each in self.roster.ledgers):
            self.roster.ledgers.append(self.ledger)
        self.catch_up()
        entered = self.roster.runs
        for serial in {a.serial for a in self.runs.attempts if self._is_behind(a, entered)}:
            with self.holding(serial):
                pass
        for other in self.roster.ledgers:
            self.note_peer(other.id, str(other.folder))

    def _begin(self, rule: LotRule | None, by: str) -> Ledger:
        table = rule.model_dump(exclude_defaults=True) if rule else None
        earlier = [_about(each) for each in self.runs.attempts if each.id not in self.roster.runs]
        return Ledger.begin(self.out, self.lot, self.suite, by=by, rule=table, earlier=earlier)

    @staticmethod
    def _is_behind(attempt: Attempt, entered: dict[str, Entry]) -> bool:
        entry = entered.get(attempt.id, {})
        return "record_digest" not in entry if attempt.digest else not is_settled(entry)

    @contextmanager
    def holding(self, serial: str) -> Iterator[bool]:
        """Keep other stations that share the folder off a unit. False if one of them has it.

        The system frees a unit when its holder dies, so a run that is open then was interrupted.
        """
        from filelock import FileLock, Timeout

        path = self.ledger.folder / f".{hashlib.sha256(serial.encode()).hexdigest()[:16]}.lock"
        try:
            held = FileLock(path, mode=0o666).acquire(blocking=False)
        except Timeout:
            yield False
            return
        except OSError as error:
            raise RecordError(f"{path.parent}: cannot be written ({error.strerror}).") from None
        with held:
            self.catch_up(serial)
            for attempt in [each for each in self.runs.attempts if each.serial == serial]:
                if self._is_behind(attempt, self.roster.runs):
                    self.enter("end" if attempt.digest else "interrupted", **_about(attempt))
            yield True
        with suppress(OSError):
            path.unlink()

    def enter(self, event: str, **content: Any) -> None:
        """Append an entry of any kind, and bring the roster up to date."""
        self.ledger.append(event, **content)
        self.catch_up()

    def catch_up(self, held: str | None = None) -> None:
        """Take in the runs that were ended or voided since, by this process or by another.

        A run that has only begun is read too if it is of the unit `held`, since nobody writes it.
        """
        self.roster.catch_up()
        known = {each.id: each for each in self.runs.attempts}
        for id, entry in self.roster.runs.items():
            if id in self._lost or (id in known and known[id].digest):
                continue
            if "record_digest" in entry or (entry["serial"] == held and not is_settled(entry)):
                self.runs.forget(id)
                self.runs.read(entry["home"].with_name(entry["folder"]))
                if all(each.id != id for each in self.runs.attempts):
                    self._lost.add(id)
        for place, attempt in enumerate(self.runs.attempts):
            if not attempt.void and (void := self.roster.voids.get(attempt.id)):
                self.runs.attempts[place] = attempt.set_aside(void)

    def note_peer(self, id: str, place: str) -> None:
        """Enter that another ledger holds part of the lot, so that it is missed if it is absent."""
        if id != self.ledger.id and id not in self.roster.peers:
            self.enter("peer", ledger=id, place=place)

    def enter_list(self, serials: Sequence[str], by: str, **drawing: Any) -> None:
        """Add those serials to the lot's list that it lacks."""
        if fresh := [each for each in serials if each not in self.roster.listed]:
            self.enter("list", serials=fresh, by=by, **drawing)

    def set_aside(self, ids: Collection[str], reason: str, by: str, kind: str = "void") -> None:
        """Void these runs, so that they count for nothing and their units are due again.

        `kind` is the word that reports show: `void` for a person's decision, or such as `suspect`.
        """
        for attempt in [each for each in self.runs.foreign if each.id in ids]:
            self.runs.foreign.remove(attempt)
            self.runs.attempts.append(attempt)
            self.enter("end" if attempt.digest else "interrupted", **_about(attempt))
        for attempt in [each for each in self.runs.attempts if each.id in ids and not each.void]:
            about = {"run": attempt.id, "serial": attempt.serial}
            self.enter("void", **about, kind=kind, by=by, reason=reason)


def void_of(record: Record) -> Void | None:
    """Who set a run aside and why, if the ledger beside it says that somebody did."""
    ledger = ledger_in(record.folder.parent, record.lot, record.suite) if record.lot else None
    entry = Roster([ledger]).voids.get(record.id) if ledger else None
    return Attempt.of(record).set_aside(entry).void if entry else None


def voids_beside(folders: Iterable[Path]) -> dict[str, str]:
    """For each run's id, why it was set aside, by the ledgers that lie in these folders."""
    found = (each for folder in folders for each in folder.glob(f"lot_*{SUFFIX}"))
    entries = Roster(map(Ledger, found)).voids
    return {id: f"{each['kind']}: {each['reason']}" for id, each in entries.items()}


def void_run(folder: Path, reason: str, by: str) -> Attempt:
    """Set aside the run in `folder`, in the ledger beside it."""
    record = open_verified(folder)
    if not record.lot or "replay_of" in record.source:
        raise InputError(f"{folder}: is not a run of a lot, so it counts in no decision.")
    books = Bookkeeper(record.folder.parent, record.lot, record.suite)
    if void := books.roster.voids.get(record.id):
        raise InputError(f"{folder}: was voided already, by {void['by']}: {void['reason']}")
    for place, problem in books.runs.damaged:
        if place == record.folder:
            raise InputError(f"{folder}: was altered: {problem}. Restore it from a backup.")
    books.open(record.spec.lot, by)
    with books.holding(record.serial) as held:
        if not held:
            raise InputError(f"Unit {record.serial} is on a bench now. Wait until its run ends.")
        books.set_aside([record.id], reason, by)
    return next(each for each in books.runs.attempts if each.id == record.id)


def withdraw_unit(out: Path, lot: str, suite: str, serial: str, reason: str, by: str) -> None:
    """Take out of the lot a listed unit that was never tested, or a serial entered by mistake."""
    books = Bookkeeper(out, lot, suite)
    roster, unit = books.roster, books.units.get(serial)
    if serial in roster.withdrawn:
        raise InputError(f"Unit {serial} was withdrawn already.")
    if serial in roster.listed:
        if unit or any(entry["serial"] == serial for entry in roster.runs.values()):
            raise InputError(f"Unit {serial} has been on the bench, so it stays in the lot.")
    elif not (unit and roster.listed):
        hint = suggest(serial, list(roster.listed)[:2000])
        hint = hint if hint.startswith("Did") else "Check the number."
        raise InputError(f"{serial!r} is not on the list of lot {lot!r}. {hint}")
    elif not all(each.void for each in unit.attempts):
        raise InputError(f"Unit {serial} has a run that counts. Void that run first.")
    books.open(roster.rule, by)
    books.enter("withdraw", serial=serial, by=by, reason=reason)
