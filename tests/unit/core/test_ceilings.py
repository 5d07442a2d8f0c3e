"""The ceilings of a station file, with no instrument behind them."""

import math

import numpy as np
import pytest

from vitalbench.errors import BenchError, InputError
from vitalbench.instruments.ceilings import CeilingGuard, read_ceilings
from vitalbench.instruments.declaration import built_in_roles

ROLES = built_in_roles()


def read(role, **stated):
    return read_ceilings(stated, [ROLES[role]])


def pump(guard, volume_ml, rate_ml_min=1.0):
    guard.admit(ROLES["pump"], "dispense", {"volume_ml": volume_ml, "rate_ml_min": rate_ml_min})


def test_ceilings_are_read_in_the_units_of_their_role():
    assert read("supply", voltage="500 mV", current="0 A") == {"voltage": 0.5, "current": 0}
    assert read("generator", voltage="10 kV") == {"voltage": 10e3}


@pytest.mark.parametrize(
    ("role", "stated", "message"),
    [
        ("supply", {"flow": "1 ml/min"}, "ceilings.flow: .* Limit its voltage or current."),
        ("oscilloscope", {"voltage": "1 V"}, "Move it to the source"),
        ("generator", {"voltage": "-1 mV"}, "ceilings.voltage: .* Remove the minus sign"),
        ("generator", {"voltage": "600 MV"}, "would protect nothing"),
    ],
)
def test_a_ceiling_that_protects_nothing_is_refused(role, stated, message):
    with pytest.raises(InputError, match=message):
        read(role, **stated)


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("dc", {"level_v": 0.3}),
        ("dc", {"level_v": -0.3}),
        ("sine", {"amplitude_v": 0.1, "offset_v": 0.2}),  # their sum is a little above 0.3
        ("sine", {"amplitude_v": 0.3, "offset_v": None}),
        ("play", {"samples_v": np.array([0.3, -0.3, 0.3])}),
        ("play", {"samples_v": np.array([])}),
    ],
)
def test_the_ceiling_itself_is_admitted_again_and_again(method, arguments):
    guard = CeilingGuard("source", {"voltage": 0.3})
    for _ in range(2):
        assert guard.admit(ROLES["generator"], method, arguments) is None


@pytest.mark.parametrize(
    ("method", "arguments", "asked"),
    [
        ("dc", {"level_v": -5.001}, "5.001"),
        ("dc", {"level_v": math.nan}, "nan"),
        ("sine", {"amplitude_v": 3, "offset_v": 2.5}, "5.5"),
        ("sine", {"amplitude_v": 3, "offset_v": -2.5}, "5.5"),
        ("sine", {"amplitude_v": -3, "offset_v": 2.5}, "5.5"),
        ("play", {"samples_v": np.array([1, -6, 2])}, "6"),
    ],
)
def test_a_peak_of_either_sign_above_the_ceiling_is_refused(method, arguments, asked):
    message = f"source: `{method}` .* voltage of {asked} V, and the ceiling is 5 V"
    with pytest.raises(BenchError, match=message):
        CeilingGuard("source", {"voltage": 5}).admit(ROLES["generator"], method, arguments)


def test_a_ceiling_of_zero_admits_only_zero_and_a_kind_without_one_is_free():
    guard = CeilingGuard("pump", {"volume": 0})
    pump(guard, 0, 1e9)
    with pytest.raises(BenchError, match="volume"):
        pump(guard, 1e-9)


def test_volumes_add_up_but_not_those_withdrawn_or_refused():
    guard = CeilingGuard("pump", {"volume": 10, "flow": 2})
    pump(guard, 6)
    pump(guard, -6)
    with pytest.raises(BenchError, match="flow of 3"):
        pump(guard, 4, 3)
    with pytest.raises(BenchError, match=r"`dispense` .* volume of 10\.5"):
        pump(guard, 4.5)
    pump(guard, 4)
