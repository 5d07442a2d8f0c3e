"""What a lot keeps of each run, and how a unit's runs add up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from vitalbench.records.model import Record
from vitalbench.verdict import Verdict

Outcome: TypeAlias = Literal[
    "pass", "fail", "inconclusive", "error", "incomplete", "partial", "void"
]
"""A run's verdict. A pass of only some tests is `partial`, and a run that was set aside `void`."""

SET_ASIDE = "This run was set aside, and counts for nothing."
"""How the deviation begins that a report on a voided run shows."""

_NOT_JUDGED = {
    "error": "The previous run ended in a bench error.",
    "incomplete": "The previous run was incomplete.",
    "partial": "The previous run was partial.",
    "void": "The previous whole run was set aside.",
}


class Result(NamedTuple):
    """What a run found for one limit."""

    value: float | None
    expanded_uncertainty: float | None
    verdict: Verdict


class Void(NamedTuple):
    """That a run was set aside: by whom, when and why, and what it had found."""

    kind: str
    """`void` by a person's word, or `suspect` by a check of the station."""
    by: str
    time: datetime
    reason: str
    outcome: Outcome
    failures: tuple[str, ...]

    @property
    def text(self) -> str:
        """Such as `Voided by A on 2027-01-15: The lead was loose.`"""
        word = "Voided" if self.kind == "void" else f"Marked {self.kind}"
        return f"{word} by {self.by} on {self.time:%Y-%m-%d}: {self.reason}"


@dataclass(frozen=True, slots=True)
class Attempt:
    """What a lot keeps of one run: ten thousand whole records would not fit in memory."""

    id: str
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
    """Waivers, checks that were not made, and warnings."""
    results: dict[str, Result]
    void: Void | None = None
    gated: bool = False
    """Whether it relied on a check of the station against a reference unit."""

    @classmethod
    def of(cls, record: Record, digest: str = "") -> Self:
        """From a record and the digest of its seal."""
        verdict, found = record.verdict, record.measurements
        failures = [id for id, each in found.items() if each.verdict is Verdict.FAIL]
        failures += [
            test.title
            for test in record.tests
            if test.verdict is Verdict.FAIL
            and all(each.verdict is not Verdict.FAIL for each in test.measurements)
        ]
        return cls(
            id=record.id,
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
            gated="reference_id" in record.source,
            failures=tuple(failures),
            deviations=(*record.deviations, *record.unchecked, *record.warnings),
            results={
                id: Result(m.value, m.expanded_uncertainty, m.verdict) for id, m in found.items()
            },
        )

    def set_aside(self, entry: Mapping[str, Any]) -> Self:
        """The run as a ledger's `void` entry leaves it: on record, but with nothing that counts."""
        about = entry["kind"], entry["by"], datetime.fromisoformat(entry["time"]), entry["reason"]
        void = Void(*about, self.outcome, self.failures)
        return replace(self, outcome="void", failures=(), results={}, void=void)

    @property
    def shown(self) -> str:
        """The outcome as reports word it: a run that a station check set aside is `suspect`."""
        return self.void.kind if self.void else self.outcome

    @property
    def judged(self) -> bool:
        """Whether it says something of the unit. A bench fault or a stop does not."""
        return self.outcome in ("pass", "fail", "inconclusive")


@dataclass(frozen=True, slots=True)
class Unit:
    """One serial number, and its runs."""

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
    def shown(self) -> str:
        """The final outcome as reports word it."""
        voids = [each.shown for each in self.attempts if each.void]
        return voids[-1] if self.final == "void" else self.final

    @property
    def failures(self) -> tuple[str, ...]:
        """What failed in any attempt."""
        return tuple(dict.fromkeys(name for each in self.attempts for name in each.failures))

    @property
    def reason_to_repeat(self) -> str:
        """Why it needs another run although nobody asked for a retest, or nothing."""
        last = self.attempts[-1]
        if last.void:
            return f"The previous run was set aside: {last.void.reason}"
        if not last.finished:
            return "Resumed: the previous run was interrupted."
        return _NOT_JUDGED.get(self.final, "")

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
