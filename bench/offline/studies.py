"""Finding the columns of a capability, gauge or agreement study in a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vitalbench.captures.labels import is_time, key, words
from vitalbench.captures.table import Table
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_VALUE = ("value", "values", "measurement", "reading", "result", "measured", "response", "messwert")
_PART = ("part", "serial", "sn", "unit", "sample", "specimen", "item", "device", "dut", "teil")
_OPERATOR = ("operator", "appraiser", "inspector", "tester", "technician", "person", "op", "prüfer")
_SUBGROUP = ("subgroup", "sample", "group")
_COUNTING = (
    "trial", "repeat", "rep", "replicate", "repetition", "run", "order", "runorder", "stdorder",
    "attempt", "subject", "patient", "index", "id", "no", "nr", "n", "number", "row", "", "lot",
    "batch", "date", "beat", "observation",
)  # fmt: skip
_LIMITS = {
    "--min": ("lsl", "lower spec limit", "lower limit"),
    "--max": ("usl", "upper spec limit", "upper limit"),
}
_REFERENCE = {"reference", "ref", "standard", "gold", "truth", "true", "ecg", "oximeter", "cuff"}
_TRIAL_COLUMN = re.compile(r"(trial|rep|repeat|replicate|reading|measurement|run)\d+")


def _numbered(names: Sequence[str]) -> list[str]:
    return [
        f"{name}{suffix}" for name in names for suffix in ("", " id", " no", " number", " name")
    ]


class Sheet:
    """The rows of a table that meet every `COLUMN=TEXT` in `where`."""

    def __init__(self, table: Table, where: Sequence[str] = ()) -> None:
        self.table = table
        kept = np.ones(len(table), dtype=bool)
        for condition in where:
            name, equals, wanted = (part.strip() for part in condition.partition("="))
            if not (name and equals):
                raise InputError(f"--where {condition!r}: write it as COLUMN=TEXT.")
            kept &= [text.casefold() == wanted.casefold() for text in table.text(name)]
            if not kept.any():
                raise self.fault(f"no row has {condition}. Check the text, or drop --where.")
        self.table = table.only(kept.tolist())

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.table.path}: {problem}")

    def named(self, given: str | None, likely: Sequence[str] = ()) -> str | None:
        """The column that was `given`, which must exist, or else a likely one."""
        if given is None:
            return self.table.find(*likely)
        self.table.text(given)
        return self.table.find(given)

    def labels(self, name: str) -> list[str]:
        texts = self.table.text(name)
        if "" in texts:
            line = self.table.lines[texts.index("")]
            raise self.fault(f"line {line}, column {name!r}: the cell is empty. Fill it in.")
        return texts

    def measured_columns(self, *taken: str | None) -> list[str]:
        """The columns of numbers that neither count rows nor state limits."""
        others = [*_numbered((*_PART, *_OPERATOR, *_SUBGROUP, *_COUNTING)), "target", "nominal"]
        keys = {key(name) for name in [*others, *_LIMITS["--min"], *_LIMITS["--max"]]}
        return [
            name
            for name in self.table.numeric_names
            if name not in taken
            and key(name) not in keys
            and not is_time(name, self.table.unit(name))
        ]

    def unclear(self, what: str, flag: str) -> InputError:
        return self.fault(
            f"it is unclear which column holds {what}. Name it with {flag}; the columns are: "
            f"{', '.join(map(repr, self.table.names[:30]))}."
        )

    def value_column(self, given: str | None, *taken: str | None) -> str:
        numbers = self.measured_columns(*taken)
        found = self.named(given, _VALUE)
        # A "result" of PASS or FAIL is not the measurement.
        if found and (given or found in numbers or key(found) != "result"):
            return found
        if len(numbers) != 1:
            raise self.unclear("the measured values, as plain numbers", "--value")
        return numbers[0]

    def limit(self, flag: str) -> float | None:
        """`--min` or `--max`, where a column such as LSL states it."""
        if (name := self.table.find(*_LIMITS[flag])) is None:
            return None
        found = self.table.numbers(name, allow_missing=True)
        limits = set(found[~np.isnan(found)].tolist())
        if len(limits) > 1:
            raise self.fault(f"column {name!r} holds several limits. Give {flag}, or --where.")
        return limits.pop() if limits else None

    def subgroup_column(self, given: str | None) -> str | None:
        """A likely column counts only if it puts some rows together, and not all of them."""
        if given is not None:
            return None if given.casefold() == "none" else self.named(given)
        name = self.table.find(*_numbered(_SUBGROUP))
        return name if name and 1 < len(set(self.table.text(name))) < len(self.table) else None


@dataclass(frozen=True, eq=False)
class GaugeColumns:
    values: Array
    parts: list[str]
    operators: list[str] | None
    value_names: list[str]
    part_name: str
    operator_name: str | None


def gauge_columns(
    sheet: Sheet, value: str | None, part: str | None, operator: str | None
) -> GaugeColumns:
    """From one row a measurement, or one row a part and operator with a column for each trial."""
    part = sheet.named(part, _numbered(_PART))
    if part is None:
        raise sheet.unclear("the parts", "--part")
    alone = operator is not None and operator.casefold() == "none"
    operator = None if alone else sheet.named(operator, _numbered(_OPERATOR))
    if operator is None and not alone:
        raise sheet.unclear("the operators", "--operator, or give --operator none")
    trials = [name for name in sheet.table.names if _TRIAL_COLUMN.match(key(name))]
    names = trials if len(trials) > 1 and not value else [sheet.value_column(value, part, operator)]
    return GaugeColumns(
        values=np.concatenate([sheet.table.numbers(name) for name in names]),
        parts=sheet.labels(part) * len(names),
        operators=sheet.labels(operator) * len(names) if operator else None,
        value_names=names,
        part_name=part,
        operator_name=operator,
    )


def paired_columns(sheet: Sheet, reference: str | None, measured: str | None) -> tuple[str, str]:
    """The reference and the measured column. Where names do not tell, the reference is first."""
    reference, measured = sheet.named(reference), sheet.named(measured)
    free = sheet.measured_columns(reference, measured)
    if reference is None:
        likely = [name for name in free if _REFERENCE.intersection(words(name))]
        if len(likely) != 1 and len(free) != (1 if measured else 2):
            raise sheet.unclear("the reference", "--reference, and the other with --measured")
        reference = likely[0] if len(likely) == 1 else free[0]
        free.remove(reference)
    if measured is None:
        measured = free[0] if len(free) == 1 else sheet.table.find(*_VALUE, "sensor", "test")
    if measured is None or measured == reference:
        raise sheet.unclear("the values to compare with the reference", "--measured")
    units = [sheet.table.unit(name) for name in (reference, measured)]
    if all(units) and units[0] != units[1]:
        raise sheet.fault(
            f"{reference!r} is in {units[0]} and {measured!r} in {units[1]}. Convert one of them."
        )
    return reference, measured
