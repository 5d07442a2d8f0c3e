"""What moved between two runs by more than their uncertainties explain."""

import math
from dataclasses import dataclass
from pathlib import Path

from vitalbench import units
from vitalbench.errors import InputError
from vitalbench.records.common_errors import CommonErrors, common_errors
from vitalbench.records.model import Measurement, Record
from vitalbench.records.seal import open_verified
from vitalbench.verdict import Verdict

FALSE_ALARMS = 0.02
"""The share of comparisons of an unchanged unit that may raise any alarm, if budgets are exact."""


@dataclass(frozen=True)
class Change:
    """`shift` and `threshold` are in the baseline's unit, and `None` if the value is missing."""

    before: Measurement
    now: Measurement | None
    shift: float | None = None
    threshold: float | None = None

    @property
    def id(self) -> str:
        return self.before.id

    @property
    def regressed(self) -> bool:
        return self.shift is None or self.threshold is None or abs(self.shift) > self.threshold


def open_baseline(folder: Path, suite: str) -> Record:
    baseline = open_verified(folder)
    if baseline.suite != suite:
        raise InputError(
            f"{folder}: is a run of {baseline.suite}, not of {suite}. Choose another baseline."
        )
    if all(each.value is None for each in baseline.measurements.values()):
        raise InputError(f"{folder}: holds no measured value. Choose another baseline.")
    return baseline


def not_compared(run: Record, baseline: Record) -> dict[str, str]:
    """Why each measurement is left out that one of the runs has no value for.

    A bench error says nothing about the unit, so it is neither a regression nor the lack of one.
    """
    found = {}
    if run.plan != baseline.plan:
        lacking = [id for id in baseline.measurements if id not in run.spec.limits]
        found = dict.fromkeys(lacking, f"the {run.plan} plan does not have it")
    for id, now in run.measurements.items():
        before = baseline.measurements.get(id)
        if now.verdict is Verdict.ERROR and now.value is None:
            found[id] = "the bench failed in this run"
        elif now.value is not None and (before is None or before.value is None):
            found[id] = "the baseline has no value" + (f" ({before.verdict})" if before else "")
    return found


def compare(run: Record, baseline: Record) -> list[Change]:
    """One change for each value that the baseline has, but for those in `not_compared`.

    Each difference gets Welch's t test, at a level shared out among all of them (Šidák). On one
    station, the errors of its instruments and constants cancel, but for an allowance for drift.
    """
    left_out = not_compared(run, baseline)
    known = [m for m in baseline.measurements.values() if m.value is not None]
    known = [each for each in known if each.id not in left_out]
    level = 1 - (1 - FALSE_ALARMS) ** (1 / max(len(known), 1))
    common = common_errors(run, baseline)
    return [_change(before, run.measurements.get(before.id), level, common) for before in known]


def _standard(measurement: Measurement) -> float:
    return (measurement.expanded_uncertainty or 0.0) / (measurement.coverage_factor or 1.0)


def _change(
    before: Measurement, now: Measurement | None, level: float, common: CommonErrors
) -> Change:
    from scipy.special import stdtrit

    if now is None or now.value is None or before.value is None:
        return Change(before, now)
    scale = units.factor(now.unit, before.unit)
    parts = [(_standard(before), before.dof), (_standard(now) * scale, now.dof)]
    apart = sum(each**2 for each, _ in parts)
    cancels = min(2 * scale * common.covariance(before, now), common.correlation * apart)
    u = math.sqrt(apart - cancels)
    inverse_dof = sum((each / u) ** 4 / dof for each, dof in parts if dof and each)
    t = float(stdtrit(max(1 / max(inverse_dof, 1e-6), 1.0), 1 - level / 2))
    threshold = max(t * u, 1e-9 * abs(before.value))
    return Change(before, now, now.value * scale - before.value, threshold)
