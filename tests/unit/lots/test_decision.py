"""The decision on a lot, from runs that exist only in memory."""

from dataclasses import MISSING, FrozenInstanceError, fields
from datetime import datetime
from types import SimpleNamespace

import pytest

from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Attempt, Unit
from vitalbench.lots.decision import decide
from vitalbench.lots.roster import Flaw
from vitalbench.lots.runs import Runs

NOW = datetime(2026, 1, 1)
FIVE_GOOD = {"confidence": 0.75, "reliability": 0.75}
PPK = {"min_ppk": 1.33}
REDUCED = {"aql": 10, "inspection": "reduced", "size": 25}  # 2 units: accept 0, reject 2


def attempt(serial, outcome):
    needed = dict.fromkeys(each.name for each in fields(Attempt) if each.default is MISSING)
    failures = ("gain",) if outcome == "fail" else ()
    made = Attempt(**needed | {"serial": serial, "outcome": outcome, "failures": failures})
    entry = {"kind": "void", "by": "A", "time": NOW.isoformat(), "reason": "A loose lead."}
    return made.set_aside(entry) if outcome == "void" else made


def unit(history, serial="A"):
    """`fail>pass` is a unit that failed and then passed."""
    return Unit(serial, tuple(attempt(serial, each) for each in history.split(">")))


def characteristic(id, ppk=None, bound=None, count=10, judged=True, answered=0, not_normal=False):
    return SimpleNamespace(
        id=id,
        limit=SimpleNamespace(judged=judged),
        values=[0.0] * count,
        answered=answered,
        capability=ppk and SimpleNamespace(ppk=SimpleNamespace(value=ppk, at_least=bound)),
        not_normal=not_normal,
    )


def decision(rule, lot, *found, listed="", withdrawn="", length=0, flaws=(), mixtures=()):
    """The units are named A, B, C and so on. `length` is that of a list which no ledger has."""
    units = [unit(history, chr(ord("A") + n)) for n, history in enumerate(lot.split())]
    runs = Runs([each for one in units for each in one.attempts], flaws=list(flaws))
    runs.roster.listed = dict.fromkeys(listed)
    runs.roster.withdrawn = {each: {} for each in withdrawn}
    runs._listed = (NOW, length) if length else None
    return decide(None if rule is None else LotRule(**rule), runs, units, found, mixtures)


def assert_decision(found, outcome, *fragments):
    """There is one reason for each fragment, in that order."""
    assert (found.outcome, len(found.reasons)) == (outcome, len(fragments)), found
    for reason, fragment in zip(found.reasons, fragments, strict=True):
        assert fragment in reason
    assert bool(found.rule) == (outcome != "no_rule")


@pytest.mark.parametrize(
    ("history", "first", "final"),
    [
        ("error", "error", "error"),
        ("error>incomplete", "incomplete", "incomplete"),
        ("error>pass", "pass", "pass"),
        ("fail>pass", "fail", "pass"),
        ("fail>error", "fail", "fail"),
        ("fail>inconclusive", "fail", "fail"),
        ("fail>partial", "fail", "fail"),
        ("inconclusive>partial", "inconclusive", "inconclusive"),
        ("inconclusive>pass", "inconclusive", "pass"),
        ("pass>fail>error", "pass", "fail"),
        ("pass>partial", "pass", "pass"),
        ("pass>error", "pass", "error"),
        ("void>partial>fail>fail", "fail", "fail"),
    ],
)
def test_how_the_runs_of_a_unit_add_up(history, first, final):
    found = unit(history)
    assert (found.first, found.final) == (first, final)
    assert found.failures == (("gain",) if "fail" in history else ())


@pytest.mark.parametrize(
    ("rule", "lot", "expected"),
    [
        (FIVE_GOOD, "pass " * 5, ["accept", "shows 75.78 % reliability at 75"]),
        ({"confidence": 0.36, "reliability": 0.8}, "pass pass", ["accept", "shows 80 % reliab"]),
        ({"confidence": 0.1, "reliability": 0.9}, "pass", ["accept", "of 1 unit failed, which"]),
        ({"confidence": 0.1, "reliability": 0.9}, "pass", ["accept", "shows 90 % reliab"]),
        (FIVE_GOOD, "pass " * 4, ["undecided", "shown in 5, and 4 were tested. Test 1 more"]),
        (FIVE_GOOD, "pass fail", ["reject", "1 of 2 units failed: B."]),
        (FIVE_GOOD, "fail>pass fail", ["reject", "failed: A, B.", "Passed on a retest: A. "]),
        (FIVE_GOOD, "fail error", ["reject", "failed: A.", "error, and to be tested again: B"]),
        (
            FIVE_GOOD,
            "void partial incomplete error inconclusive",
            ["undecided", "Inconclusive, ", "error, ", "Unfinished, ", "tested, and", "again: A."],
        ),
        (FIVE_GOOD, "pass " * 4 + "pass>void", ["undecided", "aside, and to be tested again: E"]),
        (FIVE_GOOD, "pass fail>void", ["reject", "failed: B.", "Set aside, and to be"]),
        (
            FIVE_GOOD,
            "pass pass pass inconclusive>pass void>void>pass",
            ["accept", "None of 5", "passed later: D.", "not counted: 2 runs of E."],
        ),
        ({"accept": 0}, "pass", ["accept", "None of 1 unit failed, and the rule rejects with 1."]),
        ({"accept": 0}, "pass fail", ["reject", "failed: B.", "the lot with 1 failed unit."]),
        ({"accept": 1}, "pass fail", ["accept", "1 of 2 units failed, and", "must not ship: B."]),
        ({"accept": 1}, "pass fail>pass", ["accept", "1 of 2", "must not ship: B.", "retest: B."]),
        ({"accept": 1}, "pass fail>pass>inconclusive", ["accept", "failed, and", "not ship: B."]),
        ({"accept": 1}, "pass inconclusive", ["accept", "failed and 1 could not be", "ship: B."]),
        ({"accept": 1}, "pass inconclusive fail", ["undecided", "again: B.", "failed: C."]),
        ({"accept": 1}, "pass error", ["undecided", "Bench error"]),
        ({"accept": 2}, "pass", ["undecided", "needs 3, and 1 were tested. Test 2 more"]),
        ({"accept": 2}, "fail inconclusive", ["undecided", "needs 3", "No unit has", "failed: A."]),
        ({"accept": 0, "size": 3}, "pass pass", ["undecided", "needs 3, and 2"]),
        ({"accept": 0, "size": 3}, "inconclusive", ["undecided", "needs 3, and 1", "again: A."]),
        ({"accept": 0, "size": 9, "sample_size": 2}, "pass pass", ["accept", "None of 2"]),
        ({"accept": 0, "size": 9, "sample_size": 2}, "pass", ["undecided", "needs 2, and 1"]),
        ({"aql": 1.0}, "pass", ["undecided", "needs the lot's size"]),
        (REDUCED, "pass pass", ["accept", "rejects with 2."]),
        (REDUCED, "pass fail", ["accept", "rejects with 2.", "accept number of 0", "ship: B."]),
        (REDUCED, "pass inconclusive", ["accept", "with 2.", "accept number of 0", "ship: B."]),
        (REDUCED, "fail fail", ["reject", "failed: A, B.", "with 2 failed units."]),
        ({"aql": 10, "size": 25}, "fail " + "pass " * 4, ["accept", "rejects with 2.", "ship: A."]),
        ({"min_yield": 1}, "pass", ["accept", "1 of 1 unit passed, and the rule needs 1."]),
        ({"min_yield": 0.5}, "pass fail", ["accept", "1 of 2 units passed", "must not ship: B."]),
        ({"min_yield": 0.5}, "pass inconclusive", ["accept", "1 of 2 units passed", "ship: B."]),
        ({"min_yield": 0.6}, "pass inconclusive", ["undecided", "to be tested again: B."]),
        ({"min_yield": 0.6}, "pass fail", ["reject", "failed: B.", "At most 1 of 2 units can"]),
        ({"min_yield": 0.5}, "fail>pass inconclusive", ["undecided", "again: B.", "A.", "retest"]),
        ({"min_yield": 0.5, "size": 3}, "pass pass", ["undecided", "needs 3, and 2"]),
        ({"min_yield": 0.5, "size": 3}, "inconclusive", ["undecided", "needs 3", "again: A."]),
        ({"min_yield": 0.28}, "pass " * 7 + "fail " * 18, ["accept", "needs 7.", "must not ship"]),
    ],
)  # fmt: skip
def test_what_each_rule_makes_of_a_lot(rule, lot, expected):
    assert_decision(decision(rule, lot), *expected)


@pytest.mark.parametrize(
    ("rule", "lot", "roster", "expected"),
    [
        ({"accept": 0}, "pass", {"listed": "AB"}, ["undecided", "Not tested: B."]),
        ({"accept": 0, "size": 2}, "pass", {"listed": "AB"}, ["undecided", "Not tested: B."]),
        ({"accept": 0, "size": 2}, "pass", {"listed": "AB", "withdrawn": "B"}, ["accept", "of 1"]),
        ({"accept": 0}, "inconclusive", {"listed": "AB"}, ["undecided", "tested: B.", "again: A."]),
        ({"min_yield": 0.5}, "fail", {"listed": "AB"}, ["undecided", "tested: B.", "failed: A."]),
        ({"min_yield": 0.5}, "fail", {"length": 2}, ["undecided", "1 of the 2", "failed: A."]),
        ({"min_yield": 0.6}, "fail", {"listed": "AB"}, ["reject", "A.", "At most 1", "tested: B."]),
        ({"min_yield": 0.5}, "", {}, ["undecided", "needs 1, and 0"]),
    ],
)  # fmt: skip
def test_units_that_are_not_tested_count_towards_the_lot(rule, lot, roster, expected):
    assert_decision(decision(rule, lot, **roster), *expected)


def test_only_the_units_that_were_drawn_must_be_tested():
    rule, runs = LotRule(accept=0, sample_size=1), Runs()
    runs.roster.listed = dict.fromkeys("ABC")
    runs.roster.drawing = {"serials": list("ABC"), "seed": 1}
    [drawn] = runs.roster.required(rule)
    assert_decision(decide(rule, runs, [unit("pass", drawn)], [], []), "accept", "None of 1")


def test_a_missing_record_bars_acceptance_but_not_rejection():
    flaws = [Flaw("missing", "run", "A run is missing.")]
    assert_decision(decision({"accept": 0}, "pass", flaws=flaws), "undecided", "is missing")
    assert_decision(decision(FIVE_GOOD, "fail", flaws=flaws), "reject", "failed: A.", "is missing")


def test_unlike_runs_decide_nothing():
    found = decision(FIVE_GOOD, "fail error", mixtures=["two specs"])
    assert_decision(found, "undecided", "unlike runs", "failed: A.", "again: B.")


@pytest.mark.parametrize("rule", [None, {}])
def test_without_a_rule_the_facts_are_still_told(rule):
    found = decision(rule, "fail inconclusive", listed="ABC")
    assert_decision(found, "no_rule", "no lot rule", "failed: A.", "again: B.", "Not tested: C.")
    assert found.rule == ""


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ([("a", 2, 1.5), ("b", 3, 1.33)], ["accept", "is 1.33, for b."]),
        ([("a", 2, 1.339), ("b", 3, 2)], ["accept", "is 1.33, for a."]),
        ([("a", 2, 1.5), ("b", 1.329, 1)], ["reject", "below 1.33: b (1.32)."]),
        ([("a", 2, 1.5), ("b", 1.33, 1.1)], ["undecided", "does not: b (1.10)."]),
        ([("a", 2, 1.5), ("b", 2, 1.5, 9)], ["undecided", "from 10, and has 9."]),
        ([("a", 2, 1.5), ("b", None, None, 0)], ["undecided", "and has 0."]),
        ([], ["undecided", "and has 0."]),
        ([("a",)], ["undecided", "No judged characteristic varies"]),
        ([("a", 2, 1.5), ("b",)], ["accept", "for a.", "are the same: b."]),
    ],
)
def test_ppk_must_reach_its_minimum_with_confidence(found, expected):
    assert_decision(decision(PPK, "pass", *(characteristic(*each) for each in found)), *expected)


def test_ppk_is_only_for_judged_numbers_and_says_when_they_are_not_normal():
    found = decision(
        PPK,
        "pass",
        characteristic("skewed", 2, 1.5, answered=1, not_normal=True),
        characteristic("normal", 2, 1.6),
        characteristic("reported", 0.1, 0.1, judged=False),
        characteristic("text", count=0, answered=10),
    )
    assert_decision(found, "accept", "1.50, for skewed.", "in doubt for: skewed.")


def test_a_low_ppk_rejects_only_once_nothing_is_open_and_a_high_one_excuses_no_failure():
    low, high = characteristic("a", 1, 0.5), characteristic("a", 2, 1.5)
    assert_decision(decision(PPK, "pass error", low), "undecided", "again: B.", "Ppk is below")
    assert_decision(decision(PPK, "pass fail", high), "reject", "failed: B.")
    assert_decision(decision(PPK | {"accept": 0}, "fail", low), "reject", "A.", "1 failed unit")


@pytest.mark.parametrize(
    ("rule", "text"),
    [
        (FIVE_GOOD, "Zero failures in at least 5 units, for 75 % reliability at 75 % confidence."),
        ({"aql": 1.0}, "A sample by MIL-STD-105E, at an AQL of 1 %."),
        ({"accept": 0}, "Every unit is tested, and at most 0 may fail."),
        ({"accept": 0, "sample_size": 2}, "of 2 units: accept with 0 failed, reject with 1."),
        ({"min_yield": 0.9}, "and at least 90 % must remain."),
        (PPK, "1.33 at 95 % confidence for each judged characteristic, and no failed unit."),
        (PPK | {"accept": 1}, "may fail. Ppk of at least 1.33 at 95 % confidence for each judged "
         "characteristic."),
    ],
)  # fmt: skip
def test_the_rule_is_stated_with_its_numbers(rule, text):
    assert decision(rule, "pass").rule.endswith(text)


def test_each_outcome_has_its_headline_and_cannot_be_changed():
    found = [decision({"accept": 0}, lot) for lot in ("pass", "fail", "error")]
    headlines = [each.headline for each in [*found, decision(None, "pass")]]
    assert headlines == ["Accepted", "Rejected", "Not accepted: undecided", "No decision"]
    assert found[1].reason == "1 of 1 unit failed: A. The rule rejects the lot with 1 failed unit."
    with pytest.raises(FrozenInstanceError):
        found[1].outcome = "accept"
