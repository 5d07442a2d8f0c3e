"""The server as a client sees it: its guards, and the records that it leaves."""

import json

import pytest
from served_panel import ServedPanel

from vitalbench.records import open_record

READS = ["", "panel.js", "panel.css", "events", "history", "run", "plot", "report", "lot-report"]
CHOICES = {"suite": "divider", "plan": "standard", "lot": "G", "operator": "Ada"}


def test_it_listens_on_this_computer_only(panel):
    assert panel.host.startswith("127.0.0.1:")


@pytest.mark.parametrize("token", [None, "", "wrong", "é"])
def test_every_request_needs_the_token(panel, token):
    found = [panel.request(path, token=token)[0] for path in READS]
    found += [panel.request(p, CHOICES, token=token)[0] for p in ("start", "answer", "stop")]
    assert set(found) == {403}
    assert panel.wait_for(bool)["phase"] == "start"


@pytest.mark.parametrize(
    "headers", [{"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}]
)
def test_another_site_is_refused_even_with_the_token(panel, headers):
    assert panel.request("start", CHOICES, headers)[0] == 403
    assert panel.request("stop", {}, {"Origin": f"http://{panel.host}"})[0] == 204


def test_requests_are_limited_and_checked(panel):
    assert panel.request("start", {}, {"Content-Length": "1000000"})[0] == 413
    assert panel.request("start", {}, {"Transfer-Encoding": "chunked"})[0] in (400, 411)
    for wrong in ({"suite": "../x"}, {"lot": " "}, {"defective": 2}, {"station": "lab.toml"}):
        assert panel.request("start", CHOICES | wrong)[0] == 400
    assert panel.request("answer", {"prompt": "x", "do": "void", "reason": " "})[0] == 400


def test_a_bad_list_leads_back_to_the_form(panel):
    panel.start("twice", serials="1\n2\n1")
    assert "given twice" in panel.wait_for(lambda shown: shown["phase"] == "start")["notice"]


def test_a_second_tab_can_neither_start_again_nor_answer_twice(panel, records):
    panel.start("H")
    assert panel.request("start", CHOICES)[0] == 409
    answer = {"prompt": panel.prompt()["id"], "text": "H-1"}
    assert [panel.request("answer", answer)[0] for _ in range(2)] == [204, 409]
    assert panel.prompt()["kind"] == "load"
    assert panel.request("answer", answer)[0] == 409
    assert len(records("H")) == 1


def test_an_unlisted_unit_is_tested_only_once_it_is_admitted(panel, records):
    panel.start("M", serials="M-1")
    assert panel.test_unit("N-7")["prompt"]["offer"] == {"do": "admit", "serial": "N-7"}
    assert records("M") == []
    panel.answer("N-7", do="admit", reason="Relabelled")
    shown = panel.confirm_all()
    assert (shown["verdict"]["serial"], shown["due"]["next"]) == ("N-7", ["M-1"])


def test_the_verdict_is_the_units_own_when_a_station_check_follows(cli, divider, tmp_path):
    words = "--suite", divider, "--reference", tmp_path / "ref.toml", "--out", tmp_path, "--seed", 1
    assert cli("station", "qualify", *words, "--serial", "REF")[0] == 0
    with ServedPanel(*words, "--defect", "wrong_resistor") as panel:
        panel.start("P", defective=1)
        shown = panel.test_unit("P-1")
        assert "Station check after a failure" in " ".join(shown["log"])
        assert (shown["verdict"]["word"], shown["run"]["serial"]) == ("FAIL", "P-1")

        panel.reset()
        panel.start("P", fault="output:gain=0.5")
        shown = panel.test_unit("P-2")
        assert shown["verdict"] is None
        assert shown["ending"]["kind"] == "halted" and "OUT OF CONTROL" in shown["ending"]["text"]


def timeless(record):
    """Its journal, without what differs between any two runs."""
    events = map(json.loads, (record.folder / "journal.jsonl").read_text().splitlines())
    events = [{k: v for k, v in each.items() if k not in ("time", "id")} for each in events]
    events[0]["source"] = sorted(events[0]["source"])
    return events


def test_the_record_is_that_of_the_command_line(panel, records, cli, divider, tmp_path):
    panel.start("I")
    panel.test_unit("I-1")
    words = "--suite", divider, "--spec", panel.out.parent / "rule.toml", "--seed", 1
    words += "--lot", "I", "--serial", "I-1", "--operator", "Ada", "--out", tmp_path
    _, (line,), _ = cli("lot", "run", *words, "--no-report", "--json")
    assert timeless(records("I")[0]) == timeless(open_record(line["run"]))


def test_reports_are_served_from_the_runs_folder_only(panel, records):
    panel.start("J")
    place = panel.test_unit("J-1")["run"]["folder"]
    status, content = panel.request("report", run=place, pdf=1)
    assert (status, content[:5]) == (200, b"%PDF-")
    assert json.loads(panel.request("plot", run=place, id="gain")[1])["y_label"] == "Output (V)"

    outside = records("J")[0].folder.rename(panel.out.parent / "outside")
    (panel.out / "link").symlink_to(outside)
    for run in ("../outside", str(outside), "link", "\0", ""):
        found = [panel.request(path, run=run, id="gain")[0] for path in ("run", "plot", "report")]
        assert found == [400] * 3
    (panel.out / "link").unlink()


def test_wrong_flags_exit_2(cli, panel, divider):
    for words, cause in (
        (["--port", panel.host.partition(":")[2]], "Choose another --host or --port"),
        (["--defect", "nonsense"], "nonsense"),
        (["--plan", "nonsense"], "no family has a plan"),
        (["--host", ""], "--host is empty"),
    ):
        code, _, said = cli("panel", "--suite", divider, *words)
        assert code == 2 and cause in said
