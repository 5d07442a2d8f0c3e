"""Published figures are from Phua, Novel method of blood pulse and flow measurement using the
disturbance created by blood flowing through a localized magnetic field (2012)."""

from dataclasses import fields, replace

import numpy as np
import pytest

from vitalbench.analysis import fit_line, fit_power_law, nonlinearity
from vitalbench.analysis.reperfusion import time_to_peak
from vitalbench.analysis.transit import pressure_from_transit
from vitalbench.errors import InputError
from vitalbench.fixtures.devices.mmsb_pulse import pulse_band_noise
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.reading import expanded_uncertainty
from vitalbench.records.plots import load_plot
from vitalbench.sim.rigs.flow import response_to
from vitalbench.sim.rigs.mmsb import MmsbRig
from vitalbench.sim.rigs.mmsb.sensor import Sensor
from vitalbench.sim.simulation import true_values
from vitalbench.stats.agreement import bland_altman
from vitalbench.stats.concordance import paired_tests, weighted_kappa
from vitalbench.suite import find_suite
from vitalbench.waveform import Waveform

DESIGN = Sensor()
CONCENTRATIONS = np.array([0.41, 0.83, 1.33, 3.61, 8, 12, 16])
HEIGHTS_MV = [9, 12, 18, 32, 43, 51, 58]
RATE = "heart_rate_agreement"


@pytest.fixture
def published(reference_data):
    def columns(name):
        return np.loadtxt(
            reference_data / f"published/mmsb_{name}.csv", delimiter=",", skiprows=1
        ).T

    return columns


@pytest.fixture
def design(monkeypatch):
    """The true values of a unit without manufacturing spread."""
    monkeypatch.setattr(MmsbRig, "make_unit", staticmethod(lambda random: DESIGN))
    return true_values(find_suite("mmsb"), "any")


def plot_of(record, id):
    return load_plot(record.folder / record.measurements[id].plot_file)


def test_the_magnet_biases_the_bridge_as_published():
    assert DESIGN.bias_oe(20.0) == pytest.approx(6.25)
    assert DESIGN.bridge_v(6.25) == pytest.approx(0.094, abs=5e-4)


def test_the_bridge_follows_its_data_sheet():
    fields = np.arange(0.0, 31, 5)
    millivolts = 1e3 * DESIGN.bridge_v(fields)
    assert millivolts == pytest.approx([0, 75, 150, 230, 275, 285, 290])
    assert fit_line(fields[:4], millivolts[:4]).slope.x == pytest.approx(15.3)
    assert nonlinearity(fields[:4], millivolts[:4]).x == pytest.approx(0.009, abs=5e-4)


def test_the_response_to_concentration_is_a_power_law_and_no_line():
    heights = 58 * response_to(CONCENTRATIONS)
    assert heights == pytest.approx(HEIGHTS_MV)
    law = fit_power_law(CONCENTRATIONS, heights)
    found = law.coefficient.x / 100, law.exponent.x, law.r_squared
    assert found == pytest.approx((0.145, 0.52, 0.99), abs=0.005)
    assert nonlinearity(CONCENTRATIONS, heights).x == pytest.approx(0.15, abs=0.01)


def test_the_pulse_follows_the_published_spacing_curve():
    heights = DESIGN.pulse_v(1.0, np.array([15.0, 20, 25, 30]), 2.5)
    assert heights / heights.max() == pytest.approx([0.47, 1, 0.48, 0.07])


def test_the_design_has_the_published_characteristics(design):
    wanted = {
        "field_sensitivity": 15.3,
        "reference_amplitude": 58,
        "best_magnet_spacing": 20,
        "passband_low": 0.5,
        "passband_high": 7,
        "common_mode_rejection": 107,
        "radio_current": 0.508,
        RATE: 0.48,
    }
    assert {id: design[id] for id in wanted} == pytest.approx(wanted, rel=0.025)


@pytest.mark.parametrize(
    ("asleep_s", "sending_ms", "milliamperes"),
    [(0, 3.332, 44.6155266), (2, 4.74, 0.9749895), (4, 6.212, 0.5082482)],
)
def test_the_radio_draws_what_table_21_estimates(asleep_s, sending_ms, milliamperes):
    found = 1e3 * DESIGN.mean_current_a(asleep_s, sending_ms / 1e3)
    assert found == pytest.approx(milliamperes, rel=1e-4)


def test_the_bench_measures_the_published_current(tmp_path, monkeypatch):
    as_in_table_21 = replace(DESIGN, clock_speed=4 / 4.046212)  # 4 s asleep, and then awake
    monkeypatch.setattr(MmsbRig, "make_unit", staticmethod(lambda random: as_in_table_21))
    record = simulate("mmsb", out=tmp_path, seed=1, only=["radio_current"])
    found = record.measurements["radio_current"]
    assert found.value == pytest.approx(0.5082482, abs=found.expanded_uncertainty)
    assert found.expanded_uncertainty < 0.01


def test_the_published_heart_rates_agree_with_the_ecg(published):
    ecg, sensor = published("heart_rate_vs_ecg")
    tests = paired_tests(ecg, sensor)
    assert tests.r == pytest.approx(0.99978, abs=5e-6)
    assert tests.t_p == pytest.approx(0.238, abs=5e-4)
    assert tests.signed_rank_p == pytest.approx(0.35, abs=0.01)  # The thesis miscalculates it.
    assert bland_altman(ecg, sensor).widest.x == pytest.approx(0.046 + 1.96 * 0.244, abs=2e-3)


def test_the_published_ratings_have_their_kappa():
    counts = [[6, 6, 0], [2, 6, 0], [0, 5, 15]]
    assert weighted_kappa(counts, "quadratic") == pytest.approx(0.751, abs=5e-4)


def test_only_the_wireless_device_kept_within_its_claimed_five_percent(published):
    def errors(device):
        sensor, oximeter = published(f"{device}_vs_oximeter")
        return np.sort(np.abs(sensor / oximeter - 1))

    assert errors("wireless")[-1] < 0.05
    assert errors("standalone")[-2] < 0.05 < errors("standalone")[-1]


def test_the_pressure_estimate_is_the_published_formula_and_not_its_table(published):
    centimetres, seconds, cuff, printed = published("transit_time_and_pressure")
    found = np.array(
        [pressure_from_transit(t, d / 100).x for t, d in zip(seconds, centimetres, strict=True)]
    )
    assert found / printed - 1 == pytest.approx(0.013, abs=0.0035)
    assert np.abs(printed / cuff - 1).max() < 0.08


def test_the_time_to_peak_is_as_uncertain_as_it_says():
    random, t = np.random.default_rng(0), np.arange(2.2, 10, 0.82)
    surge = (t / 5 * np.exp(1 - t / 5)) ** 2
    found = [time_to_peak(t, surge + random.normal(0, 0.01, len(t))) for _ in range(400)]
    held = np.mean([abs(each.x - 5) <= expanded_uncertainty(each) for each in found])
    assert held == pytest.approx(0.95, abs=0.025)


def test_the_noise_of_a_short_record_is_as_uncertain_as_it_says():
    noise = DESIGN.amplifier.shape_noise(np.random.default_rng(0).normal(size=480_000), 0.01)
    true = noise.reshape(-1, 2).mean(axis=1).std()
    found = [pulse_band_noise(Waveform(each, 0.01)) for each in noise.reshape(-1, 800)]
    held = np.mean([abs(each.x - true) <= expanded_uncertainty(each) for each in found])
    assert held == pytest.approx(0.95, abs=0.02)


def test_the_timing_tests_give_their_figures_and_plots(tmp_path):
    only = [RATE, "hrv_ratio_error", "pressure_estimate"]
    record = simulate("mmsb", out=tmp_path, seed=1, only=only)
    assert record.verdict == "pass"
    pairs, *lines = plot_of(record, RATE).series
    assert len(pairs.x) >= 80 and pairs.x.min() < 57 and pairs.x.max() > 98
    assert record.measurements[RATE].value == pytest.approx(max(abs(line.y[0]) for line in lines))
    for spectrum in plot_of(record, "hrv_ratio_error").series:
        low, high = spectrum.x < 0.15, spectrum.x >= 0.15
        tops = [spectrum.x[band][spectrum.y[band].argmax()] for band in (low, high)]
        assert tops == pytest.approx([0.1, 0.25], abs=0.005)
    time_s = record.measurements["transit_time"].value / 1e3
    pressure = record.measurements["pressure_estimate"].value
    assert pressure == pytest.approx(pressure_from_transit(time_s, 0.78).x)


def test_the_nonlinearity_allows_for_the_coils_error_where_the_curve_bends(tmp_path):
    record = simulate("mmsb", out=tmp_path, seed=5, only=["field_nonlinearity"])
    found, true = (
        record.measurements["field_nonlinearity"],
        true_values(find_suite("mmsb"), record.serial),
    )
    error = abs(found.value - true["field_nonlinearity"])
    assert 0.03 < error < 1.25 * found.expanded_uncertainty  # Noise alone accounts for 0.015.


def test_a_real_pulse_passes_a_sound_unit_and_fails_a_noisy_one(tmp_path, reference_data):
    recording = reference_data / "recordings/capno_0009.csv"
    sound, noisy = (
        simulate("mmsb", out=tmp_path, seed=1, defect=defect, recording=recording, only=[RATE])
        for defect in (None, "noisy_bridge")
    )
    assert (sound.verdict, noisy.verdict) == ("pass", "fail")
    windows = plot_of(sound, RATE).series[1]
    assert windows.name == "Windows of the recording"
    assert windows.x == pytest.approx(np.full(12, 101), abs=8)


@pytest.mark.parametrize(
    ("column", "seconds", "height", "named"),
    [("ppg", 4, 1, "too short"), ("ppg", 40, 0, "flat line"), ("resp", 40, 1, "named as pulse")],
)
def test_an_unplayable_recording_stops_the_run_before_it_starts(
    tmp_path, column, seconds, height, named
):
    t, file = np.arange(0, seconds, 0.01), tmp_path / "bad.csv"
    np.savetxt(
        file, np.c_[t, height * np.sin(7 * t)], "%.3f", ",", header=f"time_s,{column}", comments=""
    )
    with pytest.raises(InputError, match=f"bad.csv: .*{named}"):
        simulate("mmsb", out=tmp_path / "runs", recording=file)
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("cut", "id", "verdict", "reason"),
    [
        ("valve_monitor", "common_mode_rejection", "error", "drive at the generator"),
        ("valve_monitor", RATE, "error", "does not show the stimulus"),
        ("output", RATE, "fail", "No pulse"),
        ("output", "common_mode_rejection", "fail", "shows no tone"),
        ("radio_shunt", "radio_current", "error", "The radio sends, but"),
    ],
)
def test_a_lead_that_is_off_gives_a_reason_and_no_value(
    tmp_path, monkeypatch, cut, id, verdict, reason
):
    sense = MmsbRig.sense
    monkeypatch.setattr(MmsbRig, "sense", lambda rig, name, t: sense(rig, name, t) * (name != cut))
    found = simulate("mmsb", out=tmp_path, seed=1, only=[id]).measurements[id]
    assert (found.verdict, found.value) == (verdict, None)
    assert reason in found.reason


@pytest.mark.parametrize(
    ("fault", "id", "said"),
    [
        ("common_mode:open", "common_mode_rejection", "drive at the unit"),
        ("stock_pump:open", "reference_amplitude", "field_monitor does not show"),
        ("settled_stock", "reference_amplitude", "stirring of the stock"),
        ("slow_valve", "reference_amplitude", "valve_stroke"),
        ("air_bubble", "transit_time_error", "bubble"),
        ("valve_monitor:gain=-1", "transit_time_error", "valve_monitor"),
        ("water_pump:gain=0.5", "concentration_exponent", "The pressure at 12 g/dl"),
        ("magnet:gain=0.5", "passband_low", "The magnet's field"),
        ("field_coil:open", "passband_low", "The coil's field"),
        ("coil_field_per_ampere:gain=1.05", "field_sensitivity", "The coil's field"),
        ("noisy_room", "barrier_snr_air", "too noisy"),
        ("wired:skipped", "reference_amplitude", "The magnet's field"),
        ("radio_shunt:gain=0.5", "radio_current", "while awake"),
    ],
)
def test_a_fault_of_the_bench_is_named_and_gives_no_value(tmp_path, fault, id, said):
    found = simulate("mmsb", out=tmp_path, seed=1, faults=[fault], only=[id]).measurements[id]
    assert (found.verdict, found.value) == ("error", None)
    assert said in found.reason


def test_a_stalling_computer_does_not_move_the_time_to_peak(tmp_path):
    id = "reperfusion_time_error"
    record = simulate("mmsb", out=tmp_path, seed=2, faults=["computer:delay=300ms"], only=[id])
    found, true = record.measurements[id], true_values(find_suite("mmsb"), record.serial)[id]
    assert found.verdict == "pass"
    assert found.value == pytest.approx(true, abs=1.5 * found.expanded_uncertainty)


def test_each_parameter_far_from_its_design_fails_a_limit_unless_the_unit_still_works(monkeypatch):
    suite, passing = find_suite("mmsb"), set()

    def inside(value, low, high):
        return (-np.inf if low is None else low) <= value <= (np.inf if high is None else high)

    for name in (each.name for each in fields(DESIGN) if each.default):
        for factor in (1e-3, 0.1, 10, 1e3):
            unit = replace(DESIGN, **{name: getattr(DESIGN, name) * factor})
            monkeypatch.setattr(MmsbRig, "make_unit", staticmethod(lambda _, unit=unit: unit))
            truth = true_values(suite, "any")
            if all(inside(truth[id], *limit.bounds) for id, limit in suite.spec.limits.items()):
                passing.add((name, factor))
    # docs/families/mmsb.md says why the unit works with each of these.
    less = "flux_gain pinned_share noise_v_per_root_hz asleep_a awake_a sending_a frame_loss"
    assert passing == {
        *((name, factor) for name in less.split() for factor in (1e-3, 0.1)),
        *(("rejection_db", factor) for factor in (10, 1e3)),
        ("asleep_a", 10),
        ("frame_loss", 10),
    }


def test_one_lost_frame_earns_a_sound_radio_a_longer_hearing(tmp_path):
    # With this seed a sound radio loses one frame by chance.
    record = simulate(
        "mmsb", out=tmp_path, serial="SC-137551706", seed=137551706, only=["telemetry_loss"]
    )
    assert record.verdict == "pass"
    assert record.measurements["telemetry_loss"].value == pytest.approx(100 * 1.5 / 1261, rel=0.01)
