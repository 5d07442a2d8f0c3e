"""How the parts of a record add up to its verdict and its exit code."""

from dataclasses import MISSING, fields
from datetime import datetime

import pytest

from vitalbench.records import model
from vitalbench.verdict import RULE_STATEMENTS, Verdict, judge, worst

NOW = datetime(2026, 1, 1)
RISING = ["pass", "inconclusive", "incomplete", "error", "fail"]


def record(*verdicts, tests=(), **more):
    """A finished record with a measurement for each verdict. `None` is one that does not apply."""
    needed = [f.name for f in fields(model.Record) if f.default is f.default_factory is MISSING]
    made = model.Record(**dict.fromkeys(needed) | {"ended": NOW} | more)
    for id, verdict in zip("abc", verdicts, strict=False):
        made.measurements[id] = each = model.Measurement(id, "", "", "", "V", 0, 1)
        each.verdict, each.applicable = Verdict(verdict or "error"), verdict is not None
    made.tests = [model.TestResult("t", "", "", NOW, verdict=Verdict(each)) for each in tests]
    return made


def test_each_verdict_outranks_those_before_it():
    for n, verdict in enumerate(RISING, 1):
        found = [Verdict(each) for each in RISING[:n]]
        assert worst(found) == worst(reversed(found)) == verdict
    assert [Verdict(each).exit_code for each in RISING] == [0, 3, 3, 3, 1]


def test_each_rule_has_the_statement_that_reports_print():
    assert judge(0.9, 0.2, 0, 1, "guard_band") == "inconclusive"
    assert judge(0.9, 0.2, 0, 1, "simple") == "pass"
    assert RULE_STATEMENTS["guard_band"].startswith("Guard band")
    assert RULE_STATEMENTS["simple"].startswith("Simple")


@pytest.mark.parametrize(
    ("verdicts", "more", "verdict", "code"),
    [
        (["pass"], {}, "pass", 0),
        (["pass", "inconclusive"], {}, "inconclusive", 3),
        (["fail", "error"], {}, "fail", 1),
        (["pass", None], {}, "pass", 0),
        ([None], {"tests": ["pass"]}, "incomplete", 3),
        ([], {"tests": ["pass"]}, "incomplete", 3),
        (["pass"], {"tests": ["pass", "fail"]}, "fail", 1),
        (["inconclusive"], {"tests": ["pass"]}, "inconclusive", 3),
        (["pass"], {"faults": ["The pump would not stop."]}, "error", 3),
        (["fail"], {"faults": ["The pump would not stop."]}, "fail", 1),
        (["pass"], {"stopped": True}, "incomplete", 3),
        (["error"], {"ended": None}, "incomplete", 3),
        (["fail"], {"stopped": True}, "fail", 3),
        (["pass"], {"regressions": ["The gain moved."]}, "pass", 1),
        (["pass"], {"regressions": ["The gain moved."], "stopped": True}, "incomplete", 3),
        (["pass"], {"nothing_compared": True}, "pass", 3),
        (["fail"], {"nothing_compared": True}, "fail", 1),
    ],
)
def test_the_verdict_and_exit_code_of_a_record(verdicts, more, verdict, code):
    made = record(*verdicts, **more)
    assert (made.verdict, made.exit_code) == (verdict, code)


@pytest.mark.parametrize(
    ("runs", "code"),
    [("", 3), ("pass pass", 0), ("pass error", 3), ("error fail pass", 1), ("fail stopped", 3)],
)
def test_the_exit_code_of_several_runs(runs, code):
    made = [record(stopped=True) if each == "stopped" else record(each) for each in runs.split()]
    assert model.exit_code_of(made) == code
