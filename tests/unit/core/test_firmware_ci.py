"""A station with nobody at it: setups, waiting, the unit's console, JUnit and comparisons."""

import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import pytest

from vitalbench import BenchError, InputError
from vitalbench.engine.identity import require_same_unit
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.unattended import Unattended
from vitalbench.instruments.locks import InstrumentLock
from vitalbench.records import find_records, open_record
from vitalbench.records.comparison import compare
from vitalbench.records.writer import Heading
from vitalbench.sim.serve import served
from vitalbench.suite import find_suite

EXAMPLE = Path(__file__).parents[3] / "examples/firmware_ci"


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    monkeypatch.setattr("vitalbench.instruments.watchdog.Watchdog.guard", lambda *_: None)
    return shutil.copytree(EXAMPLE, tmp_path / f"suite_{tmp_path.name}")


@pytest.fixture
def lab(project):
    with served(find_suite(project), Path("lab.toml"), setup="driven") as simulation:
        yield simulation


@pytest.fixture
def job(lab, run):
    return lambda *words: run("--station", "lab.toml", "--setup", "driven", *words)


@pytest.mark.skipif(sys.platform == "win32", reason="the script needs bash")
def test_the_example_job_runs_against_sim_serve(project):
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    serve = ["sim", "serve", "--suite", EXAMPLE, "--setup", "driven", "--write-station", "s.toml"]
    with subprocess.Popen(["vitalbench", *serve], env=env, stderr=subprocess.PIPE) as server:
        try:
            assert b"Serving" in server.stderr.readline()
            command = [EXAMPLE / "job.sh", "s.toml", "SIM-0001", "1.4.0"]
            assert subprocess.run(command, env=env, stdin=subprocess.DEVNULL).returncode == 0
        finally:
            server.terminate()
    found = {
        p.get("name"): p.get("value") for p in ElementTree.parse("results.xml").iter("property")
    }
    assert (found["serial"], found["partial"], found["simulated"]) == ("SIM-0001", "true", "true")
    assert (found["label.firmware"], found["label.reported_serial"]) == ("1.4.0", "SIM-0001")
    assert float(found["gain.min"]) == 760 < float(found["gain.value"]) < float(found["gain.max"])
    assert "offset.value" not in found


def test_nothing_is_confirmed_that_nobody_did_and_the_run_replays(job, cli, project):
    code, [result], _ = job()
    assert (code, result["partial"], result["labels"]["firmware"]) == (0, True, "front end v1.4.0")
    [test] = open_record(result["run"]).tests
    assert not test.operator_steps and "nobody to confirm" in test.steps[0].text
    code, [again], _ = cli("replay", result["run"], "--suite", project, "--json", "--no-report")
    assert (again["measurements"], again["labels"]) == (result["measurements"], result["labels"])


def test_plain_pytest_takes_the_setup_too(lab, project):
    assert pytest.main([str(project), "--station=lab.toml", "--setup=driven", "-q"]) == 0
    [record] = map(open_record, find_records("runs"))
    assert record.partial and list(record.measurements) == ["gain"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "not in place: driven, shorted"),
        (["--setup", "drivn"], "Did you mean 'driven'"),
        (["--setup", "driven", "--only", "gain", "--only", "offset"], "not in place: shorted"),
        (["--setup", "driven", "--wait", "3 V"], "--wait"),
    ],
)
def test_bad_input_touches_nothing(lab, run, words, complaint):
    code, _, err = run("--station", "lab.toml", *words)
    assert code == 2 and complaint in err and not lab.emulators["generator"].log


@pytest.mark.parametrize(
    ("step", "says"),
    [
        ('bench.arrange("shorted")', "Nobody is at the bench to change"),
        ('bench.ask("Is it lit?")', "Nobody is at the bench to answer"),
        ('raise __import__("vitalbench").SetupError("A lead is off.")', "A lead is off."),
        ('console.send("shell", "a\\nb")', "not one line"),
    ],
)
def test_what_needs_a_person_is_an_error(job, edit, step, says):
    edit("test_front_end.py", "def test_gain(", "def test_gain(bench, ")
    edit("test_front_end.py", "    levels = []", f"    {step}")
    code, [result], _ = job("--serial", "SIM-0001")
    assert (code, result["verdict"], result["warnings"]) == (3, "error", [])
    assert says in result["tests"][0]["reason"]


def test_nobody_can_remount_a_reference_unit(lab, cli, project):
    words = "--suite", project, "--station", "lab.toml", "--serial", "R", "--reference", "r.json"
    code, _, err = cli("station", "qualify", *words)
    assert code == 2 and "nobody is at the bench to mount" in err


def test_a_second_unit_is_refused():
    (nobody := Unattended(Connection("operator", ""))).load_unit("A")
    with pytest.raises(BenchError, match="change unit A for B"):
        nobody.load_unit("B")


@pytest.mark.parametrize("words", [["--serial", "SIM-0002"], ["--label", "firmware=1.4"]])
def test_another_unit_or_build_is_not_measured(lab, job, words):
    code, [result], _ = job(*words)
    assert code == 3 and "The unit reports the" in result["tests"][0]["reason"]
    assert result["labels"]["reported_serial"] == "SIM-0001"
    assert ":OUTP1 ON" not in lab.emulators["generator"].log


@pytest.mark.parametrize("reply", ["11.4", "1.4.2", "1.4-rc1", "0.1.4", "1x4", "1.4+dirty"])
def test_a_version_must_be_a_whole_word(reply):
    heading = Heading("A", labels={"firmware": "1.4"})
    require_same_unit({"firmware": "This is v1.4."}, heading)
    with pytest.raises(BenchError):
        require_same_unit({"firmware": reply}, heading)


def test_a_console_without_a_prompt_reads_one_line_and_names_silence(lab):
    from vitalbench.instruments.drivers.serial_console import SerialConsole

    resource, _ = (
        lab.station.instruments["unit"].resource,
        lab.emulators["unit"].options.pop("prompt"),
    )
    console = SerialConsole(Connection("unit", resource, options={"line_ending": "\r\n"}))
    assert [console.send("", line) for line in ("version", "gain 2")] == ["front end v1.4.0", "ok"]
    console.link._timeout_s = 0.05
    with pytest.raises(BenchError, match="firmware does not answer, or its port"):
        console.send("", "unknown")
    console.close()
    with pytest.raises(InputError, match="line_ending"):
        SerialConsole(Connection("unit", resource, options={"line_ending": ";"}))


def test_a_run_waits_for_a_busy_station_and_holds_nothing_meanwhile(lab, job):
    held, free = (
        InstrumentLock(n, lab.station.instruments[n].resource) for n in ("dmm", "generator")
    )
    held.acquire("other")
    code, _, err = job("--wait", "0.3")
    assert code == 3 and "Waiting for up to 0.3 s" in err and "did not come free" in err
    assert not free.left_unsafe and not lab.emulators["generator"].log
    threading.Timer(1.0, held.release, [True]).start()
    assert job("--wait", "2min")[0] == 0


def test_errors_that_are_common_to_one_station_cancel(lab, job):
    before = open_record(job()[1][0]["run"])
    lab.bench.rig.unit = replace(
        lab.bench.rig.unit, gain_factor=lab.bench.rig.unit.gain_factor * 1.008
    )
    code, [result], _ = job("--baseline", before.folder)
    now = open_record(result["run"])
    [same_day] = compare(now, before)
    assert code == 1 and same_day.regressed
    before.started -= timedelta(days=400)
    [year_on] = compare(now, before)
    assert not year_on.regressed and year_on.threshold > 6 * same_day.threshold
    before.started = now.started
    before.instruments[0] = replace(before.instruments[0], serial="another")
    assert compare(now, before)[0].threshold == year_on.threshold
