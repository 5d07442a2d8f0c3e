"""`run --sweep`, the expected time, and the summary of several families."""

import shutil
from pathlib import Path

import pytest

from vitalbench.engine.declaration import Declaration
from vitalbench.engine.forecast import DURATIONS_FILE, forecast
from vitalbench.fixtures.plugin.runner import list_tests
from vitalbench.plans import plans_of
from vitalbench.records import open_record
from vitalbench.suite import built_in_suites, find_suite
from vitalbench.tomlfile import read_toml

CURRENT, GAIN = "test_divider.py::test_supply_current", "test_divider.py::test_gain"


@pytest.fixture
def supply(edit):
    """The divider draws a third of a milliampere for each volt, and may draw 1.2 mA."""
    edit("spec.toml", "[conditions]", '[conditions]\nsupply = "3 V"\ntones = ["1 Hz"]')
    edit("test_divider.py", "(source_meter, measure)", "(source_meter, conditions, measure)")
    edit("test_divider.py", "3.0, 0.01", 'conditions.number("supply", "V"), 0.01')
    return "--only", "supply_current", "--sweep"


def test_each_point_has_a_sealed_record_and_the_worst_decides(run, cli, project, supply):
    code, [*points, sweep], _ = run(*supply, "supply=2,4.5,3300 mV,3 V")
    assert [each["verdict"] for each in points] == ["pass", "fail", "pass", "pass"]
    assert (code, sweep["verdict"], sweep["worst_point"]) == (1, "fail", "4.5 V")
    [current] = sweep["measurements"]
    values = [each["value"] for each in current["points"]]
    assert values == pytest.approx([volts / 3 for volts in (2, 4.5, 3.3, 3)], rel=0.04)
    assert (current["worst_point"], current["value"]) == ("4.5 V", values[1])
    assert Path(sweep["plot"]).read_bytes().startswith(b"\x89PNG")
    assert len({each["simulation"]["seed"] for each in points}) == 1
    record = open_record(points[2]["run"])
    assert record.spec.conditions["supply"] == record.labels["supply"] == "3300 mV"
    assert cli("verify", record.folder)[0] == 0
    _, [again], _ = cli("replay", record.folder, "--suite", project, "--json", "--no-report")
    assert again["measurements"] == points[2]["measurements"]


def test_the_worst_of_passing_points_is_the_nearest_to_a_limit(cli, project, supply):
    code, text, _ = cli("run", "--suite", project, "--no-report", *supply, "supply=2,3.3,3")
    assert code == 0 and "Sweep: PASS (partial), worst at supply = 3.3 V" in text
    assert "standard plan at supply = 2 V" in text


def test_a_sweep_that_ends_early_names_what_it_left(run, supply):
    code, [*points, sweep], _ = run("--fail-fast", *supply, "supply=4.5,3")
    assert (code, len(points), sweep["not_run"]) == (1, 1, ["3 V"])


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("suply=2,3", "are: supply, frequency, amplitude."),
        ("tones=1,2", "holds several values"),
        ("supply", "CONDITION=A,B"),
        ("supply=2,,3", "CONDITION=A,B"),
        ("supply=2 V,3 Hz", "wrong unit"),
        ("supply=2,high", "not a quantity"),
        ("supply=2,-3", "above zero"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_point_runs(run, supply, sweep, words):
    code, _, error = run(*supply, sweep)
    assert code == 2 and words in error and not Path("runs").exists()


def test_the_time_comes_from_the_newest_record_of_the_spec_or_else_the_table(run, project, edit):
    edit(
        "test_divider.py",
        '    bench.step("Drive',
        '    bench.clock.sleep(600)\n    bench.step("Drive',
    )
    assert "left" not in run("--out", "elsewhere")[2]
    (project / DURATIONS_FILE).write_text(f'[standard]\n"{GAIN}" = 7200\n"{CURRENT}" = 300')
    said = run()[2]
    assert "Expected bench time: 2 h 5 min" in said and "Supply current  [5 min left]" in said
    assert "Expected bench time: 10 min" in run()[2]
    Path("other.toml").write_text('[conditions]\namplitude = "1 V"')
    assert (
        forecast(find_suite(project, "other.toml"), [Declaration(GAIN)], Path("runs")).left_s()
        == 7200
    )
    for journal in Path("runs").glob("*/journal.jsonl"):
        journal.write_text("damaged")
    assert forecast(find_suite(project), [Declaration(GAIN)], Path("runs")).left_s() == 7200


@pytest.mark.parametrize("family", built_in_suites())
def test_the_table_of_times_names_the_tests_of_each_plan(family):
    suite = find_suite(family)
    listed = {plan: set(each) for plan, each in read_toml(suite.folder / DURATIONS_FILE).items()}
    plans = {plan: find_suite(family, plan=plan) for plan in plans_of(suite.own_spec)}
    due = {plan: {test.name for test in list_tests(each)} for plan, each in plans.items()}
    assert "design" in due
    assert listed == due, f"Run `python benchmarks/durations.py {family}`."


def test_several_families_end_with_one_summary(cli, project):
    strict = shutil.copytree(project, project.with_name(f"{project.name}_strict"))
    for file in (strict / "spec.toml", strict / "station.toml"):
        text = file.read_text().replace('"divider"', '"strict"').replace(".divider]", ".strict]")
        file.write_text(text.replace("1.2 mA", "0.5 mA"))
    code, text, _ = cli("run", "--suite", strict, "--suite", project, "--no-report")
    rows = [line.split() for line in text.partition("Summary, unit")[2].splitlines()]
    assert ["strict", "standard", "fail", "1", "of", "2"] in [row[:6] for row in rows]
    assert ["divider", "standard", "pass", "2", "of", "2"] in [row[:6] for row in rows]
    assert code == 1 and text.endswith("Overall: FAIL\n")
