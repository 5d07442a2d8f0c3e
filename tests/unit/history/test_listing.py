import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from vitalbench.records import open_record

INDEX = Path("runs/.history.sqlite")


def test_each_filter_picks_its_runs(write_run, serials, either):
    write_run("007", lot="A", labels={"fw": "1", "rig": "x"}, at="2027-03-01T00:00:00.000+00:00")
    write_run("7", 70, lot="A", labels={"fw": "2", "rig": "x"}, at="2027-03-01T23:59:59.999+00:00")
    write_run("c", 60, station="line-2", simulated=True, at="2027-03-02T00:00:00.000+00:00")
    write_run("d", suite="other", operator="Åsa", at="2027-02-28T12:00:00.000+00:00")
    assert serials(*either) == ["d", "007", "7", "c"]
    for words, expected in {
        "--serial 007": "007",
        "--serial 7 --serial d": "d 7",
        "--serial %": "",
        "--suite other": "d",
        "--operator Åsa": "d",
        "--lot A": "007 7",
        "--lot A --verdict pass": "007",
        "--verdict fail --verdict inconclusive": "7 c",
        "--station line-2": "c",
        "--label rig=x": "007 7",
        "--label rig=x --label fw=2": "7",
        "--label fw=1 --label fw=2": "",
        "--label fw=x": "",
        "--since 2027-03-01 --until 2027-03-01": "007 7",
        "--until 2027-03-01T00:00": "d 007",
        "--since 2027-03-02T01:00+01:00": "c",
        "--simulated": "c",
        "--real --limit 2": "007 7",
    }.items():
        assert serials(*either[:2], *words.split()) == expected.split(), words


def test_the_json_is_what_the_record_holds(write_run, cli, either):
    record = open_record(write_run("a", 50.123456789012345, lot="L", labels={"fw": "1.4"}))
    _, [run], _ = cli("history", "--json", "--measurement", "gain", *either)
    summary = record.summary()
    for key in ("run", "suite", "serial", "lot", "verdict", "simulated", "partial", "labels"):
        assert run[key] == summary[key]
    assert (run["id"], run["started"]) == (record.id, "2027-01-01T00:00:00.000+00:00")
    [gain] = run["measurements"]
    assert len(gain) == 7
    assert gain.items() <= record.measurements["gain"].summary().items()


def test_the_table_shows_the_newest_and_says_so(write_run, cli):
    for number in range(52):
        write_run(f"SN{number:02}", 70 if number == 51 else 50, simulated=True)
    code, text, _ = cli("history", "--measurement", "gain")
    assert code == 0
    assert "SN01" not in text
    assert " ".join(text.splitlines()[-3].split()) == (
        "2027-01-01 00:51:00 SN51 70.00 ± 0.98 % fail SIMULATED"
    )
    assert text.startswith("gain, suite divider, plan standard, station desk, limits 40 to 60 %\n")
    assert "The newest 50 of 52 runs" in text
    assert "SN00" in cli("history", "--limit", "0")[1]
    assert len(cli("history", "--json")[1]) == 52


def test_a_run_is_incomplete_until_it_ends(write_run, cli, either):
    writer = write_run("a", ends=False)
    _, [run], _ = cli("history", "--json", *either)
    assert (run["verdict"], run["finished"]) == ("incomplete", False)
    writer.close()
    _, [run], _ = cli("history", "--json", *either)
    assert (run["verdict"], run["finished"]) == ("pass", True)


def test_a_replay_is_told_from_its_measurement(cli, divider):
    _, [run], _ = cli("run", "--suite", divider, "--json", "--no-report")
    cli("replay", run["run"], "--suite", divider, "--no-report")
    _, [first, again], _ = cli("history", "--json")
    assert (first["kind"], first["replay_of"]) == ("measurement", None)
    assert (again["kind"], again["replay_of"]) == ("replay", first["id"])
    assert cli("history", "--json", "--kind", "measurement")[1] == [first]
    assert "SIMULATED, replay" in cli("history")[1]


def edited(**changes):
    def edit(journal):
        first, rest = journal.read_text().split("\n", 1)
        journal.write_text(f"{json.dumps(json.loads(first) | changes)}\n{rest}")

    return edit


DAMAGE = [
    Path.unlink,
    lambda journal: journal.write_bytes(b""),
    lambda journal: journal.write_bytes(b"\xff\0\n" + journal.read_bytes()),
    lambda journal: journal.write_text(journal.read_text().replace(": 50.0,", ': "x",')),
    edited(format=99),
    edited(serial=7),
    edited(labels=[]),
    edited(limits=[]),
    edited(time="0001-01-01T00:00+05:00"),
]


def test_damaged_folders_are_named_each_time_and_stop_nothing(write_run, cli, serials, either):
    folders = [write_run(f"bad{number}") for number in range(len(DAMAGE))]
    write_run("good")
    if not either:
        assert len(serials()) == len(DAMAGE) + 1
    for damage, folder in zip(DAMAGE, folders, strict=True):
        damage(folder / "journal.jsonl")
    for _ in range(2):
        code, runs, err = cli("history", "--json", *either)
        assert (code, [run["serial"] for run in runs]) == (0, ["good"])
        assert [folder.name for folder in folders if folder.name not in err] == []


def test_the_index_follows_the_folders(write_run, cli, serials):
    first, second = write_run("a"), write_run("b", out="runs/2027/lot")
    shutil.copytree(first, "runs/kept")
    shutil.copytree(second, f"{second}.report")
    assert serials() == ["a", "b"]
    shutil.rmtree("runs/kept")
    shutil.rmtree(second)
    write_run("c")
    assert serials() == ["a", "c"]
    Path("runs").rename("moved")
    assert cli("history", "moved", "--json")[1][0]["run"] == str(Path.cwd() / "moved" / first.name)


def test_known_runs_are_not_read_again(write_run, serials, monkeypatch):
    write_run("a")
    serials()
    monkeypatch.setattr("vitalbench.history.store.open_record", pytest.fail)
    assert serials() == ["a"]


def test_an_old_run_is_watched_only_if_it_never_ended(write_run, serials, monkeypatch):
    monkeypatch.setattr("vitalbench.history.local.WATCHED", 0)
    writer, folder = write_run("open", ends=False), write_run("old")
    serials()
    writer.close()
    edited(serial="edited")(folder / "journal.jsonl")
    assert serials("--verdict", "pass") == ["open", "old"]
    assert serials("--rebuild") == ["open", "edited"]


def test_a_damaged_index_is_rebuilt_on_request(write_run, cli, serials):
    write_run("a")
    INDEX.write_bytes(b"not a database" * 100)
    code, _, err = cli("history")
    assert code == 2
    assert "--rebuild" in err
    assert serials("--rebuild") == ["a"]


def test_it_works_where_no_index_can_be_written(write_run, serials):
    write_run("a")
    INDEX.mkdir()
    assert serials() == ["a"]


def test_it_leaves_nothing_in_a_record(write_run, cli):
    folder = write_run("a")
    (folder / "raw").mkdir()
    before = sorted(folder.rglob("*"))
    assert cli("history", folder)[0] == 2
    assert cli("history", folder / "raw")[:2] == (0, "No run fits.\n")
    assert sorted(folder.rglob("*")) == before


def test_any_text_stays_text(write_run, cli, serials, either):
    long = "".join(chr(0x20000 + n * 7919 % 40000) for n in range(3000))
    texts = [
        "'; DROP TABLE vitalbench_runs; --",
        "%s :x %(y)s $1",
        "[red]\x1b[2JΩ",
        "a\0b\udc80",
        long,
    ]
    for text in texts:
        write_run(text, lot=text, labels={text: text})
    assert serials(*either)[:3] == texts[:3]
    for text in texts:
        assert len(serials(*either[:2], f"--serial={text}", f"--label={text}={text}")) == 1
    assert r"[red]\x1b[2JΩ" in cli("history", *either[:2], "--serial", texts[2])[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("nowhere", "is not a folder"),
        ("--since 1.3.2027", "like 2027-03-01"),
        ("--until 9999-12-31", "like 2027-03-01"),
        ("--since 2027-03-02 --until 2027-03-01", "Swap"),
        ("--label fw", "KEY=VALUE"),
        ("--limit -1", "0 for all"),
        ("--measurement gian", "Did you mean 'gain'"),
        ("--plot a.png", "gain, supply_current"),
        ("--plot a.png --serial b", "No run that fits"),
        ("--plot a.doc --measurement gain", ".png, .svg or .pdf"),
    ],
)
def test_bad_input_is_named(write_run, cli, words, message):
    write_run("a")
    code, out, err = cli("history", *words.split())
    assert (code, out) == (2, "")
    assert message in err


def test_an_edited_journal_is_marked_as_broken(write_run, cli, either):
    journal = write_run("a", 70) / "journal.jsonl"
    cli("history")
    journal.write_bytes(journal.read_bytes().replace(b'"fail"', b'"pass" '))
    _, [run], _ = cli("history", *either, "--json", "--measurement=gain", "--verdict=broken")
    assert (run["verdict"], run["measurements"][0]["value"]) == ("broken", None)
    for words in ((), ("--measurement=gain",)):
        out = cli("history", *either, *words)[1]
        assert "broken" in out and "pass" not in out


def test_a_full_disk_is_named_and_the_runs_are_still_listed(write_run, cli, monkeypatch):
    def with_no_room(path, **options):
        connection = connect(path, **options)
        connection.execute(f"PRAGMA max_page_count = {10**6 if path == ':memory:' else 2}")
        return connection

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", with_no_room)
    write_run("a")
    code, runs, err = cli("history", "--json")
    assert (code, len(runs)) == (0, 1) and "disk is full" in err and "--rebuild" not in err
