"""What a lot's ledgers say, taken together, and how a record compares with that."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Attempt
from vitalbench.lots.ledger import Entry, Ledger
from vitalbench.lots.sampling import SamplingPlan, draw, plan_of
from vitalbench.records.journal import JOURNAL
from vitalbench.records.model import Record

LEDGER_ID = "lot_ledger_id"
LEDGER_DIGEST = "lot_ledger_digest"
"""Keys of a record's `source`: its lot's ledger, and that ledger's digest as the run began."""

_RESTORE = "Restore it from a backup."


class Flaw(NamedTuple):
    """A reason to doubt that the records at hand are the whole lot."""

    kind: Literal["missing", "altered", "foreign", "ledger", "elsewhere"]
    name: str
    """Of the run's folder, or of the ledger."""
    text: str


def is_settled(entry: Entry) -> bool:
    """Whether the ledger holds a digest of this run, and not just its start."""
    return "record_digest" in entry or "journal_digest" in entry


def journal_mark(folder: Path, length: int | None = None) -> Entry:
    """The length and digest of a journal's whole lines, which pin a run that has no seal."""
    content = (folder / JOURNAL).read_bytes()[:length]
    content = content[: content.rfind(b"\n") + 1]
    return {"journal_bytes": len(content), "journal_digest": hashlib.sha256(content).hexdigest()}


class Roster:
    """A lot has a ledger for each folder that it was run into. Copies of one count once."""

    def __init__(self, ledgers: Iterable[Ledger] = ()) -> None:
        self.ledgers = list(ledgers)
        self.listed: dict[str, None] = {}
        self.admitted: dict[str, Entry] = {}
        """Units that a person took in although they were unlisted, or resembled another."""
        self.withdrawn: dict[str, Entry] = {}
        self.drawing: Entry | None = None
        """The list that the sample was drawn from, with its seed."""
        self.runs: dict[str, Entry] = {}
        """By the record's id, all that is entered about a run. `home` is its ledger's folder."""
        self.voids: dict[str, Entry] = {}
        self.peers: dict[str, str] = {}
        """By its id, where each other ledger of the lot is kept."""
        self.entries: dict[str, Entry] = {}
        """Every entry by its digest, also those of kinds that this class does not know."""
        self._taken: dict[Path, int] = {}
        self._take_new()

    def of_kind(self, *events: str) -> list[Entry]:
        """The entries with any of these `event` words, in the order of each ledger."""
        return [each for each in self.entries.values() if each["event"] in events]

    def catch_up(self) -> None:
        """Take in the entries that the ledgers have gained on the disk."""
        for ledger in self.ledgers:
            ledger.read_on()
        self._take_new()

    def _take_new(self) -> None:
        for ledger in self.ledgers:
            for entry in ledger.entries[self._taken.get(ledger.folder, 0) :]:
                if entry["digest"] not in self.entries:
                    self.entries[entry["digest"]] = entry
                    self._take(entry, ledger.folder)
            self._taken[ledger.folder] = len(ledger.entries)

    def _take(self, entry: Entry, home: Path) -> None:
        match entry["event"]:
            case "open":
                for each in entry["earlier"]:
                    self.runs.setdefault(each["run"], each | {"earlier": True, "home": home})
            case "list":
                self.listed |= dict.fromkeys(entry["serials"])
                if "seed" in entry:
                    self.drawing = min(self.drawing or entry, entry, key=lambda each: each["time"])
            case "admit":
                self.admitted[entry["serial"]] = entry
                self.withdrawn.pop(entry["serial"], None)
            case "withdraw":
                self.withdrawn[entry["serial"]] = entry
            case "start" | "end" | "interrupted":
                self.runs[entry["run"]] = self.runs.get(entry["run"], {"home": home}) | entry
            case "void":
                self.voids.setdefault(entry["run"], entry)
            case "peer":
                self.peers[entry["ledger"]] = entry["place"]

    @property
    def opening(self) -> Entry | None:
        """The first entry of the lot's oldest ledger, which holds the rule as it was set."""
        return min(self.of_kind("open"), key=lambda each: each["time"], default=None)

    @property
    def rule(self) -> LotRule | None:
        """The rule that was set when the ledger was begun."""
        table = (self.opening or {}).get("rule")
        return None if table is None else LotRule.model_validate(table)

    def lot_size(self, rule: LotRule) -> int | None:
        """As the rule states it, or else by the list."""
        listed = self.drawing["serials"] if self.drawing else self.listed
        return rule.size or len(listed) or None

    def plan(self, rule: LotRule | None) -> SamplingPlan | None:
        """The sampling plan that a rule gives for this lot, if it gives one."""
        plan = plan_of(rule, self.lot_size(rule)) if rule else None
        if plan and plan.lot_size:
            return replace(plan, sample_size=min(plan.sample_size, self.left_of(plan.lot_size)))
        return plan

    def left_of(self, size: int) -> int:
        """How many of a lot of this size remain, now that some may have been withdrawn."""
        return max(size - len(self.withdrawn.keys() & self.listed.keys()), 1)

    def required(self, rule: LotRule | None) -> list[str]:
        """The listed units that must be tested: the sample if one was drawn, and else all.

        The next unit in the random order takes the place of one that was withdrawn.
        """
        if self.drawing and (plan := self.plan(rule)):
            present = [each for each in self.drawing["serials"] if each not in self.withdrawn]
            return draw(present, plan.sample_size, self.drawing["seed"])
        return [each for each in self.listed if each not in self.withdrawn]

    def alteration(self, attempt: Attempt) -> str:
        """How a record differs from what was entered about its run, or nothing."""
        entry = self.runs.get(attempt.id, {})
        if "record_digest" in entry:
            if attempt.digest != entry["record_digest"]:
                how = "another digest" if attempt.digest else "no seal"
                return f"it has {how}, but the ledger has it as a sealed {entry['outcome']}"
        elif "journal_bytes" in entry:
            mark = journal_mark(attempt.folder, entry["journal_bytes"])
            lifted = entry["outcome"] == "fail" and attempt.outcome != "fail"
            if lifted or mark["journal_digest"] != entry["journal_digest"]:
                return "its journal is not the one that the ledger has"
        return "it has another serial" if entry and entry["serial"] != attempt.serial else ""

    def flaw_of(self, record: Record) -> Flaw | None:
        """Why a run is not accounted for, or why it shows that its ledger is not whole."""
        name, id = record.folder.name, record.source.get(LEDGER_ID)
        if own := next((each for each in self.ledgers if id and each.id == id), None):
            # A crash can come between the record's first line and its entry in the ledger.
            entered = record.id in self.runs or not record.tests
            if own.problem or (entered and record.source.get(LEDGER_DIGEST) in self.entries):
                return None
            text = f"The ledger {own.folder.name} was shortened or rewritten, as {name} shows."
            return Flaw("ledger", own.folder.name, f"{text} {_RESTORE}")
        ledgers = [each for each in self.ledgers if each.is_of(record.lot, record.suite)]
        if record.id in self.runs or any(not each.entries for each in ledgers):
            return None
        if ledgers:
            return Flaw(
                "foreign",
                name,
                f"Run {name} of unit {record.serial} ({record.verdict}) is foreign: no ledger "
                "here has it. Add the folder with its ledger, or void it.",
            )
        if not id:
            return None
        text = f"The lot's ledger {id[:8]} is missing, though {name} shows that there was one."
        return Flaw("ledger", id[:8], f"{text} {_RESTORE}")

    def gaps(self, found: set[str], damaged: set[str]) -> list[Flaw]:
        """What is entered but absent, given the sound runs' ids and the damaged folders' names."""
        flaws = []
        for ledger in self.ledgers:
            name = ledger.folder.name
            for problem in [ledger.problem] if ledger.problem else ledger.signatures()[1]:
                flaws.append(Flaw("ledger", name, f"The ledger {name} {problem}. {_RESTORE}"))
        for id in sorted(self.peers.keys() - {each.id for each in self.ledgers}):
            text = f"Part of the lot is in the ledger {id[:8]}, at {self.peers[id]}."
            flaws.append(Flaw("elsewhere", id[:8], f"{text} Give that folder too."))
        for id, entry in self.runs.items():
            if id not in found:
                name = entry["folder"]
                kind: Literal["altered", "missing"] = "altered" if name in damaged else "missing"
                about = f"unit {entry['serial']} ({entry.get('outcome', 'unfinished')})"
                flaws.append(Flaw(kind, name, f"Run {name} of {about} is {kind}. {_RESTORE}"))
        return flaws
