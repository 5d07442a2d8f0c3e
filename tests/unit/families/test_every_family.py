"""What must hold for each built-in family, whatever it measures."""

import math

import pytest

from vitalbench.fixtures.plugin.runner import replay, simulate
from vitalbench.sim.simulation import true_values
from vitalbench.sim.wiring import rig_of
from vitalbench.suite import built_in_suites, find_suite

SUITES = {name: find_suite(name) for name in built_in_suites()}
DEFECTS = [(name, defect) for name, suite in SUITES.items() for defect in rig_of(suite).defects]
each_family = pytest.mark.parametrize("name", SUITES)


def is_inside(limit, value):
    low, high = limit.bounds
    return (-math.inf if low is None else low) <= value <= (math.inf if high is None else high)


@each_family
def test_a_sound_unit_passes_near_its_true_values_and_replays_identically(name, tmp_path):
    record = simulate(name, out=tmp_path, seed=1)
    assert (record.verdict, record.simulated, record.partial) == ("pass", True, False)
    truth = true_values(SUITES[name], record.serial)
    for id, found in record.measurements.items():
        assert found.value == pytest.approx(truth[id], abs=2 * found.expanded_uncertainty), id
    assert all(test.procedure for test in record.tests)
    assert replay(record, tmp_path).summary()["measurements"] == record.summary()["measurements"]


@each_family
def test_every_limit_has_a_requirement_a_basis_and_a_defect(name):
    suite = SUITES[name]
    broken = {id for defect in rig_of(suite).defects.values() for id in defect.breaks}
    assert broken == {id for id, limit in suite.own_spec.limits.items() if limit.judged}
    for id, limit in suite.own_spec.limits.items():
        assert limit.requirement and limit.title, id
        if limit.judged:
            assert any(word in limit.basis.lower() for word in ("published", "chosen here")), id


@each_family
@pytest.mark.parametrize("plan", ["screen", "design"])
def test_true_values_are_inside_the_limits_unless_a_defect_breaks_them(name, plan):
    suite = find_suite(name, plan=plan)
    for serial in ("A", "B", "C"):
        truth = true_values(suite, serial)
        assert all(is_inside(limit, truth[id]) for id, limit in suite.spec.limits.items())
        for defect, about in rig_of(suite).defects.items():
            truth = true_values(suite, serial, defect)
            breaks = suite.spec.limits.keys() & about.breaks
            inside = [id for id in breaks if is_inside(suite.spec.limits[id], truth[id])]
            assert not inside, (serial, defect)


@pytest.mark.parametrize(("name", "defect"), DEFECTS)
def test_a_defect_fails_the_limits_that_it_names(name, defect, tmp_path):
    suite = SUITES[name]
    breaks = [id for id in rig_of(suite).defects[defect].breaks if id in suite.spec.limits]
    record = simulate(name, out=tmp_path, serial=f"D-{defect}", seed=2, defect=defect, only=breaks)
    assert {id: record.measurements[id].verdict for id in breaks} == dict.fromkeys(breaks, "fail")
    assert record.exit_code == 1
