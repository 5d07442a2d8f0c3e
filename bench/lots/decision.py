"""Accepting or rejecting a lot by the rule in its spec."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Unit
from vitalbench.lots.gaps import doubts_of_records, missing_units
from vitalbench.lots.runs import Runs
from vitalbench.lots.sampling import SamplingPlan
from vitalbench.lots.statistics import Characteristic
from vitalbench.phrases import counted, percent, some_of
from vitalbench.stats import zero_failure_sample_size
from vitalbench.stats.tolerance import zero_failure_reliability

LEAST_FOR_PPK = 10

_OPEN = {
    "inconclusive": "Inconclusive",
    "error": "Bench error",
    "incomplete": "Unfinished",
    "partial": "Only partly tested",
    "void": "Set aside",
}
_NO_RULE = (
    "No decision was made, because the spec has no lot rule. To set one, add a [lot] table to it, "
    "with aql = 1.0 (sampling), min_yield = 0.9 (screening), reliability = 0.95 (zero failures) "
    "or min_ppk = 1.33. For units that are already tested, give that file to the report with "
    "--spec."
)


@dataclass(frozen=True)
class Decision:
    """What becomes of the lot, and why, in whole sentences."""

    outcome: Literal["accept", "reject", "undecided", "no_rule"]
    rule: str
    """The rule in words, or nothing."""
    reasons: tuple[str, ...]

    @property
    def reason(self) -> str:
        """All reasons as one paragraph."""
        return " ".join(self.reasons)

    @property
    def headline(self) -> str:
        """The outcome as a report's first line gives it."""
        words = {"accept": "Accepted", "reject": "Rejected", "undecided": "Not accepted: undecided"}
        return words.get(self.outcome, "No decision")


def _down(index: float) -> str:
    """Rounded down, so that an index which misses its minimum never seems to reach it."""
    return f"{math.floor(100 * index) / 100:.2f}"


def rule_text(rule: LotRule, plan: SamplingPlan | None) -> str:
    """A rule in words. `plan` is the one that it gives for the lot."""
    parts, confidence = [], f"{percent(rule.confidence)} confidence"
    if rule.reliability:
        needed = counted(zero_failure_sample_size(rule.confidence, rule.reliability), "unit")
        parts.append(
            f"Zero failures in at least {needed}, for {percent(rule.reliability)} reliability at "
            f"{confidence}."
        )
    if plan:
        parts.append(plan.text)
    elif rule.aql is not None:
        parts.append(f"A sample by MIL-STD-105E, at an AQL of {rule.aql:g} %.")
    elif rule.accept is not None:
        parts.append(f"Every unit is tested, and at most {rule.accept} may fail.")
    if rule.min_yield:
        parts.append(
            f"Every unit is tested, those that do not pass are removed, and at least "
            f"{percent(rule.min_yield)} must remain."
        )
    if rule.min_ppk:
        parts.append(
            f"Ppk of at least {rule.min_ppk:g} at {confidence} for each judged characteristic"
            + ("." if rule.counts_failures else ", and no failed unit.")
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


def _open_units(units: Sequence[Unit], outcomes: Iterable[str]) -> list[str]:
    return [
        f"{_OPEN[outcome]}, and to be tested again: {some_of(serials)}."
        for outcome in outcomes
        if (serials := [unit.serial for unit in units if unit.final == outcome])
    ]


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


def _too_few(needed: int, count: int, findings: _Findings) -> None:
    if count < needed:
        findings.open.append(
            f"Too few units: the rule needs {needed}, and {count} were tested. Test "
            f"{needed - count} more."
        )


def _by_accept_number(
    rule: LotRule, plan: SamplingPlan | None, size: int, units: Sequence[Unit], findings: _Findings
) -> None:
    if plan is None and rule.accept is None:
        findings.open.append("An AQL needs the lot's size. Add size to the [lot] table.")
        return
    accept = plan.accept if plan else rule.accept or 0
    reject = plan.reject if plan else accept + 1
    failed = sum(bool(unit.failures) for unit in units)
    doubtful = sum(unit.final == "inconclusive" and not unit.failures for unit in units)
    if failed >= reject:
        findings.against.append(f"The rule rejects the lot with {counted(reject, 'failed unit')}.")
        return
    _too_few(plan.sample_size if plan else max(size, reject), len(units), findings)
    # An inconclusive unit stays open only if its failing could reject the lot.
    if failed + doubtful >= reject:
        findings.open += _open_units(units, ["inconclusive"])
    elif failed + doubtful == len(units):
        findings.open.append("No unit has passed.")
    counts = f"{failed or 'None'} of {counted(len(units), 'unit')} failed"
    counts += f" and {doubtful} could not be judged" * bool(doubtful)
    findings.shown.append(f"{counts}, and the rule rejects with {reject}.")
    if failed + doubtful > accept:
        findings.shown.append(
            f"That is above the accept number of {accept}, so the next lot must have normal "
            "inspection."
        )


def _by_yield(least: float, size: int, units: Sequence[Unit], findings: _Findings) -> None:
    needed = math.ceil(least * size - 1e-9)
    failed = sum(bool(unit.failures) for unit in units)
    good = sum(unit.final == "pass" and not unit.failures for unit in units)
    if size - failed < needed:
        findings.against.append(
            f"At most {size - failed} of {counted(size, 'unit')} can remain, and the rule needs "
            f"{needed}."
        )
        return
    _too_few(size, len(units), findings)
    if good < needed:
        findings.open += _open_units(units, ["inconclusive"])
    findings.shown.append(f"{good} of {counted(size, 'unit')} passed, and the rule needs {needed}.")


def _apply(
    rule: LotRule, runs: Runs, units: Sequence[Unit], judged: Sequence[Characteristic]
) -> tuple[_Findings, bool]:
    """What the rule finds, and whether that rejects the lot whatever is still open."""
    findings, roster = _Findings([], [], []), runs.roster
    stated = roster.left_of(rule.size) if rule.size else runs.listed or 0
    if rule.min_yield:
        known = {*roster.required(rule), *(unit.serial for unit in units)}
        _by_yield(rule.min_yield, max(len(known), stated, 1), units, findings)
    elif rule.counts_failures:
        _by_accept_number(rule, roster.plan(rule), stated, units, findings)
    elif any(unit.failures for unit in units):
        return findings, True
    elif rule.reliability:
        _by_count(rule, rule.reliability, len(units), findings)
    if findings.against:
        return findings, True
    if rule.min_ppk:
        _by_ppk(rule.min_ppk, judged, findings)
    return findings, False


def decide(
    rule: LotRule | None,
    runs: Runs,
    units: Sequence[Unit],
    characteristics: Sequence[Characteristic],
    mixtures: Sequence[str],
) -> Decision:
    """A unit that failed counts as failed, whatever a retest found. A gap bars acceptance."""
    failures, tolerant = _failures(units), bool(rule and rule.counts_failures)
    gaps = doubts_of_records(runs, units)
    gaps += _open_units(units, [each for each in _OPEN if each != "inconclusive" or not tolerant])
    if again := [u.serial for u in units if u.attempts[-1].void and u.final != "void"]:
        gaps.append(f"{_OPEN['void']}, and to be tested again: {some_of(again)}.")
    untested = missing_units(runs, units, rule)
    if rule is None or not rule.decides:
        return Decision("no_rule", "", (_NO_RULE, *failures, *gaps, *untested))
    gaps, text = gaps + untested, rule_text(rule, runs.roster.plan(rule))
    if mixtures:
        pooled = "No lot is decided on unlike runs that were pooled."
        return Decision("undecided", text, (pooled, *failures, *gaps))
    # Ppk is for numbers, and not for texts or for limits that applied to no unit.
    judged = [c for c in characteristics if c.limit.judged and (len(c.values) or not c.answered)]
    findings, rejected = _apply(rule, runs, units, judged)
    if rejected or (findings.against and not gaps):
        return Decision("reject", text, (*failures, *findings.against, *gaps))
    if gaps or findings.open:
        left = [each for each in findings.open if not (untested and each.startswith("Too few"))]
        return Decision("undecided", text, (*gaps, *findings.against, *left, *failures))
    lifted = [u.serial for u in units if u.first == "inconclusive" and u.final == "pass"]
    if lifted:
        findings.shown.append(f"Inconclusive at first, and passed later: {some_of(lifted)}.")
    if held := [unit.serial for unit in units if unit.failures or unit.final != "pass"]:
        findings.shown.append(f"These units must not ship: {some_of(held)}.")
    if voided := [each.serial for each in runs.attempts if each.void]:
        whose = some_of(list(dict.fromkeys(voided)))
        findings.shown.append(
            f"Set aside, and not counted: {counted(len(voided), 'run')} of {whose}."
        )
    return Decision("accept", text, (*findings.shown, *failures[1:]))
