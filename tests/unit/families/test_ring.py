"""Published figures are from Rhee, Design and analysis of artifact-resistive finger
photoplethysmographic sensors for vital sign monitoring (2000)."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import binom

from vitalbench.analysis.packets import restore_clipped, screen_packets
from vitalbench.analysis.shares import share_of
from vitalbench.conditions import Conditions
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.reading import expanded_uncertainty
from vitalbench.sim.rigs.ring import RingRig, finger
from vitalbench.sim.rigs.ring.truth import true_values
from vitalbench.sim.rigs.ring.unit import NEWTONS_PER_MMHG, Ring
from vitalbench.suite import find_suite
from vitalbench.units import factor
from vitalbench.waveform import Reception, Waveform

RATE, MISSES = "heart_rate_rms_error", "artifact_miss_rate"
SPEC = find_suite("ring").spec


@pytest.fixture
def measured(tmp_path):
    def measured(id, conditions="", **settings):
        spec = tmp_path / "lab.toml"
        spec.write_text(f"[conditions]\n{conditions}", encoding="utf-8")
        record = simulate("ring", out=tmp_path, seed=3, spec=spec, only=[id], **settings)
        return record.measurements[id]

    return measured


def total_ma(clock_hz):
    return 1e3 * sum(replace(Ring(), clock_hz=clock_hz).mean_a.values())


def test_the_published_currents_and_lives():
    main_ma, radio_ma = (1e3 * amperes for amperes in Ring().mean_a.values())
    assert [main_ma, radio_ma, total_ma(73.61e3)] == pytest.approx([0.393, 0.098, 0.491], abs=5e-4)
    assert [220 / main_ma / 24, 75 / radio_ma / 24] == pytest.approx([23.3, 31.9], abs=0.06)


@pytest.mark.parametrize("q", [30e3, 73.61e3, 500e3])
def test_the_published_current_model(q):
    leds, radio, processor = 3 * 1000 * (2.3 + 0.5) / q, 30 * 60 * 4.0 / q, 1.993e-6 * q + 6.553e-3
    assert total_ma(q) == pytest.approx(leds + radio + processor + 0.126)


def test_the_models_best_clock_is_not_the_one_that_the_thesis_states():
    best = minimize_scalar(total_ma, bounds=(10e3, 1e6))
    assert (best.x, best.fun) == pytest.approx((88.47e3, 0.485), rel=1e-3)


def test_the_pulses_of_current_add_up_to_the_model():
    ring, t = Ring(), (np.arange(500_000) + 0.5) * 1e-7
    for cell, mean_a in ring.mean_a.items():
        assert ring.current_a(cell, t).mean() == pytest.approx(mean_a, rel=2e-3)
    red_s = 1e-7 * np.count_nonzero(ring.current_a("main", t[:10_000]) > 2e-3)
    assert red_s == pytest.approx(41e-6, abs=0.5e-6)


def test_the_published_finger():
    assert finger.blood_absorption("red") == pytest.approx(0.334, abs=1e-3)
    assert finger.blood_absorption("infrared") == pytest.approx(0.877, abs=1e-3)
    transmural = np.array([-20.0, 0.0, 10.0])
    radii = 0.4 / (1 + np.exp(-0.15 * transmural))
    assert finger.artery_radius_mm(transmural) == pytest.approx(radii)
    assert np.ptp(finger.capillary_ml([90, 120], 10)) == pytest.approx(0.03 * 0.12)
    assert finger.venous_ml([0, 15]) == pytest.approx([0.13, 0])


@pytest.mark.parametrize(("coupling", "rises"), [(0, [10.5, 8.4]), (1, [84, 137])])
def test_a_push_of_two_millimetres(coupling, rises):
    ring = Ring(coupling=coupling)
    newtons = {angle: 2 * finger.tissue_stiffness(angle) * NEWTONS_PER_MMHG for angle in (90, 0)}
    assert [n * ring.mmhg_per_newton(angle) for angle, n in newtons.items()] == pytest.approx(rises)


def test_the_pulse_peaks_near_100_mmhg_and_is_gone_by_160():
    contacts = np.arange(0.0, 161.0)
    swings = np.abs(np.diff(Ring().photo_volts("infrared", [[90.0], [120.0]], contacts), axis=0))[0]
    assert contacts[swings.argmax()] == pytest.approx(100, abs=7)
    assert swings[160] < 1e-3 * swings[11]


def test_the_pulse_does_not_survive_shaking_at_11_mmhg(measured):
    assert measured("shake_rejection", 'shake_contact_pressure = "11 mmHg"').verdict == "fail"


def test_flicker_that_folds_onto_a_steady_level_is_not_a_pass(measured):
    found = measured("ambient_light_rejection", 'lamp_flicker = "120 Hz"')
    assert found.verdict == "error"
    assert "folds onto 0 Hz" in found.reason


@pytest.mark.parametrize(
    ("fault", "id", "named"),
    [
        ("artery_gauge:open", RATE, "artery_gauge"),
        ("shaking_floor", RATE, "too noisy"),
        ("load_cell_0:gain=0.5", "static_load_rejection", "load_cell_0"),
        ("bladder:gain=0.5", "worn_pressure", "bladder"),
        ("on_finger:skipped", "worn_pressure", "ring is on the finger"),
        ("on_finger:skipped", "lowest_cell_voltage", "cells are out"),
        ("on_modulator:skipped", "lowpass_corner", "on_modulator"),
        ("modulator_monitor:lowpass=6Hz", "lowpass_corner", "modulator_monitor"),
        ("radio_shunt:open", "peak_current", "radio_shunt"),
        ("radio_shunt:gain=0.5", "peak_current", "radio_shunt"),
        ("main_shunt:swap=radio_shunt", "battery_life", "swapped"),
        ("cell:open", "lowest_cell_voltage", "draws no current"),
    ],
)
def test_a_fault_of_the_bench_is_named_and_not_charged_to_the_ring(measured, fault, id, named):
    found = measured(id, faults=[fault])
    assert found.verdict == "error"
    assert named in found.reason


@pytest.mark.parametrize(
    ("fault", "id"),
    [
        ("pulse_in_contact_gauge", "static_load_rejection"),
        ("computer:delay=300ms", RATE),
        ("shaker_0:swap=shaker_90", MISSES),
    ],
)
def test_a_fault_that_the_procedure_allows_for_changes_no_verdict(measured, fault, id):
    assert measured(id, faults=[fault]).verdict == "pass"


def test_a_low_zero_of_the_contact_gauge_does_not_pass_a_tight_band(measured, monkeypatch):
    monkeypatch.setattr(RingRig, "make_unit", lambda _: Ring(worn_mmhg=22.0))
    found = measured("worn_pressure", faults=["contact_gauge_zero"])
    assert (found.verdict, found.value) == ("fail", pytest.approx(22, abs=0.8))


def test_the_strongest_pulse_is_found_though_a_bright_finger_clips_it(measured, monkeypatch):
    monkeypatch.setattr(RingRig, "make_unit", lambda _: Ring(brightness=1.25))
    found = measured("peak_amplitude_pressure", faults=["bright_finger"], realism="ideal")
    assert found.value == pytest.approx(97.95, abs=found.expanded_uncertainty)


def test_a_miss_rate_that_rests_on_a_lucky_mounting_does_not_pass(measured, monkeypatch):
    monkeypatch.setattr(RingRig, "make_unit", lambda _: Ring(gain=720.0))
    found = measured(MISSES, realism="ideal")
    assert (found.verdict, found.value < 1) == ("inconclusive", True)


def test_the_jolts_fit_a_shaker_with_50_mm_of_stroke():
    conditions = Conditions(SPEC.conditions)
    turn = 2 * np.pi * conditions.numbers("jolt_frequencies", "Hz").min()
    assert 2 * conditions.numbers("jolt_acceleration_range", "m/s^2").max() / turn**2 < 0.05


def test_clipped_tones_are_restored():
    t = np.arange(120) / 30
    whole = 128 + 200 * np.sin(2 * np.pi * 5.3 * t) + 20 * np.cos(2 * np.pi * 1.2 * t)
    clipped = Waveform(np.clip(whole, 0, 255), 1 / 30)
    assert restore_clipped(clipped, [5.3, 1.2]).samples == pytest.approx(whole)
    assert restore_clipped(clipped.with_samples(255.0 * (whole > 128)), [5.3]) is None


def fails_a_limit(ring):
    truth = true_values(ring, Conditions(SPEC.conditions))
    for id, limit in SPEC.limits.items():
        value, (low, high) = truth[id][0] * factor(truth[id][1], limit.shown_unit), limit.bounds
        if limit.judged and not (-math.inf if low is None else low) <= value <= (high or math.inf):
            return True
    return False


OPEN, SHORT = 1e-3, 1e3
STILL_WORKS = {  # docs/families/ring.md says why
    "worn_mmhg": {OPEN, 0.1},
    "noise_v": {OPEN, 0.1},
    "leak_v_per_lx": {OPEN, 0.1},
    "dark_residue": {OPEN, 0.1},
    "analog_a": {OPEN, 0.1},
    "frame_loss": {OPEN, 0.1, 10},
    "brownout_v": {OPEN, 0.1},
    "highpass_hz": {OPEN, 0.1},  # in the steady state, which it never reaches: see below
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", [f.name for f in fields(Ring) if getattr(Ring(), f.name)])
def test_each_parameter_far_from_its_design_fails_a_limit_or_does_no_harm(name):
    rings = {k: Ring(**{name: k * getattr(Ring(), name)}) for k in (OPEN, 0.1, 10, SHORT)}
    assert {k for k in rings if not fails_a_limit(rings[k])} == STILL_WORKS.get(name, set())


@pytest.mark.parametrize(
    ("change", "id"),
    [({"highpass_hz": 0.03}, "red_infrared_ratio"), ({"clock_error": 0.1}, RATE)],
)
def test_a_ring_that_is_slow_to_settle_or_off_its_rate_fails(measured, monkeypatch, change, id):
    monkeypatch.setattr(RingRig, "make_unit", lambda _: Ring(**change))
    assert measured(id).verdict == "fail"


def test_a_silent_ring_does_not_pass_on_its_small_current(measured, monkeypatch):
    monkeypatch.setattr(RingRig, "transmit", lambda *_: b"")
    found = measured("battery_current")
    assert found.verdict == "fail"
    assert found.value is None


def test_a_recorded_pulse_is_judged_against_its_own_beats(measured, reference_data):
    recording = reference_data / "recordings" / "capno_0009.csv"
    found = measured(RATE, recording=recording)
    assert found.verdict == "pass"
    assert measured(RATE, recording=recording, defect="noisy_amplifier").verdict == "fail"


def test_each_rule_rejects_its_own_packet():
    t = np.arange(600) / 30
    samples, missing = 128 + 40 * np.sin(2 * np.pi * 1.2 * t), np.zeros(600, dtype=bool)
    samples[200] = 255
    samples[300:450] += 30 * np.sin(2 * np.pi * 9 * t[300:450])
    missing[500:510] = True
    packets = screen_packets(Reception({"infrared": Waveform(samples, 1 / 30)}, missing, 0, b""))
    faults = [(), ("saturated",), ("high_frequency",), ("unpaired",)]
    assert [packet.faults for packet in packets] == faults


@pytest.mark.parametrize(
    ("trials", "chances"),
    [(60, (0.0, 0.1)), (12, (0.8, 1.0)), (1800, (0.0, 0.003)), (1800, (0.005, 0.015))],
)
def test_intervals_of_counted_shares_hold_the_chance_behind_them(trials, chances):
    counts = np.arange(min(trials, 80) + 1)
    shares = [share_of(count, trials, "events") for count in counts]
    values, reaches = np.array([(s.x, expanded_uncertainty(s)) for s in shares]).T
    held = [
        binom.pmf(counts, trials, chance) @ (np.abs(values - chance) <= reaches)
        for chance in np.linspace(*chances, 41)
    ]
    assert 0.92 <= np.mean(held) <= 0.99
