"""Accepting or rejecting a lot by the rule in its spec."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from vitalbench.lots.runs import Runs, Unit
from vitalbench.lots.statistics import Characteristic
from vitalbench.phrases import counted, percent, some_of
from vitalbench.spec import LotRule
from vitalbench.stats import zero_failure_sample_size
from vitalbench.stats.tolerance import zero_failure_reliability

LEAST_FOR_PPK = 10

_OPEN = {
    "inconclusive": "Inconclusive",
    "error": "Bench error",
    "incomplete": "Unfinished",
    "partial": "Only partly tested",
}
_NO_RULE = (
    "No decision was made, because the spec has no lot rule. To set one, add a [lot] table to it, "
    "with reliability = 0.95 (zero failures) or min_ppk = 1.33. For units that are already "
    "tested, give that file to the report with --spec."
)


@dataclass(frozen=True)
class Decision:
    outcome: Literal["accept", "reject", "undecided", "no_rule"]
    rule: str
    """The rule in words, or nothing."""
    reasons: tuple[str, ...]

    @property
    def reason(self) -> str:
        return " ".join(self.reasons)

    @property
    def headline(self) -> str:
        words = {"accept": "Accepted", "reject": "Rejected", "undecided": "Not accepted: undecided"}
        return words.get(self.outcome, "No decision")


def _down(index: float) -> str:
    """Rounded down, so that an index which misses its minimum never seems to reach it."""
    return f"{math.floor(100 * index) / 100:.2f}"


def _rule_text(rule: LotRule) -> str:
    parts, confidence = [], f"{percent(rule.confidence)} confidence"
    if rule.reliability:
        needed = counted(zero_failure_sample_size(rule.confidence, rule.reliability), "unit")
        parts.append(
            f"Zero failures in at least {needed}, for {percent(rule.reliability)} reliability at "
            f"{confidence}."
        )
    if rule.min_ppk:
        parts.append(
            f"Ppk of at least {rule.min_ppk:g} at {confidence} for each judged characteristic, "
            "and no failed unit."
        )
    return " ".join(parts)


def _failures(units: Sequence[Unit]) -> list[str]:
    failed = [unit for unit in units if unit.failures]
    if not failed:
        return []
    names = some_of([unit.serial for unit in failed])
    reasons = [f"{len(failed)} of {counted(len(units), 'unit')} failed: {names}."]
    if lifted := [unit.serial for unit in failed if unit.final == "pass"]:
        reasons.append(
            f"Passed on a retest: {some_of(lifted)}. For the lot, a retest does not undo a failure."
        )
    return reasons


def _gaps(runs: Runs, units: Sequence[Unit]) -> list[str]:
    """Why the lot is not yet known as a whole."""
    gaps = []
    if runs.damaged:
        names = some_of([each.folder.name for each in runs.damaged], 3)
        gaps.append(f"Broken seal, which may hide a failure: {names}. Restore it from a backup.")
    for outcome, words in _OPEN.items():
        if serials := [unit.serial for unit in units if unit.final == outcome]:
            gaps.append(f"{words}, and to be tested again: {some_of(serials)}.")
    if runs.listed and len(units) < runs.listed:
        gaps.append(f"Only {len(units)} of the {runs.listed} listed units have a sound record.")
    return gaps


@dataclass
class _Findings:
    against: list[str]
    open: list[str]
    shown: list[str]


def _by_count(rule: LotRule, reliability: float, count: int, findings: _Findings) -> None:
    needed = zero_failure_sample_size(rule.confidence, reliability)
    if count < needed:
        findings.open.append(
            f"Too few units: zero failures must be shown in {needed}, and {count} were tested. "
            f"Test {needed - count} more."
        )
    else:
        shown = int(1e4 * zero_failure_reliability(count, rule.confidence) + 1e-6) / 1e4
        findings.shown.append(
            f"None of {counted(count, 'unit')} failed, which shows {percent(shown)} reliability "
            f"at {percent(rule.confidence)} confidence."
        )


def _by_ppk(least: float, judged: Sequence[Characteristic], findings: _Findings) -> None:
    fewest = min((len(each.values) for each in judged), default=0)
    ppks = {each.id: each.capability.ppk for each in judged if each.capability}
    if fewest < LEAST_FOR_PPK:
        findings.open.append(
            f"Too few units: Ppk needs values from {LEAST_FOR_PPK}, and has {fewest}. Test more."
        )
    elif not ppks:
        findings.open.append("No judged characteristic varies, so there is no Ppk to judge.")
    elif low := [f"{id} ({_down(ppk.value)})" for id, ppk in ppks.items() if ppk.value < least]:
        findings.against.append(f"Ppk is below {least:g}: {some_of(low)}.")
    elif near := [f"{id} ({_down(p.at_least)})" for id, p in ppks.items() if p.at_least < least]:
        findings.open.append(
            f"Ppk reaches {least:g}, but its lower confidence bound does not: {some_of(near)}. "
            "Test more units."
        )
    else:
        weakest = min(ppks, key=lambda id: ppks[id].at_least)
        findings.shown.append(
            f"The lowest confidence bound of a Ppk is {_down(ppks[weakest].at_least)}, "
            f"for {weakest}."
        )
        if alike := [each.id for each in judged if not each.capability]:
            findings.shown.append(f"No Ppk, as all values are the same: {some_of(alike)}.")
        if skewed := [each.id for each in judged if each.not_normal]:
            findings.shown.append(
                f"Ppk assumes a normal distribution, which is in doubt for: {some_of(skewed)}."
            )


def decide(
    rule: LotRule | None,
    runs: Runs,
    units: Sequence[Unit],
    characteristics: Sequence[Characteristic],
    mixtures: Sequence[str],
) -> Decision:
    """One failure rejects, whatever a retest found. Anything left open bars acceptance."""
    failures, gaps = _failures(units), _gaps(runs, units)
    if rule is None or not (text := _rule_text(rule)):
        return Decision("no_rule", "", (_NO_RULE, *failures, *gaps))
    if mixtures:
        pooled = "No lot is decided on unlike runs that were pooled."
        return Decision("undecided", text, (pooled, *failures, *gaps))
    if failures:
        return Decision("reject", text, (*failures, *gaps))
    findings = _Findings([], [], [])
    if rule.reliability:
        _by_count(rule, rule.reliability, len(units), findings)
    if rule.min_ppk:
        _by_ppk(rule.min_ppk, [each for each in characteristics if each.limit.judged], findings)
    if findings.against and not gaps:
        return Decision("reject", text, tuple(findings.against))
    if gaps or findings.open:
        return Decision("undecided", text, (*gaps, *findings.against, *findings.open))
    if retested := [unit.serial for unit in units if unit.first != "pass"]:
        findings.shown.append(f"Inconclusive at first, and passed later: {some_of(retested)}.")
    return Decision("accept", text, tuple(findings.shown))
