"""What the design plan adds to the built-in families: a temperature, and a search."""

import pytest

from vitalbench.fixtures.plugin.runner import replay, simulate
from vitalbench.sim.simulation import true_values
from vitalbench.suite import built_in_suites, find_suite

WORST = "worst_heart_rate_error"


@pytest.fixture
def hot(tmp_path):
    (path := tmp_path / "hot.toml").write_text('[conditions]\ntemperature = "45 °C"', "utf-8")
    return path


@pytest.mark.parametrize("name", built_in_suites())
def test_true_values_move_with_the_temperature_and_only_then(name, hot):
    standard = true_values(find_suite(name), "A")
    usual, warm = (true_values(find_suite(name, spec, "design"), "A") for spec in (None, hot))
    assert standard.items() <= usual.items()
    assert any(warm[id] != pytest.approx(usual[id], rel=0.005) for id in usual)


def test_the_bench_finds_a_warm_units_true_value(hot, tmp_path):
    id = "displacement_sensitivity_hard"
    options = {"out": tmp_path, "seed": 1, "plan": "design", "only": [id], "realism": "ideal"}
    record, cold = (simulate("mattress", spec=spec, **options) for spec in (hot, None))
    warm_truth, cold_truth = (
        true_values(find_suite("mattress", spec, "design"), record.serial)[id]
        for spec in (hot, None)
    )
    ratio = record.measurements[id].value / cold.measurements[id].value
    assert warm_truth / cold_truth < 0.97
    assert ratio == pytest.approx(warm_truth / cold_truth, abs=0.003)


def test_the_search_passes_a_sound_mattress_sensor(tmp_path):
    record = simulate("mattress", out=tmp_path, seed=7, plan="design", only=[WORST])
    examples = [each for each in record.tests[0].steps if each.text.startswith("Example")]
    assert (record.verdict, record.warnings, len(examples)) == ("pass", [], 16)


def test_the_search_names_the_stimulus_that_a_loose_wire_fails(tmp_path):
    options = {"plan": "design", "only": [WORST], "defect": "loose_wire"}
    record = simulate("mattress", out=tmp_path, seed=7, **options)
    assert record.measurements[WORST].verdict == "fail"
    assert "rate_per_min=40, size_um=60, rhythm='steady'" in record.tests[0].reason
    assert replay(record, tmp_path).summary()["tests"] == record.summary()["tests"]
