import json
import math
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from served_lab import lab, switched_on, went_off_s, with_outputs_on

from vitalbench import BenchError
from vitalbench.instruments.ceilings import CeilingGuard
from vitalbench.instruments.declaration import built_in_roles
from vitalbench.instruments.drivers.keysight_33500b import Keysight33500B
from vitalbench.instruments.locks import InstrumentLock
from vitalbench.records import find_records, open_record

__all__ = ["lab", "with_outputs_on"]

STOPS = [n for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP") if hasattr(signal, n)]


@pytest.mark.parametrize(
    ("then", "code", "verdict"),
    [
        ("pass", 0, "pass"),
        ("assert False", 1, "fail"),
        ("raise OSError", 3, "error"),
        ("sys.exit(0)", 3, "error"),
        ("raise KeyboardInterrupt", 3, "incomplete"),
        *[(f"signal.raise_signal(signal.{name})", 3, "incomplete") for name in STOPS],
    ],
)
def test_outputs_go_off_in_order_on_every_exit(lab, run, with_outputs_on, then, code, verdict):
    with_outputs_on(then)
    found, [result], _ = run("--station", "lab.toml")
    assert (found, result["verdict"], result["simulated"]) == (code, verdict, True)
    assert result["measurements"][1]["verdict"] == "pass"
    assert went_off_s(lab, "generator:1") < went_off_s(lab, "smu")


def test_a_second_ctrl_c_does_not_cut_the_shutdown_short(lab, run, with_outputs_on, monkeypatch):
    make_safe = Keysight33500B.make_safe

    def interrupted(driver):
        if switched_on(lab):
            signal.raise_signal(signal.SIGINT)
        make_safe(driver)

    monkeypatch.setattr(Keysight33500B, "make_safe", interrupted)
    with_outputs_on("signal.raise_signal(signal.SIGINT)")
    assert run("--station", "lab.toml")[0] == 3
    assert not switched_on(lab)


def test_a_test_that_swallows_ctrl_c_cannot_drive_on(lab, run, with_outputs_on):
    lines = ["try: signal.raise_signal(signal.SIGINT)", "except KeyboardInterrupt: pass"]
    with_outputs_on("\n    ".join([*lines, 'bench.generator.dc("drive", 4.321)']))
    assert run("--station", "lab.toml")[0] == 3
    assert not any("4.321" in line for line in lab.emulators["generator"].log)


def test_one_instrument_that_will_not_stop_skips_no_other(lab, run, with_outputs_on, monkeypatch):
    make_safe = Keysight33500B.make_safe
    monkeypatch.setattr(
        Keysight33500B, "make_safe", lambda d: 1 / 0 if switched_on(lab) else make_safe(d)
    )
    with_outputs_on("pass")
    code, [result], err = run("--station", "lab.toml")
    assert (code, result["verdict"], switched_on(lab)) == (3, "error", {"generator:1"})
    assert "generator MAY STILL BE ON" in err


def test_a_kill_loses_nothing_and_the_next_run_makes_safe(lab, run, project, with_outputs_on, edit):
    """The watchdog dies too, as it does in a power cut."""
    power_cut = "bench._backend._station._watchdog.dismiss()"
    with_outputs_on(f'{power_cut}; print("ready", flush=True); time.sleep(120)')
    command = [
        sys.executable,
        "-m",
        "vitalbench",
        "run",
        "--suite",
        project,
        "--station",
        "lab.toml",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as holder:
        try:
            assert "ready\n" in iter(holder.stderr.readline, "")
            code, _, err = run("--station", "lab.toml")
            assert code == 3 and f"in use by process {holder.pid}" in err
        finally:
            holder.kill()
    [folder] = find_records("runs")
    record = open_record(folder)
    assert (record.verdict, record.measurements["supply_current"].verdict) == ("incomplete", "pass")
    assert switched_on(lab) == {"generator:1", "smu"}
    # The next run has no use for the generator, and must switch it off all the same.
    edit("spec.toml", 'drive = { role = "generator" }\n', "")
    Path("lab.toml").write_text(Path("lab.toml").read_text().replace('drive = "generator:1"\n', ""))
    (project / "test_divider.py").write_text("def test_nothing(measure): measure('gain', 0.5)")
    assert run("--station", "lab.toml")[1][0]["verdict"] == "incomplete"
    assert not switched_on(lab)


def test_an_interrupted_test_is_not_passed_in_allure_or_junit(lab, project, with_outputs_on):
    with_outputs_on("signal.raise_signal(signal.SIGINT); time.sleep(60)")
    options = ["--station=lab.toml", "--junitxml=j.xml", "--alluredir=allure"]
    done = subprocess.run([sys.executable, "-m", "pytest", project, *options], capture_output=True)
    [result] = [json.loads(path.read_bytes()) for path in Path("allure").glob("*-result.json")]
    assert (done.returncode, result["status"], switched_on(lab)) == (3, "broken", set())
    assert [len(case) for case in ElementTree.parse("j.xml").iter("testcase")] == [1]


@pytest.mark.parametrize("command", [["vitalbench", "run", "--no-report"], ["pytest", "-s"]])
def test_a_lost_terminal_is_not_a_failure_of_the_unit(lab, project, with_outputs_on, command):
    with_outputs_on('print("ready", flush=True); input(); signal.raise_signal(signal.SIGTERM)')
    words = [sys.executable, "-m", *command, f"--station={Path('lab.toml').resolve()}"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, cwd=project, text=True, **pipes) as process:
        assert any("ready" in line for line in process.stdout)
        process.stdout.close()
        print(file=process.stdin, flush=True)
    assert (process.returncode, switched_on(lab)) == (3, set())


def test_a_ceiling_holds_before_the_command_is_sent(lab, run, with_outputs_on):
    with_outputs_on('bench.generator.sine("drive", 50, 3.21, offset_v=2)')
    code, [result], _ = run("--station", "lab.toml")
    assert code == 3 and "ceilings.voltage" in result["measurements"][0]["reason"]
    assert not any("6.42" in line for line in lab.emulators["generator"].log)


@pytest.mark.parametrize(
    ("role", "method", "arguments"),
    [
        ("generator", "dc", {"level_v": -5.1}),
        ("generator", "dc", {"level_v": math.nan}),
        ("generator", "sine", {"amplitude_v": 3, "offset_v": -2.1}),
        ("generator", "play", {"samples_v": np.array([0, -6.0])}),
        ("supply", "source_voltage", {"level_v": 1, "limit_a": 0.2}),
        ("source_meter", "source_current", {"level_a": 0.01, "limit_v": 21}),
        ("stage", "move_to", {"position_mm": 101}),
        ("pump", "dispense", {"volume_ml": 5, "rate_ml_min": 1}),
        ("pump", "dispense", {"volume_ml": -11, "rate_ml_min": 1}),
        ("pump", "start", {"volume_ml": 1, "rate_ml_min": 31}),
    ],
)
def test_every_kind_of_ceiling(role, method, arguments):
    guard = CeilingGuard(
        "x", {"voltage": 5, "current": 0.1, "travel": 100, "volume": 10, "flow": 30}
    )
    guard.admit(built_in_roles()["pump"], "dispense", {"volume_ml": 6, "rate_ml_min": 30})
    with pytest.raises(BenchError, match="was not sent"):
        guard.admit(built_in_roles()[role], method, arguments)


def test_two_spellings_of_an_address_share_a_lock(monkeypatch, tmp_path):
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path))
    (first := InstrumentLock("a", "TCPIP0::192.0.2.1::5025::SOCKET")).acquire("one")
    with pytest.raises(BenchError, match="station 'one'"):
        InstrumentLock("b", "tcpip::192.0.2.1::INSTR").acquire("two")
    first.release(safe=True)


def test_a_refused_run_does_not_forget_what_was_left_on(lab, run):
    left, held = (
        InstrumentLock(n, lab.station.instruments[n].resource) for n in ("generator", "smu")
    )
    left.acquire("killed")
    left.release(safe=False)
    held.acquire("other")
    assert run("--station", "lab.toml")[0] == 3 and left.left_unsafe
    held.release(safe=True)
    lab.emulators["generator"].stop()
    code, _, err = run("--station", "lab.toml")
    assert code == 2 and "MAY STILL BE ON" in err


def test_overdue_calibration_needs_a_recorded_waiver(lab, run, cli, project):
    text = Path("lab.toml").read_text().replace('asset = "GEN-1"', "calibration_due = 2001-02-03")
    Path("lab.toml").write_text(text)
    assert run("--station", "lab.toml")[0] == 2 and not lab.emulators["generator"].log
    code, [result], _ = run("--station", "lab.toml", "--waive-calibration", "Booked for Monday")
    assert code == 0 and "Booked for Monday" in open_record(result["run"]).deviations[0]
    code, out, _ = cli("doctor", "--station", "lab.toml", "--suite", project)
    assert code == 3 and "overdue since 2001-02-03" in out


def test_doctor_tells_which_instrument_is_unwell(lab, cli, project):
    code, out, _ = cli("doctor", "--station", "lab.toml", "--suite", project)
    assert code == 0 and "divider: can run" in out and "passed its self-test" in out
    lab.emulators["scope"].inject("self_test")
    code, rows, _ = cli("doctor", "--station", "lab.toml", "--suite", project, "--json")
    assert code == 3
    assert [row.get("instrument", "suite") for row in rows if not row["ok"]] == ["scope", "suite"]


def test_serving_never_overwrites_a_real_station(cli, project):
    code, _, err = cli(
        "sim", "serve", "--suite", project, "--write-station", project / "station.toml"
    )
    assert code == 2 and "would be overwritten" in err
