"""The value of a rig's constant that makes a reference unit read what it is known to be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from vitalbench.errors import BenchError, InputError
from vitalbench.reading import Reading, budget, expanded_uncertainty, mean_of, uncertain
from vitalbench.records.entries import REPRODUCIBILITY
from vitalbench.records.model import Measurement, Record
from vitalbench.spec import StatedConstant


@dataclass(frozen=True)
class Transfer:
    """The `constant` before and after, in `unit`, and the results for `id` that it came from."""

    constant: str
    unit: str
    before: float
    after: Reading
    id: str
    mean: float
    power: float
    """The result goes as the constant to this power."""
    records: Sequence[Record]

    @property
    def settled(self) -> bool:
        """False if a law that is only nearly a power was followed for further than U."""
        exact = abs(self.power - round(self.power)) < 0.001
        return exact or abs(self.after.x - self.before) <= expanded_uncertainty(self.after)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        about = {key: getattr(self.records[0], key) for key in ("suite", "serial", "simulated")}
        own = ("constant", "unit", "before", "id", "mean", "settled")
        return {
            **about,
            **{key: getattr(self, key) for key in own},
            "value": self.after.x,
            "expanded_uncertainty": expanded_uncertainty(self.after),
            "budget": dict(budget(self.after)),
            "runs": [each.folder for each in self.records],
        }


def power_of(record: Record, constant: str, id: str) -> float:
    """d ln(result) / d ln(constant), from the constant's signed line in the result's budget."""
    assert record.station
    found, stated = record.measurements[id], record.station.constants[record.suite][constant]
    value, u = stated.in_unit(record.spec.constants[constant].unit)
    if not found.value:
        raise BenchError(f"{id} has no value to transfer from. {found.reason}".strip())
    power = found.shared.get(constant.replace("_", " "), 0.0) / u * value / found.value
    if abs(power) < 0.1:
        raise InputError(
            f"{id} does not scale with {constant}, so it cannot transfer it. Name the result that "
            "the constant's method names."
        )
    return power


def _other_errors(found: Measurement, constant: str) -> float:
    """The standard uncertainty that repeats cannot show, apart from the constant's own."""
    left_out = (constant.replace("_", " "), REPRODUCIBILITY)
    variance = sum(u**2 for label, u in found.budget if label not in left_out)
    return math.sqrt(max(variance - found.repeatability**2, 0.0))


def transfer(records: Sequence[Record], constant: str, id: str, known: StatedConstant) -> Transfer:
    """Solve for the constant, taking the result as a power of it.

    Its U holds the known value's, the scatter of the mountings, and the bench's other errors.
    """
    first, found = records[0], [each.measurements[id] for each in records]
    assert first.station
    unit = first.spec.constants[constant].unit
    before, _ = first.station.constants[first.suite][constant].in_unit(unit)
    power = fmean(power_of(each, constant, id) for each in records)
    others = fmean(_other_errors(each, constant) for each in found)
    mean = mean_of([each.value or 0.0 for each in found], "scatter of the mountings")
    mean += uncertain(0.0, others, "the instruments and the other constants")
    ratio = uncertain(*known.in_unit(found[0].unit), "the known value") / mean
    if ratio.x <= 0:
        raise BenchError(
            f"{id} reads {mean.x:.4g} {found[0].unit}, with the opposite sign to its known value. "
            "Check --known, and the leads."
        )
    after = before * ratio ** (1 / power)
    return Transfer(constant, unit, before, after, id, float(mean.x), power, records)
