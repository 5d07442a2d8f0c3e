"""The runs of a lot: finding them, and checking them against their seals and the lot's ledgers."""

import json
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from vitalbench.errors import InputError
from vitalbench.lots.attempts import Attempt
from vitalbench.lots.ledger import Ledger, find_ledgers
from vitalbench.lots.roster import LEDGER_ID, Flaw, Roster
from vitalbench.records.code import CodeVersions
from vitalbench.records.journal import JOURNAL
from vitalbench.records.model import PURPOSE, Instrument, Record
from vitalbench.records.reader import find_records, open_record
from vitalbench.records.seal import check_seal

LOT_SIZE = "lot_size"
"""The key of a record's `source` that holds the length of its list, in a lot with no ledger."""

_NEWEST_ENTRIES = 20


class Damage(NamedTuple):
    """A record that cannot be believed, and why."""

    folder: Path
    problem: str


class Kind(NamedTuple):
    """What runs must share in order to be pooled."""

    suite: str
    lot: str
    simulated: bool
    spec_digest: str


@dataclass
class Runs:
    """The sound runs that were found, and what they were made with."""

    attempts: list[Attempt] = field(default_factory=list)
    damaged: list[Damage] = field(default_factory=list)
    """Records that differ from their seal or from the ledger. Nothing in them is used."""
    foreign: list[Attempt] = field(default_factory=list)
    """Runs that bear the name of a lot whose ledger does not have them. They are not used."""
    flaws: list[Flaw] = field(default_factory=list)
    roster: Roster = field(default_factory=Roster)
    replays: int = 0
    kinds: Counter[Kind] = field(default_factory=Counter)
    examples: dict[Kind, Record] = field(default_factory=dict)
    """The newest record of each kind."""
    instruments: dict[Instrument, None] = field(default_factory=dict)
    versions: dict[str, set[str]] = field(default_factory=dict)
    code: CodeVersions = field(default_factory=CodeVersions)
    captures_checked: bool = False
    with_foreign: bool = False
    """Whether foreign runs count too, as they do in a gauge study."""
    _seen: set[tuple[str, str, str]] = field(default_factory=set)
    _listed: tuple[datetime, int] | None = None

    @property
    def latest(self) -> Record:
        """The newest record that counts."""
        return max(self.examples.values(), key=lambda record: record.started)

    @property
    def listed(self) -> int | None:
        """How many units were listed by the newest list that no ledger has."""
        return self._listed[1] if self._listed and not self.roster.listed else None

    def read(self, folder: Path) -> None:
        """Take in a run's folder, as sound, damaged, foreign or a replay."""
        seal = check_seal(folder, self.captures_checked, plots=self.captures_checked)
        if seal.problems:
            self.damaged.append(Damage(folder, "; ".join(map(str, seal.problems[:3]))))
            return
        try:
            record = open_record(folder)
        except InputError:
            entered = (each["folder"] for each in self.roster.runs.values())
            if seal.digest and folder.name not in entered:
                raise
            self.damaged.append(Damage(folder, f"unreadable: {JOURNAL}"))
            return
        attempt = Attempt.of(record, seal.digest)
        if how := self.roster.alteration(attempt):
            self.damaged.append(Damage(folder, how))
        # A copy that was taken while the run went on is told apart by its digest and outcome.
        elif (mark := (record.id, seal.digest, attempt.outcome)) not in self._seen:
            self._seen.add(mark)
            if "replay_of" in record.source:
                self.replays += 1
            elif PURPOSE not in record.source:
                self._account_for(record, attempt)

    def forget(self, id: str) -> None:
        """Drop what was read of a run that was unfinished, so that it can be read again."""
        self.attempts[:] = [each for each in self.attempts if each.id != id]
        self._seen = {mark for mark in self._seen if mark[0] != id}

    def _account_for(self, record: Record, attempt: Attempt) -> None:
        flaw = self.roster.flaw_of(record)
        if flaw and not (flaw.kind == "ledger" and any(flaw[:2] == f[:2] for f in self.flaws)):
            self.flaws.append(flaw)
        if flaw and flaw.kind == "foreign" and not self.with_foreign:
            self.foreign.append(attempt)
        elif void := self.roster.voids.get(record.id):
            # What a voided run was made with has no bearing on the lot.
            self.attempts.append(attempt.set_aside(void))
        else:
            self.attempts.append(attempt)
            self.describe(record)
            # A run that the bench broke off is repeated, perhaps after a driver was mended.
            self.code.add(record.station_name, record.code if attempt.judged else {})

    def describe(self, record: Record) -> None:
        """Note what a run was made with."""
        kind = Kind(record.suite, record.lot, record.simulated, record.spec_digest)
        self.kinds[kind] += 1
        if record.started >= self.examples.get(kind, record).started:
            self.examples[kind] = record
        self.instruments |= dict.fromkeys(record.instruments)
        for name, version in record.versions.items():
            self.versions.setdefault(name, set()).add(version)
        if (size := record.source.get(LOT_SIZE, "")).isdecimal():
            listed = record.started, int(size)
            self._listed = max(listed, self._listed or listed)


class Label(NamedTuple):
    """What the first line of a journal says of the run's place in a lot."""

    id: str
    lot: str
    suite: str
    has_ledger: bool


def label_of(folder: Path) -> Label | None:
    """`None` if that line is unreadable. The run may then be any lot's."""
    try:
        with (folder / JOURNAL).open("rb") as file:
            header = json.loads(file.readline())
        ledgered = LEDGER_ID in header["source"] and "replay_of" not in header["source"]
        return Label(str(header["id"]), str(header["lot"]), str(header["suite"]), ledgered)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def find_traces(places: Sequence[Path | str]) -> tuple[list[Path], list[Ledger]]:
    """The folders of all runs below `places`, and the ledgers that may know of them."""
    for place in places:
        if not Path(place).is_dir():
            raise InputError(f"{place}: is not a folder. Give the folder that holds the runs.")
    paths = [Path(os.path.abspath(place)) for place in places]  # noqa: PTH100 (links stay links)
    folders = dict.fromkeys(folder for path in paths for folder in find_records(path))
    ledgers = find_ledgers(paths, folders)
    # Another station may have begun a run in the same folder between the two searches.
    for ledger in ledgers:
        if any(ledger.folder.parent.is_relative_to(path) for path in paths):
            for entry in ledger.entries[-_NEWEST_ENTRIES:]:
                if entry["event"] == "start":
                    folders |= dict.fromkeys(find_records(ledger.folder.with_name(entry["folder"])))
    return list(folders), ledgers


def _fits(ledger: Ledger, lot: str | None, suite: str | None) -> bool:
    about = ledger.heading
    return not about or (lot in (None, about["lot"]) and suite in (None, about["suite"]))


def close_runs(runs: Runs, lot: str | None, suite: str | None) -> Runs:
    """Once all folders are read: drop the ledgers of other lots, and name what the rest miss."""
    if runs.attempts and not runs.kinds:  # all were voided
        runs.describe(open_record(runs.attempts[-1].folder))
    lots = {(kind.lot, kind.suite) for kind in runs.kinds}
    if lot is not None and suite is not None:
        lots.add((lot, suite))
    if lots:
        kept = [each for each in runs.roster.ledgers if any(each.is_of(*key) for key in lots)]
        runs.roster = runs.roster if kept == runs.roster.ledgers else Roster(kept)
    damaged = {each.folder.name for each in runs.damaged}
    runs.flaws += runs.roster.gaps({each.id for each in runs.attempts}, damaged)
    return runs


def read_runs(
    places: Sequence[Path | str],
    *,
    lot: str | None = None,
    suite: str | None = None,
    captures: bool = False,
    with_foreign: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Runs:
    """Every run below `places`, of this lot and suite where those are given.

    Seals are checked; the contents of captures and plots only with `captures`. Copies count once.
    """
    folders, ledgers = find_traces(places)
    roster = Roster(each for each in ledgers if _fits(each, lot, suite))
    runs = Runs(roster=roster, captures_checked=captures, with_foreign=with_foreign)
    for number, folder in enumerate(folders, 1):
        if progress and number % 1000 == 0 and number < len(folders):
            progress(f"Read {number} of {len(folders)} records.")
        label = label_of(folder)
        if (
            label is None
            or label.id in roster.runs
            or (lot in (None, label.lot) and suite in (None, label.suite))
        ):
            runs.read(folder)
    return close_runs(runs, lot, suite)
