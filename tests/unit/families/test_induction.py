"""Published figures are from Mahdavi, A contribution to unobtrusive measurement methods for sleep
monitoring based on magnetic induction technique (2017)."""

import math
from dataclasses import replace

import numpy as np
import pytest

from vitalbench.conditions import Conditions
from vitalbench.errors import InputError
from vitalbench.fixtures.devices import induction_tank
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.sim.rig import Defect
from vitalbench.sim.rigs.induction import InductionRig, ad8302, eddy
from vitalbench.sim.rigs.induction.coils import null_radius_mm, primary_flux
from vitalbench.sim.rigs.induction.head import Head
from vitalbench.sim.rigs.induction.phantoms import LARGE_TANK, SMALL_TANK, TORSO
from vitalbench.sim.rigs.induction.truth import true_values as truth_of
from vitalbench.sim.simulation import true_values
from vitalbench.suite import find_suite
from vitalbench.units import factor

SUITE = find_suite("induction")
CANCELLATION = "cancellation_ratio"
RATE = "breathing_rate_error"


@pytest.fixture
def measured(tmp_path):
    def measured(id, conditions="", **settings):
        spec = tmp_path / "lab.toml"
        spec.write_text(f"[conditions]\n{conditions}", encoding="utf-8")
        record = simulate("induction", out=tmp_path, seed=3, spec=spec, only=[id], **settings)
        return record.measurements[id]

    return measured


def gradiometer(body, sideways_mm, standoff_mm):
    outer, inner = (eddy.solve(body, mm, sideways_mm, standoff_mm) for mm in (100.0, 11.87))
    return outer - inner


def test_the_solver_halves_the_tanks_signal_where_the_prototype_did():
    tank = eddy.Conductor(150.0, 300.0, 150.0)
    share = gradiometer(tank, 80, 100) / gradiometer(tank, 0, 100)
    assert share == pytest.approx(0.52, abs=0.005)
    assert share == pytest.approx(0.54, abs=0.03)  # measured


def test_the_solver_gives_the_trunks_flux():
    flux = 2 * math.pi * 10e6 * 0.55 * gradiometer(TORSO, 0, 50)
    assert flux / 8.96e-11 == pytest.approx(1, abs=0.002)
    assert flux / 8.59e-11 == pytest.approx(1, abs=0.05)  # published


def test_the_solver_meets_table_4_7_sideways():
    shares = [gradiometer(TORSO, mm, 50) / gradiometer(TORSO, 0, 50) for mm in range(20, 120, 20)]
    assert shares == pytest.approx([0.97, 0.87, 0.74, 0.59, 0.45], abs=0.006)
    assert shares == pytest.approx([0.97, 0.88, 0.74, 0.59, 0.45], abs=0.011)  # published


def test_the_solver_meets_table_4_9_in_height():
    heights = (65, 60, 55, 45, 40, 35)
    shares = [gradiometer(TORSO, 0, mm) / gradiometer(TORSO, 0, 50) for mm in heights]
    assert shares == pytest.approx([0.65, 0.75, 0.86, 1.16, 1.35, 1.58], abs=0.006)
    assert shares == pytest.approx([0.61, 0.72, 0.85, 1.18, 1.40, 1.66], rel=0.07)  # published


def test_interpolated_solutions_agree_with_direct_ones():
    place = (TORSO, 90.0, 33.0, 47.0)
    assert eddy.coupling(*place) / eddy.solve(*place) == pytest.approx(1, abs=5e-4)


def test_the_coils_cancel_as_published():
    assert primary_flux(100) / 1.21e-8 == pytest.approx(1, abs=0.05)
    assert null_radius_mm(100) == pytest.approx(12.1, abs=0.05)
    per_mm = (primary_flux(12.6) - primary_flux(11.6)) / primary_flux(100)
    assert per_mm == pytest.approx(0.18, abs=0.005)
    assert Head().outer_h / abs(Head().residual_h(10.7e6)) == pytest.approx(150, rel=0.05)


def test_the_detector_follows_its_laws_and_cannot_tell_a_lag_from_a_lead():
    assert ad8302.magnitude_v([1, 10]) == pytest.approx([0.9, 1.5])
    ratios = np.exp(1j * np.radians([45, -45, 90, 135]))
    assert ad8302.phase_v(ratios) == pytest.approx([1.35, 1.35, 0.9, 0.45], abs=5e-4)


def test_the_solver_keeps_within_the_bounds_that_the_budgets_take_from_physics():
    def signal(tank, sideways_mm, standoff_mm):
        return abs(Head().body_h(tank, 0.8, sideways_mm, standoff_mm, 10.7e6))

    for tank, mm in ((SMALL_TANK, 50), (LARGE_TANK, 100)):
        fall = math.log(signal(tank, 0, mm - 0.5) / signal(tank, 0, mm + 0.5))
        assert 0 < fall < induction_tank.STEEPEST_POWER / mm
    nearer = math.hypot(140, 100) / math.hypot(450, 300)
    most = signal(LARGE_TANK, 140, 100) * nearer**induction_tank.FLATTEST_POWER
    assert signal(LARGE_TANK, 450, 300) < most


def test_a_latency_is_timed_to_milliseconds(measured):
    found = measured("apnea_timing_error", defect="buffered_outputs", severity=0.5)
    assert found.value == pytest.approx(2.25, abs=5e-3)
    assert found.expanded_uncertainty < 5e-3


def test_salt_cannot_be_taken_out(measured):
    found = measured("conductivity_slope", 'conductivities = ["0.8 S/m", "0.4 S/m", "1 S/m"]')
    assert found.verdict == "error"
    assert "salt cannot be taken out" in found.reason


@pytest.mark.parametrize(
    ("fault", "id", "verdict", "reason"),
    [
        ("gradiometer:gain=0.5", CANCELLATION, "error", "as the gradiometer probe shows it"),
        ("gradiometer:gain=0.1", CANCELLATION, "error", "×1/×10 switch"),
        ("drive:gain=0.5", CANCELLATION, "error", "(drive, probes_on_drive,"),
        ("probes_on_drive:skipped", CANCELLATION, "error", "probes_on_drive"),
        ("free_space:skipped", CANCELLATION, "error", "have left the drive input"),
        ("outer_loop:swap=gradiometer", CANCELLATION, "error", "are not swapped"),
        ("drive_current:open", "estimated_sar", "fail", "drive_current. If they are right"),
        ("supply:open", "supply_current", "error", "not plausible"),
        ("phase:gain=-1", "presence_shift", "error", "phase is reversed"),
        ("magnitude:open", "presence_shift", "fail", "If they are right, the head is at fault"),
        ("shorted:hum=1mV", "phase_noise", "error", "Check its short"),
        ("phase:hum=1mV", "phase_noise", "error", "noise of the phase input"),
        ("restless_room", "phase_noise", "error", "If another head is quiet here"),
        ("passer_by", "phase_noise", "error", "too noisy to judge"),
        ("torso:skipped", "presence_shift", "error", "same as for the empty bed"),
        ("torso:skipped", RATE, "error", "the phase stays still"),
        ("position:gain=-1", RATE, "error", "(breathing, position)"),
        ("breathing:gain=0.5", RATE, "error", "torso's movement"),
        ("lateral:open", "lateral_half_width", "error", "(lateral, lateral_gauge)"),
        ("height:gain=0.5", "standoff_sensitivity", "error", "(height, height_gauge)"),
        ("conductivity:gain=0.5", "conductivity_slope", "error", "cell constant"),
        ("stalled_stirrer", "conductivity_slope", "error", "Let the liquid mix"),
        ("large_tank:skipped", "touch_shift", "error", "plugged in and immersed"),
        ("grounded_tank:skipped", "touch_shift", "error", "changes nothing"),
    ],
)
def test_a_fault_of_the_bench_is_named(measured, fault, id, verdict, reason):
    found = measured(id, faults=[fault])
    assert found.verdict == verdict, found.reason
    assert reason in found.reason


@pytest.mark.parametrize(
    ("lead", "id"), [("drive_current", "loop_coupling"), ("magnitude", "conductivity_slope")]
)
def test_a_halved_lead_that_looks_like_a_defect_is_named_beside_the_head(tmp_path, lead, id):
    record = simulate("induction", out=tmp_path, seed=3, only=[id], faults=[f"{lead}:gain=0.5"])
    (test,) = record.tests
    assert record.measurements[id].verdict == "fail"
    assert lead in test.reason and "the head is at fault" in test.reason


def test_hum_on_the_shorted_pair_does_not_flatter_a_noisy_head(measured):
    noisy = {"defect": "noisy_detector", "severity": 0.005}
    assert 20.5 < true_values(SUITE, "SIM-0001", **noisy)["phase_noise"] < 23
    usual = measured("phase_noise", **noisy)
    found = measured("phase_noise", faults=["shorted:hum=0.15mV"], **noisy)
    assert found.verdict == "fail"
    assert found.value == pytest.approx(usual.value, abs=0.2)


@pytest.mark.parametrize("id", ["phase_noise", "cardiac_snr"])
def test_the_room_widens_an_interval_that_still_holds_the_heads_own_value(measured, id):
    ideal, ordinary = measured(id, realism="ideal"), measured(id)
    assert ordinary.expanded_uncertainty > 2 * ideal.expanded_uncertainty
    for found in (ideal, ordinary):
        truth = true_values(SUITE, "SIM-0001")[id]
        assert found.value == pytest.approx(truth, abs=1.2 * found.expanded_uncertainty)


def test_a_slow_computer_does_not_move_the_breaths(measured):
    found = measured(RATE, faults=["computer:delay=300ms"])
    assert (found.verdict, found.value) == ("pass", pytest.approx(0, abs=0.005))


def test_loose_coils_show_under_the_tank_too(measured):
    sound, loose = measured("touch_shift"), measured("touch_shift", defect="loose_coils")
    assert loose.expanded_uncertainty > 10 * sound.expanded_uncertainty


SHORT, OPEN = 0.0, 1e4
# For each parameter, the factors at which a head passes. docs/families/induction.md says why.
STILL_WORKS = {
    "drive_a_per_v": [0.1, 10],
    "inner_radius_error_mm": [],
    "stray_pf": [SHORT, 0.1],
    "touch_pf": [SHORT, 0.1],
    "gain": [],
    "reference_v_per_a": [],
    "reference_degrees": [],
    "magnitude_slope": [],
    "phase_slope": [],
    "noise_v": [SHORT, 0.1],
    "supply_a": [SHORT, 0.1],
    "outer_radius_mm": [],
}


def passes(head):
    truth = truth_of(head, Conditions(SUITE.spec.conditions))
    for id, limit in SUITE.spec.limits.items():
        value, unit = truth[id]
        (low, high), shown = limit.bounds, value * factor(unit, limit.shown_unit)
        if not (-math.inf if low is None else low) <= shown <= (math.inf if high is None else high):
            return False
    return True


@pytest.mark.parametrize("name", STILL_WORKS)
def test_each_parameter_far_from_its_design_fails_a_limit_or_is_known_to_be_harmless(name):
    # A size or an angle has no open circuit.
    geometric = {
        "outer_radius_mm": [0.1],
        "inner_radius_error_mm": [SHORT, 0.1, 10],
        "reference_degrees": [SHORT, 0.1, 1.8],
    }
    factors = geometric.get(name, [SHORT, 0.1, 10, OPEN])
    heads = {k: replace(Head(), **{name: (k or 1e-9) * getattr(Head(), name)}) for k in factors}
    assert [k for k, head in heads.items() if passes(head)] == STILL_WORKS[name]


def test_a_head_wired_with_the_opposite_phase_measures_alike(measured, monkeypatch):
    mirrored = Defect("", (), {"reference_degrees": -100.0})
    monkeypatch.setitem(InductionRig.defects, "mirrored", mirrored)
    truth = true_values(SUITE, "SIM-0001", "mirrored")
    for id in ("lateral_half_width", "touch_shift", RATE):
        found = measured(id, defect="mirrored")
        assert found.value == pytest.approx(truth[id], abs=2 * found.expanded_uncertainty), id


def test_recorded_breathing_is_judged_against_its_own_breaths(measured, reference_data):
    recording = reference_data / "recordings" / "capno_0009.csv"
    found = measured(RATE, recording=recording)
    assert (found.verdict, found.value) == ("pass", pytest.approx(0, abs=0.05))
    assert measured(RATE, recording=recording, defect="dead").verdict == "fail"


@pytest.mark.parametrize(
    ("channel", "seconds", "depth", "message"),
    [
        ("resp", 5, 1, "too short"),
        ("resp", 100, 0, "cannot be played as breathing"),
        ("ppg", 100, 1, "no channel is named as breathing"),
    ],
)
def test_an_unfit_recording_is_refused_before_the_run(tmp_path, channel, seconds, depth, message):
    t, path = np.arange(0, seconds, 0.1), tmp_path / "chest.csv"
    rows = np.column_stack([t, depth * np.sin(t)])
    np.savetxt(path, rows, delimiter=",", header=f"time_s,{channel}", comments="")
    with pytest.raises(InputError, match=f"chest.csv: .*{message}"):
        simulate("induction", out=tmp_path / "runs", recording=path)
    assert not (tmp_path / "runs").exists()
