"""What real instruments are known to do, and manuals say only in passing or not at all."""

from contextlib import suppress

import numpy as np
import pytest

from vitalbench import Accuracy, InputError, InstrumentError
from vitalbench.analysis import fit_tone
from vitalbench.instruments.links.scpi_dialect import Dialect
from vitalbench.instruments.links.visa import open_port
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


def test_a_dg1000z_tells_its_dc_level_only_in_appl(bench):
    box = bench("rigol.dg1000z")
    box.driver.dc("1", 1.5)
    assert box.driver.link.number(":SOUR1:VOLT:OFFS?") == 0
    assert box.output(1).value == pytest.approx(1.5, abs=0.03)


def test_a_dg1000z_that_is_hurried_does_not_double_its_levels_unseen(bench):
    box = bench("rigol.dg1000z", opened=False)
    box.driver.link.dialect = Dialect()
    with pytest.raises(InstrumentError, match=r"took 5\S+ for INF"):
        box.driver.open()


def put_out(box):
    times = box.clock.now() + np.linspace(0, 0.05, 41)
    return box.output(1 if box.emulator.channels > 1 else "")(times)


RAMP = np.linspace(-1, 2, 16)
USES = [
    *(
        (model, use)
        for model in ("keysight.33500b", "rigol.dg1000z")
        for use in (("sine", "1", 20.0, 1.0, 0.5), ("dc", "1", 2.0), ("play", "1", RAMP, 500.0))
    ),
    ("rigol.dp832", ("source_voltage", "1", 3.0, 0.1)),
    ("keithley.2400", ("source_voltage", "", 3.0, 0.1)),
]
NO_WAY_TO_ASK = (":TRIG1", ":SOUR1:BURS:TRIG", ":SOUR1:DATA:DAC16")


@pytest.mark.parametrize(("model", "use"), USES, ids=[f"{m} {u[0]}" for m, u in USES])
def test_a_lost_setting_is_an_error_or_changes_nothing(bench, model, use):
    box = bench(model)
    box.driver.link._timeout_s = 0.5

    def attempt():
        box.emulator.reset()
        box.driver.open()
        getattr(box.driver, use[0])(*use[1:])
        on = put_out(box)
        box.driver.off(use[1])
        return on, put_out(box)

    due, _ = attempt()
    for setting in dict.fromkeys(line for line in box.sent() if "?" not in line):
        if setting.partition(" ")[0] in NO_WAY_TO_ASK or setting == ":OUTP ON":
            continue  # without the last, a 2400 does not answer :READ?
        box.emulator.inject("lost_setting", setting, times=np.inf)
        with suppress(InstrumentError):
            on, off = attempt()
            assert np.ptp(on) == pytest.approx(np.ptp(due), abs=0.05), setting
            assert on.mean() == pytest.approx(due.mean(), abs=0.1) and not off.any(), setting
        box.emulator._armed.clear()


@pytest.mark.parametrize("model", SCOPES)
@pytest.mark.parametrize("setting", [":CHAN2:PROB", ":CHAN2:SCAL", ":WAV:SOUR"])
def test_an_oscilloscope_that_loses_a_setting_gives_no_record(bench, model, setting):
    box = bench(model)
    box.emulator.inject("lost_setting", setting)
    with pytest.raises(InstrumentError, match="took"):
        box.driver.capture("2", 1e-6, 0.1)


def test_a_generator_in_an_endless_burst_is_switched_off_after_a_lost_reply(bench):
    box = bench("keysight.33500b")
    box.driver.play("1", RAMP, 100.0)
    assert box.emulator.respond(b"*OPC?") == b""
    box.driver.link.in_step = False
    box.driver.off("1")
    assert not put_out(box).any()


@pytest.mark.parametrize(("name", "plays"), [("33510B", False), ("33512B", True)])
def test_a_generator_without_arbitrary_waveforms_says_so(bench, name, plays):
    box = bench("keysight.33500b", opened=False)
    box.emulator.identity = box.emulator.identity.replace("33522B", name)
    box.driver.open()
    assert (box.driver.memory("1") > 0) == plays != ("no arbitrary" in box.driver.self_test())
    if not plays:
        with pytest.raises(InstrumentError, match="has no arbitrary waveforms"):
            box.driver.play("1", RAMP, 100.0)


def test_a_busy_ds1000z_is_brought_back_into_step(bench):
    box = bench("rigol.ds1000z")
    box.driver.link.send(":SING")
    assert box.emulator.respond(b"*OPC?") == b"0\n"
    box.driver.link.resynchronize()
    assert box.driver.link.word(":TRIG:SWE?", "SING")


@pytest.mark.parametrize(("model", "clears"), [("rigol.ds1000z", 0), ("keysight.infiniivision", 1)])
def test_a_ds1000z_gets_no_device_clear_over_usb(bench, monkeypatch, model, clears):
    box, cleared = bench(model, opened=False), []
    port = open_port(box.resource, "", 0, 5.0)
    port.clear = cleared.append
    monkeypatch.setattr("vitalbench.instruments.links.scpi.open_port", lambda *_: port)
    box.new_driver(5.0, {}, "USB0::1::2::3::INSTR").open()
    assert len(cleared) == clears


def test_an_infiniivision_may_be_slow_to_say_its_first_word(bench):
    box = bench("keysight.infiniivision", opened=False, timeout_s=0.05)
    box.emulator.late_by_s = 0.2
    box.emulator.inject("late_reply", "*IDN?")
    assert box.driver.link.open().model == "DSOX1204G"


@pytest.mark.parametrize("ending", ["off", "make_safe", "voltage", "another run", "watchdog"])
def test_the_current_in_a_coil_dies_away_before_the_relay_opens(bench, ending):
    box = bench("keithley.2400")
    box.driver.source_current("", 0.0875, 10.0)
    {
        "off": lambda: box.driver.off(""),
        "make_safe": box.driver.make_safe,
        "voltage": lambda: box.driver.source_voltage("", 1.0, 0.01),
        "another run": box.new_driver(5.0, {}).open,
        "watchdog": box.new_driver(5.0, {}).make_safe,
    }[ending]()
    assert (box.emulator.interrupted_a, box.emulator.get("off_mode")) == (0, "HIMP")
    box.emulator.respond(b":SOUR:FUNC CURR;:OUTP ON;:OUTP OFF")
    assert box.emulator.interrupted_a == (0 if ending == "another run" else 0.0875)


def test_a_2401_stops_at_20_volts(bench):
    box = bench("keithley.2400", opened=False)
    box.emulator.identity = box.emulator.identity.replace("2400", "2401")
    box.driver.open()
    with pytest.raises(InstrumentError, match=r"cannot do 30 V.*-21 to 21 V"):
        box.driver.source_voltage("", 30.0, 0.01)


def test_a_waveform_that_ran_dry_spoils_what_another_instrument_measured(desk):
    lab = desk({"daq": "ni.usb6216", "dmm": "keysight.34461a"})
    lab.station.open(["daq", "dmm"])
    lab.emulators["daq"].inject("underflow")
    lab.station.drivers["daq"].sine("ao0", 10.0, 1.0)
    with pytest.raises(InstrumentError, match="daq: reported -200621"):
        lab.station.call("dmm", "multimeter", "measure_voltage", "", {"duration_s": 0.02})
