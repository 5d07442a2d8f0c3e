"""The values of a study, whether a table has one on each row or several across it."""

import re
from dataclasses import dataclass

import numpy as np

from vitalbench.captures.labels import key, split_unit, words
from vitalbench.offline.studies import Sheet
from vitalbench.waveform import Array

# What numbered columns may be called, as keys: "x1", "Trial 1" and a bare "1" all count.
_TRIAL = r"trial|rep|repeat|replicate|reading|measurement|run|try|test|messung|versuch|essai"
_REPEATS = rf"{_TRIAL}|meas|obs|observation|value|result|data|wert|[mnrstvxy]|"
_PIECES = r"part|piece|pc|sample|specimen|unit|item|teil|probe|p|"
_SUBGROUPS = r"subgroup|group|lot|batch|day|shift|hour"
_PEOPLE = r"(operator|op|appraiser|inspector|tester|technician|prüfer).*|[a-z]"
_LARGEST_SUBGROUP = 10


@dataclass(frozen=True, eq=False)
class CapabilityColumns:
    """`values` are in the order of making. `missing` counts the empty cells that are left out."""

    values: Array
    groups: list[str] | None
    value_names: list[str]
    subgroup_name: str | None
    missing: int


@dataclass(frozen=True, eq=False)
class GaugeColumns:
    """A name is `"column"` where each column holds one part, or one operator's values."""

    values: Array
    parts: list[str]
    operators: list[str] | None
    value_names: list[str]
    part_name: str
    operator_name: str | None


def capability_columns(sheet: Sheet, value: str | None, subgroup: str | None) -> CapabilityColumns:
    """From one column of values, or from a subgroup on each row or in each column."""
    name, names, downwards = sheet.subgroup_column(subgroup), _listed(sheet, value), False
    if not names and not sheet.has_value_column():
        downwards = bool(names := _series(sheet, _SUBGROUPS))
        names = names or _series(sheet, f"{_REPEATS}|{_PIECES}")
        if not names and _alike(sheet, unnamed := _series(sheet, "column")):
            names = unnamed
        downwards |= len(names) > max(len(sheet.table), _LARGEST_SUBGROUP)
    names = names or [sheet.value_column(value, name)]
    values = sheet.measured(names)
    labels = sheet.labels(name) if name else None
    if len(names) > 1 and name is None and subgroup is None:
        name = "column" if downwards else "row"
        labels = names if downwards else [f"line {line}" for line in sheet.table.lines]
        sheet.say(f"Each {name} of {names[0]!r} to {names[-1]!r} is taken for one subgroup.")
    if downwards and (labels is None or labels is names):
        values = values.T
    present = ~np.isnan(values)
    groups = labels and [labels[row] for row in np.nonzero(present)[0]]
    return CapabilityColumns(values[present], groups, names, name, int((~present).sum()))


def gauge_columns(
    sheet: Sheet, value: str | None, part: str | None, operator: str | None
) -> GaugeColumns:
    """From one measurement a row, or from trials, operators or parts across the row."""
    sheet = sheet.without_summaries()
    alone = operator is not None and operator.casefold() == "none"
    part, operator = sheet.part_column(part), None if alone else sheet.operator_column(operator)
    names, rows = _listed(sheet, value), len(sheet.table)
    if part is None:
        names = names or _series(sheet, _PIECES)
        if len(names) < 2:
            raise sheet.unclear("the parts", "--part")
        sheet.say(f"Each column from {names[0]!r} to {names[-1]!r} is taken for one part.")
    people = None
    if operator is None and not alone:
        names = names or sheet.trial_columns(part)
        if part is None or (people := _operators_of(sheet, names)) is None:
            raise sheet.unclear("the operators", "--operator, or give --operator none")
        sheet.say(f"The operators are taken to be {', '.join(map(repr, dict.fromkeys(people)))}.")
    if not names:
        names = [name for name in sheet.table.names if re.match(rf"({_TRIAL})\d", key(name))]
        if len(names) < 2:
            names = [] if sheet.has_value_column() else _series(sheet, f"{_REPEATS}|sample")
        names = names or [sheet.value_column(None, part, operator)]

    def down(column: str | None, across: list[str]) -> list[str]:
        if column:
            return sheet.labels(column) * len(names)
        return [label for label in across for _ in range(rows)]

    return GaugeColumns(
        values=np.concatenate([sheet.table.numbers(name) for name in names]),
        parts=down(part, names),
        operators=None if alone else down(operator, people or []),
        value_names=names,
        part_name=part or "column",
        operator_name=None if alone else operator or "column",
    )


def _listed(sheet: Sheet, value: str | None) -> list[str]:
    """The column that --value names, or the several that it lists with commas."""
    if value is None:
        return []
    given = [value] if sheet.table.find(value) else [name.strip() for name in value.split(",")]
    return list(dict.fromkeys(sheet.named(name) or name for name in given))


def _bare(name: str) -> str:
    """Less its unit, and the mark that tells a repeated name from the first."""
    return split_unit(re.sub(r"(?<=\d) #\d+$", "", name))[0]


def _series(sheet: Sheet, stems: str) -> list[str]:
    """The one run of columns that share a name from `stems` and a unit, and are numbered."""
    runs: dict[tuple[str, str], list[str]] = {}
    for name in sheet.table.numeric_names:
        if match := re.fullmatch(rf"({stems})(?:no|nr)?\d+", key(_bare(name))):
            runs.setdefault((match[1], sheet.table.unit(name)), []).append(name)
    found = [run for run in runs.values() if len(run) > 1]
    return found[0] if len(found) == 1 else []


def _alike(sheet: Sheet, names: list[str]) -> bool:
    """Whether columns could hold one quantity: their means lie within each one's scatter."""
    columns = [sheet.table.numbers(name, allow_missing=True) for name in names]
    columns = [values[~np.isnan(values)] for values in columns]
    if len(columns) < 2 or min(map(len, columns)) < 2:
        return False
    with np.errstate(all="ignore"):
        spread = np.ptp([values.mean() for values in columns])
        return bool(spread <= 3 * min(values.std() for values in columns))


def _operators_of(sheet: Sheet, names: list[str]) -> list[str] | None:
    """Whose values each column holds, as in "A1" or "Ann trial 2", or None if that is unclear."""
    headings = [sheet.table.heading(name) for name in names]
    bare = [" ".join(words(_bare(name))) for name in names]
    untried = [re.sub(rf" ?\b({_TRIAL}|t) \d+ ?", "", name) for name in bare]
    unnumbered = [re.sub(r" ?\d+$", "", name) for name in bare]
    for people in (headings, untried if untried != bare else unnumbered, bare):
        distinct = set(people)
        if len(distinct) < 2 or not all(people) or len(set(map(people.count, distinct))) > 1:
            continue
        if any(re.fullmatch(rf"({_TRIAL})\d+", key(person)) for person in distinct):
            continue
        if all(re.fullmatch(_PEOPLE, key(person)) for person in distinct) or _alike(sheet, names):
            return [p if people is headings else p.title() for p in people]
    return None
