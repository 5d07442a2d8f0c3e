import json
import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from vitalbench import InputError
from vitalbench.records import open_record
from vitalbench.spec import Spec, load_spec

GAIN = 'gain / bench.constant("lead_loss")'


def verdicts(result):
    return {each["id"]: each["verdict"] for each in result["measurements"]}


def test_a_sound_unit_passes_with_the_documented_keys(run, cli, project):
    code, [result], _ = run("--serial", "007", "--seed", 1)
    assert (code, result["verdict"], result["simulated"]) == (0, "pass", True)
    assert (result["suite"], result["serial"], result["report"]) == ("divider", "007", None)
    _, truth, _ = cli("sim", "truth", "--suite", project, "--serial", "007", "--json")
    for found, true in zip(result["measurements"], truth, strict=True):
        assert (found["id"], found["unit"]) == (true["id"], true["unit"])
        assert abs(found["value"] - true["value"]) < 1.5 * found["expanded_uncertainty"]
    assert [(m["min"], m["max"]) for m in result["measurements"]] == [(40, 60), (None, 1.2)]


def test_serial_and_seed_repeat_a_run_and_no_run_is_overwritten(run):
    first, again, other = (run("--seed", seed)[1][0] for seed in (4, 4, 5))
    assert first["measurements"] == again["measurements"] != other["measurements"]
    assert len({first["run"], again["run"], other["run"]}) == 3


def test_setups_run_in_the_order_of_the_spec(run):
    record = open_record(run()[1][0]["run"])
    assert [test.setup for test in record.tests] == ["driven", "powered"]
    assert record.tests[1].operator_steps == ["Connect the source meter to the input."]


@pytest.mark.parametrize("defect", ["wrong_resistor", "dead"])
def test_a_defect_fails_its_limit_alone(run, defect):
    code, [result], _ = run("--defect", defect)
    assert (code, verdicts(result)) == (1, {"gain": "fail", "supply_current": "pass"})


@pytest.mark.parametrize(
    ("instead", "verdict"),
    [
        ('float("nan")', "error"),
        ('float("inf")', "error"),
        ("1 / 0", "error"),
        ('bench.oscilloscope.capture("output", 0.01, range_v=0.1)', "error"),
        ('bench.generator.dc("drive", 5.5)', "error"),
        ('pytest.skip("not today")', "incomplete"),
        ("gain - gain.x + 0.599", "inconclusive"),
    ],
)
def test_what_is_not_known_is_never_a_pass_nor_the_units_fault(run, edit, instead, verdict):
    edit("test_divider.py", GAIN, instead)
    code, [result], _ = run()
    assert (code, result["verdict"]) == (3, verdict)
    assert verdicts(result) == {"gain": verdict, "supply_current": "pass"}


@pytest.mark.parametrize(
    ("fixture", "verdict"),
    [("(): pytest.fail('It smokes.')", "fail"), ("(generator): pass", "error")],
)
def test_only_the_suite_can_fail_a_unit_and_not_pytests_complaints(run, edit, fixture, verdict):
    added = f'import pytest\n@pytest.fixture(scope="module", autouse=True)\ndef warm{fixture}'
    edit("test_divider.py", "import pytest", added)
    assert run("--only", "gain")[1][0]["verdict"] == verdict


def test_simple_acceptance_ignores_the_uncertainty(run, edit):
    edit("test_divider.py", GAIN, "gain - gain.x + 0.599")
    Path("simple.toml").write_text('[suite]\ndecision_rule = "simple"')
    assert run("--spec", "simple.toml")[0] == 0


def test_a_limit_that_no_test_measures_leaves_the_run_incomplete(run):
    Path("more.toml").write_text('[limits.weight]\nmax = "3 g"')
    code, [result], _ = run("--spec", "more.toml")
    assert (code, result["verdict"], verdicts(result)["weight"]) == (3, "incomplete", "incomplete")


def test_a_narrowed_run_is_partial(run):
    code, [result], _ = run("--only", "gain")
    assert (code, result["partial"], verdicts(result)) == (0, True, {"gain": "pass"})


def test_options_for_other_pytest_runs_do_not_narrow_it(run, monkeypatch):
    monkeypatch.setenv("PYTEST_ADDOPTS", "-k gain")
    assert len(run()[1][0]["measurements"]) == 2
    assert os.environ["PYTEST_ADDOPTS"] == "-k gain"


def test_what_a_test_prints_stays_out_of_the_json(run, edit):
    edit("test_divider.py", 'bench.step("Drive the input")', 'print("hello")')
    code, results, err = run()
    assert (code, len(results), "hello" in err) == (0, 1, True)


@pytest.mark.parametrize("serial", ["../x", "<b>", "[red]a", "a\x1b[2Jb", "µ" * 300, "CON"])
def test_a_serial_number_stays_text(cli, project, tmp_path, serial):
    code, out, _ = cli("run", "--suite", project, "--no-report", "--serial", serial)
    [folder] = (tmp_path / "runs").iterdir()
    assert (code, open_record(folder).serial) == (0, serial)
    assert serial.replace("\x1b", "\\x1b") in out


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ('[limits.gain]\nmaxx = "1 %"', ["limits.gain.maxx", "'max'"]),
        ('[limits.gain]\nmax = "1 V"', ["limits.gain.max", "wrong unit"]),
        ('[limits.gain]\nmin = "70 %"', ["limits.gain", "above max"]),
        ('[limits.suply_current]\nmax = "1 mA"', ["limits.suply_current", "'supply_current'"]),
        ('[conditions]\nfrequency = "1 V"', ["conditions.frequency", "wrong unit"]),
        ("[limits.gain", ["not valid TOML"]),
        ('[conditions]\namplitude = "0 V"', ["conditions.amplitude", "above zero"]),
        ('[conditions]\namplitude = "-2 V"', ["conditions.amplitude", "above zero"]),
        ('[limits.GAIN]\nmax = "50 %"', ["limits.GAIN", "'gain'"]),
        ("[limits]\ngain = 0.5", ["limits.gain", "one table", "min, max"]),
        ("# not saved yet", ["is empty"]),
    ],
)
def test_a_bad_spec_exits_2_with_file_key_and_remedy(run, spec, words):
    Path("lab.toml").write_text(spec)
    code, out, err = run("--spec", "lab.toml")
    assert (code, out, err.count("\n"), Path("runs").exists()) == (2, [], 1, False)
    assert all(word in err for word in ["lab.toml", *words])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('supply = "smu"\n', "", ["wiring.divider.supply", "source_meter"]),
        ('supply = "smu"', 'supply = "scope:2"', ["wiring.divider.supply", "lacks the role"]),
        ("generator:1", "generator:7", ["wiring.divider.drive", "no channel"]),
        ("keithley.2400", "keithly.2400", ["instruments.smu.driver", "'keithley.2400'"]),
        ("lead_loss =", "lead_los =", ["constants.divider.lead_los", "'lead_loss'"]),
        ('asset = "GEN-1"', "calibration_due = 2001-01-01", ["calibration_due", "overdue"]),
        ('"GEN-1"', "14", ["instruments.generator.asset", "in quotes"]),
        ('asset = "GEN-1"', 'calibration_due = "1.5.2099"', ["calibration_due", "like 2027-05-01"]),
        ('voltage = "5 V"', 'current = "5 mA"', ["generator: ceilings.current", "its voltage"]),
        ("wiring.divider", "wiring.divder", ["wiring.divider: is missing", "[wiring.divder]"]),
        ("::2::", "::1::", ["instruments.scope.resource", "same instrument as generator"]),
        ("keithley.2400", "vitalbench.instruments:Driver", ["smu.driver", "make_safe, open"]),
        ("desk", "desk", ["instruments.", "cannot be reached"]),
    ],
)
def test_a_bad_station_exits_2_with_file_key_and_remedy(run, edit, project, old, new, words):
    edit("station.toml", old, new)
    code, out, err = run("--station", project / "station.toml")
    assert (code, out, err.count("\n"), Path("runs").exists()) == (2, [], 1, False)
    assert all(word in err for word in ["station.toml", *words])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--suite", "indution"], "unknown suite"),
        (["--defect", "leek"], "Did you mean 'leak'"),
        (["--label", "firmware"], "KEY=VALUE"),
        (["--only", "gian"], "Did you mean 'gain'"),
        (["--recording", "x.csv"], "plays none"),
        (["--channel", "pleth"], "--recording"),
        (["--junitxml", "."], "Check the path"),
        (["--suite", "mpg", "--only", "gain"], "no limit of mpg"),
    ],
)
def test_a_bad_flag_exits_2(run, words, message):
    code, _, err = run(*words)
    assert code == 2 and message in err and not Path("runs").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("import pytest", "import pytset", "pytset"), ('"driven"', '"drivn"', "setups.drivn")],
)
def test_a_suite_that_cannot_be_loaded_exits_2(run, edit, old, new, message):
    edit("test_divider.py", old, new)
    code, _, err = run()
    assert code == 2 and message in err and "Traceback" not in err


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "message"),
    [
        ("test_divider.py", "import pytest", "import", 2, "(line 1 of"),
        ("test_divider.py", "(source_meter,", "(sourcemeter,", 3, "Did you mean 'source_meter'"),
        ("divider_rig.py", "(Rig)", "(Rigg)", 2, "'Rigg' is not defined (line 13 "),
        ("divider_rig.py", "def sense", "def sence", 2, "Give it sense"),
        ("divider_rig.py", '{"gain": 0.0}', '{"gian": 0.0}', 2, "Did you mean 'gain'"),
    ],
)
def test_a_slip_in_a_users_python_is_told_in_one_line(run, edit, file, old, new, code, message):
    edit(file, old, new)
    found, _, err = run("--defect", "dead", "--only", "supply_current")
    assert found == code and message in err and "Traceback" not in err


@pytest.mark.parametrize(
    ("own", "given", "allowed"),
    [
        (1, -1, True),
        (1, 0, False),
        ("3 dB", "-3 dB", True),
        ("0 V", "-1 V", True),
        (["-1 mm", "1 mm"], ["-5 mm"], True),
        (["1 N", "2 N"], ["0 N", "2 N"], True),
        (["1 N", "2 N"], ["0 N"], False),
        (["0 S/m", "2 S/m"], ["-1 S/m", "2 S/m"], False),
        (["1 Hz", "2 Hz"], ["0 Hz", "2 Hz"], False),
    ],
)
def test_a_magnitude_stays_above_zero(tmp_path, own, given, allowed):
    base = Spec.model_validate({"conditions": {"x": own}, "limits": {"y": {"max": 1}}})
    (path := tmp_path / "lab.toml").write_text(f"conditions.x = {json.dumps(given)}")
    with nullcontext() if allowed else pytest.raises(InputError, match="above zero"):
        assert load_spec(path, base).conditions["x"] == given


def test_only_never_drops_a_limit_that_was_asked_for(run):
    Path("more.toml").write_text('[limits.weight]\nmax = "3 g"')
    code, _, err = run("--spec", "more.toml", "--only", "gain", "--only", "weight")
    assert code == 2 and "'weight'" in err


def test_a_scanners_white_space_is_no_part_of_a_serial_number(run):
    assert run("--serial", " 007\r", "--only", "gain")[1][0]["serial"] == "007"


def test_an_earlier_junit_pass_does_not_stand_for_a_run_that_never_began(run, project):
    assert run("--junitxml", "j.xml")[0] == 0 and "<error" not in Path("j.xml").read_text()
    assert run("--junitxml", "j.xml", "--station", project / "station.toml")[0] == 2
    assert "<error" in Path("j.xml").read_text()


def test_a_recording_is_refused_with_a_remedy_that_run_has(cli, project):
    Path("gap.csv").write_text("time_s,pleth\n0,1\n1,\n2,3\n3,1\n")
    code, _, err = cli("run", "--suite", "ring", "--recording", "gap.csv")
    assert code == 2 and "has gaps" in err and "--bridge-gaps" in err
    code, _, err = cli("run", "--suite", "ring", "--recording", "gap.csv", "--bridge-gaps")
    assert code == 2 and "too short to play" in err
    code, _, err = cli("run", "--suite", "ring", "--rate", "50")
    assert code == 2 and "--recording" in err
    code, _, err = cli("run", "--recording", "gap.csv")
    assert code == 2 and "ring (pulse)" in err
