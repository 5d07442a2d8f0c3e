"""What a data sheet's limits add to a reading."""

import math
from dataclasses import FrozenInstanceError, astuple

import pytest

from vitalbench.accuracy import UNKNOWN, Accuracy
from vitalbench.reading import budget, components, uncertain


def assert_reading(found, value, limits):
    """`limits` gives each line of the budget as the half-width of a rectangle."""
    assert found.x == pytest.approx(value)
    assert {label: u * math.sqrt(3) for label, u in budget(found)} == pytest.approx(limits)


def test_what_is_not_stated_adds_nothing():
    assert UNKNOWN.instrument and not any(astuple(UNKNOWN)[1:])
    assert set(astuple(UNKNOWN)[1:]) == {"", 0}
    assert_reading(UNKNOWN.level(2.0), 2, {})
    assert UNKNOWN.rolloff_factor(1e9) == UNKNOWN.loading_factor(1e9) == 1
    with pytest.raises(FrozenInstanceError):
        UNKNOWN.gain = 0.1


def test_a_level_has_the_gain_offset_and_linearity_of_its_range():
    daq = Accuracy("daq", "5 V", gain=0.01, offset=0.002, nonlinearity=0.0005)
    limits = {"daq gain on 5 V": 0.04, "daq offset on 5 V": 0.002, "daq linearity on 5 V": 0.0005}
    assert_reading(daq.level(4.0), 4, limits)


def test_two_levels_share_gain_and_offset_but_not_linearity():
    daq = Accuracy("daq", gain=0.01, offset=0.002, nonlinearity=0.0005)
    limits = {"daq gain": 0.03, "daq linearity": 0.0005 * math.sqrt(2)}
    assert_reading(daq.level(4.0) - daq.level(1.0), 3, limits)
    assert_reading(daq.level(0.0) - daq.offset_error, 0, {"daq linearity": 0.0005})


def test_a_gain_that_is_stated_of_full_scale_is_shared_by_records_of_any_height():
    low, high = (Accuracy("scope", gain=gain, gain_of_full_scale=0.02) for gain in (0.08, 0.03))
    assert_reading(low.gain_factor, 1, {"scope gain": 0.08})
    assert_reading(low.gain_factor / high.gain_factor, 1, {"scope gain": 0.05})
    plain = Accuracy("scope", gain=0.02)
    assert_reading(low.gain_factor / plain.gain_factor, 1, {"scope gain": 0.06})


def test_the_timebase_belongs_to_the_instrument_and_not_to_a_range():
    assert_reading(Accuracy("daq", "5 V", timebase=1e-4).time_factor, 1, {"daq timebase": 1e-4})


def test_half_of_a_single_poles_fall_is_corrected_and_half_is_in_doubt():
    # At three quarters of its corner frequency, a pole divides by 1.25.
    factor = Accuracy("daq", bandwidth_hz=400).rolloff_factor(300)
    assert_reading(factor, 1.125, {"daq roll-off": 0.125})


def test_loading_is_corrected_with_the_tolerance_of_the_input():
    daq = Accuracy("daq", "5 V", input_ohms=4e3, input_bias_v=1.5)
    assert_reading(daq.loading_factor(1e3), 1.25, {"daq input resistance": 0.25 * 0.02})
    level = daq.open_circuit(uncertain(3.5, 0, "level"), 1e3)
    assert_reading(level, 4, {"daq input resistance": 2 * 0.25 * 0.02})


def test_shared_errors_keep_the_signs_that_stored_readings_have():
    terms = {"gain": 0.01, "offset": 0.1, "nonlinearity": 0.1, "timebase": 1e-4}
    daq = Accuracy("daq", **terms, bandwidth_hz=400, input_ohms=4e3)
    product = daq.level(2.0) * daq.time_factor * daq.rolloff_factor(300) * daq.loading_factor(1e3)
    lowering = [part.label for part in components(product) if part.sensitivity < 0]
    assert (len(components(product)), lowering) == (6, ["daq input resistance"])
