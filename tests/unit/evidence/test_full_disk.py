import builtins
import errno
import io
import itertools
import os
from pathlib import Path

import pytest

from vitalbench.records import find_records, open_record
from vitalbench.records.seal import check_seal
from vitalbench.reports.allure import report as allure_report
from vitalbench.sim.serve import served
from vitalbench.sim.sources import OFF
from vitalbench.suite import find_suite


@pytest.fixture
def disk(monkeypatch, tmp_path):
    """Give `disk(folder, n)` n more writes. The next is cut short, and all after it fail."""
    real_open, state = io.open, {"folder": None, "left": 0}

    class Filling(io.FileIO):
        def write(self, content):
            state["left"] -= 1
            if state["left"] < -1:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(content[: len(content) // 2] if state["left"] < 0 else content)

    def opened(file, mode="r", buffering=-1, encoding=None, *rest, **named):
        ours = state["folder"] and isinstance(file, str | Path) and mode[0] != "r"
        if not (ours and Path(file).absolute().is_relative_to(state["folder"])):
            return real_open(file, mode, buffering, encoding, *rest, **named)
        raw = Filling(file, mode.replace("b", ""), opener=named.get("opener"))
        stream = raw if buffering == 0 else io.BufferedWriter(raw)
        return stream if "b" in mode else io.TextIOWrapper(stream, encoding or "utf-8")

    monkeypatch.setattr(io, "open", opened)
    monkeypatch.setattr(builtins, "open", opened)
    monkeypatch.chdir(tmp_path)
    return lambda folder, writes: state.update(folder=folder, left=writes)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_whenever_the_disk_fills_the_bench_is_safe_and_the_record_readable(
    cli, disk, divider, tmp_path, monkeypatch
):
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", str(tmp_path / "locks"))
    kept = set()
    with served(find_suite(divider), Path("lab.toml")) as lab:
        for writes in itertools.count():
            disk(out := tmp_path / f"runs{writes}", writes)
            words = ["--suite", divider, "--station", "lab.toml", "--out", out, "--no-report"]
            code, _, err = cli("run", *words, "--only", "gain")
            assert {line.changes[-1][1] for line in lab.world.timelines.values()} <= {OFF}
            if code == 0:
                break
            last = err.splitlines()[-1]
            assert os.strerror(errno.ENOSPC) in last and "Free space" in last
            assert "Traceback" not in err and not list(out.glob(".*"))
            folders = list(find_records(out))
            assert code == (3 if folders else 2)
            for folder in folders:
                record = open_record(folder)
                assert (record.verdict, check_seal(folder).state) == ("incomplete", "unfinished")
                kept.add(sum(each.value is not None for each in record.measurements.values()))
    assert kept == {0, 1} and check_seal(next(find_records(out))).state == "intact"


def test_a_full_disk_spoils_no_dossier_signature_or_key(cli, run, disk, new_key, tmp_path):
    key = new_key("Reviewer")
    Path("old.pdf").write_bytes(b"the earlier dossier")
    before = files_in(tmp_path)
    for writes, words in (
        (0, ["report", run, "--pdf", "old.pdf"]),
        (0, ["sign", run, "--key", key, "--meaning", "approved"]),
        (1, ["sign", "--new-key", "new.key", "--name", "Manager"]),
    ):
        disk(tmp_path, writes)
        code, out, err = cli(*words)
        assert (code, out) == (3, "") and os.strerror(errno.ENOSPC) in err and "Free space" in err
        assert files_in(tmp_path) == before


def test_a_full_disk_keeps_the_earlier_page(cli, run, disk, monkeypatch):
    monkeypatch.setattr(allure_report, "_generate", lambda title, scratch: "<head>")
    page = Path(cli("report", run, "--json")[1][0]["report"])
    before = page.read_bytes()
    disk(run.parent, 1)
    code, _, err = cli("report", run)
    assert code == 3 and os.strerror(errno.ENOSPC) in err and "Free space" in err
    assert page.read_bytes() == before and check_seal(run).state == "intact"
