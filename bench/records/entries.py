"""A limit and its measurement, as the journal holds them."""

import math
from collections import Counter
from typing import Any

import numpy as np

from vitalbench import units
from vitalbench.errors import InputError
from vitalbench.limit import Limit, Reproducibility
from vitalbench.reading import Reading, as_reading, budget, components, coverage_factor, uncertain
from vitalbench.verdict import DecisionRule, Verdict, judge

REPRODUCIBILITY = "remounting and the room"
"""The label of a limit's reproducibility in its budget."""

Entry = tuple[Verdict, dict[str, Any]]


def header_of(limit: Limit) -> dict[str, Any]:
    about = {"title": limit.title, "requirement": limit.requirement, "basis": limit.basis}
    return about | {"unit": limit.shown_unit, "min": limit.bounds[0], "max": limit.bounds[1]}


def details_of(limit: Limit) -> dict[str, Any]:
    return {
        "expected": limit.expected,
        "possible": limit.possible.in_unit(limit.shown_unit),
        "kind": limit.kind,
    }


def absent(reason: str) -> dict[str, Any]:
    empty = dict.fromkeys(("value", "expanded_uncertainty", "coverage_factor", "dof"))
    return {**empty, "budget": {}, "reason": reason}


def is_observation(limit: Limit, result: object) -> bool:
    """Whether a result is a text or a yes/no answer. Against numbers, True counts as 1."""
    return isinstance(result, str) or (isinstance(result, bool | np.bool_) and not limit.numeric)


def entry_for(
    limit: Limit,
    result: Reading | float | str,
    unit: str,
    rule: DecisionRule,
    term: Reproducibility | None,
) -> Entry:
    """Judge a result that is given in `unit`, with the reproducibility `term` added to its U."""
    if is_observation(limit, result):
        return _observation(limit, str(result) if isinstance(result, str) else bool(result))
    if limit.expected:
        raise InputError(f"got a number, and the limit asks for {limit.expected}.")
    assert not isinstance(result, str)
    scale = units.factor(unit, limit.shown_unit)
    if math.isfinite(getattr(result, "x", result)):
        reading = as_reading(result)
        noise = [p.sensitivity * p.u for p in components(reading) if p.dof < 1e6 and not p.shared]
        if term:
            u = term.standard(float(reading.x) * scale, limit.shown_unit) / scale
            reading = reading + uncertain(0.0, u, REPRODUCIBILITY, term.dof or math.inf)
        content: dict[str, Any] = _describe(reading, scale)
        content |= {"repeatability": _finite(math.hypot(*noise) * scale)}
        found = content["value"], content["expanded_uncertainty"]
        if None not in found:
            return judge(*found, *limit.bounds, rule), content
    return Verdict.ERROR, absent("The reading is not a number. Check the wiring.")


def _observation(limit: Limit, observed: str | bool) -> Entry:
    if limit.numeric:
        raise InputError(f"got the text {observed!r}, and the limit takes a number.")
    verdict = Verdict.PASS if limit.accepts(observed) else Verdict.FAIL
    return verdict, absent("") | {"observed": observed}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _describe(reading: Reading, scale: float) -> dict[str, Any]:
    k = coverage_factor(reading)
    return {
        "value": _finite(float(reading.x) * scale),
        # To ten digits, so that the order of a sum cannot make a replay differ.
        "expanded_uncertainty": _finite(float(f"{k * reading.u * scale:.10g}")),
        "coverage_factor": k,
        "dof": _finite(reading.df),
        "budget": {label: u * scale for label, u in budget(reading)},
        "shared": _shared(reading, scale),
    }


def _shared(reading: Reading, scale: float) -> dict[str, float]:
    """A label that stands for several errors has no one sign, and is left out."""
    parts = components(reading)
    counts = Counter(part.label for part in parts)
    return {
        part.label: float(f"{part.sensitivity * part.u * scale:.10g}")
        for part in parts
        if part.shared and counts[part.label] == 1
    }
