"""The screen plan of each built-in family: its time, its steps, and the defects that it catches."""

import math
import tomllib

import pytest

from vitalbench.engine.forecast import DURATIONS_FILE
from vitalbench.fixtures.plugin.runner import replay, simulate
from vitalbench.sim.simulation import true_values
from vitalbench.sim.wiring import rig_of
from vitalbench.suite import built_in_suites, find_suite

SUITES = {name: find_suite(name, plan="screen") for name in built_in_suites()}
MISSED = {
    "induction": {"shifted_coils", "poor_shield"},
    "mattress": set(),
    "mmsb": {"unbalanced_amplifier", "detuned_antenna"},
    "mpg": {"shifted_sensor"},
    "ring": {"low_gain", "proud_sensor"},
}
OWN_LIMITS = [
    (name, defect, id)
    for name, suite in SUITES.items()
    for defect, about in rig_of(suite).defects.items()
    for id in about.breaks
    if suite.own_spec.limits[id].plans == ["screen"]
]


def breaks_a_limit(suite, defect):
    truth = true_values(suite, "A", defect)
    for id, limit in suite.spec.limits.items():
        low, high = limit.bounds
        if (
            not (-math.inf if low is None else low)
            <= truth[id]
            <= (math.inf if high is None else high)
        ):
            return True
    return False


@pytest.mark.parametrize("name", SUITES)
def test_a_sound_unit_passes_in_four_minutes_and_three_steps_and_replays(name, tmp_path):
    record = simulate(name, out=tmp_path, seed=1, plan="screen")
    assert (record.verdict, record.partial) == ("pass", False)
    assert record.untested and not (record.warnings or record.unchecked)
    assert record.bench_s <= 240
    assert sum(len(test.operator_steps) for test in record.tests) <= 3
    truth = true_values(SUITES[name], record.serial)
    for id, found in record.measurements.items():
        assert found.value == pytest.approx(truth[id], abs=2 * found.expanded_uncertainty), id
    assert replay(record, tmp_path).summary()["measurements"] == record.summary()["measurements"]


def test_all_families_take_fifteen_minutes_at_most():
    files = (suite.folder / DURATIONS_FILE for suite in SUITES.values())
    plans = [tomllib.loads(file.read_text(encoding="utf-8"))["screen"] for file in files]
    assert sum(sum(plan.values()) for plan in plans) <= 900


@pytest.mark.parametrize("name", SUITES)
def test_most_defects_break_a_limit(name):
    defects = rig_of(SUITES[name]).defects
    missed = {defect for defect in defects if not breaks_a_limit(SUITES[name], defect)}
    assert missed == MISSED[name]
    assert len(missed) <= 0.15 * len(defects)


@pytest.mark.parametrize(("name", "defect", "id"), OWN_LIMITS)
def test_a_defect_fails_the_limit_that_only_screen_has(name, defect, id, tmp_path):
    record = simulate(name, out=tmp_path, seed=2, defect=defect, only=[id], plan="screen")
    assert record.measurements[id].verdict == "fail"


@pytest.mark.parametrize(
    ("name", "fault", "id"),
    [
        ("induction", "free_space:skipped", "loop_coupling"),
        ("induction", "breathing:open", "detector_bend"),
        ("mpg", "leads:skipped", "crosstalk_to_distal"),
        ("mpg", "drive_copy:open", "crosstalk_to_distal"),
        ("mmsb", "magnet:open", "magnet_moment"),
    ],
)
def test_a_fault_of_the_rig_is_not_charged_to_the_unit(name, fault, id, tmp_path):
    record = simulate(name, out=tmp_path, seed=2, faults=[fault], only=[id], plan="screen")
    assert record.verdict == "error"
