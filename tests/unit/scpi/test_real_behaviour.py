"""What real instruments are known to do, and manuals say only in passing or not at all."""

import numpy as np
import pytest

from vitalbench import Accuracy, InputError, InstrumentError
from vitalbench.analysis import fit_tone
from vitalbench.reading import budget

SCOPES = ["rigol.ds1000z", "keysight.infiniivision"]


def sine(peak_v, frequency_hz=1e3):
    return lambda t: peak_v * np.sin(2 * np.pi * frequency_hz * t)


def behind(box, ohms):
    box.world.source_ohms = lambda terminal: ohms


@pytest.mark.parametrize("model", SCOPES)
@pytest.mark.parametrize(("peak_v", "limit"), [(3.4, 0.04), (1.7, 0.24 / 3.4)])
def test_an_oscilloscopes_gain_error_is_a_share_of_full_scale(bench, model, peak_v, limit):
    box = bench(model, max_points=12_000 if "rigol" in model else 5000)
    box.signals["box:1"] = sine(peak_v)
    errors = []
    for seed in range(12):
        box.world.seed = box.world.station_seed = seed
        amplitude = fit_tone(box.driver.capture("1", 0.01, 3.4), 1e3).amplitude
        errors.append(abs(amplitude.x / peak_v - 1))
        assert amplitude.u / amplitude.x == pytest.approx(limit / 3**0.5, rel=0.12)
    assert 0.7 * limit < max(errors) < 1.03 * limit


def test_the_gain_error_of_one_range_is_common_to_two_records(bench):
    box = bench("rigol.ds1000z", max_points=12_000)
    amplitudes = []
    for peak_v in (2.0, 2.1):
        box.signals["box:1"] = sine(peak_v)
        amplitudes.append(fit_tone(box.driver.capture("1", 0.01, 3.4), 1e3).amplitude)
    assert (amplitudes[0] / amplitudes[1]).u < 0.004


def test_the_fall_towards_the_bandwidth_is_corrected_and_budgeted(bench):
    box = bench("rigol.ds1000z", opened=False)
    box.emulator.identity = box.emulator.identity.replace("1104", "1054")
    box.emulator.bandwidth_hz = 50e6
    box.emulator.error_within = lambda what, limit: 0.0
    box.driver.open()
    box.signals["box:1"] = sine(3.0, 10.7e6)
    amplitude = fit_tone(box.driver.capture("1", 10e-6), 10.7e6).amplitude
    assert amplitude.x == pytest.approx(3.0, rel=0.008)
    assert any("roll-off" in label for label in dict(budget(amplitude)))
    factor = Accuracy("scope", bandwidth_hz=50e6).rolloff_factor(10.7e6)
    assert factor.x + 3**0.5 * factor.u == pytest.approx(1.0226, abs=1e-4)


@pytest.mark.parametrize("model", SCOPES)
@pytest.mark.parametrize(("probe", "shown"), [(1, 0.5), (10, 10 / 11)])
def test_an_oscilloscope_states_how_it_loads_its_source(bench, model, probe, shown):
    box = bench(model, probe=probe)
    box.emulator.error_within = lambda what, limit: 0.0
    box.signals["box:1"] = sine(1.0)
    behind(box, 1e6)
    record = box.driver.capture("1", 0.01, 1.0)
    amplitude = fit_tone(record, 1e3).amplitude
    assert amplitude.x == pytest.approx(shown, rel=0.01)
    assert (amplitude * record.accuracy.loading_factor(1e6)).x == pytest.approx(1.0, rel=0.01)


def test_the_multimeter_does_not_load_ten_kilohms(bench):
    box = bench("keysight.34461a")
    box.signals["box"] = lambda t: 5.0
    behind(box, 1e4)
    reading = box.driver.measure_voltage("", 0.02)
    assert abs(reading.x - 5.0) < 2.5 * reading.u


@pytest.mark.parametrize("model", SCOPES)
def test_each_channel_can_have_its_own_probe(bench, model):
    box = bench(model, probe={"2": 10})
    box.signals["box:2"] = sine(60.0)
    assert box.driver.capture("2", 0.002).samples.max() == pytest.approx(60, rel=0.15)
    box.driver.capture("1", 0.002, 1.0)
    assert (box.emulator.get("probe", 1), box.emulator.get("probe", 2)) == (1, 10)


@pytest.mark.parametrize("probe", [{"5": 10}, {"1": "ten"}, {"1": 0}, {"1": True}, [1, 10], 1e9])
def test_a_senseless_probe_is_refused(bench, probe):
    with pytest.raises(InputError, match=r"options\.probe"):
        bench("rigol.ds1000z", probe=probe)


@pytest.mark.parametrize("duration_s", [0.12, 0.6, 6.0])
def test_a_rigol_record_is_long_enough_although_it_lacks_32_points(bench, duration_s):
    record = bench("rigol.ds1000z", max_points=12_000).driver.capture("1", duration_s, 1.0)
    assert len(record) == 12_000 - 32 and record.duration_s >= duration_s


def test_a_rigol_that_saturates_below_its_top_code_is_overloaded(bench):
    box = bench("rigol.ds1000z")
    box.signals["box:1"] = lambda t: 30.0
    with pytest.raises(InstrumentError, match="overloaded"):
        box.driver.capture("1", 1e-5, 1.0)


def test_a_stale_stop_does_not_bring_back_the_previous_record(bench):
    box = bench("rigol.ds1000z", max_points=12_000)
    box.signals["box:1"] = lambda t: 0.0
    box.driver.capture("1", 1e-3, 3.0)
    asked_s = box.clock.now()
    box.signals["box:1"] = lambda t: 2.0 * (t > asked_s)
    assert box.driver.capture("1", 1e-3).samples.min() > 1.5
