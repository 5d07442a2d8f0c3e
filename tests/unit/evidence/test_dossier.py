import os
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from vitalbench import Plot, Series, uncertain
from vitalbench.fixtures.plugin.runner import simulate
from vitalbench.records import Instrument, open_record
from vitalbench.records.seal import check_seal
from vitalbench.records.writer import Heading, RecordWriter
from vitalbench.reports.wording import result_text
from vitalbench.spec import LotRule, load_spec
from vitalbench.station_file import load_station
from vitalbench.verdict import RULE_STATEMENTS

METER = Instrument("smu", "keithley.2400", "Keithley", "2400", "77", "C30", False, "SMU-9", None)


@pytest.fixture
def written(divider, tmp_path):
    """Write the record of a real unit, whose gain is `gain` ± 2 % and whose current passes."""
    spec = load_spec(divider / "spec.toml").model_copy(update={"lot": LotRule(reliability=0.5)})
    station = load_station(divider / "station.toml")
    station = station.model_copy(update={"ambient": {"temperature": "23 °C"}})

    def write(serial="SN-1", gain=50.0, stopped=False, plot=None, **heading):
        heading = Heading(serial, **{"lot": "L7", "instruments": [METER], **heading})
        writer = RecordWriter(tmp_path / "lot", "divider", spec, heading, station)
        writer.begin_test("test_gain", "Output over input.", names=["gain"])
        writer.save_raw(b"samples", "output")
        writer.measure("gain", uncertain(gain, 1.0, "noise"), "%", plot)
        writer.end_test()
        if not (stopped or heading.partial):
            writer.begin_test("test_supply_current", names=["supply_current"])
            writer.measure("supply_current", uncertain(1.0, 0.01, "meter"), "mA")
            writer.end_test()
        return writer.close(stopped).folder

    return write


def assert_says(text, *phrases):
    assert [each for each in phrases if each not in text] == []


def test_a_dossier_has_every_section(run, dossier):
    record, seal = open_record(run), check_seal(run)
    lab = ["--lab", "Sensor lab", "--document-number", "TR-7", "--detail", "Customer=Division 4"]
    gain = result_text(record.measurements["gain"])
    assert_says(
        dossier(run, *lab),
        *("Sensor lab", "TR-7", "Customer Division 4", "SIMULATED", record.id, seal.digest),
        "PASS Passed: 2 of the specification's 2 limits.",
        f"DIV-01 Gain gain Gain {gain} pass raw/0001-output.npz",
        *("With a gap: none of 2", "Deviations None.", "GEN-1", "Ambient conditions"),
        *("Output over input, for a sine.", "frequency 1 kHz", RULE_STATEMENTS["guard_band"]),
        *("scope gain", "Combined; k = 1.96", "Output (V) against Time (s)"),
        *(f"numpy {np.__version__}", "accidents, not forgery", "no electronic signature"),
        *("Approved by", *seal.files.values()),
    )
    assert check_seal(run) == seal


def test_the_same_record_gives_the_same_bytes_anywhere(cli, run, tmp_path):
    assert cli("report", run, "--pdf", "here.pdf")[0] == 0
    moved = Path(shutil.copytree(run, tmp_path / "elsewhere/renamed", copy_function=shutil.copy))
    (moved.parent / "matplotlibrc").write_text("lines.linewidth: 5\nfont.family: serif")
    elsewhere = {"TZ": "NZST-12", "PYTHONHASHSEED": "7", "LC_ALL": "C", "SOURCE_DATE_EPOCH": "1"}
    subprocess.run(
        [sys.executable, "-m", "vitalbench", "report", "renamed", "--pdf", "there.pdf"],
        cwd=moved.parent,
        env=os.environ | elsewhere,
        capture_output=True,
        check=True,
    )
    assert (moved.parent / "there.pdf").read_bytes() == Path("here.pdf").read_bytes()


def test_a_failed_retest_on_waived_equipment_says_all_three(written, dossier):
    waiver = "Calibration of smu overdue since 2026-01-31; waived: booked for Monday"
    late = replace(METER, calibration_due=date(2026, 1, 31))
    run = written(gain=70, retest_reason="Loose lead", deviations=[waiver], instruments=[late])
    text = dossier(run)
    assert_says(
        text,
        "FAIL (retest, calibration waived) Passed: 1 of the specification's 2 limits.",
        "Failed: gain.",
        *("Retest Loose lead", f"Waiver {waiver}", "SMU-9 2026-01-31 OVERDUE", "Temperature 23 °C"),
    )
    assert "SIMULATED" not in text


def test_a_partial_run_shows_what_it_left_out(written, dossier):
    assert_says(
        dossier(written(partial=True)),
        *("PASS (partial run) Passed: 1 of the specification's 2", "Left out: supply_current."),
        *("supply_current not selected GAP: not tested", "SMU-9 not recorded"),
    )


def test_a_stopped_run_shows_its_gap(written, dossier):
    assert_says(
        dossier(written(stopped=True)),
        *("INCOMPLETE (run not finished)", "Not measured: supply_current.", "none ran GAP"),
    )


def test_a_killed_run_is_reported_as_unsealed(run, cut_off, dossier):
    text = dossier(cut_off(run))
    assert_says(text, "INCOMPLETE (run not finished)", "NOT SEALED", "GAP: no value")
    assert "matched" not in text


def test_a_replay_names_its_origin_and_its_other_limits(cli, run, divider, dossier):
    Path("loose.toml").write_text('[limits.gain]\nmax = "90 %"')
    words = ["--suite", divider, "--spec", "loose.toml", "--no-report", "--json"]
    assert_says(
        dossier(cli("replay", run, *words)[1][0]["run"]),
        *("PASS (replay)", f"Its digest {check_seal(run).digest}", "Set in loose.toml."),
        f"Measured {open_record(run).started:%Y-%m-%d %H:%M:%S} UTC Recomputed",
        "Judged by other limits than when it was measured: gain.",
    )


def test_a_unit_without_signal_fails_with_its_reason(divider, tmp_path, dossier):
    record = simulate(divider, out=tmp_path, defect="dead", only=["gain"])
    reason = record.measurements["gain"].reason
    assert_says(dossier(record.folder), "FAIL", "defect dead", f"Unit failure Gain: {reason}")


def test_an_analysis_admits_what_it_does_not_know(cli, tmp_path, monkeypatch, dossier):
    monkeypatch.chdir(tmp_path)
    rows = [f"{n / 1000},{1e-3 + 1e-5 * np.sin(n):.8f}" for n in range(500)]
    Path("drain.csv").write_text("\n".join(["time (s),current (A)", *rows]))
    Path("spec.toml").write_text('[limits.mean_current]\nmax = "2 mA"')
    words = ["analyze", "current", "drain.csv", "--spec", "spec.toml", "--no-report", "--json"]
    assert_says(
        dossier(cli(*words)[1][0]["run"]),
        *("Analyzed file drain.csv", "Measured not recorded", "The bench drove no instrument."),
        *("Ambient conditions not recorded", "unknown, not in U"),
    )


def test_a_signer_is_shown_as_trusted_only_against_the_labs_keys(cli, written, new_key, dossier):
    run = written(partial=True)
    cli("sign", run, "--key", new_key("Reviewer"), "--meaning", "reviewed")
    cli("sign", run, "--key", new_key("Manager", trusted=False), "--meaning", "approved")
    unchecked = dossier(run)
    assert unchecked.count("NOT CHECKED") == 2 and "with trusted key" not in unchecked
    time = f"{check_seal(run).signatures[0].time:%Y-%m-%d}"
    checked = dossier(run, "--trust", run.parents[1] / "trusted")
    assert checked.partition(f"Reviewer reviewed {time}")[2][14:].startswith("Signed with trusted")
    assert checked.partition(f"Manager approved {time}")[2][14:].startswith("UNTRUSTED")


def test_letters_that_a_plot_lacks_are_told_too(cli, written, pages, tmp_path):
    plot = Plot("$x$", "y", [Series("中", [1, 2], [3, 4]), Series("b", [1, 2], [4, 3])])
    code, _, err = cli("report", written(plot=plot, partial=True), "--pdf", tmp_path / "a.pdf")
    assert code == 0 and "U+4E2D" in err and "--font" in err
    assert "y against $x$, and the value ± U. Series: [U+4E2D]." in "".join(
        pages(tmp_path / "a.pdf")
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--pdf", "notes.txt"], "ends in .pdf"),
        (["--pdf", "absent/a.pdf"], "no folder absent"),
        (["--pdf", "a.pdf", "--detail", "Customer"], "NAME=TEXT"),
        (["--pdf", "a.pdf", "--pool"], "is for a lot"),
        (["--lab", "Sensor lab"], "Add --pdf"),
    ],
)
def test_bad_flags_are_refused(cli, run, words, message):
    code, _, err = cli("report", run, *words)
    assert code == 2 and message in err


def test_a_lots_dossier_shows_failures_retests_gaps_and_signatures(cli, written, new_key, dossier):
    runs = [written(f"SN-{n}", gain) for n, gain in enumerate([49, 51, 70, 50.5, 48])]
    runs += [written("SN-2", retest_reason="Loose lead"), written("SN-5", partial=True)]
    cli("sign", runs[0], "--key", new_key("Reviewer"), "--meaning", "reviewed")
    assert_says(
        dossier(runs[0].parent),
        *("lot L7", "REJECTED 1 of 6 units failed: SN-2.", "Final yield 83.3 % (5 of 6)"),
        *("Retest SN-2: Loose lead", "Only selected tests ran: SN-5.", "gain: 70.0 ± 2.0 %, fail"),
        *("5 of 6 units GAP: 1 unit", "raw/0001-output.bin in 7 records", "SMU-9", "23 °C"),
        *("Cpk", "noise 1.0 % 100.0 %", "Reviewer reviewed 1 of 7", "NOT CHECKED", "Approved by"),
        *(check_seal(run).digest for run in runs),
    )


def test_a_lots_page_is_drawn_again_without_a_pdf(cli, written):
    lot = written().parent
    code, [result], _ = cli("report", lot, "--json")
    assert code == 0 and "L7" in Path(result["report"]).read_text(encoding="utf-8")
    assert cli("verify", lot)[0] == 0


def test_a_broken_capture_bars_a_lots_acceptance(cli, written, dossier, tmp_path):
    runs = [written(f"SN-{n}", 50 + n / 10) for n in range(6)]
    assert "ACCEPTED None of 6 units failed" in dossier(tmp_path / "lot")
    before = (tmp_path / "dossier.pdf").read_bytes()
    dossier(shutil.copytree(tmp_path / "lot", tmp_path / "moved"))
    assert (tmp_path / "dossier.pdf").read_bytes() == before
    (runs[0] / "raw/0001-output.bin").write_bytes(b"other")
    text = dossier(tmp_path / "lot", code=1)
    assert_says(text, "NOT ACCEPTED", "changed: raw/0001-output.bin", "1 broken and left out")
