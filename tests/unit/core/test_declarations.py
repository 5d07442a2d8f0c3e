"""What a test declares, the kinds of measurement, and a run that opens only what it needs."""

import textwrap
from pathlib import Path
from xml.etree import ElementTree

import pytest

from vitalbench.records import open_record
from vitalbench.sim.serve import served
from vitalbench.suite import find_suite


@pytest.fixture
def write(project):
    def write(tests, limits="", file="test_more.py"):
        (project / file).write_text("import pytest\n" + textwrap.dedent(tests))
        with (project / "spec.toml").open("a") as spec:
            spec.write(textwrap.dedent(limits))

    return write


@pytest.fixture
def marked(edit):
    edit(
        "test_divider.py",
        "def test_gain",
        '@pytest.mark.uses("drive", "output", "lead_loss")\ndef test_gain',
    )
    edit("test_divider.py", "def test_supply", '@pytest.mark.uses("supply")\ndef test_supply')


def verdicts(result):
    return {each["id"]: each["verdict"] for each in result["measurements"]}


def test_a_name_that_a_test_only_mentions_decides_no_verdict(run, edit, write):
    edit("spec.toml", "[conditions]", '[conditions]\noffset = "1 V"')
    edit(
        "test_divider.py",
        '    bench.step("Drive',
        '    conditions.number("offset", "V")\n    bench.step("Drive',
    )
    write('ID = "offset"\ndef test_last(measure): measure(ID, 0.0)', "[limits.offset]\nmax = 1\n")
    _, [result], _ = run("--defect", "dead")
    assert verdicts(result) == {"gain": "fail", "supply_current": "pass", "offset": "pass"}
    for id in ("gain", "offset"):
        code, [result], _ = run("--only", id, "--seed", 1)
        assert (code, verdicts(result)) == (0, {id: "pass"})


def test_a_marker_finds_an_id_that_no_guess_could(run, write):
    tests = 'def test_it(measure): measure("thgiew"[::-1], 1 / 0)'
    write(tests, "[limits.weight]\nmax = 2\n")
    code, _, error = run("--only", "weight")
    assert code == 2 and 'measures("weight")' in error
    write('@pytest.mark.measures("weight")\n' + tests)
    assert verdicts(run("--only", "weight")[1][0]) == {"weight": "error"}
    write('@pytest.mark.measures("wieght")\n' + tests)
    code, _, error = run()
    assert code == 2 and "Did you mean 'weight'" in error


@pytest.mark.parametrize(
    ("limit", "given", "verdict"),
    [
        ('equals = "1.4"', '"1.4"', "pass"),
        ('equals = ["1.4", "1.5"]', '"1.6"', "fail"),
        ("matches = '1[.][0-9]'", '"1.4"', "pass"),
        ("matches = '1[.][0-9]'", '"1.4-beta"', "fail"),
        ("equals = true", "True", "pass"),
        ("equals = true", "False", "fail"),
        ("equals = false", "False", "pass"),
        ("equals = true", '"yes"', "error"),
        ('equals = "1.4"', "1.4", "error"),
        ("max = 2", '"1"', "error"),
        ("judged = false", '"=anything"', "pass"),
    ],
)
def test_texts_and_answers(run, write, limit, given, verdict):
    write(f'def test_it(measure): measure("it", {given})', f"[limits.it]\n{limit}\n")
    [found] = run("--only", "it")[1][0]["measurements"]
    assert found["verdict"] == verdict
    assert found["observed"] == (None if verdict == "error" else eval(given))


def test_answers_and_what_does_not_apply_reach_every_report(cli, run, edit, write, project):
    edit(
        "divider_rig.py",
        "    def truth",
        "    def answer(self, question):\n        return True\n\n    def truth",
    )
    write(
        """
        def test_it(bench, measure):
            measure("led", bench.ask("Does the LED light?"))
            measure.not_applicable("range", "This variant has no radio.")
        """,
        '[limits.led]\nequals = true\n[limits.range]\nmin = "10 m"\n',
    )
    code, text, _ = cli("run", "--suite", project, "--seed", 1, "--no-report")
    assert code == 0 and "not applicable" in text and "yes" in text
    [folder] = Path("runs").iterdir()
    skipped = open_record(folder).measurements["range"]
    assert (skipped.applicable, skipped.reason) == (False, "This variant has no radio.")
    assert cli("report", folder, "--pdf", "dossier.pdf")[0] == 0
    assert cli("replay", folder, "--suite", project, "--no-report")[0] == 0


def test_an_assert_fails_the_unit_in_a_helper_as_in_a_test(run, write):
    write("def check(): assert False, 'cracked'", file="helpers_of_divider.py")
    write("from helpers_of_divider import check\ndef test_it(): check()")
    assert run("--seed", 1)[0] == 1


def test_a_run_opens_and_demands_only_what_its_tests_use(run, cli, project, marked, monkeypatch):
    monkeypatch.setenv("VITALBENCH_LOCK_DIR", "locks")
    with served(find_suite(project), lab := Path("lab.toml")) as simulation:
        lines = lab.read_text().splitlines()
        lab.write_text("\n".join(x for x in lines if not x.startswith(("drive =", "output ="))))
        code, [result], _ = run("--station", lab, "--only", "supply_current")
        assert [each.name for each in open_record(result["run"]).instruments] == ["smu"]
        assert (code, simulation.emulators["generator"].log) == (0, [])
        code, _, error = run("--station", lab)
        assert code == 2 and "divider.drive" in error and "divider.output" in error
        *_, suite = cli("doctor", "--station", lab, "--suite", project, "--json")[1]
    assert [test["lacks"] for test in suite["tests"]] == [["signal drive", "signal output"], []]


def test_a_signal_that_the_marker_leaves_out_is_refused(run, edit, marked):
    edit("test_divider.py", 'uses("drive", "output", ', 'uses("drive", ')
    [found] = run("--only", "gain")[1][0]["measurements"]
    assert found["verdict"] == "error" and "`uses` marker" in found["reason"]


@pytest.mark.parametrize(
    ("sharing", "code", "warned"),
    [
        ("", 0, True),
        ('shared_channels = [["output", "spare"]]', 0, False),
        ("shared_channels = []", 2, False),
    ],
)
def test_two_signals_on_one_channel(run, edit, sharing, code, warned):
    edit("spec.toml", "[signals]", f'{sharing}\n[signals]\nspare = {{ role = "oscilloscope" }}')
    edit(
        "divider_rig.py",
        '        if signal == "supply"',
        '        if signal == "spare":\n            return 0 * t\n        if signal == "supply"',
    )
    edit("station.toml", "[wiring.divider]", '[wiring.divider]\nspare = "scope:1"')
    found, results, error = run("--seed", 1)
    assert (found, any(result["warnings"] for result in results)) == (code, warned)
    assert ("spare and output are both wired" in error) == (code == 2)


def test_an_optional_signal_that_is_missing_is_named(run, edit, write):
    spare = 'spare = { role = "multimeter", optional = true, checks = "that the lid is shut" }'
    edit("spec.toml", "[signals]", f"[signals]\n{spare}")
    write('def test_it(bench): assert not bench.has("spare")')
    code, [result], _ = run("--seed", 1)
    assert code == 0 and "not checked that the lid is shut" in result["unchecked"][0]


def test_a_stimulus_whose_accuracy_is_dropped_is_named(run, edit):
    assert run("--seed", 1)[1][0]["warnings"] == []
    edit("test_divider.py", ".gain_factor", ".gain_factor.x")
    [warning] = run("--seed", 1)[1][0]["warnings"]
    assert "the stimulus drive reaches no result" in warning


def test_a_ceiling_that_is_a_slip_of_the_pen_is_refused(cli, edit, project):
    edit("station.toml", 'voltage = "5 V"', 'voltage = "600 MV"')
    code, _, error = cli("doctor", "--station", project / "station.toml", "--suite", project)
    assert code == 2 and "600 MV" in error


def test_emulate_plays_the_person_who_works_a_stage(run, edit, write, project):
    edit("spec.toml", "[signals]", '[signals]\ntable = { role = "stage" }')
    edit(
        "station.toml",
        "[wiring.divider]",
        '[instruments.hand]\ndriver = "operator"\n[wiring.divider]\ntable = "hand"',
    )
    write(
        'def test_it(stage, measure): measure("at", stage.move_to("table", 7), "mm")',
        '[limits.at]\nmin = "5 mm"\n',
    )
    code, [result], _ = run("--emulate", project / "station.toml", "--only", "at")
    assert (code, result["measurements"][0]["value"]) == (0, 7)


@pytest.mark.parametrize(
    "more", ['[limits.weight]\nmax = "3 g"', '[conditions]\namplitude = "9 V"']
)
def test_under_xdist_a_gap_or_a_fault_of_the_bench_exits_3(pytester, divider, more):
    pytester.makefile(".toml", more=more)
    result = pytester.runpytest_subprocess(divider, "-n1", "--spec=more.toml", "--junitxml=j.xml")
    suite = ElementTree.parse(pytester.path / "j.xml").find("testsuite")
    assert result.ret == 3 and int(suite.get("errors")) + int(suite.get("failures"))


def test_a_plugin_that_repeats_tests_cannot_turn_a_failure_green(pytester, divider):
    words = "--defect=leak", "--reruns=2", "--junitxml=j.xml"
    assert pytester.runpytest_subprocess(divider, *words).ret == 1
    assert ElementTree.parse(pytester.path / "j.xml").find(".//failure") is not None


def test_another_project_is_told_that_it_has_no_seed(pytester):
    pytester.makepyfile("def test_theirs(): pass")
    result = pytester.runpytest_subprocess("--seed", "3")
    assert result.ret == 4 and "unrecognized arguments: --seed" in result.stderr.str()
