from dataclasses import replace

import pytest

import vitalbench.analysis
from vitalbench.selfcheck import references
from vitalbench.selfcheck.assessment import assess
from vitalbench.selfcheck.outcomes import TrialResult, TrueAndFound
from vitalbench.suite import find_suite
from vitalbench.verdict import Verdict


@pytest.fixture
def selfcheck(cli, project):
    def run(*words):
        code, (result,), _ = cli("selfcheck", "--suite", project, "--jobs", 1, "--json", *words)
        targets = result["families"][0]["targets"]
        return code, result, [each["name"] for each in targets if each["met"] is False]

    return run


def test_a_sound_bench_passes_and_writes_its_report(selfcheck, tmp_path):
    code, result, missed = selfcheck()
    assert (code, result["verdict"], missed) == (0, "pass", [])
    assert len(result["references"]) == 27
    assert (tmp_path / result["report"]).read_bytes().startswith(b"%PDF")


def test_a_bias_planted_in_the_analysis_fails_it(selfcheck, monkeypatch):
    sound = vitalbench.analysis.fit_tone

    def biased(*arguments, **named):
        tone = sound(*arguments, **named)
        return replace(tone, amplitude=tone.amplitude * 1.08)

    monkeypatch.setattr(vitalbench.analysis, "fit_tone", biased)
    code, result, missed = selfcheck("--only", "gain")
    assert (code, result["verdict"]) == (1, "fail")
    assert "Intervals that hold the true value, for each characteristic" in missed


def test_a_wrong_fit_misses_the_references(monkeypatch):
    sound = references.fit_polynomial
    monkeypatch.setattr(references, "fit_polynomial", lambda x, y, n: sound(x[1:], y[1:], n))
    missed = {each.problem for each in references.reproduce_references() if not each.met}
    assert missed == {"NIST StRD Norris", "NIST StRD Pontius"}


def unit(error, stated=1.0, verdict="pass", outside_by=-5.0, kind="sound", breaks=()):
    finding = TrueAndFound("gain", Verdict(verdict), 50 + error, stated, 50.0, outside_by)
    return TrialResult(kind, "1", 1, None, 1.0, breaks, Verdict(verdict), (finding,), ())


HONEST = [unit(0.6)] * 190 + [unit(1.2)] * 10


@pytest.mark.parametrize(
    ("outcomes", "words"),
    [
        (HONEST, []),
        ([unit(0.6)] * 170 + [unit(1.2)] * 30, ["each characteristic", "overall"]),
        ([unit(0.6, stated=2.0)] * 200, ["overall", "95th percentile"]),
        ([*HONEST, unit(0.6, outside_by=1.1)], ["more than U", "though outside"]),
        ([*HONEST, unit(0.6, outside_by=0.5)], ["though outside"]),
        ([*HONEST, unit(0, verdict="error", kind="defective", breaks=("gain",))], ["defects"]),
        (HONEST[11:] + [unit(0.6, verdict="inconclusive")] * 11, ["Sound units"]),
    ],
)
def test_each_target_can_be_missed(divider, outcomes, words):
    targets = assess("divider", find_suite(divider).spec, outcomes).targets
    missed = [each.name for each in targets if not each.met]
    assert len(missed) == len(words)
    assert all(word in name for word, name in zip(words, missed, strict=True))
