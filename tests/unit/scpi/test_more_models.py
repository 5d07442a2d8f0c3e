"""The siblings of the first models, and Siglent's and Tektronix's instruments."""

from contextlib import suppress

import numpy as np
import pytest

from vitalbench import InputError, InstrumentError
from vitalbench.analysis import fit_tone

SCOPES = {"siglent.sds": {"max_points": 10_000}, "tektronix.tds2000": {}}


def errors_in_u(box, take, true):
    found = []
    for box.world.station_seed in range(12):
        reading = take()
        found.append(abs(reading.x - true()) / reading.u)
    return max(found)


@pytest.mark.parametrize("model", ["keysight.34401a", "keysight.34460a", "keysight.34465a"])
@pytest.mark.parametrize(("method", "true"), [("measure_voltage", 8.0), ("measure_current", 0.05)])
def test_a_meter_is_as_good_as_it_says_and_no_better(bench, model, method, true):
    box = bench(model)
    box.signals["box"] = lambda t: true
    assert 0.7 < errors_in_u(box, lambda: getattr(box.driver, method)("", 0.2), lambda: true) < 2.5


@pytest.mark.parametrize("model", ["keysight.33600a", "siglent.sdg"])
def test_a_generator_is_as_good_as_it_says_and_no_better(bench, model):
    box = bench(model)

    def take():
        return 0.5 * box.driver.sine("1", 1e3, 0.5).gain_factor

    assert 1 < errors_in_u(box, take, lambda: box.output(1).amplitude) < 1.8


@pytest.mark.parametrize("model", SCOPES)
def test_an_oscilloscope_is_as_good_as_it_says_and_no_better(bench, model):
    box = bench(model, probe=10, **SCOPES[model])
    box.signals["box:2"] = lambda t: 15 * np.sin(2 * np.pi * 1e3 * t)

    def take():
        return fit_tone(box.driver.capture("2", 0.01), 1e3).amplitude

    assert 0.9 < errors_in_u(box, take, lambda: 15) < 1.8


@pytest.mark.parametrize("model", SCOPES)
def test_a_second_record_is_new_and_lies_on_the_station_clock(bench, model):
    box = bench(model, **SCOPES[model])
    box.driver.capture("1", 1e-3, 3.0)
    asked_s = box.clock.now()
    box.signals["box:1"] = lambda t: t - asked_s
    record = box.driver.capture("1", 1.0, 2.0)
    assert np.mean(record.samples - (record.times_s - asked_s)) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("model", SCOPES)
@pytest.mark.parametrize("fault", ["garbage", "dropped_connection", "overload", "lost_setting"])
def test_an_oscilloscopes_fault_is_named_and_then_left_behind(bench, model, fault):
    box = bench(model, **SCOPES[model])
    on = {"overload": "", "lost_setting": "2:SCA"}.get(fault, box.driver.data_query)
    box.emulator.garbled = lambda reply: b"\xfe" * 40 + b"\n"
    box.emulator.inject(fault, on)
    with pytest.raises(InstrumentError, match=r"^box: "):
        box.driver.capture("2", 1e-3, 0.1)
    assert abs(box.driver.capture("2", 1e-3, 0.1).samples.mean()) < 0.01


def test_a_tektronix_reports_a_refused_command(bench):
    box = bench("tektronix.tds2000")
    with pytest.raises(InstrumentError, match="32 command error"):
        box.driver.link.send(":WAV:FORM BYTE")


@pytest.mark.parametrize(
    ("model", "name", "channels", "hz"),
    [
        ("tektronix.tds2000", "TDS 2001C", 2, 40e6),
        ("tektronix.tds2000", "TBS 1104", 4, 100e6),
        ("tektronix.tds2000", "TPS 2012B", 2, 100e6),
        ("siglent.sds", "SDS802X HD", 2, 70e6),
        ("siglent.sds", "SDS1204X HD", 4, 200e6),
        ("siglent.sdg", "SDG1032X", 2, 30e6),
        ("siglent.sdg", "SDG2122X", 2, 120e6),
        ("keysight.33600a", "33611A", 1, 80e6),
    ],
)
def test_a_models_name_tells_its_channels_and_its_reach(bench, model, name, channels, hz):
    box = bench(model, opened=False)
    box.emulator.identity = f"Maker,{name},1,1"
    box.driver.open()
    reach_hz = box.driver.highest_hz if "generator" in box.driver.roles else box.driver.bandwidth_hz
    assert (len(box.driver.channels), reach_hz) == (channels, hz)


def test_a_sibling_is_not_measured_with_anothers_figures(bench):
    box = bench("keysight.34460a", opened=False)
    with pytest.raises(InstrumentError, match="34460A, not a Keysight 34465A"):
        box.new_driver(5.0, {}, model="keysight.34465a").open()


def test_a_dp831s_negative_rail_is_switched_off_and_cannot_be_wired(bench):
    box = bench("rigol.dp831")
    box.emulator.respond(b":OUTP CH3,ON")
    box.driver.make_safe()
    assert box.emulator.respond(b":OUTP? CH3") == b"OFF\n"
    with pytest.raises(InputError):
        box.driver.check_channel("supply", "3")


def test_a_siglent_waveform_survives_a_socket_within_its_stated_error(bench):
    box, ramp = bench("siglent.sdg"), np.linspace(-1, 1, 16_384)
    box.emulator.error_within = lambda what, limit: 0.0
    accuracy = box.driver.play("1", ramp, 1234.0)
    played = box.output(1)
    assert 0.9 < np.abs(played.samples - ramp).max() / accuracy.nonlinearity < 1.02
    assert 0 < abs(played.rate_hz / 1234 - 1) < accuracy.timebase


def test_a_siglent_that_loses_a_setting_says_so_or_is_right(bench):
    box = bench("siglent.sdg")

    def attempt():
        box.emulator.reset()
        box.driver.open()
        box.driver.play("1", np.linspace(-1, 2, 16), 500.0)
        return box.output(1)(box.clock.now() + np.linspace(0, 0.03, 41))

    due = attempt()
    for setting in {line[:22] for line in box.sent() if "?" not in line[:22]} - {"C1:BTWV MTRIG"}:
        box.emulator.inject("lost_setting", setting, times=np.inf)
        with suppress(InstrumentError):
            assert attempt() == pytest.approx(due, abs=0.01), setting
        box.emulator._armed.clear()
