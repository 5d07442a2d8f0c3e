"""One characteristic over the units of a lot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vitalbench import stats
from vitalbench.errors import InputError
from vitalbench.lot_rule import LotRule
from vitalbench.lots.attempts import Unit
from vitalbench.lots.runs import Runs
from vitalbench.records.entries import details_of
from vitalbench.records.model import Measurement
from vitalbench.stats.process import (
    LEAST_FOR_CAPABILITY,
    LEAST_FOR_NORMALITY,
    NORMALITY_LEVEL,
    ControlLimits,
    control_limits,
    normality_p,
)
from vitalbench.stats.samples import varies
from vitalbench.stats.tolerance import side_of
from vitalbench.waveform import Array

DEFAULT_COVERAGE = 0.99


@dataclass(frozen=True, eq=False)
class Characteristic:
    """Each unit's first value, in the order of testing and in `limit.unit`.

    A statistic is `None` where the values are too few or all alike, which `warnings` then says.
    """

    limit: Measurement
    """The id, title, requirement, unit and limits. It has no value."""
    positions: Array
    """Each value's unit, counted from 1."""
    values: Array
    typical_uncertainty: float | None
    """The median U."""
    failed: int
    """Units that failed it in any attempt, with or without a value."""
    capability: stats.Capability | None
    control: ControlLimits | None
    normality_p: float | None
    tolerance: stats.ToleranceInterval | None
    warnings: tuple[str, ...]
    answered: int = 0
    """Units whose result is no number: a text, a yes or no, or that the limit does not apply."""

    @property
    def id(self) -> str:
        return self.limit.id

    @property
    def results(self) -> int:
        """The number of units that have a result of any kind."""
        return len(self.values) + self.answered

    @property
    def mean(self) -> float | None:
        return float(self.values.mean()) if len(self.values) else None

    @property
    def sd(self) -> float | None:
        return float(self.values.std(ddof=1)) if len(self.values) > 1 else None

    @property
    def not_normal(self) -> bool:
        return self.normality_p is not None and self.normality_p < NORMALITY_LEVEL

    @property
    def beyond_control(self) -> int:
        return int(self.control.beyond(self.values).sum()) if self.control else 0

    def summary(self) -> dict[str, Any]:
        """One flat row, for `--json` and for spreadsheets."""
        limit, control, tolerance = self.limit, self.control, self.tolerance
        row: dict[str, Any] = {"id": limit.id, "requirement": limit.requirement}
        row |= {"title": limit.title, "unit": limit.unit, "min": limit.min, "max": limit.max}
        row |= {"count": len(self.values), "failed": self.failed, "mean": self.mean, "sd": self.sd}
        for name in ("cp", "cpk", "ppk"):
            index = getattr(self.capability, name, None)
            row[name] = index and index.value
            row |= {f"{name}_low": index and index.low, f"{name}_high": index and index.high}
        return row | {
            "ppk_at_least": self.capability and self.capability.ppk.at_least,
            "normality_p": self.normality_p,
            "tolerance_low": tolerance and tolerance.low,
            "tolerance_high": tolerance and tolerance.high,
            "control_low": control and control.lower,
            "control_high": control and control.upper,
            "beyond_control": self.beyond_control,
            "warnings": " ".join(self.warnings),
        }


def _has_answer(unit: Unit, limit: Measurement) -> bool:
    verdicts = {
        each.results[limit.id].verdict for each in unit.attempts if limit.id in each.results
    }
    given = "pass" in verdicts or bool(limit.expected and "fail" in verdicts)
    return given and unit.first_result(limit.id) is None


def _characteristic(limit: Measurement, lot: Sequence[Unit], rule: LotRule) -> Characteristic:
    found = [(n, *r[:2]) for n, unit in enumerate(lot, 1) if (r := unit.first_result(limit.id))]
    positions, values, uncertainties = np.array(found, dtype=np.float64).reshape(-1, 3).T
    capability = control = normality = tolerance = None
    warnings = []
    answered = sum(_has_answer(unit, limit) for unit in lot)
    if missing := len(lot) - len(values) - answered:
        warnings.append(f"No value from {missing} of the {len(lot)} units.")
    if len(values) < LEAST_FOR_CAPABILITY:
        if found or not answered:
            warnings.append(f"Statistics need at least {LEAST_FOR_CAPABILITY} values.")
    elif not varies(values):
        warnings.append("All values are the same, so there is no spread to judge.")
    else:
        control = control_limits(values)
        coverage, side = rule.reliability or DEFAULT_COVERAGE, side_of(limit.min, limit.max)
        tolerance = stats.tolerance_interval(values, coverage, rule.confidence, side)
        if limit.min != limit.max:
            capability = stats.capability(values, limit.min, limit.max, confidence=rule.confidence)
        if len(values) < LEAST_FOR_NORMALITY:
            warnings.append(
                f"Below {LEAST_FOR_NORMALITY} values, intervals are rough and normality untested."
            )
        elif (normality := normality_p(values)) < NORMALITY_LEVEL:
            warnings.append(
                "The values do not look normal, so the indices and the tolerance interval may "
                "mislead."
            )
    return Characteristic(
        limit=limit,
        positions=positions,
        values=values,
        typical_uncertainty=float(np.median(uncertainties)) if found else None,
        failed=sum(any(limit.id in each.failures for each in unit.attempts) for unit in lot),
        capability=capability,
        control=control,
        normality_p=normality,
        tolerance=tolerance,
        warnings=tuple(warnings),
        answered=answered,
    )


def limits_of(runs: Runs) -> list[Measurement]:
    """The limits of the newest spec, and any that only an older one has."""
    limits: dict[str, Measurement] = {}
    newest_first = sorted(runs.examples.values(), key=lambda each: each.started, reverse=True)
    for record in newest_first:
        for id, each in record.spec.limits.items():
            about = each.title, each.requirement, each.basis, each.shown_unit, *each.bounds
            expected = details_of(each).get("expected", "")
            kept = limits.setdefault(id, Measurement(id, *about, expected=expected))
            if kept.unit != each.shown_unit:
                raise InputError(
                    f"{id} is in {kept.unit!r} in one spec and in {each.shown_unit!r} in another, "
                    "so they cannot be pooled. Give folders that hold one spec."
                )
    return list(limits.values())


def characteristics_of(runs: Runs, lot: Sequence[Unit], rule: LotRule) -> list[Characteristic]:
    return [_characteristic(limit, lot, rule) for limit in limits_of(runs)]
