"""Records outlive versions. If one of these fails, mend the product and leave the record be."""

import shutil
from pathlib import Path

import pytest

from vitalbench.records import open_record
from vitalbench.records.raw import load_waveform
from vitalbench.reports.allure.results import write_results

FOLDER = Path(__file__).with_name("format1")
DIGEST = "807c6632e15502019eb76595f39027ff2b718ffbdc4dd070c89281266f22a1d1"


@pytest.fixture
def old(tmp_path):
    return open_record(shutil.copytree(FOLDER / "run", tmp_path / "run"))


def test_it_opens(old):
    noise = old.measurements["noise"]
    assert (old.format, old.suite, old.verdict, old.partial) == (1, "mattress", "pass", True)
    assert (noise.value, noise.unit) == (pytest.approx(0.248, abs=1e-3), "mV")
    assert old.spec.limits["noise"].bounds == (None, 0.5) and old.station.name == "simulator"
    capture = load_waveform(old.file(old.tests[0].raw_files[0]))
    assert 1e3 * capture.samples.std() == pytest.approx(noise.value, rel=0.01)
    assert old.plot(noise).y_label == "Output (mV)"


def test_it_verifies(cli):
    words = ["--trust", FOLDER / "signer.pub", "--require", "reviewed", "--json"]
    code, [result], _ = cli("verify", FOLDER / "run", *words)
    assert (code, result["trusted"], result["digest"]) == (0, True, DIGEST)


def test_it_replays(cli, old):
    code, [result], _ = cli("replay", old.folder, "--no-report", "--json")
    [noise] = result["measurements"]
    assert (code, noise["value"]) == (0, pytest.approx(old.measurements["noise"].value, rel=1e-9))


def test_it_is_reported_on(old, dossier, tmp_path):
    text = dossier(old.folder, "--trust", FOLDER / "signer.pub")
    for words in ("PASS (partial run)", "0.248 ± 0.018 mV", DIGEST, "Signed with trusted key"):
        assert words in text
    write_results(old, tmp_path / "results")
    [result] = (tmp_path / "results").glob("*-result.json")
    assert "noise = 0.248 ± 0.018 mV" in result.read_text(encoding="utf-8")
