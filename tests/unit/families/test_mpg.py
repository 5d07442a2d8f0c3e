from dataclasses import fields, replace

import numpy as np
import pytest

from vitalbench.conditions import Conditions
from vitalbench.errors import BenchError
from vitalbench.fixtures.devices import mpg
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.fixtures.procedures.skew import loop_back_skew
from vitalbench.reading import as_reading
from vitalbench.sim.rig import Defect
from vitalbench.sim.rigs.mpg import MpgRig
from vitalbench.sim.rigs.mpg.probe import make_probe
from vitalbench.sim.rigs.mpg.truth import beat_shape
from vitalbench.sim.simulation import true_values
from vitalbench.stimuli.synthetic import arterial
from vitalbench.suite import find_suite
from vitalbench.waveform import Waveform

SUITE = find_suite("mpg")
DELAY = "interchannel_delay"
CROSSTALK = "crosstalk_to_distal"
VELOCITY = "pwv_error_mid"
SHORT = """
pulse_duration = "12 s"
extra_duration = "1 s"
delay_tones = ["4 Hz", "16 Hz"]
sweep_fields = ["5 G", "30 G", "50 G"]
"""

# Nabeel, Joseph and Sivaprakasam, Magnetic plethysmograph transducers for local blood pulse wave
# velocity measurement, table I.
PRESSURES_MMHG = {
    "systolic": [112, 116, 111, 113, 108, 111, 124, 104, 105, 119, 124, 125, 105, 120, 112],
    "diastolic": [69, 62, 60, 74, 63, 68, 70, 74, 65, 71, 66, 67, 56, 74, 69],
    "mean": [83.33, 80, 77, 87, 78, 82.33, 88, 84, 78.33, 87, 85.33, 86.33, 72.33, 89.33, 83.33],
}
VELOCITIES = [5.92, 4.55, 4.02, 5.7, 4.5, 5.08, 5.98, 6.58, 4.31, 5.13, 6.45, 6.51, 4.2, 6.53, 5.63]


@pytest.fixture
def run(tmp_path):
    def run(conditions="", **settings):
        spec = tmp_path / "lab.toml"
        spec.write_text(f"[conditions]\n{conditions}", encoding="utf-8")
        return simulate("mpg", out=tmp_path, spec=spec, **{"serial": "A1", "seed": 3} | settings)

    return run


def assert_near_truth(record, suite=SUITE, defect=None):
    truth = true_values(suite, record.serial, defect)
    taken = {id: found for id, found in record.measurements.items() if found.value is not None}
    assert taken
    for id, found in taken.items():
        assert found.value == pytest.approx(truth[id], abs=2 * found.expanded_uncertainty), id


def test_a_dead_unit_fails_with_a_reason_and_gives_no_velocity(run):
    for found in run(defect="dead", only=[DELAY, "pwv_error_mid"]).measurements.values():
        assert (found.verdict, found.value) == ("fail", None)
        assert "No pulse" in found.reason or "does not answer" in found.reason


def test_crosstalk_in_a_dead_channel_is_not_taken_for_a_match(run, monkeypatch):
    monkeypatch.setitem(MpgRig.defects, "one_dead", Defect("", (), {"distal_gain": 0.0}))
    found = run(defect="one_dead", only=[DELAY]).measurements[DELAY]
    assert found.verdict == "fail"
    assert "distal channel does not answer" in found.reason


def test_a_coil_without_current_is_not_charged_to_the_unit(run, monkeypatch):
    monkeypatch.setattr(MpgRig, "sense", lambda self, signal, t: np.zeros(len(t)))
    found = run(only=[DELAY]).measurements[DELAY]
    assert found.verdict == "error"
    assert "drive lacks the generator's tone" in found.reason


@pytest.mark.parametrize(
    ("defect", "right", "wrong"), [(None, "pass", "fail"), ("slow_distal_filter", "fail", "pass")]
)
def test_a_bench_that_leaves_its_skew_in_gives_the_wrong_verdict(
    run, monkeypatch, defect, right, wrong
):
    tones = 'delay_tones = ["4 Hz", "8 Hz", "16 Hz"]'
    corrected = run(tones, defect=defect, only=[DELAY]).measurements[DELAY]
    monkeypatch.setattr(mpg, "measure_skew", lambda *_: as_reading(0.0))
    uncorrected = run(tones, defect=defect, only=[DELAY]).measurements[DELAY]
    assert (corrected.verdict, uncorrected.verdict) == (right, wrong)


def test_the_published_sample_rate_gives_the_same_delay(run):
    conditions = 'sample_rate = "20 kHz"\ndelay_tones = ["8 Hz", "16 Hz"]'
    found = run(conditions, defect="slow_distal_filter", only=[DELAY]).measurements[DELAY]
    slower = run(conditions.replace("20 kHz", "1 kHz"), defect="slow_distal_filter", only=[DELAY])
    assert found.value == pytest.approx(slower.measurements[DELAY].value, abs=1.5)


@pytest.mark.parametrize(
    ("fault", "defect", "id", "verdict"),
    [
        ("slow_lead", None, DELAY, "pass"),
        ("proximal:delay=18us", "slow_distal_filter", DELAY, "fail"),
        ("strong_reflection", None, VELOCITY, "pass"),
        ("lagging_tap", None, VELOCITY, "pass"),
    ],
)
def test_an_error_of_the_bench_is_measured_and_removed(run, tmp_path, fault, defect, id, verdict):
    record = run(SHORT, faults=[fault], defect=defect, only=[id])
    found, truth = (
        record.measurements[id],
        true_values(find_suite("mpg", tmp_path / "lab.toml"), "A1", defect)[id],
    )
    assert found.verdict == verdict
    assert found.value == pytest.approx(truth, abs=1.5 * found.expanded_uncertainty)


@pytest.mark.parametrize(
    ("fault", "id", "said"),
    [
        ("noisy_leads", DELAY, "too noisy"),
        ("leads:skipped", DELAY, "does not carry the coil's monitor"),
        ("coil:skipped", "gain_mismatch", "no amplifier's noise"),
        ("coil_constant:gain=1.05", "gain_mismatch", "gaussmeter"),
        ("drive:gain=0.5", "gain_mismatch", "The coil's drive"),
        ("field_coil:swap=valve", "crosstalk_to_distal", "lacks the generator's tone"),
        ("stock_pump:open", VELOCITY, "field_monitor does not show"),
        ("standoff:gain=0.5", VELOCITY, "The pulse at field_monitor"),
        ("far_tap:gain=-1", VELOCITY, "The gain of far_tap"),
        ("taps_joined:skipped", VELOCITY, "The lag of far_tap"),
    ],
)
def test_a_fault_of_the_bench_is_named_and_gives_no_value(run, fault, id, said):
    found = run(SHORT, faults=[fault], only=[id]).measurements[id]
    assert (found.verdict, found.value) == ("error", None)
    assert said in found.reason


def test_a_cap_that_was_left_off_is_not_taken_for_crosstalk(run):
    record = run(SHORT, faults=["distal_shielded:skipped"], only=["gain_mismatch", CROSSTALK])
    assert record.verdict == "error"
    assert "not plausible" in record.measurements[CROSSTALK].reason


def test_each_parameter_far_from_its_design_fails_a_limit_unless_the_probe_still_works(monkeypatch):
    sound, passing = make_probe(np.random.default_rng(0)), set()
    for name in (each.name for each in fields(sound)):
        for factor in (1e-3, 0.1, 10, 1e3):
            unit = replace(sound, **{name: getattr(sound, name) * factor})
            monkeypatch.setattr(MpgRig, "make_unit", staticmethod(lambda _, unit=unit: unit))
            truth = true_values(SUITE, "any")
            bounds = {id: limit.bounds for id, limit in SUITE.spec.limits.items()}
            if all((low or -np.inf) <= truth[id] <= high for id, (low, high) in bounds.items()):
                passing.add((name, "less" if factor < 1 else "more"))
    # docs/families/mpg.md says why the probe works with each of these.
    better = "highpass_hz softness_per_v into_proximal into_distal noise_v_per_root_hz hum_v"
    assert passing == {(name, "less") for name in better.split()} | {
        ("lowpass_hz", "more"),
        ("hum_v", "more"),
    }


def test_a_loop_back_gives_the_skew_and_a_swapped_pair_is_an_error():
    t, noise = np.arange(900) / 1000, np.random.default_rng(0).normal(0, 3e-4, (2, 900))
    first, second = (
        Waveform(5 * np.sin(2 * np.pi * 110.005 * (t + place * 12.5e-6)) + noise[place], 1e-3)
        for place in (0, 1)
    )
    assert loop_back_skew(first, second, 110).x == pytest.approx(-12.5e-6, abs=3e-8)
    with pytest.raises(BenchError, match="should carry one signal"):
        loop_back_skew(first, second.with_samples(-second.samples), 110)


@pytest.mark.parametrize("point", ["minimum", "second_derivative", "tangents"])
def test_each_timing_point_gives_the_velocity_with_its_own_scatter(run, tmp_path, point):
    record = run(f'timing_point = "{point}"\npulse_duration = "15 s"', only=["pwv_repeatability"])
    assert_near_truth(record, find_suite("mpg", tmp_path / "lab.toml"))
    at_upstroke = true_values(SUITE, "A1")["pwv_repeatability"]
    assert record.measurements["pwv_repeatability"].value != pytest.approx(at_upstroke, rel=0.2)


def test_an_unknown_timing_point_is_named_and_nothing_is_pumped(run):
    found = run('timing_point = "tangent"', only=["pwv_error_low"]).measurements["pwv_error_low"]
    assert found.verdict == "error"
    assert "conditions.timing_point: got 'tangent'. Did you mean 'tangents'?" in found.reason


def test_the_truth_rests_on_the_beat_that_the_suite_plays():
    t = np.linspace(0, 2, 500)
    assert beat_shape(t) == pytest.approx(arterial(t))


def test_a_recorded_pulse_gives_the_velocity(run, reference_data):
    record = run(recording=reference_data / "recordings/capno_0009.csv", only=["pwv_error_mid"])
    assert record.verdict == "pass"
    found, truth = record.measurements["pwv_error_mid"], true_values(SUITE, "A1")["pwv_error_mid"]
    assert found.value == pytest.approx(truth, abs=2 * found.expanded_uncertainty)


@pytest.mark.parametrize(
    ("pressure", "correlation"), [("diastolic", 0.753), ("systolic", 0.539), ("mean", 0.826)]
)
def test_the_published_table_correlates_with_velocity(pressure, correlation):
    """The paper prints 0.75, 0.52 and 0.82: its systolic figure does not follow from its table."""
    found = np.corrcoef(PRESSURES_MMHG[pressure], VELOCITIES)[0, 1]
    assert found == pytest.approx(correlation, abs=5e-4)


def test_the_phantom_spans_the_published_velocities():
    number = Conditions(SUITE.spec.conditions).number
    assert number("velocity_low", "m/s") <= min(VELOCITIES)
    assert number("velocity_high", "m/s") >= max(VELOCITIES)
