"""Published figures are from Corodeanu, Chiriac, Radulescu and Lupu, Magneto-impedance sensor for
quasi-noncontact monitoring of breathing, pulse rate and activity status."""

import numpy as np
import pytest

from vitalbench.analysis import fit_tones
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records.plots import load_plot
from vitalbench.sim.rigs.mattress import MattressRig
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
    assert max(unit["noise"] for unit in units) < 0.5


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
