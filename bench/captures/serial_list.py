"""A list of serial numbers, in which no row is taken for a unit or left out in silence."""

import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path

from vitalbench.captures.labels import key
from vitalbench.captures.options import ReadOptions
from vitalbench.captures.table import list_column
from vitalbench.errors import InputError

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(total|sum|count|quantity|qty)\b[^-_/.]*|\d+ (units?|pcs|pieces)\.?",
    re.IGNORECASE,
)


def _refuse_unstored_formulas(path: Path, headings: Sequence[str], wanted: str | None) -> None:
    """A program may write a formula without its result, and that cell then reads as empty."""
    if not zipfile.is_zipfile(path):
        return
    import openpyxl

    keys = {key(name) for name in headings}
    with path.open("rb") as one, path.open("rb") as other, warnings.catch_warnings(action="ignore"):
        formulas = openpyxl.load_workbook(one)
        results = openpyxl.load_workbook(other, data_only=True)
    for sheet in (each for each in formulas.worksheets if wanted in (None, each.title)):
        filled = [each for each in sheet.iter_cols() if any(c.value is not None for c in each)]
        headed = [each for each in filled if any(key(str(c.value)) in keys for c in each)]
        for column in headed or (filled if len(filled) == 1 else []):
            for cell in column:
                if cell.data_type == "f" and results[sheet.title][cell.coordinate].value is None:
                    raise InputError(
                        f"{path}: line {cell.row}: cell {cell.coordinate} holds a formula with no "
                        "stored value. Open the file in a spreadsheet and save it, or paste the "
                        "values."
                    )


def _looks_like_a_heading(first: str, rest: Sequence[str]) -> bool:
    def has_digit(text: str) -> bool:
        return any(map(str.isdigit, text))

    spaced = " " in first and not any(" " in each for each in rest)
    return bool(rest) and (spaced or (not has_digit(first) and all(map(has_digit, rest))))


def read_serial_list(
    path: Path, headings: Sequence[str], options: ReadOptions | None = None
) -> list[tuple[int, str]]:
    """The line and text of each entry. A row that may be no unit, or hide one, is refused."""
    sheet = options.sheet if options else None
    try:
        entries, headed = list_column(path, headings, options)
    except InputError as error:
        if re.search("has no (rows of )?values", str(error)):  # such formulas may be all it has
            _refuse_unstored_formulas(path, headings, sheet)
        raise
    _refuse_unstored_formulas(path, headings, sheet)
    for line, text in entries:
        if not text:
            raise InputError(
                f"{path}: line {line}: has no serial number. Add it, or delete the row."
            )
        if _TOTAL.fullmatch(text):
            raise InputError(
                f"{path}: line {line}: {text!r} looks like a total, not a unit. Delete the row."
            )
    (line, first), rest = entries[0], [text for _, text in entries[1:]]
    if not headed and _looks_like_a_heading(first, rest):
        raise InputError(
            f"{path}: line {line}: {first!r} looks like a heading, not a unit. Change it to "
            "Serial, or put that heading above it if it is a unit."
        )
    return entries
