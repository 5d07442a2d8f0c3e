import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records import open_record
from vitalbench.records.comparison import compare


@pytest.fixture
def baseline(run):
    return run("--seed", 1, "--label", "firmware=1.0")[1][0]["run"]


def test_a_repeat_is_no_regression(run, cli, baseline):
    again = run("--seed", 2, "--label", "firmware=1.1")[1][0]["run"]
    code, out, _ = cli("compare", again, "--baseline", baseline, "--plot", "curves.png")
    assert code == 0 and "firmware: 1.0 in the baseline, 1.1 now" in out
    assert Path("curves.png").read_bytes().startswith(b"\x89PNG")


def test_a_shift_inside_the_limits_is_a_regression(cli, project, baseline):
    moved = simulate(project, out="runs", defect="leak", severity=0.05)
    code, [result], _ = cli("compare", moved.folder, "--baseline", baseline, "--json", "--no-plot")
    assert (moved.verdict, code) == ("pass", 1)
    assert [each["id"] for each in result["measurements"] if each["regression"]] == [
        "supply_current"
    ]


def test_a_missing_measurement_is_a_regression(run, cli, baseline):
    code, [narrowed], _ = run("--only", "gain", "--baseline", baseline)
    assert code == 0
    code, out, _ = cli("compare", narrowed["run"], "--baseline", baseline, "--no-plot")
    assert code == 1 and "missing" in out


def test_a_bench_error_is_not_compared(run, cli, edit, baseline):
    edit("test_divider.py", "    bench.step(", "    1 / 0\n    bench.step(")
    code, [erred], _ = run("--baseline", baseline)
    assert (code, erred["regressions"]) == (3, []) and "Not compared" in erred["warnings"][0]
    code, out, _ = cli("compare", baseline, "--baseline", erred["run"], "--no-plot")
    assert code == 0 and "Not compared: gain, because the baseline has no value (error)" in out
    _, [alone], _ = run("--only", "gain")
    edit("test_divider.py", "    1 / 0\n", "")
    code, [result], _ = run("--only", "gain", "--baseline", erred["run"])
    assert (code, result["verdict"]) == (3, "pass") and "Nothing was" in result["warnings"][-1]
    assert cli("compare", alone["run"], "--baseline", result["run"], "--no-plot")[0] == 3


def test_a_comparison_stands_where_its_plot_cannot_be_written(cli, baseline):
    Path(f"{baseline}.report").write_text("In the way, as a read-only archive would be.")
    code, out, err = cli("compare", baseline, "--baseline", baseline)
    assert code == 0 and "Regressions: none" in out and "curves were not drawn" in err


def test_a_run_with_a_baseline_reports_into_junit(run, baseline):
    code, [result], _ = run("--serial", "another", "--baseline", baseline, "--junitxml", "j.xml")
    assert (code, result["verdict"]) == (1, "pass")
    [failure] = ElementTree.parse("j.xml").findall(".//failure")
    assert failure.get("message").startswith("Regression: supply_current")


@pytest.mark.parametrize("common_u", [0.0, 10.0])
def test_false_alarms_stay_under_5_percent_with_many_measurements(baseline, common_u):
    """A common error drifts between the runs by just as much as is allowed for."""
    record, random = open_record(baseline), np.random.default_rng(0)
    stated = {"expanded_uncertainty": 1.96 * np.hypot(1, common_u), "coverage_factor": 1.96}
    like = replace(record.measurements["gain"], **stated, shared={"scope gain": common_u})
    scatter = np.hypot(1, common_u * 0.02**0.5)

    def repeat():
        found = enumerate(random.normal(0, scatter, 20))
        made = replace(
            record, measurements={f"m{i}": replace(like, id=f"m{i}", value=x) for i, x in found}
        )
        made.station = record.station
        return made

    alarms = [any(c.regressed for c in compare(repeat(), repeat())) for _ in range(1000)]
    assert 0.005 < np.mean(alarms) < 0.05


@pytest.mark.parametrize("defect", [[], ["--defect", "dead"]])
def test_a_replay_gives_the_same_values(run, cli, project, defect):
    code, [first], _ = run(*defect)
    again, [second], _ = cli("replay", first["run"], "--suite", project, "--json", "--no-report")
    assert (again, second["simulated"]) == (code, True)
    assert second["measurements"] == first["measurements"]
    assert open_record(second["run"]).source["replay_of"] == Path(first["run"]).name


def test_a_replay_recomputes_from_the_captures(cli, project, baseline, tmp_path):
    changed = shutil.copytree(project, tmp_path / "changed_analysis")
    code = changed / "test_divider.py"
    code.write_text(code.read_text().replace("fit_tone(output,", "fit_tone(output.section(0.004),"))
    _, [result], _ = cli("replay", baseline, "--suite", changed, "--json", "--no-report")
    assert (
        0
        < abs(result["measurements"][0]["value"] - open_record(baseline).measurements["gain"].value)
        < 0.2
    )


def test_a_replay_judges_by_other_limits_but_not_other_conditions(cli, project, baseline):
    Path("tight.toml").write_text('[limits.supply_current]\nmax = "500 µA"', encoding="utf-8")
    Path("other.toml").write_text('[conditions]\namplitude = "1 V"')
    replay = ["replay", baseline, "--suite", project, "--no-report", "--spec"]
    assert cli(*replay, "tight.toml")[0] == 1
    assert open_record(baseline).verdict == "pass"
    code, _, err = cli(*replay, "other.toml")
    assert code == 2 and "conditions.amplitude" in err
