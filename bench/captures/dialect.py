"""How a text file separates its cells and writes its numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from vitalbench.errors import InputError

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
# Thousands marks count only where a decimal mark after them leaves no doubt.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.'\u00a0\u202f])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")
# As a spreadsheet's accounting formats write it. Whole numbers in brackets may be labels.
_NEGATIVE = re.compile(r"\((\d[\d.,]{0,30}[.,]\d+)\)|(\d[\d.,]{0,30}[.,]\d+)-")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)
_TEXT = re.compile(r"[^-+,\d\seE]")
MISSING = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "None", "-", "--")
CLOCK = re.compile(
    r"'?\[?(?:(?P<date>\d{1,4}[-/. ](?:\d{1,2}|[A-Za-z]{3})[-/. ]\d{1,4})[T_ ]{1,3})?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+|:\d{3})?) ?"
    r"(?P<half>[AP]M)?"
    r"(?:Z|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d))?\]?'?"
)
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Dialect:
    """A `separator` of `" "` stands for any run of blanks, and `""` for a single column."""

    separator: str
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        line = line.replace("\0", "").strip("\n\x1a\ufeff")
        if line.startswith("```") or re.fullmatch(r'"?sep=."?', line):
            return []
        if self.separator == " ":
            return line.lstrip("#%").split()
        if '"' not in line:
            cells = line.split(self.separator) if self.separator else [line]
        else:
            try:
                reader = csv.reader([line], delimiter=self.separator or "\0", skipinitialspace=True)
                cells = next(reader)
            except csv.Error:
                cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The value of a cell: NaN if it is marked missing, None if it is text."""
        if cell in MISSING:
            return math.nan
        if cell[-1] in ")-" and (negative := _NEGATIVE.fullmatch(cell)):
            cell = f"-{negative[1] or negative[2]}"
        if (grouped := _GROUPED.fullmatch(cell)) and grouped[2] == self.decimal:
            cell = cell.replace(grouped[1], "")
        if not cell.isascii():
            # Only full-width forms: normalizing everything would make 102 of 10².
            wide = (unicodedata.normalize("NFKC", c) if c >= "\uff00" else c for c in cell)
            cell = "".join(wide).replace("−", "-")
        if self.decimal == ",":
            if "." in cell:
                return None
            cell = cell.replace(",", ".")
        if _NUMBER.fullmatch(cell):
            return float(cell)
        return float(cell.replace("∞", "inf")) if _INFINITE.fullmatch(cell) else None

    def is_number(self, cell: str) -> bool:
        return cell not in MISSING and self.number(cell) is not None


def sniff(lines: Sequence[str], decimal: str | None) -> Dialect:
    """Judge by the last of `lines`, which are past any header. `decimal` is the user's word."""
    filled = [line for line in lines if line.strip(' \t\n\0\x1a,;"') and line[:3] != "```"]
    if not filled:
        raise InputError("the file holds no values. Save it again.")
    sample = filled[len(filled) // 2 :][-_SAMPLE_LINES:]
    separator = _separator(sample)
    if separator == "," and _one_column_with_commas(filled, sample, decimal):
        separator = ""
    if decimal is not None:
        return Dialect(separator, "," if decimal == "comma" else ".")
    cells = [
        cell for line in filled[-5 * _SAMPLE_LINES :] for cell in Dialect(separator).cells(line)
    ]
    if marks := [grouped[2] for grouped in map(_GROUPED.fullmatch, cells) if grouped]:
        return Dialect(separator, max(".,", key=marks.count))
    commas = [cell for cell in cells if _WITH_COMMA.fullmatch(cell)]
    if len(commas) <= sum("." in cell and bool(_NUMBER.fullmatch(cell)) for cell in cells):
        return Dialect(separator)
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    if separator != ";" and all(_THOUSANDS.fullmatch(cell) for cell in commas):
        raise InputError(
            f"the comma in {commas[0]!r} may mark decimals or thousands. Give --decimal comma, "
            "or save the file without thousands marks."
        )
    return Dialect(separator, ",")


def _separator(sample: Sequence[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "q", line).strip("\n ") for line in sample]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in unquoted) > len(unquoted)

    for separator, pattern in ((";", ";"), (",", r",\t"), ("\t", r"\t"), ("|", r"\|")):
        if mostly(pattern):
            return separator
    if mostly(r"^[-+.,\deE]*\d( +[-+.,\deE]*\d)+$"):
        return " "
    return "," if mostly(",") else ""


def _one_column_with_commas(
    filled: Sequence[str], sample: Sequence[str], decimal: str | None
) -> bool:
    """Whether lines such as `0,5` are one number each, not two."""
    values = takewhile(lambda line: not _TEXT.search(line), reversed(sample))
    rows = [line.strip() for line in values][::-1]
    if 4 * len(rows) < len(sample) or not all(
        _WITH_COMMA.fullmatch(row) or row.lstrip("-+").isdecimal() for row in rows
    ):
        return False
    if decimal is not None:
        return decimal == "comma"
    labels = [line for line in filled if _TEXT.search(line)]
    if labels:
        return "," not in labels[-1]
    raise InputError(
        f"{rows[0]!r} may be two columns or one number with a decimal comma. "
        "Give --decimal point for two columns, or --decimal comma for one."
    )
