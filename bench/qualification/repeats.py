"""From repeated runs of a reference unit to its means, reproducibility and control limits."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from statistics import fmean, median, stdev

from scipy.special import ndtri, stdtrit

from vitalbench.limit import Limit, Reproducibility
from vitalbench.qualification.captures import capture_statistics
from vitalbench.qualification.reference import Characteristic, CheckTest
from vitalbench.reading import coverage_factor, uncertain
from vitalbench.records.entries import REPRODUCIBILITY
from vitalbench.records.model import Measurement, Record

FALSE_ALARMS = 0.004
"""For a whole check, by each of the two rules of a control limit."""


def prediction_factor(repeats: int, risk: float) -> float:
    """How many sample standard deviations a new value lies from the mean, but for `risk`."""
    return float(stdtrit(repeats - 1, 1 - risk / 2)) * math.sqrt(1 + 1 / repeats)


def _term(limit: Limit, mean: float, u: float, repeats: int, basis: str) -> Reproducibility:
    """The measured term, which grows with the value just as the spec's own would."""
    assumed, unit = limit.reproducibility, limit.shown_unit
    whole = assumed.standard(mean, unit) if assumed else 0.0
    fixed = assumed.standard(0.0, unit) / whole if assumed and whole else 1.0
    relative = f"{200 * u * math.sqrt(1 - fixed**2) / abs(mean):.6g} %" if fixed < 1 else None
    absolute = f"{2 * u * fixed:.6g} {unit}".strip() if fixed else None
    return Reproducibility(absolute=absolute, relative=relative, dof=repeats - 1, basis=basis)


def _with_term(found: Measurement, u: float, repeats: int) -> float:
    """The U of a result if the term `u` takes the place of the one that it was given."""
    parts = dict(found.budget)
    whole, rest = math.hypot(*parts.values()), math.hypot(*(parts | {REPRODUCIBILITY: 0}).values())
    dof = found.dof * (rest / whole) ** 4 if found.dof and whole else math.inf
    result = uncertain(0.0, rest, "others", dof) + uncertain(0.0, u, "term", repeats - 1)
    return coverage_factor(result) * float(result.u) if result.u else 0.0


def _uncertainty_ratio(limit: Limit, mean: float, expanded: float) -> float | None:
    """Half the span of the limits over U. With one limit, the distance to it stands for that."""
    bounds = [bound for bound in limit.bounds if bound is not None]
    if not (bounds and expanded):
        return None
    return (abs(bounds[0] - mean) if len(bounds) == 1 else (bounds[1] - bounds[0]) / 2) / expanded


def characteristic_of(
    found: Sequence[Measurement], limit: Limit, constants: Collection[str], count: int, basis: str
) -> Characteristic:
    """One limit's statistics. A check compares `count` characteristics at once."""
    values, repeats = [each.value or 0.0 for each in found], len(found)
    mean, sd = fmean(values), stdev(values)
    # The scatter holds the noise too, and each budget already has a line for that.
    u = math.sqrt(max(sd**2 - fmean(each.repeatability**2 for each in found), 0.0))
    stated = median(each.expanded_uncertainty or 0.0 for each in found)
    expanded = median(_with_term(each, u, repeats) for each in found)
    risk = FALSE_ALARMS / count
    by_repeats = prediction_factor(repeats, risk) * sd
    # Few repeats say little of the scatter, but an honest U is a bound on it.
    by_budget = float(ndtri(1 - risk / 2)) * math.sqrt(1 + 1 / repeats) * max(sd, stated / 2)
    least = max(min(stated, expanded), 1e-9 * abs(mean))
    labels = {label for each in found for label, _ in each.budget}
    return Characteristic(
        unit=limit.shown_unit,
        mean=mean,
        sd=sd,
        expanded_uncertainty=expanded,
        control_limit=max(min(by_repeats, by_budget), least),
        tur=_uncertainty_ratio(limit, mean, expanded),
        term=_term(limit, mean, u, repeats, basis),
        constants=[name for name in constants if name.replace("_", " ") in labels],
    )


def covering_tests(record: Record, uses: Mapping[str, Collection[str]]) -> list[str]:
    """The quickest tests that use every signal and constant in every kind of measurement.

    Using a signal is not enough: its delay shows only in a time, and its gain only in a size.
    """
    seconds = {test.name: test.bench_s + 1.0 for test in record.tests}
    covers = {
        test.name: {
            (name, record.spec.limits[each.id].kind, each.unit)
            for name in uses[test.name]
            for each in test.measurements
        }
        for test in record.tests
    }
    left, chosen = set().union(*covers.values()), []
    while left:
        chosen.append(max(covers, key=lambda test: len(covers[test] & left) / seconds[test]))
        left -= covers[chosen[-1]]
    return [name for name in covers if name in chosen or not chosen]


def check_tests(
    records: Sequence[Record], uses: Mapping[str, Collection[str]]
) -> dict[str, CheckTest]:
    """The tests of a station check, with what their captures looked like over the repeats."""
    seen, tests = [capture_statistics(record) for record in records], {}
    chosen = covering_tests(records[0], uses)
    # A capture may hold the tail of the test before it, so compare only like with like.
    after_a_gap = {now.name for last, now in pairwise(records[0].tests) if last.name not in chosen}
    for name in chosen:
        captures: dict[str, dict[str, list[float]]] = {}
        for signal, statistics in () if name in after_a_gap else seen[0].get(name, {}).items():
            for key in statistics:
                found = [each.get(name, {}).get(signal, {}).get(key) for each in seen]
                if len(values := [each for each in found if each is not None]) == len(found):
                    captures.setdefault(signal, {})[key] = [fmean(values), stdev(values)]
        ids = [id for id, each in records[0].measurements.items() if each.test == name]
        tests[name] = CheckTest(measures=ids, uses=sorted(uses[name]), captures=captures)
    return tests
