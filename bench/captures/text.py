"""Opening a text file or a workbook as lines of text, whatever its encoding."""

import codecs
import csv
import io
import warnings
import zipfile
from datetime import date, time
from pathlib import Path
from typing import Any, TextIO

from vitalbench.captures.foreign import EXPORT, refuse_known, refuse_other_archives
from vitalbench.captures.limits import check_bytes
from vitalbench.captures.options import ReadOptions
from vitalbench.errors import InputError, suggest

_SNIFF_BYTES = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_text(path: Path, options: ReadOptions, notes: list[str]) -> TextIO:
    """A seekable stream with `\\n` for every line end. A worksheet comes as CSV."""
    with path.open("rb") as file:
        head = file.read(_SNIFF_BYTES)
    if head.startswith(b"PK\x03\x04"):
        return _worksheet(path, options.sheet, notes)
    refuse_known(head[:256])
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    encoding = marked or options.encoding or _unmarked_encoding(head, notes)
    return path.open(encoding=encoding, errors="replace")


def _unmarked_encoding(head: bytes, notes: list[str]) -> str:
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[zeros::2].count(0) > 0.4 * len(head) and 0 not in head[others::2]:
            return encoding
    # Some instruments pad a cell, or the last block of a file, with zeros.
    filled = head.rstrip(b"\0")
    if 0 in filled and len(filled.translate(None, bytes(range(9)))) < 0.98 * len(filled):
        raise InputError(
            "this binary format is not one of EDF, ISF, TDMS, MAT, xlsx or a raw capture. "
            f"{EXPORT} A WFDB signal file needs its .hea file in the same folder."
        )
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head, len(head) < _SNIFF_BYTES)
    if not (bad := text.count("\ufffd")):
        return "utf-8"
    encoding = "utf-8" if sum(not c.isascii() for c in text) > 3 * bad else "cp1252"
    notes.append(
        f"The text is not valid UTF-8, and is read as {encoding}. --encoding changes that."
    )
    return encoding


def _worksheet(path: Path, wanted: str | None, notes: list[str]) -> TextIO:
    import openpyxl

    try:
        refuse_other_archives(path)
        with zipfile.ZipFile(path) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()))
        # As a stream, because openpyxl judges a path by its extension.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            titles = [sheet.title for sheet in sheets]
            if wanted is not None and wanted not in titles:
                raise InputError(f"there is no sheet {wanted!r}. {suggest(wanted, titles)}")
            texts = {s.title: _as_csv(s) for s in sheets if wanted in (None, s.title)}
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zip, XML or openpyxl's own ways
        raise InputError(f"this is no readable xlsx workbook ({error}). Save it again.") from error
    filled = [title for title, text in texts.items() if text.strip(',"\n')]
    if not filled:
        raise InputError("the workbook has no values. Save it again from the spreadsheet.")
    chosen = max(filled, key=lambda title: texts[title].count("\n"))
    if len(filled) > 1:
        notes.append(
            f"Of {len(filled)} sheets the longest, {chosen!r}, is read. --sheet picks one."
        )
    return io.StringIO(texts[chosen])


def _as_csv(sheet: Any) -> str:
    # Some writers state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_shown, row) for row in sheet.iter_rows())
    return text.getvalue()


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat()
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else " ".join(str(value).split())
