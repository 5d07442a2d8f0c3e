"""Released records open, verify, report, compare and replay."""

import json

import pytest
from pypdf import PdfReader

from vitalbench.records import open_record
from vitalbench.records.raw import load_waveform
from vitalbench.reports.allure.results import write_results

FAMILIES = ["induction", "mattress", "mmsb", "mpg", "ring"]
RUNS = [*FAMILIES, "failed", "partial", "project"]


@pytest.fixture
def then(results, name):
    return results[name]


@pytest.fixture
def old(then, copy_of):
    return open_record(copy_of(then["run"]))


def by_id(result):
    return {each["id"]: each for each in result["measurements"]}


def cut_to(now, then):
    """`now` without the keys that `then` lacks, since later releases may add keys."""
    if isinstance(then, dict):
        return {key: cut_to(now[key], value) for key, value in then.items()}
    if isinstance(then, list):
        return [cut_to(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole(old, then):
    printed = {key: value for key, value in then.items() if key in old.summary()}
    assert then.keys() - printed.keys() <= {"digest", "retest_reason"}
    assert cut_to(old.summary() | {"run": then["run"]}, printed) == printed
    assert old.spec.limits.keys() >= old.measurements.keys() and old.station.name
    captures = [file for test in old.tests for file in test.raw_files if file.endswith(".npz")]
    assert captures and all(load_waveform(old.file(file)).interval_s > 0 for file in captures)
    plotted = [each for each in old.measurements.values() if each.plot_file]
    assert plotted and all(old.plot(each).series for each in plotted)


@pytest.mark.parametrize("name", RUNS)
def test_it_verifies(cli, release, then):
    words = ["--trust", release / "signer.pub", "--require", "reviewed", "--json"]
    code, [result], _ = cli("verify", release / then["run"], *words)
    assert (code, result["trusted"], result["digest"]) == (0, True, then["digest"])


@pytest.mark.parametrize("name", RUNS)
def test_it_gives_allure_results(old, then, tmp_path):
    write_results(old, tmp_path / "results")
    texts = [path.read_text("utf-8") for path in (tmp_path / "results").glob("*-result.json")]
    statuses = {json.loads(text)["status"] for text in texts}
    assert statuses == ({"passed"} if then["verdict"] == "pass" else {"passed", "failed"})
    assert [id for id in by_id(then) if not any(id in text for text in texts)] == []


@pytest.mark.parametrize("name", [*FAMILIES, "partial"])
def test_it_gives_a_dossier(cli, release, old, then):
    words = ["--pdf", "dossier.pdf", "--trust", release / "signer.pub"]
    assert cli("report", old.folder, *words)[0] == 0
    requirements = [each["requirement"] for each in then["measurements"]]
    missing = ["PASS", then["digest"], "Signed with trusted key", *requirements]
    pages = list(PdfReader("dossier.pdf").pages)
    for page in [pages[-1], *pages[:-1]]:
        if missing:  # the pages with plots are slow to read
            text = " ".join(page.extract_text().split())
            missing = [words for words in missing if words not in text]
    assert missing == []


@pytest.mark.parametrize("name", RUNS)
def test_it_replays_to_the_same_verdicts(cli, copy_of, old, then, name):
    suite = ["--suite", copy_of("project")] if name == "project" else []
    code, results, errors = cli("replay", old.folder, *suite, "--no-report", "--json")
    assert results, errors
    [now] = results
    assert [(t["name"], t["reason"]) for t in now["tests"] if t["verdict"] == "error"] == []
    assert by_id(now).keys() == by_id(then).keys()
    for id, before in by_id(then).items():
        after = by_id(now)[id]
        assert (after["verdict"], after["unit"]) == (before["verdict"], before["unit"]), after
        within = pytest.approx(before["value"], abs=before["expanded_uncertainty"], rel=1e-9)
        assert after["value"] == within, id
    assert (code, now["verdict"]) == (old.exit_code, then["verdict"])
    assert cli("compare", now["run"], "--baseline", old.folder, "--no-plot")[0] == 0


def test_two_released_records_compare(cli, release, results, tmp_path):
    failed, repaired = (release / results[name]["run"] for name in ("failed", "mpg"))
    words = ["--baseline", repaired, "--plot", tmp_path / "changes.svg", "--json"]
    code, [result], _ = cli("compare", failed, *words)
    assert code == 1 and by_id(result)["gain_mismatch"]["regression"]
    assert not by_id(result)["hall_sensitivity_proximal"]["regression"]
    assert (tmp_path / "changes.svg").exists()


@pytest.mark.parametrize("name", FAMILIES)
def test_its_station_file_runs_the_whole_suite_and_the_run_compares(cli, release, old, then, name):
    words = ["--emulate", release / f"stations/{name}.toml", "--seed", 1, "--no-report", "--json"]
    _, results, errors = cli("run", "--suite", name, *words)
    assert results, errors
    [now] = results
    assert [test for test in now["tests"] if test["verdict"] in ("fail", "error")] == []
    assert now["verdict"] in ("pass", "inconclusive") and not now["partial"]
    assert [id for id in by_id(then) if by_id(now)[id]["value"] is None] == []

    # The record's conditions were shortened, so some values may rightly differ.
    code, [changes], _ = cli("compare", now["run"], "--baseline", old.folder, "--no-plot", "--json")
    assert code == changes["regression"]
    for id, before in by_id(then).items():
        shift = by_id(now)[id]["value"] - before["value"]
        assert by_id(changes)[id]["shift"] == pytest.approx(shift, abs=1e-9), id
