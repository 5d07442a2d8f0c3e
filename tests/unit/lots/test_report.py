import base64
import csv
import re
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pytest
from pypdf import PdfReader

from vitalbench import Verdict
from vitalbench.lots.sampling import draw
from vitalbench.lots.summary import summarize_lot
from vitalbench.records.seal import check_seal

AWKWARD = ["=1+1", "+SUM(A1)", "@x", "-2", " =A1", "a;=1+1", "#N/A", "<script>alert(1)</script>"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def rows_of(path, **dialect):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def test_all_forms_tell_the_same_lot(records, cli):
    records.add_good(9)
    folder = records.add("0009", 65)
    records.add("0009", retest_reason="Reseated.")
    code, [lot], _ = cli("lot", "report", "--json")
    assert (code, lot["decision"], lot["units"], lot["runs"]) == (1, "reject", 10, 11)
    assert (lot["first_pass_yield"], lot["final_yield"]) == (0.9, 1)
    gain, page = lot["characteristics"][0], Page(lot["report"])
    for words in (
        "Rejected",
        "90.0 %",
        "Reseated.",
        "not look normal",
        f"{gain['ppk_low']:.2f} to",
    ):
        assert words in page.text
    assert "gain: 65.00 ± 0.20" in page.text
    assert "SIMULATED" not in page.text and not re.search(r"url\(|@import", page.text)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert sum(link.startswith("data:image/svg") for link in page.links) == 3
    runs = [
        dict(zip(rows[0], row, strict=True)) for rows in [rows_of(lot["runs_csv"])] for row in rows
    ]
    last = [(run["serial"], run["gain"], run["outcome"], run["final"]) for run in runs[-2:]]
    assert last == [("0009", "65.0", "fail", "pass"), ("0009", "50.0", "pass", "pass")]
    assert runs[-2]["digest"] == check_seal(folder).digest
    header, first, _ = rows_of(lot["characteristics_csv"])
    assert float(first[header.index("cpk")]) == gain["cpk"]
    book = openpyxl.load_workbook(lot["xlsx"])
    assert dict(book["Summary"].values)["decision"] == "reject"
    assert dict(zip(*list(book["Runs"].values)[::10], strict=True))["gain"] == 65
    assert book["Runs"]["A2"].value == "0000"


def test_users_text_stays_text_and_simulation_is_stamped(records, cli):
    limits = {"gain": {"title": "=$x$ <b>", "min": 40}, "current": {"max": "2 mA"}}
    about = {"lot": "../=L\x1b[2J", "simulated": True, "limits": limits}
    for text in AWKWARD:
        records.add(text, operator=f"{text}\x00", retest_reason=text, **about)
    code, out, _ = cli("lot", "report", "--out", "here")
    assert code == 3 and "SIMULATED" in out and "\x1b" not in out
    page = Page("here/lot.html")
    assert "script" not in page.tags and all(text in page.text for text in AWKWARD)
    figures = [base64.b64decode(link.split(",")[1]) for link in page.links if "svg" in link[:20]]
    assert "SIMULATED" in page.text and figures and all(b"SIMULATED" in svg for svg in figures)
    for name in ("runs.csv", "characteristics.csv"):
        for delimiter in ",;":
            cells = [cell for row in rows_of(f"here/{name}", delimiter=delimiter) for cell in row]
            assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]
        assert all("SIMULATED" in row for row in rows_of(f"here/{name}")[1:])
    with zipfile.ZipFile("here/lot.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    serials = openpyxl.load_workbook("here/lot.xlsx")["Runs"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in serials] == [(text, "s") for text in AWKWARD]


def test_a_lot_of_one_dead_unit_has_a_report_beside_its_record(records, cli):
    records.rule = None
    folder = records.add("dead", Verdict.FAIL)
    code, out, _ = cli("lot", "report", folder)
    assert code == 1 and "No decision was made" in out
    assert "No value from 1" in Page(records.folder / "lot_L1_toy.report/lot.html").text
    assert cli("lot", "report", "--out", folder)[0] == 2
    assert check_seal(folder).state == "intact"


def test_nothing_is_written_for_unlike_runs(records, cli):
    assert "is not a folder" in cli("lot", "report")[2]
    records.add("a")
    records.add("b", simulated=True)
    code, _, err = cli("lot", "report")
    assert code == 2 and "--pool" in err and not list(records.folder.glob("*.report"))


def test_gauge_rr_from_recorded_runs(records, cli):
    for operator, shift in (("A", 0), ("B", 3)):
        for serial, gain in (("p", 44), ("q", 54)):
            for trial in (-1, 1):
                records.add(serial, gain + shift + trial, operator=operator)
    records.add("p", 59, end="stopped")
    records.add("p", 59, source={"replay_of": "elsewhere"})
    code, [gain, current], _ = cli("stats", "grr", "runs", "--json")
    assert (code, gain["id"], gain["parts"], gain["operators"], gain["trials"]) == (
        0,
        "gain",
        2,
        2,
        2,
    )
    assert gain["variance"] == pytest.approx(1.6 + (18 - 1.6) / 4)
    assert gain["percent_tolerance"] == pytest.approx(30 * 5.7**0.5)
    assert current["distinct_categories"] is None and "vary" in current["problem"]
    assert "unacceptable" in cli("stats", "grr", "runs")[1]
    assert (
        "1 operator, 4 trials"
        in cli("stats", "grr", "runs", "--value=gain", "--operator=station")[1]
    )
    records.add("p")
    assert "unbalanced" in cli("stats", "grr", "runs")[2]
    records.add("p", simulated=True)
    assert "Simulated and real" in cli("stats", "grr", "runs")[2]


def test_every_report_lists_a_void_the_plan_and_the_units_to_ship(records, cli):
    records.rule = {"sample_size": 3, "accept": 1, "objective": "Release the lot."}
    serials = [f"U{number}" for number in range(6)]
    records.begin(serials, seed=1, seed_given=False)
    first, second, bad = draw(serials, 3, 1)
    spoilt = records.add(first, 65)
    cli("lot", "void", spoilt, "--reason=A loose lead.", "--operator=QA")
    records.add(first, retest_reason="Set aside.")
    records.add(second, 51)
    records.add(bad, 66)
    code, [lot], _ = cli("lot", "report", "--json")
    assert (code, lot["hold"], lot["plan"]["seed"]) == (0, [bad], 1)
    assert lot["ship"] == [each for each in serials if each != bad]
    assert [(each["by"], each["reason"]) for each in lot["voided"]] == [("QA", "A loose lead.")]
    assert [bad, "hold", "failed gain", "no"] in rows_of(lot["units_csv"])
    book = openpyxl.load_workbook(lot["xlsx"])
    texts = {
        "page": Page(lot["report"]).text,
        "csv": str(rows_of(lot["runs_csv"])),
        "xlsx": str(list(book["Summary"].values)),
        "history": cli("history")[1],
    }
    words = "--protocol=TP-7 rev B", "--conclusion=Fit for use."
    for name, place in (("lot", "runs"), ("run", spoilt)):
        assert cli("report", place, "--pdf=a.pdf", *words)[0] == 0
        texts[name] = " ".join(" ".join(p.extract_text() for p in PdfReader("a.pdf").pages).split())
        for phrase in (
            "Objective Release the lot. From the specification",
            "Protocol TP-7 rev B Stated for this report",
            "Description not stated",
            "Effect of deviations not stated",
            "Fit for use.",
        ):
            assert phrase in texts[name]
    assert [name for name, text in texts.items() if "A loose lead." not in text] == []
    assert "FAIL (SET ASIDE)" in texts["run"] and "before any run" in texts["lot"]
    for phrase in ("seed 1, which the bench chose", "Consumer's risk", "covered by the sample"):
        assert phrase in texts["page"] and phrase in texts["lot"]


def test_a_text_result_is_no_gap_and_needs_no_ppk(records):
    records.rule = {"min_ppk": 1.0}
    limits = {"gain": {"min": 40}, "current": {"max": "2 mA"}, "firmware": {"equals": "1.4"}}
    records.add_good(10, limits=limits, firmware="1.4")
    lot = summarize_lot([records.folder])
    firmware = lot.characteristics[2]
    assert (lot.decision.outcome, firmware.results, firmware.warnings) == ("accept", 10, ())
