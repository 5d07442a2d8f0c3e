"""Whether one run of the reference unit agrees with the station's qualification."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from vitalbench.qualification.captures import capture_statistics
from vitalbench.qualification.reference import Reference
from vitalbench.qualification.repeats import prediction_factor
from vitalbench.qualification.suspects import Evidence, rank_suspects
from vitalbench.records.model import Record
from vitalbench.verdict import Verdict

WEIGHT = 0.3
"""Of the newest check, in the exponentially weighted mean that shows drift."""
DRIFT = 0.5
"""The share of a control limit at which that mean counts as drift."""
GROSS = 0.3
"""The share by which a capture of the unit's own leads must change, to fail a check by itself."""


@dataclass(frozen=True)
class Check:
    """A station check. `shifts` are from the reference's means, in shares of each control limit."""

    record: Record
    shifts: Mapping[str, float]
    moved: Sequence[str]
    """The limits whose results are out of control or missing."""
    changed_leads: Sequence[str]
    """The unit's own signals whose captures look grossly different."""
    suspects: Sequence[str]

    @property
    def ok(self) -> bool:
        return not (self.moved or self.changed_leads or self.record.faults)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        about = {key: getattr(self.record, key) for key in ("suite", "serial", "plan", "simulated")}
        found = {
            key: getattr(self, key) for key in ("moved", "suspects", "changed_leads", "shifts")
        }
        return {"ok": self.ok, **found, **about, "run": self.record.folder}


def _changed(
    reference: Reference, record: Record, risk: float, least: float
) -> set[tuple[str, str]]:
    """Each test and signal whose captures have changed beyond chance, and by `least` or more."""
    seen, factor = capture_statistics(record), prediction_factor(reference.repeats, risk)
    changed = set()
    for test, about in reference.check.items():
        for signal, usual in about.captures.items():
            now = seen.get(test, {}).get(signal, {})
            swing = usual.get("swing", [0.0])[0]
            sizes = {"level": abs(usual["level"][0]) + swing, "swing": swing, "skew": 2.0}
            for key in now.keys() & usual.keys():
                mean, sd = usual[key]
                if abs(now[key] - mean) > max(factor * sd, least * sizes[key]):
                    changed.add((test, signal))
    return changed


def judge_check(reference: Reference, record: Record) -> Check:
    """Compare a run of the check's tests with the reference, and say what may have moved them."""
    shifts, moved = {}, []
    for id in reference.check_ids:
        found, usual = record.measurements[id], reference.characteristics.get(id)
        if usual and found.value is not None:
            shifts[id] = (found.value - usual.mean) / max(usual.control_limit, 1e-300)
        if abs(shifts[id]) > 1 if id in shifts else found.verdict is not Verdict.PASS:
            moved.append(id)
    for test in record.tests:  # one may break off after its last measurement
        if test.reason:
            moved += [each.id for each in test.measurements if each.id not in moved]
    signals = record.spec.signals
    gross = Counter(signal for _, signal in _changed(reference, record, 1e-5, GROSS))
    seen = Counter(signal for test in reference.check.values() for signal in test.captures)
    # A fault of a lead shows in many tests. One odd capture among several is the room's doing.
    leads = [n for n in gross if signals[n].side == "unit" and 4 * gross[n] > seen[n]]
    suspects: Sequence[str] = []
    if moved or leads:
        evidence = Evidence(moved, shifts, _changed(reference, record, 0.002, 0.02))
        suspects = rank_suspects(reference, record, evidence)
    return Check(record, shifts, moved, sorted(leads), suspects)


def smoothed(shifts: Sequence[float]) -> Iterator[float]:
    """The exponentially weighted mean after each check, starting from the reference's mean."""
    mean = 0.0
    for shift in shifts:
        # A check that is out of control has been told, and must not pass for drift afterwards.
        mean += WEIGHT * (shift - mean) if abs(shift) <= 1 else 0.0
        yield mean


def drifting(history: Sequence[Mapping[str, float]]) -> list[str]:
    """The characteristics that have crept toward a control limit over these checks."""
    ids = history[-1] if history else {}
    means = {id: [*smoothed([each[id] for each in history if id in each])][-1] for id in ids}
    return [id for id, mean in means.items() if abs(mean) > DRIFT]
