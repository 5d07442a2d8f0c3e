"""Runs that die, and drivers that hang."""

import sqlite3
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from served_lab import lab, switched_on, went_off_s, with_outputs_on

from vitalbench.instruments.drivers.keysight_33500b import Keysight33500B
from vitalbench.instruments.locks import InstrumentLock
from vitalbench.instruments.station import Station

__all__ = ["lab", "with_outputs_on"]

DEATHS = {
    "exit": "os._exit(1)",
    "crash": "import faulthandler; faulthandler._sigsegv()",
    "group": "os.killpg(0, signal.SIGKILL)",
}


def apart(*words):
    """A process in a group of its own. Its standard error stays open while its watchdog lives."""
    command = [sys.executable, "-m", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, start_new_session=True)


@pytest.mark.parametrize("death", DEATHS)
def test_the_watchdog_switches_off_in_order_and_ends(lab, project, with_outputs_on, death):
    if death == "group" and sys.platform == "win32":
        pytest.skip("Windows has no process groups to kill")
    with_outputs_on(DEATHS[death])
    done = apart("vitalbench", "run", "--suite", project, "--station", "lab.toml")
    assert done.returncode and not switched_on(lab)
    assert went_off_s(lab, "generator:1") < went_off_s(lab, "smu")
    assert "Its watchdog made safe: generator, smu, scope" in done.stderr
    assert {file.suffix for file in Path("locks").iterdir()} <= {".lock"}
    assert not list(Path("locks").glob("watchdog*"))


def orphaned(lab, *names):
    """A station whose run has died, with its watchdog not yet aware of it."""
    station = Station(lab.station, Path("lab.toml"))
    station.open(names)
    station.call("generator", "generator", "dc", "1", {"level_v": 1.0})
    for lock in station._locks.values():
        lock.release(safe=False)
    return station._watchdog._process


def test_the_next_run_waits_for_the_watchdog(lab):
    watchdog = orphaned(lab, "generator")
    threading.Timer(0.3, watchdog.stdin.close).start()
    (lock := InstrumentLock("generator", lab.station.instruments["generator"].resource)).acquire("")
    assert not switched_on(lab) and watchdog.wait(60) == 0
    lock.release(safe=True)


def test_the_watchdog_leaves_alone_what_another_run_has_taken(lab):
    watchdog = orphaned(lab, "generator", "smu")
    InstrumentLock("generator", lab.station.instruments["generator"].resource)._sign("other", "")
    for emulator in lab.emulators.values():
        emulator.log.clear()
    watchdog.stdin.close()
    assert watchdog.wait(60) == 0
    assert not lab.emulators["generator"].log and ":OUTP OFF" in lab.emulators["smu"].log


def test_the_watchdog_names_what_it_cannot_reach_and_goes_on(lab, capfd):
    watchdog = orphaned(lab, "generator", "smu")
    lab.emulators["generator"].stop()
    lab.emulators["smu"].respond(b":OUTP ON")
    watchdog.stdin.close()
    assert watchdog.wait(60) == 0 and switched_on(lab) == {"generator:1"}
    assert "generator MAY STILL BE ON" in capfd.readouterr().err
    assert InstrumentLock("generator", lab.station.instruments["generator"].resource).left_unsafe


def test_no_watchdog_outlives_a_station_that_closes(lab):
    (station := Station(lab.station, Path("lab.toml"))).open(["generator"])
    watchdog = station._watchdog._process
    assert watchdog.poll() is None
    station.close()
    assert watchdog.poll() is not None and not list(Path("locks").glob("watchdog*"))


def test_a_make_safe_that_blocks_is_given_up_on_and_named(lab, run, with_outputs_on, monkeypatch):
    make_safe, freed = Keysight33500B.make_safe, threading.Event()
    monkeypatch.setattr("vitalbench.instruments.station.Station._patience_s", lambda *_: 1.5)
    monkeypatch.setattr(
        Keysight33500B, "make_safe", lambda d: freed.wait() if switched_on(lab) else make_safe(d)
    )
    with_outputs_on("pass")
    code, _, err = run("--station", "lab.toml")
    freed.set()
    assert (code, switched_on(lab)) == (3, {"generator:1"})
    assert "generator MAY STILL BE ON" in err and "`make_safe` did not return within 1.5 s" in err


def test_a_driver_that_serves_one_thread_only_is_made_safe(lab, run, with_outputs_on, monkeypatch):
    make_safe, database = Keysight33500B.make_safe, sqlite3.connect(":memory:")
    monkeypatch.setattr(Keysight33500B, "make_safe", lambda d: database.cursor() and make_safe(d))
    with_outputs_on("pass")
    assert (run("--station", "lab.toml")[0], switched_on(lab)) == (0, set())
    database.close()


def test_a_timeout_by_thread_is_no_failure_of_the_unit(lab, project, with_outputs_on):
    pytest.importorskip("pytest_timeout")
    with_outputs_on("time.sleep(600)")
    limit = ["--timeout=2", "--timeout-method=thread", "-o", "timeout_func_only=true"]
    done = apart("pytest", project, "--station=lab.toml", *limit)
    assert (done.returncode, switched_on(lab)) == (3, set())
    assert "test_all_on timed out after 2 s" in done.stderr
