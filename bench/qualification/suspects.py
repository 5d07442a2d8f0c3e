"""Which signal or constant best explains a failed check. It needs no model of the rig."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from vitalbench.qualification.reference import Reference
from vitalbench.records.model import Record


@dataclass(frozen=True)
class Evidence:
    moved: Sequence[str]
    shifts: Mapping[str, float]
    changed: Collection[tuple[str, str]]
    """Each test and input signal whose captures differ from those of the qualification."""


class _Ranking:
    """Points for each way in which a name fits the evidence. Only their order matters."""

    def __init__(self, reference: Reference, record: Record, evidence: Evidence) -> None:
        self._reference, self._spec, self._evidence = reference, record.spec, evidence
        tests = reference.check
        self._reasons = list(dict.fromkeys(test.reason for test in record.tests if test.reason))
        self._moved = {n for n, test in tests.items() if set(test.measures) & set(evidence.moved)}
        self._disturbed = self._moved | {test for test, _ in evidence.changed}
        self._inputs = {signal for test in tests.values() for signal in test.captures}
        self._changed = {signal for _, signal in evidence.changed}
        self.names = sorted({name for test in self._disturbed for name in tests[test].uses})

    def _pattern(self, name: str) -> float:
        """A cause is in every test that moved, and its other tests moved too."""
        users = {test for test, about in self._reference.check.items() if name in about.uses}
        explained = self._moved or self._disturbed
        shared = 4 * len(users & explained) / len(explained)
        return shared + 2 * len(users & self._disturbed) / len(users)

    def _named(self, name: str) -> float:
        """A check of the rig that broke a test off names its suspects, the likeliest first."""
        points = 0.0
        for reason in self._reasons:
            listed = " ".join(re.findall(r"\(([\w, -]+)\)", reason)) or reason
            names = [word for word in re.findall(r"[\w-]+", listed) if word in self.names]
            points = max(points, 3 + 1 / (1 + names.index(name)) if name in names else 0.0)
        return points

    def _as_input(self, name: str) -> float:
        """A fault in an input's lead changes its own captures, and no others."""
        if name in self._changed:
            return 3.0 if len(self._changed) == 1 else 1.0
        return -2.0 if self._changed else 0.5  # a delay changes none

    def _as_stimulus(self, name: str) -> float:
        """A fault in a stimulus changes its monitor, and the unit's response as well."""
        monitor = self._spec.signals[name].monitor
        if monitor in self._inputs:
            return 2.0 if monitor in self._changed else -1.5
        return 1.0 if len(self._changed) > 1 else 0.0

    def _as_constant(self, name: str) -> float:
        """A wrong constant moves the results that are computed from it."""
        characteristics, moved = self._reference.characteristics, set(self._evidence.moved)
        own = {id for id in self._evidence.shifts if name in characteristics[id].constants}
        if not (judged := moved & self._evidence.shifts.keys()):
            return -1.0
        return 3.5 * len(own & judged) / len(judged) - 1.5

    def points(self, name: str) -> float:
        kinds = [self._as_constant(name)] if name in self._spec.constants else []
        if name in self._spec.signals:
            kinds.append(self._as_input(name) if name in self._inputs else self._as_stimulus(name))
        return self._pattern(name) + self._named(name) + max(kinds, default=0.0)


def rank_suspects(reference: Reference, record: Record, evidence: Evidence) -> list[str]:
    """The signals and constants of the tests that moved, the likeliest cause first."""
    ranking = _Ranking(reference, record, evidence)
    return sorted(ranking.names, key=lambda name: -ranking.points(name))
