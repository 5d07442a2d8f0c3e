"""The records of a sweep, read together: each characteristic against the condition."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from vitalbench.records.model import Measurement, Record
from vitalbench.verdict import Verdict, badness, worst


def badness_of(found: Measurement) -> tuple[int, float]:
    """A key by which the worse of two results is the greater."""
    limited = (found.min, found.max) if found.applicable else (None, None)
    return badness(found.verdict, found.value, found.expanded_uncertainty, *limited)


@dataclass(frozen=True)
class Sweep:
    """`records` belong to the first of `points`. There are fewer if the sweep ended early."""

    condition: str
    points: Sequence[str]
    records: Sequence[Record]

    @property
    def not_run(self) -> Sequence[str]:
        """The points that have no record."""
        return self.points[len(self.records) :]

    @property
    def verdict(self) -> Verdict:
        """That of the worst point. A point that was not run counts as incomplete."""
        missing = [Verdict.INCOMPLETE for _ in self.not_run]
        return worst([*(record.verdict for record in self.records), *missing])

    @property
    def worst_point(self) -> str:
        """Of those with the worst verdict, the one whose worst result has the least margin."""

        def key(record: Record) -> tuple[int, tuple[int, float]]:
            results = map(badness_of, record.measurements.values())
            return badness(record.verdict)[0], max(results, default=(0, -math.inf))

        return self.points[self.records.index(max(self.records, key=key))]

    @property
    def characteristics(self) -> dict[str, list[tuple[str, Measurement]]]:
        """By the id of each limit, its result at each point."""
        found: dict[str, list[tuple[str, Measurement]]] = {}
        for point, record in zip(self.points, self.records, strict=False):
            for id, each in record.measurements.items():
                found.setdefault(id, []).append((point, each))
        return found

    def summary(self) -> dict[str, Any]:
        """What `--json` prints after the records of the points."""
        first = self.records[0]
        return {
            "sweep": self.condition,
            **{key: getattr(first, key) for key in ("suite", "serial", "plan", "simulated")},
            "partial": any(record.partial for record in self.records),
            "verdict": self.verdict,
            "worst_point": self.worst_point,
            "points": [
                {"point": point, "run": str(record.folder), "verdict": record.verdict}
                for point, record in zip(self.points, self.records, strict=False)
            ],
            "not_run": list(self.not_run),
            "measurements": [_summary(results) for results in self.characteristics.values()],
        }


def worst_of(results: Sequence[tuple[str, Measurement]]) -> tuple[str, Measurement]:
    """The point at which a characteristic is worst, and its result there."""
    return max(results, key=lambda pair: badness_of(pair[1]))


def _summary(results: Sequence[tuple[str, Measurement]]) -> dict[str, Any]:
    point, found = worst_of(results)
    keys = ("value", "expanded_uncertainty", "observed", "verdict")
    points = [{"point": at, **{key: getattr(each, key) for key in keys}} for at, each in results]
    return found.summary() | {"worst_point": point if found.judged else None, "points": points}
