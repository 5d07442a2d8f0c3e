"""Published figures are from Corodeanu, Chiriac, Radulescu and Lupu, Magneto-impedance sensor for
quasi-noncontact monitoring of breathing, pulse rate and activity status."""

import math
from dataclasses import fields

import numpy as np
import pytest

from vitalbench.analysis import fit_tones
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records.plots import load_plot
from vitalbench.sim.rig import Defect
from vitalbench.sim.rigs.mattress import MattressRig
from vitalbench.sim.rigs.mattress.unit import MattressUnit
from vitalbench.sim.simulation import true_values
from vitalbench.suite import find_suite
from vitalbench.waveform import Waveform

SUITE = find_suite("mattress")
RATES = ["breathing_rate_error", "heart_rate_error"]


@pytest.fixture
def run(tmp_path):
    def run(*only, conditions="", **settings):
        spec = tmp_path / "lab.toml"
        spec.write_text(f"[conditions]\n{conditions}", encoding="utf-8")
        return simulate("mattress", out=tmp_path, spec=spec, seed=1, only=only, **settings)

    return run


def measured_rates(record, id):
    return load_plot(record.folder / record.measurements[id].plot_file).series[1].y


def test_units_scatter_about_the_published_design():
    units = [true_values(SUITE, str(serial)) for serial in range(12)]
    wanted = {
        "passband_low": 0.05,
        "passband_high": 10,
        "excitation_period": 18,
        "excitation_width": 2,
    }
    found = {id: np.mean([unit[id] for unit in units]) for id in wanted}
    assert found == pytest.approx(wanted, rel=0.03)


def test_unequal_branches_leak_their_difference(run):
    record = run("offset_cancellation", defect="unequal_branches")
    found = record.measurements["offset_cancellation"].value
    assert found == pytest.approx(-20 * np.log10(0.03), abs=0.1)


def test_the_whole_band_takes_about_a_minute(run):
    record = run("passband_low")
    assert record.verdict == "pass"
    assert record.bench_s < 65


def test_the_lowest_tones_get_the_flicker_noise_that_lies_on_them():
    """The tones and the settling leave no free bin below 0.1 Hz in which to see that noise."""
    random, hz = np.random.default_rng(0), np.array([0.025, 0.05, 0.075, 0.1, 0.15, 0.225])
    unit, lines_hz = MattressRig.make_unit(random), np.fft.rfftfreq(60_000, 0.1)[1:]
    density = np.append(0, unit.noise_density(lines_hz) * unit.chain(50).at(lines_hz))
    noise = np.fft.irfft(np.fft.rfft(random.normal(size=60_000)) * density)
    fits = [
        fit_tones(Waveform(each, 0.1), hz, transient=True)[1] for each in noise.reshape(-1, 600)
    ]
    parts = [part for tone in fits for part in (tone.real, tone.imaginary)]
    stated = np.sqrt(np.mean([part.u**2 for part in parts]))
    assert np.std([part.x for part in parts]) == pytest.approx(stated, rel=0.17)


def test_mains_can_be_60_hz(run, tmp_path):
    record = run("mains_rejection", conditions='mains = "60 Hz"')
    found = record.measurements["mains_rejection"]
    true = true_values(find_suite("mattress", tmp_path / "lab.toml"), record.serial)
    assert found.value == pytest.approx(true["mains_rejection"], abs=2 * found.expanded_uncertainty)
    left = load_plot(record.folder / found.plot_file).series[1]
    assert left.x[left.x > 5][left.y[left.x > 5].argmax()] == pytest.approx(60, abs=0.2)


@pytest.mark.parametrize(("breaths", "beats"), [(12, 55), (20, 80), (24, 95)])
def test_the_ringing_heartbeat_is_counted_once_among_the_harmonics_of_breathing(
    run, breaths, beats
):
    conditions = f'breathing_rate = "{breaths} /min"\nheart_rate = "{beats} /min"'
    record = run(*RATES, conditions=conditions)
    assert record.verdict == "pass"
    shown = [np.median(measured_rates(record, id)) for id in RATES]
    assert shown == pytest.approx([breaths, beats], abs=0.5)


def test_harmonics_of_breathing_alone_give_no_heart_rate(run):
    conditions = 'heartbeat = "1 pm"\nbreathing_rate = "17 /min"'  # a quarter of the heart's
    breathing, heart = map(run(*RATES, conditions=conditions).measurements.get, RATES)
    assert (breathing.verdict, heart.verdict, heart.value) == ("pass", "fail", None)


def test_a_dead_sensor_is_not_passed_for_being_quiet(run):
    record = run("mains_rejection", "offset_cancellation", *RATES, defect="dead")
    assert {(each.verdict, each.value) for each in record.measurements.values()} == {("fail", None)}
    assert all(each.reason for each in record.measurements.values())


def test_a_real_recording_gives_its_own_rates(run, reference_data):
    record = run(*RATES, recording=reference_data / "recordings/capno_0009.csv")
    assert record.verdict == "pass"
    shown = [np.median(measured_rates(record, id)) for id in RATES]
    assert shown == pytest.approx([18.7, 101], rel=0.05)


def reasons(record):
    return " ".join(test.reason for test in record.tests)


def assert_true(record, *ids, **unit):
    true = true_values(SUITE, record.serial, **unit)
    for found in map(record.measurements.get, ids):
        assert found.value == pytest.approx(true[found.id], abs=1.5 * found.expanded_uncertainty)


@pytest.mark.parametrize(
    ("fault", "id", "suspect"),
    [
        ("deflector:gain=0.5", "displacement_nonlinearity_medium", "deflector_drive"),
        ("slow_servo", "displacement_sensitivity_medium", "pad_position"),
        ("unpowered_deflector", "displacement_sensitivity_hard", "pad_position"),
        ("unpowered_deflector", "activity_accuracy", "pad_position"),
        ("deflector:gain=-1", "breathing_rate_error", "deflector_drive"),
        ("sticking_pad", "heart_rate_error", "pad_position"),
        ("hard:skipped", "displacement_sensitivity_hard", "mattress_pressure"),
        ("soft:skipped", "displacement_sensitivity_soft", "mattress_pressure"),
        ("medium:skipped", "excitation_period", "mattress_pressure"),
        ("leaking_mattress", "displacement_sensitivity_soft", "mattress_pressure"),
        ("open_coil", "offset_cancellation", "coil_drive"),
        ("shorted_solenoid", "passband_low", "magnetometer"),
        ("shorted_solenoid", "mains_rejection", "magnetometer"),
        ("coil_drive:delay=2ms", "filter_delay", "coil_drive"),
        ("ground_loop", "noise", "shorted_pair"),
        ("noisy_room", "noise", "magnetometer"),
        ("output:hum=1mV", "noise", "the unit itself hums"),
        ("output:open", "noise", "not plausible"),
        ("excitation:gain=-1", "excitation_width", "not plausible"),
    ],
)
def test_a_fault_of_the_bench_is_an_error_that_names_it(run, fault, id, suspect):
    record = run(id, faults=[fault])
    assert record.verdict == "error"
    assert suspect in reasons(record)


def test_a_loose_output_lead_is_named_beside_the_unit(run):
    record = run("passband_low", faults=["output:open"])
    assert record.verdict == "fail"
    assert "Either the unit is faulty, or the lead of output is loose" in reasons(record)


def test_an_output_that_is_swapped_with_a_monitor_fails_no_unit(run):
    ids = ["displacement_sensitivity_hard", "mains_rejection"]
    assert run(*ids, faults=["output:swap=coil_drive"]).verdict == "error"


def test_latency_changes_no_result(run):
    ids = ["breathing_rate_error", "heart_rate_error_held", "activity_accuracy"]
    record = run(*ids, faults=["computer:delay=300ms"])
    assert record.verdict == "pass"
    assert_true(record, *ids)


@pytest.mark.parametrize("faults", [[], ["magnetometer:gain=-0.5"]])
def test_the_room_is_taken_out_of_the_noise_whatever_the_magnetometers_gain(run, faults):
    assert_true(run("noise", faults=faults), "noise")


def test_a_quiet_room_and_a_noisy_one_give_a_noisy_unit_the_same_verdict(run):
    for realism in ("ideal", "ordinary"):
        record = run("noise", defect="noisy_detector", severity=0.6, realism=realism)
        assert record.verdict == "fail"
        assert_true(record, "noise", defect="noisy_detector", severity=0.6)


SCALES = {"short": 1e-6, "tenth": 0.1, "tenfold": 10.0, "open": 1e6}
STILL_WORKS = {
    "field_v_g": {"tenth"},
    "knee_mm": {"tenfold", "open"},
    "notch_q": {"tenfold"},
    "notch_leak": {"short", "tenth"},
    "noise_v_root_hz": {"short", "tenth"},
}
"""The family's page says why, for each."""


@pytest.mark.parametrize("parameter", [each.name for each in fields(MattressUnit)])
def test_a_parameter_that_is_far_off_breaks_a_limit(parameter, monkeypatch):
    def passes(scale):
        far_off = Defect("", (), {parameter: lambda value: scale * value})
        monkeypatch.setitem(MattressRig.defects, "far_off", far_off)
        for id, value in true_values(SUITE, "SIM-0001", "far_off").items():
            low, high = SUITE.spec.limits[id].bounds
            if not (low or -math.inf) <= value <= (high or math.inf):
                return False
        return True

    escapes = {name for name, scale in SCALES.items() if passes(scale)}
    assert escapes == STILL_WORKS.get(parameter, set())
