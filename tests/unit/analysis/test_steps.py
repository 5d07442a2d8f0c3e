import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalbench.analysis import find_beats, transit_time
from vitalbench.analysis.steps import pulse_timing, step_recovery
from vitalbench.errors import NoSignalError
from vitalbench.waveform import Waveform

T = np.arange(2000) / 100


def wave(samples):
    return Waveform(samples, 0.01)


def pulses(period_s, width_s, start_s):
    """With edges that take 70 ms from 10 to 90 %."""
    t = (T + start_s) % period_s - 0.3
    return (np.tanh(t / 0.03) - np.tanh((t - width_s) / 0.03)) / 2


def recovering(step_s, constant_s, left):
    """The stimulus, and an output that jumps by one and falls back to `left`."""
    on = step_s < T
    return wave(1.0 * on), on * (left + (1 - left) * np.exp((step_s - T) / constant_s))


@given(
    period_s=st.floats(1.5, 4),
    width_s=st.floats(0.3, 0.9),
    start_s=st.floats(0, 4),
    low=st.floats(-10, 10),
)
def test_a_known_period_and_width_are_recovered(period_s, width_s, start_s, low):
    timing = pulse_timing(wave(low + 3.3 * pulses(period_s, width_s, start_s)))
    assert (timing.period_s.x, timing.width_s.x) == pytest.approx((period_s, width_s), abs=1e-4)
    assert timing.height.x == pytest.approx(3.3, rel=2e-3)


@given(constant_s=st.floats(1, 4), left=st.floats(-0.02, 0.02), size=st.sampled_from([1, -0.01]))
def test_a_known_recovery_is_recovered(constant_s, left, size):
    stimulus, output = recovering(2.005, constant_s, left)
    found = step_recovery(stimulus, wave(0.2 + size * output), 0.05)
    assert (found.height.x / size, found.left.x / size) == pytest.approx((1, left), abs=2e-4)
    assert found.settling_s.x == pytest.approx(constant_s * math.log((1 - left) / 0.05), abs=0.002)


def test_the_uncertainties_cover_the_errors(assert_covers):
    def trial(rng):
        timing = pulse_timing(wave(rng.normal(pulses(1.803, 0.3, rng.uniform(0, 2)), 0.02)))
        stimulus, output = recovering(rng.uniform(2, 2.5), 3, 0.01)
        found = step_recovery(stimulus, wave(rng.normal(output, 0.001)), 0.05)
        return {
            "width": (timing.width_s, 0.3),
            "height": (found.height, 1),
            "left": (found.left, 0.01),
            "settling": (found.settling_s, 3 * math.log(0.99 / 0.05)),
        }

    assert_covers(trial, 120)


def test_the_uncertainty_of_a_period_covers_an_oscillators_jitter(assert_covers):
    def trial(rng):
        edges = np.cumsum(rng.normal(1.5, 0.02, 12))[:, None]
        train = (np.tanh((T - edges) / 0.03) - np.tanh((T - edges - 0.3) / 0.03)).sum(axis=0)
        return {"period": (pulse_timing(wave(train)).period_s, 1.5)}

    assert_covers(trial, 120)


@pytest.mark.parametrize(
    ("samples", "named"),
    [
        (np.full(2000, 3.3), "no pulses"),
        (np.random.default_rng(1).normal(size=2000), "no pulses"),
        (pulses(11, 0.5, 0), "2 whole pulses"),
    ],
    ids=["flat", "noise", "two"],
)
def test_too_few_pulses_give_no_timing(samples, named):
    with pytest.raises(NoSignalError, match=named):
        pulse_timing(wave(samples))


@pytest.mark.parametrize(
    ("step_s", "constant_s", "gain", "noise", "named"),
    [
        (2, 3, 0, 0.001, "does not respond"),
        (2, 3, 0, 0.0, "does not respond"),
        (2, 30, 1, 0.001, "does not settle"),
        (0.3, 3, 1, 0.001, "a second before"),
    ],
)
def test_no_recovery_is_named(step_s, constant_s, gain, noise, named):
    stimulus, output = recovering(step_s, constant_s, 0.0)
    with pytest.raises(NoSignalError, match=named):
        step_recovery(stimulus, wave(np.random.default_rng(1).normal(gain * output, noise)), 0.05)


def test_the_uncertainty_of_a_transit_time_covers_its_error(assert_covers):
    def trial(rng):
        delay_s = rng.uniform(0.01, 0.1)
        turns = (2 * np.pi * (T[:1200] - late) / 0.83 for late in (0.2, 0.2 + delay_s))
        near, far = (
            find_beats(wave(rng.normal(np.sin(turn) + 0.35 * np.sin(2 * turn), 0.02)), "upstroke")
            for turn in turns
        )
        return {"transit": (transit_time(near, far).time_s, delay_s)}

    assert_covers(trial, 60)
