import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from vitalbench import (
    Accuracy,
    InputError,
    NoSignalError,
    Waveform,
    expanded_uncertainty,
    uncertain,
)
from vitalbench.analysis.charge import battery_life, current_profile


def bursts(period_s, duty, cycles, phase=0.0, seed=0):
    t = np.arange(round(cycles * period_s * 2000)) / 2000
    current = np.where((t / period_s + phase + 1e-9) % 1 < duty, 45e-3, 2e-6)  # no tie at an edge
    return Waveform(current + np.random.default_rng(seed).normal(0, 1e-5, len(t)), 5e-4, "A")


@given(st.floats(1, 4), st.floats(0.01, 0.6), st.floats(3.1, 9), st.floats(0, 1), st.booleans())
@example(2.0, 0.01, 4.0, 1.0, False)
@example(4.0, 0.01, 4.0, 1.0, False)
def test_the_mean_is_over_whole_cycles(period_s, duty, cycles, phase, hinted):
    profile = current_profile(
        bursts(period_s, duty, cycles, phase), 1.05 * period_s if hinted else None
    )
    assert profile.period_s == pytest.approx(period_s, abs=1e-3)
    assert profile.mean.x == pytest.approx(
        45e-3 * duty, abs=2 * expanded_uncertainty(profile.mean) + 2e-6
    )
    assert profile.mean.u < 0.03 * profile.mean.x
    assert profile.charge.x == pytest.approx(45e-3 * duty * period_s, abs=45e-3 * 6e-4)
    assert profile.peak.x == pytest.approx(profile.current.samples.max())


def test_a_peak_is_averaged_over_the_instruments_noise_but_not_the_loads():
    load, random = bursts(1, 0.3, 4), np.random.default_rng(1)
    zero = load.with_samples(random.normal(0, 1e-5, 2000))
    assert current_profile(load, zero=zero).peak.x == pytest.approx(45e-3, abs=5e-6)
    restless = load.with_samples(load.samples + random.normal(0, 2e-3, len(load)))
    peak = current_profile(restless, zero=zero).peak
    assert peak.x == pytest.approx(restless.samples.max(), abs=2e-4)


def test_a_steady_load_has_no_cycle():
    profile = current_profile(bursts(1, 1.0, 4), 1.0)
    assert (profile.period_s, profile.cycles) == (None, 0)
    assert profile.charge.x == pytest.approx(0.18, rel=1e-4)


def test_a_zero_reading_takes_the_offset_out_of_value_and_budget():
    daq, current = Accuracy("daq", offset=1e-3), bursts(1, 0.01, 8, phase=2e-4).samples
    drop = Waveform(10 * current + 8e-4, 5e-4, accuracy=daq)
    zero = drop.with_samples(np.full(400, 8e-4))
    mean = current_profile(drop, shunt_ohm=10.0, zero=zero).mean
    assert mean.x == pytest.approx(0.452e-3, rel=0.002)
    assert mean.u < current_profile(drop, shunt_ohm=10.0).mean.u / 3


def test_battery_life_is_rhees():
    assert battery_life(220, uncertain(0.393e-3, 1e-6, "i")).x == pytest.approx(23.3, abs=0.05)
    with pytest.raises(NoSignalError):
        battery_life(220, uncertain(1e-7, 1e-6, "i"))


def test_bad_input_names_the_remedy():
    with pytest.raises(InputError, match="shunt"):
        current_profile(Waveform(np.ones(100), 1e-3, "V"))
    with pytest.raises(InputError, match="two cycles"):
        current_profile(bursts(1, 0.1, 1.5), 1.0)
