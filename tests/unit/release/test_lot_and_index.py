"""In the released lot, A failed and passed a retest, B was killed, and C was never begun."""

import pytest
from pypdf import PdfReader

from vitalbench.engine.lot import with_stored_spec
from vitalbench.lots.bookkeeping import Bookkeeper
from vitalbench.records import find_records, open_record
from vitalbench.suite import find_suite


def test_the_lot_verifies_but_for_its_killed_run(cli, release):
    code, runs, _ = cli("verify", release / "runs/lot", "--trust", release / "signer.pub", "--json")
    assert [(run["seal"], run["trusted"]) for run in runs] == [
        ("intact", True),
        ("intact", True),
        ("unfinished", False),
    ]
    assert code != 0


def test_the_lot_is_reported_on(cli, copy_of):
    folder = copy_of("runs/lot")
    _, [lot], _ = cli("lot", "report", folder, "--check-captures", "--json")
    assert (lot["lot"], lot["runs"], lot["damaged"], lot["first_pass_yield"]) == ("L1", 3, [], 0)
    assert {each["id"]: each["units"] for each in lot["pareto"]} == {"gain_mismatch": 1}
    assert cli("report", folder, "--pdf", "lot.pdf")[0] == 0
    assert "Repaired" in " ".join(page.extract_text() for page in PdfReader("lot.pdf").pages)


def test_the_mpg_lot_resumes(cli, release, results, copy_of):
    folder = copy_of("runs/lot")
    words = ["--suite", "mpg", "--lot", "L1", "--out", folder, "--serials", release / "serials.csv"]
    words += ["--spec", release / results["mpg"]["run"] / "spec.toml"]
    _, runs, errors = cli("lot", "run", *words, "--seed", 1, "--no-report", "--json")
    assert [run["serial"] for run in runs] == ["B", "C"], errors
    assert {run["verdict"] for run in runs} <= {"pass", "inconclusive"}
    assert "interrupted" in runs[0]["retest_reason"]
    _, [lot], _ = cli("lot", "report", folder, "--json")
    assert (lot["units"], lot["runs"], lot["damaged"]) == (3, 5, [])


def test_the_index_opens(cli, results, copy_of):
    folder = copy_of("runs")
    assert (folder / ".history.sqlite").stat().st_size
    code, runs, errors = cli("history", folder, "--json")
    wanted = [(run["suite"], run["serial"], run["verdict"]) for run in results.values()]
    found = [(run["suite"], run["serial"], run["verdict"]) for run in runs]
    assert (code, errors, found) == (0, "", [*wanted, ("mpg", "B", "incomplete")])

    words = ["--label", "firmware=1.4", "--suite", "mattress", "--measurement", "noise", "--json"]
    _, [run], _ = cli("history", folder, *words)
    [noise] = [each for each in results["mattress"]["measurements"] if each["id"] == "noise"]
    assert run["measurements"][0]["value"] == pytest.approx(noise["value"])


def test_the_lot_resumes_with_its_own_spec_and_says_what_is_unproven(cli, copy_of):
    folder = copy_of("runs/lot")
    _, [lot], _ = cli("lot", "report", folder, "--json")
    assert "completeness is unproven" in lot["warnings"][-1]
    suite = with_stored_spec(find_suite("mpg"), Bookkeeper(folder, "L1", "mpg"), None)
    assert suite.spec == open_record(next(find_records(folder))).spec
