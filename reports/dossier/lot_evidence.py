"""What a lot's dossier needs of each record beyond the lot's summary, read one at a time."""

import hashlib
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from vitalbench.lots.summary import Lot
from vitalbench.records.model import Instrument, Measurement, Record, Temperature
from vitalbench.records.reader import open_record
from vitalbench.records.seal import unbroken_seal
from vitalbench.records.signatures import SIGNATURES, Signature
from vitalbench.reports.dossier.sections import was_overdue


@dataclass
class Evidence:
    fullest: Record
    """The run that went through the most tests, from which the method is told."""
    ended: datetime
    digest: str
    """The SHA-256 of the sealed records' digests, sorted, each on a line."""
    overdue: dict[Instrument, bool] = field(default_factory=dict)
    ambient: list[dict[str, str]] = field(default_factory=list)
    temperatures: list[list[Temperature]] = field(default_factory=list)
    tests: dict[str, str] = field(default_factory=dict)
    """The title of the test that measures each limit."""
    raw_files: dict[str, Counter[tuple[str, ...]]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    """For each limit, the names of its test's captures, and in how many records they are so."""
    least_certain: dict[str, tuple[str, Measurement]] = field(default_factory=dict)
    """For each limit, the serial and the measurement with the largest U."""
    signatures: dict[tuple[str, str, bytes], dict[str, Signature]] = field(default_factory=dict)
    """For each name, meaning and key, the signature on each digest."""

    def add(self, record: Record) -> None:
        self.fullest = max(self.fullest, record, key=lambda each: (len(each.tests), each.started))
        self.ended = max(self.ended, record.ended or record.started)
        self.ambient.append(record.ambient)
        self.temperatures.append(record.temperatures)
        for each in record.instruments:
            self.overdue[each] = self.overdue.get(each, False) or was_overdue(each, record)
        for test in record.tests:
            for found in test.measurements:
                self.tests[found.id] = test.title
                if found.expanded_uncertainty is None:
                    continue
                self.raw_files[found.id][tuple(test.raw_files)] += 1
                _, worst = self.least_certain.get(found.id, ("", found))
                if found.expanded_uncertainty >= (worst.expanded_uncertainty or 0.0):
                    self.least_certain[found.id] = record.serial, found


def evidence_of(lot: Lot) -> Evidence:
    attempts = sorted(lot.runs.attempts, key=lambda each: (each.started, each.digest))
    lines = "".join(sorted(f"{each.digest}\n" for each in attempts if each.digest))
    found = Evidence(lot.latest, lot.latest.started, hashlib.sha256(lines.encode()).hexdigest())
    found.ended = max(found.ended, attempts[-1].started)
    for attempt in attempts:
        if not attempt.void:
            found.add(open_record(attempt.folder))
        if not (attempt.folder / SIGNATURES).exists():
            continue
        seal = unbroken_seal(attempt.folder, captures=False)
        for each in seal.signatures:
            found.signatures.setdefault((each.name, each.meaning, each.key), {})[seal.digest] = each
    return found
