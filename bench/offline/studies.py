"""Finding the columns of a capability, gauge or agreement study in a table."""

import logging
from collections.abc import Sequence

import numpy as np

from vitalbench.captures.labels import is_time, key, words
from vitalbench.captures.table import SUMMARIES, Table
from vitalbench.errors import InputError
from vitalbench.waveform import Array

_VALUE = ("value", "values", "measurement", "reading", "result", "measured", "response", "messwert")
_PART = (
    "part", "serial", "sn", "unit", "sample", "specimen", "item", "device", "dut", "teil",
    "parts",
)  # fmt: skip
_OPERATOR = (
    "operator", "appraiser", "inspector", "tester", "technician", "person", "op", "prüfer",
    "operators", "appraisers",
)  # fmt: skip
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
_SUMMARIES = {*SUMMARIES, "avg", "ave", "xbar", "range", "mittelwert", "spannweite"}
_log = logging.getLogger(__name__)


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

    def without_summaries(self) -> "Sheet":
        """Less the rows of averages and ranges that printed forms have between the trials."""
        columns = [self.table.text(name) for name in self.table.names[:3]]
        kept = [not _SUMMARIES.intersection(map(key, row)) for row in zip(*columns, strict=True)]
        if all(kept) or not any(kept):
            return self
        self.say(f"{kept.count(False)} row(s) of averages or ranges are left out.")
        return Sheet(self.table.only(kept))

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.table.path}: {problem}")

    def say(self, note: str) -> None:
        """Tell the user what was assumed or left out."""
        _log.warning("%s: %s", self.table.path, note)

    def part_column(self, given: str | None) -> str | None:
        return self.named(given, _numbered(_PART))

    def operator_column(self, given: str | None) -> str | None:
        return self.named(given, _numbered(_OPERATOR))

    def has_value_column(self) -> bool:
        return self.table.find(*_VALUE) in self.table.numeric_names

    def measured(self, names: Sequence[str]) -> Array:
        """These columns side by side, with NaN for each cell that is empty or marked missing."""
        values = np.column_stack([self.table.numbers(name, allow_missing=True) for name in names])
        if missing := np.isnan(values).sum():
            line = self.table.lines[int(np.argmax(np.isnan(values).any(axis=1)))]
            self.say(f"{missing} missing value(s) are left out, the first on line {line}.")
        return values

    def named(self, given: str | None, likely: Sequence[str] = ()) -> str | None:
        """The column that was `given`, which must exist, or else a likely one."""
        if given is None:
            return self.table.find(*likely)
        self.table.text(given)
        return given if given in self.table.names else self.table.find(given)

    def labels(self, name: str) -> list[str]:
        """A column's text. Merged cells leave a label only on the first of equally many rows."""
        texts = self.table.text(name)
        size = len(texts) // max(sum(map(bool, texts)), 1)
        merged = [text for top in texts[::size] for text in (top, *[""] * (size - 1))]
        if size > 1 and merged == texts:
            self.say(f"Each label in {name!r} is taken to hold for {size} rows.")
            texts = [texts[row - row % size] for row in range(len(texts))]
        if "" in texts:
            line = self.table.lines[texts.index("")]
            raise self.fault(f"line {line}, column {name!r}: the cell is empty. Fill it in.")
        return texts

    def trial_columns(self, *taken: str | None) -> list[str]:
        """The measured columns, less any that sum up the others."""
        return [name for name in self.measured_columns(*taken) if key(name) not in _SUMMARIES]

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
