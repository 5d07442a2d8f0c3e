"""Each fault on each driver. A short timeout is set only once the fault is due."""

import math
import os
import select
import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from vitalbench import InstrumentError
from vitalbench.engine.engine import Engine
from vitalbench.fixtures.plugin.runner import qualify
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.links.scpi import ScpiLink
from vitalbench.records.writer import Heading
from vitalbench.sim.emulators.registry import find_emulator
from vitalbench.sim.sources import OFF
from vitalbench.suite import find_suite

TIMEOUT_S = 0.1

# A call, a query in it, and a setting in it.
USES = {
    "keysight.33500b": (lambda d: d.sine("1", 1e3, 1.0), ":SYST:ERR?", ":SOUR1:FREQ"),
    "rigol.dg1000z": (lambda d: d.sine("1", 1e3, 1.0), ":SOUR1:FREQ?", ":SOUR1:FREQ"),
    "rigol.ds1000z": (lambda d: d.capture("1", 1e-6, 1.0), ":WAV:DATA?", ":CHAN1:SCAL"),
    "keysight.infiniivision": (lambda d: d.capture("1", 1e-7, 1.0), ":WAV:DATA?", ":DIG"),
    "keithley.2400": (lambda d: d.source_voltage("", 1.0, 0.01), ":READ?", ":SOUR:VOLT "),
    "keysight.34461a": (lambda d: d.measure_current("", 0.02), ":READ?", ":SAMP:COUN"),
    "rigol.dp832": (lambda d: d.source_voltage("1", 1.0, 0.1), ":MEAS:VOLT?", ":SOUR1:CURR"),
}
SAYS = {
    "no_reply": "no complete reply within",
    "late_reply": "no complete reply within",
    "cut_block": "no complete reply within",
    "dropped_connection": "connection was lost",
    "garbage": "makes no sense",
    "scpi_error": "-240 Hardware error",
    "overload": "overloaded",
}
FITTING = [(m, fault) for m in USES for fault in SAYS if fault in find_emulator(m).faults]


def all_off(world):
    return all(line.at(world.clock.now()) == OFF for line in list(world.timelines.values()))


def impatient_at(monkeypatch, driver, emulator, fault):
    """Wait only briefly for a reply that the fault has withheld, however busy the computer is."""
    struck, strikes, port = threading.Event(), emulator.strikes, driver.link._port
    wait_until = port._wait_until

    def noting(kind, command=""):
        if hit := strikes(kind, command):
            struck.set()
        return hit

    def wait(deadline):
        while not struck.is_set() and not select.select([port._socket], [], [], 0.005)[0]:
            pass
        wait_until(deadline)
        if struck.is_set():
            assert port._socket.gettimeout() < driver.connection.timeout_s + 1
            port._socket.settimeout(TIMEOUT_S)

    emulator.late_by_s = 60.0
    if "within" in SAYS[fault]:
        monkeypatch.setattr(emulator, "strikes", noting)
        monkeypatch.setattr(port, "_wait_until", wait)


@pytest.mark.parametrize(("model", "fault"), FITTING)
def test_a_fault_is_named_and_then_left_behind(bench, monkeypatch, model, fault):
    box, (use, query, setting) = bench(model), USES[model]
    on = setting if fault == "scpi_error" else query
    impatient_at(monkeypatch, box.driver, box.emulator, fault)
    box.emulator.inject(fault, on)
    with pytest.raises(InstrumentError) as raised:
        use(box.driver)
    error = raised.value
    assert str(error).startswith("box: ") and SAYS[fault] in error.problem
    assert error.command.startswith(":OUTP1" if on == ":SYST:ERR?" else on)
    assert error.mend.startswith("Check")
    box.driver.make_safe()
    assert all_off(box.world)
    use(box.driver)


@pytest.mark.parametrize(
    "model", ["keysight.33500b", "rigol.dg1000z", "keithley.2400", "rigol.dp832"]
)
def test_an_instrument_that_has_gone_mute_is_still_told_to_switch_off(bench, model):
    box = bench(model)
    USES[model][0](box.driver)
    box.emulator.inject("no_reply", times=math.inf)
    box.driver.link._timeout_s = TIMEOUT_S
    with pytest.raises(InstrumentError, match="no complete reply"):
        box.driver.make_safe()
    deadline = time.monotonic() + 30  # nothing confirms that the emulator has read the commands
    while not all_off(box.world):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_closed_port_is_named(bench):
    box = bench("rigol.dp832", opened=False)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with pytest.raises(InstrumentError, match=f"cannot be reached at {resource}"):
            type(box.driver)(Connection("box", resource)).open()


@contextmanager
def serial_line(emulator):
    """A pty to the emulator. Unlike a socket, it keeps stale replies when it is opened again."""
    tty = pytest.importorskip("tty")
    near, far = os.openpty()
    tty.setraw(far)
    remote, done = socket.create_connection(("127.0.0.1", emulator.port)), threading.Event()

    def carry():
        with suppress(OSError):
            while not done.is_set():
                for ready in select.select([near, remote], [], [], 0.02)[0]:
                    if ready is remote:
                        os.write(near, remote.recv(1024))
                    else:
                        remote.sendall(os.read(near, 1024))

    (thread := threading.Thread(target=carry)).start()
    try:
        yield f"ASRL{os.ttyname(far)}::INSTR"
    finally:
        done.set()
        thread.join()
        remote.close()
        os.close(near)
        os.close(far)


@pytest.mark.parametrize("late", [":SENS:CURR:NPLC?", "*IDN?", ":SYST:ERR?"])
def test_a_late_reply_on_a_serial_line_is_never_the_next_answer(bench, late):
    emulator = bench("keithley.2400", opened=False).emulator
    with serial_line(emulator) as resource:
        link = ScpiLink(Connection("smu", resource), "@py")
        link.open()
        emulator.late_by_s, link._timeout_s = 0.4, 0.05
        emulator.inject("late_reply", late)
        with pytest.raises(InstrumentError, match="no complete reply"):
            link.ask(late, str)
        link._timeout_s = 5.0
        assert [link.number(":SENS:VOLT:PROT?"), link.number(":SYST:LFR?")] == [21, 50]
        link.close()


def test_a_break_clears_the_half_command_that_a_killed_run_left_on_a_serial_line(bench):
    box = bench("keithley.2400", opened=False)
    with serial_line(box.emulator) as resource:
        port = os.open(resource.removeprefix("ASRL").removesuffix("::INSTR"), os.O_WRONLY)
        os.write(port, b":SOUR:VO")
        os.close(port)
        assert box.new_driver(5.0, {"visa_library": "@py"}, resource).open().model == "MODEL 2400"


def test_a_block_through_a_visa_library_may_hold_line_feeds(bench):
    emulator = bench("rigol.ds1000z", opened=False).emulator
    emulator.respond = lambda ask: b"#13\n\n\n\n" if b"DATA" in ask else b"a,b,c,d\n"
    with serial_line(emulator) as resource:
        link = ScpiLink(Connection("scope", resource), "@py")
        link.open()
        assert link.block(":WAV:DATA?", 3) == b"\n\n\n"
        assert link.ask("*IDN?", str) == "a,b,c,d"
        link.close()


RUNS = [
    *(("scope", fault, ":WAV:DATA?", "gain") for fault in SAYS if fault != "scpi_error"),
    ("generator", "scpi_error", ":FREQ", "gain"),
    ("smu", "overload", ":READ?", "supply_current"),
    ("smu", "late_reply", ":READ?", "supply_current"),
]


@pytest.mark.parametrize(("name", "fault", "on", "limit"), RUNS)
def test_a_fault_in_a_run_is_an_error(divider, tmp_path, monkeypatch, name, fault, on, limit):
    with Engine(find_suite(divider), seed=1) as engine:
        emulator = engine.simulation.emulators[name]
        impatient_at(monkeypatch, engine.station.drivers[name], emulator, fault)
        emulator.inject(fault, on, times=math.inf if fault == "overload" else 1)
        summary = qualify(engine, Heading("SN1"), tmp_path).summary(None)
        world = engine.simulation.world
    found = {each["id"]: each for each in summary["measurements"]}
    struck, (other,) = found.pop(limit), found.values()
    assert (summary["verdict"], struck["verdict"], other["verdict"]) == ("error", "error", "pass")
    assert struck["reason"].startswith(f"{name}: ") and SAYS[fault] in struck["reason"]
    assert all_off(world)
