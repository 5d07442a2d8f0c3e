"""From the outcomes of simulated units to targets met or missed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from scipy.special import bdtr, bdtrc

from vitalbench.selfcheck.outcomes import TrialResult, TrueAndFound
from vitalbench.selfcheck.references import Reference
from vitalbench.spec import Spec
from vitalbench.verdict import Verdict

LONG_FORM_UNITS = 200
CHANCE = 0.001
"""With fewer units, a share misses its target only if chance explains it this rarely."""
WIDEST = 3.0
FALSE_PASS_RISK = {"guard_band": 0.025, "simple": 0.5}


@dataclass(frozen=True)
class Share:
    count: int
    of: int

    @classmethod
    def true_in(cls, flags: Iterable[bool]) -> "Share":
        listed = list(flags)
        return cls(sum(listed), len(listed))

    def within(self, low: float, high: float, strictly: bool) -> bool:
        if self.of == 0 or low <= self.count / self.of <= high:
            return True
        if strictly:
            return False
        if self.count / self.of < low:
            return bool(bdtr(self.count, self.of, low) > CHANCE)
        return bool(bdtrc(self.count - 1, self.of, high) > CHANCE)

    def __str__(self) -> str:
        return f"{self.count} of {self.of}" + (f" ({self.count / self.of:.1%})" if self.of else "")


@dataclass(frozen=True)
class Coverage:
    id: str
    unit: str
    covered: Share
    """Intervals that hold the true value."""
    typical_uncertainty: float
    """The median U."""
    error_95: float
    """The 95th percentile of the actual error's size."""
    errors_in_u: list[float]
    """Each unit's actual error over its stated U."""
    covers: bool
    narrow: bool

    @property
    def width(self) -> float:
        if self.error_95:
            return self.typical_uncertainty / self.error_95
        return math.inf if self.typical_uncertainty else 1.0

    @property
    def met(self) -> bool:
        return self.covers and self.narrow


@dataclass(frozen=True)
class Target:
    name: str
    wanted: str
    found: str
    met: bool | None
    """`None` if there were too few units to judge it."""


@dataclass(frozen=True)
class Assessment:
    suite: str
    units: int
    long_form: bool
    characteristics: list[Coverage]
    targets: list[Target]
    suspects: list[TrialResult]
    """Units with a wrong or missing verdict, to be run again."""
    plan: str = "standard"

    @property
    def met(self) -> bool:
        return all(target.met is not False for target in self.targets)


@dataclass(frozen=True)
class Validation:
    started: datetime
    seed: int
    only: Sequence[str]
    versions: Mapping[str, str]
    references: list[Reference]
    families: list[Assessment]
    realism: str = "ordinary"

    @property
    def met(self) -> bool:
        return all(each.met for each in self.references) and all(f.met for f in self.families)


def _characteristic(id: str, unit: str, found: Sequence[TrueAndFound], strictly: bool) -> Coverage:
    pairs = [(f.error, f.expanded_uncertainty) for f in found if f.error is not None]
    if not pairs:  # never measured, or with no true value: nothing shows that it is right
        return Coverage(id, unit, Share(0, 0), math.nan, math.nan, [], False, True)
    errors, stated = np.array(pairs, dtype=float).T
    covered = Share.true_in((np.abs(errors) <= stated).tolist())
    typical, error_95 = float(np.median(stated)), float(np.percentile(np.abs(errors), 95))
    # A few units cannot show a percentile.
    narrow = typical <= WIDEST * error_95 or not strictly
    covers = covered.within(0.9, 1.0, strictly)
    in_u = (errors / np.maximum(stated, 1e-300)).tolist()
    return Coverage(id, unit, covered, typical, error_95, in_u, covers, narrow)


def _far_outside_and_passed(finding: TrueAndFound) -> bool:
    stated = finding.expanded_uncertainty or 0.0
    return finding.verdict is Verdict.PASS and finding.outside_by > stated


def _caught(outcome: TrialResult) -> bool:
    failed = {each.id for each in outcome.findings if each.verdict is Verdict.FAIL}
    return failed.issuperset(outcome.breaks)


def _suspect(outcome: TrialResult) -> bool:
    if outcome.kind == "sound" and outcome.verdict is not Verdict.PASS:
        return True
    wrong = any(
        each.verdict is Verdict.ERROR or (each.verdict is Verdict.PASS and each.outside_by > 0)
        for each in outcome.findings
    )
    return wrong or not _caught(outcome)


def _all_but(name: str, wanted: str, missed: Sequence[str], otherwise: str) -> Target:
    return Target(name, wanted, f"not {', '.join(missed)}" if missed else otherwise, not missed)


def _interval_targets(listed: Sequence[Coverage], strictly: bool) -> list[Target]:
    checked = [each for each in listed if each.covered.of]
    overall = Share(sum(c.covered.count for c in listed), sum(c.covered.of for c in listed))
    lowest = min((c.covered.count / c.covered.of for c in checked), default=0.0)
    widest = max((each.width for each in checked), default=0.0)
    narrow = _all_but(
        "U over the 95th percentile of actual error",
        f"≤ {WIDEST:g}",
        [each.id for each in listed if not each.narrow],
        f"largest {widest:.2f}",
    )
    return [
        _all_but(
            "Intervals that hold the true value, for each characteristic",
            "≥ 90%",
            [each.id for each in listed if not each.covers],
            f"lowest {lowest:.1%}",
        ),
        Target(
            "Intervals that hold the true value, overall",
            "93% to 98%",
            str(overall),
            overall.of > 0 and overall.within(0.93, 0.98, strictly),
        ),
        narrow if strictly else replace(narrow, met=None),
    ]


def _verdict_targets(spec: Spec, outcomes: Sequence[TrialResult], strictly: bool) -> list[Target]:
    outside = [each for outcome in outcomes for each in outcome.findings if each.outside_by > 0]
    far = sum(map(_far_outside_and_passed, outside))
    passed = Share.true_in(each.verdict is Verdict.PASS for each in outside)
    risk = FALSE_PASS_RISK[spec.decision_rule]
    defective = [outcome for outcome in outcomes if outcome.kind == "defective"]
    refused = Share.true_in(o.verdict is not Verdict.PASS for o in outcomes if o.kind == "sound")
    return [
        Target("Passed, though more than U outside a limit", "none", str(far), far == 0),
        Target(
            "Passed, though outside a limit",
            f"≤ {risk:.1%}",
            str(passed),
            passed.within(0.0, risk, strictly),
        ),
        _all_but(
            "Named defects caught",
            "all",
            [str(outcome.defect) for outcome in defective if not _caught(outcome)],
            f"{len(defective)} of {len(defective)}",
        ),
        Target("Sound units not passed", "≤ 5%", str(refused), refused.within(0.0, 0.05, strictly)),
    ]


def assess(suite: str, spec: Spec, outcomes: Sequence[TrialResult]) -> Assessment:
    # A gross defect needs only to be caught: its value may be far off.
    units = [outcome for outcome in outcomes if outcome.kind != "defective"]
    strictly = len(units) >= LONG_FORM_UNITS
    found: dict[str, list[TrueAndFound]] = {}
    for finding in (each for unit in units for each in unit.findings):
        found.setdefault(finding.id, []).append(finding)
    listed = [_characteristic(id, spec.limits[id].shown_unit, found[id], strictly) for id in found]
    targets = [*_interval_targets(listed, strictly), *_verdict_targets(spec, outcomes, strictly)]
    suspects = [outcome for outcome in outcomes if _suspect(outcome)]
    return Assessment(suite, len(units), strictly, listed, targets, suspects, spec.plan)
