"""The timing points, the pairing of beats, and the rates of a series of events."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench.analysis import Events, find_beats, pair_beats, time_beats, windowed_rates
from vitalbench.analysis.timing_points import TIMING_POINTS
from vitalbench.errors import InputError, NoSignalError
from vitalbench.waveform import Waveform

PERIOD_S = 0.9


def skewed(t):
    turn = 2 * np.pi * t / PERIOD_S
    return np.sin(turn) + 0.35 * np.sin(2 * turn) + 0.1 * np.sin(3 * turn)


def true_instant(point):
    """By brute force on the unsmoothed curve, whose steepest rise is at zero."""
    t = np.linspace(-0.4, 0.4, 80_001)
    level = skewed(t)
    slope = np.gradient(level, t)
    return {
        "peak": t[level.argmax()],
        "upstroke": 0.0,
        "minimum": t[level.argmin()],
        "second_derivative": t[np.gradient(slope, t).argmax()],
        "tangents": level.min() / slope.max(),
    }[point]


def sampled(rate_hz, delay_s):
    return Waveform(skewed(np.arange(round(9 * rate_hz)) / rate_hz - delay_s), 1 / rate_hz)


@pytest.mark.parametrize("point", TIMING_POINTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_point_lies_where_its_definition_says(point, sign):
    wave = sampled(1000, 0.45)
    beats = find_beats(wave.with_samples(sign * wave.samples), point)
    true = 0.45 + true_instant(point) + PERIOD_S * np.arange(10)
    assert beats.events_s == pytest.approx(true, abs=0.002)


@given(
    point=st.sampled_from(TIMING_POINTS),
    delay_s=st.floats(0, 0.05),
    rate_hz=st.sampled_from([50, 125, 250, 2000]),
)
def test_a_delay_far_below_one_sample_is_resolved(point, delay_s, rate_hz):
    first, second = (find_beats(sampled(rate_hz, 0.4 + late), point) for late in (0, delay_s))
    assert second.events_s - first.events_s == pytest.approx(delay_s, abs=5e-5)


def test_bad_timing_arguments_name_the_remedy():
    wave = sampled(250, 0.45)
    with pytest.raises(InputError, match="Did you mean 'tangents'"):
        find_beats(wave, "tangent")
    with pytest.raises(InputError, match="smoothing_s"):
        time_beats(wave, find_beats(wave), "peak", 0)


@given(seed=st.integers(0, 1000), lag_s=st.floats(-0.9, 0.9))
def test_pairing_finds_the_lag_and_the_strays(seed, lag_s):
    reference = np.cumsum(np.random.default_rng(seed).uniform(0.6, 1.0, 40))
    stray = (reference[30] + reference[31]) / 2 + lag_s
    pairing = pair_beats(reference, np.sort([*np.delete(reference, [5, 17]) + lag_s, stray]))
    assert pairing.lag_s == pytest.approx(lag_s, abs=1e-9)
    assert pairing.missed_s == pytest.approx(reference[[5, 17]])
    assert pairing.extra_s == pytest.approx([stray])
    assert pairing.f1 == pytest.approx(76 / 79)
    assert np.count_nonzero(~pairing.consecutive) == 3


def test_a_steady_rhythm_pairs_at_the_shortest_forward_lag():
    reference = np.arange(1, 20) * 0.5
    assert pair_beats(reference, reference + 0.3).lag_s == pytest.approx(0.3)


def test_a_missed_beat_halves_the_measured_rate():
    pairing = pair_beats(np.arange(6.0), [0, 1, 3, 4, 5])
    assert pairing.reference_rates_per_min == pytest.approx([60, 60, 60, 60])
    assert pairing.measured_rates_per_min == pytest.approx([60, 30, 60, 60])


def test_what_cannot_be_paired_is_refused():
    with pytest.raises(NoSignalError, match="any lag"):
        pair_beats([1, 2, 3], [11, 12, 13])
    with pytest.raises(InputError, match="rising"):
        pair_beats([2, 1], [1, 2])


def test_no_rate_reaches_across_a_rejected_span():
    events = Events(np.array([0.5, 1.5, 2.5, 3.5, 9.0, 10.5, 11.0, 11.5]), 15.0, ((4.0, 8.0),))
    assert events.rate_per_min.x == pytest.approx(60 * 6 / 5.5)
    rates = windowed_rates(events, 3).rates_per_min
    assert rates == pytest.approx([60, np.nan, np.nan, 72, np.nan], nan_ok=True)
