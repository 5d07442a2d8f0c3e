"""A lab's own role, with no edit to ours: the example in examples/heater_box."""

import shutil
from pathlib import Path
from typing import Protocol

import pytest

from vitalbench import InputError
from vitalbench.instruments import role
from vitalbench.sim.serve import served
from vitalbench.sim.simulation import true_values
from vitalbench.suite import find_suite

EXAMPLE = Path(__file__).parents[3] / "examples/heater_box"


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    return shutil.copytree(EXAMPLE, tmp_path / f"drift_{tmp_path.name}")


def test_it_has_a_fixture_a_record_and_a_replay(run, cli, project):
    code, [result], _ = run("--seed", 1)
    [found] = result["measurements"]
    true = true_values(find_suite(project), "SIM-0001")["offset_drift"]
    assert (code, result["warnings"]) == (0, [])
    assert found["value"] == pytest.approx(true, abs=1.5 * found["expanded_uncertainty"])
    _, [again], _ = cli("replay", result["run"], "--suite", project, "--json", "--no-report")
    assert again["measurements"] == result["measurements"]


@pytest.mark.parametrize(
    ("option", "verdict"),
    [(("--defect", "unmatched_pair"), "fail"), (("--fault", "block:open"), "error")],
)
def test_it_takes_defects_and_faults(run, option, verdict):
    assert run("--seed", 1, *option)[1][0]["verdict"] == verdict


def test_its_ceiling_holds_and_it_is_switched_off(run, cli, edit, project):
    edit("spec.toml", '"300 s"', '"0.01 s"')
    with served(find_suite(project), lab := project / "lab.toml") as simulation:
        log = simulation.emulators["box"].log
        run("--station", lab)
        assert "W 2.00" in log and log[-1] == "W 0.00"
        edit("spec.toml", '"2 W"', '"4 W"')
        code, [result], _ = run("--station", lab)
        assert code == 3 and "ceilings.power" in result["measurements"][0]["reason"]
        assert "W 4.00" not in log
        code, checks, _ = cli("doctor", "--station", lab, "--conform", "box", "--json")
        assert (code, [each["outcome"] for each in checks]) == (0, ["pass", "pass"])


def test_without_an_emulator_only_the_tests_that_need_it_stop(run, edit, project):
    edit("heater_box.py", "    emulator = HeaterBoxEmulator\n", "")
    edit("spec.toml", "[limits.", '[limits.offset]\nmax = "1 mV"\n\n[limits.')
    (project / "test_offset.py").write_text(
        "def test_offset(multimeter, measure):\n"
        '    measure("offset", multimeter.measure_voltage("output"), "V")\n'
    )
    offset, drift = run("--seed", 1)[1][0]["measurements"]
    assert (offset["verdict"], drift["verdict"]) == ("pass", "error")
    assert "box has no emulator" in drift["reason"]


def test_a_reading_that_is_no_number_names_its_instrument(run, edit):
    edit(
        "heater_box.py",
        "        shown = uncertain(",
        '        return float("nan")\n        shown = uncertain(',
    )
    [found] = run("--seed", 1)[1][0]["measurements"]
    assert found["verdict"] == "error" and "box: its driver returned" in found["reason"]


@pytest.mark.parametrize("name", ["generator", "measure", "my relay"])
def test_a_role_needs_a_free_name(name):
    with pytest.raises(InputError, match="cannot name a role"):
        role(name)(type("Relay", (Protocol,), {}))


def test_it_runs_under_plain_pytest(pytester, project):
    pytester.runpytest_subprocess(project, "--seed", "1").assert_outcomes(passed=1)
