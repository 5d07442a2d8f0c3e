"""A Hypothesis `@given` test that drives the bench."""

import pytest

from vitalbench.engine.search import MOST_SHRINKS
from vitalbench.records import open_record

TEST = """
import pytest
from hypothesis import assume, given, note, settings, strategies as st
from vitalbench.errors import BenchError, NoSignalError

@pytest.mark.setup("powered")
@settings(max_examples=12)
@given(volts=STRATEGY)
def test_supply_current(source_meter, measure, volts):
    note("any text")
    BEFORE
    source_meter.source_voltage("supply", volts, 0.01)
    measure("supply_current", source_meter.measure_current("supply"), "A")
"""


@pytest.fixture
def search(run, project, edit):
    """The divider draws a third of a milliampere for each volt, and may draw 1.2 mA."""
    edit("test_divider.py", "def test_supply_current", "def replaced")

    def with_(strategy, before="pass"):
        text = TEST.replace("STRATEGY", strategy).replace("BEFORE", before)
        (project / "test_search.py").write_text(text)
        code, [result], _ = run("--only", "supply_current", "--seed", 1)
        [test] = open_record(result["run"]).tests
        return code, result, [each.text for each in test.steps if each.text.startswith("Example")]

    return with_


def replayed(cli, project, result):
    _, [again], _ = cli("replay", result["run"], "--suite", project, "--json", "--no-report")
    return all(again[key] == result[key] for key in ("verdict", "tests", "measurements"))


def test_the_worst_example_is_the_result(search, cli, project):
    code, result, examples = search("st.integers(0, 3)", "assume(volts)")
    assert code == 0 and len(examples) == 4
    assert result["measurements"][0]["value"] == pytest.approx(1.0, rel=0.03)
    assert replayed(cli, project, result)


def test_a_failure_is_shrunk_and_named_and_replays_whatever_is_drawn(search, cli, project, edit):
    code, result, examples = search("st.integers(1, 15)")
    assert (code, result["measurements"][0]["verdict"]) == (1, "fail")
    assert result["tests"][0]["reason"].endswith(f"of {len(examples)} is volts=4.")
    assert len({each.partition(": ")[2] for each in examples}) == len(examples)
    edit("test_search.py", "st.integers(1, 15)", "st.integers(1, 2)")
    assert replayed(cli, project, result)


@pytest.mark.parametrize(
    "ending", ["assert volts < 2", "if volts >= 2: raise NoSignalError('Off.')"]
)
def test_an_example_that_breaks_off_fails_the_limit(search, cli, project, ending):
    code, result, _ = search("st.integers(1, 3)", ending)
    assert (code, result["measurements"][0]["verdict"]) == (1, "fail")
    assert "is volts=2." in result["tests"][0]["reason"] and replayed(cli, project, result)


def test_shrinking_is_bounded(search):
    code, _, examples = search("st.floats(0.1, 15)", "assume(volts % 1)")
    assert code == 1 and len(examples) <= 24 + MOST_SHRINKS


def test_an_error_of_the_bench_ends_the_search_and_blames_no_unit(search):
    code, result, examples = search("st.integers(1, 15)", "raise BenchError('A loose lead.')")
    assert (code, result["verdict"], len(examples)) == (3, "error", 1)


def test_examples_that_are_not_plain_values_are_drawn_again_in_a_replay(search, cli, project):
    code, result, _ = search("st.data()", "volts = volts.draw(st.integers(1, 15))")
    assert code == 1 and replayed(cli, project, result)


def test_plain_pytest_runs_a_search(search, pytester, project):
    search("st.integers(1, 15)")
    result = pytester.runpytest_subprocess(project, "-k", "supply_current")
    assert result.ret == 1
    result.stdout.fnmatch_lines(["*simplest failing example*volts=4*"])
