"""In the lot of these tests A2 failed and then passed a retest, so it is rightly rejected."""

import hashlib
import io
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from vitalbench import InputError
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.lots.ledger import Ledger, chained
from vitalbench.lots.summary import summarize_lot

JOURNAL, MANIFEST = "journal.jsonl", "manifest.sha256"


@pytest.fixture
def failed(records):
    records.rule = {"confidence": 0.5, "reliability": 0.7}
    records.begin(["A1", "A2"])
    records.add("A1")
    folder = records.add("A2", 65)
    records.add("A2", retest_reason="Reworked.")
    return folder


def decided(folder, **options):
    return summarize_lot([folder], **options).decision


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


def cut(path, lines):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:lines]))


def reseal(run):
    names = [line[66:] for line in (run / MANIFEST).read_text().splitlines()]
    lines = (f"{hashlib.sha256((run / n).read_bytes()).hexdigest()}  {n}\n" for n in names)
    (run / MANIFEST).write_bytes("".join(lines).encode())


def rewrite(ledger, keep):
    """As one who knows the format would: with a sound chain and a head that fits."""
    lines, digest = b"", ""
    for entry in filter(keep, Ledger(ledger).entries):
        content = {key: entry[key] for key in entry.keys() - {"event", "digest", "previous"}}
        line, digest = chained(entry["event"], content, digest)
        lines += line
    (ledger / "ledger.jsonl").write_bytes(lines)
    (ledger / "head.txt").write_text(digest)


RUN_HARMS = {
    "deleted": shutil.rmtree,
    "relabelled": lambda run: edit(run / JOURNAL, '"L1"', '"L2"'),
    "made to pass": lambda run: edit(run / JOURNAL, '"fail"', '"pass"'),
    "given to another unit": lambda run: edit(run / JOURNAL, '"A2"', '"A9"'),
    "made a replay": lambda run: edit(
        run / JOURNAL, '"source": {', '"source": {"replay_of": "x", '
    ),
    "given another id": lambda run: edit(run / JOURNAL, '"id": "', '"id": "0'),
    "made an interruption": lambda run: (cut(run / JOURNAL, 2), (run / MANIFEST).unlink()),
    "hidden": lambda run: run.rename(f"{run}.report"),
}


@pytest.mark.parametrize("resealed", [False, True])
@pytest.mark.parametrize("harm", RUN_HARMS)
def test_a_harmed_run_is_named_and_leaves_the_lot_undecided(failed, cli, harm, resealed):
    assert decided("runs").outcome == "reject" and cli("verify", "runs")[0] == 0
    RUN_HARMS[harm](failed)
    if resealed and (failed / MANIFEST).exists():
        reseal(failed)
    decision = decided("runs", lot="L1")
    assert decision.outcome == "undecided" and failed.name in decision.reason
    code, [*_, lot], _ = cli("verify", "runs", "--json")
    assert (code, lot["ok"]) == (1, False)


LEDGER_HARMS = {
    "deleted": (shutil.rmtree, "is missing"),
    "emptied": (lambda at: cut(at / "ledger.jsonl", 0), "shortened"),
    "shortened": (lambda at: cut(at / "ledger.jsonl", 4), "shortened"),
    "edited": (lambda at: edit(at / "ledger.jsonl", '"fail"', '"pass"'), "altered at line 6"),
    "added to": (lambda at: edit(at / "ledger.jsonl", '"}\n', '", "x": 1}\n'), "altered at line 1"),
    "beheaded": (lambda at: (at / "head.txt").unlink(), "head.txt"),
    "rewritten": (lambda at: rewrite(at, lambda e: e.get("serial") != "A2"), "rewritten"),
}


@pytest.mark.parametrize("harm", LEDGER_HARMS)
def test_a_harmed_ledger_is_named_and_takes_no_more_entries(failed, records, cli, harm):
    shutil.rmtree(failed)
    do, words = LEDGER_HARMS[harm]
    do(records.books.ledger.folder)
    decision = decided("runs")
    assert decision.outcome == "undecided" and words in decision.reason
    assert cli("verify", "runs")[0] == 1
    with pytest.raises(InputError, match="nothing can be added"):
        Bookkeeper(records.folder, "L1", "toy")


STEPS = st.tuples(
    st.sampled_from(["delete", "cut", "edit", "copy", "reseal", "forge", "drop"]),
    st.integers(0, 10**6),
    st.integers(0, 10**6),
)


def tamper(root, trace, failed_name, action, one, other):
    """One step on a file or folder of `trace`, which is a run's folder, or a ledger's file."""
    files = [trace] if trace.is_file() else sorted(p for p in trace.rglob("*") if p.is_file())
    file = files[one % len(files)]
    content = file.read_bytes()
    if action == "delete":
        shutil.rmtree(trace) if trace.is_dir() and other % 2 else file.unlink()
    elif action == "cut":
        file.write_bytes(content[: other % (len(content) + 1)]) if one % 2 else cut(file, other % 9)
    elif action == "edit" and trace.is_dir():
        list(RUN_HARMS.values())[other % len(RUN_HARMS)](trace)
    elif action == "edit":
        edit(file, *[('"fail"', '"pass"'), ('"A2"', '"A9"'), ("a", "b")][other % 3])
    elif action == "copy":
        source = trace if trace.is_dir() else trace.parent
        target = sorted(root.glob("2*"))[other % 3] if one % 2 else root / f"copy{source.name}"
        shutil.copytree(source, target, dirs_exist_ok=True)
    elif action == "reseal":
        reseal(trace)
    elif action == "forge" and file.name == "head.txt":
        file.write_text(Ledger(file.parent).digest)
    elif file.name == "ledger.jsonl":
        lines = content.splitlines(keepends=True)
        file.write_bytes(b"".join(each for each in lines if failed_name.encode() not in each))


@pytest.mark.parametrize("failure_is_last", [False, True])
def test_no_tampering_with_fewer_than_all_traces_gets_the_lot_accepted(records, failure_is_last):
    """A failure's traces are its folder, the ledger's lines, its head, and each later run."""
    records.rule = {"confidence": 0.5, "reliability": 0.7}
    records.begin(["A1", "A2"])
    runs = [records.add("A1"), records.add("A2", 50 if failure_is_last else 65)]
    runs.append(records.add("A2", 65 if failure_is_last else 50, retest_reason="Again."))
    failed, ledger = runs[2 if failure_is_last else 1], records.books.ledger.folder
    traces = [*runs[runs.index(failed) :], ledger / "ledger.jsonl", ledger / "head.txt"]
    assert decided(records.folder).outcome == "reject"

    @settings(max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
    @given(st.sampled_from(traces), st.lists(st.tuples(st.integers(0, 9), STEPS), max_size=8))
    def check(spared, steps):
        with tempfile.TemporaryDirectory() as scratch:
            root = shutil.copytree(records.folder, Path(scratch, "runs"))
            paths = [p for p in dict.fromkeys([*runs, *traces]) if p != spared]
            for which, step in steps:
                trace = root / paths[which % len(paths)].relative_to(records.folder)
                with suppress(OSError, ZeroDivisionError, IndexError):  # it is gone already
                    tamper(root, trace, failed.name, *step)
            kept = root / spared.relative_to(records.folder)
            if spared.is_dir():  # a copy may have landed on it
                shutil.copytree(spared, kept, dirs_exist_ok=True)
            else:
                shutil.copy(spared, kept)
            for options in ({}, {"lot": "L1", "suite": "toy"}):
                with suppress(InputError):
                    assert decided(root, **options).outcome != "accept"

    check()


def test_a_foreign_run_is_named_and_does_not_count_until_it_is_voided(records, cli):
    records.begin()
    records.add_good(5)
    records.books = None
    stray = records.add("stray")
    lot = summarize_lot(["runs"])
    assert (lot.decision.outcome, len(lot.units)) == ("undecided", 5)
    assert f"{stray.name} of unit stray (pass) is foreign" in lot.decision.reason
    assert cli("lot", "void", stray, "--reason=Copied in.")[0] == 0
    assert "to be tested again: stray" in decided("runs").reason


def test_copies_and_backups_of_a_whole_lot_change_nothing(records, cli):
    records.begin()
    records.add_good(4)
    shutil.copytree(records.folder, "early")
    records.add("last")
    shutil.move("early", "runs/backup")
    lot = summarize_lot(["runs"])
    assert (lot.decision.outcome, len(lot.runs.attempts), lot.warnings) == ("accept", 5, [])
    assert cli("verify", *Path("runs").glob("[!.]*"))[0] == 0


def test_naming_only_the_good_runs_does_not_hide_the_rest(failed):
    good = [each for each in failed.parent.glob("2*") if each != failed]
    assert summarize_lot(good).decision.outcome == "undecided"


@pytest.mark.parametrize("lost", ["end", "start and end", "head", "half a line"])
def test_a_crash_between_any_two_writes_loses_no_finished_unit(records, cli, lost):
    records.begin()
    records.add_good(4)
    at = records.books.ledger.folder
    if lost == "start and end":  # the record had only just been made
        cut(records.add("last", end="killed") / JOURNAL, 1)
    else:
        records.add("last")
    entries = Ledger(at).entries[:-1]
    (at / "head.txt").write_text(entries[-1]["digest"])
    if lost != "head":
        cut(at / "ledger.jsonl", len(entries))
    with (at / "ledger.jsonl").open("ab") as file:
        file.write(b'{"event": "en' * (lost == "half a line"))
    lot = summarize_lot(["runs"])
    assert not lot.runs.flaws and not lot.runs.damaged
    assert lot.decision.outcome == ("undecided" if lost == "start and end" else "accept")
    records.begin()
    assert cli("verify", "runs")[0] == 0


def test_an_interruption_is_pinned_when_the_lot_resumes(records, cli):
    records.begin()
    records.add_good(5)
    killed = records.add("bad", 65, end="killed")
    assert cli("verify", "runs")[0] == 3
    records.begin()
    records.add("bad", retest_reason="Resumed.")
    assert (decided("runs").outcome, cli("verify", "runs")[0]) == ("reject", 0)
    cut(killed / JOURNAL, 2)
    assert (decided("runs").outcome, cli("verify", "runs")[0]) == ("undecided", 1)


def test_a_lot_without_a_ledger_decides_as_before_with_a_note(records):
    records.add_good(5)
    first = records.add("bad", 65)
    records.add("bad", retest_reason="Reworked.")
    lot = summarize_lot([records.folder])
    assert lot.decision.outcome == "reject" and "completeness is unproven" in lot.warnings[0]
    shutil.rmtree(first)
    assert decided(records.folder).reason == "A retest is on record, but no earlier run: bad."


def test_a_voided_run_stays_on_record_and_its_unit_is_due(records, cli):
    records.begin()
    records.add_good(5)
    spoilt = records.add("bad", 65)
    words = "lot", "void", spoilt, "--reason=The lead was loose.", "--operator=QA"
    code, [void], _ = cli(*words, "--json")
    assert (code, void["by"], void["outcome"], void["failures"]) == (0, "QA", "fail", ["gain"])
    assert "to be tested again: bad" in decided("runs").reason
    assert "voided already, by QA" in cli(*words)[2]
    records.add("bad", retest_reason="Set aside.")
    code, out, _ = cli("lot", "report")
    assert code == 0 and f"{spoilt.name} of unit bad (fail: gain). Voided by QA" in out
    assert summarize_lot(["runs"]).characteristics[0].values[-1] == 50
    assert "The lead was loose." in cli("verify", "runs")[1]
    shutil.rmtree(spoilt)
    assert decided("runs").outcome == "undecided"


def test_the_ledger_takes_further_kinds_of_entry(records):
    records.begin()
    records.add_good(5)
    records.books.enter("check", ok=False)
    records.books.set_aside([records.books.runs.attempts[0].id], "Drift.", "A", kind="suspect")
    lot = summarize_lot([records.folder])
    assert [each["ok"] for each in lot.runs.roster.of_kind("check")] == [False]
    assert lot.decision.outcome == "undecided" and "Marked suspect" in lot.interventions[0][1]


def test_a_signature_covers_the_lot_as_a_whole(failed, records, cli, monkeypatch):
    def sign(*words):
        monkeypatch.setattr(sys, "stdin", io.StringIO("a long passphrase\n"))
        return cli("sign", *words)

    records.add("A1", end="killed")
    assert sign("--new-key=qa.key", "--name=QA")[0] == 0
    approve, verify = ("runs", "--key=qa.key", "--meaning=approved"), ("verify", "runs")
    verify += "--trust=qa.pub", "--require=approved"
    assert "only the start" in sign(*approve)[2]
    records.begin()
    assert (cli(*verify)[0], sign(*approve)[0], cli(*verify)[0]) == (1, 0, 0)
    # Anybody can append a void with a sound chain. Only the signature shows that nobody did.
    cli("lot", "void", failed, "--reason=Forged.")
    code, out, _ = cli(*verify)
    assert (code, cli("verify", "runs")[0]) == (1, 0) and "OUTDATED" in out
    shutil.rmtree(failed)
    code, _, err = sign(*approve)
    assert code == 2 and failed.name in err
