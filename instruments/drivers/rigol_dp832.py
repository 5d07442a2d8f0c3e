"""Rigol DP832, and its siblings DP831, DP821 and DP811, each with or without an A.

Figures: the read-back limits of the DP800 Performance Verification Manual.
docs/instruments/scpi.md says which of them were confirmed.
"""

from typing import ClassVar

from vitalbench.instruments.drivers.base.dp800 import Rating, RigolDP800

_THREE_AMPERES = Rating(3.0, 1e-3, 0.15e-2, 5e-3)
_THIRTY_VOLTS = Rating(30.0, 10e-3, 0.05e-2, 10e-3)


class RigolDP832(RigolDP800):
    family = "Rigol DP832"
    models = "DP832A?"
    ratings: ClassVar = {
        "1": {"VOLT": _THIRTY_VOLTS, "CURR": _THREE_AMPERES},
        "2": {"VOLT": _THIRTY_VOLTS, "CURR": _THREE_AMPERES},
        "3": {"VOLT": Rating(5.0, 10e-3, 0.1e-2, 5e-3), "CURR": _THREE_AMPERES},
    }


class RigolDP831(RigolDP800):
    family = "Rigol DP831"
    models = "DP831A?"
    ratings: ClassVar = {
        "1": {"VOLT": Rating(8.0, 10e-3, 0.1e-2, 5e-3), "CURR": Rating(5.0, 1e-3, 0.2e-2, 10e-3)},
        "2": {"VOLT": _THIRTY_VOLTS, "CURR": Rating(2.0, 1e-3, 0.1e-2, 5e-3)},
    }
    unused = ("3",)  # the negative rail: the signs of its readings could not be confirmed


class RigolDP821(RigolDP800):
    family = "Rigol DP821"
    models = "DP821A?"
    ratings: ClassVar = {
        "1": {
            "VOLT": Rating(60.0, 10e-3, 0.1e-2, 25e-3),
            "CURR": Rating(1.0, 1e-3, 0.15e-2, 10e-3),
        },
        "2": {
            "VOLT": Rating(8.0, 10e-3, 0.05e-2, 10e-3),
            "CURR": Rating(10.0, 10e-3, 0.15e-2, 10e-3),
        },
    }


class RigolDP811(RigolDP800):
    """On its 20 V range, which a reset selects."""

    family = "Rigol DP811"
    models = "DP811A?"
    ratings: ClassVar = {
        "1": {
            "VOLT": Rating(20.0, 10e-3, 0.05e-2, 10e-3),
            "CURR": Rating(10.0, 10e-3, 0.1e-2, 10e-3),
        },
    }
