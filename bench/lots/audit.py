"""Each lot below some folders, checked as a whole against its ledgers, for `verify` and `sign`."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vitalbench.lots.ledger import SUFFIX, Ledger
from vitalbench.lots.roster import Flaw, Roster, is_settled
from vitalbench.lots.runs import Runs, close_runs, find_traces, label_of
from vitalbench.records.reader import find_records


@dataclass(frozen=True)
class Audit:
    """One lot that has a ledger, or whose runs show that it had one."""

    lot: str
    runs: Runs

    @property
    def ledgers(self) -> list[Ledger]:
        """Without backups that a longer copy has overtaken."""
        ledgers = self.runs.roster.ledgers
        passed = {entry["previous"] for entry in self.runs.roster.entries.values()}
        return [each for each in ledgers if each.problem or each.digest not in passed]

    @property
    def flaws(self) -> list[Flaw]:
        """Also a damaged copy of a run, and a damaged run that no ledger has."""
        named = {flaw.name for flaw in self.runs.flaws}
        return self.runs.flaws + [
            Flaw("altered", folder.name, f"Run {folder.name} is altered: {problem}.")
            for folder, problem in self.runs.damaged
            if folder.name not in named
        ]

    @property
    def open_runs(self) -> list[str]:
        """The folders of runs whose start is entered, and no more: going on, or just cut off."""
        entered = self.runs.roster.runs
        attempts = self.runs.attempts
        return [each.folder.name for each in attempts if not is_settled(entered.get(each.id, {}))]

    @property
    def interruptions(self) -> set[Path]:
        """The runs that have no seal, but whose journal's digest is in the ledger."""
        entered = self.runs.roster.runs
        unsealed = (each for each in self.runs.attempts if not each.digest)
        return {each.folder for each in unsealed if is_settled(entered.get(each.id, {}))}


def audit_lots(places: Sequence[Path]) -> Iterator[Audit]:
    """A place that is a single run stands for itself alone, unless its ledger is named too."""
    places = [Path(os.path.abspath(each)) for each in places]  # noqa: PTH100 (as for the runs)
    whole = [
        each
        for each in places
        if next(find_records(each), None) != each and not each.name.endswith(".report")
    ]
    if not whole:
        return
    folders, found = find_traces(places)
    ledgers: dict[tuple[str, str], list[Ledger]] = defaultdict(list)
    for ledger in found:
        if any(ledger.folder.is_relative_to(each) for each in whole):
            about = ledger.heading or {"lot": ledger.folder.name.removesuffix(SUFFIX), "suite": ""}
            ledgers[about["lot"], about["suite"]].append(ledger)
    rosters = {key: Roster(each) for key, each in ledgers.items()}
    by_id = {id: key for key, roster in rosters.items() for id in roster.runs}
    by_name = {run["folder"]: key for key, each in rosters.items() for run in each.runs.values()}
    members: dict[tuple[str, str] | None, list[Path]] = defaultdict(list)
    for folder in folders:
        if label := label_of(folder):
            key = by_id.get(label.id, (label.lot, label.suite))
            members[key].append(folder)
            if label.has_ledger and any(folder.is_relative_to(each) for each in whole):
                rosters.setdefault(key, Roster())
        else:
            members[by_name.get(folder.name)].append(folder)
    for key, roster in rosters.items():
        runs = Runs(roster=roster)
        for folder in members[key]:
            runs.read(folder)
        yield Audit(key[0], close_runs(runs, None, None))


def lots_without_ledger(folders: Sequence[Path], audits: Sequence[Audit]) -> list[str]:
    """The lots that these runs name, and that no audit has covered."""
    named = {label.lot for folder in folders if (label := label_of(folder))}
    return sorted(named - {"", *(each.lot for each in audits)})
