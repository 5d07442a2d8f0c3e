"""The accuracy targets, scored by the benchmark's own code on public recordings."""

import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from vitalbench.analysis import find_beats, find_breaths
from vitalbench.analysis.conditioning import near_rate

SCRIPT = Path(__file__).parents[3] / "benchmarks" / "recordings.py"


@pytest.fixture(scope="module")
def scored(reference_data):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SCRIPT.parent)
        benchmark = SimpleNamespace(**runpy.run_path(str(SCRIPT)))
    load = cache(benchmark.load)

    def score(title, alter=lambda wave: wave):
        (case,) = (case for case in benchmark.CASES if case.title == title)
        find = find_beats if case.event == "beat" else find_breaths
        records = load(reference_data / "recordings", case)
        return benchmark.score(case, records, lambda wave: find(alter(wave)))

    return score


def upside_down(wave):
    return wave.with_samples(-wave.samples)


@pytest.mark.parametrize("alter", [lambda wave: wave, upside_down], ids=["upright", "inverted"])
@pytest.mark.parametrize(
    ("title", "error_per_min", "kept", "f1"),
    [
        ("CapnoBase pulse", 0.05, 0.95, 0.999),
        # The aim is an F1 of 0.99, but some beats of the ECG leave no pulse to be found.
        ("BIDMC pulse", 1.0, 0.90, 0.989),
        ("TROIKA pulse", 3.0, 0.05, None),
        # The aim is every resting window; this holds what is reached.
        ("TROIKA pulse at rest", 3.0, 0.60, None),
        ("TROIKA pulse, second sensor", 3.0, 0.03, None),
        ("CapnoBase breathing", 0.35, 0.95, None),
        ("BIDMC breathing", 0.35, 0.95, None),
    ],
)
def test_rates_and_single_beats(scored, title, error_per_min, kept, f1, alter):
    result = scored(title, alter)
    assert result.error_per_min <= error_per_min
    assert result.kept >= kept
    assert f1 is None or result.f1 >= f1


def test_a_real_pulse_at_10_samples_a_second(scored):
    result = scored("CapnoBase pulse", lambda wave: near_rate(wave, 5, 10))
    assert result.error_per_min <= 0.3
    assert result.kept >= 0.95
