"""Readings: values that carry their uncertainty through arithmetic, by the GUM (JCGM 100).

A reading is GTC's uncertain real number. Add, divide and compare readings like floats, and take
functions of them from GTC (`GTC.log10`, `GTC.sqrt`, `GTC.atan2`).
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import GTC
from scipy.special import stdtrit

from vitalbench.errors import BenchError

Reading: TypeAlias = GTC.lib.UncertainReal

COVERAGE = 0.95
_systematic: dict[tuple[str, float], Reading] = {}


def uncertain(value: float, u: float, label: str, dof: float = math.inf) -> Reading:
    """A value with a standard uncertainty `u` of its own, shared with no other reading."""
    if not (math.isfinite(value) and math.isfinite(u)):
        raise BenchError(f"{label}: got {value} ± {u}, which is not a number. Check the wiring.")
    return GTC.ureal(float(value), float(u), max(float(dof), 1.0), label)


def systematic(label: str, *, limit: float = 0.0, u: float = 0.0) -> Reading:
    """An error of unknown size, estimated as zero, that is the same wherever `label` recurs.

    Give a data sheet's ± `limit` (taken as rectangular) or a standard uncertainty `u`. Readings
    that share the label share the error, so it cancels in their ratio or difference.
    """
    key = (label, float(math.hypot(limit / math.sqrt(3), u)))
    if key not in _systematic:
        _systematic[key] = GTC.ureal(0.0, key[1], label=label)
    return _systematic[key]


def mean_of(values: Sequence[float], label: str) -> Reading:
    """The mean of two or more repeated observations, with its standard error."""
    return GTC.type_a.estimate([float(value) for value in values], label=label)


def as_reading(value: Reading | float) -> Reading:
    """A reading as it is, or a plain number as a reading with no uncertainty."""
    return value if isinstance(value, GTC.lib.UncertainReal) else GTC.constant(float(value))


def coverage_factor(reading: Reading) -> float:
    """Student's t for 95 % at the Welch-Satterthwaite degrees of freedom (GUM annex G.4)."""
    dof = reading.df
    return float(stdtrit(dof if dof < 1e6 else 1e6, (1 + COVERAGE) / 2))


def expanded_uncertainty(reading: Reading) -> float:
    """U: half the width of the 95 % coverage interval."""
    return coverage_factor(reading) * float(reading.u)


@dataclass(frozen=True)
class Component:
    """One source of error in a reading: it adds `sensitivity` × `u` to the uncertainty."""

    label: str
    u: float
    sensitivity: float
    dof: float
    shared: bool


def components(reading: Reading) -> list[Component]:
    """The independent sources of a reading's uncertainty."""
    _check_gtc()
    return _read_components(reading)


def _read_components(reading: Reading) -> list[Component]:
    # GTC's public budget lacks each source's own uncertainty, its degrees of freedom and its sign,
    # which shared errors need in order to cancel again. So this reads private attributes.
    pairs = [*reading._u_components.items(), *reading._d_components.items()]
    return [
        Component(
            label=leaf.label or "unlabelled",
            u=leaf.u,
            sensitivity=contribution / leaf.u,
            dof=leaf.df,
            shared=(leaf.label, leaf.u) in _systematic,
        )
        for leaf, contribution in pairs
        if contribution != 0
    ]


@cache
def _check_gtc() -> None:
    """Refuse a GTC whose private attributes do not give the known budget of 2a - 3b."""
    a = GTC.ureal(1.0, 0.5, 4, "a")
    b = GTC.ureal(1.0, 0.25, 9, "b", independent=False)
    known = [Component("a", 0.5, 2.0, 4, False), Component("b", 0.25, -3.0, 9, False)]
    with suppress(AttributeError, TypeError, ValueError):
        if [replace(part, shared=False) for part in _read_components(2 * a - 3 * b)] == known:
            return
    raise BenchError(
        f"Uncertainty budgets cannot be read from GTC {GTC.version}. Install a version that "
        'vitalbench supports: pip install "GTC>=1.5,<1.6".'
    )


def from_components(value: float, parts: Sequence[Component]) -> Reading:
    """The inverse of `components`."""
    reading = GTC.constant(value)
    for part in parts:
        error = (
            systematic(part.label, u=part.u)
            if part.shared
            else uncertain(0.0, part.u, part.label, part.dof)
        )
        reading = reading + part.sensitivity * error
    return reading


def budget(reading: Reading) -> list[tuple[str, float]]:
    """Each source's standard uncertainty in the reading's unit, largest first.

    Sources with the same label, such as the noise of each point in a sweep, form one line.
    """
    variances: dict[str, float] = {}
    for part in components(reading):
        variances[part.label] = variances.get(part.label, 0.0) + (part.sensitivity * part.u) ** 2
    lines = [(label, math.sqrt(variance)) for label, variance in variances.items()]
    return sorted(lines, key=lambda line: -line[1])
