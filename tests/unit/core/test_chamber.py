"""The chamber: soaking, ceilings, safe stop, and a unit that follows the temperature."""

from pathlib import Path

import pytest

from vitalbench.engine.engine import Engine
from vitalbench.engine.forecast import DURATIONS_FILE, forecast
from vitalbench.fixtures.plugin.runner import list_tests, qualify
from vitalbench.records import open_record
from vitalbench.records.writer import Heading
from vitalbench.sim.simulation import true_values
from vitalbench.suite import find_suite

SPEC = """oven = { role = "chamber", optional = true, checks = "that it is at its temperature" }
[constants]"""
CONDITIONS = '''[conditions]
temperature = "23 °C"
temperature_tolerance = "2 K"
soak = "10 min"'''
STATION = """[instruments.oven]
driver = "espec.p300"
resource = "COM9"
ceilings = { temperature = "85 °C", lowest_temperature = "-20 °C" }

[wiring.divider]
oven = "oven\""""


@pytest.fixture(autouse=True)
def _chamber(edit):
    """The divider's resistance falls by 0.5 % for each kelvin, so it draws too much when hot."""
    edit("spec.toml", "[constants]", SPEC)
    edit("spec.toml", "[conditions]", CONDITIONS)
    edit("station.toml", "[wiring.divider]", STATION)
    edit(
        "divider_rig.py",
        "    defects:",
        '    per_kelvin: ClassVar = {"ohms": -0.005}\n    defects:',
    )


def at(celsius):
    Path("at.toml").write_text(f'[conditions]\ntemperature = "{celsius} °C"', encoding="utf-8")
    return "at.toml"


@pytest.mark.parametrize("driver", ["espec.p300", "operator"])
def test_a_sweep_finds_the_true_value_at_each_temperature_and_replays(
    run, cli, project, edit, driver
):
    edit("station.toml", "espec.p300", driver)
    code, [*points, sweep], _ = run("--only", "supply_current", "--sweep", "temperature=-10,23,80")
    assert (code, sweep["worst_point"]) == (1, "80 °C")
    for celsius, found in zip((-10, 23, 80), sweep["measurements"][0]["points"], strict=True):
        true = true_values(find_suite(project, at(celsius)), "SIM-0001")["supply_current"]
        assert found["value"] == pytest.approx(true, rel=0.003)
    assert points[1]["bench_s"] < 60 and points[2]["bench_s"] > 600 + 57 * 19
    _, [again], _ = cli("replay", points[2]["run"], "--suite", project, "--json", "--no-report")
    assert again["measurements"] == points[2]["measurements"]


def test_a_short_soak_leaves_the_unit_behind_the_air(run, project, edit):
    edit("spec.toml", '"10 min"', '"1 s"')
    true = true_values(find_suite(project, at(80)), "SIM-0001")["supply_current"]
    _, [result], _ = run("--only", "supply_current", "--spec", at(80))
    assert result["measurements"][0]["value"] < 0.99 * true


def test_the_chamber_stays_on_between_tests_and_stops_with_the_run(project):
    with Engine(find_suite(project, at(40)), seed=1) as engine:
        record = qualify(engine, Heading("A"), Path("runs"))
        oven = engine.simulation.emulators["oven"]
        modes = [each for each in oven.log if each.startswith("MODE")]
    assert record.verdict == "pass" and oven.mode == "STANDBY"
    assert [each.strip() for each in modes] == ["MODE,CONSTANT", "MODE,CONSTANT", "MODE,STANDBY"]


def test_a_chamber_that_trips_during_a_test_voids_its_failure(project, edit):
    edit("test_divider.py", "    source_meter.source_v", "    TRIP()\n    source_meter.source_v")
    edit("test_divider.py", "import pytest", "import pytest\nfrom builtins import TRIP")
    with (
        Engine(find_suite(project, at(80)), seed=1) as engine,
        pytest.MonkeyPatch.context() as patch,
    ):
        oven = engine.simulation.emulators["oven"]
        patch.setattr("builtins.TRIP", lambda: oven.inject("alarm"), raising=False)
        record = qualify(engine, Heading("A"), Path("runs"), ["supply_current"])
    assert (record.verdict, record.measurements["supply_current"].value) == ("error", None)


@pytest.mark.parametrize("fault", ["oven:open", "oven:gain=0.5"])
def test_a_chamber_that_does_not_reach_its_temperature_gives_no_verdict(run, fault):
    code, [result], _ = run("--only", "supply_current", "--spec", at(80), "--fault", fault)
    assert (code, result["verdict"]) == (3, "error")
    assert "not at 80 °C" in result["tests"][0]["reason"]


@pytest.mark.parametrize(("celsius", "key"), [(90, "temperature"), (-30, "lowest_temperature")])
def test_the_ceilings_hold_at_both_ends(run, celsius, key):
    code, [result], _ = run("--only", "supply_current", "--spec", at(celsius))
    reason = result["tests"][0]["reason"]
    assert code == 3 and "was not sent" in reason and f"ceilings.{key}" in reason


def test_with_no_chamber_only_the_suites_own_temperature_is_run(run, edit):
    edit("station.toml", 'oven = "oven"', "")
    code, _, error = run("--sweep", "temperature=23,40")
    assert code == 2 and "cannot be tested at 40 °C" in error and not Path("runs").exists()
    code, [result], _ = run()
    assert code == 0 and "at its temperature" in open_record(result["run"]).unchecked[0]


def test_the_expected_time_includes_the_change_and_each_soak(project):
    tests = list_tests(find_suite(project))
    times = "".join(f'"{test.name}" = 5\n' for test in tests)
    (project / DURATIONS_FILE).write_text(f"[standard]\n{times}")
    left_s = [forecast(find_suite(project, at(c)), tests, Path("runs")).left_s() for c in (23, 43)]
    assert left_s == [10, pytest.approx(10 + 600 + 2 * 600)]
