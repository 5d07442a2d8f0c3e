"""A rate that is halved or doubled is as steady as the true one, so each way to one is tried."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from vitalbench.analysis import DoubtfulRateError, find_beats, find_breaths
from vitalbench.errors import InputError
from vitalbench.stimuli import hard_breathing, hard_pulse
from vitalbench.waveform import Waveform

BENCHMARKS = Path(__file__).parents[3] / "benchmarks"


def bell(t, middle, width):
    return np.exp(-0.5 * ((t - middle) / width) ** 2)


def train(shape, intervals_s, sizes=(1,), duration_s=30):
    """The `intervals_s` and `sizes` repeat. It is sampled at 50 S/s, with 1 % of noise."""
    t = np.arange(50 * duration_s) / 50
    onsets = np.cumsum(np.resize(intervals_s, 200)) - 3
    beats = np.resize(sizes, 200)[:, None] * shape(t - onsets[:, None])
    return Waveform(beats.sum(axis=0) + np.random.default_rng(0).normal(0, 0.01, len(t)), 0.02)


def ordinary(t):
    return bell(t, 0.15, 0.06) + 0.35 * bell(t, 0.38, 0.08)


@pytest.mark.parametrize("height", [0.4, 0.55, 0.7])
@pytest.mark.parametrize(("per_min", "delay_s"), [(50, 0.34), (75, 0.28), (100, 0.3), (120, 0.22)])
def test_a_tall_second_wave_is_part_of_its_beat(per_min, delay_s, height):
    def shape(t):
        notch = 0.25 * bell(t, delay_s / 2, 0.04)
        return bell(t, 0, 0.05) - notch + height * bell(t, delay_s, 0.06)

    beats = find_beats(train(shape, [60 / per_min]), inverted=False)
    assert beats.rate_per_min.x == pytest.approx(per_min, rel=0.005)
    assert not beats.rejected_s


@pytest.mark.parametrize("size", [0.4, 0.6, 0.8])
@pytest.mark.parametrize("earliness", [0.65, 0.8, 1.0], ids=["very early", "early", "alternans"])
@pytest.mark.parametrize("per_min", [55, 80])
def test_every_second_beat_may_be_weak_and_early(per_min, earliness, size):
    intervals = np.array([2 - earliness, earliness]) * 60 / per_min
    beats = find_beats(train(ordinary, intervals, [1, size]))
    assert beats.rate_per_min.x == pytest.approx(per_min, rel=0.02)
    assert not beats.rejected_s


@pytest.mark.parametrize("per_min", [31, 42, 60, 90, 180])
@pytest.mark.parametrize(
    "shape",
    [
        lambda turn: bell(turn, 0.2, 0.07) + 0.65 * bell(turn, 0.5, 0.09),
        lambda turn: bell(turn, 0.15, 0.05) + 0.4 * bell(turn, 0.45, 0.07),
        lambda turn: np.sin(2 * np.pi * turn) + 0.5 * np.sin(4 * np.pi * turn + 0.8),
    ],
    ids=["tall", "narrow", "harmonics"],
)
def test_a_generator_stretches_the_second_wave_with_the_period(shape, per_min):
    samples = shape(np.arange(4000) / 100 * per_min / 60 % 1)
    assert find_beats(Waveform(samples, 0.01)).rate_per_min.x == pytest.approx(per_min, rel=0.005)


def test_a_pulse_that_fits_a_rate_and_its_double_gets_neither():
    # The lesser wave is a copy of the first, late for a second wave and early for a beat.
    with pytest.raises(DoubtfulRateError, match="both 48 and 96 /min"):
        find_beats(train(lambda t: bell(t, 0, 0.06), [0.84, 0.41], [1, 0.6]))


def test_a_doubt_is_kept_to_its_own_stretch():
    plain = train(lambda t: bell(t, 0, 0.06), [1.25], duration_s=60)
    doubtful = train(lambda t: bell(t, 0, 0.06), [0.84, 0.41], [1, 0.6])
    beats = find_beats(plain.with_samples(np.append(plain.samples, doubtful.samples)))
    (doubt,) = beats.doubts
    assert (doubt.start_s, doubt.end_s) == pytest.approx((60, 90), abs=3)
    assert beats.rate_per_min.x == pytest.approx(48, abs=0.5)
    assert not beats.between(0, 50).doubts


def test_breathing_that_fits_a_rate_and_its_double_gets_neither():
    with pytest.raises(DoubtfulRateError, match="both 10 and 20 /min"):
        find_breaths(train(lambda t: bell(t, 0, 0.6), [3.0], [1, 0.5], duration_s=120))


@pytest.mark.parametrize(("kind", "count"), [("pulse", 120), ("breathing", 40)])
def test_a_sample_of_the_hard_cases(kind, count, monkeypatch):
    """The benchmark holds the targets over thousands of cases. So few need a wider margin."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    total = runpy.run_path(str(BENCHMARKS / "hard_cases.py"))["score"](kind, range(count))
    assert total.wrong <= 0.015 * total.rated
    assert total.paid >= 0.88 * total.owed


@pytest.mark.parametrize("make", [hard_pulse, hard_breathing])
def test_a_hard_case_follows_from_its_seed(make):
    first, again, other = (make(seed, rhythm="pause") for seed in (1, 1, 2))
    assert np.array_equal(first.waveform.samples, again.waveform.samples)
    assert first.pauses_s != other.pauses_s
    ((start, end),) = first.pauses_s
    assert not len(first.events.between(start + 0.01, end - 0.01))
    with pytest.raises(InputError, match="Did you mean 'pause'"):
        make(1, rhythm="pauses")
