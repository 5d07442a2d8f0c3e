"""From a result and its limit to a verdict and a journal entry."""

import math

import numpy as np
import pytest

from vitalbench.errors import InputError
from vitalbench.limit import Limit, Reproducibility
from vitalbench.reading import systematic, uncertain
from vitalbench.records.entries import REPRODUCIBILITY, entry_for

NO_NUMBER = dict.fromkeys(["value", "expanded_uncertainty", "coverage_factor", "dof"])
MILLIVOLTS = {"min": "10 mV", "max": "100 mV"}


def entry(limit, result, unit="", rule="guard_band", **term):
    term = Reproducibility(basis="Assumed.", **term) if term else None
    return entry_for(Limit(**limit), result, unit, rule, term)


def test_an_entry_is_in_the_unit_of_its_limit():
    verdict, content = entry(MILLIVOLTS, uncertain(0.05, 0.002, "noise", 4), "V")
    assert verdict == "pass"
    assert content == {
        "value": pytest.approx(50),
        "expanded_uncertainty": 5.55289021,  # rounded to ten digits
        "coverage_factor": pytest.approx(2.776445),
        "dof": 4,
        "budget": {"noise": pytest.approx(2)},
        "repeatability": pytest.approx(2),
        "shared": {},
    }


def test_repeatability_is_only_the_scatter_and_shared_errors_keep_their_sign():
    result = 0.05 + 3 * uncertain(0, 0.001, "noise", 9) + uncertain(0, 0.004, "drift", 9)
    result += uncertain(0, 0.001, "assumed", 1e6) - 2 * systematic("lead", u=0.001 / 3)
    result += systematic("twice", u=0.001) + systematic("twice", u=0.002)
    _, content = entry(MILLIVOLTS, result, "V", relative="1 %", dof=5)
    assert content["repeatability"] == pytest.approx(5)
    assert content["shared"] == {"lead": -0.6666666667}


@pytest.mark.parametrize(
    ("volts", "guarded", "simple"),
    [(0.005, "fail", "fail"), (0.011, "inconclusive", "pass"), (0.101, "inconclusive", "fail")],
)
def test_the_rule_decides_near_a_limit(volts, guarded, simple):
    result = uncertain(volts, 0.001, "noise")
    assert entry(MILLIVOLTS, result, "V")[0] == guarded
    assert entry(MILLIVOLTS, result, "V", "simple")[0] == simple


@pytest.mark.parametrize("dof", [None, 5])
def test_reproducibility_widens_the_uncertainty_and_leaves_the_value(dof):
    verdict, content = entry(MILLIVOLTS, 0.096, "V", absolute="7.2 mV", relative="10 %", dof=dof)
    assert (verdict, content["value"]) == ("inconclusive", pytest.approx(96))
    assert content["budget"] == {REPRODUCIBILITY: pytest.approx(math.hypot(7.2, 9.6) / 2)}
    assert content["dof"] == (dof and pytest.approx(dof))


@pytest.mark.parametrize("term", [{}, {"relative": "1 %"}])
@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_what_is_not_a_number_is_an_error_with_no_value(bad, term):
    for result in (bad, uncertain(1, 0.1, "noise") + bad):
        verdict, content = entry({"min": 0}, result, **term)
        assert verdict == "error" and "not a number" in content.pop("reason")
        assert content == NO_NUMBER | {"budget": {}}


def test_a_value_that_overflows_in_the_limits_unit_is_an_error():
    verdict, content = entry(MILLIVOLTS, 1e308, "V")
    assert (verdict, content["value"]) == ("error", None)


@pytest.mark.parametrize(
    ("equals", "result", "verdict"),
    [
        ("1.2", np.str_("1.2"), "pass"),
        ("1.2", "1.3", "fail"),
        (True, np.True_, "pass"),
        (True, False, "fail"),
    ],
)
def test_a_text_or_an_answer_is_kept_as_a_plain_value(equals, result, verdict):
    found, content = entry({"equals": equals}, result)
    assert (found, type(content["observed"])) == (verdict, type(equals))
    assert content == NO_NUMBER | {"budget": {}, "reason": "", "observed": result}


def test_against_numbers_true_counts_as_one():
    verdict, content = entry({"min": 1}, True)
    assert (verdict, content["value"]) == ("pass", 1)


@pytest.mark.parametrize(
    ("limit", "result", "message"),
    [({"min": 1}, "high", "takes a number"), ({"equals": True}, 1.0, "asks for yes")],
)
def test_a_result_of_the_wrong_kind_is_refused(limit, result, message):
    with pytest.raises(InputError, match=message):
        entry(limit, result)
