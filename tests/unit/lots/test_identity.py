import io
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from vitalbench.engine.sources import suite_code
from vitalbench.instruments.driver import Connection
from vitalbench.instruments.drivers.operator import HumanOperator
from vitalbench.instruments.drivers.remote_operator import RemoteOperator
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.serials import look_alikes
from vitalbench.lots.summary import summarize_lot
from vitalbench.records import open_record
from vitalbench.records.code import CodeVersions
from vitalbench.sim.serve import served
from vitalbench.suite import find_suite

RULE = "[lot]\nconfidence = 0.5\nreliability = 0.7\n"


@pytest.fixture(autouse=True)
def _files(cli):
    Path("rule.toml").write_text(RULE)
    Path("list.csv").write_text("Serial\nA1\nA2\n")


@pytest.fixture
def typed(monkeypatch):
    return lambda text: monkeypatch.setattr(sys, "stdin", io.StringIO(text))


def newest():
    return max(map(open_record, Path("runs").glob("2*")), key=lambda record: record.started)


def test_nearly_equal_serials():
    serials = ["42", "0042", "A-1", "a01", "B10", "B1O", "420", "1-23", "12-3", "A2"]
    assert look_alikes(serials) == [["42", "0042"], ["A-1", "a01"], ["B10", "B1O"]]


def test_a_list_and_a_scanner_work_together(run, cli, suite, typed):
    typed("A2\na1\nadmit\ndone\n")
    code, units, err = run("--serials=list.csv", "--scan", "--spec=rule.toml")
    assert (code, units) == (3, [("A2", "pass")]) and newest().source["serial_from"] == "scan"
    assert "a1 is not on the lot's list. Did you mean A1?" in err and "Not tested: A1." in err
    code, units, err = run("--serial=a1")
    assert (code, units) == (2, []) and "--admit" in err
    typed("B7\nadmit Delivered late.\nA1\n")
    code, units, err = run()
    assert (code, units) == (0, [("B7", "pass"), ("A1", "pass")])
    assert "Unit B7 was admitted by" in err and "Delivered late." in err


def test_a_serial_that_was_mistyped_before_the_list_came_has_a_way_out(run, cli, typed):
    assert run("--serial=a1", "--spec=rule.toml")[1] == [("a1", "pass")]
    mistyped = newest().folder
    assert "nearly A01" in run("--serial=A01")[2]
    assert "spell a serial differently: a1 and A1" in run("--serials=list.csv")[2]
    assert len(run("--serials=list.csv", "--admit=a1 was a slip.")[1]) == 2
    withdraw = "lot", "withdraw", "--lot=L1", "--reason=A slip."
    assert "Void that run first" in cli(*withdraw, "a1")[2]
    assert "stays in the lot" in cli(*withdraw, "A1")[2]
    assert cli("lot", "void", mistyped, "--reason=A slip.")[0] == cli(*withdraw, "a1")[0] == 0
    lot = summarize_lot(["runs"])
    assert (lot.decision.outcome, lot.summary()["ship"]) == ("accept", ["A1", "A2"])


def test_a_listed_unit_bars_acceptance_until_it_is_withdrawn(records, cli):
    records.begin([*"abcde", "absent"])
    for serial in "abcde":
        records.add(serial)
    assert summarize_lot(["runs"]).summary()["untested"] == ["absent"]
    assert cli("lot", "withdraw", "absent", "--lot=L1", "--reason=Not delivered.")[0] == 0
    lot = summarize_lot(["runs"])
    assert (lot.decision.outcome, lot.summary()["hold"]) == ("accept", ["absent"])


def test_a_loose_lead_is_voided_and_the_lot_keeps_its_own_spec(run, cli, suite):
    assert run("--serials=list.csv", "--spec=rule.toml", "--defective=50%")[0] == 1
    [spoilt] = [each for each in Path("runs").glob("2*") if open_record(each).verdict == "fail"]
    cli("lot", "void", spoilt, "--reason=A loose lead.")
    with (suite / "spec.toml").open("a") as spec:  # as a later release might
        spec.write('\n[limits.ripple]\nmax = "1 V"\n')
    code, units, _ = run("--serials=list.csv", "--spec=rule.toml", "--defective=0")
    assert (code, len(units)) == (0, 1) and "A loose lead." in newest().retest_reason
    assert run("--serial=A1", "--retest=Dropped.")[:2] == (0, [("A1", "pass")])


def test_a_single_run_joins_the_ledger_and_twins_are_not_two_units(run, cli, suite):
    run("--serial=42", "--spec=rule.toml")
    cli("run", "--suite", suite, "--lot=L1", "--serial=0042", "--spec=rule.toml", "--no-report")
    lot = summarize_lot(["runs"])
    assert not lot.runs.flaws and "may be one unit: 42 and 0042" in lot.decision.reason
    assert run("--serial=0042", "--admit=Two suppliers.")[:2] == (0, [])


def test_a_change_of_code_is_treated_like_a_change_of_spec(run, cli, suite):
    module, helper = suite / "test_divider.py", suite / "correction.py"
    helper.write_text("FACTOR = 1.0\n")
    module.write_text("import correction\n" + module.read_text())
    run("--serial=A1", "--spec=rule.toml")
    first = newest()
    assert list(first.code["suite"].files) == ["correction.py", "test_divider.py"]
    assert first.file("code/suite/correction.py.txt").read_text() == "FACTOR = 1.0\n"
    (suite / "notes.py").write_text("Not imported, so it may change.")
    helper.write_text("FACTOR = 1.47\n")
    code, units, err = run("--serial=A2")
    assert (code, units) == (2, []) and "other code in correction.py" in err
    cli("run", "--suite", suite, "--lot=L1", "--serial=A2", "--spec=rule.toml", "--no-report")
    code, _, err = cli("lot", "report")
    assert code == 2 and "different code, in correction.py" in err
    assert summarize_lot(["runs"], pool=True).decision.outcome == "undecided"


def test_a_module_outside_the_suite_is_copied_into_the_record(suite, tmp_path, monkeypatch):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared/lab_tools.py").write_text("import numpy\n")
    (suite / "conftest.py").write_text("from lab_tools import *\n")
    monkeypatch.syspath_prepend(suite / ".." / "shared")
    copies = suite_code(find_suite(suite))["suite"].copies
    assert list(copies) == ["conftest.py", "imported/lab_tools.py", "test_divider.py"]


def test_a_built_in_suite_is_known_with_its_procedures_and_its_release():
    code = suite_code(find_suite("mpg"))
    assert "fixtures/devices/mpg.py" in code["procedures"].files
    assert "test_channels.py" in code["suite"].files and code["suite"].release
    versions = CodeVersions()
    versions.add("desk", code)
    changed = replace(code["suite"], digest="other", files={})
    assert versions.differences("desk", {"suite": changed})
    assert not versions.differences("desk", {"suite": replace(changed, release="99")})


def test_a_labs_own_driver_is_copied_and_no_serial_is_a_warning(cli, suite, monkeypatch, tmp_path):
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    source = "from vitalbench.instruments.drivers.keithley_2400 import Keithley2400\n"
    Path("own.py").write_text(source + "class Own(Keithley2400): ...\n")
    with served(find_suite(suite), station := Path("lab.toml")):
        station.write_text(station.read_text().replace("keithley.2400", "own:Own"))
        words = "--station=lab.toml", "--only=supply_current", "--no-report"
        code, out, _ = cli("run", "--suite", suite, *words)
    assert code == 0 and "nothing ties this result to a unit" in out
    assert list(newest().code) == ["suite", "driver own:Own"]
    assert "class Own" in newest().file("code/driver-own-Own/own.py.txt").read_text()


def test_a_scan_is_compared_with_the_unit_expected_and_recorded(run, typed, monkeypatch, capsys):
    person = HumanOperator(Connection("operator", ""))
    typed("P2\n\nP1\n\n")
    assert (person.load_unit("P1"), person.load_unit("P1")) == (["P2", "P1"], [])
    typed("P1\n\nleft")
    person.arrange("driven", "Connect it.")
    assert sys.stdin.read() == "left" and "does not confirm" in capsys.readouterr().err
    load = RemoteOperator.load_unit
    monkeypatch.setattr(RemoteOperator, "load_unit", lambda *given: load(*given) or ["P2", "P1"])
    run("--serial=P1")
    step = newest().tests[0].operator_steps[0]
    assert step == "Load unit P1. Scanned P2, which was refused. Scanned P1."


def test_stations_that_share_a_folder_keep_off_each_others_units(run):
    other = Bookkeeper(Path("runs"), "L1", "divider")
    other.open(None, "B")
    with other.holding("A1"):
        _, units, err = run("--serials=list.csv")
    assert units == [("A2", "pass")] and "A1 is being tested by another station" in err
    other.catch_up()
    assert other.units["A2"].final == "pass"


def test_fail_fast_ends_a_unit_and_not_the_lot(run, cli, suite):
    code, units, _ = run("--units=2", "--defect=wrong_resistor", "--fail-fast")
    record = newest()
    assert (code, [verdict for _, verdict in units]) == (1, ["fail", "fail"])
    assert (len(record.tests), record.finished) == (1, True) and "fail-fast" in record.warnings[0]
    assert run("--units=2")[1] == []
    shutil.rmtree("runs")
    words = "run", "--suite", suite, "--fail-fast", "--no-report"
    assert cli(*words, "--defect=dead")[0] == 1 and len(newest().tests) == 1
    assert cli(*words)[0] == 0 and len(newest().tests) == 2
