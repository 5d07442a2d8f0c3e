import io
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from vitalbench import InputError
from vitalbench.instruments.station import Station
from vitalbench.lots.serials import read_serials
from vitalbench.lots.summary import summarize_lot
from vitalbench.records import find_records, open_record
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.sim.lot_defects import LotDefects
from vitalbench.sim.serve import served
from vitalbench.suite import find_suite


def on_record():
    found = sorted(map(open_record, find_records("runs")), key=lambda record: record.started)
    return [(record.serial, record.verdict) for record in found]


def test_a_list_goes_through_instruments_that_open_once(run, cli, suite, monkeypatch):
    opened, open_station = [], Station.open
    monkeypatch.setattr(Station, "open", lambda *given: opened.append(open_station(*given)))
    Path("list.csv").write_text("Pos;Serial No\n1;007\n2;07\n3;0100\n4;7\n")
    code, units, err = run("--serials=list.csv", "--defective=25%")
    assert ([serial for serial, _ in units], len(opened)) == (["007", "07", "0100", "7"], 1)
    [bad] = [serial for serial, verdict in units if verdict == "fail"]
    assert code == 1 and "[4/4] Unit 7" in err and "First-pass yield 75.0 % (3 of 4)" in err
    assert run("--serials=list.csv")[:2] == (1, [])
    # The defect belongs to the unit, until the simulator is told that there is none.
    assert run("--serials=list.csv", "--retest=Reseated")[1] == [(bad, "fail")]
    assert run("--serials=list.csv", "--retest=Reseated")[1] == []
    assert run("--serial", bad, "--retest=Mended", "--defective=0")[1] == [(bad, "pass")]
    lot = summarize_lot(["runs"])
    assert (lot.first_pass_yield, lot.final_yield) == ((3, 4), (4, 4))
    assert lot.warnings == ["Counted as different units, though nearly equal: 007 and 07 and 7."]
    [unit] = [unit for unit in lot.units if unit.serial == bad]
    assert [each.retest_reason for each in unit.attempts] == ["", "Reseated", "Mended"]
    code, out, _ = cli("lot", "run", "--suite", suite, "--lot=L1", "--serials=list.csv")
    assert code == 0 and "Final yield:      100.0 %" in out
    assert Path("runs/lot_L1_divider.report/lot.html").exists()


def test_a_scanner_may_repeat_itself_and_misread(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("001\r\n\n001\nA\x1dB\n002\nDONE\n003\n"))
    code, units, err = run()
    assert (code, units) == (0, [("001", "pass"), ("002", "pass")])
    assert "001 is already tested: pass" in err and "cannot be read" in err
    monkeypatch.setattr(sys, "stdin", io.StringIO("002\n002\n"))
    assert run("--retest=Dropped")[1] == [("002", "pass")]


def test_a_kill_repeats_no_unit_and_loses_none(run, suite):
    Path("L1-0002.hook").write_text("print('ready', flush=True); time.sleep(120)")
    command = [sys.executable, "-m", "vitalbench", "lot", "run", "--suite", suite, "--lot=L1"]
    with subprocess.Popen([*command, "--units=3"], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "ready\n" in iter(process.stderr.readline, "")
        finally:
            process.kill()
    before = [("L1-0001", "pass"), ("L1-0002", "incomplete")]
    assert on_record() == before
    assert "Only 2 of the 3 listed units" in summarize_lot(["runs"]).decision.reason
    Path("L1-0002.hook").unlink()
    after = [("L1-0002", "pass"), ("L1-0003", "pass")]
    assert run("--units=3")[:2] == (0, after) and on_record() == before + after
    lot = summarize_lot(["runs"])
    assert (
        lot.first_pass_yield == (3, 3) and "interrupted" in lot.units[1].attempts[1].retest_reason
    )


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_switches_off_and_starts_no_other_unit(run, suite, tmp_path, monkeypatch):
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    Path("a.hook").write_text("os.kill(os.getpid(), signal.SIGINT); time.sleep(60)")
    with served(find_suite(suite), Path("lab.toml")) as lab:
        code, units, err = run("--station=lab.toml", "--serial=a", "--serial=b")
        assert (code, units) == (3, [("a", "incomplete")]) and "same command goes on" in err
        switches = [line for line in lab.emulators["smu"].log if "OUTP" in line and "?" not in line]
        assert any("ON" in line for line in switches) and "OFF" in switches[-1]


def test_a_broken_bench_halts_the_lot_and_is_not_charged_to_the_units(run):
    for number in (1, 2, 3):
        Path(f"L1-000{number}.hook").write_text("raise OSError('The cable fell out.')")
    code, units, err = run("--units=4")
    assert (code, [verdict for _, verdict in units]) == (3, ["error"] * 3) and "halted" in err
    for hook in Path().glob("*.hook"):
        hook.unlink()
    code, units, _ = run("--units=4")
    assert (code, [serial[-1] for serial, _ in units]) == (0, list("4123"))
    assert summarize_lot(["runs"]).first_pass_yield == (4, 4)


def test_a_simulated_rehearsal_does_not_stand_in_for_the_real_lot(run, monkeypatch):
    Path("list.csv").write_text("001\n")
    assert run("--serials=list.csv")[0] == 0
    open_station = Station.open

    def open_as_hardware(station, *arguments):
        open_station(station, *arguments)
        station.identities = {n: replace(i, simulated=False) for n, i in station.identities.items()}

    monkeypatch.setattr(Station, "open", open_as_hardware)
    code, _, err = run("--serials=list.csv")
    assert code == 2 and "begun in simulation" in err


def test_a_lot_keeps_to_its_spec_and_to_its_hardware(run, suite):
    RecordWriter(Path("runs"), "divider", find_suite(suite).spec, Heading("a", "L1"), None).close()
    code, _, err = run("--units=1")
    assert code == 2 and "begun on hardware" in err
    Path("wide.toml").write_text('[limits.gain]\nmax = "70 %"\n')
    code, _, err = run("--units=1", "--spec=wide.toml")
    assert code == 2 and "another spec" in err and len(on_record()) == 1


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--units=0"], "from 1"),
        (["--units=2", "--station=lab.toml"], "belong to the simulator"),
        (["--units=2", "--retest= "], "--retest is empty"),
        (["--serial=a", "--serial=a "], "given twice"),
        (["--units=2", "--defective=0.5", "--defect=leek"], "Did you mean 'leak'"),
        (["--serial=a", "--retest=Again"], "no such unit"),
        (["--serials=absent.csv"], "absent.csv"),
    ],
)
def test_bad_flags_start_nothing(run, words, reason):
    code, _, err = run(*words)
    assert code == 2 and reason in err and not Path("runs").exists()


def test_a_workbook_keeps_leading_zeros(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Delivery 12"], [], ["S/N", "Box"], ["0012", 1], [13, 1], [1234567890123, 2]):
        book.active.append(row)
    book.active["A5"].number_format = "0000"
    book.save(tmp_path / "list.xlsx")
    assert read_serials(tmp_path / "list.xlsx") == ["0012", "0013", "1234567890123"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("serial\n01\n02\n01\n", "line 4: '01' is given twice, first at line 2"),
        ("serial\n1.23457E+12\n", "line 2.*rounded by a spreadsheet"),
        ("serial\n", "no rows"),
        ("Serial\nA1\nTotal: 1\n", "line 3: 'Total: 1' looks like a total"),
        ("Serial\nA1\nA2\n2 units\n", "line 4.*looks like a total"),
        ("Probe\nA1\nA2\n", "line 1: 'Probe' looks like a heading"),
        ("Lot 7 probes\nA1\n", "line 1.*looks like a heading"),
        ("Pos,Serial\n1,A1\n2,\n3,A3\n", "line 3: has no serial"),
    ],
)
def test_a_faulty_list_is_named(tmp_path, text, reason):
    (tmp_path / "list.csv").write_text(text)
    with pytest.raises(InputError, match=reason):
        read_serials(tmp_path / "list.csv")


def test_serials_that_only_resemble_a_heading_or_a_total_are_units(tmp_path):
    (tmp_path / "list.csv").write_text("Serial\nGOLD\nSUM-1\nTOTAL7\nA1\n")
    assert read_serials(tmp_path / "list.csv") == ["GOLD", "SUM-1", "TOTAL7", "A1"]


@pytest.mark.parametrize("rows", [["Serial", "A1", '="A"&2'], ['="A"&1'], ["Serial", '="A"&1']])
def test_a_formula_with_no_stored_value_is_named(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([row])
    book.save(tmp_path / "list.xlsx")
    with pytest.raises(InputError, match=f"line {len(rows)}: cell A{len(rows)} holds a formula"):
        read_serials(tmp_path / "list.xlsx")


def test_the_share_of_defective_units(divider):
    suite, serials = find_suite(divider), [str(number) for number in range(1000)]
    listed = list(map(LotDefects(suite, "L1", 0.1, None, serials).of, serials))
    assert listed.count(None) == 900 and set(listed) == {None, "dead", "leak", "wrong_resistor"}
    scanned = list(map(LotDefects(suite, "L1", 0.1, "leak", []).of, serials))
    assert 70 < scanned.count("leak") == 1000 - scanned.count(None) < 130
