"""Plans: named sets of a spec's limits and conditions."""

from pathlib import Path

import pytest

from vitalbench.records import open_record
from vitalbench.reports.allure.overview import overview

PLANS = """
[limits.slow_gain]
plans = ["design"]
kind = "linearity"
min = "40 %"

[plans.screen]
limits = ["gain"]
conditions = { amplitude = "1 V" }

[plans.design]
conditions = { slow = "10 Hz" }
"""
TESTS = """
import pytest

@pytest.mark.plans("screen")
@pytest.mark.measures("gain", "supply_current")
def test_both(conditions, measure):
    assert not measure.wanted("supply_current")
    measure("gain", conditions.number("amplitude", "V") / 2)
    measure("supply_current", 99, "A")

def test_slow(conditions, measure):
    measure("slow_gain", conditions.number("slow", "Hz") / 20)
"""


@pytest.fixture(autouse=True)
def _plans(project, edit):
    edit("spec.toml", "[constants]", 'oven = { role = "supply", plans = ["design"] }\n[constants]')
    edit("station.toml", "[wiring.divider]", '[wiring.divider]\noven = "smu"')
    edit(
        "divider_rig.py",
        '        if signal == "supply"',
        '        if signal == "oven":\n            return 0 * t\n        if signal == "supply"',
    )
    with (project / "spec.toml").open("a") as spec:
        spec.write(PLANS)
    (project / "test_plans.py").write_text(TESTS)


@pytest.mark.parametrize(
    ("options", "plan", "ids", "tests"),
    [
        ((), "standard", ["gain", "supply_current"], 2),
        (("--plan", "screen"), "screen", ["gain"], 1),
        (("--plan", "design"), "design", ["gain", "supply_current", "slow_gain"], 3),
    ],
)
def test_a_plan_is_whole_in_itself_and_replays(run, cli, project, options, plan, ids, tests):
    code, [result], _ = run("--seed", 1, *options)
    assert (code, result["plan"], result["partial"], len(result["tests"])) == (
        0,
        plan,
        False,
        tests,
    )
    assert [each["id"] for each in result["measurements"]] == ids
    assert result["untested"] == (["supply_current"] if plan == "screen" else [])
    assert ("oven" in open_record(result["run"]).spec.signals) == (plan == "design")
    _, [again], _ = cli("replay", result["run"], "--suite", project, "--json", "--no-report")
    assert (again["plan"], again["measurements"]) == (plan, result["measurements"])
    _, [stored], _ = run("--seed", 1, "--spec", Path(result["run"], "spec.toml"))
    assert (stored["plan"], stored["measurements"]) == (plan, result["measurements"])


def test_a_users_condition_wins_over_the_plans_and_a_user_can_add_a_plan(run):
    Path("own.toml").write_text(
        '[conditions]\namplitude = "1.1 V"\nslow = "12 Hz"\n'
        '[plans.quick]\nlimits = ["supply_current"]'
    )
    options = "--spec", "own.toml", "--plan"
    assert run(*options, "screen")[1][0]["measurements"][0]["value"] == pytest.approx(55)
    slow = run(*options, "design")[1][0]["measurements"][2]
    assert (slow["value"], slow["kind"]) == (pytest.approx(60), "linearity")
    assert run(*options, "quick")[1][0]["untested"] == ["gain"]


def test_an_unknown_plan_lists_those_that_exist(run):
    code, _, error = run("--plan", "scren")
    assert code == 2 and "standard, screen, design" in error


def test_a_lot_keeps_its_plan(cli, project):
    options = "lot", "run", "--suite", project, "--lot", "L", "--no-report", "--json"
    assert cli(*options, "--serial", "A", "--plan", "screen")[1][0]["plan"] == "screen"
    assert cli(*options, "--serial", "B")[1][0]["plan"] == "screen"
    code, _, error = cli(*options, "--serial", "C", "--plan", "design")
    assert code == 2 and "begun with the plan screen" in error


def test_pytest_takes_a_plan(pytester, project):
    result = pytester.runpytest_subprocess(project, "--plan", "screen")
    result.assert_outcomes(passed=1, deselected=3)
    result.stdout.fnmatch_lines(["*screen plan does not test: supply_current*"])


def test_every_report_names_the_plan(run, cli):
    _, [result], _ = run("--plan", "screen", "--lot", "L", "--junitxml", "junit.xml")
    assert '<property name="plan" value="screen"' in Path("junit.xml").read_text()
    assert "screen plan does not test: supply_current" in overview(open_record(result["run"]))
    assert cli("history", "--json")[1][0]["plan"] == "screen" and "screen" in cli("history")[1]
    _, [lot], _ = cli("lot", "report", "runs", "--json")
    assert lot["test_plan"] == "screen"
    assert "<dt>Plan<dd>screen" in Path(lot["report"]).read_text(encoding="utf-8")


def test_runs_of_different_plans_are_compared_in_what_they_share_and_flagged(run, cli):
    baseline = run("--seed", 1, "--plan", "design")[1][0]["run"]
    code, [result], _ = run("--seed", 1, "--baseline", baseline)
    assert code == 0 and "The baseline is a run of another plan, design." in result["warnings"]
    code, [found], _ = cli("compare", result["run"], "--baseline", baseline, "--json", "--no-plot")
    assert code == 0 and "plan: design in the baseline, standard now" in found["differences"]
    assert found["not_compared"] == {"slow_gain": "the standard plan does not have it"}


def test_the_rig_keeps_the_signals_and_constants_that_the_plan_leaves_out(run, edit):
    stray = 'stray = { unit = "", plans = ["design"], assumed = { value = 1, uncertainty = 0 } }'
    edit("spec.toml", "[constants]", f"[constants]\n{stray}")
    edit("station.toml", 'oven = "smu"', "")
    edit("divider_rig.py", '"lead_loss")', '"lead_loss") * self.constant("stray")')
    edit("divider_rig.py", '("drive")(t)', '("drive")(t + self.output("oven")(t))')
    assert run()[0] == 0
