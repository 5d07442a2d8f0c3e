"""What the drivers put out and read, against the emulated world's true values."""

import numpy as np
import pytest

from vitalbench import InstrumentError
from vitalbench.analysis import fit_tone
from vitalbench.reading import budget
from vitalbench.sim.emulators.scpi_syntax import Number

GENERATORS = ["keysight.33500b", "rigol.dg1000z"]
SCOPES = ["rigol.ds1000z", "keysight.infiniivision"]


def steady(value):
    return lambda t: np.full(len(t), value)


def errors_in_u(box, take, true):
    """Over instruments whose own errors differ. A rectangle ends at 1.73, and two at 2.45."""
    found = []
    for seed in range(12):
        box.world.station_seed = seed
        reading = take()
        found.append(abs(reading.x - true()) / reading.u)
    return found


@pytest.mark.parametrize("model", GENERATORS)
def test_a_generator_is_as_good_as_it_says_and_no_better(bench, model):
    box = bench(model)
    sine = errors_in_u(
        box,
        lambda: 0.5 * box.driver.sine("1", 1e3, 0.5).gain_factor,
        lambda: box.output(1).amplitude,
    )
    level = errors_in_u(
        box, lambda: box.driver.dc("2", 0.2).level(0.2), lambda: box.output(2).value
    )
    assert 1 < max(sine) < 1.8 and 1 < max(level) < 2.5


@pytest.mark.parametrize(
    ("model", "method", "true", "label"),
    [
        ("keysight.34461a", "measure_voltage", -0.11, "0.1 V"),
        ("keysight.34461a", "measure_voltage", 3.3, "10 V"),
        ("keysight.34461a", "measure_current", 0.054, "0.1 A"),
        ("keithley.2400", "measure_current", 0.054, "0.1 A"),
        ("rigol.dp832", "measure_current", 0.054, "CH1 amperes"),
    ],
)
def test_a_meter_is_as_good_as_it_says_and_no_better(bench, model, method, true, label):
    box, channel = bench(model), "1" * (model == "rigol.dp832")
    box.signals[box.emulator.terminal(channel)] = steady(true)
    if "supply" in box.driver.roles:
        box.driver.source_voltage(channel, 5.0, 0.1)

    def take():
        return getattr(box.driver, method)(channel, 0.02)

    assert 0.7 < max(errors_in_u(box, take, lambda: true)) < 2.5
    assert f"box gain on {label}" in dict(budget(take()))


@pytest.mark.parametrize("model", SCOPES)
@pytest.mark.parametrize("peak_v", [0.004, 0.3, 15.0])
def test_an_oscilloscope_ranges_to_fit(bench, model, peak_v):
    box = bench(model)
    box.signals["box:3"] = lambda t: peak_v * np.sin(2 * np.pi * 1e6 * t)
    record = box.driver.capture("3", 10e-6)
    amplitude = fit_tone(record, 1e6).amplitude
    assert abs(amplitude.x - peak_v) < 2 * amplitude.u < 0.12 * peak_v
    assert record.accuracy.resolution < peak_v / 15


@pytest.mark.parametrize("model", SCOPES)
def test_a_record_lies_on_the_station_clock(bench, model):
    box = bench(model)
    box.signals["box:1"] = lambda t: t
    record = box.driver.capture("1", 1.0, 4.0)
    offset_s = np.mean(record.samples - record.times_s)
    assert abs(offset_s) < 0.03 * record.times_s[-1] + record.accuracy.offset


def test_a_long_record_comes_in_pieces(bench):
    box = bench("rigol.ds1000z", max_points=1_200_000)
    box.signals["box:1"] = lambda t: np.sin(2 * np.pi * 310 * t)
    record = box.driver.capture("1", 0.01, 2.0)
    assert box.sent().count(":WAV:DATA?") == 5 and len(record) == 1_200_000 - 32
    assert np.abs(np.diff(record.samples)).max() < 0.2


def test_a_record_with_holes_is_an_error(bench, monkeypatch):
    box = bench("keysight.infiniivision")
    monkeypatch.setattr("vitalbench.sim.emulators.keysight_infiniivision.CLIPPED_LOW", 0)
    box.signals["box:1"] = steady(-9.0)
    with pytest.raises(InstrumentError, match="holes"):
        box.driver.capture("1", 1e-6, 1.0)


@pytest.mark.parametrize("model", GENERATORS)
@pytest.mark.parametrize("count", [3, 16_385])
def test_every_sample_is_played_and_the_other_channel_runs_on(bench, model, count):
    box, samples = bench(model), np.random.default_rng(0).uniform(-2, 3, count)
    box.driver.play("2", samples, 10.0)
    other = box.output(2)
    box.clock.sleep(1.0)
    box.driver.play("1", samples, 1e3)
    played = box.output(1)
    assert (played.start_s, box.output(2)) == (box.clock.now(), other)
    assert np.abs(played.samples - np.resize(samples, len(played.samples))).max() < 0.08
    assert len(played.samples) % count == 0


@pytest.mark.parametrize("model", GENERATORS)
def test_a_live_sine_stays_within_its_old_and_new_peaks(bench, model):
    box = bench(model)
    for settings in [(20e6, 4.0, 1.0), (1e3, 1.0, -4.0), (5e3, 5.0, 0.0), (25e6, 0.1, 4.9)]:
        box.driver.sine("1", *settings)
    sines = [source for _, source in box.world.timelines["box:1"].changes[1:]]
    assert max(each.amplitude + abs(each.offset) for each in sines) < 5.2


def test_a_high_frequency_does_not_cap_the_next_amplitude(bench):
    box = bench("rigol.dg1000z")
    box.driver.sine("1", 50e6, 1.0)
    box.driver.off("1")
    box.driver.sine("1", 1e3, 9.0)
    assert box.output(1).amplitude == pytest.approx(9.0, rel=0.011)


def test_a_level_that_was_silently_capped_is_an_error(bench, monkeypatch):
    box = bench("rigol.dg1000z")
    header, _ = box.emulator.settings["vpp"]
    monkeypatch.setitem(box.emulator.settings, "vpp", (header, Number(0, 3.0, 1.0, clamps=True)))
    box.driver.sine("1", 1e3, 1.0)
    with pytest.raises(InstrumentError, match="took 3 for 4"):
        box.driver.sine("1", 1e3, 2.0)
    assert box.output(1).value == 0


@pytest.mark.parametrize(("model", "channel"), [("rigol.dp832", "2"), ("keithley.2400", "")])
def test_a_short_circuit_is_an_error_and_switches_off(bench, model, channel):
    box = bench(model)
    box.signals[box.emulator.terminal(channel)] = steady(1.0)
    with pytest.raises(InstrumentError, match=r"at its \w+ limit"):
        box.driver.source_voltage(channel, 3.0, 0.05)
    assert box.output(channel).value == 0


@pytest.mark.parametrize(
    ("model", "channel", "key"),
    [("rigol.dp832", "2", b":OUTP CH2,OFF"), ("keithley.2400", "", b":OUTP OFF")],
)
def test_an_output_that_went_off_does_not_read_as_a_small_current(bench, model, channel, key):
    box = bench(model)
    box.driver.source_voltage(channel, 3.0, 0.05)
    box.emulator.respond(key)
    with pytest.raises(InstrumentError, match="off"):
        box.driver.measure_current(channel)


def test_a_supply_changes_level_under_the_tighter_limit(bench):
    box = bench("rigol.dp832")
    box.driver.source_voltage("1", 5.0, 0.05)
    box.sent()
    box.driver.source_voltage("1", 1.0, 1.0)
    assert box.sent()[:4:2] == [":SOUR1:VOLT 1", ":SOUR1:CURR 1"]


@pytest.mark.parametrize("model", ["keysight.34461a", "keithley.2400"])
def test_mains_hum_cancels_and_short_pulses_count(bench, model):
    box = bench(model)
    box.signals["box"] = lambda t: 0.01 * np.sin(2 * np.pi * 50 * t) + 0.05 * (t * 1e3 % 1 < 0.1)
    assert box.driver.measure_current("", 0.2).x == pytest.approx(0.005, rel=0.01)


def test_the_voltmeter_ranges_up_when_the_signal_grows(bench):
    box = bench("keysight.34461a")
    box.signals["box"] = lambda t: np.where(t > 0.03, 5.0, 0.0)
    assert box.driver.measure_voltage("").x == pytest.approx(5.0, rel=1e-4)


def test_the_ammeter_keeps_its_shunt(bench):
    box = bench("keysight.34461a", range_a=0.01)
    box.signals["box"] = steady(0.02)
    with pytest.raises(InstrumentError, match="overloaded"):
        box.driver.measure_current("")


def test_a_source_meter_that_only_measures_keeps_under_the_ceiling(desk):
    lab = desk({"smu": "keithley.2400"}, smu={"ceilings": {"voltage": "3 V"}})
    lab.station.open(["smu"])
    lab.station.call("smu", "multimeter", "measure_voltage", "", {"duration_s": 0.02})
    limits = [line for line in lab.emulators["smu"].log if line.startswith(":SENS:VOLT:PROT ")]
    assert limits == [":SENS:VOLT:PROT 3"]
