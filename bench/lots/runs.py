"""The runs of a lot: finding them, checking their seals, and telling units from attempts."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple, Self, TypeAlias

from vitalbench.errors import InputError
from vitalbench.phrases import counted
from vitalbench.records.journal import JOURNAL
from vitalbench.records.model import Instrument, Record
from vitalbench.records.reader import find_records, open_record
from vitalbench.records.seal import check_seal
from vitalbench.verdict import Verdict

Outcome: TypeAlias = Literal["pass", "fail", "inconclusive", "error", "incomplete", "partial"]
"""A run's verdict, except that a pass of only some tests is `partial`."""

LOT_SIZE = "lot_size"
"""The key of a record's `source` that holds how many units its lot was listed to have."""


class Result(NamedTuple):
    value: float | None
    expanded_uncertainty: float | None
    verdict: Verdict


@dataclass(frozen=True, slots=True)
class Attempt:
    """What a lot keeps of one run: ten thousand whole records would not fit in memory."""

    folder: Path
    digest: str
    """Of its seal. Empty for a run that was killed."""
    serial: str
    started: datetime
    operator: str
    station: str
    simulated: bool
    defect: str | None
    """What the simulator gave the unit."""
    finished: bool
    outcome: Outcome
    retest_reason: str
    failures: tuple[str, ...]
    """The limits that failed, and the titles of tests that failed without one."""
    deviations: tuple[str, ...]
    results: dict[str, Result]

    @classmethod
    def of(cls, record: Record, digest: str = "") -> Self:
        verdict, found = record.verdict, record.measurements
        failures = [id for id, each in found.items() if each.verdict is Verdict.FAIL]
        failures += [
            test.title
            for test in record.tests
            if test.verdict is Verdict.FAIL
            and all(each.verdict is not Verdict.FAIL for each in test.measurements)
        ]
        return cls(
            folder=record.folder,
            digest=digest,
            serial=record.serial,
            started=record.started,
            operator=record.operator,
            station=record.station_name,
            simulated=record.simulated,
            defect=record.simulation.get("defect"),
            finished=record.finished,
            outcome="partial" if record.partial and verdict is Verdict.PASS else verdict.value,
            retest_reason=record.retest_reason,
            failures=tuple(failures),
            deviations=tuple(record.deviations),
            results={
                id: Result(m.value, m.expanded_uncertainty, m.verdict) for id, m in found.items()
            },
        )

    @property
    def judged(self) -> bool:
        """Whether it says something of the unit. A bench fault or a stop does not."""
        return self.outcome in ("pass", "fail", "inconclusive")


@dataclass(frozen=True, slots=True)
class Unit:
    serial: str
    attempts: tuple[Attempt, ...]
    """Oldest first."""

    @property
    def first(self) -> Outcome:
        """Of the first attempt that was judged, so that no bench fault is charged to the unit."""
        return next((each.outcome for each in self.attempts if each.judged), self.final)

    @property
    def final(self) -> Outcome:
        """Of the last attempt, except that only a whole pass lifts a failure or a doubt."""
        standing = self.attempts[0].outcome
        for attempt in self.attempts[1:]:
            if attempt.outcome == "pass" or (attempt.outcome != "partial" and standing != "fail"):
                standing = attempt.outcome
        return standing

    @property
    def failures(self) -> tuple[str, ...]:
        """What failed in any attempt."""
        return tuple(dict.fromkeys(name for each in self.attempts for name in each.failures))

    def first_result(self, id: str) -> Result | None:
        """The first value found for a limit. No retest improves on it."""
        results = (attempt.results.get(id) for attempt in self.attempts)
        return next((each for each in results if each and each.value is not None), None)


def units_of(attempts: Iterable[Attempt]) -> list[Unit]:
    """In the order in which they first came to the bench."""
    by_serial: dict[str, list[Attempt]] = {}
    for attempt in sorted(attempts, key=lambda each: each.started):
        by_serial.setdefault(attempt.serial, []).append(attempt)
    return [Unit(serial, tuple(runs)) for serial, runs in by_serial.items()]


class Damage(NamedTuple):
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
    """Records whose seal is broken. Nothing in them is used."""
    replays: int = 0
    kinds: Counter[Kind] = field(default_factory=Counter)
    examples: dict[Kind, Record] = field(default_factory=dict)
    """The newest record of each kind."""
    instruments: dict[Instrument, None] = field(default_factory=dict)
    versions: dict[str, set[str]] = field(default_factory=dict)
    captures_checked: bool = False
    _listed: tuple[datetime, int] | None = None

    @property
    def latest(self) -> Record:
        return max(self.examples.values(), key=lambda record: record.started)

    @property
    def listed(self) -> int | None:
        """How many units the lot has by its newest list, if it was run from one."""
        return self._listed[1] if self._listed else None

    def add(self, record: Record, digest: str = "") -> None:
        kind = Kind(record.suite, record.lot, record.simulated, record.spec_digest)
        self.attempts.append(Attempt.of(record, digest))
        self.kinds[kind] += 1
        if record.started >= self.examples.get(kind, record).started:
            self.examples[kind] = record
        self.instruments |= dict.fromkeys(record.instruments)
        for name, version in record.versions.items():
            self.versions.setdefault(name, set()).add(version)
        if (size := record.source.get(LOT_SIZE, "")).isdecimal():
            listed = record.started, int(size)
            self._listed = max(listed, self._listed or listed)


def _belongs(folder: Path, lot: str | None, suite: str | None) -> bool:
    """By the first line of its journal. If that is unreadable, it may be any lot's."""
    try:
        with (folder / JOURNAL).open("rb") as file:
            header = json.loads(file.readline())
        return lot in (None, header["lot"]) and suite in (None, header["suite"])
    except (OSError, ValueError, KeyError, TypeError):
        return True


def _folders(places: Sequence[Path | str]) -> Iterator[Path]:
    for place in places:
        if not Path(place).is_dir():
            raise InputError(f"{place}: is not a folder. Give the folder that holds the runs.")
        yield from find_records(place)


def read_runs(
    places: Sequence[Path | str],
    *,
    lot: str | None = None,
    suite: str | None = None,
    captures: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Runs:
    """Every run below `places`, of this lot and suite where those are given.

    Seals are checked; the contents of captures and plots only with `captures`. Copies count once.
    """
    runs, seen = Runs(captures_checked=captures), set()
    folders = list(dict.fromkeys(folder.absolute() for folder in _folders(places)))
    for number, folder in enumerate(folders, 1):
        if progress and number % 1000 == 0 and number < len(folders):
            progress(f"Read {number} of {len(folders)} records.")
        if not _belongs(folder, lot, suite):
            continue
        seal = check_seal(folder, captures, plots=captures)
        if seal.problems:
            runs.damaged.append(Damage(folder, "; ".join(map(str, seal.problems[:3]))))
            continue
        record = open_record(folder)
        # A copy that was taken while the run went on is told apart by its digest.
        if (record.id, seal.digest) in seen:
            continue
        seen.add((record.id, seal.digest))
        if "replay_of" in record.source:
            runs.replays += 1
        else:
            runs.add(record, seal.digest)
    return runs


def _counted(runs: Runs, name_of: Callable[[Kind], str]) -> str:
    """Such as `'A' (3 runs), 'B' (1 run)`, or nothing if all are alike."""
    counts: Counter[str] = Counter()
    for kind, count in runs.kinds.items():
        counts[name_of(kind)] += count
    parts = [f"{name} ({counted(count, 'run')})" for name, count in counts.items()]
    return ", ".join(parts[:8] + ["…"] * (len(parts) > 8)) if len(parts) > 1 else ""


def _spec_difference(runs: Runs) -> str:
    by_digest = {kind.spec_digest: record for kind, record in runs.examples.items()}
    first, second = (record.spec.model_dump() for record in list(by_digest.values())[:2])
    keys = []
    for section, ours in first.items():
        if isinstance(ours, dict) and isinstance(theirs := second[section], dict):
            keys += [
                f"{section}.{key}" for key in ours | theirs if ours.get(key) != theirs.get(key)
            ]
        elif ours != second[section]:
            keys.append(section)
    return f", which differ in {', '.join(keys[:4])}" if keys else ""


def mixtures(runs: Runs, pool: bool, across_lots: bool = False) -> list[str]:
    """Say what unlike runs are pooled. Without `pool`, refuse them."""
    if found := _counted(runs, lambda kind: kind.suite):
        raise InputError(f"The runs are of different suites: {found}. Choose one with --suite.")
    mixed, apart = {}, "Give folders that hold one kind"
    if not across_lots and (found := _counted(runs, lambda k: repr(k.lot) if k.lot else "none")):
        mixed[f"The runs are of different lots: {found}."] = "Choose one with --lot"
    if found := _counted(runs, lambda kind: "simulated" if kind.simulated else "real"):
        mixed[f"Simulated and real runs are mixed: {found}."] = apart
    if found := _counted(runs, lambda kind: kind.spec_digest[:8]):
        mixed[f"The runs have different specs: {found}{_spec_difference(runs)}."] = apart
    for mixture, remedy in () if pool else mixed.items():
        raise InputError(f"{mixture} {remedy}, or give --pool to have them together.")
    return list(mixed)
