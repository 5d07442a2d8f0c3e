"""Published figures are from Mahdavi, A contribution to unobtrusive measurement methods for sleep
monitoring based on magnetic induction technique (2017)."""

import math

import numpy as np
import pytest

from vitalbench.errors import InputError
from vitalbench.fixtures.devices import induction_tank
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.sim.rig import Defect
from vitalbench.sim.rigs.induction import InductionRig, ad8302, eddy
from vitalbench.sim.rigs.induction.coils import null_radius_mm, primary_flux
from vitalbench.sim.rigs.induction.head import Head
from vitalbench.sim.rigs.induction.phantoms import LARGE_TANK, SMALL_TANK, TORSO
from vitalbench.sim.simulation import true_values
from vitalbench.suite import find_suite

SUITE = find_suite("induction")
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


def test_the_budgets_coefficients_are_those_of_the_solver():
    def log_signal(tank, siemens_m, standoff_mm):
        return np.log(Head().body_h(tank, siemens_m, 0.0, standoff_mm, 10.7e6))

    small = log_signal(SMALL_TANK, 1, 49.5) - log_signal(SMALL_TANK, 1, 50.5)
    large = log_signal(LARGE_TANK, 0.8, 99.5) - log_signal(LARGE_TANK, 0.8, 100.5)
    saltier = log_signal(LARGE_TANK, 0.804, 100) - log_signal(LARGE_TANK, 0.796, 100)
    assert small.real == pytest.approx(induction_tank.SMALL_TANK_FALL_PER_MM, rel=0.05)
    assert large.real == pytest.approx(induction_tank.LARGE_TANK_FALL_PER_MM, rel=0.05)
    assert -saltier.imag / 0.01 == pytest.approx(induction_tank.LAG_PER_SHARE, rel=0.05)


def test_a_latency_is_timed_to_a_millisecond(measured):
    found = measured("apnea_timing_error", defect="buffered_outputs", severity=0.5)
    assert found.value == pytest.approx(2.25, abs=1e-3)
    assert found.expanded_uncertainty < 1e-3


def test_salt_cannot_be_taken_out(measured):
    found = measured("conductivity_slope", 'conductivities = ["0.8 S/m", "0.4 S/m", "1 S/m"]')
    assert found.verdict == "error"
    assert "salt cannot be taken out" in found.reason


@pytest.mark.parametrize(
    ("lead", "gain", "id", "verdict", "reason"),
    [
        ("position", 0, RATE, "error", "torso's movement"),
        ("shorted", 100, "phase_noise", "error", "Check its short"),
        ("gradiometer", 0, "cancellation_ratio", "fail", "gradiometer shows no tone"),
    ],
)
def test_a_faulty_lead_is_never_a_pass(measured, monkeypatch, lead, gain, id, verdict, reason):
    sense = InductionRig.sense

    def faulty(rig, signal, t):
        return sense(rig, signal, t) * (gain if signal == lead else 1)

    monkeypatch.setattr(InductionRig, "sense", faulty)
    found = measured(id)
    assert found.verdict == verdict
    assert reason in found.reason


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
