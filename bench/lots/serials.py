"""A lot's serial numbers: read from a list, and checked."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from vitalbench.captures import ReadOptions
from vitalbench.captures.serial_list import read_serial_list
from vitalbench.errors import InputError

_HEADINGS = (
    "serial", "serial number", "serial numbers", "serials", "serial no", "serial nr", "sn",
    "serial num", "unit serial", "barcode", "seriennummer", "numéro de série", "unit id",
    "device id", "dut id", "dut", "unit", "id",
)  # fmt: skip
_LONGEST = 200


def fault_of(serial: str) -> str:
    """Why a text cannot be a serial number, as the rest of a sentence. Empty if it can."""
    if not serial:
        return "is empty. Give the unit's serial number."
    if not serial.isprintable() or "\ufffd" in serial or serial == "?":
        return "holds a character that cannot be read or printed. Enter it again."
    if len(serial) > _LONGEST:
        return f"is longer than {_LONGEST} characters. Enter one serial number alone."
    if re.fullmatch(r"\d[.,]\d+[eE]\+\d+", serial):
        return "was rounded by a spreadsheet. Format the column as text, and enter it again."
    return ""


def checked_serials(entries: Iterable[tuple[str, str]]) -> list[str]:
    """Each entry is a place, for messages, and a serial number."""
    places: dict[str, str] = {}
    for place, serial in entries:
        serial = serial.strip()
        if fault := fault_of(serial):
            raise InputError(f"{place}: {serial[:40]!r} {fault}")
        if serial in places:
            raise InputError(
                f"{place}: {serial!r} is given twice, first at {places[serial]}. Remove one, or "
                "relabel a unit if two share the number."
            )
        places[serial] = place.rpartition(": ")[2]
    return list(places)


def read_serials(path: Path, options: ReadOptions | None = None) -> list[str]:
    """The serial numbers in a CSV or xlsx file, checked and in the file's order."""
    entries = read_serial_list(path, _HEADINGS, options)
    return checked_serials((f"{path}: line {line}", text) for line, text in entries)


@cache
def likeness(serial: str) -> tuple[str, ...]:
    """What is left of a serial without case, separators and leading zeros, with O read as 0."""
    plain = unicodedata.normalize("NFKC", serial).casefold().replace("o", "0")
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", plain)) or (serial,)


def look_alikes(serials: Iterable[str]) -> list[list[str]]:
    """The groups of serials that may be different spellings of one."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for serial in dict.fromkeys(serials):
        groups.setdefault(likeness(serial), []).append(serial)
    return [group for group in groups.values() if len(group) > 1]
