"""Qualifying a station, checking it, and what a failed check does to runs and lots."""

import json
import math
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from vitalbench.engine.lot import LotRun
from vitalbench.engine.station_mountings import Mountings
from vitalbench.lots.summary import summarize_lot
from vitalbench.qualification.control import drifting
from vitalbench.qualification.reference import load_reference
from vitalbench.records import open_record
from vitalbench.records.entries import REPRODUCIBILITY
from vitalbench.records.seal import open_verified

REMOUNTED = 'return self.output("drive")(t) * (1 + self.lab.per_run("mount", 0.01)) *'


def change(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


@pytest.fixture
def suite(divider, tmp_path, monkeypatch):
    """The divider, with a unit that sits a little differently each time."""
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(divider, tmp_path / f"suite_{tmp_path.name}")
    change(folder / "divider_rig.py", 'return self.output("drive")(t) *', REMOUNTED)
    for test, uses in (("gain", '"drive", "output", "lead_loss"'), ("supply", '"supply"')):
        marked = f"@pytest.mark.uses({uses})\ndef test_{test}"
        change(folder / "test_divider.py", f"def test_{test}", marked)
    assumed = 'max = "60 %"\nreproducibility = { relative = "5 %", basis = "Assumed." }'
    change(folder / "spec.toml", 'max = "60 %"', assumed)
    change(folder / "spec.toml", '"oscilloscope"', '"oscilloscope", side = "unit"')
    return folder


@pytest.fixture
def do(cli, suite):
    def do(command, *words, reference="ref.toml"):
        quiet = () if "--pdf" in words or command == "station check" else ("--no-report",)
        options = "--suite", suite, "--reference", reference, "--json", *quiet
        code, results, error = cli(*command.split(), *options, *words)
        return code, results[-1] if results else None, error

    return do


@pytest.fixture
def qualified(do):
    code, result, _ = do("station qualify", "--serial", "REF", "--seed", 1, "--repeats", 4)
    assert code == 0
    return result


def test_a_qualification_reports_on_the_station_and_on_a_known_bad_unit(do):
    Path("s.toml").write_text('[limits.gain]\nmin = "45 %"\nmax = "55 %"')
    options = "--serial", "REF", "--seed", 1, "--repeats", 3, "--pdf", "iq.pdf", "--spec", "s.toml"
    code, result, _ = do("station qualify", *options, "--bad-serial", "SOUND")
    assert (code, result["ok"], Path("ref.toml").exists()) == (3, False, False)
    assert "SOUND did not fail" in result["problems"][0]
    code, again, _ = do("station qualify", *options, "--bad-defect", "leak")
    assert (code, again["runs"], again["low_tur"]) == (0, result["runs"], ["gain"])
    values = [open_verified(run).measurements["gain"].value for run in again["runs"]]
    gain, mean = again["measurements"][0], sum(values) / 3
    assert gain["mean"] == pytest.approx(mean)
    assert gain["reproducibility"] == pytest.approx(math.dist(values, [mean] * 3) / 2**0.5)
    assert gain["tur"] == pytest.approx(5 / gain["expanded_uncertainty"])
    text = " ".join(page.extract_text() for page in PdfReader("iq.pdf").pages)
    for words in ("Installation qual", "Operational qual", "LOW", "failed supply_current"):
        assert words in text


def test_a_report_that_cannot_be_written_is_drawn_by_the_same_command(do):
    options = "station qualify", "--serial", "REF", "--repeats", 3, "--pdf", "iq.pdf"
    code, first, _ = do(*options, "--logo", "missing.png")
    assert (code, first["reference"], Path("ref.toml").exists()) == (2, None, False)
    code, again, _ = do(*options)
    assert (code, again["runs"], Path("iq.pdf").exists()) == (0, first["runs"], True)


def test_an_interrupted_qualification_goes_on_to_the_same_result(do, qualified, monkeypatch):
    measure, left = Mountings.measure, iter(range(2))

    def interrupted(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return measure(*arguments)

    options = "station qualify", "--serial", "REF", "--repeats", 4
    with monkeypatch.context() as patch:
        patch.setattr(Mountings, "measure", interrupted)
        assert do(*options, "--seed", 1, reference="b.toml")[0] == 3
    assert do("station qualify", "--serial", "OTHER", reference="b.toml")[0] == 2
    _, result, error = do(*options, reference="b.toml")
    assert "after 2 of 4" in error and result["measurements"] == qualified["measurements"]


def test_the_measured_term_replaces_the_assumed_one_and_noise_counts_once(do, qualified):
    record = open_record(do("run", "--seed", 2)[1]["run"])
    gain, sd = record.measurements["gain"], qualified["measurements"][0]["reproducibility"]
    scaled = sd * gain.value / qualified["measurements"][0]["mean"]
    term = dict(gain.budget)[REPRODUCIBILITY]
    assert gain.repeatability > 0 and term < scaled
    assert math.hypot(term, gain.repeatability) == pytest.approx(scaled, rel=1e-3)
    assert record.station.reproducibility["divider"]["gain"].dof == 3


@pytest.mark.parametrize(
    ("fault", "moved", "first"),
    [
        ((), [], None),
        (("--fault", "output:open"), ["gain"], "output"),
        (("--fault", "supply:gain=1.05"), ["supply_current"], "supply"),
        (("--fault", "output:offset=0.4V"), [], "output"),
    ],
)
def test_a_check_says_what_moved_and_what_to_suspect(do, qualified, fault, moved, first):
    code, result, _ = do("station check", "--seed", 3, *fault)
    assert (code, result["ok"], result["moved"]) == (3 if fault else 0, not fault, moved)
    assert next(iter(result["suspects"]), None) == first
    assert Path(result["chart"]).read_bytes().startswith(b"\x89PNG")


def test_a_failed_check_marks_runs_and_closes_the_gate(do, cli, qualified):
    confirmed = do("run", "--seed", 1)[1]["run"]
    do("station check", "--seed", 2, "--no-report")
    doubtful = do("run", "--seed", 3)[1]["run"]
    failed = do("station check", "--fault", "drive:open", "--no-report")[1]
    assert failed["suspect_runs"] == [doubtful]
    assert not open_verified(confirmed).suspect and "gain" in open_verified(doubtful).suspect
    assert cli("report", doubtful, "--pdf", "run.pdf")[0] == 0
    assert "suspect" in PdfReader("run.pdf").pages[0].extract_text().lower()
    code, _, error = do("run")
    assert code == 2 and "the station check failed" in error
    waived = open_record(do("run", "--seed", 1, "--waive-check", "Line down")[1]["run"])
    assert waived.deviations[0].endswith("waived: Line down")
    do("station check", "--seed", 4, "--no-report")
    assert do("run", "--seed", 1)[0] == 0


@pytest.mark.parametrize("cause", ["old", "future", "lost", "wiring"])
def test_a_check_falls_due(do, qualified, suite, cause):
    log = Path("ref.checks.jsonl")
    entry = json.loads(log.read_text())
    if cause == "wiring":
        change(suite / "station.toml", '"scope:1"', '"scope:2"')
    else:
        time = f"{2001 if cause == 'old' else 2999}-01-01T00:00:00+00:00"
        log.write_text("" if cause == "lost" else json.dumps(entry | {"time": time}) + "\n")
    code, _, error = do("run")
    assert code == 2 and "the station check is due" in error and "--waive-check" in error


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("ref.toml", "", None, "is missing"),
        ("ref.toml", "repeats = 4", "repeats = 40", "was edited"),
        ("ref.toml", "digest", "digets", "not a whole reference file"),
        ("station.toml", 'name = "', 'name = "other-', "is for the station"),
        ("spec.toml", '"2 V"', '"1 V"', "other conditions: amplitude"),
    ],
)
def test_a_reference_that_is_not_the_stations_own_is_refused(
    do, qualified, suite, file, old, new, said
):
    path = Path(file) if file == "ref.toml" else suite / file
    path.unlink() if new is None else change(path, old, new)
    for command in ("run", "station check"):
        code, _, error = do(command)
        assert code == 2 and said in error


def test_line_endings_are_no_edit_and_a_simulation_is_no_station(do, cli, qualified, suite):
    path = Path("ref.toml")
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert do("run", "--seed", 1)[0] == 0
    with (suite / "station.toml").open("a") as station:
        station.write('\n[reference.divider]\nfile = "../ref.toml"\ninterval = "8 h"\n')
    code, _, error = cli("run", "--suite", suite, "--station", suite / "station.toml")
    assert code == 2 and "was made in simulation" in error
    assert "is for the suite divider" in cli("run", "--suite", "mpg", "--reference", path)[2]


def test_a_worn_reference_unit_is_replaced_on_record(do, qualified):
    options = "station qualify", "--serial", "NEW", "--seed", 1, "--repeats", 3
    old = load_reference(Path("ref.toml"))
    assert do("station check", "--defect", "leak", "--no-report")[0] == 3
    assert "--replace" in do(*options)[2]
    assert do(*options, "--replace", "REF is worn")[0] == 0
    wanted = {"id": old.id, "serial": "REF", "reason": "REF is worn"}
    assert load_reference(Path("ref.toml")).replaces == wanted
    assert load_reference(next(Path().glob("ref.before-*.toml"))) == old
    assert do("run", "--seed", 1)[0] == 0


def test_slow_drift_shows_before_a_check_fails():
    creeping = [{"a": 0.1 * n, "b": 0.9 * (-1) ** n, "c": 5.0 * (n == 8)} for n in range(10)]
    assert (drifting(creeping[:5]), drifting(creeping)) == ([], ["a"])


@pytest.mark.parametrize("fault", ["output:open", "supply:gain=0.5"])
def test_a_lot_whose_lead_comes_loose_ends_as_on_a_sound_bench(do, qualified, monkeypatch, fault):
    options = "lot run", "--lot", "L", "--units", 5, "--defective", 0.4, "--defect", "leak"

    def verdicts(out):
        return {unit.serial: unit.final for unit in summarize_lot([Path(out)]).units}

    do(*options, "--seed", 5, "--out", "sound")
    give_defect = LotRun._give_defect

    def comes_loose(lot, serial):
        give_defect(lot, serial)
        if serial == "L-0003":
            lot.engine.simulation.set_faults([fault])

    with monkeypatch.context() as patch:
        patch.setattr(LotRun, "_give_defect", comes_loose)
        code, _, error = do(*options, "--seed", 5, "--out", "loose")
    assert code == 3 and "OUT OF CONTROL" in error and "L-0003" in error.splitlines()[-1]
    assert verdicts("loose")["L-0003"] == "void"
    do(*options, "--seed", 6, "--out", "loose")
    assert verdicts("loose") == verdicts("sound") and "fail" in verdicts("sound").values()


def test_a_lots_reports_name_suspect_runs_and_a_missing_closing_check(do, cli, qualified):
    def reports():
        text = cli("lot", "report", "runs")[1]
        page = next(Path("runs").glob("**/*.html")).read_text("utf-8")
        cli("report", "runs", "--pdf", "lot.pdf")
        pdf = " ".join(page.extract_text() for page in PdfReader("lot.pdf").pages)
        return [" ".join(each.split()) for each in (text, page, pdf)]

    options = "lot run", "--lot", "L", "--units", 2, "--seed", 5
    do(*options, "--waive-check", "In a hurry")
    assert all("No closing station check has confirmed 2 runs" in each for each in reports())
    do("station check", "--fault", "supply:gain=0.5", "--no-report")
    assert all("2 suspect" in each and "No closing" not in each for each in reports())
    do(*options)
    lot = summarize_lot([Path("runs")])
    assert (lot.outcomes, lot.warnings) == ({"pass": 2}, [])


def test_a_repaired_station_does_not_confirm_the_runs_that_were_waived(do, qualified):
    do("station check", "--fault", "supply:gain=0.5", "--no-report")
    do("lot run", "--lot", "L", "--units", 1, "--seed", 5, "--waive-check", "In a hurry")
    assert do("station check", "--seed", 2, "--no-report")[0] == 0
    assert "No closing station check" in summarize_lot([Path("runs")]).warnings[0]
