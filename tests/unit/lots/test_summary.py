import shutil

import pytest

from vitalbench import InputError, Verdict
from vitalbench.lots.summary import summarize_lot
from vitalbench.lots.yields import Yield

WIDER = {"gain": {"min": 30, "max": 70}, "current": {"max": "2 mA"}}


@pytest.fixture
def summary(records):
    return lambda **options: summarize_lot([records.folder], **options)


def test_a_lot_is_accepted_at_its_sample_size_and_not_before(records, summary):
    records.add_good(4)
    assert (summary().decision.outcome, summary().exit_code) == ("undecided", 3)
    assert "Test 1 more" in summary().decision.reason
    records.add("last")
    assert (summary().decision.outcome, summary().exit_code) == ("accept", 0)
    assert "75.78 % reliability" in summary().decision.reason


@pytest.mark.parametrize(
    ("odd", "outcome"),
    [
        ({"gain": 59.95}, "inconclusive"),
        ({"gain": Verdict.ERROR}, "error"),
        ({"partial": True}, "partial"),
        ({"end": "stopped"}, "incomplete"),
        ({"end": "killed"}, "incomplete"),
    ],
)
def test_an_open_unit_bars_acceptance_until_it_passes(records, summary, odd, outcome):
    records.add_good(5)
    records.add("odd", **odd)
    lot = summary()
    assert (lot.decision.outcome, lot.outcomes) == ("undecided", {"pass": 5, outcome: 1})
    assert "odd" in lot.decision.reason
    records.add("odd", retest_reason="Again.")
    lot, charged = summary(), outcome == "inconclusive"
    assert (lot.decision.outcome, lot.final_yield) == ("accept", (6, 6))
    assert lot.first_pass_yield == (6 - charged, 6)
    assert ("Inconclusive at first" in lot.decision.reason) == charged


@pytest.mark.parametrize("how", [{}, {"partial": True}, {"end": "killed"}])
def test_a_retest_hides_no_failure(records, summary, how):
    records.add_good(5)
    records.add("bad", 65, **how)
    records.add("bad", 50, retest_reason="Reseated.")
    lot = summary()
    assert (lot.first_pass_yield, lot.final_yield, lot.pareto) == ((5, 6), (6, 6), [("gain", 1)])
    assert (lot.decision.outcome, lot.exit_code) == ("reject", 1)
    assert "retest does not undo" in lot.decision.reason
    assert lot.characteristics[0].values[-1] == 65


@pytest.mark.parametrize(
    ("first", "second", "final"),
    [
        ({"gain": 65}, {"partial": True}, "fail"),
        ({"gain": 65}, {"gain": Verdict.ERROR}, "fail"),
        ({}, {"partial": True}, "pass"),
        ({}, {"gain": 65}, "fail"),
        ({}, {"end": "killed"}, "incomplete"),
    ],
)
def test_what_a_second_run_changes(records, summary, first, second, final):
    records.add("unit", **first)
    records.add("unit", **second)
    assert summary().outcomes == {final: 1}
    assert summary().warnings[0] == "No reason is recorded for 1 repeated run."


def test_pareto_and_statistics(records, summary):
    for serial, gain, current in [("a", 50, 3), ("b", 70, 3), ("c", Verdict.FAIL, 3), ("d", 54, 1)]:
        records.add(serial, gain, current)
    lot = summary()
    assert lot.pareto == [("current", 3), ("gain", 2)]
    gain = lot.characteristics[0]
    assert (gain.positions.tolist(), gain.mean, gain.failed) == ([1, 2, 4], 58, 2)
    assert gain.capability.ppk.value == pytest.approx(2 / (3 * 112**0.5))
    assert gain.warnings[0] == "No value from 1 of the 4 units."
    assert lot.characteristics[1].tolerance.low is None


def test_replays_and_copies_are_not_units(records, summary):
    records.add_good(3)
    shutil.copytree(records.add("copied"), records.folder / "backup")
    records.add("other", source={"replay_of": "elsewhere"})
    lot = summary()
    assert (len(lot.units), len(lot.runs.attempts), lot.decision.outcome) == (4, 4, "undecided")
    assert "1 replay" in lot.warnings[0]


def test_units_that_were_listed_but_never_run_bar_acceptance(records, summary):
    records.add_good(5, source={"lot_size": "8"})
    assert summary().decision.reason == "Only 5 of the 8 listed units have a sound record."


@pytest.mark.parametrize(
    "harm",
    [
        lambda journal: journal.write_text(journal.read_text().replace('"fail"', '"pass"')),
        lambda journal: journal.write_text("\0\0\0\n"),
        lambda journal: journal.unlink(),
        lambda journal: journal.with_name("manifest.sha256").unlink(),
        lambda journal: journal.with_name("spec.toml").write_text(""),
        lambda journal: shutil.rmtree(journal.with_name("raw")),
    ],
)
def test_a_broken_seal_is_named_and_bars_acceptance(records, summary, harm):
    records.add_good(5)
    folder = records.add("bad", 65)
    harm(folder / "journal.jsonl")
    lot = summary(lot="L1")
    assert (lot.decision.outcome, len(lot.units)) == ("undecided", 5)
    assert folder.name in lot.decision.reason and folder.name in lot.warnings[0]


def test_raw_captures_are_hashed_on_request(records, summary):
    records.add_good(5)
    next((records.add("last") / "raw").iterdir()).write_bytes(b"changed")
    assert not summary().runs.damaged and "were not" in summary().seals
    assert summary(captures=True).decision.outcome == "undecided"


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        ({"simulated": True}, r"real \(5 runs\), simulated \(1 run\)"),
        ({"limits": WIDER}, "different specs.*limits.gain"),
        ({"lot": "L2"}, "different lots"),
    ],
)
def test_unlike_runs_are_pooled_only_aloud(records, summary, odd, reason):
    records.add_good(5)
    records.add("odd", **odd)
    with pytest.raises(InputError, match=reason):
        summary()
    lot = summary(pool=True)
    assert (lot.decision.outcome, len(lot.units)) == ("undecided", 6)
    assert lot.warnings[0].startswith("Pooled on request.")
    assert lot.simulated == ("simulated" in odd)


def test_choosing_a_lot_and_a_suite(records, summary):
    records.add("a")
    records.add("b", suite="other")
    (records.add("c", lot="L2") / "spec.toml").unlink()
    with pytest.raises(InputError, match="different suites"):
        summary(pool=True)
    lot = summary(lot="L1", suite="toy")
    assert ([unit.serial for unit in lot.units], lot.runs.damaged) == (["a"], [])
    with pytest.raises(InputError, match="no run of lot 'L3'"):
        summary(lot="L3")


@pytest.mark.parametrize(
    ("count", "sd", "outcome", "reason"),
    [
        (12, 1.0, "accept", "lowest confidence bound"),
        (12, 2.2, "undecided", "lower confidence bound does not: gain"),
        (12, 3.0, "reject", "Ppk is below 1.33: gain"),
        (9, 0.1, "undecided", "Too few units"),
    ],
)
def test_a_minimum_ppk(records, summary, count, sd, outcome, reason):
    records.rule = {"min_ppk": 1.33}
    records.add_good(count, sd)
    assert summary().decision.outcome == outcome
    assert reason in summary().decision.reason


def test_ppk_does_not_excuse_a_dead_unit(records, summary):
    records.rule = {"min_ppk": 1.33}
    records.add_good(12)
    records.add("dead", Verdict.FAIL)
    assert summary().decision.outcome == "reject"


@pytest.mark.parametrize("rule", [None, {"confidence": 0.9}])
def test_without_a_rule_nothing_is_decided_until_one_is_given(records, summary, tmp_path, rule):
    records.rule = rule
    records.add_good(2)
    assert summary().decision.outcome == "no_rule" and "[lot]" in summary().decision.reason
    spec = tmp_path / "rule.toml"
    spec.write_text("[lot]\nconfidence = 0.75\nreliability = 0.5\n")
    lot = summary(spec=spec)
    assert lot.decision.outcome == "accept" and "After the units were tested" in lot.warnings[0]
    spec.write_text("[lot]\nreliability = 0.5\n[limits.gain]\nmax = 55\n")
    with pytest.raises(InputError, match=r"limits\.gain"):
        summary(spec=spec)


def test_a_yield_never_rounds_up_to_all():
    assert str(Yield(9999, 10000)) == "99.9 % (9999 of 10000)"
