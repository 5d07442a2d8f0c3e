"""A lab's computer: it has no internet, and it runs Windows, which holds on to open files."""

import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from vitalbench.errors import BenchError
from vitalbench.records.files import write_whole
from vitalbench.reports.allure import tool

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="a trait of Windows")


def python(*words, **settings):
    return subprocess.run([sys.executable, *map(str, words)], capture_output=True, **settings)


def test_allure_and_each_of_its_dependencies_is_pinned():
    lock = json.loads(Path(tool.__file__).with_name("package-lock.json").read_bytes())["packages"]
    assert lock.pop("")["dependencies"] == {"allure": tool.PINNED}
    assert all(each["integrity"] and "resolved" not in each for each in lock.values())


def test_a_computer_that_reaches_no_registry_draws_its_report(project, tmp_path):
    try:
        tool.find_allure(fetch=False)
    except BenchError:
        pytest.skip("Allure has not been fetched")
    if not tool.pinned_in(tool._cache_folder()).is_dir():
        pytest.skip("Allure is on PATH, and the pinned one has not been fetched")
    assert python("-m", "vitalbench.reports.allure", "kit").returncode == 0
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nowhere = {"npm_config_registry": f"http://127.0.0.1:{deaf.getsockname()[1]}", "PATH": ""}
        env = {**os.environ, **nowhere, "VITALBENCH_CACHE": str(tmp_path / "kit")}
        done = python("-m", "vitalbench", "run", "--suite", project, "--json", env=env)
    assert b"Fetching" not in done.stderr
    assert "divider, unit SIM-0001" in Path(json.loads(done.stdout)["report"]).read_text("utf-8")


def test_a_workbook_that_is_open_in_excel_costs_no_verdict(cli, project, monkeypatch):
    words = "lot", "report", "runs", "--json"
    assert cli("run", "--suite", project, "--lot", "L", "--no-report", "--seed", 1)[0] == 0
    code, [first], _ = cli(*words)
    replace = Path.replace

    def as_windows_does(draft, target):
        if target.name == "lot.xlsx":
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    with monkeypatch.context() as patch, Path(first["xlsx"]).open("rb"):
        if sys.platform != "win32":
            patch.setattr(Path, "replace", as_windows_does)
        again, [second], err = cli(*words)
    assert (again, Path(second["xlsx"]).name) == (code, "lot-new.xlsx")
    assert "lot.xlsx is open in another program" in err and second["report"] == first["report"]
    assert cli(*words)[1][0]["xlsx"] == first["xlsx"] and not Path(second["xlsx"]).exists()


@on_windows
def test_a_virus_scanner_is_given_time_to_let_go(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    threading.Timer(0.3, path.open("rb").close).start()
    write_whole(path, b"new")
    assert path.read_bytes() == b"new"


def test_the_null_device_is_no_terminal():
    check = "from vitalbench.instruments.terminal import is_attended as a; print(a())"
    assert python("-c", check, stdin=subprocess.DEVNULL).stdout.strip() == b"False"


@on_windows
def test_redirected_output_keeps_its_signs(project):
    done = python("-m", "vitalbench", "run", "--suite", project, "--no-report", "--seed", 1)
    assert "≤" in done.stdout.decode()


@on_windows
def test_ctrl_break_does_not_wait_out_a_sleep():
    script = (
        "import signal, threading\n"
        "from vitalbench.clock import RealClock\n"
        "from vitalbench.instruments.stopping import interruptible\n"
        "threading.Timer(0.2, signal.raise_signal, [signal.SIGBREAK]).start()\n"
        "with interruptible(): RealClock().sleep(3600)"
    )
    assert b"KeyboardInterrupt" in python("-c", script, timeout=120).stderr
