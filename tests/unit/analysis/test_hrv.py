import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench.analysis import Events
from vitalbench.analysis.hrv import hrv_bands
from vitalbench.errors import InputError, NoSignalError
from vitalbench.reading import expanded_uncertainty
from vitalbench.stimuli.synthetic import beat_intervals


def beats(low_s=0.03, high_s=0.02, rate=72, duration_s=120, low_hz=0.1, high_hz=0.25):
    return np.cumsum(beat_intervals(rate, duration_s, {low_hz: low_s, high_hz: high_s}))


@given(
    low_s=st.floats(0.01, 0.04),
    high_s=st.floats(0.01, 0.04),
    rate=st.floats(70, 150),
    low_hz=st.floats(0.07, 0.12),
    high_hz=st.floats(0.19, 0.28),
)
def test_each_band_holds_the_power_of_its_sine(low_s, high_s, rate, low_hz, high_hz):
    bands = hrv_bands(beats(low_s, high_s, rate, 150, low_hz, high_hz))
    assert bands.low_s2.x == pytest.approx(low_s**2 / 2, rel=0.06)
    assert bands.high_s2.x == pytest.approx(high_s**2 / 2, rel=0.06)
    assert bands.ratio.x == pytest.approx(bands.low_s2.x / bands.high_s2.x)


def test_a_slow_swing_is_in_neither_band():
    bands = hrv_bands(beats(0.05, 0.0, duration_s=300, low_hz=0.008))
    assert bands.low_s2.x + bands.high_s2.x < 0.02 * 0.05**2 / 2


@pytest.mark.parametrize("jitter_s", [0.001, 0.004])
def test_the_uncertainty_covers_timing_noise_without_padding(jitter_s):
    times, random = beats(), np.random.default_rng(1)
    true = hrv_bands(times).ratio.x
    ratios = [hrv_bands(times + random.normal(0, jitter_s, len(times))).ratio for _ in range(60)]
    errors = np.abs([ratio.x - true for ratio in ratios])
    stated = np.array([expanded_uncertainty(ratio) for ratio in ratios])
    assert np.mean(errors <= stated) >= 0.9
    assert np.median(stated) <= 2 * np.percentile(errors, 95)


def without(times, start_s, end_s):
    return Events(times[(times < start_s) | (times > end_s)], times[-1], ((start_s, end_s),))


def test_a_rejected_span_does_not_count_as_one_long_interval():
    times = beats(duration_s=240)
    ratio = hrv_bands(without(times, 100, 104)).ratio
    assert ratio.x == pytest.approx(hrv_bands(times).ratio.x, rel=0.1)


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        ([], "need 60 s"),
        (beats(duration_s=50), "need 60 s"),
        (without(beats(), 40, 70), "readable"),
        (beats(rate=30), "30 beats a minute cannot carry 0.4 Hz"),
        (np.arange(200) * 0.8, "do not vary"),
    ],
)
def test_no_ratio_comes_from_beats_that_cannot_give_one(series, reason):
    with pytest.raises(NoSignalError, match=reason):
        _ = hrv_bands(series).ratio


def test_times_must_rise():
    with pytest.raises(InputError, match="rising"):
        hrv_bands(beats()[::-1])
