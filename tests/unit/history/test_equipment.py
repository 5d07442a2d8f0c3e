"""Finding runs by what they used, and marking those that a station check put in doubt."""

import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from vitalbench.records import open_record
from vitalbench.records.model import PURPOSE, Instrument


def meter(asset, serial):
    return [Instrument("dmm", "keysight.34461a", "K", "M", serial, "1", False, asset, None)]


def test_runs_are_found_by_any_name_of_an_instrument_or_a_constant(write_run, serials, cli, either):
    write_run("a", instruments=meter("DMM-1", "MY1"), constants={"lead_loss": "K-12"})
    write_run("b", instruments=meter("DMM-2", "MY2"), constants={})
    write_run("early")
    for words, found in {
        ("--instrument", "dmm"): ["a", "b"],
        ("--instrument", "DMM-2"): ["b"],
        ("--instrument", "MY1", "--instrument", "MY2"): ["a", "b"],
        ("--instrument", "K-12"): [],
        ("--constant", "K-12"): ["a"],
        ("--constant", "lead_loss"): ["a", "early"],
        ("--constant", "lead_loss", "--instrument", "dmm"): ["a"],
    }.items():
        assert serials(*either, *words) == found
    assert "Did you mean 'MY1'" in cli("history", *either, "--instrument", "MY01")[2]


def test_runs_that_were_sent_without_their_equipment_are_counted(write_run, cli, cluster, url):
    write_run("a", instruments=meter("DMM-1", "MY1"))
    cli("history", "--database", url, "--rebuild")
    cluster.sql(url, "UPDATE vitalbench_runs SET equipment = ''")
    words = "history", "--database", url, "--instrument", "MY1", "--json"
    _, found, error = cli(*words)
    assert found == [] and "Left out: 1 run" in error
    _, found, error = cli(*words, "--rebuild")
    assert len(found) == 1 and "Left out" not in error


def test_an_old_run_is_marked_once_it_has_a_note(write_run, serials, cli, either, monkeypatch):
    monkeypatch.setattr("vitalbench.history.local.WATCHED", 1)
    folder = write_run("a", out="runs/line")
    write_run("b")
    assert serials(*either, "--suspect") == []
    open_record(folder).suspect_note.write_text("The lead was loose.\n")
    shutil.copytree(folder, Path("runs/zbackup", folder.name))
    _, found, _ = cli("history", *either, "--json")
    assert [each["suspect"] for each in found] == ["The lead was loose.", None]
    assert serials(*either, "--suspect") == ["a"]
    assert cli("history", *either)[1].count("SUSPECT") == 1


def test_a_trend_leaves_out_the_reference_unit_and_crosses_suspect_runs(
    write_run, serials, cli, monkeypatch
):
    write_run("a", 48.0)
    write_run("b", 50.0)
    open_record(write_run("c", 58.0)).suspect_note.write_text("Why.")
    write_run("REF", 41.0, source={PURPOSE: "station check"})
    assert serials() == ["a", "b", "c", "REF"]
    assert serials("--measurement", "gain") == ["a", "b", "c"]
    assert serials("--measurement", "gain", "--kind", "reference") == ["REF"]
    drawn, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda f, *a, **k: (drawn.extend(f.axes), save(f, *a, **k))
    )
    assert cli("history", "--measurement", "gain", "--plot", "gain.png")[0] == 0
    points = {line.get_marker(): list(line.get_ydata()) for line in drawn[0].lines}
    assert points == {"o": pytest.approx([48, 50]), "x": pytest.approx([58])}


def test_a_failed_check_reaches_the_runs_that_were_sent(cli, divider, cluster, url, monkeypatch):
    monkeypatch.setattr("vitalbench.history.sender.PATIENCE_S", 60)
    common = "--suite", divider, "--reference", "ref.toml", "--no-report", "--seed", 1
    marked = "SELECT serial FROM vitalbench_runs WHERE suspect <> '' ORDER BY serial"
    assert cli("station", "qualify", *common, "--repeats", 3)[0] == 0
    for serial, database in (("a", url), ("b", "")):
        cli("run", *common, "--serial", serial, "--only", "supply_current", "--database", url)
        check = "station", "check", *common, "--database", database
        assert cli(*check, "--fault", "supply:gain=0.5")[0] == 3
        assert cluster.sql(url, marked) == [["a"]]
        assert cli(*check)[0] == 0
    cli("history", "--database", url)  # which sends what the second check left waiting
    assert cluster.sql(url, marked) == [["a"], ["b"]]
