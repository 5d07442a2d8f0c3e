import json
import re
from pathlib import Path

import pytest

from vitalbench.errors import BenchError
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records.model import title_of
from vitalbench.reports.allure import report as allure_report
from vitalbench.reports.allure.overview import overview
from vitalbench.reports.allure.results import write_results
from vitalbench.reports.allure.tool import find_allure
from vitalbench.reports.dossier import results as dossier
from vitalbench.reports.dossier.document import HeadingBlock
from vitalbench.reports.wording import inert_cell, value_and_uncertainty


def results_in(folder):
    found = [json.loads(path.read_bytes()) for path in Path(folder).glob("*-result.json")]
    return {each["name"]: each for each in found}


def test_unit_failures_are_told_from_bench_errors(project, edit):
    edit("test_divider.py", "3.0, 0.01", "3.0, 1e-4")
    write_results(simulate(project, out="runs", defect="wrong_resistor"), Path("results"))
    results = results_in("results")
    told = {
        n: (r["status"], r["statusDetails"]["message"].split(":")[0]) for n, r in results.items()
    }
    assert told == {"Gain": ("failed", "Unit failure"), "Supply current": ("broken", "Bench error")}
    assert "Output over input" in results["Gain"]["descriptionHtml"]
    assert "scope gain" in results["Gain"]["steps"][-1]["steps"][0]["parameters"][0]["name"]


def test_reports_group_the_limits_by_kind_where_they_have_one(project, edit):
    def headings(record):
        blocks = [each for each in dossier.details(record) if isinstance(each, HeadingBlock)]
        return [(each.level, each.text) for each in blocks[1:]]

    plain = simulate(project, out="runs")
    assert headings(plain) == [(2, "DIV-01: Gain"), (2, "DIV-02: Supply current")]
    edit("spec.toml", 'title = "Supply current"', 'title = "Supply current"\nkind = "current"')
    record = simulate(project, out="runs")
    wanted = [(2, "Current"), (3, "DIV-02: Supply current"), (2, "Other"), (3, "DIV-01: Gain")]
    assert headings(record) == wanted
    assert re.findall(r'colspan="5">(\w+)', overview(record)) == ["Current", "Other"]
    write_results(record, Path("results"))
    labels = results_in("results")["Supply current"]["labels"]
    assert {"name": "subSuite", "value": "Current"} in labels


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("test_a.py::test_hrv_ratio", "HRV ratio"),
        ("test_a.py::test_lowpass_corner", "Low-pass corner"),
        ("test_a.py::test_rms_error[hard_bed]", "RMS error (hard bed)"),
        ("test_a.py::test_forms_ledger", "Forms ledger"),
    ],
)
def test_titles_are_written_for_people(name, title):
    assert title_of(name) == title


def test_a_cut_run_is_never_green(project):
    record = simulate(project, out="runs")
    record.ended = None
    write_results(record, Path("results"))
    assert results_in("results")["Run is complete"]["status"] == "broken"


def test_the_page_is_one_file_that_loads_nothing(cli, project):
    try:
        find_allure(fetch=False)
    except BenchError:
        pytest.skip("Allure is not installed: one `vitalbench run` fetches it")
    words = ["--json", "--serial", "</title><b>x", "--out", "odd [name]*"]
    code, [result], _ = cli("run", "--suite", project, *words)
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert code == 0 and "<title>" in page and "SIMULATED" in page
    assert page.index('<section id="bench-overview">') < page.index('<div id="app"')
    assert "<b>x" not in page and "googletagmanager" not in page
    assert not re.search(r'(src|href)="(https?:)?//', page) and "Content-Security-Policy" in page


def test_without_allure_the_results_and_verdict_are_kept(cli, project, monkeypatch):
    def absent():
        raise BenchError("npm failed")

    monkeypatch.setattr(allure_report, "find_allure", absent)
    code, [result], err = cli("run", "--suite", project, "--json")
    assert (code, result["report"]) == (0, None) and "vitalbench report" in err
    assert len(results_in(f"{result['run']}.report/allure-results")) == 2


@pytest.mark.parametrize(
    ("value", "expanded", "shown"),
    [
        (151.234, 5.21, ("151.2", "5.3")),
        (-0.0004, 0.12, ("0.00", "0.12")),
        (123456.0, 1234.0, ("123500", "1300")),
        (8.96e-11, 1.2e-12, ("8.96e-11", "1.2e-12")),
        (3.0, 0.0, ("3", "0")),
    ],
)
def test_uncertainty_is_rounded_up_and_the_value_to_match(value, expanded, shown):
    assert value_and_uncertainty(value, expanded) == shown


def test_text_cannot_become_a_formula():
    assert [inert_cell(c) for c in ("=1+1", "\t@x", "A-1", -2.0)] == ["'=1+1", "'\t@x", "A-1", -2.0]
    assert inert_cell("a;=1") == "a;'=1"
