import hashlib
import os
import shutil
from pathlib import Path

import pytest

from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records import open_record, writer
from vitalbench.records.seal import BrokenSealError, check_seal, open_verified
from vitalbench.reports.allure import report as allure_report

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")


def problems(cli, run):
    code, [result], _ = cli("verify", run, "--json")
    assert (code, result["seal"], result["ok"]) == (1, "broken", False)
    return {(each["kind"], each["file"]) for each in result["problems"]}


def flip(file, place):
    content = bytearray(file.read_bytes())
    content[place] ^= 1
    file.write_bytes(content)


def test_the_manifest_lists_every_file_and_its_hash_is_the_digest(cli, run):
    files = sorted(p.relative_to(run).as_posix() for p in run.rglob("*") if p.is_file())
    files.remove("manifest.sha256")
    expected = "".join(
        f"{hashlib.sha256((run / name).read_bytes()).hexdigest()}  {name}\n" for name in files
    ).encode()
    code, [result], _ = cli("verify", run.rename(run.with_name("renamed")), "--json")
    assert Path("runs/renamed/manifest.sha256").read_bytes() == expected
    assert (code, result["seal"], result["trusted"]) == (0, "intact", False)
    assert result["digest"] == hashlib.sha256(expected).hexdigest()
    assert "accidents, not forgery" in cli("verify", "runs/renamed")[1]


def test_every_file_is_named_when_changed_or_missing(cli, run):
    for name in check_seal(run).files:
        before = (run / name).read_bytes()
        flip(run / name, -1)
        assert problems(cli, run) == {("changed", name)}
        (run / name).unlink()
        assert problems(cli, run.parent) == {("missing", name)}
        (run / name).write_bytes(before)


def test_no_byte_of_the_manifest_can_change_unseen(run):
    manifest = run / "manifest.sha256"
    whole = manifest.read_bytes()
    for place in range(0, len(whole), 3):
        flip(manifest, place)
        assert check_seal(run).state == "broken"
        manifest.write_bytes(whole[:place])
        assert check_seal(run).state == "broken"
        manifest.write_bytes(whole)


@pytest.mark.parametrize(
    "name", [".hidden", "raw/deep/x.npz", "signatures/note.txt", "manifest.sha256.new"]
)
def test_an_added_file_is_named(cli, run, name):
    (run / name).parent.mkdir(exist_ok=True)
    (run / name).touch()
    assert problems(cli, run) == {("added", name)}


@posix
def test_links_and_pipes_are_named_and_never_followed(cli, run, tmp_path):
    (run / "spec.toml").rename(tmp_path / "same.toml")
    (run / "spec.toml").symlink_to(tmp_path / "same.toml")
    (run / "loop").symlink_to(run)
    (run / "dangling").symlink_to("nothing")
    os.mkfifo(run / "pipe")
    added = {("added", name) for name in ("loop", "dangling", "pipe")}
    assert problems(cli, run) == {("changed", "spec.toml"), *added}


@posix
def test_a_file_name_cannot_write_lines_of_its_own(cli, run):
    (run / "x\n\x1b[2Jintact").touch()
    assert cli("verify", run)[1].splitlines()[1:] == [r"  added: x\n\x1b[2Jintact"]


def test_an_unfinished_record_is_told_from_one_that_lost_its_manifest(cli, run, cut_off):
    killed = cut_off(shutil.copytree(run, run.with_name("killed")))
    code, [result], _ = cli("verify", killed, "--json")
    assert (code, result["seal"], result["problems"]) == (3, "unfinished", [])
    assert open_verified(killed).verdict == "incomplete"
    assert cli("verify", "runs")[0] == 3
    (run / "manifest.sha256").unlink()
    assert problems(cli, run) == {("missing", "manifest.sha256")}
    code, out, _ = cli("verify", "runs")
    assert code == 1 and "2 runs: 0 verified, 1 failed, 1 unfinished" in out


def test_a_kill_while_sealing_leaves_no_broken_record(divider, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "finish_seal", lambda folder: None)
    folder = simulate(divider, out=tmp_path).folder
    assert check_seal(folder).state == "intact"
    journal = folder / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-5])
    assert (check_seal(folder).state, open_record(folder).verdict) == ("unfinished", "incomplete")


def test_a_folder_without_runs_is_bad_input(cli, tmp_path):
    assert cli("verify", tmp_path)[0] == cli("verify", tmp_path / "absent")[0] == 2


def test_nothing_draws_on_a_broken_record(cli, run, master, divider):
    capture = next(run.glob("raw/*"))
    flip(capture, -1)
    for words in (
        ["report", run],
        ["report", run, "--pdf", "x.pdf"],
        ["replay", run, "--suite", divider],
        ["compare", run, "--baseline", master],
        ["compare", master, "--baseline", run],
        ["run", "--suite", divider, "--baseline", run],
    ):
        code, out, err = cli(*words)
        assert (code, out) == (2, "") and f"seal is broken: changed: raw/{capture.name}" in err
    assert [path.name for path in Path().glob("*")] == ["runs"]
    assert list(run.parent.iterdir()) == [run]


def test_a_comparison_says_when_no_seal_vouches_for_a_run(cli, run, master, cut_off):
    out = cli("compare", master, "--baseline", cut_off(run), "--no-plot")[1]
    assert "seal: none (the run was cut off) in the baseline" in out


def test_a_quick_check_skips_only_the_content_of_captures(run):
    capture = next(run.glob("raw/*"))
    flip(capture, -1)
    assert open_verified(run, captures=False).verdict == "pass"
    capture.unlink()
    flip(run / "journal.jsonl", 100)
    with pytest.raises(BrokenSealError, match=r"changed: journal.jsonl; missing: raw/"):
        open_verified(run, captures=False)


def test_drawing_a_report_again_keeps_the_seal(cli, run, monkeypatch):
    title = allure_report._title
    monkeypatch.setattr(allure_report, "_generate", lambda record, _: f"<head>{title(record)}")
    monkeypatch.chdir(run)
    code, [result], _ = cli("report", ".", "--json")
    assert code == 0 and "SIMULATED: divider" in Path(result["report"]).read_text()
    assert cli("verify", run.parent)[0] == 0


def test_no_command_writes_into_a_record(cli, run, divider, monkeypatch):
    monkeypatch.chdir(run)
    for words in (
        ["report", ".", "--pdf", "raw/x.pdf"],
        ["replay", ".", "--suite", divider, "--out", "again"],
        ["compare", ".", "--baseline", ".", "--plot", "x.png"],
        ["run", "--suite", divider],
        ["sign", "--new-key", "my.key", "--name", "Reviewer"],
    ):
        code, _, err = cli(*words)
        assert code == 2 and "would break its seal" in err
    assert check_seal(run).state == "intact"


def test_a_partial_replay_cannot_pass_by_losing_a_test(cli, run, divider, tmp_path):
    suite = shutil.copytree(divider, tmp_path / "renamed_test")
    code = suite / "test_divider.py"
    code.write_text(code.read_text().replace("def test_gain", "def test_ratio"))
    code, out, _ = cli("replay", run, "--suite", suite, "--no-report")
    assert code == 3 and "no longer has the test test_divider.py::test_gain" in out
