import math

import nidaqmx
import pytest

from vitalbench.errors import InstrumentError
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.ni_daq import Usb6216

ZERO_V = 0.008


@pytest.mark.parametrize(
    ("fault", "call", "message"),
    [
        ("overrun", "", r"-200361.*`read ai0`.*Lower the sample rate"),
        ("overload", "", r"ai0 is overloaded.*`read ai0`.*wider range"),
        ("stalled_call", "", r"no reply within 0.5 s.*`start ai0`.*raise its `timeout`"),
        ("stalled_call", "ReadAnalog", r"no reply within.*`read ai0`.*raise its `timeout`"),
        ("dropped_connection", "StartTask", r"cannot be reached.*`start ai0`.*server runs"),
        ("dropped_connection", "ReadAnalog", r"cannot be reached.*`read ai0`.*server runs"),
        ("driver_error", "CfgSampClk", r"-201003.*`start ai0`.*USB cable"),
    ],
)
def test_a_fault_is_explained_and_the_next_acquisition_is_its_own(either, fault, call, message):
    daq = either.opened(timeout_s=0.5 if fault == "stalled_call" else 10)
    either.signals["ai1"] = lambda t: 2.0
    either.emulator.inject(fault, call)
    with pytest.raises(InstrumentError, match=f"^daq: .*{message}"):
        daq.acquire(["ai0"], 100, 1)
    assert daq.acquire(["ai1"], 100, 1)[0].samples.mean() == pytest.approx(2, abs=0.02)


def test_a_dead_server_costs_one_timeout_a_command(box):
    daq = box.opened(timeout_s=0.5)
    box.emulator.inject("stalled_call", times=math.inf)
    box.emulator.log.clear()
    with pytest.raises(InstrumentError, match="no reply"):
        daq.dc("ao0", 1)
    assert len(box.emulator.log) == 1


def test_a_server_that_goes_away_is_an_error_also_for_the_safe_state(box):
    daq = box.opened()
    daq.start(["ai0"], 100, 1)
    box.emulator.stop()
    for action in (lambda: daq.finish(["ai0"]), daq.make_safe, daq.open):
        with pytest.raises(InstrumentError, match=r"cannot be reached at grpc://127\.0\.0\.1"):
            action()


def test_a_failed_self_test_is_an_error(either):
    either.emulator.inject("self_test")
    with pytest.raises(InstrumentError, match=r"-200020.*`self-test`.*have it repaired"):
        either.opened().self_test()


def test_a_wrong_device_name_says_where_to_look(box):
    with pytest.raises(InstrumentError, match=r"-200220.*NI MAX"):
        box.opened(resource=box.resource.replace("Dev1", "Dev2"))


def test_a_computer_without_the_driver_is_told_to_install_it(monkeypatch):
    def missing(*arguments, **options):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr("nidaqmx.system.Device", missing)
    with pytest.raises(InstrumentError, match="Install NI-DAQmx"):
        Usb6216(Connection("daq", "Dev1")).open()


@pytest.mark.parametrize("killed", [False, True])
def test_the_safe_state_ends_all_that_was_left_on(box, killed):
    daq = box.opened()
    daq.sine("ao0", 3, 5)
    daq.dc("ao1", -4)
    daq.start(["ai0"], 100, 1000)
    box.clock.sleep(0.1)
    daq = box.connect() if killed else daq
    daq.make_safe()
    assert max(box.output_peak_v("ao0"), box.output_peak_v("ao1")) < ZERO_V
    assert not box.emulator.device.tasks
    assert len(daq.acquire(["ai1"], 100, 1)[0]) == 100


@pytest.mark.parametrize("fault", ["stalled_call", "dropped_connection", "driver_error"])
@pytest.mark.parametrize("call", ["ClearTask", "WriteAnalog"])
def test_the_safe_state_survives_a_fault_on_the_way(either, fault, call):
    daq = either.opened(timeout_s=0.5 if fault == "stalled_call" else 10)
    daq.dc("ao1", 4)
    either.emulator.inject(fault, call)
    daq.make_safe()
    assert either.output_peak_v("ao1") < ZERO_V
    assert not either.emulator.device.tasks


@pytest.mark.parametrize("then", ["acquire", "off"])
def test_a_waveform_that_ran_dry_is_the_benchs_error(box, then):
    daq = box.opened()
    box.emulator.inject("underflow")
    daq.sine("ao0", 3, 1, 2)
    with pytest.raises(InstrumentError, match=r"-200621.*`play ao0`.*USB port of its own"):
        daq.acquire(["ai0"], 100, 1) if then == "acquire" else daq.off("ao0")
    assert (box.output_peak_v("ao0") < ZERO_V) == (then == "off")
