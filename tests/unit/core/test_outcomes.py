"""How the errors that a test meets become its verdict, and cast doubt on other tests."""

from unittest.mock import MagicMock, Mock

import pytest

from vitalbench.engine import run as engine
from vitalbench.engine.declaration import Declaration
from vitalbench.errors import BenchError, NoSignalError, SetupError
from vitalbench.records.writer import Heading
from vitalbench.verdict import Verdict


@pytest.fixture
def run(monkeypatch):
    """A run with no bench and no disk, in its first test."""
    for name in ("RecordWriter", "Bench", "Measure", "Room", "Soak"):
        monkeypatch.setattr(engine, name, lambda *_, **__: Mock())
    monkeypatch.setattr(engine, "dropped_accuracies", lambda *_: [])
    station, backend = Mock(unattended=False), Mock(**{"identify_unit.return_value": None})
    made = engine.Run(MagicMock(), station, backend, Heading("1"), None, {})
    made.begin_test(Declaration("first"))
    return made


def end(run):
    """The verdict, reason and details that go on record."""
    run.end_test()
    return run.writer.end_test.call_args.args[:3]


def next_test(run, name, signals=(), setups=(), error=None):
    run.end_test()
    run.writer.reset_mock()
    run.begin_test(Declaration(name))
    run.bench._usage.signals |= set(signals)
    run.bench._usage.setups |= set(setups)
    if error:
        run.note_error(error)


def doubts(run):
    events = run.writer.event.call_args_list
    return {each.kwargs["test"]: each.kwargs["text"] for each in events if each.args == ("doubt",)}


@pytest.mark.parametrize(
    ("first", "then", "verdict"),
    [
        ("fail", "error", "error"),
        ("fail", "incomplete", "incomplete"),
        ("fail", "fail", "fail"),
        ("error", "fail", "error"),
        ("error", "incomplete", "error"),
        ("incomplete", "error", "incomplete"),
    ],
)
def test_only_a_failure_gives_way_to_what_comes_later(run, first, then, verdict):
    run.note(Verdict(first), "One.")
    run.note(Verdict(then), "Two.")
    assert end(run) == (verdict, "One. Then: Two.", "")


@pytest.mark.parametrize("fault", ["No reply.", ""])
def test_a_fault_voids_a_failure_even_if_its_words_are_not_new(run, fault):
    run.note(Verdict.FAIL, "The unit is silent: No reply.")
    run.note_error(BenchError(fault))
    assert end(run) == ("error", "The unit is silent: No reply.", "")


@pytest.mark.parametrize(("first", "kept"), [("", "second"), ("first", "first")])
def test_the_first_traceback_is_kept(run, first, kept):
    run.note(Verdict.ERROR, "One.", first)
    run.note(Verdict.ERROR, "Two.", "second")
    assert end(run)[2] == kept


@pytest.mark.parametrize(("error", "verdict"), [(NoSignalError, "fail"), (BenchError, "error")])
def test_a_foreseen_error_is_told_once_and_without_a_traceback(run, error, verdict):
    run.note_error(error("Why."))
    run.note_error(error("Why."))
    assert not run.repeat_due
    assert end(run) == (verdict, "Why.", "")


def test_an_unforeseen_error_keeps_its_eight_innermost_frames(run):
    levels = {"level_0": lambda: 1 / 0}
    for n in range(1, 12):
        exec(f"def level_{n}(): level_{n - 1}()", levels)
    with pytest.raises(ZeroDivisionError) as caught:
        levels["level_11"]()
    run.note_error(caught.value)
    verdict, reason, details = end(run)
    assert (verdict, reason) == ("error", "ZeroDivisionError: division by zero")
    assert details.startswith("Traceback (most recent call last):\n  File")
    assert "in level_7" in details and "in level_8" not in details


def test_a_faulty_setup_withdraws_the_earlier_tests_that_used_it(run):
    next_test(run, "by_signal", signals=["probe", "tank"])
    next_test(run, "by_setup", setups=["tank"])
    next_test(run, "apart", signals=["supply"])
    next_test(run, "finder", error=SetupError("It is dry.", ["probe", "tank"]))
    run.note_error(SetupError("It is off.", "supply"))
    assert end(run)[0] == "error"
    run.writer.withdraw.assert_called_once()
    found = doubts(run)
    assert list(found) == ["by_signal", "by_setup"]
    assert "at probe. It is dry." in found["by_signal"] and "at tank." in found["by_setup"]
    next_test(run, "again", error=SetupError("It is still dry.", "tank"))
    run.end_test()
    assert not doubts(run)


@pytest.mark.parametrize(
    ("used", "why"),
    [
        ({"signals": ["probe"]}, "at probe. It is loose."),
        ({"setups": ["tank"]}, "at tank. It is dry."),
        ({"signals": ["tank", "probe"]}, "at probe. It is loose."),
    ],
)
def test_a_faulty_setup_withdraws_the_later_tests_that_use_it(run, used, why):
    run.note_error(SetupError("It is loose.", "probe"))
    next_test(run, "second", error=SetupError("It is dry.", "tank"))
    next_test(run, "user", **used, error=NoSignalError("The unit is silent."))
    verdict, reason, _ = end(run)
    assert verdict == "error" and reason.endswith(why)
    run.writer.withdraw.assert_called_once()
    next_test(run, "apart", signals=["supply"])
    assert end(run) == ("pass", "", "")
    run.writer.withdraw.assert_not_called()


@pytest.mark.parametrize(
    ("suspects", "due"), [([], True), (["probe"], False), (["probe", "tank"], True)]
)
def test_the_operator_is_not_asked_again_about_a_known_fault(run, suspects, due):
    run.note_error(SetupError("It is loose.", "probe"))
    next_test(run, "second", error=SetupError("It is wrong.", suspects))
    assert run.repeat_due == due


def test_a_test_is_repeated_once_and_only_while_it_is_open(run):
    run.note_error(SetupError("It is loose."))
    assert run.repeat_due
    run.prepare("")
    run.note_error(SetupError("It is loose."))
    assert not run.repeat_due
    next_test(run, "second", error=SetupError("It is dry."))
    run.end_test()
    assert not run.repeat_due
